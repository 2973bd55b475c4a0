//! Jumps, and what is known where paths meet.
//!
//! What a loop keeps in the processor is chosen beforehand from the profile, and each way in conforms to that. So no
//! code is translated twice.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use cranelift_codegen::ir::{Block, Value};
use foldhash::HashMap;

use super::state::{Held, Number, Slot, State};
use super::{Lowering, is_inline};
use crate::bytecode::Reg;
use crate::jit::kinds::Form;

/// More would only be spilled.
const MOST_CARRIED: usize = 12;
/// What runs in fewer of a loop's rounds than one in so many does not shape it.
const RARITY: u64 = 8;

/// How an instruction's code ends.
pub enum Ending {
    Next,
    /// It jumps if the condition is as the flag says.
    Test(Value, bool),
    Jump,
    /// It has ended its block.
    Done,
}

#[derive(Default)]
pub struct Flow {
    /// The blocks that wait to go on to each instruction.
    arrivals: HashMap<usize, Vec<(Block, State)>>,
    /// The first block of each loop, and what holds there. The numbers are the block's parameters.
    loops: HashMap<usize, (Block, State)>,
    /// The registers that any loop carries.
    carried: BTreeSet<Reg>,
}

impl Lowering<'_, '_> {
    pub(super) fn end(&mut self, ending: Ending) {
        let at = self.attempt.at;
        let target = self.facts.graph.instr(at).target().map_or(at + 1, |to| to.index());
        match ending {
            Ending::Next => self.go_to(at + 1),
            Ending::Jump => self.go_to(target),
            Ending::Test(condition, when) => {
                let (sides, state) = ([(); 2].map(|()| self.code.next_block()), self.state.clone());
                self.code.branch(condition, sides[0], sides[1]);
                for (side, to) in sides.into_iter().zip(if when { [target, at + 1] } else { [at + 1, target] }) {
                    self.code.switch_to(side);
                    self.state = state.clone();
                    self.go_to(to);
                }
            }
            Ending::Done => {}
        }
    }

    /// Lets go of the values that nothing reads from `at` on.
    pub(super) fn drop_dead(&mut self, at: usize) {
        self.state.record_alias.take_if(|alias| !self.facts.is_live(at, *alias));
        for (_, held) in self.state.held.iter_mut().filter(|(reg, _)| !self.facts.is_live(at, **reg)) {
            (held.number, held.is_pending) = (None, false);
        }
    }

    pub(super) fn go_to(&mut self, at: usize) {
        self.drop_dead(at);
        if !self.region.contains(at) {
            self.resume_at(at, false);
        } else if let Some((block, wanted)) = self.flow.loops.get(&at).cloned() {
            self.enter_loop(at, block, &wanted);
        } else {
            self.flow.arrivals.entry(at).or_default().push((self.code.block(), std::mem::take(&mut self.state)));
        }
    }

    /// Starts the code of an instruction, unless nothing leads there.
    pub(super) fn arrive_at(&mut self, at: usize) -> bool {
        let (block, state) = match (self.flow.loops.get(&at), self.flow.arrivals.remove(&at)) {
            (Some(start), _) => start.clone(),
            (None, Some(mut arrivals)) if arrivals.len() == 1 => arrivals.remove(0),
            (None, Some(arrivals)) => self.merge(arrivals),
            (None, None) => return false,
        };
        self.code.switch_to(block);
        self.state = state;
        self.bound_globals();
        true
    }

    /// Otherwise a long stretch that uses many globals would take quadratic time to compile.
    fn bound_globals(&mut self) {
        let is_passing = |reg: &Reg| !self.program.is_local(*reg) && !self.flow.carried.contains(reg);
        let passing: Vec<_> = self.state.held.keys().copied().filter(is_passing).collect();
        if passing.len() > MOST_CARRIED {
            self.store_pending(|reg| passing.contains(&reg));
            passing.into_iter().for_each(|reg| self.state.forget(reg));
        }
    }

    fn merge(&mut self, arrivals: Vec<(Block, State)>) -> (Block, State) {
        let (block, mut merged, mut params) = (self.code.new_block(), State::default(), Vec::new());
        for (&reg, first) in &arrivals[0].1.held {
            let numbers: Option<Vec<_>> = arrivals.iter().map(|(_, state)| state.get(reg).number).collect();
            let number = numbers.and_then(|numbers| {
                if numbers.iter().all(|&number| Some(number) == first.number) {
                    return first.number;
                }
                (self.program.is_local(reg) || self.flow.carried.contains(&reg)).then_some(())?;
                let is_whole = numbers.iter().all(|number| number.form == Form::Integer);
                let form = if is_whole { Form::Integer } else { Form::Double };
                params.push((reg, form));
                Some(Number { form, value: self.code.add_param(block, form.machine_type()) })
            });
            merged.set(reg, Held { slot: Slot::Number, number, is_pending: false });
        }
        for (from, state) in arrivals {
            self.code.switch_to(from);
            self.state = state;
            self.own_record();
            self.store_pending(|reg| merged.get(reg).number.is_none());
            let args: Vec<_> = params.iter().map(|&(reg, form)| self.number_as(reg, form).value).collect();
            self.code.jump(block, &args);
            for (&reg, held) in &mut merged.held {
                let Held { slot, is_pending, .. } = self.state.get(reg);
                (held.slot, held.is_pending) = (held.slot.max(slot), held.is_pending || is_pending);
            }
        }
        (block, merged)
    }

    pub(super) fn open_loops(&mut self) {
        for &start in self.region.order.iter().filter(|at| self.region.loops.contains_key(at)) {
            let block = self.code.new_block();
            let state = self.state_of_loop(start, block);
            self.flow.carried.extend(state.held.iter().filter(|(_, held)| held.number.is_some()).map(|(reg, _)| reg));
            self.flow.loops.insert(start, (block, state));
        }
    }

    fn state_of_loop(&mut self, start: usize, block: Block) -> State {
        let (profile, graph) = (self.around.profile, self.facts.graph);
        let rounds = profile.seen(start).map_or(0, |seen| u64::from(seen.count));
        // For each register: how often it is used, and whether it is assigned.
        let (mut uses, mut calls_out, mut keeps_globals) = (BTreeMap::<Reg, (u64, bool)>::new(), false, true);
        for (at, seen) in self.region.loops[&start].iter().filter_map(|&at| Some((at, profile.seen(at)?))) {
            let (is_inline, count) = (is_inline(self.program, graph.instr(at), seen), u64::from(seen.count));
            if !is_inline && count * RARITY >= rounds {
                calls_out = true;
                keeps_globals &= self.keeps_globals(graph.instr(at));
            }
            for (reg, role) in graph.registers(at) {
                let (weight, is_assigned) = uses.entry(reg).or_default();
                (*weight, *is_assigned) = (*weight + u64::from(is_inline) * count, *is_assigned || role.assigns());
            }
        }
        let is_kept = |reg: Reg| self.program.is_local(reg) || keeps_globals && !self.is_special(reg) || !calls_out;
        let mut numbers: Vec<_> = uses
            .into_iter()
            .filter(|&(reg, (weight, _))| weight > 0 && self.facts.is_live(start, reg) && is_kept(reg))
            .filter_map(|(reg, usage)| Some((reg, profile.kinds_at(start, reg).form()?, usage)))
            .collect();
        numbers.sort_by_key(|&(.., (weight, _))| Reverse(weight));
        numbers.truncate(MOST_CARRIED);
        numbers.sort_by_key(|&(reg, ..)| reg);
        let mut state = self.facts.least_state(start);
        for (reg, form, (_, is_assigned)) in numbers {
            // No double stays in the processor during a call.
            let is_carried = form == Form::Integer || !calls_out;
            let number = is_carried.then(|| Number { form, value: self.code.add_param(block, form.machine_type()) });
            let is_pending = is_carried && is_assigned && (self.program.is_local(reg) || !calls_out);
            state.set(reg, Held { slot: Slot::Number, number, is_pending });
        }
        state
    }

    fn enter_loop(&mut self, start: usize, block: Block, wanted: &State) {
        let mut args = Vec::new();
        self.own_record();
        self.check(start, |this| {
            for (&reg, held) in wanted.held.iter().filter(|(_, held)| held.slot == Slot::Number) {
                match held.number {
                    Some(number) => args.push(this.number_as(reg, number.form).value),
                    None => this.guard_number(reg),
                }
            }
        });
        let state = self.state.clone();
        self.store_pending(|reg| !wanted.get(reg).is_pending || state.get(reg).slot != Slot::Number);
        self.code.jump(block, &args);
    }
}
