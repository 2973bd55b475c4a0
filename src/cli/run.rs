//! Turns an [`Invocation`] into calls of the library.

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::os::unix::ffi::OsStrExt;
use std::process::ExitCode;

use dunlin::{Builder, Data, Error, ErrorKind, InPlace, Mode, PerlFlags, Program, Runner, Standard};

use super::failure::Failure;
use super::hand_over::{HandOver, is_spent_by_reading};
use super::invocation::{Action, Invocation, Script};
use super::progress::Progress;
use super::{perl, sigpipe, unsupported};

pub fn run(invocation: Invocation, hand_over: Option<&HandOver>) -> Result<ExitCode, Failure> {
    let compiled = builder(&invocation).compile();
    let is_awk = matches!(invocation.mode, Mode::Awk | Mode::Dunlin);
    let feature = is_awk.then(|| unsupported::in_arguments(&invocation)).flatten();
    // The real program has no bounds on the size of a script.
    let needs_peer = |error: &Error| error.is_unsupported() || error.kind() == ErrorKind::Limit;
    if let Some(hand_over) = hand_over
        && (feature.is_some() || invocation.refusal.is_some() || compiled.as_ref().is_err_and(needs_peer))
        && invocation.may_hand_over
        && !has_spent_library(&invocation)
    {
        hand_over.attempt(&invocation.scripts)?;
    }
    if let Some(feature) = feature {
        return Err(Failure::fatal(format!("{feature} is not supported")));
    }
    if let Some(refusal) = &invocation.refusal {
        return Err(Failure { status: perl::REFUSED, ..Failure::fatal(refusal) });
    }
    let result = compiled.and_then(|program| match invocation.action {
        Action::Check => Ok(check(&invocation, &program)),
        Action::Explain => Ok(super::print(&invocation.program_name, &program.explain_with(invocation.machine_code))),
        _ => {
            let suspects = program.warnings().iter().filter(|warning| is_suspect(warning));
            for warning in suspects {
                super::report(&invocation.program_name, warning);
            }
            runner(&invocation, &program).run_and_leak().map(|status| ExitCode::from(status as u8))
        }
    });
    Ok(result.unwrap_or_else(|error| fail(&invocation, &error)))
}

/// Whether a library came through a pipe. The compiler has read it, so its text is not at hand to pass on.
fn has_spent_library(invocation: &Invocation) -> bool {
    let includes_device = |script: &Script| memchr::memmem::find(&script.text, b"@include \"/dev/").is_some();
    invocation.libraries.iter().any(|library| is_spent_by_reading(&library.name))
        || invocation.scripts.iter().any(includes_device)
}

fn check(invocation: &Invocation, program: &Program) -> ExitCode {
    for warning in program.warnings() {
        super::report(&invocation.program_name, warning);
    }
    if invocation.perl_flags.as_ref().is_some_and(PerlFlags::only_compiles) {
        let _ = writeln!(io::stderr(), "{} syntax OK", invocation.scripts[0].name);
    }
    if program.warnings().iter().all(is_suspect) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn is_suspect(warning: &Error) -> bool {
    warning.kind() == ErrorKind::Suspect
}

/// Reports the error, and gives the status that the real program would.
fn fail(invocation: &Invocation, error: &Error) -> ExitCode {
    // gawk dies of the signal even where its parent ignores it.
    if error.kind() == ErrorKind::OutputClosed && !(invocation.mode == Mode::Sed && sigpipe::was_ignored()) {
        sigpipe::die();
    }
    match error.location().filter(|_| invocation.mode == Mode::Perl && error.kind() == ErrorKind::Syntax) {
        // Editors and scripts look for Perl's way to name a place.
        Some(place) => {
            super::report(&invocation.program_name, format_args!("{error}\n  at {} line {}.", place.file, place.line))
        }
        None => super::report(&invocation.program_name, error),
    }
    ExitCode::from(match (invocation.mode, error.kind()) {
        (Mode::Perl, _) if error.is_unsupported() => perl::REFUSED,
        (Mode::Perl, _) => perl::FAULTY,
        (Mode::Sed, ErrorKind::Io | ErrorKind::OutputClosed) => 4,
        // A flag is at fault, and not the script.
        _ if error.is_unsupported() && error.location().is_none() => 2,
        (Mode::Sed, _) | (_, ErrorKind::Syntax) => 1,
        _ => 2,
    })
}

fn builder(invocation: &Invocation) -> Builder {
    let mut builder = Program::builder(invocation.mode)
        .posixly_correct(invocation.posixly_correct)
        .charset(invocation.charset)
        .auto_print(invocation.auto_print)
        .header(invocation.header)
        .nul_records(invocation.nul_records)
        .strict(invocation.strict)
        .non_decimal_data(invocation.non_decimal_data)
        .locale_decimal_point(invocation.locale_decimal_point)
        .expect_in_place(invocation.in_place.is_some())
        .sandbox(invocation.sandbox);
    let separator = invocation.assignments.iter().rfind(|assignment| assignment.name == "RS");
    if invocation.slurp || separator.is_some_and(|separator| separator.value.is_empty()) {
        builder = builder.expect_multi_line_records(true);
    } else if invocation.input_format.is_none() {
        builder = builder.expect_multi_line_records(false);
    }
    if let Some(format) = invocation.input_format {
        builder = builder.input_format(format);
    }
    if let Some(format) = invocation.output_format {
        builder = builder.output_format(format);
    }
    if !invocation.sandbox || invocation.mode == Mode::Awk || !invocation.libraries.is_empty() {
        builder = builder.include_path(&invocation.include_path);
    }
    if invocation.mode == Mode::Dunlin && invocation.in_place.as_ref().is_some_and(|edit| edit.is_library) {
        builder = builder.library("inplace");
    }
    if let Some(flags) = &invocation.perl_flags {
        builder = builder.perl_flags(flags.clone());
    }
    if let Some(width) = invocation.line_wrap {
        builder = builder.line_wrap(width);
    }
    let may_assign = invocation.operands.iter().filter(|_| invocation.mode != Mode::Perl);
    let in_operands = may_assign.filter_map(|operand| Some(operand.to_str()?.split_once('=')?.0));
    for name in invocation.assignments.iter().map(|assignment| &*assignment.name).chain(in_operands) {
        builder = builder.declare(name);
    }
    for position in 0..=invocation.scripts.len() {
        for library in invocation.libraries.iter().filter(|library| library.scripts_before == position) {
            builder = builder.library(library.name.as_bytes());
        }
        if let Some(script) = invocation.scripts.get(position) {
            builder = builder
                .standard(if script.precedes_posix { Standard::Gnu } else { invocation.standard })
                .extended_regex(invocation.extended_regex && !script.precedes_extended_regex)
                .named_script(&script.name, &script.text)
                .settle_scripts();
        }
    }
    for name in &invocation.extensions {
        builder = builder.extension(name.as_bytes());
    }
    builder.standard(invocation.standard)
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
        .machine_code(invocation.machine_code)
        .threads(invocation.threads.map_or(0, usize::from));
    for assignment in &invocation.assignments {
        runner = match invocation.mode {
            Mode::Perl => runner.set(&assignment.name, Data::Text(assignment.value.clone())),
            _ => runner.assignment([assignment.name.as_bytes(), b"=", &assignment.value].concat()),
        };
    }
    if invocation.has_locale {
        runner = runner.locale("");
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
    runner = runner.skip_bad(invocation.skip_bad);
    if let Some(prefix) = &invocation.comment {
        runner = runner.comment(prefix.as_bytes());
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
