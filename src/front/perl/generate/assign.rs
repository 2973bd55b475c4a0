//! Assignments to scalars, and declarations.

use super::marks::reckoning_of;
use super::shapes::{bare, is_list_target, is_number, is_text};
use super::variables::{Found, Home, spelled};
use super::{Access, Context, Fact, Generator, Identity, Node, Outcome, Place};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{AssignOp, Base, BinaryOp, BitOperands, Declarator, Expr, ExprKind, Sigil};

impl<'a> Generator<'a> {
    pub(super) fn assignment(
        &mut self,
        target: &'a Expr,
        op: AssignOp,
        value: &'a Expr,
        cx: Context,
    ) -> Result<Outcome> {
        if op == AssignOp::Plain && is_list_target(target) {
            return self.assign_list(target, value, cx);
        }
        if let (ExprKind::Variable(Sigil::Array, base), AssignOp::Binary(BinaryOp::Repeat)) = (&bare(target).kind, op) {
            let (list, array) = (self.repeat_list(target, value)?, self.array(base, Access::Resize)?);
            self.fill(Sigil::Array, array, &[list]);
            return self.value(target, cx);
        }
        if let (ExprKind::Builtin { name, .. }, AssignOp::Plain) = (&bare(target).kind, op)
            && name == "substr"
        {
            // The new part may be of another length, so it cannot be read back.
            let src = self.scalar(value)?;
            let (src, place) = (if cx == Context::Void { src } else { self.copy(src) }, self.place(target)?);
            return self.store(&place, src).map(|()| Outcome::Scalar(src));
        }
        let place = self.assign_scalar(target, op, value)?;
        Ok(Outcome::Scalar(if cx == Context::Void { self.asm.unset() } else { self.load(&place)? }))
    }

    /// Gives the place that has been assigned.
    pub(super) fn assign_scalar(&mut self, target: &'a Expr, op: AssignOp, value: &'a Expr) -> Result<Place> {
        match op {
            AssignOp::Plain => {
                self.note_assigned(target, value);
                self.assign_plainly(target, value)
            }
            AssignOp::Binary(op) if let Some(reckoning) = reckoning_of(op).filter(|_| self.needs_marks([value; 2])) => {
                self.marked_update(target, (op, reckoning), value)
            }
            AssignOp::Binary(op) => {
                let (place, src) = self.target_then_value(target, value)?;
                // Only a bit operator needs the old value for its check.
                let old = if let BinaryOp::Bits(..) = op
                    && !is_number(value)
                {
                    self.load(&place)?
                } else {
                    src
                };
                self.check_operands(op, [target, value], [old, src]);
                let src = if let BinaryOp::Bits(_, BitOperands::Numbers) = op { self.compared(src) } else { src };
                let op = self.operator(op)?;
                self.update(&place, op, src).map(|()| place)
            }
            AssignOp::Logical(op) => {
                let (place, done) = (self.place(target)?, self.asm.label());
                let old = self.load_made(&place)?;
                self.jump_if_decisive(op, old, true, done);
                let src = self.scalar(value)?;
                self.note_stored(&place, value);
                self.store_last(&place, src)?;
                self.asm.bind(done);
                Ok(place)
            }
        }
    }

    /// An element on the left of `+=` exists by the time that the right side is evaluated.
    fn target_then_value(&mut self, target: &'a Expr, value: &'a Expr) -> Result<(Place, Reg)> {
        let (mut place, owner) = (self.place(target)?, self.owner_of(target));
        let is_element = matches!((&place, &bare(target).kind), (Place::Element { .. }, ExprKind::Element(..)));
        let watch = self.watch(owner);
        // It stays the same element, though the right side may shift or pop its array.
        if is_element && self.facts.has(Fact::IsChangedMeanwhile(Node::of(target))) {
            place = Place::Cell(self.share(&place)?);
        }
        if self.facts.has(Fact::SeesOwnTarget(Node::of(target))) {
            self.load_made(&place)?;
        }
        let surveys = |this: &Self| owner.and_then(|owner| this.names.surveys.get(&owner).copied());
        let (before, src) = (surveys(self), self.scalar(value)?);
        if matches!(place, Place::Element { .. } | Place::Entry { .. }) && surveys(self) != before {
            self.facts.learn(Fact::SeesOwnTarget(Node::of(target)));
        }
        if is_element && self.may_have_changed(&watch) {
            self.facts.learn(Fact::IsChangedMeanwhile(Node::of(target)));
        }
        Ok((place, src))
    }

    fn assign_plainly(&mut self, target: &'a Expr, value: &'a Expr) -> Result<Place> {
        if let ExprKind::Declare(declarator @ (Declarator::My | Declarator::State), inner) = &target.kind {
            let later = self.asm.label();
            if *declarator == Declarator::State {
                self.once_for_state(Node::of(target), later);
            }
            let (src, variable) = (self.scalar(value)?, self.declare(*declarator, inner)?);
            self.initialise(variable, src)?;
            self.asm.bind(later);
            return Ok(self.place_of(Found::Variable(variable)));
        }
        let mut src = self.scalar(value)?;
        let place = if let ExprKind::Local(_) = target.kind {
            src = self.settled(src);
            self.declared_place(target, false)?
        } else {
            self.place(target)?
        };
        self.note_stored(&place, value);
        self.store_last(&place, src).map(|()| place)
    }

    /// The record can hold only a string.
    fn note_stored(&mut self, place: &Place, value: &Expr) {
        if matches!(place, Place::Record) && !is_text(value) {
            self.facts.learn(Fact::TopicIsVariable);
        }
    }

    /// Carries out the declaration or `local` of one scalar. Unless it `is_read`, it is assigned at once.
    pub(super) fn declared_place(&mut self, expr: &'a Expr, is_read: bool) -> Result<Place> {
        match &expr.kind {
            ExprKind::Declare(declarator, inner) => self.declare_scalar(*declarator, inner, is_read),
            ExprKind::Local(inner) => self.localize_scalar(inner, is_read),
            _ => self.place(expr),
        }
    }

    pub(super) fn declare_scalar(&mut self, declarator: Declarator, expr: &'a Expr, is_read: bool) -> Result<Place> {
        let variable = self.declare(declarator, expr)?;
        if declarator == Declarator::Our {
            return self.place(expr);
        }
        let place = self.place_of(Found::Variable(variable));
        if is_read || !matches!(place, Place::Register(_)) {
            self.renew(variable);
        }
        Ok(place)
    }

    /// `my`, `our`, `state` or `local` without an assignment.
    pub(super) fn declaration(&mut self, expr: &'a Expr, cx: Context) -> Result<Outcome> {
        let targets = self.targets(std::slice::from_ref(expr), true)?;
        self.read_targets(&targets, cx)
    }

    /// Declares and empties the variables of a `my` that the run may pass over.
    pub(super) fn declare_early(&mut self, expr: &'a Expr, found: &mut Vec<Identity>) -> Result<()> {
        match &expr.kind {
            ExprKind::Declare(Declarator::My, inner) => {
                for item in super::shapes::flattened(std::slice::from_ref(inner)) {
                    found.extend(self.declare_optional(item)?);
                }
                Ok(())
            }
            ExprKind::Assign { target, .. } => self.declare_early(target, found),
            ExprKind::List(items) | ExprKind::Logical(_, items) => {
                items.iter().try_for_each(|item| self.declare_early(item, found))
            }
            _ => Ok(()),
        }
    }

    /// Perl empties such a variable at the end of its scope, and only if the `my` was reached. That shows if other
    /// code changes the variable, which then gets a register that lasts. Gives one that is not yet known to need that.
    fn declare_optional(&mut self, item: &'a Expr) -> Result<Option<Identity>> {
        let ExprKind::Variable(sigil, base @ Base::Named(name)) = &item.kind else { return Ok(None) };
        let node = Node::of(base);
        if !self.facts.has(Fact::KeepsValue(Identity::Lexical(node))) {
            let variable = self.declare(Declarator::My, item)?;
            let is_renewed = variable.home != Home::Global;
            if is_renewed {
                self.emit(Instr::Clear { dst: variable.reg });
            }
            return Ok(is_renewed.then_some(variable.identity));
        }
        let known = self.names.lexicals.get(&node).map(|variable| variable.reg);
        let dst = known.unwrap_or_else(|| self.unique_global(&format!("my {}", spelled(*sigil, name))));
        self.declare_in(dst, node, *sigil, name);
        let (was_reached, zero, done) =
            (self.state_register(node, "a `my` that depends on a condition"), self.asm.number(0.0), self.asm.label());
        self.emit(Instr::JumpTrue { src: was_reached, when: false, to: done });
        self.emit(Instr::Clear { dst });
        self.emit(Instr::Copy { dst: was_reached, src: zero });
        self.asm.bind(done);
        self.names.reached.insert(node, was_reached);
        self.frame.lasting_variable = Some(item.span);
        Ok(None)
    }
}
