//! The `dunlin` command, which is also `awk` and `sed` when called by those names.

mod cli;

use std::env;
use std::process::ExitCode;

fn main() -> ExitCode {
    cli::main(env::args_os())
}
