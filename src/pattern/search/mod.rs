//! The engines, and the scanning that they rest on.
//!
//! Most searches are of a short text with a simple regex, where the cost of starting a search is what counts. A
//! [`Shape`] matches the simplest regexes by scanning alone, and an [`EdgeRow`] or [`EdgeWords`] without even that.
//! The [`Backtracker`] matches any: `starts` finds the few places worth trying, and `program` drops every choice that
//! the next byte decides. [`Automata`] cost more to build and to call, but take linear time on any text. The
//! [`Tracer`] runs what only Perl has.

mod assertion;
mod automata;
mod backtrack;
mod edge_row;
mod edge_words;
mod first;
mod keywords;
mod prefixes;
mod program;
mod run;
mod shape;
mod simd;
mod starts;
mod state;
mod tracer;
mod window;

pub use automata::Automata;
pub use backtrack::Backtracker;
pub use edge_row::EdgeRow;
pub use edge_words::EdgeWords;
pub use first::{First, Guard};
pub use shape::Shape;
pub use simd::Simd;
pub use tracer::{Bounds, Halt, Tracer};
pub use window::{Cursor, Window};

/// The value of a slot whose group took no part in the match.
pub const UNSET: usize = usize::MAX;

/// How much a caller needs to know about a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Want {
    /// Only whether there is one. The range that comes back means nothing.
    Any,
    Span,
    /// The span, and each group's start and end in the engine's slots.
    Groups,
}
