//! The encodings that Perl's Encode knows by name.

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    /// The strict kind has no surrogates, noncharacters or codes beyond Unicode.
    Utf8 { is_strict: bool },
    /// The codes below this one, each as itself.
    Lowest(u32),
    /// UTF-16 or UTF-32. Without an order, the text starts with a mark that gives it.
    Units { size: usize, is_big_endian: Option<bool> },
    /// A table of `encoding_rs`. That fills the gaps of a Windows code page with control characters.
    Table { table: &'static encoding_rs::Encoding, has_gaps: bool },
}

impl Encoding {
    /// The encoding, and its name in messages.
    pub fn named(name: &[u8]) -> Option<(Self, &'static str)> {
        let units = |size, is_big_endian| Self::Units { size, is_big_endian };
        let table = |table, has_gaps| Self::Table { table, has_gaps };
        Some(match &name.to_ascii_lowercase()[..] {
            b"utf-8" | b"utf-8-strict" => (Self::Utf8 { is_strict: true }, "UTF-8"),
            b"utf8" => (Self::Utf8 { is_strict: false }, "utf8"),
            b"ascii" | b"us-ascii" => (Self::Lowest(0x80), "ascii"),
            b"iso-8859-1" | b"iso8859-1" | b"latin1" | b"latin-1" => (Self::Lowest(0x100), "iso-8859-1"),
            b"utf-16" | b"utf16" => (units(2, None), "UTF-16"),
            b"utf-16be" | b"utf16be" => (units(2, Some(true)), "UTF-16BE"),
            b"utf-16le" | b"utf16le" => (units(2, Some(false)), "UTF-16LE"),
            b"utf-32" | b"utf32" => (units(4, None), "UTF-32"),
            b"utf-32be" | b"utf32be" => (units(4, Some(true)), "UTF-32BE"),
            b"utf-32le" | b"utf32le" => (units(4, Some(false)), "UTF-32LE"),
            b"cp1250" | b"windows-1250" => (table(encoding_rs::WINDOWS_1250, true), "cp1250"),
            b"cp1251" | b"windows-1251" => (table(encoding_rs::WINDOWS_1251, true), "cp1251"),
            b"cp1252" | b"windows-1252" => (table(encoding_rs::WINDOWS_1252, true), "cp1252"),
            b"iso-8859-2" | b"latin2" => (table(encoding_rs::ISO_8859_2, false), "iso-8859-2"),
            b"iso-8859-5" => (table(encoding_rs::ISO_8859_5, false), "iso-8859-5"),
            b"iso-8859-15" | b"latin9" => (table(encoding_rs::ISO_8859_15, false), "iso-8859-15"),
            b"koi8-r" => (table(encoding_rs::KOI8_R, false), "koi8-r"),
            _ => return None,
        })
    }

    /// The character that a byte stands for, in an encoding that has one byte for each.
    pub fn code_of(self, byte: u8) -> Option<u32> {
        match self {
            _ if byte.is_ascii() => Some(byte.into()),
            Self::Lowest(limit) => Some(byte.into()).filter(|&code| code < limit),
            Self::Table { table, has_gaps } => {
                let character = table.decode_without_bom_handling(&[byte]).0.chars().next()?;
                (!has_gaps || !character.is_control()).then_some(character.into())
            }
            Self::Utf8 { .. } | Self::Units { .. } => None,
        }
    }

    /// The reverse of that.
    pub fn byte_of(self, code: u32) -> Option<u8> {
        let byte = match self {
            Self::Table { table, .. } if code >= 0x80 => {
                table.encode(char::from_u32(code)?.encode_utf8(&mut [0; 4])).0[0]
            }
            _ => code as u8,
        };
        (self.code_of(byte) == Some(code)).then_some(byte)
    }
}

/// Whether the code is meant for interchange.
pub fn is_strict_character(code: u32) -> bool {
    char::from_u32(code).is_some() && code & 0xFFFE != 0xFFFE && !(0xFDD0..=0xFDEF).contains(&code)
}
