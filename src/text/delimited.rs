//! The quoting of CSV cells and the escapes of TSV cells.

/// Each byte that TSV escapes, and the letter that stands for it after a backslash.
const TSV_ESCAPES: [(u8, u8); 4] = [(b'\t', b't'), (b'\n', b'n'), (b'\r', b'r'), (b'\\', b'\\')];

/// Appends a cell as RFC 4180 has it, in quotes only if it needs them.
#[inline]
pub fn push_csv_cell(cell: &[u8], delimiter: u8, out: &mut Vec<u8>) {
    if !holds_any(cell, [delimiter, b'"', b'\n', b'\r']) {
        return out.extend_from_slice(cell);
    }
    out.push(b'"');
    for piece in cell.split_inclusive(|&byte| byte == b'"') {
        out.extend_from_slice(piece);
        if piece.ends_with(b"\"") {
            out.push(b'"');
        }
    }
    out.push(b'"');
}

/// Appends a cell with its tabs, line ends and backslashes escaped.
#[inline]
pub fn push_tsv_cell(cell: &[u8], out: &mut Vec<u8>) {
    if !holds_any(cell, TSV_ESCAPES.map(|(byte, _)| byte)) {
        return out.extend_from_slice(cell);
    }
    for &byte in cell {
        match TSV_ESCAPES.iter().find(|(escaped, _)| *escaped == byte) {
            Some(&(_, letter)) => out.extend_from_slice(&[b'\\', letter]),
            None => out.push(byte),
        }
    }
}

/// Appends the text that an escaped cell stands for. A backslash that starts no escape stays.
pub fn push_tsv_unescaped(mut cell: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = memchr::memchr(b'\\', cell) {
        out.extend_from_slice(&cell[..at]);
        let escape = TSV_ESCAPES.iter().find(|(_, letter)| cell.get(at + 1) == Some(letter));
        out.push(escape.map_or(b'\\', |&(byte, _)| byte));
        cell = &cell[at + 1 + usize::from(escape.is_some())..];
    }
    out.extend_from_slice(cell);
}

/// Has no early exit, which lets the compiler test many bytes at a time.
#[inline]
fn holds_any(cell: &[u8], [a, b, c, d]: [u8; 4]) -> bool {
    cell.iter().fold(false, |found, &byte| found | (byte == a) | (byte == b) | (byte == c) | (byte == d))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::written;

    #[test]
    fn csv_quotes_only_where_needed() {
        let cases = [("a, b", "a, b"), ("", ""), ("a;b", "\"a;b\""), ("a\r", "\"a\r\""), ("\"a\"", "\"\"\"a\"\"\"")];
        for (cell, expected) in cases {
            assert_eq!(written(|out| push_csv_cell(cell.as_bytes(), b';', out)), expected);
        }
    }

    #[test]
    fn tsv_escapes_come_back() {
        for (cell, escaped) in [("plain", "plain"), ("a\tb\r\n", r"a\tb\r\n"), (r"c:\new", r"c:\\new")] {
            assert_eq!(written(|out| push_tsv_cell(cell.as_bytes(), out)), escaped);
            assert_eq!(written(|out| push_tsv_unescaped(escaped.as_bytes(), out)), cell);
        }
        assert_eq!(written(|out| push_tsv_unescaped(br"\N\t\", out)), "\\N\t\\");
    }
}
