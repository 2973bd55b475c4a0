//! Tells which scratch variables a share of the input has assigned.

use super::Vm;
use crate::analysis::Division;
use crate::bytecode::Reg;
use crate::value::{Array, Value};

/// A scratch variable is assigned before it is read, so it can hold a mark that shows whether it has been.
pub struct Marks<'d> {
    /// Each with a value that no script can give it.
    variables: Vec<(&'d String, Reg, Value)>,
}

impl<'d> Marks<'d> {
    pub fn set(&self, vm: &mut Vm) {
        self.variables.iter().for_each(|(_, reg, mark)| vm.set(*reg, mark.clone()));
    }

    /// The variables that have been assigned since [`Self::set`], with their values.
    pub fn assigned(&self, vm: &Vm) -> Vec<(&'d String, Value)> {
        let assigned = self.variables.iter().filter(|(_, reg, mark)| !vm.memory[*reg].is_identical(mark));
        assigned.map(|&(name, reg, _)| (name, vm.memory[reg].clone())).collect()
    }
}

impl Vm<'_> {
    pub fn marks<'d>(&self, division: &'d Division) -> Marks<'d> {
        let mark = |is_array| if is_array { Value::array(Array::default()) } else { Value::UNTOUCHED };
        let variables = (division.scratch.iter())
            .filter_map(|(name, scratch)| Some((name, self.global(name)?, mark(scratch.may_be_array))));
        Marks { variables: variables.collect() }
    }
}
