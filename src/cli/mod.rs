//! The command line of the three modes. It uses only the library's public API.

mod environment;
mod failure;
mod flags;
mod generate;
mod getopt;
mod habits;
mod invocation;
mod links;
mod parse;
mod progress;
mod run;
mod scripts;
#[cfg(test)]
mod tests;

use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use dunlin::Mode;
use environment::Environment;
use failure::Failure;
use parse::Request;

/// Does what the words ask for. The first is the name that the program was called by.
pub fn main(mut words: impl Iterator<Item = OsString>) -> ExitCode {
    let called_as = words.next().unwrap_or_default();
    let name = Path::new(&called_as).file_name().unwrap_or(OsStr::new("dunlin")).to_string_lossy();
    let mut words: Vec<_> = words.collect();
    let mode = choose_mode(&name, &mut words);
    let request = parse::parse(mode, &name, words, &Environment::of_process());
    request.and_then(|request| serve(&name, request)).unwrap_or_else(|failure| {
        report(&name, &failure.message);
        ExitCode::from(failure.status)
    })
}

/// Picks the mode by the program's name, or else takes a leading `--awk` or `--sed` off the words.
fn choose_mode(name: &str, words: &mut Vec<OsString>) -> Mode {
    match name {
        "awk" | "gawk" | "mawk" | "nawk" => return Mode::Awk,
        "sed" | "gsed" => return Mode::Sed,
        _ => {}
    }
    let mode = match words.first().and_then(|word| word.to_str()) {
        Some("--awk") => Mode::Awk,
        Some("--sed") => Mode::Sed,
        _ => return Mode::Dunlin,
    };
    words.remove(0);
    mode
}

fn serve(name: &str, request: Request) -> Result<ExitCode, Failure> {
    let text = match request {
        Request::Run(invocation) => {
            for warning in &invocation.warnings {
                report(&invocation.program_name, format_args!("warning: {warning}"));
            }
            return Ok(run::run(*invocation));
        }
        Request::Print(text) => text,
        Request::InstallLinks(folder) => links::install(&folder)?,
    };
    Ok(print(name, &text))
}

/// Writes to standard output, and gives the status to exit with.
fn print(program_name: &str, text: &str) -> ExitCode {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            report(program_name, Failure::io("cannot write the output", &error).message);
            ExitCode::from(2)
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Writes a message to standard error. If that fails too, there is nobody left to tell.
fn report(program_name: &str, message: impl std::fmt::Display) {
    let _ = io::stderr().write_all(format!("{program_name}: {message}\n").as_bytes());
}
