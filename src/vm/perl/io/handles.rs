//! Handles: finding the one that a value stands for, selecting, flushing and closing.

use std::cell::{Cell, RefCell};
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, AsRawFd};
use std::rc::{Rc, Weak};

use rustix::fs::FlockOperation;

use super::folders::Folder;
use super::{Io, State};
use crate::bytecode::Reg;
use crate::error::{Error, ErrorKind, Result};
use crate::io::handle::Channel;
use crate::io::handle::layers::Layers;
use crate::io::handle::medium::{Medium, Text, os_error};
use crate::io::handle::mode::{Direction, Mode, Target};
use crate::io::output::BUFFER_BYTES;
use crate::io::outputs::StreamId;
use crate::value::{Key, Referent, ShortKey, Value, perl};

/// What Perl gathers before it writes.
const LEAST_BUFFER_BYTES: usize = 8 << 10;
/// What all the files together gather, unless each has the least.
const SHARED_BUFFER_BYTES: usize = 4 << 20;

pub const STANDARD_NAMES: [&str; 3] = ["STDIN", "STDOUT", "STDERR"];

/// `-` and `<>` share the channels of the standard handles.
pub type Shared = Rc<RefCell<Channel>>;

#[derive(Default)]
pub struct Handle {
    /// As `die` shows it.
    pub name: String,
    pub is_lexical: bool,
    /// It is `ARGV`.
    pub reads_operands: bool,
    /// `$.`
    pub lines: Cell<i64>,
    /// `$|`
    pub flushes: Cell<bool>,
    pub open: RefCell<Option<Shared>>,
    pub folder: RefCell<Option<Folder>>,
}

impl Handle {
    #[inline]
    pub fn channel(&self) -> Option<Shared> {
        self.open.borrow().clone()
    }

    pub fn is_named(&self, name: &str) -> bool {
        !self.is_lexical && self.name == name
    }
}

#[inline]
fn handle_in(value: &Value) -> Option<Rc<Handle>> {
    value.as_reference(Referent::Handle)?.attachment().cloned()
}

impl State {
    /// The handle that a reference or a short name stands for, if it exists already.
    #[inline(always)]
    pub(super) fn known_handle<'s>(&'s self, value: &'s Value) -> Option<&'s Rc<Handle>> {
        let reference = if value.is_reference() { value } else { self.named.find(ShortKey::new(value)?)? };
        reference.as_reference(Referent::Handle)?.attachment()
    }
}

fn undefined_handle() -> Error {
    Error::runtime("Can't use an undefined value as a symbol reference")
}

/// Whether a function that also takes the name of a file is to take the value for a handle.
pub fn is_handle(value: &Value) -> bool {
    // The glob of a `local` handle is that handle and a text.
    let value = value.as_dual().map_or(value, |(held, _)| held);
    value.referent() == Some(Referent::Handle) || value.bytes().starts_with(b"*main::")
}

/// Perl dies of the signal.
pub fn unless_reader_left(result: io::Result<()>) -> Result<io::Result<()>> {
    match result {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => {
            Err(Error::io("cannot write to a command", &cause).with_kind(ErrorKind::OutputClosed))
        }
        result => Ok(result),
    }
}

impl Io<'_, '_> {
    #[inline]
    pub(super) fn handle(&mut self, src: Reg) -> Result<Rc<Handle>> {
        let known = self.state.known_handle(&self.core.memory[src]).cloned();
        known.map_or_else(|| self.handle_of(&self.value(src)), Ok)
    }

    #[inline]
    pub(super) fn defined_handle(&mut self, src: Reg) -> Result<Rc<Handle>> {
        if self.core.memory[src].is_unset() { Err(undefined_handle()) } else { self.handle(src) }
    }

    /// undef is a handle that is not open.
    pub(super) fn handle_of(&mut self, value: &Value) -> Result<Rc<Handle>> {
        let found = self.state.named.get(&perl::key(value)).and_then(handle_in);
        match found {
            Some(handle) => Ok(handle),
            None if value.is_unset() => Ok(Rc::default()),
            None => handle_in(&self.reference_to_handle(value)?).ok_or_else(|| Error::runtime("Not a GLOB reference")),
        }
    }

    pub(super) fn named(&mut self, name: &str) -> Result<Rc<Handle>> {
        self.handle_of(&Value::string(name.as_bytes()))
    }

    pub(super) fn reference_to_handle(&mut self, value: &Value) -> Result<Value> {
        if value.is_reference() {
            return Ok(value.clone());
        } else if let Some((held, _)) = value.as_dual().filter(|_| is_handle(value)) {
            return Ok(held.clone());
        } else if value.is_unset() {
            return Err(undefined_handle());
        }
        let spelled = perl::string(value);
        let name = String::from_utf8_lossy(spelled.bytes());
        let name = name.trim_start_matches('*').trim_start_matches("main::");
        let standard = STANDARD_NAMES.into_iter().find(|standard| name == standard.to_lowercase());
        let (name, key) =
            standard.map_or((name, Key::from_bytes(name.as_bytes())), |it| (it, Key::from_bytes(it.as_bytes())));
        if let Some(reference) = self.state.named.get(&key) {
            return Ok(reference.clone());
        }
        self.core.reserve(self.state.named.len() * (2 * size_of::<Handle>() + name.len()))?;
        let open = RefCell::new(self.first_channel(name)?.map(|channel| Rc::new(RefCell::new(channel))));
        let reference =
            self.refer(Handle { name: name.to_owned(), reads_operands: name == "ARGV", open, ..Handle::default() });
        self.state.named.insert(&key, reference.clone());
        Ok(reference)
    }

    fn refer(&self, handle: Handle) -> Value {
        self.cells.with(Referent::Handle, Value::UNSET, 0, Some(Box::new(Rc::new(handle))))
    }

    pub(super) fn make_handle(&mut self, old: Value, name: Reg, is_strict: bool) -> Result<Value> {
        if old.is_unset() {
            let name = String::from_utf8_lossy(self.core.memory[name].bytes()).into_owned();
            return Ok(self.refer(Handle { name, is_lexical: true, ..Handle::default() }));
        } else if is_strict && !old.is_reference() && !is_handle(&old) {
            let text = String::from_utf8_lossy(perl::string(&old).bytes()).into_owned();
            return Err(Error::runtime(format!(
                r#"Can't use string ("{text}") as a symbol ref while "strict refs" in use"#
            )));
        }
        Ok(old)
    }

    /// What a handle of this name has open when the run starts.
    fn first_channel(&mut self, name: &str) -> Result<Option<Channel>> {
        let (writing, [input, output, errors]) =
            (Mode::new(Target::File, Direction::Write), &self.setup.standard_layers);
        let (medium, mode, layers) = match (name, &self.core.settings.data) {
            ("STDIN", _) if self.input.is_of_process() => match io::stdin().as_fd().try_clone_to_owned() {
                Ok(descriptor) => (Medium::file(descriptor), Mode::READ, &**input),
                Err(_) => return Ok(None),
            },
            ("STDIN", _) => {
                let queue = Rc::default();
                self.state.relay = Rc::downgrade(&queue);
                (Medium::Relay(queue), Mode::READ, &**input)
            }
            ("STDOUT", _) => (Medium::Output(StreamId::STDOUT), writing, &**output),
            ("STDERR", _) => (Medium::Output(StreamId::STDERR), writing, &**errors),
            ("DATA", Some(data)) => {
                let script = Value::string(&[&self.setup.before_data[..], data].concat());
                let text = Text::at(self.cells.reference(Referent::Scalar, script), self.setup.before_data.len());
                (Medium::Text(Rc::new(text)), Mode::READ, self.setup.data_layers)
            }
            _ => return Ok(None),
        };
        Ok(Some(Channel::new(medium, mode, Layers::default().with(layers.as_bytes())?)))
    }

    /// Gives the handle a channel that has just been opened.
    pub(super) fn attach(&mut self, handle: &Handle, mut channel: Channel) {
        let holds_text = channel.mode.writes() && matches!(channel.medium, Medium::File(_));
        let (is_unfinished, writing) = (holds_text || channel.command.is_some(), &mut self.state.writing);
        if is_unfinished && writing.len() == writing.capacity() {
            writing.retain(|(channel, _)| channel.strong_count() > 0);
        }
        if let Some(file) = channel.medium.as_file().filter(|_| holds_text) {
            channel.threshold = match file.metadata() {
                _ if handle.is_named("STDERR") => 0,
                Ok(metadata) if metadata.is_file() => {
                    (SHARED_BUFFER_BYTES / (4 * writing.len() + 1)).clamp(LEAST_BUFFER_BYTES, BUFFER_BYTES)
                }
                _ if file.is_terminal() => 0,
                _ => LEAST_BUFFER_BYTES,
            };
        }
        channel.losses = Some(self.state.losses.get_or_insert_default().clone());
        let channel = Rc::new(RefCell::new(channel));
        writing.extend(is_unfinished.then(|| (Rc::downgrade(&channel), handle.is_lexical)));
        handle.open.replace(Some(channel));
    }

    pub(super) fn selected(&mut self) -> Result<Rc<Handle>> {
        self.state.selected.as_ref().and_then(handle_in).map_or_else(|| self.named("STDOUT"), Ok)
    }

    pub(super) fn select(&mut self, new: Option<Reg>) -> Result<Value> {
        let old = match (self.selected()?, &self.state.selected) {
            (handle, Some(reference)) if handle.is_lexical => reference.clone(),
            (handle, _) => Value::string(format!("main::{}", handle.name).as_bytes()),
        };
        if let Some(new) = new {
            self.handle(new)?;
            self.state.selected = Some(self.reference_to_handle(&self.value(new))?);
        }
        Ok(old)
    }

    /// A `print` that was compiled to write straight to standard output would miss a change of it.
    pub(super) fn require_changeable(&self, handle: &Handle) -> Result<()> {
        if !self.setup.manages_output && handle.is_named("STDOUT") {
            return Err(Error::unsupported("changing `STDOUT` through a string that names it"));
        }
        Ok(())
    }

    pub(super) fn flush(&mut self, channel: &mut Channel) -> Result<io::Result<()>> {
        match channel.medium {
            Medium::Output(stream) => self.writers.streams.flush(stream).map(Ok),
            _ => unless_reader_left(channel.write_out()),
        }
    }

    pub(super) fn flush_handle(&mut self, handle: &Handle) -> Result<Value> {
        let flushed =
            handle.channel().map_or(Ok(Err(os_error(libc::EINVAL))), |it| self.flush(&mut it.borrow_mut()))?;
        Ok(self.noted(flushed).map_or(Value::UNSET, |()| Value::string(b"0 but true")))
    }

    /// Lets another process see all that has been written, and go on reading where this one is.
    pub(super) fn flush_all(&mut self) -> Result<()> {
        self.writers.streams.flush_all()?;
        for channel in self.state.writing.iter().filter_map(|(channel, _)| channel.upgrade()) {
            // A failure is kept for `close`.
            unless_reader_left(channel.borrow_mut().write_out())?.ok();
        }
        self.give_back_input();
        Ok(())
    }

    fn give_back_input(&mut self) {
        let stdin = self.state.named.get(&Key::from_bytes(b"STDIN")).and_then(handle_in);
        stdin.and_then(|stdin| stdin.channel()).inspect(|channel| channel.borrow_mut().give_back());
    }

    /// Also gives the status of its command.
    pub(super) fn detach(&mut self, handle: &Handle) -> Result<(io::Result<()>, Option<i32>)> {
        self.require_changeable(handle)?;
        let Some(shared) = handle.open.take() else { return Ok((Err(os_error(libc::EBADF)), None)) };
        let mut channel = shared.borrow_mut();
        let flushed = self.flush(&mut channel)?;
        Ok(if Rc::strong_count(&shared) == 1 { channel.close() } else { (flushed, None) })
    }

    pub(super) fn close(&mut self, handle: Option<Reg>) -> Result<Value> {
        let handle = if let Some(handle) = handle { self.handle(handle)? } else { self.selected()? };
        let (closed, status) = self.detach(&handle)?;
        handle.lines.set(0);
        if let Some(status) = status {
            (*self.status(), self.state.errno) = (status, 0);
        }
        Ok(perl::boolean(self.noted(closed).is_some() && status.unwrap_or(0) == 0))
    }

    /// Closes what is still open in Perl's order: lexical handles go with their scope, before anything else is flushed.
    pub fn close_all(&mut self) -> Result<()> {
        let writing = std::mem::take(&mut self.state.writing);
        let open =
            |is_lexical| writing.iter().filter(move |it| it.1 == is_lexical).filter_map(|it| Weak::upgrade(&it.0));
        let mut loss = self.state.losses.take().and_then(|loss| loss.get()).map(os_error);
        let mut note = |result: io::Result<()>| loss = loss.take().or(result.err());
        open(true).rev().for_each(|channel| note(channel.borrow_mut().close().0));
        let flushed = self.writers.streams.flush_all();
        open(false).for_each(|channel| note(channel.borrow_mut().write_out()));
        open(false).for_each(|channel| note(channel.borrow_mut().close().0));
        self.give_back_input();
        self.input.give_back();
        if let Some(cause) = loss {
            self.writers.warn(self.core, Error::io("warning: a handle that was left open has lost text", &cause))?;
        }
        flushed
    }

    pub(super) fn binmode(&mut self, handle: Reg, layers: Option<Reg>) -> Result<Value> {
        let handle = self.handle(handle)?;
        self.require_changeable(&handle)?;
        let Some(channel) = handle.channel() else { return Ok(self.not_open(Value::UNSET)) };
        let list = layers.map_or(Value::string(b":raw"), |layers| perl::string(&self.core.memory[layers]));
        let layers = channel.borrow().layers.with(list.bytes())?;
        channel.borrow_mut().set_layers(layers).map(|()| Value::count(1))
    }

    pub(super) fn fileno(&mut self, handle: Reg) -> Result<Value> {
        let handle = self.handle(handle)?;
        let Some(channel) = handle.channel() else { return Ok(self.not_open(Value::UNSET)) };
        let stdin = self.named("STDIN")?.channel().filter(|stdin| Rc::ptr_eq(stdin, &channel)).map(|_| 0);
        let standard = STANDARD_NAMES.iter().position(|name| handle.is_named(name)).or(stdin);
        let other = || Value::integer(channel.borrow().medium.as_file().map_or(-1, AsRawFd::as_raw_fd).into());
        Ok(standard.map_or_else(other, Value::count))
    }

    pub(super) fn flock(&mut self, handle: Reg, request: i64) -> Result<Value> {
        use FlockOperation::*;
        let Some(channel) = self.handle(handle)?.channel() else { return Ok(self.not_open(Value::count(0))) };
        self.flush(&mut channel.borrow_mut())?.ok();
        let operations = [
            (1, LockShared),
            (2, LockExclusive),
            (8, Unlock),
            (5, NonBlockingLockShared),
            (6, NonBlockingLockExclusive),
        ];
        let operation = operations.into_iter().find(|&(number, _)| number == request);
        let locked = match (self.file_of(&channel.borrow().medium), operation) {
            (Some(file), Some((_, operation))) => rustix::fs::flock(&*file, operation).map_err(io::Error::from),
            _ => Err(os_error(libc::EINVAL)),
        };
        Ok(Value::count(self.noted(locked).is_some().into()))
    }

    /// The file behind a medium, if it has one.
    pub(super) fn file_of(&self, medium: &Medium) -> Option<Rc<std::fs::File>> {
        let descriptor = match medium {
            Medium::File(file) => return Some(file.clone()),
            _ if !self.core.settings.is_process => return None,
            Medium::Output(StreamId::STDOUT) => io::stdout().as_fd().try_clone_to_owned(),
            Medium::Output(StreamId::STDERR) => io::stderr().as_fd().try_clone_to_owned(),
            Medium::Output(_) | Medium::Text(_) | Medium::Relay(_) => return None,
        };
        descriptor.ok().map(|descriptor| Rc::new(descriptor.into()))
    }
}
