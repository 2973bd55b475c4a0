//! Totals across threads. A worker logs each update, and the main thread replays the logs in the order of the input,
//! so that sums are the sequential ones bit for bit and keys keep the order in which they were first seen.
//!
//! The worker does the costly part, the lookup: its copy of a total holds the number of a cell instead of a value.
//! The main thread looks each cell up once, and then reaches it by position.

use super::Vm;
use super::arrays::list_in;
use super::memory::array_in;
use super::scalars::operate;
use crate::bytecode::{Guard, Reg, Update};
use crate::error::{Error, Result};
use crate::options::Mode;
use crate::syntax::ast::{ArithOp, CompareOp};
use crate::value::{Data, Key, Origin, Value};

/// A chunk that makes more updates than this is left to the main thread, which needs no log.
const MAX_ENTRIES: usize = 1 << 21;

/// A value on its way to another thread.
enum Parcel {
    Short { bytes: [u8; 16], len: u8, origin: Origin },
    Other(Data),
}

impl Parcel {
    fn new(value: &Value) -> Result<Self> {
        match value.as_inline() {
            Some((bytes, len)) => {
                Ok(Self::Short { bytes: bytes.to_le_bytes(), len: len as u8, origin: value.origin() })
            }
            None => Data::from_value(value).map(Self::Other),
        }
    }

    fn open(self) -> Value {
        match self {
            Self::Short { bytes, len, origin } => Value::inline(u128::from_le_bytes(bytes), len.into(), origin),
            Self::Other(data) => data.to_value(),
        }
    }
}

#[derive(Clone, Copy)]
struct Entry {
    cell: u32,
    /// `None` adds `number`. Any other update takes the next parcel.
    update: Option<Update>,
    number: f64,
}

/// The updates of one chunk.
#[derive(Default)]
pub struct Log {
    entries: Vec<Entry>,
    /// For each cell that the worker had not met before: which total it is in, and under how many keys.
    new_cells: Vec<(usize, usize)>,
    /// The keys of new cells and the operands of updates, in the order of the entries.
    parcels: Vec<Parcel>,
}

impl Log {
    #[inline(always)]
    fn push(&mut self, entry: Entry) -> Result<()> {
        if self.entries.len() == MAX_ENTRIES {
            return Err(too_many_updates());
        }
        self.entries.push(entry);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn new_cell_count(&self) -> usize {
        self.new_cells.len()
    }
}

pub struct Logger {
    pub log: Log,
    totals: Vec<Reg>,
    cell_count: u32,
}

impl Logger {
    pub fn new(totals: Vec<Reg>) -> Self {
        Self { log: Log::default(), totals, cell_count: 0 }
    }

    pub fn take(&mut self) -> Log {
        let entries = Vec::with_capacity(self.log.entries.len() + self.log.entries.len() / 8);
        std::mem::replace(&mut self.log, Log { entries, ..Log::default() })
    }
}

/// Where a cell is in the main thread's variables.
enum Cell {
    Variable(Reg),
    Element(Reg, u32),
    Nested(Reg, Box<[usize]>),
}

/// The main thread's view of one worker's cells.
pub struct Merger {
    totals: Vec<Reg>,
    cells: Vec<Cell>,
}

impl Merger {
    pub(super) fn new(totals: Vec<Reg>) -> Self {
        Self { totals, cells: Vec::new() }
    }

    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }
}

#[cold]
fn changed_shape() -> Error {
    Error::runtime("a total is used both as an array and as a single value")
}

#[cold]
fn too_many_updates() -> Error {
    Error::limit("too many updates to log")
}

impl Vm<'_> {
    #[inline(never)]
    pub(super) fn defer(&mut self, update: Update, total: Reg, src: Reg) -> Result<()> {
        let cell = self.memory[total].as_integer_key().map_or_else(|| self.add_cell(total, None), Ok)?;
        self.log_update(cell, update, src)
    }

    #[inline(never)]
    pub(super) fn defer_element(&mut self, update: Update, array: Reg, key: Reg, src: Reg) -> Result<()> {
        match self.existing_element(array, key).and_then(Value::as_integer_key) {
            Some(cell) => self.log_update(cell, update, src),
            None => self.defer_any_element(update, array, key, src),
        }
    }

    #[inline(never)]
    fn defer_any_element(&mut self, update: Update, array: Reg, key: Reg, src: Reg) -> Result<()> {
        let key = self.key(key)?;
        let known = self.memory.array(array, &self.conversions)?.get(&key).and_then(Value::as_integer_key);
        let cell = known.map_or_else(|| self.add_cell(array, Some(&key)), Ok)?;
        self.log_update(cell, update, src)
    }

    #[cold]
    fn add_cell(&mut self, base: Reg, last_key: Option<&Key>) -> Result<i64> {
        let logger = self.log.as_mut().ok_or_else(changed_shape)?;
        let (root, keys) = self.memory.path(base.index() as u32);
        let total = logger.totals.iter().position(|total| total.index() == root as usize).ok_or_else(changed_shape)?;
        logger.log.new_cells.push((total, keys.len() + usize::from(last_key.is_some())));
        for key in keys.into_iter().chain(last_key.map(|key| key.to_text(Origin::Program)).as_ref()) {
            logger.log.parcels.push(Parcel::new(key)?);
        }
        let place = match last_key {
            Some(key) => self.memory.array_mut(base, &self.conversions)?.get_or_insert(key),
            None => &mut self.memory[base],
        };
        if !place.is_unset() {
            return Err(changed_shape());
        }
        *place = Key::position(logger.cell_count as usize).into_numeric();
        logger.cell_count += 1;
        Ok(i64::from(logger.cell_count) - 1)
    }

    #[inline(always)]
    fn log_update(&mut self, cell: i64, update: Update, src: Reg) -> Result<()> {
        let (Update::Arith(ArithOp::Add), Some(number), Some(logger)) =
            (update, self.memory[src].as_number(), &mut self.log)
        else {
            return self.log_any_update(cell, update, src);
        };
        logger.log.push(Entry { cell: cell as u32, update: None, number })
    }

    #[inline(never)]
    fn log_any_update(&mut self, cell: i64, update: Update, src: Reg) -> Result<()> {
        let log = &mut self.log.as_mut().ok_or_else(changed_shape)?.log;
        let (update, number) = if update == Update::Arith(ArithOp::Add) {
            (None, self.conversions.number(&self.memory[src])?)
        } else {
            log.parcels.push(Parcel::new(&self.memory[src])?);
            (Some(update), 0.0)
        };
        log.push(Entry { cell: cell as u32, update, number })
    }

    /// Applies a chunk's updates. After an error the totals are in no useful state.
    pub(super) fn replay(&mut self, log: Log, merger: &mut Merger) -> Result<()> {
        let (mut new_cells, mut parcels) = (log.new_cells.into_iter(), log.parcels.into_iter().map(Parcel::open));
        let mut rest = &log.entries[..];
        while let Some((entry, later)) = rest.split_first() {
            rest = later;
            let mut is_new = false;
            if entry.cell as usize == merger.cells.len() {
                let (total, depth) = new_cells.next().ok_or_else(changed_shape)?;
                let cell;
                (cell, is_new) = self.find_cell(merger.totals[total], parcels.by_ref().take(depth))?;
                merger.cells.push(cell);
            }
            let cell = &merger.cells[entry.cell as usize];
            if let Some(update) = entry.update {
                self.apply_to_cell(cell, update, parcels.next().unwrap_or_default(), is_new)?;
                continue;
            }
            let total = cell.value(&mut self.memory).ok_or_else(changed_shape)?;
            let mut sum = self.conversions.number(total)? + entry.number;
            // A lone sum stays in a register of the processor.
            if matches!(cell, Cell::Variable(_)) {
                while let [Entry { cell, update: None, number }, later @ ..] = rest
                    && *cell == entry.cell
                {
                    (sum, rest) = (sum + number, later);
                }
            }
            total.set(Value::number(sum));
        }
        Ok(())
    }

    /// The cell under the keys, and whether it had to be made.
    #[inline(never)]
    fn find_cell(&mut self, total: Reg, keys: impl Iterator<Item = Value>) -> Result<(Cell, bool)> {
        let (mut value, mut positions, mut is_new) = (&mut self.memory[total], Vec::new(), false);
        for key in keys {
            let array = array_in(value)?;
            let (len, position) = (array.len(), array.position_or_insert(&Key::new(&key, &self.conversions)?));
            is_new = array.len() > len;
            positions.push(position);
            value = array.value_at(position).ok_or_else(changed_shape)?;
        }
        let cell = match positions[..] {
            [] => Cell::Variable(total),
            [position] => Cell::Element(total, position as u32),
            _ => Cell::Nested(total, positions.into()),
        };
        Ok((cell, is_new))
    }

    /// Applies one update to the element of a total under `keys`, and takes a first minimum or maximum as it is.
    pub fn merge_total(&mut self, name: &str, keys: &[Data], update: Update, operand: &Data) -> Result<()> {
        let Some(&total) = self.program.globals.get(name) else { return Ok(()) };
        let (cell, _) = self.find_cell(total, keys.iter().map(Data::to_value))?;
        let is_unset = cell.value(&mut self.memory).is_some_and(|total| total.is_unset());
        match (update, operand) {
            (_, Data::Unset) if update != Update::Assign => Ok(()),
            (Update::Push, Data::List(items)) => {
                items.iter().try_for_each(|item| self.apply_to_cell(&cell, update, item.to_value(), false))
            }
            (Update::Keep { .. }, _) if is_unset => {
                self.apply_to_cell(&cell, Update::Assign, operand.to_value(), false)
            }
            _ => self.apply_to_cell(&cell, update, operand.to_value(), false),
        }
    }

    #[inline(never)]
    fn apply_to_cell(&mut self, cell: &Cell, update: Update, operand: Value, is_new: bool) -> Result<()> {
        let total = cell.value(&mut self.memory).ok_or_else(changed_shape)?;
        if update == Update::Push {
            return list_in(array_in(total)?).map(|list| list.push_back(operand));
        }
        let old = total.clone();
        let new = self.updated(old, update, operand, is_new)?;
        cell.value(&mut self.memory).map(|total| total.set(new)).ok_or_else(changed_shape)
    }

    /// Fails only where the statement itself would.
    fn updated(&self, total: Value, update: Update, operand: Value, is_new: bool) -> Result<Value> {
        if total.is_array() && self.options.mode != Mode::Dunlin {
            return Err(changed_shape());
        }
        Ok(match update {
            Update::Touch | Update::Push => total,
            Update::Assign => operand,
            Update::Arith(op) => {
                Value::number(operate(op, self.conversions.number(&total)?, self.conversions.number(&operand)?)?)
            }
            Update::Append => self.conversions.string(&total)?.appended(self.conversions.string(&operand)?.bytes()),
            Update::Keep { op, when, guard } => {
                let is_guarded = guard == Guard::Missing && is_new
                    || guard == Guard::Empty && self.are_equal_values(&total, &Value::EMPTY)?;
                let holds = |order: std::cmp::Ordering| match op {
                    CompareOp::Lt => order.is_lt(),
                    CompareOp::Le => order.is_le(),
                    CompareOp::Ge => order.is_ge(),
                    _ => order.is_gt(),
                };
                if is_guarded || self.compare(&operand, &total)?.is_some_and(holds) == when { operand } else { total }
            }
        })
    }
}

impl Cell {
    #[inline(always)]
    fn value<'m>(&self, memory: &'m mut super::Memory) -> Option<&'m mut Value> {
        let element = |array: &'m mut Value, position| array.as_array_mut()?.value_at(position);
        match self {
            Self::Variable(total) => Some(&mut memory[*total]),
            Self::Element(total, position) => element(&mut memory[*total], *position as usize),
            Self::Nested(total, positions) => positions.iter().copied().try_fold(&mut memory[*total], element),
        }
    }
}
