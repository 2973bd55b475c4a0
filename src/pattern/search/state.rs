//! What the backtracker changes as it searches: its open choices, the groups' slots, and its fuel.

use super::UNSET;

/// One unit of fuel pays for one choice, or for this many bytes of a run or of a literal.
const SCANNED_PER_FUEL: usize = 64;
const COMPARED_PER_FUEL: usize = 8;

#[derive(Debug, Default)]
pub struct State {
    pub stack: Vec<Frame>,
    pub slots: Vec<usize>,
    /// The slots of the longest match so far.
    pub best_slots: Vec<usize>,
    pub saves_groups: bool,
    pub fuel: isize,
    /// The furthest position that a run has reached.
    pub reach: usize,
}

/// Something to return to after a failure.
#[derive(Clone, Copy, Debug)]
pub enum Frame {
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

impl State {
    pub fn new(slot_count: usize) -> Self {
        Self { slots: vec![UNSET; slot_count], ..Self::default() }
    }

    /// Prepares to try a match from `start`.
    #[inline(always)]
    pub fn begin(&mut self, start: usize) {
        self.stack.clear();
        self.fuel -= 1;
        if self.saves_groups {
            self.slots.fill(UNSET);
        }
        self.slots[0] = start;
    }

    /// Changes a slot, and notes the old value if there is any choice to return to.
    #[inline]
    pub fn set_slot(&mut self, slot: usize, at: usize) {
        let value = std::mem::replace(&mut self.slots[slot], at);
        if !self.stack.is_empty() {
            self.stack.push(Frame::Restore { slot: slot as u32, value });
        }
    }

    #[inline]
    pub fn pay_for_run(&mut self, start: usize, end: usize) {
        self.fuel -= ((end - start) / SCANNED_PER_FUEL) as isize;
        self.reach = self.reach.max(end);
    }

    #[inline]
    pub fn pay_for_literal(&mut self, len: usize) {
        self.fuel -= (len / COMPARED_PER_FUEL) as isize;
    }

    /// Drops the frames from `base` up, except those that undo changes to slots.
    pub fn commit(&mut self, base: usize) {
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
