//! The choices that are made for each run.

use std::cell::RefCell;
use std::ffi::OsString;
use std::io::Write;
use std::rc::Rc;
use std::sync::Arc;

use super::HostStates;
use crate::budget::Limits;
use crate::error::{Cause, Error, ErrorKind, Result, quoted};
use crate::io::in_place::InPlaceOptions;
use crate::io::source::{Reading, Stdin};
use crate::options::CompileOptions;
pub use crate::options::Format;
use crate::text::{Locale, printf};
use crate::value::Data;

pub type HostFunction = Arc<dyn Fn(&mut HostStates, Vec<Data>) -> Result<Data, Cause> + Send + Sync>;

#[derive(Clone, Default)]
pub struct Settings {
    pub program_name: String,
    pub operands: Vec<Vec<u8>>,
    /// An operand such as `a=b` is a file too.
    pub operands_are_files: bool,
    /// Set before `BEGIN`, in order.
    pub variables: Vec<(String, Data)>,
    /// `ENVIRON`, and the environment of commands.
    pub environment: Vec<(OsString, OsString)>,
    /// The script may learn about the process, and commands share its standard input.
    pub is_process: bool,
    pub allows_commands: bool,
    pub allows_files: bool,
    pub locale: Locale,
    pub reading: Reading,
    /// CRLF ends a line as LF does.
    pub accepts_crlf: bool,
    pub input_format: Option<Format>,
    pub output_format: Option<Format>,
    /// A table that is edited in place is joined as it was split.
    pub writes_table_back: bool,
    /// What the lines that are no records start with.
    pub comment: Option<Vec<u8>>,
    /// A record that does not parse is passed over.
    pub skips_bad: bool,
    pub slurps: bool,
    pub in_place: Option<InPlaceOptions>,
    /// `FILENAME` is the file that a symbolic link leads to.
    pub follows_symlinks: bool,
    /// In sed, line numbers and `$` apply to each file.
    pub separates_files: bool,
    pub is_unbuffered: bool,
    /// The text after `__DATA__`, which is the input if no operand names a file.
    pub data: Option<Arc<[u8]>>,
    /// Pause in each file once so many bytes of it have been read, so that threads can take over.
    pub pause_after: Option<u64>,
    pub limits: Limits,
    pub tier: Option<super::tier::TierMaker>,
    pub host_functions: Arc<[HostFunction]>,
}

impl Settings {
    /// Parses a format of `printf` for the run's locale.
    pub(super) fn parse_format(&self, text: &[u8], options: &CompileOptions) -> Result<printf::Format> {
        Ok(printf::Format::parse(text, options.standard)?.in_locale(&self.locale, options.reads_c_numbers()))
    }

    pub(super) fn require_commands(&self, command: &[u8]) -> Result<()> {
        require(self.allows_commands, || format!("cannot run {}: commands are not allowed", quoted(command)))
    }

    pub fn require_files(&self, name: &[u8]) -> Result<()> {
        require(self.allows_files, || format!("cannot open {}: files are not allowed", quoted(name)))
    }
}

fn require(is_allowed: bool, refusal: impl FnOnce() -> String) -> Result<()> {
    if is_allowed { Ok(()) } else { Err(Error::new(ErrorKind::Denied, refusal())) }
}

/// The buffer behind standard output, if it is kept in memory, where it counts against the limit.
pub type Captured = Option<Rc<RefCell<Vec<u8>>>>;

pub struct Streams<'io> {
    /// `None` where the host feeds the records itself.
    pub stdin: Option<Stdin<'io>>,
    pub stdout: Box<dyn Write + 'io>,
    pub stderr: Box<dyn Write + 'io>,
    /// Standard output is a terminal.
    pub is_interactive: bool,

    pub captured: Captured,
}
