//! Calls through references, and of subs whose arguments are counted only during the run.

use super::Perl;
use super::lists::{flatten, gather, item_count, items, list};
use super::references::follow;
use crate::bytecode::perl::Arguments;
use crate::bytecode::{Bytecode, Reg, Target};
use crate::error::{Error, Result};
use crate::value::{Referent, Value, perl};
use crate::vm::core::calls::Calls;
use crate::vm::{Core, Vm, VmResult};

impl Perl {
    pub(super) fn new_code(&mut self, core: &Core, function: Reg, captures: &[Reg]) -> Value {
        let function = perl::index(&core.memory[function]) as usize;
        if !captures.is_empty() {
            let captures = list(gather(&core.memory, captures, Value::clone));
            return self.cells.with(Referent::Code, captures, function as u32, None);
        }
        self.codes.resize(core.program.functions.len(), Value::UNSET);
        if self.codes[function].is_unset() {
            self.codes[function] = self.cells.with(Referent::Code, Value::UNSET, function as u32, None);
        }
        self.codes[function].clone()
    }
}

/// `args` are the sub or its number, the context, and the list of arguments. Gives the first instruction.
#[inline(never)]
pub fn enter_code<'a>(
    core: &mut Core<'a>,
    calls: &mut Calls<'a>,
    dst: Reg,
    args: &[Reg],
    return_to: Target,
) -> Result<Target> {
    let function = stage(core, calls, &core.memory[args[0]], core.memory[args[1]].clone(), &args[2..])?;
    calls.call_staged(core, function, dst, return_to)
}

/// Lays out the arguments as the sub takes them, and gives the number of its function.
#[inline(always)]
fn stage(core: &Core, calls: &mut Calls, code: &Value, context: Value, parts: &[Reg]) -> Result<usize> {
    let function = code.as_cell().map_or_else(|| perl::index(code) as usize, |cell| cell.number() as usize);
    let (memory, convention) = (&core.memory, core.program.perl.conventions[function]);
    if let Arguments::Exactly(count) = convention.arguments {
        check_signature(core.program, function, item_count(memory, parts), count, count as f64)?;
    }
    let staged = calls.staged();
    if convention.takes_context {
        staged.push(context);
    }
    match convention.arguments {
        Arguments::List => staged.push(flatten(memory, parts, Value::clone)),
        Arguments::First(count) | Arguments::Exactly(count) => {
            let mut items = items(memory, parts);
            (0..count).for_each(|_| staged.push(items.next().map_or(Value::UNSET, Value::fetch)));
        }
    }
    if let Some(cell) = code.as_cell().filter(|_| convention.takes_captures) {
        staged.push(cell.get());
    }
    Ok(function)
}

/// A negative `most` says that pairs may follow one less than so many.
pub fn check_signature(program: &Bytecode, function: usize, count: usize, least: usize, most: f64) -> Result<()> {
    let name = format_args!("subroutine '{}'", program.functions[function].name);
    let [at_least, at_most] = if most == least as f64 { ["", ""] } else { ["at least ", "at most "] };
    Err(Error::runtime(if count < least {
        format!("Too few arguments for {name} (got {count}; expected {at_least}{least})")
    } else if most >= 0.0 && count as f64 > most {
        format!("Too many arguments for {name} (got {count}; expected {at_most}{most})")
    } else if most < 0.0 && count.saturating_sub((-1.0 - most) as usize) % 2 == 1 {
        format!("Odd name/value argument for {name}")
    } else {
        return Ok(());
    }))
}

impl Vm<'_> {
    /// Calls a sub and waits for its result, which is a list or one scalar if it `wants_list`.
    pub(super) fn call_code(&mut self, code: &Value, args: Vec<Value>, wants_list: bool) -> VmResult<Value> {
        let (code, dst, at) = (follow(code, Referent::Code, true, false)?, Bytecode::CALLBACK_RESULT, self.perl.at);
        self.core.set(dst, list(args));
        self.run_nested(self.core.phase, |vm| {
            let function = stage(&vm.core, &mut vm.calls, &code, perl::boolean(wants_list), &[dst])?;
            let halt = vm.core.program.entries.halt;
            let entry = vm.calls.call_staged(&mut vm.core, function, dst, halt)?;
            vm.execute(entry)
        })?;
        self.perl.at = at;
        Ok(self.core.memory[dst].take())
    }
}
