//! What is said about a program besides its errors: warnings, advice, and refusals of what dunlin leaves out.

mod habits;
pub mod hints;
pub mod perl_slips;
mod unsupported;

pub use habits::perl_habits;
pub use unsupported::refuse_unsupported;
