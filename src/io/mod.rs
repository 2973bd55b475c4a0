//! Records in and bytes out: readers, field splitters, decoding, output streams, commands and in-place edits.

pub mod decode;
pub mod descriptor;
pub mod encodings;
pub mod formats;
pub mod glob;
pub mod handle;
pub mod in_place;
pub mod output;
pub mod outputs;
pub mod process;
mod read_ahead;
pub mod reader;
pub mod record;
pub mod replace;
pub mod scan;
pub mod separator;
pub mod sieve;
mod signals;
pub mod source;
pub mod split;
mod table;
mod terminal;

use std::cell::RefCell;
use std::rc::Rc;

use crate::pattern::Matcher;

/// A matcher that the cache of regexes lends to a separator or a splitter.
pub type SharedMatcher = Rc<RefCell<Matcher>>;
