//! Changes the instructions of an assembled program, and moves its jumps along.

use std::collections::BTreeMap;

use super::{Bytecode, Instr, Target};
use crate::error::Result;

#[derive(Default)]
struct Edit {
    before: Vec<Instr>,
    replacement: Option<Vec<Instr>>,
    after: Vec<Instr>,
}

/// Changes that wait for [`Self::apply`], so that every position, in new jumps too, is that of the old code.
#[derive(Default)]
pub struct Rewriter {
    edits: BTreeMap<usize, Edit>,
}

impl Rewriter {
    /// Adds an instruction that jumps to `at` land on.
    pub fn insert_before(&mut self, at: usize, instr: Instr) {
        self.edits.entry(at).or_default().before.push(instr);
    }

    /// Adds an instruction that runs when the one at `at` has not jumped.
    pub fn insert_after(&mut self, at: usize, instr: Instr) {
        self.edits.entry(at).or_default().after.push(instr);
    }

    pub fn replace(&mut self, at: usize, instrs: impl Into<Vec<Instr>>) {
        self.edits.entry(at).or_default().replacement = Some(instrs.into());
    }

    /// Whether the instruction at `at` and the next are still as they were, with nothing between them.
    pub fn keeps_pair(&self, at: usize) -> bool {
        self.edits.get(&at).is_none_or(|first| first.replacement.is_none() && first.after.is_empty())
            && self.edits.get(&(at + 1)).is_none_or(|second| second.replacement.is_none() && second.before.is_empty())
    }

    /// The instruction at `at` itself, past any that are inserted before it.
    pub fn past_insertions(program: &Bytecode, at: usize) -> Target {
        Target::new(program.code.len() + at)
    }

    pub fn apply(mut self, mut program: Bytecode) -> Result<Bytecode> {
        if self.edits.is_empty() {
            return Ok(program);
        }
        let (old_code, old_spans) = (std::mem::take(&mut program.code), std::mem::take(&mut program.spans));
        let mut moved = vec![0; 2 * old_code.len()];
        for (at, (&instr, span)) in old_code.iter().zip(old_spans).enumerate() {
            let Edit { before, replacement, after } = self.edits.remove(&at).unwrap_or_default();
            (moved[at], moved[old_code.len() + at]) = (program.code.len(), program.code.len() + before.len());
            program.code.extend(before.iter().chain(replacement.as_deref().unwrap_or(&[instr])).chain(&after));
            program.spans.resize(program.code.len(), span);
        }
        program.move_targets(|old| moved.get(old).copied());
        program.verified()
    }
}
