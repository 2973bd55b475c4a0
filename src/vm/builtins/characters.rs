//! Positions in characters: `length` and `substr`. ASCII costs nothing extra.

use std::ops::Range;

use super::{BuiltinState, only_direct};
use crate::bytecode::{Bytecode, CallSite, Reg};
use crate::error::Result;
use crate::text::Charset;
use crate::value::{Origin, Value, as_integer};
use crate::vm::Core;

/// Text up to this length is simply scanned from its start.
const SHORT_BYTES: usize = 48;

#[inline(always)]
fn is_bytewise(core: &Core, text: &Value) -> bool {
    core.options.charset == Charset::Bytes || text.is_known_ascii()
}

/// The number of characters in part of `text`.
#[inline]
pub fn count_chars(core: &Core, text: &Value, part: Range<usize>) -> usize {
    if is_bytewise(core, text) { part.len() } else { Charset::Utf8.char_count(&text.bytes()[part]) }
}

#[inline(always)]
pub fn length(core: &mut Core, builtins: &mut BuiltinState, dst: Reg, src: Reg) -> Result<()> {
    let value = &core.memory[src];
    let length = if value.is_text() && is_bytewise(core, value) {
        value.bytes().len()
    } else {
        length_otherwise(core, builtins, src)?
    };
    core.set(dst, Value::count(length));
    Ok(())
}

#[inline(never)]
fn length_otherwise(core: &Core, builtins: &mut BuiltinState, src: Reg) -> Result<usize> {
    if let Some(array) = core.memory[src].as_array() {
        return Ok(array.len());
    }
    let text = core.string(src)?;
    let is_long = text.bytes().len() > SHORT_BYTES && core.options.charset == Charset::Utf8;
    Ok(if is_long { builtins.bookmarks.count(&text) } else { core.options.charset.char_count(text.bytes()) })
}

/// As in gawk, a start before the text moves to its first character and leaves the count alone.
#[inline(never)]
pub fn substr(core: &mut Core, builtins: &mut BuiltinState, dst: Reg, args: &[Reg]) -> Result<()> {
    let skipped = integer(core, args[1])?.max(1) as usize - 1;
    let count = args.get(2).map_or(Ok(i64::MAX), |&count| integer(core, count))?.max(0) as usize;
    let text = &core.memory[args[0]];
    let part = if text.is_text() && is_bytewise(core, text) {
        let len = text.bytes().len();
        text.slice(skipped.min(len)..(skipped + count).min(len), Origin::Program)
    } else {
        substr_otherwise(core, builtins, args[0], skipped, count)?
    };
    core.set(dst, part);
    Ok(())
}

#[inline(always)]
fn integer(core: &Core, src: Reg) -> Result<i64> {
    core.memory[src].as_number().and_then(as_integer).map_or_else(|| core.number(src).map(|number| number as i64), Ok)
}

#[inline(never)]
fn substr_otherwise(core: &Core, builtins: &mut BuiltinState, src: Reg, skipped: usize, count: usize) -> Result<Value> {
    let (text, charset) = (core.string(src)?, core.options.charset);
    let bytes = text.bytes();
    let is_long = bytes.len() > SHORT_BYTES && charset == Charset::Utf8;
    let start = if is_long { builtins.bookmarks.offset(&text, skipped) } else { charset.char_offset(bytes, skipped) };
    let end =
        if count >= bytes.len() - start { bytes.len() } else { start + charset.char_offset(&bytes[start..], count) };
    Ok(text.slice(start..end, Origin::Program))
}

pub fn length_of(core: &Core, builtins: &mut BuiltinState, site: &CallSite) -> Result<usize> {
    length_otherwise(core, builtins, *site.args.first().ok_or_else(|| only_direct(site))?)
}

pub fn substr_of(core: &mut Core, builtins: &mut BuiltinState, site: &CallSite) -> Result<Value> {
    substr(core, builtins, Bytecode::CALLBACK_RESULT, &site.args)?;
    Ok(core.memory[Bytecode::CALLBACK_RESULT].take())
}
