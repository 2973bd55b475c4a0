//! `getline`, and the files and commands that it reads.

use std::io;

use foldhash::fast::RandomState;
use hashbrown::HashMap;

use super::input::Line;
use super::{Flow, Interrupt, Part, Vm, cannot_read};
use crate::bytecode::{Input, Reg, Special};
use crate::error::{Error, Result, quoted};
use crate::io::descriptor::{Pipe, Timed, Timeout};
use crate::io::outputs::{StreamId, StreamKind, check_name};
use crate::io::process::Process;
use crate::io::reader::{Next, Reader};
use crate::io::source::{self, Reading, Source};
use crate::value::Value;

struct Stream<'a> {
    kind: Input,
    reader: Reader<'a>,
    /// `None` if a read never has to wait.
    timeout: Option<Timeout>,
    /// The command of `command | getline`.
    process: Option<Process>,
    /// `None` for a coprocess, which is closed with its output stream.
    opened_at: Option<u64>,
}

impl Stream<'_> {
    fn from_pipe(kind: Input, pipe: Box<dyn Pipe>, process: Option<Process>) -> Self {
        let timeout = Timeout::default();
        let reader = Reader::new(Box::new(Timed(pipe, timeout.clone())));
        Self { kind, reader, timeout: Some(timeout), process, opened_at: None }
    }

    /// Gives the command's status, or 0 for a file.
    fn close(self) -> i32 {
        // A command that is still writing ends only once its pipe is closed.
        drop(self.reader);
        self.process.map_or(0, Process::wait)
    }
}

/// The open streams of each name, oldest first.
#[derive(Default)]
pub struct Inputs<'a> {
    streams: HashMap<Box<[u8]>, Vec<Stream<'a>>, RandomState>,
}

impl<'a> Inputs<'a> {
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

    pub fn reads_coprocess(&mut self, name: &[u8]) -> bool {
        self.find(Input::Coprocess, name).is_some()
    }

    pub fn leave_coprocess(&mut self, name: &[u8]) {
        self.take_last(name, |stream| stream.kind == Input::Coprocess);
    }
}

impl<'a> Vm<'a> {
    /// Reads into `line`, or with none into `$0`, and gives `getline`'s result.
    pub(super) fn getline(&mut self, input: Input, name: Reg, line: Option<Reg>) -> Flow<i8> {
        let text = match input {
            Input::Main if matches!(self.part, Part::BeginFile | Part::EndFile) => {
                return Err(Error::runtime("`getline` needs a file or a command in BEGINFILE and ENDFILE").into());
            }
            Input::Main if line.is_none() && self.input.reader.has_known_line() => {
                return Ok(self.next_record()?.into());
            }
            Input::Main => match self.read_line_of_any_file() {
                Err(Interrupt::Failed(_)) if self.input.has_timed_out => return Ok(self.go_on_after_timeout()?),
                result => result?,
            },
            _ => match self.read_from(input, self.string(name)?.bytes())? {
                Ok(Some(Line { text, terminator })) => {
                    self.set_special(Special::Rt, terminator);
                    Some(text)
                }
                Ok(None) => None,
                Err(cause) => {
                    self.set_errno(&cause);
                    return Ok(if self.may_retry(self.string(name)?.bytes(), &cause)? { -2 } else { -1 });
                }
            },
        };
        let Some(text) = text else { return Ok(0) };
        match line {
            Some(line) => self.set(line, text),
            None => self.record.set_text(text),
        }
        Ok(1)
    }

    /// `getline`'s result once the main input has timed out. Unless the script will try again, that file ends there.
    #[cold]
    fn go_on_after_timeout(&mut self) -> Result<i8> {
        let cause = io::Error::from_raw_os_error(libc::ETIMEDOUT);
        self.set_errno(&cause);
        self.input.has_timed_out = false;
        if self.may_retry(self.input.name.as_deref().unwrap_or_default(), &cause)? {
            return Ok(-2);
        }
        self.input.reader = Reader::empty();
        Ok(-1)
    }

    /// The next record of a stream. The inner error is one that the script may carry on from.
    pub(super) fn read_from(&mut self, kind: Input, name: &[u8]) -> Result<io::Result<Option<Line>>> {
        loop {
            let Some(stream) = self.inputs.find(kind, name) else {
                match self.open_named_input(kind, name)? {
                    Ok(()) => continue,
                    Err(cause) => return Ok(Err(cause)),
                }
            };
            match stream.reader.next(&self.input.separator)? {
                Next::Record(extent) => {
                    return Ok(Ok(Some(Line::cut(stream.reader.text(), extent, &self.input.separator))));
                }
                Next::End => return Ok(Ok(None)),
                Next::NeedInput => {}
            }
            if let Err(cause) = self.fill_stream(kind, name)? {
                return Ok(Err(cause));
            }
        }
    }

    fn fill_stream(&mut self, kind: Input, name: &[u8]) -> Result<io::Result<()>> {
        let milliseconds = self.read_timeout(name)?;
        let Some(stream) = self.inputs.find(kind, name) else { return Ok(Ok(())) };
        if let Some(timeout) = &stream.timeout {
            timeout.set(milliseconds);
            if stream.reader.is_trickling() {
                self.outputs.flush_all()?
            } else {
                self.outputs.flush(StreamId::STDOUT)?
            }
        }
        let Err(cause) = stream.reader.fill() else {
            let pending = stream.reader.pending().len();
            return self.reserve(pending).map(Ok);
        };
        // Damaged data must not pass for a short file, even if the script ignores the result.
        if cause.raw_os_error().is_none() {
            return Err(cannot_read(name, &cause));
        }
        // As in gawk, a stream ends at a failure, unless the script will try again.
        if !self.may_retry(name, &cause)?
            && let Some(stream) = self.inputs.find(kind, name)
        {
            stream.reader = Reader::empty();
        }
        Ok(Err(cause))
    }

    fn open_named_input(&mut self, kind: Input, name: &[u8]) -> Result<io::Result<()>> {
        check_name(name)?;
        if Source::is_stdin(name) {
            self.require_redirections(name)?;
        }
        self.outputs.make_room();
        let stream = match kind {
            Input::Coprocess if self.outputs.find_as(StreamKind::Coprocess, name).is_some() => {
                return Err(Error::runtime(format!("cannot read from {}: its output has been closed", quoted(name))));
            }
            Input::Coprocess => return self.start_coprocess(name).map(|_| Ok(())),
            Input::Command => {
                let shell = self.shell_for(name)?;
                self.outputs.flush_all()?;
                let (output, process) = shell.spawn_reader(name)?;
                Stream::from_pipe(kind, output, Some(process))
            }
            _ => match self.open_source(name)? {
                Ok(Source { bytes, traits }) => {
                    let timeout = traits.size.is_none().then_some(traits.timeout);
                    Stream { kind, reader: Reader::new(bytes), timeout, process: None, opened_at: None }
                }
                Err(cause) => return Ok(Err(cause)),
            },
        };
        let opened_at = Some(self.outputs.count_open());
        self.inputs.add(name, Stream { opened_at, ..stream });
        Ok(Ok(()))
    }

    /// Opens a file that the script names, if that is allowed.
    pub(super) fn open_source(&mut self, name: &[u8]) -> Result<io::Result<Source<'a>>> {
        if Source::is_stdin(name) {
            self.flush_before_waiting(true)?;
        } else {
            self.settings.require_files(name)?;
        }
        self.outputs.make_room();
        let reading = Reading { on_read: None, timeout: self.read_timeout(name)?, ..self.settings.reading.clone() };
        Ok(match self.outputs.stand_in_for(source::path(name)) {
            Some(copy) => copy.and_then(|copy| Source::from_file(copy, &reading)),
            None => Source::open(name, &self.input.stdin, &reading),
        })
    }

    pub(super) fn start_coprocess(&mut self, name: &[u8]) -> Result<StreamId> {
        let shell = self.shell_for(name)?;
        let on_terminal = self.stream_option(name, "pty")?.is_some_and(Value::is_true);
        let (id, output) = self.outputs.open_coprocess(name, &shell, on_terminal)?;
        self.outputs.get(id).is_forgiving = self.stream_option(name, "NONFATAL")?.is_some();
        self.inputs.add(name, Stream::from_pipe(Input::Coprocess, output, None));
        Ok(id)
    }

    pub(super) fn close_inputs(&mut self, is_due: impl Fn(&[u8]) -> bool) {
        for stream in self.inputs.streams.extract_if(|name, _| is_due(name)).flat_map(|(_, streams)| streams) {
            stream.close();
        }
    }
}
