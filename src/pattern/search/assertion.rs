//! Tests anchors and word edges for the backtracker, with the same answers as the automata give.

use regex_automata::util::look::{Look as UnicodeLook, LookMatcher};

use crate::pattern::Options;
use crate::pattern::byte_set::ByteSet;
use crate::pattern::perl::is_word_edge;
use crate::pattern::tree::Look;
use crate::text::Charset;

#[inline(always)]
pub fn holds(look: Look, text: &[u8], at: usize, options: &Options) -> bool {
    match look {
        Look::Start => at == 0,
        Look::End => at == text.len(),
        _ => holds_between(look, text, at, options),
    }
}

/// Tests a condition on the characters on both sides of `at`.
fn holds_between(look: Look, text: &[u8], at: usize, options: &Options) -> bool {
    let (before, after) = (text[..at].last().copied(), text.get(at).copied());
    let ends_line = |side: Option<u8>| side.is_none_or(|byte| byte == options.line_end);
    let is_word = |side: Option<u8>| side.is_some_and(|byte| ByteSet::WORD.contains(byte));
    let (in_ascii, unicode) = match look {
        Look::Start => return before.is_none(),
        Look::End => return after.is_none(),
        Look::LineStart => return ends_line(before),
        Look::InnerLineStart => return at == 0 || ends_line(before) && after.is_some(),
        Look::LineEnd => return ends_line(after),
        Look::LastLineEnd => return matches!(text[at..], [] | [b'\n']),
        // The backtracker gets this only at the start of a regex, and is started there.
        Look::Anchor => return true,
        Look::PerlEdge { words, negated } => return is_word_edge(words, text, at) != negated,
        Look::WordEdge => (is_word(before) != is_word(after), UnicodeLook::WordUnicode),
        Look::NoWordEdge => (is_word(before) == is_word(after), UnicodeLook::WordUnicodeNegate),
        Look::WordStart => (!is_word(before) && is_word(after), UnicodeLook::WordStartUnicode),
        Look::WordEnd => (is_word(before) && !is_word(after), UnicodeLook::WordEndUnicode),
    };
    let is_ascii = (before.unwrap_or(0) | after.unwrap_or(0)).is_ascii() || options.charset == Charset::Bytes;
    if is_ascii { in_ascii } else { LookMatcher::new().matches(unicode, text, at) }
}
