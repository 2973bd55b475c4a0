//! Replacing a file, as one transaction. The new bytes go to a draft, and one rename, the last step of
//! [`Replacement::commit`], puts that in the file's place. A failure or a kill before it leaves the file as it was.

mod draft;
mod folder;
mod rights;
#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::draft::Draft;
use self::folder::{Folder, TemporaryName};
use self::rights::Rights;
use super::descriptor;
use super::signals::Postponed;
use crate::error::describe_io;

/// The steps of a commit, any of which a test can make fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
    GiveRights,
    Close,
    NameDraft,
    LinkOriginal,
    PlaceBackup,
    Rename,
}

impl Step {
    fn run<T>(self, work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
        #[cfg(test)]
        tests::inject_fault(self)?;
        work()
    }
}

/// A replacement in progress. Dropping it leaves no trace.
pub struct Replacement {
    folder: Folder,
    path: PathBuf,
    rights: Rights,
    draft: Draft,
}

impl Replacement {
    pub fn begin(path: &Path) -> io::Result<Self> {
        let (folder, rights) = (Folder::default(), Rights::of(path, require_regular(path)?)?);
        Ok(Self { draft: Draft::beside(&folder, path)?, folder, path: path.to_owned(), rights })
    }

    /// A replacement that is only looked at, and so needs no right to the file's folder. It is never committed.
    pub fn rehearse(path: &Path) -> io::Result<Self> {
        let (folder, rights) = (Folder::default(), Rights::of(path, require_regular(path)?)?);
        Ok(Self { draft: Draft::elsewhere()?, folder, path: path.to_owned(), rights })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file that takes the new bytes.
    pub fn draft(&self) -> &File {
        self.draft.file()
    }

    /// The same, at the cost of no descriptor.
    pub fn shared_draft(&self) -> Arc<File> {
        self.draft.file().clone()
    }

    pub fn open_original(&self) -> io::Result<File> {
        self.folder.open(&self.path)
    }

    /// Swaps the draft for another, which `convert` fills from it.
    pub fn convert(&mut self, convert: impl FnOnce(&Self, &File) -> io::Result<()>) -> io::Result<()> {
        let converted = Draft::beside(&self.folder, &self.path)?;
        convert(self, converted.file())?;
        self.draft = converted;
        Ok(())
    }

    /// Keeps the present meaning of relative paths, before the working folder changes.
    pub fn pin_folder(&self) -> io::Result<()> {
        self.folder.pin()
    }

    /// Replaces the file, which keeps the name `backup`. After a failure both names hold what they held before.
    pub fn commit(self, backup: Option<&Path>) -> io::Result<()> {
        self.seal(&self.draft)?;
        // From here on there are temporary names, which a signal would leave behind.
        let _signals = Postponed::all();
        let older_backup = backup.and_then(|backup| self.folder.link_beside(backup, backup).ok());
        let had_backup = backup.is_some_and(|backup| self.folder.holds(backup));
        let original = backup.map(|backup| self.stage_backup(backup).map_err(|cause| no_backup(backup, &cause)));
        let original = original.transpose()?;
        let Self { folder, path, draft, .. } = self;
        let new = Step::NameDraft.run(|| draft.into_name(&folder, &path))?;
        if let Some((original, backup)) = original.zip(backup) {
            Step::PlaceBackup.run(|| original.link_to(backup)).map_err(|cause| no_backup(backup, &cause))?;
        }
        Step::Rename.run(|| new.rename_to(&path)).inspect_err(|_| {
            // The failure of the rename is the one to report.
            let _ = match (backup, older_backup) {
                (Some(backup), Some(older)) => older.link_to(backup),
                (Some(backup), None) if !had_backup => folder.remove(backup),
                _ => Ok(()),
            };
        })
    }

    fn seal(&self, draft: &Draft) -> io::Result<()> {
        Step::GiveRights.run(|| self.rights.give_to(draft.file()))?;
        Step::Close.run(|| descriptor::close(draft.file().try_clone()?))
    }

    /// Gives the original a second name beside `backup`, or copies it there if it cannot be linked.
    fn stage_backup(&self, backup: &Path) -> io::Result<TemporaryName> {
        Step::LinkOriginal.run(|| self.folder.link_beside(&self.path, backup)).or_else(|_| {
            let copy = Draft::beside(&self.folder, backup)?;
            io::copy(&mut self.open_original()?, &mut copy.file().as_ref())?;
            self.seal(&copy)?;
            copy.into_name(&self.folder, backup)
        })
    }
}

/// Refuses a link such as `/dev/stdin` too, even if it leads to a regular file: the link is what would be replaced.
fn require_regular(path: &Path) -> io::Result<fs::Metadata> {
    let mut metadata = fs::symlink_metadata(path)?;
    let names_descriptor = |path: &Path| ["/dev/fd", "/proc/self/fd"].iter().any(|folder| path.starts_with(folder));
    if metadata.is_symlink() && !names_descriptor(path) && !names_descriptor(&path.with_file_name(path.read_link()?)) {
        metadata = fs::metadata(path)?;
    }
    if metadata.is_file() { Ok(metadata) } else { Err(io::Error::other("not a regular file")) }
}

fn no_backup(backup: &Path, cause: &io::Error) -> io::Error {
    io::Error::other(format!("cannot make the backup `{}`: {}", backup.display(), describe_io(cause)))
}
