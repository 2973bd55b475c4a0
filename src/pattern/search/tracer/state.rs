//! What the tracer changes as it searches. Backtracking always restores a register, but a group only where Perl does.

use crate::pattern::search::UNSET;

/// Something to return to, or to undo, after a failure.
#[derive(Clone, Copy, Debug)]
pub enum Frame {
    Way {
        pc: u32,
        at: usize,
    },
    /// The next alternative, if there is one, and the highest group that was set before this one.
    Branch {
        pc: Option<u32>,
        highest: u32,
        at: usize,
    },
    Shrink {
        pc: u32,
        at: usize,
        floor: usize,
    },
    Grow {
        pc: u32,
        at: usize,
        left: usize,
    },
    /// A look-behind now starts at `at`, and may start as late as `last`.
    Behind {
        pc: u32,
        at: usize,
        last: usize,
    },
    Register {
        register: u32,
        value: usize,
    },
    Group {
        group: u32,
        start: usize,
        end: usize,
    },
    /// Unsets the groups above this one.
    Unwind {
        highest: u32,
    },
    /// Forgets a call and all later ones.
    Call {
        record: usize,
    },
    Verb {
        pc: u32,
        at: usize,
    },
    /// Notes in the memory that what followed has failed.
    Failed {
        bit: usize,
    },
}

/// The fields of a call's record, after which come the caller's registers and slots.
const GROUP: usize = 0;
const POSITION: usize = 1;
const RETURN: usize = 2;
const HIGHEST: usize = 3;
const REGISTERS: usize = 4;

#[derive(Debug, Default)]
pub struct State {
    pub stack: Vec<Frame>,
    /// The last one holds where the record of the current call starts.
    pub registers: Vec<usize>,
    pub slots: Vec<usize>,
    /// The highest group that has been set.
    pub highest: u32,
    pub calls: Vec<usize>,
    /// A bit for each `Remember` and position. It is empty until a search has backtracked a lot.
    pub failures: Vec<u64>,
    pub fuel: isize,
}

impl State {
    pub fn new(register_count: usize, group_count: usize) -> Self {
        Self {
            registers: vec![UNSET; register_count + 1],
            slots: vec![UNSET; 2 * (group_count + 1)],
            ..Self::default()
        }
    }

    pub fn begin(&mut self, start: usize) {
        self.stack.clear();
        self.calls.clear();
        self.unwind(0);
        self.registers[0] = start;
        let call = self.call_register();
        self.registers[call] = UNSET;
    }

    pub fn bytes(&self) -> usize {
        self.stack.capacity() * size_of::<Frame>() + 8 * (self.calls.capacity() + self.failures.capacity())
    }

    #[inline]
    pub fn set(&mut self, register: usize, value: usize) {
        let value = std::mem::replace(&mut self.registers[register], value);
        self.stack.push(Frame::Register { register: register as u32, value });
    }

    #[inline]
    pub fn close(&mut self, group: usize, start: usize, end: usize) {
        (self.slots[2 * group], self.slots[2 * group + 1]) = (start, end);
        self.highest = self.highest.max(group as u32);
    }

    #[inline]
    pub fn unwind(&mut self, highest: u32) {
        if highest < self.highest {
            self.slots[2 * (highest as usize + 1)..2 * (self.highest as usize + 1)].fill(UNSET);
        }
        self.highest = highest;
    }

    /// Has all the groups restored on backtracking.
    pub fn keep_groups(&mut self) {
        self.stack.push(Frame::Unwind { highest: self.highest });
        let groups = (1..=self.highest).zip(&self.slots.as_chunks().0[1..]);
        self.stack.extend(groups.map(|(group, &[start, end])| Frame::Group { group, start, end }));
    }

    /// Drops the choices from `base` up.
    pub fn cut(&mut self, base: usize) {
        let mut kept = base;
        for index in base..self.stack.len() {
            if matches!(self.stack[index], Frame::Register { .. }) {
                self.stack[kept] = self.stack[index];
                kept += 1;
            }
        }
        self.stack.truncate(kept);
    }

    fn call_register(&self) -> usize {
        self.registers.len() - 1
    }

    /// The group and the position of each call that has not returned, from the innermost.
    pub fn callers(&self) -> impl Iterator<Item = (usize, usize)> {
        let set = |record: usize| (record != UNSET).then_some(record);
        let outer = move |&record: &usize| set(self.calls[record + REGISTERS + self.call_register()]);
        std::iter::successors(set(self.registers[self.call_register()]), outer)
            .map(|record| (self.calls[record + GROUP], self.calls[record + POSITION]))
    }

    pub fn call(&mut self, group: usize, at: usize, return_to: usize) {
        let record = self.calls.len();
        self.calls.extend([group, at, return_to, self.highest as usize]);
        self.calls.extend(self.registers.iter().chain(&self.slots));
        self.stack.push(Frame::Call { record });
        self.keep_groups();
        self.set(self.call_register(), record);
    }

    /// Gives the caller its registers and groups back, and the instruction to go on from.
    pub fn end_call(&mut self) -> usize {
        let record = self.registers[self.call_register()];
        self.keep_groups();
        for register in 1..self.registers.len() {
            let saved = self.calls[record + REGISTERS + register];
            if saved != self.registers[register] {
                self.set(register, saved);
            }
        }
        let slots = &self.calls[record + REGISTERS + self.registers.len()..][..self.slots.len()];
        self.slots.copy_from_slice(slots);
        self.highest = self.calls[record + HIGHEST] as u32;
        self.calls[record + RETURN]
    }
}
