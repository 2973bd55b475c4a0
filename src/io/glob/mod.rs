//! Finds the paths that match a shell's pattern. A folder that cannot be read counts as empty.

mod wildcard;
pub mod words;

use std::collections::{HashSet, VecDeque};
use std::fs::{self, DirEntry};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use self::wildcard::Wildcard;
use super::source;

/// A device and an inode.
type FolderId = (u64, u64);

/// The paths, sorted by their bytes. If there are none, backslashes are tried as parts of names instead of as escapes.
pub fn matching_paths(pattern: &[u8]) -> Vec<Vec<u8>> {
    let mut paths = expand(pattern, true);
    if paths.is_empty() && pattern.contains(&b'\\') {
        paths = expand(pattern, false);
    }
    paths.sort_unstable();
    paths
}

fn expand(pattern: &[u8], escapes: bool) -> Vec<Vec<u8>> {
    let mut parts: Vec<_> = pattern.split(|&byte| byte == b'/').filter(|part| !part.is_empty()).collect();
    parts.dedup_by(|later, earlier| *later == b"**" && *earlier == b"**");
    let mut paths = vec![if pattern.starts_with(b"/") { b"/".to_vec() } else { Vec::new() }];
    for (index, &part) in parts.iter().enumerate() {
        paths = if part == b"**" {
            // At the end it stands for the folders below, without the one that it starts from.
            let skipped = usize::from(index + 1 == parts.len());
            paths.iter().flat_map(|top| tree(top).into_iter().skip(skipped)).collect()
        } else {
            let wildcard = Wildcard::new(part, escapes);
            paths.iter().flat_map(|folder| matches_in(folder, &wildcard)).collect()
        };
        paths.sort_unstable();
        paths.dedup();
    }
    paths.retain(|path| !path.is_empty() && (!pattern.ends_with(b"/") || source::path(path).is_dir()));
    paths
}

fn join(folder: &[u8], name: &[u8]) -> Vec<u8> {
    [folder, if matches!(folder, b"" | b"/") { b"" } else { b"/" }, name].concat()
}

fn folder_path(folder: &[u8]) -> &Path {
    source::path(if folder.is_empty() { b"." } else { folder })
}

fn entries(folder: &[u8]) -> impl Iterator<Item = DirEntry> {
    fs::read_dir(folder_path(folder)).into_iter().flatten().map_while(Result::ok)
}

/// As in a shell, only a dot in the pattern matches the dot that starts a name.
fn matches_in(folder: &[u8], wildcard: &Wildcard) -> Vec<Vec<u8>> {
    if let Some(name) = wildcard.as_name() {
        let path = join(folder, name);
        return if source::path(&path).symlink_metadata().is_ok() { vec![path] } else { Vec::new() };
    }
    let is_match = |name: &[u8]| (!name.starts_with(b".") || wildcard.starts_with_dot()) && wildcard.matches(name);
    let names = entries(folder).map(|entry| entry.file_name()).filter(|name| is_match(name.as_bytes()));
    names.map(|name| join(folder, name.as_bytes())).collect()
}

fn folder_id(path: &Path) -> Option<FolderId> {
    path.metadata().ok().filter(fs::Metadata::is_dir).map(|folder| (folder.dev(), folder.ino()))
}

/// The folders in one that are not hidden, in order, and whether each is a link.
fn subfolders(folder: &[u8]) -> Vec<(Vec<u8>, FolderId, bool)> {
    let describe = |entry: DirEntry| {
        let kind = entry.file_type().ok().filter(|kind| kind.is_dir() || kind.is_symlink())?;
        let name = Some(entry.file_name()).filter(|name| !name.as_bytes().starts_with(b"."))?;
        Some((join(folder, name.as_bytes()), folder_id(&entry.path())?, kind.is_symlink()))
    };
    let mut found: Vec<_> = entries(folder).filter_map(describe).collect();
    found.sort_unstable();
    found
}

/// `top` and then the folders below it, through links too. If links make a loop, each folder comes only once.
fn tree(top: &[u8]) -> Vec<Vec<u8>> {
    let Some(id) = folder_id(folder_path(top)) else { return Vec::new() };
    let real = folder_path(top).canonicalize().unwrap_or_default();
    let above: Vec<_> = real.ancestors().filter_map(folder_id).chain([id]).collect();
    by_every_path(top, above.clone()).unwrap_or_else(|| by_one_path(top, above.into_iter().collect()))
}

/// Gives up at a link to one of the folders `above` it.
fn by_every_path(top: &[u8], mut above: Vec<FolderId>) -> Option<Vec<Vec<u8>>> {
    let (mut found, mut levels) = (vec![top.to_vec()], vec![subfolders(top)]);
    while let Some(level) = levels.last_mut() {
        let Some((path, id, is_link)) = level.pop() else {
            levels.pop();
            above.pop();
            continue;
        };
        if is_link && above.contains(&id) {
            return None;
        }
        above.push(id);
        levels.push(subfolders(&path));
        found.push(path);
    }
    Some(found)
}

/// Links are followed last, so that a folder goes by its real name where it can.
fn by_one_path(top: &[u8], mut seen: HashSet<FolderId>) -> Vec<Vec<u8>> {
    let (mut found, mut waiting) = (Vec::new(), VecDeque::from([(top.to_vec(), None)]));
    while let Some((folder, id)) = waiting.pop_front() {
        if id.is_some_and(|id| !seen.insert(id)) {
            continue;
        }
        for (path, id, is_link) in subfolders(&folder) {
            if is_link { waiting.push_back((path, Some(id))) } else { waiting.push_front((path, Some(id))) }
        }
        found.push(folder);
    }
    found
}
