//! Reads a folder as C does.

use std::io;
use std::path::Path;

use rustix::fs::{Dir, Mode, OFlags};

/// In the system's own order, with `.` and `..`.
pub fn names_in(path: &Path) -> io::Result<Vec<Vec<u8>>> {
    let folder = rustix::fs::open(path, OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?;
    Dir::new(folder)?.map(|entry| Ok(entry?.file_name().to_bytes().to_vec())).collect()
}
