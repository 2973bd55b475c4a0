//! The commands that a script runs, and the exit statuses that gawk reports for them.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};

use super::descriptor::Pipe;
use super::signals::{self, KeyboardShield};
use super::terminal;
use crate::error::{Error, Result, quoted};

/// How commands are started. The standard library gives each the default action for `SIGPIPE`.
#[derive(Clone, Debug, Default)]
pub struct Shell {
    /// The whole environment of each command. `None` passes on this process's.
    pub environment: Option<Vec<(OsString, OsString)>>,
    /// Whether the run stands for this process, so that commands share its standard input and its signals.
    pub inherit_stdio: bool,
}

/// A running command. Dropping it waits for its end, so whatever holds its pipes must be dropped first.
pub struct Process(Child);

/// A running command, with the ends that read its output and write its input.
pub(super) type Coprocess = (Process, Box<dyn Pipe>, Box<dyn Write>);

impl Shell {
    /// Runs a command to its end, and gives its status as [`Process::wait`] does.
    /// Its output goes to `file` if there is one.
    pub(super) fn system_into(&self, command: &[u8], file: Option<File>) -> Result<i32> {
        let _shield = self.shield();
        match self.shell(command).stdout(file_or_inherited(file)).spawn() {
            Ok(child) => Ok(Process(child).wait()),
            Err(cause) if is_too_long(&cause) => Ok(127),
            Err(cause) => Err(cannot_run(command, &cause)),
        }
    }

    /// Starts a command whose output is to be read. One that is too long prints nothing and ends with 126, as in gawk.
    pub fn spawn_reader(&self, command: &[u8]) -> Result<(Box<dyn Pipe>, Process)> {
        let start = |text| self.shell(text).stdout(Stdio::piped()).spawn();
        let child = start(command).or_else(|cause| if is_too_long(&cause) { start(b"exit 126") } else { Err(cause) });
        let mut process = Process(child.map_err(|cause| cannot_run(command, &cause))?);
        Ok((process.take_reader(), process))
    }

    /// Starts a command that is to be written to, through [`Process::take_writer`].
    pub(super) fn spawn_writer(&self, command: &[u8], file: Option<File>) -> Result<Process> {
        spawn(self.shell(command).stdin(Stdio::piped()).stdout(file_or_inherited(file)), command)
    }

    /// Starts a command that is both written to and read, through pipes or a terminal.
    pub(super) fn spawn_coprocess(&self, command: &[u8], on_terminal: bool) -> Result<Coprocess> {
        let mut shell = self.shell(command);
        if on_terminal {
            let (screen, keyboard) = terminal::attach(&mut shell).map_err(|cause| cannot_run(command, &cause))?;
            return Ok((spawn(&mut shell, command)?, Box::new(screen), Box::new(keyboard)));
        }
        let mut process = spawn(shell.stdin(Stdio::piped()).stdout(Stdio::piped()), command)?;
        let (reader, writer) = (process.take_reader(), process.take_writer());
        Ok((process, reader, writer))
    }

    /// The output of a command, whatever its status.
    pub fn capture(&self, command: &[u8]) -> Result<Vec<u8>> {
        let (output, mut process) = read_output(&mut self.shell(command), command)?;
        process.wait();
        Ok(output)
    }

    /// The output of a program that is run with no shell, and that must succeed.
    pub fn run(&self, program: &[u8], args: &[Vec<u8>]) -> Result<Vec<u8>> {
        let args = args.iter().map(|arg| OsStr::from_bytes(arg));
        let (output, mut process) = read_output(self.program(program).args(args), program)?;
        let name = String::from_utf8_lossy(program);
        let status = process.0.wait().map_err(|cause| Error::io(format_args!("cannot wait for `{name}`"), &cause))?;
        match (status.code(), status.signal()) {
            (Some(0), _) => Ok(output),
            (_, Some(signal)) => Err(Error::runtime(format!("`{name}` was ended by signal {signal}"))),
            _ => Err(Error::runtime(format!("`{name}` failed with status {}", status_number(status)))),
        }
    }

    fn shell(&self, text: &[u8]) -> Command {
        let mut command = self.program(b"/bin/sh");
        // As for any program in C, a NUL ends the text.
        let text = &text[..memchr::memchr(0, text).unwrap_or(text.len())];
        command.arg0("sh").arg("-c").arg(OsStr::from_bytes(text));
        command
    }

    /// While it lasts, a key that interrupts a command leaves this process alone.
    pub fn shield(&self) -> Option<impl Drop + use<>> {
        self.inherit_stdio.then(KeyboardShield::raise)
    }

    pub fn program(&self, program: &[u8]) -> Command {
        let mut command = Command::new(OsStr::from_bytes(program));
        if let Some(environment) = &self.environment {
            command.env_clear().envs(environment.iter().map(|(name, value)| (name, value)));
        }
        if self.inherit_stdio {
            signals::keep_statuses_of_commands();
        } else {
            command.stdin(Stdio::null());
        }
        command
    }
}

impl Process {
    /// Waits for the end. Gives the exit status, or 256 plus the signal that ended it (512 with a core dump), or -1.
    ///
    /// Its pipes must be closed first, or it may never end.
    pub fn wait(&mut self) -> i32 {
        self.0.wait().map_or(-1, status_number)
    }

    fn take_reader(&mut self) -> Box<dyn Pipe> {
        Box::new(self.0.stdout.take().expect("the command was started with a pipe for its output"))
    }

    pub(super) fn take_writer(&mut self) -> Box<dyn Write> {
        Box::new(CommandInput { pipe: self.0.stdin.take(), written: false })
    }
}

/// A run that a host's panic cuts off closes nothing itself.
impl Drop for Process {
    fn drop(&mut self) {
        self.wait();
    }
}

/// The pipe to a command. gawk writes the first text the moment that the command starts, so it succeeds even if the
/// command never reads. Buffered text comes later, and finding the command gone by then must not be an error either.
struct CommandInput {
    pipe: Option<std::process::ChildStdin>,
    written: bool,
}

impl Write for CommandInput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let pipe = self.pipe.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        let is_first = !std::mem::replace(&mut self.written, true);
        match pipe.write(bytes) {
            Err(error) if is_first && error.kind() == io::ErrorKind::BrokenPipe => Ok(bytes.len()),
            result => result,
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn file_or_inherited(file: Option<File>) -> Stdio {
    file.map_or_else(Stdio::inherit, Stdio::from)
}

fn spawn(command: &mut Command, name: &[u8]) -> Result<Process> {
    command.spawn().map(Process).map_err(|cause| cannot_run(name, &cause))
}

fn read_output(command: &mut Command, name: &[u8]) -> Result<(Vec<u8>, Process)> {
    let (mut process, mut output) = (spawn(command.stdout(Stdio::piped()), name)?, Vec::new());
    process.take_reader().read_to_end(&mut output).map_err(|cause| cannot_run(name, &cause))?;
    Ok((output, process))
}

fn is_too_long(cause: &io::Error) -> bool {
    cause.kind() == io::ErrorKind::ArgumentListTooLong
}

fn cannot_run(name: &[u8], cause: &io::Error) -> Error {
    Error::io(format_args!("cannot run {}", quoted(name)), cause)
}

fn status_number(status: ExitStatus) -> i32 {
    let base = if status.core_dumped() { 512 } else { 256 };
    status.code().or(status.signal().map(|signal| base + signal)).unwrap_or(-1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statuses_are_those_of_gawk() {
        for (command, status) in [("", 0), ("exit 3", 3), ("exit 300", 44), ("kill -9 $$", 265), ("read line", 1)] {
            assert_eq!(Shell::default().system_into(command.as_bytes(), None).unwrap(), status, "{command}");
        }
    }

    #[test]
    fn a_command_ends_when_its_reader_leaves() {
        let (mut reader, mut process) = Shell::default().spawn_reader(b"exec yes").unwrap();
        reader.read_exact(&mut [0; 2]).unwrap();
        drop(reader);
        assert_eq!(process.wait(), 256 + libc::SIGPIPE);
    }

    #[test]
    fn a_given_environment_is_the_whole_environment() {
        let shell = Shell { environment: Some(vec![("BIRD".into(), "knot".into())]), inherit_stdio: false };
        assert_eq!(shell.capture(b"echo $BIRD:$CARGO; exit 1").unwrap(), b"knot:\n");
    }

    #[test]
    fn run_uses_no_shell_and_reports_failure() {
        let shell = Shell::default();
        assert_eq!(shell.run(b"echo", &[b"$HOME; *".to_vec()]).unwrap(), b"$HOME; *\n");
        assert_eq!(shell.run(b"false", &[]).unwrap_err().message(), "`false` failed with status 1");
        assert!(shell.run(b"./no-such-program", &[]).unwrap_err().message().starts_with("cannot run `./no-such"));
    }
}
