//! The procedures of a program: `BEGIN` and its kin, the functions, and the loop over the records with its rules.

use super::Generator;
use super::expr::Want;
use crate::bytecode::{self, Bytecode, Instr, Procedure, Special, Target};
use crate::error::Result;
use crate::front::awk::syntax::ast::{Block, Expr, ExprKind, Function, Pattern, Rule};
use crate::front::awk::syntax::walk;
use crate::front::frame::Frame;
use crate::source::Span;

impl<'a> Generator<'a> {
    pub(super) fn whole_program(&mut self) -> Result<()> {
        let program = self.facts.program;
        self.variables.mention_all_for_symtab(&mut self.code);
        self.code.program.entries.begin = self.blocks(Procedure::Begin, &program.begin)?;
        self.code.program.entries.begin_file = self.blocks(Procedure::BeginFile, &program.begin_file)?;
        self.rules()?;
        self.code.program.entries.end_file = self.blocks(Procedure::EndFile, &program.end_file)?;
        self.code.program.entries.end = self.blocks(Procedure::End, &program.end)?;
        for (index, function) in program.functions.iter().enumerate() {
            self.function(index, function)?;
        }
        let bytecode = &mut self.code.program;
        bytecode.needs_terminator = self.facts.options.auto_print || bytecode.mentions(Special::Rt);
        bytecode.may_read_identifiers = bytecode.mentions(Special::Procinfo) && self.facts.may_read_identifiers();
        bytecode.mentions_cr = program.mentions_cr;
        Ok(())
    }

    fn enter(&mut self, procedure: Procedure) {
        (self.exits.procedure, self.code.frame, self.code.span) = (procedure, Frame::default(), Span::default());
        self.variables.function = if let Procedure::Function(index) = procedure { Some(index) } else { None };
    }

    fn blocks(&mut self, procedure: Procedure, blocks: &'a [Block]) -> Result<Option<Target>> {
        if blocks.is_empty() {
            return Ok(None);
        }
        self.enter(procedure);
        let entry = self.code.here();
        for block in blocks {
            self.block(block)?;
        }
        self.code.emit(Instr::Halt);
        Ok(Some(entry))
    }

    fn function(&mut self, index: usize, function: &'a Function) -> Result<()> {
        self.facts.check_signature(index, function)?;
        self.enter(Procedure::Function(index));
        let entry = self.code.here();
        self.code.span = function.name.span;
        let by_reference: Box<[_]> = self.facts.by_reference(index).collect();
        for (param, &may_link) in function.params.iter().zip(&by_reference) {
            let reg = self.code.temp();
            self.code.frame.declare(&param.text, reg, may_link);
        }
        use ExprKind::{Match, Regex, Substitute, TypedRegex};
        let sets_groups =
            |expr: &Expr| matches!(expr.kind, Regex(_) | TypedRegex(_) | Match { .. } | Substitute { .. });
        // The caller must get its groups back.
        if self.facts.reads_groups && walk::any_in_block(&function.body, sets_groups) {
            self.code.emit(Instr::SaveGroups);
        }
        self.block(&function.body)?;
        self.code.emit(Instr::Return { src: Bytecode::UNSET });
        let (name, frame) = (function.name.text.clone(), self.code.frame.registers().into());
        self.code.program.add_function(bytecode::Function::new(name, entry, frame, by_reference));
        Ok(())
    }

    /// A program that reads no input has none.
    fn rules(&mut self) -> Result<()> {
        let program = self.facts.program;
        self.enter(Procedure::Rules);
        let has_later_parts =
            [&program.begin_file, &program.end_file, &program.end].iter().any(|part| !part.is_empty());
        if program.rules.is_empty() && !has_later_parts && !self.facts.options.auto_print {
            return Ok(());
        }
        let top = self.code.here();
        for rule in &program.rules {
            self.at(rule.span, |this| this.rule(rule))?;
        }
        if self.facts.options.auto_print {
            self.code.emit(Instr::Echo);
        }
        self.code.bind(self.exits.next_record);
        self.code.end_rules(top);
        Ok(())
    }

    fn rule(&mut self, rule: &'a Rule) -> Result<()> {
        let skip = self.code.label();
        match &rule.pattern {
            Pattern::Always => {}
            Pattern::When(condition) => self.branch(condition, false, skip)?,
            Pattern::Between(start, end) => self.range(start, end, skip)?,
        }
        match &rule.action {
            Some(action) => self.block(action)?,
            None => {
                let site = self.print_site(&[], None, Want::Scalar)?;
                self.code.emit(Instr::Print { site });
            }
        }
        self.code.bind(skip);
        Ok(())
    }

    /// Jumps to `skip` outside the range.
    fn range(&mut self, start: &'a Expr, end: &'a Expr, skip: Target) -> Result<()> {
        let (is_open, one) = (self.code.state("a range of records", false), self.code.number(1.0));
        let (test_end, inside) = (self.code.label(), self.code.label());
        self.code.emit(Instr::JumpTrue { src: is_open, when: true, to: test_end });
        self.branch(start, false, skip)?;
        self.code.copy(is_open, one);
        self.code.bind(test_end);
        self.branch(end, false, inside)?;
        let zero = self.code.number(0.0);
        self.code.copy(is_open, zero);
        self.code.bind(inside);
        Ok(())
    }
}
