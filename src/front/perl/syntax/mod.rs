//! The text of Perl programs, as a tree.

pub mod tree;

use crate::error::{Error, Result};
use crate::options::CompileOptions;
use crate::source::Sources;

pub fn parse(_sources: &Sources, _options: &CompileOptions) -> Result<tree::Program> {
    Err(Error::unsupported("Perl"))
}
