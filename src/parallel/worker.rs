//! A VM that works on a share of the input for another one.

use std::cell::RefCell;
use std::mem;
use std::rc::Rc;

use super::log::{Log, Logger};
use super::marks::Marks;
use super::sharing::{Snapshot, totals};
use crate::analysis::Division;
use crate::bytecode::{Reg, Special};
use crate::error::Result;
use crate::io::in_place::InPlaceEdit;
use crate::value::{Block, Portable, Value};
use crate::vm::Vm;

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
    logger: Rc<RefCell<Logger>>,
    /// The shared variables that must not change, as they were at the start.
    watched: Vec<(Reg, Value)>,
}

impl<'a> Worker<'a> {
    pub fn new(mut vm: Vm<'a>, snapshot: &Snapshot, division: &'a Division, watches_all: bool) -> Result<Self> {
        snapshot.variables.iter().try_for_each(|(name, data)| vm.set_variable(name, data.to_value()))?;
        vm.input.columns = snapshot.columns.to_value();
        let logger = Rc::new(RefCell::new(Logger::new(totals(vm.core.program, division))));
        vm.defer_to(logger.clone());
        vm.main_output().hold_up_to(MAX_OUTPUT_BYTES);
        let watched = division
            .shared
            .iter()
            .filter(|(_, may_grow)| watches_all || !**may_grow)
            .filter_map(|(name, _)| vm.core.global(name));
        let watched = watched.map(|reg| (reg, vm.core.memory[reg].clone())).collect();
        Ok(Self { marks: Marks::new(&vm.core, division), logger, vm, division, watched })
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
        let Changes { output, mut log, .. } = spare;
        (*self.vm.main_output().buffer(), *self.vm.tape()) = (output, mem::take(&mut log.tape));
        self.logger.borrow_mut().log = log;
        let ran = self.run(counts, |vm| vm.run_block(block, start).then(|| mem::take(vm.main_output().buffer())));
        (self.vm.release_block(), ran.map(|(changes, output)| Changes { output, ..changes }))
    }

    /// Edits a whole file, but leaves it to the main thread to put the result in place.
    pub fn edit_file(&mut self, name: &[u8]) -> Option<(Changes, InPlaceEdit)> {
        self.run([0.0; 2], |vm| vm.draft_edit(name))
    }

    fn run<T>(&mut self, counts: [f64; 2], work: impl FnOnce(&mut Vm<'a>) -> Option<T>) -> Option<(Changes, T)> {
        let vm = &mut self.vm;
        [Special::Nr, Special::Fnr]
            .into_iter()
            .zip(counts)
            .for_each(|(counter, count)| vm.core.set_number(counter.reg(), count));
        self.marks.set(&mut vm.core);
        let result = work(vm)?;

        // Reading can only add an element, or give a type to what had none.
        let is_unchanged = |(reg, before): &(Reg, Value)| {
            vm.core.memory[*reg].is_identical(before) || !vm.core.memory[*reg].is_array() && !before.is_untyped()
        };
        self.watched.iter().all(is_unchanged).then_some(())?;
        // The next chunk has started from marks, which must have been as good as these values.
        let pass_on = |(name, value): (&String, Value)| {
            self.division.scratch[name].can_follow(&value).then_some(())?;
            Some((name.clone(), Portable::new(&value).ok()?))
        };
        let scratch = self.marks.assigned(&vm.core).into_iter().map(pass_on).collect::<Option<_>>()?;
        let log = Log { tape: mem::take(vm.tape()), ..mem::take(&mut self.logger.borrow_mut().log) };
        let records = (vm.core.record_counts()[1] - counts[1]) as usize;
        Some((Changes { output: Vec::new(), log, scratch, records }, result))
    }
}
