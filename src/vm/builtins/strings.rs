//! Functions on strings that need no regex.

use memchr::memmem;

use super::{Text, characters, list};
use crate::bytecode::{CallSite, Reg};
use crate::error::{Error, Result};
use crate::limits::MAX_GENERATED_BYTES;
use crate::pattern;
use crate::text::{Charset, find, flip_case, unpack};
use crate::value::{Origin, Value};
use crate::vm::{Core, Writers};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Case {
    Lower,
    Upper,
}

fn trimmed(text: &Value, charset: Charset) -> Value {
    let bytes = text.bytes();
    let (start, end) = match str::from_utf8(bytes).ok().filter(|_| charset == Charset::Utf8) {
        Some(valid) => (bytes.len() - valid.trim_start().len(), valid.trim_end().len()),
        None => (bytes.len() - bytes.trim_ascii_start().len(), bytes.trim_ascii_end().len()),
    };
    text.slice(start.min(end)..end, Origin::Input)
}

#[inline(always)]
pub fn change_case(core: &mut Core, site: &CallSite, case: Case) -> Result<Text> {
    let (text, to_upper) = (&core.memory[site.args[0]], case == Case::Upper);
    let Some((bytes, len)) = text.as_inline().filter(|_| text.is_known_ascii()) else {
        return change_case_otherwise(core, site.args[0], to_upper).map(|()| Text::InScratch);
    };
    Ok(Text::Value(Value::inline(flip_case(bytes, if to_upper { b'a' } else { b'A' }), len, Origin::Program)))
}

#[inline(never)]
fn change_case_otherwise(core: &mut Core, src: Reg, to_upper: bool) -> Result<()> {
    let (text, charset) = (core.string(src)?, core.options.charset);
    core.scratch.clear();
    if to_upper {
        charset.push_upper(text.bytes(), &mut core.scratch)
    } else {
        charset.push_lower(text.bytes(), &mut core.scratch)
    }

    Ok(())
}

#[inline(never)]
pub fn index(core: &Core, site: &CallSite) -> Result<Value> {
    let (mut text, mut part) = (core.string(site.args[0])?, core.string(site.args[1])?);
    if core.ignores_case {
        (text, part) = (Value::string(&core.folded(text.bytes())), Value::string(&core.folded(part.bytes())));
    }
    Ok(position(core, &text, find(text.bytes(), part.bytes())))
}

/// The character, counted from 1, at which something was found, or 0.
fn position(core: &Core, text: &Value, offset: Option<usize>) -> Value {
    Value::count(offset.map_or(0, |offset| characters::count_chars(core, text, 0..offset) + 1))
}

pub fn unpack(core: &Core, site: &CallSite) -> Result<Value> {
    let (text, template) = (core.string(site.args[0])?, core.string(site.args[1])?);
    let (mut pieces, mut size) = (Vec::new(), 0);
    unpack::unpack(text.bytes(), template.bytes(), core.options.charset, &core.allowance.budget, |piece| {
        size += size_of::<Value>() + piece.len();
        core.allowance.budget.admit(size)?;
        pieces.push(Value::input(piece));
        Ok(())
    })?;
    Ok(list(pieces))
}

pub fn rindex(core: &Core, site: &CallSite) -> Result<Value> {
    let text = core.string(site.args[0])?;
    Ok(position(core, &text, memmem::rfind(text.bytes(), core.string(site.args[1])?.bytes())))
}

pub fn trim(core: &Core, site: &CallSite) -> Result<Value> {
    Ok(trimmed(&core.string(site.args[0])?, core.options.charset))
}

pub fn ord(core: &Core, site: &CallSite) -> Result<f64> {
    Ok(core.options.charset.first_code(core.string(site.args[0])?.bytes()).unwrap_or(0).into())
}

pub fn chr(core: &Core, site: &CallSite) -> Result<Value> {
    let mut out = Vec::new();
    core.options.charset.push_char(u32::try_from(core.number(site.args[0])? as i64).unwrap_or(0xFFFD), &mut out);
    Ok(Value::string(&out))
}

pub fn quotemeta(core: &Core, site: &CallSite) -> Result<Value> {
    let mut out = Vec::new();
    pattern::quote(core.string(site.args[0])?.bytes(), &mut out);
    Ok(Value::string(&out))
}

pub fn repeat(core: &mut Core, site: &CallSite) -> Result<Value> {
    let (text, times) = (core.string(site.args[0])?, core.number(site.args[1])? as usize);
    let size = text.bytes().len().saturating_mul(times);
    if size > MAX_GENERATED_BYTES {
        return Err(Error::limit(format!("cannot repeat a string to more than {MAX_GENERATED_BYTES} bytes")));
    }
    core.reserve(size)?;
    Ok(Value::string(&text.bytes().repeat(if size == 0 { 0 } else { times })))
}

pub fn sprintf_of(core: &mut Core, writers: &mut Writers, site: &CallSite) -> Result<Text> {
    writers.format(core, None, &site.args, None).map(|()| Text::InScratch)
}
