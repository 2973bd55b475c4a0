//! Assignments under `NR == 1`, which start a minimum or maximum.
//!
//! Separate runs may each make them at their own first record, where any other use of `NR` would keep their totals
//! from adding up.

use foldhash::{HashMap, HashSet};

use super::{Finder, Site, Updates};
use crate::bytecode::{Effects, Instr, Special, Update};

impl Finder<'_> {
    /// `reached` has the instructions that run as themselves, and not as part of a minimum or maximum.
    pub(super) fn mark_seeds(&self, found: &mut Updates, reached: &HashSet<usize>) {
        let (graph, sites) = (self.graph, found.sites.iter().enumerate());
        let is_first_record = |a, b| a == Special::Nr.reg() && graph.program.constant_number(b) == Some(1.0);
        let assignments = sites.clone().filter(|(_, site)| site.update == Update::Assign && site.depth == 0);
        let assignments: HashMap<_, _> = assignments.map(|(index, site)| (site.deferrals[0].0, index)).collect();
        let by_arm: HashMap<_, _> =
            sites.filter_map(|(index, site)| Some((site.region.as_ref()?.arm, index))).collect();
        for &test in reached {
            let Instr::JumpEqual { a, b, .. } = *graph.instr(test) else { continue };
            let arm = graph.branch(test, true);
            let mut sources = graph.jumps_to(arm).chain(graph.is_fallen_into(arm).then(|| arm - 1));
            if !(is_first_record(a, b) || is_first_record(b, a))
                || sources.any(|from| from != test && reached.contains(&from))
            {
                continue;
            }
            let seed_at = |at| assignments.get(&at).map(|&index| &found.sites[index]);
            let alternative =
                by_arm.get(&graph.past_jumps(arm)).and_then(|&index| self.alternative(test, &found.sites[index]));
            let seeds = alternative.map(|store| vec![store]).or_else(|| self.block_of_seeds(test, seed_at));
            if let Some(seeds) = seeds.filter(|seeds| seeds.iter().all(|at| assignments.contains_key(at))) {
                seeds.iter().for_each(|at| found.sites[assignments[at]].is_seed = true);
                found.seed_tests.insert(test);
            }
        }
    }

    /// The assignment of `NR == 1 || x < t { t = x }`, whichever test comes first.
    fn alternative(&self, test: usize, site: &Site) -> Option<usize> {
        let (graph, region, entry) = (self.graph, site.region.as_ref()?, site.deferrals[0].0);
        let otherwise = graph.branch(test, false);
        let comes_next = graph.block_of(entry) == graph.block_of(otherwise)
            && (otherwise..entry).all(|at| self.only_computes(at, region.resume));
        (comes_next || region.resume == test).then_some(region.store)
    }

    /// The assignments of `NR == 1 { least = most = $1 }`, if that does nothing else and makes each on every path.
    fn block_of_seeds<'s>(&self, test: usize, seed_at: impl Fn(usize) -> Option<&'s Site>) -> Option<Vec<usize>> {
        let (graph, end) = (self.graph, self.graph.branch(test, false));
        let stays = |at| graph.program.successors(at).all(|next| at < next && next <= end);
        let is_plain =
            |at| if seed_at(at).is_some() { graph.effects(at).is_pure() } else { self.only_computes(at, end) };
        (end > test + 1 && graph.leads_straight(test, end - 1) && (test + 1..end).all(|at| stays(at) && is_plain(at)))
            .then_some(())?;
        let seeds: Vec<_> = (test + 1..end).filter(|&at| seed_at(at).is_some()).collect();
        let variable = |at| seed_at(at).map(|site| site.variable);
        let can_be_left_out = |&seed: &usize| {
            let mut unassigned = HashSet::from_iter([test + 1]);
            for at in (test + 1..end).filter(|&at| variable(at) != variable(seed)) {
                if unassigned.contains(&at) {
                    unassigned.extend(graph.program.successors(at));
                }
            }
            unassigned.contains(&end) || self.effort.spend(end - test).is_none()
        };
        let branches = (test + 1..end).any(|at| graph.instr(at).target().is_some());
        let is_partial = branches && seeds.iter().any(can_be_left_out);
        (!seeds.is_empty() && !is_partial).then_some(seeds)
    }

    /// Whether the instruction does nothing but test, or work out a local that is used, and only before `end`.
    fn only_computes(&self, at: usize, end: usize) -> bool {
        let graph = self.graph;
        let is_passing = |reg| {
            let is_own = graph.program.is_local(reg) && !graph.params().contains(&reg) && !graph.root(at, reg).1;
            is_own && !self.liveness.is_last_use(at, reg) && !self.liveness.is_live(end, reg)
        };
        (graph.effects(at) - Effects::DIVERTS - Effects::SETS_GROUPS).is_pure()
            && graph
                .registers(at)
                .iter()
                .all(|&(reg, role)| !role.assigns() && !role.changes_array() || is_passing(reg))
    }
}
