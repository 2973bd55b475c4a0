//! Applies the workers' tapes in the order of the input, so that sums are the sequential ones bit for bit and keys keep
//! the order in which they were first seen.
//!
//! Each cell of each worker is looked up once, and is then reached by its position.

use std::hint::black_box;
use std::ops::Range;

use foldhash::HashMap;

use crate::bytecode::{ArithOp, Guard, Reg, Update};
use crate::error::Result;
use crate::value::{Array, Data, Key, Portable, Value};
use crate::vm::deferred::{Entry, Tape, TapePlace, changed_shape};
use crate::vm::{Core, Memory, array_in, list_in, operate};

/// No element has this position.
const UNPLACED: u32 = u32::MAX;
/// With more cells than this, the elements that a run of entries names are fetched side by side before it is applied.
const MANY_CELLS: usize = 4 << 10;
const RUN_LEN: usize = 128;

/// Where one worker's cells of one total are in the main thread's variable.
pub struct Places {
    total: Reg,
    depth: usize,
    /// For each cell in turn, its position at each level.
    positions: Vec<u32>,
    /// The number of the first cell that is new on the present tape.
    first_new: usize,
    /// The keys of earlier cells that no update has reached, since the records that met them were run again.
    unplaced: HashMap<usize, Vec<Portable>>,
}

impl Places {
    pub fn new(total: Reg, depth: usize) -> Self {
        Self { total, depth, positions: Vec::new(), first_new: 0, unplaced: HashMap::default() }
    }

    fn cell_count(&self) -> usize {
        self.positions.len().checked_div(self.depth).unwrap_or(0)
    }

    fn keys_of(&self, cell: usize) -> Range<usize> {
        cell * self.depth..(cell + 1) * self.depth
    }

    pub fn begin_tape(&mut self, tape: &Tape) {
        self.first_new = self.cell_count();
        self.positions.resize(self.positions.len() + tape.new_keys.len(), UNPLACED);
    }

    pub fn end_tape(&mut self, tape: &Tape) {
        for cell in (self.first_new..self.cell_count()).filter(|cell| self.positions[cell * self.depth] == UNPLACED) {
            let keys = tape.new_keys[self.keys_of(cell - self.first_new)].to_vec();
            self.unplaced.insert(cell, keys);
        }
    }

    /// Applies a part of the tape. After an error the total is in no useful state.
    pub fn replay(&mut self, core: &mut Core, tape: &Tape, from: TapePlace, to: TapePlace) -> Result<()> {
        let (mut numbers, mut updates) = (tape.numbers[from.numbers..].iter(), tape.updates[from.updates..].iter());
        let is_large = self.depth == 1 && self.positions.len() > MANY_CELLS;
        for mut rest in tape.entries[from.entries..to.entries].chunks(if is_large { RUN_LEN } else { usize::MAX }) {
            if is_large && let Some(array) = core.memory[self.total].as_array_mut() {
                fetch(array, rest, &self.positions);
            }
            loop {
                rest = match (self.depth, &mut core.memory[self.total]) {
                    (0, total) => add_to_variable(total, rest, &mut numbers),
                    (1, total) => total
                        .as_array_mut()
                        .map_or(rest, |array| add_to_elements(array, rest, &mut numbers, &self.positions)),
                    _ => rest,
                };
                let Some((&entry, later)) = rest.split_first() else { break };
                let (update, operand) = if entry.is_general() {
                    updates.next().map(|(update, operand)| (*update, operand.to_value())).ok_or_else(changed_shape)?
                } else {
                    (Update::Arith(ArithOp::Add), Value::number(entry.addend(&mut numbers)))
                };
                let is_new = self.place(core, tape, entry.cell())?;
                apply(
                    core,
                    Cell { total: self.total, positions: &self.positions[self.keys_of(entry.cell())] },
                    update,
                    operand,
                    is_new,
                )?;
                rest = later;
            }
        }
        Ok(())
    }

    /// Looks a cell up if this is its first update, and says whether its element had to be made.
    fn place(&mut self, core: &mut Core, tape: &Tape, cell: usize) -> Result<bool> {
        let own = self.keys_of(cell);
        if self.depth == 0 || self.positions[own.start] != UNPLACED {
            return Ok(false);
        }
        let earlier =
            (cell < self.first_new).then(|| self.unplaced.remove(&cell).ok_or_else(changed_shape)).transpose()?;
        let keys = earlier.as_deref().unwrap_or_else(|| &tape.new_keys[self.keys_of(cell - self.first_new)]);
        find_cell(core, self.total, keys.iter().map(Portable::to_value), &mut self.positions[own])
    }
}

/// Reads each element that the entries name. Nothing waits for one read before the next starts.
fn fetch(array: &mut Array, entries: &[Entry], positions: &[u32]) {
    let values =
        entries.iter().filter_map(|entry| Some(array.value_at(*positions.get(entry.cell())? as usize)?.is_unset()));
    black_box(values.fold(false, |any, is_unset| any | is_unset));
}

/// Applies the additions at the start of `entries` to a number, and gives the rest.
#[inline(never)]
fn add_to_variable<'e>(total: &mut Value, entries: &'e [Entry], numbers: &mut std::slice::Iter<f64>) -> &'e [Entry] {
    let Some(mut sum) = total.as_number() else { return entries };
    let (mut own_numbers, mut rest) = (numbers.clone(), entries);
    while let Some((entry, later)) = rest.split_first().filter(|(entry, _)| !entry.is_general()) {
        (sum, rest) = (sum + entry.addend(&mut own_numbers), later);
    }
    total.set(Value::number(sum));
    *numbers = own_numbers;
    rest
}

/// The same, for those to numbers whose positions are known.
#[inline(never)]
fn add_to_elements<'e>(
    array: &mut Array,
    entries: &'e [Entry],
    numbers: &mut std::slice::Iter<f64>,
    positions: &[u32],
) -> &'e [Entry] {
    let (mut own_numbers, mut rest) = (numbers.clone(), entries);
    while let Some((entry, later)) = rest.split_first()
        && let Some(&position) = positions.get(entry.cell_of_addition())
        && let Some(sum) = array.value_at(position as usize).filter(|sum| sum.as_number().is_some())
    {
        sum.add_to_number(entry.addend(&mut own_numbers));
        rest = later;
    }
    *numbers = own_numbers;
    rest
}

/// A total, or its element at a position on each level.
#[derive(Clone, Copy)]
struct Cell<'p> {
    total: Reg,
    positions: &'p [u32],
}

impl Cell<'_> {
    fn value(self, memory: &mut Memory) -> Result<&mut Value> {
        let mut positions = self.positions.iter();
        let value = positions
            .try_fold(&mut memory[self.total], |array, &position| array.as_array_mut()?.value_at(position as usize));
        value.ok_or_else(changed_shape)
    }
}

/// Fills in the position of each key, and says whether the element had to be made.
fn find_cell(core: &mut Core, total: Reg, keys: impl Iterator<Item = Value>, positions: &mut [u32]) -> Result<bool> {
    let (mut value, mut is_new) = (&mut core.memory[total], false);
    for (key, place) in keys.zip(positions) {
        let array = array_in(value)?;
        let (len, position) = (array.len(), array.position_or_insert(&Key::new(&key, &core.conversions)?));
        (is_new, *place) = (array.len() > len, position as u32);
        value = array.value_at(position).ok_or_else(changed_shape)?;
    }
    Ok(is_new)
}

/// Applies one update to the element of a total under `keys`, and takes a first minimum or maximum as it is.
pub fn merge_total(core: &mut Core, name: &str, keys: &[Data], update: Update, operand: &Data) -> Result<()> {
    let Some(&total) = core.program.globals.get(name) else { return Ok(()) };
    let mut positions = vec![UNPLACED; keys.len()];
    find_cell(core, total, keys.iter().map(Data::to_value), &mut positions)?;
    let cell = Cell { total, positions: &positions };
    let is_unset = cell.value(&mut core.memory)?.is_unset();
    match (update, operand) {
        (_, Data::Unset) if update != Update::Assign => Ok(()),
        (Update::Push, Data::List(items)) => {
            items.iter().try_for_each(|item| apply(core, cell, update, item.to_value(), false))
        }
        (Update::Keep { .. }, _) if is_unset => apply(core, cell, Update::Assign, operand.to_value(), false),
        _ => apply(core, cell, update, operand.to_value(), false),
    }
}

fn apply(core: &mut Core, cell: Cell, update: Update, operand: Value, is_new: bool) -> Result<()> {
    let total = cell.value(&mut core.memory)?;
    if update == Update::Push {
        return list_in(array_in(total)?).map(|list| list.push_back(operand));
    }
    let old = total.clone();
    let new = updated(core, old, update, operand, is_new)?;
    cell.value(&mut core.memory).map(|total| total.set(new))
}

/// Fails only where the statement itself would.
fn updated(core: &Core, total: Value, update: Update, operand: Value, is_new: bool) -> Result<Value> {
    if total.is_array() && !core.program.conventions.arrays_are_values {
        return Err(changed_shape());
    }
    Ok(match update {
        Update::Touch | Update::Push => total,
        Update::Assign => operand,
        Update::Arith(op) => {
            Value::number(operate(op, core.conversions.number(&total)?, core.conversions.number(&operand)?)?)
        }
        Update::Append => core.conversions.string(&total)?.appended(core.conversions.string(&operand)?.bytes()),
        Update::Keep { op, when, guard } => {
            let is_guarded = guard == Guard::Missing && is_new
                || guard == Guard::Empty && core.are_equal_values(&total, &Value::EMPTY)?;
            let holds = core.compare(&operand, &total)?.is_some_and(|order| op.holds(order));
            if is_guarded || holds == when { operand } else { total }
        }
    })
}
