//! Opening, flushing and closing the streams that a script names.
//!
//! As in gawk, one name may be open in several ways at once, such as for reading and for writing.

use super::Writers;
use crate::bytecode::{CallSite, RedirectKind, Special};
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::io::outputs::{OpenMode, StreamId, StreamKind};
use crate::io::process::Shell;
use crate::options::Standard;
use crate::value::Value;
use crate::vm::{Core, Readers};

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

impl Writers<'_> {
    #[cold]
    pub fn open_stream(
        &mut self,
        core: &mut Core,
        readers: &mut Readers,
        kind: RedirectKind,
        name: &[u8],
    ) -> Result<StreamId> {
        let (mode, shell) = match kind {
            RedirectKind::File => (OpenMode::Truncate, Shell::default()),
            RedirectKind::Append => (OpenMode::Append, Shell::default()),
            RedirectKind::Pipe => (OpenMode::Pipe, core.shell_for(name)?),
            RedirectKind::Coprocess => return self.start_coprocess(core, readers, name),
        };
        match StreamId::standard(name) {
            _ if mode == OpenMode::Pipe => {}
            Some(_) => core.require_redirections(name)?,
            None => core.settings.require_files(name)?,
        }
        let is_forgiving = core.stream_option(name, "NONFATAL")?.is_some();
        if is_forgiving && let Err(cause) = self.streams.try_open(name, mode, &shell)? {
            core.set_errno(&cause);
            self.note_failure(core, Error::io(format_args!("cannot open {} for writing", quoted(name)), &cause))?;
            return self.streams.open(b"/dev/null", OpenMode::Append, &shell);
        }
        let stream = self.streams.open(name, mode, &shell)?;
        if self.streams.is_draft(stream) {
            return Ok(stream);
        }
        self.streams.get(stream).is_forgiving = is_forgiving;
        if core.settings.is_unbuffered {
            self.streams.get(stream).set_interactive(true);
        }
        Ok(stream)
    }

    /// Whether sed's last line on standard output, under either of its names, lacks its newline so far.
    pub fn owes_newline(&mut self) -> bool {
        self.named_stdout_lacks_newline || self.streams.get(StreamId::MAIN).missing_newline
    }

    /// `status`, or -1 if a write to the stream has failed and been forgiven, or its close has failed.
    fn unless_forgiven(&mut self, core: &mut Core, stream: StreamId, status: i32) -> Result<i32> {
        let output = self.streams.get(stream);
        let Some(cause) = output.take_forgiven() else { return Ok(status) };
        core.set_errno(&cause);
        let error = output.failure(&cause);
        self.note_failure(core, error).map(|()| -1)
    }

    /// awk's `fflush`.
    pub fn flush_stream(&mut self, core: &mut Core, name: &[u8]) -> Result<i32> {
        if name.is_empty() {
            return self.streams.flush_all().map(|()| 0);
        }
        let Some(stream) = self.streams.find(name).or(StreamId::standard(name)) else {
            self.warn(core, format_args!("warning: cannot flush {}, which is not open for writing", quoted(name)))?;
            return Ok(-1);
        };
        self.streams.flush(stream)?;
        self.unless_forgiven(core, stream, 0)
    }

    /// awk's `close`, which takes the stream of this name that was opened last.
    pub fn close_stream(
        &mut self,
        core: &mut Core,
        readers: &mut Readers,
        name: &[u8],
        end: Option<&[u8]>,
        site: &CallSite,
    ) -> Result<i32> {
        let mut is_cut_short = self.streams.is_editing() && !readers.has_run_dry(name);
        self.last_stream = None;
        let end = end.map(End::named).transpose()?;
        let status = match (self.streams.newest(name), readers.newest(name)) {
            (Some(output), input) if input.is_none_or(|opened_at| opened_at < output.opened_at) => {
                if output.kind == StreamKind::Coprocess && self.close_one_end(readers, name, output.id, end)? {
                    return Ok(0);
                }
                is_cut_short &= output.kind == StreamKind::Coprocess;
                let status = self.streams.close(name, output)?;
                if core.edits_with_care()
                    && self.streams.is_editing()
                    && let Err(error) = self.streams.get(output.id).check_close()
                {
                    self.spoil_edit(core, error)?;
                }
                self.unless_forgiven(core, output.id, status)?
            }
            (_, Some(_)) => readers.close_newest(name),
            (_, None) => {
                core.set_special(Special::Errno, Value::string(b"close of redirection that was never opened"));
                return Ok(-1);
            }
        };
        self.judge_command(core, name, status, is_cut_short, Some(site))?;
        Ok(if core.options.standard == Standard::Posix { 0 } else { status })
    }

    /// Says whether the other direction of the coprocess stays open. If not, its output is no longer read.
    fn close_one_end(
        &mut self,
        readers: &mut Readers,
        name: &[u8],
        stream: StreamId,
        end: Option<End>,
    ) -> Result<bool> {
        if end == Some(End::To) && readers.reads_coprocess(name) {
            return self.streams.close_write_end(stream).map(|()| true);
        }
        readers.leave_coprocess(name);
        Ok(end == Some(End::From) && self.streams.has_write_end(stream))
    }

    pub fn start_coprocess(&mut self, core: &mut Core, readers: &mut Readers, name: &[u8]) -> Result<StreamId> {
        let shell = core.shell_for(name)?;
        let on_terminal = core.stream_option(name, "pty")?.is_some_and(Value::is_true);
        let (id, output) = self.streams.open_coprocess(name, &shell, on_terminal)?;
        self.streams.get(id).is_forgiving = core.stream_option(name, "NONFATAL")?.is_some();
        readers.add_coprocess(name, output);
        Ok(id)
    }
}

impl Core<'_> {
    /// A sandbox allows not even the standard streams to be named.
    pub fn require_redirections(&self, name: &[u8]) -> Result<()> {
        if self.options.sandbox {
            let refusal = format!("cannot open {}: redirections are not allowed", quoted(name));
            return Err(Error::new(ErrorKind::Denied, refusal));
        }
        Ok(())
    }
}
