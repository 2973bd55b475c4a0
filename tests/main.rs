//! Tests of the built command. They share one executable, because each costs a link.
//!
//! | Variable | Effect |
//! | --- | --- |
//! | `CASE` | runs only the checks whose name, such as `sed/v-does-nothing`, contains this text or matches this regex |
//! | `DUNLIN_BIN` | tests this binary, taken to be optimised, instead of the one that Cargo built |
//! | `DUNLIN_JIT` | is passed on, so that `all` or `soon` runs every check in machine code |
//! | `SAMPLES` | the number of samples of each generated property |
//! | `SEED` | draws other samples |

mod cases;
mod common;
mod differential;
mod docs;
