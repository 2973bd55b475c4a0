//! Assignments to lists, arrays and hashes.

use super::aggregates::member;
use super::shapes::{assigned_target, bare, flattened, is_list_target};
use super::{Access, Context, Fact, Generator, Items, Node, Outcome, Place};
use crate::bytecode::perl::{CoreFunction, Operator};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Declarator, Expr, ExprKind, Sigil};

/// A part of the left side of an assignment.
pub enum Target {
    Scalar(Place),
    /// `undef`
    Skipped,
    Whole(Sigil, Reg),
    /// A slice whose length is known only during the run.
    Slice(Sigil, Reg, Items),
}

fn is_undef(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Builtin { name, args } if name == "undef" && args.is_empty())
}

/// How many scalars the left side has, if it has nothing else.
fn scalar_count(target: &Expr) -> Option<usize> {
    let count = |item: &Expr| match &item.kind {
        ExprKind::Declare(_, inner) | ExprKind::Local(inner) => scalar_count(inner),
        _ => (!is_list_target(item)).then_some(1),
    };
    flattened(std::slice::from_ref(target)).into_iter().map(count).sum()
}

impl<'a> Generator<'a> {
    /// Evaluates the places, and carries out their declarations. Unless they `are_read`, they are assigned at once.
    pub(super) fn targets(&mut self, exprs: &'a [Expr], are_read: bool) -> Result<Vec<Target>> {
        let mut targets = Vec::new();
        for expr in flattened(exprs) {
            self.add_targets(expr, are_read, &mut targets).map_err(|error| error.at(expr.span))?;
        }
        Ok(targets)
    }

    fn add_targets(&mut self, expr: &'a Expr, are_read: bool, targets: &mut Vec<Target>) -> Result<()> {
        match &expr.kind {
            _ if is_undef(expr) => targets.push(Target::Skipped),
            ExprKind::Declare(declarator, inner) => {
                for item in flattened(std::slice::from_ref(inner)) {
                    targets.push(self.declared_target(*declarator, item, are_read)?);
                }
            }
            ExprKind::Local(inner) => {
                for item in flattened(std::slice::from_ref(inner)) {
                    if is_undef(item) { targets.push(Target::Skipped) } else { self.localize(item, are_read, targets)? }
                }
            }
            ExprKind::Variable(sigil @ (Sigil::Array | Sigil::Hash), base) => {
                let access = if are_read { Access::Change } else { Access::Resize };
                targets.push(Target::Whole(*sigil, self.aggregate(*sigil, base, access)?));
            }
            ExprKind::Slice(kind, base, keys) if !kind.gives_keys() => {
                let (keys, sigil) = (self.subscripts(keys)?, kind.sigil());
                let container = self.aggregate(sigil, base, Access::Change)?;
                if !keys.is_fixed {
                    let regs = vec![self.one_list(keys)];
                    targets.push(Target::Slice(sigil, container, Items { regs, is_fixed: false }));
                    return Ok(());
                }
                targets
                    .extend(keys.regs.iter().map(|&key| Target::Scalar(member(sigil, container, self.settled(key)))));
            }
            ExprKind::Assign { .. } if !self.is_single(expr) => {
                self.effect(expr)?;
                for item in flattened(std::slice::from_ref(assigned_target(expr))) {
                    self.add_targets(assigned_target(item), are_read, targets)?;
                }
            }
            ExprKind::Conditional { .. } if !self.is_single(expr) => {
                return Err(self.unsupported("assignment to a choice of lists"));
            }
            _ => targets.push(Target::Scalar(match self.place(expr)? {
                Place::Element { array, index } => Place::Element { array, index: self.settled(index) },
                Place::Entry { hash, key } => Place::Entry { hash, key: self.settled(key) },
                place => place,
            })),
        }
        Ok(())
    }

    fn declared_target(&mut self, declarator: Declarator, item: &'a Expr, is_read: bool) -> Result<Target> {
        match &item.kind {
            _ if is_undef(item) => Ok(Target::Skipped),
            ExprKind::Variable(sigil @ (Sigil::Array | Sigil::Hash), base) => {
                let variable = self.declare(declarator, item)?;
                self.renew(variable);
                let is_our = declarator == Declarator::Our;
                Ok(Target::Whole(
                    *sigil,
                    if is_our { self.aggregate(*sigil, base, Access::Resize)? } else { variable.reg },
                ))
            }
            _ => self.declare_scalar(declarator, item, is_read).map(Target::Scalar),
        }
    }

    pub(super) fn assign_list(&mut self, target: &'a Expr, value: &'a Expr, cx: Context) -> Result<Outcome> {
        if let ExprKind::Declare(Declarator::State, inner) = &target.kind {
            if matches!(inner.kind, ExprKind::List(_)) {
                return Err(self.error("a list of `state` variables cannot be given values"));
            }
            let later = self.asm.label();
            self.once_for_state(Node::of(target), later);
            self.assign_list_now(target, value, Context::Void)?;
            self.asm.bind(later);
            return self.value(inner, cx);
        }
        self.assign_list_now(target, value, cx)
    }

    fn assign_list_now(&mut self, target: &'a Expr, value: &'a Expr, cx: Context) -> Result<Outcome> {
        let mut values = Items::default();
        self.note_first_items(value, scalar_count(target).filter(|_| cx == Context::Void));
        match (&bare(value).kind, scalar_count(target)) {
            (ExprKind::Builtin { name, args }, Some(count)) if name == "split" => {
                values.push(self.split_into(args, count).map_err(|error| error.at(value.span))?);
            }
            _ => values = self.list(std::slice::from_ref(value))?,
        }
        let is_one_aggregate = matches!(&target.kind, ExprKind::Variable(..) | ExprKind::Declare(..))
            && matches!(assigned_target(target).kind, ExprKind::Variable(..));
        if !is_one_aggregate {
            values.regs = values.regs.iter().map(|&reg| self.settled(reg)).collect();
        }
        let mut count = self.asm.number(values.regs.len() as f64);
        if cx == Context::Scalar && !values.is_fixed {
            values.regs = vec![self.one_list(values.clone())];
            count = self.size(values.regs[0]);
        }
        let targets = self.targets(std::slice::from_ref(target), false)?;
        self.distribute(&targets, values)?;
        if cx == Context::List { self.read_targets(&targets, cx) } else { Ok(Outcome::Scalar(count)) }
    }

    /// Assigns values that no target is among.
    pub(super) fn distribute(&mut self, targets: &[Target], values: Items) -> Result<()> {
        if targets.iter().any(|target| matches!(target, Target::Scalar(Place::Record))) {
            self.facts.learn(Fact::TopicIsVariable);
        }
        if targets.iter().any(|target| matches!(target, Target::Slice(..))) {
            return self.distribute_by_index(targets, values);
        }
        let scalars = targets.iter().take_while(|target| !matches!(target, Target::Whole(..))).count();
        let (firsts, mut rest) = if values.is_fixed || scalars == 0 {
            let (firsts, rest) = values.regs.split_at(scalars.min(values.regs.len()));
            (firsts.to_vec(), rest.to_vec())
        } else {
            self.spread(&targets[..scalars], values, scalars < targets.len())
        };
        for (index, target) in targets.iter().enumerate() {
            match target {
                Target::Scalar(place) => self.store(place, firsts.get(index).copied().unwrap_or(self.asm.unset()))?,
                Target::Whole(sigil, reg) => self.fill(*sigil, *reg, &std::mem::take(&mut rest)),
                Target::Skipped | Target::Slice(..) => {}
            }
        }
        Ok(())
    }

    /// Gives a register with the value for each scalar, and those with the rest if they are `needed`.
    fn spread(&mut self, scalars: &[Target], values: Items, is_rest_needed: bool) -> (Vec<Reg>, Vec<Reg>) {
        let src = match values.regs[..] {
            [only] if !is_rest_needed => only,
            _ => self.one_list(values),
        };
        let register = |target: &Target| match target {
            Target::Scalar(Place::Register(reg)) => *reg,
            _ => self.temp(),
        };
        let firsts: Vec<_> = scalars.iter().map(register).collect();
        let (dsts, count) = (self.asm.list(&firsts[..]), self.asm.number(firsts.len() as f64));
        self.emit(Instr::Spread { dsts, src });
        (firsts, is_rest_needed.then(|| self.apply(CoreFunction::Tail, &[src, count])).into_iter().collect())
    }

    fn distribute_by_index(&mut self, targets: &[Target], values: Items) -> Result<()> {
        let (array, zero) = (self.one_list(values), self.asm.number(0.0));
        let index = self.copy(zero);
        let take = |this: &mut Self, place: Option<&Place>| {
            let src = this.compute(|dst| Instr::Element { dst, array, index });
            this.emit(Instr::OperateOn { op: Operator::Increment, target: index, src: zero });
            place.map_or(Ok(()), |place| this.store(place, src))
        };
        for target in targets {
            match target {
                Target::Scalar(place) => take(self, Some(place))?,
                Target::Skipped => take(self, None)?,
                Target::Slice(sigil, container, keys) => {
                    self.each_of(keys, |this, key| take(this, Some(&member(*sigil, *container, key))))?;
                }
                Target::Whole(sigil, reg) => {
                    let rest = self.apply(CoreFunction::Tail, &[array, index]);
                    self.fill(*sigil, *reg, &[rest]);
                    self.emit(Instr::Size { dst: index, src: array });
                }
            }
        }
        Ok(())
    }

    /// Replaces the contents of an array or hash.
    pub(super) fn fill(&mut self, sigil: Sigil, array: Reg, parts: &[Reg]) {
        let parts = self.asm.list(parts);
        self.emit(if sigil == Sigil::Hash {
            Instr::FillHash { hash: array, parts }
        } else {
            Instr::Fill { array, parts }
        });
    }

    pub(super) fn read_targets(&mut self, targets: &[Target], cx: Context) -> Result<Outcome> {
        let mut items = Items::default();
        for target in targets.iter().filter(|_| cx != Context::Void) {
            match *target {
                Target::Scalar(ref place) => items.regs.push(self.load(place)?),
                Target::Skipped => items.regs.push(self.asm.unset()),
                Target::Whole(_, reg) if cx == Context::Scalar => items.regs.push(self.size(reg)),
                Target::Whole(Sigil::Hash, hash) => items.push(Outcome::List(self.apply(CoreFunction::Pairs, &[hash]))),
                Target::Whole(_, array) => items.push(Outcome::List(self.compute(|dst| Instr::ListOf { dst, array }))),
                Target::Slice(sigil, container, ref keys) => {
                    items.extend(
                        self.map_items(keys, |this, key| Ok(vec![this.load(&member(sigil, container, key))?]))?,
                    );
                }
            }
        }
        Ok(self.outcome_of(items, cx))
    }

    /// Compiles `visit` for every scalar of a list that can be changed. Of a hash, those are the values.
    pub(super) fn each_place(
        &mut self,
        exprs: &'a [Expr],
        mut visit: impl FnMut(&mut Self, &Place) -> Result<()>,
    ) -> Result<()> {
        for target in self.targets(exprs, true)? {
            match target {
                Target::Scalar(place) => visit(self, &place)?,
                Target::Skipped => {}
                Target::Whole(Sigil::Hash, hash) => {
                    let keys = Items { regs: vec![self.apply(CoreFunction::Keys, &[hash])], is_fixed: false };
                    self.each_of(&keys, |this, key| visit(this, &Place::Entry { hash, key }))?;
                }
                Target::Whole(_, array) => {
                    let item = self.temp();
                    self.over_array(array, (item, false), |this, index, _| {
                        visit(this, &Place::Element { array, index })
                    })?;
                }
                Target::Slice(sigil, container, keys) => {
                    self.each_of(&keys, |this, key| visit(this, &member(sigil, container, key)))?;
                }
            }
        }
        Ok(())
    }
}
