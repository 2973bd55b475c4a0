//! Tests of the whole generator, and of each of its parts.

mod bytecode;
mod parts;
