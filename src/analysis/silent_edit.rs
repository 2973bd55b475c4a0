//! Finds the slip of `dunlin -i 's/a/b/'`, which edits each record, prints none, and so would empty the file.

use crate::bytecode::{Builtin, Bytecode, Effects, Input, Instr, Procedure, RedirectKind};

/// `takes_standard_output` says that a redirection to `/dev/stdout` reaches the file.
pub fn edits_silently(program: &Bytecode, takes_standard_output: bool) -> bool {
    // With `getline`, `BEGIN` and `END` can be inside a file too.
    let reads_on = program.code().iter().any(|instr| matches!(instr, Instr::Getline { input: Input::Main, .. }));
    let in_files = program
        .procedures()
        .into_iter()
        .filter(|(part, _)| reads_on || !matches!(part, Procedure::Begin | Procedure::End));
    let mut in_files = in_files.flat_map(|(_, code)| &program.code()[code]);
    program.code().iter().any(is_edit) && !in_files.any(|instr| may_write(program, instr, takes_standard_output))
}

fn is_edit(instr: &Instr) -> bool {
    use Instr::*;
    matches!(instr, Substitute { .. } | SubstituteRecord { .. } | Translate { .. } | TranslateRecord { .. })
        || matches!(instr, EditedText { .. } | SetField { .. } | SetFieldCount { .. })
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
