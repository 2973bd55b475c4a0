//! Adds what the main thread needs in order to check the guesses and claims of workers, and to run records amid theirs.

use foldhash::HashSet;

use super::narrowing::giving_up;
use crate::analysis::{Change, Graph, Rules};
use crate::bytecode::{Bytecode, Effects, Instr, Reg, RegisterKind, Rewriter, Special, Target, effects};
use crate::error::Result;
use crate::value::Data;

/// A wrong guess can lead into a loop that never ends, so a worker gives up after so many rounds and calls in a chunk.
const MOST_ROUNDS: f64 = (1 << 24) as f64;

/// Registers that a worker sets, if it starts from a guess.
#[derive(Clone, Copy)]
pub struct Pauses {
    /// The rules halt between two records once `FNR` has reached this.
    pub record: Reg,
    /// Counts rounds of loops from 0.
    pub rounds: Reg,
}

pub fn add_pauses(mut program: Bytecode) -> Result<(Bytecode, Option<Pauses>)> {
    let rules = Rules::new(&program).graphs.into_iter().next().map(|rules| rules.code);
    let halt = rules.and_then(|mut code| code.rfind(|&at| matches!(program.code()[at], Instr::Halt)));
    let (Some(halt), Some(records)) = (halt, program.entries.records) else { return Ok((program, None)) };
    let [record, rounds] = [(); 2].map(|()| program.add_register(RegisterKind::Global));
    let (limit, fail) = (program.add_constant(Data::Number(MOST_ROUNDS)), giving_up(&mut program));
    let mut rewriter = Rewriter::default();
    rewriter.insert_before(
        records.index(),
        Instr::JumpLess { a: Special::Fnr.reg(), b: record, when: false, to: Target::new(halt) },
    );
    for (at, _) in program.code().iter().enumerate().filter(|(_, instr)| matches!(instr, Instr::CheckIn)) {
        rewriter.insert_after(at, Instr::CountBelow { counter: rounds, limit, to: Target::new(at + 1) });
        rewriter.insert_after(at, fail);
    }
    Ok((rewriter.apply(program)?, Some(Pauses { record, rounds })))
}

/// Says whether all that a record has done can be taken back where an `Expect` stops it.
pub fn add_marks(program: Bytecode, writes_files: bool) -> Result<(Bytecode, bool)> {
    let rules = Rules::new(&program);
    let Some(top) = rules.graphs.first() else { return Ok((program, false)) };
    let is_in_function = |graph: &Graph| graph.code.clone().any(|at| matches!(graph.instr(at), Instr::Expect { .. }));
    let has_done_nothing = !rules.graphs[1..].iter().any(is_in_function) && !expects_after_effects(top);
    let is_loop_head = top.jumps_to(top.code.start).any(|at| !takes_record(top, at));
    if has_done_nothing || writes_files || is_loop_head {
        return Ok((program, has_done_nothing));
    }
    let mut rewriter = Rewriter::default();
    rewriter.insert_before(top.code.start, Instr::MarkRecord);
    Ok((rewriter.apply(program)?, true))
}

fn takes_record(graph: &Graph, at: usize) -> bool {
    graph.effects(at).contains(Effects::INPUT)
}

fn expects_after_effects(rules: &Graph) -> bool {
    let leaves_trace = |&at: &usize| {
        matches!(rules.instr(at), Instr::Defer { .. } | Instr::DeferElement { .. })
            || rules.effects(at).intersects(effects![OUTPUT, OUTSIDE, CALLS])
    };
    let (mut reached, mut pending) = (HashSet::default(), Vec::from_iter(rules.code.clone().filter(leaves_trace)));
    while let Some(at) = pending.pop() {
        if reached.insert(at) && !takes_record(rules, at) {
            pending.extend(rules.program.successors(at));
        }
    }
    reached.into_iter().any(|at| matches!(rules.instr(at), Instr::Expect { .. }))
}

/// Makes the rules list the key of each element of `arrays` that they change. Gives each array with its list.
pub fn list_changes(mut program: Bytecode, arrays: &[Reg]) -> Result<(Bytecode, Vec<(Reg, Reg)>)> {
    let lists: Vec<_> = arrays.iter().map(|&array| (array, program.add_register(RegisterKind::Global))).collect();
    let (rules, mut rewriter) = (Rules::new(&program), Rewriter::default());
    for &(array, list) in &lists {
        for (at, change) in rules.changes(array) {
            if let Change::Count(Some(src)) | Change::Store(Some(src)) = change {
                rewriter.insert_before(at, Instr::Push { array: list, src });
            }
        }
    }
    Ok((rewriter.apply(program)?, lists))
}
