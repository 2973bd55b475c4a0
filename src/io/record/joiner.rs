//! What goes between cells, and how each is written.

use crate::error::Result;
use crate::text::{NumberFormat, delimited};
use crate::value::Value;

/// How fields are joined into a record or a line of output.
#[derive(Clone)]
#[repr(u8)]
pub enum Joiner {
    /// `OFS`
    Text(Value),
    Csv(u8),
    Tsv,
}

impl Joiner {
    #[inline(always)]
    pub fn push_separator(&self, format: &NumberFormat, out: &mut Vec<u8>) -> Result<()> {
        match self {
            Self::Text(separator) => return separator.push_text(format, out),
            Self::Csv(delimiter) => out.push(*delimiter),
            Self::Tsv => out.push(b'\t'),
        }
        Ok(())
    }

    #[inline(always)]
    pub fn push_cell(&self, cell: &Value, format: &NumberFormat, out: &mut Vec<u8>) -> Result<()> {
        if matches!(self, Self::Text(_)) { cell.push_text(format, out) } else { self.push_escaped(cell, format, out) }
    }

    #[inline(always)]
    pub fn push_row(&self, cells: &[Value], format: &NumberFormat, out: &mut Vec<u8>) -> Result<()> {
        for (index, cell) in cells.iter().enumerate() {
            if index > 0 {
                self.push_separator(format, out)?;
            }
            self.push_cell(cell, format, out)?;
        }
        if matches!(cells, [only] if only.is_text() && only.bytes().is_empty()) {
            self.push_lone_empty_cell(out);
        }
        Ok(())
    }

    /// CSV quotes an empty cell that is alone in its row, which would otherwise be read back as no cell.
    #[cold]
    pub fn push_lone_empty_cell(&self, out: &mut Vec<u8>) {
        if matches!(self, Self::Csv(_)) {
            out.extend_from_slice(b"\"\"");
        }
    }

    #[inline(never)]
    fn push_escaped(&self, cell: &Value, format: &NumberFormat, out: &mut Vec<u8>) -> Result<()> {
        let (delimiter, other) = if let Self::Csv(delimiter) = *self { (delimiter, b'"') } else { (b'\t', b'\\') };
        if cell.is_inline() && !cell.holds_any([delimiter, other, b'\n', b'\r']) && cell.push_inline(out) {
            return Ok(());
        }
        self.push_any_escaped(cell, format, out)
    }

    #[inline(never)]
    fn push_any_escaped(&self, cell: &Value, format: &NumberFormat, out: &mut Vec<u8>) -> Result<()> {
        let mut formatted = Vec::new();
        let text = if cell.is_text() {
            cell.bytes()
        } else {
            cell.push_text(format, &mut formatted)?;
            &formatted[..]
        };
        match self {
            Self::Csv(delimiter) => delimited::push_csv_cell(text, *delimiter, out),
            _ => delimited::push_tsv_cell(text, out),
        }
        Ok(())
    }
}
