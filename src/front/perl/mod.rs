//! Perl: its syntax, and the generator of its bytecode.

mod generate;
pub mod syntax;

pub use generate::compile;
