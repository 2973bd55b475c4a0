//! The files and commands that `getline` reads.

use std::io;

use foldhash::fast::RandomState;
use hashbrown::HashMap;

use super::{Line, MainInput};
use crate::bytecode::{Input, Reg, Special};
use crate::error::{Error, Result, quoted};
use crate::io::descriptor::{Pipe, Timed, Timeout};
use crate::io::outputs::{StreamId, StreamKind, check_name};
use crate::io::process::Process;
use crate::io::reader::{Next, Reader};
use crate::io::separator::Separator;
use crate::io::source::Source;
use crate::value::{Origin, Value};
use crate::vm::{Core, Writers, cannot_read};

struct Stream<'a> {
    kind: Input,
    reader: Reader<'a>,
    /// `None` if a read never has to wait.
    timeout: Option<Timeout>,
    /// The command of `command | getline`.
    process: Option<Process>,
    /// `None` for a coprocess, which is closed with its output stream.
    opened_at: Option<u64>,
    /// `getline` has met its end during the present edit.
    has_run_dry: bool,
}

impl Stream<'_> {
    fn from_pipe(kind: Input, pipe: Box<dyn Pipe>, process: Option<Process>) -> Self {
        let timeout = Timeout::default();
        let reader = Reader::new(Box::new(Timed(pipe, timeout.clone())));
        Self { kind, reader, timeout: Some(timeout), process, opened_at: None, has_run_dry: false }
    }

    /// Gives the command's status, or 0 for a file.
    fn close(self) -> i32 {
        // A command that is still writing ends only once its pipe is closed.
        drop(self.reader);
        self.process.map_or(0, |mut process| process.wait())
    }
}

/// The open streams of each name, oldest first.
#[derive(Default)]
pub struct Readers<'a> {
    streams: HashMap<Box<[u8]>, Vec<Stream<'a>>, RandomState>,
}

impl<'a> Readers<'a> {
    fn find(&mut self, kind: Input, name: &[u8]) -> Option<&mut Stream<'a>> {
        self.streams.get_mut(name)?.iter_mut().find(|stream| stream.kind == kind)
    }

    fn add(&mut self, name: &[u8], stream: Stream<'a>) {
        self.streams.entry(name.into()).or_default().push(stream);
    }

    fn take_last(&mut self, name: &[u8], is_wanted: impl FnMut(&Stream) -> bool) -> Option<Stream<'a>> {
        let streams = self.streams.get_mut(name)?;
        let stream = streams.remove(streams.iter().rposition(is_wanted)?);
        if streams.is_empty() {
            self.streams.remove(name);
        }
        Some(stream)
    }

    /// When the last file or command of this name was opened.
    pub fn newest(&self, name: &[u8]) -> Option<u64> {
        self.streams.get(name)?.iter().filter_map(|stream| stream.opened_at).max()
    }

    pub fn close_newest(&mut self, name: &[u8]) -> i32 {
        self.take_last(name, |stream| stream.opened_at.is_some()).map_or(-1, Stream::close)
    }

    /// Closes the file for `getline`, and gives its reader.
    pub fn take_file(&mut self, name: &[u8]) -> Option<Reader<'a>> {
        self.take_last(name, |stream| stream.kind == Input::File).map(|stream| stream.reader)
    }

    pub fn add_coprocess(&mut self, name: &[u8], output: Box<dyn Pipe>) {
        self.add(name, Stream::from_pipe(Input::Coprocess, output, None));
    }

    pub fn reads_coprocess(&mut self, name: &[u8]) -> bool {
        self.find(Input::Coprocess, name).is_some()
    }

    pub fn leave_coprocess(&mut self, name: &[u8]) {
        self.take_last(name, |stream| stream.kind == Input::Coprocess);
    }

    /// The next record of a stream, if its end has been found already. It sets `RT`.
    #[inline(always)]
    pub fn known_line(&mut self, core: &mut Core, separator: &Separator, kind: Input, name: Reg) -> Option<Value> {
        let name = core.memory[name].bytes();
        let streams = match self.streams.len() {
            // One comparison costs less than a hash.
            1 => self.streams.iter_mut().next().filter(|(own, _)| ***own == *name)?.1,
            _ => self.streams.get_mut(name)?,
        };
        let reader = &mut streams.iter_mut().find(|stream| stream.kind == kind)?.reader;
        let extent = reader.next_known_line_by(separator)?;
        core.set_special(Special::Rt, reader.text().slice(extent.end..extent.next, Origin::Program));
        Some(reader.text().slice(extent.start..extent.end, Origin::Input))
    }

    /// The next record of a stream. The inner error is one that the script may carry on from.
    pub fn read_from(
        &mut self,
        core: &mut Core,
        input: &mut MainInput<'a>,
        writers: &mut Writers,
        kind: Input,
        name: &[u8],
    ) -> Result<io::Result<Option<Line>>> {
        loop {
            let Some(stream) = self.find(kind, name) else {
                match self.open_named_input(core, input, writers, kind, name)? {
                    Ok(()) => continue,
                    Err(cause) => return Ok(Err(cause)),
                }
            };
            match stream.reader.next(&input.separator)? {
                Next::Record(extent) => {
                    return Ok(Ok(Some(Line::cut(stream.reader.text(), extent, &input.separator))));
                }
                Next::End => {
                    stream.has_run_dry = writers.streams.is_editing();
                    return Ok(Ok(None));
                }
                Next::NeedInput => {}
            }
            if let Err(cause) = self.fill_stream(core, writers, kind, name)? {
                return Ok(Err(cause));
            }
        }
    }

    fn fill_stream(
        &mut self,
        core: &mut Core,
        writers: &mut Writers,
        kind: Input,
        name: &[u8],
    ) -> Result<io::Result<()>> {
        let milliseconds = core.read_timeout(name)?;
        let Some(stream) = self.find(kind, name) else { return Ok(Ok(())) };
        if let Some(timeout) = &stream.timeout {
            timeout.set(milliseconds);
            if stream.reader.is_trickling() {
                writers.streams.flush_all()?
            } else {
                writers.streams.flush(StreamId::STDOUT)?
            }
        }
        let Err(cause) = stream.reader.fill() else {
            let pending = stream.reader.pending().len();
            return core.reserve(pending).map(Ok);
        };
        // Damaged data must not pass for a short file, even if the script ignores the result.
        if cause.raw_os_error().is_none() {
            return Err(cannot_read(name, &cause));
        }
        // As in gawk, a stream ends at a failure, unless the script will try again.
        if !core.may_retry(name, &cause)?
            && let Some(stream) = self.find(kind, name)
        {
            stream.reader = Reader::empty();
        }
        Ok(Err(cause))
    }

    fn open_named_input(
        &mut self,
        core: &mut Core,
        input: &mut MainInput<'a>,
        writers: &mut Writers,
        kind: Input,
        name: &[u8],
    ) -> Result<io::Result<()>> {
        check_name(name)?;
        if Source::is_stdin(name) {
            core.require_redirections(name)?;
        }
        writers.streams.make_room();
        let stream = match kind {
            Input::Coprocess if writers.streams.find_as(StreamKind::Coprocess, name).is_some() => {
                return Err(Error::runtime(format!("cannot read from {}: its output has been closed", quoted(name))));
            }
            Input::Coprocess => return writers.start_coprocess(core, self, name).map(|_| Ok(())),
            Input::Command => {
                let shell = core.shell_for(name)?;
                writers.streams.flush_all()?;
                let (output, process) = shell.spawn_reader(name)?;
                Stream::from_pipe(kind, output, Some(process))
            }
            _ => match input.open_source(core, writers, name)? {
                Ok(Source { bytes, traits }) => {
                    let timeout = traits.size.is_none().then_some(traits.timeout);
                    Stream {
                        kind,
                        reader: Reader::new(bytes),
                        timeout,
                        process: None,
                        opened_at: None,
                        has_run_dry: false,
                    }
                }
                Err(cause) => return Ok(Err(cause)),
            },
        };
        let opened_at = Some(writers.streams.count_open());
        self.add(name, Stream { opened_at, ..stream });
        Ok(Ok(()))
    }

    pub fn has_run_dry(&self, name: &[u8]) -> bool {
        self.streams.get(name).is_some_and(|streams| streams.iter().any(|stream| stream.has_run_dry))
    }

    /// Closes the commands that are `new`, and waits for older ones that have run dry. Gives the name and status of
    /// each, and whether it was cut short.
    pub fn end_commands(&mut self, is_new: impl Fn(u64) -> bool) -> Vec<(Box<[u8]>, i32, bool)> {
        let mut ended = Vec::new();
        for (name, streams) in &mut self.streams {
            let Some(index) = streams.iter().position(|stream| stream.kind == Input::Command) else { continue };
            let has_run_dry = std::mem::take(&mut streams[index].has_run_dry);
            if streams[index].opened_at.is_some_and(&is_new) {
                ended.push((name.clone(), streams.remove(index).close(), !has_run_dry));
            } else if let Some(process) = streams[index].process.as_mut().filter(|_| has_run_dry) {
                ended.push((name.clone(), process.wait(), false));
            }
        }
        self.streams.retain(|_, streams| !streams.is_empty());
        ended.sort();
        ended
    }

    pub fn close_inputs(&mut self, is_due: impl Fn(&[u8]) -> bool) {
        for stream in self.streams.extract_if(|name, _| is_due(name)).flat_map(|(_, streams)| streams) {
            stream.close();
        }
    }
}
