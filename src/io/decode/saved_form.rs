//! How a file was saved, and the way back to that from UTF-8.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Encoding, ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE};

use super::Decoded;

/// What decoding took off a file. The default is plain text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SavedForm {
    pub(super) compressed: bool,
    pub(super) mark: &'static [u8],
    pub(super) encoding: &'static Encoding,
}

impl Default for SavedForm {
    fn default() -> Self {
        Self { compressed: false, mark: b"", encoding: UTF_8 }
    }
}

/// The escape that chose the present alphabet, in an encoding that has several.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Shift([u8; 3]);

impl Default for Shift {
    fn default() -> Self {
        Self(*b"\x1b(B")
    }
}

impl Shift {
    pub fn has_line_feed(self) -> bool {
        matches!(&self.0[1..], b"(B" | b"(J")
    }

    /// What must come before a `line` that is to start in the alphabet `wanted`.
    pub fn escape_to<'a>(self, wanted: &'a Self, line: &[u8]) -> &'a [u8] {
        if self == *wanted || line.starts_with(b"\x1b") { b"" } else { &wanted.0 }
    }
}

impl SavedForm {
    /// Whether the text is exactly the file's bytes.
    pub fn is_plain(&self) -> bool {
        *self == Self::default()
    }

    pub fn is_compressed(&self) -> bool {
        self.compressed
    }

    /// The text of a file that was saved in this form.
    pub fn decode(&self, file: impl Read) -> io::Result<impl BufRead> {
        Decoded::new(file, Some(self.encoding)).map(|(text, _)| BufReader::new(text))
    }

    pub fn mark(&self) -> &[u8] {
        self.mark
    }

    /// Whether encoding always gives the bytes that were decoded. Where it does not, a line feed is always that byte.
    pub fn is_reversible(&self) -> bool {
        [UTF_8, UTF_16LE, UTF_16BE].contains(&self.encoding)
    }

    /// The text of a line that starts in the alphabet `shift`.
    pub fn decode_line(&self, line: &[u8], shift: Shift) -> String {
        let line = [Shift::default().escape_to(&shift, line), line].concat();
        self.encoding.decode_without_bom_handling(&line).0.into_owned()
    }

    /// The alphabet after these bytes.
    pub fn shift_after(&self, bytes: &[u8], before: Shift) -> Shift {
        let last_escape = (self.encoding == ISO_2022_JP).then(|| memchr::memrchr(0x1B, bytes)).flatten();
        last_escape.and_then(|start| bytes[start..].first_chunk()).map_or(before, |&escape| Shift(escape))
    }

    /// The bytes for some UTF-8, which may not include those `refused`. The error names what has no place in them.
    pub fn encode<'a>(&self, text: &'a [u8], refused: &[u8]) -> Result<Cow<'a, [u8]>, String> {
        if self.encoding == UTF_8 {
            return Ok(text.into());
        }
        let text = str::from_utf8(text)
            .map_err(|error| self.no_place_for(format_args!("the byte {:#04x}", text[error.valid_up_to()]), refused))?;
        // encoding_rs reads UTF-16 but does not write it.
        if self.encoding == UTF_16LE || self.encoding == UTF_16BE {
            let to_bytes = if self.encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return Ok(text.encode_utf16().flat_map(to_bytes).collect());
        }
        self.encode_exactly(text, refused).ok_or_else(|| {
            let is_lost = |c: &char| self.encode_exactly(c.encode_utf8(&mut [0; 4]), refused).is_none();
            let lost = text.chars().find(is_lost).unwrap_or(char::REPLACEMENT_CHARACTER);
            self.no_place_for(format_args!("`{lost}`"), refused)
        })
    }

    fn encode_exactly<'a>(&self, text: &'a str, refused: &[u8]) -> Option<Cow<'a, [u8]>> {
        let (encoded, _, lost_any) = self.encoding.encode(text);
        (!lost_any && !encoded.iter().any(|byte| !byte.is_ascii() && refused.contains(byte))).then_some(encoded)
    }

    fn no_place_for(&self, what: std::fmt::Arguments, refused: &[u8]) -> String {
        let name = if refused.is_empty() { self.encoding.name() } else { "the encoding that was named" };
        format!("has {what}, which cannot be written as {name}")
    }
}
