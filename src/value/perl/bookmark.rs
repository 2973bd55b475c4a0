//! Finds places in strings of characters. It remembers the last in a long one, so that a walk takes linear time.

use super::chars::{count_utf8, offset_in_utf8, starts_character};
use crate::value::Value;

/// A shorter string is counted from its start each time.
const LEAST_BYTES: usize = 256;

#[derive(Default)]
pub struct Bookmark {
    /// Holding it keeps its bytes from changing.
    text: Value,
    total: Option<usize>,
    /// The place, in both units.
    chars: usize,
    bytes: usize,
}

impl Bookmark {
    /// Whether the string of characters is worth marking. If so, it is the marked one from now on.
    fn turn_to(&mut self, text: &Value) -> bool {
        let is_long = text.bytes().len() >= LEAST_BYTES;
        if is_long && !self.text.is_identical(text) {
            let (old, new) = (self.text.bytes(), text.bytes());
            if old.as_ptr() == new.as_ptr() && old.len() <= new.len() {
                self.total = self.total.map(|total| total + count_utf8(&new[old.len()..]));
            } else {
                (self.total, self.chars, self.bytes) = (None, 0, 0);
            }
            self.text = text.clone();
        }
        is_long
    }

    /// The number of characters in a string of either form.
    #[inline]
    pub fn count(&mut self, text: &Value) -> usize {
        if !text.is_chars() {
            text.bytes().len()
        } else if self.turn_to(text) {
            *self.total.get_or_insert_with(|| count_utf8(text.bytes()))
        } else {
            count_utf8(text.bytes())
        }
    }

    /// The number of bytes in the first `chars` characters, or in all if there are fewer.
    #[inline]
    pub fn offset(&mut self, text: &Value, chars: usize) -> usize {
        let utf8 = text.bytes();
        if !text.is_chars() {
            return chars.min(utf8.len());
        }
        if !self.turn_to(text) {
            return offset_in_utf8(utf8, chars);
        }
        let offset = match chars.checked_sub(self.chars) {
            Some(ahead) => self.bytes + offset_in_utf8(&utf8[self.bytes..], ahead),
            None if chars < self.chars / 2 => offset_in_utf8(utf8, chars),
            None => {
                let mut starts = (0..self.bytes).rev().filter(|&at| starts_character(utf8[at]));
                starts.nth(self.chars - chars - 1).unwrap_or(0)
            }
        };
        self.position(text, offset);
        offset
    }

    /// The number of characters in the first `bytes` bytes.
    #[inline]
    pub fn position(&mut self, text: &Value, bytes: usize) -> usize {
        let utf8 = text.bytes();
        if !text.is_chars() {
            return bytes;
        }
        if !self.turn_to(text) {
            return count_utf8(&utf8[..bytes]);
        }
        let between = count_utf8(&utf8[bytes.min(self.bytes)..bytes.max(self.bytes)]);
        self.chars = if bytes < self.bytes { self.chars - between } else { self.chars + between };
        self.bytes = bytes;
        self.chars
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::{chars, text};
    use super::*;

    proptest! {
        #[test]
        fn places_are_those_found_from_the_start(
            start in "é[aé€]{100,150}",
            steps in prop::collection::vec((0..200usize, 0..8u8), 0..30),
        ) {
            let (mut text, mut bookmark) = (Value::chars(start.as_bytes()), Bookmark::default());
            for (wanted, change) in steps {
                match change {
                    0 => text::append(&mut text, &Value::chars("€a".as_bytes())),
                    1 => _ = text::chop(&mut text),
                    _ => {}
                }
                let (offset, total) = (bookmark.offset(&text, wanted), chars::count(&text));
                prop_assert_eq!(offset, chars::offset(&text, wanted));
                prop_assert_eq!((bookmark.count(&text), bookmark.position(&text, offset)), (total, wanted.min(total)));
            }
        }
    }
}
