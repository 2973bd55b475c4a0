//! Builds a string from pieces of both forms.

use super::{chars, push_float, string};
use crate::value::Value;

/// Holds bytes until the first string of characters comes, and UTF-8 from then on.
#[derive(Default)]
pub struct Joiner {
    bytes: Vec<u8>,
    is_chars: bool,
}

impl Joiner {
    /// Appends any scalar's string.
    #[inline(always)]
    pub fn push(&mut self, value: &Value) {
        if self.is_chars || !value.push_inline(&mut self.bytes) {
            self.push_otherwise(value);
        }
    }

    #[inline(never)]
    fn push_otherwise(&mut self, value: &Value) {
        if value.is_text() {
            self.push_bytes(value.bytes());
        } else if let Some(number) = value.as_number() {
            push_float(number, &mut self.bytes);
        } else {
            let text = string(value);
            if text.is_chars() { self.push_chars(text.bytes()) } else { self.push_bytes(text.bytes()) }
        }
    }

    #[inline]
    pub fn push_bytes(&mut self, bytes: &[u8]) {
        if self.is_chars { chars::push_widened(bytes, &mut self.bytes) } else { self.bytes.extend_from_slice(bytes) }
    }

    pub fn push_chars(&mut self, utf8: &[u8]) {
        if !std::mem::replace(&mut self.is_chars, true) && !self.bytes.is_ascii() {
            chars::push_widened(&std::mem::take(&mut self.bytes), &mut self.bytes);
        }
        self.bytes.extend_from_slice(utf8);
    }

    /// Appends a character, as a byte if it can be one.
    #[inline]
    pub fn push_code(&mut self, code: u32) {
        if let Ok(byte) = u8::try_from(code) {
            return self.push_bytes(&[byte]);
        }
        self.push_chars(b"");
        chars::push_code(code, &mut self.bytes);
    }

    /// The bytes, to add ASCII to, which is the same in both forms.
    #[inline]
    pub fn for_ascii(&mut self) -> &mut Vec<u8> {
        &mut self.bytes
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.is_chars = false;
    }

    /// Gives the string, and is left empty with its memory kept.
    #[inline]
    pub fn finish(&mut self) -> Value {
        let text = if self.is_chars { Value::chars(&self.bytes) } else { Value::string(&self.bytes) };
        self.clear();
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_on_both_sides_of_characters_are_widened() {
        let mut joiner = Joiner::default();
        for piece in [Value::string(b"\xe9"), Value::number(1.5), Value::chars("€".as_bytes()), Value::string(b"\xe8")]
        {
            joiner.push(&piece);
        }
        let joined = joiner.finish();
        assert_eq!((joined.bytes(), joined.is_chars(), joiner.len()), ("é1.5€è".as_bytes(), true, 0));
    }
}
