//! Turns an [`Invocation`] into calls of the library.

use std::process::ExitCode;

use super::invocation::Invocation;

pub fn run(invocation: Invocation) -> ExitCode {
    super::report(&invocation.program_name, "this build cannot run scripts");
    ExitCode::from(2)
}
