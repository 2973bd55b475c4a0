//! The commands that only sed has. Its pattern space is the record, and `RT` says whether that had a newline.

use std::io::{self, Read};

use super::files::Opened;
use super::input::Line;
use super::{Flow, Vm, cannot_read};
use crate::bytecode::RedirectKind;
use crate::bytecode::{Input, Reg, Special};
use crate::error::Result;
use crate::io::outputs::StreamId;
use crate::text::listing;
use crate::value::{Origin, Value};

/// What is written at the end of the cycle.
pub enum Queued {
    Text(Value),
    File(Value),
}

/// `r` and `R` take a file that cannot be opened as empty, but refuse a directory.
fn count_as_empty(name: &[u8], cause: &io::Error) -> Result<()> {
    if cause.kind() == io::ErrorKind::IsADirectory { Err(cannot_read(name, cause)) } else { Ok(()) }
}

impl Vm<'_> {
    /// The files of `w` are emptied even if no line reaches them.
    pub(super) fn create_files(&mut self) -> Flow {
        for name in &self.program.created_files {
            self.open_stream(RedirectKind::File, name)?;
        }
        Ok(())
    }

    /// Says whether there was a line.
    #[inline(never)]
    pub(super) fn read_next_line(&mut self) -> Flow<bool> {
        if !self.next_record()? {
            let Some(line) = self.read_line_of_any_file()? else { return Ok(false) };
            self.record.set_text(line);
        }
        Ok(true)
    }

    #[inline(never)]
    pub(super) fn write_line(&mut self) -> Result<()> {
        self.write_pattern_space(StreamId::MAIN)
    }

    pub(super) fn write_escaped(&mut self, width: usize) -> Result<()> {
        let (line_end, mut listed) = (self.line_end(), Vec::new());
        listing::push_listed(self.record.bytes()?, width, line_end, &mut listed);
        self.write_text(&listed)
    }

    pub(super) fn run_command(&mut self, command: Reg) -> Result<()> {
        let output = self.capture(self.string(command)?.bytes())?;
        self.write_text(&output)
    }

    pub(super) fn run_record(&mut self) -> Result<()> {
        let command = self.record.text()?;
        let output = self.capture(command.bytes())?;
        self.record.set_bytes(output.strip_suffix(&[self.line_end()]).unwrap_or(&output));
        Ok(())
    }

    #[inline(never)]
    pub(super) fn append_line(&mut self) -> Flow<bool> {
        let line_end = self.line_end();
        // Where the pattern space is still the text just before the next line, it only has to reach further.
        if self.record.ends_before(self.input.reader.text(), self.input.reader.position())
            && let Some(extent) = self.input.reader.next_known_line()
        {
            self.record.extend_to(extent.end);
            self.set_special(Special::Rt, Value::string(&[line_end]));
            self.count_records(1);
            return Ok(true);
        }
        let Some(line) = self.read_line_of_any_file()? else { return Ok(false) };
        self.scratch.clear();
        self.scratch.push(line_end);
        self.scratch.extend_from_slice(line.bytes());
        self.record.append(&self.scratch)?;
        Ok(true)
    }

    #[inline(never)]
    pub(super) fn delete_first_line(&mut self) -> Result<bool> {
        let Some(end) = memchr::memchr(self.line_end(), self.record.bytes()?) else { return Ok(false) };
        self.record.drop_prefix(end + 1);
        Ok(true)
    }

    pub(super) fn write_command(&mut self, file: Option<Reg>, first_line_only: bool) -> Result<()> {
        let stream = file.map_or(Ok(StreamId::MAIN), |name| self.redirected_stream(RedirectKind::File, name))?;
        if stream != StreamId::STDOUT {
            return self.write_lines(stream, first_line_only);
        }
        // GNU sed keeps track of a missing newline for `/dev/stdout` apart from that of its main output.
        let of_main = std::mem::replace(&mut self.outputs.get(stream).missing_newline, self.named_stdout_lacks_newline);
        let written = self.write_lines(stream, first_line_only);
        self.named_stdout_lacks_newline = std::mem::replace(&mut self.outputs.get(stream).missing_newline, of_main);
        written
    }

    #[inline(always)]
    fn write_lines(&mut self, stream: StreamId, first_line_only: bool) -> Result<()> {
        let line_end = self.line_end();
        let text = self.record.bytes()?;
        if first_line_only && let Some(end) = memchr::memchr(line_end, text) {
            let output = self.outputs.get(stream);
            output.end_line(line_end);
            output.buffer().extend_from_slice(&text[..=end]);
            return self.outputs.commit(stream);
        }
        self.write_pattern_space(stream)
    }

    /// A line that was read without a newline gets one only if something follows it.
    #[inline(always)]
    fn write_pattern_space(&mut self, stream: StreamId) -> Result<()> {
        let (line_end, lacks_newline) =
            (self.line_end(), self.special(Special::Rt).is_identical(&Value::text(b"", Origin::Program)));
        let output = self.outputs.get(stream);
        output.end_line(line_end);
        self.record.push_text(output.buffer())?;
        if lacks_newline {
            output.missing_newline = true
        } else {
            output.buffer().push(line_end)
        }
        self.outputs.commit(stream)
    }

    pub(super) fn queue_line_of(&mut self, name: &[u8]) -> Flow {
        let line = if name == b"/dev/stdin" { self.line_of_stdin()? } else { self.read_from(Input::File, name)? };
        match line {
            Ok(Some(line)) => {
                let text = [line.text.bytes(), line.terminator.bytes()].concat();
                self.sed_queue.push(Queued::Text(Value::string(&text)));
                Ok(())
            }
            Ok(None) => Ok(()),
            Err(cause) => Ok(count_as_empty(name, &cause)?),
        }
    }

    /// `R` shares standard input with the main input, whether that is reading it or has only looked ahead in it.
    fn line_of_stdin(&mut self) -> Flow<io::Result<Option<Line>>> {
        let is_shared = self.settings.in_place.is_none() && self.input.fed.is_none();
        if is_shared && self.input.name.as_deref() == Some(b"-") {
            return self.read_raw_line(false).map(Ok);
        }
        let Some(mut upcoming) = self.input.upcoming.take_if(|opened| opened.name == b"-") else {
            return Ok(self.read_from(Input::File, b"-")?);
        };
        let mut swap_readers = |vm: &mut Self| {
            if let Opened { file: Ok((reader, _)), .. } = &mut upcoming {
                std::mem::swap(reader, &mut vm.input.reader);
            }
        };
        swap_readers(self);
        let line = self.read_raw_line(false);
        swap_readers(self);
        self.input.upcoming = Some(upcoming);
        line.map(Ok)
    }

    pub(super) fn write_queue(&mut self) -> Result<()> {
        if self.sed_queue.is_empty() {
            return Ok(());
        }
        let mut queue = std::mem::take(&mut self.sed_queue);
        for queued in queue.drain(..) {
            match queued {
                Queued::Text(text) => self.write_text(text.bytes())?,
                Queued::File(name) => self.copy_file(name.bytes())?,
            }
        }
        self.sed_queue = queue;
        Ok(())
    }

    pub(super) fn copy_file(&mut self, name: &[u8]) -> Result<()> {
        self.write_text(b"")?;
        if let Some(stream) = self.outputs.find(name) {
            self.outputs.flush(stream)?;
        }
        let mut source = match self.open_source(name)? {
            Ok(source) => source,
            Err(cause) => return count_as_empty(name, &cause),
        };
        let mut piece = [0; 8192];
        loop {
            match source.bytes.read(&mut piece) {
                Ok(0) => return Ok(()),
                Ok(count) => self.write_text(&piece[..count])?,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                Err(cause) => return Err(cannot_read(name, &cause)),
            }
            self.step()?;
        }
    }

    fn capture(&mut self, command: &[u8]) -> Result<Vec<u8>> {
        let shell = self.shell_for(command)?;
        self.outputs.flush_all()?;
        self.outputs.make_room();
        shell.capture(command)
    }
}
