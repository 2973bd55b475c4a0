//! Clears each local that may still hold an array when it is no longer needed.
//!
//! Arrays are copied on write, so a forgotten share makes the owner copy the whole array at its next change, and a
//! loop quadratic.

use std::collections::{BTreeMap, BTreeSet};

use crate::analysis::{Effort, Graph, Liveness};
use crate::bytecode::{Bytecode, Effects, Instr, Reg, RegisterKind, Rewriter, Role, effects};

/// Only thousands of locals that hold arrays through thousands of branches need more.
const EFFORT: usize = 1 << 22;

/// Whether any array that is changed can also be a value, without which none is ever shared. In awk that is rare.
pub fn may_share_arrays(program: &Bytecode) -> bool {
    // For each register: whether it is changed as an array, and whether its value comes from or goes to another.
    let mut uses = vec![(false, false); program.register_count()];
    for function in &program.functions {
        function
            .params()
            .iter()
            .zip(&function.by_reference)
            .for_each(|(param, &is_lent)| uses[param.index()].0 = is_lent);
    }
    for instr in program.code() {
        program.each_register(instr, &mut |reg, role| {
            let (is_changed, is_passed) = &mut uses[reg.index()];
            *is_changed |= role.changes_array() || matches!(role, Role::Linked | Role::Indexed);
            *is_passed |=
                matches!(role, Role::Kept | Role::Loaded | Role::WrittenAny | Role::WrittenOnJump | Role::Link);
        });
    }
    uses.contains(&(true, true))
}

/// The locals that may hold an array.
type Holders = BTreeSet<Reg>;

struct Releaser<'g> {
    graph: &'g Graph<'g>,
    liveness: Liveness<'g>,
}

/// Where a `Clear` goes.
#[derive(Clone, Copy)]
enum Place {
    Before(usize),
    After(usize),
}

pub fn release_arrays(graph: &Graph, rewriter: &mut Rewriter) -> Option<()> {
    let (releaser, effort) = (Releaser { graph, liveness: Liveness::new(graph) }, Effort::new(EFFORT));
    let transfer = |block, holders: Holders| {
        effort.spend(holders.len())?;
        let (holders, last) = (releaser.block(block, holders, &mut |_, _| {}), graph.block(block).end - 1);
        Some(graph.program.successors(last).map(|next| (next, holders.clone())).collect())
    };
    let join = |holders: &mut Holders, others| {
        let before = holders.len();
        holders.extend(others);
        holders.len() > before
    };
    for (block, holders) in graph.solve(Holders::new(), transfer, join)?.into_iter().enumerate() {
        let Some(holders) = holders else { continue };
        releaser.block(block, holders, &mut |dst, place| match place {
            Place::Before(at) => rewriter.insert_before(at, Instr::Clear { dst }),
            Place::After(at) => rewriter.insert_after(at, Instr::Clear { dst }),
        });
    }
    Some(())
}

impl Releaser<'_> {
    /// Gives the holders at the end of the block, and reports those that are cleared in it.
    fn block(&self, block: usize, mut holders: Holders, clear: &mut dyn FnMut(Reg, Place)) -> Holders {
        let (graph, code) = (self.graph, self.graph.block(block));
        // These are cleared unless they are overwritten before any array can change.
        let dead = holders.extract_if(.., |&reg| !self.liveness.is_live(code.start, reg));
        let mut dead: BTreeMap<_, _> = dead.map(|reg| (reg, Place::Before(code.start))).collect();
        for at in code.clone() {
            let (operands, locals) = (graph.registers(at), self.liveness.locals(at));
            let may_call = graph.effects(at).intersects(effects![CALLS, CALLS_ANY, ORDERS, ANY_VARIABLE]);
            if may_call || operands.iter().any(|(_, role)| role.changes_array() || *role == Role::Indexed) {
                std::mem::take(&mut dead).into_iter().for_each(|(reg, place)| clear(reg, place));
            }
            let gives_array = self.may_give_array(at, &operands, &holders);
            // An array would have been an error.
            for (reg, _) in locals.iter().filter(|(_, role)| matches!(role, Role::Scalar | Role::Key | Role::Updated)) {
                holders.remove(reg);
            }
            for &(reg, role) in &locals {
                let is_own_array = role.changes_array() && !graph.root(at, reg).1 && !graph.params().contains(&reg);
                if role.overwrites() {
                    dead.remove(&reg);
                    holders.remove(&reg);
                }
                if is_own_array || role == Role::WrittenOnJump || role == Role::WrittenAny && gives_array {
                    holders.insert(reg);
                }
            }
            if graph.instr(at).target().is_none() && !graph.effects(at).contains(Effects::DIVERTS) {
                let last_uses =
                    locals.iter().filter(|&&(reg, _)| self.liveness.is_last_use(at, reg) && holders.remove(&reg));
                dead.extend(last_uses.map(|&(reg, _)| (reg, Place::After(at))));
            }
        }
        // The item of a loop is about to be replaced by the next.
        let following = if graph.is_fallen_into(code.end) { graph.registers(code.end) } else { Vec::new() };
        let is_only_way = graph.instr(code.end - 1).target().is_none();
        let items = following.into_iter().filter(|&(_, role)| role == Role::WrittenOnJump && is_only_way);
        holders.extend(items.filter_map(|(reg, _)| dead.remove_entry(&reg)).map(|(reg, _)| reg));
        dead.into_iter().for_each(|(reg, place)| clear(reg, place));
        holders
    }

    fn may_give_array(&self, at: usize, operands: &[(Reg, Role)], holders: &Holders) -> bool {
        let graph = self.graph;
        let may_hold = |reg| match graph.program.kind_of(reg) {
            RegisterKind::Constant | RegisterKind::State => false,
            RegisterKind::Global => true,
            RegisterKind::Local => holders.contains(&reg) || graph.params().contains(&reg),
        };
        let is_copy = matches!(graph.instr(at), Instr::Copy { .. });
        !is_copy || operands.iter().any(|&(reg, role)| role == Role::Kept && may_hold(reg))
    }
}
