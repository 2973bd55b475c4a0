//! Finds where the value of a local may still be read.

use std::collections::BTreeSet;

use foldhash::HashSet;

use super::{Effort, Graph};
use crate::bytecode::{Effects, Reg, Role};

/// Only thousands of locals that live through thousands of branches need more.
const EFFORT: usize = 1 << 22;

/// What holds at one instruction.
enum Finding<'l> {
    LastUse(Reg),
    #[cfg_attr(not(feature = "jit"), allow(dead_code))]
    LiveBefore(&'l BTreeSet<Reg>),
}

pub struct Liveness<'g> {
    graph: &'g Graph<'g>,
    /// The locals that are live at the start of each block. With `None` the analysis gave up, and all count as live.
    at_starts: Option<Vec<BTreeSet<Reg>>>,
    /// Each local that an instruction uses, and that nothing reads after it.
    last_uses: HashSet<(usize, Reg)>,
}

impl<'g> Liveness<'g> {
    pub fn new(graph: &'g Graph<'g>) -> Self {
        let mut liveness = Self { graph, at_starts: None, last_uses: HashSet::default() };
        // The graph lacks the edges from all that may fail to where that is caught.
        let catches = graph.code.clone().any(|at| graph.instr(at).own_effects().contains(Effects::CATCHES));
        if !catches && let Some(at_starts) = liveness.settle() {
            let mut last_uses = HashSet::default();
            for block in 0..graph.block_count() {
                liveness.walk_back(block, &at_starts, &mut |at, finding| {
                    if let Finding::LastUse(reg) = finding {
                        last_uses.insert((at, reg));
                    }
                });
            }
            (liveness.at_starts, liveness.last_uses) = (Some(at_starts), last_uses);
        }
        liveness
    }

    fn settle(&self) -> Option<Vec<BTreeSet<Reg>>> {
        let (graph, effort) = (self.graph, Effort::new(EFFORT));
        let mut at_starts = vec![BTreeSet::new(); graph.block_count()];
        let mut pending: BTreeSet<_> = (0..graph.block_count()).collect();
        while let Some(block) = pending.pop_last() {
            let (live, start) = (self.walk_back(block, &at_starts, &mut |_, _| {}), graph.block(block).start);
            effort.spend(live.len())?;
            if live.len() > at_starts[block].len() {
                at_starts[block] = live;
                let sources = graph.jumps_to(start).chain(graph.is_fallen_into(start).then(|| start - 1));
                pending.extend(sources.map(|at| graph.block_of(at)));
            }
        }
        Some(at_starts)
    }

    /// Gives the locals that are live at the start of a block, and reports what it finds in it.
    fn walk_back(
        &self,
        block: usize,
        at_starts: &[BTreeSet<Reg>],
        report: &mut dyn FnMut(usize, Finding),
    ) -> BTreeSet<Reg> {
        let (graph, code) = (self.graph, self.graph.block(block));
        let last = code.end - 1;
        let mut live = BTreeSet::new();
        for (next, written) in self.edges(last) {
            live.extend(at_starts[graph.block_of(next)].iter().filter(|&&reg| Some(reg) != written));
        }
        for at in code.rev() {
            let locals = self.locals(at);
            for &(reg, _) in locals.iter().filter(|&&(reg, role)| role != Role::WrittenOnJump && !live.contains(&reg)) {
                report(at, Finding::LastUse(reg));
            }
            for (reg, _) in locals.iter().filter(|&&(_, role)| role.overwrites() && role != Role::WrittenOnJump) {
                live.remove(reg);
            }
            live.extend(locals.iter().filter(|(_, role)| !role.overwrites()).map(|&(reg, _)| reg));
            report(at, Finding::LiveBefore(&live));
        }
        live
    }

    /// The locals that are live before each instruction of the block, unless the analysis has given up.
    #[cfg(feature = "jit")]
    pub fn live_in_block(&self, block: usize) -> Vec<(usize, BTreeSet<Reg>)> {
        let mut all = Vec::new();
        if let Some(at_starts) = &self.at_starts {
            self.walk_back(block, at_starts, &mut |at, finding| {
                if let Finding::LiveBefore(live) = finding {
                    all.push((at, live.clone()));
                }
            });
        }
        all
    }

    /// The instructions that can follow, each with the local that is written on the way there.
    fn edges(&self, at: usize) -> impl Iterator<Item = (usize, Option<Reg>)> {
        let written = self.graph.registers(at).into_iter().find(|&(_, role)| role == Role::WrittenOnJump);
        let successors = self.graph.program.successors(at).enumerate();
        successors.map(move |(edge, next)| (next, written.filter(|_| edge > 0).map(|(reg, _)| reg)))
    }

    /// The locals that an instruction uses. A link reads its array and its key only when it is used itself.
    pub fn locals(&self, at: usize) -> Vec<(Reg, Role)> {
        let mut used = self.graph.registers(at);
        for index in 0..used.len() {
            if used[index].1.follows_links() {
                let links = self.graph.links().chain(at, used[index].0);
                used.extend(links.flat_map(|link| [(link.array, Role::Linked), (link.key, Role::Viewed)]));
            }
        }
        used.retain(|&(reg, _)| self.graph.program.is_local(reg));
        used
    }

    /// Whether the instruction at `at` uses the local, and nothing reads it afterwards.
    pub fn is_last_use(&self, at: usize, reg: Reg) -> bool {
        self.last_uses.contains(&(at, reg))
    }

    /// Whether the value that a register has just before `at` may be read.
    pub fn is_live(&self, at: usize, reg: Reg) -> bool {
        let graph = self.graph;
        let Some(at_starts) = self.at_starts.as_ref().filter(|_| graph.program.is_local(reg)) else { return true };
        let (block, is_live_in) = (graph.block(graph.block_of(at)), |at| at_starts[graph.block_of(at)].contains(&reg));
        if at == block.start {
            return is_live_in(at);
        }
        for at in at..block.end {
            let roles: Vec<_> = self.locals(at).into_iter().filter(|&(other, _)| other == reg).collect();
            if roles.iter().any(|&(_, role)| role != Role::WrittenOnJump) {
                return roles.iter().any(|(_, role)| !role.overwrites());
            }
        }
        self.edges(block.end - 1).any(|(next, written)| written != Some(reg) && is_live_in(next))
    }
}
