use std::fs::Permissions;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

use tempfile::TempDir;

use super::*;
use crate::io::decode::Decoded;

/// A folder that holds the file `f`.
fn folder_with(text: &[u8]) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("f");
    fs::write(&path, text).unwrap();
    (folder, path)
}

/// Each file in the folder and its text.
fn contents(folder: &TempDir) -> String {
    let show = |entry: fs::DirEntry| {
        format!("{}={}", entry.file_name().display(), String::from_utf8_lossy(&fs::read(entry.path()).unwrap()))
    };
    let mut files: Vec<String> = fs::read_dir(folder).unwrap().map(|entry| show(entry.unwrap())).collect();
    files.sort();
    files.join(" ")
}

fn start(path: &Path, options: &InPlaceOptions, new: &[u8]) -> Result<InPlaceEdit> {
    let (_, form) = Decoded::new(&fs::read(path).unwrap_or_default()[..], None).unwrap();
    let edit = InPlaceEdit::begin(path, options, form)?;
    edit.writer()?.write_all(new).unwrap();
    Ok(edit)
}

fn with_suffix(suffix: &str, sed_suffix_rules: bool) -> InPlaceOptions {
    InPlaceOptions { suffix: Some(suffix.into()), sed_suffix_rules, ..InPlaceOptions::default() }
}

#[test]
fn an_edit_keeps_the_mode_and_makes_the_backup() {
    let cases = [
        (with_suffix("", false), "f=new"),
        (with_suffix(".bak", true), "f.bak=old f=new"),
        (with_suffix("*.1", true), "f.1=old f=new"),
        (with_suffix("*.1", false), "f*.1=old f=new"),
        (with_suffix("*", true), "f=new"),
    ];
    for (options, expected) in cases {
        let (folder, path) = folder_with(b"old");
        fs::set_permissions(&path, Permissions::from_mode(0o451)).unwrap();
        let edit = start(&path, &options, b"new").unwrap();
        assert_eq!(std::thread::spawn(|| edit.finish()).join().unwrap().unwrap(), b"");
        assert_eq!(contents(&folder), expected);
        assert_eq!(fs::metadata(&path).unwrap().mode() & 0o7777, 0o451);
    }
}

#[test]
fn a_link_is_replaced_unless_it_is_followed() {
    for (follow_symlinks, expected) in [(false, "f=old link=new"), (true, "f=new link=new")] {
        let (folder, _) = folder_with(b"old");
        let link = folder.path().join("link");
        symlink("f", &link).unwrap();
        start(&link, &InPlaceOptions { follow_symlinks, ..Default::default() }, b"new").unwrap().finish().unwrap();
        assert_eq!(contents(&folder), expected);
    }
}

#[test]
fn an_edit_that_fails_or_is_dropped_leaves_no_trace() {
    let (folder, path) = folder_with(b"\xff\xfea\0");
    let before = contents(&folder);
    let failure = |options, new| start(&path, &options, new).unwrap().finish().unwrap_err().to_string();
    drop(start(&path, &with_suffix(".bak", false), b"new").unwrap());
    assert!(failure(with_suffix(".d/missing", true), b"new").contains("cannot make the backup"));
    assert!(failure(with_suffix(".bak", false), b"\xff").contains("cannot be written as UTF-16LE"));
    assert_eq!(contents(&folder), before);
}

#[test]
fn a_draft_with_a_name_leaves_no_trace_either() {
    let (folder, path) = folder_with(b"old");
    drop(Draft::named_in(folder.path()).unwrap());
    let draft = Draft::named_in(folder.path()).unwrap();
    draft.file().write_all(b"new").unwrap();
    draft.rename_to(&path).unwrap();
    assert_eq!(contents(&folder), "f=new");
}

#[test]
fn folders_and_compressed_files_are_refused() {
    let (folder, path) = folder_with(&zstd::encode_all(&b"old"[..], 1).unwrap());
    for (path, expected) in [(folder.path(), "not a regular file"), (&path, "it is compressed")] {
        assert!(start(path, &InPlaceOptions::default(), b"").err().unwrap().message().ends_with(expected));
    }
}

#[test]
fn a_diff_compares_the_saved_forms_and_changes_nothing() {
    let (folder, path) = folder_with("\u{feff}a\r\nb\r\n".as_bytes());
    let mut edit = start(&path, &InPlaceOptions { diff: true, ..with_suffix(".bak", false) }, b"a\nx\n").unwrap();
    edit.set_crlf(true);
    assert!(edit.finish().unwrap().ends_with("@@\n \u{feff}a\r\n-b\r\n+x\r\n".as_bytes()));
    assert_eq!(contents(&folder), "f=\u{feff}a\r\nb\r\n");
}
