//! Handles, printing, and the loop of `-n` and `-p`.

use super::{Context, Generator, Outcome, Place, Sink};
use crate::bytecode::{Instr, Procedure, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, PrintKind, Program, Sigil};

#[derive(Default)]
pub struct State {}

impl<'a> Generator<'a> {
    pub(super) fn io_call(&mut self, _name: &str, _args: &'a [Expr], _cx: Context) -> Result<Option<Outcome>> {
        Ok(None)
    }

    pub(super) fn print(
        &mut self,
        kind: PrintKind,
        handle: Option<&'a Expr>,
        args: &'a [Expr],
        _cx: Context,
    ) -> Result<Outcome> {
        if handle.is_some() || kind == PrintKind::Printf {
            return Err(self.unsupported("this form of `print`"));
        }
        let mut regs = if args.is_empty() { vec![self.topic_value()?] } else { self.list(args)?.regs };
        let end = if kind == PrintKind::Say { Some(&b"\n"[..]) } else { self.options.perl.output_separator.as_deref() };
        regs.extend(end.map(|end| self.asm.string(end)));
        Ok(Outcome::Scalar(self.apply(crate::bytecode::perl::IoFunction::Print, &regs)))
    }

    pub(super) fn handle(&mut self, _expr: &'a Expr) -> Result<Reg> {
        Err(self.unsupported("a handle"))
    }

    pub(super) fn glob_value(&mut self, _base: &'a Base) -> Result<Reg> {
        Err(self.unsupported("a glob"))
    }

    pub(super) fn method_call(
        &mut self,
        _invocant: &'a Expr,
        name: &str,
        _args: &'a [Expr],
        _cx: Context,
    ) -> Result<Outcome> {
        Err(self.unsupported(format_args!("the method `{name}`")))
    }

    pub(super) fn io_variable(&mut self, _name: &str) -> Result<Option<Place>> {
        Ok(None)
    }

    pub(super) fn io_aggregate(&mut self, _sigil: Sigil, name: &str) -> Result<Option<Reg>> {
        if matches!(name, "ARGV" | "ENV") { Err(self.unsupported(format_args!("`{name}`"))) } else { Ok(None) }
    }

    pub(super) fn io_pragma(&mut self, _module: &str, _is_no: bool, _args: Option<&'a Expr>) -> Result<bool> {
        Ok(false)
    }

    pub(super) fn start_io(&mut self) -> Result<()> {
        Ok(())
    }

    pub(super) fn main_program(&mut self, program: &'a Program) -> Result<()> {
        if self.options.perl.loops {
            return Err(self.unsupported("`-n` or `-p`"));
        }
        self.statements(&program.body, Sink::Void)?;
        self.emit(Instr::Halt);
        self.start_procedure(Procedure::End);
        self.end_blocks()?;
        self.emit(Instr::Halt);
        Ok(())
    }

    pub(super) fn topic_is_record(&self) -> bool {
        false
    }

    pub(super) fn store_record(&mut self, src: Reg) {
        let number = self.asm.number(0.0);
        self.emit(Instr::SetField { number, src });
    }

    pub(super) fn lazy_field(&mut self, _index: &'a Expr) -> Result<Option<Reg>> {
        Ok(None)
    }

    pub(super) fn lazy_field_count(&mut self) -> Option<Reg> {
        None
    }
}
