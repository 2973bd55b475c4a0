//! The embedding interface, which is also all that the command uses.

mod arguments;
mod builder;
mod capture;
mod convert;
mod feeder;
mod form;
mod function;
mod nesting;
mod outcome;
mod owned_feeder;
mod perl_flags;
mod program;
mod runner;
#[cfg(feature = "serde")]
mod serde;
mod variables;

pub use arguments::Arguments;
pub use builder::Builder;
pub use convert::FromData;
pub use feeder::Feeder;
pub use function::{Function, HostError};
pub use outcome::Outcome;
pub use owned_feeder::OwnedFeeder;
pub use perl_flags::PerlFlags;
pub use program::Program;
pub use runner::{Canceller, InPlace, MachineCode, Runner};

#[cfg(feature = "serde")]
pub use self::serde::{Serde, to_data};
use crate::error::Result;

/// Runs a dunlin script on a string, and gives what it prints.
///
/// The script gets no files, commands or environment. For anything more, start from [`Program`].
///
/// ```
/// let total = dunlin::run("{ sum += $2 } END { print sum }", "tern 3\ngull 4\n")?;
/// assert_eq!(total, "7\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
pub fn run(script: &str, input: &str) -> Result<String> {
    let outcome = Program::new(script)?.runner().input(input.as_bytes()).run()?;
    Ok(outcome.text().into_owned())
}
