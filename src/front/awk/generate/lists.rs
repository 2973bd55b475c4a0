//! List literals, slices, list assignment, and the functions that take `x -> expr`, which become loops in place.

use super::Compiler;
use super::expr::Want;
use super::scope::Access;
use crate::bytecode::{Builtin, Instr, Reg};
use crate::error::{Error, Result};
use crate::front::awk::callees::Effects;
use crate::front::awk::syntax::ast::{Expr, ExprKind, Name};
use crate::front::awk::syntax::walk;

impl<'a> Compiler<'a> {
    /// Builds an array in a temporary, since its items may mention `dst`.
    fn build(&mut self, dst: Reg, is_list: bool, fill: impl FnOnce(&mut Self, Reg) -> Result<()>) -> Result<()> {
        let array = if self.scope.is_temp(dst) { dst } else { self.temp() };
        self.emit(Instr::NewArray { dst: array, is_list });
        self.scoped(|this| fill(this, array))?;
        self.copy(dst, array);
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
        self.list_of(dst, items, Want::Any, |_, _, value| value)
    }

    pub(super) fn field_list(&mut self, dst: Reg, items: &'a [Expr]) -> Result<()> {
        self.list_of(dst, items, Want::Scalar, |this, written, number| {
            let counts_from_end = walk::constant_number(written).is_some_and(|number| number < 0.0);
            this.listed_field(number, counts_from_end)
        })
    }

    /// Lists what `item_for` makes of each value. It is also given the item as written, or the start of its range.
    fn list_of(
        &mut self,
        dst: Reg,
        items: &'a [Expr],
        want: Want,
        item_for: fn(&mut Self, &Expr, Reg) -> Reg,
    ) -> Result<()> {
        self.build(dst, true, |this, array| {
            items.iter().try_for_each(|item| {
                this.scoped(|this| {
                    if let Some(range) = walk::as_range(item) {
                        return this.push_range(array, range, |this, value| item_for(this, range.0, value));
                    }
                    let value = this.operand(item, want)?;
                    let src = item_for(this, item, value);
                    this.emit(Instr::Push { array, src });
                    Ok(())
                })
            })
        })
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
                    let (key, src) = this.pair(key, value, Want::Any)?;
                    this.emit(Instr::Set { array, key, src, allows_array: true });
                    Ok(())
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
            Ok(())
        })?;
        for (name, reg) in names.iter().zip(locals) {
            self.scope.declare(&name.text, reg, false);
        }
        Ok(())
    }

    pub(super) fn assign_list(&mut self, targets: &'a [Expr], value: &'a Expr) -> Result<()> {
        let list = self.operand_before(value, Want::Any, Effects::All)?;
        for (position, target) in (1..).zip(targets) {
            self.scoped(|this| {
                let key = this.asm.number(f64::from(position));
                let src = this.peek(list, key);
                this.store_in(target, src)
            })?;
        }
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
        let src = self.operand_before(source, Want::Any, self.callees.effects(body))?;
        let results = if builtin == Builtin::Sort { self.temp() } else { dst };
        self.build(results, true, |this, array| {
            this.emit_at(source.span, Instr::OverItems { src });
            this.with_item(param, |this, item, _| {
                let rejected = this.asm.label();
                let src = match builtin {
                    Builtin::Filter => {
                        let kept = this.protect(item, this.callees.effects(body));
                        this.branch(body, false, rejected)?;
                        kept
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
        Ok(())
    }
}
