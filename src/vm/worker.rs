//! What a VM needs to work on a share of the input for another one, and what that one needs to take in the result.

use std::ops::Range;

use super::log::{Log, Logger, Total};
use super::{Flow, Merger, Part, Vm};
use crate::bytecode::{Reg, Special, Update};
use crate::compile::Division;
use crate::error::Result;
use crate::io::in_place::InPlaceEdit;
use crate::io::outputs::StreamId;
use crate::io::reader::Reader;
use crate::io::separator::Separator;
use crate::io::source::Traits;
use crate::value::{Array, Block, Data, Key, SoleBlock, Value};

/// A chunk that prints more than this is left to the main thread, which need not hold it all.
const MAX_OUTPUT_BYTES: usize = 8 << 20;

const LONGEST_BYTE_ORDER_MARK: u64 = 3;

/// The variables that a worker starts with, in the order in which to assign them.
pub struct Context {
    variables: Vec<(String, Data)>,
    /// The number of elements and kilobytes that each worker must copy.
    pub weight: usize,
}

/// Whole records, which are never the last of their file.
pub struct Chunk {
    pub block: SoleBlock,
    pub range: Range<usize>,
    /// `NR` and `FNR` before the first of them.
    pub counts: [f64; 2],
    /// An earlier outcome, whose buffers are used again.
    pub spare: Outcome,
}

/// All that a share of the input changed.
#[derive(Default)]
pub struct Outcome {
    output: Vec<u8>,
    pub log: Log,
    /// The last value of each scratch variable that was assigned.
    scratch: Vec<(String, Data)>,
    records: usize,
}

pub struct Worker<'a> {
    vm: Vm<'a>,
    marks: Marks<'a>,
    /// The shared variables that must not change, as they were at the start.
    watched: Vec<(Reg, Value)>,
}

/// A scratch variable is assigned before it is read, so it can hold a mark that shows whether it has been.
pub struct Marks<'d> {
    division: &'d Division,
    /// Each with a value that no script can give it.
    variables: Vec<(&'d String, Reg, Value)>,
}

/// Whether a list lies fewer than `depth` keys below `value`.
fn has_list_above(value: &Value, depth: usize) -> bool {
    let Some((array, below)) = value.as_array().zip(depth.checked_sub(1)) else { return false };
    array.is_list() || below > 0 && array.values().any(|item| has_list_above(item, below))
}

fn weight(data: &Data) -> usize {
    match data {
        Data::List(items) => items.iter().map(|item| 1 + weight(item)).sum(),
        Data::Map(pairs) => pairs.iter().map(|(_, item)| 1 + weight(item)).sum(),
        Data::Text(text) | Data::Field(text) => text.len() / 1024,
        _ => 0,
    }
}

impl<'a> Vm<'a> {
    fn global(&self, name: &str) -> Option<Reg> {
        Special::named(name, self.options).map(Special::reg).or(self.program.globals.get(name).copied())
    }

    /// Whether the variables, as they are now, let the division hold.
    fn suits(&self, division: &Division) -> bool {
        let value_of = |name| self.global(name).map_or(Value::UNSET, |reg| self.memory[reg].clone());
        // The log creates every element that it names, but a list does not grow when it is only read.
        let only_reads = |update: &Update| matches!(update, Update::Touch | Update::Keep { .. });
        let reads_a_list = (division.totals.iter())
            .any(|(name, total)| total.updates.iter().any(only_reads) && has_list_above(&value_of(name), total.depth));
        let names_a_function = |order: &Value| order.is_true() && !order.bytes().starts_with(b"@");
        let calls_in_loops = division.loops_over_keys && self.procinfo(b"sorted_in").is_some_and(names_a_function);
        !reads_a_list
            && !calls_in_loops
            && division.scratch.iter().all(|(name, scratch)| scratch.can_follow(&value_of(name)))
    }

    /// `None` if the variables, as they are now, do not suit workers.
    pub fn context(&mut self, division: &Division) -> Option<Context> {
        use Special::*;
        self.suits(division).then_some(())?;
        let specials = [
            Convfmt,
            Ofmt,
            Subsep,
            Ignorecase,
            Rs,
            Fs,
            self.input.fields_by,
            Ofs,
            Ors,
            Filename,
            InPlaceSuffix,
            InPlaceEnable,
            Header,
        ];
        let names = division
            .shared
            .keys()
            .map(String::as_str)
            .chain([Environ, Procinfo].map(Special::name))
            .chain(specials.map(Special::name));
        let mut variables = Vec::new();
        for name in names {
            let value = self.variable(name).ok()?.filter(|value| !value.is_unset());
            variables.extend(
                value.map(|value| Data::from_value(&value)).transpose().ok()?.map(|data| (name.to_owned(), data)),
            );
        }
        Some(Context { weight: variables.iter().map(|(_, data)| weight(data)).sum(), variables })
    }

    pub fn marks<'d>(&self, division: &'d Division) -> Marks<'d> {
        let mark =
            |is_array| if is_array { Value::array(Array::default()) } else { Key::position(usize::MAX).into_numeric() };
        let variables = (division.scratch.iter())
            .filter_map(|(name, scratch)| Some((name, self.global(name)?, mark(scratch.may_be_array))));
        Marks { division, variables: variables.collect() }
    }

    fn totals(&self, division: &Division) -> Vec<Total> {
        let is_numeric = |updates: &[Update]| updates.iter().all(|update| matches!(update, Update::Arith(_)));
        (division.totals.iter())
            .map(|(name, total)| Total { reg: self.program.globals[name], is_numeric: is_numeric(&total.updates) })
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
    pub fn take_outcome(&mut self, outcome: &mut Outcome, worker: usize, merger: &mut Merger) -> Result<bool> {
        if self.replay(&mut outcome.log, worker, merger).is_err() {
            return Ok(false);
        }
        outcome.scratch.iter().try_for_each(|(name, data)| self.assign(name, data.to_value()))?;
        self.count_records(outcome.records);
        if !outcome.output.is_empty() {
            self.write_text(&outcome.output)?;
        }
        outcome.output.clear();
        outcome.log.clear();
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

impl<'d> Marks<'d> {
    pub fn set(&self, vm: &mut Vm) {
        self.variables.iter().for_each(|(_, reg, mark)| vm.set(*reg, mark.clone()));
    }

    /// The variables that have been assigned since [`Self::set`], with their values.
    pub fn assigned(&self, vm: &Vm) -> Vec<(&'d String, Value)> {
        let assigned = self.variables.iter().filter(|(_, reg, mark)| !vm.memory[*reg].is_identical(mark));
        assigned.map(|&(name, reg, _)| (name, vm.memory[reg].clone())).collect()
    }
}

impl<'a> Worker<'a> {
    pub fn new(mut vm: Vm<'a>, context: &Context, division: &'a Division) -> Result<Self> {
        context.variables.iter().try_for_each(|(name, data)| vm.assign(name, data.to_value()))?;
        vm.set_header(vm.special(Special::Header).clone());
        vm.log = Some(Logger::new(vm.totals(division)));
        vm.part = Part::Records;
        vm.outputs.get(StreamId::MAIN).hold_up_to(MAX_OUTPUT_BYTES);
        let watched =
            division.shared.iter().filter(|(_, may_grow)| !**may_grow).filter_map(|(name, _)| vm.global(name));
        let watched = watched.map(|reg| (reg, vm.memory[reg].clone())).collect();
        Ok(Self { marks: vm.marks(division), vm, watched })
    }

    /// Runs the rules on a chunk. With no outcome, the main thread must do that itself, and this worker is spent.
    pub fn run_chunk(&mut self, Chunk { block, range, counts, spare }: Chunk) -> (Chunk, Option<Outcome>) {
        let vm = &mut self.vm;
        vm.input.reader = Reader::over(block.into_part(range.end), range.start);
        vm.input.is_partial = true;
        *vm.outputs.get(StreamId::MAIN).buffer() = spare.output;
        if let Some(logger) = &mut vm.log {
            logger.log = spare.log;
        }
        let outcome = self.run(counts, |vm| vm.enter(vm.program.entries.records));

        // The block can go back only once no string is a slice of it.
        let vm = &mut self.vm;
        vm.unwind(Default::default());
        vm.memory
            .registers_mut()
            .iter_mut()
            .filter(|value| value.is_text())
            .for_each(|value| *value = value.to_stored());
        vm.record.release_text();
        vm.builtins.release_text();
        vm.regexes.last = Default::default();
        let block = std::mem::replace(&mut vm.input.reader, Reader::empty()).into_block();
        (Chunk { block: Block::into_sole(block), range, counts, spare: Outcome::default() }, outcome)
    }

    /// Edits a whole file, but leaves it to the main thread to put the result in place.
    pub fn edit_file(&mut self, name: &[u8]) -> Option<(Outcome, InPlaceEdit)> {
        let outcome = self.run([0.0; 2], |vm| {
            let opened = vm.open(name, 0)?;
            vm.begin_file(opened)?;
            vm.enter(vm.program.entries.records)
        });
        self.vm.input.name = None;
        outcome.zip(self.vm.outputs.detach_edit().ok()?)
    }

    fn run(&mut self, counts: [f64; 2], work: impl FnOnce(&mut Vm<'a>) -> Flow) -> Option<Outcome> {
        let vm = &mut self.vm;
        [Special::Nr, Special::Fnr]
            .into_iter()
            .zip(counts)
            .for_each(|(counter, count)| vm.set_number(counter.reg(), count));
        self.marks.set(vm);
        work(vm).ok()?;

        // Reading can only add an element, or make an array of what was unset.
        let is_unchanged =
            |(reg, before): &(Reg, Value)| !vm.memory[*reg].is_array() || vm.memory[*reg].is_identical(before);
        self.watched.iter().all(is_unchanged).then_some(())?;
        // The next chunk has started from marks, which must have been as good as these values.
        let pass_on = |(name, value): (&String, Value)| {
            self.marks.division.scratch[name].can_follow(&value).then_some(())?;
            Some((name.clone(), Data::from_value(&value).ok()?))
        };
        let scratch = self.marks.assigned(vm).into_iter().map(pass_on).collect::<Option<_>>()?;
        let output =
            if vm.outputs.is_editing() { Vec::new() } else { std::mem::take(vm.outputs.get(StreamId::MAIN).buffer()) };
        Some(Outcome {
            output,
            log: std::mem::take(&mut vm.log.as_mut()?.log),
            scratch,
            records: (vm.record_counts()[1] - counts[1]) as usize,
        })
    }
}
