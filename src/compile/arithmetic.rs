//! Arithmetic. A product or a quotient is fused with the sum that it goes into.

use super::expr::Want;
use super::{Compiler, walk};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::options::Mode;
use crate::syntax::ast::{ArithOp, Expr, ExprKind, UnaryOp};

pub fn arith(op: ArithOp, dst: Reg, a: Reg, b: Reg) -> Instr {
    match op {
        ArithOp::Add => Instr::Add { dst, a, b },
        ArithOp::Sub => Instr::Sub { dst, a, b },
        ArithOp::Mul => Instr::Mul { dst, a, b },
        ArithOp::Div => Instr::Div { dst, a, b },
        ArithOp::Mod => Instr::Mod { dst, a, b },
        ArithOp::Pow => Instr::Pow { dst, a, b },
    }
}

impl<'a> Compiler<'a> {
    pub(super) fn arithmetic(&mut self, dst: Reg, expr: &'a Expr) -> Result<()> {
        self.lend_to_operands(dst);
        match &expr.kind {
            ExprKind::Arith { first, rest } => self.chain(dst, first, rest),
            ExprKind::Unary(op, operand) => {
                let src = self.operand(operand, Want::Number)?;
                self.emit(if *op == UnaryOp::Minus {
                    Instr::Negate { dst, src }
                } else {
                    Instr::ToNumber { dst, src }
                });
                Ok(())
            }
            _ => unreachable!("callers pass only arithmetic"),
        }
    }

    fn chain(&mut self, dst: Reg, first: &'a Expr, rest: &'a [(ArithOp, Expr)]) -> Result<()> {
        let (first_op, second) = &rest[0];
        let divides_by_zero = |op: &ArithOp, by: &Expr| {
            matches!(op, ArithOp::Div | ArithOp::Mod)
                && !matches!(by.kind, ExprKind::Grouped(_))
                && walk::constant_number(by) == Some(0.0)
        };
        // gawk refuses any division by a written zero before the run.
        if self.options.mode == Mode::Awk && rest.iter().any(|(op, by)| divides_by_zero(op, by))
            || walk::constant_number(first).is_some() && divides_by_zero(first_op, second)
        {
            return Err(self.error("division by zero"));
        }
        let mut left = self.operand_before(first, Want::Number, self.callees.effects(second))?;
        let partial = if rest.len() == 1 || self.scope.is_temp(left) { left } else { self.temp() };
        for (index, (op, right)) in rest.iter().enumerate() {
            let result = if index + 1 == rest.len() { dst } else { partial };
            self.scoped(|this| {
                if result == left && this.accumulate(result, *op, right)? {
                    return Ok(());
                }
                let right = this.operand(right, Want::Number)?;
                this.emit(arith(*op, result, left, right));
                Ok(())
            })?;
            left = result;
        }
        Ok(())
    }

    /// Compiles `dst op= term` as one instruction, if there is one for it.
    pub(super) fn accumulate(&mut self, dst: Reg, op: ArithOp, term: &'a Expr) -> Result<bool> {
        let ExprKind::Arith { first, rest } = &walk::ungrouped(term).kind else { return Ok(false) };
        let (second, fused): (_, fn(Reg, Reg, Reg) -> Instr) = match (op, &rest[..]) {
            (ArithOp::Add, [(ArithOp::Mul, second)]) => (second, |dst, a, b| Instr::AddProduct { dst, a, b }),
            (ArithOp::Sub, [(ArithOp::Mul, second)]) => (second, |dst, a, b| Instr::SubProduct { dst, a, b }),
            (ArithOp::Add, [(ArithOp::Div, second)]) if walk::constant_number(second) != Some(0.0) => {
                (second, |dst, a, b| Instr::AddQuotient { dst, a, b })
            }
            _ => return Ok(false),
        };
        let (a, b) = self.pair(first, second, Want::Number)?;
        self.emit_at(term.span, fused(dst, a, b));
        Ok(true)
    }
}
