//! Tells records from what stands between them: comments, blank lines and text that does not parse.
//!
//! It only looks at text, so the same rules serve for reading, for looking ahead and for cutting chunks.

use super::formats::Syntax;
use super::scan::{Fault, Padded, Scanner, Spans};
use super::separator::{Extent, Progress, Separator, Supply};
use crate::error::{ErrorKind, Result};

/// How often a guess at the start of a chunk's last record may fail, before the whole chunk is read instead.
const MOST_GUESSES: usize = 32;

/// The place in a list whose items are the records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Nesting {
    #[default]
    Outside,
    Opened,
    BeforeItem,
    AfterItem,
    AfterFault,
}

/// What comes next. Each offset is that of what follows it.
#[derive(Clone, Copy, Debug)]
pub enum Found {
    Record(Extent),
    Blank(usize),
    Comment(usize),
    /// White space and punctuation.
    Layout(usize),
    Bad {
        start: usize,
        next: usize,
        fault: Fault,
    },
    NeedsMore,
    End,
}

impl Found {
    /// Where to go on, if there is text to go on in.
    pub fn next(self) -> Option<usize> {
        match self {
            Self::Record(Extent { next, .. }) | Self::Bad { next, .. } => Some(next),
            Self::Blank(next) | Self::Comment(next) | Self::Layout(next) => Some(next),
            Self::NeedsMore | Self::End => None,
        }
    }
}

/// The text that has been read, and the place in it.
#[derive(Clone, Copy)]
pub struct Ahead<'t> {
    pub text: &'t [u8],
    pub start: usize,
    pub supply: Supply,
    /// The text ends between two records of a longer input.
    pub is_chunk: bool,
    pub comment: Option<&'t [u8]>,
    /// The end of a bad record is wanted.
    pub skips_bad: bool,
    pub scanner: Scanner,
}

impl<'t> Ahead<'t> {
    pub fn rest(self) -> &'t [u8] {
        &self.text[self.start..]
    }

    pub fn has_ended(self) -> bool {
        self.supply == Supply::Ended
    }

    /// What it means that nothing whole is left.
    pub fn nothing(self) -> Found {
        if self.has_ended() { Found::End } else { Found::NeedsMore }
    }

    /// All that is left, if there is any and no more will come.
    fn last_piece(self) -> Option<Extent> {
        let end = self.text.len();
        (self.has_ended() && self.start < end).then_some(Extent { start: self.start, end, next: end })
    }

    #[inline]
    fn until(self, byte: u8, strips_cr: bool) -> Option<Extent> {
        let Some(len) = memchr::memchr(byte, self.rest()) else { return self.last_piece() };
        let (start, has_cr) = (self.start, strips_cr && self.rest()[..len].ends_with(b"\r"));
        Some(Extent { start, end: start + len - usize::from(has_cr), next: start + len + 1 })
    }

    pub fn line(self) -> Option<Extent> {
        self.until(b'\n', true)
    }
}

#[derive(Clone, Default)]
pub struct Sieve {
    /// `None` for rows and plain lines.
    pub syntax: Option<&'static dyn Syntax>,
    /// What a comment starts with. It is not empty.
    pub comment: Option<Vec<u8>>,
    pub skips_bad: bool,
    pub drops_blank: bool,
    /// A line that has this byte is a row of empty cells, and not blank.
    pub delimiter: Option<u8>,
    pub scanner: Scanner,
}

impl Sieve {
    pub fn ahead<'t>(&'t self, text: &'t [u8], start: usize, supply: Supply) -> Ahead<'t> {
        let Self { skips_bad, scanner, .. } = *self;
        Ahead { text, start, supply, is_chunk: false, comment: self.comment.as_deref(), skips_bad, scanner }
    }

    /// What comes next. `spans` gets the members of a record.
    pub fn find(&self, ahead: Ahead, separator: &Separator, nesting: &mut Nesting, spans: &mut Spans) -> Result<Found> {
        let framing = self.syntax.and_then(Syntax::framing);
        // Where a record may take several lines, a comment takes one, whatever it holds.
        if let Some(prefix) = ahead.comment.filter(|_| framing.is_some() || matches!(separator, Separator::Csv { .. }))
            && ahead.text[..ahead.start].last().is_none_or(|&last| last == b'\n')
        {
            if ahead.rest().starts_with(prefix) {
                return Ok(ahead.line().map_or(Found::NeedsMore, |line| Found::Comment(line.next)));
            } else if prefix.starts_with(ahead.rest()) && !ahead.has_ended() {
                return Ok(Found::NeedsMore);
            }
        }
        if let Some(framing) = framing {
            return Ok(framing.find(ahead, nesting, spans));
        }
        let mut start = ahead.start;
        let extent = match *separator {
            Separator::Byte { byte, strips_cr } => ahead.until(byte, strips_cr),
            _ => match separator.find(ahead.text, &mut start, &mut Progress::default(), ahead.supply) {
                Err(error) if error.kind() == ErrorKind::Io => {
                    let (next, cause) =
                        (ahead.line().map_or(start, |line| line.next), "a quote in this CSV record never closes");
                    return Ok(Found::Bad { start, next, fault: Fault { at: 0, cause } });
                }
                found => found?.or_else(|| Ahead { start, ..ahead }.last_piece()),
            },
        };
        Ok(extent.map_or_else(|| ahead.nothing(), |extent| self.judge(ahead.text, extent, spans)))
    }

    /// What a line, or another piece that a separator has cut, is.
    pub fn judge(&self, text: &[u8], extent: Extent, spans: &mut Spans) -> Found {
        let (Extent { start, end, next }, padded) = (extent, &text[extent.start..]);
        let is_space = |byte: &u8| b" \t\r\n".contains(byte) && Some(*byte) != self.delimiter;
        if self.comment.as_ref().is_some_and(|prefix| text[start..end].starts_with(prefix)) {
            return Found::Comment(next);
        } else if self.drops_blank && text[start..end].iter().all(is_space) {
            return Found::Blank(next);
        }
        match self.syntax.map(|syntax| syntax.scan(self.scanner, Padded { padded, len: end - start }, spans)) {
            Some(Err(fault)) => Found::Bad { start, next, fault },
            _ => Found::Record(extent),
        }
    }

    /// The length of the text before its last whole record, and if `counts` the number of records in that.
    ///
    /// The place may be a guess. If it is wrong, the text before it does not parse to its end.
    pub fn all_but_last(&self, text: &[u8], separator: &Separator, nesting: Nesting, counts: bool) -> (usize, usize) {
        let mut spans = Spans::default();
        if let Some(start) = (!counts).then(|| self.guess_last(text, separator, nesting, &mut spans)).flatten() {
            return (start, 0);
        }
        // A bad line ends the run, so for counting it may as well be a record.
        let is_trusting = !self.skips_bad && self.syntax.and_then(Syntax::framing).is_none();
        let sieve = Self { syntax: self.syntax.filter(|_| !is_trusting), ..self.clone() };
        let (mut at, mut nesting, mut last, mut count) = (0, nesting, (0, 0), 0);
        while let Ok(found) = sieve.find(sieve.ahead(text, at, Supply::Unknown), separator, &mut nesting, &mut spans)
            && let Some(next) = found.next()
        {
            match found {
                Found::Record(extent) => (last, count) = ((extent.start, count), count + 1),
                // The worker that fails at it hands it back.
                Found::Bad { .. } if !self.skips_bad => return (next, count),
                _ => {}
            }
            at = next;
        }
        last
    }

    fn guess_last(&self, text: &[u8], separator: &Separator, nesting: Nesting, spans: &mut Spans) -> Option<usize> {
        let framing = self.syntax.and_then(Syntax::framing);
        let (line_end, has_quotes) = match *separator {
            _ if framing.is_some() => (b'\n', false),
            Separator::Byte { byte, .. } => (byte, false),
            Separator::Csv { .. } => (b'\n', true),
            _ => return None,
        };
        // What is skipped could hide a wrong guess.
        (framing.is_none() && !has_quotes || !self.skips_bad && self.comment.is_none()).then_some(())?;
        let count_quotes =
            |text| if has_quotes { self.scanner.count(Padded { padded: text, len: text.len() }, 0, b'"') } else { 0 };
        let (mut limit, mut quotes) = (text.len(), count_quotes(text));
        for _ in 0..MOST_GUESSES {
            let start = match framing {
                Some(framing) => framing.guess_start(text, limit)?,
                None => memchr::memrchr(line_end, &text[..limit.checked_sub(1)?])? + 1,
            };
            (quotes, limit) = (quotes - count_quotes(&text[start..limit]), start);
            let found = self.find(self.ahead(text, start, Supply::Unknown), separator, &mut { nesting }, spans);
            if quotes % 2 == 0 && matches!(found, Ok(Found::Record(_))) {
                return Some(start);
            }
        }
        None
    }
}
