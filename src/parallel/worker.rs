//! A VM that works on a share of the input for another one.

use std::cell::RefCell;
use std::mem;
use std::rc::Rc;

use super::WorkerSetup;
use super::changes::{Changes, Place, Stretch};
use super::checking::{RECORDS_PER_TURN, carried_values};
use super::combining::Combiner;
use super::marks::Marks;
use super::sharing::{Snapshot, Watched};
use crate::bytecode::Special;
use crate::error::Result;
use crate::io::in_place::InPlaceEdit;
use crate::io::outputs::HeldText;
use crate::io::separator::{Progress, Separator, Supply};
use crate::value::{Block, Portable, Value};
use crate::vm::Vm;
use crate::vm::deferred::{Deferred, Doubt, Journal, Knowledge};

/// A chunk that prints more than this is left to the main thread, which need not hold it all.
const MAX_OUTPUT_BYTES: usize = 8 << 20;
/// So many records of a chunk may be left to the main thread one by one, even if few lie between them.
const FEW_DOUBTS: usize = 64;

pub struct Worker<'w, 'a> {
    vm: Vm<'a>,
    setup: &'w WorkerSetup<'a>,
    marks: Marks<'a>,
    watched: Watched,
    files: Rc<RefCell<HeldText>>,
    combiner: Combiner<'w>,
}

/// Where the record that ends at `end` starts. Another starts at `from`.
fn start_of_record(separator: &Separator, text: &[u8], from: usize, end: usize) -> Option<usize> {
    if let Separator::Byte { byte, .. } = *separator {
        return Some(memchr::memrchr(byte, text.get(from..end - 1)?).map_or(from, |found| from + found + 1));
    }
    let mut position = from;
    loop {
        let start = position;
        separator.find(text, &mut position, &mut Progress::default(), Supply::Ended).ok()??;
        if position >= end {
            return Some(start);
        }
    }
}

impl<'w, 'a> Worker<'w, 'a> {
    pub fn new(
        mut vm: Vm<'a>,
        setup: &'w WorkerSetup<'a>,
        snapshot: &Snapshot,
        combiner: Combiner<'w>,
    ) -> Result<Self> {
        let division = setup.division;
        vm.take_briefing(&snapshot.briefing);
        snapshot.variables.iter().try_for_each(|(name, data)| vm.set_variable(name, data.to_value()))?;
        let compares = division.totals.values().any(|total| total.is_compared());
        let journals = division.totals.keys().map(|name| (vm.core.program.globals[name], Journal::new(compares)));
        let knowledge = division
            .claims
            .iter()
            .zip(&snapshot.knowledge)
            .map(|(&claim, known)| Knowledge::from_portable(claim, known));
        let (deferred, files) = (Deferred::new(&vm.core, journals.collect(), knowledge.collect()), Rc::default());
        vm.become_worker(deferred, Rc::clone(&files), MAX_OUTPUT_BYTES);
        let (marks, watched) =
            (Marks::new(&vm.core, division), Watched::new(&vm.core, division, setup.shows_variables));
        Ok(Self { vm, setup, marks, watched, files, combiner })
    }

    /// Runs the rules on whole records from `start` on, none the last of its file, and gives the block back. `counts`
    /// are `NR` and `FNR` before them, and `spare` lends its buffers. After a failure this worker is spent.
    pub fn run_chunk(
        &mut self,
        (block, start): (Block, usize),
        counts: [f64; 2],
        guess: &[Portable],
        mut spare: Changes,
    ) -> (Block, Option<Changes>) {
        for (carried, value) in self.setup.division.carried.iter().zip(guess) {
            self.vm.core.set(carried.reg, value.to_value());
        }
        self.exchange_buffers(&mut spare);
        self.set_counts(counts);
        self.vm.take_block(block, start);
        let ran = self.run_stretches(&mut spare.stretches).and_then(|()| self.vm.take_tally(start));
        spare.tally = ran.unwrap_or_default();
        self.exchange_buffers(&mut spare);
        spare.update_count = spare.tapes.iter().map(|tape| tape.entries.len()).sum();
        let is_fit = ran.is_some() && self.combiner.accept(&self.vm.core, &mut spare.tapes);
        (self.vm.release_block(), is_fit.then(|| ended(spare)))
    }

    /// Edits a whole file, but leaves it to the main thread to put the result in place.
    pub fn edit_file(&mut self, name: &[u8]) -> Option<(Changes, InPlaceEdit)> {
        self.set_counts([0.0; 2]);
        self.marks.set(&mut self.vm.core);
        let edit = self.vm.draft_edit(name)?;
        let stretch = Stretch { records: self.vm.core.record_counts()[1] as usize, ..self.end_stretch()? };
        let mut changes = Changes { stretches: vec![stretch], tally: self.vm.take_tally(0)?, ..Changes::default() };
        self.exchange_buffers(&mut changes);
        self.combiner.accept(&self.vm.core, &mut changes.tapes).then(|| (ended(changes), edit))
    }

    fn exchange_buffers(&mut self, changes: &mut Changes) {
        mem::swap(self.vm.main_output().buffer(), &mut changes.output);
        mem::swap(&mut *self.files.borrow_mut(), &mut changes.files);
        let journals = &mut self.vm.deferred().journals;
        changes.tapes.resize_with(journals.len(), Default::default);
        journals.iter_mut().zip(&mut changes.tapes).for_each(|(journal, tape)| mem::swap(journal.tape(), tape));
    }

    fn set_counts(&mut self, counts: [f64; 2]) {
        for (counter, count) in [Special::Nr, Special::Fnr].into_iter().zip(counts) {
            self.vm.core.set_number(counter.reg(), count);
        }
    }

    /// Runs to the end of the block. After a guess it pauses ever more seldom, to show the main thread how far a wrong
    /// one has mattered.
    fn run_stretches(&mut self, stretches: &mut Vec<Stretch>) -> Option<()> {
        let (forms, first) = (self.setup.forms, self.vm.core.record_counts()[1]);
        forms.pauses.iter().for_each(|pauses| self.vm.core.set_number(pauses.rounds, 0.0));
        let mut doubts = 0;
        while !self.vm.input.reader.pending().is_empty() {
            let (start, count) = (self.vm.input.reader.position(), self.vm.core.record_counts()[1]);
            let done = count - first;
            if doubts > FEW_DOUBTS + done as usize / RECORDS_PER_TURN {
                let text = start..start + self.vm.input.reader.pending().len();
                stretches.push(Stretch { text, end: self.place()?, is_left: true, ..Stretch::default() });
                break;
            }
            forms.pauses.iter().for_each(|pauses| self.vm.core.set_number(pauses.record, count + 1.0 + 3.0 * done));
            self.marks.set(&mut self.vm.core);
            let before = carried_values(&self.vm.core, self.setup.division)?;
            let doubt = if self.vm.run_on() { None } else { Some(self.vm.deferred().doubt.take()?) };
            if doubt.is_some() {
                self.vm.take_back_record();
            }
            let (end, records) = (self.vm.input.reader.position(), (self.vm.core.record_counts()[1] - count) as usize);
            let carried = [before, carried_values(&self.vm.core, self.setup.division)?];
            // sed's hold space can bring back the missing newline of an earlier file's last line.
            (!self.vm.main_output().missing_newline).then_some(())?;
            let stretch = Stretch { text: start..end, records, carried, ..self.end_stretch()? };
            match doubt {
                None => stretches.push(stretch),
                Some(Doubt(assertion)) if forms.takes_back_records => {
                    let input = &self.vm.input;
                    let last = start_of_record(&input.separator, input.reader.text().bytes(), start, end)?;
                    let left = Stretch {
                        text: last..end,
                        records: 1,
                        end: stretch.end.clone(),
                        is_left: true,
                        assertion,
                        ..Stretch::default()
                    };
                    stretches.extend([Stretch { text: start..last, records: records - 1, ..stretch }, left]);
                }
                Some(Doubt(assertion)) => stretches.push(Stretch { is_left: true, assertion, ..stretch }),
            }
            doubts += usize::from(stretches.last()?.is_left);
        }
        Some(())
    }

    fn place(&mut self) -> Option<Place> {
        if self.setup.division.writes_files {
            self.vm.flush_files().ok()?;
        }
        let tapes = self.vm.deferred().journals.iter_mut().map(|journal| journal.tape().end()).collect();
        Some(Place { output: self.vm.main_output().buffer().len(), files: self.files.borrow().piece_count(), tapes })
    }

    /// What the records since the marks were set have changed.
    fn end_stretch(&mut self) -> Option<Stretch> {
        (!self.watched.have_grown(&self.vm.core)).then_some(())?;
        // The next records start from marks, which must be as good as these values.
        let pass_on = |(name, value): (&String, Value)| {
            self.setup.division.scratch[name].can_follow(&value).then_some(())?;
            Some((name.clone(), Portable::new(&value).ok()?))
        };
        let scratch = self.marks.assigned(&self.vm.core).into_iter().map(pass_on).collect::<Option<_>>()?;
        Some(Stretch { scratch, end: self.place()?, ..Stretch::default() })
    }
}

/// Makes the last stretch end with the tapes, which combining may have shortened.
fn ended(mut changes: Changes) -> Changes {
    if let Some(last) = changes.stretches.last_mut() {
        last.end.tapes.iter_mut().zip(&changes.tapes).for_each(|(end, tape)| *end = tape.end());
    }
    changes
}
