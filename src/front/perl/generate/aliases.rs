//! References, and the aliases through which a loop or a sub changes what it is given.

use super::aggregates::{member, referent_of};
use super::shapes::{assigned_target, bare, flattened, is_aliasable};
use super::variables::Found;
use super::{Access, Context, Generator, Items, Node, Outcome, Place};
use crate::bytecode::perl::{CoreFunction, ModuleFunction};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, Sigil};
use crate::value::Referent;

impl<'a> Generator<'a> {
    /// `\expr`, where that may be a list.
    pub(super) fn references(&mut self, expr: &'a Expr, cx: Context) -> Result<Outcome> {
        let is_list = |expr: &Expr| matches!(expr.kind, ExprKind::Variable(Sigil::Array | Sigil::Hash, _));
        let mut items = Items::default();
        match &expr.kind {
            ExprKind::List(inner) if !matches!(&inner[..], [only] if is_list(only)) => {
                for item in inner {
                    items.push(self.references(item, Context::List)?);
                }
            }
            ExprKind::Variable(..) | ExprKind::Declare(..) | ExprKind::Call { args: None, .. } => {
                items.regs.push(self.reference(expr)?);
            }
            _ if self.is_single(expr) => items.regs.push(self.reference(expr)?),
            _ => {
                let aliases = self.aliases(&[expr])?;
                items.push(Outcome::List(self.apply(CoreFunction::ReferToEach, &aliases.regs)));
            }
        }
        Ok(self.outcome_of(items, cx))
    }

    pub(super) fn reference(&mut self, expr: &'a Expr) -> Result<Reg> {
        match &expr.kind {
            ExprKind::Variable(sigil, Base::Reference(inner)) => self.follow(inner, referent_of(*sigil), Access::Share),
            ExprKind::Variable(sigil, base @ Base::Named(name)) => {
                let target = match self.find(*sigil, base, name, Access::Share)? {
                    Found::Variable(variable) => variable.reg,
                    Found::Special(Place::Record) => self.temp(),
                    Found::Special(Place::Register(reg)) if self.frame.is_temp(reg) => reg,
                    Found::Special(_) => {
                        let name = super::variables::spelled(*sigil, name);
                        return Err(self.unsupported(format_args!("a reference to `{name}`")));
                    }
                };
                Ok(self.compute(|dst| Instr::Refer { dst, target, referent: referent_of(*sigil) }))
            }
            ExprKind::Declare(_, inner) | ExprKind::Local(inner) if !matches!(inner.kind, ExprKind::List(_)) => {
                self.effect(expr)?;
                self.reference(inner)
            }
            ExprKind::Declare(..) => Err(self.unsupported("references to a list of new variables")),
            ExprKind::Call { callee, args: None, .. } => self.code_reference(callee),
            ExprKind::Glob(base) => self.glob_reference(base),
            ExprKind::Builtin { name, .. } if matches!(name.as_str(), "substr" | "vec" | "pos") => {
                Err(self.unsupported(format_args!("a reference to `{name}`")))
            }
            _ => {
                let alias = self.alias(expr)?;
                let target = self.settled(alias);
                Ok(self.compute(|dst| Instr::Refer { dst, target, referent: Referent::Scalar }))
            }
        }
    }

    /// A temporary that holds an alias of one scalar, or just its value if nothing else can see that.
    pub(super) fn alias(&mut self, expr: &'a Expr) -> Result<Reg> {
        let expr = bare(expr);
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::Text(_) => {
                let value = self.scalar(expr)?;
                Ok(self.apply(CoreFunction::ShareConstant, &[value]))
            }
            ExprKind::Variable(Sigil::Scalar, _) | ExprKind::Element(..) | ExprKind::Entry(..) => {
                let place = self.place_for(expr, Access::Share)?;
                self.share(&place)
            }
            ExprKind::Assign { .. }
            | ExprKind::Declare(..)
            | ExprKind::Local(_)
            | ExprKind::Step { is_prefix: true, .. } => {
                if let ExprKind::Variable(_, Base::Named(_)) = assigned_target(expr).kind {
                    self.effect(expr)?;
                    return self.alias(assigned_target(expr));
                }
                let place = self.place(expr)?;
                self.share(&place)
            }
            ExprKind::Conditional { branches, otherwise } => {
                let dst = self.temp();
                self.choose(branches, otherwise, true, |this, value| {
                    this.alias(value).map(|src| this.move_into(dst, src))
                })?;
                Ok(dst)
            }
            ExprKind::Logical(op, operands) => {
                let (dst, done) = (self.temp(), self.asm.label());
                for operand in operands {
                    let alias = self.alias(operand)?;
                    self.move_into(dst, alias);
                    let value = self.load(&Place::Cell(dst))?;
                    self.jump_if_decisive(*op, value, true, done);
                }
                self.asm.bind(done);
                Ok(dst)
            }
            _ => self.scalar(expr).map(|value| self.copy_unless_temp(value)),
        }
    }

    fn copy_unless_temp(&mut self, value: Reg) -> Reg {
        if self.frame.is_temp(value) { value } else { self.copy(value) }
    }

    pub(super) fn share(&mut self, place: &Place) -> Result<Reg> {
        Ok(match *place {
            Place::Cell(target) => self.compute(|dst| Instr::Share { dst, target }),
            Place::Element { array, index } => self.apply(CoreFunction::ShareElement, &[array, index]),
            Place::Entry { hash, key } => self.apply(CoreFunction::ShareEntry, &[hash, key]),
            _ => {
                let value = self.load(place)?;
                self.apply(CoreFunction::ShareConstant, &[value])
            }
        })
    }

    /// A list in which whatever can be changed is an alias. No function may be given it.
    pub(super) fn aliases(&mut self, exprs: &[&'a Expr]) -> Result<Items> {
        let mut items = Items::default();
        exprs.iter().try_for_each(|expr| self.add_aliases(expr, &mut items).map_err(|error| error.at(expr.span)))?;
        Ok(items)
    }

    fn add_aliases(&mut self, expr: &'a Expr, items: &mut Items) -> Result<()> {
        let list = match &expr.kind {
            _ if !is_aliasable(expr) => {
                return self.list_with(&[expr], Access::Make).map(|values| items.extend(values));
            }
            ExprKind::List(inner) => return self.aliases(&flattened(inner)).map(|aliases| items.extend(aliases)),
            _ if self.is_single(expr) => return self.alias(expr).map(|alias| items.regs.push(alias)),
            ExprKind::Variable(Sigil::Hash, base) => {
                let hash = self.hash(base, Access::Change)?;
                let keys = Items { regs: vec![self.apply(CoreFunction::Keys, &[hash])], is_fixed: false };
                self.map_items(&keys, |this, key| Ok(vec![key, this.share(&Place::Entry { hash, key })?]))?.regs[0]
            }
            ExprKind::Variable(..) => self.share_values(expr)?,
            ExprKind::ListSlice(list, indexes) => self.list_slice(list, indexes, Context::List, true)?.reg(),
            ExprKind::Slice(kind, base, keys) if !kind.gives_keys() => {
                let (keys, container) = (self.subscripts(keys)?, self.aggregate(kind.sigil(), base, Access::Change)?);
                let share = |this: &mut Self, key| Ok(vec![this.share(&member(kind.sigil(), container, key))?]);
                return self.map_items(&keys, share).map(|aliases| items.extend(aliases));
            }
            ExprKind::Assign { .. } | ExprKind::Declare(..) | ExprKind::Local(_) => {
                self.effect(expr)?;
                let targets = flattened(std::slice::from_ref(assigned_target(expr)));
                return targets.into_iter().try_for_each(|target| self.add_aliases(assigned_target(target), items));
            }
            ExprKind::Conditional { branches, otherwise } => {
                let dst = self.temp();
                self.choose(branches, otherwise, true, |this, value| {
                    let aliases = this.aliases(&[value])?;
                    let list = this.one_list(aliases);
                    this.move_into(dst, list);
                    Ok(())
                })?;
                dst
            }
            ExprKind::Builtin { name, args } => match (name.as_str(), &args[..]) {
                ("values", [aggregate]) => self.share_values(bare(aggregate))?,
                ("grep", _) => self.grep(Node::of(expr), args, true)?,
                ("sort", _) => self.sort(Node::of(expr), args, true)?,
                ("reverse", _) => {
                    let aliases = self.aliases(&flattened(args))?;
                    self.apply(CoreFunction::Reverse, &aliases.regs)
                }
                ("List::Util::uniq" | "List::Util::shuffle", _) => {
                    let function = if name.ends_with("uniq") { ModuleFunction::Uniq } else { ModuleFunction::Shuffle };
                    let aliases = self.aliases(&flattened(args))?;
                    self.apply(function, &aliases.regs)
                }
                _ => self.value(expr, Context::List)?.reg(),
            },
            _ => self.value(expr, Context::List)?.reg(),
        };
        items.push(Outcome::List(list));
        Ok(())
    }

    fn share_values(&mut self, expr: &'a Expr) -> Result<Reg> {
        let (_, aggregate) = self.aggregate_argument("values", expr, Access::Change)?;
        self.rewind(aggregate);
        Ok(self.apply(CoreFunction::ShareValues, &[aggregate]))
    }
}
