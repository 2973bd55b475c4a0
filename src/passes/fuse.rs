//! Joins common pairs of instructions into one.

use std::cell::LazyCell;

use crate::analysis::{Graph, Liveness};
use crate::bytecode::{Instr, Rewriter};

pub fn fuse(graph: &Graph, rewriter: &mut Rewriter) {
    let liveness = LazyCell::new(|| Liveness::new(graph));
    for at in graph.code.start..graph.code.end - 1 {
        let (first, second) = (*graph.instr(at), *graph.instr(at + 1));
        if let Some(counting) = counting(graph, first, second).filter(|_| rewriter.keeps_pair(at)) {
            // The test stays, since the loop is entered through it.
            rewriter.replace(at, [counting]);
        } else if let Instr::Mul { dst: term, .. } | Instr::Div { dst: term, .. } = first
            && let Some(accumulating) = accumulating(first, second)
            && graph.leads_straight(at, at + 1)
            && rewriter.keeps_pair(at)
            && liveness.is_last_use(at + 1, term)
        {
            rewriter.replace(at, [accumulating]);
            rewriter.replace(at + 1, []);
        }
    }
}

/// `i++`, taking the jump of its loop's test.
fn counting(graph: &Graph, step: Instr, test: Instr) -> Option<Instr> {
    let Instr::Add { dst: counter, a: old, b: by } = step else { return None };
    let (Instr::JumpLess { a, b: limit, when: true, to } | Instr::JumpAtMost { a, b: limit, when: true, to }) = test
    else {
        return None;
    };
    let counts = old == counter && a == counter && graph.program.constant_number(by) == Some(1.0);
    counts.then_some(if matches!(test, Instr::JumpLess { .. }) {
        Instr::CountBelow { counter, limit, to }
    } else {
        Instr::CountUpTo { counter, limit, to }
    })
}

/// A product or a quotient, with the sum that it goes into.
fn accumulating(term: Instr, sum: Instr) -> Option<Instr> {
    let (Instr::Mul { dst: result, a, b } | Instr::Div { dst: result, a, b }) = term else { return None };
    let (Instr::Add { dst, a: old, b: addend } | Instr::Sub { dst, a: old, b: addend }) = sum else { return None };
    (old == dst && addend == result && dst != result).then_some(())?;
    match (matches!(term, Instr::Mul { .. }), matches!(sum, Instr::Add { .. })) {
        (true, true) => Some(Instr::AddProduct { dst, a, b }),
        (true, false) => Some(Instr::SubProduct { dst, a, b }),
        (false, true) => Some(Instr::AddQuotient { dst, a, b }),
        (false, false) => None,
    }
}
