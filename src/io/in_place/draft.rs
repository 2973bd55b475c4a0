//! The file operations of an edit. Each name changes by one rename, so no name is ever missing or half written.

use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::fd::IntoRawFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use tempfile::{Builder, TempPath};

/// The bits of a mode that lend the owner's or the group's rights to whoever runs the file.
const SET_ID_BITS: u32 = 0o6000;

/// A temporary file. Where the system allows, it has no name, so that even a kill leaves nothing behind.
pub struct Draft {
    file: File,
    name: Option<TempPath>,
}

impl Draft {
    /// A draft on the same file system as `path`, as a rename needs.
    pub fn beside(path: &Path) -> io::Result<Self> {
        Self::in_folder(folder_of(path))
    }

    pub fn in_folder(folder: &Path) -> io::Result<Self> {
        nameless::create(folder).map(|file| Self { file, name: None }).or_else(|_| Self::named_in(folder))
    }

    pub(super) fn named_in(folder: &Path) -> io::Result<Self> {
        let create = |name: &Path| File::options().read(true).write(true).create_new(true).mode(0o600).open(name);
        let (file, name) = with_temporary_name(folder, create)?;
        Ok(Self { file, name: Some(name) })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Gives the draft the original's owner, as far as that is allowed, and mode. Reports any write that failed late.
    pub fn seal(&self, original: &Metadata) -> io::Result<()> {
        let mut mode = original.mode();
        if fchown(&self.file, Some(original.uid()), Some(original.gid())).is_err() {
            let _ = fchown(&self.file, None, Some(original.gid()));
            mode &= !SET_ID_BITS;
        }
        // A file system that has no modes refuses this, and then there is nothing to keep.
        let _ = self.file.set_permissions(Permissions::from_mode(mode));
        close(self.file.try_clone()?)
    }

    pub fn rename_to(self, path: &Path) -> io::Result<()> {
        let name = match self.name {
            Some(name) => name,
            None => with_temporary_name(folder_of(path), |name| nameless::link(&self.file, name))?.1,
        };
        Ok(name.persist(path)?)
    }
}

/// Gives the file at `path` the second name `backup`, or copies it there if it cannot be linked.
pub fn back_up(path: &Path, backup: &Path) -> io::Result<()> {
    if let Ok(((), link)) = with_temporary_name(folder_of(backup), |name| fs::hard_link(path, name)) {
        // If `backup` is this file already, the rename leaves both names, and dropping `link` removes the spare.
        return fs::rename(&link, backup);
    }
    let (mut original, copy) = (File::open(path)?, Draft::beside(backup)?);
    io::copy(&mut original, &mut copy.file())?;
    copy.seal(&original.metadata()?)?;
    copy.rename_to(backup)
}

/// Calls `create` with a name that is free, and which is removed again when dropped.
fn with_temporary_name<T>(folder: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, TempPath)> {
    Ok(Builder::new().prefix(".dunlin").make_in(folder, create)?.into_parts())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A network file system may report a full disk only at the close, and dropping a `File` would ignore that.
fn close(file: File) -> io::Result<()> {
    // SAFETY: `into_raw_fd` gives up the descriptor, so it is closed once.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::ffi::CString;
    use std::fs::{self, File};
    use std::io;
    use std::os::fd::AsRawFd;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::OpenOptionsExt;
    use std::path::Path;

    pub fn create(folder: &Path) -> io::Result<File> {
        let file = File::options().read(true).write(true).mode(0o600).custom_flags(libc::O_TMPFILE).open(folder)?;
        // Without `/proc` the file could never be given a name.
        fs::metadata(handle(&file))?;
        Ok(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        let (from, to) = (CString::new(handle(file))?, CString::new(name.as_os_str().as_bytes())?);
        // SAFETY: both pointers are to strings that end with NUL and outlive the call.
        match unsafe {
            libc::linkat(libc::AT_FDCWD, from.as_ptr(), libc::AT_FDCWD, to.as_ptr(), libc::AT_SYMLINK_FOLLOW)
        } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
