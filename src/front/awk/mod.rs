//! awk, and dunlin's own language, which extends it.

mod callees;
mod generate;
mod lints;
pub mod syntax;

pub use generate::compile;
pub use lints::perl_habits;

use self::syntax::ast::Program;
use crate::error::Result;
use crate::options::CompileOptions;
use crate::source::Sources;

/// Parses the program, and adds the extensions that it loads to `options`.
pub fn parse(sources: &mut Sources, libraries: &[(Vec<u8>, usize)], options: &mut CompileOptions) -> Result<Program> {
    let program = syntax::parse(sources, libraries, options)?;
    for (name, span) in &program.loads {
        syntax::load(name, options).map_err(|error| error.at(*span))?;
    }
    lints::refuse_unsupported(&program, options)?;
    Ok(program)
}
