//! Minima and maxima that are written with a test: `if (x > t) t = x`, and its variations.
//!
//! One way out of the test stores the compared value, and the other leaves the total as it is. A worker takes the
//! first without testing, and logs the value with the test.

use super::trace::{Symbol, Term, Trace, WINDOW};
use super::{Deferral, Finder, Region, Site};
use crate::bytecode::{CompareOp, Guard, Instr, Reg, Role, Update};

/// `value op total[keys]`, at `at`.
struct Comparison {
    at: usize,
    op: CompareOp,
    value: Term,
    keys: Vec<Term>,
}

/// A test of whether the total has a value yet.
struct Guarding {
    guard: Guard,
    keys: Vec<Term>,
    /// Where it goes if the total has none, and otherwise.
    if_none: usize,
    otherwise: usize,
}

impl<'g> Finder<'g> {
    pub(super) fn compared(&self, entry: usize, total: Reg) -> Option<Site> {
        let mut trace = Trace::up_to(self, entry, total)?;
        let before = trace.followed.len();
        let first_test = self.follow(&mut trace, entry, None)?;
        // Reading an element creates it, so `in` counts only before that.
        let guarding =
            self.guarding(&trace, first_test).filter(|found| found.guard == Guard::Empty || first_test == entry);
        let test =
            guarding.as_ref().map_or(Some(first_test), |found| self.follow(&mut trace, found.otherwise, None))?;
        let comparison = self.comparison(&trace, test)?;
        let mut site = [true, false]
            .into_iter()
            .find_map(|when| self.keeping(&trace, before, &comparison, when, guarding.as_ref(), total))?;
        site.deferrals[0].0 = entry;
        site.region.as_mut()?.code.push(first_test);
        Some(site)
    }

    /// Follows pure code from `at` up to `stop`, or to the first other instruction, and gives that place.
    fn follow(&self, trace: &mut Trace, mut at: usize, stop: Option<usize>) -> Option<usize> {
        for _ in 0..WINDOW {
            at = self.graph.past_jumps(at);
            if Some(at) == stop || trace.step(at).is_none() {
                return Some(at);
            }
            self.effort.spend(1)?;
            at += 1;
        }
        None
    }

    fn guarding(&self, trace: &Trace, at: usize) -> Option<Guarding> {
        let is_empty = |reg| self.graph.program.constant_text(reg) == Some(b"");
        let (guard, keys) = if let Instr::JumpIn { array, key, .. } = *self.graph.instr(at) {
            (Guard::Missing, trace.element(at, array, key)?)
        } else if let Instr::JumpEqual { a, b, .. } = *self.graph.instr(at) {
            (Guard::Empty, trace.keys(if is_empty(a) { b } else { is_empty(b).then_some(a)? })?)
        } else {
            return None;
        };
        let has_none = guard == Guard::Empty;
        let [if_none, otherwise] =
            [has_none, !has_none].map(|truth| self.graph.past_jumps(self.graph.branch(at, truth)));
        Some(Guarding { guard, keys, if_none, otherwise })
    }

    fn comparison(&self, trace: &Trace, at: usize) -> Option<Comparison> {
        let instr = self.graph.instr(at);
        let (Instr::JumpLess { a, b, .. } | Instr::JumpAtMost { a, b, .. }) = *instr else { return None };
        let is_strict = matches!(instr, Instr::JumpLess { .. });
        let (op, value, keys) = match (trace.symbol(a), trace.symbol(b)) {
            (Symbol::Term(value), Symbol::Old(keys)) => {
                (if is_strict { CompareOp::Lt } else { CompareOp::Le }, value, keys)
            }
            (Symbol::Old(keys), Symbol::Term(value)) => {
                (if is_strict { CompareOp::Gt } else { CompareOp::Ge }, value, keys)
            }
            _ => return None,
        };
        Some(Comparison { at, op, value, keys })
    }

    /// What the instruction stores under `keys` in the total.
    fn stored(&self, trace: &Trace, at: usize, total: Reg, keys: &[Term]) -> Option<Symbol> {
        if let Instr::Set { array, key, src, .. } = *self.graph.instr(at) {
            return (trace.element(at, array, key)? == keys).then(|| trace.symbol(src));
        }
        trace.result(at).filter(|_| keys.is_empty() && trace.output(at) == Some(total))
    }

    /// The site, if the value is stored just where the comparison comes out as `when`. `tested` has followed `before`
    /// instructions on the way to the site, and the rest within it.
    fn keeping(
        &self,
        tested: &Trace,
        before: usize,
        comparison: &Comparison,
        when: bool,
        guarding: Option<&Guarding>,
        total: Reg,
    ) -> Option<Site> {
        let (graph, Comparison { op, value, keys, .. }) = (self.graph, comparison);
        let [arm, other] = [when, !when].map(|truth| graph.past_jumps(graph.branch(comparison.at, truth)));
        let (mut storing, mut leaving) = (tested.clone(), tested.clone());
        let store = self.follow(&mut storing, arm, None)?;
        (self.stored(&storing, store, total, keys)? == Symbol::Term(*value)).then_some(())?;
        let exit = graph.past_jumps(store + 1);
        let (last, mut resume) = (self.follow(&mut leaving, other, Some(exit))?, exit);
        let later_guarding =
            self.guarding(&leaving, last).filter(|found| found.guard == Guard::Empty && found.otherwise == exit);
        let guarding = guarding.or(later_guarding.as_ref().filter(|_| last != exit));
        let is_guard_last =
            later_guarding.as_ref().zip(guarding).is_some_and(|(later, used)| std::ptr::eq(later, used));
        if last != exit && !is_guard_last {
            let puts_back = self.stored(&leaving, last, total, keys) == Some(Symbol::Old(keys.clone()));
            if !(puts_back && graph.past_jumps(last + 1) == exit) {
                // Storing the value again does no harm, so a further alternative can run after the update.
                resume = Some(last).filter(|_| last == other && self.chooses_between(last, [arm, exit], total))?;
            }
        }
        guarding.is_none_or(|found| found.if_none == arm && found.keys == *keys).then_some(())?;

        // No way through may do more than the others, since the worker takes only one.
        storing.read_keys.iter().chain(&leaving.read_keys).all(|read| read == keys).then_some(())?;
        let (prefix, test) = tested.followed.split_at(before);
        let [in_arm, in_other] = [&storing, &leaving].map(|trace| &trace.followed[tested.followed.len()..]);
        let computes = |steps: &[(usize, Option<Term>)], term| steps.iter().any(|step| step.1 == Some(term));
        let is_within = |steps: &[(usize, Option<Term>)], others| {
            steps
                .iter()
                .filter_map(|step| step.1)
                .all(|term| term == *value || computes(prefix, term) || computes(others, term))
        };
        self.effort.spend(storing.followed.len() * (test.len() + in_arm.len() + in_other.len()) / 16)?;
        (is_within(in_arm, test) && is_within(in_other, test) && is_within(test, in_arm)).then_some(())?;
        let steps = || test.iter().chain(in_arm).chain(in_other).map(|&(at, _)| at);
        let is_dead = |reg| !self.liveness.is_live(exit, reg) && !self.liveness.is_live(resume, reg);
        steps().filter_map(|at| tested.output(at)).all(is_dead).then_some(())?;

        let update = Update::Keep { op: *op, when, guard: guarding.map_or(Guard::None, |found| found.guard) };
        let mut deferral = self.computing(store, test.iter().chain(in_arm).map(|&(at, _)| at));
        match *graph.instr(store) {
            Instr::Set { array, key, src, .. } => deferral.push(Deferral::Log { element: Some((array, key)), src }),
            _ => deferral.extend([Deferral::Same(store), Deferral::Log { element: None, src: total }]),
        }
        deferral.push(Deferral::Instr(Instr::Jump { to: crate::bytecode::Target::new(resume) }));
        let code = steps().chain([comparison.at, store]).chain((last != resume).then_some(last)).collect();
        let region = Some(Region { code, arm, store, resume });
        Some(Site { region, ..Site::new(total, update, keys.len(), vec![(comparison.at, deferral)]) })
    }

    /// Whether the instruction is a pure test of something else than the total, which goes to one of two places.
    fn chooses_between(&self, at: usize, places: [usize; 2], total: Reg) -> bool {
        let graph = self.graph;
        graph.effects(at).is_pure()
            && graph
                .registers(at)
                .iter()
                .all(|&(reg, role)| reg != total && matches!(role, Role::Scalar | Role::Viewed))
            && graph.instr(at).target().is_some()
            && graph.program.successors(at).all(|next| places.contains(&graph.past_jumps(next)))
    }

    /// Those of the steps that the operands of the store come from.
    fn computing(&self, store: usize, steps: impl DoubleEndedIterator<Item = usize>) -> Vec<Deferral> {
        let inputs = |at| self.graph.registers(at).into_iter().filter(|(_, role)| !role.assigns()).map(|(reg, _)| reg);
        let (mut needed, mut kept): (Vec<_>, _) = (inputs(store).collect(), Vec::new());
        for at in steps.rev() {
            if let Some((dst, _)) =
                self.graph.registers(at).into_iter().find(|(reg, role)| role.assigns() && needed.contains(reg))
            {
                needed.retain(|&reg| reg != dst);
                needed.extend(inputs(at));
                kept.push(Deferral::Same(at));
            }
        }
        kept.reverse();
        kept
    }
}
