//! Compiles the updates of totals for a worker thread, which logs them for the main one to apply.

use super::Accumulation;
use crate::bytecode::{Instr, Reg, Update};
use crate::compile::callees::{Callees, Effects};
use crate::compile::expr::Want;
use crate::compile::scope::Access;
use crate::compile::{Compiler, Variant, walk};
use crate::error::Result;
use crate::syntax::ast::{Expr, ExprKind, Rule, Stmt};

impl<'a> Compiler<'a> {
    /// Compiles the statement as an entry for the log, if this is a worker's code and it updates a total.
    pub(in crate::compile) fn defer_stmt(&mut self, stmt: &'a Stmt) -> Result<bool> {
        self.defer(|callees| Accumulation::of_stmt(stmt, callees))
    }

    pub(in crate::compile) fn defer_rule(&mut self, condition: &'a Expr, rule: &'a Rule) -> Result<bool> {
        self.defer(|callees| Accumulation::of_condition(condition, rule.action.as_ref()?, callees))
    }

    fn is_total(&self, target: &Expr) -> bool {
        let (Variant::Worker(division), Some(name)) = (self.variant, walk::root_variable(target)) else { return false };
        self.scope.local(name).is_none() && division.totals.contains_key(name)
    }

    fn defer(&mut self, recognise: impl FnOnce(&Callees) -> Option<Accumulation<'a>>) -> Result<bool> {
        if !matches!(self.variant, Variant::Worker(_)) {
            return Ok(false);
        }
        let Some(found) =
            recognise(self.callees).filter(|found| found.targets.iter().any(|target| self.is_total(target)))
        else {
            return Ok(false);
        };
        let done = self.asm.label();
        for condition in found.only_if {
            self.branch(condition, false, done)?;
        }
        match found.assign_if {
            Some(condition) => self.either(
                condition,
                |this| this.update_targets(&found, Update::Assign),
                |this| this.update_targets(&found, found.update),
            )?,
            None => self.update_targets(&found, found.update)?,
        }
        self.asm.bind(done);
        Ok(true)
    }

    fn update_targets(&mut self, found: &Accumulation<'a>, update: Update) -> Result<()> {
        let src = self.update_operand(found, update)?;
        for target in &found.targets {
            if self.is_total(target) {
                self.log(target, update, src)?;
            } else {
                // An ordinary variable in a chain of assignments.
                self.store_in(target, src)?;
            }
        }
        Ok(())
    }

    fn update_operand(&mut self, found: &Accumulation<'a>, update: Update) -> Result<Reg> {
        let want = match update {
            Update::Arith(_) => Want::Number,
            Update::Assign | Update::Push => self.storable(),
            _ => Want::Scalar,
        };
        let later = if let [only] = found.targets[..] { self.callees.effects(only) } else { Effects::All };
        Ok(match self.operands(found.values, want)?[..] {
            [] => self.asm.number(1.0),
            [src] => self.protect(src, later),
            ref parts => {
                let joined = self.temp();
                self.concat(joined, parts);
                joined
            }
        })
    }

    fn log(&mut self, target: &'a Expr, update: Update, src: Reg) -> Result<()> {
        let instr = match &target.kind {
            ExprKind::Index { base, subscripts } => {
                let (array, key) = self.element(base, subscripts, Access::Write)?;
                Instr::DeferElement { update, array, key, src }
            }
            _ => Instr::Defer { update, total: self.array_operand(target, Access::Write)?, src },
        };
        self.emit(instr);
        Ok(())
    }
}
