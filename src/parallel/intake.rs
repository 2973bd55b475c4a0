//! Takes what workers have done into the main VM, in the order of the input.

use std::ops::Range;

use super::changes::{Changes, Place, Stretch};
use super::checking::{Checker, RECORDS_PER_TURN};
use super::combining::Ways;
use super::merger::Merger;
use crate::error::Result;
use crate::vm::Vm;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Taken {
    All,
    /// Nothing has been written, and running the records here will show why.
    Nothing,
    /// Only the records before this place in the block. What workers have made of later ones may be wrong.
    UpTo(usize),
    /// The last of those has said `exit`.
    UpToExit(usize),
}

pub struct Intake<'i> {
    pub merger: Merger<'i>,
    pub checker: Option<Checker<'i>>,
    /// What the records that the main VM has had to run have cost it, counted in records.
    pub own_work: usize,
}

impl<'i> Intake<'i> {
    pub fn new(ways: &'i Ways, workers: usize, checker: Option<Checker<'i>>) -> Self {
        Self { merger: Merger::new(ways, workers), checker, own_work: 0 }
    }

    /// Takes in the result of the records that come next. `block` is needed only if the division is checked.
    pub fn take(&mut self, vm: &mut Vm, changes: &mut Changes, worker: usize, block: &[u8]) -> Result<Taken> {
        self.merger.begin_chunk(worker, &changes.tapes);
        let mut from = &Place::default();
        for (number, stretch) in changes.stretches.iter().enumerate() {
            let is_right = |checker: &Checker| !stretch.is_left && checker.is_right(&vm.core, &stretch.carried[0]);
            let taken = if !self.checker.as_ref().is_none_or(is_right) {
                self.run_here(vm, changes, stretch, from.files..stretch.end.files, block)?
            } else if self.accept(vm, changes, worker, from, stretch)? {
                Taken::All
            } else if number == 0 {
                Taken::Nothing
            } else {
                Taken::UpTo(stretch.text.start)
            };
            if taken != Taken::All {
                return Ok(taken);
            }
            from = &stretch.end;
        }
        vm.add_tally(changes.tally);
        self.merger.end_chunk(worker, &mut changes.tapes);
        Ok(Taken::All)
    }

    fn accept(
        &mut self,
        vm: &mut Vm,
        changes: &Changes,
        worker: usize,
        from: &Place,
        stretch: &Stretch,
    ) -> Result<bool> {
        let (to, pieces) = (&stretch.end, || changes.files.pieces(from.files..stretch.end.files));
        if !pieces().all(|(name, mode, text)| !text.is_empty() || vm.open_held_file(name, mode)) {
            return Ok(false);
        }
        if let Err(error) = self.merger.replay(&mut vm.core, worker, &changes.tapes, &from.tapes, &to.tapes) {
            vm.fail_later(error);
            return Ok(false);
        }
        stretch.scratch.iter().try_for_each(|(name, data)| vm.set_variable(name, data.to_value()))?;
        self.checker.iter().for_each(|checker| checker.set_carried(&mut vm.core, &stretch.carried[1]));
        vm.core.count_records(stretch.records);
        if from.output < to.output {
            vm.write(&changes.output[from.output..to.output])?;
        }
        pieces().filter(|(.., text)| !text.is_empty()).try_for_each(|(name, _, text)| vm.write_to_file(name, text))?;
        Ok(true)
    }

    /// `pieces` are those of the worker's text for files that this takes the place of.
    fn run_here(
        &mut self,
        vm: &mut Vm,
        changes: &Changes,
        stretch: &Stretch,
        pieces: Range<usize>,
        block: &[u8],
    ) -> Result<Taken> {
        let first = vm.core.record_counts()[1];
        if let Some(len) = vm.run_records(&block[stretch.text.clone()])? {
            return Ok(Taken::UpToExit(stretch.text.start + len));
        }
        self.own_work += RECORDS_PER_TURN + (vm.core.record_counts()[1] - first) as usize;
        // The worker will not say again that it has opened a file.
        let are_open = changes
            .files
            .pieces(pieces)
            .all(|(name, mode, text)| !text.is_empty() || vm.has_open_file(name) && vm.open_held_file(name, mode));
        let holds = |checker: &mut Checker| checker.still_holds(&mut vm.core, stretch.assertion.as_ref());
        Ok(if self.checker.as_mut().is_some_and(holds) && are_open {
            Taken::All
        } else {
            Taken::UpTo(stretch.text.end)
        })
    }
}
