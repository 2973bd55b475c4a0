//! All that the layers above do with a run besides running it: reach its variables, and stand in for its input and
//! output.

use super::{Interrupt, Vm};
use crate::bytecode::Special;
use crate::error::{Error, Result};
use crate::io::in_place::InPlaceEdit;
use crate::io::output::Output;
use crate::io::outputs::StreamId;
use crate::io::separator::Separator;
use crate::options::Mode;
use crate::value::Value;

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

    /// The value of a global, or `None` if the program has no such variable.
    pub fn variable(&mut self, name: &str) -> Result<Option<Value>> {
        Ok(match Special::named(name, self.core.options) {
            Some(Special::Nf) => Some(Value::count(self.record.field_count()?)),
            _ => self.core.global(name).map(|reg| self.core.memory[reg].clone()),
        })
    }
}
