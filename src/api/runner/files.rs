//! The files that a run reads and edits.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

use super::Runner;
use crate::io::in_place::InPlaceOptions;
use crate::options::Mode;

/// What becomes of the output for each file, under [`Runner::in_place`].
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("notes");
/// std::fs::write(&path, "cold\n").unwrap();
/// let program = dunlin::Program::builder(dunlin::Mode::Sed).script("s/cold/warm/").compile()?;
/// let diff = program.runner().operands([&path]).in_place(dunlin::InPlace::Diff).run()?;
/// assert!(diff.text().ends_with("-cold\n+warm\n"));
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InPlace {
    /// It replaces the file, atomically.
    Replace,
    /// It replaces the file, which is kept under its name with this suffix.
    Backup(OsString),
    /// The file stays, and the main output gets the unified diff. Redirections change and make no file either.
    Diff,
}

/// # Files
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let (first, second) = (folder.path().join("first"), folder.path().join("second"));
/// std::fs::write(&first, "tern\ngull\n")?;
/// std::fs::write(&second, "knot\n")?;
/// let program = dunlin::Program::builder(dunlin::Mode::Sed).script("$!d").compile()?;
/// let (sizes, reads) = std::sync::mpsc::channel();
/// let runner = program.runner().operands([first, second]).operands_are_files(true).follow_symlinks(true);
/// let outcome = runner.separate_files(true).on_read(move |size| sizes.send(size).unwrap()).run()?;
/// assert_eq!((&*outcome.text(), reads.iter().sum()), ("gull\nknot\n", 15));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
impl Runner<'_> {
    /// Adds words to `ARGV`: files to read, `-` for standard input, and in awk assignments such as `a=b`.
    /// These files need no permission.
    pub fn operands(mut self, operands: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.settings.operands.extend(operands.into_iter().map(|operand| operand.as_ref().as_bytes().to_vec()));
        self
    }

    /// Takes every operand as a file, even one such as `a=b`. Use it for names that the host did not choose.
    pub fn operands_are_files(mut self, are_files: bool) -> Self {
        self.settings.operands_are_files = are_files;
        self
    }

    /// Edits the files among the operands. A file is left whole if its edit fails. In [`Mode::Dunlin`] the other
    /// files are still edited, and the run then fails with the first such error.
    pub fn in_place(mut self, edit: InPlace) -> Self {
        self.edit_in_place(edit);
        self
    }

    pub(super) fn edit_in_place(&mut self, edit: InPlace) {
        let (diff, mode) = (edit == InPlace::Diff, self.program.options.mode);
        self.settings.in_place = Some(InPlaceOptions {
            suffix: if let InPlace::Backup(suffix) = edit { Some(suffix) } else { None },
            sed_suffix_rules: mode == Mode::Sed,
            follow_symlinks: false,
            diff,
            echoes_line_ends: self.program.options.auto_print,
            takes_standard_output: mode == Mode::Awk || self.program.includes_in_place(),
        });
    }

    /// Edits and names the files that symbolic links lead to, instead of the links.
    pub fn follow_symlinks(mut self, follows: bool) -> Self {
        self.settings.follows_symlinks = follows;
        self
    }

    /// Starts sed's line numbers, ranges and `$` anew in each file, as its `-s` does.
    pub fn separate_files(mut self, separates: bool) -> Self {
        self.settings.separates_files = separates;
        self
    }

    /// Calls `report` with the size of each piece that is read from a file or from the process's standard input.
    pub fn on_read(mut self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
        self.settings.reading.on_read = Some(Arc::new(report));
        self
    }
}
