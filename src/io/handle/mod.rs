//! What a Perl handle has open: a medium with its layers and buffers, which is read, written and moved about in.

pub mod command;
pub mod folder;
pub mod layers;
pub mod medium;
pub mod mode;

use std::cell::Cell;
use std::io::{self, Read, SeekFrom};
use std::os::unix::process::ExitStatusExt;
use std::process::Child;
use std::rc::Rc;

use self::layers::{Coding, Decoder, Layers};
use self::medium::{Medium, os_error};
use self::mode::Mode;
use super::descriptor;
use super::reader::{Next, Reader};
use super::separator::Separator;
use crate::error::{Error, Result};
use crate::value::perl::chars;
use crate::value::{Origin, Value};

/// The result of a read that does not wait.
pub enum Taken {
    Text(Value),
    /// [`Channel::fill`] must be called.
    NeedInput,
    End,
}

/// Dropping it closes it, as the end of a handle's scope does.
pub struct Channel {
    pub medium: Medium,
    pub mode: Mode,
    pub layers: Layers,
    /// What has been read ahead.
    reader: Option<Reader<'static>>,
    has_given_record: bool,
    /// What waits to be written.
    pub buffer: Vec<u8>,
    /// The most that `buffer` holds after a print.
    pub threshold: usize,
    /// The bytes that have gone through a medium that has no position.
    passed: u64,
    /// Why some text was lost, which `close` reports.
    failure: Option<i32>,
    /// Where it reports that if it is dropped instead.
    pub losses: Option<Rc<Cell<Option<i32>>>>,
    pub command: Option<Child>,
}

impl Channel {
    pub fn new(medium: Medium, mode: Mode, layers: Layers) -> Self {
        let (reader, has_given_record, buffer, threshold, passed, failure, losses, command) = Default::default();
        Self { medium, mode, layers, reader, has_given_record, buffer, threshold, passed, failure, losses, command }
    }

    fn start_reading(&mut self, pending: Vec<u8>) -> &mut Reader<'static> {
        let source = io::Cursor::new(pending).chain(self.medium.clone());
        let decodes = self.layers.change_bytes();
        self.reader.insert(Reader::new(if decodes {
            Box::new(Decoder::new(source, self.layers))
        } else {
            Box::new(source)
        }))
    }

    pub fn pending(&self) -> &[u8] {
        self.reader.as_ref().map_or(&[], Reader::pending)
    }

    pub fn fill(&mut self) -> io::Result<()> {
        if !self.mode.reads() {
            return Err(os_error(libc::EBADF));
        }
        self.write_out()?;
        let count = match &mut self.reader {
            Some(reader) => reader.fill()?,
            None => self.start_reading(Vec::new()).fill()?,
        };
        self.passed += count as u64;
        Ok(())
    }

    /// The next record, with its terminator. When the whole is read as one, an empty file has one.
    #[inline]
    pub fn record(&mut self, separator: &Separator, wants_one: bool) -> Result<Taken> {
        let Some(reader) = &mut self.reader else { return Ok(Taken::NeedInput) };
        if let Separator::Size(count) = *separator {
            return self.characters(count);
        }
        let text = match reader.next(separator)? {
            Next::Record(extent) => reader.text().slice(extent.start..separator.kept_end(extent), Origin::Program),
            Next::NeedInput => return Ok(Taken::NeedInput),
            Next::End if wants_one && !self.has_given_record && matches!(separator, Separator::Nothing) => Value::EMPTY,
            Next::End => return Ok(self.end()),
        };
        self.has_given_record = true;
        self.layers.string(text).map(Taken::Text)
    }

    /// The same, if its end has been found already and it needs no decoding.
    #[inline(always)]
    pub fn known_line(&mut self, separator: &Separator) -> Option<Value> {
        let reader = self.reader.as_mut().filter(|_| self.layers.coding == Coding::Bytes)?;
        let extent = reader.next_known_line_by(separator)?;
        Some(reader.text().slice(extent.start..extent.next, Origin::Program))
    }

    /// Until a seek, a file stays at its end even if it grows. A terminal or a string is tried again.
    fn end(&mut self) -> Taken {
        self.reader.take_if(|_| self.medium.as_file().is_none_or(io::IsTerminal::is_terminal));
        Taken::End
    }

    /// So many characters, or all that are left.
    pub fn characters(&mut self, count: usize) -> Result<Taken> {
        let Some(reader) = &mut self.reader else { return Ok(Taken::NeedInput) };
        let (pending, is_bytes) = (reader.pending(), self.layers.coding == Coding::Bytes);
        let len = if is_bytes { count.min(pending.len()) } else { chars::offset_in_utf8(pending, count) };
        let is_whole =
            || len >= count && (is_bytes || str::from_utf8(pending).is_ok_and(|text| text.chars().count() == count));
        if len == pending.len() && !reader.has_ended() && !is_whole() {
            return Ok(Taken::NeedInput);
        }
        if len == 0 {
            return Ok(self.end());
        }
        let range = reader.advance(len);
        self.layers.string(reader.text().slice(range, Origin::Program)).map(Taken::Text)
    }

    /// Takes nothing, but tells the end from the empty text.
    pub fn peek(&self) -> Taken {
        match &self.reader {
            Some(reader) if !reader.pending().is_empty() => Taken::Text(Value::EMPTY),
            Some(reader) if reader.has_ended() => Taken::End,
            _ => Taken::NeedInput,
        }
    }

    /// Moves the medium back over what has been read ahead, if it can be moved.
    #[inline]
    pub fn give_back(&mut self) {
        if self.reader.is_some()
            && !self.layers.change_bytes()
            && self.medium.seek(SeekFrom::Current(-(self.pending().len() as i64))).is_ok()
        {
            self.reader = None;
        }
    }

    /// Whether a print need only add to the buffer. Only a file that is written has a threshold above 0.
    #[inline(always)]
    pub fn takes_plain_text(&self) -> bool {
        self.threshold > 0 && self.reader.is_none() && self.layers == Layers::default()
    }

    /// Text that fails is dropped, so that no part of it is written twice.
    pub fn write_out(&mut self) -> io::Result<()> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        let written = self.medium.write(&self.buffer);
        self.passed += self.buffer.len() as u64;
        self.buffer.clear();
        written.inspect_err(|cause| self.failure = cause.raw_os_error())
    }

    pub fn set_layers(&mut self, layers: Layers) -> Result<()> {
        let is_same = layers == self.layers || !layers.change_bytes() && !self.layers.change_bytes();
        if !is_same {
            self.require_plain_position()?;
        }
        self.layers = layers;
        if let Some(reader) = self.reader.take_if(|_| !is_same) {
            self.start_reading(reader.pending().to_vec());
        }
        Ok(())
    }

    fn require_plain_position(&self) -> Result<()> {
        if self.layers.change_bytes() && !self.pending().is_empty() {
            return Err(Error::unsupported("finding the place in a file that is read through `:crlf` or `:encoding`"));
        }
        Ok(())
    }

    pub fn position(&mut self) -> Result<u64> {
        self.require_plain_position()?;
        // A failure is kept for `close`.
        self.write_out().ok();
        let reached = self.medium.seek(SeekFrom::Current(0)).unwrap_or(self.passed);
        Ok(reached.saturating_sub(self.pending().len() as u64))
    }

    pub fn seek(&mut self, mut to: SeekFrom) -> Result<io::Result<()>> {
        if let SeekFrom::Current(offset) = &mut to {
            self.require_plain_position()?;
            *offset = offset.saturating_sub(self.pending().len() as i64);
        }
        Ok(self.write_out().and_then(|()| self.medium.seek(to)).map(|_| self.reader = None))
    }

    /// Also gives the status of its command, if it has one.
    pub fn close(&mut self) -> (io::Result<()>, Option<i32>) {
        let written = self.write_out().and(self.failure.take().map_or(Ok(()), |code| Err(os_error(code))));
        self.reader = None;
        let closed = match std::mem::replace(&mut self.medium, Medium::Relay(Rc::default())) {
            Medium::File(file) => Rc::into_inner(file).map_or(Ok(()), descriptor::close),
            _ => Ok(()),
        };
        (written.and(closed), self.command.take().map(|mut command| command.wait().map_or(-1, ExitStatusExt::into_raw)))
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        if let (Err(cause), _) = self.close()
            && let Some(losses) = &self.losses
        {
            losses.set(cause.raw_os_error());
        }
    }
}
