//! The variables that a host or the flag `-s` sets, and those that a host reads after the run.

use super::aggregates::with_hash;
use super::references::{assign, from_host};
use crate::error::{Error, Result};
use crate::value::{Array, Cells, Value};
use crate::vm::Vm;

impl Vm<'_> {
    /// Lets references outlive the run. They lead nowhere once the result is dropped.
    pub fn take_cells(&mut self) -> Cells {
        std::mem::take(&mut self.perl.cells)
    }

    /// Assigns a variable of the package `main`. An array or a hash has its sigil, and a scalar needs none.
    pub(in crate::vm) fn set_perl_variable(&mut self, name: &str, value: &Value) -> Result<()> {
        let (globals, cells) = (&self.core.program.globals, &self.perl.cells);
        let bare = name.strip_prefix('$').unwrap_or(name);
        let Some(&reg) = globals.get(bare).or_else(|| globals.get(&format!("${bare}"))) else { return Ok(()) };
        let whole = match (name.as_bytes().first(), value.as_array()) {
            (Some(b'@'), Some(list)) if list.is_list() => Array::list(list.values().map(|item| from_host(item, cells))),
            (Some(b'%'), Some(map)) => {
                let mut hash = Array::default();
                map.iter().for_each(|(key, item)| hash.insert(&key, from_host(item, cells)));
                hash
            }
            (Some(b'@'), _) => return Err(Error::runtime(format!("`{name}` takes only a list"))),
            (Some(b'%'), _) => return Err(Error::runtime(format!("`{name}` takes only a map"))),
            _ => return assign(&mut self.core.memory[reg], from_host(value, cells)),
        };
        with_hash(&mut self.core.memory[reg], |old| *old = whole);
        Ok(())
    }
}
