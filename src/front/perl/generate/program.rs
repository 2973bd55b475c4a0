//! The procedures of a program, and the order in which they run.

use super::frame::{Exits, Frame};
use super::{Fact, Generator, Node, Sink};
use crate::bytecode::{Instr, Procedure, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Program, Sigil};

impl<'a> Generator<'a> {
    pub(super) fn whole_program(&mut self, program: &'a Program) -> Result<()> {
        self.start_procedure(Procedure::Begin);
        for (name, text) in [("\"", " "), (";", "\x1c"), ("@", "")] {
            let identity = self.facts.package_variable(Sigil::Scalar, name);
            if self.facts.has(Fact::IsMentioned(identity)) {
                let (dst, src) = (self.global(name), self.asm.string(text.as_bytes()));
                self.emit(Instr::Copy { dst, src });
            }
        }
        self.start_io()?;
        self.call_phase_blocks(self.facts.phase_blocks(false))?;
        self.statements(&program.prelude, Sink::Void)?;
        self.main_program(program)?;
        self.compile_subs()
    }

    /// Starts a part of the main program, and gives its first instruction. The last one must have been ended.
    pub(super) fn start_procedure(&mut self, procedure: Procedure) -> Target {
        self.frame = Frame::default();
        let (entry, entries) = (self.asm.here(), &mut self.asm.program.entries);
        match procedure {
            Procedure::Begin => entries.begin = Some(entry),
            Procedure::BeginFile => entries.begin_file = Some(entry),
            Procedure::EndFile => entries.end_file = Some(entry),
            Procedure::End => entries.end = Some(entry),
            Procedure::Rules | Procedure::Function(_) => {}
        }
        entry
    }

    /// The body of the loop of `-n`, in which `next` and `last` go to these labels.
    pub(super) fn input_loop_body(&mut self, program: &'a Program, next: Target, last: Target) -> Result<()> {
        let (redo, depth) = (self.asm.here(), self.frame.depth());
        let exits = Exits { label: Some("LINE"), next: (next, depth), last: (last, depth), redo: (redo, depth) };
        self.in_loop(exits, |this| {
            this.scoped(Node::of(&program.body), |this| this.statements(&program.body, Sink::Void))
        })
    }

    /// Calls the `END` blocks, in the open procedure.
    pub(super) fn end_blocks(&mut self) -> Result<()> {
        let blocks = self.facts.phase_blocks(true);
        if !blocks.is_empty() && self.facts.has(Fact::AnythingIsUndone) {
            let mark = self.asm.number(0.0);
            self.emit(Instr::Unwind { mark });
        }
        self.call_phase_blocks(blocks.into_iter().rev().collect())
    }

    fn call_phase_blocks(&mut self, functions: Vec<usize>) -> Result<()> {
        self.with_temps(|this| {
            functions.into_iter().for_each(|function| _ = this.call_function(function, Vec::new()));
            Ok(())
        })
    }
}
