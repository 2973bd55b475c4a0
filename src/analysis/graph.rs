//! The control-flow graph of one procedure, and the solving of data-flow problems on it.

use std::cell::{Cell, OnceCell};
use std::collections::BTreeSet;
use std::ops::Range;

use super::links::Links;
use crate::bytecode::{Bytecode, Effects, Instr, Procedure, Reg, Role};

/// How much more may be copied at branches and calls, which is the work that can outgrow the program.
pub struct Effort(Cell<usize>);

impl Effort {
    pub fn new(most: usize) -> Self {
        Self(Cell::new(most))
    }

    /// `None` once the effort has run out.
    pub fn spend(&self, amount: usize) -> Option<()> {
        self.0.set(self.0.get().checked_sub(amount)?);
        Some(())
    }
}

pub struct Graph<'p> {
    pub program: &'p Bytecode,
    pub procedure: Procedure,
    pub code: Range<usize>,
    /// The first instruction of each basic block, and then the end of the code.
    starts: Vec<usize>,
    /// Each jump as its target and its own position, in that order.
    jumps: Vec<(usize, usize)>,
    links: OnceCell<Links>,
}

impl<'p> Graph<'p> {
    pub fn all(program: &'p Bytecode) -> Vec<Self> {
        program.procedures().into_iter().map(|(procedure, code)| Self::new(program, procedure, code)).collect()
    }

    pub fn new(program: &'p Bytecode, procedure: Procedure, code: Range<usize>) -> Self {
        let (mut starts, mut jumps) = (vec![code.start, code.end], Vec::new());
        for at in code.clone() {
            let instr = &program.code()[at];
            if let Some(to) = instr.target() {
                jumps.push((to.index(), at));
                starts.extend([to.index(), at + 1]);
            } else if instr.own_effects().contains(Effects::DIVERTS) {
                starts.push(at + 1);
            }
        }
        jumps.sort_unstable();
        starts.sort_unstable();
        starts.dedup();
        Self { program, procedure, code, starts, jumps, links: OnceCell::new() }
    }

    pub fn instr(&self, at: usize) -> &'p Instr {
        &self.program.code()[at]
    }

    pub fn effects(&self, at: usize) -> Effects {
        self.program.effects(self.instr(at))
    }

    pub fn registers(&self, at: usize) -> Vec<(Reg, Role)> {
        self.program.registers_of(self.instr(at))
    }

    /// Empty unless the procedure is a function.
    pub fn params(&self) -> &'p [Reg] {
        if let Procedure::Function(index) = self.procedure { self.program.functions[index].params() } else { &[] }
    }

    pub fn block_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn block(&self, block: usize) -> Range<usize> {
        self.starts[block]..self.starts[block + 1]
    }

    pub fn block_of(&self, at: usize) -> usize {
        self.starts.partition_point(|&start| start <= at) - 1
    }

    /// The instructions that jump to `at`.
    pub fn jumps_to(&self, at: usize) -> impl Iterator<Item = usize> {
        self.jumps_into(at..at + 1)
    }

    fn jumps_into(&self, targets: Range<usize>) -> impl Iterator<Item = usize> {
        let later = &self.jumps[self.jumps.partition_point(|&(to, _)| to < targets.start)..];
        later.iter().take_while(move |&&(to, _)| to < targets.end).map(|&(_, from)| from)
    }

    /// Whether the instruction before `at` can go on to it without a jump.
    pub fn is_fallen_into(&self, at: usize) -> bool {
        at > self.code.start && !self.instr(at - 1).own_effects().contains(Effects::DIVERTS)
    }

    /// Whether `last` can be reached only through `first`, by way of the code between them.
    pub fn leads_straight(&self, first: usize, last: usize) -> bool {
        self.jumps_into(first + 1..last + 1).all(|from| (first..last).contains(&from))
    }

    /// The same, and no path from `first` goes anywhere else.
    pub fn is_closed(&self, first: usize, last: usize) -> bool {
        let stays = |at| {
            let mut successors = self.program.successors(at).peekable();
            successors.peek().is_some() && successors.all(|next| first < next && next <= last)
        };
        self.leads_straight(first, last) && (first..last).all(stays)
    }

    /// Where a test goes when it comes out as `truth`.
    pub fn branch(&self, test: usize, truth: bool) -> usize {
        let instr = self.instr(test);
        instr.target().filter(|_| instr.jumps_when() == truth).map_or(test + 1, |to| to.index())
    }

    /// The first instruction from `at` on that is no plain jump, within reason.
    pub fn past_jumps(&self, at: usize) -> usize {
        (0..8).fold(at, |at, _| if let Instr::Jump { to } = self.instr(at) { to.index() } else { at })
    }

    pub(super) fn links(&self) -> &Links {
        self.links.get_or_init(|| Links::find(self))
    }

    /// The position, the array and the key of the `LinkTo` whose link the instruction at `at` finds in `reg`.
    #[cfg(feature = "jit")]
    pub fn source_of_link(&self, at: usize, reg: Reg) -> Option<(usize, Reg, Reg)> {
        let link = self.links().chain(at, reg).next()?;
        matches!(self.instr(link.at), Instr::LinkTo { .. }).then_some((link.at, link.array, link.key))
    }

    /// The register that an operand is, or that it links into, and whether it links.
    pub fn root(&self, at: usize, reg: Reg) -> (Reg, bool) {
        self.links().chain(at, reg).last().map_or((reg, false), |link| (link.array, true))
    }

    /// Runs `transfer` on blocks until what holds at the start of each has settled, and gives that.
    ///
    /// `transfer` turns the facts at a block's start into those at each instruction that can follow it. `join` takes
    /// in the facts of another path, and says whether that changed anything. Either gives up with `None`.
    pub fn solve<Facts: Clone>(
        &self,
        at_entry: Facts,
        mut transfer: impl FnMut(usize, Facts) -> Option<Vec<(usize, Facts)>>,
        join: impl Fn(&mut Facts, Facts) -> bool,
    ) -> Option<Vec<Option<Facts>>> {
        let (mut known, mut pending) = (vec![None; self.block_count()], BTreeSet::from([0]));
        known[0] = Some(at_entry);
        while let Some(block) = pending.pop_first() {
            for (next, facts) in transfer(block, known[block].clone()?)? {
                let next = self.block_of(next);
                let has_changed = match &mut known[next] {
                    Some(so_far) => join(so_far, facts),
                    unreached => unreached.replace(facts).is_none(),
                };
                pending.extend(has_changed.then_some(next));
            }
        }
        Some(known)
    }
}
