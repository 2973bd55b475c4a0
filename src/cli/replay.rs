//! Lets the program that takes over read a script that has already been taken out of its pipe.

use std::ffi::CString;
use std::io;
use std::os::fd::{AsRawFd, RawFd};

use super::hand_over::is_spent_by_reading;
use super::invocation::Script;

/// Makes the script's name give its text once more.
pub fn offer_again(script: &Script) -> io::Result<()> {
    let Some(path) = script.path.as_deref().filter(|path| is_spent_by_reading(path.as_os_str())) else { return Ok(()) };
    let Some(descriptor) = path.to_str().and_then(named_descriptor) else {
        let path = CString::new(path.as_os_str().as_encoded_bytes())?;
        // SAFETY: the path ends with NUL.
        return write_from_child(&script.text, || unsafe { libc::open(path.as_ptr(), libc::O_WRONLY) });
    };
    let (reader, writer) = io::pipe()?;
    write_from_child(&script.text, || {
        // SAFETY: the child has no more use for its copy of the descriptor, and never drops it.
        unsafe { libc::close(reader.as_raw_fd()) };
        writer.as_raw_fd()
    })?;
    // SAFETY: the descriptor was inherited for this script, so nothing else in the process owns it.
    if unsafe { libc::dup2(reader.as_raw_fd(), descriptor) } < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

fn named_descriptor(path: &str) -> Option<RawFd> {
    match path {
        "-" | "/dev/stdin" => Some(libc::STDIN_FILENO),
        _ => path.strip_prefix("/dev/fd/").or(path.strip_prefix("/proc/self/fd/"))?.parse().ok(),
    }
}

/// Writes `text` from another process, since it may not fit in a pipe, and a named pipe waits for its reader.
fn write_from_child(mut text: &[u8], open: impl FnOnce() -> RawFd) -> io::Result<()> {
    // SAFETY: the process has no other thread yet, and the child makes only system calls before it exits.
    unsafe {
        match libc::fork() {
            -1 => Err(io::Error::last_os_error()),
            0 => {
                // It must not keep a reader of the run's output waiting.
                libc::close(libc::STDOUT_FILENO);
                libc::close(libc::STDERR_FILENO);
                let descriptor = open();
                while let written @ 1.. = libc::write(descriptor, text.as_ptr().cast(), text.len()) {
                    text = &text[written.unsigned_abs()..];
                }
                libc::_exit(0)
            }
            _ => Ok(()),
        }
    }
}
