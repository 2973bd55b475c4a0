//! Assignments, and the evaluation of their targets.

use super::Generator;
use super::expr::Want;
use super::lvalue::Lvalue;
use super::uses::Access;
use crate::bytecode::{ArithOp, Instr, Reg, Special};
use crate::error::Result;
use crate::front::awk::syntax::ast::{Expr, ExprKind};
use crate::front::awk::syntax::walk;
use crate::front::emitter::Clobbers;

impl<'a> Generator<'a> {
    /// A register that holds the array or links to it, so that instructions can change it where it is.
    pub(super) fn array(&mut self, expr: &'a Expr, access: Access, later: Clobbers) -> Result<Reg> {
        self.at(expr.span, |this| match &expr.kind {
            ExprKind::Var(name) if Special::named(name, this.facts.options) != Some(Special::Nf) => {
                Ok(this.variables.resolve(&mut this.code, name, access)?.reg)
            }
            ExprKind::Index { base, subscripts } if walk::as_slice(subscripts).is_none() => {
                let (array, key) = this.element(base, subscripts, access, later)?;
                let is_symbol = this.variables.may_be_symbol_table(&this.code, base);
                Ok(this.code.compute(|dst| {
                    if is_symbol { Instr::LinkToSymbol { dst, array, key } } else { Instr::LinkTo { dst, array, key } }
                }))
            }
            _ => this.operand(expr, Want::Any),
        })
    }

    /// The array and the key of `base[subscripts]`.
    pub(super) fn element(
        &mut self,
        base: &'a Expr,
        subscripts: &'a [Expr],
        access: Access,
        later: Clobbers,
    ) -> Result<(Reg, Reg)> {
        let own = subscripts.iter().map(|subscript| self.facts.clobbers(subscript)).fold(later, Clobbers::max);
        let array = self.array(base, access, own)?;
        let key = self.key(subscripts)?;
        Ok((array, self.code.protect(key, later)))
    }

    pub(super) fn key(&mut self, subscripts: &'a [Expr]) -> Result<Reg> {
        let parts = self.operands(subscripts, Want::Scalar)?;
        if let [key] = parts[..] {
            return Ok(key);
        }
        let separated: Vec<_> = parts.into_iter().flat_map(|part| [Special::Subsep.reg(), part]).skip(1).collect();
        let key = self.code.temp();
        self.code.concat(key, separated);
        Ok(key)
    }

    /// A target that stays the same while an expression that clobbers `later` is evaluated.
    pub(super) fn lvalue(&mut self, target: &'a Expr, later: Clobbers) -> Result<Lvalue> {
        self.at(target.span, |this| match &target.kind {
            _ if !walk::is_assignable(target) => {
                Err(this.code.error("only a variable, an element or a field can be assigned"))
            }
            ExprKind::Var(name) => this.variables.lvalue(&mut this.code, name),
            ExprKind::Index { base, subscripts } => {
                let (array, key) = this.element(base, subscripts, Access::Write, later)?;
                Ok(if this.variables.may_be_symbol_table(&this.code, base) {
                    Lvalue::Symbol { array, key }
                } else {
                    Lvalue::Element { array, key, allows_array: this.facts.has_array_values() }
                })
            }
            _ if this.is_named_field(target) => {
                let name = this.field_name(target)?;
                Ok(Lvalue::NamedField { name: this.code.protect(name, later) })
            }
            _ => {
                let number = this.field_number(target)?;
                Ok(Lvalue::Field { number: this.code.protect(number, later) })
            }
        })
    }

    /// An assignment or a step, whose value goes to `dst` if it is used.
    pub(super) fn assignment(&mut self, dst: Option<Reg>, expr: &'a Expr) -> Result<()> {
        match &expr.kind {
            ExprKind::Assign { target, op: None, value } => self.assign(dst, target, value)?,
            ExprKind::Assign { target, op: Some(op), value } => {
                let src = self.operand_before(value, Want::Number, self.facts.clobbers(target))?;
                self.lvalue(target, Clobbers::Nothing)?.modify(&mut self.code, dst, *op, src);
            }
            ExprKind::Step { target, by, prefix } => {
                let (lvalue, src) = (self.lvalue(target, Clobbers::Nothing)?, self.code.number(f64::from(*by)));
                match dst.filter(|_| !prefix) {
                    None => lvalue.modify(&mut self.code, dst, ArithOp::Add, src),
                    Some(dst) => lvalue.step_after_reading(&mut self.code, dst, f64::from(*by)),
                }
            }
            _ => unreachable!("callers pass only assignments"),
        }
        Ok(())
    }

    /// As in gawk, the value is evaluated before the target's subscripts.
    fn assign(&mut self, dst: Option<Reg>, target: &'a Expr, value: &'a Expr) -> Result<()> {
        let src = match &target.kind {
            ExprKind::Var(name)
                if !self.variables.may_be_array(name)
                    && let Some(reg) = self.variables.lvalue(&mut self.code, name)?.plain_register() =>
            {
                // A value that is also used is not read back from the variable, which may then still be a total.
                let src = dst.map_or(reg, |dst| self.code.scratch(dst));
                self.value_into(src, value, self.facts.storable())?;
                self.code.copy(reg, src);
                src
            }
            _ => {
                let is_cell = walk::root_variable(target).is_none() && !self.is_named_field(target);
                let src = self.operand(value, if is_cell { Want::Scalar } else { self.facts.storable() })?;
                let src = self.code.protect(src, self.facts.clobbers(target));
                let src = self.variables.with_type(&mut self.code, src, target);
                self.lvalue(target, Clobbers::Nothing)?.store(&mut self.code, src);
                src
            }
        };
        if let Some(dst) = dst {
            self.code.copy(dst, src);
        }
        Ok(())
    }
}
