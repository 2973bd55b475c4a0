//! Places that can be assigned, and the assignments.

use super::Compiler;
use super::expr::Want;
use super::scope::{Access, Variable};
use crate::bytecode::{Builtin, Instr, Reg, Special};
use crate::error::Result;
use crate::front::awk::callees::Effects;
use crate::front::awk::syntax::ast::{ArithOp, Expr, ExprKind};
use crate::front::awk::syntax::walk;

/// A target whose subscripts have been evaluated.
#[derive(Clone, Copy)]
pub enum Place {
    Variable(Variable),
    FieldCount,
    Field {
        number: Reg,
    },
    Element {
        array: Reg,
        key: Reg,
    },
    /// An element of an array that may be `SYMTAB` or `FUNCTAB`.
    Symbol {
        array: Reg,
        key: Reg,
    },
}

impl Place {
    /// The register, for a variable that instructions can simply write.
    pub fn plain_register(self) -> Option<Reg> {
        let Self::Variable(variable) = self else { return None };
        Some(variable.reg).filter(|_| !variable.may_link && !variable.special.is_some_and(Special::needs_sync))
    }
}

pub fn is_assignable(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Field(_) | ExprKind::FieldFromEnd(_)) || walk::root_variable(expr).is_some()
}

impl<'a> Compiler<'a> {
    /// A register that holds the array or links to it, so that instructions can change it where it is.
    pub(super) fn array_operand(&mut self, expr: &'a Expr, access: Access) -> Result<Reg> {
        self.array_before(expr, access, Effects::None)
    }

    fn array_before(&mut self, expr: &'a Expr, access: Access, later: Effects) -> Result<Reg> {
        self.at(expr.span, |this| match &expr.kind {
            ExprKind::Var(name) if Special::named(name, this.options) != Some(Special::Nf) => {
                Ok(this.variable(name, access)?.reg)
            }
            ExprKind::Index { base, subscripts } if walk::as_slice(subscripts).is_none() => {
                let (array, key) = this.element_before(base, subscripts, access, later)?;
                let dst = this.temp();
                if this.may_be_symbol_table(base) {
                    this.emit(Instr::LinkToSymbol { dst, array, key });
                } else {
                    this.emit(Instr::LinkTo { dst, array, key });
                }
                Ok(dst)
            }
            _ => this.operand(expr, Want::Any),
        })
    }

    /// The array and the key of `base[subscripts]`.
    pub(super) fn element(&mut self, base: &'a Expr, subscripts: &'a [Expr], access: Access) -> Result<(Reg, Reg)> {
        self.element_before(base, subscripts, access, Effects::None)
    }

    fn element_before(
        &mut self,
        base: &'a Expr,
        subscripts: &'a [Expr],
        access: Access,
        later: Effects,
    ) -> Result<(Reg, Reg)> {
        let own = subscripts.iter().map(|subscript| self.callees.effects(subscript)).fold(later, Effects::max);
        let array = self.array_before(base, access, own)?;
        let key = self.key(subscripts)?;
        Ok((array, self.protect(key, later)))
    }

    /// An argument that the callee may change, which must stay the same place while later ones are evaluated.
    pub(super) fn reference(&mut self, expr: &'a Expr, later: Effects) -> Result<Reg> {
        self.array_before(expr, Access::Write, later)
    }

    pub(super) fn key(&mut self, subscripts: &'a [Expr]) -> Result<Reg> {
        let parts = self.operands(subscripts, Want::Scalar)?;
        if let [key] = parts[..] {
            return Ok(key);
        }
        let separated: Vec<_> = parts.into_iter().flat_map(|part| [Special::Subsep.reg(), part]).skip(1).collect();
        let key = self.temp();
        self.concat(key, separated);
        Ok(key)
    }

    pub(super) fn place(&mut self, target: &'a Expr) -> Result<Place> {
        self.place_before(target, Effects::None)
    }

    /// A place that stays the same while an expression with the effects `later` is evaluated.
    pub(super) fn place_before(&mut self, target: &'a Expr, later: Effects) -> Result<Place> {
        self.at(target.span, |this| match &target.kind {
            _ if !is_assignable(target) => Err(this.error("only a variable, an element or a field can be assigned")),
            ExprKind::Var(name) => this.variable_place(name),
            ExprKind::Index { base, subscripts } => {
                let (array, key) = this.element_before(base, subscripts, Access::Write, later)?;
                Ok(if this.may_be_symbol_table(base) {
                    Place::Symbol { array, key }
                } else {
                    Place::Element { array, key }
                })
            }
            _ => {
                let number = this.field_number(target)?;
                Ok(Place::Field { number: this.protect(number, later) })
            }
        })
    }

    pub(super) fn variable_place(&mut self, name: &str) -> Result<Place> {
        let variable = self.variable(name, Access::Write)?;
        if !self.has_array_values() {
            self.require_scalar(name, variable.reg);
        }
        Ok(if variable.special == Some(Special::Nf) { Place::FieldCount } else { Place::Variable(variable) })
    }

    pub(super) fn load(&mut self, dst: Reg, place: Place) {
        match place {
            Place::Variable(Variable { reg: src, may_link: true, .. }) => self.emit(Instr::Load { dst, src }),
            Place::Variable(variable) => self.copy(dst, variable.reg),
            Place::FieldCount => self.emit(Instr::FieldCount { dst }),
            Place::Field { number } => self.emit(Instr::FieldAt { dst, number }),
            Place::Element { array, key } => self.emit(Instr::Get { dst, array, key, allows_array: false }),
            Place::Symbol { array, key } => self.emit_builtin(dst, Builtin::SymbolGet, &[array, key]),
        }
    }

    /// Creates an element that may end up not being assigned, as awk does.
    pub(super) fn touch(&mut self, place: Place, scratch: Reg) {
        if matches!(place, Place::Element { .. } | Place::Symbol { .. }) {
            self.load(scratch, place);
        }
    }

    pub(super) fn store(&mut self, place: Place, src: Reg) {
        match place {
            Place::Variable(variable) => {
                self.copy(variable.reg, src);
                if let Some(special) = variable.special.filter(|special| special.needs_sync()) {
                    self.emit(Instr::Sync { special });
                }
            }
            Place::FieldCount => self.emit(Instr::SetFieldCount { src }),
            Place::Field { number } => self.emit(Instr::SetField { number, src }),
            Place::Element { array, key } => {
                self.emit(Instr::Set { array, key, src, allows_array: self.has_array_values() })
            }
            Place::Symbol { array, key } => self.emit_for_effect(Builtin::SymbolSet, &[array, key, src]),
        }
    }

    pub(super) fn store_in(&mut self, target: &'a Expr, src: Reg) -> Result<()> {
        let place = self.place(target)?;
        self.store(place, src);
        Ok(())
    }

    /// An assignment or a step, whose value goes to `dst` if it is used.
    pub(super) fn assignment(&mut self, dst: Option<Reg>, expr: &'a Expr) -> Result<()> {
        match &expr.kind {
            ExprKind::Assign { target, op: None, value } => self.assign(dst, target, value),
            ExprKind::Assign { target, op: Some(op), value } => {
                let src = self.operand_before(value, Want::Number, self.callees.effects(target))?;
                let place = self.place(target)?;
                self.modify(dst, place, *op, src);
                Ok(())
            }
            ExprKind::Step { target, by, prefix } => {
                let (place, src) = (self.place(target)?, self.asm.number(f64::from(*by)));
                match (dst.filter(|_| !prefix), place) {
                    (None, _) => self.modify(dst, place, ArithOp::Add, src),
                    (Some(dst), Place::Element { array, key }) if *by == 1 => {
                        self.emit(Instr::GetAndCount { dst, array, key })
                    }
                    (Some(dst), _) => self.step_after_reading(dst, place, src),
                }
                Ok(())
            }
            _ => unreachable!("callers pass only assignments"),
        }
    }

    /// As in gawk, the value is evaluated before the target's subscripts.
    fn assign(&mut self, dst: Option<Reg>, target: &'a Expr, value: &'a Expr) -> Result<()> {
        let src = match &target.kind {
            ExprKind::Var(name)
                if !self.may_be_array(name)
                    && let Some(reg) = self.variable_place(name)?.plain_register() =>
            {
                // A value that is also used is not read back from the variable, which may then still be a total.
                let src = match dst {
                    None => reg,
                    Some(dst) if self.scope.is_temp(dst) => dst,
                    Some(_) => self.temp(),
                };
                self.value_into(src, value, self.storable())?;
                self.copy(reg, src);
                src
            }
            _ => {
                let is_field = walk::root_variable(target).is_none();
                let src = self.operand(value, if is_field { Want::Scalar } else { self.storable() })?;
                let src = self.protect(src, self.callees.effects(target));
                let src = self.with_type(src, target);
                self.store_in(target, src)?;
                src
            }
        };
        if let Some(dst) = dst {
            self.copy(dst, src);
        }
        Ok(())
    }

    /// The value to assign to `target`, which has a type even if `src` was untyped, where the program could tell.
    fn with_type(&mut self, src: Reg, target: &Expr) -> Reg {
        if !self.has_array_values() && (self.arrays.shows_types || matches!(target.kind, ExprKind::Var(_))) {
            let name = self.asm.text(walk::root_variable(target).unwrap_or_default());
            self.emit(Instr::RequireScalar { src, name });
        }
        if !self.arrays.shows_types || walk::root_variable(target).is_some() {
            return src;
        }
        let dst = self.temp();
        self.emit_builtin(dst, Builtin::AsField, &[src]);
        dst
    }

    fn modify(&mut self, dst: Option<Reg>, place: Place, op: ArithOp, src: Reg) {
        if let (None, Place::Element { array, key }) = (dst, place) {
            return self.emit(if op == ArithOp::Add {
                Instr::AddTo { array, key, src }
            } else {
                Instr::Modify { op, array, key, src }
            });
        }
        let value = place.plain_register().unwrap_or_else(|| self.temp());
        self.load(value, place);
        self.emit(Instr::arithmetic(op, value, value, src));
        self.store(place, value);
        if let Some(dst) = dst {
            self.copy(dst, value);
        }
    }

    fn step_after_reading(&mut self, dst: Reg, place: Place, by: Reg) {
        let old = if self.scope.is_temp(dst) { dst } else { self.temp() };
        let value = place.plain_register().unwrap_or_else(|| self.temp());
        self.load(value, place);
        self.emit(Instr::ToNumber { dst: old, src: value });
        self.emit(Instr::Add { dst: value, a: old, b: by });
        self.store(place, value);
        self.copy(dst, old);
    }
}
