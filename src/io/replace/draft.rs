//! A temporary file. Where the system allows, it has no name, so that even a kill leaves nothing behind.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::Arc;

use rustix::fs::{AtFlags, OFlags, linkat};

use super::folder::{Folder, TemporaryName};

pub struct Draft {
    file: Arc<File>,
    name: Option<TemporaryName>,
}

impl Draft {
    /// A draft on the same file system as `path`, as a rename needs.
    pub fn beside(folder: &Folder, path: &Path) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        if let Ok(file) = folder.open_with(super::folder::folder_of(path), OFlags::RDWR | OFlags::TMPFILE)
            // Without `/proc` the file could never be given a name.
            && Path::new(&handle(&file)).exists()
        {
            return Ok(Self { file: file.into(), name: None });
        }
        Self::named_beside(folder, path)
    }

    pub fn named_beside(folder: &Folder, path: &Path) -> io::Result<Self> {
        let create = |name: &Path| folder.open_with(name, OFlags::RDWR | OFlags::CREATE | OFlags::EXCL);
        folder.create_beside(path, create).map(|(file, name)| Self { file: file.into(), name: Some(name) })
    }

    /// A draft that is never to get a name.
    pub fn elsewhere() -> io::Result<Self> {
        Ok(Self { file: tempfile::tempfile()?.into(), name: None })
    }

    pub fn file(&self) -> &Arc<File> {
        &self.file
    }

    pub fn into_name(self, folder: &Folder, neighbour: &Path) -> io::Result<TemporaryName> {
        let link = |name: &Path| Ok(linkat(folder, handle(&self.file), folder, name, AtFlags::SYMLINK_FOLLOW)?);
        self.name.map_or_else(|| Ok(folder.create_beside(neighbour, link)?.1), Ok)
    }
}

fn handle(file: &File) -> String {
    format!("/proc/self/fd/{}", file.as_raw_fd())
}
