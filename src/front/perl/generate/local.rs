//! `local`, which sets a value aside until the end of the scope.

use super::aggregates::member;
use super::list_assign::Target;
use super::names::Meaning;
use super::shapes::bare;
use super::variables::{Found, spelled};
use super::{Access, Fact, Generator, Items, Place};
use crate::bytecode::perl::{Application, CoreFunction, PerlFunction, SystemFunction};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Declarator, Expr, ExprKind, Sigil};

impl<'a> Generator<'a> {
    /// Unless the targets `are_read`, they are assigned at once.
    pub(super) fn localize(&mut self, expr: &'a Expr, are_read: bool, targets: &mut Vec<Target>) -> Result<()> {
        match &expr.kind {
            ExprKind::Declare(Declarator::Our, inner) => {
                self.effect(expr)?;
                self.localize(bare(inner), are_read, targets)?;
            }
            ExprKind::Variable(sigil @ (Sigil::Array | Sigil::Hash), base @ Base::Named(name)) => {
                let found = self.find_to_localize(*sigil, base, name)?;
                let target = self.register_of(found)?;
                self.set_aside(target);
                targets.push(Target::Whole(*sigil, target));
            }
            ExprKind::Slice(kind, base, keys) if !kind.gives_keys() => {
                let (keys, sigil) = (self.subscripts(keys)?, kind.sigil());
                let keys = Items { regs: vec![self.one_list(keys)], is_fixed: false };
                let container = self.lasting_container(sigil, base)?;
                self.each_of(&keys, |this, key| this.localize_place(&member(sigil, container, key), true))?;
                targets.push(Target::Slice(sigil, container, keys));
            }
            ExprKind::Glob(Base::Named(name)) if are_read => {
                let glob = self.localize_handle(name)?;
                targets.push(Target::Scalar(Place::ReadOnly(glob)));
            }
            _ => targets.push(Target::Scalar(self.localize_scalar(expr, are_read)?)),
        }
        Ok(())
    }

    pub(super) fn localize_scalar(&mut self, expr: &'a Expr, is_read: bool) -> Result<Place> {
        let place = match &bare(expr).kind {
            ExprKind::Declare(Declarator::Our, inner) => {
                self.effect(expr)?;
                return self.localize_scalar(inner, is_read);
            }
            // What is set aside is which handle it counts the lines of.
            ExprKind::Variable(Sigil::Scalar, Base::Named(name)) if name == "." => {
                let (place, handle) =
                    (self.package_place(name, Access::Change)?, self.apply(SystemFunction::LastRead, &[]));
                self.apply_at_scope_exit(SystemFunction::SetLastRead.into(), &[handle]);
                return Ok(place);
            }
            ExprKind::Variable(Sigil::Scalar, base @ Base::Named(name)) => {
                let found = self.find_to_localize(Sigil::Scalar, base, name)?;
                self.place_of(found)
            }
            ExprKind::Element(base, index) => {
                let array = self.lasting_container(Sigil::Array, base)?;
                member(Sigil::Array, array, self.scalar(index)?)
            }
            ExprKind::Entry(base, key) => {
                let hash = self.lasting_container(Sigil::Hash, base)?;
                member(Sigil::Hash, hash, self.key(key)?)
            }
            ExprKind::Glob(Base::Named(name)) if is_read => return self.localize_handle(name).map(Place::ReadOnly),
            ExprKind::Glob(_) => return Err(self.unsupported("assignment to a glob")),
            _ => return Err(self.unsupported("`local` of this kind of expression")),
        };
        self.localize_place(&place, is_read).map(|()| place)
    }

    fn find_to_localize(&mut self, sigil: Sigil, base: &Base, name: &str) -> Result<Found> {
        let full_name = match self.names.find(sigil, name) {
            Some(Meaning::Lexical(_)) => {
                return Err(
                    self.error(format!("`{}` is declared with `my`, and cannot be `local`", spelled(sigil, name)))
                );
            }
            Some(Meaning::Package(full_name)) => full_name.clone(),
            None => self.full_name(name),
        };
        let identity = self.facts.package_variable(sigil, &full_name);
        for binding in self.frame.bindings.iter().filter(|binding| binding.package == identity) {
            self.facts.learn(Fact::LocalizesVariable(binding.owner));
        }
        if sigil == Sigil::Scalar && full_name == "_" {
            self.facts.learn(Fact::TopicIsVariable);
        }
        self.find(sigil, base, name, Access::Change)
    }

    /// An array or hash that can still be found when its variable's register has moved on.
    fn lasting_container(&mut self, sigil: Sigil, base: &'a Base) -> Result<Reg> {
        let target = self.aggregate(sigil, base, Access::Change)?;
        let is_variable = matches!(base, Base::Named(_)) && self.asm.program.is_local(target);
        Ok(if is_variable { self.compute(|dst| Instr::Share { dst, target }) } else { target })
    }

    pub(super) fn set_aside(&mut self, target: Reg) {
        self.undo_at_scope_exit();
        self.emit(Instr::Localize { target });
    }

    pub(super) fn apply_at_scope_exit(&mut self, function: PerlFunction, args: &[Reg]) {
        self.undo_at_scope_exit();
        let site = self.asm.program.perl.applications.add(Application { function, args: args.into() });
        self.emit(Instr::ApplyLater { site });
    }

    pub(super) fn localize_place(&mut self, place: &Place, is_read: bool) -> Result<()> {
        self.undo_at_scope_exit();
        match *place {
            Place::Register(target) | Place::Cell(target) => {
                self.set_aside(target);
                if let Some(&position) = self.names.positions.get(&target) {
                    self.set_aside(position);
                }
            }
            Place::Element { array, index } => _ = self.apply(CoreFunction::LocalizeElement, &[array, index]),
            Place::Entry { hash, key } => _ = self.apply(CoreFunction::LocalizeEntry, &[hash, key]),
            Place::Accessed { set, ref args, .. } => {
                let args = [&args[..], &[self.load(place)?]].concat();
                self.apply_at_scope_exit(set, &args);
                if is_read {
                    self.store(place, self.asm.unset())?;
                }
            }
            // The next pass has a variable for it.
            Place::Record => self.facts.learn(Fact::TopicIsVariable),
            _ => return Err(self.unsupported("`local` of this variable")),
        }
        Ok(())
    }
}
