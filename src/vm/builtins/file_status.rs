//! What `stat` and `statvfs` tell about a file.

use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::{fs, io};

use crate::value::Value;

type Facts = Vec<(&'static str, Value)>;

/// The unit of `blocks`.
const BLOCK_BYTES: u64 = 512;

fn numbers<const N: usize>(facts: [(&'static str, u64); N]) -> Facts {
    facts.into_iter().map(|(key, number)| (key, Value::number(number as f64))).collect()
}

pub fn of_file(path: &Path, follows_link: bool) -> io::Result<Facts> {
    let file = if follows_link { fs::metadata(path) } else { fs::symlink_metadata(path) }?;
    let (kind, letter) = kind_of(file.file_type());
    let mut facts = vec![("name", Value::string(path.as_os_str().as_bytes()))];
    facts.extend(numbers([
        ("dev", file.dev()),
        ("ino", file.ino()),
        ("mode", file.mode().into()),
        ("nlink", file.nlink()),
        ("uid", file.uid().into()),
        ("gid", file.gid().into()),
        ("size", file.size()),
        ("blocks", file.blocks()),
        ("blksize", file.blksize()),
        ("devbsize", BLOCK_BYTES),
    ]));
    let times = [("atime", file.atime()), ("mtime", file.mtime()), ("ctime", file.ctime())];
    facts.extend(times.map(|(key, seconds)| (key, Value::number(seconds as f64))));
    facts.push(("pmode", Value::string(&listed_mode(letter, file.mode()))));
    facts.push(("type", Value::string(kind.as_bytes())));
    if matches!(letter, b'b' | b'c') {
        let (major, minor) = (libc::major(file.rdev() as _), libc::minor(file.rdev() as _));
        facts.extend(numbers([("rdev", file.rdev()), ("major", major as _), ("minor", minor as _)]));
    } else if file.is_symlink() {
        facts.extend(fs::read_link(path).map(|target| ("linkval", Value::string(target.as_os_str().as_bytes()))));
    }
    Ok(facts)
}

/// The name of a kind of file, and its letter in `ls -l`.
fn kind_of(kind: fs::FileType) -> (&'static str, u8) {
    let kinds = [
        (kind.is_file(), "file", b'-'),
        (kind.is_dir(), "directory", b'd'),
        (kind.is_symlink(), "symlink", b'l'),
        (kind.is_block_device(), "blockdev", b'b'),
        (kind.is_char_device(), "chardev", b'c'),
        (kind.is_fifo(), "fifo", b'p'),
        (kind.is_socket(), "socket", b's'),
    ];
    kinds.into_iter().find(|(is_it, ..)| *is_it).map_or(("unknown", b'-'), |(_, name, letter)| (name, letter))
}

/// The mode as `ls -l` shows it.
fn listed_mode(letter: u8, mode: u32) -> Vec<u8> {
    let permissions =
        b"rwxrwxrwx".iter().zip((0..9).rev()).map(|(&sign, bit)| if mode >> bit & 1 == 1 { sign } else { b'-' });
    let mut listed: Vec<_> = [letter].into_iter().chain(permissions).collect();
    for (flag, at, sign) in [(0o4000, 3, b's'), (0o2000, 6, b's'), (0o1000, 9, b't')] {
        if mode & flag != 0 {
            listed[at] = if listed[at] == b'x' { sign } else { sign.to_ascii_uppercase() };
        }
    }
    listed
}

pub fn of_file_system(path: &CStr) -> io::Result<Facts> {
    let mut system = MaybeUninit::uninit();
    // SAFETY: the path ends with NUL, and there is room for the result.
    if unsafe { libc::statvfs(path.as_ptr(), system.as_mut_ptr()) } != 0 {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the call has succeeded, and so has filled it.
    let system = unsafe { system.assume_init() };
    Ok(numbers([
        ("bsize", system.f_bsize as _),
        ("frsize", system.f_frsize as _),
        ("blocks", system.f_blocks as _),
        ("bfree", system.f_bfree as _),
        ("bavail", system.f_bavail as _),
        ("files", system.f_files as _),
        ("ffree", system.f_ffree as _),
        ("favail", system.f_favail as _),
        ("fsid", system.f_fsid as _),
        ("flag", system.f_flag as _),
        ("namemax", system.f_namemax as _),
    ]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn special_bits_take_the_place_of_x() {
        for (mode, listed) in [(0o640, "-rw-r-----"), (0o4755, "-rwsr-xr-x"), (0o3660, "-rw-rwS--T")] {
            assert_eq!(listed_mode(b'-', mode), listed.as_bytes());
        }
    }
}
