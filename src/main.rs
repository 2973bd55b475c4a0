//! The `dunlin` command, which is also `awk` and `sed` when called by those names.

mod cli;
mod huge_pages;

use std::env;
use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: huge_pages::HugePages = huge_pages::HugePages;

fn main() -> ExitCode {
    cli::main(env::args_os())
}
