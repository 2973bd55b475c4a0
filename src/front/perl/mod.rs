//! Perl programs, parsed and compiled to the same bytecode as awk's.

pub mod syntax;
