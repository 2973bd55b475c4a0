//! The values that scripts compute with: numbers, strings, arrays and cells.

mod array;
mod convert;
mod data;
mod heap;
mod key;
pub mod perl;
mod repr;
mod summing;
mod table;

pub use array::Array;
pub use convert::{Conversions, array_as_scalar, as_integer};
pub use data::{Data, descend};
pub use key::{Key, ShortKey};
#[cfg(feature = "jit")]
pub use repr::layout;
pub use repr::{
    Allocation, Block, Cell, Cells, HeapText, Kind, Link, Origin, Portable, Referent, SoleBlock, Value, short_slice,
};
pub use table::Table;
