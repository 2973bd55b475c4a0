//! Expressions, compiled for their value.

use super::scope::Access;
use super::{Callee, Compiler, walk};
use crate::bytecode::{Builtin, CallSite, Input, Instr, Param, Purity, Reg, Special};
use crate::error::Result;
use crate::options::Mode;
use crate::syntax::ast::{ArithOp, Expr, ExprKind, GetlineSource, Group, UnaryOp};

/// What the user of a value accepts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Scalar,
    /// A scalar that will be converted to a number, which may as well be done at once.
    Number,
    /// A scalar or an array.
    Any,
}

/// The variables that evaluating an expression may change.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effects {
    None,
    Globals,
    All,
}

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

pub fn constant_number(expr: &Expr) -> Option<f64> {
    match &expr.kind {
        ExprKind::Number(number) => Some(*number),
        ExprKind::Grouped(inner) => constant_number(inner),
        ExprKind::Unary(UnaryOp::Minus, inner) => constant_number(inner).map(|number| -number),
        _ => None,
    }
}

impl super::Callees<'_> {
    pub(super) fn effects(&self, expr: &Expr) -> Effects {
        let own = match &expr.kind {
            ExprKind::Assign { .. } | ExprKind::Step { .. } | ExprKind::Getline { .. } => Effects::All,
            ExprKind::Substitute { .. } | ExprKind::Transliterate { .. } | ExprKind::IndirectCall { .. } => {
                Effects::All
            }
            ExprKind::Call { name, args } => match self.find(&name.text) {
                Callee::Builtin(Builtin::Sub | Builtin::Gsub) => Effects::All,
                Callee::Builtin(builtin) => {
                    let writes = |index| matches!(builtin.param(index), Param::Output | Param::Changed);
                    let sets_globals = builtin == Builtin::Match || builtin.purity() == Purity::Impure;
                    if (0..args.len()).any(writes) {
                        Effects::All
                    } else if sets_globals {
                        Effects::Globals
                    } else {
                        Effects::None
                    }
                }
                _ => Effects::Globals,
            },
            _ => Effects::None,
        };
        walk::children(expr)
            .into_iter()
            .fold(own, |most, child| if most == Effects::All { most } else { most.max(self.effects(child)) })
    }
}

impl<'a> Compiler<'a> {
    /// What a variable, element or result may hold.
    pub(super) fn storable(&self) -> Want {
        if self.has_array_values() { Want::Any } else { Want::Scalar }
    }

    /// The register of a variable or constant, or else a temporary that is given the value.
    pub(super) fn operand(&mut self, expr: &'a Expr, want: Want) -> Result<Reg> {
        if let Some(reg) = self.at(expr.span, |this| this.own_register(expr, want))? {
            return Ok(reg);
        }
        let temp = self.temp();
        self.value_into(temp, expr, want)?;
        Ok(temp)
    }

    pub(super) fn scalar(&mut self, expr: &'a Expr) -> Result<Reg> {
        self.operand(expr, Want::Scalar)
    }

    fn own_register(&mut self, expr: &'a Expr, want: Want) -> Result<Option<Reg>> {
        Ok(match &walk::ungrouped(expr).kind {
            ExprKind::Str(text) => Some(self.asm.string(text)),
            ExprKind::Var(name) => {
                let variable = self.variable(name, Access::Read)?;
                if want != Want::Any {
                    self.require_scalar(name, variable.reg);
                }
                Some(variable.reg).filter(|_| !variable.may_link && variable.special != Some(Special::Nf))
            }
            _ => constant_number(expr).map(|number| self.asm.number(number)),
        })
    }

    pub(super) fn require_scalar(&mut self, name: &str, src: Reg) {
        if self.may_be_array(name) {
            let name = self.asm.text(name);
            self.emit(Instr::RequireScalar { src, name });
        }
    }

    /// Copies a variable to a temporary, if what is evaluated before its use might change it.
    pub(super) fn protect(&mut self, src: Reg, later: Effects) -> Reg {
        let is_at_risk = match later {
            Effects::None => false,
            Effects::Globals => !self.scope.is_local(src),
            Effects::All => true,
        };
        if !is_at_risk || self.scope.is_temp(src) || self.asm.is_constant(src) {
            return src;
        }
        let dst = self.temp();
        self.emit(Instr::Copy { dst, src });
        dst
    }

    /// For each expression, the effects of those after it.
    pub(super) fn later_effects(&self, exprs: &[&Expr]) -> Vec<Effects> {
        let mut later = vec![Effects::None; exprs.len()];
        for index in (1..exprs.len()).rev() {
            later[index - 1] = later[index].max(self.callees.effects(exprs[index]));
        }
        later
    }

    /// Evaluates from left to right.
    pub(super) fn operands(&mut self, exprs: impl IntoIterator<Item = &'a Expr>, want: Want) -> Result<Vec<Reg>> {
        let exprs: Vec<_> = exprs.into_iter().collect();
        let later = self.later_effects(&exprs);
        exprs
            .iter()
            .zip(later)
            .map(|(expr, later)| self.operand(expr, want).map(|reg| self.protect(reg, later)))
            .collect()
    }

    pub(super) fn pair(&mut self, left: &'a Expr, right: &'a Expr, want: Want) -> Result<(Reg, Reg)> {
        self.operands([left, right], want).map(|regs| (regs[0], regs[1]))
    }

    pub(super) fn copy(&mut self, dst: Reg, src: Reg) {
        if dst != src {
            self.emit(Instr::Copy { dst, src });
        }
    }

    /// Writes `dst` only once nothing more is read, so the expression may mention it.
    pub(super) fn value_into(&mut self, dst: Reg, expr: &'a Expr, want: Want) -> Result<()> {
        self.at(expr.span, |this| this.scoped(|this| this.value(dst, expr, want)))
    }

    fn value(&mut self, dst: Reg, expr: &'a Expr, want: Want) -> Result<()> {
        if let Some(src) = self.own_register(expr, want)? {
            self.copy(dst, src);
            return Ok(());
        }
        use ExprKind::*;
        match &walk::ungrouped(expr).kind {
            Var(name) => self.load_indirect_variable(dst, name),
            Field(_) | FieldFromEnd(_) => self.load_field(dst, walk::ungrouped(expr), want),
            Index { base, subscripts } => self.load_element(dst, base, subscripts, want),
            Capture(group) => self.load_group(dst, group),
            Assign { .. } | Step { .. } => self.assignment(Some(dst), walk::ungrouped(expr)),
            Unary(UnaryOp::Minus | UnaryOp::Plus, _) | Arith { .. } => self.arithmetic(dst, walk::ungrouped(expr)),
            Concat(parts) => {
                self.lend_to_operands(dst);
                let parts = self.operands(parts, Want::Scalar)?;
                self.concat(dst, parts);
                Ok(())
            }
            Conditional { condition, then, otherwise } => self.either(
                condition,
                |this| this.value_into(dst, then, want),
                |this| this.value_into(dst, otherwise, want),
            ),
            Regex(_) | In { .. } | Unary(UnaryOp::Not, _) | Compare { .. } | Match { .. } | And(_) | Or(_) => {
                let (yes, no) = (self.asm.number(1.0), self.asm.number(0.0));
                self.either(
                    expr,
                    |this| {
                        this.copy(dst, yes);
                        Ok(())
                    },
                    |this| {
                        this.copy(dst, no);
                        Ok(())
                    },
                )
            }
            DotDot { from, to, three_dots } => self.flip_flop(dst, from, to, *three_dots),
            TypedRegex(regex) => self.typed_regex(dst, regex),
            Call { name, args } => self.call(dst, name, args),
            IndirectCall { variable, args } => self.indirect_call(dst, variable, args),
            Getline { source, target } => self.getline(dst, source, target.as_deref()),
            List(items) => self.list(dst, items),
            FieldList(items) => self.field_list(dst, items),
            Map(pairs) => self.map(dst, pairs),
            Substitute { target, edit } => self.substitution(dst, target, edit),
            Transliterate { target, edit } => self.transliteration(dst, target, edit),
            Lambda { .. } => Err(self.error("`->` is allowed only as the last argument of `map`, `filter` or `sort`")),
            Number(_) | Str(_) | Grouped(_) => unreachable!("constants have their own registers"),
        }
    }

    pub(super) fn concat(&mut self, dst: Reg, parts: impl Into<Box<[Reg]>>) {
        let parts = self.asm.list(parts);
        self.emit(Instr::Concat { dst, parts });
    }

    pub(super) fn emit_builtin(&mut self, dst: Reg, builtin: Builtin, args: &[Reg]) {
        let site = self.asm.program.calls.add(CallSite { builtin, args: args.into(), regex: None });
        self.emit(Instr::Builtin { dst, site });
    }

    /// `NF`, or a parameter that may be a link.
    fn load_indirect_variable(&mut self, dst: Reg, name: &str) -> Result<()> {
        let variable = self.variable(name, Access::Read)?;
        self.emit(if variable.may_link { Instr::Load { dst, src: variable.reg } } else { Instr::FieldCount { dst } });
        Ok(())
    }

    fn load_field(&mut self, dst: Reg, field: &'a Expr, want: Want) -> Result<()> {
        self.lend_to_operands(dst);
        let instr = match walk::constant_field(field) {
            Some(0) => Instr::Record { dst },
            Some(number) if want == Want::Number => Instr::FieldNumber { dst, index: number - 1 },
            Some(number) => Instr::Field { dst, index: number - 1 },
            None => Instr::FieldAt { dst, number: self.field_number(field)? },
        };
        self.emit(instr);
        Ok(())
    }

    /// The number of the field that `$expr` or `$-n` stands for.
    pub(super) fn field_number(&mut self, field: &'a Expr) -> Result<Reg> {
        match &field.kind {
            ExprKind::Field(number) if self.options.header && constant_number(number).is_none() => {
                let (name, dst) = (self.scalar(number)?, self.temp());
                self.emit(Instr::Column { dst, name });
                Ok(dst)
            }
            ExprKind::Field(number) => self.operand(number, Want::Number),
            ExprKind::FieldFromEnd(distance) => {
                let offset = self.asm.number(-(*distance as f64));
                Ok(self.number_from_end(offset))
            }
            _ => unreachable!("callers pass only fields"),
        }
    }

    /// The number of the field that a negative `offset` counts back to, or of an empty one if there are too few.
    pub(super) fn number_from_end(&mut self, offset: Reg) -> Reg {
        let (number, past_end, one, found) = (self.temp(), self.temp(), self.asm.number(1.0), self.asm.label());
        self.emit(Instr::FieldCount { dst: past_end });
        self.emit(Instr::Add { dst: past_end, a: past_end, b: one });
        self.emit(Instr::Add { dst: number, a: past_end, b: offset });
        self.emit(Instr::JumpLess { a: number, b: one, when: false, to: found });
        self.copy(number, past_end);
        self.asm.bind(found);
        number
    }

    fn load_element(&mut self, dst: Reg, base: &'a Expr, subscripts: &'a [Expr], want: Want) -> Result<()> {
        if let Some((from, last)) = walk::as_slice(subscripts) {
            return self.slice(dst, base, from, last);
        }
        let (array, key) = self.element(base, subscripts, Access::Read)?;
        self.emit(Instr::Get { dst, array, key, allows_array: want == Want::Any });
        if walk::root_variable(base).is_none() {
            self.let_go(array);
        }
        Ok(())
    }

    fn load_group(&mut self, dst: Reg, group: &Group) -> Result<()> {
        let instr = match group {
            Group::Numbered(number) => Instr::Group { dst, number: u32::try_from(*number).unwrap_or(u32::MAX) },
            Group::Named(name) => Instr::NamedGroup { dst, name: self.asm.text(name) },
        };
        self.emit(instr);
        Ok(())
    }

    fn arithmetic(&mut self, dst: Reg, expr: &'a Expr) -> Result<()> {
        self.lend_to_operands(dst);
        match &expr.kind {
            ExprKind::Arith { first, rest } => self.chain(dst, first, rest),
            ExprKind::Unary(op, operand) => {
                let src = self.operand(operand, Want::Number)?;
                if *op == UnaryOp::Minus {
                    self.emit(Instr::Negate { dst, src })
                } else {
                    self.emit(Instr::ToNumber { dst, src })
                }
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
                && constant_number(by) == Some(0.0)
        };
        // gawk refuses any division by a written zero before the run.
        if self.options.mode == Mode::Awk && rest.iter().any(|(op, by)| divides_by_zero(op, by))
            || constant_number(first).is_some() && divides_by_zero(first_op, second)
        {
            return Err(self.error("division by zero"));
        }
        let left = self.operand(first, Want::Number)?;
        let mut left = self.protect(left, self.callees.effects(second));
        let partial = if rest.len() == 1 || self.scope.is_temp(left) { left } else { self.temp() };
        for (index, (op, right)) in rest.iter().enumerate() {
            let result = if index + 1 == rest.len() { dst } else { partial };
            self.scoped(|this| {
                if result == left && this.accumulate(result, *op, right)? {
                    return Ok(());
                }
                this.operand(right, Want::Number).map(|right| this.emit(arith(*op, result, left, right)))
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
            (ArithOp::Add, [(ArithOp::Div, second)]) if constant_number(second) != Some(0.0) => {
                (second, |dst, a, b| Instr::AddQuotient { dst, a, b })
            }
            _ => return Ok(false),
        };
        let (a, b) = self.pair(first, second, Want::Number)?;
        self.at(term.span, |this| {
            this.emit(fused(dst, a, b));
            Ok(true)
        })
    }

    fn getline(&mut self, dst: Reg, source: &'a GetlineSource, target: Option<&'a Expr>) -> Result<()> {
        let input = match source {
            GetlineSource::Main => Input::Main,
            GetlineSource::File(_) => Input::File,
            GetlineSource::Command(_) => Input::Command,
            GetlineSource::Coprocess(_) => Input::Coprocess,
        };
        if input == Input::Main && matches!(self.part, super::Part::BeginFile | super::Part::EndFile) {
            return Err(self.error("`getline` needs a file or a command in BEGINFILE and ENDFILE"));
        }
        let name = walk::getline_name(source).map(|name| self.scalar(name)).transpose()?.unwrap_or(self.asm.unset());
        let Some(target) = target else {
            self.emit(Instr::Getline { input, status: dst, line: dst, name, into_record: true });
            return Ok(());
        };
        let name = self.protect(name, self.callees.effects(target));
        let place = self.place(target)?;
        let (status, line, one, done) = (self.temp(), self.temp(), self.asm.number(1.0), self.asm.label());
        self.touch(place, line);
        self.emit(Instr::Getline { input, status, line, name, into_record: false });
        self.emit(Instr::JumpEqual { a: status, b: one, when: false, to: done });
        self.store(place, line);
        self.asm.bind(done);
        self.copy(dst, status);
        Ok(())
    }
}
