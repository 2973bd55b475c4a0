//! Operands that a later operand may change.
//!
//! Perl hands an operator the variables and elements themselves, so it sees them as they are once all the operands have
//! been evaluated. So a variable is read last, and an element is held by an alias if the
//! other operands turn out to change its array or hash.

use super::names::Meaning;
use super::shapes::bare;
use super::{Access, Fact, Generator, Identity, Node, Place};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, Sigil};

/// Tells whether the code that is compiled after it was made may change some variables.
pub struct Watch {
    counts: Vec<(Identity, usize)>,
    calls: usize,
}

pub enum Operand<'a> {
    Ready(Reg),
    Variable(&'a Expr),
    Alias(Reg),
    /// The value of an element, which is right unless the watch says otherwise.
    Copied(Reg, Node, Watch),
}

impl<'a> Generator<'a> {
    /// The variable that is, or that refers to, what `base` names.
    pub(super) fn identity_of(&mut self, sigil: Sigil, base: &Base) -> Option<Identity> {
        let name = match base {
            Base::Named(name) => name,
            Base::Reference(expr) => {
                let ExprKind::Variable(Sigil::Scalar, inner @ Base::Named(_)) = &bare(expr).kind else { return None };
                return self.identity_of(Sigil::Scalar, inner);
            }
        };
        let full_name = match self.names.find(sigil, name) {
            Some(Meaning::Lexical(variable)) => return Some(variable.identity),
            Some(Meaning::Package(full_name)) => full_name.clone(),
            None => self.full_name(name),
        };
        if let (Sigil::Array, "_", Some(arguments)) = (sigil, full_name.as_str(), self.frame.arguments) {
            return Some(arguments.identity);
        }
        let package = self.facts.package_variable(sigil, &full_name);
        let binding = self.frame.bindings.iter().rfind(|binding| binding.package == package);
        Some(binding.map_or(package, |binding| binding.variable.identity))
    }

    /// The variable that the scalars of an expression are, or are in.
    pub(super) fn owner_of(&mut self, expr: &Expr) -> Option<Identity> {
        match &bare(expr).kind {
            ExprKind::Variable(sigil, base) => self.identity_of(*sigil, base),
            ExprKind::Element(base, _) => self.identity_of(Sigil::Array, base),
            ExprKind::Entry(base, _) => self.identity_of(Sigil::Hash, base),
            ExprKind::Slice(kind, base, _) => self.identity_of(kind.sigil(), base),
            ExprKind::Builtin { name, args } if name == "values" => self.owner_of(args.first()?),
            _ => None,
        }
    }

    pub(super) fn watch(&self, variables: impl IntoIterator<Item = Identity>) -> Watch {
        let counts = variables.into_iter().map(|variable| (variable, self.names.change_count(variable))).collect();
        Watch { counts, calls: self.subs.call_count }
    }

    pub(super) fn may_have_changed(&self, watch: &Watch) -> bool {
        watch.counts.iter().any(|&(variable, count)| {
            self.names.change_count(variable) > count
                || self.subs.call_count > watch.calls && self.facts.has(Fact::IsChangedInSubs(variable))
        })
    }

    /// Evaluates a scalar as far as Perl does before it goes on to the next operand.
    pub(super) fn operand(&mut self, expr: &'a Expr) -> Result<Operand<'a>> {
        let expr = bare(expr);
        match &expr.kind {
            ExprKind::Variable(Sigil::Scalar, Base::Named(_)) => Ok(Operand::Variable(expr)),
            ExprKind::Element(..) | ExprKind::Entry(..) if self.facts.has(Fact::IsChangedMeanwhile(Node::of(expr))) => {
                let place = self.place_for(expr, Access::Reach)?;
                self.share_if_present(&place).map(Operand::Alias)
            }
            ExprKind::Element(..) | ExprKind::Entry(..) => {
                let (value, owner) = (self.scalar(expr)?, self.owner_of(expr));
                Ok(Operand::Copied(value, Node::of(expr), self.watch(owner)))
            }
            _ => self.scalar(expr).map(Operand::Ready),
        }
    }

    /// Its value, now that all the operands have been evaluated.
    pub(super) fn finish_operand(&mut self, operand: Operand<'a>) -> Result<Reg> {
        match operand {
            Operand::Ready(value) => Ok(value),
            Operand::Variable(expr) => self.scalar(expr),
            Operand::Alias(alias) => self.load(&Place::Cell(alias)),
            Operand::Copied(value, node, watch) => {
                if self.may_have_changed(&watch) {
                    self.facts.learn(Fact::IsChangedMeanwhile(node));
                }
                Ok(value)
            }
        }
    }

    pub(super) fn operands(&mut self, left: &'a Expr, right: &'a Expr) -> Result<(Reg, Reg)> {
        let (left, right) = (self.operand(left)?, self.scalar(right)?);
        Ok((self.finish_operand(left)?, right))
    }

    /// A temporary with an alias of the element, or with nothing if there is none.
    pub(super) fn share_if_present(&mut self, place: &Place) -> Result<Reg> {
        let (dst, is_missing) = (self.compute(|dst| Instr::Clear { dst }), self.asm.label());
        self.jump_if_present(place, false, is_missing);
        let alias = self.share(place)?;
        self.move_into(dst, alias);
        self.asm.bind(is_missing);
        Ok(dst)
    }
}
