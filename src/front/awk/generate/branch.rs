//! Expressions, compiled as jumps.

use super::Compiler;
use super::expr::Want;
use super::scope::Access;
use crate::bytecode::{Builtin, Instr, Reg, Special, Target};
use crate::error::Result;
use crate::front::awk::callees::Effects;
use crate::front::awk::syntax::ast::{CompareOp, Expr, ExprKind, UnaryOp};
use crate::front::awk::syntax::walk;

fn compare(op: CompareOp, a: Reg, b: Reg, when: bool, to: Target) -> Instr {
    match op {
        CompareOp::Lt => Instr::JumpLess { a, b, when, to },
        CompareOp::Gt => Instr::JumpLess { a: b, b: a, when, to },
        CompareOp::Le => Instr::JumpAtMost { a, b, when, to },
        CompareOp::Ge => Instr::JumpAtMost { a: b, b: a, when, to },
        CompareOp::Eq => Instr::JumpEqual { a, b, when, to },
        CompareOp::Ne => Instr::JumpEqual { a, b, when: !when, to },
    }
}

impl<'a> Compiler<'a> {
    /// Jumps if the truth of `condition` is `when`.
    pub(super) fn branch(&mut self, condition: &'a Expr, when: bool, to: Target) -> Result<()> {
        let condition = walk::ungrouped(condition);
        self.at(condition.span, |this| this.scoped(|this| this.test(condition, when, to)))
    }

    pub(super) fn either(
        &mut self,
        condition: &'a Expr,
        then: impl FnOnce(&mut Self) -> Result<()>,
        otherwise: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (other, done) = (self.asm.label(), self.asm.label());
        self.branch(condition, false, other)?;
        then(self)?;
        self.emit(Instr::Jump { to: done });
        self.asm.bind(other);
        otherwise(self)?;
        self.asm.bind(done);
        Ok(())
    }

    fn test(&mut self, condition: &'a Expr, when: bool, to: Target) -> Result<()> {
        let instr = match &condition.kind {
            ExprKind::Number(number) if (*number != 0.0) == when => Instr::Jump { to },
            ExprKind::Number(_) => return Ok(()),
            ExprKind::Unary(UnaryOp::Not, inner) => return self.branch(inner, !when, to),
            ExprKind::And(operands) => return self.short_circuit(operands, false, when, to),
            ExprKind::Or(operands) => return self.short_circuit(operands, true, when, to),
            ExprKind::Compare { op, left, right } => {
                let (a, b) = self.pair(left, right, Want::Scalar)?;
                compare(*op, a, b, when, to)
            }
            ExprKind::Regex(_) => Instr::JumpRecordMatch { regex: self.regex_to_test(condition)?, when, to },
            ExprKind::Match { negated, subject, regex } => self.match_test(subject, regex, when != *negated, to)?,
            ExprKind::In { subscripts, array } => {
                let key = self.key(subscripts)?;
                let key = self.protect(key, self.callees.effects(array));
                Instr::JumpIn { array: self.array_operand(array, Access::Read)?, key, when, to }
            }
            _ => Instr::JumpTrue { src: self.truth(condition)?, when, to },
        };
        self.emit(instr);
        Ok(())
    }

    /// A register that is true just if `condition` is.
    fn truth(&mut self, condition: &'a Expr) -> Result<Reg> {
        let src = self.operand(condition, self.storable())?;
        let is_count = matches!(&condition.kind, ExprKind::Substitute { edit, .. } if !edit.returns_copy);
        if !self.options.reads_c_numbers() || is_count {
            return Ok(src);
        }
        // Text such as `0x0` or `0,0` may be a zero.
        let dst = if self.scope.is_temp(src) { src } else { self.temp() };
        self.emit_builtin(dst, Builtin::IsTrue, &[src]);
        Ok(dst)
    }

    /// `!operand`, where the operand is no test.
    pub(super) fn not(&mut self, dst: Reg, operand: &'a Expr) -> Result<()> {
        let src = self.truth(operand)?;
        self.emit(Instr::Not { dst, src });
        Ok(())
    }

    /// `decisive` is the truth of an operand that settles the whole: false for `&&` and true for `||`.
    fn short_circuit(&mut self, operands: &'a [Expr], decisive: bool, when: bool, to: Target) -> Result<()> {
        let Some((last, others)) = operands.split_last() else { return Ok(()) };
        let after = self.asm.label();
        for operand in others {
            self.branch(operand, decisive, if when == decisive { to } else { after })?;
        }
        self.branch(last, when, to)?;
        self.asm.bind(after);
        Ok(())
    }

    fn match_test(&mut self, subject: &'a Expr, regex: &'a Expr, when: bool, to: Target) -> Result<Instr> {
        let later = self.callees.effects(regex);
        if walk::constant_field(subject) == Some(0) && later == Effects::None {
            return Ok(Instr::JumpRecordMatch { regex: self.regex_to_test(regex)?, when, to });
        }
        let src = self.operand_before(subject, Want::Scalar, later)?;
        Ok(Instr::JumpMatch { src, regex: self.regex_to_test(regex)?, when, to })
    }

    /// `from .. to`, whose state is the number of evaluations since it turned on.
    pub(super) fn flip_flop(&mut self, dst: Reg, from: &'a Expr, to: &'a Expr, three_dots: bool) -> Result<()> {
        let (count, zero) = (self.asm.state("a flip-flop", false), self.asm.number(0.0));
        let [is_on, test_end, stays_on, is_off, done] = [(); 5].map(|()| self.asm.label());
        let (one, empty, last_mark) = (self.asm.number(1.0), self.asm.string(b""), self.asm.string(b"E0"));

        self.emit(Instr::JumpTrue { src: count, when: true, to: is_on });
        self.skip_unless_reached(from, is_off)?;
        self.copy(count, one);
        self.emit(Instr::Jump { to: if three_dots { stays_on } else { test_end } });

        self.asm.bind(is_on);
        self.emit(Instr::Add { dst: count, a: count, b: one });
        self.asm.bind(test_end);
        self.skip_unless_reached(to, stays_on)?;
        self.concat(dst, [count, last_mark]);
        self.emit_builtin(dst, Builtin::AsInput, &[dst]);
        self.copy(count, zero);
        self.emit(Instr::Jump { to: done });

        self.asm.bind(stays_on);
        self.copy(dst, count);
        self.emit(Instr::Jump { to: done });

        self.asm.bind(is_off);
        self.copy(dst, empty);
        self.asm.bind(done);
        Ok(())
    }

    fn skip_unless_reached(&mut self, operand: &'a Expr, to: Target) -> Result<()> {
        let Some(line) = walk::constant_number(operand) else { return self.branch(operand, false, to) };
        let line = self.asm.number(line);
        self.emit(Instr::JumpEqual { a: Special::Fnr.reg(), b: line, when: false, to });
        Ok(())
    }
}
