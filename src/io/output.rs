//! One output stream: a buffer that the VM appends to directly, and the place where its bytes go.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::fd::AsFd;
use std::time::Duration;

use super::descriptor;
use super::table::Table;
use crate::error::{Error, ErrorKind, Result};
use crate::value::Value;

/// Bytes that are gathered before a write.
pub const BUFFER_BYTES: usize = 64 << 10;

/// With this much in the buffer, a provisional header stays as it is.
const MOST_HELD_BYTES: usize = 4 << 20;

/// Where bytes go. A file is told apart because closing it can fail.
pub enum Sink<'io> {
    File(File),
    Other(Box<dyn Write + 'io>),
}

/// A buffered stream. Dropping it writes nothing, since a failure could not be reported.
pub struct Output<'io> {
    buffer: Vec<u8>,
    /// The most that `buffer` holds after a commit.
    threshold: usize,
    /// `None` while a file has given up its descriptor. Its text then waits in the buffer.
    sink: Option<Sink<'io>>,
    name: String,
    is_standard_output: bool,
    /// The last line had no terminator, which sed adds if anything follows.
    pub missing_newline: bool,
    /// A failed write is no error, and is only noted in `forgiven`.
    pub is_forgiving: bool,
    pub forgiven: Option<io::Error>,
    /// Why closing a file failed, which means that some of its text may be lost.
    pub failed_close: Option<io::Error>,
    /// The names in the header that this stream has been given, as a list.
    pub columns: Value,
    /// The place in the buffer of a header that may yet be replaced. Until then nothing is written out.
    provisional: Option<Range<usize>>,
    /// It takes all the text, and writes it out at the end.
    table: Option<Table>,
}

impl<'io> Output<'io> {
    /// `name` follows "cannot write to" in errors.
    pub fn new(sink: Box<dyn Write + 'io>, name: String) -> Self {
        Self::to(Sink::Other(sink), name)
    }

    pub(super) fn to(sink: Sink<'io>, name: String) -> Self {
        Self {
            buffer: Vec::new(),
            threshold: BUFFER_BYTES,
            sink: Some(sink),
            name,
            is_standard_output: false,
            missing_newline: false,
            is_forgiving: false,
            forgiven: None,
            failed_close: None,
            columns: Value::UNSET,
            provisional: None,
            table: None,
        }
    }

    /// The one stream whose reader may leave without that being a failure.
    pub(super) fn standard(sink: Box<dyn Write + 'io>) -> Self {
        Self { is_standard_output: true, ..Self::new(sink, "standard output".to_owned()) }
    }

    /// Where text is appended. A commit follows each statement that does so.
    #[inline]
    pub fn buffer(&mut self) -> &mut Vec<u8> {
        &mut self.buffer
    }

    /// Writes the buffer out if it is full.
    #[inline]
    pub fn commit(&mut self) -> Result<()> {
        if self.is_full() { self.flush() } else { Ok(()) }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.buffer.len() > self.threshold
    }

    /// An interactive stream is written out at every commit.
    pub fn set_interactive(&mut self, interactive: bool) {
        self.threshold = if interactive { 0 } else { BUFFER_BYTES };
    }

    /// Lets the buffer grow to this size before a commit writes it.
    pub fn hold_up_to(&mut self, bytes: usize) {
        self.threshold = bytes;
    }

    /// Adds the terminator that the last line was written without, if any.
    #[inline(always)]
    pub fn end_line(&mut self, line_end: u8) {
        if self.missing_newline {
            self.missing_newline = false;
            self.buffer.push(line_end);
        }
    }

    /// Appends `bytes`, or writes them from where they are if they would fill the buffer anyway.
    #[inline]
    pub fn write_large(&mut self, bytes: &[u8]) -> Result<()> {
        if bytes.len() < self.threshold.max(BUFFER_BYTES) / 2 || !self.has_sink() {
            self.buffer.extend_from_slice(bytes);
            return Ok(());
        }
        self.write_out(bytes)
    }

    /// Writes the buffer out.
    pub fn flush(&mut self) -> Result<()> {
        if self.buffer.is_empty() { Ok(()) } else { self.write_out(&[]) }
    }

    /// Whether text waits here for something other than a full buffer, so that none may go around it to the sink.
    pub fn is_holding(&self) -> bool {
        self.provisional.is_some() || self.table.is_some()
    }

    /// Lets the end of the buffer, from `start` on, be replaced.
    pub fn make_provisional(&mut self, start: usize) {
        self.provisional = Some(start..self.buffer.len());
    }

    pub fn has_provisional(&self) -> bool {
        self.provisional.is_some() && self.buffer.len() < MOST_HELD_BYTES
    }

    /// Puts the final text, if there is another, in the place of the provisional one.
    pub fn settle(&mut self, text: Option<&[u8]>) {
        if let Some((place, text)) = self.provisional.take().zip(text) {
            self.buffer.splice(place, text.iter().copied());
        }
    }

    /// Makes a padded table of the tab-separated cells that come until [`Self::finish`].
    pub fn pad_columns(&mut self) {
        self.table.get_or_insert_default();
    }

    /// Writes out all that has been held back.
    pub fn finish(&mut self) -> Result<()> {
        self.settle(None);
        self.flush()?;
        self.table.take().map_or(Ok(()), |table| {
            let mut failure = None;
            let written = table.write_to(Through(self, &mut failure));
            written.map_err(|cause| failure.unwrap_or_else(|| self.failure(&cause)))
        })
    }

    /// Writes the buffer and then `more`. Text that fails is dropped, so that no part of it is written twice.
    #[inline(never)]
    fn write_out(&mut self, more: &[u8]) -> Result<()> {
        if self.has_provisional() {
            self.buffer.extend_from_slice(more);
            return Ok(());
        }
        self.settle(None);
        if let Some(table) = &mut self.table {
            let kept = table.add(&self.buffer).and_then(|()| table.add(more));
            self.buffer.clear();
            return kept.map_err(|cause| Error::io("cannot keep the table in a temporary file", &cause));
        }
        let sink: &mut dyn Write = match &mut self.sink {
            Some(Sink::File(file)) => file,
            Some(Sink::Other(writer)) => writer,
            None => return Ok(()),
        };
        let written = write_fully(sink, &self.buffer).and_then(|()| write_fully(sink, more));
        self.buffer.clear();
        match written.and_then(|()| patiently(|| sink.flush())) {
            Err(cause) if self.is_forgiving => self.forgiven = Some(cause),
            result => result.map_err(|cause| self.failure(&cause))?,
        }
        Ok(())
    }

    pub fn take_forgiven(&mut self) -> Option<io::Error> {
        self.forgiven.take().or(self.failed_close.take())
    }

    pub fn failure(&self, cause: &io::Error) -> Error {
        let error = Error::io(format_args!("cannot write to {}", self.name), cause);
        let reader_left = self.is_standard_output && cause.kind() == io::ErrorKind::BrokenPipe;
        if reader_left { error.with_kind(ErrorKind::OutputClosed) } else { error }
    }

    pub(super) fn has_sink(&self) -> bool {
        self.sink.is_some()
    }

    /// Closes the present sink. The buffer stays.
    pub(super) fn set_sink(&mut self, sink: Option<Sink<'io>>) {
        if let Some(Sink::File(file)) = std::mem::replace(&mut self.sink, sink)
            && let Err(cause) = descriptor::close(file)
        {
            self.failed_close = Some(cause);
        }
    }

    /// Finds out now whether closing the file would fail, by closing a copy of its descriptor.
    pub(super) fn try_close(&mut self) -> Result<()> {
        if let Some(Sink::File(file)) = &self.sink
            && let Ok(copy) = file.try_clone()
        {
            self.failed_close = descriptor::close(copy).err().or(self.failed_close.take());
        }
        self.check_close()
    }

    /// Fails if a close has failed and that is not forgiven.
    pub fn check_close(&self) -> Result<()> {
        self.failed_close.as_ref().filter(|_| !self.is_forgiving).map_or(Ok(()), |cause| Err(self.failure(cause)))
    }

    /// Lowers the threshold to `bytes`, and gives back memory beyond what growing to that takes.
    pub(super) fn limit_buffer(&mut self, bytes: usize) {
        self.threshold = self.threshold.min(bytes);
        self.buffer.shrink_to(2 * bytes);
    }
}

/// A stream as a plain writer, with a place for its own account of a failure.
struct Through<'o, 'io>(&'o mut Output<'io>, &'o mut Option<Error>);

impl Write for Through<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        *self.1 = self.1.take().or_else(|| self.0.write_out(bytes).err());
        if self.1.is_some() { Err(io::ErrorKind::Other.into()) } else { Ok(bytes.len()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// This process's standard output, without the standard library's buffering of lines.
pub fn standard_output() -> Box<dyn Write> {
    match io::stdout().as_fd().try_clone_to_owned() {
        Ok(descriptor) => Box::new(File::from(descriptor)),
        Err(_) => Box::new(io::stdout()),
    }
}

/// Closes a copy of this process's standard output, which is when a network file system reports a lost write.
pub fn check_standard_output() -> Result<()> {
    let closed = io::stdout().as_fd().try_clone_to_owned().map_or(Ok(()), descriptor::close);
    closed.map_err(|cause| Error::io("cannot write to standard output", &cause))
}

pub(super) fn write_fully(sink: &mut dyn Write, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match patiently(|| sink.write(bytes))? {
            0 => return Err(io::Error::new(io::ErrorKind::WriteZero, "it takes no more bytes")),
            written => bytes = &bytes[written..],
        }
    }
    Ok(())
}

/// Tries again after a signal, and waits for a descriptor that another process has made non-blocking.
pub fn patiently<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match operation() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => std::thread::sleep(Duration::from_millis(1)),
            result => return result,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Fails with each of `errors` in turn, and then takes one byte at a time.
    struct Reluctant<'a> {
        errors: Vec<io::ErrorKind>,
        taken: &'a mut Vec<u8>,
    }

    impl Write for Reluctant<'_> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.errors.pop().map_or_else(|| self.taken.write(&bytes[..1]), |kind| Err(kind.into()))
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    #[test]
    fn text_keeps_its_order_through_short_and_refused_writes() {
        let (mut taken, large) = (Vec::new(), vec![b'b'; BUFFER_BYTES]);
        let errors = vec![io::ErrorKind::Interrupted, io::ErrorKind::WouldBlock];
        let mut output = Output::standard(Box::new(Reluctant { errors, taken: &mut taken }));
        output.buffer().push(b'a');
        output.write_large(&large).unwrap();
        output.write_large(b"c").unwrap();
        output.commit().unwrap();
        assert_eq!(output.buffer(), b"c");
        output.set_interactive(true);
        output.commit().unwrap();
        drop(output);
        assert_eq!(taken, [b"a", &large[..], b"c"].concat());
    }

    #[test]
    fn only_standard_output_may_lose_its_reader() {
        for (is_standard_output, kind) in [(true, ErrorKind::OutputClosed), (false, ErrorKind::Io)] {
            let mut taken = Vec::new();
            let sink = Reluctant { errors: vec![io::ErrorKind::BrokenPipe], taken: &mut taken };
            let mut output = Output { is_standard_output, ..Output::new(Box::new(sink), "`log`".to_owned()) };
            output.buffer().push(b'a');
            let error = output.flush().unwrap_err();
            assert_eq!((error.kind(), error.message()), (kind, "cannot write to `log`: broken pipe"));
        }
    }
}
