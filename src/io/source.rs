//! Opens files and standard input for reading, and knows whether a read may have to wait.

use std::cell::RefCell;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::RangeInclusive;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use encoding_rs::Encoding;

use super::decode::{Decoded, SavedForm};
use super::descriptor::{self, Timeout};
use super::read_ahead::ReadAhead;

const BUSY_PIPE_BYTES: usize = 1 << 20;

pub fn path(name: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(name))
}

/// Standard input, which the main loop and `getline` may both open.
#[derive(Clone)]
pub enum Stdin<'io> {
    Process,
    Given(Rc<RefCell<dyn Read + 'io>>),
}

impl<'io> Stdin<'io> {
    pub fn given(reader: impl Read + 'io) -> Self {
        Self::Given(Rc::new(RefCell::new(reader)))
    }
}

struct SharedReader<'io>(Rc<RefCell<dyn Read + 'io>>);

impl Read for SharedReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.borrow_mut().read(buffer)
    }
}

/// A file, whose bytes are counted before any decoding.
struct Raw {
    file: Arc<File>,
    most_bytes: usize,
    /// Bytes to go until a pipe is widened. Few pipes carry so much, and a user's pipes share a budget.
    until_widening: Option<usize>,
    on_read: Option<OnRead>,
    timeout: Timeout,
}

impl Read for Raw {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(self.most_bytes);
        self.timeout.wait_for(&self.file)?;
        let count = self.file.read(&mut buffer[..len])?;
        if let Some(left) = self.until_widening {
            self.until_widening = left.checked_sub(count);
            if self.until_widening.is_none() {
                widen_pipe(&self.file);
            }
        }
        if let Some(on_read) = &self.on_read {
            on_read(count as u64);
        }
        Ok(count)
    }
}

pub type OnRead = Arc<dyn Fn(u64) + Send + Sync>;

/// The names besides `-` that stand for a descriptor as it is, where opening the path would start a file again.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum DescriptorNames {
    /// `/dev/stdin` and `/dev/fd/N`
    #[default]
    All,
    Stdin,
    None,
}

/// How to read a source.
#[derive(Clone, Default)]
pub struct Reading {
    /// Undo marks, UTF-16 and compression.
    pub decodes: bool,
    pub encoding: Option<&'static Encoding>,
    /// See [`Named::foreign_bytes`](super::encodings::Named::foreign_bytes).
    pub foreign_bytes: Option<RangeInclusive<u8>>,
    pub descriptor_names: DescriptorNames,
    /// The first value of [`Traits::timeout`].
    pub timeout: u64,
    /// Take nothing from a pipe beyond the line that is wanted, so that the next program gets the rest.
    pub spares_pipes: bool,
    /// The most to read at a time.
    pub most_bytes: Option<usize>,
    pub may_use_thread: bool,
    /// A host's limit, which bounds what a decompressor may ask for.
    pub most_memory: Option<usize>,
    pub on_read: Option<OnRead>,
}

/// What is known of a source besides its bytes.
#[derive(Clone, Default)]
pub struct Traits {
    file: Option<Arc<File>>,
    /// The text of a compressed file, if a thread may read it.
    ahead: Option<Rc<RefCell<ReadAhead>>>,
    /// The size of a regular file.
    pub size: Option<u64>,
    pub form: SavedForm,
    pub timeout: Timeout,
}

pub struct Source<'io> {
    pub bytes: Box<dyn Read + 'io>,
    pub traits: Traits,
}

impl<'io> Source<'io> {
    pub fn is_stdin(name: &[u8]) -> bool {
        matches!(name, b"-" | b"/dev/stdin")
    }

    pub fn open(name: &[u8], stdin: &Stdin<'io>, reading: &Reading) -> io::Result<Self> {
        let names = reading.descriptor_names;
        match stdin {
            Stdin::Process
                if let Some(number) = descriptor::number_in(name).filter(|_| names == DescriptorNames::All) =>
            {
                // gawk reports a descriptor that is not open as the path would.
                Self::from_file(descriptor::duplicate(number).or_else(|_| File::open(path(name)))?, reading)
            }
            Stdin::Process if name != b"-" && names == DescriptorNames::None => {
                Self::from_file(File::open(path(name))?, reading)
            }
            _ if !Self::is_stdin(name) => Self::from_file(File::open(path(name))?, reading),
            Stdin::Process => Self::from_file(io::stdin().as_fd().try_clone_to_owned()?.into(), reading),
            Stdin::Given(reader) => {
                let bytes = Box::new(SharedReader(reader.clone()));
                let (bytes, form) = if reading.decodes {
                    let (decoded, form) = Decoded::within(bytes, reading.encoding, reading.most_memory)?;
                    (Box::new(decoded) as Box<dyn Read>, form)
                } else {
                    (bytes as _, SavedForm::default())
                };
                Ok(Self { bytes, traits: Traits { form, ..Traits::default() } })
            }
        }
    }

    pub fn from_file(file: File, reading: &Reading) -> io::Result<Self> {
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(io::Error::from_raw_os_error(libc::EISDIR));
        }
        let file = Arc::new(file);
        let mut traits = Traits {
            file: Some(file.clone()),
            size: metadata.is_file().then_some(metadata.len()),
            ..Traits::default()
        };
        traits.timeout.set(reading.timeout);
        let most_bytes =
            if reading.spares_pipes && traits.size.is_none() { 1 } else { reading.most_bytes.unwrap_or(usize::MAX) };
        let raw = Raw {
            file,
            most_bytes,
            until_widening: metadata.file_type().is_fifo().then_some(BUSY_PIPE_BYTES),
            on_read: reading.on_read.clone(),
            timeout: traits.timeout.clone(),
        };
        let bytes: Box<dyn Read> = if reading.decodes {
            let decoded;
            (decoded, traits.form) = Decoded::within(raw, reading.encoding, reading.most_memory)?;
            if reading.may_use_thread && traits.form.is_compressed() {
                let ahead = traits.ahead.insert(Rc::new(RefCell::new(ReadAhead::new(decoded))));
                Box::new(SharedReader(ahead.clone()))
            } else {
                Box::new(decoded)
            }
        } else {
            Box::new(raw)
        };
        Ok(Self { bytes, traits })
    }
}

impl Traits {
    /// Whether the next read need not wait for a writer, once `patience` is over at the latest.
    pub fn is_ready_within(&self, patience: Duration) -> bool {
        match &self.ahead {
            _ if self.size.is_some() => true,
            Some(ahead) => ahead.borrow_mut().is_ready_within(patience),
            None => self.file.as_deref().is_some_and(|file| descriptor::has_input(file, patience).unwrap_or(false)),
        }
    }

    /// The file, if it is a regular one whose bytes are the text.
    pub fn plain_file(&self) -> Option<&Arc<File>> {
        self.file.as_ref().filter(|_| self.size.is_some() && self.form.is_plain())
    }

    pub fn is_file_descriptor(&self) -> bool {
        self.file.is_some()
    }

    /// Moves a regular file back over bytes that were read but not used, for the next program that shares it.
    pub fn put_back(&self, count: usize) {
        if let Some(mut file) = self.plain_file().map(Arc::as_ref) {
            // The script has done its work, so a file that cannot be moved is no reason to fail.
            file.seek_relative(-(count as i64)).ok();
        }
    }
}

/// Lets the writer run further ahead, so that the two processes take turns less often. A refusal changes nothing.
#[cfg(target_os = "linux")]
fn widen_pipe(pipe: &File) {
    // SAFETY: the descriptor is open, and this request takes one integer.
    unsafe { libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(pipe), libc::F_SETPIPE_SZ, 512 << 10) };
}

#[cfg(not(target_os = "linux"))]
fn widen_pipe(_: &File) {}
