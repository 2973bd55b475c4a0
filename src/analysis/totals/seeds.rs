//! Assignments under `NR == 1`, which start a minimum or maximum.
//!
//! Separate runs may each make them at their own first record, where any other use of `NR` would keep their totals
//! from adding up.

use foldhash::{HashMap, HashSet};

use super::Updates;
use crate::analysis::Graph;
use crate::bytecode::{Effects, Instr, Special, Update};

impl Updates {
    /// `reached` has the instructions that run as themselves, and not as part of a minimum or maximum.
    pub(super) fn mark_seeds(&mut self, graph: &Graph, reached: &HashSet<usize>) {
        let is_first_record = |a, b| a == Special::Nr.reg() && graph.program.constant_number(b) == Some(1.0);
        let sites = self.sites.iter().enumerate().filter(|(_, site)| site.update == Update::Assign && site.depth == 0);
        let assignments: HashMap<_, _> = sites.map(|(index, site)| (site.deferrals[0].0, index)).collect();
        for &test in reached {
            if !matches!(*graph.instr(test), Instr::JumpEqual { a, b, .. } if is_first_record(a, b) || is_first_record(b, a))
            {
                continue;
            }
            let arm = graph.branch(test, true);
            let mut sources = graph.jumps_to(arm).chain(graph.is_fallen_into(arm).then(|| arm - 1));
            let seeds = sources
                .all(|source| source == test || !reached.contains(&source))
                .then(|| self.alternative(graph, test).or_else(|| self.block_of_seeds(graph, test, &assignments)));
            let indexes = seeds
                .flatten()
                .and_then(|seeds| seeds.iter().map(|at| assignments.get(at)).collect::<Option<Vec<_>>>());
            if let Some(indexes) = indexes {
                indexes.into_iter().for_each(|&index| self.sites[index].is_seed = true);
                self.seed_tests.insert(test);
            }
        }
    }

    /// The assignment of `NR == 1 || x < t { t = x }`, whichever test comes first.
    fn alternative(&self, graph: &Graph, test: usize) -> Option<Vec<usize>> {
        let (arm, otherwise) = (graph.past_jumps(graph.branch(test, true)), graph.branch(test, false));
        self.sites.iter().find_map(|site| {
            let (region, entry) = (site.region.as_ref().filter(|region| region.arm == arm)?, site.deferrals[0].0);
            let comes_next = graph.block_of(entry) == graph.block_of(otherwise)
                && (otherwise..entry).all(|at| only_computes(graph, at));
            (comes_next || region.resume == test).then(|| vec![region.store])
        })
    }

    /// The assignments of `NR == 1 { least = most = $1 }`, if that does nothing else and makes each on every path.
    fn block_of_seeds(&self, graph: &Graph, test: usize, assignments: &HashMap<usize, usize>) -> Option<Vec<usize>> {
        let end = Some(graph.branch(test, false)).filter(|&end| end > test + 1)?;
        let stays = |at| graph.program.successors(at).all(|next| at < next && next <= end);
        (graph.leads_straight(test, end - 1) && (test + 1..end).all(stays)).then_some(())?;
        let (seeds, others): (Vec<_>, Vec<_>) = (test + 1..end).partition(|at| assignments.contains_key(at));
        let is_pure = |&at: &usize| (graph.effects(at) - Effects::DIVERTS - Effects::SETS_GROUPS).is_pure();
        (seeds.iter().chain(&others).all(is_pure)
            && others.iter().all(|&at| only_computes(graph, at) && !self.only_touches(at)))
        .then_some(())?;
        let variable = |at| assignments.get(&at).map(|&index| self.sites[index].variable);
        let can_be_left_out = |&seed: &usize| {
            let mut unassigned = HashSet::from_iter([test + 1]);
            for at in (test + 1..end).filter(|&at| variable(at) != variable(seed)) {
                if unassigned.contains(&at) {
                    unassigned.extend(graph.program.successors(at));
                }
            }
            unassigned.contains(&end)
        };
        (!seeds.iter().any(can_be_left_out)).then_some(seeds)
    }
}

/// Whether the instruction changes no variable but a local.
fn only_computes(graph: &Graph, at: usize) -> bool {
    let is_own = |reg| graph.program.is_local(reg) && !graph.params().contains(&reg) && !graph.root(at, reg).1;
    (graph.effects(at) - Effects::DIVERTS - Effects::SETS_GROUPS).is_pure()
        && graph.registers(at).iter().all(|&(reg, role)| !role.assigns() && !role.changes_array() || is_own(reg))
}
