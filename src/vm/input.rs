//! The main input: the next record, and whether there is one after it.

use std::cell::OnceCell;
use std::collections::{HashSet, VecDeque};

use super::files::Opened;
use super::{Flow, Interrupt, Part, Vm, cannot_read};
use crate::bytecode::Special;
use crate::error::{Error, Result};
use crate::io::in_place::LineEnd;
use crate::io::outputs::StreamId;
use crate::io::reader::{Next, Reader};
use crate::io::separator::{Extent, Separator};
use crate::io::source::{Stdin, Traits};
use crate::value::{HeapText, Origin, Value};

/// Records that the host hands over one at a time.
#[derive(Default)]
pub struct Fed {
    pub records: VecDeque<Value>,
    pub has_ended: bool,
}

pub struct MainInput<'a> {
    /// Empty while no file is open.
    pub reader: Reader<'a>,
    pub separator: Separator,
    /// The variable that decides how records are split.
    pub fields_by: Special,
    pub traits: Traits,
    /// The name of the open file.
    pub name: Option<Vec<u8>>,
    pub stdin: Stdin<'a>,
    pub fed: Option<Fed>,
    /// The index in `ARGV` of the next operand.
    pub next_operand: usize,
    /// The operands that the host gave, which may be read without leave to open files.
    pub given_operands: OnceCell<HashSet<Vec<u8>>>,
    pub has_named_a_file: bool,
    /// The next file, which sed has opened to see whether this one has the last line.
    pub upcoming: Option<Opened<'a>>,
    /// `BEGINFILE` has said `nextfile`.
    pub is_skipped: bool,
    pub awaits_first_record: bool,
    /// The number of each column, by its name in the header.
    pub columns: Value,
    /// The reader holds a chunk, which never has the last record.
    pub is_partial: bool,
    /// Pause between two records, before a read, once so many bytes of the file have been read.
    pub pause_after: Option<u64>,
    /// The latest read has waited too long, which `getline` can carry on from.
    pub has_timed_out: bool,
}

impl<'a> MainInput<'a> {
    pub fn new(stdin: Option<Stdin<'a>>) -> Self {
        Self {
            reader: Reader::empty(),
            separator: Separator::Nothing,
            fields_by: Special::Fs,
            traits: Traits::default(),
            name: None,
            fed: stdin.is_none().then(Fed::default),
            stdin: stdin.unwrap_or_else(|| Stdin::given(std::io::empty())),
            next_operand: 1,
            given_operands: OnceCell::new(),
            has_named_a_file: false,
            upcoming: None,
            is_skipped: false,
            awaits_first_record: false,
            columns: Value::UNSET,
            is_partial: false,
            pause_after: None,
            has_timed_out: false,
        }
    }

    pub fn is_open(&self) -> bool {
        self.name.is_some()
    }

    /// Whether enough has been read to pause, which happens only once.
    fn take_due_pause(&mut self) -> bool {
        self.pause_after.take_if(|bytes| self.reader.bytes_read() >= *bytes).is_some()
    }

    pub fn shown_name(&self) -> String {
        match self.name.as_deref() {
            None | Some(b"-") => "standard input".to_owned(),
            Some(name) => String::from_utf8_lossy(name).into_owned(),
        }
    }
}

/// A record and its terminator.
pub struct Line {
    pub text: Value,
    pub terminator: Value,
}

impl Line {
    pub fn cut(block: &HeapText, extent: Extent, separator: &Separator) -> Self {
        let mut text = block.slice(extent.start..extent.end, Origin::Input);
        if matches!(separator, Separator::Paragraph { strips_cr: true }) && text.bytes().contains(&b'\r') {
            let lines = text.bytes().split(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\r").unwrap_or(line));
            text = Value::input(&lines.collect::<Vec<_>>().join(&b'\n'));
        }
        Self { text, terminator: block.slice(extent.end..extent.next, Origin::Program) }
    }
}

impl Vm<'_> {
    /// Makes the next record of the current file `$0`, if there is one.
    #[inline(always)]
    pub(super) fn next_record(&mut self) -> Flow<bool> {
        let Some(extent) = self.input.reader.next_known_line() else { return self.next_record_slowly() };
        self.accept(extent);
        Ok(true)
    }

    #[inline(always)]
    fn accept(&mut self, extent: Extent) {
        self.record.set_input(self.input.reader.text(), extent.start..extent.end);
        self.note_record(extent);
    }

    #[inline(always)]
    fn note_record(&mut self, extent: Extent) {
        if self.program.needs_terminator {
            self.memory[Special::Rt.reg()]
                .set(self.input.reader.text().slice(extent.end..extent.next, Origin::Program));
        }
        self.count_records(1);
    }

    #[inline(always)]
    pub(super) fn count_records(&mut self, count: usize) {
        for counter in [Special::Nr.reg(), Special::Fnr.reg()] {
            self.memory[counter].add_to_number(count as i64 as f64);
        }
    }

    #[inline(never)]
    fn next_record_slowly(&mut self) -> Flow<bool> {
        let is_plain = !self.input.awaits_first_record && self.input.fed.is_none();
        if is_plain && !matches!(self.input.separator, Separator::Paragraph { strips_cr: true }) {
            let Some(extent) = self.read_extent(true)? else { return Ok(false) };
            self.accept(extent);
        } else {
            let Some(line) = self.read_line(true)? else { return Ok(false) };
            self.record.set_text(line);
        }
        Ok(true)
    }

    fn read_extent(&mut self, may_pause: bool) -> Flow<Option<Extent>> {
        loop {
            match self.input.reader.next(&self.input.separator).map_err(|error| self.in_next_record(error))? {
                Next::Record(extent) => return Ok(Some(extent)),
                Next::End => return Ok(None),
                Next::NeedInput if may_pause && self.input.take_due_pause() => return Err(Interrupt::Starved),
                Next::NeedInput => self.fill()?,
            }
        }
    }

    fn in_next_record(&self, error: Error) -> Error {
        error.in_input(self.input.shown_name(), self.special(Special::Fnr).numeric().unwrap_or(0.0) as u64 + 1)
    }

    pub(super) fn read_raw_line(&mut self, may_pause: bool) -> Flow<Option<Line>> {
        let terminator = Value::string(&[self.line_end()]);
        match &mut self.input.fed {
            Some(fed) if fed.records.is_empty() && !fed.has_ended => Err(Interrupt::Starved),
            Some(fed) => Ok(fed.records.pop_front().map(|text| Line { text, terminator })),
            None => {
                let extent = self.read_extent(may_pause)?;
                Ok(extent.map(|extent| Line::cut(self.input.reader.text(), extent, &self.input.separator)))
            }
        }
    }

    /// The next record of the current file, which is counted but does not become `$0`.
    pub(super) fn read_line(&mut self, may_pause: bool) -> Flow<Option<Value>> {
        loop {
            let Some(line) = self.read_raw_line(may_pause && !self.input.awaits_first_record)? else { return Ok(None) };
            if self.input.awaits_first_record {
                if self.input.separator.strips_cr() {
                    let is_crlf = line.terminator.bytes().starts_with(b"\r\n");
                    self.outputs.restore_line_ends(if is_crlf { LineEnd::Crlf } else { LineEnd::Lf });
                }
                if self.options.header {
                    self.input.awaits_first_record = !self.take_header(line)?;
                    continue;
                }
                self.input.awaits_first_record = false;
            }
            self.set_special(Special::Rt, line.terminator);
            self.count_records(1);
            return Ok(Some(line.text));
        }
    }

    /// The same, going on to the next file if need be.
    pub(super) fn read_line_of_any_file(&mut self) -> Flow<Option<Value>> {
        if let Some(extent) = self.input.reader.next_known_line() {
            self.note_record(extent);
            return Ok(Some(self.input.reader.text().slice(extent.start..extent.end, Origin::Input)));
        }
        while self.ensure_open_file()? {
            if let Some(line) = self.read_line(false)? {
                return Ok(Some(line));
            }
            self.close_file()?;
        }
        Ok(None)
    }

    /// Reads more of the current file. What has been printed so far is not held back while that waits.
    fn fill(&mut self) -> Result<()> {
        if self.input.traits.size.is_none() {
            self.flush_before_waiting(self.input.reader.is_trickling())?;
            self.input.traits.timeout.set(self.read_timeout(self.input.name.as_deref().unwrap_or_default())?);
        }
        if let Err(cause) = self.input.reader.fill() {
            self.input.has_timed_out = cause.raw_os_error() == Some(libc::ETIMEDOUT);
            self.spoil_edit(cannot_read(self.input.shown_name().as_bytes(), &cause))?;
            self.input.reader = Reader::empty();
        }
        self.reserve(self.input.reader.pending().len())
    }

    /// Flushing every stream before each read of a fast pipe would be slow, so files wait until it is `likely`.
    pub(super) fn flush_before_waiting(&mut self, likely: bool) -> Result<()> {
        if likely { self.outputs.flush_all() } else { self.outputs.flush(StreamId::STDOUT) }
    }

    /// Whether the current file has no more records.
    pub(super) fn is_at_end_of_file(&mut self) -> Flow<bool> {
        match &self.input.fed {
            Some(fed) if fed.records.is_empty() && !fed.has_ended && self.part != Part::End => {
                return Err(Interrupt::Starved);
            }
            Some(fed) => return Ok(fed.records.is_empty()),
            None if self.input.is_partial => return Ok(false),
            None => {}
        }
        while self.input.reader.pending().is_empty() && !self.input.reader.has_ended() {
            self.fill()?;
        }
        Ok(self.input.reader.pending().is_empty())
    }

    /// sed's `$`
    #[inline(always)]
    pub(super) fn is_last_line(&mut self) -> Flow<bool> {
        if self.input.reader.pending().is_empty() { self.is_last_line_slowly() } else { Ok(false) }
    }

    #[inline(never)]
    fn is_last_line_slowly(&mut self) -> Flow<bool> {
        Ok(self.is_at_end_of_file()? && (self.settings.separates_files || !self.has_upcoming_line()?))
    }
}
