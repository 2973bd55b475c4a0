//! `opendir` and its kin, and `glob`.

use std::collections::VecDeque;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use super::Io;
use crate::bytecode::Reg;
use crate::error::{Error, Result};
use crate::io::glob::words::expand_words;
use crate::io::handle::folder::names_in;
use crate::value::{Value, perl};
use crate::vm::perl::lists::list;

pub struct Folder {
    pub path: PathBuf,
    /// Those that `readdir` has yet to give.
    names: VecDeque<Value>,
}

impl Folder {
    fn open(path: PathBuf) -> io::Result<Self> {
        let names = names_in(&path)?.iter().map(|name| Value::string(name)).collect();
        Ok(Self { path: std::path::absolute(path)?, names })
    }
}

impl Io<'_, '_> {
    pub(super) fn opendir(&mut self, handle: Reg, name: Reg) -> Result<Value> {
        let (handle, opened) = (self.handle(handle)?, Folder::open(self.path(&self.value(name))?));
        handle.folder.take();
        Ok(self.one_or_undefined(opened.map(|folder| handle.folder.replace(Some(folder)))))
    }

    pub(super) fn readdir(&mut self, wants_list: bool, handle: Reg) -> Result<Value> {
        if self.core.memory[handle].is_unset() {
            return Err(Error::runtime("Bad symbol for dirhandle"));
        }
        Ok(match &mut *self.handle(handle)?.folder.borrow_mut() {
            Some(folder) if wants_list => list(folder.names.drain(..)),
            Some(folder) => folder.names.pop_front().unwrap_or_default(),
            None => self.not_open(if wants_list { list([]) } else { Value::UNSET }),
        })
    }

    pub(super) fn rewinddir(&mut self, handle: Reg) -> Result<Value> {
        let handle = self.handle(handle)?;
        let Some(folder) = handle.folder.take() else { return Ok(self.not_open(Value::UNSET)) };
        Ok(self.one_or_undefined(Folder::open(folder.path).map(|folder| handle.folder.replace(Some(folder)))))
    }

    pub(super) fn closedir(&mut self, handle: Reg) -> Result<Value> {
        Ok(if self.handle(handle)?.folder.take().is_some() { Value::count(1) } else { self.not_open(Value::UNSET) })
    }

    pub(super) fn paths(&mut self, pattern: Reg) -> Result<VecDeque<Value>> {
        let (pattern, home) = (perl::string(&self.value(pattern)), self.environment_variable("HOME"));
        self.core.settings.require_files(pattern.bytes())?;
        let paths = expand_words(pattern.bytes(), home.as_deref().map(OsStrExt::as_bytes))?;
        Ok(paths.iter().map(|path| Value::string(path)).collect())
    }

    /// The pattern counts only when the paths of the last one have run out.
    pub(super) fn next_path(&mut self, pattern: Reg, site: i64) -> Result<Value> {
        let mut paths = self.state.paths.remove(&site).map_or_else(|| self.paths(pattern), Ok)?;
        Ok(paths.pop_front().inspect(|_| drop(self.state.paths.insert(site, paths))).unwrap_or_default())
    }
}
