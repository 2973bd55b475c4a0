//! Assigning fields, and joining them into a record again.

use super::{Joiner, Record, State};
use crate::error::{Error, Result};
use crate::io::split::Splitter;
use crate::limits::MAX_FIELDS;
use crate::text::push_piece;
use crate::value::{Origin, Value};

/// With more assigned fields than this, all the fields are listed.
const MAX_PATCHES: usize = 4;

impl Record {
    /// Whether `fields` holds every field.
    #[inline(always)]
    pub(super) fn is_listed(&self) -> bool {
        self.state != State::Whole && self.patched.is_empty()
    }

    /// The field at `index`, unless it is still to be found in the source.
    pub(super) fn assigned_field(&self, index: usize) -> Option<Value> {
        if self.is_listed() {
            return Some(self.fields.get(index).cloned().unwrap_or(Value::EMPTY));
        }
        self.patched.iter().position(|&patched| patched == index).map(|place| self.fields[place].clone())
    }

    fn forget_earlier_edits(&mut self) {
        if self.state == State::Whole {
            self.fields.clear();
            self.patched.clear();
        }
    }

    /// Makes `fields` hold every field.
    pub(super) fn list_fields(&mut self) -> Result<()> {
        if self.is_listed() {
            return Ok(());
        }
        self.forget_earlier_edits();
        self.field_count()?;
        let (source, base) = (&self.source, self.range.start);
        self.fields.extend(
            self.bounds.ranges().map(|field| source.slice(base + field.start..base + field.end, Origin::Input)),
        );
        let patches = self.patched.len();
        if self.splitter.has_escapes() {
            for index in patches..self.fields.len() {
                let cell = self.fields[index].take();
                self.fields[index] = self.unescape(cell);
            }
        }
        // The patches stand before the fields of the source: each is swapped into its place, and the rest dropped.
        for (place, index) in self.patched.drain(..).enumerate() {
            self.fields.swap(place, patches + index);
        }
        self.fields.drain(..patches);
        self.are_plain_slices = false;
        Ok(())
    }

    /// Assigns the field at `index`, counted from 0.
    pub fn set_field(&mut self, index: usize, value: Value) -> Result<()> {
        let count = self.field_count()?;
        self.forget_earlier_edits();
        if index >= count || self.is_listed() || self.patched.len() == MAX_PATCHES {
            self.set_field_count(count.max(index.saturating_add(1)))?;
            self.fields[index].set(value);
            return Ok(());
        }
        let place = self.patched.iter().take_while(|&&patched| patched < index).count();
        if self.patched.get(place) == Some(&index) {
            self.fields[place].set(value);
        } else {
            self.patched.insert(place, index);
            self.fields.insert(place, value);
        }
        (self.state, self.are_plain_slices) = (State::Edited, false);
        Ok(())
    }

    /// Adds empty fields up to `count`. They show in `$0` only if it is to be rebuilt anyway.
    pub fn reach_field(&mut self, count: usize) -> Result<()> {
        if count > 0 && self.field(count - 1)?.bytes().is_empty() && count > self.field_count()? {
            if self.state == State::Edited {
                return self.set_field_count(count);
            }
            let text = self.text()?;
            self.set_field_count(count)?;
            (self.joined, self.state) = (text, State::Joined);
        }
        Ok(())
    }

    pub fn set_field_count(&mut self, count: usize) -> Result<()> {
        if let Some(syntax) = self.syntax() {
            return self.keep_members(syntax, count);
        }
        if count > MAX_FIELDS && count > self.field_count()? {
            return Err(Error::limit(format!("cannot make {count} fields: the limit is {MAX_FIELDS}")));
        }
        self.list_fields()?;
        if count != self.fields.len() {
            self.fields.resize(count, Value::EMPTY);
        }
        self.state = State::Edited;
        Ok(())
    }

    /// Appends the fields, joined.
    pub fn push_fields(&mut self, out: &mut Vec<u8>) -> Result<()> {
        if let Joiner::Text(separator) = &self.joiner
            && self.state != State::Whole
            && !self.is_listed()
            && !self.splitter.has_escapes()
        {
            return self.push_patched(separator, out);
        }
        if let Some(syntax) = self.syntax() {
            return self.push_members(syntax, out);
        }
        self.list_fields()?;
        self.joiner.push_row(&self.fields, &self.format, out)
    }

    /// Copies the other fields from the source: in whole runs, if it already has the right separator between them.
    #[inline(always)]
    fn push_patched(&self, separator: &Value, out: &mut Vec<u8>) -> Result<()> {
        let text = &self.source.bytes()[self.range.start..];
        let mut patches = self.patched.iter().zip(&self.fields).peekable();
        if matches!(self.splitter, Splitter::Bytes([byte, other]) if byte == other && separator.bytes() == [byte]) {
            let mut copied = 0;
            for (field, value) in patches.filter_map(|(&index, value)| Some((self.bounds.range(index)?, value))) {
                push_piece(text, copied..field.start, out);
                value.push_text(&self.format, out)?;
                copied = field.end;
            }
            push_piece(text, copied..self.range.len(), out);
            return Ok(());
        }
        for (index, field) in self.bounds.ranges().enumerate() {
            if index > 0 {
                separator.push_text(&self.format, out)?;
            }
            match patches.next_if(|(patched, _)| **patched == index) {
                Some((_, value)) => value.push_text(&self.format, out)?,
                None => push_piece(text, field, out),
            }
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn join(&mut self) -> Result<&Value> {
        if self.state == State::Edited {
            let mut buffer = std::mem::take(&mut self.buffer);
            buffer.clear();
            match self.rejoiner.clone() {
                Some(joiner) => {
                    self.list_fields().and_then(|()| joiner.push_row(&self.fields, &self.format, &mut buffer))?
                }
                None => self.push_fields(&mut buffer)?,
            }
            self.joined.set_string(&buffer);
            (self.buffer, self.state) = (buffer, State::Joined);
        }
        Ok(&self.joined)
    }
}
