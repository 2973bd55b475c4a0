//! Updates that compute a total's new value from its old one: `t += x`, `t[k] = t[k] x` and `t = max(t, x)`.
//!
//! One instruction may load the old value, one combines it with each operand, and one may store the result. A worker
//! drops the first, passes the operand on in the second, and logs it in the third. The code between them stays.

use super::trace::{Term, Trace, WINDOW};
use super::{Deferral, Finder, Operand, Site, perl};
use crate::bytecode::{ArithOp, Builtin, CompareOp, Effects, Guard, Instr, Reg, Role, Update, effects};

impl<'g> Finder<'g> {
    pub(super) fn rebuilt(&self, first: usize, total: Reg) -> Option<Site> {
        let (graph, mut trace) = (self.graph, Trace::up_to(self, first, total)?);
        let (mut deferrals, mut old, mut combine) = (Vec::new(), total, first);
        if trace.step(first).is_some() {
            old = trace.output(first)?;
            combine = self.next_use(&mut trace, first, old, total)?;
            deferrals.push((first, Vec::new()));
        }
        let (keys, mut earlier) = (trace.keys(old)?, Vec::new());
        loop {
            let dst = trace.output(combine)?;
            let (update, operand) = self.combination(&trace, combine, old, dst)?;
            (old == total || old == dst || self.liveness.is_last_use(combine, old)).then_some(())?;
            let site = |earlier, deferrals| Site { earlier, ..Site::new(total, update, keys.len(), deferrals) };
            let log = |element, src| self.log(combine, element, src);
            if dst == total {
                let (steps, src) = match operand {
                    Deferral::Instr(Instr::Copy { src, .. }) => (vec![], src),
                    joined => (vec![joined], total),
                };
                deferrals.push((combine, steps.into_iter().chain([log(None, src)]).collect()));
                return keys.is_empty().then(|| site(earlier, deferrals));
            }
            graph.program.is_local(dst).then(|| trace.forget(combine, dst))?;
            let next = self.next_use(&mut trace, combine, dst, total)?;
            if let Some(element) = self.store(&trace, next, dst, total, &keys) {
                self.liveness.is_last_use(next, dst).then_some(())?;
                deferrals.extend([(combine, vec![operand]), (next, vec![log(element, dst)])]);
                return Some(site(earlier, deferrals));
            }
            // The next instruction must go on with the arithmetic, in the same language.
            let (Update::Arith(_), Deferral::Instr(Instr::Copy { src, .. })) = (update, operand) else { return None };
            (graph.instr(next).operator().is_some() && graph.instr(combine).operator().is_some()
                || perl::operator(graph.instr(next)).is_some() && perl::operator(graph.instr(combine)).is_some())
            .then_some(())?;
            earlier.push(update);
            deferrals.push((combine, vec![Deferral::Keep(src)]));
            (old, combine) = (dst, next);
        }
    }

    fn log(&self, combine: usize, element: Option<(Reg, Reg)>, src: Reg) -> Deferral {
        match perl::operator(self.graph.instr(combine)) {
            Some(_) => {
                Deferral::LogConverted { element, operand: Operand::Addend { src: Some(src), is_negated: false } }
            }
            None => Deferral::Log { element, src },
        }
    }

    /// The instruction after `from` that next uses `held` or the total, if every path gets there and changes neither.
    fn next_use(&self, trace: &mut Trace, from: usize, held: Reg, total: Reg) -> Option<usize> {
        const UNKNOWN: Effects =
            effects![SETS_RECORD, SETS_RSTART, SETS_SPECIALS, CALLS, ORDERS].union(Effects::SEQUENTIAL);
        let (graph, mut written) = (self.graph, Vec::new());
        for at in (from + 1..graph.code.end).take(WINDOW) {
            let (registers, effects) = (graph.registers(at), graph.effects(at));
            self.effort.spend(1 + written.len())?;
            // Where paths part or meet, the latest instruction to write a register may not have run last.
            if graph.jumps_to(at).next().is_some() || graph.instr(at - 1).target().is_some() {
                written.iter().for_each(|&reg| trace.forget(at, reg));
            }
            if registers.iter().any(|&(reg, role)| reg == held && role != Role::Probed)
                || self.globals(at).any(|(reg, _)| reg == total)
            {
                return graph.is_closed(from, at).then_some(at);
            }
            (!effects.intersects(UNKNOWN) || matches!(graph.instr(at), Instr::Expect { .. })).then_some(())?;
            if effects.contains(Effects::SETS_GROUPS) {
                trace.forget_groups(at);
            }
            let is_followed = trace.step(at).is_some();
            for (reg, role) in registers.into_iter().filter(|(_, role)| role.assigns() || role.changes_array()) {
                let is_own = graph.program.is_local(reg) && !graph.params().contains(&reg) && !graph.root(at, reg).1;
                (is_own || role.assigns()).then(|| written.push(reg))?;
                if !graph.program.is_local(reg) {
                    // Any parameter may link to it.
                    self.effort.spend(graph.params().len())?;
                    graph.params().iter().for_each(|&param| trace.forget(at, param));
                }
                if !is_followed {
                    trace.forget(at, reg);
                }
            }
        }
        None
    }

    /// The update that the instruction makes of the value in `old`, and a step that puts its operand in `dst`.
    fn combination(&self, trace: &Trace, at: usize, old: Reg, dst: Reg) -> Option<(Update, Deferral)> {
        let instr = self.graph.instr(at);
        let inputs = self.graph.registers(at).into_iter().filter(|(_, role)| !role.assigns());
        let mut operands: Vec<_> = inputs.map(|(reg, _)| reg).collect();
        let position = operands.iter().position(|&reg| reg == old)?;
        operands.remove(position);
        (!operands.is_empty() && operands.iter().all(|&reg| reg != old && trace.term(reg).is_some())).then_some(())?;
        if matches!(instr, Instr::Concat { .. }) {
            return (position == 0).then_some((Update::Append, Deferral::Concat { dst, parts: operands }));
        }
        let [src] = operands[..] else { return None };
        let update = match instr.operator().or(perl::operator(instr)) {
            Some(op) => (position == 0 || op == ArithOp::Add).then_some(Update::Arith(op))?,
            None => {
                let builtin = self.graph.program.builtin_call(instr)?.builtin;
                [Builtin::Max, Builtin::Min].contains(&builtin).then_some(())?;
                // Of two that tie or have no order, the first argument wins.
                let op = if (builtin == Builtin::Max) == (position == 0) { CompareOp::Gt } else { CompareOp::Lt };
                Update::Keep { op, when: position == 0, guard: Guard::None }
            }
        };
        Some((update, Deferral::Instr(Instr::Copy { dst, src })))
    }

    /// The array and the key, if any, where the instruction stores `new` under `keys` in the total.
    fn store(&self, trace: &Trace, at: usize, new: Reg, total: Reg, keys: &[Term]) -> Option<Option<(Reg, Reg)>> {
        if let Instr::Set { array, key, src, .. } | Instr::SetEntry { hash: array, key, src } = *self.graph.instr(at) {
            return (src == new && key != new && trace.element(at, array, key)? == keys).then_some(Some((array, key)));
        }
        let is_copy = matches!(*self.graph.instr(at), Instr::Copy { dst, src } if (dst, src) == (total, new));
        (is_copy && keys.is_empty()).then_some(None)
    }
}
