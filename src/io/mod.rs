//! The io layer.

pub mod decode;
pub mod in_place;
pub mod output;
pub mod outputs;
pub mod process;
