//! Matches and their variables.

use crate::bytecode::Reg;
use crate::bytecode::perl::RegexFunction;
use crate::value::Value;
use crate::vm::{Vm, VmResult};

#[derive(Default)]
pub struct State {}

impl Vm<'_> {
    pub(super) fn regex_function(&mut self, function: RegexFunction, _args: &[Reg]) -> VmResult<Value> {
        match function {}
    }
}
