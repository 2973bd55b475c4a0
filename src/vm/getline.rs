//! `getline`, the files and commands that it reads, and `close`.

use std::io;

use foldhash::fast::RandomState;
use hashbrown::HashMap;

use super::input::Line;
use super::{Flow, Part, Vm};
use crate::bytecode::{Input, Reg, Special};
use crate::error::{Error, Result};
use crate::io::outputs::{StreamId, check_name};
use crate::io::process::Process;
use crate::io::reader::{Next, Reader};
use crate::io::source::{Reading, Source};
use crate::options::Standard;
use crate::value::Value;

struct Stream<'a> {
    kind: Input,
    reader: Reader<'a>,
    may_wait: bool,
    /// The command of `command | getline`. That of a coprocess belongs to its output stream.
    process: Option<Process>,
}

#[derive(Default)]
pub struct Inputs<'a> {
    streams: HashMap<Box<[u8]>, Stream<'a>, RandomState>,
}

impl Stream<'_> {
    /// Gives the command's status, or 0 for a file.
    fn close(self) -> i32 {
        drop(self.reader);
        self.process.map_or(0, Process::wait)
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
            Input::Main => self.read_line_of_any_file()?,
            _ => match self.read_from(input, self.string(name)?.bytes())? {
                Ok(found) => found.map(|found| {
                    self.set_special(Special::Rt, found.terminator);
                    found.text
                }),
                Err(cause) => {
                    self.set_errno(&cause);
                    return Ok(-1);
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

    /// The next record of a stream. The inner error is one that the script may carry on from.
    pub(super) fn read_from(&mut self, kind: Input, name: &[u8]) -> Result<io::Result<Option<Line>>> {
        loop {
            let Some(stream) = self.inputs.streams.get_mut(name).filter(|stream| stream.kind == kind) else {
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
            if stream.may_wait {
                if stream.reader.is_trickling() {
                    self.outputs.flush_all()?
                } else {
                    self.outputs.flush(StreamId::STDOUT)?
                }
            }
            match stream.reader.fill() {
                Ok(_) => {}
                // Damaged data must not pass for a short file, even if the script ignores the result.
                Err(cause) if cause.raw_os_error().is_none() => {
                    return Err(Error::io(format_args!("cannot read {}", super::quoted(name)), &cause));
                }
                Err(cause) => return Ok(Err(cause)),
            }
            let pending = stream.reader.pending().len();
            self.reserve(pending)?;
        }
    }

    fn open_named_input(&mut self, kind: Input, name: &[u8]) -> Result<io::Result<()>> {
        check_name(name)?;
        self.outputs.make_room();
        let (reader, may_wait, process) = match kind {
            Input::Coprocess => return self.start_coprocess(name).map(|_| Ok(())),
            Input::Command => {
                let shell = self.shell_for(name)?;
                self.outputs.flush_all()?;
                let (output, process) = shell.spawn_reader(name)?;
                (Reader::new(output), true, Some(process))
            }
            _ => match self.open_source(name)? {
                Ok(source) => (Reader::new(source.bytes), source.traits.size.is_none(), None),
                Err(cause) => return Ok(Err(cause)),
            },
        };
        self.inputs.streams.insert(name.into(), Stream { kind, reader, may_wait, process }).map(Stream::close);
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
        Ok(Source::open(name, &self.input.stdin, &Reading { on_read: None, ..self.settings.reading.clone() }))
    }

    pub(super) fn start_coprocess(&mut self, name: &[u8]) -> Result<StreamId> {
        let shell = self.shell_for(name)?;
        let (id, output) = self.outputs.open_coprocess(name, &shell)?;
        let stream = Stream { kind: Input::Coprocess, reader: Reader::new(output), may_wait: true, process: None };
        self.inputs.streams.insert(name.into(), stream).map(Stream::close);
        Ok(id)
    }

    /// awk's `close`. `end` is `to` or `from`, for one direction of a coprocess.
    pub(super) fn close_stream(&mut self, name: &[u8], end: Option<&[u8]>) -> Result<i32> {
        self.printer.last_stream = None;
        let is_coprocess = self.inputs.streams.get(name).is_some_and(|stream| stream.kind == Input::Coprocess);
        match end.map(<[u8]>::to_ascii_lowercase).as_deref() {
            Some(b"to") if is_coprocess => return self.outputs.close_write_end(name).map(|_| 0),
            None | Some(b"to" | b"from") => {}
            Some(_) => return Err(Error::runtime("the second argument of `close` must be \"to\" or \"from\"")),
        }
        let input_status = self.inputs.streams.remove(name).map(Stream::close);
        let status = self.outputs.close(name)?.or(input_status);
        if status.is_none() {
            self.set_special(Special::Errno, Value::string(b"close of redirection that was never opened"));
        }
        Ok(status.map_or(-1, |status| if self.options.standard == Standard::Posix { 0 } else { status }))
    }

    pub(super) fn close_inputs(&mut self) {
        self.inputs.streams.drain().for_each(|(_, stream)| _ = stream.close());
    }
}
