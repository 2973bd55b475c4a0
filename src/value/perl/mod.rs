//! Perl's meaning of values, as plain functions.

pub mod chars;
