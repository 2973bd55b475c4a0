//! The two engines, and the scanning that they rest on.
//!
//! Most searches are of a short text with a simple regex, where the cost of starting a search is what counts. The
//! [`Backtracker`] is built for those: `starts` finds the few places worth trying with SIMD, and `program` drops every
//! choice that the next byte decides. [`Automata`] cost more to build and to call, but take linear time on any text.

mod automata;
mod backtrack;
mod first;
mod keywords;
mod program;
mod simd;
mod starts;
mod window;

pub use automata::Automata;
pub use backtrack::{Backtracker, OutOfFuel};
pub use simd::{BLOCK, Simd};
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
