//! The fields of a record that carries its own names. Only those that are read are built, and a change is noted
//! beside the text, from which the rest is copied when the record is written.

use std::borrow::Cow;
use std::cell::OnceCell;

use super::{Record, State};
use crate::error::{Error, Result, quoted};
use crate::io::formats::json::{self, paths};
use crate::io::formats::{Draft, Label, Parsed, Syntax};
use crate::io::scan::{Marks, Padded, Spans};
use crate::io::split::Splitter;
use crate::limits::MAX_DATA_DEPTH;
use crate::value::{Array, HeapText, Key, Origin, Value};

/// A value that is spelled in more bytes is built only once, so that a loop may read it again and again.
const COSTLY_BYTES: usize = 256;
const MOST_KEPT: usize = 8;
/// A record with more members gets a table of them, so that visiting each by its name takes linear time.
const MANY_MEMBERS: usize = 1000;

#[derive(Default)]
pub struct Members {
    spans: Spans,
    /// Beside the fields of a record that has been changed.
    labels: Vec<Label>,
    /// Costly values by their paths.
    kept: Vec<(Value, Value)>,
    /// The list of names, once it has been made.
    names: Value,
    /// For many members: the index in the text of the last of each name.
    indexes: OnceCell<Array>,
    spare_spans: Vec<Spans>,
}

impl Members {
    #[inline(always)]
    fn forget_text(&mut self) {
        self.forget_values();
        if self.indexes.get().is_some() {
            self.indexes = OnceCell::new();
        }
    }

    #[inline(always)]
    pub(super) fn forget_values(&mut self) {
        if !self.kept.is_empty() || self.names.is_array() {
            (self.kept, self.names) = Default::default();
        }
    }
}

fn is_as_read(value: &Value) -> bool {
    value.is_identical(&Value::MISSING)
}

impl Record {
    #[inline(always)]
    pub fn syntax(&self) -> Option<&'static dyn Syntax> {
        if let Splitter::Members(syntax) = self.splitter { Some(syntax) } else { None }
    }

    /// Becomes part of a block of input that has been scanned. `spans` gets other buffers in exchange.
    #[inline(always)]
    pub fn set_scanned(&mut self, block: &HeapText, range: std::ops::Range<usize>, spans: &mut Spans) {
        self.set_input(block, range);
        std::mem::swap(&mut self.members.spans, spans);
        self.members.forget_text();
        self.is_scanned = true;
    }

    #[inline(always)]
    fn scan(&mut self, syntax: &dyn Syntax) -> Result<()> {
        if self.is_scanned { Ok(()) } else { self.scan_assigned_text(syntax) }
    }

    #[inline(never)]
    fn scan_assigned_text(&mut self, syntax: &dyn Syntax) -> Result<()> {
        let text = Padded { padded: &self.source.bytes()[self.range.start..], len: self.range.len() };
        self.members.forget_text();
        self.members.spans.clear();
        if !text.text().trim_ascii().is_empty() {
            syntax.scan(self.scanner, text, &mut self.members.spans).map_err(|fault| {
                Error::runtime(format!("`$0` is not {}: {}, at byte {}", syntax.title(), fault.cause, fault.at + 1))
            })?;
        }
        self.is_scanned = true;
        Ok(())
    }

    /// Gives the members bounds as other fields have, by which they are counted.
    #[inline(never)]
    pub(super) fn split_members(&mut self, syntax: &dyn Syntax) -> Result<()> {
        self.scan(syntax)?;
        self.bounds.clear();
        self.members.spans.members.iter().for_each(|member| self.bounds.push_range(member.value.clone()));
        self.is_fully_split = true;
        Ok(())
    }

    #[inline(always)]
    fn parsed(&self) -> Parsed<'_> {
        Parsed { source: &self.source, start: self.range.start, spans: &self.members.spans }
    }

    fn is_nameless(&self) -> bool {
        self.members.spans.marks.contains(Marks::NAMELESS)
    }

    fn member_count(&self) -> usize {
        if self.state == State::Whole { self.members.spans.members.len() } else { self.fields.len() }
    }

    /// The index in the text of the field at `index`, unless it has been assigned.
    #[inline(always)]
    fn index_as_read(&self, index: usize) -> Option<usize> {
        match self.state {
            State::Whole => Some(index),
            _ if let Label::Read(read) = self.members.labels[index] => is_as_read(&self.fields[index]).then_some(read),
            _ => None,
        }
    }

    fn name_at(&self, syntax: &dyn Syntax, index: usize) -> Cow<'_, [u8]> {
        match self.members.labels.get(index).filter(|_| self.state != State::Whole) {
            None => syntax.name(self.parsed(), index),
            Some(Label::Read(read)) => syntax.name(self.parsed(), *read),
            Some(Label::New(name)) => name.bytes().into(),
        }
    }

    #[inline(always)]
    fn value_at(&self, syntax: &dyn Syntax, index: usize) -> Result<Value> {
        match self.index_as_read(index) {
            Some(read) => syntax.value(self.parsed(), read),
            None => Ok(self.fields[index].clone()),
        }
    }

    #[inline(always)]
    fn indexes(&self, syntax: &dyn Syntax) -> Option<&Array> {
        let count = self.members.spans.members.len();
        (count > MANY_MEMBERS).then(|| {
            self.members.indexes.get_or_init(|| {
                let mut indexes = Array::with_room_for(count);
                (0..count).for_each(|index| {
                    indexes.insert(&Key::from_bytes(&syntax.name(self.parsed(), index)), Value::count(index))
                });
                indexes
            })
        })
    }

    #[inline(always)]
    fn position(&self, syntax: &dyn Syntax, name: &[u8]) -> Option<usize> {
        let read = match self.indexes(syntax) {
            None => syntax.position(self.parsed(), name),
            Some(indexes) => indexes.get(&Key::from_bytes(name)).and_then(Value::as_number).map(|index| index as usize),
        };
        let is_in_place =
            |index: usize| matches!(self.members.labels.get(index), Some(Label::Read(it)) if *it == index);
        if self.state == State::Whole || read.is_some_and(is_in_place) {
            return read;
        }
        self.members.labels.iter().rposition(|label| match label {
            Label::Read(index) => Some(*index) == read,
            Label::New(new) => new.bytes() == name,
        })
    }

    /// The field at `index`, counted from 0.
    pub fn member_at(&mut self, syntax: &dyn Syntax, index: usize) -> Result<Option<Value>> {
        self.scan(syntax)?;
        let key = Value::count(index);
        (index < self.member_count()).then(|| self.build_once(syntax, index, &key)).transpose()
    }

    #[inline(always)]
    fn kept(&self, key: &Value) -> Option<Value> {
        self.members.kept.iter().find(|(known, _)| known.is_identical(key)).map(|(_, value)| value.clone())
    }

    fn keep(&mut self, key: &Value, value: &Value) {
        self.members.kept.truncate(MOST_KEPT - 1);
        self.members.kept.push((key.clone(), value.clone()));
    }

    #[inline(always)]
    fn build_once(&mut self, syntax: &dyn Syntax, index: usize, key: &Value) -> Result<Value> {
        if self.index_as_read(index).is_none_or(|read| self.parsed().place(read).len() < COSTLY_BYTES) {
            return self.value_at(syntax, index);
        }
        self.kept(key).map_or_else(|| self.value_at(syntax, index).inspect(|value| self.keep(key, value)), Ok)
    }

    /// The member of this name, if that takes little work.
    #[inline(always)]
    pub fn quick_member(&self, syntax: &dyn Syntax, name: &Value) -> Option<Value> {
        let is_usual =
            self.is_scanned && self.state == State::Whole && self.members.spans.members.len() <= MANY_MEMBERS;
        let value = is_usual.then(|| syntax.quick_value(self.parsed(), name))?;
        (!is_as_read(&value)).then_some(value)
    }

    /// The member of this name, or else what the name leads to as a path.
    #[inline(always)]
    pub fn member(&mut self, syntax: &dyn Syntax, name: &Value) -> Result<Option<Value>> {
        self.scan(syntax)?;
        match self.position(syntax, name.bytes()) {
            Some(index) => self.build_once(syntax, index, name).map(Some),
            None if syntax.nests() => self.nested(syntax, name),
            None => Ok(None),
        }
    }

    #[inline(never)]
    fn nested(&mut self, syntax: &dyn Syntax, path: &Value) -> Result<Option<Value>> {
        if let Some(kept) = self.kept(path) {
            return Ok(Some(kept));
        } else if self.is_nameless() && self.member_count() > 0 {
            return self.within(0, path.bytes(), path);
        }
        for (head, rest) in paths::cuts(path.bytes()) {
            if let Some(index) = self.position(syntax, head)
                && let Some(found) = self.within(index, rest, path)?
            {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// What `rest` of the `path` leads to from the field at `index`.
    fn within(&mut self, index: usize, rest: &[u8], path: &Value) -> Result<Option<Value>> {
        let Some(read) = self.index_as_read(index) else { return Ok(paths::find(&self.fields[index], rest).cloned()) };
        let (text, within) = (&self.source.bytes()[self.range.start..], self.parsed().place(read));
        let found = paths::find_spelled(self.scanner, text, within.clone(), rest, &mut self.members.spare_spans);
        let value = found.map(|place| json::value_at(self.parsed(), place)).transpose()?;
        value.iter().filter(|_| within.len() >= COSTLY_BYTES).for_each(|value| self.keep(path, value));
        Ok(value)
    }

    /// `HEADER`
    pub fn member_names(&mut self, syntax: &dyn Syntax) -> Result<Value> {
        self.scan(syntax)?;
        if !self.members.names.is_array() {
            let named = 0..if self.is_nameless() { 0 } else { self.member_count() };
            self.members.names =
                Value::array(Array::list(named.map(|index| Value::string(&self.name_at(syntax, index)))));
        }
        Ok(self.members.names.clone())
    }

    /// Lists the members, for a change to them.
    fn begin_change(&mut self) {
        if self.state == State::Whole {
            let count = self.member_count();
            self.patched.clear();
            self.fields.clear();
            self.fields.resize(count, Value::MISSING);
            self.members.labels.clear();
            self.members.labels.extend((0..count).map(Label::Read));
        }
        self.members.forget_values();
        self.state = State::Edited;
    }

    pub fn set_member_at(&mut self, syntax: &dyn Syntax, index: usize, value: Value) -> Result<()> {
        self.scan(syntax)?;
        if index >= self.member_count() {
            return Err(needs_name(index + 1));
        }
        self.begin_change();
        self.fields[index].set(value);
        Ok(())
    }

    pub(super) fn keep_members(&mut self, syntax: &dyn Syntax, count: usize) -> Result<()> {
        self.scan(syntax)?;
        if count > self.member_count() {
            return Err(needs_name(count));
        }
        self.begin_change();
        self.fields.truncate(count);
        self.members.labels.truncate(count);
        self.members.spans.marks.set(Marks::NAMELESS, count > 0 && self.is_nameless());
        Ok(())
    }

    pub fn delete_member_at(&mut self, syntax: &dyn Syntax, index: usize) -> Result<()> {
        self.scan(syntax)?;
        if index < self.member_count() {
            self.begin_change();
            self.members.spans.marks -= Marks::NAMELESS;
            self.members.labels.remove(index);
            self.fields.remove(index);
        }
        Ok(())
    }

    /// Removes the members of this name before `end`.
    fn drop_namesakes(&mut self, syntax: &dyn Syntax, name: &[u8], end: usize) -> Result<()> {
        let are_distinct = self.indexes(syntax).is_some_and(|names| names.len() == self.members.spans.members.len());
        let end = if are_distinct || syntax.has_fixed_names() { 0 } else { end };
        for index in (0..end).rev() {
            if *self.name_at(syntax, index) == *name {
                self.delete_member_at(syntax, index)?;
            }
        }
        Ok(())
    }

    /// The field that a path leads into, if there is one, with the cut of the path.
    fn route<'p>(&self, syntax: &dyn Syntax, path: &'p [u8]) -> Option<(Option<usize>, &'p [u8], &'p [u8])> {
        if self.is_nameless() {
            return Some((Some(0), b"", path));
        }
        let member = |head: &[u8]| self.value_at(syntax, self.position(syntax, head)?).ok();
        let (head, rest) = syntax.nests().then(|| paths::route(path, member))??;
        Some((self.position(syntax, head), head, rest))
    }

    pub fn set_member(&mut self, syntax: &dyn Syntax, name: &Value, mut value: Value) -> Result<()> {
        self.scan(syntax)?;
        let (mut index, mut name) = (self.position(syntax, name.bytes()), name.clone());
        if index.is_none()
            && let Some((outer, head, rest)) = self.route(syntax, name.bytes())
        {
            let mut whole = outer.map(|outer| self.value_at(syntax, outer)).transpose()?.unwrap_or_default();
            paths::assign(&mut whole, rest, value)?;
            (index, name, value) = (outer, Value::string(head), whole);
        }
        self.begin_change();
        match index {
            Some(index) => {
                self.fields[index].set(value);
                self.drop_namesakes(syntax, name.bytes(), index)?;
            }
            None => {
                self.members.labels.push(Label::New(name));
                self.fields.push(value);
            }
        }
        Ok(())
    }

    /// A record that lacks the name stays as it is.
    pub fn delete_member(&mut self, syntax: &dyn Syntax, name: &[u8]) -> Result<()> {
        self.scan(syntax)?;
        if let Some(index) = self.position(syntax, name) {
            self.delete_member_at(syntax, index)?;
            self.drop_namesakes(syntax, name, index)?;
        } else if let Some((Some(index), _, rest)) = self.route(syntax, name) {
            let mut whole = self.value_at(syntax, index)?;
            if paths::remove(&mut whole, rest) {
                self.set_member_at(syntax, index, whole)?;
            }
        }
        Ok(())
    }

    /// Appends the record as its format writes one that has been changed.
    #[inline(never)]
    pub fn push_members(&mut self, syntax: &dyn Syntax, out: &mut Vec<u8>) -> Result<()> {
        self.scan(syntax)?;
        let (state, start) = (self.state, out.len());
        if state == State::Whole {
            self.begin_change();
            self.state = state;
        }
        let draft =
            Draft { read: self.parsed(), labels: &self.members.labels, values: &self.fields, format: &self.format };
        syntax.write(draft, out).inspect_err(|_| out.truncate(start))
    }

    /// Gives each name with its value, and of equal names the last. If it `flattens`, nested values come by their paths.
    pub fn list_members(&mut self, syntax: &dyn Syntax, flattens: bool, out: &mut Vec<(Value, Value)>) -> Result<()> {
        self.scan(syntax)?;
        let count = self.member_count();
        let mut members = Array::with_room_for(count);
        for index in 0..count {
            members.insert(&Key::from_bytes(&self.name_at(syntax, index)), self.value_at(syntax, index)?);
        }
        for (name, value) in members.iter() {
            let name = (!self.is_nameless()).then(|| name.to_text(Origin::Program));
            match name {
                Some(name) if !flattens => out.push((name, value.clone())),
                name => paths::flatten(name, value.clone(), MAX_DATA_DEPTH, out)?,
            }
        }
        Ok(())
    }

    /// Appends these names and values as a record of another format.
    pub fn push_as(&self, syntax: &dyn Syntax, members: &mut Vec<(Value, Value)>, out: &mut Vec<u8>) -> Result<()> {
        let (labels, values): (Vec<_>, Vec<_>) =
            members.drain(..).map(|(name, value)| (Label::New(name), value)).unzip();
        let read = Parsed { spans: &Spans::default(), ..self.parsed() };
        syntax.write(Draft { read, labels: &labels, values: &values, format: &self.format }, out)
    }

    /// The error for a name that a format with fixed names lacks.
    #[cold]
    pub fn unknown_member(&self, syntax: &dyn Syntax, name: &[u8]) -> Option<Error> {
        let count = self.members.spans.members.len();
        let names: Vec<_> = (0..count).map(|index| quoted(&syntax.name(self.parsed(), index))).collect();
        (syntax.has_fixed_names() && count > 0 && syntax.position(self.parsed(), name).is_none())
            .then(|| Error::runtime(format!("there is no field {}; the fields are {}", quoted(name), names.join(", "))))
    }
}

#[cold]
fn needs_name(number: usize) -> Error {
    Error::runtime(format!("cannot make field {number}, since it would have no name"))
        .with_help(r#"`$"name" = x` appends a field"#)
}
