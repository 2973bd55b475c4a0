//! What the main VM does to share its input out among [workers](super::worker), and to take in their results.

use super::log::Total;
use super::replay::Merger;
use super::worker::Changes;
use crate::analysis::{self, Division};
use crate::bytecode::{Bytecode, Special, Update};
use crate::error::Result;
use crate::io::separator::Separator;
use crate::value::{Array, Portable, Value, as_integer};
use crate::vm::Vm;

const LONGEST_BYTE_ORDER_MARK: u64 = 3;

/// The variables that a worker starts with, in the order in which to assign them.
pub struct Snapshot {
    pub(super) variables: Vec<(String, Portable)>,
    /// The columns by name, which an assignment to `HEADER` does not change.
    pub(super) columns: Portable,
    /// The number of elements and kilobytes that each worker must copy.
    pub weight: usize,
}

/// Whether `test` holds for an array that lies at most `depth` keys below `value`, and is given the keys to spare.
fn has_array(value: &Value, depth: usize, test: &impl Fn(&Array, usize) -> bool) -> bool {
    let is_below = |array: &Array| depth > 0 && array.values().any(|item| has_array(item, depth - 1, test));
    value.as_array().is_some_and(|array| test(array, depth) || is_below(array))
}

fn is_comparison(update: &Update) -> bool {
    matches!(update, Update::Keep { .. })
}

/// Where integers can be wide: the size of the largest sum so far, if all are doubles that add as doubles do.
fn largest_start(vm: &Vm, division: &Division) -> Option<f64> {
    let sums = totals(vm.core.program, division)
        .into_iter()
        .filter(|total| total.is_numeric && vm.core.program.conventions.has_wide_integers);
    let mut values = sums.map(|total| &vm.core.memory[total.reg]).flat_map(|value| {
        let array = value.as_array();
        array.into_iter().flat_map(Array::values).chain(array.is_none().then_some(value))
    });
    values.try_fold(0.0, |largest: f64, value| {
        let number = if value.is_unset() { 0.0 } else { value.as_number()? };
        (number != 0.0 || number.is_sign_positive()).then_some(largest.max(number.abs()))
    })
}

/// Whether the variables, as they are now, let the division hold.
fn suits(vm: &Vm, division: &Division) -> bool {
    let value_of = |name| vm.core.global(name).map_or(Value::UNSET, |reg| vm.core.memory[reg].clone());
    let has_odd_array = |name, total: &analysis::Total| {
        let compares = total.updates.iter().any(is_comparison);
        // The log creates every element that it names, but a list does not grow when it is only read.
        let is_odd = |array: &Array, keys_left| if keys_left > 0 { array.is_list() } else { compares };
        (compares || total.updates.contains(&Update::Touch)) && has_array(&value_of(name), total.depth, &is_odd)
    };
    let names_a_function = |order: &Value| order.is_true() && !order.bytes().starts_with(b"@");
    let calls_in_loops = division.loops_over_keys && vm.core.procinfo(b"sorted_in").is_some_and(names_a_function);
    // awk's `typeof` tells two kinds of unset values apart, and what passes between threads does not.
    let shows_unset = division.shows_types && vm.core.program.conventions.reading_fixes_type;
    // A separator was made text with the `CONVFMT` of that moment, and a worker would use today's.
    let is_fraction = |value: &Value| value.as_number().is_some_and(|number| as_integer(number).is_none());
    let has_fraction =
        Special::ALL.iter().any(|&special| special.needs_sync() && is_fraction(vm.core.special(special)));
    !division.totals.iter().any(|(name, total)| has_odd_array(name, total))
        && !shows_unset
        && !has_fraction
        && largest_start(vm, division).is_some()
        && !calls_in_loops
        && division.scratch.iter().all(|(name, scratch)| scratch.can_follow(&value_of(name)))
}

/// `None` if the variables, as they are now, do not suit workers.
pub fn snapshot(vm: &mut Vm, division: &Division) -> Option<Snapshot> {
    use Special::*;
    suits(vm, division).then_some(())?;
    // The last of `FS` and its kin decides how to split, and each of them changes `PROCINFO`.
    let splitting = [Convfmt, Ignorecase, Rs, Fpat, Fs, vm.input.fields_by];
    // Each chunk has its own counts and fields, and `ARGV`, which may be long, goes only where the rules read it.
    let is_other =
        |special: &Special| !splitting.contains(special) && ![Nr, Fnr, Nf, Fieldwidths, Argv].contains(special);
    let specials = splitting.into_iter().chain(Special::ALL.iter().copied().filter(is_other)).map(Special::name);
    let specials: Vec<_> = specials.filter(|name| Special::named(name, vm.core.options).is_some()).collect();
    let mut variables = Vec::new();
    for name in division.shared.keys().map(String::as_str).chain(specials) {
        variables.push((name.to_owned(), Portable::new(&vm.variable(name).ok()?.unwrap_or_default()).ok()?));
    }
    let columns = Portable::new(&vm.input.columns).ok()?;
    Some(Snapshot { weight: variables.iter().map(|(_, data)| data.weight()).sum(), variables, columns })
}

pub(super) fn totals(program: &Bytecode, division: &Division) -> Vec<Total> {
    let is_numeric = |updates: &[Update]| updates.iter().all(|update| matches!(update, Update::Arith(_)));
    (division.totals.iter())
        .map(|(name, total)| Total {
            reg: program.globals[name],
            is_numeric: is_numeric(&total.updates),
            is_compared: total.updates.iter().any(is_comparison),
        })
        .collect()
}

pub(super) fn merger(vm: &Vm, division: &Division, workers: usize) -> Merger {
    Merger::new(totals(vm.core.program, division), workers, largest_start(vm, division).unwrap_or(f64::INFINITY))
}

/// Takes in the result of the records that come next. If it says false, nothing has been written, and running the
/// records here will show why.
pub fn take_changes(vm: &mut Vm, changes: &mut Changes, worker: usize, merger: &mut Merger) -> Result<bool> {
    if vm.core.program.conventions.has_wide_integers && !merger.stays_narrow(&changes.log) {
        return Ok(false);
    }
    if let Err(error) = merger.replay(&mut vm.core, &changes.log, worker) {
        vm.fail_later(error);
        return Ok(false);
    }
    changes.scratch.iter().try_for_each(|(name, data)| vm.set_variable(name, data.to_value()))?;
    vm.core.count_records(changes.records);
    if !changes.output.is_empty() {
        vm.write(&changes.output)?;
    }
    changes.output.clear();
    changes.log.clear();
    Ok(true)
}

/// Whether `END` sees nothing of the input before a last file of this size, since that is sure to have a record.
pub fn end_sees_only_file_of(vm: &Vm, size: u64) -> bool {
    let may_have_no_record = vm.core.options.header
        || matches!(vm.input.separator, Separator::Paragraph { .. })
        || size <= LONGEST_BYTE_ORDER_MARK;
    vm.core.program.entries.end.is_none() || !may_have_no_record
}
