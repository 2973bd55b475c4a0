//! Lists: a run of registers, each of which holds one scalar or a list of them.

use super::shapes::{flattened, literal_integer};
use super::{Access, Context, Generator, Outcome, Place};
use crate::bytecode::perl::{CoreFunction, Gives, PerlFunction, Walk};
use crate::bytecode::{Instr, Reg, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, Sigil, SliceKind};
use crate::value::Data;

/// The longest range of literals whose items become constants, where it picks a slice.
const MAX_UNROLLED: i64 = 16;

#[derive(Clone)]
pub struct Items {
    pub regs: Vec<Reg>,
    /// Each register holds one scalar.
    pub is_fixed: bool,
}

impl Default for Items {
    fn default() -> Self {
        Self { regs: Vec::new(), is_fixed: true }
    }
}

impl Items {
    pub fn push(&mut self, outcome: Outcome) {
        self.regs.push(outcome.reg());
        self.is_fixed &= matches!(outcome, Outcome::Scalar(_));
    }

    pub fn extend(&mut self, other: Self) {
        self.regs.extend(other.regs);
        self.is_fixed &= other.is_fixed;
    }
}

impl<'a> Generator<'a> {
    pub(super) fn list(&mut self, exprs: &'a [Expr]) -> Result<Items> {
        self.list_with(&flattened(exprs), Access::Read)
    }

    /// With [`Access::Make`], what the list names is made if it is missing, as for a loop or a call.
    pub(super) fn list_with(&mut self, exprs: &[&'a Expr], access: Access) -> Result<Items> {
        let (mut items, mut scalars) = (Items::default(), Vec::new());
        for (index, expr) in exprs.iter().enumerate() {
            let is_place =
                matches!(expr.kind, ExprKind::Variable(Sigil::Scalar, _) | ExprKind::Element(..) | ExprKind::Entry(..));
            if is_place && index + 1 < exprs.len() {
                scalars.push((items.regs.len(), self.operand(expr)?));
                items.regs.push(self.asm.unset());
            } else {
                self.add_items(expr, access, &mut items).map_err(|error| error.at(expr.span))?;
            }
        }
        for (position, operand) in scalars {
            items.regs[position] = self.finish_operand(operand)?;
        }
        Ok(items)
    }

    fn add_items(&mut self, expr: &'a Expr, access: Access, items: &mut Items) -> Result<()> {
        match &expr.kind {
            ExprKind::List(inner) => items.extend(self.list_with(&flattened(inner), access)?),
            ExprKind::Slice(kind, base, keys) => items.extend(self.slice_items(*kind, base, keys, access)?),
            ExprKind::Variable(Sigil::Array, base) => items.push(self.whole_array(base, access, Context::List)?),
            ExprKind::Variable(Sigil::Hash, base) => items.push(self.whole_hash(base, access, Context::List)?),
            ExprKind::Conditional { branches, otherwise } if access != Access::Read && !self.is_single(expr) => {
                let dst = self.temp();
                self.choose(branches, otherwise, true, |this, value| {
                    let items = this.list_with(&[value], access)?;
                    let list = this.one_list(items);
                    this.move_into(dst, list);
                    Ok(())
                })?;
                items.push(Outcome::List(dst));
            }
            _ => items.push(self.value(expr, Context::List)?),
        }
        Ok(())
    }

    /// A register that holds all the items as a list.
    pub(super) fn one_list(&mut self, items: Items) -> Reg {
        if items.regs.is_empty() { self.empty_list() } else { self.list_in_temp(items) }
    }

    /// The same, in a register that may be changed.
    pub(super) fn list_in_temp(&mut self, items: Items) -> Reg {
        let program = &self.asm.program;
        let gives_list = |instr: &Instr| match program.application(instr).map(|call| call.function) {
            Some(function @ PerlFunction::Core(_)) => function.row().gives != Gives::Scalar,
            _ => matches!(instr, Instr::ListOf { .. }),
        };
        let is_list = program.code().last().is_some_and(gives_list);
        match items.regs[..] {
            [only] if is_list && self.frame.is_temp(only) && self.asm.redirect(only, only) => only,
            _ => self.apply(CoreFunction::MakeList, &items.regs),
        }
    }

    pub(super) fn empty_list(&mut self) -> Reg {
        *self.subs.empty_list.get_or_insert_with(|| self.asm.constant(Data::List(Vec::new())))
    }

    /// A temporary that holds an empty list, to be added to.
    pub(super) fn new_list(&mut self) -> Reg {
        self.compute(|dst| Instr::NewArray { dst, is_list: true })
    }

    pub(super) fn append(&mut self, array: Reg, parts: &[Reg]) {
        let parts = self.asm.list(parts);
        self.emit(Instr::Append { array, parts });
    }

    pub(super) fn size(&mut self, src: Reg) -> Reg {
        self.compute(|dst| Instr::Size { dst, src })
    }

    /// A list in list context, and otherwise its last item.
    pub(super) fn last_of(&mut self, list: Reg, cx: Context) -> Outcome {
        if cx != Context::Scalar {
            return Outcome::List(list);
        }
        let index = self.asm.number(-1.0);
        Outcome::Scalar(self.compute(|dst| Instr::Element { dst, array: list, index }))
    }

    /// The same, with its count.
    pub(super) fn count_of(&mut self, list: Reg, cx: Context) -> Outcome {
        if cx == Context::Scalar { Outcome::Scalar(self.size(list)) } else { Outcome::List(list) }
    }

    pub(super) fn outcome_of(&mut self, items: Items, cx: Context) -> Outcome {
        if items.is_fixed && (cx != Context::List || items.regs.len() == 1) {
            return Outcome::Scalar(items.regs.last().copied().unwrap_or(self.asm.unset()));
        }
        let list = self.one_list(items);
        self.last_of(list, cx)
    }

    /// A loop over an array. `body` is given the register of the index, and the label that ends a round.
    pub(super) fn over_array(
        &mut self,
        array: Reg,
        (item, gives_aliases): (Reg, bool),
        body: impl FnOnce(&mut Self, Reg, Target) -> Result<()>,
    ) -> Result<()> {
        let (before_first, top, next) = (self.asm.number(-1.0), self.asm.label(), self.asm.label());
        let index = self.copy(before_first);
        self.jump(next);
        self.asm.bind(top);
        self.frame.repeats += 1;
        body(self, index, next)?;
        self.frame.repeats -= 1;
        self.asm.bind(next);
        let site = self.asm.program.perl.walks.add(Walk { array, index, gives_aliases });
        self.emit(Instr::NextItem { dst: item, site, to: top });
        Ok(())
    }

    /// Compiles `visit` for each item, or once in a loop.
    pub(super) fn each_of(&mut self, items: &Items, mut visit: impl FnMut(&mut Self, Reg) -> Result<()>) -> Result<()> {
        if items.is_fixed {
            return items.regs.iter().try_for_each(|&item| visit(self, item));
        }
        let (list, item) = (self.one_list(items.clone()), self.temp());
        self.over_array(list, (item, false), |this, _, _| visit(this, item))
    }

    /// The list of what `make` gives for each item.
    pub(super) fn map_items(
        &mut self,
        items: &Items,
        mut make: impl FnMut(&mut Self, Reg) -> Result<Vec<Reg>>,
    ) -> Result<Items> {
        let mut regs = Vec::new();
        if items.is_fixed {
            for &item in &items.regs {
                regs.extend(make(self, item)?);
            }
        } else {
            let list = self.new_list();
            regs.push(list);
            self.each_of(items, |this, item| make(this, item).map(|parts| this.append(list, &parts)))?;
        }
        Ok(Items { regs, is_fixed: items.is_fixed })
    }

    /// The indexes or keys of a slice.
    pub(super) fn subscripts(&mut self, keys: &'a Expr) -> Result<Items> {
        let mut items = Items::default();
        for key in flattened(std::slice::from_ref(keys)) {
            if let ExprKind::Range { from, to, .. } = &key.kind
                && let Some((from, to)) = literal_integer(from).zip(literal_integer(to))
                && i64::from(to) - i64::from(from) < MAX_UNROLLED
            {
                items.regs.extend((from..=to).map(|index| self.asm.number(index.into())));
            } else {
                self.add_items(key, Access::Read, &mut items)?;
            }
        }
        Ok(items)
    }

    pub(super) fn slice(
        &mut self,
        kind: SliceKind,
        base: &'a Base,
        keys: &'a Expr,
        access: Access,
        cx: Context,
    ) -> Result<Outcome> {
        let items = self.slice_items(kind, base, keys, access)?;
        Ok(self.outcome_of(items, cx))
    }

    pub(super) fn list_slice(
        &mut self,
        list: &'a Expr,
        indexes: &'a Expr,
        cx: Context,
        gives_aliases: bool,
    ) -> Result<Outcome> {
        self.note_slice_of(list, indexes);
        let indexes = self.subscripts(indexes)?;
        let items = if gives_aliases { self.aliases(&[list])? } else { self.list(std::slice::from_ref(list))? };
        let is_never_empty = items.is_fixed && !items.regs.is_empty();
        let array = self.one_list(items);
        let pick = |this: &mut Self| {
            let picked = this.map_items(&indexes, |this, index| {
                let place = Place::Element { array, index };
                Ok(vec![if gives_aliases { this.share_if_present(&place)? } else { this.load(&place)? }])
            });
            picked.map(|picked| this.outcome_of(picked, cx))
        };
        if cx != Context::List || is_never_empty {
            return pick(self);
        }
        // A slice of the empty list is empty.
        let (dst, size, done) = (self.copy(array), self.size(array), self.asm.label());
        self.emit(Instr::JumpIf { src: size, when: false, to: done });
        let picked = pick(self)?;
        self.move_into(dst, picked.reg());
        self.asm.bind(done);
        Ok(Outcome::List(dst))
    }

    pub(super) fn repeat_list(&mut self, list: &'a Expr, count: &'a Expr) -> Result<Reg> {
        let mut args = self.list(std::slice::from_ref(list))?.regs;
        args.insert(0, self.scalar(count)?);
        Ok(self.apply(CoreFunction::RepeatList, &args))
    }
}
