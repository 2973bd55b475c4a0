//! Globals by name, for the command line, the host and the merging of totals.

use super::Core;
use crate::bytecode::{Reg, Special};
use crate::value::Value;

impl Core<'_> {
    pub fn global(&self, name: &str) -> Option<Reg> {
        Special::named(name, self.options).map(Special::reg).or(self.program.globals.get(name).copied())
    }

    pub fn clear_variable(&mut self, name: &str) {
        if let Some(&reg) = self.program.globals.get(name) {
            self.set(reg, Value::UNSET);
        }
    }

    /// Gives up the variables without freeing them, which for large arrays takes a while.
    pub fn forget_variables(&mut self) {
        for array in self.memory.registers_mut().iter_mut().filter(|value| value.is_array()) {
            std::mem::forget(array.take());
        }
    }
}
