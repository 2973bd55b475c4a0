//! List literals, slices, list assignment, and the functions that take `x -> expr`, which become loops in place.

use super::expr::{Effects, Want, constant_number};
use super::scope::Access;
use super::{Compiler, walk};
use crate::bytecode::{Builtin, Instr, Reg};
use crate::error::{Error, Result};
use crate::syntax::ast::{Expr, ExprKind, Name};

impl<'a> Compiler<'a> {
    /// Builds an array in a temporary, since its items may mention `dst`.
    fn build(&mut self, dst: Reg, is_list: bool, fill: impl FnOnce(&mut Self, Reg) -> Result<()>) -> Result<()> {
        let array = if self.scope.is_temp(dst) { dst } else { self.temp() };
        self.emit(Instr::NewArray { dst: array, is_list });
        self.scoped(|this| fill(this, array))?;
        if array != dst {
            self.copy(dst, array);
            self.let_go(array);
        }
        Ok(())
    }

    /// Pushes, for each value of a range, the register that `item_for` makes of it.
    fn push_range(
        &mut self,
        array: Reg,
        (from, last): (&'a Expr, &'a Expr),
        item_for: impl FnOnce(&mut Self, Reg) -> Reg,
    ) -> Result<()> {
        self.over_range(from, last, true)?;
        let value = self.temp();
        self.repeat(value, |this, _| {
            let src = item_for(this, value);
            this.emit(Instr::Push { array, src });
            Ok(())
        })
    }

    pub(super) fn list(&mut self, dst: Reg, items: &'a [Expr]) -> Result<()> {
        self.build(dst, true, |this, array| {
            items.iter().try_for_each(|item| {
                this.scoped(|this| match walk::as_range(item) {
                    Some(range) => this.push_range(array, range, |_, value| value),
                    None => this.operand(item, Want::Any).map(|src| this.emit(Instr::Push { array, src })),
                })
            })
        })
    }

    pub(super) fn field_list(&mut self, dst: Reg, items: &'a [Expr]) -> Result<()> {
        let is_negative = |expr| constant_number(expr).is_some_and(|number| number < 0.0);
        self.build(dst, true, |this, array| {
            items.iter().try_for_each(|item| {
                this.scoped(|this| match walk::as_range(item) {
                    Some(range) => {
                        this.push_range(array, range, |this, number| this.listed_field(number, is_negative(range.0)))
                    }
                    None => {
                        let number = this.scalar(item)?;
                        let src = this.listed_field(number, is_negative(item));
                        this.emit(Instr::Push { array, src });
                        Ok(())
                    }
                })
            })
        })
    }

    fn listed_field(&mut self, mut number: Reg, counts_from_end: bool) -> Reg {
        let dst = self.temp();
        if counts_from_end {
            number = self.number_from_end(number);
        } else if self.options.header {
            self.emit(Instr::Column { dst, name: number });
            number = dst;
        }
        self.emit(Instr::FieldAt { dst, number });
        dst
    }

    pub(super) fn slice(&mut self, dst: Reg, base: &'a Expr, from: &'a Expr, last: &'a Expr) -> Result<()> {
        let source = self.array_operand(base, Access::Read)?;
        self.build(dst, true, |this, array| this.push_range(array, (from, last), |this, key| this.peek(source, key)))
    }

    /// A temporary with `array[key]`, which is not added if it is missing.
    fn peek(&mut self, array: Reg, key: Reg) -> Reg {
        let dst = self.temp();
        self.peek_into(dst, array, key);
        dst
    }

    fn peek_into(&mut self, dst: Reg, array: Reg, key: Reg) {
        let missing = self.asm.label();
        self.emit(Instr::Clear { dst });
        self.emit(Instr::JumpIn { array, key, when: false, to: missing });
        self.emit(Instr::Get { dst, array, key, allows_array: true });
        self.asm.bind(missing);
    }

    pub(super) fn map(&mut self, dst: Reg, pairs: &'a [(Expr, Expr)]) -> Result<()> {
        self.build(dst, false, |this, array| {
            pairs.iter().try_for_each(|(key, value)| {
                this.scoped(|this| {
                    this.pair(key, value, Want::Any)
                        .map(|(key, src)| this.emit(Instr::Set { array, key, src, allows_array: true }))
                })
            })
        })
    }

    pub(super) fn declare_list(&mut self, names: &'a [Name], value: &'a Expr) -> Result<()> {
        let locals: Vec<_> = names.iter().map(|_| self.temp()).collect();
        self.scoped(|this| {
            let list = this.operand(value, Want::Any)?;
            for (position, &dst) in (1..).zip(&locals) {
                let key = this.asm.number(f64::from(position));
                this.peek_into(dst, list, key);
            }
            this.let_go(list);
            Ok(())
        })?;
        names.iter().zip(locals).for_each(|(name, reg)| self.scope.declare(&name.text, reg, false));
        Ok(())
    }

    pub(super) fn assign_list(&mut self, targets: &'a [Expr], value: &'a Expr) -> Result<()> {
        let list = self.operand(value, Want::Any)?;
        let list = self.protect(list, Effects::All);
        for (position, target) in (1..).zip(targets) {
            self.scoped(|this| {
                let key = this.asm.number(f64::from(position));
                let src = this.peek(list, key);
                this.place(target).map(|place| this.store(place, src))
            })?;
        }
        self.let_go(list);
        Ok(())
    }

    /// `map`, `filter`, or `sort` with a key.
    pub(super) fn call_with_lambda(
        &mut self,
        dst: Reg,
        builtin: Builtin,
        source: &'a Expr,
        lambda: &'a Expr,
    ) -> Result<()> {
        let ExprKind::Lambda { param, body } = &lambda.kind else {
            let example = format!("write it as `{}(list, x -> ...)`", builtin.name());
            return Err(Error::syntax(lambda.span, "this argument needs a `->`").with_help(example));
        };
        let src = self.operand(source, Want::Any)?;
        let src = self.protect(src, self.callees.effects(body));
        let results = if builtin == Builtin::Sort { self.temp() } else { dst };
        self.build(results, true, |this, array| {
            this.at(source.span, |this| {
                this.emit(Instr::OverItems { src });
                Ok(())
            })?;
            this.with_item(param, |this, item, _| {
                let rejected = this.asm.label();
                let src = match builtin {
                    Builtin::Filter => {
                        let kept = this.protect(item, this.callees.effects(body));
                        this.branch(body, false, rejected).map(|()| kept)?
                    }
                    _ => this.operand(body, Want::Any)?,
                };
                this.emit(Instr::Push { array, src });
                this.asm.bind(rejected);
                Ok(())
            })
        })?;
        if builtin == Builtin::Sort {
            self.emit_builtin(dst, builtin, &[src, results]);
        }
        self.let_go(src);
        Ok(())
    }
}
