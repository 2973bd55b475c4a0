//! List literals, slices, list assignment, and the functions that take `x -> expr`, which become loops in place.

use super::Generator;
use super::expr::Want;
use super::named::reader_for;
use super::uses::Access;
use crate::bytecode::{Builtin, Instr, Reg};
use crate::error::{Error, Result};
use crate::front::awk::syntax::ast::{Expr, ExprKind, Name};
use crate::front::awk::syntax::walk;
use crate::front::emitter::Clobbers;

impl<'a> Generator<'a> {
    /// Builds an array in a temporary, since its items may mention `dst`.
    fn build(&mut self, dst: Reg, is_list: bool, fill: impl FnOnce(&mut Self, Reg) -> Result<()>) -> Result<()> {
        let array = self.code.scratch(dst);
        self.code.emit(Instr::NewArray { dst: array, is_list });
        self.scoped(|this| fill(this, array))?;
        self.code.copy(dst, array);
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
        let value = self.code.temp();
        self.repeat(value, |this, _| {
            let src = item_for(this, value);
            this.code.emit(Instr::Push { array, src });
            Ok(())
        })
    }

    pub(super) fn field_list(&mut self, dst: Reg, items: &'a [Expr]) -> Result<()> {
        self.list_of(dst, items, Want::Scalar, |this, written, mut number| {
            let counts_from_end = walk::constant_number(written).is_some_and(|number| number < 0.0);
            let dst = this.code.temp();
            if counts_from_end {
                number = this.code.compute(|dst| Instr::FromEnd { dst, offset: number });
            }
            if this.facts.options.has_names() {
                this.code.builtin(dst, reader_for(Want::Any, this.facts.options), &[number]);
            } else {
                this.code.emit(Instr::FieldAt { dst, number });
            }
            dst
        })
    }

    /// Lists what `item_for` makes of each value. It is also given the item as written, or the start of its range.
    pub(super) fn list_of(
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
                    this.code.emit(Instr::Push { array, src });
                    Ok(())
                })
            })
        })
    }

    pub(super) fn slice(&mut self, dst: Reg, base: &'a Expr, from: &'a Expr, last: &'a Expr) -> Result<()> {
        let source = self.array(base, Access::Read, Clobbers::Nothing)?;
        self.build(dst, true, |this, array| {
            this.push_range(array, (from, last), |this, key| this.code.peek(source, key))
        })
    }

    pub(super) fn map(&mut self, dst: Reg, pairs: &'a [(Expr, Expr)]) -> Result<()> {
        self.build(dst, false, |this, array| {
            for (key, value) in pairs {
                let (key, src) = this.scoped(|this| this.pair(key, value, Want::Any))?;
                this.code.emit(Instr::Set { array, key, src, allows_array: true });
            }
            Ok(())
        })
    }

    pub(super) fn declare_list(&mut self, names: &'a [Name], value: &'a Expr) -> Result<()> {
        let locals: Vec<_> = names.iter().map(|_| self.code.temp()).collect();
        let list = self.scoped(|this| this.operand(value, Want::Any))?;
        for ((position, name), dst) in (1..).zip(names).zip(locals) {
            let key = self.code.number(f64::from(position));
            self.code.peek_into(dst, list, key);
            self.code.frame.declare(&name.text, dst, false);
        }
        Ok(())
    }

    pub(super) fn assign_list(&mut self, targets: &'a [Expr], value: &'a Expr) -> Result<()> {
        let list = self.operand_before(value, Want::Any, Clobbers::All)?;
        for (position, target) in (1..).zip(targets) {
            self.scoped(|this| {
                let key = this.code.number(f64::from(position));
                let src = this.code.peek(list, key);
                this.lvalue(target, Clobbers::Nothing).map(|lvalue| lvalue.store(&mut this.code, src))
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
        let src = self.operand_before(source, Want::Any, self.facts.clobbers(body))?;
        let results = if builtin == Builtin::Sort { self.code.temp() } else { dst };
        self.build(results, true, |this, array| {
            this.code.emit_at(source.span, Instr::OverItems { src });
            this.with_item(param, |this, item, _| {
                let rejected = this.code.label();
                let src = if builtin == Builtin::Filter {
                    let kept = this.code.protect(item, this.facts.clobbers(body));
                    this.branch(body, false, rejected)?;
                    kept
                } else {
                    this.operand(body, Want::Any)?
                };
                this.code.emit(Instr::Push { array, src });
                this.code.bind(rejected);
                Ok(())
            })
        })?;
        if builtin == Builtin::Sort {
            self.code.builtin(dst, builtin, &[src, results]);
        }
        Ok(())
    }
}
