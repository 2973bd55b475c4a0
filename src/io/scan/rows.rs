//! Finds the end of a table's row and its cells in one pass.

use super::equal::Equal;
use super::{CHUNK, Offsets, Padded};

/// How the rows of a table are spelled.
#[derive(Clone, Copy)]
pub struct RowStyle {
    pub delimiter: u8,
    /// Delimiters and line feeds count for nothing between quotes.
    pub has_quotes: bool,
    pub strips_cr: bool,
}

/// Sets each bit that has an odd number of set bits at or below it.
#[inline(always)]
fn running_parity(mut bits: u64) -> u64 {
    for shift in [1, 2, 4, 8, 16, 32] {
        bits ^= bits << shift;
    }
    bits
}

/// Gives the ends of the row's text and of its terminator, unless it is unfinished or has a quote inside a bare cell.
#[inline(always)]
pub fn split_row(equal: impl Equal, text: Padded, style: RowStyle, out: &mut Offsets) -> Option<(usize, usize)> {
    let (mut at, mut was_quoted, mut may_open) = (0, 0, 1);
    out.clear();
    out.push(0);
    while at < text.len {
        let (mut delimiters, valid) = text.mask_at(at, equal, [style.delimiter]);
        let (mut line_ends, mut strays) = (text.mask_at(at, equal, [b'\n']).0 & valid, 0);
        if style.has_quotes {
            let quotes = text.mask_at(at, equal, [b'"']).0;
            let (quoted, edges) = (running_parity(quotes) ^ was_quoted, quotes | delimiters);
            strays = quotes & quoted & !(edges << 1 | may_open);
            (delimiters, line_ends) = (delimiters & !quoted, line_ends & !quoted);
            (was_quoted, may_open) = ((quoted as i64 >> 63) as u64, edges >> 63);
        }
        let in_row = line_ends.wrapping_sub(1) & !line_ends;
        if strays & in_row != 0 {
            return None;
        }
        out.push_bits::<2, 12>(delimiters & in_row, at, usize::MAX);
        if line_ends != 0 {
            let line_end = at + line_ends.trailing_zeros() as usize;
            let end = line_end - usize::from(style.strips_cr && text.padded[..line_end].ends_with(b"\r"));
            out.push(end);
            return Some((end, line_end + 1));
        }
        at += CHUNK;
    }
    None
}
