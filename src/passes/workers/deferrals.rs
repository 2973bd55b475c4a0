//! Makes the rules log the updates of totals for the main thread.

use foldhash::HashMap;

use crate::analysis::{Deferral, Division, Effort, Graph, Operand, Updates};
use crate::bytecode::{Bytecode, Instr, Procedure, Reg, RegisterKind, Rewriter};
use crate::error::Result;
use crate::value::Data;

pub fn defer_updates(mut program: Bytecode, division: &Division) -> Result<Bytecode> {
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
    // The name of a whole total goes to a new register, which names its journal, and the old one serves for operands.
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
        let mut kept = Vec::new();
        for (at, steps) in site.deferrals {
            let mut code = Vec::new();
            for step in steps {
                let (element, operand, is_perl) = match step {
                    Deferral::Log { element, src } => (element, Operand::Value(src), false),
                    Deferral::LogConverted { element, operand } => (element, operand, true),
                    Deferral::Keep(src) => {
                        let dst = program.add_register(RegisterKind::Global);
                        kept.push(dst);
                        code.push(Instr::Copy { dst, src });
                        continue;
                    }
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
                let element = element
                    .map(|(array, key)| (array, if is_perl { plain_key(&mut program, key, &mut code) } else { key }));
                let as_operand = |&src| {
                    if is_perl { Operand::Addend { src: Some(src), is_negated: false } } else { Operand::Value(src) }
                };
                for (update, operand) in
                    site.earlier.iter().copied().zip(kept.iter().map(as_operand)).chain([(update, operand)])
                {
                    let src = plain_operand(&mut program, operand, &mut code);
                    code.push(match element {
                        Some((array, key)) => Instr::DeferElement { update, array, key, src },
                        None => Instr::Defer { update, total, src },
                    });
                }
            }
            rewriter.replace(at, code);
        }
    }
    rewriter.apply(program)
}

/// Adds the code that makes Perl's key what a log takes, and gives its register.
fn plain_key(program: &mut Bytecode, src: Reg, code: &mut Vec<Instr>) -> Reg {
    let dst = program.add_register(RegisterKind::Global);
    code.push(Instr::PlainKey { dst, src });
    dst
}

/// The same for an operand.
fn plain_operand(program: &mut Bytecode, operand: Operand, code: &mut Vec<Instr>) -> Reg {
    match operand {
        Operand::Value(src) => src,
        Operand::Addend { src: None, is_negated } => {
            program.add_constant(Data::Number(if is_negated { -1.0 } else { 1.0 }))
        }
        Operand::Addend { src: Some(src), is_negated } => {
            let dst = program.add_register(RegisterKind::Global);
            code.push(Instr::PlainNumber { dst, src, is_negated });
            dst
        }
    }
}
