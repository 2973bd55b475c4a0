//! Reading through a handle, and moving about in its file.

use crate::io::output::patiently;
use crate::io::reader::FIRST_BLOCK_BYTES;
use std::fs::File;
use std::io::{self, Read, SeekFrom};
use std::rc::{Rc, Weak};

use super::Io;
use super::handles::Handle;
use super::records::separator_of;
use crate::bytecode::Reg;
use crate::error::{Error, Result};
use crate::io::handle::layers::Coding;
use crate::io::handle::medium::{Medium, os_error};
use crate::io::handle::{Channel, Taken};
use crate::value::Value;
use crate::value::perl::{self, Joiner, chars};
use crate::vm::perl::lists::list;
use crate::vm::{Interrupt, VmResult};

/// What a system gives for one call.
const MOST_UNBUFFERED_BYTES: usize = 0x7FFF_F000;

impl Io<'_, '_> {
    /// Reads until `take` has enough. A failure is the end, with `$!` set.
    #[inline]
    pub(super) fn take(
        &mut self,
        channel: &mut Channel,
        mut take: impl FnMut(&mut Self, &mut Channel) -> Result<Taken>,
    ) -> VmResult<io::Result<Option<Value>>> {
        loop {
            match take(self, channel)? {
                Taken::Text(text) => return Ok(Ok(Some(text))),
                Taken::End => return Ok(Ok(None)),
                Taken::NeedInput => {}
            }
            if let Err(cause) = self.fill(channel)? {
                self.state.errno = cause.raw_os_error().unwrap_or(libc::EIO);
                return Ok(Err(cause));
            }
        }
    }

    #[inline(never)]
    fn fill(&mut self, channel: &mut Channel) -> VmResult<io::Result<()>> {
        // The meter does not see the buffers of handles.
        let channels = self.state.losses.as_ref().map_or(0, Rc::strong_count);
        self.core.reserve(channel.pending().len() + channels * FIRST_BLOCK_BYTES)?;
        match channel.fill() {
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock && matches!(channel.medium, Medium::Relay(_)) => {
                match (self.input.read_for_relay()?, self.state.relay.upgrade()) {
                    (bytes, Some(queue)) if !bytes.is_empty() => queue.borrow_mut().extend(bytes),
                    _ => self.state.relay = Weak::new(),
                }
                Ok(Ok(()))
            }
            Err(cause) if cause.kind() == io::ErrorKind::InvalidData => {
                Err(Error::unsupported(format_args!("reading {cause}")).into())
            }
            result => Ok(result),
        }
    }

    /// The next record of a channel, by the value of `$/` in `separator`.
    #[inline]
    pub(super) fn record(&mut self, channel: &mut Channel, separator: Reg, wants_one: bool) -> VmResult<Option<Value>> {
        let (value, is_utf8) = (&self.core.memory[separator], channel.layers.coding != Coding::Bytes);
        let is_known = |known: &(Value, bool, _)| known.0.is_identical(value) && known.1 == is_utf8;
        if !self.state.separator.as_ref().is_some_and(is_known) || value.is_reference() {
            self.state.separator = Some((value.clone(), is_utf8, separator_of(value, is_utf8)?));
        }
        let next = |io: &mut Self, channel: &mut Channel| {
            io.state.separator.as_ref().map_or(Ok(Taken::End), |(.., separator)| channel.record(separator, wants_one))
        };
        Ok(self.take(channel, next)?.unwrap_or_default())
    }

    /// The handle, which `$.` is of from now on.
    #[inline]
    fn handle_to_read(&mut self, src: Reg) -> Result<Rc<Handle>> {
        let handle = self.handle(src)?;
        if self.state.last_read.as_ptr() != Rc::as_ptr(&handle) {
            self.state.last_read = Rc::downgrade(&handle);
        }
        Ok(handle)
    }

    /// The next line, if the handle is the one that was read last, and has it in its buffer.
    #[inline(always)]
    pub(super) fn line_at_hand(&self, args: &[Reg]) -> Option<Value> {
        let handle = self.state.known_handle(&self.core.memory[args[0]])?;
        let (given, _, separator) = self.state.separator.as_ref()?;
        (self.state.last_read.as_ptr() == Rc::as_ptr(handle) && given.is_identical(&self.core.memory[args[1]]))
            .then_some(())?;
        let line = handle.open.borrow().as_ref()?.borrow_mut().known_line(separator)?;
        handle.lines.set(handle.lines.get().wrapping_add(1));
        Some(line)
    }

    #[inline(never)]
    pub(super) fn read_line(&mut self, args: &[Reg], wants_one: bool) -> VmResult<Option<Value>> {
        let handle = self.handle_to_read(args[0])?;
        loop {
            if let Some(channel) = &*handle.open.borrow() {
                if let Some(line) = self.record(&mut channel.borrow_mut(), args[1], wants_one)? {
                    handle.lines.set(handle.lines.get().wrapping_add(1));
                    return Ok(Some(line));
                }
            } else if !handle.reads_operands {
                return Ok(self.not_open(None));
            }
            if !handle.reads_operands || !self.advance_operands(&handle, self.is_true(args[2]))? {
                self.state.is_amid_operands &= !handle.reads_operands;
                return Ok(None);
            }
        }
    }

    pub(super) fn read_lines(&mut self, args: &[Reg]) -> VmResult<Value> {
        let (mut lines, mut bytes) = (Vec::new(), 0);
        loop {
            match self.read_line(args, false) {
                Ok(Some(line)) => {
                    bytes += line.bytes().len() + size_of::<Value>();
                    self.core.reserve(bytes)?;
                    lines.push(line);
                }
                Ok(None) => return Ok(list(lines)),
                Err(Interrupt::Starved) => {
                    return Err(Error::unsupported("reading all the lines of a feeder at once").into());
                }
                Err(interrupt) => return Err(interrupt),
            }
        }
    }

    /// `None` after a failure.
    pub(super) fn characters(&mut self, handle: &Handle, count: usize) -> VmResult<Option<Value>> {
        let Some(channel) = handle.channel() else { return Ok(self.not_open(None)) };
        if count == 0 {
            return Ok(Some(Value::EMPTY));
        }
        let text = self.take(&mut channel.borrow_mut(), |_, channel| channel.characters(count))?;
        Ok(text.ok().map(|text| text.unwrap_or(Value::EMPTY)))
    }

    pub(super) fn getc(&mut self, handle: Option<Reg>) -> VmResult<Value> {
        let handle = if let Some(handle) = handle { self.handle(handle)? } else { self.named("STDIN")? };
        Ok(self.characters(&handle, 1)?.filter(|text| !text.bytes().is_empty()).unwrap_or_default())
    }

    pub(super) fn unbuffered_bytes(&mut self, handle: &Handle, count: usize) -> VmResult<Option<Value>> {
        let Some(channel) = handle.channel() else { return Ok(self.not_open(None)) };
        let Some(file) = self.unbuffered_file(&channel.borrow(), "sysread")? else {
            return self.characters(handle, count);
        };
        let mut bytes = vec![0; count.min(MOST_UNBUFFERED_BYTES)];
        self.core.reserve(bytes.len())?;
        Ok(self.noted(patiently(|| (&*file).read(&mut bytes))).map(|count| Value::string(&bytes[..count])))
    }

    /// A host's stream has none, and is used through its buffer.
    pub(super) fn unbuffered_file(&self, channel: &Channel, function: &str) -> Result<Option<Rc<File>>> {
        if channel.layers.coding != Coding::Bytes {
            return Err(Error::runtime(format!("{function}() isn't allowed on :utf8 handles")));
        } else if matches!(channel.medium, Medium::Text(_)) {
            return Err(Error::unsupported(format_args!("`{function}` on a string")));
        }
        Ok(self.file_of(&channel.medium))
    }

    pub(super) fn read(
        &mut self,
        args: &[Reg],
        take: fn(&mut Self, &Handle, usize) -> VmResult<Option<Value>>,
    ) -> VmResult<Value> {
        let (handle, old) = (self.handle(args[0])?, perl::string(&self.core.memory[args[1]]));
        let count = usize::try_from(self.integer(args[2])).map_err(|_| Error::runtime("Negative length"))?;
        let (offset, len) = (args.get(3).map_or(0, |&offset| self.integer(offset)), chars::count(&old));
        let kept = usize::try_from(if offset < 0 { offset + len as i64 } else { offset });
        let kept = kept.map_err(|_| Error::runtime("Offset outside string"))?;
        self.core.reserve(kept)?;
        let Some(text) = take(self, &handle, count)? else {
            self.core.set(args[1], old);
            return Ok(Value::UNSET);
        };
        let count = Value::count(chars::count(&text));
        if kept == 0 {
            self.core.set(args[1], text);
            return Ok(count);
        }
        let mut joiner = Joiner::default();
        joiner.push(&chars::part(&old, 0..chars::offset(&old, kept)));
        joiner.push_bytes(&vec![0; kept.saturating_sub(len)]);
        joiner.push(&text);
        self.core.set(args[1], joiner.finish());
        Ok(count)
    }

    fn given_or_last_read(&mut self, handle: Option<Reg>) -> Result<Rc<Handle>> {
        let last = self.state.last_read.upgrade();
        handle.map_or_else(|| Ok(last.unwrap_or_default()), |handle| self.handle_to_read(handle))
    }

    fn is_at_end(&mut self, handle: &Handle) -> VmResult<bool> {
        let Some(channel) = handle.channel() else { return Ok(true) };
        Ok(!matches!(self.take(&mut channel.borrow_mut(), |_, channel| Ok(channel.peek()))?, Ok(Some(_))))
    }

    pub(super) fn eof(&mut self, handle: Option<Reg>) -> VmResult<bool> {
        let handle = self.given_or_last_read(handle)?;
        self.is_at_end(&handle)
    }

    pub(super) fn eof_of_all(&mut self) -> VmResult<bool> {
        let handle = self.named("ARGV")?;
        self.state.last_read = Rc::downgrade(&handle);
        while self.is_at_end(&handle)? {
            if !self.advance_operands(&handle, false)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn seek(&mut self, handle: Reg, offset: i64, whence: i64) -> Result<Value> {
        let Some(channel) = self.handle_to_read(handle)?.channel() else { return Ok(self.not_open(Value::FALSE)) };
        let mut channel = channel.borrow_mut();
        self.require_position(&channel)?;
        let moved = match whence {
            0 if offset >= 0 => channel.seek(SeekFrom::Start(offset as u64))?,
            1 => channel.seek(SeekFrom::Current(offset))?,
            2 => channel.seek(SeekFrom::End(offset))?,
            _ => Err(os_error(libc::EINVAL)),
        };
        Ok(perl::boolean(self.noted(moved).is_some()))
    }

    pub(super) fn tell(&mut self, handle: Option<Reg>) -> Result<Value> {
        let Some(channel) = self.given_or_last_read(handle)?.channel() else {
            return Ok(self.not_open(Value::integer(-1)));
        };
        self.require_position(&channel.borrow())?;
        channel.borrow_mut().position().map(Value::unsigned)
    }

    fn require_position(&self, channel: &Channel) -> Result<()> {
        if let Medium::Output(_) = channel.medium {
            Err(Error::unsupported("`seek` or `tell` on this output"))
        } else {
            Ok(())
        }
    }
}
