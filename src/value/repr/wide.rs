//! Perl's integers that a double cannot stand for, and its strings of characters.

use super::{CHARS, SIGNED, UNSIGNED, Value, tag};

impl Value {
    /// An integer smaller than this is a double, which prints in the same way.
    pub const WIDE: i64 = 1_000_000_000_000_000;

    #[inline(always)]
    pub fn integer(integer: i64) -> Self {
        if integer.unsigned_abs() < Self::WIDE as u64 {
            Self::number(integer as f64)
        } else {
            Self::from_words(integer as u64, SIGNED)
        }
    }

    #[inline(always)]
    pub fn unsigned(integer: u64) -> Self {
        i64::try_from(integer).map_or_else(|_| Self::from_words(integer, UNSIGNED), Self::integer)
    }

    /// The integer if it fits 64 bits, with or without a sign, and otherwise the nearest double.
    #[inline]
    pub fn exact(integer: i128) -> Self {
        match (i64::try_from(integer), u64::try_from(integer)) {
            (Ok(signed), _) => Self::integer(signed),
            (_, Ok(unsigned)) => Self::unsigned(unsigned),
            _ => Self::number(integer as f64),
        }
    }

    /// The integer, if it is one of those that are not kept as doubles.
    #[inline(always)]
    pub fn as_wide(&self) -> Option<i128> {
        match self.meta() {
            SIGNED => Some((self.payload() as i64).into()),
            UNSIGNED => Some(self.payload().into()),
            _ => None,
        }
    }

    /// The characters that `utf8` spells. Pure ASCII gives plain text, which means the same.
    #[inline]
    pub fn chars(utf8: &[u8]) -> Self {
        if utf8.is_ascii() { Self::string(utf8) } else { Self::on_heap(utf8, utf8.len(), CHARS) }
    }

    /// Whether this is a string of characters, not all ASCII. [`Self::bytes`] gives its UTF-8.
    #[inline(always)]
    pub fn is_chars(&self) -> bool {
        self.meta() & tag(0xFF) == CHARS
    }

    /// The characters that this text spells in UTF-8, sharing its bytes if they are many.
    #[inline]
    pub fn into_chars(mut self) -> Self {
        if self.is_chars() || self.is_known_ascii() || self.bytes().is_ascii() {
            return self;
        }
        if !self.has_header() {
            return Self::chars(self.bytes());
        }
        self.meta = (self.meta() & !tag(0xFF) | CHARS).to_le();
        self
    }

    /// The UTF-8 of a string of characters as plain text. Any other value stays as it is.
    #[inline]
    pub fn into_utf8(self) -> Self {
        if self.is_chars() { self.slice(0..self.bytes().len(), super::Origin::Program) } else { self }
    }
}
