//! The functions of the modules that are built in.

use crate::bytecode::Reg;
use crate::bytecode::perl::ModuleFunction;
use crate::value::Value;
use crate::vm::{Vm, VmResult};

#[derive(Default)]
pub struct State {
    pub formats: crate::value::perl::sprintf::Formats,
}

impl Vm<'_> {
    pub(super) fn module_function(&mut self, function: ModuleFunction, args: &[Reg]) -> VmResult<Value> {
        match function {
            ModuleFunction::Sprintf => {
                let items = self.list_of(args);
                let (format, rest) = items.split_first().unwrap_or((const { &Value::EMPTY }, &[]));
                self.perl.joiner.clear();
                self.perl.modules.formats.write(format, rest, &mut self.perl.joiner)?;
                Ok(self.perl.joiner.finish())
            }
        }
    }
}
