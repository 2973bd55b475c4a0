//! Makes the form of a program that worker threads run, which logs the updates of totals for the main thread.

use foldhash::HashMap;

use super::optimise;
use crate::analysis::{self, Cause, Deferral, Division, Effort, Graph, Operand, Updates};
use crate::bytecode::{Bytecode, Instr, Procedure, Reg, RegisterKind, Rewriter, Special, Target};
use crate::error::Result;
use crate::value::Data;

pub enum Plan {
    /// With the workers' form of the program.
    Parallel(Box<Division>, Box<Bytecode>),
    Sequential(Cause),
}

/// Gives `None` if the analysis takes more than `effort`.
pub fn plan(mut program: Bytecode, effort: usize) -> Result<Option<Plan>> {
    let effort = Effort::new(effort);
    let mut verdict = analysis::plan(&program, &effort);
    if let Some(Err(_)) = verdict
        && let Some((rewriter, test)) = past_first_file(&program)
    {
        let unmergeable = Some(("a rule for the first file".to_owned(), program.span(test)));
        program = rewriter.apply(program)?;
        verdict = match analysis::plan(&program, &effort) {
            Some(Ok(division)) => {
                Some(Ok(Division { leaves_out_first_file: true, ties_files: true, unmergeable, ..division }))
            }
            sequential => sequential,
        };
    }
    Ok(match verdict {
        None => None,
        Some(Err(cause)) => Some(Plan::Sequential(cause)),
        Some(Ok(division)) => {
            let program = optimise(defer_updates(program, &division)?, Some(Instr::CheckIn))?;
            Some(Plan::Parallel(division.into(), program.into()))
        }
    })
}

/// Makes each `NR == FNR` of the rules false, and gives the position of the first.
fn past_first_file(program: &Bytecode) -> Option<(Rewriter, usize)> {
    let rules = Graph::all(program).into_iter().find(|graph| graph.procedure == Procedure::Rules)?;
    let counters = [Special::Nr.reg(), Special::Fnr.reg()];
    let is_test = |&at: &usize| matches!(*rules.instr(at), Instr::JumpEqual { a, b, .. } if counters == [a, b] || counters == [b, a]);
    let (tests, mut rewriter): (Vec<_>, _) = (rules.code.clone().filter(is_test).collect(), Rewriter::default());
    for &test in &tests {
        rewriter.replace(test, [Instr::Jump { to: Target::new(rules.branch(test, false)) }]);
    }
    Some((rewriter, *tests.first()?))
}

fn defer_updates(mut program: Bytecode, division: &Division) -> Result<Bytecode> {
    if division.totals.is_empty() {
        return Ok(program);
    }
    let graphs = Graph::all(&program)
        .into_iter()
        .filter(|graph| matches!(graph.procedure, Procedure::Rules | Procedure::Function(_)));
    let sites: Vec<_> = graphs
        .filter_map(|graph| Updates::find(&graph, &Effort::new(usize::MAX)))
        .flat_map(|found| found.sites)
        .collect();
    // The name of a whole total goes to a new register, for its cell in the log, and the old one serves for operands.
    let mut cells = HashMap::default();
    for (name, total) in &division.totals {
        let own = program.globals[name];
        let cell = if total.depth == 0 { program.add_register(RegisterKind::Global) } else { own };
        program.globals.insert(name.clone(), cell);
        cells.insert(own, cell);
    }
    let mut rewriter = Rewriter::default();
    for site in sites {
        let (update, Some(&total)) = (site.update, cells.get(&site.variable)) else { continue };
        for (at, steps) in site.deferrals {
            let mut code = Vec::new();
            for step in steps {
                let (element, src) = match step {
                    Deferral::Log { element, src } => (element, src),
                    Deferral::LogConverted { element, operand } => convert(&mut program, element, operand, &mut code),
                    Deferral::Same(at) => {
                        code.push(program.code()[at]);
                        continue;
                    }
                    Deferral::Instr(instr) => {
                        code.push(instr);
                        continue;
                    }
                    Deferral::Concat { dst, parts } => {
                        code.push(Instr::Concat { dst, parts: program.lists.add(parts.into()) });
                        continue;
                    }
                };
                code.push(element.map_or(Instr::Defer { update, total, src }, |(array, key)| Instr::DeferElement {
                    update,
                    array,
                    key,
                    src,
                }));
            }
            rewriter.replace(at, code);
        }
    }
    rewriter.apply(program)
}

/// Adds the code that makes Perl's key and operand what a log takes, and gives their registers.
fn convert(
    program: &mut Bytecode,
    element: Option<(Reg, Reg)>,
    operand: Operand,
    code: &mut Vec<Instr>,
) -> (Option<(Reg, Reg)>, Reg) {
    let element = element.map(|(array, src)| {
        let dst = program.add_register(RegisterKind::Global);
        code.push(Instr::PlainKey { dst, src });
        (array, dst)
    });
    let src = match operand {
        Operand::Value(src) => src,
        Operand::Addend { src: None, is_negated } => {
            program.add_constant(Data::Number(if is_negated { -1.0 } else { 1.0 }))
        }
        Operand::Addend { src: Some(src), is_negated } => {
            let dst = program.add_register(RegisterKind::Global);
            code.push(Instr::PlainNumber { dst, src, is_negated });
            dst
        }
    };
    (element, src)
}
