//! Finds tests that come out the same for all of a file, or for all but its first records.
//!
//! The code on their other side, which usually fills tables, then has no part in what workers do.

use std::cmp::Ordering;

use foldhash::HashSet;

use super::{Division, Graph, Liveness};
use crate::bytecode::{CompareOp, Effects, Instr, Reg, Role, Special};

/// A test of a later line than this is left as it is, so that threads need not wait for that line.
const LAST_EARLY_RECORD: f64 = 1000.0;

/// A test of `NR` or `FNR`.
pub struct CountTest {
    pub at: usize,
    /// How it comes out once the count is past this record, or with none, past the first file.
    pub outcome: bool,
    pub record: Option<f64>,
}

/// The test that an instruction makes of the order of two values.
pub(super) fn comparison(instr: &Instr) -> Option<(CompareOp, Reg, Reg)> {
    match *instr {
        Instr::JumpNumbers { op, a, b, .. } => Some((op, a, b)),
        Instr::JumpEqual { a, b, .. } => Some((CompareOp::Eq, a, b)),
        Instr::JumpLess { a, b, .. } => Some((CompareOp::Lt, a, b)),
        Instr::JumpAtMost { a, b, .. } => Some((CompareOp::Le, a, b)),
        _ => None,
    }
}

/// How `a op b` comes out where the two differ.
pub(super) fn outcome(op: CompareOp, is_a_greater: bool) -> bool {
    op.holds(if is_a_greater { Ordering::Greater } else { Ordering::Less })
}

pub fn count_tests(graph: &Graph) -> Vec<CountTest> {
    let [nr, fnr] = [Special::Nr.reg(), Special::Fnr.reg()];
    let test = |at| {
        let (op, a, b) = comparison(graph.instr(at))?;
        if [a, b] == [nr, fnr] || [b, a] == [nr, fnr] {
            return Some(CountTest { at, outcome: outcome(op, a == nr), record: None });
        }
        let (counter, limit) = if a == nr || a == fnr { (a, b) } else { (b, a) };
        let record = graph.program.constant_number(limit).filter(|&record| record <= LAST_EARLY_RECORD)?;
        (counter == nr || counter == fnr).then_some(CountTest {
            at,
            outcome: outcome(op, a == counter),
            record: Some(record),
        })
    };
    graph.code.clone().filter_map(test).collect()
}

/// Tests such as `FILENAME == ARGV[1]`, each with the outcome that leads to a change in what other code uses.
pub fn file_tests(rules: &Graph, division: &Division) -> Vec<(usize, bool)> {
    let program = rules.program;
    let specials = [Special::Filename, Special::Argind, Special::Argv].map(Special::reg);
    let steady: HashSet<_> =
        division.shared.keys().filter_map(|name| program.globals.get(name).copied()).chain(specials).collect();
    let carried: HashSet<_> = division.carried.iter().map(|carried| carried.reg).collect();
    let liveness = Liveness::new(rules);
    let uses = |at| {
        let roots = rules.registers(at).into_iter().map(move |(reg, role)| (rules.root(at, reg).0, role));
        roots.filter(|(reg, _)| carried.contains(reg))
    };
    let only_touches = |at| matches!(*rules.instr(at), Instr::Get { dst, .. } if liveness.is_last_use(at, dst));
    let fills = |at, truth: bool| {
        let [own, other] = [truth, !truth].map(|truth| reached_from(rules, rules.branch(at, truth)));
        let is_own = |at: &usize| own.contains(at) && !other.contains(at);
        let changed = rules.code.clone().filter(is_own).flat_map(|at| {
            uses(at).filter(move |(_, role)| role.assigns() || role.changes_array() || only_touches(at))
        });
        let changed: HashSet<_> = changed.map(|(reg, _)| reg).collect();
        rules.code.clone().filter(|at| !is_own(at)).flat_map(uses).any(|(reg, _)| changed.contains(&reg))
    };
    let is_test = |&at: &usize| rules.instr(at).target().is_some() && is_steady(rules, at, &steady);
    let tests = rules.code.clone().filter(is_test).take(MOST_FILE_TESTS);
    tests.filter_map(|at| Some((at, [true, false].into_iter().find(|&truth| fills(at, truth))?))).collect()
}

/// Each takes a walk through all the rules.
const MOST_FILE_TESTS: usize = 32;

/// Whether the instruction gives the same for every record of a file.
fn is_steady(graph: &Graph, at: usize, steady: &HashSet<Reg>) -> bool {
    let (start, effects) = (graph.block(graph.block_of(at)).start, graph.effects(at));
    let is_given = |reg| {
        let assigns = |&at: &usize| graph.registers(at).iter().any(|&(other, role)| other == reg && role.assigns());
        let is_computed = || (start..at).rev().take(3).find(assigns).is_some_and(|at| is_steady(graph, at, steady));
        graph.program.constant(reg).is_some() || steady.contains(&reg) || at - start < 16 && is_computed()
    };
    (Effects::FAILS | Effects::ALLOCATES).contains(effects)
        && graph
            .registers(at)
            .into_iter()
            .all(|(reg, role)| matches!(role, Role::Written | Role::WrittenAny) || is_given(reg))
}

/// The instructions that the same record can reach.
fn reached_from(graph: &Graph, start: usize) -> HashSet<usize> {
    let (mut reached, mut pending) = (HashSet::default(), vec![start]);
    while let Some(at) = pending.pop() {
        if reached.insert(at) && !matches!(graph.instr(at), Instr::NextRecord { .. }) {
            pending.extend(graph.program.successors(at));
        }
    }
    reached
}
