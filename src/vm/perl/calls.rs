//! Calls through references, and of subs whose arguments are counted only during the run.

use super::lists::{flatten, item_count, items, list};
use super::references::follow;
use crate::bytecode::perl::Arguments;
use crate::bytecode::{Bytecode, Reg, Target};
use crate::error::{Error, Result};
use crate::value::{Referent, Value, perl};
use crate::vm::{Vm, VmResult};

impl Vm<'_> {
    pub(super) fn new_code(&mut self, function: Reg, captures: &[Reg]) -> Value {
        let function = perl::index(&self.core.memory[function]) as usize;
        if !captures.is_empty() {
            return self.perl.cells.with(Referent::Code, list(self.list_of(captures)), function as u32, None);
        }
        self.perl.codes.resize(self.core.program.functions.len(), Value::UNSET);
        if self.perl.codes[function].is_unset() {
            self.perl.codes[function] = self.perl.cells.with(Referent::Code, Value::UNSET, function as u32, None);
        }
        self.perl.codes[function].clone()
    }

    /// `args` are the sub or its number, the context, and the list of arguments. Gives the first instruction.
    #[inline(never)]
    pub(super) fn enter_code(&mut self, dst: Reg, args: &[Reg], return_to: Target) -> Result<Target> {
        let (code, context) = (self.core.memory[args[0]].clone(), self.core.memory[args[1]].clone());
        self.enter_sub(&code, context, &args[2..], dst, return_to)
    }

    fn enter_sub(
        &mut self,
        code: &Value,
        context: Value,
        parts: &[Reg],
        dst: Reg,
        return_to: Target,
    ) -> Result<Target> {
        let function = code.as_cell().map_or_else(|| perl::index(code) as usize, |cell| cell.number() as usize);
        let (memory, convention) = (&self.core.memory, self.core.program.perl.conventions[function]);
        if let Arguments::Exactly(count) = convention.arguments {
            self.check_signature(function, item_count(memory, parts), count, count as f64)?;
        }
        let staged = self.calls.staged();
        staged.extend(convention.takes_context.then_some(context));
        match convention.arguments {
            Arguments::List => staged.push(flatten(memory, parts, Value::clone)),
            Arguments::First(count) | Arguments::Exactly(count) => {
                staged
                    .extend(items(memory, parts).map(Value::fetch).chain(std::iter::repeat(Value::UNSET)).take(count));
            }
        }
        staged.extend(code.as_cell().filter(|_| convention.takes_captures).map(|cell| cell.get()));
        self.calls.call_staged(&mut self.core, function, dst, return_to)
    }

    /// Calls a sub and waits for its result, which is a list or one scalar if it `wants_list`.
    pub(super) fn call_code(&mut self, code: &Value, args: Vec<Value>, wants_list: bool) -> VmResult<Value> {
        let (code, dst, at) = (follow(code, Referent::Code, true, false)?, Bytecode::CALLBACK_RESULT, self.perl.at);
        self.core.set(dst, list(args));
        self.run_nested(self.core.phase, |vm| {
            let entry =
                vm.enter_sub(&code, Value::number(wants_list.into()), &[dst], dst, vm.core.program.entries.halt)?;
            vm.execute(entry)
        })?;
        self.perl.at = at;
        Ok(self.core.memory[dst].take())
    }

    /// A negative `most` says that pairs may follow one less than so many.
    pub(super) fn check_signature(&self, function: usize, count: usize, least: usize, most: f64) -> Result<()> {
        let name = format_args!("subroutine '{}'", self.core.program.functions[function].name);
        let is_exact = most == least as f64;
        Err(Error::runtime(if count < least {
            format!(
                "Too few arguments for {name} (got {count}; expected {}{least})",
                if is_exact { "" } else { "at least " }
            )
        } else if most >= 0.0 && count as f64 > most {
            format!(
                "Too many arguments for {name} (got {count}; expected {}{most})",
                if is_exact { "" } else { "at most " }
            )
        } else if most < 0.0 && count.saturating_sub((-1.0 - most) as usize) % 2 == 1 {
            format!("Odd name/value argument for {name}")
        } else {
            return Ok(());
        }))
    }
}
