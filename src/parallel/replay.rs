//! Applies the workers' logs in the order of the input, so that sums are the sequential ones bit for bit and keys keep
//! the order in which they were first seen.
//!
//! Each cell is looked up once. The values of numeric totals then lie side by side in a vector until the workers are
//! done, and any other cell is reached by its position.

use super::log::{Log, Total, changed_shape};
use crate::bytecode::{CompareOp, Guard, Reg, Update};
use crate::error::Result;
use crate::value::{Data, Key, Link, Portable, Value};
use crate::vm::deferred::Entry;
use crate::vm::{Core, Memory, array_in, list_in, operate};

/// Where a cell is in the main thread's variables.
enum Cell {
    Variable(Reg),
    Element(Reg, u32),
    Nested(Reg, Box<[usize]>),
}

/// What a numeric total holds while its value is among the sums. It has the form of a link, which no total can be.
struct SumPlace(u32);

impl SumPlace {
    fn held_by(total: &Value) -> Option<Self> {
        total.as_link().map(|link| Self(link.slot))
    }

    fn to_value(&self) -> Value {
        Value::link(Link { slot: self.0, key: None })
    }
}

/// The main thread's view of the workers' cells. [`Self::settle`] must end it.
pub struct Merger {
    totals: Vec<Total>,
    /// For each worker, the place in `cells` of each of its own.
    places: Vec<Vec<u32>>,
    /// Each with whether its value is in `sums`. The variable then holds a [`SumPlace`].
    cells: Vec<(Cell, bool)>,
    sums: Vec<f64>,
    /// No sum can have been larger than this.
    reach: f64,
}

impl Merger {
    pub(super) fn new(totals: Vec<Total>, workers: usize, reach: f64) -> Self {
        Self { totals, places: vec![Vec::new(); workers], cells: Vec::new(), sums: Vec::new(), reach }
    }

    /// Whether no sum can become a wide integer through these updates.
    pub(super) fn stays_narrow(&mut self, log: &Log) -> bool {
        self.reach += log.len() as f64 + log.tape.numbers.iter().map(|number| number.abs()).sum::<f64>();
        self.reach < Value::WIDE as f64
    }

    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }
}

/// Applies the additions to known cells at the start of `entries`, and gives the rest.
#[inline(never)]
fn add_up<'e>(
    entries: &'e [Entry],
    numbers: &mut std::slice::Iter<f64>,
    places: &[u32],
    sums: &mut [f64],
) -> &'e [Entry] {
    let mut rest = entries.iter();
    while let Some(&entry) = rest.as_slice().first()
        && let Some(&place) = places.get(entry.cell_of_addition())
    {
        let mut addend = || if entry.has_number() { numbers.next().copied().unwrap_or(0.0) } else { 1.0 };
        let mut sum = sums[place as usize];
        // A lone sum stays in a register of the processor.
        while rest.as_slice().first() == Some(&entry) {
            sum += addend();
            rest.next();
        }
        sums[place as usize] = sum;
    }
    rest.as_slice()
}

impl Merger {
    /// Applies a chunk's updates. After an error the totals are in no useful state.
    pub(super) fn replay(&mut self, core: &mut Core, log: &Log, worker: usize) -> Result<()> {
        let (mut new_cells, mut values) = (log.new_cells.iter(), log.values.iter().map(Portable::to_value));
        let (mut rest, mut numbers, mut updates) = (&log.tape.entries[..], log.tape.numbers.iter(), log.updates.iter());
        while let Some((&entry, later)) = rest.split_first() {
            let (cell, mut is_new) = (entry.cell(), false);
            if cell == self.places[worker].len() {
                let &(total, depth) = new_cells.next().ok_or_else(changed_shape)?;
                let place;
                (place, is_new) = self.admit_cell(core, self.totals[total], values.by_ref().take(depth))?;
                self.places[worker].push(place);
            }
            if !entry.is_general() {
                rest = add_up(rest, &mut numbers, &self.places[worker], &mut self.sums);
                continue;
            }
            let place = self.places[worker][cell] as usize;
            match (updates.next().copied().zip(values.next()).ok_or_else(changed_shape)?, &self.cells[place]) {
                ((Update::Arith(op), operand), (_, true)) => {
                    self.sums[place] = operate(op, self.sums[place], core.conversions.number(&operand)?)?
                }
                ((update, operand), (cell, _)) => apply_to_cell(core, cell, update, operand, is_new)?,
            }
            rest = later;
        }
        Ok(())
    }

    /// The merger's place for the cell under the keys, and whether the element had to be made.
    #[inline(never)]
    fn admit_cell(&mut self, core: &mut Core, total: Total, keys: impl Iterator<Item = Value>) -> Result<(u32, bool)> {
        let ((cell, is_new), place) = (find_cell(core, total.reg, keys)?, self.cells.len() as u32);
        let mut sum = 0.0;
        if total.is_numeric {
            let value = cell.value(&mut core.memory).ok_or_else(changed_shape)?;
            if let Some(SumPlace(known)) = SumPlace::held_by(value) {
                return Ok((known, false));
            }
            sum = core.conversions.number(value)?;
            value.set(SumPlace(place).to_value());
        }
        self.cells.push((cell, total.is_numeric));
        self.sums.push(sum);
        Ok((place, is_new))
    }

    /// Puts the numeric totals back in their variables.
    pub fn settle(self, core: &mut Core) {
        for ((cell, _), sum) in self.cells.iter().zip(self.sums).filter(|((_, is_numeric), _)| *is_numeric) {
            cell.value(&mut core.memory).into_iter().for_each(|value| value.set(Value::number(sum)));
        }
    }
}

/// The cell under the keys, and whether it had to be made.
fn find_cell(core: &mut Core, total: Reg, keys: impl Iterator<Item = Value>) -> Result<(Cell, bool)> {
    let (mut value, mut cell, mut is_new) = (&mut core.memory[total], Cell::Variable(total), false);
    for key in keys {
        let array = array_in(value)?;
        let (len, position) = (array.len(), array.position_or_insert(&Key::new(&key, &core.conversions)?));
        is_new = array.len() > len;
        value = array.value_at(position).ok_or_else(changed_shape)?;
        cell = match cell {
            Cell::Variable(_) => Cell::Element(total, position as u32),
            Cell::Element(_, first) => Cell::Nested(total, [first as usize, position].into()),
            Cell::Nested(_, outer) => Cell::Nested(total, [&outer[..], &[position]].concat().into()),
        };
    }
    Ok((cell, is_new))
}

/// Applies one update to the element of a total under `keys`, and takes a first minimum or maximum as it is.
pub fn merge_total(core: &mut Core, name: &str, keys: &[Data], update: Update, operand: &Data) -> Result<()> {
    let Some(&total) = core.program.globals.get(name) else { return Ok(()) };
    let (cell, _) = find_cell(core, total, keys.iter().map(Data::to_value))?;
    let is_unset = cell.value(&mut core.memory).is_some_and(|total| total.is_unset());
    match (update, operand) {
        (_, Data::Unset) if update != Update::Assign => Ok(()),
        (Update::Push, Data::List(items)) => {
            items.iter().try_for_each(|item| apply_to_cell(core, &cell, update, item.to_value(), false))
        }
        (Update::Keep { .. }, _) if is_unset => apply_to_cell(core, &cell, Update::Assign, operand.to_value(), false),
        _ => apply_to_cell(core, &cell, update, operand.to_value(), false),
    }
}

#[inline(never)]
fn apply_to_cell(core: &mut Core, cell: &Cell, update: Update, operand: Value, is_new: bool) -> Result<()> {
    let total = cell.value(&mut core.memory).ok_or_else(changed_shape)?;
    if update == Update::Push {
        return list_in(array_in(total)?).map(|list| list.push_back(operand));
    }
    let old = total.clone();
    let new = updated(core, old, update, operand, is_new)?;
    cell.value(&mut core.memory).map(|total| total.set(new)).ok_or_else(changed_shape)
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
            let holds = |order: std::cmp::Ordering| match op {
                CompareOp::Lt => order.is_lt(),
                CompareOp::Le => order.is_le(),
                CompareOp::Ge => order.is_ge(),
                _ => order.is_gt(),
            };
            if is_guarded || core.compare(&operand, &total)?.is_some_and(holds) == when { operand } else { total }
        }
    })
}

impl Cell {
    #[inline(always)]
    fn value<'m>(&self, memory: &'m mut Memory) -> Option<&'m mut Value> {
        let element = |array: &'m mut Value, position| array.as_array_mut()?.value_at(position);
        match self {
            Self::Variable(total) => Some(&mut memory[*total]),
            Self::Element(total, position) => element(&mut memory[*total], *position as usize),
            Self::Nested(total, positions) => positions.iter().copied().try_fold(&mut memory[*total], element),
        }
    }
}
