//! How a file was saved, and the way back to that from UTF-8.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read, Write};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::Decoded;
use super::line_ends::{BareLines, each_line};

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

    /// Writes `text` with this mark and encoding. With `crlf_except`, all other lines end in CRLF.
    pub fn encode(&self, text: impl BufRead, crlf_except: Option<&BareLines>, out: &mut impl Write) -> io::Result<()> {
        out.write_all(self.mark)?;
        each_line(text, |number, line| {
            if let Some(bare) = crlf_except {
                bare.restore(number, line);
            }
            let encoded = self.encode_line(line).map_err(|fault| {
                let name = self.encoding.name();
                io::Error::other(format!(
                    "line {number} of the new text has {fault}, which cannot be written as {name}"
                ))
            })?;
            out.write_all(&encoded)
        })?;
        Ok(())
    }

    /// The error names what the encoding has no place for.
    fn encode_line<'a>(&self, line: &'a [u8]) -> Result<Cow<'a, [u8]>, String> {
        if self.encoding == UTF_8 {
            return Ok(line.into());
        }
        let line = str::from_utf8(line).map_err(|error| format!("the byte {:#04x}", line[error.valid_up_to()]))?;
        // encoding_rs reads UTF-16 but does not write it.
        if self.encoding == UTF_16LE || self.encoding == UTF_16BE {
            let to_bytes = if self.encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return Ok(line.encode_utf16().flat_map(to_bytes).collect());
        }
        let (encoded, _, lost_any) = self.encoding.encode(line);
        if lost_any {
            let is_lost = |c: &char| self.encoding.encode(c.encode_utf8(&mut [0; 4])).2;
            return Err(format!("`{}`", line.chars().find(is_lost).unwrap_or(char::REPLACEMENT_CHARACTER)));
        }
        Ok(encoded)
    }
}
