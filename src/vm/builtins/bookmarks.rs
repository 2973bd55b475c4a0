//! Where the characters of long UTF-8 strings start, so that `length` and `substr` need not count from the front.
//!
//! A bookmark also serves the slices of its string, and follows the string as it grows in place. So it takes linear
//! time to walk a string in any order, to eat it from either end, or to build it up.

use std::ops::Range;

use crate::text::Charset::Utf8;
use crate::value::Value;

/// The characters from one milestone to the next.
const STRIDE: usize = 32;
/// Text up to this length is checked for being ASCII, which is the usual case and needs no milestones.
const MAX_ASCII_CHECK: usize = 4096;

#[derive(Clone, Copy, Default)]
struct Position {
    chars: usize,
    bytes: usize,
}

#[derive(Default)]
struct Bookmark {
    text: Value,
    count: Option<usize>,
    /// The byte after each [`STRIDE`] characters, as far as they have been needed.
    milestones: Vec<usize>,
    /// The position that was asked for last.
    cursor: Position,
    last_used: u64,
}

#[derive(Default)]
pub struct Bookmarks {
    marks: [Bookmark; 8],
    uses: u64,
}

impl Bookmarks {
    /// The number of characters.
    pub fn count(&mut self, text: &Value) -> usize {
        let (mark, part) = self.covering(text);
        mark.chars_before(part.end) - mark.chars_before(part.start)
    }

    /// The byte just after the first `chars` characters, or the end if there are fewer.
    #[inline]
    pub fn offset(&mut self, text: &Value, chars: usize) -> usize {
        let (mark, part) = self.covering(text);
        let skipped = mark.chars_before(part.start);
        mark.offset(skipped + chars.min(part.len())).min(part.end) - part.start
    }

    /// A bookmark whose string holds `text`, and the place of `text` in that.
    #[inline]
    fn covering(&mut self, text: &Value) -> (&mut Bookmark, Range<usize>) {
        let known = self.marks.iter_mut().enumerate().find_map(|(index, mark)| Some((index, mark.place_of(text)?)));
        let (index, start) = known.unwrap_or_else(|| {
            let index = (0..self.marks.len()).min_by_key(|&index| self.marks[index].last_used).unwrap_or(0);
            self.marks[index].reset(text);
            (index, 0)
        });
        self.uses += 1;
        self.marks[index].last_used = self.uses;
        (&mut self.marks[index], start..start + text.bytes().len())
    }
}

impl Bookmark {
    fn reset(&mut self, text: &Value) {
        let bytes = text.bytes();
        self.count = (bytes.len() <= MAX_ASCII_CHECK && bytes.is_ascii()).then_some(bytes.len());
        (self.text, self.cursor) = (text.clone(), Position::default());
        self.milestones.clear();
    }

    /// The byte at which `text` starts, if it is whole characters of the same memory, or this string grown longer.
    #[inline]
    fn place_of(&mut self, text: &Value) -> Option<usize> {
        let (own, bytes) = (self.text.bytes(), text.bytes());
        let start = bytes.as_ptr().addr().wrapping_sub(own.as_ptr().addr());
        if start >= own.len() {
            return None;
        }
        if start == 0 && bytes.len() > own.len() {
            self.grow_to(text);
            return Some(0);
        }
        let is_edge = |at: usize| at == 0 || at == own.len() || own.get(at).is_some_and(|byte| byte & 0xC0 != 0x80);
        (is_edge(start) && is_edge(start + bytes.len())).then_some(start)
    }

    fn grow_to(&mut self, text: &Value) {
        // The last bytes may be the start of a character that is only now complete.
        let settled = self.text.bytes().len().saturating_sub(char::MAX.len_utf8());
        self.milestones.pop_if(|last| *last > settled);
        (self.text, self.count, self.cursor) = (text.clone(), None, Position::default());
    }

    fn is_bytewise(&self) -> bool {
        self.count == Some(self.text.bytes().len())
    }

    /// The position after so many strides.
    fn milestone(&self, strides: usize) -> Position {
        Position { chars: strides * STRIDE, bytes: strides.checked_sub(1).map_or(0, |index| self.milestones[index]) }
    }

    /// Adds milestones while the last one is `too_early` and text is left.
    #[inline]
    fn extend(&mut self, too_early: impl Fn(Position) -> bool) {
        let text = self.text.bytes();
        while let last = self.milestone(self.milestones.len())
            && too_early(last)
            && let next = last.bytes + Utf8.char_offset(&text[last.bytes..], STRIDE)
            && next < text.len()
        {
            self.milestones.push(next);
        }
    }

    #[inline]
    fn chars_before(&mut self, byte: usize) -> usize {
        if byte == 0 || self.is_bytewise() {
            return byte;
        }
        let is_end = byte == self.text.bytes().len();
        if let Some(count) = self.count.filter(|_| is_end) {
            return count;
        }
        self.extend(|last| last.bytes + STRIDE < byte);
        let near = self.milestone(self.milestones.partition_point(|&milestone| milestone <= byte));
        let chars = near.chars + Utf8.char_count(&self.text.bytes()[near.bytes..byte]);
        self.count = self.count.or(is_end.then_some(chars));
        chars
    }

    #[inline]
    fn offset(&mut self, chars: usize) -> usize {
        if self.is_bytewise() {
            return chars;
        }
        if chars.wrapping_sub(self.cursor.chars) >= STRIDE {
            self.extend(|last| last.chars + STRIDE <= chars);
            self.cursor = self.milestone(self.milestones.len().min(chars / STRIDE));
        }
        let text = self.text.bytes();
        let bytes = self.cursor.bytes + Utf8.char_offset(&text[self.cursor.bytes..], chars - self.cursor.chars);
        if bytes < text.len() {
            self.cursor = Position { chars, bytes };
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select};

    use super::*;
    use crate::value::Origin;

    const PIECES: &[&[u8]] = &[b"a", b"plain words ", "é".as_bytes(), "€🐦".as_bytes(), b"\xe2", b"\x82", b"\xff"];

    proptest! {
        #[test]
        fn agrees_with_counting_as_a_string_grows_and_is_sliced(
            steps in prop::collection::vec((select(PIECES), any::<[Index; 3]>()), 0..200),
        ) {
            let (mut whole, mut bookmarks) = (Value::string(b"long enough to lie on the heap"), Bookmarks::default());
            for (piece, indexes) in steps {
                whole.append(piece);
                let [from, to, chars] = indexes.map(|index| index.index(whole.bytes().len() + 1));
                for text in [whole.clone(), whole.slice(from.min(to)..from.max(to), Origin::Program)] {
                    prop_assert_eq!(bookmarks.offset(&text, chars), Utf8.char_offset(text.bytes(), chars));
                    prop_assert_eq!(bookmarks.count(&text), Utf8.char_count(text.bytes()));
                }
            }
        }
    }
}
