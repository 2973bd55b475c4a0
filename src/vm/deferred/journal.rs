//! A worker's side of one total: it does the costly part, the lookup of each key, and logs the update on a [`Tape`].

use super::tape::{Entry, Tape};
use crate::bytecode::{ArithOp, Reg, Update};
use crate::error::{Error, Result};
use crate::value::{Key, Portable, ShortKey, Table, Value};
use crate::vm::Core;

/// A chunk that updates a total more often than this is left to the main thread, which needs no log.
const MOST_ENTRIES: usize = 1 << 21;
/// A table with more keys has outgrown the cache, so additions to it wait in a batch while their memory is fetched.
const MANY_KEYS: usize = 4 << 10;
const BATCH_LEN: usize = 64;

struct Addition {
    key: ShortKey,
    hash: u32,
    number: f64,
}

pub struct Journal {
    pub(super) tape: Tape,
    /// `min` and `max` look inside an array, which the main thread's replay does not.
    refuses_arrays: bool,
    cell_count: usize,
    /// For a total with one subscript. The position of a key is its cell.
    table: Table,
    batch: Vec<Addition>,
}

#[cold]
pub fn changed_shape() -> Error {
    Error::runtime("a total is used both as an array and as a single value")
}

impl Journal {
    pub fn new(refuses_arrays: bool) -> Self {
        let (tape, cell_count, table, batch) = Default::default();
        Self { tape, refuses_arrays, cell_count, table, batch }
    }

    /// The number of updates in this chunk.
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.tape.entries.len() + self.batch.len()
    }

    #[inline(always)]
    pub(super) fn has_room(&self) -> bool {
        self.tape.entries.len() < MOST_ENTRIES
    }

    #[inline(always)]
    pub(super) fn add_to_element(&mut self, key: ShortKey, number: f64) {
        if self.table.hashed_len() < MANY_KEYS {
            return self.add_now(key, number);
        }
        self.batch.push(Addition { key, hash: self.table.prefetch_slot(key), number });
        if self.batch.len() == BATCH_LEN {
            self.finish_batch();
        }
    }

    #[inline(always)]
    fn add_now(&mut self, key: ShortKey, number: f64) {
        let known = self.table.position_of(key);
        let cell = if known < self.cell_count { known } else { self.add_short_key(key) };
        self.tape.add(cell, number);
    }

    #[inline(never)]
    fn add_short_key(&mut self, key: ShortKey) -> usize {
        self.table.position_or_insert(&key.into());
        self.tape.new_keys.push(key.into());
        self.count_cell()
    }

    fn count_cell(&mut self) -> usize {
        self.tape.new_cells += 1;
        self.cell_count += 1;
        self.cell_count - 1
    }

    #[inline(never)]
    pub(super) fn finish_batch(&mut self) {
        let mut batch = std::mem::take(&mut self.batch);
        batch.iter().for_each(|addition| self.table.prefetch_entry(addition.hash));
        batch.drain(..).for_each(|Addition { key, number, .. }| self.add_now(key, number));
        self.batch = batch;
    }

    /// The cell of a key, for a total with one subscript.
    pub(super) fn cell_of(&mut self, key: Key) -> Result<usize> {
        if !self.batch.is_empty() {
            self.finish_batch();
        }
        let cell = self.table.position_or_insert(&key);
        if cell == self.cell_count {
            self.tape.new_keys.push(Portable::new(&key.into_numeric())?);
            self.count_cell();
        }
        Ok(cell)
    }

    /// A cell for any other total.
    pub(super) fn add_cell(&mut self, keys: impl Iterator<Item = Result<Portable>>) -> Result<usize> {
        for key in keys {
            self.tape.new_keys.push(key?);
        }
        Ok(self.count_cell())
    }

    #[inline(always)]
    pub(super) fn has_cells(&self) -> bool {
        self.cell_count > 0
    }

    /// Logs any update.
    pub(super) fn note(&mut self, core: &Core, cell: usize, update: Update, src: Reg) -> Result<()> {
        if !self.has_room() || self.cell_count >= Entry::MOST_CELLS / 2 {
            return Err(Error::limit("too many updates to log"));
        }
        let operand = &core.memory[src];
        if operand.is_array() && update != Update::Push && self.refuses_arrays {
            return Err(changed_shape());
        }
        let Update::Arith(op) = update else {
            return Portable::new(operand).map(|it| self.tape.note(cell, update, it));
        };
        // All that can fail does so here, before the main thread has changed any total.
        let number = core.number(src)?;
        crate::vm::operate(op, 1.0, number)?;
        match op {
            ArithOp::Add => self.tape.add(cell, number),
            // A NaN would change its sign.
            ArithOp::Sub if !number.is_nan() => self.tape.add(cell, -number),
            _ => self.tape.note(cell, update, Portable::new(&Value::number(number))?),
        }
        Ok(())
    }

    /// With the additions that were waiting.
    pub fn tape(&mut self) -> &mut Tape {
        self.finish_batch();
        &mut self.tape
    }
}
