//! Tells which scratch variables a share of the input has assigned.

use crate::analysis::Division;
use crate::bytecode::Reg;
use crate::value::{Array, Value};
use crate::vm::Core;

/// A scratch variable is assigned before it is read, so it can hold a mark that shows whether it has been.
pub struct Marks<'d> {
    /// Each with a value that no script can give it.
    variables: Vec<(&'d String, Reg, Value)>,
}

impl<'d> Marks<'d> {
    pub fn set(&self, core: &mut Core) {
        self.variables.iter().for_each(|(_, reg, mark)| core.set(*reg, mark.clone()));
    }

    /// The variables that have been assigned since [`Self::set`], with their values.
    pub fn assigned(&self, core: &Core) -> Vec<(&'d String, Value)> {
        let assigned = self.variables.iter().filter(|(_, reg, mark)| !core.memory[*reg].is_identical(mark));
        assigned.map(|&(name, reg, _)| (name, core.memory[reg].clone())).collect()
    }

    pub fn new(core: &Core, division: &'d Division) -> Self {
        let mark = |is_array| if is_array { Value::array(Array::default()) } else { Value::UNTOUCHED };
        let variables = (division.scratch.iter())
            .filter_map(|(name, scratch)| Some((name, core.global(name)?, mark(scratch.may_be_array))));
        Self { variables: variables.collect() }
    }
}
