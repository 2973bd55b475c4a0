//! The functions of the modules that are built in.

use crate::bytecode::Reg;
use crate::bytecode::perl::ModuleFunction;
use crate::value::Value;
use crate::vm::{Vm, VmResult};

#[derive(Default)]
pub struct State {}

impl Vm<'_> {
    pub(super) fn module_function(&mut self, function: ModuleFunction, _args: &[Reg]) -> VmResult<Value> {
        match function {}
    }
}
