//! The formats whose records carry their own names. Each is one [`Syntax`]: a reader that checks a record and notes
//! where its members are, and a writer for a record that has been changed.

mod fastx;
pub mod json;
pub mod logfmt;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Range;

use super::scan::{Fault, Padded, Scanner, Span, Spans};
use super::sieve::{Ahead, Found, Nesting};
use crate::error::Result;
use crate::options::Format;
use crate::text::NumberFormat;
use crate::value::{HeapText, Origin, Value, short_slice};

/// The syntax of a format, unless it is a table.
pub fn syntax_of(format: Format) -> Option<&'static dyn Syntax> {
    match format {
        Format::JsonLines => Some(&json::Json { is_stream: false }),
        Format::Json => Some(&json::Json { is_stream: true }),
        Format::Logfmt => Some(&logfmt::Logfmt),
        Format::Fastx => Some(&fastx::Fastx),
        Format::Csv | Format::Tsv | Format::Table => None,
    }
}

pub trait Syntax: Sync {
    /// What messages call it.
    fn title(&self) -> &'static str;

    /// Checks the text of one record, and notes its members.
    fn scan(&self, scanner: Scanner, text: Padded, spans: &mut Spans) -> Result<(), Fault>;

    /// The value of a member that has been noted.
    fn value(&self, record: Parsed, index: usize) -> Result<Value>;

    /// Appends a record that has been changed, or that comes from another format.
    fn write(&self, draft: Draft, out: &mut Vec<u8>) -> Result<()>;

    fn name<'r>(&self, record: Parsed<'r>, index: usize) -> Cow<'r, [u8]> {
        record.spelled_name(index).into()
    }

    /// The last member of this name.
    fn position(&self, record: Parsed, name: &[u8]) -> Option<usize> {
        record.position_as_spelled(name)
    }

    /// The value of the last member of this name, if that takes little work. Otherwise it is [`Value::MISSING`].
    fn quick_value(&self, _: Parsed, _: &Value) -> Value {
        Value::MISSING
    }

    /// The same as [`Self::scan`] for the start of a longer text, if that saves looking for the end of the line. Gives
    /// the end of what it has taken.
    fn scan_ahead(&self, _: Scanner, _: &[u8], _: &mut Spans) -> Option<usize> {
        None
    }

    /// How to find the records, if they are not lines.
    fn framing(&self) -> Option<&dyn Framing> {
        None
    }

    /// Whether members may be arrays, into which a name with dots leads.
    fn nests(&self) -> bool {
        false
    }

    /// Whether a name that a record lacks is a mistake.
    fn has_fixed_names(&self) -> bool {
        false
    }

    /// What may help with a fault in the record that `text` starts with.
    fn advice(&self, _text: &[u8]) -> Option<&'static str> {
        None
    }
}

/// The way to find records that are not lines.
pub trait Framing {
    /// What comes next. A record is scanned too.
    fn find(&self, ahead: Ahead, nesting: &mut Nesting, spans: &mut Spans) -> Found;

    /// The last place before `limit` where a record seems to start, in a text that starts with one.
    fn guess_start(&self, text: &[u8], limit: usize) -> Option<usize>;

    /// Whether a record has a line end of its own.
    fn has_terminators(&self) -> bool;
}

/// A record that has been scanned.
#[derive(Clone, Copy)]
pub struct Parsed<'r> {
    pub source: &'r HeapText,
    /// The place of the record in `source`.
    pub start: usize,
    pub spans: &'r Spans,
}

impl<'r> Parsed<'r> {
    /// The record and all that follows it.
    #[inline(always)]
    pub fn text(self) -> &'r [u8] {
        &self.source.bytes()[self.start..]
    }

    #[inline(always)]
    pub fn slice(self, part: Range<usize>, origin: Origin) -> Value {
        self.source.slice(self.start + part.start..self.start + part.end, origin)
    }

    #[inline(always)]
    pub fn place(self, index: usize) -> Range<usize> {
        self.spans.members[index].value.clone()
    }

    #[inline(always)]
    pub fn spelled(self, index: usize) -> &'r [u8] {
        &self.text()[self.place(index)]
    }

    #[inline(always)]
    pub fn spelled_name(self, index: usize) -> &'r [u8] {
        &self.text()[self.spans.members[index].name.clone()]
    }

    pub fn position_as_spelled(self, name: &[u8]) -> Option<usize> {
        let text = self.text();
        self.spans.members.iter().rposition(|member| text[member.name.clone()] == *name)
    }

    /// The same for a name of a few bytes, which is compared in registers. `None` says nothing.
    #[inline(always)]
    pub fn find_short_name(self, name: &Value) -> Option<&'r Span> {
        let (text, wanted, mut members) = (self.text(), name.as_inline()?, &self.spans.members[..]);
        while let [earlier @ .., member] = members {
            if member.name.end - member.name.start == wanted.1
                && short_slice(text, member.name.clone(), Origin::Program)?.as_inline() == Some(wanted)
            {
                return Some(member);
            }
            members = earlier;
        }
        None
    }
}

/// Where the name of a changed record's member is.
#[derive(Clone)]
pub enum Label {
    /// In the record as it was read, at this index.
    Read(usize),
    New(Value),
}

/// A record to write.
#[derive(Clone, Copy)]
pub struct Draft<'r> {
    pub read: Parsed<'r>,
    pub labels: &'r [Label],
    /// [`Value::MISSING`] stands for a value that is as it was read.
    pub values: &'r [Value],
    /// `CONVFMT`
    pub format: &'r NumberFormat,
}

/// A value to write.
#[derive(Clone, Copy)]
pub enum Content<'r> {
    /// That of the member at this index, as it was read.
    Read(usize),
    New(&'r Value),
}

impl<'r> Draft<'r> {
    #[inline(always)]
    pub fn members(self) -> impl Iterator<Item = (&'r Label, Content<'r>)> {
        self.labels.iter().zip(self.values).map(|(label, value)| match *label {
            Label::Read(index) if value.is_identical(&Value::MISSING) => (label, Content::Read(index)),
            _ => (label, Content::New(value)),
        })
    }
}
