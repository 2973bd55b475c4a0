//! Where the bytes of a handle are.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::rc::Rc;

use crate::io::output::write_fully;
use crate::io::outputs::StreamId;
use crate::value::Value;
use crate::value::perl::{self, chars, text};

/// Clones share their position.
#[derive(Clone)]
pub enum Medium {
    File(Rc<File>),
    Text(Rc<Text>),
    /// One of the run's own outputs, which only their table can write to.
    Output(StreamId),
    /// A host's standard input, which the VM puts here as it is needed.
    Relay(Rc<RefCell<VecDeque<u8>>>),
}

/// A scalar that stands for a file.
pub struct Text {
    reference: Value,
    position: Cell<usize>,
    appends: bool,
}

pub fn os_error(code: i32) -> io::Error {
    io::Error::from_raw_os_error(code)
}

impl Text {
    pub fn new(reference: Value, appends: bool) -> io::Result<Self> {
        let text = Self { reference, position: Cell::new(0), appends };
        let len = text.contents()?.bytes().len();
        text.position.set(if appends { len } else { 0 });
        Ok(text)
    }

    pub fn at(reference: Value, position: usize) -> Self {
        Self { reference, position: Cell::new(position), appends: false }
    }

    pub fn position(&self) -> usize {
        self.position.get()
    }

    fn contents(&self) -> io::Result<Value> {
        let value = self.reference.as_cell().map(|cell| cell.get()).unwrap_or_default();
        chars::narrow(&perl::string(&value)).ok_or_else(|| os_error(libc::EINVAL))
    }

    fn write(&self, bytes: &[u8]) -> io::Result<()> {
        let (mut contents, Some(cell)) = (self.contents()?, self.reference.as_cell()) else { return Ok(()) };
        cell.set(Value::UNSET);
        let len = contents.bytes().len();
        let start = if self.appends { len } else { self.position.get() };
        if start >= len {
            text::append(&mut contents, &Value::string(&[&vec![0; start - len], bytes].concat()));
        } else {
            contents.replace_range(start..len.min(start + bytes.len()), bytes);
        }
        cell.set(contents);
        self.position.set(start + bytes.len());
        Ok(())
    }
}

impl Medium {
    pub fn file(file: impl Into<std::os::fd::OwnedFd>) -> Self {
        Self::File(Rc::new(file.into().into()))
    }

    pub fn as_file(&self) -> Option<&File> {
        if let Self::File(file) = self { Some(file) } else { None }
    }

    pub fn write(&self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::File(file) => write_fully(&mut &**file as &mut dyn Write, bytes),
            Self::Text(text) => text.write(bytes),
            Self::Output(_) | Self::Relay(_) => Err(os_error(libc::EBADF)),
        }
    }

    pub fn seek(&self, to: SeekFrom) -> io::Result<u64> {
        let text = match self {
            Self::File(file) => return (&**file).seek(to),
            Self::Text(text) => text,
            Self::Output(_) | Self::Relay(_) => return Err(os_error(libc::ESPIPE)),
        };
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => (text.position.get() as u64).checked_add_signed(offset),
            SeekFrom::End(offset) => (text.contents()?.bytes().len() as u64).checked_add_signed(offset),
        };
        let position =
            position.filter(|&position| position <= u32::MAX.into()).ok_or_else(|| os_error(libc::EINVAL))?;
        text.position.set(position as usize);
        Ok(position)
    }
}

impl Read for Medium {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => (&**file).read(buffer),
            Self::Text(text) => {
                let count = text.contents()?.bytes().get(text.position.get()..).unwrap_or_default().read(buffer)?;
                text.position.set(text.position.get() + count);
                Ok(count)
            }
            Self::Relay(queue) => match queue.borrow_mut() {
                // Until the VM lets go of its end, there may be more.
                bytes if bytes.is_empty() && Rc::weak_count(queue) > 0 => Err(io::ErrorKind::WouldBlock.into()),
                mut bytes => bytes.read(buffer),
            },
            Self::Output(_) => Err(os_error(libc::EBADF)),
        }
    }
}
