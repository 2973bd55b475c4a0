//! The values that scripts compute with: numbers, byte strings and arrays.

mod array;
mod convert;
mod data;
mod heap;
mod key;
mod repr;
mod table;

pub use array::Array;
pub use convert::{Conversions, array_as_scalar, as_integer};
pub use data::{Data, descend};
pub use key::{Key, ShortKey};
pub use repr::{Allocation, Block, HeapText, Kind, Link, Origin, Portable, SoleBlock, Value, short_slice};
