use std::cell::RefCell;
use std::io::Write;

use tempfile::TempDir;

use super::*;

thread_local! {
    /// The steps that fail on this thread, as they would on a full disk.
    static FAULTS: RefCell<Vec<Step>> = const { RefCell::new(Vec::new()) };
}

pub(super) fn inject_fault(step: Step) -> io::Result<()> {
    let fails = FAULTS.with_borrow(|faults| faults.contains(&step));
    if fails { Err(io::Error::from_raw_os_error(libc::ENOSPC)) } else { Ok(()) }
}

fn contents(folder: &TempDir) -> String {
    let show =
        |entry: fs::DirEntry| format!("{}={}", entry.file_name().display(), fs::read_to_string(entry.path()).unwrap());
    let mut files: Vec<String> = fs::read_dir(folder).unwrap().map(|entry| show(entry.unwrap())).collect();
    files.sort();
    files.join(" ")
}

/// Starts to replace the first of these files, each of which holds its own name.
fn start(names: &[&str], has_named_draft: bool) -> (TempDir, Replacement) {
    let folder = tempfile::tempdir().unwrap();
    names.iter().for_each(|name| fs::write(folder.path().join(name), name).unwrap());
    let mut replacement = Replacement::begin(&folder.path().join(names[0])).unwrap();
    if has_named_draft {
        replacement.draft = Draft::named_beside(&replacement.folder, &replacement.path).unwrap();
    }
    replacement.draft().write_all(b"new").unwrap();
    (folder, replacement)
}

/// Commits with the backup `g` and these faults, and gives whether it succeeded and what the folder then holds.
fn commit(names: &[&str], has_named_draft: bool, faults: &[Step]) -> (bool, String) {
    let (folder, replacement) = start(names, has_named_draft);
    FAULTS.set(faults.to_vec());
    (replacement.commit(Some(&folder.path().join("g"))).is_ok(), contents(&folder))
}

#[test]
fn a_failure_at_any_step_changes_nothing() {
    for step in [Step::GiveRights, Step::Close, Step::NameDraft, Step::PlaceBackup, Step::Rename] {
        for faults in [&[step][..], &[step, Step::LinkOriginal]] {
            for has_named_draft in [false, true] {
                assert_eq!(commit(&["f"], has_named_draft, faults), (false, "f=f".to_owned()), "{faults:?}");
                assert_eq!(commit(&["f", "g"], has_named_draft, faults), (false, "f=f g=g".to_owned()), "{faults:?}");
            }
        }
    }
}

#[test]
fn the_backup_is_linked_or_else_copied() {
    for faults in [&[][..], &[Step::LinkOriginal]] {
        for has_named_draft in [false, true] {
            assert_eq!(commit(&["f", "g"], has_named_draft, faults), (true, "f=new g=f".to_owned()));
        }
    }
}

#[test]
fn a_failed_write_or_flush_leaves_no_trace() {
    for has_named_draft in [false, true] {
        for room in [0, 2] {
            let (folder, mut replacement) = start(&["f"], has_named_draft);
            let written = replacement.convert(|_, mut draft| {
                draft.write_all(&b"new"[..room])?;
                Err(io::Error::from_raw_os_error(libc::ENOSPC))
            });
            assert_eq!(written.unwrap_err().kind(), io::ErrorKind::StorageFull);
            drop(replacement);
            assert_eq!(contents(&folder), "f=f");
        }
    }
}

#[test]
fn a_link_to_a_descriptor_is_not_replaced() {
    let (folder, replacement) = start(&["f"], false);
    let (link, original) = (folder.path().join("stdin"), replacement.open_original().unwrap());
    std::os::unix::fs::symlink(format!("/dev/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&original)), &link).unwrap();
    assert_eq!(Replacement::begin(&link).err().unwrap().to_string(), "not a regular file");
}
