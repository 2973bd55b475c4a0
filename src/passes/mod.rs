//! Turns the bytecode of a front end into the forms that are run.
//!
//! A run that has limits, and a worker thread, each get a form of their own, so an ordinary run pays for neither.

mod checkpoints;
mod fuse;
mod release;
mod skip;
#[cfg(test)]
mod tests;
mod workers;

pub use workers::{Forms, Plan, plan};

use crate::analysis::Graph;
use crate::bytecode::{Bytecode, Instr, Rewriter};
use crate::error::Result;

/// For a run on one thread with no limits.
pub fn plain(program: Bytecode) -> Result<Bytecode> {
    optimise(program, None)
}

/// Counts steps and memory, and notices cancellation. Every line is a step, so none is skipped.
pub fn metered(mut program: Bytecode) -> Result<Bytecode> {
    program.is_metered = true;
    checkpoints::add_forecasts(optimise(program, Some(Instr::Step))?)
}

/// Notices cancellation wherever the metered form does, but counts nothing, and so may skip lines.
pub fn cancellable(program: Bytecode) -> Result<Bytecode> {
    let mut program = optimise(program, Some(Instr::Step))?;
    program.is_metered = true;
    checkpoints::add_forecasts(program)
}

/// `checkpoint` goes wherever a run may pass without end, so that a limit or another thread can stop it.
fn optimise(mut program: Bytecode, checkpoint: Option<Instr>) -> Result<Bytecode> {
    let (graphs, mut rewriter) = (Graph::all(&program), Rewriter::default());
    let shares_arrays = release::may_share_arrays(&program);
    for graph in &graphs {
        if shares_arrays {
            release::release_arrays(graph, &mut rewriter);
        }
        if let Some(checkpoint) = checkpoint {
            checkpoints::add(graph, checkpoint, &mut rewriter);
        }
        fuse::fuse(graph, &mut rewriter);
    }
    if let Some(skippable) = skip::find(&graphs).filter(|_| !program.is_metered) {
        skip::skip_lines(&mut program, skippable, &mut rewriter);
    }
    rewriter.apply(program)
}
