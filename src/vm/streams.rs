//! Opening, flushing and closing the streams that a script names.
//!
//! As in gawk, one name may be open in several ways at once, such as for reading and for writing.

use super::Vm;
use crate::bytecode::RedirectKind;
use crate::bytecode::Special;
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::io::outputs::{OpenMode, StreamId, StreamKind};
use crate::io::process::Shell;
use crate::options::Standard;
use crate::value::Value;

/// The directions of a coprocess that `close` can name.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    To,
    From,
}

impl End {
    fn named(name: &[u8]) -> Result<Self> {
        match &name.to_ascii_lowercase()[..] {
            b"to" => Ok(Self::To),
            b"from" => Ok(Self::From),
            _ => Err(Error::runtime("the second argument of `close` must be \"to\" or \"from\"")),
        }
    }
}

impl From<RedirectKind> for StreamKind {
    #[inline]
    fn from(kind: RedirectKind) -> Self {
        match kind {
            RedirectKind::File | RedirectKind::Append => Self::File,
            RedirectKind::Pipe => Self::Pipe,
            RedirectKind::Coprocess => Self::Coprocess,
        }
    }
}

impl Vm<'_> {
    /// Whether `PROCINFO[name, option]` or `PROCINFO[option]` exists, and if so its value.
    pub(super) fn stream_option(&self, name: &[u8], option: &str) -> Result<Option<&Value>> {
        Ok(self.own_stream_option(name, option)?.or_else(|| self.procinfo(option.as_bytes())))
    }

    /// The same for `PROCINFO[name, option]` alone.
    pub(super) fn own_stream_option(&self, name: &[u8], option: &str) -> Result<Option<&Value>> {
        if !self.special(Special::Procinfo).is_array() {
            return Ok(None);
        }
        Ok(self.procinfo(&[name, self.string(Special::Subsep.reg())?.bytes(), option.as_bytes()].concat()))
    }

    /// A sandbox allows not even the standard streams to be named.
    pub(super) fn require_redirections(&self, name: &[u8]) -> Result<()> {
        if self.options.sandbox {
            let refusal = format!("cannot open {}: redirections are not allowed", quoted(name));
            return Err(Error::new(ErrorKind::Denied, refusal));
        }
        Ok(())
    }

    #[cold]
    pub(super) fn open_stream(&mut self, kind: RedirectKind, name: &[u8]) -> Result<StreamId> {
        let (mode, shell) = match kind {
            RedirectKind::File => (OpenMode::Truncate, Shell::default()),
            RedirectKind::Append => (OpenMode::Append, Shell::default()),
            RedirectKind::Pipe => (OpenMode::Pipe, self.shell_for(name)?),
            RedirectKind::Coprocess => return self.start_coprocess(name),
        };
        match StreamId::standard(name) {
            _ if mode == OpenMode::Pipe => {}
            Some(_) => self.require_redirections(name)?,
            None => self.settings.require_files(name)?,
        }
        let is_forgiving = self.stream_option(name, "NONFATAL")?.is_some();
        if is_forgiving && let Err(cause) = self.outputs.try_open(name, mode, &shell)? {
            self.set_errno(&cause);
            return self.outputs.open(b"/dev/null", OpenMode::Append, &shell);
        }
        let stream = self.outputs.open(name, mode, &shell)?;
        if self.outputs.is_draft(stream) {
            return Ok(stream);
        }
        self.outputs.get(stream).is_forgiving = is_forgiving;
        if self.settings.is_unbuffered {
            self.outputs.get(stream).set_interactive(true);
        }
        Ok(stream)
    }

    /// `status`, or -1 if a write to the stream has failed and been forgiven, or its close has failed.
    fn unless_forgiven(&mut self, stream: StreamId, status: i32) -> i32 {
        let output = self.outputs.get(stream);
        let Some(cause) = output.forgiven.take().or(output.failed_close.take()) else { return status };
        self.set_errno(&cause);
        -1
    }

    /// awk's `fflush`.
    pub(super) fn flush_stream(&mut self, name: &[u8]) -> Result<i32> {
        if name.is_empty() {
            return self.outputs.flush_all().map(|()| 0);
        }
        let Some(stream) = self.outputs.find(name).or(StreamId::standard(name)) else {
            self.warn(format_args!("warning: cannot flush {}, which is not open for writing", quoted(name)))?;
            return Ok(-1);
        };
        self.outputs.flush(stream)?;
        Ok(self.unless_forgiven(stream, 0))
    }

    /// awk's `close`, which takes the stream of this name that was opened last.
    pub(super) fn close_stream(&mut self, name: &[u8], end: Option<&[u8]>) -> Result<i32> {
        self.printer.last_stream = None;
        let end = end.map(End::named).transpose()?;
        let status = match (self.outputs.newest(name), self.inputs.newest(name)) {
            (Some(output), input) if input.is_none_or(|opened_at| opened_at < output.opened_at) => {
                if output.kind == StreamKind::Coprocess && self.close_one_end(name, output.id, end)? {
                    return Ok(0);
                }
                let status = self.outputs.close(name, output)?;
                if self.edits_with_care()
                    && self.outputs.is_editing()
                    && let Err(error) = self.outputs.get(output.id).check_close()
                {
                    self.spoil_edit(error)?;
                }
                self.unless_forgiven(output.id, status)
            }
            (_, Some(_)) => self.inputs.close_newest(name),
            (_, None) => {
                self.set_special(Special::Errno, Value::string(b"close of redirection that was never opened"));
                return Ok(-1);
            }
        };
        Ok(if self.options.standard == Standard::Posix { 0 } else { status })
    }

    /// Says whether the other direction of the coprocess stays open. If not, its output is no longer read.
    fn close_one_end(&mut self, name: &[u8], stream: StreamId, end: Option<End>) -> Result<bool> {
        if end == Some(End::To) && self.inputs.reads_coprocess(name) {
            return self.outputs.close_write_end(stream).map(|()| true);
        }
        self.inputs.leave_coprocess(name);
        Ok(end == Some(End::From) && self.outputs.has_write_end(stream))
    }
}
