//! Keeps what a worker writes to files, for the main thread to write in its turn.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use super::{OpenMode, Outputs, StreamId};
use crate::error::Result;
use crate::io::output::Output;

/// Pieces of text for named files, in an order that is right for each file. An empty one says that a file was opened.
#[derive(Default)]
pub struct HeldText {
    /// The name and then the text of each piece.
    bytes: Vec<u8>,
    /// The mode, and where the name starts, the text starts and the text ends.
    pieces: Vec<(OpenMode, [usize; 3])>,
}

impl HeldText {
    pub fn piece_count(&self) -> usize {
        self.pieces.len()
    }

    pub fn byte_count(&self) -> usize {
        self.bytes.len()
    }

    /// The name, the mode and the text of each.
    pub fn pieces(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = (&[u8], OpenMode, &[u8])> {
        self.pieces[range]
            .iter()
            .map(|&(mode, [name, text, end])| (&self.bytes[name..text], mode, &self.bytes[text..end]))
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.pieces.clear();
    }

    fn add(&mut self, name: &[u8], mode: OpenMode, text: &[u8]) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(name);
        self.bytes.extend_from_slice(text);
        self.pieces.push((mode, [start, start + name.len(), self.bytes.len()]));
    }
}

#[derive(Clone)]
pub(super) struct Holder {
    text: Rc<RefCell<HeldText>>,
    /// A write fails once more than this is held.
    most_bytes: usize,
}

struct HeldFile {
    name: Box<[u8]>,
    mode: OpenMode,
    holder: Holder,
}

impl Write for HeldFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut text = self.holder.text.borrow_mut();
        if text.byte_count() > self.holder.most_bytes {
            return Err(io::ErrorKind::StorageFull.into());
        }
        text.add(&self.name, self.mode, bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Outputs<'_> {
    /// From now on no file is opened, and what is written to one goes to `text`.
    pub fn hold_files(&mut self, text: Rc<RefCell<HeldText>>, most_bytes: usize) {
        self.holder = Some(Holder { text, most_bytes });
    }

    pub(super) fn open_held(&mut self, holder: Holder, name: &[u8], mode: OpenMode) -> StreamId {
        holder.text.borrow_mut().add(name, mode, b"");
        StreamId::standard(name).unwrap_or_else(|| {
            let output = Output::new(Box::new(HeldFile { name: name.into(), mode, holder }), String::new());
            StreamId(self.redirected.add_special(output) as u32)
        })
    }

    pub fn flush_files(&mut self) -> Result<()> {
        self.redirected.flush_all()
    }

    /// Whether the stream ends up the same however its text is cut into writes, and whenever those are made.
    pub fn takes_held_text(&self, id: StreamId, name: &[u8]) -> bool {
        match id.slot() {
            Some(slot) => name == b"/dev/null" || self.redirected.is_regular_file(slot) && !self.redirected.has_aliases,
            None => id == StreamId::STDOUT && !self.is_editing(),
        }
    }
}
