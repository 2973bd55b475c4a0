//! Copying many short pieces of text.

use std::ops::Range;

/// The longest piece that is copied with one fixed-size move.
pub const SHORT_PIECE: usize = 32;

/// Appends a piece of `text`. Moving a fixed size and dropping the excess saves a call, and a branch on the length.
#[inline(always)]
pub fn push_piece(text: &[u8], piece: Range<usize>, out: &mut Vec<u8>) {
    let len = piece.end - piece.start;
    match text[piece.start..].first_chunk::<SHORT_PIECE>() {
        Some(chunk) if len <= SHORT_PIECE => {
            let end = out.len() + len;
            out.extend_from_slice(chunk);
            out.truncate(end);
        }
        _ => out.extend_from_slice(&text[piece]),
    }
}
