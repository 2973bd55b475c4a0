//! The linear-time engine, on `regex-automata`.
//!
//! That crate finds Perl's match, which starts where POSIX's does. Where a longer one could exist, a second, anchored
//! automaton that keeps every alternative alive finds the longest end, and the most preferred groups that reach it.

use std::ops::Range;

use regex_automata::meta::{Cache, Regex};
use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::hir::{self, Capture, Hir, Repetition};

use super::{UNSET, Want, keywords};
use crate::error::Result;
use crate::limits::MAX_AUTOMATON_BYTES;
use crate::pattern::Pattern;
use crate::pattern::class::Class;
use crate::pattern::tree::{Greed, Look, Node, UNBOUNDED, literal_set};
use crate::text::Charset;

/// The most that an automaton may keep of the states that it builds as it goes.
const STATE_CACHE_BYTES: usize = 64 << 20;

#[derive(Debug)]
pub struct Automata {
    first: Automaton,
    needs_longest: bool,
    most_bytes: usize,
    /// Built when the end of a match is first asked for.
    longest: Option<Automaton>,
    raw_slots: Vec<Option<NonMaxUsize>>,
    slots: Vec<usize>,
}

#[derive(Debug)]
struct Automaton {
    regex: Regex,
    cache: Cache,
}

impl Automaton {
    fn new(pattern: &Pattern, kind: MatchKind, most_bytes: usize) -> Result<Self> {
        let config = Regex::config()
            .match_kind(kind)
            .utf8_empty(false)
            .line_terminator(pattern.options.line_end)
            .nfa_size_limit(Some(most_bytes))
            .hybrid_cache_capacity(STATE_CACHE_BYTES.min(most_bytes / 7))
            .auto_prefilter(kind == MatchKind::LeftmostFirst);
        let hir = translate(&pattern.tree, pattern.options.charset, false);
        let build = || Regex::builder().configure(config.clone()).build_from_hir(&hir).ok();
        let regex = if cfg!(debug_assertions) && pattern.source.len() > 100 { on_large_stack(&build) } else { build() };
        let regex = regex.ok_or_else(|| pattern.past_limit("is too big"))?;
        Ok(Self { cache: regex.create_cache(), regex })
    }
}

/// Unoptimised, the crate's compiler needs more stack for the deepest regexes than an ordinary thread has.
fn on_large_stack(build: &(impl Fn() -> Option<Regex> + Sync)) -> Option<Regex> {
    std::thread::scope(|scope| match std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, build) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => build(),
    })
}

impl Automata {
    /// Whether automata can be built that match wherever a regex of Perl's does, and in few other places.
    pub fn can_approximate(pattern: &Pattern) -> bool {
        !pattern.tree.any(&|node| matches!(node, Node::BackReference { .. } | Node::Special(_)))
    }

    /// The pattern must be regular, or else one that they [can approximate](Self::can_approximate).
    pub fn new(pattern: &Pattern, most_bytes: Option<usize>) -> Result<Self> {
        let most_bytes = most_bytes.unwrap_or(usize::MAX).min(MAX_AUTOMATON_BYTES);
        let slot_count = 2 * (pattern.group_count + 1);
        Ok(Self {
            first: Automaton::new(pattern, MatchKind::LeftmostFirst, most_bytes)?,
            most_bytes,
            needs_longest: pattern.needs_longest(),
            longest: None,
            raw_slots: vec![None; slot_count],
            slots: vec![UNSET; slot_count],
        })
    }

    pub fn bytes(&self) -> usize {
        let automata = std::iter::once(&self.first).chain(&self.longest);
        automata.map(|automaton| automaton.regex.memory_usage() + automaton.cache.memory_usage()).sum()
    }

    /// The start and end of each group after a match that wanted them.
    pub fn slots(&self) -> &[usize] {
        &self.slots
    }

    /// Finds the leftmost match that starts at `from` or later.
    pub fn search(&mut self, pattern: &Pattern, text: &[u8], from: usize, want: Want) -> Result<Option<Range<usize>>> {
        let mut input = Input::new(text).range(from..);
        let mut automaton = &mut self.first;
        if want == Want::Any {
            return Ok(automaton.regex.search_half_with(&mut automaton.cache, &input.earliest(true)).map(|_| 0..0));
        }
        if self.needs_longest {
            let Some(first) = automaton.regex.search_with(&mut automaton.cache, &input) else { return Ok(None) };
            input = input.range(first.start()..).anchored(Anchored::Yes);
            automaton = match &mut self.longest {
                Some(longest) => longest,
                unbuilt => unbuilt.insert(Automaton::new(pattern, MatchKind::All, self.most_bytes)?),
            };
        }
        if want == Want::Span {
            return Ok(automaton.regex.search_with(&mut automaton.cache, &input).map(|found| found.range()));
        }
        self.raw_slots.fill(None);
        let found = automaton.regex.search_slots_with(&mut automaton.cache, &input, &mut self.raw_slots);
        for (slot, raw) in self.slots.iter_mut().zip(&self.raw_slots) {
            *slot = raw.map_or(UNSET, NonMaxUsize::get);
        }
        Ok(found.map(|_| self.slots[0]..self.slots[1]))
    }
}

fn translate(node: &Node, charset: Charset, in_keywords: bool) -> Hir {
    let all = |nodes: &[Node]| nodes.iter().map(|node| translate(node, charset, in_keywords)).collect();
    match node {
        Node::Literal { bytes, ignore_case: false } => Hir::literal(&bytes[..]),
        Node::Literal { bytes, .. } => {
            Hir::concat(bytes.iter().map(|&byte| Class::of_bytes(literal_set(byte, true)).to_hir()).collect())
        }
        Node::Class(class) | Node::Letter(_, class) => class.to_hir(),
        Node::Look(look) => translate_look(*look, charset).map_or_else(Hir::empty, Hir::look),
        Node::Sequence(items) => Hir::concat(all(items)),
        // The crate builds its own tree of exact words, but not of words in any case.
        Node::Alternatives(branches) if !in_keywords && let Some(tree) = keywords::factored(branches, true) => {
            translate(&tree, charset, true)
        }
        Node::Alternatives(branches) => Hir::alternation(all(branches)),
        Node::Repeat { inner, min, max, greed } => Hir::repetition(Repetition {
            min: *min as u32,
            max: (*max != UNBOUNDED).then_some(*max as u32),
            greedy: *greed == Greed::Greedy,
            sub: Box::new(translate(inner, charset, in_keywords)),
        }),
        Node::Group { inner, index } => Hir::capture(Capture {
            index: *index as u32,
            name: None,
            sub: Box::new(translate(inner, charset, in_keywords)),
        }),
        Node::Atomic(inner) => translate(inner, charset, in_keywords),
        Node::Around { .. } | Node::Keep => Hir::empty(),
        Node::BackReference { .. } | Node::Special(_) => unreachable!("no automata are built for these"),
    }
}

fn translate_look(look: Look, charset: Charset) -> Option<hir::Look> {
    let word = |ascii, unicode| if charset == Charset::Utf8 { unicode } else { ascii };
    Some(match look {
        Look::Anchor | Look::PerlEdge { .. } => return None,
        Look::Start => hir::Look::Start,
        Look::End => hir::Look::End,
        Look::LineStart | Look::InnerLineStart => hir::Look::StartLF,
        Look::LineEnd | Look::LastLineEnd => hir::Look::EndLF,
        Look::WordEdge => word(hir::Look::WordAscii, hir::Look::WordUnicode),
        Look::NoWordEdge => word(hir::Look::WordAsciiNegate, hir::Look::WordUnicodeNegate),
        Look::WordStart => word(hir::Look::WordStartAscii, hir::Look::WordStartUnicode),
        Look::WordEnd => word(hir::Look::WordEndAscii, hir::Look::WordEndUnicode),
    })
}
