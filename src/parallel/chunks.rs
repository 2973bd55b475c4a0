//! Cuts the rest of a file into chunks of whole records for the workers, and takes in their results in order.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::pieces::{Cutter, Piece};
use super::pool::{Pool, with_pool};
use super::replay::Merger;
use super::sharing::{merger, snapshot, take_changes};
use super::worker::Changes;
use super::{WorkerSetup, worker_settings};
use crate::error::{Error, Result};
use crate::value::{Block, SoleBlock};
use crate::vm::Vm;

/// More than one reader can keep busy.
const MOST_THREADS: usize = 64;
/// Chunks in flight for each thread, which bounds memory behind a slow reader of the output.
const CHUNKS_PER_THREAD: usize = 4;
/// A pipe that takes longer than this to fill a chunk is answered record by record instead.
const PATIENCE: Duration = Duration::from_millis(50);
/// The most input that the main VM then takes alone before the workers are tried again.
const LONGEST_REST: u64 = 16 << 20;
/// Input for each element that a worker must copy, below which the copying is not worth it.
const BYTES_PER_WEIGHT: u64 = 256;
/// With more cells than this, of which most updates make another, merging costs more than the workers save.
/// If every update makes one, a tenth as many tell.
const MANY_CELLS: usize = 100_000;

/// Whole records, of which none is the last of the file.
enum Chunk {
    /// With `NR` and `FNR` before them.
    Read {
        block: SoleBlock,
        range: Range<usize>,
        counts: [f64; 2],
    },
    Unread(Piece),
}

/// A chunk goes out with earlier changes, whose buffers are used again.
type ChunkPool<'p> = Pool<'p, (Chunk, Changes), (Chunk, Option<Changes>)>;

/// Why the main VM takes over again.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stop {
    /// The input has slowed down, and may speed up.
    Slow,
    /// The rest of the file is for the main VM.
    Done,
}

struct Scheduler<'d, 'v> {
    setup: &'d WorkerSetup<'d>,
    vm: &'d mut Vm<'v>,
    merger: Merger,
    cutter: Option<Cutter>,
    threads: usize,
    /// `NR` and `FNR` before the next chunk.
    counts: [f64; 2],
    spare_blocks: Vec<Block>,
    spare_changes: Vec<Changes>,
    /// The pending bytes at which to try to cut a chunk. This doubles while one record fills them all.
    least_pending: usize,
    last_submitted: Instant,
    stop: Option<Stop>,
}

/// The size of the open file, if that is the size of its text.
fn text_size(vm: &mut Vm) -> Option<u64> {
    let traits = vm.input.open_input().2;
    traits.size.filter(|_| !traits.form.is_compressed())
}

/// Whether the rest of the open file may be worth sharing.
pub fn has_enough_left(vm: &mut Vm) -> bool {
    let least_size = 3 * vm.settings().pause_after.unwrap_or(0);
    let (_, separator, traits) = vm.input.open_input();
    separator.allows_chunks() && traits.is_file_descriptor() && text_size(vm).is_none_or(|size| size >= least_size)
}

/// Works through as much of the open file as suits the workers, while the main VM is paused between two records.
pub fn share_out(setup: &WorkerSetup, vm: &mut Vm) -> Result<()> {
    let ([nr, fnr], bytes_read, size) = (vm.core.record_counts(), vm.input.bytes_read(), text_size(vm));
    let is_in_first_file = setup.division.leaves_out_first_file && nr == fnr;
    let Some(snapshot) = (!is_in_first_file).then(|| snapshot(vm, setup.division)).flatten() else { return Ok(()) };
    let needed = BYTES_PER_WEIGHT * snapshot.weight.saturating_sub(1000) as u64;
    let threads = setup
        .threads
        .min(MOST_THREADS)
        .min((size.unwrap_or(bytes_read) / needed.max(1)).try_into().unwrap_or(usize::MAX));
    if threads < 2 {
        vm.input.pause_again_after(2 * needed);
        return Ok(());
    }

    let (settings, called_off) = worker_settings(vm);
    let start = || {
        let (mut worker, mut own_block, called_off) = (setup.worker(&settings, &snapshot), None, &called_off);
        move |(chunk, spare)| {
            let run = |block, start, counts| match worker.as_mut().filter(|_| !called_off.load(Ordering::Relaxed)) {
                Some(able) => able.run_chunk(block, start, counts, spare),
                None => (block, None),
            };
            let (chunk, changes) = match chunk {
                Chunk::Read { block, range, counts } => {
                    let (block, changes) = run(block.into_part(range.end), range.start, counts);
                    (Chunk::Read { block: block.into_sole(), range, counts }, changes)
                }
                Chunk::Unread(piece) => {
                    let changes;
                    (own_block, changes) =
                        piece.read(own_block.take()).map(|(block, counts)| run(block, 0, counts)).unzip();
                    (Chunk::Unread(piece), changes.flatten())
                }
            };
            called_off.fetch_or(changes.is_none(), Ordering::Relaxed);
            (chunk, changes)
        }
    };
    let cutter = Cutter::new(vm, setup.division.needs_counts);
    let merger = merger(vm, setup.division, threads);
    let (spare_blocks, spare_changes) = Default::default();
    let mut scheduler = Scheduler {
        setup,
        vm,
        merger,
        cutter,
        threads,
        counts: [nr, fnr],
        spare_blocks,
        spare_changes,
        least_pending: setup.chunk_bytes,
        last_submitted: Instant::now(),
        stop: None,
    };
    let result = with_pool(threads, start, |pool| {
        scheduler.run(pool, &called_off).inspect_err(|_| called_off.store(true, Ordering::Relaxed))
    });
    let Scheduler { merger, cutter, stop, .. } = scheduler;
    merger.settle(&mut vm.core);
    let handed_back = cutter.map_or(Ok(()), |cutter| cutter.finish(vm.input.open_input().0));
    handed_back.map_err(|cause| Error::io("cannot read on in the input", &cause))?;
    if stop == Some(Stop::Slow) {
        vm.input.pause_again_after(bytes_read.min(LONGEST_REST));
    }
    result
}

impl Scheduler<'_, '_> {
    fn run(&mut self, pool: &mut ChunkPool, called_off: &AtomicBool) -> Result<()> {
        // The present block cannot leave this thread, since the record is a slice of it.
        self.swap_block(0);
        loop {
            while self.stop.is_none() && pool.outstanding() < CHUNKS_PER_THREAD * self.threads && self.read_more(pool) {
            }
            let Some((worker, (chunk, changes))) = pool.collect() else { return Ok(()) };
            if changes.map_or(Ok(false), |changes| self.take_in(worker, changes))? {
                if let Chunk::Read { block, .. } = chunk {
                    self.spare_blocks.push(block.into_part(0));
                }
                continue;
            }
            called_off.store(true, Ordering::Relaxed);
            let later = std::iter::from_fn(|| pool.collect().map(|(_, (chunk, _))| chunk));
            self.take_back(&[chunk].into_iter().chain(later).collect::<Vec<_>>());
        }
    }

    /// Leaves the chunks, and the rest of the file, to the main VM.
    fn take_back(&mut self, chunks: &[Chunk]) {
        let mut texts = Vec::new();
        for chunk in chunks {
            match chunk {
                Chunk::Read { block, range, .. } => texts.push(&block.bytes()[range.clone()]),
                Chunk::Unread(piece) => self.cutter.iter_mut().for_each(|cutter| cutter.undo(piece)),
            }
        }
        self.vm.input.open_input().0.put_back(&texts);
        self.stop = Some(Stop::Done);
    }

    fn submit(&mut self, chunk: Chunk, pool: &mut ChunkPool) {
        pool.submit((chunk, self.spare_changes.pop().unwrap_or_default()));
    }

    /// Reads once and submits a chunk if there is one. Says false if that would mean waiting.
    fn read_more(&mut self, pool: &mut ChunkPool) -> bool {
        if let Some(cutter) = &mut self.cutter {
            match cutter.cut(self.setup.chunk_bytes) {
                Some(piece) => self.submit(Chunk::Unread(piece), pool),
                None => self.stop = Some(Stop::Done),
            }
            return true;
        }
        let (reader, _, traits) = self.vm.input.open_input();
        let is_idle = pool.outstanding() == 0;
        if !traits.is_ready_within(if is_idle {
            PATIENCE.saturating_sub(self.last_submitted.elapsed())
        } else {
            Duration::ZERO
        }) {
            self.stop = is_idle.then_some(Stop::Slow);
            return false;
        }
        // An error is left for the main VM to meet, after the records before it.
        if !reader.fill_ahead() {
            self.stop = Some(Stop::Done);
        } else if reader.pending().len() >= self.least_pending {
            self.cut_chunk(pool);
        }
        true
    }

    fn cut_chunk(&mut self, pool: &mut ChunkPool) {
        let (reader, separator, _) = self.vm.input.open_input();
        let (len, records) = separator.all_but_last(reader.pending(), self.setup.division.needs_counts);
        self.least_pending = if len == 0 { 2 * reader.pending().len() } else { self.setup.chunk_bytes };
        if len == 0 {
            return;
        }
        let (block, start) = self.swap_block(len);
        self.submit(Chunk::Read { block: block.into_sole(), range: start..start + len, counts: self.counts }, pool);
        self.counts = self.counts.map(|count| count + records as f64);
        self.last_submitted = Instant::now();
    }

    /// Gives the reader another block, without the first `taken` pending bytes. Returns the old one and their offset.
    fn swap_block(&mut self, taken: usize) -> (Block, usize) {
        let reader = self.vm.input.open_input().0;
        let capacity = self.setup.chunk_bytes.max(2 * (reader.pending().len() - taken)) + 1;
        let spare = self.spare_blocks.pop().filter(|spare| spare.capacity() >= capacity);
        reader.swap_block(spare.unwrap_or_else(|| Block::with_capacity(capacity)), taken)
    }

    fn take_in(&mut self, worker: usize, mut changes: Changes) -> Result<bool> {
        let (cells, new_cells, updates) = (self.merger.cell_count(), changes.log.new_cell_count(), changes.log.len());
        if (cells > MANY_CELLS && 3 * new_cells > updates) || (cells > MANY_CELLS / 10 && new_cells >= updates.max(1)) {
            self.stop = Some(Stop::Done);
        }
        if !take_changes(self.vm, &mut changes, worker, &mut self.merger)? {
            return Ok(false);
        }
        self.spare_changes.push(changes);
        self.last_submitted = Instant::now();
        Ok(true)
    }
}
