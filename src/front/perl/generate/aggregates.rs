//! Arrays and hashes as operands, their elements and their slices.

use super::shapes::bare;
use super::variables::Found;
use super::{Context, Fact, Generator, Items, Outcome, Place};
use crate::bytecode::perl::{CoreFunction, Operator};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, Sigil, SliceKind};
use crate::value::Referent;

/// What is about to be done with a variable, or with what a reference leads to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    /// All of it is read, and an undefined reference stays so.
    Read,
    /// A part of it is read. From here on, an undefined reference is given something to refer to.
    Reach,
    /// It is read where it could be changed, as by a loop, so that missing elements are added.
    Make,
    /// Elements are added or taken away, but none is assigned.
    Resize,
    Change,
    /// A reference to it or an alias of it is made.
    Share,
}

impl Access {
    pub fn changes(self) -> bool {
        self >= Self::Resize
    }
}

pub fn referent_of(sigil: Sigil) -> Referent {
    match sigil {
        Sigil::Scalar => Referent::Scalar,
        Sigil::Array => Referent::Array,
        Sigil::Hash => Referent::Hash,
    }
}

impl SliceKind {
    pub(super) fn sigil(self) -> Sigil {
        if matches!(self, Self::Elements | Self::IndexedElements) { Sigil::Array } else { Sigil::Hash }
    }

    pub(super) fn gives_keys(self) -> bool {
        matches!(self, Self::IndexedElements | Self::KeyedEntries)
    }
}

pub fn member(sigil: Sigil, container: Reg, key: Reg) -> Place {
    if sigil == Sigil::Hash {
        Place::Entry { hash: container, key }
    } else {
        Place::Element { array: container, index: key }
    }
}

impl<'a> Generator<'a> {
    pub(super) fn array(&mut self, base: &'a Base, access: Access) -> Result<Reg> {
        self.aggregate(Sigil::Array, base, access)
    }

    pub(super) fn hash(&mut self, base: &'a Base, access: Access) -> Result<Reg> {
        self.aggregate(Sigil::Hash, base, access)
    }

    /// A register that holds the array or hash, a reference to it, an alias of it, or nothing if it is empty.
    pub(super) fn aggregate(&mut self, sigil: Sigil, base: &'a Base, access: Access) -> Result<Reg> {
        match base {
            Base::Named(name) => self.find(sigil, base, name, access).and_then(|found| self.register_of(found)),
            Base::Reference(expr) => self.follow(expr, referent_of(sigil), access),
        }
    }

    pub(super) fn register_of(&mut self, found: Found) -> Result<Reg> {
        match found {
            Found::Variable(variable) => Ok(variable.reg),
            Found::Special(Place::Register(reg)) => Ok(reg),
            Found::Special(place) => self.load(&place),
        }
    }

    /// A register that holds the reference that `expr` gives, checked for its kind.
    pub(super) fn follow(&mut self, expr: &'a Expr, referent: Referent, access: Access) -> Result<Reg> {
        let (expr, is_strict) = (bare(expr), self.pragmas.strict_refs);
        if !is_strict && matches!(expr.kind, ExprKind::Text(_) | ExprKind::Interpolated(_)) {
            return Err(self.unsupported("a symbolic reference"));
        }
        if access == Access::Reach && matches!(expr.kind, ExprKind::Variable(Sigil::Array | Sigil::Hash, _)) {
            return Err(self.unsupported("an array or a hash as a reference"));
        }
        let is_place =
            matches!(expr.kind, ExprKind::Variable(Sigil::Scalar, _) | ExprKind::Element(..) | ExprKind::Entry(..));
        if access == Access::Read || !is_place {
            if let (ExprKind::Conditional { branches, otherwise }, true) = (&expr.kind, access != Access::Read) {
                let dst = self.temp();
                self.choose(branches, otherwise, true, |this, value| {
                    this.follow(value, referent, access).map(|src| this.move_into(dst, src))
                })?;
                return Ok(dst);
            }
            let (src, may_be_undefined) = (self.scalar(expr)?, !is_strict && access <= Access::Reach);
            return Ok(self.compute(|dst| Instr::Follow { dst, src, referent, is_strict, may_be_undefined }));
        }
        // Giving an undefined variable its referent changes it, but only a program that goes on to fill it can tell.
        let place = self.place_for(expr, if access.changes() { Access::Change } else { access })?;
        Ok(match place {
            Place::Element { array, index } => {
                self.compute(|dst| Instr::IntoElement { dst, array, index, referent, is_strict })
            }
            Place::Entry { hash, key } => self.compute(|dst| Instr::IntoEntry { dst, hash, key, referent, is_strict }),
            Place::Register(target) | Place::Cell(target) => {
                self.compute(|dst| Instr::Vivify { dst, target, referent, is_strict })
            }
            _ => {
                let src = self.load(&place)?;
                self.compute(|dst| Instr::Follow { dst, src, referent, is_strict, may_be_undefined: !is_strict })
            }
        })
    }

    /// Whether this is `@F`, which may be no more than the fields of the record.
    fn is_fields(&self, base: &Base) -> bool {
        matches!(base, Base::Named(name) if self.is_in_main(Sigil::Array, name, "F"))
    }

    pub(super) fn array_size(&mut self, base: &'a Base, access: Access) -> Result<Reg> {
        if let Some(count) = self.is_fields(base).then(|| self.lazy_field_count()).flatten() {
            return Ok(count);
        }
        self.array(base, access).map(|array| self.size(array))
    }

    pub(super) fn last_index(&mut self, count: Reg) -> Reg {
        let one = self.asm.number(1.0);
        self.compute(|dst| Instr::Operate { op: Operator::Subtract, dst, a: count, b: one })
    }

    pub(super) fn whole_array(&mut self, base: &'a Base, access: Access, cx: Context) -> Result<Outcome> {
        if cx != Context::List {
            return self.array_size(base, access).map(Outcome::Scalar);
        }
        let array = self.array(base, access)?;
        Ok(Outcome::List(self.compute(|dst| Instr::ListOf { dst, array })))
    }

    pub(super) fn whole_hash(&mut self, base: &'a Base, access: Access, cx: Context) -> Result<Outcome> {
        let hash = self.hash(base, access)?;
        if cx != Context::List {
            return Ok(Outcome::Scalar(self.size(hash)));
        }
        self.rewind(hash);
        Ok(Outcome::List(self.apply(CoreFunction::Pairs, &[hash])))
    }

    /// Makes `each` start again, in a program that has one.
    pub(super) fn rewind(&mut self, aggregate: Reg) {
        if self.facts.has(Fact::UsesEach) {
            self.apply(CoreFunction::Rewind, &[aggregate]);
        }
    }

    /// The key of an entry, which several values are joined into.
    pub(super) fn key(&mut self, key: &'a Expr) -> Result<Reg> {
        match &key.kind {
            ExprKind::List(parts) if parts.len() > 1 && self.pragmas.forbids_joined_keys => {
                Err(self.error("a key cannot have several parts under `use v5.36`").with_help("`join` them"))
            }
            ExprKind::List(parts) if parts.len() > 1 => {
                let items = self.list(parts)?;
                self.join_with(";", "\x1c", items)
            }
            _ => self.scalar(key),
        }
    }

    /// The value of a scalar variable, an element or a last index.
    pub(super) fn read(&mut self, expr: &'a Expr) -> Result<Reg> {
        match &expr.kind {
            ExprKind::LastIndex(base) => return self.array_size(base, Access::Reach).map(|size| self.last_index(size)),
            ExprKind::Entry(Base::Named(name), key) if name == "+" => {
                let name = self.key(key)?;
                let group = self.named_group(name);
                return self.load(&group);
            }
            ExprKind::Element(base, index) if self.is_fields(base) => {
                if let Some(field) = self.lazy_field(index)? {
                    return Ok(field);
                }
            }
            _ => {}
        }
        let place = self.place_for(expr, Access::Read)?;
        self.load(&place)
    }

    pub(super) fn slice_items(
        &mut self,
        kind: SliceKind,
        base: &'a Base,
        keys: &'a Expr,
        access: Access,
    ) -> Result<Items> {
        let indexes = super::shapes::flattened(std::slice::from_ref(keys));
        if kind == SliceKind::Elements
            && access <= Access::Reach
            && self.is_fields(base)
            && !self.facts.has(Fact::FieldsAreArray)
            && indexes.iter().all(|index| self.is_single(index))
            && let Some(regs) = indexes.iter().map(|index| self.lazy_field(index)).collect::<Result<_>>()?
        {
            return Ok(Items { regs, is_fixed: true });
        }
        let keys = self.subscripts(keys)?;
        let container = self.aggregate(kind.sigil(), base, access.max(Access::Reach))?;
        if !keys.is_fixed && !kind.gives_keys() && access <= Access::Reach {
            let function = if kind == SliceKind::Elements { CoreFunction::Elements } else { CoreFunction::Entries };
            return Ok(Items {
                regs: vec![self.apply(function, &[&[container], &keys.regs[..]].concat())],
                is_fixed: false,
            });
        }
        self.map_items(&keys, |this, key| {
            let place = member(kind.sigil(), container, key);
            let makes = access == Access::Make && !kind.gives_keys();
            let value = if makes { this.load_made(&place)? } else { this.load(&place)? };
            Ok(if kind.gives_keys() { vec![key, value] } else { vec![value] })
        })
    }
}
