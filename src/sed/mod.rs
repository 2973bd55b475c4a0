//! sed's scripts, parsed and compiled to the same bytecode as awk's.

mod generate;
mod parse;
mod script;

pub use generate::compile;
pub use parse::parse;
pub use script::Script;
