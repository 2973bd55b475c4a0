//! Operations on plain bytes: characters, numbers, formats and times.

mod bytes;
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

pub use bytes::{find, flip_case};
pub use locale::Locale;
pub use piece::{SHORT_PIECE, push_piece};
pub use printf::NumberFormat;

pub use crate::options::Charset;

/// Pads text that is already written, by putting `count` of `fill` at the offset `at`.
pub fn insert_fill(fill: u8, count: usize, at: usize, out: &mut Vec<u8>) {
    const SHORT: usize = 16;
    let end = out.len();
    if count <= SHORT && end - at <= SHORT {
        // Moves of a fixed size spare three calls.
        out.extend_from_slice(&[fill; 2 * SHORT]);
        if at < end {
            let mut moved = [fill; SHORT];
            moved.swap_with_slice(&mut out[at..at + SHORT]);
            out[at + count..][..SHORT].copy_from_slice(&moved);
        }
        return out.truncate(end + count);
    }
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
