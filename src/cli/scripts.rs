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
    // Messages name a script in the working folder without `./`.
    let bare = |folder: &PathBuf| if folder == Path::new(".") { PathBuf::new() } else { folder.clone() };
    match dunlin::find_script(name, &include_path.iter().map(bare).collect::<Vec<_>>()) {
        Some(path) => read(&path),
        None if name.as_bytes().contains(&b'/') || include_path.contains(&".".into()) => read(Path::new(name)),
        None => Err(Failure::fatal(format!("cannot find the script `{}` in AWKPATH", name.display()))),
    }
}
