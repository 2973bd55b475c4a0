//! Editing a text file in place, for every mode: a [`Replacement`] with the file's own form and a backup, or its diff.

mod diff;
mod pairing;
mod restore;
#[cfg(test)]
mod tests;

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek};
use std::ops::RangeInclusive;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

pub use self::restore::LineEnd;
use self::restore::Restorer;
use super::decode::SavedForm;
use super::replace::Replacement;
use crate::error::{Error, Result};

/// More than any system follows.
const MAX_SYMLINKS: usize = 256;

#[derive(Clone, Debug, Default)]
pub struct InPlaceOptions {
    /// Keep the original under its name with this added.
    pub suffix: Option<OsString>,
    /// A suffix with `*` in it is the whole name of the backup, with the file's name for each `*`.
    pub sed_suffix_rules: bool,
    /// Edit the file that a symbolic link leads to, instead of replacing the link.
    pub follow_symlinks: bool,
    /// Change nothing, and give a diff instead.
    pub diff: bool,
    /// `/dev/stdout` is the file too, as under gawk's library.
    pub takes_standard_output: bool,
    /// Lines are mostly written with the ends that they were read with, as under `-p`.
    pub echoes_line_ends: bool,
}

/// An edit in progress. Dropping it leaves the file as it was.
pub struct InPlaceEdit {
    /// Its draft holds plain UTF-8, so that commands can write to it too. That takes the file's form at the end.
    replacement: Replacement,
    restorer: Restorer,
    options: InPlaceOptions,
    /// The name in the diff, if that is all that is wanted.
    diff_name: Option<PathBuf>,
}

impl InPlaceEdit {
    /// Starts to edit a regular file that was read in this `form`, and should not gain the `foreign_bytes`.
    pub fn begin(
        path: &Path,
        options: &InPlaceOptions,
        form: SavedForm,
        foreign_bytes: Option<RangeInclusive<u8>>,
    ) -> Result<Self> {
        if form.is_compressed() {
            return Err(failure(path, &io::Error::other("it is compressed")));
        }
        let target = if options.follow_symlinks { follow_symlinks(path) } else { path.to_owned() };
        let replacement = if options.diff { Replacement::rehearse(&target) } else { Replacement::begin(&target) };
        Ok(Self {
            replacement: replacement.map_err(|cause| failure(path, &cause))?,
            restorer: Restorer { form, line_end: None, echoes_line_ends: options.echoes_line_ends, foreign_bytes },
            options: options.clone(),
            diff_name: options.diff.then(|| diff::name_for(path)),
        })
    }

    /// The file that the edit replaces.
    pub fn path(&self) -> &Path {
        self.replacement.path()
    }

    pub fn takes_standard_output(&self) -> bool {
        self.options.takes_standard_output
    }

    /// A handle that appends to the new text. All such handles share one position.
    pub fn writer(&self) -> Result<File> {
        self.replacement.draft().try_clone().map_err(|cause| failure(self.path(), &cause))
    }

    /// Says that carriage returns are taken off the lines, and how new lines should end.
    pub fn restore_line_ends(&mut self, usual: LineEnd) {
        self.restorer.line_end = Some(usual);
    }

    /// Keeps the edit on its file, before the working folder changes.
    pub fn pin_folder(&self) -> io::Result<()> {
        self.replacement.pin_folder()
    }

    /// Replaces the file and gives nothing, or under the option `diff` gives the diff.
    pub fn finish(self) -> Result<Vec<u8>> {
        let path = self.path().to_owned();
        let result =
            if let Some(name) = &self.diff_name { self.diff(name) } else { self.replace().map(|()| Vec::new()) };
        result.map_err(|cause| failure(&path, &cause))
    }

    fn diff(&self, name: &Path) -> io::Result<Vec<u8>> {
        let (mut original, mut old, mut new) = (self.replacement.open_original()?, Vec::new(), Vec::new());
        self.restorer.write(&original, self.replacement.draft(), &mut new)?;
        original.rewind()?;
        original.read_to_end(&mut old)?;
        Ok(diff::unified(name.as_os_str().as_bytes(), &old, &new))
    }

    fn replace(mut self) -> io::Result<()> {
        if self.restorer.has_work(|| self.replacement.open_original())? {
            self.replacement.convert(|edited, saved| {
                self.restorer.write(&edited.open_original()?, edited.draft(), BufWriter::new(saved))
            })?;
        }
        let backup = self.backup_path();
        self.replacement.commit(backup.as_deref())
    }

    fn backup_path(&self) -> Option<PathBuf> {
        let suffix = self.options.suffix.as_deref().map(OsStr::as_bytes).filter(|suffix| !suffix.is_empty())?;
        let name = self.path().as_os_str().as_bytes();
        let backup = if self.options.sed_suffix_rules && suffix.contains(&b'*') {
            suffix.split(|&byte| byte == b'*').collect::<Vec<_>>().join(name)
        } else {
            [name, suffix].concat()
        };
        Some(OsString::from_vec(backup).into())
    }
}

/// Unlike [`fs::canonicalize`], this keeps a relative path relative, which a backup's name and a diff's need.
pub fn follow_symlinks(path: &Path) -> PathBuf {
    let next = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(MAX_SYMLINKS).last().unwrap_or_default()
}

fn failure(path: &Path, cause: &io::Error) -> Error {
    Error::io(format_args!("cannot edit `{}`", path.display()), cause)
}
