//! Matching without regard to case, where one character may stand for several, as `ß` does for `ss`.

use std::sync::LazyLock;

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::Fold;
use crate::error::{Error, Result};
use crate::pattern::class::{Class, wide_char};
use crate::pattern::tree::Node;
use crate::text::Charset;

/// The longest stretch of text in which such characters may overlap. Each way to read it is written out.
const MAX_OVERLAP: usize = 12;

/// Letters that are newer than Unicode 14, and so are no case of any other to Perl.
const NEW_LETTERS: [(char, char); 7] = [
    ('\u{1C89}', '\u{1C8A}'),
    ('\u{A7CB}', '\u{A7CF}'),
    ('\u{A7D2}', '\u{A7D2}'),
    ('\u{A7D4}', '\u{A7D4}'),
    ('\u{A7DA}', '\u{A7DC}'),
    ('\u{10D50}', '\u{10D85}'),
    ('\u{16EA0}', '\u{16ED3}'),
];

/// Each character that folds to several, with those.
static EXPANDING: LazyLock<Vec<(char, Vec<char>)>> = LazyLock::new(|| {
    let singles = ['ß', 'İ', 'ŉ', 'ǰ', '\u{390}', '\u{3B0}', 'և'];
    let candidates = singles.into_iter().chain('ẖ'..='ẞ').chain('ὐ'..='ῼ').chain('ﬀ'..='ﬗ');
    candidates.map(|c| (c, folded(c).collect::<Vec<_>>())).filter(|(_, folded)| folded.len() > 1).collect()
});

/// The characters that all the cases of `c` have in common.
fn folded(c: char) -> impl Iterator<Item = char> {
    let stays = c == 'ı' || NEW_LETTERS.iter().any(|&(first, last)| (first..=last).contains(&c));
    let cased = c.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase);
    cased.filter(move |_| !stays).chain(stays.then_some(c))
}

pub fn expands(c: char) -> bool {
    folded(c).nth(1).is_some()
}

fn set_of(ranges: &[(char, char)]) -> ClassUnicode {
    ClassUnicode::new(ranges.iter().map(|&(first, last)| ClassUnicodeRange::new(first, last)))
}

/// The characters in `ranges`, and those that differ from one of them in case alone.
pub fn class(ranges: &[(char, char)], fold: Fold, charset: Charset) -> Class {
    let mut members = set_of(ranges);
    if matches!(fold, Fold::Unicode | Fold::Apart) {
        let mut excluded = set_of(&NEW_LETTERS);
        if fold == Fold::Apart {
            excluded.push(ClassUnicodeRange::new('\0', '\x7F'));
        }
        let mut others = members.clone();
        others.difference(&excluded);
        others.case_fold_simple();
        others.difference(&excluded);
        members.union(&others);
    }
    let mut class = Class::of_members(&members, charset);
    if fold != Fold::Exact {
        class.bytes = class.bytes.with_both_cases();
    }
    class
}

/// Appends the nodes that match `text`.
pub fn push_text(text: &[char], fold: Fold, charset: Charset, items: &mut Vec<Node>) -> Result<()> {
    if fold != Fold::Unicode {
        if fold == Fold::Apart && text.iter().any(|&c| expands(c)) {
            return Err(Error::unsupported("a letter such as `ß` under the modifiers `iaa`"));
        }
        text.iter().for_each(|&c| character(c, fold, charset).append_to(items));
        return Ok(());
    }
    let text: Vec<_> = text.iter().flat_map(|&c| folded(c)).collect();
    let mut start = 0;
    while start < text.len() {
        let (mut at, mut end) = (start, start + 1);
        while at < end {
            end = expanding_to(&text[at..], charset).fold(end, |end, (_, len)| end.max(at + len));
            at += 1;
        }
        if end - start > MAX_OVERLAP {
            return Err(Error::unsupported("so long a row of `s` or `f` without regard to case"));
        }
        readings(&text[start..end], charset).append_to(items);
        start = end;
    }
    Ok(())
}

/// The characters that stand for several at the start of `text`, each with the number of those.
fn expanding_to(text: &[char], charset: Charset) -> impl Iterator<Item = (char, usize)> {
    let wide = if charset == Charset::Utf8 { &EXPANDING[..] } else { &[] };
    let wide = wide.iter().filter(|(_, folded)| text.starts_with(folded)).map(|(c, folded)| (*c, folded.len()));
    wide.chain((charset == Charset::Bytes && text.starts_with(&['s', 's'])).then_some(('ß', 2)))
}

/// All the ways to spell folded text.
fn readings(text: &[char], charset: Charset) -> Node {
    let then_rest = |first: Node, len: usize| match &text[len..] {
        [] => first,
        rest => Node::Sequence(vec![first, readings(rest, charset)]),
    };
    let mut ways = vec![then_rest(character(text[0], Fold::Unicode, charset), 1)];
    for len in 2..=3 {
        let single: Vec<_> = expanding_to(text, charset).filter(|&(_, own)| own == len).map(|(c, _)| (c, c)).collect();
        if !single.is_empty() {
            ways.push(then_rest(Node::Class(class(&single, Fold::Exact, charset)), len));
        }
    }
    Node::alternatives(ways)
}

fn character(c: char, fold: Fold, charset: Charset) -> Node {
    let ignore_case = fold != Fold::Exact;
    let has_wide_case = match fold {
        Fold::Exact | Fold::Ascii => false,
        Fold::Unicode if c.is_ascii() => charset == Charset::Utf8 && matches!(c, 'k' | 's'),
        Fold::Unicode | Fold::Apart => !c.is_ascii() && !c.to_lowercase().eq(c.to_uppercase()),
    };
    match (charset, u8::try_from(c)) {
        _ if has_wide_case => Node::Class(class(&[(c, c)], fold, charset)),
        (Charset::Utf8, _) => Node::Literal { bytes: c.to_string().into_bytes(), ignore_case },
        (Charset::Bytes, Ok(byte)) => Node::Literal { bytes: vec![byte], ignore_case },
        (Charset::Bytes, Err(_)) => Node::Class(Class::default()),
    }
}

/// The length of the start of `text` that equals `earlier`.
pub fn take_folded(earlier: &[u8], text: &[u8], fold: Fold, charset: Charset) -> Option<usize> {
    match fold {
        Fold::Exact => return text.starts_with(earlier).then_some(earlier.len()),
        Fold::Ascii => return text.get(..earlier.len())?.eq_ignore_ascii_case(earlier).then_some(earlier.len()),
        Fold::Unicode | Fold::Apart => {}
    }
    let push_first = |text: &[u8], out: &mut Vec<(char, bool)>| {
        let wide = wide_char(text).filter(|_| charset == Charset::Utf8);
        let c = wide.or(text.first().copied().map(char::from))?;
        out.extend(folded(c).map(|part| (part, fold == Fold::Apart && c.is_ascii())));
        Some(wide.map_or(1, char::len_utf8))
    };
    let (mut expected, mut found, mut at) = (Vec::new(), Vec::new(), 0);
    while let Some(len) = push_first(&earlier[at..], &mut expected) {
        at += len;
    }
    at = 0;
    while found.len() < expected.len() && found.last() == found.len().checked_sub(1).map(|last| &expected[last]) {
        at += push_first(&text[at..], &mut found)?;
    }
    (found == expected).then_some(at)
}
