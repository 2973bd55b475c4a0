//! The updates that one chunk makes to one total, in a form that can go to another thread.

use crate::bytecode::Update;
use crate::value::Portable;

/// The number of a cell, and what is done to it. A plain one adds 1.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Entry(u32);

impl Entry {
    const ADDS_NUMBER: u32 = 1 << 30;
    const IS_GENERAL: u32 = 1 << 31;
    pub(super) const MOST_CELLS: usize = Self::ADDS_NUMBER as usize;

    /// Whether it adds the next of the tape's numbers.
    #[inline(always)]
    pub fn has_number(self) -> bool {
        self.0 & Self::ADDS_NUMBER != 0
    }

    /// Whether it stands for the next of the tape's updates.
    #[inline(always)]
    pub fn is_general(self) -> bool {
        self.0 >= Self::IS_GENERAL
    }

    #[inline(always)]
    pub fn cell(self) -> usize {
        self.cell_of_addition() & !Self::IS_GENERAL as usize
    }

    /// The same, but past all cells for a general entry, so that one test of bounds tells both.
    #[inline(always)]
    pub fn cell_of_addition(self) -> usize {
        (self.0 & !Self::ADDS_NUMBER) as usize
    }

    /// What an entry that is not general adds.
    #[inline(always)]
    pub fn addend(self, numbers: &mut std::slice::Iter<f64>) -> f64 {
        if self.has_number() { numbers.next().copied().unwrap_or(0.0) } else { 1.0 }
    }
}

/// A worker numbers the cells of a total, which are the variable or its elements, in the order in which it meets them.
#[derive(Default)]
pub struct Tape {
    pub entries: Vec<Entry>,
    pub numbers: Vec<f64>,
    pub updates: Vec<(Update, Portable)>,
    /// How many cells the worker had not met before.
    pub new_cells: usize,
    /// The keys of each of those in turn.
    pub new_keys: Vec<Portable>,
}

/// A place between two entries of a [`Tape`].
#[derive(Clone, Copy, Default)]
pub struct TapePlace {
    pub entries: usize,
    pub numbers: usize,
    pub updates: usize,
}

impl Tape {
    #[inline(always)]
    pub(super) fn add(&mut self, cell: usize, number: f64) {
        if number == 1.0 {
            self.entries.push(Entry(cell as u32));
        } else {
            self.entries.push(Entry(cell as u32 | Entry::ADDS_NUMBER));
            self.numbers.push(number);
        }
    }

    pub(super) fn note(&mut self, cell: usize, update: Update, operand: Portable) {
        self.entries.push(Entry(cell as u32 | Entry::IS_GENERAL));
        self.updates.push((update, operand));
    }

    pub fn end(&self) -> TapePlace {
        TapePlace { entries: self.entries.len(), numbers: self.numbers.len(), updates: self.updates.len() }
    }

    /// The cell and the addend of each entry, where none is general.
    pub fn additions(&self) -> impl Iterator<Item = (usize, f64)> {
        let mut numbers = self.numbers.iter();
        self.entries.iter().map(move |entry| (entry.cell(), entry.addend(&mut numbers)))
    }

    /// Takes back all but the first `len` entries. Their new cells keep their numbers.
    pub(super) fn truncate(&mut self, len: usize) {
        for entry in self.entries.drain(len..) {
            if entry.is_general() {
                self.updates.pop();
            } else if entry.has_number() {
                self.numbers.pop();
            }
        }
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.numbers.clear();
        self.updates.clear();
        self.new_keys.clear();
        self.new_cells = 0;
    }
}
