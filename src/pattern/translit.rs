//! Replaces characters one for one: Perl's `tr` and sed's `y`.

use std::collections::BTreeMap;

use super::escape::Reader;
use super::invalid;
use super::shifts::Shifts;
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
    /// The first list in order of code and without repeats, each run with the number of characters below it.
    from: Vec<(Run, usize)>,
    to: Vec<Run>,
    flags: TranslitFlags,
    charset: Charset,
    /// What happens to each byte, unless one of them becomes a longer character.
    table: Option<Box<[ByteRule; 256]>>,
    /// The same, if that is simple enough.
    shifts: Option<Shifts>,
    /// Whether the table holds only for ASCII text.
    affects_wide: bool,
}

/// Consecutive characters in a list, from `place` on. A range is never written out, since it may span all of Unicode.
#[derive(Clone, Copy, Debug)]
struct Run {
    first: Code,
    last: Code,
    place: usize,
}

impl Run {
    fn len(self) -> usize {
        (self.last - self.first) as usize + 1
    }

    fn place_of(self, code: Code) -> usize {
        self.place + (code - self.first) as usize
    }
}

/// The runs in order of code. Of those that hold a character, the first one keeps it.
fn without_repeats(runs: impl Iterator<Item = Run>) -> Vec<Run> {
    let mut by_last = BTreeMap::<Code, Run>::new();
    for run in runs {
        let mut first = run.first;
        while first <= run.last {
            let next = by_last.range(first..).next().map(|(_, next)| *next);
            if let Some(taken) = next.filter(|next| next.first <= first) {
                first = taken.last + 1;
            } else {
                let last = next.map_or(run.last, |next| run.last.min(next.first - 1));
                by_last.insert(last, Run { first, last, place: run.place_of(first) });
            }
        }
    }
    by_last.into_values().collect()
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

/// A list of `tr`.
fn read_list(list: &[u8], charset: Charset) -> Result<Vec<Run>> {
    let (mut reader, mut runs, mut place) = (Reader { rest: list }, Vec::new(), 0);
    while let Some(first) = read_listed(&mut reader, charset)? {
        let is_range = reader.rest.len() > 1 && reader.eat(b"-");
        let last = if is_range { read_listed(&mut reader, charset)?.unwrap_or(first) } else { first };
        if first > last {
            return Err(invalid(format!("a range in the list `{}` runs backwards", String::from_utf8_lossy(list))));
        }
        let run = Run { first, last, place };
        runs.push(run);
        place += run.len();
        if place > MAX_REGEX_SIZE {
            return Err(Error::limit(format!("a list of `tr` has more than {MAX_REGEX_SIZE} characters")));
        }
    }
    Ok(runs)
}

impl Translit {
    /// Perl's `tr`, whose lists have ranges and escapes.
    pub fn perl(from: &[u8], to: &[u8], flags: TranslitFlags, charset: Charset) -> Result<Self> {
        let from = without_repeats(read_list(from, charset)?.into_iter());
        Ok(Self::new(from, read_list(to, charset)?, flags, charset))
    }

    /// The same, from lists that have been read as inclusive ranges of codes.
    pub fn of_ranges(from: &[(Code, Code)], to: &[(Code, Code)], flags: TranslitFlags, charset: Charset) -> Self {
        let runs = |ranges: &[(Code, Code)]| -> Vec<Run> {
            let next = |place: &mut usize, &(first, last): &(Code, Code)| {
                let run = Run { first, last: last.min(Code::MAX - 1), place: *place };
                *place += run.len();
                Some(run)
            };
            ranges.iter().filter(|(first, _)| *first < Code::MAX).scan(0, next).collect()
        };
        Self::new(without_repeats(runs(from).into_iter()), runs(to), flags, charset)
    }

    /// sed's `y`, whose lists are plain text of equal length.
    pub fn sed(from: &[u8], to: &[u8], charset: Charset) -> Result<Self> {
        let single = |(code, place)| Run { first: code, last: code, place };
        let [mut places, to] = [from, to].map(|list| codes(list, charset).zip(0..).map(single).collect::<Vec<_>>());
        if places.len() != to.len() {
            return Err(invalid(format!("the lists of `y` differ in length: {} and {}", places.len(), to.len())));
        }
        // GNU sed takes the first mention of a character in UTF-8, and the last otherwise.
        if charset == Charset::Bytes {
            places.reverse();
        }
        Ok(Self::new(without_repeats(places.into_iter()), to, TranslitFlags::default(), charset))
    }

    fn new(from: Vec<Run>, to: Vec<Run>, flags: TranslitFlags, charset: Charset) -> Self {
        let single_bytes = if charset == Charset::Utf8 { 0x80 } else { 0x100 };
        let lists_wide = from.iter().any(|run| run.last >= single_bytes);
        let affects_wide = charset == Charset::Utf8 && (flags.complement || lists_wide);
        let from = from.into_iter().scan(0, |below, run| Some((run, std::mem::replace(below, *below + run.len()))));
        let mut translit = Self { from: from.collect(), to, flags, charset, table: None, shifts: None, affects_wide };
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
        if let Some(table) = translit.table.as_ref().filter(|_| !flags.delete && !flags.squeeze) {
            let listed = (0..=u8::MAX).zip(table.iter()).filter(|(_, rule)| rule.is_listed);
            translit.shifts = Shifts::of(listed.map(|(byte, rule)| (byte, rule.output)));
        }
        translit
    }

    /// Whether the text always comes out as it went in, so that only the count matters.
    pub fn counts_only(&self) -> bool {
        let stays =
            |&(run, _): &(Run, _)| (run.first..=run.last).all(|code| self.new_at(run.place_of(code)) == Some(code));
        let is_identity = self.to.is_empty() || !self.flags.complement && self.from.iter().all(stays);
        is_identity && !self.flags.delete && !self.flags.squeeze
    }

    /// The character at `place` in the second list.
    fn new_at(&self, place: usize) -> Option<Code> {
        let run = self.to.get(self.to.partition_point(|run| run.place + run.len() <= place))?;
        Some(run.first + (place - run.place) as Code)
    }

    fn action(&self, code: Code) -> Action {
        let nearest = self.from[..self.from.partition_point(|(run, _)| run.first <= code)].last();
        let place = match (nearest.filter(|(run, _)| code <= run.last), self.flags.complement) {
            (Some((run, _)), false) => run.place_of(code),
            (None, true) => code as usize - nearest.map_or(0, |&(run, below)| below + run.len()),
            _ => return Action::Keep,
        };
        match self.new_at(place) {
            Some(new) => Action::Become(new),
            None if self.flags.delete => Action::Delete,
            None => Action::Become(self.to.last().map_or(code, |run| run.last)),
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
        if let Some(count) = self.shifts.as_ref().and_then(|shifts| shifts.apply(text, out)) {
            return count;
        }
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
