//! A pseudo-terminal for a coprocess, which makes a command that buffers its output on a pipe answer each line.

use std::fs::File;
use std::io::{self, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::ptr::null_mut;

/// Control-D.
const END_OF_INPUT: u8 = 4;

/// What the command writes.
pub struct Screen(File);

/// What the command reads. Dropping it ends the command's input.
pub struct Keyboard(File);

/// Gives the command a new terminal as its standard input, its standard output and its `/dev/tty`.
pub fn attach(command: &mut Command) -> io::Result<(Screen, Keyboard)> {
    let (near, far) = open()?;
    pass_text_unchanged(&far)?;
    // A clone is closed when a command starts, which the originals would not be.
    command.stdin(far.try_clone()?).stdout(far.try_clone()?);
    let take_control = || {
        // SAFETY: neither call takes a pointer.
        unsafe { check(libc::setsid()).and_then(|()| check(libc::ioctl(libc::STDIN_FILENO, libc::TIOCSCTTY as _, 0))) }
    };
    // SAFETY: `take_control` makes only system calls that are allowed between `fork` and `exec`.
    unsafe { command.pre_exec(take_control) };
    Ok((Screen(near.try_clone()?.into()), Keyboard(near.try_clone()?.into())))
}

fn check(result: libc::c_int) -> io::Result<()> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

fn open() -> io::Result<(OwnedFd, OwnedFd)> {
    let (mut near, mut far) = (0, 0);
    // SAFETY: the first two pointers are valid, and the others may be null. On success the descriptors are new.
    unsafe {
        check(libc::openpty(&raw mut near, &raw mut far, null_mut(), null_mut(), null_mut()))?;
        Ok((OwnedFd::from_raw_fd(near), OwnedFd::from_raw_fd(far)))
    }
}

/// Turns off the echo of input, and the carriage return before each newline of output.
fn pass_text_unchanged(terminal: &OwnedFd) -> io::Result<()> {
    let mut modes = MaybeUninit::<libc::termios>::zeroed();
    // SAFETY: the pointer is to one `termios`, which is all integers and so is valid as zeros too.
    let mut modes = unsafe {
        check(libc::tcgetattr(terminal.as_raw_fd(), modes.as_mut_ptr()))?;
        modes.assume_init()
    };
    modes.c_lflag &= !libc::ECHO;
    modes.c_oflag &= !libc::OPOST;
    // SAFETY: the pointer is to one valid `termios`.
    check(unsafe { libc::tcsetattr(terminal.as_raw_fd(), libc::TCSANOW, &raw const modes) })
}

impl AsFd for Screen {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Read for Screen {
    /// Linux reports a terminal that the command has left as an error.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).or_else(|error| if error.raw_os_error() == Some(libc::EIO) { Ok(0) } else { Err(error) })
    }
}

impl Write for Keyboard {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Keyboard {
    /// The first mark ends an unfinished line, if there is one. A command that is gone needs neither.
    fn drop(&mut self) {
        self.0.write_all(&[END_OF_INPUT; 2]).ok();
    }
}
