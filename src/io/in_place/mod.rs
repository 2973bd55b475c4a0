//! Editing a text file in place, for every mode: a [`Replacement`] with the file's own form and a backup, or its diff.

mod diff;
mod pairing;
mod restore;
#[cfg(test)]
mod tests;

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek};
use std::ops::RangeInclusive;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

pub use self::diff::Rehearsals;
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
            restorer: Restorer {
                form,
                echoes_line_ends: options.echoes_line_ends,
                foreign_bytes,
                ..Restorer::default()
            },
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

    /// Appends to the new text.
    pub fn sink(&self) -> Box<dyn io::Write> {
        Box::new(self.replacement.shared_draft())
    }

    /// The same for a command. All such handles share one position.
    pub fn writer(&self) -> Result<File> {
        self.replacement.draft().try_clone().map_err(|cause| failure(self.path(), &cause))
    }

    /// Says that carriage returns are taken off the lines, and how new lines should end.
    pub fn restore_line_ends(&mut self, usual: LineEnd) {
        self.restorer.line_end = Some(usual);
    }

    /// Whether equal lines may have been saved in ways that only [`Self::note_origin`] can tell apart.
    pub fn needs_origins(&self) -> bool {
        let Restorer { form, line_end, echoes_line_ends, .. } = &self.restorer;
        let is_irregular = || self.restorer.is_irregular(&self.replacement.open_original()?);
        // A failure to read comes up again at the end.
        (!form.is_reversible() || line_end.is_some() && !echoes_line_ends) && is_irregular().unwrap_or(false)
    }

    /// Says which `line` of the original, from 0, ends the new text once `unwritten` more bytes have come.
    pub fn note_origin(&mut self, unwritten: usize, line: usize) {
        let written = self.replacement.draft().stream_position();
        self.restorer.trail.extend(written.map(|written| (written + unwritten as u64, line)));
    }

    /// Whether the new text has fewer lines than the old.
    pub fn drops_lines(&self) -> io::Result<bool> {
        let count = |text: &mut dyn BufRead| text.split(b'\n').try_fold(0u64, |count, line| line.map(|_| count + 1));
        self.replacement.draft().rewind()?;
        let old = count(&mut self.restorer.form.decode(self.replacement.open_original()?)?)?;
        Ok(count(&mut BufReader::new(self.replacement.draft()))? < old)
    }

    /// Gives the edit a suffix for its backup, unless it has one. Says whether it took this one.
    pub fn offer_suffix(&mut self, suffix: &[u8]) -> bool {
        let is_taken = self.options.suffix.is_none() && !suffix.is_empty();
        self.options.suffix.get_or_insert_with(|| OsStr::from_bytes(suffix).to_owned());
        is_taken
    }

    /// Keeps the edit on its file, before the working folder changes.
    pub fn pin_folder(&self) -> io::Result<()> {
        self.replacement.pin_folder()
    }

    #[cfg(test)]
    pub fn finish(self) -> Result<Vec<u8>> {
        self.finish_after(&mut Rehearsals::default())
    }

    /// Replaces the file and gives nothing, or under the option `diff` gives a diff that follows on the `earlier` ones.
    pub fn finish_after(self, earlier: &mut Rehearsals) -> Result<Vec<u8>> {
        let path = self.path().to_owned();
        let result = if let Some(name) = &self.diff_name {
            self.diff(name, earlier)
        } else {
            self.replace().map(|()| Vec::new())
        };
        result.map_err(|cause| failure(&path, &cause))
    }

    fn diff(&self, name: &Path, earlier: &mut Rehearsals) -> io::Result<Vec<u8>> {
        let mut original = earlier.text_of(self.path()).unwrap_or_else(|| self.replacement.open_original())?;
        let (mut old, mut new) = (Vec::new(), Vec::new());
        self.restorer.write(&original, self.replacement.draft(), &mut new)?;
        original.rewind()?;
        original.read_to_end(&mut old)?;
        earlier.add(self.path(), name, &old, &new)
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

pub fn failure(path: &Path, cause: &io::Error) -> Error {
    Error::io(format_args!("cannot edit `{}`", path.display()), cause)
}
