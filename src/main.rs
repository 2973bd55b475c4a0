//! The `dunlin` command, which is also `awk` and `sed` when called by those names.

mod cli;
mod huge_pages;
mod out_of_memory;
mod small_blocks;

use std::env;
use std::process::ExitCode;

use huge_pages::HugePages;
use out_of_memory::OrExit;
use small_blocks::SmallBlocks;

#[global_allocator]
static ALLOCATOR: SmallBlocks<OrExit<HugePages>> = SmallBlocks(OrExit(HugePages));

fn main() -> ExitCode {
    cli::main(env::args_os())
}
