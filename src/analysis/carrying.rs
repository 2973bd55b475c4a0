//! Finds the variables that carry over between records, but soon forget what they held.
//!
//! A worker that starts from a wrong guess at such a variable is right from the first record that assigns it afresh, as
//! where a range ends. The main thread checks each guess, but too late to stop a wrong one from using time and memory.

use foldhash::HashSet;

use super::{Change, Graph, Rules};
use crate::bytecode::perl::Operator;
use crate::bytecode::{Builtin, Effects, Instr, Reg, ResultSize, Special};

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
        && !may_run_away(rules, variable)
}

/// Whether what is computed from the variable may decide how long a loop runs or how large a result is.
fn may_run_away(rules: &Rules, variable: Reg) -> bool {
    let (mut derived, mut global_count) = (HashSet::from_iter([variable]), 0);
    for _ in 0..NEAR {
        for graph in &rules.graphs {
            let is_round = |&at: &usize| !graph.effects(at).contains(Effects::INPUT);
            let jumps =
                graph.code.clone().filter(is_round).filter_map(|at| Some(graph.instr(at).target()?.index()..=at));
            let loops: Vec<_> = jumps.filter(|code| !code.is_empty()).collect();
            for at in graph.code.clone() {
                let registers = graph.registers(at);
                let is_derived = registers.iter().any(|(reg, role)| !role.overwrites() && derived.contains(reg));
                let steers_loop = || graph.instr(at).target().is_some() && loops.iter().any(|code| code.contains(&at));
                if is_derived && (steers_loop() || takes_size(graph, at)) {
                    return true;
                }
                for (reg, role) in registers {
                    if is_derived && (role.assigns() || role.changes_array()) {
                        derived.insert(reg);
                    } else if role.overwrites() && graph.program.is_local(reg) {
                        derived.remove(&reg);
                    }
                }
            }
        }
        let count =
            derived.iter().filter(|&&reg| !rules.graphs.iter().any(|graph| graph.program.is_local(reg))).count();
        if std::mem::replace(&mut global_count, count) == count {
            return false;
        }
    }
    true
}

/// Whether an operand may be taken for a count or a width.
fn takes_size(graph: &Graph, at: usize) -> bool {
    let (instr, program) = (graph.instr(at), graph.program);
    let has_widths = || {
        let format = program.arguments_of(instr).first().and_then(|&format| program.constant_text(format));
        format.is_none_or(|format| format.contains(&b'*'))
    };
    match *instr {
        Instr::Operate { op, .. } | Instr::OperateOn { op, .. } | Instr::UpdateEntry { op, .. } => {
            op == Operator::Repeat
        }
        Instr::Call { .. } | Instr::Apply { .. } | Instr::OverRange { .. } => true,
        Instr::Printf { .. } | Instr::Sprintf { .. } => has_widths(),
        Instr::SetField { number, .. } => program.constant(number).is_none(),
        _ => {
            matches!(instr.result_size(), ResultSize::Padded | ResultSize::Indexed)
                || program.builtin_call(instr).is_some_and(|call| call.builtin == Builtin::Repeat)
        }
    }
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
