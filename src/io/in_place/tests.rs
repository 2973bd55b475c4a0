use std::fs::Permissions;
use std::io::Write;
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
    let edit = InPlaceEdit::begin(path, options, form, None)?;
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

/// The bytes that a file has after it has been read in this encoding and given the text `new`.
fn saved(old: &[u8], encoding: &str, line_end: LineEnd, new: &str) -> Result<Vec<u8>> {
    let ((_folder, path), named) = (folder_with(old), crate::io::encodings::find(encoding).unwrap());
    let (_, form) = Decoded::new(old, Some(named.encoding)).unwrap();
    let mut edit = InPlaceEdit::begin(&path, &InPlaceOptions::default(), form, named.foreign_bytes)?;
    edit.restore_line_ends(line_end);
    edit.writer()?.write_all(new.as_bytes()).unwrap();
    edit.finish().map(|_| fs::read(&path).unwrap())
}

#[test]
fn lines_get_their_own_bytes_and_ends_back() {
    let cases: [(&[u8], _, _, _, &[u8]); 9] = [
        (b"a\nb\r\nc\n", "utf8", LineEnd::Lf, "c\nb\nnew\na\n", b"c\nb\r\nnew\na\n"),
        (b"a\r\n\nb\r\n\r\n", "utf8", LineEnd::Crlf, "new\na\n\nB\n\n", b"new\r\na\r\n\nB\r\n\r\n"),
        (b"a\r\r\nb\r\n", "utf8", LineEnd::Crlf, "a\r\nb\r\n", b"a\r\r\nb\r\n"),
        (b"\xff\xfe\xe9\0\n\0b\0\r\0\n\0", "utf8", LineEnd::Lf, "b\né\n", b"\xff\xfeb\0\r\0\n\0\xe9\0\n\0"),
        (b"\xfe\xff\0a", "utf8", LineEnd::Lf, "🐦", b"\xfe\xff\xd8\x3d\xdc\x26"),
        (b"\x87\x90\r\n\x81\xe0\r\n", "sjis", LineEnd::Crlf, "≒\n≒\n鳥\n", b"\x87\x90\r\n\x81\xe0\r\n\x92\xb9\r\n"),
        (b"a\n\x8f\xb0\xa1", "euc-jp", LineEnd::Lf, "丂\n", b"\x8f\xb0\xa1\n"),
        (b"\x1b$@0!\x1b(B\n", "iso-2022-jp", LineEnd::Lf, "a\n亜\n", b"a\n\x1b$@0!\x1b(B\n"),
        (b"\x80", "latin1", LineEnd::Lf, "é€", b"\xe9\x80"),
    ];
    for (old, encoding, line_end, new, expected) in cases {
        assert_eq!(saved(old, encoding, line_end, new).unwrap(), expected, "{new}");
    }
}

#[test]
fn a_character_that_the_encoding_lacks_is_named() {
    for (encoding, lost) in [("cp1252", '鳥'), ("latin1", '€'), ("ascii", 'é')] {
        let error = saved(b"a\n", encoding, LineEnd::Lf, &format!("a\nb{lost}")).unwrap_err();
        assert!(error.message().contains(&format!("line 2 of the new text has `{lost}`")), "{error}");
    }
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
    edit.restore_line_ends(LineEnd::Crlf);
    assert!(edit.finish().unwrap().ends_with("@@\n \u{feff}a\r\n-b\r\n+x\r\n".as_bytes()));
    assert_eq!(contents(&folder), "f=\u{feff}a\r\nb\r\n");
}
