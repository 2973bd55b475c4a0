//! Globals by name, for the command line, the host and the merging of totals.

use super::Vm;
use crate::bytecode::{Reg, Special};
use crate::error::{Error, Result};
use crate::options::Mode;
use crate::value::{Key, Value};

impl Vm<'_> {
    pub(super) fn global(&self, name: &str) -> Option<Reg> {
        Special::named(name, self.options).map(Special::reg).or(self.program.globals.get(name).copied())
    }

    /// Assigns a global from outside the program. One that the program never mentions is seen only in `SYMTAB`.
    pub fn assign(&mut self, name: &str, value: Value) -> Result<()> {
        let name = name.strip_prefix("awk::").unwrap_or(name);
        if self.program.function_named(name.as_bytes()).is_some() {
            return Err(Error::runtime(format!("cannot assign to `{name}`, which is a function")));
        }
        let Some(reg) = self.global(name) else {
            if let Some(symtab) = self.memory[Special::Symtab.reg()].as_array_mut() {
                symtab.insert(&Key::from_bytes(name.as_bytes()), value);
            }
            return Ok(());
        };
        if self.memory[reg].is_array() && !value.is_array() && self.options.mode != Mode::Dunlin {
            return Err(Error::runtime(format!("cannot assign to `{name}`, which is an array")));
        }
        self.set(reg, value);
        Special::named(name, self.options).map_or(Ok(()), |special| self.sync(special))
    }

    /// The value of a global, or `None` if the program has no such variable.
    pub fn variable(&mut self, name: &str) -> Result<Option<Value>> {
        Ok(match Special::named(name, self.options) {
            Some(Special::Nf) => Some(Value::count(self.record.field_count()?)),
            _ => self.global(name).map(|reg| self.memory[reg].clone()),
        })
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
