//! sed's scripts, parsed and compiled to the same bytecode as awk's.

mod analysis;
mod generate;
mod parse;
mod script;

pub use analysis::plan;
pub use generate::compile;
pub use parse::parse;
pub use script::Script;
