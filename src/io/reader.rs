//! Cuts a stream of bytes into records, which stay in the buffer that they were read into.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

use super::scan::{Offsets, Padded, Scanner};
use super::separator::{Extent, Progress, Separator, Supply};
use crate::error::Result;
use crate::value::{Block, HeapText};

const BLOCK_BYTES: usize = 128 << 10;
/// Most files that `getline` reads are small, and many may be open at once.
pub const FIRST_BLOCK_BYTES: usize = 16 << 10;
/// A host may start a run for each line, and clearing a larger block would be much of its time.
const SHORT_BLOCK_BYTES: usize = 512;
/// Bytes kept before the next record, so that a regex separator does not take it for the start of the file.
const CONTEXT_BYTES: usize = 4;
/// Line ends are found ahead in strides of these sizes: short after a skip, and always within the cache.
const STRIDES: Range<usize> = 128..16 << 10;

pub enum Next {
    Record(Extent),
    /// [`Reader::fill`] must be called, which may wait.
    NeedInput,
    End,
}

/// The ends of the lines ahead, found many at a time.
#[derive(Default)]
struct LineIndex {
    ends: Offsets,
    taken: usize,
    scanned_to: usize,
    stride: usize,
    byte: u8,
    strips_cr: bool,
}

pub struct Reader<'io> {
    /// `None` once it has ended.
    source: Option<Box<dyn Read + 'io>>,
    block: Block,
    /// The block before this one, which is used again once no field refers to it.
    spare: Option<Block>,
    /// Where the next record starts.
    position: usize,
    /// The failure of a read that was made ahead of need.
    postponed_error: Option<io::Error>,
    lines: LineIndex,
    progress: Progress,
    /// The last read gave less than a pipe holds, so the next one is likely to wait.
    is_trickling: bool,
    bytes_read: u64,
    /// If lines are counted: an offset in the block, and the number of line feeds before it.
    counted: Option<(usize, usize)>,
    scanner: Scanner,
}

impl<'io> Reader<'io> {
    pub fn new(source: Box<dyn Read + 'io>) -> Self {
        Self { source: Some(source), ..Self::over(Block::with_capacity(FIRST_BLOCK_BYTES), 0) }
    }

    /// The same, for a source that may well be one line, and whose reads are cheap.
    pub fn short(source: Box<dyn Read + 'io>) -> Self {
        Self { source: Some(source), ..Self::over(Block::with_capacity(SHORT_BLOCK_BYTES), 0) }
    }

    pub fn empty() -> Self {
        Self::over(Block::with_capacity(0), 0)
    }

    /// A reader of the bytes in `block` from `position` on, and no more.
    pub fn over(block: Block, position: usize) -> Self {
        Self {
            source: None,
            block,
            spare: None,
            position,
            postponed_error: None,
            lines: LineIndex { scanned_to: position, ..LineIndex::default() },
            progress: Progress::default(),
            is_trickling: true,
            bytes_read: 0,
            counted: None,
            scanner: Scanner::default(),
        }
    }

    /// The text that extents refer to, until the next [`Self::fill`].
    #[inline(always)]
    pub fn text(&self) -> &HeapText {
        self.block.text()
    }

    pub fn bytes_read(&self) -> u64 {
        self.bytes_read
    }

    pub fn is_trickling(&self) -> bool {
        self.is_trickling
    }

    /// The bytes that have been read but not yet given out as records.
    #[inline(always)]
    pub fn pending(&self) -> &[u8] {
        &self.block.bytes()[self.position..]
    }

    #[inline(always)]
    pub fn position(&self) -> usize {
        self.position
    }

    #[inline(always)]
    pub fn has_known_line(&self) -> bool {
        self.lines.taken < self.lines.ends.as_slice().len()
    }

    pub fn has_ended(&self) -> bool {
        self.source.is_none()
    }

    /// Counts lines from here on, a block at a time, as if so many `more` had come before.
    pub fn count_lines(&mut self, more: usize) {
        self.counted.get_or_insert((self.position, 0)).1 += more;
    }

    /// The number of line feeds before an offset in the block, if they are counted.
    pub fn lines_before(&self, offset: usize) -> usize {
        let Some((known, lines)) = self.counted else { return 0 };
        let between = self.lines_between(known.min(offset), known.max(offset));
        if offset < known { lines.saturating_sub(between) } else { lines + between }
    }

    pub fn lines_between(&self, start: usize, end: usize) -> usize {
        self.scanner.count(Padded { padded: self.block.bytes(), len: end }, start, b'\n')
    }

    /// Keeps the count of lines, before the next record moves to `position` in another block.
    fn carry_count(&mut self, position: usize) {
        self.counted = self.counted.map(|_| (position, self.lines_before(self.position)));
    }

    /// For a caller that finds the records in [`Self::text`] itself.
    #[inline(always)]
    pub fn move_to(&mut self, position: usize) {
        (self.position, self.lines.scanned_to) = (position, position);
    }

    pub fn supply(&self) -> Supply {
        match self.source {
            None => Supply::Ended,
            Some(_) if self.block.bytes().len() == self.block.capacity() => Supply::Plentiful,
            Some(_) => Supply::Unknown,
        }
    }

    /// The next line, if its end is already known. Call [`Self::forget_lines`] when the separator changes.
    #[inline(always)]
    pub fn next_known_line(&mut self) -> Option<Extent> {
        let mut end = self.lines.ends.get(self.lines.taken)?;
        self.lines.taken += 1;
        let next = end + 1;
        let start = std::mem::replace(&mut self.position, next);
        if self.lines.strips_cr && end > start && self.block.bytes()[end - 1] == b'\r' {
            end -= 1;
        }
        Some(Extent { start, end, next })
    }

    /// The same, for a reader that is not told when the separator changes.
    #[inline(always)]
    pub fn next_known_line_by(&mut self, separator: &Separator) -> Option<Extent> {
        let Separator::Byte { byte, strips_cr } = *separator else { return None };
        ((byte, strips_cr) == (self.lines.byte, self.lines.strips_cr)).then(|| self.next_known_line())?
    }

    pub fn forget_lines(&mut self) {
        self.lines.ends.clear();
        (self.lines.taken, self.lines.scanned_to, self.lines.stride) = (0, self.position, 0);
    }

    pub fn next(&mut self, separator: &Separator) -> Result<Next> {
        let found = if let Separator::Byte { byte, strips_cr } = *separator {
            self.next_line(byte, strips_cr)
        } else {
            let supply = self.supply();
            let found = separator.find(self.block.bytes(), &mut self.position, &mut self.progress, supply)?;
            self.forget_lines();
            found
        };
        Ok(match found {
            Some(extent) => Next::Record(extent),
            None if !self.has_ended() => Next::NeedInput,
            None if self.pending().is_empty() => Next::End,
            None => {
                let end = self.block.bytes().len();
                self.progress = Progress::default();
                Next::Record(Extent { start: std::mem::replace(&mut self.position, end), end, next: end })
            }
        })
    }

    fn next_line(&mut self, byte: u8, strips_cr: bool) -> Option<Extent> {
        if self.lines.byte != byte {
            self.forget_lines();
        }
        (self.lines.byte, self.lines.strips_cr) = (byte, strips_cr);
        loop {
            if let Some(extent) = self.next_known_line() {
                return Some(extent);
            }
            let (lines, padded) = (&mut self.lines, self.block.bytes());
            if lines.scanned_to == padded.len() {
                return None;
            }
            lines.taken = 0;
            lines.stride = (2 * lines.stride).clamp(STRIDES.start, STRIDES.end);
            let len = padded.len().min(lines.scanned_to + lines.stride);
            self.scanner.find_all(Padded { padded, len }, lines.scanned_to, byte, &mut lines.ends);
            lines.scanned_to = len;
        }
    }

    /// Passes over the lines before the one that holds the pending byte at `offset`, and gives their text and number.
    /// With no offset it stops at the last whole line, so that the end of the input always finds its last record.
    #[inline]
    pub fn skip_lines_before(&mut self, offset: Option<usize>, byte: u8) -> (&[u8], usize) {
        let (bytes, start) = (self.block.bytes(), self.position);
        let Some(last_end) = memchr::memrchr(byte, &bytes[start..]) else { return (&[], 0) };
        let target = start + offset.map_or(last_end, |offset| offset.min(last_end));
        let count;
        if target < self.lines.scanned_to && self.lines.byte == byte {
            let ahead = &self.lines.ends.as_slice()[self.lines.taken..];
            count = ahead.iter().take_while(|&&end| end < target).count();
            self.lines.taken += count;
            self.position = ahead[..count].last().map_or(start, |end| end + 1);
        } else {
            self.position += memchr::memrchr(byte, &bytes[start..target]).map_or(0, |end| end + 1);
            count = self.scanner.count(Padded { padded: bytes, len: self.position }, start, byte);
            self.forget_lines();
        }
        (&self.block.bytes()[start..self.position], count)
    }

    /// Passes over so many pending bytes, and gives their place in the text.
    pub fn advance(&mut self, count: usize) -> Range<usize> {
        (self.position, self.progress) = (self.position + count, Progress::default());
        self.forget_lines();
        self.position - count..self.position
    }

    /// Reads once more from the source, and returns the number of bytes.
    pub fn fill(&mut self) -> io::Result<usize> {
        if let Some(error) = self.postponed_error.take() {
            return Err(error);
        }
        if self.source.is_some() && self.block.capacity() - self.block.bytes().len() <= self.block.capacity() / 2 {
            self.make_room();
        }
        let Some(source) = &mut self.source else { return Ok(0) };
        let count = loop {
            match self.block.fill_from(source) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => break result?,
            }
        };
        self.bytes_read += count as u64;
        self.is_trickling = count < FIRST_BLOCK_BYTES;
        if count == 0 {
            self.source = None;
        }
        Ok(count)
    }

    /// The same, but a failure waits for the next [`Self::fill`]. Says whether there was more.
    pub fn fill_ahead(&mut self) -> bool {
        match self.fill() {
            Ok(count) => count > 0,
            Err(error) => {
                self.postponed_error = Some(error);
                false
            }
        }
    }

    /// Moves the unfinished record to the front of another block.
    fn make_room(&mut self) {
        let dropped = self.position.saturating_sub(CONTEXT_BYTES);
        let kept = &self.block.bytes()[dropped..];
        if dropped < kept.len() && self.supply() != Supply::Plentiful {
            return;
        }
        let least = if self.block.capacity() == SHORT_BLOCK_BYTES { FIRST_BLOCK_BYTES } else { BLOCK_BYTES };
        let capacity = (2 * kept.len()).next_power_of_two().max(least);
        let spare = self.spare.take().filter(|spare| spare.capacity() == capacity);
        let spare = spare.and_then(|mut spare| spare.try_clear().then_some(spare));
        let mut block = spare.unwrap_or_else(|| Block::with_capacity(capacity));
        block.push(kept);
        self.carry_count(self.position - dropped);
        self.spare = Some(std::mem::replace(&mut self.block, block)).filter(|old| old.capacity() >= capacity);
        let searched = if self.has_known_line() { 0 } else { self.lines.scanned_to.saturating_sub(self.position) };
        self.position -= dropped;
        self.forget_lines();
        self.lines.scanned_to += searched;
    }

    /// Goes on in the empty block `fresh`, without the first `taken` pending bytes.
    /// Returns the old block, and the offset in it of those bytes.
    pub fn swap_block(&mut self, mut fresh: Block, taken: usize) -> (Block, usize) {
        fresh.push(&self.pending()[taken..]);
        self.carry_count(0);
        let old = (std::mem::replace(&mut self.block, fresh), std::mem::take(&mut self.position));
        self.progress = Progress::default();
        self.forget_lines();
        old
    }

    /// Makes `pieces` pending again, before the bytes that are now.
    pub fn put_back(&mut self, pieces: &[&[u8]]) {
        let mut block =
            Block::with_capacity(pieces.iter().map(|piece| piece.len()).sum::<usize>() + self.pending().len());
        for piece in pieces {
            block.push(piece);
        }
        self.swap_block(block, 0);
    }

    pub fn into_block(self) -> Block {
        self.block
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::rc::Rc;
    use std::sync::Arc;

    use proptest::prelude::*;

    use super::*;
    use crate::options::Standard;
    use crate::pattern::{Dialect, Matcher, Options, Pattern};
    use crate::text::Charset;

    /// Gives at most `.1` bytes for each read.
    struct Drip<'a>(&'a [u8], usize);

    impl Read for Drip<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let len = buffer.len().min(self.1);
            self.0.read(&mut buffer[..len])
        }
    }

    fn records(text: &str, separator: &Separator, read_size: usize) -> Vec<(String, String)> {
        let mut reader = Reader::new(Box::new(Drip(text.as_bytes(), read_size)));
        let mut found = Vec::new();
        loop {
            match reader.next(separator).unwrap() {
                Next::Record(Extent { start, end, next }) => {
                    let part = |range: Range<usize>| String::from_utf8(reader.text().bytes()[range].to_vec()).unwrap();
                    found.push((part(start..end), part(end..next)));
                }
                Next::NeedInput => {
                    reader.fill().unwrap();
                }
                Next::End => return found,
            }
        }
    }

    fn regex(source: &str) -> Separator {
        let pattern = Pattern::new(source.as_bytes(), Options::new(Dialect::Awk, Standard::Gnu, Charset::Bytes));
        Separator::regex(Rc::new(RefCell::new(Matcher::new(Arc::new(pattern.unwrap())))))
    }

    #[test]
    fn each_separator_gives_records_and_terminators() {
        let table: [(_, _, &[_]); 5] = [
            (Separator::Byte { byte: b'\n', strips_cr: true }, "a\r\n\nb", &[("a", "\r\n"), ("", "\n"), ("b", "")]),
            (Separator::Paragraph { strips_cr: false }, "\n\na\nb\n\n\nc\n", &[("a\nb", "\n\n\n"), ("c", "\n")]),
            (Separator::Paragraph { strips_cr: true }, "a\r\n\r\nb\r\n", &[("a", "\r\n\r\n"), ("b", "\r\n")]),
            (regex("^a|-+"), "ab--ac", &[("", "a"), ("b", "--"), ("ac", "")]),
            (
                Separator::Csv { delimiter: b',', is_strict: true },
                "\"a\n\"\"\",b\r\n5\" x\n",
                &[("\"a\n\"\"\",b", "\r\n"), ("5\" x", "\n")],
            ),
        ];
        for (separator, text, expected) in table {
            let found = records(text, &separator, 100);
            assert_eq!(found.iter().map(|(a, b)| (a.as_str(), b.as_str())).collect::<Vec<_>>(), expected);
        }
    }

    #[test]
    fn records_survive_a_change_of_block() {
        let lines: Vec<_> = (0..300).map(|n| "x".repeat(n * n * n % 9973 + usize::from(n == 150) * 400_000)).collect();
        let found = records(&lines.join("\n"), &Separator::Byte { byte: b'\n', strips_cr: false }, 50_000);
        assert!(found.iter().map(|(line, _)| line).eq(&lines));
    }

    proptest! {
        #[test]
        fn the_size_of_reads_changes_nothing(text in "[ab,\"\r\n]{0,40}", read_size in 1..5usize) {
            for separator in [
                Separator::Byte { byte: b'\n', strips_cr: true },
                Separator::Paragraph { strips_cr: true },
                Separator::Paragraph { strips_cr: false },
                Separator::Csv { delimiter: b',', is_strict: false },
                regex("a+|,\n"),
                regex("ab,"),
                regex("a\\>"),
                regex("\"[ab]*\"\n"),
            ] {
                prop_assert_eq!(records(&text, &separator, read_size), records(&text, &separator, 100));
            }
        }
    }
}
