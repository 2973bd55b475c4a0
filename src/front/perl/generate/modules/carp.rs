//! Calls of Carp, and the notes of calls in progress that it reads.

use crate::bytecode::perl::ModuleFunction;
use crate::bytecode::{Instr, Reg};
use crate::front::perl::generate::{Fact, Generator};

impl Generator<'_> {
    fn package_name(&mut self) -> Reg {
        self.asm.string(self.pragmas.package.as_bytes())
    }

    /// The function, and the arguments that come before the message.
    pub(super) fn carp_call(&mut self, name: &str) -> (ModuleFunction, Vec<Reg>) {
        self.facts.learn(Fact::NotesCalls);
        let function = if matches!(name, "croak" | "confess") { ModuleFunction::Croak } else { ModuleFunction::Carp };
        (function, vec![self.package_name(), self.asm.number(matches!(name, "confess" | "cluck").into())])
    }

    /// `code` holds a sub, the number of its function, or for `eval` nothing. The note is among the things to undo.
    pub(in crate::front::perl::generate) fn enter_call(&mut self, code: Reg, args: Option<&[Reg]>) {
        if self.facts.has(Fact::NotesCalls) {
            let first = [self.package_name(), code, self.asm.number(args.is_some().into())];
            self.apply(ModuleFunction::EnterCall, &[&first, args.unwrap_or_default()].concat());
        }
    }

    /// The same, for as long as the call that `compile` emits.
    pub(in crate::front::perl::generate) fn noting_call<T>(
        &mut self,
        code: Reg,
        args: Option<&[Reg]>,
        compile: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if !self.facts.has(Fact::NotesCalls) {
            return compile(self);
        }
        self.facts.learn(Fact::AnythingIsUndone);
        let mark = self.compute(|dst| Instr::Mark { dst });
        self.enter_call(code, args);
        let result = compile(self);
        self.emit(Instr::Unwind { mark });
        result
    }
}
