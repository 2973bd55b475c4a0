//! Finds the variables that carry over between records, but soon forget what they held.
//!
//! A worker that starts from a wrong guess at such a variable is right from the first record that assigns it afresh, as
//! where a range ends. Only speed depends on this, since the main thread checks each guess.

use super::{Change, Graph, Rules};
use crate::bytecode::{Reg, Special};

/// How far back the operands of an assignment are followed.
const NEAR: usize = 64;

pub fn can_be_guessed(rules: &Rules, variable: Reg) -> bool {
    let is_array = |graph: &Graph| {
        graph.code.clone().any(|at| graph.registers(at).iter().any(|&(reg, role)| reg == variable && role.is_array()))
    };
    let is_fresh = |(at, change)| {
        change == Change::Store(None) && rules.graph_at(at).is_some_and(|graph| !depends_on(graph, at, variable))
    };
    let is_special = Special::ALL.get(variable.index()).is_some();
    !is_special
        && !rules.graphs.iter().any(is_array)
        && (rules.changes(variable).next().is_none() || rules.changes(variable).any(is_fresh))
}

/// Whether the instruction's operands come from the variable, as far as the code just before it shows.
fn depends_on(graph: &Graph, last: usize, variable: Reg) -> bool {
    let mut needed = vec![variable];
    for at in
        graph.block(graph.block_of(last)).take_while(|&at| at <= last).collect::<Vec<_>>().into_iter().rev().take(NEAR)
    {
        let registers = graph.registers(at);
        if registers.iter().any(|(reg, role)| role.assigns() && needed.contains(reg)) {
            needed.retain(|&reg| !registers.iter().any(|&(other, role)| other == reg && role.overwrites()));
            needed.extend(registers.iter().filter(|(_, role)| !role.overwrites()).map(|&(reg, _)| reg));
        }
    }
    needed.contains(&variable)
}
