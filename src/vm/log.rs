//! A worker's log of the updates that a chunk makes to the totals, for the main thread to [replay](super::replay).
//!
//! The worker does the costly part, the lookup: its copy of a total holds the number of a cell instead of a value.

use super::Vm;
use crate::bytecode::ArithOp;
use crate::bytecode::{Reg, Update};
use crate::error::{Error, Result};
use crate::value::{Key, Origin, Portable, Value};

/// A chunk that makes more updates than this is left to the main thread, which needs no log.
const MAX_ENTRIES: usize = 1 << 21;

/// An entry is the number of a cell. Alone, it adds 1. With this bit, it adds the next of the log's numbers.
pub const ADDS_NUMBER: u32 = 1 << 30;
/// With this bit, it takes the next of the log's updates, and the next value.
pub const TAKES_UPDATE: u32 = 1 << 31;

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
    pub(super) entries: Vec<u32>,
    pub(super) numbers: Vec<f64>,
    pub(super) updates: Vec<Update>,
    /// For each cell that the worker had not met before: which total it is in, and under how many keys.
    pub(super) new_cells: Vec<(usize, usize)>,
    /// The keys of new cells and the operands of updates, in the order of the entries.
    pub(super) values: Vec<Portable>,
}

impl Log {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn new_cell_count(&self) -> usize {
        self.new_cells.len()
    }

    pub(super) fn clear(&mut self) {
        self.entries.clear();
        self.numbers.clear();
        self.updates.clear();
        self.new_cells.clear();
        self.values.clear();
    }
}

pub struct Logger {
    pub log: Log,
    totals: Vec<Total>,
    cell_count: u32,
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

impl Vm<'_> {
    #[inline(always)]
    pub(super) fn defer(&mut self, update: Update, total: Reg, src: Reg) -> Result<()> {
        let cell = self.memory[total].as_integer_key().map_or_else(|| self.add_cell(total, None), Ok)?;
        self.log_update(cell as u32, update, src)
    }

    #[inline(never)]
    pub(super) fn defer_element(&mut self, update: Update, array: Reg, key: Reg, src: Reg) -> Result<()> {
        match self.existing_element(array, key).and_then(Value::as_integer_key) {
            Some(cell) => self.log_update(cell as u32, update, src),
            None => self.defer_any_element(update, array, key, src),
        }
    }

    #[inline(never)]
    fn defer_any_element(&mut self, update: Update, array: Reg, key: Reg, src: Reg) -> Result<()> {
        let key = self.key(key)?;
        let known = self.memory.array(array, &self.conversions)?.get(&key).and_then(Value::as_integer_key);
        let cell = known.map_or_else(|| self.add_cell(array, Some(&key)), Ok)?;
        self.log_any_update(cell as u32, update, src)
    }

    /// Gives the cell's number, with [`TAKES_UPDATE`] unless its total is numeric.
    #[inline(never)]
    fn add_cell(&mut self, base: Reg, last_key: Option<&Key>) -> Result<i64> {
        let logger = self.log.as_mut().filter(|logger| logger.cell_count < ADDS_NUMBER).ok_or_else(too_many_updates)?;
        let (root, keys) = self.memory.path(base.index() as u32);
        let total =
            logger.totals.iter().position(|total| total.reg.index() == root as usize).ok_or_else(changed_shape)?;
        logger.log.new_cells.push((total, keys.len() + usize::from(last_key.is_some())));
        for key in keys.into_iter().chain(last_key.map(|key| key.to_text(Origin::Program)).as_ref()) {
            logger.log.values.push(Portable::new(key)?);
        }
        let place = match last_key {
            Some(key) => self.memory.array_mut(base, &self.conversions)?.get_or_insert(key),
            None => &mut self.memory[base],
        };
        if !place.is_unset() {
            return Err(changed_shape());
        }
        let cell = logger.cell_count | if logger.totals[total].is_numeric { 0 } else { TAKES_UPDATE };
        *place = Key::position(cell as usize).into_numeric();
        logger.cell_count += 1;
        Ok(cell.into())
    }

    /// Logs an addition for which there is room without a call.
    #[inline(always)]
    fn log_update(&mut self, cell: u32, update: Update, src: Reg) -> Result<()> {
        if let (Update::Arith(ArithOp::Add), Some(number), Some(Logger { log, .. })) =
            (update, self.memory[src].as_number(), &mut self.log)
            && cell < TAKES_UPDATE
            && log.entries.len() < log.entries.capacity()
        {
            if number == 1.0 {
                log.entries.push(cell);
                return Ok(());
            } else if log.numbers.len() < log.numbers.capacity() {
                log.entries.push(cell | ADDS_NUMBER);
                log.numbers.push(number);
                return Ok(());
            }
        }
        self.log_any_update(cell, update, src)
    }

    #[inline(never)]
    fn log_any_update(&mut self, cell: u32, update: Update, src: Reg) -> Result<()> {
        // `min` and `max` look inside an array, which the replay does not.
        if self.memory[src].is_array()
            && update != Update::Push
            && self.log.as_ref().is_some_and(|logger| logger.totals.iter().any(|total| total.is_compared))
        {
            return Err(changed_shape());
        }
        let log = self
            .log
            .as_mut()
            .map(|logger| &mut logger.log)
            .filter(|log| log.len() < MAX_ENTRIES)
            .ok_or_else(too_many_updates)?;
        if update == Update::Arith(ArithOp::Add) && cell < TAKES_UPDATE {
            log.numbers.push(self.conversions.number(&self.memory[src])?);
            log.entries.push(cell | ADDS_NUMBER);
        } else if cell < TAKES_UPDATE && !matches!(update, Update::Arith(_)) {
            // A first value under `NR == 1`, which a chunk meets only if the program has moved `NR`.
            return Err(changed_shape());
        } else {
            log.values.push(Portable::new(&self.memory[src])?);
            log.updates.push(update);
            log.entries.push(cell | TAKES_UPDATE);
        }
        Ok(())
    }
}
