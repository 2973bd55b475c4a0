//! Expressions, compiled for their value.

use super::named::reader_for;
use super::uses::Access;
use super::{Generator, regex};
use crate::bytecode::{ArithOp, Builtin, Input, Instr, Procedure, Reg, Special};
use crate::error::Result;
use crate::front::awk::syntax::ast::{Expr, ExprKind, GetlineSource, Group, UnaryOp};
use crate::front::awk::syntax::walk;
use crate::front::emitter::Clobbers;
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
        use ExprKind::*;
        if let Some(src) = self.own_register(expr, want)? {
            self.code.copy(dst, src);
            return Ok(());
        }
        let expr = walk::ungrouped(expr);
        if let Field(_) | FieldFromEnd(_) | Unary(UnaryOp::Minus | UnaryOp::Plus, _) | Arith { .. } | Concat(_) =
            expr.kind
        {
            self.code.frame.lend_to_operands(dst);
        }
        let instr = match &expr.kind {
            _ if self.is_named_field(expr) => {
                let reader = reader_for(want, self.facts.options);
                return self.field_name(expr).map(|name| self.code.builtin(dst, reader, &[name]));
            }
            Field(_) | FieldFromEnd(_) => match walk::constant_field(expr) {
                Some(0) => Instr::Record { dst },
                Some(number) if want == Want::Number => Instr::FieldNumber { dst, index: number - 1 },
                Some(number) => Instr::Field { dst, index: number - 1 },
                None => Instr::FieldAt { dst, number: self.field_number(expr)? },
            },
            Capture(Group::Numbered(number)) => Instr::Group { dst, number: (*number).try_into().unwrap_or(u32::MAX) },
            Capture(Group::Named(name)) => Instr::NamedGroup { dst, name: self.code.text(name) },
            Unary(UnaryOp::Minus, operand) => Instr::Negate { dst, src: self.operand(operand, Want::Number)? },
            Unary(UnaryOp::Plus, operand) => Instr::ToNumber { dst, src: self.operand(operand, Want::Number)? },
            Unary(UnaryOp::Not, operand) if walk::is_assignable(walk::ungrouped(operand)) => {
                Instr::Not { dst, src: self.truth(operand)? }
            }
            Concat(parts) => return self.operands(parts, Want::Scalar).map(|parts| self.code.concat(dst, parts)),
            Var(name) => return self.variables.load(&mut self.code, dst, name).map(drop),
            Index { base, subscripts } => return self.load_element(dst, base, subscripts, want),
            Assign { .. } | Step { .. } => return self.assignment(Some(dst), expr),
            Arith { first, rest } => return self.chain(dst, first, rest),
            Conditional { condition, then, otherwise } => {
                return self.either(condition, [then, otherwise], |this, value| this.value_into(dst, value, want));
            }
            Regex(_) | In { .. } | Unary(UnaryOp::Not, _) | Compare { .. } | Match { .. } | And(_) | Or(_) => {
                return self.one_or_zero(dst, expr);
            }
            DotDot { from, to, three_dots } => return self.flip_flop(dst, from, to, *three_dots),
            TypedRegex(regex) => return regex::typed_regex(&mut self.code, &mut self.variables, dst, regex),
            Call { name, args } => return self.call(dst, name, args),
            IndirectCall { variable, args } => return self.indirect_call(dst, variable, args),
            Getline { source, target } => return self.getline(dst, source, target.as_deref()),
            List(items) => return self.list_of(dst, items, Want::Any, |_, _, value| value),
            FieldList(items) => return self.field_list(dst, items),
            Map(pairs) => return self.map(dst, pairs),
            Substitute { target, edit } => return self.substitution(dst, target, edit),
            Transliterate { target, edit } => return self.transliteration(dst, target, edit),
            Lambda { .. } => {
                return Err(self.code.error("`->` is allowed only as the last argument of `map`, `filter` or `sort`"));
            }
            Number(_) | Str(_) | Grouped(_) => unreachable!("constants have their own registers"),
        };
        self.code.emit(instr);
        Ok(())
    }

    fn one_or_zero(&mut self, dst: Reg, condition: &'a Expr) -> Result<()> {
        let values = [self.code.number(1.0), self.code.number(0.0)];
        self.either(condition, values, |this, src| {
            this.code.copy(dst, src);
            Ok(())
        })
    }

    /// The number of the field that `$expr` or `$-n` stands for.
    pub(super) fn field_number(&mut self, field: &'a Expr) -> Result<Reg> {
        match &field.kind {
            ExprKind::Field(number) => self.operand(number, Want::Number),
            ExprKind::FieldFromEnd(distance) => {
                let offset = self.code.number(-(*distance as f64));
                Ok(self.code.compute(|dst| Instr::FromEnd { dst, offset }))
            }
            _ => unreachable!("callers pass only fields"),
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
            let right = self.scoped(|this| this.operand(right, Want::Number))?;
            self.code.emit(Instr::arithmetic(*op, result, left, right));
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
