//! All that the layers above do with a run besides running it: reach its variables, stand in for its input and output,
//! and make it work for another.

use std::rc::Rc;

use super::deferred::{DeferHook, Tape};
use super::regex::LastMatch;
use super::{Interrupt, Phase, Vm};
use crate::bytecode::Special;
use crate::error::{Error, Result};
use crate::io::in_place::InPlaceEdit;
use crate::io::output::Output;
use crate::io::outputs::StreamId;
use crate::io::reader::Reader;
use crate::io::separator::Separator;
use crate::options::Mode;
use crate::value::{Block, Value};

impl<'a> Vm<'a> {
    /// Gives each line of the input as it is, and `None` at the end of each file. The rules do not run.
    pub fn each_raw_line(&mut self, mut take: impl FnMut(&mut Self, Option<&[u8]>) -> Result<()>) -> Result<()> {
        let mut read_all = || {
            while self.ensure_open_file()? {
                self.input.separator = Separator::Byte { byte: b'\n', strips_cr: true };
                while let Some(line) = self.input.read_raw_line(&mut self.core, &mut self.writers, false)? {
                    self.core.count_records(1);
                    take(self, Some(line.text.bytes()))?;
                }
                take(self, None)?;
                self.close_file()?;
            }
            Ok(())
        };
        match read_all() {
            Err(Interrupt::Failed(error)) => Err(self.input.with_input_place(&self.core, error)),
            _ => self.specials().sync(Special::Rs),
        }
    }

    pub fn last_record(&mut self) -> Result<Value> {
        self.record.text()
    }

    /// Sets what `END` sees of the input.
    pub fn set_last_record(&mut self, count: f64, record: Value) {
        for counter in [Special::Nr, Special::Fnr] {
            self.core.set_number(counter.reg(), count);
        }
        self.record.set_text(record);
    }

    /// Assigns a global as the command line does.
    pub fn set_variable(&mut self, name: &str, value: Value) -> Result<()> {
        if self.core.options.mode == Mode::Perl {
            return self.set_perl_variable(name, &value);
        }
        self.specials().assign(name, value)
    }

    pub fn main_output(&mut self) -> &mut Output<'a> {
        self.writers.streams.get(StreamId::MAIN)
    }

    pub fn write(&mut self, text: &[u8]) -> Result<()> {
        self.writers.write_text(&self.core, text)
    }

    pub fn commit(&mut self, edit: InPlaceEdit) -> Result<()> {
        self.writers.put_in_place(&self.core, edit)
    }

    /// Makes the run fail at the end of the present phase at the latest.
    pub fn fail_later(&mut self, error: Error) {
        self.pending_failure = Some(error);
    }

    /// Leaves out `BEGIN`, and hands the updates of `Defer` and `DeferElement` to `hook`. `nextfile` then fails.
    pub fn defer_to(&mut self, hook: Rc<dyn DeferHook>) {
        (self.deferred.hook, self.core.phase) = (Some(hook), Phase::Records);
    }

    pub fn tape(&mut self) -> &mut Tape {
        &mut self.deferred.tape
    }

    /// Runs the rules on the records from `start` on, none the last of its file. Says whether they all ran.
    pub fn run_block(&mut self, block: Block, start: usize) -> bool {
        (self.input.reader, self.input.is_partial) = (Reader::over(block, start), true);
        self.enter(self.core.program.entries.records).is_ok()
    }

    /// Gives that block back, which it can be only once no string is a slice of it.
    pub fn release_block(&mut self) -> Block {
        self.calls.unwind(&mut self.core, &mut self.regexes);
        let texts = self.core.memory.registers_mut().iter_mut().filter(|value| value.is_text());
        texts.for_each(|value| *value = value.to_stored());
        self.record.release_text();
        self.builtins.release_text();
        self.regexes.last = LastMatch::default();
        std::mem::replace(&mut self.input.reader, Reader::empty()).into_block()
    }

    /// Runs the rules on a whole file, and gives its edit for [`Self::commit`] if they all ran.
    pub fn draft_edit(&mut self, name: &[u8]) -> Option<InPlaceEdit> {
        let opened = self.input.open(&self.core, &mut self.readers, &mut self.writers, name, 0).ok()?;
        self.begin_file(opened).and_then(|()| self.enter(self.core.program.entries.records)).ok()?;
        self.input.name = None;
        self.writers.streams.complete_edit().ok()?;
        self.writers.streams.take_completed_edit()
    }

    /// The value of a global, or `None` if the program has no such variable.
    pub fn variable(&mut self, name: &str) -> Result<Option<Value>> {
        Ok(match Special::named(name, self.core.options) {
            Some(Special::Nf) => Some(Value::count(self.record.field_count()?)),
            _ => self.core.global(name).map(|reg| self.core.memory[reg].clone()),
        })
    }
}
