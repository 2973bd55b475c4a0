//! The main program, with the loop of `-n` and `-p` around it.
//!
//! Where the program allows, that loop is the VM's own, which can skip lines and share them among threads.

use super::super::frame::Exits;
use super::super::shapes::{bare, literal_integer};
use super::super::{Access, Context, Fact, Generator, Node, Place, Sink};
use crate::bytecode::perl::{FieldSeparator, IoFunction};
use crate::bytecode::{Instr, Procedure, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Block, Expr, ExprKind, Part, PrintKind, Program, Sigil};

/// The one byte that a pattern matches, if that is plain from its text.
fn literal_byte(pattern: &[u8]) -> Option<u8> {
    match *pattern {
        [b'\\', b't'] => Some(b'\t'),
        [b'\\', byte] if byte.is_ascii_punctuation() => Some(byte),
        [byte] if byte.is_ascii() && !br"\^$.|?*+()[]{}".contains(&byte) => Some(byte),
        _ => None,
    }
}

impl<'a> Generator<'a> {
    pub(in super::super) fn main_program(&mut self, program: &'a Program) -> Result<()> {
        if program.after_loop.is_some() && !self.facts.phase_blocks(true).is_empty() {
            // `exit` after the loop must still lead to `END`.
            self.facts.learn(Fact::LoopIsGeneral);
        }
        if self.has_rules() {
            self.emit(Instr::Halt);
            self.rules(program)?;
        } else {
            if self.options.perl.loops {
                self.general_loop(program)
            } else {
                self.statements(&program.body, Sink::Void)
            }?;
            self.emit(Instr::Halt);
            self.start_procedure(Procedure::End);
        }
        if self.facts.has(Fact::UsesStatus) {
            self.apply(IoFunction::EnterEnd, &[]);
        }
        self.end_blocks()?;
        self.emit(Instr::Halt);
        Ok(())
    }

    fn general_loop(&mut self, program: &'a Program) -> Result<()> {
        let [top, next, last] = [(); 3].map(|()| self.asm.label());
        self.scoped(Node::of(program), |this| {
            this.asm.bind(top);
            this.with_temps(|this| {
                let operands = this.operands_handle();
                let (line, topic) = (this.read_line(operands, false, Context::Scalar)?.reg(), this.topic_to_change()?);
                this.store_last(&topic, line)?;
                let src = this.load(&topic)?;
                this.emit(Instr::JumpDefined { src, when: false, to: last });
                if this.options.perl.chomps {
                    this.builtin(Node::of(program), "chomp", &[], Context::Void)?;
                }
                this.fill_fields(program)
            })?;
            this.input_loop_body(program, next, last)?;
            this.asm.bind(next);
            this.print_after(program.after_loop.is_none())?;
            this.jump(top);
            this.asm.bind(last);
            Ok(())
        })?;
        program.after_loop.as_ref().map_or(Ok(()), |block| self.after_loop(block))
    }

    /// The print of `-p`, if it `is_due` here.
    fn print_after(&mut self, is_due: bool) -> Result<()> {
        if is_due && self.options.auto_print {
            self.with_temps(|this| this.print(PrintKind::Print, None, &[], Context::Void))?;
        }
        Ok(())
    }

    /// What follows `}{`.
    fn after_loop(&mut self, block: &'a Block) -> Result<()> {
        let (redo, next, last, depth) = (self.asm.here(), self.asm.label(), self.asm.label(), self.frame.depth());
        let exits = Exits::new(None, [next, last, redo], depth);
        self.in_loop(Node::of(block), exits, |this| {
            this.scoped(Node::of(block), |this| this.statements(block, Sink::Void))
        })?;
        self.asm.bind(next);
        self.print_after(true)?;
        self.asm.bind(last);
        Ok(())
    }

    /// Leaves the procedure of `END` open.
    fn rules(&mut self, program: &'a Program) -> Result<()> {
        let fields = program.autosplit.as_ref().and_then(|split| self.field_separator(split));
        self.io_setup().fields = fields;
        if fields.is_none() {
            self.facts.learn(Fact::FieldsAreArray);
        }
        let (top, next, last) = (self.start_procedure(Procedure::Rules), self.asm.label(), self.asm.label());
        self.io.is_in_rules = true;
        self.with_temps(|this| this.take_record().and_then(|()| this.fill_fields(program)))?;
        self.input_loop_body(program, next, last)?;
        self.asm.bind(next);
        self.print_after(program.after_loop.is_none())?;
        self.io.is_in_rules = false;
        let is_left = self.asm.program.code().iter().any(|instr| instr.target() == Some(last));
        let was_left = (is_left && program.after_loop.is_some()).then(|| self.asm.state("`last`", false));
        if is_left {
            let read = self.asm.label();
            self.jump(read);
            self.asm.bind(last);
            if let Some(dst) = was_left {
                let src = self.asm.number(1.0);
                self.emit(Instr::Copy { dst, src });
            }
            self.emit(Instr::Exit);
            self.asm.bind(read);
        }
        self.asm.end_rules(top);
        self.start_procedure(Procedure::End);
        self.after_rules(program, was_left)
    }

    fn after_rules(&mut self, program: &'a Program, was_left: Option<Reg>) -> Result<()> {
        let (after, end) = (self.asm.label(), self.asm.label());
        if let Some(src) = was_left {
            self.emit(Instr::JumpTrue { src, when: true, to: after });
        }
        let src = self.apply(IoFunction::HasReadAll, &[]);
        self.emit(Instr::JumpIf { src, when: false, to: end });
        if self.facts.has(Fact::TopicIsVariable) {
            let topic = self.topic_to_change()?;
            self.store(&topic, self.asm.unset())?;
        }
        self.asm.bind(after);
        program.after_loop.as_ref().map_or(Ok(()), |block| self.after_loop(block))?;
        self.asm.bind(end);
        Ok(())
    }

    /// Makes the new record `$_`.
    fn take_record(&mut self) -> Result<()> {
        let topic = self.facts.package_variable(Sigil::Scalar, "_");
        if self.facts.has(Fact::TopicIsVariable) {
            let (record, topic) = (self.compute(|dst| Instr::Record { dst }), self.topic_to_change()?);
            self.store_last(&topic, record)?;
        } else if self.facts.has(Fact::HasPosition(topic))
            && let Some(dst) = self.position_of(None)?
        {
            self.emit(Instr::Clear { dst });
        }
        Ok(())
    }

    fn field_separator(&self, split: &Expr) -> Option<FieldSeparator> {
        let ExprKind::Builtin { args, .. } = &bare(split).kind else { return None };
        let spaces = FieldSeparator::Spaces { has_latin1: self.pragmas.unicode_strings };
        let text = match &args[..] {
            [] => return Some(spaces),
            [Expr { kind: ExprKind::Text(text), .. }] if text.bytes == b" " => return Some(spaces),
            [Expr { kind: ExprKind::Text(text), .. }] => text,
            [Expr { kind: ExprKind::Match { target: None, pattern }, .. }] => match &pattern.parts[..] {
                [Part::Text(text)] if pattern.flags.is_empty() => text,
                _ => return None,
            },
            _ => return None,
        };
        literal_byte(&text.bytes).map(FieldSeparator::Byte)
    }

    fn has_lazy_fields(&self) -> bool {
        self.options.perl.splits && self.has_rules() && !self.facts.has(Fact::FieldsAreArray)
    }

    /// Assigns `@F`, if it is an array.
    fn fill_fields(&mut self, program: &'a Program) -> Result<()> {
        let Some(split) = program.autosplit.as_ref().filter(|_| !self.has_lazy_fields()) else { return Ok(()) };
        let found = self.find_in_package(Sigil::Array, "F", Access::Change)?;
        let array = self.register_of(found)?;
        if self.io_setup().fields.is_some() {
            self.emit(Instr::FillWithFields { array });
        } else {
            let parts = self.list(std::slice::from_ref(split))?.regs;
            self.fill(Sigil::Array, array, &parts);
        }
        Ok(())
    }

    /// `$_`, where no loop has bound it, if it is the record.
    pub(in super::super) fn record_as_topic(&mut self, access: Access) -> Option<Place> {
        if access.changes() {
            self.facts.learn(Fact::TopicChanges);
        }
        // The fields are those of the line as it was read.
        let spoils_fields =
            self.has_lazy_fields() && self.facts.has(Fact::ReadsFields) && self.facts.has(Fact::TopicChanges);
        if access == Access::Share || spoils_fields || !self.io.is_in_rules || self.frame.function.is_some() {
            self.facts.learn(Fact::TopicIsVariable);
        }
        (self.has_rules() && !self.facts.has(Fact::TopicIsVariable)).then_some(Place::Record)
    }

    fn reads_lazy_fields(&mut self) -> bool {
        self.facts.learn(Fact::ReadsFields);
        self.has_lazy_fields()
    }

    pub(in super::super) fn lazy_field(&mut self, index: &'a Expr) -> Result<Option<Reg>> {
        if !self.reads_lazy_fields() {
            return Ok(None);
        }
        Ok(Some(match literal_integer(index) {
            Some(index @ 0..) => self.compute(|dst| Instr::Field { dst, index: index as u32 }),
            Some(offset) => {
                let offset = self.asm.number(offset.into());
                let number = self.compute(|dst| Instr::FromEnd { dst, offset });
                self.compute(|dst| Instr::FieldAt { dst, number })
            }
            None => {
                let index = self.scalar(index)?;
                self.apply(IoFunction::Field, &[index])
            }
        }))
    }

    pub(in super::super) fn lazy_field_count(&mut self) -> Option<Reg> {
        self.reads_lazy_fields().then(|| self.compute(|dst| Instr::FieldCount { dst }))
    }
}
