//! Finds what Perl would put into a text: `$name`, `@name`, `$1`, `$.` and so on.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reference<'a> {
    /// `$name`
    Scalar(&'a str),
    /// `${name}`
    Braced(&'a str),
    /// `$name[` or `$name{`
    Element(&'a str),
    /// `@name`
    List(&'a str),
    /// `$#name`
    LastIndex(&'a str),
    /// `$1`, unless it reads as a price such as `$1.50` or `$10`.
    Digit(u8),
    /// `$&`
    Match,
    /// `$+{name}`
    NamedGroup,
    /// `$.`
    LineNumber,
    /// `@{[` or `${\`
    Expression,
}

/// Each reference in a text whose escapes are as written, with its place.
pub fn find(text: &[u8]) -> impl Iterator<Item = (Range<usize>, Reference<'_>)> {
    memchr::memchr2_iter(b'$', b'@', text).filter_map(|at| {
        let (length, reference) = reference_at(&text[..at], &text[at..])?;
        Some((at..at + length, reference))
    })
}

fn reference_at<'a>(before: &[u8], text: &'a [u8]) -> Option<(usize, Reference<'a>)> {
    let follows_word =
        matches!(before, [.., last] if last.is_ascii_alphanumeric()) && !matches!(before, [.., b'\\', _]);
    let (length, reference) = match (before, text) {
        // An escaped sigil, make's `$$x`, and printf's `%1$s`.
        ([.., b'\\' | b'$'] | [.., b'%' | b'*', b'1'..=b'9'] | [.., b'%' | b'*', b'1'..=b'9', b'0'..=b'9'], _) => {
            return None;
        }
        (_, [b'@', b'{', b'[', ..]) => (2, Reference::Expression),
        // An address for mail, and a sentence that ends in dollars.
        (_, [b'@', ..] | [b'$', b'.', ..]) if follows_word => return None,
        ([.., b' ', b'i', b'n', b' '], [b'$', b'.', ..]) => return None,
        (_, [b'@', rest @ ..]) => leading_name(rest).map(|name| (name.len(), Reference::List(name)))?,
        _ => after_dollar(&text[1..])?,
    };
    Some((1 + length, reference))
}

/// The reference that a `$` before this text makes, and how much of the text it takes.
pub fn after_dollar(text: &[u8]) -> Option<(usize, Reference<'_>)> {
    use Reference::*;
    Some(match text {
        [b'{', b'\\', ..] => (2, Expression),
        [b'{', rest @ ..] => {
            let name = leading_name(rest)?;
            match rest.get(name.len())? {
                b'}' => (2 + name.len(), Braced(name)),
                b'{' | b'[' => (1 + name.len(), Element(name)),
                _ => return None,
            }
        }
        [b'#', rest @ ..] => leading_name(rest).map(|name| (1 + name.len(), LastIndex(name)))?,
        [b'+', b'{', ..] => (2, NamedGroup),
        [b'&', ..] => (1, Match),
        // JSONPath's `$.store`.
        [b'.', next, ..] if next.is_ascii_alphanumeric() || b"_[*.%".contains(next) => return None,
        [b'.', ..] => (1, LineNumber),
        [b'0'..=b'9', b'0'..=b'9', ..] | [b'0'..=b'9', b'.' | b',', b'0'..=b'9', ..] => return None,
        [digit @ b'0'..=b'9', ..] => (1, Digit(digit - b'0')),
        _ => {
            let name = leading_name(text)?;
            (name.len(), if matches!(text.get(name.len()), Some(b'[' | b'{')) { Element(name) } else { Scalar(name) })
        }
    })
}

fn leading_name(text: &[u8]) -> Option<&str> {
    let length = text.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_').count();
    str::from_utf8(&text[..length]).ok().filter(|name| name.starts_with(|first: char| !first.is_ascii_digit()))
}
