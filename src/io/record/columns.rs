//! A table's row: taking it with its cells in one pass, and giving it other columns than the header has.

use super::{Record, State};
use crate::error::Result;
use crate::io::scan::{Padded, RowStyle};
use crate::io::separator::Extent;
use crate::io::split::Splitter;
use crate::value::{HeapText, Origin, Value};

#[derive(Default)]
pub struct Columns {
    /// The row has gained or lost a column, and `names` are its own.
    are_own: bool,
    names: Vec<Value>,
    /// `NF` after that change. A `$0` that is assigned later keeps the names if it has as many fields.
    field_count: usize,
}

impl Record {
    /// Becomes the row at `start`, unless that is not all there or is spelled oddly. It must not be empty.
    #[inline(always)]
    pub fn take_row(&mut self, block: &HeapText, start: usize, style: RowStyle) -> Result<Option<Extent>> {
        let (padded, had_bounds) = (&block.bytes()[start..], self.bounds.range_count() > 0);
        let Some((end, next)) = self.scanner.split_row(Padded { padded, len: padded.len() }, style, &mut self.bounds)
        else {
            return self.restore_bounds(had_bounds).map(|()| None);
        };
        if !self.source.is_identical(block) {
            self.change_block(block);
        }
        (self.range, self.origin, self.state) = (start..start + end, Origin::Input, State::Whole);
        (self.is_fully_split, self.are_plain_slices) = (true, !self.splitter.has_escapes());
        self.columns.are_own = false;
        Ok(Some(Extent { start, end: start + end, next: start + next }))
    }

    /// The record may turn out to be the last, which `END` sees.
    #[inline(never)]
    fn restore_bounds(&mut self, had_bounds: bool) -> Result<()> {
        self.bounds.clear();
        if had_bounds && !self.is_listed() { self.split_again() } else { Ok(()) }
    }

    fn split_again(&mut self) -> Result<()> {
        self.split(usize::MAX)?;
        self.are_plain_slices &= self.state == State::Whole;
        Ok(())
    }

    /// Whether one of the cells, as they were read, is this text.
    pub fn had_cell(&mut self, text: &[u8]) -> Result<bool> {
        self.split_again()?;
        let cells: Vec<_> = self.bounds.ranges().collect();
        Ok(cells.into_iter().any(|cell| self.field_within(cell).bytes() == text))
    }

    pub fn forget_own_columns(&mut self) {
        self.columns.are_own = false;
    }

    /// The cell under the header's column at `index`, if it has been found and is spelled as it is meant.
    #[inline(always)]
    pub fn plain_cell(&self, index: usize) -> Option<Value> {
        let place = self.bounds.range(index).filter(|_| self.state == State::Whole && !self.columns.are_own)?;
        let start = self.range.start + place.start;
        let cell = self.source.slice(start..self.range.start + place.end, Origin::Input);
        let is_encoded = match self.splitter {
            Splitter::Csv(_) => self.source.bytes().get(start) == Some(&b'"'),
            Splitter::Tsv => cell.holds_any([b'\\']),
            _ => false,
        };
        (!is_encoded).then_some(cell)
    }

    /// The names of the row's cells, if they are not the header's.
    #[inline(always)]
    pub fn own_columns(&mut self) -> Result<Option<&[Value]>> {
        if self.columns.are_own && self.state == State::Whole {
            self.columns.are_own = self.field_count()? == self.columns.field_count;
        }
        Ok(self.columns.are_own.then_some(&self.columns.names))
    }

    /// Gives the row a list of its names, and a cell for each.
    fn list_columns(&mut self, header: &Value) -> Result<()> {
        if self.own_columns()?.is_none() {
            self.columns.names.clear();
            self.columns
                .names
                .extend(header.as_array().and_then(|list| list.as_items()).into_iter().flatten().cloned());
        }
        let count = self.field_count()?.max(self.columns.names.len());
        self.set_field_count(count)?;
        self.columns.are_own = true;
        Ok(())
    }

    /// Adds a column after the last one that has a name.
    pub fn add_column(&mut self, header: &Value, name: Value, value: Value) -> Result<()> {
        self.list_columns(header)?;
        self.fields.insert(self.columns.names.len(), value);
        self.columns.names.push(name);
        self.columns.field_count = self.fields.len();
        Ok(())
    }

    pub fn delete_column(&mut self, header: &Value, index: usize) -> Result<()> {
        self.list_columns(header)?;
        if index < self.columns.names.len() {
            self.columns.names.remove(index);
        }
        if index < self.fields.len() {
            self.fields.remove(index);
        }
        self.columns.field_count = self.fields.len();
        Ok(())
    }

    /// Gives each cell with its name, which is unset where it has none.
    pub fn list_cells(&mut self, header: &Value, out: &mut Vec<(Value, Value)>) -> Result<()> {
        let (are_own, header) = (self.own_columns()?.is_some(), header.as_array().and_then(|list| list.as_items()));
        for index in 0..self.field_count()? {
            let name = if are_own { self.columns.names.get(index) } else { header.and_then(|names| names.get(index)) };
            out.push((name.cloned().unwrap_or_default(), self.field(index)?));
        }
        Ok(())
    }

    /// Appends cells as a row.
    pub fn push_row(&self, cells: &[Value], out: &mut Vec<u8>) -> Result<()> {
        self.joiner.push_row(cells, &self.format, out)
    }
}
