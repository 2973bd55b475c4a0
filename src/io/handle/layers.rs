//! Perl's layers, which stand between a script's characters and a file's bytes.

use std::io::{self, Read, Write};

use encoding_rs::Encoding;

use crate::error::{Error, Result, quoted};
use crate::io::encodings;
use crate::value::Value;
use crate::value::perl::chars;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Coding {
    /// Each byte is a character, and a script sees bytes.
    #[default]
    Bytes,
    /// `:utf8`, which checks nothing.
    LaxUtf8,
    Utf8,
    /// Each byte up to this one is the character of that code.
    UpTo(u8),
    /// One byte for each character.
    Table(&'static Encoding),
    Utf16 {
        is_big_endian: bool,
        /// A mark at the start gives the order, and is yet to come.
        awaits_mark: bool,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Layers {
    pub coding: Coding,
    pub crlf: bool,
}

impl Coding {
    fn named(name: &str) -> Option<Self> {
        let bare: String = name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect();
        Some(match &*bare {
            "utf8" | "utf8strict" => Self::Utf8,
            "ascii" | "usascii" => Self::UpTo(0x7F),
            "latin1" | "iso88591" => Self::UpTo(0xFF),
            "utf16" | "utf16be" | "utf16le" => {
                Self::Utf16 { is_big_endian: bare != "utf16le", awaits_mark: bare == "utf16" }
            }
            _ => {
                let found = encodings::find(name).filter(|found| found.foreign_bytes.is_none())?.encoding;
                // Perl's tables for the others are not quite those of the web.
                const SAME: [&str; 9] = [
                    "windows-1250",
                    "windows-1251",
                    "windows-1252",
                    "windows-1254",
                    "ISO-8859-2",
                    "ISO-8859-5",
                    "ISO-8859-15",
                    "KOI8-R",
                    "IBM866",
                ];
                SAME.contains(&found.name()).then_some(Self::Table(found))?
            }
        })
    }
}

fn character_of(table: &'static Encoding, byte: u8) -> Option<char> {
    let character = table.decode_without_bom_handling_and_without_replacement(&[byte])?.chars().next()?;
    // The web fills the gaps of these with control characters.
    (!table.name().starts_with("windows") || !('\u{80}'..'\u{A0}').contains(&character)).then_some(character)
}

fn push_escaped(bytes: &[u8], out: &mut Vec<u8>) {
    out.extend(bytes.iter().flat_map(|byte| format!("\\x{byte:02X}").into_bytes()));
}

impl Layers {
    pub const UTF8: Self = Self { coding: Coding::LaxUtf8, crlf: false };

    /// With a list such as `:crlf:encoding(latin1)` on top.
    pub fn with(mut self, list: &[u8]) -> Result<Self> {
        let refusal = || Error::unsupported(format_args!("the layer {}", quoted(list.trim_ascii())));
        let text = str::from_utf8(list).map_err(|_| refusal())?;
        for layer in text.split([':', ' ', '\t']).filter(|layer| !layer.is_empty()) {
            let is_recoded = !matches!(self.coding, Coding::Bytes | Coding::LaxUtf8 | Coding::Utf8);
            match layer {
                "raw" => self = Self::default(),
                "crlf" => self.crlf = true,
                "perlio" | "stdio" | "unix" if self == Self::default() => {}
                "bytes" if !is_recoded => self.coding = Coding::Bytes,
                "utf8" if self.coding == Coding::Bytes => self.coding = Coding::LaxUtf8,
                "utf8" => {}
                _ => {
                    let name = layer.strip_prefix("encoding(").and_then(|rest| rest.strip_suffix(')'));
                    let coding = name.and_then(Coding::named).ok_or_else(refusal)?;
                    let is_stacked = is_recoded || self.coding == Coding::Utf8 && coding != Coding::Utf8;
                    if is_stacked || self.crlf && matches!(coding, Coding::Utf16 { .. }) {
                        return Err(refusal());
                    }
                    self.coding = coding;
                }
            }
        }
        Ok(self)
    }

    /// Whether what is read must pass through a [`Decoder`].
    pub fn change_bytes(self) -> bool {
        self.crlf || !matches!(self.coding, Coding::Bytes | Coding::LaxUtf8 | Coding::Utf8)
    }

    /// A piece of what has been read, as a string.
    #[inline]
    pub fn string(self, text: Value) -> Result<Value> {
        if self.coding == Coding::Bytes || chars::is_ascii(&text) { Ok(text) } else { self.characters(text) }
    }

    fn characters(self, text: Value) -> Result<Value> {
        if str::from_utf8(text.bytes()).is_ok() {
            return Ok(text.into_chars());
        }
        if self.coding == Coding::LaxUtf8 {
            return Err(Error::unsupported("reading malformed UTF-8 through `:utf8`"));
        }
        let mut mended = Vec::new();
        for chunk in text.bytes().utf8_chunks() {
            mended.extend_from_slice(chunk.valid().as_bytes());
            push_escaped(chunk.invalid(), &mut mended);
        }
        Ok(Value::chars(&mended))
    }

    /// Appends a string as the file is to hold it.
    pub fn encode(&mut self, text: &Value, out: &mut Vec<u8>) {
        let start = out.len();
        match self.coding {
            Coding::Bytes => out.extend_from_slice(chars::narrow(text).as_ref().unwrap_or(text).bytes()),
            Coding::LaxUtf8 | Coding::Utf8 if text.is_chars() => out.extend_from_slice(text.bytes()),
            Coding::LaxUtf8 | Coding::Utf8 => chars::push_widened(text.bytes(), out),
            _ => {
                for code in chars::codes(text) {
                    if self.crlf && code == u32::from(b'\n') {
                        self.encode_character(b'\r'.into(), out);
                    }
                    self.encode_character(code, out);
                }
                return;
            }
        }
        if self.crlf {
            for byte in out.split_off(start) {
                out.extend((byte == b'\n').then_some(b'\r').into_iter().chain([byte]));
            }
        }
    }

    fn encode_character(&mut self, code: u32, out: &mut Vec<u8>) {
        let character = char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
        let byte = match &mut self.coding {
            Coding::Utf16 { is_big_endian, awaits_mark } => {
                let (mark, mut units) = (std::mem::take(awaits_mark).then_some(0xFEFF), [0; 2]);
                let units = mark.into_iter().chain(character.encode_utf16(&mut units).iter().copied());
                return out.extend(units.flat_map(if *is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes }));
            }
            Coding::Table(table) if code > 0x7F => {
                let byte = table.encode(character.encode_utf8(&mut [0; 4])).0[0];
                (character_of(table, byte) == Some(character)).then_some(byte)
            }
            Coding::UpTo(most) => u8::try_from(code).ok().filter(|byte| byte <= most),
            _ => u8::try_from(code).ok(),
        };
        match byte {
            Some(byte) => out.push(byte),
            // Writing to a vector cannot fail.
            None => _ = write!(out, "\\x{{{code:04x}}}"),
        }
    }
}

/// Turns other encodings into UTF-8, and CRLF into LF.
pub struct Decoder<R> {
    source: R,
    layers: Layers,
    /// The start of a character whose end has not been read.
    unfinished: Vec<u8>,
    /// A carriage return waits for the character after it.
    holds_cr: bool,
    ready: io::Cursor<Vec<u8>>,
}

impl<R: Read> Decoder<R> {
    pub fn new(source: R, layers: Layers) -> Self {
        Self { source, layers, unfinished: Vec::new(), holds_cr: false, ready: io::Cursor::default() }
    }

    fn decode(&mut self, bytes: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        let mut push = |byte: u8, code: Option<u32>| match code {
            Some(code) => chars::push_code(code, out),
            None => push_escaped(&[byte], out),
        };
        match self.layers.coding {
            Coding::Bytes | Coding::LaxUtf8 | Coding::Utf8 => out.extend_from_slice(bytes),
            Coding::UpTo(most) => bytes.iter().for_each(|&byte| push(byte, (byte <= most).then_some(byte.into()))),
            Coding::Table(table) => {
                let code = |byte: u8| if byte.is_ascii() { Some(byte.into()) } else { character_of(table, byte) };
                bytes.iter().for_each(|&byte| push(byte, code(byte).map(u32::from)));
            }
            Coding::Utf16 { is_big_endian, awaits_mark } => {
                self.unfinished.extend_from_slice(bytes);
                return self.decode_utf16(is_big_endian, awaits_mark, out);
            }
        }
        Ok(())
    }

    fn decode_utf16(&mut self, mut is_big_endian: bool, awaits_mark: bool, out: &mut Vec<u8>) -> io::Result<()> {
        let malformed = || io::Error::new(io::ErrorKind::InvalidData, "malformed UTF-16");
        if awaits_mark && self.unfinished.len() >= 2 {
            is_big_endian = match self.unfinished[..2] {
                [0xFE, 0xFF] => true,
                [0xFF, 0xFE] => false,
                _ => return Err(malformed()),
            };
            self.unfinished.drain(..2);
            self.layers.coding = Coding::Utf16 { is_big_endian, awaits_mark: false };
        }
        let unit = if is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        let mut units: Vec<_> = self.unfinished.as_chunks().0.iter().copied().map(unit).collect();
        units.pop_if(|last| (0xD800..0xDC00).contains(last));
        self.unfinished.drain(..2 * units.len());
        for character in char::decode_utf16(units) {
            chars::push_code(character.map_err(|_| malformed())?.into(), out);
        }
        Ok(())
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.position() == self.ready.get_ref().len() as u64 {
            let count = self.source.read(buffer)?;
            let mut text = Vec::from_iter(std::mem::take(&mut self.holds_cr).then_some(b'\r'));
            self.decode(&buffer[..count], &mut text)?;
            if self.layers.crlf {
                self.holds_cr = count > 0 && text.pop_if(|last| *last == b'\r').is_some();
                let is_kept = |&at: &usize| !text[at..].starts_with(b"\r\n");
                text = (0..text.len()).filter(is_kept).map(|at| text[at]).collect();
            }
            self.ready = io::Cursor::new(text);
            if count == 0 {
                break;
            }
        }
        self.ready.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_survives_encoding_and_decoding_in_the_smallest_pieces() {
        for list in [":crlf", ":encoding(UTF-16):crlf", ":encoding(UTF-16LE)", ":crlf:encoding(cp1252)"] {
            let (layers, text) = (Layers::default().with(list.as_bytes()).unwrap(), "é€\n\r.\r");
            let (mut encoded, mut writing) = (Vec::new(), layers);
            writing.encode(&Value::chars(text.as_bytes()), &mut encoded);
            let (mut decoder, mut byte) = (Decoder::new(&encoded[..], layers), [0]);
            let decoded = std::iter::from_fn(|| (decoder.read(&mut byte).unwrap() == 1).then_some(byte[0]));
            assert_eq!(decoded.collect::<Vec<_>>(), text.as_bytes(), "{list}");
        }
    }

    #[test]
    fn layers_that_are_not_exact_are_refused() {
        for list in [":via(x)", ":encoding(shiftjis)", ":encoding(latin1):encoding(UTF-8)"] {
            assert!(Layers::default().with(list.as_bytes()).unwrap_err().is_unsupported(), "{list}");
        }
    }
}
