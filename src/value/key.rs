//! Array subscripts. A subscript is a string, but one that spells an integer is kept as that integer.

use super::perl::chars;
use super::{Conversions, Origin, Value, as_integer};
use crate::error::Result;

/// The integers that are spelled in at most 15 bytes, so that longer text never needs a second look.
const INTEGERS: std::ops::RangeInclusive<i64> = -99_999_999_999_999..=999_999_999_999_999;

/// A subscript in its one canonical form: an integer, inline text, long text, or a string of characters.
#[derive(Clone)]
pub struct Key(pub(super) Value);

/// An integer or inline text as a key: two words that own nothing, and equal only themselves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ShortKey(pub(super) (u64, u64));

impl ShortKey {
    /// `None` for long text, and for values that take work to convert.
    #[inline(always)]
    pub fn new(value: &Value) -> Option<Self> {
        let integer = match value.as_inline() {
            Some((bytes, len)) => {
                match (b'-'..=b'9').contains(&(bytes as u8)).then(|| spelled_integer(value, bytes, len)).flatten() {
                    Some(integer) => integer,
                    None => return Some(Self(value.words_as_string())),
                }
            }
            None => value
                .as_number()
                .and_then(as_integer)
                .filter(|integer| INTEGERS.contains(integer))
                .or(value.as_integer_key())?,
        };
        Some(Self(Value::integer_key(integer).words()))
    }

    #[inline(always)]
    pub(super) fn as_integer(self) -> Option<i64> {
        Value::from_short_key(self).as_integer_key()
    }
}

impl From<ShortKey> for Key {
    #[inline(always)]
    fn from(short: ShortKey) -> Self {
        Self(Value::from_short_key(short))
    }
}

impl Key {
    #[inline]
    pub fn new(value: &Value, conversions: &Conversions) -> Result<Self> {
        match ShortKey::new(value) {
            Some(short) => Ok(short.into()),
            None => conversions.string(value).map(Self::from_text),
        }
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self::from_text(Value::string(bytes))
    }

    /// The key of a list's item.
    #[inline(always)]
    pub fn position(position: usize) -> Self {
        Self(Value::integer_key(position as i64))
    }

    #[inline]
    pub(super) fn from_text(text: Value) -> Self {
        Self(ShortKey::new(&text).map_or_else(|| text.with_origin(Origin::Program), Value::from_short_key))
    }

    #[inline(always)]
    pub(super) fn as_short(&self) -> Option<ShortKey> {
        (self.0.is_inline() || self.as_integer().is_some()).then(|| ShortKey(self.0.words()))
    }

    #[inline(always)]
    pub fn as_integer(&self) -> Option<i64> {
        self.0.as_integer_key()
    }

    /// Whether this is a string of the characters that `bytes` are.
    #[cold]
    pub(super) fn is_wide_form_of(&self, bytes: &[u8]) -> bool {
        self.0.is_chars() && chars::narrow(&self.0).is_some_and(|narrow| narrow.bytes() == bytes)
    }

    /// The same for the words of a short key, which stay in registers while its table is searched.
    #[cold]
    #[inline(never)]
    pub(super) fn is_wide_form_of_short(&self, low: u64, high: u64) -> bool {
        self.is_wide_form_of(Value::from_short_key(ShortKey((low, high))).bytes())
    }

    /// The subscript as a value in which an integer compares as a number.
    pub fn into_numeric(self) -> Value {
        self.0
    }

    /// The subscript as `for (k in a)` gives it.
    #[inline]
    pub fn into_index(self, is_numeric: bool) -> Value {
        if is_numeric { self.into_numeric() } else { self.to_text(Origin::Program) }
    }

    /// The subscript as an item of a list, which compares like a field.
    pub fn to_item(&self) -> Value {
        self.as_integer().map_or_else(|| self.to_text(Origin::Input), |integer| Value::number(integer as f64))
    }

    /// The subscript as the string that it stands for.
    #[inline]
    pub fn to_text(&self, origin: Origin) -> Value {
        match self.as_integer() {
            Some(integer) => Value::spelled(integer, origin),
            None => self.0.clone().with_origin(origin),
        }
    }
}

/// The integer that inline text spells exactly as it would be printed.
#[inline(always)]
fn spelled_integer(text: &Value, bytes: u128, len: usize) -> Option<i64> {
    match bytes as u8 {
        b'0' => (len == 1).then_some(0),
        b'-' => spelled_long_integer(bytes, len),
        _ if len <= 8 => text.short_integer().map(i64::from),
        // Addresses, dates and times have punctuation among their first eight bytes.
        _ if bytes as u64 & 0xF0F0_F0F0_F0F0_F0F0 != 0x3030_3030_3030_3030 => None,
        _ => spelled_long_integer(bytes, len),
    }
}

#[inline(never)]
fn spelled_long_integer(bytes: u128, len: usize) -> Option<i64> {
    let text = &bytes.to_le_bytes()[..len];
    let (sign, digits) = text.strip_prefix(b"-").map_or((1, text), |digits| (-1, digits));
    if *digits.first()? == b'0' {
        return None;
    }
    let add_digit = |total: i64, digit: &u8| digit.is_ascii_digit().then(|| total * 10 + i64::from(digit - b'0'));
    digits.iter().try_fold(0, add_digit).map(|magnitude| sign * magnitude)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_canonical_spellings_are_integers() {
        for text in ["0", "7", "-7", "12345678", "123456789", "999999999999999", "-99999999999999"] {
            assert_eq!(Key::from_bytes(text.as_bytes()).as_integer(), text.parse().ok(), "{text}");
        }
        for text in ["", "-", "-0", "07", "+7", "7.0", " 7", "1e3", "12345678:", "10.0.0.100", "1000000000000000"] {
            assert_eq!(Key::from_bytes(text.as_bytes()).as_integer(), None, "{text}");
        }
    }
}
