//! The backtracking engine. It runs any regex, on fuel: a search that makes too many choices gives up.

use std::ops::Range;

use super::Want;
use super::assertion::holds;
use super::first::{First, Guard};
use super::program::{Nested, NestedKind, Op, Program};
use super::run::Run;
use super::simd::Simd;
use super::starts::Starts;
use super::state::{Frame, State};
use super::window::Cursor;
use crate::limits::MAX_BACKTRACK_DEPTH;
use crate::pattern::byte_set::ByteSet;
use crate::pattern::tree::{Greed, Node};
use crate::pattern::{Options, Pattern};
use crate::text::Charset;

#[derive(Debug)]
pub struct Backtracker {
    code: Code,
    state: State,
}

/// The parts that no search changes.
#[derive(Debug)]
struct Code {
    ops: Vec<Op>,
    starts: Starts,
    first: Guard,
    /// After a failure at the start of this run, no start inside it can succeed.
    leading_run: Option<Run>,
    /// The regex reads its own slots, so they are needed even when the caller wants no groups.
    needs_slots: bool,
    needs_longest: bool,
    /// Whether a start must be kept off the middle of a character, where only an empty match could succeed.
    steps_by: Charset,
    options: Options,
    simd: Simd,
}

/// Which arrivals at `Accept` end a match.
#[derive(Clone, Copy)]
struct Goal {
    min_end: usize,
    max_end: usize,
    longest: bool,
}

impl Goal {
    const FIRST: Self = Self { min_end: 0, max_end: usize::MAX, longest: false };
}

impl Backtracker {
    pub fn new(pattern: &Pattern) -> Self {
        let tree = &pattern.tree;
        let program = Program::new(pattern);
        let starts = Starts::new(tree);
        let has_reference = tree.any(&|node| matches!(node, Node::BackReference { .. }));
        let first = First::of(tree);
        // A byte that is no character matches wherever it stands, as it does in the automata.
        let may_start_in_char = !has_reference && first.bytes & ByteSet::TRAILING != ByteSet::EMPTY;
        let steps_by_char = matches!(starts, Starts::Anywhere) && !may_start_in_char;
        let code = Code {
            first: first.guard(),
            leading_run: program.leading_run().filter(|_| !has_reference).cloned(),
            needs_slots: has_reference || tree.any(&|node| matches!(node, Node::Keep)),
            needs_longest: pattern.needs_longest(),
            steps_by: if steps_by_char { pattern.options.charset } else { Charset::Bytes },
            options: pattern.options,
            simd: Simd::detect(),
            ops: program.ops,
            starts,
        };
        Self { code, state: State::new(program.slot_count) }
    }

    /// Sets how many choices the next search may make.
    #[inline]
    pub fn refuel(&mut self, fuel: isize) {
        (self.state.fuel, self.state.reach) = (fuel, 0);
    }

    /// The fuel that the latest search left, which is negative if it gave up.
    #[inline]
    pub fn fuel(&self) -> isize {
        self.state.fuel
    }

    pub fn stack_bytes(&self) -> usize {
        self.state.stack.capacity() * size_of::<Frame>()
    }

    /// A position that the latest search had to look at.
    #[inline]
    pub fn reach(&self) -> usize {
        self.state.reach
    }

    /// The start and end of each group after a match that wanted them.
    pub fn slots(&self) -> &[usize] {
        &self.state.slots
    }

    /// Finds the leftmost match that starts at `from` or later. It also fails if the fuel runs out.
    #[inline]
    pub fn search(&mut self, text: &[u8], from: usize, want: Want, cursor: &mut Cursor) -> Option<Range<usize>> {
        let Self { code, state } = self;
        let goal = Goal { longest: code.needs_longest && want != Want::Any, ..Goal::FIRST };
        state.saves_groups = code.needs_slots || want == Want::Groups;
        let end = code.simd.specialize(
            #[inline(always)]
            |simd| code.search(simd, state, text, from, goal, cursor),
        )?;
        Some(state.slots[0]..end)
    }

    /// Finds a match that starts exactly at `at`.
    pub fn match_at(&mut self, text: &[u8], at: usize, want: Want) -> Option<Range<usize>> {
        let Self { code, state } = self;
        code.first.admits(text, at).then_some(())?;
        state.saves_groups = code.needs_slots || want == Want::Groups;
        state.begin(at);
        state.slots[1] = code.execute_apart(state, text, 0, at, Goal::FIRST)?;
        Some(state.slots[0]..state.slots[1])
    }

    /// Finds a match, with its groups, that starts exactly at `at` and ends after it.
    pub fn match_non_empty(&mut self, text: &[u8], at: usize) -> Option<Range<usize>> {
        let Self { code, state } = self;
        state.saves_groups = true;
        state.begin(at);
        let goal = Goal { min_end: at + 1, longest: code.needs_longest, ..Goal::FIRST };
        state.slots[1] = code.execute_apart(state, text, 0, at, goal)?;
        Some(state.slots[0]..state.slots[1])
    }
}

impl Code {
    /// Tries each possible start in turn, and gives the end of the first match.
    #[inline(always)]
    fn search(
        &self,
        simd: Simd,
        state: &mut State,
        text: &[u8],
        mut at: usize,
        goal: Goal,
        cursor: &mut Cursor,
    ) -> Option<usize> {
        loop {
            let last;
            (at, last) = self.starts.next(simd, text, at, cursor)?;
            while at <= last {
                if !self.first.admits(text, at) {
                    at += simd.find(&self.first.0, &text[at..text.len().min(last + 1)]);
                    continue;
                }
                state.begin(at);
                if let Some(end) = self.execute(simd, state, text, 0, at, goal) {
                    state.slots[1] = end;
                    return Some(end);
                }
                (state.fuel >= 0).then_some(())?;
                at = self.next_start(simd, text, at, last);
            }
        }
    }

    #[inline(always)]
    fn next_start(&self, simd: Simd, text: &[u8], failed: usize, last: usize) -> usize {
        if failed == last {
            return failed + 1;
        }
        let next = failed + self.steps_by.char_len(&text[failed..]);
        match &self.leading_run {
            Some(run) => next.max(run.take(simd, text, failed, run.max).0),
            None => next,
        }
    }

    /// [`Self::execute`] as a function of its own, which can recurse.
    #[inline(never)]
    fn execute_apart(&self, state: &mut State, text: &[u8], pc: usize, at: usize, goal: Goal) -> Option<usize> {
        self.simd.specialize(
            #[inline(always)]
            |simd| self.execute(simd, state, text, pc, at, goal),
        )
    }

    /// Runs from instruction `pc` at position `at`, and gives the end of the match.
    #[inline(always)]
    fn execute(
        &self,
        simd: Simd,
        state: &mut State,
        text: &[u8],
        mut pc: usize,
        mut at: usize,
        goal: Goal,
    ) -> Option<usize> {
        let mut best = None;
        loop {
            if let Some(end) = self.advance(simd, state, text, pc, at)
                && (goal.min_end..=goal.max_end).contains(&end)
                && Some(end) > best
            {
                if !goal.longest || end == text.len() || state.stack.is_empty() {
                    return Some(end);
                }
                best = Some(end);
                if state.saves_groups {
                    state.best_slots.clone_from(&state.slots);
                }
            }

            let Some(resumed) = self.backtrack(simd, state, text) else { break };
            (pc, at) = resumed;
        }
        if best.is_some() && state.saves_groups {
            std::mem::swap(&mut state.slots, &mut state.best_slots);
        }
        best.filter(|_| state.fuel >= 0)
    }

    /// Runs forwards until an instruction fails, or until `Accept`, where it gives the position.
    #[inline(always)]
    fn advance(&self, simd: Simd, state: &mut State, text: &[u8], mut pc: usize, mut at: usize) -> Option<usize> {
        loop {
            let op = &self.ops[pc];
            pc += 1;
            match op {
                Op::Byte(byte) => at += (text.get(at) == Some(byte)).then_some(1)?,
                Op::Literal(literal) => at = take_literal(state, literal, text, at, |a, b| a == b)?,
                Op::Caseless(literal) => at = take_literal(state, literal, text, at, u8::eq_ignore_ascii_case)?,
                Op::Class(class) => at = class.step(text, at)?,
                Op::Run(run) => at = take_run(simd, state, run, text, pc - 1, at)?,
                Op::Look(look) => holds(*look, text, at, &self.options).then_some(())?,
                Op::Peek { class, behind, negated } => {
                    let is_member = if *behind { class.precedes(text, at) } else { class.step(text, at).is_some() };
                    (is_member != *negated).then_some(())?;
                }
                Op::Save(_) if !state.saves_groups => {}
                Op::Save(slot) | Op::Mark(slot) => state.set_slot(*slot, at),
                Op::LeaveIfStill { slot, exit } if state.slots[*slot] == at => pc = *exit,
                Op::LeaveIfStill { .. } => {}
                Op::Choose(ways) => {
                    state.fuel -= 1;
                    if state.fuel < 0 || state.stack.len() > MAX_BACKTRACK_DEPTH {
                        state.fuel = -1;
                        return None;
                    }
                    let [first, second] = &**ways;
                    let takes_first = first.guard.admits(text, at);
                    if takes_first && second.guard.admits(text, at) {
                        state.stack.push(Frame::Way { pc: second.target as u32, at });
                    }
                    pc = if takes_first { first.target } else { second.target };
                }
                Op::Switch(switch) => {
                    pc = *switch.targets.get(usize::from(switch.cases[usize::from(*text.get(at)?)]))?
                }
                Op::Jump(target) => pc = *target,
                Op::Nested(nested) => (pc, at) = (nested.next, self.take_nested(state, nested, text, pc, at)?),
                Op::BackReference { group, ignore_case } => {
                    let earlier = text.get(state.slots[2 * group]..state.slots[2 * group + 1])?;
                    at = if *ignore_case {
                        self.take_caseless(state, earlier, text, at)?
                    } else {
                        take_literal(state, earlier, text, at, |a, b| a == b)?
                    };
                }
                Op::Accept => return Some(at),
            }
        }
    }

    /// Undoes work back to the latest open choice, and gives the instruction and position to go on from.
    #[inline(always)]
    fn backtrack(&self, simd: Simd, state: &mut State, text: &[u8]) -> Option<(usize, usize)> {
        while state.fuel >= 0 {
            let frame = state.stack.pop()?;
            state.fuel -= isize::from(!matches!(frame, Frame::Restore { .. }));
            match frame {
                Frame::Way { pc, at } => return Some((pc as usize, at)),
                Frame::Shrink { pc, at, floor } => {
                    if let Some(at) = self.run_at(pc).shrink(simd, text, floor, at) {
                        state.stack.push(Frame::Shrink { pc, at, floor });
                        return Some((pc as usize + 1, at));
                    }
                }
                Frame::Grow { pc, at: from, left } => {
                    if let Some((at, left)) = self.run_at(pc).grow(simd, text, from, left) {
                        state.pay_for_run(from, at);
                        state.stack.push(Frame::Grow { pc, at, left });
                        return Some((pc as usize + 1, at));
                    }
                }
                Frame::Restore { slot, value } => state.slots[slot as usize] = value,
                Frame::Fence => break,
            }
        }
        None
    }

    #[inline]
    fn run_at(&self, pc: u32) -> &Run {
        let Op::Run(run) = &self.ops[pc as usize] else { unreachable!("only a run leaves a frame to resize it") };
        run
    }

    /// Runs the look-around or atomic group that starts at `pc`, and gives the position after it.
    #[inline(never)]
    fn take_nested(&self, state: &mut State, nested: &Nested, text: &[u8], pc: usize, at: usize) -> Option<usize> {
        let base = state.stack.len();
        let mut try_from = |start, goal| {
            state.fuel -= 1;
            state.stack.push(Frame::Fence);
            self.execute_apart(state, text, pc, start, goal)
        };
        let end = match nested.kind {
            NestedKind::Atomic => try_from(at, Goal::FIRST),
            NestedKind::Ahead => try_from(at, Goal::FIRST).map(|_| at),
            NestedKind::Behind(length) => {
                let goal = Goal { min_end: at, max_end: at, longest: false };
                (length.min..=length.max.min(at)).rev().find_map(|len| try_from(at - len, goal))
            }
        };
        state.commit(base);
        if state.fuel < 0 {
            return None;
        }
        if nested.negated { end.is_none().then_some(at) } else { end }
    }

    /// Matches a group's text again, in any case.
    #[inline(never)]
    fn take_caseless(&self, state: &mut State, earlier: &[u8], text: &[u8], at: usize) -> Option<usize> {
        let charset = self.options.charset;
        if earlier.is_ascii() {
            return take_literal(state, earlier, text, at, u8::eq_ignore_ascii_case);
        }
        state.fuel -= earlier.len() as isize;
        let end = at + charset.char_offset(&text[at..], charset.char_count(earlier));
        let [mut expected, mut found] = [Vec::new(), Vec::new()];
        charset.push_lower(earlier, &mut expected);
        charset.push_lower(&text[at..end], &mut found);
        (expected == found).then_some(end)
    }
}

/// Takes the run at `pc` at its preferred length, and notes how to try the others.
#[inline(always)]
fn take_run(simd: Simd, state: &mut State, run: &Run, text: &[u8], pc: usize, at: usize) -> Option<usize> {
    let (end, count) = run.take(simd, text, at, if run.retry == Some(Greed::Lazy) { run.min } else { run.max });
    state.pay_for_run(at, end);
    if count < run.min {
        return None;
    }
    let pc = pc as u32;
    match run.retry {
        Some(Greed::Greedy) if count > run.min => {
            state.stack.push(Frame::Shrink { pc, at: end, floor: at + run.least_len(&text[at..end], count) });
        }
        Some(Greed::Lazy) => state.stack.push(Frame::Grow { pc, at: end, left: run.max - run.min }),
        _ => {}
    }
    Some(end)
}

#[inline(always)]
fn take_literal(
    state: &mut State,
    literal: &[u8],
    text: &[u8],
    at: usize,
    is_same: impl Fn(&u8, &u8) -> bool,
) -> Option<usize> {
    let candidate = text.get(at..at + literal.len())?;
    let same = literal.iter().zip(candidate).take_while(|(a, b)| is_same(a, b)).count();
    state.pay_for_literal(same);
    (same == literal.len()).then_some(at + same)
}
