//! `open`.

use std::fs::OpenOptions;
use std::io::{self, Seek, SeekFrom};
use std::os::unix::fs::OpenOptionsExt;
use std::rc::Rc;

use super::Io;
use super::handles::{Handle, STANDARD_NAMES};
use crate::bytecode::{Bytecode, Reg};
use crate::error::{Error, Result};
use crate::io::handle::Channel;
use crate::io::handle::layers::Layers;
use crate::io::handle::medium::{Medium, Text, os_error};
use crate::io::handle::mode::{Direction, Mode, Target};
use crate::io::outputs::{OpenMode, StreamId};
use crate::io::process::Shell;
use crate::io::{descriptor, source};
use crate::value::{Referent, Value, perl};
use crate::vm::perl::references::read_only;

impl Io<'_, '_> {
    pub(super) fn open(&mut self, args: &[Reg]) -> Result<Value> {
        let (handle, text, mut names) =
            (self.handle(args[0])?, perl::string(&self.value(args[3])), self.list(&args[4..]));
        let (mode, layers) = if args.len() == 4 {
            let (mode, name) = Mode::with_name(text.bytes());
            if mode.target == Target::Command && (name == b"-" || name.ends_with(b"|")) {
                return Err(Error::unsupported("a pipe both to and from a command, or to a copy of the script"));
            }
            names.push(Value::string(name));
            (mode, &[][..])
        } else {
            let unknown = || Error::runtime(format!("Unknown open() mode '{}'", String::from_utf8_lossy(text.bytes())));
            Mode::with_layers(text.bytes()).ok_or_else(unknown)?
        };
        let name = names.first().cloned().unwrap_or_default();
        if names.len() > 1 && mode.target != Target::Command {
            return Err(Error::runtime("More than one argument to open(,':perlio')"));
        }
        let usual = self.value(args[if mode.direction == Direction::Read { 1 } else { 2 }]);
        let is_text = mode.target == Target::File && name.referent() == Some(Referent::Scalar);
        let layers = Layers::default().with(if layers.is_empty() { usual.bytes() } else { layers })?;
        // A standard handle stays as it was if the new file cannot be opened.
        let is_standard = STANDARD_NAMES.iter().any(|name| handle.is_named(name));
        if !is_standard {
            drop(self.detach(&handle)?);
        }
        let is_hosts_input = name.bytes() == b"/dev/stdin" && mode == Mode::READ && !self.input.is_of_process();
        let opened = match if is_hosts_input { Target::Standard } else { mode.target } {
            Target::Standard => {
                let shared = self.named(if mode.reads() { "STDIN" } else { "STDOUT" })?.channel();
                handle.open.replace(shared);
                return Ok(Value::count(1));
            }
            Target::Command => self.open_command(mode, &names, layers)?,
            Target::Copy => self.open_copy(mode, &name, layers)?,
            Target::File if is_text && is_standard && handle.channel().is_some() => Err(os_error(libc::EBADF)),
            Target::File => self.open_file(mode, &name)?.map(|medium| Channel::new(medium, mode, layers)),
        };
        let Some(channel) = self.noted(opened) else { return Ok(Value::UNSET) };
        Ok(Value::count(self.replace_channel(&handle, channel)? as usize))
    }

    pub(in crate::vm::perl) fn sysopen(&mut self, args: &[Reg]) -> Result<Value> {
        let (handle, path, flags) =
            (self.handle(args[0])?, self.path(&self.value(args[1]))?, self.integer(args[2]) as i32);
        let (access, permissions) = (flags & libc::O_ACCMODE, args.get(3).map_or(0o666, |&arg| self.integer(arg)));
        if flags != libc::O_RDONLY && self.only_shows_changes() {
            return Err(Error::unsupported("`sysopen` for writing under `--diff`"));
        }
        let direction = match access {
            libc::O_RDONLY => Direction::Read,
            _ if flags & libc::O_APPEND != 0 => Direction::Append,
            _ => Direction::Write,
        };
        let mode = Mode { goes_both_ways: access == libc::O_RDWR, ..Mode::new(Target::File, direction) };
        let mut options = OpenOptions::new();
        options.read(mode.reads()).write(mode.writes()).custom_flags(flags).mode(permissions as u32);
        drop(self.detach(&handle)?);
        let Some(file) = self.noted(options.open(path)) else { return Ok(Value::UNSET) };
        self.attach(&handle, Channel::new(Medium::file(file), mode, Layers::default()));
        Ok(Value::count(1))
    }

    pub(in crate::vm::perl) fn require_handle(&mut self, value: Value) -> Result<Value> {
        if value.is_unset() { Ok(value) } else { self.make_handle(value, Bytecode::UNSET, true) }
    }

    pub(in crate::vm::perl) fn swap_handle(&mut self, name: &Value, new: &Value) -> Result<Value> {
        let old = self.reference_to_handle(name)?;
        if new.is_unset() {
            self.state.named.take(&perl::key(name));
        } else {
            self.state.named.insert(&perl::key(name), new.clone());
        }
        Ok(old)
    }

    /// Gives the number of the command's process, or 1.
    fn replace_channel(&mut self, handle: &Handle, mut channel: Channel) -> Result<u32> {
        // A standard handle keeps its layers.
        if let Some(old) = handle.channel().filter(|_| channel.layers == Layers::default()) {
            channel.layers = old.borrow().layers;
        }
        drop(self.detach(handle)?);
        let result = channel.command.as_ref().map_or(1, std::process::Child::id);
        self.attach(handle, channel);
        Ok(result)
    }

    fn open_file(&mut self, mode: Mode, name: &Value) -> Result<io::Result<Medium>> {
        if let Some(cell) = name.as_reference(Referent::Scalar) {
            if mode.writes() && cell.is_read_only() {
                return Err(read_only());
            } else if mode.direction == Direction::Write && !cell.get().is_unset() {
                cell.set(Value::EMPTY);
            }
            return Ok(
                Text::new(name.clone(), mode.direction == Direction::Append).map(|text| Medium::Text(Rc::new(text)))
            );
        }
        let name = perl::string(name);
        self.core.settings.require_files(name.bytes())?;
        self.open_path(mode, name.bytes())
    }

    pub(super) fn open_path(&mut self, mode: Mode, name: &[u8]) -> Result<io::Result<Medium>> {
        let (path, appends) = (source::path(name), mode.direction == Direction::Append);
        if let Some(stream) = StreamId::standard(name).filter(|_| name != b"-" && !self.core.settings.is_process) {
            return Ok(Ok(Medium::Output(stream)));
        } else if mode.writes() && self.only_shows_changes() {
            return self.open_stand_in(mode, name);
        }
        let mut options = OpenOptions::new();
        options.read(mode.reads()).write(mode.writes()).append(appends).truncate(mode.direction == Direction::Write);
        let file = self.writers.streams.stand_in_for(path);
        let file = file.unwrap_or_else(|| options.create(mode.direction != Direction::Read).open(path));
        Ok(file.map(|mut file| {
            if appends {
                // Only `tell` and `read` can notice, and a device has no position.
                file.seek(SeekFrom::End(0)).ok();
            }
            Medium::file(file)
        }))
    }

    /// Whether this is a run of `--diff`, which must change no file.
    pub(super) fn only_shows_changes(&self) -> bool {
        self.core.settings.in_place.as_ref().is_some_and(|options| options.diff)
    }

    fn open_stand_in(&mut self, mode: Mode, name: &[u8]) -> Result<io::Result<Medium>> {
        if mode.reads() || name.is_empty() {
            return Err(Error::unsupported("opening a file for both reading and writing under `--diff`"));
        }
        let streams = &mut self.writers.streams;
        if let Some(earlier) = streams.newest(name).filter(|_| mode.direction == Direction::Write) {
            streams.close(name, earlier)?;
        }
        let how = if mode.direction == Direction::Append { OpenMode::Append } else { OpenMode::Truncate };
        let opened = streams.try_open(name, how, &Shell::default())?;
        Ok(opened.inspect(|&stream| streams.get(stream).set_interactive(true)).map(Medium::Output))
    }

    /// `>&`, with a handle or the number of a descriptor.
    fn open_copy(&mut self, mode: Mode, original: &Value, layers: Layers) -> Result<io::Result<Channel>> {
        let text = perl::string(original);
        let number = str::from_utf8(text.bytes()).ok().and_then(|text| text.parse::<u16>().ok());
        let handle = match number {
            Some(number @ 0..3) => self.named(STANDARD_NAMES[usize::from(number)])?,
            Some(number) if self.core.settings.is_process => {
                self.core.settings.require_files(text.bytes())?;
                return Ok(
                    descriptor::duplicate(number.into()).map(|file| Channel::new(Medium::file(file), mode, layers))
                );
            }
            _ => self.handle_of(original)?,
        };
        let Some(channel) = handle.channel() else { return Ok(Err(os_error(libc::EINVAL))) };
        let mut channel = channel.borrow_mut();
        self.flush(&mut channel)?.ok();
        channel.give_back();
        let medium = self.file_of(&channel.medium).map_or_else(|| channel.medium.clone(), Medium::File);
        let layers = if number.is_none() && channel.layers != Layers::default() { channel.layers } else { layers };
        Ok(Ok(Channel::new(medium, mode, layers)))
    }
}
