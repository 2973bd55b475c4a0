//! Operations on plain bytes: characters, numbers, formats and times.

mod chars;
pub mod number;

/// How bytes group into characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Charset {
    /// Each byte is a character, as in the C locale.
    Bytes,
    /// UTF-8, where each invalid byte counts as one character.
    #[default]
    Utf8,
}

/// The text that `write` appends to an empty buffer.
#[cfg(test)]
fn written(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut out = Vec::new();
    write(&mut out);
    String::from_utf8(out).unwrap()
}
