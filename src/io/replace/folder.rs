//! Names in the file system. Relative ones stay relative, since the folders above may be closed to the user.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, openat, renameat, statat, unlinkat};

/// Only Linux can open a folder that may be searched but not listed.
#[cfg(target_os = "linux")]
const SEARCH: OFlags = OFlags::PATH;
#[cfg(not(target_os = "linux"))]
const SEARCH: OFlags = OFlags::RDONLY;

/// Where relative paths start: the working folder, or the one that was that when it was pinned.
#[derive(Clone, Default)]
pub struct Folder(Arc<OnceLock<OwnedFd>>);

impl AsFd for Folder {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.get().map_or(CWD, AsFd::as_fd)
    }
}

impl Folder {
    pub fn pin(&self) -> io::Result<()> {
        let folder = self.open_with(Path::new("."), SEARCH)?;
        self.0.get_or_init(|| folder.into());
        Ok(())
    }

    pub fn open(&self, path: &Path) -> io::Result<File> {
        self.open_with(path, OFlags::RDONLY)
    }

    /// A file that this creates is for its owner alone.
    pub fn open_with(&self, path: &Path, flags: OFlags) -> io::Result<File> {
        Ok(openat(self, path, flags | OFlags::CLOEXEC, Mode::RUSR | Mode::WUSR)?.into())
    }

    pub fn holds(&self, path: &Path) -> bool {
        statat(self, path, AtFlags::SYMLINK_NOFOLLOW).is_ok()
    }

    pub fn remove(&self, path: &Path) -> io::Result<()> {
        Ok(unlinkat(self, path, AtFlags::empty())?)
    }

    /// Gives the file at `path` a second name, in the folder of `neighbour`.
    pub fn link_beside(&self, path: &Path, neighbour: &Path) -> io::Result<TemporaryName> {
        Ok(self.create_beside(neighbour, |name| Ok(linkat(self, path, self, name, AtFlags::empty())?))?.1)
    }

    /// Calls `create` with a free name in the folder of `neighbour`.
    pub fn create_beside<T>(
        &self,
        neighbour: &Path,
        create: impl Fn(&Path) -> io::Result<T>,
    ) -> io::Result<(T, TemporaryName)> {
        const TRIES: u32 = 100;
        let (random, mut tries) = (RandomState::new(), 0);
        loop {
            tries += 1;
            let path = folder_of(neighbour).join(format!(".dunlin{:08x}", random.hash_one(tries) as u32));
            match create(&path) {
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists && tries < TRIES => {}
                result => return Ok((result?, TemporaryName { folder: self.clone(), path, exists: true })),
            }
        }
    }
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A name that is removed when it is dropped.
pub struct TemporaryName {
    folder: Folder,
    path: PathBuf,
    exists: bool,
}

impl TemporaryName {
    pub fn rename_to(mut self, path: &Path) -> io::Result<()> {
        renameat(&self.folder, &self.path, &self.folder, path)?;
        self.exists = false;
        Ok(())
    }

    /// The same where `path` may be this file already. A rename then leaves both names, and the drop removes the spare.
    pub fn link_to(self, path: &Path) -> io::Result<()> {
        Ok(renameat(&self.folder, &self.path, &self.folder, path)?)
    }
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        if self.exists {
            self.folder.remove(&self.path).ok();
        }
    }
}
