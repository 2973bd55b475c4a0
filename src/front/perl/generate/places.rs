//! The scalars that can be assigned.

use super::aggregates::member;
use super::shapes::{bare, is_list_target};
use super::{Access, Fact, Generator};
use crate::bytecode::perl::{CoreFunction, Operator, PerlFunction};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, Sigil};
use crate::value::Referent;

#[derive(Clone)]
pub enum Place {
    Register(Reg),
    /// A register that may hold an alias.
    Cell(Reg),
    Element {
        array: Reg,
        index: Reg,
    },
    Entry {
        hash: Reg,
        key: Reg,
    },
    /// `$#array`
    LastIndex(Reg),
    /// `$_` as the record of the VM's loop.
    Record,
    /// A value that it is an error to assign to.
    ReadOnly(Reg),
    /// It is read by `get(args)` and assigned by `set(args, value)`.
    Accessed {
        get: PerlFunction,
        set: PerlFunction,
        args: Vec<Reg>,
    },
    /// It is read by `get(whole, args)`, and assigned by `whole = set(whole, args, value)`.
    Inside {
        whole: Box<Place>,
        get: PerlFunction,
        set: PerlFunction,
        args: Vec<Reg>,
    },
}

impl<'a> Generator<'a> {
    pub(super) fn topic(&mut self) -> Result<Place> {
        self.package_place("_", Access::Read)
    }

    pub(super) fn topic_to_change(&mut self) -> Result<Place> {
        self.package_place("_", Access::Change)
    }

    pub(super) fn topic_value(&mut self) -> Result<Reg> {
        let topic = self.topic()?;
        self.load(&topic)
    }

    /// A place that is about to be changed.
    pub(super) fn place(&mut self, expr: &'a Expr) -> Result<Place> {
        self.place_for(expr, Access::Change).map_err(|error| error.at(expr.span))
    }

    pub(super) fn place_for(&mut self, expr: &'a Expr, access: Access) -> Result<Place> {
        let (expr, of_container) = (bare(expr), access.clamp(Access::Reach, Access::Change));
        match &expr.kind {
            ExprKind::Variable(Sigil::Scalar, base @ Base::Named(name)) => {
                self.find(Sigil::Scalar, base, name, access).map(|found| self.place_of(found))
            }
            ExprKind::Variable(Sigil::Scalar, Base::Reference(inner)) => {
                let src = self.follow(inner, Referent::Scalar, access)?;
                Ok(Place::Cell(self.compute(|dst| Instr::AliasOf { dst, src })))
            }
            ExprKind::Element(base, index) => {
                if access <= Access::Reach
                    && let Some(parameter) = self.positional_parameter(base, index)
                {
                    return Ok(Place::Register(parameter));
                }
                let array = self.array(base, of_container)?;
                Ok(member(Sigil::Array, array, self.scalar(index)?))
            }
            ExprKind::Entry(base, key) => {
                let hash = self.hash(base, of_container)?;
                Ok(member(Sigil::Hash, hash, self.key(key)?))
            }
            ExprKind::Slice(kind, base, keys) if !kind.gives_keys() && self.is_single(keys) => {
                let (key, container) = (self.scalar(keys)?, self.aggregate(kind.sigil(), base, of_container)?);
                Ok(member(kind.sigil(), container, key))
            }
            // All of its elements come to exist, and it stands for the last.
            ExprKind::Slice(kind, base, keys) if !kind.gives_keys() => {
                let (keys, container) = (self.subscripts(keys)?, self.aggregate(kind.sigil(), base, of_container)?);
                let last = self.compute(|dst| Instr::Clear { dst });
                self.each_of(&keys, |this, key| {
                    let alias = this.share(&member(kind.sigil(), container, key))?;
                    this.move_into(last, alias);
                    Ok(())
                })?;
                Ok(Place::Cell(last))
            }
            ExprKind::LastIndex(base) => self.array(base, Access::Resize).map(Place::LastIndex),
            ExprKind::Declare(..) | ExprKind::Local(_) if !is_list_target(expr) => self.declared_place(expr, true),
            ExprKind::Declare(_, inner) | ExprKind::Local(inner) if !is_list_target(bare(inner)) => {
                self.effect(expr)?;
                self.place_for(inner, access)
            }
            ExprKind::Assign { target, op, value } if self.is_single(expr) => self.assign_scalar(target, *op, value),
            ExprKind::Step { target, is_up, is_prefix: true } => {
                let place = self.place(target)?;
                self.update(&place, super::operators::step_operator(*is_up), self.asm.unset())?;
                Ok(place)
            }
            ExprKind::Conditional { .. } if self.is_single(expr) => self.alias(expr).map(Place::Cell),
            ExprKind::Builtin { name, args } => self.function_place(name, args),
            ExprKind::Glob(_) => Err(self.unsupported("assignment to a glob")),
            ExprKind::Assign { .. }
            | ExprKind::Logical(..)
            | ExprKind::Do(_)
            | ExprKind::List(_)
            | ExprKind::Slice(..) => Err(self.unsupported("changing the value of this kind of expression")),
            _ => Err(self.error("this cannot be changed, since it is no variable or element")),
        }
    }

    fn function_place(&mut self, name: &str, args: &'a [Expr]) -> Result<Place> {
        for hook in [Self::text_place, Self::regex_place, Self::module_place] {
            if let Some(place) = hook(self, name, args)? {
                return Ok(place);
            }
        }
        match (name, args) {
            // It only sets aside room.
            ("keys", [hash]) => self.scalar(hash).map(|_| Place::Register(self.temp())),
            ("substr" | "vec" | "pos", _) => Err(self.unsupported(format_args!("assignment to `{name}`"))),
            _ => Err(self.error(format!("the result of `{name}` cannot be changed"))),
        }
    }

    pub(super) fn load(&mut self, place: &Place) -> Result<Reg> {
        Ok(match *place {
            Place::Register(reg) | Place::ReadOnly(reg) => reg,
            Place::Cell(cell) => self.compute(|dst| Instr::Fetch { dst, cell }),
            Place::Element { array, index } => self.compute(|dst| Instr::Element { dst, array, index }),
            Place::Entry { hash, key } => self.compute(|dst| Instr::Entry { dst, hash, key }),
            Place::LastIndex(array) => {
                let size = self.size(array);
                self.last_index(size)
            }
            Place::Record => self.compute(|dst| Instr::Record { dst }),
            Place::Accessed { get, ref args, .. } => self.apply(get, args),
            Place::Inside { ref whole, get, ref args, .. } => {
                let whole = self.load(whole)?;
                self.apply(get, &[&[whole], &args[..]].concat())
            }
        })
    }

    /// The same, adding an element that is missing.
    pub(super) fn load_made(&mut self, place: &Place) -> Result<Reg> {
        match *place {
            Place::Element { array, index } => Ok(self.apply(CoreFunction::MakeElement, &[array, index])),
            Place::Entry { hash, key } => Ok(self.apply(CoreFunction::MakeEntry, &[hash, key])),
            _ => self.load(place),
        }
    }

    pub(super) fn store(&mut self, place: &Place, src: Reg) -> Result<()> {
        match *place {
            Place::Register(dst) => {
                if dst != src {
                    self.emit(Instr::Copy { dst, src });
                }
                self.assigned(dst);
            }
            Place::Cell(cell) => {
                self.emit(Instr::Store { cell, src });
                self.assigned(cell);
            }
            Place::Element { array, index } => self.emit(Instr::SetElement { array, index, src }),
            Place::Entry { hash, key } => {
                let is_environment = self.asm.program.globals.get("%ENV") == Some(&hash);
                let src = if is_environment { self.string_if_defined(src) } else { src };
                self.emit(Instr::SetEntry { hash, key, src });
            }
            Place::LastIndex(array) => _ = self.apply(CoreFunction::SetLastIndex, &[array, src]),
            Place::Record => {
                // A record holds only bytes, so the next pass has a variable.
                self.facts.learn(Fact::TopicIsVariable);
                let topic = self.facts.package_variable(Sigil::Scalar, "_");
                if self.facts.has(Fact::HasPosition(topic))
                    && let Some(dst) = self.position_of(None)?
                {
                    self.emit(Instr::Clear { dst });
                }
            }
            Place::ReadOnly(_) => self.die_now("Modification of a read-only value attempted"),
            Place::Accessed { set, ref args, .. } => _ = self.apply(set, &[&args[..], &[src]].concat()),
            Place::Inside { ref whole, set, ref args, .. } => {
                let old = self.load(whole)?;
                let new = self.apply(set, &[&[old], &args[..], &[src]].concat());
                self.store_last(whole, new)?;
            }
        }
        Ok(())
    }

    fn string_if_defined(&mut self, src: Reg) -> Reg {
        let (target, empty, done) = (self.copy(src), self.asm.string(b""), self.asm.label());
        self.emit(Instr::JumpDefined { src, when: false, to: done });
        self.emit(Instr::OperateOn { op: Operator::Concat, target, src: empty });
        self.asm.bind(done);
        target
    }

    /// The same, for a value that is not read again.
    pub(super) fn store_last(&mut self, place: &Place, src: Reg) -> Result<()> {
        let Place::Register(dst) = *place else { return self.store(place, src) };
        self.move_into(dst, src);
        self.assigned(dst);
        Ok(())
    }

    /// Lets `change` work on the value in a register, from which it is put back.
    pub(super) fn modify<T>(&mut self, place: &Place, change: impl FnOnce(&mut Self, Reg) -> Result<T>) -> Result<T> {
        let reg = self.load(place)?;
        let reg = if let Place::ReadOnly(_) = place { self.copy(reg) } else { reg };
        let result = change(self, reg)?;
        self.store(place, reg)?;
        Ok(result)
    }

    /// place op= src
    pub(super) fn update(&mut self, place: &Place, op: Operator, src: Reg) -> Result<()> {
        match *place {
            Place::Register(target) => self.emit(Instr::OperateOn { op, target, src }),
            Place::Cell(cell) => self.emit(Instr::UpdateCell { op, cell, src }),
            Place::Element { array, index } => self.emit(Instr::UpdateElement { op, array, index, src }),
            Place::Entry { hash, key } => self.emit(Instr::UpdateEntry { op, hash, key, src }),
            _ => {
                if matches!(place, Place::Record) && !matches!(op, Operator::Concat | Operator::Repeat) {
                    self.facts.learn(Fact::TopicIsVariable);
                }
                self.modify(place, |this, target| this.update(&Place::Register(target), op, src))?;
            }
        }
        if let Place::Register(reg) | Place::Cell(reg) = *place {
            self.assigned(reg);
        }
        Ok(())
    }
}
