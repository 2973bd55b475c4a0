//! The functions that change files by their names.

use std::fs::{self, DirBuilder, File, OpenOptions, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, UTIME_NOW, utimensat};

use super::Io;
use super::handles::is_handle;
use crate::bytecode::Reg;
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::io::handle::medium::os_error;
use crate::io::source;
use crate::value::{Value, perl};

// SAFETY: this is its signature in C, and it takes any number.
unsafe extern "C" {
    safe fn umask(mask: libc::mode_t) -> libc::mode_t;
}

impl Io<'_, '_> {
    /// The path that a value names, if the script may use files.
    pub(super) fn path(&self, name: &Value) -> Result<PathBuf> {
        let name = perl::string(name);
        self.core.settings.require_files(name.bytes()).map(|()| source::path(name.bytes()).to_owned())
    }

    fn path_to_change(&self, name: &Value) -> Result<PathBuf> {
        if is_handle(name) {
            return Err(Error::unsupported("a handle in place of this file's name"));
        } else if self.only_shows_changes() {
            return Err(Error::unsupported(format_args!(
                "changing {} under `--diff`",
                quoted(perl::string(name).bytes())
            )));
        }
        self.path(name)
    }

    /// Gives the number of successes.
    pub(super) fn change_each(&mut self, names: &[Value], change: impl Fn(&Path) -> io::Result<()>) -> Result<Value> {
        let mut count = 0;
        for name in names {
            count += usize::from(self.noted(change(&self.path_to_change(name)?)).is_some());
        }
        Ok(Value::count(count))
    }

    pub(super) fn change_pair(&mut self, args: &[Reg], change: fn(&Path, &Path) -> io::Result<()>) -> Result<Value> {
        let new = self.path_to_change(&self.value(args[1]))?;
        self.change_each(&[self.value(args[0])], |old| change(old, &new))
    }

    pub(super) fn chmod(&mut self, args: &[Value]) -> Result<Value> {
        let Some((mode, names)) = args.split_first() else { return Ok(Value::count(0)) };
        self.change_each(names, |path| fs::set_permissions(path, Permissions::from_mode(perl::integer(mode) as u32)))
    }

    pub(in crate::vm::perl) fn chown(&mut self, args: &[Value]) -> Result<Value> {
        let [user, group, names @ ..] = args else { return Ok(Value::count(0)) };
        let [user, group] = [user, group].map(|id| u32::try_from(perl::integer(id)).ok());
        self.change_each(names, |path| std::os::unix::fs::chown(path, user, group))
    }

    pub(in crate::vm::perl) fn umask(&mut self, new: Option<&Value>) -> Result<Value> {
        if !self.core.settings.is_process {
            return Err(Error::new(ErrorKind::Denied, "cannot use the mask of permissions, which is the host's"));
        }
        let mask = new.map_or(0o22, |new| perl::integer(new) & 0o777);
        let old = umask(mask as libc::mode_t);
        if new.is_none() {
            umask(old);
        }
        Ok(Value::count(old as usize))
    }

    /// The path without links. Its last step need not exist.
    pub(in crate::vm::perl) fn real_path(&mut self, name: &Value) -> Result<Value> {
        let path = Path::new(".").join(self.path(name)?);
        let real = path.canonicalize().or_else(|cause| match (path.parent(), path.file_name()) {
            (Some(folder), Some(name)) if cause.kind() == io::ErrorKind::NotFound => {
                let name = path.read_link().unwrap_or_else(|_| name.into());
                let target = folder.join(name);
                let (folder, name) = target.parent().zip(target.file_name()).ok_or(cause)?;
                Ok(folder.canonicalize()?.join(name))
            }
            _ => Err(cause),
        });
        Ok(self.noted(real).map_or(Value::UNSET, |real| Value::string(real.as_os_str().as_bytes())))
    }

    /// File::Copy.
    pub(in crate::vm::perl) fn copy_or_move(&mut self, from: &Value, to: &Value, moves: bool) -> Result<Value> {
        let (from, mut to) = (self.path_to_change(from)?, self.path_to_change(to)?);
        if to.is_dir() && !from.is_dir() {
            to.extend(from.file_name());
        }
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        if !moves && (from == to || identity(&from).is_some_and(|file| Some(file) == identity(&to))) {
            let [from, to] = [&from, &to].map(|path| path.display());
            let message = format!("'{from}' and '{to}' are identical (not copied){}.\n", self.place());
            return self.warn(&Value::string(message.as_bytes())).map(|()| Value::count(0));
        }
        let copy = || io::copy(&mut File::open(&from)?, &mut File::create(&to)?).map(drop);
        let done = match moves.then(|| fs::rename(&from, &to)) {
            None => copy(),
            Some(Err(cause)) if cause.kind() == io::ErrorKind::CrossesDevices && !from.is_dir() => {
                let changed = from.metadata().and_then(|file| file.modified());
                copy().and_then(|()| File::open(&to)?.set_modified(changed?)).and_then(|()| fs::remove_file(&from))
            }
            Some(renamed) => renamed,
        };
        Ok(Value::count(self.noted(done).is_some().into()))
    }

    pub(super) fn utime(&mut self, args: &[Value]) -> Result<Value> {
        let [access, change, names @ ..] = args else { return Ok(Value::count(0)) };
        let tv_nsec = if access.is_unset() && change.is_unset() { UTIME_NOW } else { 0 };
        let [last_access, last_modification] =
            [access, change].map(|time| Timespec { tv_sec: perl::integer(time), tv_nsec });
        let times = Timestamps { last_access, last_modification };
        self.change_each(names, |path| Ok(utimensat(CWD, path, &times, AtFlags::empty())?))
    }

    pub(super) fn mkdir(&mut self, name: Reg, mode: i64) -> Result<Value> {
        self.change_each(&[self.value(name)], |path| DirBuilder::new().mode(mode as u32).create(path))
    }

    pub(super) fn truncate(&mut self, file: &Value, len: i64) -> Result<Value> {
        let len = u64::try_from(len).map_err(|_| os_error(libc::EINVAL));
        let truncated = if is_handle(file) {
            let Some(channel) = self.handle_of(file)?.channel() else { return Ok(self.not_open(Value::UNSET)) };
            self.flush(&mut channel.borrow_mut())?.ok();
            channel.borrow_mut().give_back();
            self.file_of(&channel.borrow().medium).ok_or(os_error(libc::EBADF)).and_then(|file| file.set_len(len?))
        } else {
            OpenOptions::new().write(true).open(self.path_to_change(file)?).and_then(|file| file.set_len(len?))
        };
        Ok(self.one_or_undefined(truncated))
    }

    pub(super) fn readlink(&mut self, name: Reg) -> Result<Value> {
        let target = self.path(&self.value(name))?.read_link();
        Ok(self.noted(target).map_or(Value::UNSET, |target| Value::string(target.as_os_str().as_bytes())))
    }

    pub(super) fn chdir(&mut self, name: Option<Reg>) -> Result<Value> {
        let home = || Value::string(self.environment_variable("HOME").unwrap_or_default().as_bytes());
        let name = name.map_or_else(home, |name| self.value(name));
        if is_handle(&name) {
            return Err(Error::unsupported("`chdir` to a handle"));
        } else if !self.core.settings.is_process {
            return Err(Error::new(ErrorKind::Denied, "cannot change the working folder, which is the host's"));
        }
        let changed = self.writers.streams.change_folder(&self.path(&name)?);
        Ok(Value::count(self.noted(changed).is_some().into()))
    }
}
