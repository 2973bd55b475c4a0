//! The compiled tier: turns bytecode that has proved hot into machine code, with Cranelift.
//!
//! The interpreter defines the meaning. Machine code does the cases that it has been seen to meet, behind guards, calls
//! the VM's own handlers for most others, and for the rest gives the VM back at the same instruction.

mod calls;
mod compiler;
mod helpers;
mod kinds;
mod lower;
mod machine;
mod policy;
mod profile;
mod region;
mod runtime;

pub use policy::{AT_ONCE, SOON, WHEN_HOT};

/// The error says why there can be no machine code here.
pub fn check_available() -> Result<(), &'static str> {
    machine::Machine::new().map(drop)
}
