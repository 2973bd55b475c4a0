//! Where `pos` is kept: in a register beside a plain variable, and otherwise in the cell that the scalar is moved into.

use crate::bytecode::perl::MatchSite;
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::generate::shapes::{assigned_target, bare};
use crate::front::perl::generate::{Access, Fact, Generator, Node, Place};
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, Sigil};

impl<'a> Generator<'a> {
    /// The subject of a match, and its position if that matters. The match may be one that `sets_position`.
    pub(super) fn match_subject(
        &mut self,
        target: Option<&'a Expr>,
        site: &MatchSite,
        sets_position: bool,
    ) -> Result<[Reg; 2]> {
        if sets_position {
            self.facts.learn(Fact::SetsPositions);
        }
        if site.is_global && self.facts.has(Fact::SetsPositions) || self.may_be_anchored(site) {
            return self.with_position(target, false);
        }
        let subject = self.subject(target)?;
        Ok([subject, if site.is_global { self.no_position() } else { self.asm.unset() }])
    }

    /// Whether the pattern may have a `\G` that is not simply the start.
    pub(super) fn may_be_anchored(&self, site: &MatchSite) -> bool {
        site.literal.as_ref().is_none_or(|literal| literal.has_anchor()) && self.facts.has(Fact::SetsPositions)
    }

    pub(super) fn position_arguments(&mut self, args: &'a [Expr]) -> Result<[Reg; 2]> {
        self.facts.learn(Fact::SetsPositions);
        match args {
            [] => self.with_position(None, true),
            [target] if self.is_single(target) && !matches!(bare(target).kind, ExprKind::Glob(_)) => {
                self.with_position(Some(target), true)
            }
            _ => Err(self.unsupported("`pos` of anything but a scalar")),
        }
    }

    fn no_position(&mut self) -> Reg {
        self.compute(|dst| Instr::Clear { dst })
    }

    /// Evaluates a scalar, and gives it and its position. Unless it `vivifies`, a missing element stays so.
    fn with_position(&mut self, target: Option<&'a Expr>, vivifies: bool) -> Result<[Reg; 2]> {
        let Some(target) = target.map(bare) else {
            let topic = self.topic()?;
            return Ok([self.load(&topic)?, self.position_at(&topic, None)?]);
        };
        let scalar = assigned_target(target);
        let access = match &scalar.kind {
            ExprKind::Variable(Sigil::Scalar, Base::Named(_)) if self.is_single(target) => {
                if !std::ptr::eq(scalar, target) {
                    self.effect(target)?;
                }
                Access::Read
            }
            ExprKind::Variable(Sigil::Scalar, _) | ExprKind::Element(..) | ExprKind::Entry(..)
                if self.is_single(target) =>
            {
                Access::Share
            }
            ExprKind::Text(_) | ExprKind::Number(_) => {
                return Ok([self.scalar(target)?, self.state_register(Node::of(target), "`pos`")]);
            }
            _ => return Ok([self.scalar(target)?, self.no_position()]),
        };
        let place = self.place_for(if access == Access::Read { scalar } else { target }, access)?;
        let subject = self.load(&place)?;
        if access == Access::Read {
            return Ok([subject, self.position_at(&place, Some(scalar))?]);
        }
        let (position, done) = (self.no_position(), self.asm.label());
        if !vivifies {
            self.emit(Instr::JumpDefined { src: subject, when: false, to: done });
        }
        let alias = self.position_at(&place, Some(scalar))?;
        self.move_into(position, alias);
        self.asm.bind(done);
        Ok([subject, position])
    }

    /// The position of a scalar that has been evaluated as `place`.
    pub(super) fn position_at(&mut self, place: &Place, scalar: Option<&'a Expr>) -> Result<Reg> {
        let is_variable = scalar.is_none_or(|scalar| matches!(assigned_target(scalar).kind, ExprKind::Variable(..)));
        match place {
            Place::Cell(_) => self.share(place),
            Place::Element { .. } | Place::Entry { .. } if !is_variable => self.share(place),
            _ => self.position_of(scalar)?.ok_or_else(|| self.unsupported("`pos` of a special variable")),
        }
    }
}
