//! `print` and `say`, straight to the main output or through a handle.

use super::Io;
use super::handles::{Handle, unless_reader_left};
use crate::bytecode::Reg;
use crate::error::{Error, Result};
use crate::io::handle::layers::{Coding, Layers};
use crate::io::handle::medium::Medium;
use crate::io::outputs::StreamId;
use crate::io::record::Record;
use crate::value::Value;
use crate::value::perl::{self, Joiner, chars};
use crate::vm::perl::lists::items;
use crate::vm::{Memory, Writers};

/// Appends a scalar, unless it is a list or may hold characters. Says whether it did.
#[inline(always)]
fn push_plain(value: &Value, out: &mut Vec<u8>) -> bool {
    if value.push_inline(out) {
    } else if value.is_text() {
        out.extend_from_slice(value.bytes());
    } else if let Some(number) = value.as_number() {
        perl::push_float(number, out);
    } else {
        return value.is_unset();
    }
    true
}

/// What one `print` writes.
#[derive(Clone, Copy)]
pub struct Printed<'p> {
    pub parts: &'p [Reg],
    pub between: Reg,
    pub end: Reg,
    /// The parts are those of one string.
    pub is_joined: bool,
}

impl Printed<'_> {
    /// Says whether every part was plain. If not, some may have been appended.
    #[inline(always)]
    fn push_all_plain(self, memory: &Memory, out: &mut Vec<u8>) -> bool {
        let mut is_done = memory[self.between].is_unset();
        for &part in self.parts {
            is_done = is_done && push_plain(&memory[part], out);
        }
        is_done && push_plain(&memory[self.end], out)
    }

    #[inline(always)]
    fn push_without_layers(self, memory: &Memory, out: &mut Vec<u8>) {
        let start = out.len();
        if !self.push_all_plain(memory, out) {
            out.truncate(start);
            self.push(memory, &mut Layers::default(), out);
        }
    }

    #[inline(never)]
    fn push(self, memory: &Memory, layers: &mut Layers, out: &mut Vec<u8>) {
        let is_plain = *layers == Layers::default();
        if !is_plain && !layers.crlf && matches!(layers.coding, Coding::LaxUtf8 | Coding::Utf8) {
            // ASCII is its own UTF-8.
            let start = out.len();
            if self.push_all_plain(memory, out) && out[start..].is_ascii() {
                return;
            }
            out.truncate(start);
        }
        let mut push = |value: &Value| {
            if !(is_plain && push_plain(value, out)) {
                layers.encode(&perl::string(value), out);
            }
        };
        if self.is_joined {
            let mut joiner = Joiner::default();
            self.parts.iter().for_each(|&part| joiner.push(&memory[part]));
            push(&joiner.finish());
        } else {
            for (index, item) in items(memory, self.parts).enumerate() {
                if index > 0 {
                    push(&memory[self.between]);
                }
                push(item);
            }
        }
        push(&memory[self.end]);
    }
}

#[inline(never)]
pub fn put(memory: &Memory, writers: &mut Writers, printed: Printed) -> Result<()> {
    let output = writers.streams.get(StreamId::MAIN);
    printed.push_without_layers(memory, output.buffer());
    output.commit()
}

#[inline(never)]
pub fn put_record(memory: &Memory, record: &mut Record, writers: &mut Writers, end: Reg) -> Result<()> {
    let output = writers.streams.get(StreamId::MAIN);
    output.write_large(record.bytes()?)?;
    if !push_plain(&memory[end], output.buffer()) {
        Layers::default().encode(&perl::string(&memory[end]), output.buffer());
    }
    output.commit()
}

impl Io<'_, '_> {
    #[inline(always)]
    pub(super) fn print(&mut self, handle: Option<Reg>, args: &[Reg], is_joined: bool) -> Result<Value> {
        let printed = Printed { parts: &args[3..], between: args[1], end: args[2], is_joined };
        match self.print_to_buffer(handle, printed) {
            Some(false) => Ok(Value::count(1)),
            Some(true) => self.print_any(handle, None),
            None => self.print_any(handle, Some(printed)),
        }
    }

    /// Prints to a file or an output without layers, and says whether its buffer is due to be written. `None` for other
    /// handles.
    #[inline(always)]
    fn print_to_buffer(&mut self, handle: Option<Reg>, printed: Printed) -> Option<bool> {
        let given = handle.map(|handle| &self.core.memory[handle]).or(self.state.selected.as_ref());
        let standard = Value::string(b"STDOUT");
        let handle = self.state.known_handle(given.unwrap_or(&standard))?;
        let open = handle.open.borrow();
        let mut channel = open.as_ref()?.borrow_mut();
        let channel = &mut *channel;
        match channel.medium {
            Medium::Output(stream) if channel.layers == Layers::default() => {
                let output = self.writers.streams.get(stream);
                printed.push_without_layers(&self.core.memory, output.buffer());
                Some(output.is_full())
            }
            _ if channel.takes_plain_text() && !handle.flushes.get() => {
                printed.push_without_layers(&self.core.memory, &mut channel.buffer);
                Some(channel.buffer.len() > channel.threshold)
            }
            _ => None,
        }
    }

    #[inline(never)]
    fn print_any(&mut self, handle: Option<Reg>, printed: Option<Printed>) -> Result<Value> {
        let handle = if let Some(handle) = handle { self.defined_handle(handle)? } else { self.selected()? };
        self.write_with(&handle, |memory, layers, out| match printed {
            Some(printed) if *layers == Layers::default() => printed.push_without_layers(memory, out),
            Some(printed) => printed.push(memory, layers, out),
            None => {}
        })
    }

    #[inline]
    fn write_with(&mut self, handle: &Handle, push: impl FnOnce(&Memory, &mut Layers, &mut Vec<u8>)) -> Result<Value> {
        let open = handle.open.borrow();
        let Some(mut channel) = open.as_ref().map(|channel| channel.borrow_mut()).filter(|it| it.mode.writes()) else {
            return Ok(self.not_open(Value::UNSET));
        };
        let channel = &mut *channel;
        if let Medium::Output(stream) = channel.medium {
            push(&self.core.memory, &mut channel.layers, self.writers.streams.get(stream).buffer());
            self.writers.streams.commit(stream)?;
        } else {
            channel.give_back();
            push(&self.core.memory, &mut channel.layers, &mut channel.buffer);
            if channel.buffer.len() > channel.threshold || handle.flushes.get() {
                if let Medium::Text(text) = &channel.medium {
                    self.core.reserve(text.position() + channel.buffer.len())?;
                }
                return Ok(self.one_or_undefined(unless_reader_left(channel.write_out())?));
            }
        }
        Ok(Value::count(1))
    }

    pub(super) fn syswrite(&mut self, args: &[Reg]) -> Result<Value> {
        let (handle, text) = (self.handle(args[0])?, chars::narrow(&perl::string(&self.value(args[1]))));
        let Some(channel) = handle.channel() else { return Ok(self.not_open(Value::UNSET)) };
        let file = self.unbuffered_file(&channel.borrow(), "syswrite")?;
        let text = text.ok_or_else(|| Error::runtime("Wide character in syswrite"))?;
        let count = args.get(2).map_or(Ok(usize::MAX), |&count| usize::try_from(self.integer(count)));
        let count = count.map_err(|_| Error::runtime("Negative length"))?;
        let offset = args.get(3).map_or(0, |&offset| self.integer(offset));
        let start = usize::try_from(if offset < 0 { offset + text.bytes().len() as i64 } else { offset }).ok();
        let rest =
            start.and_then(|start| text.bytes().get(start..)).ok_or_else(|| Error::runtime("Offset outside string"))?;
        let bytes = &rest[..count.min(rest.len())];
        let has_succeeded = match file {
            Some(file) => self.noted(unless_reader_left(Medium::File(file).write(bytes))?).is_some(),
            None => !self.write_with(&handle, |_, _, out| out.extend_from_slice(bytes))?.is_unset(),
        };
        Ok(if has_succeeded { Value::count(bytes.len()) } else { Value::UNSET })
    }

    pub(super) fn warn(&mut self, text: &Value) -> Result<()> {
        let (handle, errno) = (self.named("STDERR")?, self.state.errno);
        self.write_with(&handle, |_, layers, out| layers.encode(text, out))?;
        self.state.errno = errno;
        Ok(())
    }
}
