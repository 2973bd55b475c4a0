//! A worker's log of the updates that a chunk makes to the totals, for the main thread to [replay](super::replay).
//!
//! The worker does the costly part, the lookup: its copy of a total holds the number of a cell instead of a value.

use std::cell::RefCell;

use crate::bytecode::{ArithOp, Reg, Update};
use crate::error::{Error, Result};
use crate::value::{Key, Origin, Portable};
use crate::vm::Core;
use crate::vm::deferred::{DeferHook, Entry, Tape};

/// A chunk that makes more updates than this is left to the main thread, which needs no log.
const MAX_ENTRIES: usize = 1 << 21;

/// A variable that the rules only update.
#[derive(Clone, Copy)]
pub struct Total {
    pub reg: Reg,
    /// Every update of it is arithmetic.
    pub is_numeric: bool,
    /// It is a minimum or a maximum.
    pub is_compared: bool,
}

/// The updates of one chunk.
#[derive(Default)]
pub struct Log {
    pub(super) tape: Tape,
    /// One for each general entry.
    pub(super) updates: Vec<Update>,
    /// For each cell that the worker had not met before: which total it is in, and under how many keys.
    pub(super) new_cells: Vec<(usize, usize)>,
    /// The keys of new cells and the operands of updates, in the order of the entries.
    pub(super) values: Vec<Portable>,
}

impl Log {
    pub fn len(&self) -> usize {
        self.tape.entries.len()
    }

    pub fn new_cell_count(&self) -> usize {
        self.new_cells.len()
    }

    pub(super) fn clear(&mut self) {
        self.tape.entries.clear();
        self.tape.numbers.clear();
        self.updates.clear();
        self.new_cells.clear();
        self.values.clear();
    }
}

pub struct Logger {
    /// The VM has its tape during a run.
    pub log: Log,
    totals: Vec<Total>,
    cell_count: usize,
}

impl Logger {
    pub fn new(totals: Vec<Total>) -> Self {
        Self { log: Log::default(), totals, cell_count: 0 }
    }
}

#[cold]
pub fn changed_shape() -> Error {
    Error::runtime("a total is used both as an array and as a single value")
}

#[cold]
fn too_many_updates() -> Error {
    Error::limit("too many updates to log")
}

impl DeferHook for RefCell<Logger> {
    /// The entry is a general one unless its total is numeric.
    fn add_cell(&self, core: &mut Core, base: Reg, last_key: Option<&Key>) -> Result<Entry> {
        let logger = &mut *self.borrow_mut();
        let cell = Entry::new(logger.cell_count).ok_or_else(too_many_updates)?;
        let (root, keys) = core.memory.path(base.index() as u32);
        let total =
            logger.totals.iter().position(|total| total.reg.index() == root as usize).ok_or_else(changed_shape)?;
        logger.log.new_cells.push((total, keys.len() + usize::from(last_key.is_some())));
        for key in keys.into_iter().chain(last_key.map(|key| key.to_text(Origin::Program)).as_ref()) {
            logger.log.values.push(Portable::new(key)?);
        }
        let place = match last_key {
            Some(key) => core.memory.array_mut(base, &core.conversions)?.get_or_insert(key),
            None => &mut core.memory[base],
        };
        if !place.is_unset() {
            return Err(changed_shape());
        }
        let cell = if logger.totals[total].is_numeric { cell } else { cell.as_general() };
        *place = cell.to_value();
        logger.cell_count += 1;
        Ok(cell)
    }

    fn note(&self, core: &Core, tape: &mut Tape, cell: Entry, update: Update, src: Reg) -> Result<()> {
        let Logger { log, totals, .. } = &mut *self.borrow_mut();
        // `min` and `max` look inside an array, which the replay does not.
        if core.memory[src].is_array() && update != Update::Push && totals.iter().any(|total| total.is_compared) {
            return Err(changed_shape());
        }
        if tape.entries.len() >= MAX_ENTRIES {
            return Err(too_many_updates());
        }
        if update == Update::Arith(ArithOp::Add) && !cell.is_general() {
            tape.numbers.push(core.number(src)?);
            tape.entries.push(cell.with_number());
        } else if !cell.is_general() && !matches!(update, Update::Arith(_)) {
            // A first value under `NR == 1`, which a chunk meets only if the program has moved `NR`.
            return Err(changed_shape());
        } else {
            log.values.push(Portable::new(&core.memory[src])?);
            log.updates.push(update);
            tape.entries.push(cell.as_general());
        }
        Ok(())
    }
}
