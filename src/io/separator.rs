//! The ways in which a record can end, and the search for each but the plain line, which the reader indexes itself.

use super::SharedMatcher;
use crate::error::{Error, ErrorKind, Result};

/// Past this size, an unfinished record is searched again only once it has grown by a quarter.
const PATIENT_BYTES: usize = 256 << 10;

/// A record's text is `start..end` and its terminator `end..next`.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub start: usize,
    pub end: usize,
    pub next: usize,
}

#[derive(Clone)]
pub enum Separator {
    Byte {
        byte: u8,
        strips_cr: bool,
    },
    /// Blank lines.
    Paragraph {
        strips_cr: bool,
    },
    /// A match that ends within `margin` bytes of the end of what was read might go on.
    Regex {
        matcher: SharedMatcher,
        margin: usize,
    },
    /// A newline outside quotes. If `is_strict`, a quote that never closes is an error.
    Csv {
        delimiter: u8,
        is_strict: bool,
    },
    /// The whole file is one record.
    Nothing,
}

/// What is known of the input beyond the text that has been read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Supply {
    Ended,
    /// The last read filled the buffer, so reading on is unlikely to wait.
    Plentiful,
    Unknown,
}

/// How much of an unfinished record has been searched in vain, which keeps a long one linear.
#[derive(Default)]
pub struct Progress {
    searched: usize,
}

impl Separator {
    pub fn regex(matcher: SharedMatcher) -> Self {
        let source = matcher.borrow().pattern().source().to_vec();
        let margin = if source.iter().any(|byte| b"*+?|{$".contains(byte)) { source.len() } else { 0 };
        Self::Regex { matcher, margin }
    }

    pub fn strips_cr(&self) -> bool {
        matches!(
            self,
            Self::Byte { strips_cr: true, .. }
                | Self::Paragraph { strips_cr: true }
                | Self::Csv { is_strict: true, .. }
        )
    }

    /// Whether a run of whole records splits in the same way when it is taken out of its file.
    pub fn allows_chunks(&self) -> bool {
        matches!(self, Self::Byte { .. } | Self::Paragraph { .. } | Self::Csv { .. })
    }

    /// The length of the records at the start of `text` but for the last whole one, and if `counts` their number.
    pub fn all_but_last(&self, text: &[u8], counts: bool) -> (usize, usize) {
        let line_end = match *self {
            Self::Byte { byte, .. } => Some(byte),
            Self::Csv { .. } if memchr::memchr(b'"', text).is_none() => Some(b'\n'),
            _ => None,
        };
        if let Some(byte) = line_end {
            let len = memchr::memrchr_iter(byte, text).nth(1).map_or(0, |end| end + 1);
            return (len, if counts { memchr::memchr_iter(byte, &text[..len]).count() } else { 0 });
        }
        let (mut position, mut progress) = (0, Progress::default());
        let records =
            std::iter::from_fn(|| self.find(text, &mut position, &mut progress, Supply::Unknown).ok().flatten());
        records.enumerate().last().map_or((0, 0), |(before, last)| (last.start, before))
    }

    /// Finds the record at `position` and moves past it. `None` means that it has no terminator yet.
    pub fn find(
        &self,
        text: &[u8],
        position: &mut usize,
        progress: &mut Progress,
        supply: Supply,
    ) -> Result<Option<Extent>> {
        let (pending, has_ended) = (text.len() - *position, supply == Supply::Ended);
        if progress.searched > PATIENT_BYTES && pending < progress.searched + progress.searched / 4 && !has_ended {
            return Ok(None);
        }
        let found = match *self {
            Self::Paragraph { strips_cr } => find_paragraph(text, position, strips_cr, has_ended),
            Self::Regex { ref matcher, margin } => {
                let margin = if margin > 0 && supply == Supply::Plentiful { margin.max(1024) } else { margin };
                find_match(text, *position, matcher)?.filter(|found| has_ended || found.next + margin <= text.len())
            }
            Self::Csv { delimiter, is_strict } => find_csv(text, *position, delimiter, is_strict && has_ended)?,
            Self::Byte { .. } | Self::Nothing => None,
        };
        progress.searched = if found.is_some() { 0 } else { pending };
        *position = found.map_or(*position, |extent| extent.next);
        Ok(found)
    }
}

fn find_match(text: &[u8], start: usize, matcher: &SharedMatcher) -> Result<Option<Extent>> {
    let mut matcher = matcher.borrow_mut();
    let mut from = start;
    while from < text.len()
        && let Some(found) = matcher.find_at(text, from)?
    {
        if !found.is_empty() {
            return Ok(Some(Extent { start, end: found.start, next: found.end }));
        }
        from = found.end + matcher.pattern().options().charset.char_len(&text[found.end..]).max(1);
    }
    Ok(None)
}

fn find_paragraph(text: &[u8], position: &mut usize, strips_cr: bool, has_ended: bool) -> Option<Extent> {
    let after_blank_lines = |mut at: usize| loop {
        match text[at..] {
            [b'\n', ..] => at += 1,
            [b'\r', b'\n', ..] if strips_cr => at += 2,
            _ => return at,
        }
    };
    *position = after_blank_lines(*position);
    let start = *position;
    for newline in memchr::memchr_iter(b'\n', &text[start..]).map(|at| start + at) {
        let next = after_blank_lines(newline + 1);
        let may_go_on = next == text.len() || strips_cr && text[next..] == *b"\r";
        if may_go_on && !has_ended {
            return None;
        }
        if next > newline + 1 || next == text.len() {
            return Some(Extent { start, end: newline - usize::from(strips_cr && text[newline - 1] == b'\r'), next });
        }
    }
    None
}

/// The offset of the quote that closes a cell whose contents start at `from`.
pub fn closing_quote(text: &[u8], mut from: usize) -> Option<usize> {
    loop {
        let quote = from + memchr::memchr(b'"', &text[from..])?;
        if text.get(quote + 1) != Some(&b'"') {
            return Some(quote);
        }
        from = quote + 2;
    }
}

fn find_csv(text: &[u8], start: usize, delimiter: u8, must_close: bool) -> Result<Option<Extent>> {
    let mut from = start;
    while let Some(at) = memchr::memchr2(b'\n', b'"', &text[from..]).map(|at| from + at) {
        from = at + 1;
        if text[at] == b'\n' {
            return Ok(Some(Extent { start, end: at - usize::from(at > start && text[at - 1] == b'\r'), next: from }));
        }
        // Only a quote at the start of a cell opens it, so that `5" disk` swallows nothing.
        if at == start || text[at - 1] == delimiter {
            match closing_quote(text, from) {
                Some(quote) => from = quote + 1,
                None if must_close => return Err(Error::new(ErrorKind::Io, "a quote in this CSV record never closes")),
                None => break,
            }
        }
    }
    Ok(None)
}
