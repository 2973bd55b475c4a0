//! The engine that takes Perl's own steps, for what the others lack: calls, conditionals, verbs, and the captures that
//! Perl leaves behind when it backtracks. Once a search has backtracked a lot, it remembers where it has failed.

mod program;
mod state;

use std::ops::Range;

use super::UNSET;
use super::assertion::holds;
use super::first::{First, Guard};
use super::run::Run;
use super::simd::Simd;
use super::starts::Starts;
use super::window::Cursor;
use crate::limits::MAX_BACKTRACK_DEPTH;
use crate::pattern::matcher::group_in;
use crate::pattern::perl::{Test, Verb, take_folded};
use crate::pattern::tree::{Greed, Look};
use crate::pattern::{Options, Pattern};
use crate::text::Charset;
use program::{Loop, Nested, Op, Program, START};
use state::{Frame, State};

/// The choices, besides a few for each byte, after which a search starts to remember its failures.
const CHOICES_WITHOUT_MEMORY: usize = 10_000;
/// The most bits that it uses for that.
const MAX_MEMORY_BITS: usize = 1 << 31;

/// Where to search.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// The first and last start to try.
    pub from: usize,
    pub last: usize,
    pub min_end: usize,
    /// Where `\G` matches.
    pub anchor: usize,
}

/// Why a search has no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    OutOfFuel,
    EndlessRecursion,
}

#[derive(Debug)]
pub struct Tracer {
    program: Program,
    starts: Starts,
    first: Guard,
    options: Options,
    state: State,
}

/// One search.
struct Trace<'a> {
    program: &'a Program,
    options: &'a Options,
    state: &'a mut State,
    simd: Simd,
    text: &'a [u8],
    bounds: Bounds,
    /// The fuel below which failures are remembered.
    remembers_below: isize,
    /// The least start that the verbs allow for the next attempt.
    next_start: usize,
    halt: Option<Halt>,
}

impl Tracer {
    pub fn new(pattern: &Pattern) -> Self {
        let program = Program::new(pattern);
        let state = State::new(program.register_count, pattern.group_count);
        let (starts, first) = (Starts::new(&pattern.tree), First::of(&pattern.tree).guard());
        Self { program, starts, first, options: pattern.options, state }
    }

    pub fn slots(&self) -> &[usize] {
        &self.state.slots
    }

    pub fn bytes(&self) -> usize {
        self.state.bytes()
    }

    /// Finds the leftmost match with its groups, and takes the choices that it makes from `fuel`.
    pub fn search(&mut self, text: &[u8], bounds: Bounds, fuel: &mut isize) -> Result<Option<Range<usize>>, Halt> {
        let Self { program, starts, first, options, state } = self;
        state.fuel = *fuel;
        state.failures.clear();
        let remembers_below = *fuel - (CHOICES_WITHOUT_MEMORY + 4 * (text.len() - bounds.from)) as isize;
        let simd = Simd::detect();
        let mut trace =
            Trace { program, options, state, simd, text, bounds, remembers_below, next_start: 0, halt: None };
        let found = trace.search(starts, first);
        *fuel = trace.state.fuel;
        trace.halt.map_or(Ok(found), Err)
    }
}

impl Trace<'_> {
    fn search(&mut self, starts: &Starts, first: &Guard) -> Option<Range<usize>> {
        let (text, Bounds { from: mut at, last, .. }) = (self.text, self.bounds);
        let mut cursor = Cursor::default();
        while at <= last {
            let stretch = if at == last { (at, at) } else { starts.next(self.simd, text, at, &mut cursor)? };
            at = stretch.0;
            while at <= stretch.1.min(last) {
                if first.admits(text, at)
                    && self.starts_char(at)
                    && let Some(end) = self.attempt(at)
                {
                    let start = self.state.registers[START];
                    self.state.slots[..2].copy_from_slice(&[start, end]);
                    return Some(start..end);
                }
                self.halt.is_none().then_some(())?;
                at = self.next_start.max(at + 1);
            }
        }
        None
    }

    fn starts_char(&self, at: usize) -> bool {
        self.options.charset == Charset::Bytes || self.text.get(at).is_none_or(|byte| byte & 0xC0 != 0x80)
    }

    fn attempt(&mut self, start: usize) -> Option<usize> {
        self.state.begin(start);
        let (mut pc, mut at) = (0, start);
        loop {
            if let Some(end) = self.advance(pc, at) {
                return Some(end);
            }
            self.pay()?;
            (pc, at) = self.backtrack()?;
        }
    }

    /// Pays for a choice, and fails if the search must halt.
    #[inline]
    fn pay(&mut self) -> Option<()> {
        self.state.fuel -= 1;
        if self.state.fuel < 0 || self.state.stack.len() + self.state.calls.len() > MAX_BACKTRACK_DEPTH {
            self.halt = Some(Halt::OutOfFuel);
        }
        self.halt.is_none().then_some(())
    }

    /// Runs forwards until an instruction fails, or until the match ends.
    fn advance(&mut self, mut pc: usize, mut at: usize) -> Option<usize> {
        let (text, charset) = (self.text, self.options.charset);
        loop {
            let (op, state) = (&self.program.ops[pc], &mut *self.state);
            pc += 1;
            match *op {
                Op::Literal(ref bytes, fold) => at += take_folded(bytes, &text[at..], fold, charset)?,
                Op::Class(ref class) => at = class.step(text, at)?,
                Op::Run(ref run) => at = self.take_run(run, pc as u32 - 1, at)?,
                Op::Look(Look::Anchor) => (at == self.bounds.anchor).then_some(())?,
                Op::Look(look) => holds(look, text, at, self.options).then_some(())?,
                Op::Expect(ref bytes) => bytes.contains(*text.get(at)?).then_some(())?,
                Op::Reference(ref groups, fold) => {
                    let earlier = groups.iter().find_map(|&group| group_in(&state.slots, group))?;
                    at += take_folded(text.get(earlier)?, &text[at..], fold, charset)?;
                }
                Op::Save(register) => state.set(register, at),
                Op::Close(group) => state.close(group, state.registers[group], at),
                Op::Branch(next) => {
                    state.stack.push(Frame::Branch { pc: next.map(|pc| pc as u32), highest: state.highest, at });
                }
                Op::Jump(target) => pc = target,
                Op::Unless(ref test, target) => pc = if self.passes(test) { pc } else { target },
                Op::StartLoop(register) => {
                    state.set(register, 0);
                    state.set(register + 1, UNSET);
                }
                Op::Loop(ref repeat) => pc = self.choose_round(repeat, pc, at)?,
                Op::Round { register, restores_groups } => {
                    if restores_groups {
                        state.keep_groups();
                    }
                    state.set(register, state.registers[register] + 1);
                    state.set(register + 1, at);
                }
                Op::CloseRound { register, group } => match state.registers[register + 1] {
                    UNSET => state.slots[2 * group..][..2].fill(UNSET),
                    start => state.close(group, start, at),
                },
                Op::Enter { register, otherwise } => {
                    state.set(register + 1, at);
                    state.set(register, state.stack.len() + 1);
                    state.stack.extend(otherwise.map(|pc| Frame::Way { pc: pc as u32, at }));
                }
                Op::StepBack(length) => {
                    let last = at.checked_sub(length.min)?;
                    at = at.saturating_sub(length.max);
                    state.stack.push(Frame::Behind { pc: pc as u32, at, last });
                    self.starts_char(at).then_some(())?;
                }
                Op::Leave { register, kind } => {
                    let start = state.registers[register + 1];
                    (kind != Nested::Behind || at == start).then_some(())?;
                    state.cut(state.registers[register]);
                    at = if kind == Nested::Atomic { at } else { start };
                }
                Op::Call(group) => {
                    if state.callers().take_while(|&(_, start)| start == at).any(|(own, _)| own == group) {
                        self.halt = Some(Halt::EndlessRecursion);
                    }
                    self.pay()?;
                    self.state.call(group, at, pc);
                    pc = self.program.entries[group];
                }
                Op::Return => pc = state.end_call(),
                Op::Verb(ref verb) => {
                    if *verb == Verb::Commit {
                        self.next_start = usize::MAX;
                    }
                    state.stack.push(Frame::Verb { pc: pc as u32 - 1, at });
                }
                Op::Remember { index, round } if state.fuel < self.remembers_below => self.recall(index, round, at)?,
                Op::Remember { .. } => {}
                Op::Fail => return None,
                Op::Accept => return (at >= self.bounds.min_end).then_some(at),
            }
        }
    }

    fn take_run(&mut self, run: &Run, pc: u32, at: usize) -> Option<usize> {
        let wanted = if run.retry == Some(Greed::Lazy) { run.min } else { run.max };
        let (end, count) = run.take(self.simd, self.text, at, wanted);
        self.state.fuel -= ((end - at) / 64) as isize;
        (count >= run.min).then_some(())?;
        self.state.stack.extend(run.retry.map(|greed| match greed {
            Greed::Greedy => Frame::Shrink { pc, at: end, floor: at + run.least_len(&self.text[at..end], count) },
            Greed::Lazy => Frame::Grow { pc, at: end, left: run.max - run.min },
        }));
        Some(end)
    }

    fn passes(&self, test: &Test) -> bool {
        match test {
            Test::AnySet(groups) => groups.iter().any(|&group| group_in(&self.state.slots, group).is_some()),
            Test::InCall(group) => {
                self.state.callers().next().is_some_and(|(own, _)| group.is_none_or(|group| group == own))
            }
            Test::Never | Test::Around => false,
        }
    }

    /// Gives `exit` or the instruction after it, which starts another round, and leaves the other as a choice.
    fn choose_round(&mut self, repeat: &Loop, exit: usize, at: usize) -> Option<usize> {
        self.pay()?;
        let (state, again) = (&mut *self.state, exit + 1);
        let (count, latest) = (state.registers[repeat.register], state.registers[repeat.register + 1]);
        if count < repeat.min {
            return Some(again);
        }
        let (first, second) = match repeat.greed {
            _ if count >= repeat.max || latest == at => (exit, None),
            Greed::Greedy => (again, Some(exit)),
            Greed::Lazy => (exit, Some(again)),
        };
        let second = second.map(|pc| pc as u32);
        if repeat.is_fixed {
            state.stack.push(Frame::Unwind { highest: state.highest });
        }
        state.stack.extend(second.map(|pc| Frame::Way { pc, at }));
        if repeat.is_fixed {
            state.stack.push(Frame::Unwind { highest: state.highest });
        }
        Some(first)
    }

    /// Fails if this point has failed at `at` before.
    fn recall(&mut self, index: usize, round: Option<usize>, at: usize) -> Option<()> {
        let (state, count) = (&mut *self.state, self.program.memory_count);
        let Some(bit) =
            at.checked_sub(self.bounds.from).map(|offset| offset.saturating_mul(count).saturating_add(index))
        else {
            return Some(());
        };
        if state.failures.get(bit / 64).is_some_and(|word| word >> (bit % 64) & 1 != 0) {
            return None;
        }
        // A round that has taken nothing cannot be followed by another, so its failure says less.
        if bit < MAX_MEMORY_BITS && round.is_none_or(|register| state.registers[register] != at) {
            state.stack.push(Frame::Failed { bit });
        }
        Some(())
    }

    /// Undoes work back to the latest open choice, and gives the instruction and position to go on from.
    fn backtrack(&mut self) -> Option<(usize, usize)> {
        // Whether `(*THEN)` has ruled out every choice but the next alternative.
        let mut seeks_branch = false;
        loop {
            let state = &mut *self.state;
            match state.stack.pop()? {
                Frame::Register { register, value } => state.registers[register as usize] = value,
                Frame::Group { group, start, end } => state.close(group as usize, start, end),
                Frame::Unwind { highest } => state.unwind(highest),
                Frame::Call { record } => state.calls.truncate(record),
                Frame::Failed { bit } => {
                    state.failures.resize(state.failures.len().max(bit / 64 + 1), 0);
                    state.failures[bit / 64] |= 1 << (bit % 64);
                }
                Frame::Branch { pc, highest, at } => {
                    state.unwind(highest);
                    seeks_branch = false;
                    if let Some(pc) = pc {
                        return Some((pc as usize, at));
                    }
                }
                _ if seeks_branch => {}
                Frame::Way { pc, at } => return Some((pc as usize, at)),
                Frame::Shrink { pc, at, floor } => {
                    if let Op::Run(run) = &self.program.ops[pc as usize]
                        && let Some(at) = run.shrink(self.simd, self.text, floor, at)
                    {
                        state.stack.push(Frame::Shrink { pc, at, floor });
                        return Some((pc as usize + 1, at));
                    }
                }
                Frame::Grow { pc, at, left } => {
                    if let Op::Run(run) = &self.program.ops[pc as usize]
                        && let Some((at, left)) = run.grow(self.simd, self.text, at, left)
                    {
                        state.stack.push(Frame::Grow { pc, at, left });
                        return Some((pc as usize + 1, at));
                    }
                }
                Frame::Behind { pc, at, last } => {
                    if let Some(at) = (at + 1..=last).find(|&at| self.starts_char(at)) {
                        self.state.stack.push(Frame::Behind { pc, at, last });
                        return Some((pc as usize, at));
                    }
                }
                Frame::Verb { pc, at } => match self.verb_at(pc) {
                    Some(Verb::Then) => seeks_branch = true,
                    Some(Verb::Mark(_)) => {}
                    Some(Verb::Skip(label)) => {
                        if let Some(next) = label.as_ref().map_or(Some(at), |label| self.mark(label)) {
                            self.next_start = self.next_start.max(next);
                            return None;
                        }
                    }
                    _ => return None,
                },
            }
        }
    }

    fn verb_at(&self, pc: u32) -> Option<&Verb> {
        if let Op::Verb(verb) = &self.program.ops[pc as usize] { Some(verb) } else { None }
    }

    /// Where the latest `(*MARK:label)` on the current path stands.
    fn mark(&self, label: &[u8]) -> Option<usize> {
        self.state.stack.iter().rev().find_map(|frame| match *frame {
            Frame::Verb { pc, at } if matches!(self.verb_at(pc), Some(Verb::Mark(own)) if own == label) => Some(at),
            _ => None,
        })
    }
}
