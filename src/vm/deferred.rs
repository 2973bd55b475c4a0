//! `Defer` and `DeferElement`, which note an update of a total for another thread to apply.
//!
//! A total holds the [`Entry`] of its cell instead of a value. An addition to a known cell is noted here without a call,
//! and all else goes to the [`DeferHook`].

use std::rc::Rc;

use super::Core;
use crate::bytecode::{ArithOp, Reg, Update};
use crate::error::{Error, Result};
use crate::value::{Key, Value, perl};

/// The number of a cell, and what is done to it. A plain one adds 1.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Entry(u32);

impl Entry {
    const ADDS_NUMBER: u32 = 1 << 30;
    const IS_GENERAL: u32 = 1 << 31;

    /// `None` if there are too many cells.
    pub fn new(cell: usize) -> Option<Self> {
        (cell < Self::ADDS_NUMBER as usize).then_some(Self(cell as u32))
    }

    /// The entry that a total holds.
    #[inline(always)]
    pub fn held_by(total: &Value) -> Option<Self> {
        total.as_integer_key().map(|bits| Self(bits as u32))
    }

    pub fn to_value(self) -> Value {
        Key::position(self.0 as usize).into_numeric()
    }

    /// One that adds the next of the tape's numbers.
    #[inline(always)]
    pub fn with_number(self) -> Self {
        Self(self.0 | Self::ADDS_NUMBER)
    }

    /// One whose update and operand the hook keeps.
    pub fn as_general(self) -> Self {
        Self(self.0 | Self::IS_GENERAL)
    }

    #[inline(always)]
    pub fn has_number(self) -> bool {
        self.0 & Self::ADDS_NUMBER != 0
    }

    #[inline(always)]
    pub fn is_general(self) -> bool {
        self.0 >= Self::IS_GENERAL
    }

    pub fn cell(self) -> usize {
        self.cell_of_addition() & !Self::IS_GENERAL as usize
    }

    /// The same, but past all cells for a general entry, so that one test of bounds tells both.
    #[inline(always)]
    pub fn cell_of_addition(self) -> usize {
        (self.0 & !Self::ADDS_NUMBER) as usize
    }
}

/// The updates in their order.
#[derive(Default)]
pub struct Tape {
    pub entries: Vec<Entry>,
    pub numbers: Vec<f64>,
}

pub trait DeferHook {
    /// Gives a new cell to the total in `base`, or to its element under `key`.
    fn add_cell(&self, core: &mut Core, base: Reg, key: Option<&Key>) -> Result<Entry>;

    /// Notes any update, and makes room on the tape.
    fn note(&self, core: &Core, tape: &mut Tape, cell: Entry, update: Update, src: Reg) -> Result<()>;
}

#[derive(Default)]
pub struct Deferred {
    pub tape: Tape,
    pub hook: Option<Rc<dyn DeferHook>>,
}

#[cold]
fn no_hook() -> Error {
    Error::runtime("only a worker can defer an update")
}

#[cold]
fn not_plain() -> Error {
    Error::runtime("a log holds only bytes and doubles")
}

#[inline(never)]
pub fn plain_key(core: &mut Core, dst: Reg, src: Reg) -> Result<()> {
    let key = &core.memory[src];
    let key = if key.is_text() { key.clone() } else { perl::key(key).into_numeric() };
    (key.is_text() || key.as_integer_key().is_some()).then(|| core.set(dst, key)).ok_or_else(not_plain)
}

#[inline(never)]
pub fn plain_number(core: &mut Core, dst: Reg, src: Reg, is_negated: bool) -> Result<()> {
    let number = perl::numeric(&core.memory[src]).as_number().ok_or_else(not_plain)?;
    core.set_number(dst, if is_negated { -number } else { number });
    Ok(())
}

impl Deferred {
    pub fn is_active(&self) -> bool {
        self.hook.is_some()
    }

    pub(super) fn expect(&mut self, _: &mut Core, _: u16, _: Reg, _: Reg) -> super::VmResult {
        Err(no_hook().into())
    }

    pub(super) fn mark_record(&mut self, _: &mut super::Writers) {}

    #[inline(always)]
    pub fn defer(&mut self, core: &mut Core, update: Update, total: Reg, src: Reg) -> Result<()> {
        let cell = Entry::held_by(&core.memory[total]).map_or_else(|| self.add_cell(core, total, None), Ok)?;
        self.note(core, cell, update, src)
    }

    #[inline(never)]
    pub fn defer_element(&mut self, core: &mut Core, update: Update, array: Reg, key: Reg, src: Reg) -> Result<()> {
        match core.existing_element(array, key).and_then(Entry::held_by) {
            Some(cell) => self.note(core, cell, update, src),
            None => self.defer_any_element(core, update, array, key, src),
        }
    }

    #[inline(never)]
    fn defer_any_element(&mut self, core: &mut Core, update: Update, array: Reg, key: Reg, src: Reg) -> Result<()> {
        let key = core.key(key)?;
        let known = core.memory.array(array, &core.conversions)?.get(&key).and_then(Entry::held_by);
        let cell = known.map_or_else(|| self.add_cell(core, array, Some(&key)), Ok)?;
        self.note(core, cell, update, src)
    }

    #[inline(never)]
    fn add_cell(&self, core: &mut Core, base: Reg, key: Option<&Key>) -> Result<Entry> {
        self.hook.as_ref().ok_or_else(no_hook)?.add_cell(core, base, key)
    }

    /// Notes an addition for which there is room without a call.
    #[inline(always)]
    fn note(&mut self, core: &Core, cell: Entry, update: Update, src: Reg) -> Result<()> {
        let Tape { entries, numbers } = &mut self.tape;
        if let (Update::Arith(ArithOp::Add), Some(number)) = (update, core.memory[src].as_number())
            && !cell.is_general()
            && entries.len() < entries.capacity()
        {
            if number == 1.0 {
                entries.push(cell);
                return Ok(());
            } else if numbers.len() < numbers.capacity() {
                entries.push(cell.with_number());
                numbers.push(number);
                return Ok(());
            }
        }
        self.note_any(core, cell, update, src)
    }

    #[inline(never)]
    fn note_any(&mut self, core: &Core, cell: Entry, update: Update, src: Reg) -> Result<()> {
        self.hook.as_ref().ok_or_else(no_hook)?.note(core, &mut self.tape, cell, update, src)
    }
}
