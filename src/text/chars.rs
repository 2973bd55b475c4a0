//! Characters in a string of bytes. Invalid UTF-8 is never an error: each such byte is a character of its own.

use super::Charset;

impl Charset {
    /// The length in bytes of the first character: 1 for an invalid byte, and 0 for no text.
    #[inline]
    pub(crate) fn char_len(self, text: &[u8]) -> usize {
        match text.first() {
            None => 0,
            Some(byte) if byte.is_ascii() || self == Self::Bytes => 1,
            Some(_) => multibyte_len(text),
        }
    }

    /// The number of characters.
    #[inline]
    pub(crate) fn char_count(self, text: &[u8]) -> usize {
        if self == Self::Bytes || text.is_ascii() { text.len() } else { count_multibyte(text) }
    }

    /// The byte offset just after the first `chars` characters, or the end if there are fewer.
    #[inline]
    pub(crate) fn char_offset(self, text: &[u8], chars: usize) -> usize {
        if chars >= text.len() {
            text.len()
        } else if self == Self::Bytes || text[..chars].is_ascii() {
            chars
        } else {
            self.chars(text).take(chars).map(<[u8]>::len).sum()
        }
    }

    /// The bytes of each character in turn.
    #[inline]
    pub(crate) fn chars(self, mut text: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
        std::iter::from_fn(move || {
            let (first, rest) = text.split_at(self.char_len(text));
            text = rest;
            (!first.is_empty()).then_some(first)
        })
    }

    /// The code of the first character. An invalid byte stands for itself.
    pub(crate) fn first_code(self, text: &[u8]) -> Option<u32> {
        let first = &text[..self.char_len(text)];
        let (&lead, rest) = first.split_first()?;
        let lead_bits = if rest.is_empty() { lead } else { lead & (0x7f >> first.len()) };
        Some(rest.iter().fold(u32::from(lead_bits), |code, byte| code << 6 | u32::from(byte & 0x3f)))
    }

    /// Appends the character with this code, or the code's low byte where the C library has no such character.
    pub(crate) fn push_char(self, code: u32, out: &mut Vec<u8>) {
        if self == Self::Bytes || !matches!(code, 0x80..0xd800 | 0xe000..0x8000_0000) {
            return out.push(code as u8);
        }
        // Like glibc and Perl, this carries on past U+10FFFF with up to six bytes.
        let trailing = (code.ilog2() - 1) / 5;
        out.push(!(0x7f >> trailing) | (code >> (6 * trailing)) as u8);
        out.extend((0..trailing).rev().map(|place| 0x80 | (code >> (6 * place)) as u8 & 0x3f));
    }

    /// Appends `text` in upper case, one character for one.
    #[inline]
    pub(crate) fn push_upper(self, text: &[u8], out: &mut Vec<u8>) {
        if self == Self::Bytes || text.is_ascii() {
            out.extend(text.iter().map(u8::to_ascii_uppercase));
        } else {
            push_mapped(text, simple_upper, out);
        }
    }

    /// Appends `text` in lower case, one character for one.
    #[inline]
    pub(crate) fn push_lower(self, text: &[u8], out: &mut Vec<u8>) {
        if self == Self::Bytes || text.is_ascii() {
            out.extend(text.iter().map(u8::to_ascii_lowercase));
        } else {
            push_mapped(text, simple_lower, out);
        }
    }
}

/// The length of the well-formed sequence that `text` starts with, or else 1.
fn multibyte_len(text: &[u8]) -> usize {
    match text {
        [0xe0, ..0xa0, ..] | [0xed, 0xa0..=0xff, ..] | [0xf0, ..0x90, ..] | [0xf4, 0x90..=0xff, ..] => 1,
        [0xc2..=0xdf, 0x80..=0xbf, ..] => 2,
        [0xe0..=0xef, 0x80..=0xbf, 0x80..=0xbf, ..] => 3,
        [0xf0..=0xf4, 0x80..=0xbf, 0x80..=0xbf, 0x80..=0xbf, ..] => 4,
        _ => 1,
    }
}

fn count_multibyte(text: &[u8]) -> usize {
    text.utf8_chunks().map(|chunk| chunk.valid().chars().count() + chunk.invalid().len()).sum()
}

fn push_mapped(text: &[u8], map: impl Fn(char) -> char, out: &mut Vec<u8>) {
    for chunk in text.utf8_chunks() {
        for c in chunk.valid().chars() {
            Charset::Utf8.push_char(map(c).into(), out);
        }
        out.extend_from_slice(chunk.invalid());
    }
}

/// Unicode's one-to-one mapping, which leaves `ß` alone. The standard library has only the one-to-many kind.
fn simple_upper(c: char) -> char {
    let mut full = c.to_uppercase();
    if full.len() == 1 {
        return full.next().unwrap_or(c);
    }
    // Greek letters with an iota beneath are the only others that have a one-letter capital.
    let distance = match c {
        'ᾀ'..='ᾇ' | 'ᾐ'..='ᾗ' | 'ᾠ'..='ᾧ' => 8,
        'ᾳ' | 'ῃ' | 'ῳ' => 9,
        _ => 0,
    };
    char::from_u32(u32::from(c) + distance).unwrap_or(c)
}

fn simple_lower(c: char) -> char {
    c.to_lowercase().next().unwrap_or(c)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Charset::{Bytes, Utf8};
    use crate::text::written;

    #[test]
    fn offsets_count_characters_and_stop_at_the_end() {
        let text = b"a\xc3\xa9\xff\xe2\x82\xacz";
        assert_eq!([0, 1, 2, 3, 4, 5, 6, 99].map(|chars| Utf8.char_offset(text, chars)), [0, 1, 3, 4, 7, 8, 8, 8]);
        assert_eq!((Utf8.char_count(text), Bytes.char_count(text), Bytes.char_offset(text, 2)), (5, 8, 2));
    }

    #[test]
    fn case_maps_one_character_to_one() {
        assert_eq!(written(|out| Utf8.push_upper("aßéıᾳᾀ".as_bytes(), out)), "AßÉIᾼᾈ");
        assert_eq!(written(|out| Utf8.push_lower("AİΣẞ".as_bytes(), out)), "aiσß");
        assert_eq!(written(|out| Bytes.push_upper("aé".as_bytes(), out)), "Aé");
    }

    #[test]
    fn codes_outside_unicode_are_written_as_glibc_does() {
        let cases: [(u32, &[u8]); 4] = [
            (0xd841, b"A"),
            (0x11_0000, b"\xf4\x90\x80\x80"),
            (0x7fff_ffff, b"\xfd\xbf\xbf\xbf\xbf\xbf"),
            (u32::MAX, b"\xff"),
        ];
        for (code, expected) in cases {
            let mut out = Vec::new();
            Utf8.push_char(code, &mut out);
            assert_eq!(out, expected, "{code:x}");
        }
    }

    proptest! {
        #[test]
        fn codes_agree_with_the_standard_library(c: char) {
            let text = written(|out| Utf8.push_char(c.into(), out));
            prop_assert_eq!(&text, &c.to_string());
            prop_assert_eq!(Utf8.first_code(text.as_bytes()), Some(c.into()));
        }

        #[test]
        fn walking_and_counting_agree_on_invalid_text(text in prop::collection::vec(0x70..=0xf8_u8, 0..200)) {
            prop_assert_eq!(Utf8.chars(&text).count(), Utf8.char_count(&text));
        }
    }
}
