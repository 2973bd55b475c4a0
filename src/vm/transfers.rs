//! The calls and jumps that reach across the parts.

use super::{Interrupt, Phase, Vm, VmResult};
use crate::bytecode::{Builtin, Bytecode, CallSite, Id, Reg, Target};
use crate::error::{Error, Result, quoted};
use crate::value::Value;

impl Vm<'_> {
    /// `nextfile`
    #[inline(never)]
    pub(super) fn skip_file(&mut self) -> VmResult<Target> {
        match self.core.phase {
            _ if self.deferred.is_active() => return Err(Interrupt::Exit),
            Phase::BeginFile => self.input.is_skipped = true,
            Phase::Records => {}
            _ => return Err(Error::runtime("`nextfile` can be used only in BEGINFILE and while the rules run").into()),
        }
        self.calls.unwind(&mut self.core, &mut self.regexes);
        Ok(self.core.program.entries.halt)
    }

    #[inline(never)]
    pub(super) fn call_indirect(
        &mut self,
        dst: Reg,
        name: Reg,
        args: Id<Box<[Reg]>>,
        return_to: Target,
    ) -> VmResult<Target> {
        let (name, args) = (self.core.string(name)?, &self.core.program.lists[args]);
        if let Some(function) = self.core.program.function_named(name.bytes()) {
            return Ok(self.calls.call_by_number(&mut self.core, function, args, dst, return_to)?);
        }
        let builtin = str::from_utf8(name.bytes()).ok().and_then(|name| Builtin::named(name, self.core.options));
        let builtin =
            builtin.ok_or_else(|| Error::runtime(format!("there is no function {}", quoted(name.bytes()))))?;
        builtin.check_arity(args.len()).map_err(Error::runtime)?;
        self.call_builtin_indirectly(dst, &CallSite { builtin, args: args.clone(), regex: None })?;
        Ok(return_to)
    }

    /// The function that a host means by `name`, if it can take so many arguments.
    pub fn function_for_host(&self, name: &str, count: usize) -> Result<usize> {
        let function =
            if self.is_perl() { self.perl_sub(name) } else { self.core.program.function_named(name.as_bytes()) };
        let function = function.ok_or_else(|| Error::runtime(format!("the script has no function `{name}`")))?;
        let most = self.core.program.functions[function].params().len();
        if count > most && !self.is_perl() {
            return Err(Error::runtime(format!("too many arguments for `{name}`, which takes at most {most}")));
        }
        Ok(function)
    }

    /// Calls it while the run is paused or over.
    pub fn call_for_host(&mut self, function: usize, args: Vec<Value>) -> Result<Value> {
        let resume_at = self.resume_at.take();
        let result = if self.is_perl() { self.call_perl_sub(function, &args) } else { self.call_back(function, args) };
        self.resume_at = resume_at;
        result.map_err(|interrupt| match interrupt {
            Interrupt::Failed(error) => error,
            Interrupt::Exit | Interrupt::Starved => Error::runtime("a function that the host calls cannot `exit`"),
        })
    }

    /// Calls a function, such as one that compares, and waits for its result.
    pub(super) fn call_back(&mut self, function: usize, args: impl IntoIterator<Item = Value>) -> VmResult<Value> {
        let dst = Bytecode::CALLBACK_RESULT;
        self.run_nested(Phase::Comparison, |vm| {
            vm.calls.staged().extend(args);
            let halt = vm.core.program.entries.halt;
            let entry = vm.calls.call_staged(&mut vm.core, function, dst, halt)?;
            vm.execute(entry)
        })?;
        Ok(self.core.memory[dst].take())
    }
}
