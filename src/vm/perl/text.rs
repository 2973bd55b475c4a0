//! The functions on text and numbers.

use crate::bytecode::Reg;
use crate::bytecode::perl::TextFunction;
use crate::value::Value;
use crate::vm::{Vm, VmResult};

impl Vm<'_> {
    pub(super) fn text_function(&mut self, function: TextFunction, _args: &[Reg]) -> VmResult<Value> {
        match function {}
    }
}
