//! The loop over the records, and the rules in it.

use super::Compiler;
use super::expr::Want;
use crate::bytecode::{Instr, Procedure, Target};
use crate::error::Result;
use crate::front::awk::syntax::ast::{Expr, Pattern, Rule};

impl<'a> Compiler<'a> {
    /// A program that reads no input has none.
    pub(super) fn rules(&mut self) -> Result<()> {
        let program = self.program;
        self.enter(Procedure::Rules);
        let has_later_parts =
            [&program.begin_file, &program.end_file, &program.end].iter().any(|part| !part.is_empty());
        if program.rules.is_empty() && !has_later_parts && !self.options.auto_print {
            return Ok(());
        }
        let top = self.asm.here();
        for rule in &program.rules {
            self.at(rule.span, |this| this.rule(rule))?;
        }
        if self.options.auto_print {
            self.emit(Instr::Echo);
        }
        self.asm.bind(self.next_record);
        self.asm.end_rules(top);
        Ok(())
    }

    fn rule(&mut self, rule: &'a Rule) -> Result<()> {
        let skip = self.asm.label();
        match &rule.pattern {
            Pattern::Always => {}
            Pattern::When(condition) => self.branch(condition, false, skip)?,
            Pattern::Between(start, end) => self.range(start, end, skip)?,
        }
        match &rule.action {
            Some(action) => self.block(action)?,
            None => {
                let site = self.print_site(&[], None, Want::Scalar)?;
                self.emit(Instr::Print { site });
            }
        }
        self.asm.bind(skip);
        Ok(())
    }

    /// Jumps to `skip` outside the range.
    fn range(&mut self, start: &'a Expr, end: &'a Expr, skip: Target) -> Result<()> {
        let (is_open, one) = (self.asm.state("a range of records", false), self.asm.number(1.0));
        let (test_end, inside) = (self.asm.label(), self.asm.label());
        self.emit(Instr::JumpTrue { src: is_open, when: true, to: test_end });
        self.branch(start, false, skip)?;
        self.copy(is_open, one);
        self.asm.bind(test_end);
        self.branch(end, false, inside)?;
        let zero = self.asm.number(0.0);
        self.copy(is_open, zero);
        self.asm.bind(inside);
        Ok(())
    }
}
