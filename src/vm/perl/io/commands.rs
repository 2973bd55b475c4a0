//! `system`, backticks and pipes, with `%ENV` and the standard handles as the script has left them.

use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::Io;
use super::handles::STANDARD_NAMES;
use crate::bytecode::{Bytecode, Reg};
use crate::error::{Error, ErrorKind, Result};
use crate::io::handle::Channel;
use crate::io::handle::command::{Words, merge_errors_of, spawn, words_of};
use crate::io::handle::layers::Layers;
use crate::io::handle::medium::{Medium, os_error};
use crate::io::handle::mode::{Direction, Mode, Target};
use crate::io::process::Shell;
use crate::value::{Value, perl};
use crate::vm::VmResult;
use crate::vm::perl::aggregates;
use crate::vm::perl::lists::list;

const LONGEST_NAP: Duration = Duration::from_millis(20);

impl Io<'_, '_> {
    pub(super) fn environment(&self) -> Vec<(OsString, OsString)> {
        let Some(&reg) = self.core.program.globals.get("%ENV") else { return self.core.settings.environment.clone() };
        let owned = |text: Value| OsStr::from_bytes(perl::chars::narrow(&text).unwrap_or(text).bytes()).to_owned();
        let pair = |(name, value): (_, &Value)| (owned(perl::key_string(&name)), owned(perl::string(&value.fetch())));
        aggregates::read(&self.core.memory[reg], |entries| Some(entries.iter().map(pair).collect())).unwrap_or_default()
    }

    pub(super) fn environment_variable(&self, name: &str) -> Option<OsString> {
        self.environment().into_iter().find(|(other, _)| other == name).map(|(_, value)| value)
    }

    /// The file that the script has made a standard handle stand for.
    fn redirection(&mut self, number: usize) -> Result<Option<Stdio>> {
        let Some(channel) = self.named(STANDARD_NAMES[number])?.channel() else { return Ok(Some(Stdio::null())) };
        let file = self.file_of(&channel.borrow().medium);
        Ok(file.and_then(|file| file.try_clone().ok()).map(Stdio::from))
    }

    fn spawn(&mut self, words: &[Value], pipe: Option<(usize, Stdio)>) -> Result<io::Result<Child>> {
        Ok(self.command(words, pipe)?.and_then(|mut command| spawn(&mut command)))
    }

    /// It comes back only if it has failed.
    pub(in crate::vm::perl) fn exec(&mut self, words: &[Value]) -> Result<Value> {
        if !self.core.settings.is_process {
            return Err(Error::new(ErrorKind::Denied, "cannot replace the process, which is the host's"));
        }
        let failure = self.command(words, None)?.and_then(|mut command| Err::<(), _>(command.exec()));
        self.noted(failure);
        Ok(Value::count(0))
    }

    /// A command with `pipe` in place of the standard handle of that number.
    fn command(&mut self, words: &[Value], pipe: Option<(usize, Stdio)>) -> Result<io::Result<Command>> {
        let texts: Vec<_> = words.iter().map(perl::string).collect();
        self.core.settings.require_commands(texts.first().map_or(&[], Value::bytes))?;
        self.flush_all()?;
        let Words { words, merges_errors } = words_of(&texts.iter().map(Value::bytes).collect::<Vec<_>>());
        let Some((program, args)) = words.split_first() else { return Ok(Err(os_error(libc::ENOENT))) };
        let mut command = self.shell().program(program);
        if texts.len() == 1 && program == b"/bin/sh" {
            command.arg0("sh");
        }
        command.args(args.iter().map(|arg| OsStr::from_bytes(arg)));
        let mut streams = [self.redirection(0)?, self.redirection(1)?, self.redirection(2)?];
        if let Some((number, end)) = pipe {
            streams[number] = Some(end);
        }
        for (stream, set) in streams.into_iter().zip([Command::stdin::<Stdio>, Command::stdout, Command::stderr]) {
            stream.map(|stream| set(&mut command, stream));
        }
        if merges_errors {
            merge_errors_of(&mut command);
        }
        Ok(Ok(command))
    }

    fn shell(&self) -> Shell {
        Shell { environment: Some(self.environment()), inherit_stdio: self.core.settings.is_process }
    }

    pub(super) fn open_command(&mut self, mode: Mode, words: &[Value], layers: Layers) -> Result<io::Result<Channel>> {
        let (ours, theirs) = match io::pipe() {
            Ok((reader, writer)) if mode.reads() => (Medium::file(reader), (1, writer.into())),
            Ok((reader, writer)) => (Medium::file(writer), (0, reader.into())),
            Err(cause) => return Ok(Err(cause)),
        };
        Ok(self.spawn(words, Some(theirs))?.map(|child| {
            let mut channel = Channel::new(ours, mode, layers);
            channel.command = Some(child);
            channel
        }))
    }

    /// A limit or a cancellation is noticed meanwhile.
    pub(in crate::vm::perl) fn pause(&mut self, seconds: f64) -> Result<()> {
        let (start, whole) = (Instant::now(), Duration::try_from_secs_f64(seconds).unwrap_or_default());
        self.core.allowance.budget.take_steps(whole.as_millis().try_into().unwrap_or(u64::MAX))?;
        while let Some(left) = whole.checked_sub(start.elapsed()).filter(|left| !left.is_zero()) {
            self.core.allowance.budget.check(0)?;
            std::thread::sleep(left.min(LONGEST_NAP));
        }
        Ok(())
    }

    pub(super) fn system(&mut self, words: &[Value]) -> Result<Value> {
        let _shield = self.shell().shield();
        let ended = self.spawn(words, None)?.and_then(|mut child| child.wait());
        *self.status() = self.noted(ended).map_or(-1, ExitStatusExt::into_raw);
        Ok(Value::integer((*self.status()).into()))
    }

    pub(super) fn backticks(&mut self, wants_list: bool, separator: Reg, layers: Reg, command: Reg) -> VmResult<Value> {
        let layers = Layers::default().with(self.core.memory[layers].bytes())?;
        let opened = self.open_command(Mode::new(Target::Command, Direction::Read), &[self.value(command)], layers)?;
        let Some(mut channel) = self.noted(opened) else {
            *self.status() = -1;
            return Ok(if wants_list { list([]) } else { Value::UNSET });
        };
        let (separator, mut records) = (if wants_list { separator } else { Bytecode::UNSET }, Vec::new());
        while let Some(record) = self.record(&mut channel, separator, !wants_list)? {
            records.push(record);
        }
        *self.status() = channel.close().1.unwrap_or(-1);
        Ok(if wants_list { list(records) } else { records.pop().unwrap_or_default() })
    }
}
