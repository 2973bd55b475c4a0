//! Finds the slip of `dunlin -i 's/a/b/'`, which edits each record, prints none, and so would empty the file.

use foldhash::HashSet;

use super::{Graph, Liveness};
use crate::bytecode::{Builtin, Bytecode, CallSite, Effects, Id, Input, Instr, Procedure, RedirectKind};

/// `takes_standard_output` says that a redirection to `/dev/stdout` reaches the file, and `is_mistyped` that the text
/// has an edit that the code lacks.
pub fn edits_silently(program: &Bytecode, takes_standard_output: bool, is_mistyped: bool) -> bool {
    // With `getline`, `BEGIN` and `END` can be inside a file too.
    let reads_on = program.code().iter().any(|instr| matches!(instr, Instr::Getline { input: Input::Main, .. }));
    let (mut in_files, mut others): (Vec<_>, Vec<_>) = program
        .procedures()
        .into_iter()
        .partition(|(part, _)| reads_on || !matches!(part, Procedure::Begin | Procedure::End | Procedure::Function(_)));
    while let Some((_, code)) = in_files.pop() {
        for instr in &program.code()[code] {
            let callee =
                if let Instr::Call { site, .. } = *instr { Some(program.function_calls[site].function) } else { None };
            if may_write(program, instr, takes_standard_output) {
                return false;
            } else if callee.is_some() || program.effects(instr).contains(Effects::CALLS_ANY) {
                let is_called = |part| matches!(part, Procedure::Function(it) if callee.is_none_or(|only| only == it));
                in_files.extend(others.extract_if(.., |(part, _)| is_called(*part)));
            }
        }
    }
    let drops_gensub = || results_read(program, &[Builtin::Gensub]).iter().any(|&(_, is_read)| !is_read);
    is_mistyped || program.code().iter().any(|instr| is_edit(program, instr)) || drops_gensub()
}

/// Each direct call of these functions, and whether the program may read what it gives.
pub fn results_read(program: &Bytecode, functions: &[Builtin]) -> Vec<(Id<CallSite>, bool)> {
    let used = program.code().iter().flat_map(|instr| program.registers_of(instr));
    let read: HashSet<_> = used.filter(|(_, role)| !role.overwrites()).map(|(reg, _)| reg).collect();
    let mut calls = Vec::new();
    for graph in &Graph::all(program) {
        let liveness = Liveness::new(graph);
        calls.extend(graph.code.clone().filter_map(|at| match *graph.instr(at) {
            Instr::Builtin { dst, site } if functions.contains(&program.calls[site].builtin) => {
                Some((site, read.contains(&dst) && liveness.is_live(at + 1, dst)))
            }
            _ => None,
        }));
    }
    calls
}

fn is_edit(program: &Bytecode, instr: &Instr) -> bool {
    use Instr::*;
    matches!(instr, Substitute { .. } | SubstituteRecord { .. } | Translate { .. } | TranslateRecord { .. })
        || matches!(instr, EditedText { .. } | SetField { .. } | SetFieldCount { .. })
        || program.builtin_call(instr).is_some_and(|call| call.builtin.changes_named_field())
}

fn may_write(program: &Bytecode, instr: &Instr, takes_standard_output: bool) -> bool {
    if let Instr::Print { site } | Instr::Printf { site } = *instr {
        return match program.prints[site].redirect {
            None | Some((RedirectKind::Pipe, _)) => true,
            Some((RedirectKind::File | RedirectKind::Append, _)) => takes_standard_output,
            Some((RedirectKind::Coprocess, _)) => false,
        };
    }
    let effects = instr.own_effects();
    effects.contains(Effects::OUTPUT) && !effects.contains(Effects::INPUT)
        || matches!(instr, Instr::CallIndirect { .. })
        || program.builtin_call(instr).is_some_and(|call| call.builtin == Builtin::System)
}
