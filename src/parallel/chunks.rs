//! Cuts the rest of a file into chunks of whole records for the workers, and takes in their results in order.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::changes::Changes;
use super::combining::Ways;
use super::intake::{Intake, Taken};
use super::pieces::{Cutter, Passed, Piece};
use super::pool::{Pool, with_pool};
use super::sharing::Snapshot;
use super::{WorkerSetup, worker_settings};
use crate::error::{Error, Result};
use crate::value::{Block, Portable, SoleBlock};
use crate::vm::{Settings, Vm};

/// Chunks in flight for each thread, which bounds memory behind a slow reader of the output.
const CHUNKS_PER_THREAD: usize = 4;
/// Chunks shrink to no less than this part of their full size, to keep their changes below twice that size.
const SMALLEST_PART: usize = 16;
/// A pipe that takes longer than this to fill a chunk is answered record by record instead.
const PATIENCE: Duration = Duration::from_millis(50);
/// With more cells than this for each worker, of which most updates make another, merging costs more than the workers
/// save. If every update makes one, a tenth as many tell.
const MANY_CELLS: usize = 50_000;
/// How far the main VM may fall behind with the records that are left to it, besides the chunks in flight.
const SMALL_DEBT: usize = 2000;

/// Whole records, of which none is the last of the file.
enum Chunk {
    /// With `NR` and `FNR` before them.
    Read { block: SoleBlock, range: Range<usize>, counts: [f64; 2] },
    /// It comes back with its text if the main VM may have to run some of that.
    Unread(Piece, Option<SoleBlock>),
}

/// A chunk goes out with earlier changes, whose buffers are used again.
type ChunkPool<'p> = Pool<'p, (Chunk, Changes), (Chunk, Option<Changes>)>;

/// Why the main VM takes over again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    /// The input has slowed down, and may speed up.
    Slow,
    /// These records have not suited the workers, and later ones may.
    Failed,
    /// The rest of the file is for the main VM.
    Done,
    Exited,
}

pub struct Workers<'w, 'a> {
    pub setup: &'w WorkerSetup<'a>,
    pub snapshot: &'w Snapshot,
    pub ways: &'w Ways<'w>,
    pub threads: usize,
}

/// What the main thread tells the workers between chunks.
struct Board<'b> {
    called_off: &'b AtomicBool,
    /// The carried variables as they last were.
    guess: Mutex<Vec<Portable>>,
    /// The blocks that each worker has lent. They go back to it, in whose cache they are.
    blocks: Vec<Mutex<Vec<SoleBlock>>>,
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Scheduler<'s, 'i, 'a> {
    workers: &'s Workers<'s, 'a>,
    board: &'s Board<'s>,
    vm: &'s mut Vm<'a>,
    intake: &'s mut Intake<'i>,
    cutter: Option<Cutter>,
    /// `NR` and `FNR` before the next chunk.
    counts: [f64; 2],
    chunk_bytes: usize,
    spare_blocks: Vec<Block>,
    spare_changes: Vec<Changes>,
    /// The pending bytes at which to try to cut a chunk. This doubles while one record fills them all.
    least_pending: usize,
    last_submitted: Instant,
    /// By how much the records that the main VM has lately run itself exceed half of all.
    debt: usize,
    /// The end of a chunk that has been taken in only in part.
    leftover: Vec<u8>,
    stop: Option<Stop>,
}

impl<'a> Workers<'_, 'a> {
    pub fn run(&self, vm: &mut Vm<'a>, intake: &mut Intake, passed: &mut Passed) -> Result<Stop> {
        let (settings, called_off) = worker_settings(vm);
        let guess = intake.checker.as_ref().map_or(Some(Vec::new()), |checker| checker.carried_values(&vm.core));
        let Some(guess) = guess.map(Mutex::new) else { return Ok(Stop::Failed) };
        let board =
            &Board { called_off: &called_off, guess, blocks: (0..self.threads).map(|_| Mutex::default()).collect() };
        let (spare_blocks, spare_changes, leftover) = Default::default();
        let chunk_bytes =
            self.setup.chunk_bytes.div_ceil(if self.setup.division.writes_files { SMALLEST_PART } else { 1 });
        let mut scheduler = Scheduler {
            workers: self,
            board,
            cutter: Cutter::new(vm, self.setup.division.needs_counts, passed),
            counts: vm.core.record_counts(),
            vm,
            intake,
            chunk_bytes,
            spare_blocks,
            spare_changes,
            least_pending: chunk_bytes,
            last_submitted: Instant::now(),
            debt: 0,
            leftover,
            stop: None,
        };
        let result = with_pool(
            self.threads,
            |number| self.start(&settings, board, number),
            |pool| scheduler.run(pool).inspect_err(|_| called_off.store(true, Ordering::Relaxed)),
        );
        let Scheduler { cutter, leftover, stop, .. } = scheduler;
        let reader = vm.input.open_input().0;
        if let Some(cutter) = cutter {
            *passed = cutter.finish(reader).map_err(|cause| Error::io("cannot read on in the input", &cause))?;
        }
        if !leftover.is_empty() {
            reader.put_back(&[&leftover]);
        }
        result.map(|()| stop.unwrap_or(Stop::Done))
    }

    fn start(
        &self,
        settings: &Settings,
        board: &Board,
        number: usize,
    ) -> impl FnMut((Chunk, Changes)) -> (Chunk, Option<Changes>) {
        let (mut worker, mut own_block) = (self.setup.worker(settings, self.snapshot, self.ways, number), None);
        move |(chunk, spare)| {
            let run = |block, start, counts| match worker.as_mut().filter(|_| !board.called_off.load(Ordering::Relaxed))
            {
                Some(able) => {
                    let guess = lock(&board.guess).clone();
                    able.run_chunk((block, start), counts, &guess, spare)
                }
                None => (block, None),
            };
            let (chunk, changes) = match chunk {
                Chunk::Read { block, range, counts } => {
                    let (block, changes) = run(block.into_part(range.end), range.start, counts);
                    (Chunk::Read { block: block.into_sole(), range, counts }, changes)
                }
                Chunk::Unread(piece, _) => {
                    let spare = own_block.take().or_else(|| Some(lock(&board.blocks[number]).pop()?.into_part(0)));
                    let changes;
                    (own_block, changes) = piece.read(spare).map(|(block, counts)| run(block, 0, counts)).unzip();
                    let lent = own_block.take_if(|_| self.setup.division.is_checked()).map(Block::into_sole);
                    (Chunk::Unread(piece, lent), changes.flatten())
                }
            };
            board.called_off.fetch_or(changes.is_none(), Ordering::Relaxed);
            (chunk, changes)
        }
    }
}

impl Chunk {
    fn len(&self) -> usize {
        match self {
            Self::Read { range, .. } => range.len(),
            Self::Unread(piece, _) => piece.len(),
        }
    }

    /// Its block up to its end, if that is at hand.
    fn block(&self) -> &[u8] {
        match self {
            Self::Read { block, range, .. } => &block.bytes()[..range.end],
            Self::Unread(_, block) => block.as_ref().map_or(&[], SoleBlock::bytes),
        }
    }
}

impl Scheduler<'_, '_, '_> {
    fn run(&mut self, pool: &mut ChunkPool) -> Result<()> {
        // The present block cannot leave this thread, since the record is a slice of it.
        self.swap_block(0);
        loop {
            while self.stop.is_none()
                && pool.outstanding() < CHUNKS_PER_THREAD * self.workers.threads
                && self.read_more(pool)
            {}
            let Some((worker, (chunk, mut changes))) = pool.collect() else { return Ok(()) };
            let taken = changes.as_mut().map_or(Ok(Taken::Nothing), |changes| self.take_in(worker, &chunk, changes))?;
            let mut dropped = Vec::new();
            match taken {
                Taken::All => {
                    self.recycle(worker, chunk, changes);
                    continue;
                }
                Taken::Nothing => dropped.push((worker, (chunk, changes))),
                Taken::UpTo(end) | Taken::UpToExit(end) => self.leftover = chunk.block()[end..].to_vec(),
            }
            self.board.called_off.store(true, Ordering::Relaxed);
            dropped.extend(std::iter::from_fn(|| pool.collect()));
            self.take_back(&dropped);
            self.stop = Some(if matches!(taken, Taken::UpToExit(_)) { Stop::Exited } else { Stop::Failed });
        }
    }

    fn recycle(&mut self, worker: usize, chunk: Chunk, mut changes: Option<Changes>) {
        match chunk {
            Chunk::Read { block, .. } => self.spare_blocks.push(block.into_part(0)),
            Chunk::Unread(_, block) => lock(&self.board.blocks[worker]).extend(block),
        }
        changes.iter_mut().for_each(Changes::clear);
        self.spare_changes.extend(changes);
    }

    /// Leaves the chunks to the main VM.
    fn take_back(&mut self, dropped: &[(usize, (Chunk, Option<Changes>))]) {
        let mut texts = Vec::new();
        for (worker, (chunk, changes)) in dropped {
            changes.iter().for_each(|changes| self.workers.ways.take_back(*worker, &changes.tapes));
            match chunk {
                Chunk::Read { block, range, .. } => texts.push(&block.bytes()[range.clone()]),
                Chunk::Unread(piece, _) => self.cutter.iter_mut().for_each(|cutter| cutter.undo(piece)),
            }
        }
        self.vm.input.open_input().0.put_back(&texts);
    }

    fn submit(&mut self, chunk: Chunk, pool: &mut ChunkPool) {
        pool.submit((chunk, self.spare_changes.pop().unwrap_or_default()));
    }

    /// Reads once and submits a chunk if there is one. Says false if that would mean waiting.
    fn read_more(&mut self, pool: &mut ChunkPool) -> bool {
        if let Some(cutter) = &mut self.cutter {
            match cutter.cut(self.chunk_bytes) {
                Some(piece) => self.submit(Chunk::Unread(piece, None), pool),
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
        let (len, records) = self.vm.input.all_but_last(self.workers.setup.division.needs_counts);
        self.least_pending = if len == 0 { 2 * self.vm.input.reader.pending().len() } else { self.chunk_bytes };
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
        let capacity = self.chunk_bytes.max(2 * (reader.pending().len() - taken)) + 1;
        let spare = self.spare_blocks.pop().filter(|spare| (capacity..=2 * capacity).contains(&spare.capacity()));
        reader.swap_block(spare.unwrap_or_else(|| Block::with_capacity(capacity)), taken)
    }

    fn take_in(&mut self, worker: usize, chunk: &Chunk, changes: &mut Changes) -> Result<Taken> {
        let full = self.workers.setup.chunk_bytes;
        let fitting =
            (2 * full as u64 * chunk.len() as u64 / changes.byte_count().max(1) as u64).min(full as u64) as usize;
        self.chunk_bytes = full.min(fitting.next_power_of_two()).max(full.div_ceil(SMALLEST_PART));
        let (new_cells, updates) =
            (changes.tapes.iter().map(|tape| tape.new_cells).sum::<usize>(), changes.update_count);
        let cells = self.intake.merger.cell_count / self.workers.threads;
        if (cells > MANY_CELLS && 3 * new_cells > updates) || (cells > MANY_CELLS / 10 && new_cells >= updates.max(1)) {
            self.stop = Some(Stop::Done);
        }

        let first = self.vm.core.record_counts()[1];
        let taken = self.intake.take(self.vm, changes, worker, chunk.block())?;
        self.last_submitted = Instant::now();
        let Some(checker) = self.intake.checker.as_ref().filter(|_| taken == Taken::All) else { return Ok(taken) };
        let records = (self.vm.core.record_counts()[1] - first) as usize;
        self.debt = (self.debt + std::mem::take(&mut self.intake.own_work)).saturating_sub(records / 2);
        let may_go_on = self.debt <= SMALL_DEBT + CHUNKS_PER_THREAD * self.workers.threads * records;
        match checker.carried_values(&self.vm.core).filter(|_| may_go_on) {
            Some(guess) => *lock(&self.board.guess) = guess,
            None => return Ok(Taken::UpTo(chunk.block().len())),
        }
        Ok(taken)
    }
}
