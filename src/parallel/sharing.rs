//! Whether the main VM's variables suit [workers](super::worker), and the copies that those start with.

use crate::analysis::{self, Division};
use crate::bytecode::{Reg, Special, Update};
use crate::io::separator::Separator;
use crate::options::Format;
use crate::value::{Array, Portable, Value, as_integer};
use crate::vm::deferred::Briefing;
use crate::vm::{Core, Vm};

const LONGEST_BYTE_ORDER_MARK: u64 = 3;

/// The variables that a worker starts with, in the order in which to assign them.
pub struct Snapshot {
    pub(super) variables: Vec<(String, Portable)>,
    pub(super) briefing: Briefing,
    /// What is known of each claim.
    pub(super) knowledge: Vec<[Portable; 2]>,
    /// The number of elements and kilobytes that each worker must copy.
    pub weight: usize,
}

/// Whether `test` holds for an array that lies at most `depth` keys below `value`, and is given the keys to spare.
fn has_array(value: &Value, depth: usize, test: &impl Fn(&Array, usize) -> bool) -> bool {
    let is_below = |array: &Array| depth > 0 && array.values().any(|item| has_array(item, depth - 1, test));
    value.as_array().is_some_and(|array| test(array, depth) || is_below(array))
}

/// Whether the variables, as they are now, let the division hold.
fn suits(vm: &Vm, division: &Division) -> bool {
    let value_of = |name| vm.core.global(name).map_or(Value::UNSET, |reg| vm.core.memory[reg].clone());
    let has_odd_array = |name, total: &analysis::Total| {
        let compares = total.is_compared();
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
        && !calls_in_loops
        && division.scratch.iter().all(|(name, scratch)| scratch.can_follow(&value_of(name)))
}

/// The shared variables that must not change, as they are now.
pub struct Watched(Vec<(Reg, Value)>);

impl Watched {
    pub fn new(core: &Core, division: &Division, watches_all: bool) -> Self {
        let names = division.shared.iter().filter(|(_, may_grow)| watches_all || !**may_grow);
        Self(names.filter_map(|(name, _)| core.global(name)).map(|reg| (reg, core.memory[reg].clone())).collect())
    }

    /// For code that only reads them, which can only add an element, or give a type to what had none.
    pub fn have_grown(&self, core: &Core) -> bool {
        self.changed(core).any(|(now, before)| now.is_array() || before.is_untyped())
    }

    /// Each that is not as it was, and what it was.
    pub fn changed<'w>(&'w self, core: &'w Core) -> impl Iterator<Item = (&'w Value, &'w Value)> {
        self.0
            .iter()
            .map(|(reg, before)| (&core.memory[*reg], before))
            .filter(|(now, before)| !now.is_identical(before))
    }
}

/// `None` if the variables, as they are now, do not suit workers.
pub fn snapshot(vm: &mut Vm, division: &Division) -> Option<Snapshot> {
    use Special::*;
    // Each file would get a header, or be a table, in each worker.
    let format = vm.settings().output_format;
    let has_heading = format == Some(Format::Table)
        || vm.core.options.has_members() && format.is_some_and(|format| !format.has_members());
    let may_print = !division.writes_files || vm.takes_held_files() && !has_heading;
    // The main VM could not tell the lines of the records that it runs itself.
    let may_check = !division.is_checked() || !vm.input.is_sifted();
    (may_print && may_check && suits(vm, division)).then_some(())?;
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
    let briefing = vm.briefing().ok()?;
    Some(Snapshot {
        weight: variables.iter().map(|(_, data)| data.weight()).sum(),
        variables,
        briefing,
        knowledge: Vec::new(),
    })
}

/// Whether `END` sees nothing of the input before a last file of this size, since that is sure to have a record.
pub fn end_sees_only_file_of(vm: &Vm, size: u64) -> bool {
    let may_have_no_record = vm.input.is_sifted()
        || matches!(vm.input.separator, Separator::Paragraph { .. })
        || size <= LONGEST_BYTE_ORDER_MARK;
    vm.core.program.entries.end.is_none() || !may_have_no_record
}
