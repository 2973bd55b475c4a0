//! Functions on strings that need no regex.

use memchr::memmem;

use super::list;
use crate::bytecode::{Builtin, Reg};
use crate::error::{Error, Result};
use crate::limits::MAX_GENERATED_BYTES;
use crate::pattern;
use crate::text::Charset;
use crate::text::unpack::unpack;
use crate::value::{Origin, Value};
use crate::vm::Vm;

/// Flips the case of the 26 letters from `first` in sixteen ASCII bytes at once.
#[inline(always)]
fn flip_case(bytes: u128, first: u8) -> u128 {
    const EACH: u64 = u64::MAX / 0xFF;
    let flip = |word: u64| {
        let (from_first, past_last) =
            (word + EACH * u64::from(0x80 - first), word + EACH * u64::from(0x80 - first - 26));
        u128::from(word ^ ((from_first ^ past_last) & (EACH * 0x80)) >> 2)
    };
    flip(bytes as u64) | flip((bytes >> 64) as u64) << 64
}

#[inline]
fn find(text: &[u8], part: &[u8]) -> Option<usize> {
    match *part {
        [byte] => memchr::memchr(byte, text),
        // Setting up the general search takes longer than a line takes to check.
        [first, ..] if text.len() < 256 => memchr::memchr_iter(first, text).find(|&at| text[at..].starts_with(part)),
        _ => memmem::find(text, part),
    }
}

impl Vm<'_> {
    #[inline(always)]
    pub(super) fn change_case(&mut self, dst: Reg, src: Reg, to_upper: bool) -> Result<()> {
        let text = &self.memory[src];
        let Some((bytes, len)) = text.as_inline().filter(|_| text.is_known_ascii()) else {
            return self.change_case_otherwise(dst, src, to_upper);
        };
        self.set(dst, Value::inline(flip_case(bytes, if to_upper { b'a' } else { b'A' }), len, Origin::Program));
        Ok(())
    }

    #[inline(never)]
    fn change_case_otherwise(&mut self, dst: Reg, src: Reg, to_upper: bool) -> Result<()> {
        let (text, charset) = (self.string(src)?, self.options.charset);
        self.scratch.clear();
        if to_upper {
            charset.push_upper(text.bytes(), &mut self.scratch)
        } else {
            charset.push_lower(text.bytes(), &mut self.scratch)
        }
        self.memory[dst].set_string(&self.scratch);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn index(&mut self, text: Reg, part: Reg) -> Result<Value> {
        let (mut text, mut part) = (self.string(text)?, self.string(part)?);
        if self.regexes.ignores_case() {
            (text, part) = (Value::string(&self.folded(text.bytes())), Value::string(&self.folded(part.bytes())));
        }
        Ok(self.position(&text, find(text.bytes(), part.bytes())))
    }

    /// The character, counted from 1, at which something was found, or 0.
    fn position(&self, text: &Value, offset: Option<usize>) -> Value {
        Value::count(offset.map_or(0, |offset| self.count_chars(text, 0..offset) + 1))
    }

    pub(super) fn rework_text(&mut self, builtin: Builtin, args: &[Reg]) -> Result<Value> {
        let (text, charset) = (self.string(args[0])?, self.options.charset);
        let (bytes, mut out) = (text.bytes(), Vec::new());
        match builtin {
            Builtin::Trim => return Ok(trim(&text, charset)),
            Builtin::Rindex => return Ok(self.position(&text, memmem::rfind(bytes, self.string(args[1])?.bytes()))),
            Builtin::Ord => return Ok(Value::number(charset.first_code(bytes).unwrap_or(0).into())),
            Builtin::Unpack => return self.unpack(bytes, args[1]),
            Builtin::Repeat => out = self.repeat(bytes, args[1])?,
            Builtin::Chr => charset.push_char(u32::try_from(self.number(args[0])? as i64).unwrap_or(0xFFFD), &mut out),
            _ => pattern::quote(bytes, &mut out),
        }
        Ok(Value::string(&out))
    }

    fn unpack(&self, text: &[u8], template: Reg) -> Result<Value> {
        let (mut pieces, mut size) = (Vec::new(), 0);
        unpack(text, self.string(template)?.bytes(), self.options.charset, &self.meter.budget, |piece| {
            size += size_of::<Value>() + piece.len();
            self.meter.budget.admit(size)?;
            pieces.push(Value::input(piece));
            Ok(())
        })?;
        Ok(list(pieces))
    }

    fn repeat(&mut self, text: &[u8], times: Reg) -> Result<Vec<u8>> {
        let times = self.number(times)? as usize;
        let size = text.len().saturating_mul(times);
        if size > MAX_GENERATED_BYTES {
            return Err(Error::limit(format!("cannot repeat a string to more than {MAX_GENERATED_BYTES} bytes")));
        }
        self.reserve(size)?;
        Ok(if size == 0 { Vec::new() } else { text.repeat(times) })
    }
}

fn trim(text: &Value, charset: Charset) -> Value {
    let bytes = text.bytes();
    let (start, end) = match str::from_utf8(bytes).ok().filter(|_| charset == Charset::Utf8) {
        Some(valid) => (bytes.len() - valid.trim_start().len(), valid.trim_end().len()),
        None => (bytes.len() - bytes.trim_ascii_start().len(), bytes.trim_ascii_end().len()),
    };
    text.slice(start.min(end)..end, Origin::Input)
}
