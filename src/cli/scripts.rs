//! Finds and reads script files.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::failure::Failure;
use super::invocation::Script;

pub fn from_text(name: impl Into<String>, text: OsString) -> Script {
    Script { name: name.into(), text: text.into_vec(), ..Script::default() }
}

/// Reads the file at `path`, where `-` is standard input.
pub fn read(path: &Path) -> Result<Script, Failure> {
    let text = if path == Path::new("-") { read_standard_input() } else { fs::read(path) };
    let name = path.display().to_string();
    let text = text.map_err(|error| Failure::io(format_args!("cannot read the script `{name}`"), &error))?;
    Ok(Script { name, text, path: Some(path.into()), ..Script::default() })
}

fn read_standard_input() -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    io::copy(&mut io::stdin(), &mut text)?;
    Ok(text)
}

/// Reads the argument of awk's `-f`, which is looked for along `AWKPATH`, as it is and then with `.awk` added.
pub fn read_awk(name: &OsStr, include_path: &[PathBuf]) -> Result<Script, Failure> {
    if name == "-" {
        return read(Path::new(name));
    }
    match search(name, include_path).or_else(|| search(&with_awk_suffix(name), include_path)) {
        Some(path) => read(&path),
        None if has_folder(name) || include_path.contains(&".".into()) => read(Path::new(name)),
        None => Err(Failure::fatal(format!("cannot find the script `{}` in AWKPATH", name.display()))),
    }
}

/// The first file of this name along the path. A name with a folder in it is not searched for.
pub fn search(name: &OsStr, include_path: &[PathBuf]) -> Option<PathBuf> {
    // Not `is_file`, since a script may come through a pipe.
    let is_readable = |path: &PathBuf| path.metadata().is_ok_and(|found| !found.is_dir());
    if has_folder(name) {
        return Some(name.into()).filter(is_readable);
    }
    let within = |folder: &PathBuf| if folder == Path::new(".") { name.into() } else { folder.join(name) };
    include_path.iter().map(within).find(is_readable)
}

pub fn with_awk_suffix(name: &OsStr) -> OsString {
    [name, OsStr::new(".awk")].into_iter().collect()
}

fn has_folder(name: &OsStr) -> bool {
    name.as_bytes().contains(&b'/')
}
