//! Encode, and the functions of the package `utf8`.

use crate::error::{Error, Result};
use crate::text::encoding::{Encoding, is_strict_character};
use crate::value::Value;
use crate::value::perl::{self, chars};

const REPLACEMENT: u32 = 0xFFFD;
const ORDER_MARK: u32 = 0xFEFF;

fn find(name: &Value) -> Result<(Encoding, &'static str)> {
    Encoding::named(perl::string(name).bytes())
        .ok_or_else(|| Error::unsupported(format_args!("the encoding `{}`", perl::shown(name))))
}

fn failed_check(name: &str) -> Error {
    Error::unsupported(format_args!("a failed check of {name}"))
}

/// Encode takes some runs of bad bytes for one fault, and some for several.
fn uncountable() -> Error {
    Error::unsupported("decoding such bad UTF-8")
}

pub fn encode(name: &Value, value: &Value, croaks: bool) -> Result<Value> {
    let ((encoding, name), text, mut out) = (find(name)?, perl::string(value), Vec::new());
    let unmapped = |code: u32| Error::runtime(format!("\"\\x{{{code:04x}}}\" does not map to {name}"));
    let strict_codes = chars::codes(&text).map(|code| match is_strict_character(code) {
        false if croaks => Err(failed_check(name)),
        is_good => Ok(if is_good { code } else { REPLACEMENT }),
    });
    match encoding {
        _ if value.is_unset() => return Ok(Value::UNSET),
        Encoding::Utf8 { is_strict } if !is_strict || text.bytes().iter().all(|&byte| byte < 0xED) => {
            return Ok(chars::widen(&text).into_utf8());
        }
        Encoding::Utf8 { .. } => return Ok(chars::from_codes(strict_codes.collect::<Result<Vec<_>>>()?).into_utf8()),
        Encoding::Units { size, is_big_endian } => {
            let mut push = |unit: u32| match is_big_endian {
                Some(false) => out.extend(&unit.to_le_bytes()[..size]),
                _ => out.extend(&unit.to_be_bytes()[4 - size..]),
            };
            for code in is_big_endian.is_none().then_some(Ok(ORDER_MARK)).into_iter().chain(strict_codes) {
                match code? {
                    code @ 0x1_0000.. if size == 2 => {
                        [0xD7C0 + (code >> 10), 0xDC00 + code % 0x400].into_iter().for_each(&mut push)
                    }
                    code => push(code),
                }
            }
        }
        Encoding::Lowest(_) | Encoding::Table { .. } => {
            for code in chars::codes(&text) {
                out.push(encoding.byte_of(code).or((!croaks).then_some(b'?')).ok_or_else(|| unmapped(code))?);
            }
        }
    }
    Ok(Value::string(&out))
}

pub fn decode(name: &Value, value: &Value, croaks: bool) -> Result<Value> {
    let (encoding, name) = find(name)?;
    let text = chars::narrow(&perl::string(value)).ok_or_else(|| Error::runtime("Wide character"))?;
    let (mut rest, mut out) = (text.bytes(), Vec::new());
    let is_plain_utf8 = || rest.iter().all(|&byte| byte < 0xEF) && str::from_utf8(rest).is_ok();
    match encoding {
        _ if value.is_unset() => return Ok(Value::UNSET),
        Encoding::Utf8 { .. } if is_plain_utf8() => return Ok(text.into_chars()),
        Encoding::Units { size, is_big_endian } => {
            return decode_units(rest, size, is_big_endian, croaks.then_some(name));
        }
        _ => {}
    }
    let mut follows_fault = false;
    while let Some(&lead) = rest.first() {
        let (len, code) = match encoding {
            Encoding::Utf8 { is_strict } if !lead.is_ascii() => first_in_utf8(rest, is_strict)?,
            _ => (1, encoding.code_of(lead)),
        };
        if code.is_none() && croaks {
            let bytes: String = rest[..len].iter().map(|byte| format!("\\x{byte:02X}")).collect();
            return Err(Error::runtime(format!("{name} \"{bytes}\" does not map to Unicode")));
        }
        if std::mem::replace(&mut follows_fault, code.is_none()) && code.is_none() && len > 1 {
            return Err(uncountable());
        }
        chars::push_code(code.unwrap_or(REPLACEMENT), &mut out);
        rest = &rest[len..];
    }
    Ok(Value::chars(&out))
}

/// The length of the first sequence, and its code if it is well formed.
fn first_in_utf8(text: &[u8], is_strict: bool) -> Result<(usize, Option<u32>)> {
    let promised = text[0].leading_ones() as usize;
    let len = 1 + text[1..].iter().take(promised - 1).take_while(|&&byte| byte & 0xC0 == 0x80).count();
    let has_stray_tail = len > 1 && text.get(len).is_some_and(|next| next & 0xC0 == 0x80);
    if has_stray_tail || text[0] >= 0xFE && text.get(1).is_some_and(|next| !next.is_ascii()) {
        return Err(uncountable());
    }
    let code = chars::decoded(&Value::string(&text[..len])).and_then(|character| chars::codes(&character).next());
    Ok((len, code.filter(|&code| !is_strict || is_strict_character(code))))
}

/// With a `checked` name, a fault is not replaced.
fn decode_units(bytes: &[u8], size: usize, order: Option<bool>, checked: Option<&str>) -> Result<Value> {
    let is_big_endian = order.unwrap_or(!bytes.starts_with(&[0xFF, 0xFE, 0, 0][..size]));
    let add = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
    let unit_of = |unit: &[u8]| if is_big_endian { unit.iter().fold(0, add) } else { unit.iter().rfold(0, add) };
    let (mut units, mut out) = (bytes.chunks_exact(size).map(unit_of).peekable(), Vec::new());
    units.next_if(|&unit| unit == ORDER_MARK && order.is_none());
    let mut is_faulty = !bytes.len().is_multiple_of(size);
    while let Some(mut code) = units.next() {
        if size == 2 && (0xD800..0xDC00).contains(&code) {
            code = units
                .next_if(|low| (0xDC00..0xE000).contains(low))
                .map_or(code, |low| ((code - 0xD7C0) << 10) + low % 0x400);
        }
        is_faulty |= !is_strict_character(code);
        chars::push_code(if is_strict_character(code) { code } else { REPLACEMENT }, &mut out);
    }
    checked.filter(|_| is_faulty).map_or_else(|| Ok(Value::chars(&out)), |name| Err(failed_check(name)))
}

/// `utf8::decode`
pub fn decode_in_place(target: &mut Value) -> Value {
    let text = perl::string(target);
    let bytes = chars::narrow(&text);
    let decoded = bytes.as_ref().and_then(chars::decoded);
    let is_decoded = decoded.is_some();
    target.set(decoded.or(bytes).unwrap_or(text));
    perl::boolean(is_decoded)
}
