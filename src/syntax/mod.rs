//! The text of awk and dunlin programs, as a tree.

pub mod ast;
