//! What the standard library lacks for file descriptors.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, AsRawFd, FromRawFd, IntoRawFd, OwnedFd, RawFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// A network file system may report a full disk only at the close, and dropping a `File` would ignore that.
pub fn close(file: impl Into<OwnedFd>) -> io::Result<()> {
    // SAFETY: `into_raw_fd` gives up the descriptor, so it is closed once.
    if unsafe { libc::close(file.into().into_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// The `N` of `/dev/fd/N`. Opening that path anew would lose the place in the file, and may truncate it.
pub fn number_in(name: &[u8]) -> Option<RawFd> {
    str::from_utf8(name.strip_prefix(b"/dev/fd/")?).ok()?.parse().ok()
}

pub fn duplicate(descriptor: RawFd) -> io::Result<File> {
    // SAFETY: the call touches no memory, and fails cleanly on a number that is not open.
    match unsafe { libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 0) } {
        -1 => Err(io::Error::last_os_error()),
        // SAFETY: the copy has just been made, so nothing else owns it.
        copy => Ok(unsafe { File::from_raw_fd(copy) }),
    }
}

/// Whether a read need not wait, once `patience` is over at the latest.
pub fn has_input(file: impl AsFd, patience: Duration) -> io::Result<bool> {
    let mut watched = libc::pollfd { fd: file.as_fd().as_raw_fd(), events: libc::POLLIN, revents: 0 };
    // SAFETY: the pointer is to one valid `pollfd`, and the count says one.
    match unsafe { libc::poll(&raw mut watched, 1, patience.as_millis().try_into().unwrap_or(i32::MAX)) } {
        -1 => Err(io::Error::last_os_error()),
        ready => Ok(ready > 0),
    }
}

/// The milliseconds that a read may wait, where 0 is for ever. Clones share the value, so it can change between reads.
#[derive(Clone, Default)]
pub struct Timeout(Arc<AtomicU64>);

impl Timeout {
    pub fn set(&self, milliseconds: u64) {
        self.0.store(milliseconds, Ordering::Relaxed);
    }

    pub fn wait_for(&self, file: impl AsFd) -> io::Result<()> {
        let milliseconds = self.0.load(Ordering::Relaxed);
        if milliseconds == 0 || has_input(file, Duration::from_millis(milliseconds))? {
            return Ok(());
        }
        Err(io::Error::from_raw_os_error(libc::ETIMEDOUT))
    }
}

/// The output of a command.
pub trait Pipe: Read + AsFd {}

impl<T: Read + AsFd> Pipe for T {}

/// A pipe that is read with a timeout.
pub struct Timed(pub Box<dyn Pipe>, pub Timeout);

impl Read for Timed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.wait_for(&self.0)?;
        self.0.read(buffer)
    }
}
