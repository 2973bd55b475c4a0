//! How a file was saved, and the way back to that from UTF-8.

use std::borrow::Cow;
use std::io::{self, BufRead, Write};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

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

    /// Writes `text` with this mark and encoding. With `crlf`, a bare line feed gets a carriage return before it.
    pub fn encode(&self, mut text: impl BufRead, crlf: bool, out: &mut impl Write) -> io::Result<()> {
        out.write_all(self.mark)?;
        let (mut line, mut number) = (Vec::new(), 0_u64);
        while text.read_until(b'\n', &mut line)? > 0 {
            number += 1;
            if crlf && line.ends_with(b"\n") && !line.ends_with(b"\r\n") {
                line.insert(line.len() - 1, b'\r');
            }
            let encoded = self.encode_line(&line).map_err(|fault| {
                let name = self.encoding.name();
                io::Error::other(format!(
                    "line {number} of the new text has {fault}, which cannot be written as {name}"
                ))
            })?;
            out.write_all(&encoded)?;
            line.clear();
        }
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
