//! Finds the slip of `dunlin -i 's/a/b/'`, which edits each record, prints none, and so would empty the file.

use crate::bytecode::{Builtin, Bytecode, Input, Instr, Target};
use crate::error::{Error, Result};
use crate::syntax::ast::RedirectKind;

/// `takes_standard_output` says that a redirection to `/dev/stdout` reaches the file.
pub fn refuse(program: &Bytecode, takes_standard_output: bool) -> Result<()> {
    let (mut edits, mut writes, mut writes_outside, mut reads_on) = (false, false, false, false);
    let (mut cursor, mut is_outside_files) = (program.cursor(Target::default()), false);
    while cursor.position() != program.entries.halt {
        is_outside_files |= [program.entries.begin, program.entries.end].contains(&Some(cursor.position()));
        let instr = cursor.fetch();
        let may_write = may_write(program, instr, takes_standard_output);
        *(if is_outside_files { &mut writes_outside } else { &mut writes }) |= may_write;
        edits |= is_edit(instr);
        reads_on |= matches!(instr, Instr::Getline { input: Input::Main, .. });
        is_outside_files &= !matches!(instr, Instr::Halt);
    }
    // With `getline`, `BEGIN` and `END` can be inside a file too.
    if !edits || writes || writes_outside && reads_on {
        return Ok(());
    }
    let error = Error::runtime("the program edits but prints nothing to the files, so `-i` would empty them");
    Err(error.with_help("add `-p`, which prints each record after the program has run on it"))
}

fn is_edit(instr: &Instr) -> bool {
    use Instr::*;
    matches!(
        instr,
        Substitute { .. }
            | SubstituteRecord { .. }
            | Translate { .. }
            | TranslateRecord { .. }
            | EditedText { .. }
            | SetField { .. }
            | SetFieldCount { .. }
    )
}

fn may_write(program: &Bytecode, instr: &Instr, takes_standard_output: bool) -> bool {
    match *instr {
        Instr::Print { site } | Instr::Printf { site } => match program.prints[site].redirect {
            None | Some((RedirectKind::Pipe, _)) => true,
            Some((RedirectKind::File | RedirectKind::Append, _)) => takes_standard_output,
            Some((RedirectKind::Coprocess, _)) => false,
        },
        Instr::Builtin { site, .. } => program.calls[site].builtin == Builtin::System,
        Instr::Echo | Instr::CallIndirect { .. } => true,
        _ => false,
    }
}
