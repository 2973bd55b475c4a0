//! The loop over the records, and the rules in it.

use super::expr::Want;
use super::skip::Skippable;
use super::{Compiler, Part, Variant};
use crate::bytecode::{Instr, Reg, Target};
use crate::error::Result;
use crate::syntax::ast::{Expr, Pattern, Rule};

impl<'a> Compiler<'a> {
    /// `None` if the program reads no input.
    pub(super) fn rules(&mut self) -> Result<Option<Target>> {
        let program = self.program;
        self.enter(Part::Rules);
        let has_later_parts =
            [&program.begin_file, &program.end_file, &program.end].iter().any(|part| !part.is_empty());
        if program.rules.is_empty() && !has_later_parts && !self.options.auto_print {
            self.asm.bind(self.next_record);
            return Ok(None);
        }
        let left_out = usize::from(matches!(self.variant, Variant::Worker(division) if division.leaves_out_first_rule));
        let rules = &program.rules[left_out..];

        let top = self.asm.here();
        if self.variant.is_metered() {
            self.emit(Instr::Step);
        }
        let mut open_ranges = Vec::new();
        for rule in rules {
            self.at(rule.span, |this| this.rule(rule, &mut open_ranges))?;
        }
        if self.options.auto_print {
            self.emit(Instr::Echo);
        }

        self.asm.bind(self.next_record);
        let sees_each_record = self.variant.is_metered() || self.arrays.symbol_table.is_some();
        let skip = if sees_each_record { None } else { Skippable::find(rules, self) };
        let guards: Vec<_> = open_ranges.into_iter().map(|is_open| (self.asm.number(0.0), is_open)).collect();
        self.asm.next_record(top, skip.map(|skip| (skip.needles, skip.echo)), &guards);
        Ok(Some(self.next_record))
    }

    fn rule(&mut self, rule: &'a Rule, open_ranges: &mut Vec<Reg>) -> Result<()> {
        let skip = self.asm.label();
        match &rule.pattern {
            Pattern::Always => {}
            Pattern::When(condition) if self.scoped(|this| this.defer_rule(condition, rule))? => {
                self.asm.bind(skip);
                return Ok(());
            }
            Pattern::When(condition) => self.branch(condition, false, skip)?,
            Pattern::Between(start, end) => open_ranges.push(self.range(start, end, skip)?),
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

    /// Jumps to `skip` outside the range, and returns the register that is true while the range is open.
    fn range(&mut self, start: &'a Expr, end: &'a Expr, skip: Target) -> Result<Reg> {
        let (is_open, one) = (self.asm.counter(), self.asm.number(1.0));
        let (test_end, inside) = (self.asm.label(), self.asm.label());
        self.emit(Instr::JumpTrue { src: is_open, when: true, to: test_end });
        self.branch(start, false, skip)?;
        self.copy(is_open, one);
        self.asm.bind(test_end);
        self.branch(end, false, inside)?;
        let zero = self.asm.number(0.0);
        self.copy(is_open, zero);
        self.asm.bind(inside);
        Ok(is_open)
    }
}
