//! Adds the instructions at which a limit or another thread can stop a run.

use crate::analysis::Graph;
use crate::bytecode::{Bytecode, Effects, Instr, Procedure, Rewriter, Role, effects};
use crate::error::Result;

/// Puts `checkpoint` in each call and each round of a loop. A chunk has an end, so only a limit needs one for each record.
pub fn add(graph: &Graph, checkpoint: Instr, rewriter: &mut Rewriter) {
    let is_function = matches!(graph.procedure, Procedure::Function(_));
    let counts =
        |&at: &usize| matches!(checkpoint, Instr::Step) || !matches!(graph.instr(at), Instr::NextRecord { .. });
    let backward = graph.code.clone().filter(counts).filter_map(|at| Some((at, graph.instr(at).target()?.index())));
    // The start of a loop that is also entered from above would count a round too many.
    let in_loops = backward.filter(|(at, to)| to <= at).map(|(at, to)| if graph.is_fallen_into(to) { at } else { to });
    let mut places: Vec<_> = in_loops.chain(is_function.then_some(graph.code.start)).collect();
    places.sort_unstable();
    places.dedup();
    places.into_iter().for_each(|at| rewriter.insert_before(at, checkpoint));
}

/// Tells the meter of each instruction that may allocate, or move a value that the meter is still watching.
pub fn add_forecasts(mut program: Bytecode) -> Result<Bytecode> {
    let mut rewriter = Rewriter::default();
    for at in 0..program.entries.halt.index() {
        let (effects, registers) = (program.effects(&program.code()[at]), program.registers_of(&program.code()[at]));
        let allocates = effects.contains(Effects::ALLOCATES);
        let moves = registers.iter().any(|(_, role)| matches!(role, Role::Kept | Role::Loaded | Role::Link));
        if allocates || moves || effects.intersects(effects![CALLS, UNWINDS]) {
            let may_gain = registers.into_iter().filter(|(_, role)| allocates && (role.assigns() || role.is_array()));
            let registers = program.lists.add(may_gain.map(|(reg, _)| reg).collect());
            rewriter.insert_before(at, Instr::Forecast { registers });
        }
    }
    rewriter.apply(program)
}
