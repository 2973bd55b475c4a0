//! What the main VM does to share its input out among [workers](super::worker), and to take in their results.

use super::log::Total;
use super::{Changes, Merger, Part, Vm};
use crate::analysis::{self, Division};
use crate::bytecode::{Special, Update};
use crate::error::Result;
use crate::io::reader::Reader;
use crate::io::separator::Separator;
use crate::io::source::Traits;
use crate::options::Mode;
use crate::value::{Array, Key, Portable, Value, as_integer};

const LONGEST_BYTE_ORDER_MARK: u64 = 3;

/// The variables that a worker starts with, in the order in which to assign them.
pub struct Context {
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

impl<'a> Vm<'a> {
    /// Whether the variables, as they are now, let the division hold.
    fn suits(&self, division: &Division) -> bool {
        let value_of = |name| self.global(name).map_or(Value::UNSET, |reg| self.memory[reg].clone());
        let has_odd_array = |name, total: &analysis::Total| {
            let compares = total.updates.iter().any(is_comparison);
            // The log creates every element that it names, but a list does not grow when it is only read.
            let is_odd = |array: &Array, keys_left| if keys_left > 0 { array.is_list() } else { compares };
            (compares || total.updates.contains(&Update::Touch)) && has_array(&value_of(name), total.depth, &is_odd)
        };
        let names_a_function = |order: &Value| order.is_true() && !order.bytes().starts_with(b"@");
        let calls_in_loops = division.loops_over_keys && self.procinfo(b"sorted_in").is_some_and(names_a_function);
        // awk's `typeof` tells two kinds of unset values apart, and what passes between threads does not.
        let shows_unset = division.shows_types && self.options.mode == Mode::Awk;
        // A separator was made text with the `CONVFMT` of that moment, and a worker would use today's.
        let is_fraction = |value: &Value| value.as_number().is_some_and(|number| as_integer(number).is_none());
        let has_fraction =
            Special::ALL.iter().any(|&special| special.needs_sync() && is_fraction(self.special(special)));
        !division.totals.iter().any(|(name, total)| has_odd_array(name, total))
            && !shows_unset
            && !has_fraction
            && !calls_in_loops
            && division.scratch.iter().all(|(name, scratch)| scratch.can_follow(&value_of(name)))
    }

    /// `None` if the variables, as they are now, do not suit workers.
    pub fn context(&mut self, division: &Division) -> Option<Context> {
        use Special::*;
        self.suits(division).then_some(())?;
        // The last of `FS` and its kin decides how to split, and each of them changes `PROCINFO`.
        let splitting = [Convfmt, Ignorecase, Rs, Fpat, Fs, self.input.fields_by];
        // Each chunk has its own counts and fields, and `ARGV`, which may be long, goes only where the rules read it.
        let is_other =
            |special: &Special| !splitting.contains(special) && ![Nr, Fnr, Nf, Fieldwidths, Argv].contains(special);
        let specials = splitting.into_iter().chain(Special::ALL.iter().copied().filter(is_other)).map(Special::name);
        let specials: Vec<_> = specials.filter(|name| Special::named(name, self.options).is_some()).collect();
        let mut variables = Vec::new();
        for name in division.shared.keys().map(String::as_str).chain(specials) {
            variables.push((name.to_owned(), Portable::new(&self.variable(name).ok()?.unwrap_or_default()).ok()?));
        }
        let columns = Portable::new(&self.input.columns).ok()?;
        Some(Context { weight: variables.iter().map(|(_, data)| data.weight()).sum(), variables, columns })
    }

    pub(super) fn totals(&self, division: &Division) -> Vec<Total> {
        let is_numeric = |updates: &[Update]| updates.iter().all(|update| matches!(update, Update::Arith(_)));
        (division.totals.iter())
            .map(|(name, total)| Total {
                reg: self.program.globals[name],
                is_numeric: is_numeric(&total.updates),
                is_compared: total.updates.iter().any(is_comparison),
            })
            .collect()
    }

    pub fn merger(&self, division: &Division, workers: usize) -> Merger {
        Merger::new(self.totals(division), workers)
    }

    /// `NR` and `FNR`
    pub fn record_counts(&self) -> [f64; 2] {
        [Special::Nr, Special::Fnr].map(|counter| self.special(counter).as_number().unwrap_or(0.0))
    }

    /// The reader of the open file, which the caller may take records from while the VM is paused.
    pub fn open_input(&mut self) -> (&mut Reader<'a>, &Separator, &Traits) {
        (&mut self.input.reader, &self.input.separator, &self.input.traits)
    }

    /// Asks for another pause once so many more bytes of the file have been read.
    pub fn pause_again_after(&mut self, bytes: u64) {
        self.input.pause_after = Some(self.input.reader.bytes_read().saturating_add(bytes));
    }

    pub fn bytes_read(&self) -> u64 {
        self.input.reader.bytes_read()
    }

    /// Takes in the result of the records that come next. If it says false, nothing has been written, and running the
    /// records here will show why.
    pub fn take_changes(&mut self, changes: &mut Changes, worker: usize, merger: &mut Merger) -> Result<bool> {
        if let Err(error) = self.replay(&mut changes.log, worker, merger) {
            self.failed_replay = Some(error);
            return Ok(false);
        }
        changes.scratch.iter().try_for_each(|(name, data)| self.assign(name, data.to_value()))?;
        self.count_records(changes.records);
        if !changes.output.is_empty() {
            self.write_text(&changes.output)?;
        }
        changes.output.clear();
        changes.log.clear();
        Ok(true)
    }

    /// The words of `ARGV` that are still to come, if the rules are about to start on them.
    pub fn remaining_operands(&self) -> Option<Vec<Vec<u8>>> {
        let is_before_input =
            self.part == Part::Records && self.program.entries.records.is_some() && !self.input.is_open();
        let words = self.special(Special::Argv).as_array().filter(|_| is_before_input)?;
        let positions = self.input.next_operand..self.number(Special::Argc.reg()).ok()? as usize;
        positions
            .map(|position| {
                words.get(&Key::position(position)).filter(|word| word.is_text()).map(|word| word.bytes().to_vec())
            })
            .collect()
    }

    /// Whether `END` sees nothing of the input before a last file of this size, since that is sure to have a record.
    pub fn end_sees_only_file_of(&self, size: u64) -> bool {
        let may_have_no_record = self.options.header
            || matches!(self.input.separator, Separator::Paragraph { .. })
            || size <= LONGEST_BYTE_ORDER_MARK;
        self.program.entries.end.is_none() || !may_have_no_record
    }

    /// `FILENAME` and `HEADER`
    pub fn input_names(&self) -> [Value; 2] {
        [Special::Filename, Special::Header].map(|name| self.special(name).clone())
    }

    pub fn set_input_names(&mut self, [file, header]: [Value; 2]) {
        self.set_special(Special::Filename, file);
        self.set_header(header);
    }

    /// Moves past an operand that a worker has dealt with.
    pub fn pass_operand(&mut self) {
        self.input.next_operand += 1;
    }
}
