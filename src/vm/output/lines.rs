//! Writing whole lines, files and the queue, as sed does. `RT` says whether the record had a newline.

use std::io;
use std::io::Read;

use super::Writers;
use crate::bytecode::{RedirectKind, Reg, Special};
use crate::error::Result;
use crate::io::outputs::StreamId;
use crate::io::record::Record;
use crate::text::listing;
use crate::value::{Origin, Value};
use crate::vm::{Core, MainInput, Readers, VmResult, cannot_read};

/// What is written at the end of the cycle.
pub enum Queued {
    Text(Value),
    File(Value),
}

/// `r` and `R` take a file that cannot be opened as empty, but refuse a directory.
pub fn count_as_empty(name: &[u8], cause: &io::Error) -> Result<()> {
    if cause.kind() == io::ErrorKind::IsADirectory { Err(cannot_read(name, cause)) } else { Ok(()) }
}

impl Writers<'_> {
    /// The files of `w` are emptied even if no line reaches them.
    pub fn create_files(&mut self, core: &mut Core, readers: &mut Readers) -> VmResult {
        for name in &core.program.created_files {
            self.open_stream(core, readers, RedirectKind::File, name)?;
        }
        Ok(())
    }

    #[inline(never)]
    pub fn write_line(&mut self, core: &Core, record: &mut Record) -> Result<()> {
        self.write_pattern_space(core, record, StreamId::MAIN)
    }

    pub fn write_escaped(&mut self, core: &Core, record: &mut Record, width: usize) -> Result<()> {
        let (line_end, mut listed) = (core.line_end(), Vec::new());
        listing::push_listed(record.bytes()?, width, line_end, &mut listed);
        self.write_text(core, &listed)
    }

    pub fn run_command(&mut self, core: &mut Core, command: Reg) -> Result<()> {
        let output = self.capture(core, core.string(command)?.bytes())?;
        self.write_text(core, &output)
    }

    pub fn run_record(&mut self, core: &mut Core, record: &mut Record) -> Result<()> {
        let command = record.text()?;
        let output = self.capture(core, command.bytes())?;
        record.set_bytes(output.strip_suffix(&[core.line_end()]).unwrap_or(&output));
        Ok(())
    }

    pub fn write_command(
        &mut self,
        core: &mut Core,
        record: &mut Record,
        readers: &mut Readers,
        file: Option<Reg>,
        first_line_only: bool,
    ) -> Result<()> {
        let stream =
            file.map_or(Ok(StreamId::MAIN), |name| self.redirected_stream(core, readers, RedirectKind::File, name))?;
        if stream != StreamId::STDOUT {
            return self.write_lines(core, record, stream, first_line_only);
        }
        // GNU sed keeps track of a missing newline for `/dev/stdout` apart from that of its main output.
        let of_main = std::mem::replace(&mut self.streams.get(stream).missing_newline, self.named_stdout_lacks_newline);
        let written = self.write_lines(core, record, stream, first_line_only);
        self.named_stdout_lacks_newline = std::mem::replace(&mut self.streams.get(stream).missing_newline, of_main);
        written
    }

    #[inline(always)]
    fn write_lines(&mut self, core: &Core, record: &mut Record, stream: StreamId, first_line_only: bool) -> Result<()> {
        let line_end = core.line_end();
        let text = record.bytes()?;
        if first_line_only && let Some(end) = memchr::memchr(line_end, text) {
            let output = self.streams.get(stream);
            output.end_line(line_end);
            output.buffer().extend_from_slice(&text[..=end]);
            return self.streams.commit(stream);
        }
        self.write_pattern_space(core, record, stream)
    }

    /// A line that was read without a newline gets one only if something follows it.
    #[inline(always)]
    fn write_pattern_space(&mut self, core: &Core, record: &mut Record, stream: StreamId) -> Result<()> {
        let (line_end, lacks_newline) =
            (core.line_end(), core.special(Special::Rt).is_identical(&Value::text(b"", Origin::Program)));
        let output = self.streams.get(stream);
        output.end_line(line_end);
        output.write_large(record.bytes()?)?;
        if lacks_newline {
            output.missing_newline = true
        } else {
            output.buffer().push(line_end)
        }
        self.streams.commit(stream)
    }

    pub fn write_queue(&mut self, core: &Core, input: &mut MainInput) -> Result<()> {
        if self.queue.is_empty() {
            return Ok(());
        }
        let mut queue = std::mem::take(&mut self.queue);
        for queued in queue.drain(..) {
            match queued {
                Queued::Text(text) => self.write_text(core, text.bytes())?,
                Queued::File(name) => self.copy_file(core, input, name.bytes())?,
            }
        }
        self.queue = queue;
        Ok(())
    }

    pub fn copy_file(&mut self, core: &Core, input: &mut MainInput, name: &[u8]) -> Result<()> {
        self.write_text(core, b"")?;
        if let Some(stream) = self.streams.find(name) {
            self.streams.flush(stream)?;
        }
        let mut source = match input.open_source(core, self, name)? {
            Ok(source) => source,
            Err(cause) => return count_as_empty(name, &cause),
        };
        let mut piece = [0; 8192];
        loop {
            match source.bytes.read(&mut piece) {
                Ok(0) => return Ok(()),
                Ok(count) => self.write_text(core, &piece[..count])?,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                Err(cause) => return Err(cannot_read(name, &cause)),
            }
            core.allowance.take_output_step()?;
        }
    }

    fn capture(&mut self, core: &mut Core, command: &[u8]) -> Result<Vec<u8>> {
        let shell = core.shell_for(command)?;
        self.streams.flush_all()?;
        self.streams.make_room();
        shell.capture(command)
    }

    pub fn enqueue(&mut self, queued: Queued) {
        self.queue.push(queued);
    }

    pub fn queued_bytes(&self) -> usize {
        self.queue
            .iter()
            .map(|(Queued::Text(text) | Queued::File(text))| size_of::<Queued>() + text.bytes().len())
            .sum()
    }
}
