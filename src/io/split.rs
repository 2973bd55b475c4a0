//! The ways of cutting text into fields, for records and for `split` alike.

use std::ops::Range;

use super::SharedMatcher;
use super::formats::Syntax;
use super::scan::{Offsets, Padded, Scanner};
use super::separator::closing_quote;
use crate::error::{Error, Result};
use crate::pattern::{EmptyRule, Matcher};
use crate::text::{Charset, delimited};

/// One item of `FIELDWIDTHS`, in characters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Width {
    skip: usize,
    take: usize,
}

#[derive(Clone)]
#[repr(u8)]
pub enum Splitter {
    /// Runs of blanks and newlines, ignored at both ends.
    Blanks,
    /// Either of two bytes. The second is a newline in paragraph mode, and otherwise the first again.
    Bytes([u8; 2]),
    /// Runs of Perl's white space, which if it `has_latin1` includes two bytes beyond ASCII.
    Spaces {
        has_latin1: bool,
    },
    /// One byte, with no empty fields at the end.
    Trimming(u8),
    /// Each character is a field.
    Chars(Charset),
    /// A regex matches the separators.
    Regex(SharedMatcher),
    /// A regex matches the fields: `FPAT`.
    Contents(SharedMatcher),
    Widths(Vec<Width>, Charset),
    Csv(u8),
    Tsv,
    /// The record has its own names, and its format finds them.
    Members(&'static dyn Syntax),
}

impl Splitter {
    pub fn widths(list: &[u8], charset: Charset) -> Result<Self> {
        let list = String::from_utf8_lossy(list);
        let count = list.split_ascii_whitespace().count();
        let parse = |(index, item): (usize, &str)| {
            let positive = |digits: &str| digits.parse().ok().filter(|n| (1..=i32::MAX as usize).contains(n));
            let (skip, take) = item.split_once(':').map_or((Some(0), item), |(skip, take)| (positive(skip), take));
            let take = if take == "*" && index + 1 == count { Some(usize::MAX) } else { positive(take) };
            skip.zip(take).map(|(skip, take)| Width { skip, take }).ok_or_else(|| {
                Error::runtime(format!("`{item}` in FIELDWIDTHS is not a width"))
                    .with_help("write positive numbers or `skip:width`, and `*` only for the last field")
            })
        };
        Ok(Self::Widths(list.split_ascii_whitespace().enumerate().map(parse).collect::<Result<_>>()?, charset))
    }

    /// Replaces `out` with the ranges of the fields. It may stop after `wanted`, and says if it found all.
    #[inline(always)]
    pub fn split(&self, scanner: Scanner, text: Padded, wanted: usize, out: &mut Offsets) -> Result<bool> {
        match *self {
            Self::Blanks => Ok(scanner.split_at_blanks(text, wanted, out)),
            Self::Bytes(bytes) if text.len > 0 => Ok(scanner.split_at_bytes(text, bytes, wanted, out)),
            _ => self.split_otherwise(scanner, text, wanted, out),
        }
    }

    #[inline(never)]
    fn split_otherwise(&self, scanner: Scanner, padded: Padded, wanted: usize, out: &mut Offsets) -> Result<bool> {
        let text = padded.text();
        out.clear();
        match self {
            _ if text.is_empty() => {}
            Self::Blanks | Self::Bytes(_) => unreachable!("`split` handles these"),
            Self::Members(_) => unreachable!("the record handles these"),
            Self::Spaces { has_latin1: false } => return Ok(scanner.split_at_spaces(padded, wanted, out)),
            Self::Spaces { has_latin1: true } => return Ok(scanner.split_at_latin1_spaces(padded, wanted, out)),
            &Self::Trimming(byte) => {
                if let Some(last) = text.iter().rposition(|&other| other != byte) {
                    return Ok(scanner.split_at_bytes(Padded { len: last + 1, ..padded }, [byte; 2], wanted, out));
                }
            }
            Self::Tsv => return Ok(scanner.split_at_bytes(padded, [b'\t'; 2], wanted, out)),
            Self::Csv(delimiter) if memchr::memchr(b'"', text).is_none() => {
                return Ok(scanner.split_at_bytes(padded, [*delimiter; 2], wanted, out));
            }
            Self::Regex(matcher) => return split_at_matches(&mut matcher.borrow_mut(), text, wanted, out),
            Self::Contents(matcher) => split_into_matches(&mut matcher.borrow_mut(), text, out)?,
            Self::Csv(delimiter) => split_csv(text, *delimiter, out),
            Self::Widths(widths, charset) => split_by_widths(text, widths, *charset, out),
            Self::Chars(charset) => {
                let mut start = 0;
                for character in charset.chars(text) {
                    out.push_range(start..start + character.len());
                    start += character.len();
                }
            }
        }
        Ok(true)
    }

    /// Whether a field's text may need [`Self::unescape`].
    #[inline(always)]
    pub fn has_escapes(&self) -> bool {
        matches!(self, Self::Csv(_) | Self::Tsv)
    }

    /// The one byte that stands between cells, if there is such a byte.
    pub fn delimiter(&self) -> Option<u8> {
        match *self {
            Self::Csv(byte) | Self::Bytes([byte, _]) => Some(byte),
            Self::Tsv => Some(b'\t'),
            _ => None,
        }
    }

    /// The contents of a cell, if they differ from its text.
    #[inline]
    pub fn unescape<'a>(&self, cell: &'a [u8], buffer: &'a mut Vec<u8>) -> Option<&'a [u8]> {
        buffer.clear();
        match self {
            Self::Tsv if cell.contains(&b'\\') => delimited::push_tsv_unescaped(cell, buffer),
            Self::Csv(_) if cell.first() == Some(&b'"') => {
                let close = closing_quote(cell, 1).unwrap_or(cell.len());
                let mut quoted = &cell[1..close];
                while let Some(quote) = memchr::memchr(b'"', quoted) {
                    buffer.extend_from_slice(&quoted[..=quote]);
                    quoted = &quoted[quote + 2..];
                }
                buffer.extend_from_slice(quoted);
                buffer.extend_from_slice(cell.get(close + 1..).unwrap_or_default());
            }
            _ => return None,
        }
        Some(buffer)
    }
}

fn split_at_matches(matcher: &mut Matcher, text: &[u8], wanted: usize, out: &mut Offsets) -> Result<bool> {
    let mut start = 0;
    matcher.for_each(text, EmptyRule::Posix, |found| {
        if !found.is_empty() {
            out.push_range(start..found.start);
            start = found.end;
        }
        out.range_count() < wanted
    })?;
    let is_complete = out.range_count() < wanted;
    if is_complete {
        out.push_range(start..text.len());
    }
    Ok(is_complete)
}

/// An empty match is a field too, except where the field before it ends.
fn split_into_matches(matcher: &mut Matcher, text: &[u8], out: &mut Offsets) -> Result<()> {
    let mut from = 0;
    while let Some(mut found) = find_in_rest(matcher, text, from)? {
        if found.end == from && out.range_count() > 0 {
            let Some(later) = find_in_rest(matcher, text, matcher.pattern().after_char(text, from))? else { break };
            found = later;
        }
        from = found.end;
        out.push_range(found);
    }
    Ok(())
}

/// gawk matches `FPAT` against the rest of the record alone, so that `^` holds at each field.
fn find_in_rest(matcher: &mut Matcher, text: &[u8], from: usize) -> Result<Option<Range<usize>>> {
    let Some(rest) = text.get(from..) else { return Ok(None) };
    Ok(matcher.find_at(rest, 0)?.map(|found| from + found.start..from + found.end))
}

fn split_by_widths(text: &[u8], widths: &[Width], charset: Charset, out: &mut Offsets) {
    let mut end = 0;
    for width in widths {
        if end == text.len() {
            return;
        }
        let start = end + charset.char_offset(&text[end..], width.skip);
        end = start + charset.char_offset(&text[start..], width.take);
        out.push_range(start..end);
    }
}

fn split_csv(text: &[u8], delimiter: u8, out: &mut Offsets) {
    let mut start = 0;
    while start <= text.len() {
        let is_quoted = text.get(start) == Some(&b'"');
        let from = if is_quoted { closing_quote(text, start + 1).unwrap_or(text.len()) } else { start };
        let end = text[from..].iter().position(|&byte| byte == delimiter).map_or(text.len(), |at| from + at);
        out.push_range(start..end);
        start = end + 1;
    }
}
