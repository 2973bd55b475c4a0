//! Replaces characters one for one: Perl's `tr` and sed's `y`.

use std::collections::BTreeMap;

use super::escape::Reader;
use super::invalid;
use crate::error::{Error, Result};
use crate::limits::MAX_REGEX_SIZE;
use crate::text::Charset;

/// A character's code, or for a byte that is not valid UTF-8, `STRAY` plus its value.
type Code = u32;
const STRAY: Code = char::MAX as Code + 1;

/// Perl's flags `c`, `d` and `s`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TranslitFlags {
    pub complement: bool,
    pub delete: bool,
    pub squeeze: bool,
}

#[derive(Clone, Debug)]
pub struct Translit {
    /// The characters of the first list in order of code, each with its place in that list.
    from: Vec<(Code, usize)>,
    to: Vec<Code>,
    flags: TranslitFlags,
    charset: Charset,
    /// What happens to each byte, unless one of them becomes a longer character.
    table: Option<Box<[ByteRule; 256]>>,
    /// Whether the table holds only for ASCII text.
    affects_wide: bool,
}

enum Action {
    Keep,
    Delete,
    Become(Code),
}

#[derive(Clone, Copy, Debug)]
#[repr(align(4))]
struct ByteRule {
    output: u8,
    is_listed: bool,
    is_kept: bool,
}

fn read_code(reader: &mut Reader, charset: Charset) -> Option<Code> {
    reader.wide_char(charset).map(Code::from).or_else(|| {
        let byte = reader.next()?;
        Some(Code::from(byte) + if byte.is_ascii() || charset == Charset::Bytes { 0 } else { STRAY })
    })
}

fn codes(text: &[u8], charset: Charset) -> impl Iterator<Item = Code> {
    let mut reader = Reader { rest: text };
    std::iter::from_fn(move || read_code(&mut reader, charset))
}

/// The next character of a list of `tr`, which may be an escape.
fn read_listed(reader: &mut Reader, charset: Charset) -> Result<Option<Code>> {
    if reader.rest.len() > 1
        && reader.eat(b"\\")
        && let Some(code) = reader.braced_char()?.map(Code::from).or_else(|| reader.perl_escape().map(Code::from))
    {
        return Ok(Some(code));
    }
    Ok(read_code(reader, charset))
}

/// A list of `tr` with its ranges written out.
fn expand_list(list: &[u8], charset: Charset) -> Result<Vec<Code>> {
    let (mut reader, mut codes) = (Reader { rest: list }, Vec::new());
    while let Some(first) = read_listed(&mut reader, charset)? {
        let is_range = reader.rest.len() > 1 && reader.eat(b"-");
        let last = if is_range { read_listed(&mut reader, charset)?.unwrap_or(first) } else { first };
        if first > last {
            return Err(invalid(format!("a range in the list `{}` runs backwards", String::from_utf8_lossy(list))));
        }
        codes.extend(first..=last);
        if codes.len() > MAX_REGEX_SIZE {
            return Err(Error::limit(format!("a list of `tr` has more than {MAX_REGEX_SIZE} characters")));
        }
    }
    Ok(codes)
}

impl Translit {
    /// Perl's `tr`, whose lists have ranges and escapes.
    pub fn perl(from: &[u8], to: &[u8], flags: TranslitFlags, charset: Charset) -> Result<Self> {
        let places = expand_list(from, charset)?.into_iter().zip(0..).collect::<Vec<_>>();
        // The first mention of a character counts.
        Ok(Self::new(places.into_iter().rev().collect(), expand_list(to, charset)?, flags, charset))
    }

    /// sed's `y`, whose lists are plain text of equal length.
    pub fn sed(from: &[u8], to: &[u8], charset: Charset) -> Result<Self> {
        let mut places: Vec<_> = codes(from, charset).zip(0..).collect();
        let to: Vec<_> = codes(to, charset).collect();
        if places.len() != to.len() {
            return Err(invalid(format!("the lists of `y` differ in length: {} and {}", places.len(), to.len())));
        }
        // GNU sed takes the first mention of a character in UTF-8, and the last otherwise.
        if charset == Charset::Utf8 {
            places.reverse();
        }
        Ok(Self::new(places.into_iter().collect(), to, TranslitFlags::default(), charset))
    }

    fn new(places: BTreeMap<Code, usize>, to: Vec<Code>, flags: TranslitFlags, charset: Charset) -> Self {
        let single_bytes = if charset == Charset::Utf8 { 0x80 } else { 0x100 };
        let lists_wide = places.keys().any(|&code| code >= single_bytes);
        let affects_wide = charset == Charset::Utf8 && (flags.complement || lists_wide);
        let mut translit = Self { from: places.into_iter().collect(), to, flags, charset, table: None, affects_wide };
        let rule = |code: Code| {
            let action = if code < single_bytes { translit.action(code) } else { Action::Keep };
            let output = match action {
                Action::Become(new) => (new < single_bytes).then_some(new)?,
                Action::Keep | Action::Delete => code,
            };
            let (is_listed, is_kept) = (!matches!(action, Action::Keep), !matches!(action, Action::Delete));
            Some(ByteRule { output: output as u8, is_listed, is_kept })
        };
        translit.table = (0..0x100).map(rule).collect::<Option<Vec<_>>>().and_then(|rules| rules.try_into().ok());
        translit
    }

    /// Whether the text always comes out as it went in, so that only the count matters.
    pub fn counts_only(&self) -> bool {
        let is_identity = self.to.is_empty()
            || !self.flags.complement && self.from.iter().all(|&(code, place)| self.to.get(place) == Some(&code));
        is_identity && !self.flags.delete && !self.flags.squeeze
    }

    fn action(&self, code: Code) -> Action {
        let place = match (self.from.binary_search_by_key(&code, |&(listed, _)| listed), self.flags.complement) {
            (Ok(index), false) => self.from[index].1,
            (Err(listed_below), true) => code as usize - listed_below,
            _ => return Action::Keep,
        };
        match self.to.get(place) {
            Some(&new) => Action::Become(new),
            None if self.flags.delete => Action::Delete,
            None => Action::Become(self.to.last().copied().unwrap_or(code)),
        }
    }

    /// Appends the new text, and gives the number of characters that the first list selects.
    pub fn apply(&self, text: &[u8], out: &mut Vec<u8>) -> usize {
        match &self.table {
            Some(table) if !self.affects_wide || text.is_ascii() => self.apply_to_bytes(table, text, out),
            _ => self.apply_to_chars(text, out),
        }
    }

    fn apply_to_bytes(&self, table: &[ByteRule; 256], text: &[u8], out: &mut Vec<u8>) -> usize {
        let mut count = 0;
        let rules = text.iter().map(|&byte| table[usize::from(byte)]);
        if !self.flags.delete && !self.flags.squeeze {
            out.extend(rules.map(|rule| {
                count += usize::from(rule.is_listed);
                rule.output
            }));
            return count;
        }
        // Every byte is written, and the end moves on only for those that stay, so that nothing branches on the text.
        let mut end = out.len();
        out.resize(end + text.len(), 0);
        let mut previous = None;
        for rule in rules {
            let current = rule.is_listed.then_some(rule.output);
            let is_squeezed = self.flags.squeeze & rule.is_listed & (previous == current);
            out[end] = rule.output;
            end += usize::from(rule.is_kept & !is_squeezed);
            count += usize::from(rule.is_listed);
            previous = if rule.is_kept { current } else { previous };
        }
        out.truncate(end);
        count
    }

    fn apply_to_chars(&self, text: &[u8], out: &mut Vec<u8>) -> usize {
        let (mut count, mut previous) = (0, None);
        for code in codes(text, self.charset) {
            let action = self.action(code);
            count += usize::from(!matches!(action, Action::Keep));
            match action {
                Action::Keep => {
                    previous = None;
                    self.push(code, out);
                }
                Action::Become(new) if !(self.flags.squeeze && previous == Some(new)) => {
                    previous = Some(new);
                    self.push(new, out);
                }
                Action::Become(_) | Action::Delete => {}
            }
        }
        count
    }

    fn push(&self, code: Code, out: &mut Vec<u8>) {
        match code.checked_sub(STRAY) {
            Some(byte) => out.push(byte as u8),
            None => self.charset.push_char(code, out),
        }
    }
}
