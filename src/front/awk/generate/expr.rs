//! Expressions, compiled for their value.

use super::uses::Access;
use super::{Generator, regex};
use crate::bytecode::{ArithOp, Builtin, Input, Instr, Procedure, Reg, Special};
use crate::error::Result;
use crate::front::awk::syntax::ast::{Expr, ExprKind, GetlineSource, Group, UnaryOp};
use crate::front::awk::syntax::walk;
use crate::front::emitter::{Clobbers, Emitter};
use crate::options::Mode;

/// What the user of a value accepts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Scalar,
    /// A scalar that will be converted to a number, which may as well be done at once.
    Number,
    /// A scalar or an array.
    Any,
}

impl<'a> Generator<'a> {
    /// The register of a variable or constant, or else a temporary that is given the value.
    pub(super) fn operand(&mut self, expr: &'a Expr, want: Want) -> Result<Reg> {
        if let Some(reg) = self.at(expr.span, |this| this.own_register(expr, want))? {
            return Ok(reg);
        }
        let temp = self.code.temp();
        self.value_into(temp, expr, want)?;
        Ok(temp)
    }

    pub(super) fn scalar(&mut self, expr: &'a Expr) -> Result<Reg> {
        self.operand(expr, Want::Scalar)
    }

    fn own_register(&mut self, expr: &'a Expr, want: Want) -> Result<Option<Reg>> {
        Ok(match &walk::ungrouped(expr).kind {
            ExprKind::Str(text) => Some(self.code.string(text)),
            ExprKind::Var(name) => {
                let variable = self.variables.resolve(&mut self.code, name, Access::Read)?;
                if want != Want::Any {
                    self.variables.require_scalar(&mut self.code, name, variable.reg);
                } else {
                    self.variables.guard_symbols(&mut self.code, expr, variable.reg, Access::Read);
                }
                Some(variable.reg).filter(|_| !variable.may_link && variable.special != Some(Special::Nf))
            }
            _ => walk::constant_number(expr).map(|number| self.code.number(number)),
        })
    }

    /// Like [`Self::operand`], for a value that must survive an expression that clobbers `later`.
    pub(super) fn operand_before(&mut self, expr: &'a Expr, want: Want, later: Clobbers) -> Result<Reg> {
        let src = self.operand(expr, want)?;
        Ok(self.code.protect(src, later))
    }

    /// Evaluates from left to right.
    pub(super) fn operands(&mut self, exprs: impl IntoIterator<Item = &'a Expr>, want: Want) -> Result<Vec<Reg>> {
        let exprs: Vec<_> = exprs.into_iter().collect();
        let later = self.facts.callees.later_clobbers(exprs.iter().copied());
        exprs.iter().zip(later).map(|(expr, later)| self.operand_before(expr, want, later)).collect()
    }

    pub(super) fn pair(&mut self, left: &'a Expr, right: &'a Expr, want: Want) -> Result<(Reg, Reg)> {
        self.operands([left, right], want).map(|regs| (regs[0], regs[1]))
    }

    /// Writes `dst` only once nothing more is read, so the expression may mention it.
    pub(super) fn value_into(&mut self, dst: Reg, expr: &'a Expr, want: Want) -> Result<()> {
        self.at(expr.span, |this| this.scoped(|this| this.value(dst, expr, want)))
    }

    fn value(&mut self, dst: Reg, expr: &'a Expr, want: Want) -> Result<()> {
        if let Some(src) = self.own_register(expr, want)? {
            self.code.copy(dst, src);
            return Ok(());
        }
        use ExprKind::*;
        match &walk::ungrouped(expr).kind {
            Var(name) => self.variables.load(&mut self.code, dst, name).map(drop),
            Field(_) | FieldFromEnd(_) => self.load_field(dst, walk::ungrouped(expr), want),
            Index { base, subscripts } => self.load_element(dst, base, subscripts, want),
            Capture(group) => load_group(&mut self.code, dst, group),
            Assign { .. } | Step { .. } => self.assignment(Some(dst), walk::ungrouped(expr)),
            Unary(UnaryOp::Minus | UnaryOp::Plus, _) | Arith { .. } => self.arithmetic(dst, walk::ungrouped(expr)),
            Concat(parts) => {
                self.code.frame.lend_to_operands(dst);
                let parts = self.operands(parts, Want::Scalar)?;
                self.code.concat(dst, parts);
                Ok(())
            }
            Conditional { condition, then, otherwise } => self.either(
                condition,
                |this| this.value_into(dst, then, want),
                |this| this.value_into(dst, otherwise, want),
            ),
            Unary(UnaryOp::Not, operand) if walk::is_assignable(walk::ungrouped(operand)) => self.not(dst, operand),
            Regex(_) | In { .. } | Unary(UnaryOp::Not, _) | Compare { .. } | Match { .. } | And(_) | Or(_) => {
                self.one_or_zero(dst, expr)
            }
            DotDot { from, to, three_dots } => self.flip_flop(dst, from, to, *three_dots),
            TypedRegex(regex) => regex::typed_regex(&mut self.code, &mut self.variables, dst, regex),
            Call { name, args } => self.call(dst, name, args),
            IndirectCall { variable, args } => self.indirect_call(dst, variable, args),
            Getline { source, target } => self.getline(dst, source, target.as_deref()),
            List(items) => self.list(dst, items),
            FieldList(items) => self.field_list(dst, items),
            Map(pairs) => self.map(dst, pairs),
            Substitute { target, edit } => self.substitution(dst, target, edit),
            Transliterate { target, edit } => self.transliteration(dst, target, edit),
            Lambda { .. } => {
                Err(self.code.error("`->` is allowed only as the last argument of `map`, `filter` or `sort`"))
            }
            Number(_) | Str(_) | Grouped(_) => unreachable!("constants have their own registers"),
        }
    }

    fn one_or_zero(&mut self, dst: Reg, condition: &'a Expr) -> Result<()> {
        let (one, zero) = (self.code.number(1.0), self.code.number(0.0));
        let give = |src| {
            move |this: &mut Self| {
                this.code.copy(dst, src);
                Ok(())
            }
        };
        self.either(condition, give(one), give(zero))
    }

    fn load_field(&mut self, dst: Reg, field: &'a Expr, want: Want) -> Result<()> {
        self.code.frame.lend_to_operands(dst);
        let instr = match walk::constant_field(field) {
            Some(0) => Instr::Record { dst },
            Some(number) if want == Want::Number => Instr::FieldNumber { dst, index: number - 1 },
            Some(number) => Instr::Field { dst, index: number - 1 },
            None => Instr::FieldAt { dst, number: self.field_number(field)? },
        };
        self.code.emit(instr);
        Ok(())
    }

    /// The number of the field that `$expr` or `$-n` stands for.
    pub(super) fn field_number(&mut self, field: &'a Expr) -> Result<Reg> {
        match &field.kind {
            ExprKind::Field(number) if self.facts.options.header && walk::constant_number(number).is_none() => {
                let name = self.scalar(number)?;
                Ok(self.code.compute(|dst| Instr::Column { dst, name }))
            }
            ExprKind::Field(number) => self.operand(number, Want::Number),
            ExprKind::FieldFromEnd(distance) => {
                let offset = self.code.number(-(*distance as f64));
                Ok(self.code.compute(|dst| Instr::FromEnd { dst, offset }))
            }
            _ => unreachable!("callers pass only fields"),
        }
    }

    fn arithmetic(&mut self, dst: Reg, expr: &'a Expr) -> Result<()> {
        self.code.frame.lend_to_operands(dst);
        match &expr.kind {
            ExprKind::Arith { first, rest } => self.chain(dst, first, rest),
            ExprKind::Unary(op, operand) => {
                let src = self.operand(operand, Want::Number)?;
                let instr =
                    if *op == UnaryOp::Minus { Instr::Negate { dst, src } } else { Instr::ToNumber { dst, src } };
                self.code.emit(instr);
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
        if self.facts.options.mode == Mode::Awk && rest.iter().any(|(op, by)| divides_by_zero(op, by))
            || walk::constant_number(first).is_some() && divides_by_zero(first_op, second)
        {
            return Err(self.code.error("division by zero"));
        }
        let mut left = self.operand_before(first, Want::Number, self.facts.clobbers(second))?;
        let partial = if rest.len() == 1 || self.code.frame.is_temp(left) { left } else { self.code.temp() };
        for (index, (op, right)) in rest.iter().enumerate() {
            let result = if index + 1 == rest.len() { dst } else { partial };
            self.scoped(|this| {
                let right = this.operand(right, Want::Number)?;
                this.code.emit(Instr::arithmetic(*op, result, left, right));
                Ok(())
            })?;
            left = result;
        }
        Ok(())
    }

    fn load_element(&mut self, dst: Reg, base: &'a Expr, subscripts: &'a [Expr], want: Want) -> Result<()> {
        if let Some((from, last)) = walk::as_slice(subscripts) {
            return self.slice(dst, base, from, last);
        }
        let (array, key) = self.element(base, subscripts, Access::Read, Clobbers::Nothing)?;
        match (self.variables.may_be_symbol_table(&self.code, base), want == Want::Any) {
            (true, true) => self.code.builtin(dst, Builtin::SymbolGetAny, &[array, key]),
            (true, false) => self.code.builtin(dst, Builtin::SymbolGet, &[array, key]),
            (false, allows_array) => self.code.emit(Instr::Get { dst, array, key, allows_array }),
        }
        Ok(())
    }

    fn getline(&mut self, dst: Reg, source: &'a GetlineSource, target: Option<&'a Expr>) -> Result<()> {
        let input = match source {
            GetlineSource::Main => Input::Main,
            GetlineSource::File(_) => Input::File,
            GetlineSource::Command(_) => Input::Command,
            GetlineSource::Coprocess(_) => Input::Coprocess,
        };
        if input == Input::Main && matches!(self.exits.procedure, Procedure::BeginFile | Procedure::EndFile) {
            return Err(self.code.error("`getline` needs a file or a command in BEGINFILE and ENDFILE"));
        }
        let name = walk::getline_name(source).map(|name| self.scalar(name)).transpose()?.unwrap_or(self.code.unset());
        let Some(target) = target else {
            self.code.emit(Instr::Getline { input, status: dst, line: dst, name, into_record: true });
            return Ok(());
        };
        let name = self.code.protect(name, self.facts.clobbers(target));
        let lvalue = self.lvalue(target, Clobbers::Nothing)?;
        let (status, line, one, done) = (self.code.temp(), self.code.temp(), self.code.number(1.0), self.code.label());
        lvalue.touch(&mut self.code, line);
        self.code.emit(Instr::Getline { input, status, line, name, into_record: false });
        self.code.emit(Instr::JumpEqual { a: status, b: one, when: false, to: done });
        lvalue.store(&mut self.code, line);
        self.code.bind(done);
        self.code.copy(dst, status);
        Ok(())
    }
}

fn load_group(code: &mut Emitter, dst: Reg, group: &Group) -> Result<()> {
    let instr = match group {
        Group::Numbered(number) => Instr::Group { dst, number: u32::try_from(*number).unwrap_or(u32::MAX) },
        Group::Named(name) => Instr::NamedGroup { dst, name: code.text(name) },
    };
    code.emit(instr);
    Ok(())
}
