//! How the updates of each total get from the workers into the main thread's variable.
//!
//! Most are [replayed](super::replay). Where the order cannot matter, a worker combines them instead, and the main
//! thread has no work for each record: whole numbers are added up until the workers are done, and a number that has not
//! beaten a worker's own minimum or maximum is dropped.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::analysis::{self, Division};
use crate::bytecode::{ArithOp, Guard, Reg, Update};
use crate::value::Value;
use crate::vm::Core;
use crate::vm::deferred::Tape;

/// Doubles hold every whole number up to this.
const EXACT: f64 = (1_u64 << 53) as f64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    Replayed,
    AddedUp,
    /// Replayed, but for what cannot be a new minimum or maximum by this update.
    Thinned(Update),
}

pub(super) struct Total {
    pub reg: Reg,
    pub depth: usize,
    pub way: Way,
    /// How much each worker may add, without signs, before a sum could be inexact.
    allowance: Option<f64>,
}

/// The way of each total, for one spell of sharing.
pub struct Ways<'r> {
    pub(super) totals: Vec<Total>,
    /// For each total, whether a worker has met what cannot be combined. This lasts for the whole run.
    are_ordered: &'r [AtomicBool],
    /// What each worker has added to each cell of each total that is added up.
    sums: Vec<Mutex<Vec<Vec<f64>>>>,
    /// No sum of Perl's may be larger than this when the main thread has run records of its own.
    pub ceiling: f64,
}

/// Folds the values that lie `depth` keys below `value`. `None` if some are not so deep, or `step` says so.
fn fold_cells<T>(value: &Value, depth: usize, start: T, step: &impl Fn(T, &Value) -> Option<T>) -> Option<T> {
    match (depth.checked_sub(1), value.as_array()) {
        (None, _) => step(start, value),
        (Some(below), Some(array)) => {
            array.values().try_fold(start, |so_far, item| fold_cells(item, below, so_far, step))
        }
        (Some(_), None) => value.is_untyped().then_some(start),
    }
}

/// The size of a sum, if it is a double to which adding 0 does nothing.
pub fn size_of_sum(value: &Value) -> Option<f64> {
    let number = if value.is_unset() { 0.0 } else { value.as_number()? };
    (number != 0.0 || number.is_sign_positive()).then_some(number.abs()).filter(|size| size.is_finite())
}

fn is_whole(number: f64) -> bool {
    number as i64 as f64 == number
}

/// The way that suits a total with these values, and the size of the largest if all are sums.
fn way_for(core: &Core, value: &Value, total: &analysis::Total) -> (Way, Option<f64>) {
    if total.is_numeric() {
        let step = |(largest, are_whole): (f64, bool), sum: &Value| {
            size_of_sum(sum).map(|size| (largest.max(size), are_whole && is_whole(size)))
        };
        let sizes = fold_cells(value, total.depth, (0.0, true), &step);
        let only_adds = total.updates.iter().all(|update| matches!(update, Update::Arith(ArithOp::Add | ArithOp::Sub)));
        let is_exact = only_adds && sizes.is_some_and(|(largest, are_whole)| are_whole && largest < EXACT / 2.0);
        return (if is_exact { Way::AddedUp } else { Way::Replayed }, sizes.map(|(largest, _)| largest));
    }
    let [update @ Update::Keep { guard, .. }] = total.updates[..] else { return (Way::Replayed, None) };
    let is_ordered = |(), value: &Value| {
        let is_empty = guard == Guard::Empty && value.is_text() && value.bytes().is_empty();
        (is_empty || number_in(core, value).is_some()).then_some(())
    };
    (fold_cells(value, total.depth, (), &is_ordered).map_or(Way::Replayed, |()| Way::Thinned(update)), None)
}

/// The number that a value compares as, if that has a place in the order of all numbers.
fn number_in(core: &Core, value: &Value) -> Option<f64> {
    core.conversions.numeric(value).filter(|number| !number.is_nan())
}

impl<'r> Ways<'r> {
    /// `None` if a sum is one that a language with wide integers does not add as doubles.
    pub fn new(core: &Core, division: &Division, workers: usize, are_ordered: &'r [AtomicBool]) -> Option<Self> {
        let is_wide = core.program.conventions.has_wide_integers;
        let limit = if is_wide { Value::WIDE as f64 } else { EXACT };
        let (mut totals, ceiling) = (Vec::new(), if division.is_checked() { limit / 2.0 } else { 0.0 });
        for ((name, total), is_ordered) in division.totals.iter().zip(are_ordered) {
            let (reg, is_narrow) = (core.program.globals[name], is_wide && total.is_numeric());
            // A record that the main thread runs must find every total complete.
            let may_combine = !is_ordered.load(Ordering::Relaxed) && !division.is_checked();
            let (way, largest) =
                if may_combine || is_narrow { way_for(core, &core.memory[reg], total) } else { (Way::Replayed, None) };
            let way = if may_combine { way } else { Way::Replayed };
            let mut allowance = None;
            if is_narrow || way == Way::AddedUp {
                allowance = Some(Some((limit - largest?.max(ceiling)) / workers as f64).filter(|&room| room > 1.0)?);
            }
            totals.push(Total { reg, depth: total.depth, way, allowance });
        }
        let sums = (0..workers).map(|_| Mutex::new(vec![Vec::new(); totals.len()])).collect();
        Some(Self { totals, are_ordered, sums, ceiling })
    }

    pub(super) fn sums_of(&self, worker: usize) -> MutexGuard<'_, Vec<Vec<f64>>> {
        self.sums[worker].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes back the sums of a chunk that its worker has accepted.
    pub fn take_back(&self, worker: usize, tapes: &[Tape]) {
        self.add_up(worker, tapes, -1.0);
    }

    fn add_up(&self, worker: usize, tapes: &[Tape], sign: f64) {
        let mut sums = self.sums_of(worker);
        for ((_, tape), sums) in
            self.totals.iter().zip(tapes).zip(&mut *sums).filter(|((total, _), _)| total.way == Way::AddedUp)
        {
            sums.resize(sums.len() + if sign > 0.0 { tape.new_cells } else { 0 }, 0.0);
            match &mut sums[..] {
                [sum] => {
                    *sum += sign
                        * ((tape.entries.len() - tape.numbers.len()) as f64 + sum_in_any_order(&tape.numbers, |it| it))
                }
                sums => tape.additions().for_each(|(cell, addend)| sums[cell] += sign * addend),
            }
        }
    }
}

/// Adds several at a time, which the processor can do side by side.
fn sum_in_any_order(numbers: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let (groups, rest) = numbers.as_chunks::<8>();
    let lanes =
        groups.iter().fold([0.0; 8], |lanes, group| std::array::from_fn(|lane| lanes[lane] + term(group[lane])));
    lanes.into_iter().chain(rest.iter().map(|&number| term(number))).sum()
}

/// A worker's part.
pub struct Combiner<'t> {
    ways: &'t Ways<'t>,
    worker: usize,
    /// For each total, how much of its allowance has been used, and the best number so far in each cell.
    used: Vec<(f64, Vec<f64>)>,
}

impl<'t> Combiner<'t> {
    pub fn new(ways: &'t Ways<'t>, worker: usize) -> Self {
        Self { ways, worker, used: vec![Default::default(); ways.totals.len()] }
    }

    /// Says false if the chunk's updates cannot go the way of their totals. Those are then replayed from now on.
    pub fn accept(&mut self, core: &Core, tapes: &mut [Tape]) -> bool {
        let mut are_fit = true;
        for (number, (tape, (used, best))) in tapes.iter_mut().zip(&mut self.used).enumerate() {
            let Total { way, allowance, .. } = self.ways.totals[number];
            let has_room = allowance.is_none_or(|allowance| {
                *used += tape.entries.len() as f64 + sum_in_any_order(&tape.numbers, f64::abs);
                *used < allowance && tape.updates.is_empty()
            });
            let is_fit = has_room
                && match way {
                    Way::Replayed => true,
                    Way::AddedUp => tape.numbers.iter().fold(true, |are_whole, &number| are_whole & is_whole(number)),
                    Way::Thinned(update) => thin(core, tape, update, best),
                };
            self.ways.are_ordered[number].fetch_or(!is_fit, Ordering::Relaxed);
            are_fit &= is_fit;
        }
        are_fit.then(|| self.ways.add_up(self.worker, tapes, 1.0)).is_some()
    }
}

/// Drops each number that does not beat an earlier one of its cell. Says false if the tape has anything else.
fn thin(core: &Core, tape: &mut Tape, update: Update, best: &mut Vec<f64>) -> bool {
    let Update::Keep { op, when, .. } = update else { return false };
    best.resize(best.len() + tape.new_cells, f64::NAN);
    let mut kept = 0;
    for at in 0..tape.entries.len() {
        let operand = tape.updates.get(at).filter(|(other, _)| *other == update);
        let Some(number) = operand.and_then(|(_, operand)| number_in(core, &operand.to_value())) else { return false };
        let best = &mut best[tape.entries[at].cell()];
        if number.partial_cmp(best).is_none_or(|order| op.holds(order) == when) {
            *best = number;
            tape.entries.swap(kept, at);
            tape.updates.swap(kept, at);
            kept += 1;
        }
    }
    tape.entries.truncate(kept);
    tape.updates.truncate(kept);
    true
}
