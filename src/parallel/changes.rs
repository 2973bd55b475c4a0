//! What a worker makes of its share of the input.

use std::ops::Range;

use crate::io::outputs::HeldText;
use crate::value::Portable;
use crate::vm::deferred::{Assertion, Tally, Tape, TapePlace};

/// All that the share has changed. The buffers go back to a worker, to be used again.
#[derive(Default)]
pub struct Changes {
    pub(super) output: Vec<u8>,
    pub(super) files: HeldText,
    /// One for each total.
    pub(super) tapes: Vec<Tape>,
    /// How many entries they had before any were combined.
    pub(super) update_count: usize,
    /// Only a division that is checked has more than one.
    pub(super) stretches: Vec<Stretch>,
    pub(super) tally: Tally,
}

/// Records that the main thread either takes as the worker has run them, or runs itself.
#[derive(Default)]
pub(super) struct Stretch {
    /// Their place in the block.
    pub text: Range<usize>,
    pub records: usize,
    /// Where their part of the changes ends.
    pub end: Place,
    /// The last value of each scratch variable that was assigned.
    pub scratch: Vec<(String, Portable)>,
    /// The carried variables, before and after.
    pub carried: [Vec<Portable>; 2],
    /// The worker could not run them.
    pub is_left: bool,
    /// What it has taken to be true once they have run.
    pub assertion: Option<Assertion>,
}

#[derive(Clone, Default)]
pub(super) struct Place {
    pub output: usize,
    pub files: usize,
    pub tapes: Vec<TapePlace>,
}

impl Changes {
    /// Roughly, the memory that they take.
    pub fn byte_count(&self) -> usize {
        let of_tape = |tape: &Tape| {
            size_of_val(&tape.entries[..]) + size_of_val(&tape.numbers[..]) + size_of_val(&tape.updates[..])
        };
        self.output.len() + self.files.byte_count() + self.tapes.iter().map(of_tape).sum::<usize>()
    }

    pub fn clear(&mut self) {
        self.output.clear();
        self.files.clear();
        self.tapes.iter_mut().for_each(Tape::clear);
        self.stretches.clear();
    }
}
