//! Lines of tab-separated cells, kept until the width of each column is known.

use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use tempfile::SpooledTempFile;
use unicode_width::UnicodeWidthStr;

/// A longer table waits in a file without a name.
const BYTES_IN_MEMORY: usize = 1 << 20;
const GAP: usize = 2;

pub struct Table(SpooledTempFile);

impl Default for Table {
    fn default() -> Self {
        Self(SpooledTempFile::new(BYTES_IN_MEMORY))
    }
}

fn display_width(cell: &[u8]) -> usize {
    if cell.is_ascii() { cell.len() } else { String::from_utf8_lossy(cell).width() }
}

fn cells(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|&byte| byte == b'\t')
}

impl Table {
    pub fn add(&mut self, text: &[u8]) -> io::Result<()> {
        self.0.write_all(text)
    }

    /// Visits each line and its end.
    fn each_line(&mut self, mut visit: impl FnMut(&[u8], &[u8]) -> io::Result<()>) -> io::Result<()> {
        self.0.rewind()?;
        let (mut text, mut line) = (BufReader::new(&mut self.0), Vec::new());
        while text.read_until(b'\n', &mut line)? > 0 {
            let body = line.strip_suffix(b"\n").map_or(&line[..], |body| body.strip_suffix(b"\r").unwrap_or(body));
            visit(body, &line[body.len()..])?;
            line.clear();
        }
        Ok(())
    }

    /// Writes the lines with their cells padded, and no space at their ends.
    pub fn write_to(mut self, out: impl Write) -> io::Result<()> {
        let mut widths = Vec::new();
        self.each_line(|line, _| {
            for (column, cell) in cells(line).enumerate() {
                widths.resize(widths.len().max(column + 1), 0);
                widths[column] = display_width(cell).max(widths[column]);
            }
            Ok(())
        })?;
        let (mut out, mut padded) = (BufWriter::new(out), Vec::new());
        self.each_line(|line, end| {
            padded.clear();
            for (cell, width) in cells(line).zip(&widths) {
                padded.extend_from_slice(cell);
                padded.resize(padded.len() + width - display_width(cell) + GAP, b' ');
            }
            padded.truncate(padded.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1));
            out.write_all(&padded).and_then(|()| out.write_all(end))
        })?;
        out.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_padded_to_their_display_width() {
        let (mut table, mut out) = (Table::default(), Vec::new());
        table.add("a\tb\tc\r\n東京\t\t\n\ne\u{301}\tlong".as_bytes()).unwrap();
        table.write_to(&mut out).unwrap();
        assert_eq!(String::from_utf8(out).unwrap(), "a     b     c\r\n東京\n\ne\u{301}     long");
    }
}
