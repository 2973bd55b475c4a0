//! The procedures of a program, and the order in which they run.

use super::frame::{Exits, Frame};
use super::{Fact, Generator, Node, Sink};
use crate::bytecode::{Instr, Procedure, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Program, Sigil};

impl<'a> Generator<'a> {
    pub(super) fn whole_program(&mut self, program: &'a Program) -> Result<()> {
        self.start_procedure(Procedure::Begin);
        for (name, text) in
            [("\"", " "), (";", "\x1c"), ("@", ""), ("^W", if self.options.perl.warns { "1" } else { "0" })]
        {
            let identity = self.facts.package_variable(Sigil::Scalar, name);
            if self.facts.has(Fact::IsMentioned(identity)) {
                let (dst, src) = (self.global(name), self.asm.string(text.as_bytes()));
                self.emit(Instr::Copy { dst, src });
            }
        }
        self.start_modules();
        self.start_io()?;
        self.begin_blocks(Node::of(program))?;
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
        self.with_matches_of_input(Node::of(&program.body), next, |this, next| {
            let exits = Exits::new(Some("LINE"), [next, last, redo], depth);
            this.in_loop(Node::of(&program.body), exits, |this| {
                this.scoped(Node::of(&program.body), |this| this.statements(&program.body, Sink::Void))
            })
        })
    }

    /// A run that ends in a `BEGIN` block has not yet met the `END` blocks that follow it.
    fn begin_blocks(&mut self, program: Node) -> Result<()> {
        let (begins, ends) = (self.facts.phase_blocks(false), self.facts.phase_blocks(true));
        if begins.first().zip(ends.last()).is_some_and(|(begin, end)| begin < end) {
            self.subs.unmet_ends = Some(self.state_register(program, "the blocks that have been compiled"));
        }
        for begin in begins {
            self.set_unmet_ends(ends.iter().filter(|&&end| end > begin).count());
            self.with_temps(|this| Ok(this.call_function(begin.1, Vec::new())))?;
        }
        self.set_unmet_ends(0);
        Ok(())
    }

    fn set_unmet_ends(&mut self, count: usize) {
        if let Some(dst) = self.subs.unmet_ends {
            let src = self.asm.number(count as f64);
            self.emit(Instr::Copy { dst, src });
        }
    }

    /// Calls the `END` blocks, in the open procedure. Each runs however the one before has ended.
    pub(super) fn end_blocks(&mut self) -> Result<()> {
        let (blocks, mark) = (self.facts.phase_blocks(true), self.asm.number(0.0));
        for (index, &(_, function)) in blocks.iter().rev().enumerate() {
            if index > 0 || self.facts.has(Fact::AnythingIsUndone) {
                self.emit(Instr::Unwind { mark });
            }
            let (to, b) = (self.asm.label(), self.asm.number(index as f64));
            if let Some(a) = self.subs.unmet_ends {
                self.emit(Instr::JumpAtMost { a, b, when: false, to });
            }
            if index + 1 < blocks.len() {
                self.emit(Instr::Try { is_for_exit: true, to });
            }
            self.with_temps(|this| Ok(this.call_function(function, Vec::new())))?;
            self.asm.bind(to);
        }
        Ok(())
    }
}
