//! The backtracking engine. It runs any regex, on fuel: a search that makes too many choices gives up.

use std::ops::Range;

use regex_automata::util::look::{Look as UnicodeLook, LookMatcher};

use super::first::{First, Guard};
use super::program::{Nested, NestedKind, Op, Program, Run};
use super::simd::Simd;
use super::starts::Starts;
use super::window::Cursor;
use super::{UNSET, Want};
use crate::limits::MAX_BACKTRACK_DEPTH;
use crate::pattern::byte_set::ByteSet;
use crate::pattern::tree::{Greed, Look, Node};
use crate::pattern::{Options, Pattern};
use crate::text::Charset;

/// Bytes scanned or compared for one unit of fuel, which is also the price of one choice.
const BYTES_PER_FUEL: usize = 64;

/// The search was abandoned.
#[derive(Debug)]
pub struct OutOfFuel;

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
    /// The length of every match, if the landmark is the whole regex and needs no second look.
    exact_len: Option<usize>,
    /// The regex reads its own slots, so they are needed even when the caller wants no groups.
    needs_slots: bool,
    takes_longest: bool,
    /// Whether a start must be kept off the middle of a character, where only an empty match could succeed.
    steps_by: Charset,
    options: Options,
    simd: Simd,
}

#[derive(Debug, Default)]
struct State {
    stack: Vec<Frame>,
    slots: Vec<usize>,
    /// The slots of the longest match so far.
    best_slots: Vec<usize>,
    saves_groups: bool,
    fuel: isize,
}

/// Something to return to after a failure.
#[derive(Clone, Copy, Debug)]
enum Frame {
    /// The second way of a choice.
    Way {
        pc: u32,
        at: usize,
    },
    /// The greedy run at `pc` now ends at `at`, and may give back as far as `floor`.
    Shrink {
        pc: u32,
        at: usize,
        floor: usize,
    },
    /// The lazy run at `pc` now ends at `at`, and may take `left` more characters.
    Grow {
        pc: u32,
        at: usize,
        left: usize,
    },
    Restore {
        slot: u32,
        value: usize,
    },
    /// The bottom of a nested match.
    Fence,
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
        let code = Code {
            first: First::of(tree).guard(),
            leading_run: program.leading_run().filter(|_| !has_reference).cloned(),
            exact_len: exact_len(tree, &starts),
            needs_slots: has_reference || tree.any(&|node| matches!(node, Node::Keep)),
            takes_longest: pattern.takes_longest(),
            steps_by: if matches!(starts, Starts::Anywhere) { pattern.options.charset } else { Charset::Bytes },
            options: pattern.options,
            simd: Simd::detect(),
            ops: program.ops,
            starts,
        };
        Self { code, state: State { slots: vec![UNSET; program.slot_count], ..State::default() } }
    }

    /// The fuel that is left, which the caller fills before a search.
    pub fn fuel(&mut self) -> &mut isize {
        &mut self.state.fuel
    }

    /// The start and end of each group after a match that wanted them.
    pub fn slots(&self) -> &[usize] {
        &self.state.slots
    }

    /// Finds the leftmost match that starts at `from` or later.
    #[inline]
    pub fn search(
        &mut self,
        text: &[u8],
        from: usize,
        want: Want,
        cursor: &mut Cursor,
    ) -> Result<Option<Range<usize>>, OutOfFuel> {
        let Self { code, state } = self;
        let goal = Goal { longest: code.takes_longest && want != Want::Any, ..Goal::FIRST };
        state.saves_groups = code.needs_slots || want == Want::Groups;
        let mut at = from;
        while let Some((first, last)) = code.starts.next(code.simd, text, at, cursor) {
            if let Some(len) = code.exact_len.filter(|_| !state.saves_groups) {
                return Ok(Some(first..first + len));
            }
            at = first;
            while at <= last {
                if !code.first.admits(text, at) {
                    at += code.simd.find(&code.first.0, &text[at..text.len().min(last + 1)]);
                } else if let Some(found) = code.attempt(state, text, at, goal) {
                    return Ok(Some(found));
                } else if state.fuel < 0 {
                    return Err(OutOfFuel);
                } else {
                    at = code.next_start(text, at);
                }
            }
        }
        Ok(None)
    }

    /// Finds a match, with its groups, that starts exactly at `at` and ends after it.
    pub fn match_non_empty(&mut self, text: &[u8], at: usize) -> Result<Option<Range<usize>>, OutOfFuel> {
        self.state.saves_groups = true;
        let goal = Goal { min_end: at + 1, longest: self.code.takes_longest, ..Goal::FIRST };
        let found = self.code.attempt(&mut self.state, text, at, goal);
        if found.is_none() && self.state.fuel < 0 { Err(OutOfFuel) } else { Ok(found) }
    }
}

fn exact_len(tree: &Node, starts: &Starts) -> Option<usize> {
    let Starts::Landmark { window, .. } = starts else { return None };
    let len = window.fully_probed_len()?;
    let is_loose = |node: &Node| matches!(node, Node::Alternatives(_) | Node::Look(_));
    let length = tree.length();
    (length.min == len && length.max == len && tree.is_regular() && !tree.any(&is_loose)).then_some(len)
}

impl State {
    /// Changes a slot, and notes the old value if there is any choice to return to.
    #[inline]
    fn set_slot(&mut self, slot: usize, at: usize) {
        let value = std::mem::replace(&mut self.slots[slot], at);
        if !self.stack.is_empty() {
            self.stack.push(Frame::Restore { slot: slot as u32, value });
        }
    }

    #[inline]
    fn pay_for_bytes(&mut self, len: usize) {
        self.fuel -= (len / BYTES_PER_FUEL) as isize;
    }

    /// Drops the frames from `base` up, except those that undo changes to slots.
    fn commit(&mut self, base: usize) {
        let mut kept = base;
        for index in base..self.stack.len() {
            if matches!(self.stack[index], Frame::Restore { .. }) {
                self.stack[kept] = self.stack[index];
                kept += 1;
            }
        }
        self.stack.truncate(kept);
    }
}

impl Code {
    #[inline]
    fn next_start(&self, text: &[u8], failed: usize) -> usize {
        let next = failed + self.steps_by.char_len(&text[failed..]).max(1);
        self.leading_run.as_ref().map_or(next, |run| next.max(self.run_end(run, text, failed, run.max).0))
    }

    #[inline]
    fn attempt(&self, state: &mut State, text: &[u8], start: usize, goal: Goal) -> Option<Range<usize>> {
        state.stack.clear();
        state.fuel -= 1;
        if !state.saves_groups {
            return Some(start..self.execute(state, text, 0, start, goal)?);
        }
        state.slots.fill(UNSET);
        state.slots[0] = start;
        state.slots[1] = self.execute(state, text, 0, start, goal)?;
        Some(state.slots[0]..state.slots[1])
    }

    /// Runs from instruction `pc` at position `at`, and gives the end of the match.
    #[inline]
    fn execute(&self, state: &mut State, text: &[u8], mut pc: usize, mut at: usize, goal: Goal) -> Option<usize> {
        let mut best = None;
        loop {
            if let Some(end) = self.advance(state, text, pc, at)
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
            if state.stack.is_empty() {
                break;
            }
            let Some(resumed) = self.backtrack(state, text) else { break };
            (pc, at) = resumed;
        }
        if best.is_some() && state.saves_groups {
            std::mem::swap(&mut state.slots, &mut state.best_slots);
        }
        best.filter(|_| state.fuel >= 0)
    }

    /// Runs forwards until an instruction fails, or until `Accept`, where it gives the position.
    #[inline(always)]
    fn advance(&self, state: &mut State, text: &[u8], mut pc: usize, mut at: usize) -> Option<usize> {
        loop {
            let op = &self.ops[pc];
            pc += 1;
            match op {
                Op::Byte(byte) => at += (text.get(at) == Some(byte)).then_some(1)?,
                Op::Literal(literal) => at = take_literal(state, literal, text, at, |a, b| a == b)?,
                Op::Caseless(literal) => at = take_literal(state, literal, text, at, u8::eq_ignore_ascii_case)?,
                Op::Class(class) => at = class.step(text, at)?,
                Op::Run(run) => at = self.take_run(state, run, text, pc - 1, at)?,
                Op::Look(look) => self.holds(*look, text, at).then_some(())?,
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
    fn backtrack(&self, state: &mut State, text: &[u8]) -> Option<(usize, usize)> {
        state.fuel -= 1;
        while state.fuel >= 0 {
            let (pc, end) = match state.stack.pop()? {
                Frame::Way { pc, at } => return Some((pc as usize, at)),
                Frame::Shrink { pc, at, floor } => (pc, self.shrink(state, text, pc, at, floor)),
                Frame::Grow { pc, at, left } => (pc, self.grow(state, text, pc, at, left)),
                Frame::Restore { slot, value } => {
                    state.slots[slot as usize] = value;
                    continue;
                }
                Frame::Fence => break,
            };
            if let Some(end) = end {
                return Some((pc as usize + 1, end));
            }
        }
        None
    }

    /// The end of the longest run of at most `max` members from `at`, and their number.
    #[inline(always)]
    fn run_end(&self, run: &Run, text: &[u8], at: usize, max: usize) -> (usize, usize) {
        let rest = &text[at..];
        let count = self.simd.find(&run.stop, &rest[..rest.len().min(max)]);
        if run.class.has_wide() && rest.get(count).is_some_and(|byte| !byte.is_ascii()) {
            return wide_run_end(run, text, at + count, count, max);
        }
        (at + count, count)
    }

    #[inline(always)]
    fn take_run(&self, state: &mut State, run: &Run, text: &[u8], pc: usize, at: usize) -> Option<usize> {
        let (end, count) = self.run_end(run, text, at, if run.retry == Some(Greed::Lazy) { run.min } else { run.max });
        state.pay_for_bytes(end - at);
        if count < run.min {
            return None;
        }
        match run.retry {
            Some(Greed::Greedy) if count > run.min => {
                let floor =
                    at + if count == end - at { run.min } else { Charset::Utf8.char_offset(&text[at..], run.min) };
                state.stack.push(Frame::Shrink { pc: pc as u32, at: end, floor });
            }
            Some(Greed::Lazy) => state.stack.push(Frame::Grow { pc: pc as u32, at: end, left: run.max - run.min }),
            _ => {}
        }
        Some(end)
    }

    fn run_at(&self, pc: u32) -> &Run {
        let Op::Run(run) = &self.ops[pc as usize] else { unreachable!("only a run leaves a frame to resize it") };
        run
    }

    /// The next shorter end of a greedy run at which the rest could match.
    fn shrink(&self, state: &mut State, text: &[u8], pc: u32, mut at: usize, floor: usize) -> Option<usize> {
        let run = self.run_at(pc);
        loop {
            let found = self.simd.after_last(&run.follow.0, &text[floor..at]);
            at = floor + found.checked_sub(1)?;
            let is_inside_char = run.class.has_wide() && text[at] & 0xC0 == 0x80;
            if !is_inside_char {
                state.stack.push(Frame::Shrink { pc, at, floor });
                return Some(at);
            }
        }
    }

    /// The next longer end of a lazy run at which the rest could match.
    fn grow(&self, state: &mut State, text: &[u8], pc: u32, start: usize, mut left: usize) -> Option<usize> {
        let run = self.run_at(pc);
        left = left.checked_sub(1)?;
        let mut at = run.class.step(text, start)?;
        let rest = &text[at..];
        let skipped = self.simd.find(&(run.stop | run.follow.0), &rest[..rest.len().min(left)]);
        (at, left) = (at + skipped, left - skipped);
        state.pay_for_bytes(skipped);
        state.stack.push(Frame::Grow { pc, at, left });
        Some(at)
    }

    /// Runs the look-around or atomic group that starts at `pc`, and gives the position after it.
    #[inline(never)]
    fn take_nested(&self, state: &mut State, nested: &Nested, text: &[u8], pc: usize, at: usize) -> Option<usize> {
        let base = state.stack.len();
        let mut try_from = |start, goal| {
            state.fuel -= 1;
            state.stack.push(Frame::Fence);
            self.execute(state, text, pc, start, goal)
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

    #[inline(always)]
    fn holds(&self, look: Look, text: &[u8], at: usize) -> bool {
        match look {
            Look::Start => at == 0,
            Look::End => at == text.len(),
            _ => self.holds_between(look, text, at),
        }
    }

    /// Tests a condition on the characters on both sides of `at`.
    fn holds_between(&self, look: Look, text: &[u8], at: usize) -> bool {
        let (before, after) = (text[..at].last().copied(), text.get(at).copied());
        let ends_line = |side: Option<u8>| side.is_none_or(|byte| byte == self.options.line_end);
        let [word_before, word_after] = [before, after].map(|side| ByteSet::WORD.contains(side.unwrap_or(0)));
        let (in_ascii, unicode) = match look {
            Look::Start | Look::End => return self.holds(look, text, at),
            Look::LineStart => return ends_line(before),
            Look::InnerLineStart => return at == 0 || ends_line(before) && after.is_some(),
            Look::LineEnd => return ends_line(after),
            Look::WordEdge => (word_before != word_after, UnicodeLook::WordUnicode),
            Look::NoWordEdge => (word_before == word_after, UnicodeLook::WordUnicodeNegate),
            Look::WordStart => (!word_before && word_after, UnicodeLook::WordStartUnicode),
            Look::WordEnd => (word_before && !word_after, UnicodeLook::WordEndUnicode),
        };
        let is_ascii = before.max(after) < Some(0x80) || self.options.charset == Charset::Bytes;
        if is_ascii { in_ascii } else { LookMatcher::new().matches(unicode, text, at) }
    }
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
    state.pay_for_bytes(8 * same);
    (same == literal.len()).then_some(at + same)
}

/// Goes on with a run that has met text beyond ASCII, a character at a time.
fn wide_run_end(run: &Run, text: &[u8], mut at: usize, mut count: usize, max: usize) -> (usize, usize) {
    while count < max
        && let Some(next) = run.class.step(text, at)
    {
        (at, count) = (next, count + 1);
    }
    (at, count)
}
