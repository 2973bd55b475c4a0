//! Operations on plain bytes: characters, numbers, formats and times.

mod chars;
pub mod delimited;
pub mod encoding;
pub mod float;
pub mod getopt;
pub mod letters;
pub mod listing;
pub mod locale;
pub mod number;
mod piece;
pub mod printf;
pub mod spelling;
pub mod time;
pub mod unpack;

pub use locale::Locale;
pub use piece::{SHORT_PIECE, push_piece};
pub use printf::NumberFormat;

pub use crate::options::Charset;

/// Pads text that is already written, by putting `count` of `fill` at the offset `at`.
pub fn insert_fill(fill: u8, count: usize, at: usize, out: &mut Vec<u8>) {
    let end = out.len();
    out.resize(end + count, fill);
    if at < end {
        out.copy_within(at..end, at + count);
        out[at..at + count].fill(fill);
    }
}

/// The text that `write` appends to an empty buffer.
#[cfg(test)]
fn written(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut out = Vec::new();
    write(&mut out);
    String::from_utf8(out).unwrap()
}
