//! Lets the VM pass over the lines on which the rules would do nothing but print.

use crate::analysis::{Assumption, Graph, Skippable};
use crate::bytecode::{Bytecode, Instr, Procedure, Rewriter};

pub fn find(graphs: &[Graph]) -> Option<Skippable> {
    Skippable::find(graphs.iter().find(|graph| graph.procedure == Procedure::Rules)?)
}

pub fn skip_lines(program: &mut Bytecode, Skippable { mut filter, assumptions }: Skippable, rewriter: &mut Rewriter) {
    let (Some(top), Some(records)) = (program.entries.rules, program.entries.records) else { return };
    filter.scalars.sort_unstable();
    filter.scalars.dedup();
    let (at, wanted) = (records.index(), Instr::NextWanted { filter: program.filters.add(filter), to: top });
    if assumptions.is_empty() {
        return rewriter.replace(at, [wanted]);
    }
    let to = Rewriter::past_insertions(program, at);
    for assumption in assumptions {
        rewriter.insert_before(
            at,
            match assumption {
                Assumption::Truth { state, is_true } => Instr::JumpTrue { src: state, when: !is_true, to },
                Assumption::Past { counter, line } => Instr::JumpLess { a: counter, b: line, when: true, to },
            },
        );
    }
    rewriter.insert_before(at, wanted);
    rewriter.insert_before(at, Instr::Halt);
}
