//! Arithmetic.

use super::Compiler;
use super::expr::Want;
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::awk::syntax::ast::{ArithOp, Expr, ExprKind, UnaryOp};
use crate::front::awk::syntax::walk;
use crate::options::Mode;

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
                let right = this.operand(right, Want::Number)?;
                this.emit(Instr::arithmetic(*op, result, left, right));
                Ok(())
            })?;
            left = result;
        }
        Ok(())
    }
}
