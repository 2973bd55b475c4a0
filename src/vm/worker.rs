//! A VM that works on a share of the input for another one.

use super::log::{Log, Logger};
use super::marks::Marks;
use super::{Context, Flow, Part, Vm};
use crate::analysis::Division;
use crate::bytecode::{Reg, Special};
use crate::error::Result;
use crate::io::in_place::InPlaceEdit;
use crate::io::outputs::StreamId;
use crate::io::reader::Reader;
use crate::value::{Block, Portable, Value};

/// A chunk that prints more than this is left to the main thread, which need not hold it all.
const MAX_OUTPUT_BYTES: usize = 8 << 20;

/// All that a share of the input changed.
#[derive(Default)]
pub struct Changes {
    pub(super) output: Vec<u8>,
    pub log: Log,
    /// The last value of each scratch variable that was assigned.
    pub(super) scratch: Vec<(String, Portable)>,
    pub(super) records: usize,
}

pub struct Worker<'a> {
    vm: Vm<'a>,
    division: &'a Division,
    marks: Marks<'a>,
    /// The shared variables that must not change, as they were at the start.
    watched: Vec<(Reg, Value)>,
}

impl<'a> Worker<'a> {
    pub fn new(mut vm: Vm<'a>, context: &Context, division: &'a Division, watches_all: bool) -> Result<Self> {
        context.variables.iter().try_for_each(|(name, data)| vm.assign(name, data.to_value()))?;
        vm.input.columns = context.columns.to_value();
        vm.log = Some(Logger::new(vm.totals(division)));
        vm.part = Part::Records;
        vm.outputs.get(StreamId::MAIN).hold_up_to(MAX_OUTPUT_BYTES);
        let watched = division
            .shared
            .iter()
            .filter(|(_, may_grow)| watches_all || !**may_grow)
            .filter_map(|(name, _)| vm.global(name));
        let watched = watched.map(|reg| (reg, vm.memory[reg].clone())).collect();
        Ok(Self { marks: vm.marks(division), vm, division, watched })
    }

    /// Runs the rules on whole records from `start` on, none the last of its file, and gives the block back. `counts`
    /// are `NR` and `FNR` before them, and `spare` lends its buffers. After a failure this worker is spent.
    pub fn run_chunk(
        &mut self,
        block: Block,
        start: usize,
        counts: [f64; 2],
        spare: Changes,
    ) -> (Block, Option<Changes>) {
        let vm = &mut self.vm;
        vm.input.reader = Reader::over(block, start);
        vm.input.is_partial = true;
        *vm.outputs.get(StreamId::MAIN).buffer() = spare.output;
        if let Some(logger) = &mut vm.log {
            logger.log = spare.log;
        }
        let changes = self.run(counts, |vm| vm.enter(vm.program.entries.records));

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
        (std::mem::replace(&mut vm.input.reader, Reader::empty()).into_block(), changes)
    }

    /// Edits a whole file, but leaves it to the main thread to put the result in place.
    pub fn edit_file(&mut self, name: &[u8]) -> Option<(Changes, InPlaceEdit)> {
        let changes = self.run([0.0; 2], |vm| {
            let opened = vm.open(name, 0)?;
            vm.begin_file(opened)?;
            vm.enter(vm.program.entries.records)
        });
        self.vm.input.name = None;
        self.vm.outputs.complete_edit().ok()?;
        changes.zip(self.vm.outputs.take_completed_edit())
    }

    fn run(&mut self, counts: [f64; 2], work: impl FnOnce(&mut Vm<'a>) -> Flow) -> Option<Changes> {
        let vm = &mut self.vm;
        [Special::Nr, Special::Fnr]
            .into_iter()
            .zip(counts)
            .for_each(|(counter, count)| vm.set_number(counter.reg(), count));
        self.marks.set(vm);
        work(vm).ok()?;

        // Reading can only add an element, or give a type to what had none.
        let is_unchanged = |(reg, before): &(Reg, Value)| {
            vm.memory[*reg].is_identical(before) || !vm.memory[*reg].is_array() && !before.is_untyped()
        };
        self.watched.iter().all(is_unchanged).then_some(())?;
        // The next chunk has started from marks, which must have been as good as these values.
        let pass_on = |(name, value): (&String, Value)| {
            self.division.scratch[name].can_follow(&value).then_some(())?;
            Some((name.clone(), Portable::new(&value).ok()?))
        };
        let scratch = self.marks.assigned(vm).into_iter().map(pass_on).collect::<Option<_>>()?;
        let output =
            if vm.outputs.is_editing() { Vec::new() } else { std::mem::take(vm.outputs.get(StreamId::MAIN).buffer()) };
        Some(Changes {
            output,
            log: std::mem::take(&mut vm.log.as_mut()?.log),
            scratch,
            records: (vm.record_counts()[1] - counts[1]) as usize,
        })
    }
}
