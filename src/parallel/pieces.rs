//! Cuts a plain file of lines into pieces that the workers read for themselves.
//!
//! Text then stays in the cache of one core. Reading into a block that another core has just used costs several times
//! as much.
//!
//! The file may be emptied or rewritten meanwhile. So each cut keeps the text that it saw next: a piece that no longer
//! starts with that fails, and the main VM goes on from it, as if it had read so far itself.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::mem;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, OnceLock, Weak};

use crate::io::reader::Reader;
use crate::io::separator::Separator;
use crate::value::Block;
use crate::vm::Vm;

/// What is read at a time to find the end of a line.
const PROBE_BYTES: usize = 1024;

/// `NR` and `FNR` at a place in the file, known once the piece before it has been read.
type Counts = Arc<OnceLock<[f64; 2]>>;

pub struct Cutter {
    file: Arc<File>,
    line_end: u8,
    needs_counts: bool,
    /// The start of the first line that is in no piece, what has been seen of that line, and the counts there.
    next: u64,
    head: Vec<u8>,
    counts: Counts,
}

/// Whole lines, of which none is the last of the file.
pub struct Piece {
    file: Arc<File>,
    range: Range<u64>,
    head: Vec<u8>,
    line_end: u8,
    needs_counts: bool,
    before: Counts,
    after: Counts,
}

/// How much of a file has gone to workers, and not through the main VM's reader.
#[derive(Default)]
pub struct Passed {
    file: Weak<File>,
    bytes: u64,
}

impl Passed {
    fn of(&self, file: &Arc<File>) -> u64 {
        if self.file.as_ptr() == Arc::as_ptr(file) { self.bytes } else { 0 }
    }
}

impl Cutter {
    /// Takes over what the main VM has not yet used of its open file, if that is such a file.
    pub fn new(vm: &mut Vm, needs_counts: bool, passed: &Passed) -> Option<Self> {
        // Not every line is a record there.
        (!vm.input.is_sifted()).then_some(())?;
        let (counts, reports_reads) = (vm.core.record_counts(), vm.settings().reading.on_read.is_some());
        let (reader, &Separator::Byte { byte: line_end, .. }, traits) = vm.input.open_input() else { return None };
        let file = traits.plain_file().filter(|_| !reports_reads && !reader.has_ended())?.clone();
        // Otherwise some of what has been read waits in a decoder.
        let position =
            (&*file).stream_position().ok().filter(|&position| position == reader.bytes_read() + passed.of(&file))?;
        let head = reader.pending().to_vec();
        reader.swap_block(Block::with_capacity(0), head.len());
        let next = position - head.len() as u64;
        Some(Self { file, line_end, needs_counts, next, head, counts: Arc::new(counts.into()) })
    }

    /// The lines that start in the next `bytes`. With `None`, the rest is for the main VM, and so is any error in it.
    pub fn cut(&mut self, bytes: usize) -> Option<Piece> {
        let (mut probe, mut at) = ([0; PROBE_BYTES], self.next + bytes as u64 - 1);
        let (end, seen) = loop {
            // The last byte only shows that the file goes on.
            let len = self.file.read_at(&mut probe, at).ok()?.checked_sub(1).filter(|&len| len > 0)?;
            match memchr::memchr(self.line_end, &probe[..len]) {
                Some(found) => break (at + found as u64 + 1, &probe[found + 1..=len]),
                None => at += len as u64,
            }
        };
        let head = seen.split_inclusive(|&byte| byte == self.line_end).next()?.to_vec();
        Some(Piece {
            file: self.file.clone(),
            range: mem::replace(&mut self.next, end)..end,
            head: mem::replace(&mut self.head, head),
            line_end: self.line_end,
            needs_counts: self.needs_counts,
            before: mem::take(&mut self.counts),
            after: self.counts.clone(),
        })
    }

    /// Takes back `piece` and all after it.
    pub fn undo(&mut self, piece: &Piece) {
        if piece.range.start < self.next {
            (self.next, self.head) = (piece.range.start, piece.head.clone());
        }
    }

    /// Lets the main VM read on from the first line that is in no piece.
    pub fn finish(self, reader: &mut Reader) -> io::Result<Passed> {
        reader.put_back(&[&self.head]);
        let position = (&*self.file).seek(SeekFrom::Start(self.next + self.head.len() as u64))?;
        Ok(Passed { file: Arc::downgrade(&self.file), bytes: position.saturating_sub(reader.bytes_read()) })
    }
}

impl Piece {
    pub fn len(&self) -> usize {
        (self.range.end - self.range.start) as usize
    }

    /// The text, in `spare` if that will do, and the counts before it. Later pieces wait until this has been called.
    pub fn read(&self, spare: Option<Block>) -> Option<(Block, [f64; 2])> {
        let len = self.len();
        let spare = spare.filter(|spare| (len..16 * len).contains(&spare.capacity()));
        let spare = spare.and_then(|mut spare| spare.try_clear().then_some(spare));
        let mut block = spare.unwrap_or_else(|| Block::with_capacity(len + len / 8));
        let mut source = Positioned { file: &self.file, at: self.range.start }.take(len as u64);
        while block.bytes().len() < len && matches!(block.fill_from(&mut source), Ok(1..)) {}

        let text = block.bytes();
        let before = self.needs_counts.then(|| {
            let lines = memchr::memchr_iter(self.line_end, text).count() as f64;
            let before = *self.before.wait();
            self.after.get_or_init(|| before.map(|count| count + lines));
            before
        });
        let is_as_cut = text.len() == len && text.starts_with(&self.head) && text.ends_with(&[self.line_end]);
        is_as_cut.then_some((block, before.unwrap_or_default()))
    }
}

/// Reads from a place of its own, and leaves the file's alone.
struct Positioned<'f> {
    file: &'f File,
    at: u64,
}

impl Read for Positioned<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read_at(buffer, self.at).inspect(|&count| self.at += count as u64)
    }
}
