//! Positions in characters: `length` and `substr`. ASCII costs nothing extra.

use std::ops::Range;

use crate::bytecode::Reg;
use crate::error::Result;
use crate::text::Charset;
use crate::value::{Origin, Value, as_integer};
use crate::vm::Vm;

/// Text up to this length is simply scanned from its start.
const SHORT_BYTES: usize = 48;

impl Vm<'_> {
    #[inline(always)]
    fn is_bytewise(&self, text: &Value) -> bool {
        self.options.charset == Charset::Bytes || text.is_known_ascii()
    }

    /// The number of characters in part of `text`.
    #[inline]
    pub(super) fn count_chars(&self, text: &Value, part: Range<usize>) -> usize {
        if self.is_bytewise(text) { part.len() } else { Charset::Utf8.char_count(&text.bytes()[part]) }
    }

    #[inline(always)]
    pub(in crate::vm) fn length(&mut self, dst: Reg, src: Reg) -> Result<()> {
        let value = &self.memory[src];
        let length =
            if value.is_text() && self.is_bytewise(value) { value.bytes().len() } else { self.length_otherwise(src)? };
        self.set(dst, Value::count(length));
        Ok(())
    }

    #[inline(never)]
    fn length_otherwise(&mut self, src: Reg) -> Result<usize> {
        if let Some(array) = self.memory[src].as_array() {
            return Ok(array.len());
        }
        let text = self.string(src)?;
        let is_long = text.bytes().len() > SHORT_BYTES && self.options.charset == Charset::Utf8;
        Ok(if is_long { self.builtins.bookmarks.count(&text) } else { self.options.charset.char_count(text.bytes()) })
    }

    /// As in gawk, a start before the text moves to its first character and leaves the count alone.
    #[inline(never)]
    pub(in crate::vm) fn substr(&mut self, dst: Reg, args: &[Reg]) -> Result<()> {
        let skipped = self.integer(args[1])?.max(1) as usize - 1;
        let count = args.get(2).map_or(Ok(i64::MAX), |&count| self.integer(count))?.max(0) as usize;
        let text = &self.memory[args[0]];
        let part = if text.is_text() && self.is_bytewise(text) {
            let len = text.bytes().len();
            text.slice(skipped.min(len)..(skipped + count).min(len), Origin::Program)
        } else {
            self.substr_otherwise(args[0], skipped, count)?
        };
        self.set(dst, part);
        Ok(())
    }

    #[inline(always)]
    fn integer(&self, src: Reg) -> Result<i64> {
        self.memory[src]
            .as_number()
            .and_then(as_integer)
            .map_or_else(|| self.number(src).map(|number| number as i64), Ok)
    }

    #[inline(never)]
    fn substr_otherwise(&mut self, src: Reg, skipped: usize, count: usize) -> Result<Value> {
        let (text, charset) = (self.string(src)?, self.options.charset);
        let bytes = text.bytes();
        let is_long = bytes.len() > SHORT_BYTES && charset == Charset::Utf8;
        let start =
            if is_long { self.builtins.bookmarks.offset(&text, skipped) } else { charset.char_offset(bytes, skipped) };
        let end = if count >= bytes.len() - start {
            bytes.len()
        } else {
            start + charset.char_offset(&bytes[start..], count)
        };
        Ok(text.slice(start..end, Origin::Program))
    }
}
