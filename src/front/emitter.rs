//! What every language's generator writes its code with.

use std::ops::{Deref, DerefMut};

use super::Compiled;
use super::frame::Frame;
use crate::bytecode::{Assembler, Builtin, CallSite, Id, Instr, Reg, RegexSite, RegexSource, Target};
use crate::error::{Error, Result};
use crate::source::Span;

/// The variables that evaluating an expression may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Clobbers {
    Nothing,
    Globals,
    All,
}

/// An assembler with temporaries, and errors that name the place in the script.
#[derive(Default)]
pub struct Emitter<'a> {
    asm: Assembler,
    pub frame: Frame<'a>,
    /// Errors that count only if the run reaches them.
    pub latent_errors: Vec<Error>,
}

impl Deref for Emitter<'_> {
    type Target = Assembler;

    fn deref(&self) -> &Assembler {
        &self.asm
    }
}

impl DerefMut for Emitter<'_> {
    fn deref_mut(&mut self) -> &mut Assembler {
        &mut self.asm
    }
}

impl Emitter<'_> {
    pub fn finish(self, unassigned_reads: Vec<Span>) -> Result<Compiled> {
        Ok(Compiled { bytecode: self.asm.finish()?, latent_errors: self.latent_errors, unassigned_reads })
    }

    /// Emits an instruction whose errors name `span`.
    pub fn emit_at(&mut self, span: Span, instr: Instr) {
        let outer = std::mem::replace(&mut self.span, span);
        self.emit(instr);
        self.span = outer;
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::syntax(self.span, message)
    }

    /// Emits an error that counts only if the run reaches it.
    pub fn fail_later(&mut self, error: Error) {
        let (message, help) = (self.text(error.message()), self.text(error.help().unwrap_or_default()));
        self.emit(Instr::Fail { message, help });
        self.latent_errors.push(error);
    }

    /// A register that is free until the frame is unwound.
    pub fn temp(&mut self) -> Reg {
        self.frame.push(&mut self.asm)
    }

    /// Where to build a value for `dst` while `dst` may still be read: itself if it is a temporary, or else a new one.
    pub fn scratch(&mut self, dst: Reg) -> Reg {
        if self.frame.is_temp(dst) { dst } else { self.temp() }
    }

    /// Emits an instruction that writes a new temporary.
    pub fn compute(&mut self, instr: impl FnOnce(Reg) -> Instr) -> Reg {
        let dst = self.temp();
        self.emit(instr(dst));
        dst
    }

    /// Copies a variable to a temporary, if what is evaluated before its use might change it.
    pub fn protect(&mut self, src: Reg, later: Clobbers) -> Reg {
        let is_at_risk = later == Clobbers::All || later == Clobbers::Globals && !self.frame.is_local(src);
        if !is_at_risk || self.frame.is_temp(src) || self.is_constant(src) {
            return src;
        }
        self.compute(|dst| Instr::Copy { dst, src })
    }

    pub fn copy(&mut self, dst: Reg, src: Reg) {
        if dst != src {
            self.emit(Instr::Copy { dst, src });
        }
    }

    pub fn jump(&mut self, to: Target) {
        self.emit(Instr::Jump { to });
    }

    pub fn concat(&mut self, dst: Reg, parts: impl Into<Box<[Reg]>>) {
        let parts = self.list(parts);
        self.emit(Instr::Concat { dst, parts });
    }

    pub fn builtin(&mut self, dst: Reg, builtin: Builtin, args: &[Reg]) {
        let site = self.program.calls.add(CallSite { builtin, args: args.into(), regex: None });
        self.emit(Instr::Builtin { dst, site });
    }

    /// Calls a built-in function, with its result in a new temporary.
    pub fn call(&mut self, builtin: Builtin, args: &[Reg]) -> Reg {
        let dst = self.temp();
        self.builtin(dst, builtin, args);
        dst
    }

    /// Reads `array[key]`, which is not added if it is missing.
    pub fn peek_into(&mut self, dst: Reg, array: Reg, key: Reg) {
        let missing = self.label();
        self.emit(Instr::Clear { dst });
        self.emit(Instr::JumpIn { array, key, when: false, to: missing });
        self.emit(Instr::Get { dst, array, key, allows_array: true });
        self.bind(missing);
    }

    pub fn peek(&mut self, array: Reg, key: Reg) -> Reg {
        let dst = self.temp();
        self.peek_into(dst, array, key);
        dst
    }

    pub fn regex(&mut self, source: RegexSource, sets_groups: bool) -> Id<RegexSite> {
        self.program.regexes.add(RegexSite { source, sets_groups, is_remembered: false })
    }
}
