//! Operations on plain bytes: characters, numbers, formats and times.

/// How bytes group into characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Charset {
    /// Each byte is a character, as in the C locale.
    Bytes,
    /// UTF-8, where each invalid byte counts as one character.
    #[default]
    Utf8,
}
