//! The variables that a host or the flag `-s` sets, those that a host reads after the run, and its calls.

use super::aggregates::with_hash;
use super::references::{assign, from_host};
use crate::error::{Error, Result};
use crate::value::{Array, Cells, Referent, Value};
use crate::vm::{Vm, VmResult};

impl Vm<'_> {
    /// Lets references outlive the run. They lead nowhere once the result is dropped.
    pub fn take_cells(&mut self) -> Cells {
        std::mem::take(&mut self.perl.cells)
    }

    pub(in crate::vm) fn perl_sub(&self, name: &str) -> Option<usize> {
        let program = self.core.program;
        let full_name = if name.contains("::") { name.to_owned() } else { format!("main::{name}") };
        let function = program.function_named(full_name.as_bytes()).filter(|_| !name.ends_with("__ANON__"))?;
        (!program.perl.conventions[function].takes_captures).then_some(function)
    }

    /// Calls it in scalar context.
    pub(in crate::vm) fn call_perl_sub(&mut self, function: usize, args: &[Value]) -> VmResult<Value> {
        let cells = &self.perl.cells;
        let code = cells.with(Referent::Code, Value::UNSET, function as u32, None);
        let args = args.iter().map(|arg| from_host(arg, cells)).collect();
        self.call_code(&code, args, false)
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
