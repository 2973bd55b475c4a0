//! What the layers above do with a run's input and output: feed records, and read or stand in for the real ones.

use super::{Interrupt, Vm};
use crate::bytecode::Special;
use crate::error::Result;
use crate::io::output::Output;
use crate::io::outputs::StreamId;
use crate::io::separator::Separator;
use crate::value::Value;

impl<'a> Vm<'a> {
    /// Hands over a record, or with `None` the end of the input.
    pub fn feed(&mut self, record: Option<&[u8]>) {
        if let Some(fed) = &mut self.input.fed {
            fed.records.extend(record.map(Value::input));
            fed.has_ended = record.is_none();
        }
    }

    /// Gives each line of the input as it is, and `None` at the end of each file. The rules do not run.
    pub fn each_raw_line(&mut self, mut take: impl FnMut(&mut Self, Option<&[u8]>) -> Result<()>) -> Result<()> {
        let mut read_all = || {
            while self.ensure_open_file()? {
                self.input.separator = Separator::Byte { byte: b'\n', strips_cr: true };
                while let Some(line) = self.read_raw_line(false)? {
                    self.count_records(1);
                    take(self, Some(line.text.bytes()))?;
                }
                take(self, None)?;
                self.close_file()?;
            }
            Ok(())
        };
        match read_all() {
            Err(Interrupt::Failed(error)) => Err(self.with_input_place(error)),
            _ => self.sync(Special::Rs),
        }
    }

    pub fn last_record(&mut self) -> Result<Value> {
        self.record.text()
    }

    /// Sets what `END` sees of the input.
    pub fn set_last_record(&mut self, count: f64, record: Value) {
        for counter in [Special::Nr, Special::Fnr] {
            self.set_number(counter.reg(), count);
        }
        self.record.set_text(record);
    }

    /// Sends what is printed to another stream, and gives the present one.
    pub fn swap_main_output(&mut self, output: Output<'a>) -> Output<'a> {
        std::mem::replace(self.outputs.get(StreamId::MAIN), output)
    }
}
