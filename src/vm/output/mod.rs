//! The output: printing, the streams that it goes to, editing in place, and sed's queue.

mod editing;
pub mod lines;
mod print;
mod records;
mod streams;
#[cfg(test)]
mod tests;

use std::io::Write;

use self::editing::Editing;
use self::lines::Queued;
use super::Core;
use super::memo::Memo;
use crate::bytecode::RedirectKind;
use crate::error::Result;
use crate::io::output::check_standard_output;
use crate::io::outputs::{Outputs, StreamId};
use crate::options::Format;
use crate::text::printf;
use crate::value::Value;

pub struct Writers<'a> {
    pub streams: Outputs<'a>,
    editing: Editing,
    /// For each `printf`, the format that it parsed last.
    formats: Vec<Memo<printf::Format>>,
    /// The name, kind and stream of the last redirection.
    last_stream: Option<(Value, RedirectKind, StreamId)>,
    queue: Vec<Queued>,
    /// The last line that `w /dev/stdout` wrote had no newline.
    named_stdout_lacks_newline: bool,
    /// A whole record may have to be written otherwise than as its text.
    shapes_records: bool,
    /// The names of the input's columns, as a list.
    pub header: Value,
    /// The terminator of a header that has been written provisionally.
    header_end: Value,
    /// The lines of the record have lost their carriage returns, which `-p` gives back.
    pub restores_crlf: bool,
    /// What `-p` owes to a record that had no terminator, if another file follows.
    owed_line_end: Option<u8>,
    /// Names and values on their way to another format.
    cells: Vec<(Value, Value)>,
    /// It is given after all the output.
    pub last_warning: Option<String>,
}

impl<'a> Writers<'a> {
    pub fn new(core: &Core, stdout: Box<dyn Write + 'a>, stderr: Box<dyn Write + 'a>, is_interactive: bool) -> Self {
        let mut streams = Outputs::new(stdout, stderr);
        streams.get(StreamId::STDOUT).set_interactive(is_interactive || core.settings.is_unbuffered);
        if core.settings.in_place.as_ref().is_some_and(|edit| edit.diff) {
            streams.spare_files();
        } else if core.settings.output_format == Some(Format::Table) {
            streams.get(StreamId::STDOUT).pad_columns();
        }
        let (formats, (editing, last_stream, queue)) =
            (core.program.prints.map(|_| Memo::default()), Default::default());
        Self {
            streams,
            editing,
            formats,
            last_stream,
            queue,
            named_stdout_lacks_newline: false,
            shapes_records: core.settings.output_format.is_some(),
            header: Value::UNSET,
            header_end: Value::UNSET,
            restores_crlf: false,
            owed_line_end: None,
            cells: Vec::new(),
            last_warning: None,
        }
    }

    /// Flushing every stream before each read of a fast pipe would be slow, so files wait until it is `likely`.
    pub fn flush_before_waiting(&mut self, likely: bool) -> Result<()> {
        if likely { self.streams.flush_all() } else { self.streams.flush(StreamId::STDOUT) }
    }

    pub fn report_failed_close(&mut self, core: &Core) -> Result<()> {
        self.last_warning.take().map_or(Ok(()), |warning| self.warn(core, warning))?;
        let of_stdout = if core.settings.is_process { check_standard_output().err() } else { None };
        match self.streams.take_failed_close().or(of_stdout) {
            Some(error) if core.program.conventions.failed_close_only_warns => {
                self.warn(core, format_args!("warning: {error}"))
            }
            failure => failure.map_or(Ok(()), Err),
        }
    }

    pub fn warn(&mut self, core: &Core, message: impl std::fmt::Display) -> Result<()> {
        let line = format!("{}: {message}\n", core.settings.program_name);
        self.streams.get(StreamId::STDERR).buffer().extend_from_slice(line.as_bytes());
        self.streams.flush(StreamId::STDERR)
    }
}
