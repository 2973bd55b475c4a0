//! The command line of every mode. It uses only the library's public API.

mod environment;
mod failure;
mod flags;
mod generate;
mod getopt;
mod habits;
mod hand_over;
mod invocation;
mod links;
mod parse;
mod peers;
mod perl;
mod progress;
mod replay;
mod run;
mod scripts;
mod sigpipe;
#[cfg(test)]
mod tests;
mod unsupported;

use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use dunlin::Mode;
use environment::Environment;
use failure::Failure;
use hand_over::HandOver;
use parse::Request;
use peers::{PEERS, Peer};

/// Does what the words ask for. The first is the name that the program was called by.
pub fn main(mut words: impl Iterator<Item = OsString>) -> ExitCode {
    let called_as = words.next().unwrap_or_default();
    let name = Path::new(&called_as).file_name().unwrap_or(OsStr::new("dunlin")).to_string_lossy();
    let mut words: Vec<_> = words.collect();
    let hand_over =
        linked_peer(&name).map(|peer| HandOver { peer, called_as: called_as.clone(), words: words.clone() });
    let mode = choose_mode(&name, &mut words);
    let served = match (parse::parse(mode, &name, words, &Environment::of_process()), &hand_over) {
        (Ok(request), _) => serve(&name, request, hand_over.as_ref()),
        (Err(failure), Some(hand_over)) if failure.may_hand_over => hand_over.attempt(&[]).and(Err(failure)),
        (Err(failure), _) => Err(failure),
    };
    served.unwrap_or_else(|failure| {
        report(&name, &failure.message);
        ExitCode::from(failure.status)
    })
}

fn linked_peer(name: &str) -> Option<&'static Peer> {
    PEERS.iter().find(|peer| peer.links.contains(&name))
}

/// Picks the mode by the program's name, or else takes a leading flag such as `--awk` off the words.
fn choose_mode(name: &str, words: &mut Vec<OsString>) -> Mode {
    if let Some(peer) = linked_peer(name) {
        return peer.mode;
    }
    let Some(peer) = PEERS.iter().find(|peer| words.first().is_some_and(|word| word == peer.flag)) else {
        return Mode::Dunlin;
    };
    words.remove(0);
    peer.mode
}

fn serve(name: &str, request: Request, hand_over: Option<&HandOver>) -> Result<ExitCode, Failure> {
    let text = match request {
        Request::Run(invocation) => {
            for warning in &invocation.warnings {
                report(&invocation.program_name, format_args!("warning: {warning}"));
            }
            return run::run(*invocation, hand_over);
        }
        Request::Print(text) => text,
        Request::InstallLinks { folder, has_perl } => links::install(&folder, has_perl)?,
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
