//! Decides when to watch the program, what to compile, and when to compile it again.
//!
//! Time is reckoned in the interpreter's jumps. Once it has lost about as much as compiling would cost, a *round*
//! runs some instructions one at a time, and compiles from the loops and functions that it has met.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::compiler::{Batch, Compiler, is_fresh};
use super::lower::is_inline;
use super::profile::Profile;
use super::region::is_interpreted;
use super::runtime::{Outcome, Runtime};
use crate::bytecode::{Effects, Instr, Procedure, Target};
use crate::vm::tier::{Resumption, STOPPED, Tier, TierMaker, handler_of};
use crate::vm::{Vm, VmResult};

/// What it costs to ask the tier, or to enter machine code and leave it.
const JUMPS_PER_QUESTION: u64 = 10;
/// For so many jumps after machine code has been left, each is tried as a way back in.
const PATIENCE: u32 = 32;
/// A direct call and its return gain as much as so many other instructions.
const GAIN_OF_CALL: i32 = 8;
/// What it costs to leave machine code for `next`, and to come back.
const LOSS_BY_LEAVING: i32 = 40;
/// In a region of this many instructions, each takes twice as long to compile as in a small one.
const LONG_REGION: u64 = 500;
/// A loop over records that gains less on each does not repay the memory that the compiler takes.
const LEAST_GAIN_PER_RECORD: i32 = 8;

/// Even finding out what a batch would cost takes time, so a round gives up after so many that cost too much.
const MOST_REFUSALS: u32 = 4;

struct Pace {
    /// The jumps before the first round, and the least between two.
    warm_up: u32,
    /// The jumps between samples.
    period: u32,
    /// What it costs to compile an instruction.
    jumps_per_instruction: u64,
    /// A round ends when it has seen nothing new for so many instructions, or after ten times as many.
    quiet_steps: u32,
    /// The interpreter runs a function of fewer instructions itself, unless that loops or calls.
    least_entered: usize,
    /// It compiles only what it has met twice, and only if that gains enough.
    is_choosy: bool,
}

const USUAL_PACE: Pace = Pace {
    warm_up: 50_000,
    period: 16_381,
    jumps_per_instruction: 3000,
    quiet_steps: 1500,
    least_entered: 16,
    is_choosy: true,
};
const HASTY_PACE: Pace =
    Pace { warm_up: 1, period: 1, jumps_per_instruction: 4, quiet_steps: 3, least_entered: 0, is_choosy: false };

pub const WHEN_HOT: TierMaker =
    TierMaker { jumps: USUAL_PACE.warm_up, make: |vm| Policy::start(vm, USUAL_PACE, false) };
pub const SOON: TierMaker = TierMaker { jumps: 1, make: |vm| Policy::start(vm, HASTY_PACE, false) };
pub const AT_ONCE: TierMaker = TierMaker { jumps: 1, make: |vm| Policy::start(vm, HASTY_PACE, true) };

#[derive(Default)]
struct Round {
    steps: u32,
    quiet_steps: u32,
    /// About how many instructions' time machine code would save.
    gain: i32,
    records: i32,
    /// Machine code has run during it, so what is around that gains too.
    has_entered: bool,
    /// For each start of a loop or a function: how often it was met, and under how few calls.
    visits: HashMap<usize, (u32, usize)>,
}

struct State {
    profile: Profile,
    /// It is made for the first region, and is `Some(None)` if there can be no machine code.
    compiler: Option<Option<Compiler>>,
    round: Option<Round>,
    /// The jumps that are left until the next round, and how many that was at first.
    credit: u64,
    last_credit: u64,
    /// The jumps that have been interpreted, less those that have paid for compiling.
    savings: u64,
    patience: u32,
}

struct Policy {
    pace: Pace,
    runtime: Runtime,
    /// Never borrowed while the script runs, which may ask the tier again.
    state: RefCell<State>,
}

impl Tier for Policy {
    fn take_over(&self, vm: &mut Vm, mut at: Target) -> VmResult<Resumption> {
        let (mut may_enter, mut is_surprise) = (true, false);
        loop {
            if matches!(vm.core.program.code()[at.index()], Instr::Halt) {
                return Ok(Resumption { at, jumps: 1 });
            }
            if may_enter {
                self.visit(vm, at.index());
                let outcome = self.runtime.enter(vm, at, self.pace.least_entered);
                if !matches!(outcome, Outcome::NotEntered) {
                    let state = &mut *self.state.borrow_mut();
                    state.patience = PATIENCE;
                    state.round.iter_mut().for_each(|round| round.has_entered = true);
                }
                if let Outcome::Returned(to) = outcome {
                    (at, may_enter) = (to, false);
                    continue;
                } else if let Outcome::GaveUp = outcome {
                    vm.take_stop()?;
                    ((at, is_surprise), may_enter) = (self.runtime.resume.get(), false);
                    continue;
                }
            }
            if let Some(jumps) = self.jumps_to_interpret() {
                return Ok(Resumption { at, jumps });
            }
            at = self.watch(vm, at, std::mem::take(&mut is_surprise))?;
            may_enter = true;
        }
    }
}

impl Policy {
    fn start(vm: &Vm, pace: Pace, is_blind: bool) -> Rc<dyn Tier> {
        let (profile, last_credit) = (Profile::new(vm.core.program, is_blind), pace.warm_up.into());
        let state =
            State { profile, compiler: None, round: None, credit: 0, last_credit, savings: last_credit, patience: 0 };
        Rc::new(Self { pace, runtime: Runtime::default(), state: state.into() })
    }

    /// `None` during a round.
    fn jumps_to_interpret(&self) -> Option<u32> {
        let state = &mut *self.state.borrow_mut();
        match state.compiler {
            Some(None) => return Some(u32::MAX),
            _ if state.profile.is_blind() => return Some(1),
            _ if state.credit == 0 => {
                state.round.get_or_insert_default();
                return None;
            }
            _ => {}
        }
        let jumps = if state.patience > 0 { 1 } else { self.pace.period };
        // A sample seldom falls just where machine code starts.
        let patience_after_sample = if state.compiler.is_some() { PATIENCE } else { 0 };
        state.patience = state.patience.checked_sub(1).unwrap_or(patience_after_sample);
        let lost = u64::from(jumps) + JUMPS_PER_QUESTION;
        (state.credit, state.savings) = (state.credit.saturating_sub(lost), state.savings + lost);
        Some(jumps)
    }

    /// Notes that the run is about to go on at `at`.
    fn visit(&self, vm: &Vm, at: usize) {
        let state = &mut *self.state.borrow_mut();
        if state.round.is_none() && !state.profile.is_blind() || !state.profile.is_entry(vm.core.program, at) {
            return;
        }
        if let Some(round) = &mut state.round {
            let (count, depth) = round.visits.entry(at).or_insert((0, usize::MAX));
            (*count, *depth) = (count.saturating_add(1), vm.call_depth().min(*depth));
        } else if !is_fresh(&self.runtime, &state.profile, at) {
            self.compile(vm, state, &Batch::new(vm.core.program, &state.profile, &self.runtime, at));
        }
    }

    /// Runs one instruction of a round, and gives the next.
    fn watch(&self, vm: &mut Vm, at: Target, is_surprise: bool) -> VmResult<Target> {
        let (program, position, depth) = (vm.core.program, at.index(), vm.call_depth());
        let instr = &program.code()[position];
        let mut is_new = self.state.borrow_mut().profile.note_operands(&vm.core, position);
        let next = handler_of(instr)(vm, at);
        if next == STOPPED {
            vm.take_stop()?;
        }
        let state = &mut *self.state.borrow_mut();
        let is_transfer = vm.call_depth() != depth;
        is_new |= !is_transfer && state.profile.note_result(&vm.core, position);
        if is_surprise && !is_new {
            state.profile.note_surprise(position);
        }
        if let Some(round) = &mut state.round {
            let is_inline = state.profile.seen(position).is_some_and(|seen| is_inline(program, instr, seen));
            round.gain += if matches!(instr, Instr::Call { .. }) { GAIN_OF_CALL } else { is_inline.into() };
            round.gain -= if is_interpreted(instr) { LOSS_BY_LEAVING } else { 0 };
            round.records += i32::from(instr.own_effects().contains(Effects::INPUT));
            (round.steps, round.quiet_steps) = (round.steps + 1, if is_new { 0 } else { round.quiet_steps + 1 });
        }
        let most = self.pace.quiet_steps;
        if let Some(round) = state.round.take_if(|round| round.quiet_steps >= most || round.steps >= 10 * most) {
            let cost = self.compile_after(vm, state, round);
            // Rounds that lead to nothing, or to more than the run can afford yet, become ever rarer.
            let credit = if cost == 0 { 2 * state.last_credit } else { cost.max(self.pace.warm_up.into()) };
            (state.credit, state.last_credit) = (credit, credit.min(u32::MAX.into()));
            state.patience = PATIENCE;
        }
        Ok(Target::from_offset(next))
    }

    /// Gives what it has cost. A run that may be about to end risks at most twice the time that it has taken.
    fn compile_after(&self, vm: &Vm, state: &mut State, round: Round) -> u64 {
        let repays = 2 * round.gain >= round.steps as i32 && round.gain >= LEAST_GAIN_PER_RECORD * round.records;
        if self.pace.is_choosy && !repays && !round.has_entered {
            return 0;
        }
        let is_frequent = |&(_, (count, _)): &(usize, (u32, usize))| count > self.pace.is_choosy.into();
        let mut roots: Vec<_> = round.visits.into_iter().filter(is_frequent).collect();
        // The outermost come first, since they take the others in.
        roots.sort_by_key(|&(at, (_, depth))| {
            let procedure = &state.profile.procedures[state.profile.procedure_at(at)];
            let is_call = matches!(procedure.procedure, Procedure::Function(_)) && procedure.code.start == at;
            (!is_call, depth, Reverse(state.profile.loop_length(at)), at)
        });
        let (mut compiled, mut total, mut refusals) = (HashSet::default(), 0, 0);
        for (root, _) in roots {
            if compiled.contains(&root) || is_fresh(&self.runtime, &state.profile, root) || refusals == MOST_REFUSALS {
                continue;
            }
            let batch = Batch::new(vm.core.program, &state.profile, &self.runtime, root);
            let sizes = batch.regions.values().map(|region| region.order.len() as u64);
            let cost: u64 =
                sizes.map(|size| (size + size * size / LONG_REGION) * self.pace.jumps_per_instruction).sum();
            if self.pace.is_choosy && cost / 2 > state.savings {
                refusals += 1;
                continue;
            }
            self.compile(vm, state, &batch);
            (state.savings, total) = (state.savings.saturating_sub(cost / 2), total + cost);
            compiled.extend(batch.regions.into_values().flat_map(|region| region.order));
        }
        total
    }

    fn compile(&self, vm: &Vm, state: &mut State, batch: &Batch) {
        let compiler = state.compiler.get_or_insert_with(|| Compiler::new(&vm.core)).as_mut();
        if compiler.and_then(|compiler| compiler.compile(&vm.core, &state.profile, &self.runtime, batch)).is_none() {
            state.compiler = Some(None);
        }
    }
}
