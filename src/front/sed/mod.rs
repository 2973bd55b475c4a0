//! sed's scripts, parsed and compiled to the same bytecode as awk's.

mod generate;
mod syntax;

pub use generate::compile;
pub use syntax::parse;
pub use syntax::script::Script;
