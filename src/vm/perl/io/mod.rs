//! Handles, files and commands.

use crate::bytecode::Reg;
use crate::bytecode::perl::IoFunction;
use crate::error::Result;
use crate::io::outputs::StreamId;
use crate::value::Value;
use crate::vm::{Vm, VmResult};

#[derive(Default)]
pub struct State {}

impl Vm<'_> {
    pub(super) fn io_function(&mut self, function: IoFunction, args: &[Reg]) -> VmResult<Value> {
        match function {
            IoFunction::Print => {
                let text = self.joined(args);
                self.write(text.bytes())?;
                Ok(Value::number(1.0))
            }
        }
    }

    /// What `die` says of the handle that was last read.
    pub(super) fn perl_input_place(&self) -> String {
        String::new()
    }

    pub(super) fn perl_warn(&mut self, text: &Value) -> Result<()> {
        self.writers.streams.get(StreamId::STDERR).buffer().extend_from_slice(text.bytes());
        self.writers.streams.flush(StreamId::STDERR)
    }

    /// The status after a `die` that nothing has caught.
    pub(super) fn perl_failure_status(&mut self) -> i32 {
        255
    }
}
