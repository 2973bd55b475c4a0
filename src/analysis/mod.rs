//! What can be known of a program from its bytecode alone, whatever language it came from.
//!
//! An analysis knows an instruction by the roles and effects of its row. Where one looks for particular instructions,
//! any other counts by its row, or gives the answer that is always safe.

mod carrying;
mod claims;
mod graph;
mod links;
mod liveness;
mod plan;
mod rules;
mod settled_tests;
mod silent_edit;
mod skipping;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod totals;
mod usage;

pub use carrying::can_be_guessed;
pub use claims::{Claim, Expectation, Expected, expected_tests};
pub use graph::{Effort, Graph};
pub use liveness::Liveness;
pub use plan::{Carried, Cause, Division, Total, USUAL_EFFORT, plan};
pub use rules::{Change, Rules};
pub use settled_tests::{CountTest, count_tests, file_tests};
pub use silent_edit::{edits_silently, results_read};
pub use skipping::{Assumption, Skippable};
pub use totals::{Deferral, Operand, Updates};
