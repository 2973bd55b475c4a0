//! Where `pos` is kept: in a register beside a plain variable, and otherwise in the cell that the scalar is moved into.

use crate::bytecode::perl::MatchSite;
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::generate::shapes::{assigned_target, bare};
use crate::front::perl::generate::{Access, Fact, Generator, Node, Place};
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, Sigil};

/// What an operator does with a position.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Ignores,
    /// It starts there, and at most clears it.
    Follows,
    Moves,
    /// `pos` itself, which makes an element that is missing.
    Names,
}

impl<'a> Generator<'a> {
    /// What a search does that goes by the position only if its pattern has `\G`.
    pub(super) fn use_by_anchor(&self, site: &mut MatchSite) -> Use {
        let has_positions = self.facts.has(Fact::SetsPositions);
        let may_have_anchor = match &site.literal {
            Some(literal) => literal.has_anchor(),
            None => self.facts.has(Fact::SpellsAnchor),
        };
        site.lacks_position = has_positions && !may_have_anchor;
        if has_positions && may_have_anchor { Use::Follows } else { Use::Ignores }
    }

    /// Notes a text that may become part of a pattern.
    pub(in crate::front::perl::generate) fn note_pattern_text(&mut self, text: &[u8]) {
        if memchr::memmem::find(text, br"\G").is_some() {
            self.facts.learn(Fact::SpellsAnchor);
        }
    }

    pub(super) fn position_arguments(&mut self, args: &'a [Expr]) -> Result<[Reg; 2]> {
        match args {
            [] => self.with_position(None, Use::Names),
            [target] if self.is_single(target) && !matches!(bare(target).kind, ExprKind::Glob(_)) => {
                self.with_position(Some(target), Use::Names)
            }
            _ => Err(self.unsupported("`pos` of anything but a scalar")),
        }
    }

    fn no_position(&mut self) -> Reg {
        self.compute(|dst| Instr::Clear { dst })
    }

    /// Evaluates a scalar, and gives it and its position.
    pub(super) fn with_position(&mut self, target: Option<&'a Expr>, using: Use) -> Result<[Reg; 2]> {
        match using {
            Use::Ignores => return Ok([self.subject(target)?, self.asm.unset()]),
            Use::Follows if !self.facts.has(Fact::SetsPositions) => {
                return Ok([self.subject(target)?, self.no_position()]);
            }
            Use::Follows => {}
            Use::Moves | Use::Names => self.facts.learn(Fact::SetsPositions),
        }
        let Some(target) = target.map(bare) else {
            let topic = self.topic()?;
            return Ok([self.load(&topic)?, self.position_at(&topic, None, using)?]);
        };
        let (scalar, is_single) = (assigned_target(target), self.is_single(target));
        match &scalar.kind {
            ExprKind::Variable(Sigil::Scalar, Base::Named(_)) if is_single => {
                if !std::ptr::eq(scalar, target) {
                    self.effect(target)?;
                }
                let place = self.place_for(scalar, Access::Read)?;
                Ok([self.load(&place)?, self.position_at(&place, Some(scalar), using)?])
            }
            ExprKind::Variable(Sigil::Scalar, _) | ExprKind::Element(..) | ExprKind::Entry(..)
                if is_single && self.needs_cell(using) =>
            {
                let place = self.place_for(target, Access::Share)?;
                let (subject, position, done) = (self.load(&place)?, self.no_position(), self.asm.label());
                if using != Use::Names {
                    self.emit(Instr::JumpDefined { src: subject, when: false, to: done });
                }
                let alias = self.position_at(&place, Some(scalar), using)?;
                self.move_into(position, alias);
                self.asm.bind(done);
                Ok([subject, position])
            }
            _ if using != Use::Follows && self.is_constant(scalar) => {
                Ok([self.scalar(target)?, self.state_register(Node::of(target), "`pos`")])
            }
            // These are the scalars themselves, whose positions would be lost.
            ExprKind::Conditional { .. } | ExprKind::Logical(..) if using == Use::Moves => {
                Err(self.unsupported("`/g` in scalar context on this kind of expression"))
            }
            _ => Ok([self.scalar(target)?, self.no_position()]),
        }
    }

    /// Whether the position in a cell matters.
    fn needs_cell(&mut self, using: Use) -> bool {
        if using != Use::Follows {
            self.facts.learn(Fact::SetsPositionsInCells);
        }
        self.facts.has(Fact::SetsPositionsInCells)
    }

    /// The position of a scalar that has been evaluated as `place`.
    pub(super) fn position_at(&mut self, place: &Place, scalar: Option<&'a Expr>, using: Use) -> Result<Reg> {
        let is_variable = scalar.is_none_or(|scalar| matches!(assigned_target(scalar).kind, ExprKind::Variable(..)));
        let position = match place {
            Place::Element { .. } if is_variable => self.position_of(scalar)?,
            Place::Register(_) | Place::Record => self.position_of(scalar)?,
            Place::Cell(_) | Place::Element { .. } | Place::Entry { .. } if self.needs_cell(using) => {
                Some(self.share(place)?)
            }
            _ => None,
        };
        match position {
            None if using == Use::Follows => Ok(self.no_position()),
            position => position.ok_or_else(|| self.unsupported("`pos` of a special variable")),
        }
    }
}
