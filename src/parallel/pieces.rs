//! Cuts a plain file of lines into pieces that the workers read for themselves.
//!
//! Text then stays in the cache of one core. Reading into a block that another core has just used costs several times
//! as much.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, OnceLock};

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
    /// The start of the first line that is in no piece, and the counts there.
    next: u64,
    counts: Counts,
}

/// Whole lines, of which none is the last of the file.
pub struct Piece {
    file: Arc<File>,
    range: Range<u64>,
    /// The end of a line, if they must be counted.
    counted: Option<u8>,
    before: Counts,
    after: Counts,
}

impl Cutter {
    /// Takes over what the main VM has not yet used of its open file, if that is such a file.
    pub fn new(vm: &mut Vm, needs_counts: bool) -> Option<Self> {
        let (counts, reports_reads) = (vm.record_counts(), vm.settings().reading.on_read.is_some());
        let (reader, &Separator::Byte { byte: line_end, .. }, traits) = vm.open_input() else { return None };
        let file = traits.plain_file().filter(|_| !reports_reads && !reader.has_ended())?.clone();
        // Otherwise some of what has been read waits in a decoder.
        let position = (&*file).stream_position().ok().filter(|&position| position == reader.bytes_read())?;
        let pending = reader.pending().len();
        reader.swap_block(Block::with_capacity(0), pending);
        Some(Self { file, line_end, needs_counts, next: position - pending as u64, counts: Arc::new(counts.into()) })
    }

    /// The lines that start in the next `bytes`. With `None`, the rest is for the main VM, and so is any error in it.
    pub fn cut(&mut self, bytes: usize) -> Option<Piece> {
        let (mut probe, mut at) = ([0; PROBE_BYTES], self.next + bytes as u64 - 1);
        let end = loop {
            // The last byte only shows that the file goes on.
            let len = self.file.read_at(&mut probe, at).ok()?.checked_sub(1).filter(|&len| len > 0)?;
            match memchr::memchr(self.line_end, &probe[..len]) {
                Some(found) => break at + found as u64 + 1,
                None => at += len as u64,
            }
        };
        Some(Piece {
            file: self.file.clone(),
            range: std::mem::replace(&mut self.next, end)..end,
            counted: self.needs_counts.then_some(self.line_end),
            before: std::mem::take(&mut self.counts),
            after: self.counts.clone(),
        })
    }

    /// Takes back `piece` and all after it.
    pub fn undo(&mut self, piece: &Piece) {
        self.next = self.next.min(piece.range.start);
    }

    /// Lets the main VM read on from the first line that is in no piece.
    pub fn finish(self) -> io::Result<()> {
        (&*self.file).seek(SeekFrom::Start(self.next)).map(drop)
    }
}

impl Piece {
    /// The text, in `spare` if that will do, and the counts before it. Later pieces wait until this has been called.
    pub fn read(&self, spare: Option<Block>) -> Option<(Block, [f64; 2])> {
        let len = (self.range.end - self.range.start) as usize;
        let spare = spare.filter(|spare| (len..4 * len).contains(&spare.capacity()));
        let spare = spare.and_then(|mut spare| spare.try_clear().then_some(spare));
        let mut block = spare.unwrap_or_else(|| Block::with_capacity(len + len / 8));
        let mut source = Positioned { file: &self.file, at: self.range.start }.take(len as u64);
        while block.bytes().len() < len && matches!(block.fill_from(&mut source), Ok(1..)) {}

        let before = self.counted.map_or([0.0; 2], |line_end| {
            let lines = memchr::memchr_iter(line_end, block.bytes()).count() as f64;
            let before = *self.before.wait();
            self.after.get_or_init(|| before.map(|count| count + lines));
            before
        });
        (block.bytes().len() == len).then_some((block, before))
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
