//! A fast awk and sed with Perl's text-processing idioms.

mod error;
mod io;
mod limits;
mod options;
mod pattern;
mod sed;
mod source;
mod syntax;
mod text;
mod value;

pub use error::describe_io;
pub use options::{Mode, Standard};
pub use text::Charset;
