//! Turns an [`Invocation`] into calls of the library.

use std::fs;
use std::io::{self, IsTerminal};
use std::os::unix::ffi::OsStrExt;
use std::process::ExitCode;

use dunlin::{Builder, Error, ErrorKind, InPlace, Mode, Program, Runner};

use super::invocation::{Action, Invocation};
use super::progress::Progress;

pub fn run(invocation: Invocation) -> ExitCode {
    let result = builder(&invocation).compile().and_then(|program| match invocation.action {
        Action::Check => Ok(check(&invocation, &program)),
        Action::Explain => Ok(super::print(&invocation.program_name, &program.explain())),
        _ => {
            let suspects = program.warnings().iter().filter(|warning| is_suspect(warning));
            for warning in suspects {
                super::report(&invocation.program_name, warning);
            }
            runner(&invocation, &program).run_and_leak().map(|status| ExitCode::from(status as u8))
        }
    });
    result.unwrap_or_else(|error| fail(&invocation, &error))
}

fn check(invocation: &Invocation, program: &Program) -> ExitCode {
    for warning in program.warnings() {
        super::report(&invocation.program_name, warning);
    }
    if program.warnings().iter().all(is_suspect) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn is_suspect(warning: &Error) -> bool {
    warning.kind() == ErrorKind::Suspect
}

/// Reports the error, and gives the status that gawk or GNU sed would.
fn fail(invocation: &Invocation, error: &Error) -> ExitCode {
    if error.kind() == ErrorKind::OutputClosed {
        end_by_broken_pipe();
    }
    super::report(&invocation.program_name, error);
    ExitCode::from(match (invocation.mode, error.kind()) {
        (Mode::Sed, ErrorKind::Io) => 4,
        (Mode::Sed, _) | (_, ErrorKind::Syntax) => 1,
        _ => 2,
    })
}

/// Ends quietly, in the way that shells expect of a program whose reader has left.
fn end_by_broken_pipe() {
    // SAFETY: this restores the default action of a signal and raises it, which involves no memory.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        libc::raise(libc::SIGPIPE);
    }
}

fn builder(invocation: &Invocation) -> Builder {
    let mut builder = Program::builder(invocation.mode)
        .standard(invocation.standard)
        .posixly_correct(invocation.posixly_correct)
        .charset(invocation.charset)
        .auto_print(invocation.auto_print)
        .header(invocation.header)
        .nul_records(invocation.nul_records)
        .strict(invocation.strict)
        .non_decimal_data(invocation.non_decimal_data)
        .extended_regex(invocation.extended_regex)
        .expect_in_place(invocation.in_place.is_some())
        .sandbox(invocation.sandbox);
    let separator = invocation.assignments.iter().rfind(|assignment| assignment.name == "RS");
    if invocation.slurp || separator.is_some_and(|separator| separator.value.is_empty()) {
        builder = builder.expect_multi_line_records(true);
    } else if invocation.input_table.is_none() {
        builder = builder.expect_multi_line_records(false);
    }
    if !invocation.sandbox || invocation.mode == Mode::Awk || !invocation.libraries.is_empty() {
        builder = builder.include_path(&invocation.include_path);
    }
    if invocation.mode == Mode::Dunlin && invocation.in_place.as_ref().is_some_and(|edit| edit.is_library) {
        builder = builder.library("inplace");
    }
    if let Some(width) = invocation.line_wrap {
        builder = builder.line_wrap(width);
    }
    let in_operands = invocation.operands.iter().filter_map(|operand| Some(operand.to_str()?.split_once('=')?.0));
    for name in invocation.assignments.iter().map(|assignment| &*assignment.name).chain(in_operands) {
        builder = builder.declare(name);
    }
    for position in 0..=invocation.scripts.len() {
        for library in invocation.libraries.iter().filter(|library| library.scripts_before == position) {
            builder = builder.library(library.name.as_bytes());
        }
        if let Some(script) = invocation.scripts.get(position) {
            builder = builder.named_script(&script.name, &script.text);
        }
    }
    builder
}

fn runner<'a>(invocation: &Invocation, program: &'a Program) -> Runner<'a> {
    let mut runner = program
        .runner()
        .as_command(&invocation.program_name)
        .environment(std::env::vars_os())
        .allow_commands(!invocation.sandbox)
        .allow_files(!invocation.sandbox)
        .operands(&invocation.operands)
        .operands_are_files(invocation.operands_are_files)
        .slurp(invocation.slurp)
        .follow_symlinks(invocation.follow_symlinks)
        .separate_files(invocation.separate_files)
        .unbuffered(invocation.unbuffered)
        .threads(invocation.threads.map_or(0, usize::from));
    for assignment in &invocation.assignments {
        runner = runner.assignment([assignment.name.as_bytes(), b"=", &assignment.value].concat());
    }
    runner = with_formats(runner, invocation);
    if let Some(bytes) = invocation.chunk_bytes {
        runner = runner.chunk_bytes(bytes);
    }
    if let Some(edit) = &invocation.in_place {
        runner = runner.in_place(if edit.diff {
            InPlace::Diff
        } else {
            edit.suffix.clone().map_or(InPlace::Replace, InPlace::Backup)
        });
    }
    if invocation.progress && io::stderr().is_terminal() {
        let progress = Progress::new(total_bytes(invocation));
        runner = runner.on_read(move |bytes| progress.advance(bytes));
    }
    match invocation.action {
        Action::Partial => runner.partial(),
        Action::Merge => runner.merge(),
        _ => runner,
    }
}

fn with_formats<'a>(mut runner: Runner<'a>, invocation: &Invocation) -> Runner<'a> {
    if let Some(format) = invocation.input_table {
        runner = runner.input_format(format);
    }
    if let Some(format) = invocation.output_table {
        runner = runner.output_format(format);
    }
    if let Some(name) = &invocation.encoding {
        runner = runner.encoding(name);
    }
    if invocation.raw_bytes { runner.raw_input() } else { runner }
}

/// The size of the input, if it is all in regular files.
fn total_bytes(invocation: &Invocation) -> Option<u64> {
    let size = |metadata: fs::Metadata| metadata.is_file().then_some(metadata.len());
    let files: Vec<_> = invocation.operands.iter().filter_map(|operand| fs::metadata(operand).ok()).collect();
    if files.is_empty() { size(fs::metadata("/dev/stdin").ok()?) } else { files.into_iter().map(size).sum() }
}
