//! Editing a file in place, for awk and sed alike. The new text goes to a draft, which one rename puts in the file's
//! place. Until then the original is untouched, whatever happens to the process.

mod diff;
mod draft;
#[cfg(test)]
mod tests;

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::io::{self, BufReader, BufWriter, Seek, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use self::draft::Draft;
use super::decode::{BareLines, SavedForm};
use crate::error::{Error, Result, describe_io};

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
}

/// An edit in progress. Dropping it leaves the file as it was.
pub struct InPlaceEdit {
    path: PathBuf,
    original: Metadata,
    options: InPlaceOptions,
    form: SavedForm,
    crlf: bool,
    /// Holds plain UTF-8, so that commands can write to it too. It takes the file's form at the end.
    draft: Draft,
}

impl InPlaceEdit {
    /// Starts to edit a regular file that was read in this `form`.
    pub fn begin(path: &Path, options: &InPlaceOptions, form: SavedForm) -> Result<Self> {
        Self::try_begin(path, options, form).map_err(|cause| failure(path, &cause))
    }

    fn try_begin(path: &Path, options: &InPlaceOptions, form: SavedForm) -> io::Result<Self> {
        let original = fs::metadata(path)?;
        if !original.is_file() {
            return Err(io::Error::other("not a regular file"));
        }
        if form.is_compressed() {
            return Err(io::Error::other("it is compressed"));
        }
        let path = if options.follow_symlinks { follow_symlinks(path) } else { path.to_owned() };
        let draft = if options.diff { Draft::in_folder(&std::env::temp_dir())? } else { Draft::beside(&path)? };
        Ok(Self { path, original, options: options.clone(), form, crlf: false, draft })
    }

    /// The file that the edit replaces.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A handle that appends to the new text. All such handles share one position.
    pub fn writer(&self) -> Result<File> {
        self.draft.file().try_clone().map_err(|cause| failure(&self.path, &cause))
    }

    /// Whether lines get CRLF, but for those that had a bare line feed.
    pub fn set_crlf(&mut self, crlf: bool) {
        self.crlf = crlf;
    }

    /// Replaces the file and gives nothing, or under the option `diff` gives the diff.
    pub fn finish(self) -> Result<Vec<u8>> {
        let path = self.path.clone();
        let result = if self.options.diff { self.diff() } else { self.replace().map(|()| Vec::new()) };
        result.map_err(|cause| failure(&path, &cause))
    }

    fn diff(&self) -> io::Result<Vec<u8>> {
        let mut new = Vec::new();
        self.write_in_form(&mut new)?;
        Ok(diff::unified(self.path.as_os_str().as_bytes(), &fs::read(&self.path)?, &new))
    }

    fn replace(mut self) -> io::Result<()> {
        if self.crlf || !self.form.is_plain() {
            let converted = Draft::beside(&self.path)?;
            self.write_in_form(BufWriter::new(converted.file()))?;
            self.draft = converted;
        }
        self.draft.seal(&self.original)?;
        if let Some(backup) = self.backup_path() {
            draft::back_up(&self.path, &backup).map_err(|cause| {
                io::Error::other(format!("cannot make the backup `{}`: {}", backup.display(), describe_io(&cause)))
            })?;
        }
        self.draft.rename_to(&self.path)
    }

    fn write_in_form(&self, mut out: impl Write) -> io::Result<()> {
        let edited = || self.draft.file().rewind().map(|()| BufReader::new(self.draft.file()));
        let bare = self.crlf.then(|| BareLines::find(self.form.decode(File::open(&self.path)?)?, edited()?));
        self.form.encode(edited()?, bare.transpose()?.as_ref(), &mut out)?;
        out.flush()
    }

    fn backup_path(&self) -> Option<PathBuf> {
        let suffix = self.options.suffix.as_deref().map(OsStr::as_bytes).filter(|suffix| !suffix.is_empty())?;
        let name = self.path.as_os_str().as_bytes();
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
