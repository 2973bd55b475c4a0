//! Addresses and ranges, which compile to jumps past a command on the lines that it does not apply to.

use super::{Generator, LINE};
use crate::bytecode::{Instr, Reg, Target};
use crate::front::sed::syntax::script::{Action, Address, Command, RangeEnd, Selector};

const RANGE: &str = "a range of lines";

impl Generator<'_> {
    /// Jumps past the command unless it applies. For a range, gives the register that says whether it goes on.
    pub(super) fn select(&mut self, command: &Command, position: usize) -> Option<Reg> {
        let passed_over = self.positions[if let Action::Block { end } = command.action { end } else { position + 1 }];
        match &command.selector {
            Selector::All if command.is_negated => self.code.jump(passed_over),
            Selector::All => {}
            Selector::One(address) => self.test(address, command.is_negated, passed_over),
            Selector::Range(start, end) => {
                let run = self.code.label();
                let (inside, outside) = if command.is_negated { (passed_over, run) } else { (run, passed_over) };
                let is_open = self.range(start, end, inside, outside);
                self.code.bind(run);
                return Some(is_open);
            }
        }
        None
    }

    /// Jumps if the line has the address, or with `when` false if it does not.
    fn test(&mut self, address: &Address, when: bool, to: Target) {
        let instr = match *address {
            Address::Line(number) => Instr::JumpEqual { a: LINE, b: self.code.number(number as f64), when, to },
            Address::Last => Instr::JumpLast { when, to },
            Address::Matching(ref regex) => Instr::JumpRecordMatch { regex: self.regex(regex), when, to },
            Address::Every { first, step } => {
                let starts_late = first > step;
                let [first, step, remainder] =
                    [first, step, first % step].map(|number| self.code.number(number as f64));
                let (dst, after) = (self.temps[0], self.code.label());
                if starts_late {
                    self.code.emit(Instr::JumpLess {
                        a: LINE,
                        b: first,
                        when: true,
                        to: if when { after } else { to },
                    });
                }
                self.code.emit(Instr::Mod { dst, a: LINE, b: step });
                self.code.emit(Instr::JumpEqual { a: dst, b: remainder, when, to });
                return self.code.bind(after);
            }
        };
        self.code.emit(instr);
    }

    /// A register that is set to `initial` at the start of the input, or of each separate file.
    fn state(&mut self, initial: Reg, is_usually_true: bool) -> Reg {
        let state = self.code.state(RANGE, is_usually_true);
        self.states.push((state, initial));
        state
    }

    /// Jumps to `inside` or `outside`, and gives the register that says whether the range goes on after this line.
    fn range(&mut self, start: &Address, end: &RangeEnd, inside: Target, outside: Target) -> Reg {
        let is_open = self.state(if matches!(start, Address::Line(0)) { self.one } else { self.zero }, false);
        let [test_end, close] = [(); 2].map(|()| self.code.label());
        self.code.emit(Instr::JumpTrue { src: is_open, when: true, to: test_end });
        self.test_start(start, outside);
        self.code.copy(is_open, self.one);

        // The line that opens a range is inside it even if the end is behind, and is not tried against a regex.
        let last_line = self.last_line_of(end);
        if let Some(b) = last_line {
            if let Address::Line(first) = *start {
                let first = self.code.number(first as f64);
                self.code.emit(Instr::JumpEqual { a: LINE, b: first, when: false, to: test_end });
            }
            self.code.emit(Instr::JumpLess { a: LINE, b, when: false, to: close });
        } else if matches!(end, RangeEnd::At(Address::Matching(_))) {
            self.code.jump(inside);
        }

        self.code.bind(test_end);
        if let Some(b) = last_line {
            self.code.emit(Instr::JumpLess { a: LINE, b, when: true, to: inside });
            // A line beyond a written number is outside, while one beyond `+N` or `~N` is the last inside.
            if matches!(end, RangeEnd::At(_)) {
                self.code.emit(Instr::JumpEqual { a: LINE, b, when: true, to: close });
                self.code.copy(is_open, self.zero);
                self.code.jump(outside);
            }
        } else if let RangeEnd::At(address) = end {
            self.test(address, false, inside);
        }
        self.code.bind(close);
        self.code.copy(is_open, self.zero);
        self.code.jump(inside);
        is_open
    }

    /// Jumps to `outside` unless a closed range opens at this line.
    fn test_start(&mut self, start: &Address, outside: Target) {
        match *start {
            Address::Line(0) => self.code.jump(outside),
            // If `n`, `N` or a branch has passed over the line, the range starts at the next one, but only once.
            Address::Line(number) => {
                let (has_started, number) = (self.state(self.zero, true), self.code.number(number as f64));
                self.code.emit(Instr::JumpTrue { src: has_started, when: true, to: outside });
                self.code.emit(Instr::JumpLess { a: LINE, b: number, when: true, to: outside });
                self.code.copy(has_started, self.one);
            }
            _ => self.test(start, false, outside),
        }
    }

    /// The register with the number of a range's last line, if it ends by number. The range has just opened.
    fn last_line_of(&mut self, end: &RangeEnd) -> Option<Reg> {
        let (RangeEnd::After(count) | RangeEnd::AtMultipleOf(count) | RangeEnd::At(Address::Line(count))) = *end else {
            return None;
        };
        let (count, dst, excess) = (self.code.number(count as f64), self.code.state(RANGE, true), self.temps[0]);
        if matches!(end, RangeEnd::At(_)) {
            return Some(count);
        }
        self.code.emit(Instr::Add { dst, a: LINE, b: count });
        if matches!(end, RangeEnd::AtMultipleOf(_)) {
            self.code.emit(Instr::Mod { dst: excess, a: LINE, b: count });
            self.code.emit(Instr::Sub { dst, a: dst, b: excess });
        }
        Some(dst)
    }
}
