//! Searches with a pattern, and chooses the engine.
//!
//! The backtracker runs on credit. Each search earns what the automata would have spent on it, and pays for the choices
//! that it makes. Once the credit is gone the automata take over for good. So a regex that is used once never builds
//! them, one that backtracks badly soon does, and the time stays linear. Both engines give the same matches.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use memchr::memmem::Finder;

use super::Pattern;
use super::perl_matcher::PerlEngines;
use super::search::{Automata, Backtracker, Cursor, EdgeRow, EdgeWords, First, Guard, Shape, Tracer, UNSET, Want};
use super::tree::{Look, Node};
use crate::budget::{Budget, Claim};
use crate::error::{Error, Result};
use crate::limits::{MAX_BACKTRACK_STEPS, MAX_BACKTRACK_STEPS_PER_BYTE};
use crate::text::Charset;

/// The credit at the start and at most is about the cost of building the automata: this, and more for each step of
/// the regex.
const BASE_CREDIT: isize = 20_000;
const CREDIT_PER_STEP: isize = 50;

/// How many times slower the automata are beside characters beyond ASCII, where word edges rule out their fast engines.
const WORD_EDGE_COST: isize = 32;

/// The longest text that a single search checks for being ASCII. A loop of searches would repeat the check.
const MAX_ASCII_CHECK: usize = 256;

/// From this length on, the automata may need a state of that size for each byte of a literal.
const LONG_LITERAL: usize = 256;

/// About what the tree and the backtracker's code take for each step of a regex.
const BYTES_PER_STEP: usize = 128;

/// The choices that a search on a budget makes before it first checks in.
pub(super) const FIRST_ROUND: isize = 1 << 14;

/// The place of a match, if there is one.
pub(super) type Outcome = Result<Option<Range<usize>>>;

/// The start and end of a match and of each of its groups.
#[derive(Clone, Debug, Default)]
pub struct Groups {
    slots: Vec<usize>,
}

impl Groups {
    /// The place of a group, where 0 is the whole match, if it took part in the match.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Range<usize>> {
        group_in(&self.slots, index)
    }

    /// The number of groups with the whole match, or 0 before any match.
    pub fn len(&self) -> usize {
        self.slots.len() / 2
    }

    pub fn clear(&mut self) {
        self.slots.clear();
    }

    #[inline(always)]
    pub(super) fn set(&mut self, slots: &[usize]) {
        if self.slots.len() != slots.len() {
            self.slots.resize(slots.len(), UNSET);
        }
        self.slots.copy_from_slice(slots);
    }
}

#[inline]
pub(super) fn group_in(slots: &[usize], index: usize) -> Option<Range<usize>> {
    let &[start, end] = slots.as_chunks().0.get(index)?;
    (end != UNSET).then_some(start..end)
}

/// The state that searches with one pattern need. Engines are built when they are first used.
#[derive(Debug)]
pub struct Matcher {
    pattern: Arc<Pattern>,
    engines: Option<Box<Engines>>,
}

#[derive(Debug)]
pub(super) struct Engines {
    pub pattern: Arc<Pattern>,
    pub backtracker: Backtracker,
    automata: Option<Box<Automata>>,
    /// Text that every match holds, if it is too long for the automata to find in linear time.
    long_literal: Option<Box<Finder<'static>>>,
    /// The backtracker's credit, which is negative once the automata have taken over.
    credit: isize,
    full_credit: isize,
    is_regular: bool,
    /// Whether searches change the credit.
    keeps_account: bool,
    /// What earnings on text beyond ASCII are multiplied by.
    wide_rate: isize,
    /// The engine that found the latest match, and so holds its groups.
    pub source: Source,
    may_prefer_empty: bool,
    pub may_be_empty: bool,
    /// Its only group is the whole of it.
    pub is_one_group: bool,
    pub shape: Option<Shape>,
    edge: Option<Box<AtEdge>>,
    /// What the text must start with, if the regex is anchored there.
    head: Option<Guard>,
    /// The share of the host's budget, in a run that has one.
    pub claim: Option<Claim>,
    pub perl: Option<Box<PerlEngines>>,
    /// Whether either of those two is there.
    is_special: bool,
    bytes: usize,
}

#[derive(Debug)]
enum AtEdge {
    Row(EdgeRow),
    Words(EdgeWords),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    Backtracker,
    Automata,
    Tracer,
}

impl Matcher {
    pub fn new(pattern: Arc<Pattern>) -> Self {
        Self { pattern, engines: None }
    }

    /// A matcher whose memory and backtracking count against the budget.
    pub fn within(budget: &Rc<Budget>, pattern: Arc<Pattern>) -> Result<Self> {
        let mut claim = Claim::new(budget.clone());
        claim.resize(least_bytes(&pattern))?;
        let mut matcher = Self::new(pattern);
        let engines = matcher.engines();
        (engines.claim, engines.is_special) = (Some(claim), true);
        Ok(matcher)
    }

    pub fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    #[inline]
    pub fn is_match(&mut self, text: &[u8]) -> Result<bool> {
        Ok(self.engines().search(text, 0, Want::Any, &mut Cursor::default())?.is_some())
    }

    /// Whether a glance at the text's edges shows that there is no match.
    #[inline(always)]
    pub fn is_ruled_out(&mut self, text: &[u8]) -> bool {
        self.engines().glance(text, 0) == Some(None)
    }

    /// The first match that starts at `from` or later. Anchors and look-behind see the whole text.
    #[inline]
    pub fn find_at(&mut self, text: &[u8], from: usize) -> Result<Option<Range<usize>>> {
        self.engines().search(text, from, Want::Span, &mut Cursor::default())
    }

    /// Like [`Self::find_at`], but fills `groups`. A failure leaves them as they were.
    pub fn captures_at(&mut self, text: &[u8], from: usize, groups: &mut Groups) -> Result<bool> {
        let engines = self.engines();
        let want = engines.want_groups();
        let Some(found) = engines.search(text, from, want, &mut Cursor::default())? else { return Ok(false) };
        engines.store(found, groups);
        Ok(true)
    }

    #[inline]
    pub(super) fn engines(&mut self) -> &mut Engines {
        self.engines.get_or_insert_with(|| Engines::new(&self.pattern))
    }
}

impl Engines {
    #[cold]
    fn new(pattern: &Arc<Pattern>) -> Box<Self> {
        let is_regular = pattern.tree.is_regular();
        // The engines disagree on the last round of a loop that can match nothing, so earlier searches must have no say
        // in the choice. The backtracker gives Perl's answer, and the automata are nearer to GNU's.
        let has_empty_loop = pattern.tree.any(&Node::is_empty_loop);
        let automata_only = is_regular && has_empty_loop && pattern.options.longest;
        let full_credit = BASE_CREDIT + CREDIT_PER_STEP * pattern.tree.size() as isize;
        let perl = PerlEngines::of(pattern);
        Box::new(Self {
            pattern: Arc::clone(pattern),
            backtracker: Backtracker::new(pattern),
            automata: None,
            long_literal: (pattern.tree.longest_literal().filter(|literal| literal.len() >= LONG_LITERAL))
                .map(|literal| Box::new(Finder::new(literal).into_owned())),
            credit: if automata_only { -1 } else { full_credit },
            full_credit,
            is_regular,
            keeps_account: is_regular && !has_empty_loop,
            wide_rate: if pattern.options.charset == Charset::Utf8 && pattern.has_word_edge() {
                WORD_EDGE_COST
            } else {
                1
            },
            source: Source::Backtracker,
            may_prefer_empty: pattern.tree.may_prefer_empty(),
            may_be_empty: pattern.may_be_empty(),
            is_one_group: pattern.group_count == 1 && matches!(pattern.tree, Node::Group { .. }) && !pattern.has_keep(),
            shape: Shape::of(pattern),
            edge: EdgeRow::of(pattern)
                .map(AtEdge::Row)
                .or_else(|| EdgeWords::of(pattern).map(AtEdge::Words))
                .map(Box::new),
            head: pattern.tree.is_anchored(Look::Start).then(|| First::of(&pattern.tree).guard()),
            claim: None,
            is_special: perl.is_some(),
            perl,
            bytes: least_bytes(pattern),
        })
    }

    /// What to ask for when all the groups are wanted.
    #[inline]
    pub fn want_groups(&self) -> Want {
        if self.pattern.group_count == 0 { Want::Span } else { Want::Groups }
    }

    /// The slots of the latest match, if it wanted groups.
    #[inline]
    pub fn slots(&self) -> &[usize] {
        let slots = match self.source {
            Source::Backtracker => self.backtracker.slots(),
            Source::Automata => self.automata.as_deref().map_or(&[][..], Automata::slots),
            Source::Tracer => self.tracer().map_or(&[][..], Tracer::slots),
        };
        &slots[..2 * (self.pattern.group_count + 1)]
    }

    fn tracer(&self) -> Option<&Tracer> {
        self.perl.as_ref()?.tracer.as_ref()
    }

    /// Copies the latest match, which was asked for with [`Self::want_groups`].
    #[inline]
    pub fn store(&self, found: Range<usize>, groups: &mut Groups) {
        if self.pattern.group_count == 0 { groups.set(&[found.start, found.end]) } else { groups.set(self.slots()) }
    }

    /// The leftmost match that starts at `from` or later, or that there is none, if that takes no search.
    #[inline(always)]
    fn glance(&self, text: &[u8], from: usize) -> Option<Option<Range<usize>>> {
        if from > text.len() || self.head.as_ref().is_some_and(|head| from > 0 || !head.admits(text, 0)) {
            return Some(None);
        }
        match self.edge.as_deref()? {
            AtEdge::Row(row) => row.find(text, from).ok(),
            AtEdge::Words(words) => Some(words.find(text, from)),
        }
    }

    /// Finds the leftmost match that starts at `from` or later. Searches that share a `cursor` must be of the same
    /// text, and must not go backwards.
    #[inline(always)]
    pub fn search(&mut self, text: &[u8], from: usize, want: Want, cursor: &mut Cursor) -> Outcome {
        // Only the engines know the groups of a match.
        if let Some(found) = self.glance(text, from).filter(|found| found.is_none() || want != Want::Groups) {
            return Ok(found);
        }
        match &self.shape {
            Some(shape) if want != Want::Groups && shape.suits(text, MAX_ASCII_CHECK) => {
                Ok(shape.find(text, from, cursor))
            }
            _ if self.is_special && self.perl.is_some() => self.search_perl(text, from, want, cursor),
            _ if self.is_special => self.search_on_budget(text, from, want, cursor),
            _ => self.search_on_credit(text, from, want, cursor),
        }
    }

    #[cold]
    #[inline(never)]
    fn search_on_budget(&mut self, text: &[u8], from: usize, want: Want, cursor: &mut Cursor) -> Outcome {
        if self.is_regular {
            return self.search_on_credit(text, from, want, cursor).and_then(|found| self.check_in(0).map(|()| found));
        }
        self.backtrack(text.len() - from, |backtracker| backtracker.search(text, from, want, &mut Cursor::default()))
    }

    /// Backtracks over `len` bytes. On a budget it starts again with twice the fuel each time, so it can be stopped.
    fn backtrack(&mut self, len: usize, search: impl Fn(&mut Backtracker) -> Option<Range<usize>>) -> Outcome {
        self.source = Source::Backtracker;
        let mut fuel = if self.claim.is_some() { FIRST_ROUND } else { step_limit(len) };
        loop {
            self.backtracker.refuel(fuel);
            let found = search(&mut self.backtracker);
            let left = self.backtracker.fuel();
            self.check_in(fuel - left.max(0))?;
            match found {
                None if left < 0 && fuel == step_limit(len) => return Err(self.gave_up()),
                None if left < 0 => fuel = fuel.saturating_mul(2).min(step_limit(len)),
                found => return Ok(found),
            }
        }
    }

    /// Pays for choices, and for the memory that the engines now hold.
    pub fn check_in(&mut self, choices: isize) -> Result<()> {
        let traced = self.tracer().map_or(0, Tracer::bytes);
        let Some(claim) = &mut self.claim else { return Ok(()) };
        claim.budget.take_choices(choices as u64)?;
        claim.resize(
            self.bytes
                + traced
                + self.backtracker.stack_bytes()
                + self.automata.as_ref().map_or(0, |built| built.bytes()),
        )
    }

    #[inline(always)]
    fn search_on_credit(&mut self, text: &[u8], from: usize, want: Want, cursor: &mut Cursor) -> Outcome {
        if self.credit < 0 {
            return self.search_automata(text, from, want);
        }
        let len = text.len() - from;
        let fuel = if self.is_regular { self.credit + self.wide_rate * earnings(len, want) } else { step_limit(len) };
        self.source = Source::Backtracker;
        self.backtracker.refuel(fuel);
        let found = self.backtracker.search(text, from, want, cursor);
        let left = self.backtracker.fuel();
        if self.keeps_account {
            let searched = found.as_ref().map_or(len, |found| found.end.max(self.backtracker.reach()) - from);
            let rate = if self.wide_rate == 1 || text[from..from + searched].is_ascii() { 1 } else { self.wide_rate };
            self.credit = self.full_credit.min(self.credit + rate * earnings(searched, want) - (fuel - left));
        }
        match found {
            None if left < 0 && self.is_regular => self.search_automata(text, from, want),
            None if left < 0 => Err(self.gave_up()),
            found => Ok(found),
        }
    }

    #[inline(never)]
    pub fn search_automata(&mut self, text: &[u8], from: usize, want: Want) -> Outcome {
        if let Some(finder) = &self.long_literal {
            let found = finder.find(&text[from..]).map(|start| from + start..from + start + finder.needle().len());
            if found.is_none() || matches!(self.pattern.tree, Node::Literal { .. }) {
                return Ok(found);
            }
        }

        let most_bytes = self.claim.as_ref().and_then(|claim| claim.budget.most_regex_bytes());
        let automata = match &mut self.automata {
            Some(automata) => automata,
            unbuilt => unbuilt.insert(Box::new(Automata::new(&self.pattern, most_bytes)?)),
        };
        self.source = Source::Automata;
        automata.search(&self.pattern, text, from, want)
    }

    /// Looks for a longer match, with its groups, where the preferred one was empty.
    pub fn match_non_empty(&mut self, text: &[u8], at: usize) -> Outcome {
        if self.perl.as_ref().is_some_and(|perl| perl.is_traced()) {
            return self.trace(text, at..at, at + 1);
        }
        if !self.may_prefer_empty {
            return Ok(None);
        }
        self.backtrack(text.len() - at, |backtracker| backtracker.match_non_empty(text, at))
    }

    #[cold]
    pub fn gave_up(&self) -> Error {
        let help = "make sure that repeats inside or beside each other cannot match the same text";
        self.pattern.past_limit("backtracks too much on this text").with_help(help)
    }
}

/// What a pattern and its backtracker hold before any search.
fn least_bytes(pattern: &Pattern) -> usize {
    pattern.source.len() + pattern.tree.size() * BYTES_PER_STEP
}

/// What the automata would spend on `len` bytes, in the backtracker's choices.
#[inline]
fn earnings(len: usize, want: Want) -> isize {
    (if want == Want::Groups { 16 + 2 * len } else { 6 + len / 2 }) as isize
}

/// The choices allowed where there is no other engine to turn to. Ordinary regexes may take quadratic time.
#[inline]
pub(super) fn step_limit(len: usize) -> isize {
    let steps = len.saturating_mul(len.min(MAX_BACKTRACK_STEPS_PER_BYTE)).saturating_add(MAX_BACKTRACK_STEPS);
    steps.try_into().unwrap_or(isize::MAX)
}
