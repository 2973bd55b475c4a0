//! Finds the files that `@include` and `-i` name, as gawk does with `AWKPATH`, and the extensions of `@load`.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, ErrorKind, Result, quoted};
use crate::options::{CompileOptions, Extension, Standard};
use crate::source::Sources;

pub enum Library {
    /// The index of its text in the sources.
    Source(usize),
    /// gawk's `inplace`, which is built in.
    InPlace,
    AlreadyIncluded,
}

pub struct Includer<'a> {
    /// `None` forbids reading files.
    search_path: Option<&'a [PathBuf]>,
    /// How many of the sources are the program's own, and not libraries.
    fragments: usize,
    included: HashSet<PathBuf>,
}

impl<'a> Includer<'a> {
    pub fn new(search_path: Option<&'a [PathBuf]>, fragments: usize) -> Self {
        Self { search_path, fragments, included: HashSet::new() }
    }

    /// Adds the library `name` to `sources`, unless it is built in or already there.
    pub fn include(&mut self, name: &[u8], sources: &mut Sources) -> Result<Library> {
        if matches!(name, b"inplace" | b"inplace.awk") {
            return Ok(Library::InPlace);
        }
        let path = self.find(Path::new(OsStr::from_bytes(name)))?;
        let unreadable = |cause| Error::io(format_args!("cannot read the library `{}`", path.display()), &cause);
        let file = identity(&path);
        if sources.files[..self.fragments].iter().any(|source| identity(Path::new(&source.name)) == file) {
            let message = format!("cannot include `{}`, which is also a program file", path.display());
            return Err(Error::new(ErrorKind::Syntax, message));
        }
        if !self.included.insert(file) {
            return Ok(Library::AlreadyIncluded);
        }
        let text = fs::read(&path).map_err(unreadable)?;
        Ok(Library::Source(sources.add(path.to_string_lossy(), text)))
    }

    fn find(&self, name: &Path) -> Result<PathBuf> {
        let shown = name.display();
        let Some(folders) = self.search_path else {
            let refusal = format!("cannot include `{shown}`: reading files is not allowed");
            return Err(Error::new(ErrorKind::Denied, refusal));
        };
        find_script(name, folders).ok_or_else(|| {
            Error::new(ErrorKind::Syntax, format!("cannot find the library `{shown}`"))
                .with_help("a name without `/` is looked for in the folders of AWKPATH, with and without `.awk`")
        })
    }
}

/// Finds a script as gawk does along `AWKPATH`: in each folder under its name, and then in each with `.awk` added.
/// A name with a `/` is not looked for in the folders.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// let path = folder.path().join("twice.awk");
/// std::fs::write(&path, "function twice(n) { return 2 * n }")?;
/// assert_eq!(dunlin::find_script("twice", &[folder.path().into()]), Some(path));
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn find_script(name: impl AsRef<OsStr>, folders: &[PathBuf]) -> Option<PathBuf> {
    let (name, here) = (name.as_ref(), [PathBuf::new()]);
    let folders = if name.as_bytes().contains(&b'/') { &here } else { folders };
    let names = [name.to_owned(), [name, OsStr::new(".awk")].into_iter().collect()];
    let mut paths = names.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name)));
    // Not `is_file`, since a script may come through a pipe.
    paths.find(|path| path.metadata().is_ok_and(|found| !found.is_dir()))
}

/// One path for all the names of a file.
fn identity(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

/// Makes the names of an extension exist.
pub fn load(name: &[u8], options: &mut CompileOptions) -> Result<()> {
    let refuse = |reason| Err(Error::new(ErrorKind::Denied, format!("cannot load {}: {reason}", quoted(name))));
    if options.sandbox {
        return refuse("extensions are not allowed in a sandbox");
    }
    if options.standard != Standard::Gnu {
        return refuse("only gawk has extensions");
    }
    let extension = Extension::named(name).ok_or_else(|| {
        Error::unsupported(format_args!("the extension {}", quoted(name)))
            .with_help("filefuncs, fnmatch, inplace, ordchr, readfile and time are built in")
    })?;
    if !options.extensions.contains(&extension) {
        options.extensions.push(extension);
        options.preset_variables.extend(extension.variables().iter().map(|&name| name.to_owned()));
    }
    Ok(())
}
