//! The current record: `$0` and its fields, each worked out from the other only when it is read.

mod columns;
mod edits;
mod joiner;
mod members;

use std::ops::Range;

use self::columns::Columns;
pub use self::joiner::Joiner;
use self::members::Members;
use super::scan::{Offsets, Padded, Scanner};
use super::split::Splitter;
use crate::error::Result;
use crate::text::NumberFormat;
use crate::value::{HeapText, Origin, Value, short_slice};

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// No field has been assigned.
    Whole,
    /// A field has been assigned, and `joined` is out of date.
    Edited,
    /// `joined` is the text of the assigned fields.
    Joined,
}

pub struct Record {
    /// The text that the fields are cut from, within a block of input or an assigned string.
    source: HeapText,
    range: Range<usize>,
    origin: Origin,
    state: State,
    /// The ranges, within the record, of the fields found so far.
    bounds: Offsets,
    is_fully_split: bool,
    /// The assigned fields. While there are few, `patched` has the index of each, and the others stay in `source`.
    /// With `patched` empty these are all the fields.
    fields: Vec<Value>,
    patched: Vec<usize>,
    joined: Value,
    /// The last assigned source, kept so that the next can reuse its memory.
    spare: Option<HeapText>,
    /// How many fields to find at the first split, so that a record is seldom split twice.
    usual_need: usize,
    /// The fields are `bounds` of `source`, just as they stand there.
    are_plain_slices: bool,
    /// `members` is of this text.
    is_scanned: bool,
    members: Members,
    columns: Columns,
    /// What a field beyond the last is.
    missing_field: Value,
    splitter: Splitter,
    joiner: Joiner,
    /// What joins `$0` instead, where that must split again into the same cells.
    pub rejoiner: Option<Joiner>,
    /// `CONVFMT`
    format: NumberFormat,
    scanner: Scanner,
    buffer: Vec<u8>,
}

impl Record {
    pub fn new(usual_need: usize) -> Self {
        Self {
            source: HeapText::default(),
            range: 0..0,
            origin: Origin::Input,
            state: State::Whole,
            bounds: Offsets::default(),
            is_fully_split: false,
            fields: Vec::new(),
            patched: Vec::new(),
            joined: Value::EMPTY,
            spare: None,
            usual_need,
            are_plain_slices: false,
            is_scanned: false,
            members: Members::default(),
            columns: Columns::default(),
            missing_field: Value::EMPTY,
            splitter: Splitter::Blanks,
            joiner: Joiner::Text(Value::string(b" ")),
            rejoiner: None,
            format: NumberFormat::default(),
            scanner: Scanner::default(),
            buffer: Vec::new(),
        }
    }

    #[inline(always)]
    fn reset(&mut self, range: Range<usize>, origin: Origin) {
        (self.range, self.origin, self.state) = (range, origin, State::Whole);
        (self.is_fully_split, self.are_plain_slices, self.is_scanned) = (false, false, false);
        self.bounds.clear();
    }

    /// Becomes part of a block of input.
    #[inline(always)]
    pub fn set_input(&mut self, block: &HeapText, range: Range<usize>) {
        if !self.source.is_identical(block) {
            self.change_block(block);
        }
        self.reset(range, Origin::Input);
    }

    #[inline(never)]
    fn change_block(&mut self, block: &HeapText) {
        self.change_source(block.clone());
    }

    #[inline(always)]
    fn change_source(&mut self, source: HeapText) {
        let old = std::mem::replace(&mut self.source, source);
        if self.spare.is_none() && old.is_string() {
            self.spare = Some(old);
        }
    }

    /// `text` must be text, not a number.
    pub fn set_text(&mut self, text: Value) {
        let (len, origin) = (text.bytes().len(), text.origin());
        match HeapText::new(text) {
            Ok(long) => self.change_source(long),
            Err(short) => self.set_bytes(short.bytes()),
        }
        self.reset(0..len, origin);
    }

    pub fn set_bytes(&mut self, bytes: &[u8]) {
        if !self.source.is_string() {
            self.source = self.spare.take().unwrap_or_default();
        }
        self.source.set(bytes);
        self.reset(0..bytes.len(), Origin::Program);
    }

    pub fn set_origin(&mut self, origin: Origin) {
        self.origin = origin;
    }

    /// Lets go of the block that the record is in.
    pub fn release_text(&mut self) {
        self.set_text(Value::EMPTY);
        self.fields.clear();
        self.members.forget_values();
    }

    /// The text that the fields were cut from.
    pub fn source_bytes(&self) -> &[u8] {
        &self.source.bytes()[self.range.clone()]
    }

    pub fn assigned_fields(&self) -> &[Value] {
        &self.fields
    }

    /// Whether the record lies in `block`, and only a terminator of one byte is between it and `position`.
    #[inline]
    pub fn ends_before(&self, block: &HeapText, position: usize) -> bool {
        self.source.is_identical(block) && self.range.end + 1 == position
    }

    /// Takes in more of the block that the record lies in.
    #[inline]
    pub fn extend_to(&mut self, end: usize) {
        self.reset(self.range.start..end, self.origin);
    }

    pub fn drop_prefix(&mut self, len: usize) {
        self.reset(self.range.start + len..self.range.end, self.origin);
    }

    /// Deletes part of the text. At either end that copies nothing.
    #[inline]
    pub fn cut_out(&mut self, span: Range<usize>, scratch: &mut Vec<u8>) -> Result<()> {
        let Range { start, end } = self.range;
        if self.state == State::Whole && (span.start == 0 || start + span.end == end) {
            self.reset(
                if span.start == 0 { start + span.end..end } else { start..start + span.start },
                Origin::Program,
            );
        } else {
            let text = self.bytes()?;
            scratch.clear();
            scratch.extend_from_slice(&text[..span.start]);
            scratch.extend_from_slice(&text[span.end..]);
            self.set_bytes(scratch);
        }
        Ok(())
    }

    pub fn append(&mut self, suffix: &[u8]) -> Result<()> {
        let Range { start, end } = self.range;
        // A window that moves on is copied now and then, so that what it has left behind is freed.
        let is_mostly_kept = start <= (end - start).max(4096);
        if self.state == State::Whole
            && end == self.source.bytes().len()
            && is_mostly_kept
            && self.source.extend(suffix)
        {
            self.reset(start..end + suffix.len(), Origin::Program);
            return Ok(());
        }
        let text = self.text()?;
        self.set_text(text.appended(suffix));
        Ok(())
    }

    #[inline(always)]
    pub fn splitter(&self) -> &Splitter {
        &self.splitter
    }

    /// The fields of the current record stay as they are.
    pub fn set_splitter(&mut self, splitter: Splitter) -> Result<()> {
        if !self.is_listed() && !self.range.is_empty() {
            self.joined = self.text()?;
            self.list_fields()?;
            self.state = State::Joined;
        }
        self.field_count()?;
        self.splitter = splitter;
        Ok(())
    }

    #[inline(always)]
    pub fn joiner(&self) -> &Joiner {
        &self.joiner
    }

    /// Fields that were assigned earlier are joined in the old way.
    pub fn set_joiner(&mut self, joiner: Joiner) -> Result<()> {
        self.bytes()?;
        self.joiner = joiner;
        Ok(())
    }

    pub fn set_missing_field(&mut self, value: Value) {
        self.missing_field = value;
    }

    pub fn set_number_format(&mut self, format: NumberFormat) {
        self.format = format;
    }

    /// The text of `$0`.
    #[inline(always)]
    pub fn bytes(&mut self) -> Result<&[u8]> {
        if self.state == State::Whole { Ok(&self.source.bytes()[self.range.clone()]) } else { Ok(self.join()?.bytes()) }
    }

    /// `$0`
    #[inline(always)]
    pub fn text(&mut self) -> Result<Value> {
        if self.state == State::Whole {
            Ok(self.source.slice(self.range.clone(), self.origin))
        } else {
            self.join().cloned()
        }
    }

    /// Appends `$0`, without keeping a copy if it has to be joined.
    #[inline(always)]
    pub fn push_text(&mut self, out: &mut Vec<u8>) -> Result<()> {
        if self.state == State::Edited {
            return self.push_fields(out);
        }
        out.extend_from_slice(self.bytes()?);
        Ok(())
    }

    #[inline(always)]
    fn split(&mut self, wanted: usize) -> Result<()> {
        if let Splitter::Members(syntax) = self.splitter {
            return self.split_members(syntax);
        }
        let text = Padded { padded: &self.source.bytes()[self.range.start..], len: self.range.end - self.range.start };
        self.is_fully_split = self.splitter.split(self.scanner, text, wanted, &mut self.bounds)?;
        self.are_plain_slices = !self.splitter.has_escapes();
        Ok(())
    }

    /// The field at `index`, counted from 0, if it is short and has already been found.
    #[inline(always)]
    pub fn short_field(&self, index: usize) -> Option<Value> {
        let Range { start, end } = self.bounds.range(index).filter(|_| self.are_plain_slices)?;
        short_slice(self.source.bytes(), self.range.start + start..self.range.start + end, Origin::Input)
    }

    /// `NF`, if that needs no work.
    #[inline(always)]
    pub fn known_field_count(&self) -> Option<usize> {
        (self.is_fully_split && self.state == State::Whole).then(|| self.bounds.range_count())
    }

    /// `NF`
    #[inline(always)]
    pub fn field_count(&mut self) -> Result<usize> {
        if self.is_listed() {
            return Ok(self.fields.len());
        }
        if !self.is_fully_split {
            self.split(usize::MAX)?;
        }
        Ok(self.bounds.range_count())
    }

    /// The field at `index`, counted from 0.
    #[inline(always)]
    pub fn field(&mut self, index: usize) -> Result<Value> {
        if self.state != State::Whole
            && let Some(field) = self.assigned_field(index)
        {
            return Ok(field);
        }
        if index >= self.bounds.range_count() && !self.is_fully_split {
            self.split(if index < self.usual_need { self.usual_need } else { usize::MAX })?;
        }
        Ok(match self.bounds.range(index) {
            Some(bounds) => self.field_within(bounds),
            None => self.missing_field.clone(),
        })
    }

    #[inline(always)]
    fn field_within(&mut self, Range { start, end }: Range<usize>) -> Value {
        let field = self.source.slice(self.range.start + start..self.range.start + end, Origin::Input);
        match self.splitter {
            Splitter::Csv(_) if field.bytes().first() != Some(&b'"') => field,
            _ if self.splitter.has_escapes() => self.unescape(field),
            _ => field,
        }
    }

    #[inline(never)]
    fn unescape(&mut self, cell: Value) -> Value {
        self.splitter.unescape(cell.bytes(), &mut self.buffer).map(Value::input).unwrap_or(cell)
    }
}
