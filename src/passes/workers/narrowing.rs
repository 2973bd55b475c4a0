//! Takes out of the rules the paths that workers leave to the main thread.

use foldhash::HashSet;

use crate::analysis::{self, Claim, CountTest, Division, Expected, Graph, Rules};
use crate::bytecode::{Bytecode, Instr, Reg, RegisterKind, Rewriter, Target};
use crate::error::Result;
use crate::value::Data;

fn going_to(at: usize) -> Instr {
    Instr::Jump { to: Target::new(at) }
}

/// The instruction that ends a worker's chunk, which the main thread then runs itself.
pub fn giving_up(program: &mut Bytecode) -> Instr {
    let (message, help) =
        (program.texts.add("this is for the main thread".to_owned()), program.texts.add(String::new()));
    Instr::Fail { message, help }
}

/// Makes the tests of `NR` and `FNR` come out as they do later on, and gives them.
pub fn past_first_records(program: Bytecode) -> Result<(Bytecode, Vec<CountTest>)> {
    let (mut tests, mut rewriter) = (Vec::new(), Rewriter::default());
    for graph in &Rules::new(&program).graphs {
        for test in analysis::count_tests(graph) {
            rewriter.replace(test.at, [going_to(graph.branch(test.at, test.outcome))]);
            tests.push(test);
        }
    }
    Ok((without_dead_code(rewriter.apply(program)?)?, tests))
}

/// Makes a worker give up in a file that fills what others read. Says whether there is any such.
pub fn past_filling_files(mut program: Bytecode, division: &Division) -> Result<(Bytecode, bool)> {
    let rules = Rules::new(&program).graphs.into_iter().next();
    let tests = rules.iter().flat_map(|rules| {
        let tests = analysis::file_tests(rules, division).into_iter();
        tests.map(|(at, fills)| (at, !fills, Target::new(rules.branch(at, !fills))))
    });
    let (tests, mut rewriter): (Vec<_>, _) = (tests.collect(), Rewriter::default());
    for &(at, outcome, next) in &tests {
        use Instr::*;
        let mut test = program.code()[at];
        if let JumpTrue { when, to, .. }
        | JumpLess { when, to, .. }
        | JumpAtMost { when, to, .. }
        | JumpEqual { when, to, .. }
        | JumpIn { when, to, .. }
        | JumpMatch { when, to, .. }
        | JumpIf { when, to, .. }
        | JumpNumbers { when, to, .. }
        | JumpTexts { when, to, .. } = &mut test
        {
            (*when, *to) = (outcome, next);
            rewriter.replace(at, [test, giving_up(&mut program)]);
        }
    }
    Ok((without_dead_code(rewriter.apply(program)?)?, !tests.is_empty()))
}

/// Puts an `Expect` in place of each test of `variables` that a claim can stand for, and gives the claims.
pub fn expecting(mut program: Bytecode, variables: &HashSet<Reg>) -> Result<(Bytecode, Vec<Claim>)> {
    let rules = Rules::new(&program);
    let tests = analysis::expected_tests(&rules, variables).into_iter().take(u16::MAX.into());
    let tests: Vec<_> =
        tests.filter_map(|test| Some((rules.graph_at(test.test)?.branch(test.test, test.outcome), test))).collect();
    let (mut claims, mut rewriter) = (Vec::new(), Rewriter::default());
    let [zero, one] = [0.0, 1.0].map(|number| program.add_constant(Data::Number(number)));
    for (next, Expected { claim, test, load, value, .. }) in tests {
        let number = claims.iter().position(|known| *known == claim).unwrap_or(claims.len());
        claims.extend((number == claims.len()).then_some(claim));
        let expect = |key: Option<Reg>| Instr::Expect {
            claim: number as u16,
            key: key.unwrap_or(zero),
            value: value.unwrap_or(zero),
        };
        // A bound needs the value that is compared with it, which may come after the load.
        let (mut at_load, mut at_test) = (Vec::new(), vec![going_to(next)]);
        let assigns = |at, reg| {
            program.registers_of(&program.code()[at]).iter().any(|&(other, role)| other == reg && role.assigns())
        };
        match load.key {
            _ if value.is_none() && load.at != test => at_load.push(expect(load.key)),
            Some(src) if (load.at + 1..test).any(|at| assigns(at, src)) => {
                let dst = program.add_register(RegisterKind::Global);
                at_load.push(Instr::Copy { dst, src });
                at_test.insert(0, expect(Some(dst)));
            }
            key => at_test.insert(0, expect(key)),
        }
        match load.step {
            Some((at, step)) if at == load.at => at_load.push(step(one)),
            Some((at, step)) => rewriter.replace(at, [step(one)]),
            None => {}
        }
        rewriter.replace(load.at, at_load);
        rewriter.replace(test, at_test);
    }
    Ok((without_dead_code(rewriter.apply(program)?)?, claims))
}

/// Also drops the jumps that then lead to the next instruction, so that what remains can be known for an update.
fn without_dead_code(program: Bytecode) -> Result<Bytecode> {
    let mut rewriter = Rewriter::default();
    for graph in &Rules::new(&program).graphs {
        let live = reachable(graph);
        let mut next = None;
        for at in graph.code.clone().rev() {
            let is_idle = matches!(*graph.instr(at), Instr::Jump { to } if next.is_some_and(|next| (at + 1..=next).contains(&to.index())));
            if live.contains(&at) && !is_idle {
                next = Some(at);
            } else {
                rewriter.replace(at, []);
            }
        }
    }
    rewriter.apply(program)
}

fn reachable(graph: &Graph) -> HashSet<usize> {
    let entry = graph.program.entries.records.map(Target::index).filter(|at| graph.code.contains(at));
    let (mut live, mut pending) = (HashSet::default(), Vec::from_iter(entry.into_iter().chain([graph.code.start])));
    while let Some(at) = pending.pop() {
        if live.insert(at) {
            pending.extend(graph.program.successors(at));
        }
    }
    live
}
