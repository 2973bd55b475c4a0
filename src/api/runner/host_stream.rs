//! A reader or writer of the host, as a run sees it.

use std::io::{self, ErrorKind, Read, Write};
use std::time::{Duration, Instant};

use crate::error::Cause;

/// How long a stream may say `WouldBlock` without getting anywhere.
const PATIENCE: Duration = Duration::from_secs(1);

pub(super) struct HostStream<T>(pub T);

#[inline]
fn attempt<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    let mut first_refusal = None;
    loop {
        let error = match operation() {
            Ok(done) => return Ok(done),
            Err(error) => error,
        };
        match error.kind() {
            ErrorKind::WouldBlock if first_refusal.get_or_insert_with(Instant::now).elapsed() < PATIENCE => {
                std::thread::sleep(Duration::from_millis(1));
            }
            // The layers below would wait for ever, as they must for a descriptor that the process has inherited.
            ErrorKind::WouldBlock => return Err(io::Error::new(ErrorKind::TimedOut, Cause::new(error))),
            _ if error.raw_os_error().is_some() => return Err(error),
            kind => return Err(io::Error::new(kind, Cause::new(error))),
        }
    }
}

impl<T: Read> Read for HostStream<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        attempt(|| self.0.read(buffer))
    }
}

impl<T: Write> Write for HostStream<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        attempt(|| self.0.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        attempt(|| self.0.flush())
    }
}
