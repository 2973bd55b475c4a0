//! The ways in which a record can end, and the search for each but the plain line, which the reader indexes itself.

use super::SharedMatcher;
use crate::error::{Error, ErrorKind, Result};

/// A search that would have to go back over more than this waits until there is a quarter as much again.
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
    /// Several bytes.
    Text(Box<[u8]>),
    /// Each record has so many bytes, which is not 0.
    Size(usize),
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

/// How far an unfinished record has been searched in vain, in bytes from its start. This keeps a long one linear.
#[derive(Default)]
pub struct Progress {
    searched: usize,
    /// No terminator can start before this, whatever comes next.
    cleared: usize,
    /// That place is inside a quoted CSV cell.
    is_quoted: bool,
}

impl Separator {
    pub fn regex(matcher: SharedMatcher) -> Self {
        let pattern = matcher.borrow().pattern().clone();
        let may_go_on = pattern.source().iter().any(|byte| b"*+?|{$".contains(byte));
        let margin = if may_go_on { pattern.source().len() } else { usize::from(pattern.has_word_edge()) };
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

    /// The end of a record that keeps its terminator. Of the newlines after a paragraph, it keeps two.
    #[inline]
    pub fn kept_end(&self, extent: Extent) -> usize {
        if let Self::Paragraph { .. } = self { extent.next.min(extent.end + 2) } else { extent.next }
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
        let (from, has_ended) = (*position + progress.cleared, supply == Supply::Ended);
        let repeated = progress.searched - progress.cleared;
        if repeated > PATIENT_BYTES && text.len() - from < repeated + repeated / 4 && !has_ended {
            return Ok(None);
        }
        let search = match *self {
            Self::Paragraph { strips_cr } => find_paragraph(text, position, from, strips_cr, has_ended),
            Self::Regex { ref matcher, margin } => {
                let margin = if margin > 0 && supply == Supply::Plentiful { margin.max(1024) } else { margin };
                find_match(text, *position, from, matcher, if has_ended { 0 } else { margin })?
            }
            Self::Csv { delimiter, is_strict } => {
                find_csv(text, *position, from, &mut progress.is_quoted, delimiter, is_strict && has_ended)?
            }
            Self::Text(ref terminator) => match memchr::memmem::find(&text[from..], terminator) {
                Some(at) => {
                    Search::Found(Extent { start: *position, end: from + at, next: from + at + terminator.len() })
                }
                None => Search::Unfinished(text.len().saturating_sub(terminator.len() - 1).max(from)),
            },
            Self::Size(size) if text.len() - *position >= size => {
                Search::Found(Extent { start: *position, end: *position + size, next: *position + size })
            }
            Self::Byte { .. } | Self::Size(_) | Self::Nothing => Search::Unfinished(text.len()),
        };
        Ok(match search {
            Search::Found(extent) => {
                (*position, *progress) = (extent.next, Progress::default());
                Some(extent)
            }
            Search::Unfinished(cleared) => {
                (progress.searched, progress.cleared) = (text.len() - *position, cleared.saturating_sub(*position));
                None
            }
        })
    }
}

enum Search {
    Found(Extent),
    /// With the place at which to go on, once there is more text.
    Unfinished(usize),
}

fn find_match(text: &[u8], start: usize, from: usize, matcher: &SharedMatcher, margin: usize) -> Result<Search> {
    let (mut matcher, mut at, mut cleared) = (matcher.borrow_mut(), from, text.len());
    while at < text.len()
        && let Some(found) = matcher.find_at(text, at)?
    {
        if found.is_empty() {
            at = matcher.pattern().after_char(text, found.end);
        } else if found.end + margin <= text.len() {
            return Ok(Search::Found(Extent { start, end: found.start, next: found.end }));
        } else {
            cleared = found.start;
            break;
        }
    }
    Ok(Search::Unfinished(cleared.min(from + matcher.pattern().settled_len(&text[from..]))))
}

fn find_paragraph(text: &[u8], position: &mut usize, from: usize, strips_cr: bool, has_ended: bool) -> Search {
    let after_blank_lines = |mut at: usize| loop {
        match text[at..] {
            [b'\n', ..] => at += 1,
            [b'\r', b'\n', ..] if strips_cr => at += 2,
            _ => return at,
        }
    };
    *position = after_blank_lines(*position);
    let (start, from) = (*position, from.max(*position));
    for newline in memchr::memchr_iter(b'\n', &text[from..]).map(|at| from + at) {
        let next = after_blank_lines(newline + 1);
        let may_go_on = next == text.len() || strips_cr && text[next..] == *b"\r";
        if may_go_on && !has_ended {
            return Search::Unfinished(newline);
        }
        if next > newline + 1 || next == text.len() {
            let end = newline - usize::from(strips_cr && text[newline - 1] == b'\r');
            return Search::Found(Extent { start, end, next });
        }
    }
    Search::Unfinished(text.len())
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

fn find_csv(
    text: &[u8],
    start: usize,
    mut from: usize,
    is_quoted: &mut bool,
    delimiter: u8,
    must_close: bool,
) -> Result<Search> {
    loop {
        if *is_quoted {
            match closing_quote(text, from) {
                // A quote at the very end may be the first of a pair.
                Some(quote) if quote + 1 == text.len() => return Ok(Search::Unfinished(quote)),
                Some(quote) => from = quote + 1,
                None if must_close => return Err(Error::new(ErrorKind::Io, "a quote in this CSV record never closes")),
                None => return Ok(Search::Unfinished(text.len())),
            }
            *is_quoted = false;
        }
        let Some(at) = memchr::memchr2(b'\n', b'"', &text[from..]).map(|at| from + at) else {
            return Ok(Search::Unfinished(text.len()));
        };
        from = at + 1;
        if text[at] == b'\n' {
            let end = at - usize::from(at > start && text[at - 1] == b'\r');
            return Ok(Search::Found(Extent { start, end, next: from }));
        }
        // Only a quote at the start of a cell opens it, so that `5" disk` swallows nothing.
        *is_quoted = at == start || text[at - 1] == delimiter;
    }
}
