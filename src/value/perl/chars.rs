//! The two forms of a string: bytes, each of which is a character, and UTF-8. Both are as [`super::string`] gives
//! them. The UTF-8 may spell surrogates and codes beyond Unicode.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::text::Charset;
use crate::value::{Origin, Value};

/// The same characters as bytes, if none is above 255. Any value but a string of characters stays as it is.
pub fn narrow(text: &Value) -> Option<Value> {
    if !text.is_chars() {
        return Some(text.clone());
    }
    let (mut rest, mut bytes) = (text.bytes().iter().copied(), Vec::with_capacity(text.bytes().len()));
    while let Some(lead) = rest.next() {
        bytes.push(match lead {
            ..0x80 => lead,
            0xC2 | 0xC3 => lead << 6 | rest.next()? & 0x3F,
            _ => return None,
        });
    }
    Some(Value::string(&bytes))
}

/// The same characters in UTF-8.
pub fn widen(text: &Value) -> Value {
    if text.is_chars() || is_ascii(text) {
        return text.clone();
    }
    let mut utf8 = Vec::new();
    push_widened(text.bytes(), &mut utf8);
    Value::chars(&utf8)
}

#[inline]
pub fn is_ascii(text: &Value) -> bool {
    !text.is_chars() && (text.is_known_ascii() || text.bytes().is_ascii())
}

/// Appends each byte as a character in UTF-8.
#[inline]
pub fn push_widened(bytes: &[u8], out: &mut Vec<u8>) {
    if bytes.is_ascii() {
        return out.extend_from_slice(bytes);
    }
    bytes.iter().for_each(|&byte| push_code(byte.into(), out));
}

/// The highest code that a string can hold here.
pub const MAX_CODE: u32 = 0x7FFF_FFFF;

/// The code, if a string can hold it.
pub fn checked_code(code: u64) -> Result<u32> {
    if i64::try_from(code).is_err() {
        let most = i64::MAX;
        return Err(Error::runtime(format!(
            "Use of code point {code:#X} is not allowed; the permissible max is {most:#X}"
        )));
    }
    let held = u32::try_from(code).ok().filter(|&code| code <= MAX_CODE);
    held.ok_or_else(|| Error::unsupported(format_args!("a character above {MAX_CODE:#X}")))
}

/// Appends a character of at most [`MAX_CODE`] in UTF-8.
#[inline]
pub fn push_code(code: u32, out: &mut Vec<u8>) {
    match code {
        0xD800..0xE000 => out.extend([0xED, 0x80 | (code >> 6) as u8 & 0x3F, 0x80 | code as u8 & 0x3F]),
        _ => Charset::Utf8.push_char(code, out),
    }
}

#[inline(always)]
pub(super) fn starts_character(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

/// The code of each character.
pub fn codes(text: &Value) -> impl Iterator<Item = u32> {
    let (mut rest, is_chars) = (text.bytes(), text.is_chars());
    std::iter::from_fn(move || {
        let lead = *rest.split_off_first()?;
        if !is_chars || lead < 0xC0 {
            return Some(lead.into());
        }
        let tail = rest.split_off(..rest.iter().take_while(|&&byte| !starts_character(byte)).count())?;
        let high = u32::from(lead) & 0x7F >> lead.leading_ones();
        Some(tail.iter().fold(high, |code, byte| code << 6 | u32::from(byte & 0x3F)))
    })
}

/// A string of these characters, in UTF-8.
pub fn from_codes(codes: impl IntoIterator<Item = u32>) -> Value {
    let mut utf8 = Vec::new();
    codes.into_iter().for_each(|code| push_code(code, &mut utf8));
    Value::chars(&utf8)
}

/// The characters that these bytes are the UTF-8 of, if they are well formed.
pub fn decoded(bytes: &Value) -> Option<Value> {
    if str::from_utf8(bytes.bytes()).is_ok() {
        return Some(bytes.clone().into_chars());
    }
    let respelled = from_codes(codes(&bytes.clone().into_chars()).map(|code| code.min(MAX_CODE)));
    (respelled.bytes() == bytes.bytes()).then_some(respelled)
}

/// The number of characters.
#[inline]
pub fn count(text: &Value) -> usize {
    if text.is_chars() { count_utf8(text.bytes()) } else { text.bytes().len() }
}

pub fn count_utf8(utf8: &[u8]) -> usize {
    // Sums that fit a byte are worked out many at a time.
    let in_chunk = |chunk: &[u8]| chunk.iter().map(|&byte| u8::from(starts_character(byte))).sum::<u8>();
    utf8.chunks(192).map(|chunk| usize::from(in_chunk(chunk))).sum()
}

/// The number of bytes in the first `chars` characters, or in all if there are fewer.
#[inline]
pub fn offset(text: &Value, chars: usize) -> usize {
    if text.is_chars() { offset_in_utf8(text.bytes(), chars) } else { chars.min(text.bytes().len()) }
}

pub fn offset_in_utf8(utf8: &[u8], mut chars: usize) -> usize {
    // No character is shorter than a byte, so each leap falls short of the goal or on it.
    let mut at = 0;
    while chars > 0 && at < utf8.len() {
        let end = at + chars.min(utf8.len() - at);
        chars -= count_utf8(&utf8[at..end]);
        at = end;
    }
    at + utf8[at..].iter().take_while(|&&byte| at > 0 && !starts_character(byte)).count()
}

/// The bytes in `range`, in the form of the whole.
#[inline(always)]
pub fn part(text: &Value, range: Range<usize>) -> Value {
    let part = text.slice(range, Origin::Program);
    if text.is_chars() { part.into_chars() } else { part }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn codes_are_kept_counted_and_found(
            all in prop::collection::vec(prop_oneof![0..300u32, 0xD700..0xE100u32, 0..=MAX_CODE], 0..80),
            skipped in 0..90usize,
        ) {
            let text = from_codes(all.iter().copied());
            let rest = part(&text, offset(&text, skipped)..text.bytes().len());
            prop_assert_eq!(codes(&rest).collect::<Vec<_>>(), &all[skipped.min(all.len())..]);
            prop_assert_eq!(count(&text), all.len());
        }

        #[test]
        fn bytes_survive_widening(bytes: Vec<u8>) {
            let back = narrow(&widen(&Value::string(&bytes))).unwrap();
            prop_assert_eq!(back.bytes(), bytes);
        }
    }
}
