//! Expressions, compiled for their value.

use super::Compiler;
use super::scope::Access;
use crate::bytecode::{Builtin, CallSite, Input, Instr, Procedure, Reg, Special};
use crate::error::Result;
use crate::front::awk::callees::Effects;
use crate::front::awk::syntax::ast::{Expr, ExprKind, GetlineSource, Group, UnaryOp};
use crate::front::awk::syntax::walk;

/// What the user of a value accepts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Scalar,
    /// A scalar that will be converted to a number, which may as well be done at once.
    Number,
    /// A scalar or an array.
    Any,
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
                } else {
                    self.refresh_symbols(expr, variable.reg);
                }
                Some(variable.reg).filter(|_| !variable.may_link && variable.special != Some(Special::Nf))
            }
            _ => walk::constant_number(expr).map(|number| self.asm.number(number)),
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

    /// Like [`Self::operand`], for a value that must survive an expression with the effects `later`.
    pub(super) fn operand_before(&mut self, expr: &'a Expr, want: Want, later: Effects) -> Result<Reg> {
        let src = self.operand(expr, want)?;
        Ok(self.protect(src, later))
    }

    /// For each expression, the effects of those after it.
    pub(super) fn later_effects(&self, exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<Effects> {
        let exprs: Vec<_> = exprs.into_iter().collect();
        let mut later = vec![Effects::None; exprs.len()];
        for index in (1..exprs.len()).rev() {
            later[index - 1] = later[index].max(self.callees.effects(exprs[index]));
        }
        later
    }

    /// Evaluates from left to right.
    pub(super) fn operands(&mut self, exprs: impl IntoIterator<Item = &'a Expr>, want: Want) -> Result<Vec<Reg>> {
        let exprs: Vec<_> = exprs.into_iter().collect();
        let later = self.later_effects(exprs.iter().copied());
        exprs.iter().zip(later).map(|(expr, later)| self.operand_before(expr, want, later)).collect()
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
            Unary(UnaryOp::Not, operand) if super::assign::is_assignable(walk::ungrouped(operand)) => {
                self.not(dst, operand)
            }
            Regex(_) | In { .. } | Unary(UnaryOp::Not, _) | Compare { .. } | Match { .. } | And(_) | Or(_) => {
                self.one_or_zero(dst, expr)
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

    fn one_or_zero(&mut self, dst: Reg, condition: &'a Expr) -> Result<()> {
        let (one, zero) = (self.asm.number(1.0), self.asm.number(0.0));
        let give = |src| {
            move |this: &mut Self| {
                this.copy(dst, src);
                Ok(())
            }
        };
        self.either(condition, give(one), give(zero))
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

    fn load_element(&mut self, dst: Reg, base: &'a Expr, subscripts: &'a [Expr], want: Want) -> Result<()> {
        if let Some((from, last)) = walk::as_slice(subscripts) {
            return self.slice(dst, base, from, last);
        }
        let (array, key) = self.element(base, subscripts, Access::Read)?;
        match (self.may_be_symbol_table(base), want == Want::Any) {
            (true, true) => self.emit_builtin(dst, Builtin::SymbolGetAny, &[array, key]),
            (true, false) => self.emit_builtin(dst, Builtin::SymbolGet, &[array, key]),
            (false, allows_array) => self.emit(Instr::Get { dst, array, key, allows_array }),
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

    fn getline(&mut self, dst: Reg, source: &'a GetlineSource, target: Option<&'a Expr>) -> Result<()> {
        let input = match source {
            GetlineSource::Main => Input::Main,
            GetlineSource::File(_) => Input::File,
            GetlineSource::Command(_) => Input::Command,
            GetlineSource::Coprocess(_) => Input::Coprocess,
        };
        if input == Input::Main && matches!(self.part, Procedure::BeginFile | Procedure::EndFile) {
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
