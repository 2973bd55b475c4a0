//! The unified diff of an edit, for `patch -p0`. `similar` finds the changes; its own printer is not used because it
//! ends lines at a lone carriage return and replaces bytes that are not UTF-8.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use similar::{ChangeTag, TextDiff};

use crate::io::outputs::StandIns;
use crate::limits::MAX_DIFF_SEARCH;

/// The files that the diffs so far have changed. One that is named again is edited again, as it would be in earnest.
#[derive(Default)]
pub struct Rehearsals {
    texts: StandIns,
    names: HashSet<PathBuf>,
}

impl Rehearsals {
    pub fn text_of(&self, path: &Path) -> Option<io::Result<File>> {
        self.texts.read(path)
    }

    /// Gives the diff, unless the file `name` has had one by way of another link, after which this would not apply.
    pub(super) fn add(&mut self, path: &Path, name: &Path, old: &[u8], new: &[u8]) -> io::Result<Vec<u8>> {
        if old == new || !self.names.insert(name.to_owned()) && !self.texts.holds(path) {
            return Ok(Vec::new());
        }
        self.texts.create(path, false)?.write_all(new)?;
        Ok(unified(name.as_os_str().as_bytes(), old, new))
    }
}

/// The name by which `patch -p0` and `git apply -p0` find a file. They take no link, no `.` or `..` and no leading `/`,
/// so it is the real path from the working folder, or from the root for a file that is not below that.
pub fn name_for(path: &Path) -> PathBuf {
    // Below a folder that is closed to the user there is no real path to be had.
    let real = path.canonicalize().unwrap_or_else(|_| super::follow_symlinks(path));
    let below = std::env::current_dir().ok().and_then(|folder| real.strip_prefix(folder).ok()).unwrap_or(&real);
    below.components().filter(|part| !matches!(part, Component::RootDir | Component::CurDir)).collect()
}

/// The diff that turns `old` into `new` in the file `name`. It is empty if they are equal.
pub fn unified(name: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    if old == new {
        return Vec::new();
    }
    let name = quote(name);
    let mut out = [b"--- ", &name[..], b"\n+++ ", &name, b"\n"].concat();
    let [old, new] = [old, new].map(|text| text.split_inclusive(|&byte| byte == b'\n').collect::<Vec<_>>());
    let diff = TextDiff::configure().timeout(MAX_DIFF_SEARCH).diff_slices(&old, &new);
    for hunk in diff.unified_diff().iter_hunks() {
        out.extend_from_slice(format!("{}\n", hunk.header()).as_bytes());
        for change in hunk.iter_changes() {
            out.push(match change.tag() {
                ChangeTag::Equal => b' ',
                ChangeTag::Delete => b'-',
                ChangeTag::Insert => b'+',
            });
            out.extend_from_slice(change.value());
            if !out.ends_with(b"\n") {
                out.extend_from_slice(b"\n\\ No newline at end of file\n");
            }
        }
    }
    out
}

/// `patch` ends a name at white space, unless it is quoted as in C.
fn quote(name: &[u8]) -> Vec<u8> {
    let needs_escape = |byte: u8| byte.is_ascii_control() || byte == b'"' || byte == b'\\';
    if !name.iter().any(|&byte| byte == b' ' || needs_escape(byte)) {
        return name.to_vec();
    }
    let spell = |&byte: &u8| if needs_escape(byte) { format!("\\{byte:03o}").into_bytes() } else { vec![byte] };
    std::iter::once(b'"').chain(name.iter().flat_map(spell)).chain([b'"']).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn diffs_keep_every_byte() {
        let cases: [[&[u8]; 3]; 4] = [
            [b"a\nb\n", b"a\nx\n", b"@@ -1,2 +1,2 @@\n a\n-b\n+x\n"],
            [b"a", b"a\n", b"@@ -1 +1 @@\n-a\n\\ No newline at end of file\n+a\n"],
            [b"", b"\xff\rb\r\n", b"@@ -0,0 +1 @@\n+\xff\rb\r\n"],
            [b"a\n", b"", b"@@ -1 +0,0 @@\n-a\n"],
        ];
        for [old, new, hunks] in cases {
            assert_eq!(unified(b"f", old, new), [b"--- f\n+++ f\n", hunks].concat());
            assert_eq!(unified(b"f", old, old), b"");
        }
    }

    #[test]
    fn awkward_names_are_quoted() {
        assert_eq!(quote(b"my \"notes\"\n"), br#""my \042notes\042\012""#);
    }
}
