//! POSIX's functions on numbers.

use crate::bytecode::perl::{MATH, Math};
use crate::error::{Error, Result};
use crate::value::Value;
use crate::value::perl::{self, arith};

pub fn wrong_count(name: &str) -> Error {
    Error::unsupported(format_args!("`POSIX::{name}` with this number of arguments"))
}

#[inline]
pub fn math<'v>(index: &Value, mut args: impl Iterator<Item = &'v Value>, count: usize) -> Result<Value> {
    let (name, math) = MATH[perl::index(index) as usize];
    Ok(match (math, args.next(), args.next()) {
        (Math::Unary(function), Some(x), None) => Value::number(function(perl::float(x))),
        (Math::Magnitude, Some(x), None) => arith::abs(x),
        (Math::Round, Some(x), None) if perl::float(x).abs() < i64::MAX as f64 => {
            Value::integer(perl::float(x).round() as i64)
        }
        (Math::Round, Some(_), None) => return Err(Error::unsupported("`lround` of what no integer holds")),
        (Math::Binary(function), Some(x), Some(y)) if count == 2 => {
            Value::number(function(perl::float(x), perl::float(y)))
        }
        (Math::Power, Some(x), Some(y)) if count == 2 => arith::power(x, y),
        _ => return Err(wrong_count(name)),
    })
}

pub fn modf(args: &[Value]) -> Result<[Value; 2]> {
    let [x] = args else { return Err(wrong_count("modf")) };
    let x = perl::float(x);
    Ok([if x.is_infinite() { 0.0 } else { x.fract() }.copysign(x), x.trunc()].map(Value::number))
}

pub fn frexp(args: &[Value]) -> Result<[Value; 2]> {
    let [x] = args else { return Err(wrong_count("frexp")) };
    let (mut fraction, mut exponent) = (perl::float(x), 0.0);
    while fraction.is_finite() && fraction != 0.0 && !(0.5..1.0).contains(&fraction.abs()) {
        (fraction, exponent) =
            if fraction.abs() < 0.5 { (fraction * 2.0, exponent - 1.0) } else { (fraction / 2.0, exponent + 1.0) };
    }
    Ok([fraction, exponent].map(Value::number))
}

/// Whether there is a minus sign after any blanks, and what follows the sign. The text ends at a NUL, as in C.
fn signed(text: &[u8]) -> (bool, &[u8], usize) {
    let text = &text[..memchr::memchr(0, text).unwrap_or(text.len())];
    match &text[text.iter().take_while(|byte| matches!(byte, b' ' | b'\t'..=b'\r')).count()..] {
        [b'-', rest @ ..] => (true, rest, text.len()),
        [b'+', rest @ ..] | rest => (false, rest, text.len()),
    }
}

fn after_hex_prefix(text: &[u8]) -> Option<&[u8]> {
    if let [b'0', b'x' | b'X', rest @ ..] = text { rest.first()?.is_ascii_hexdigit().then_some(rest) } else { None }
}

/// The number, and how many bytes are left over.
pub fn strtol(args: &[Value], is_signed: bool) -> Result<[Value; 2]> {
    let ([text] | [text, _]) = args else { return Err(wrong_count("strtol")) };
    let (text, base) = (perl::string(text), args.get(1).map_or(0, perl::index));
    let (is_negative, body, len) = signed(text.bytes());
    let (base, body) = match (base, after_hex_prefix(body)) {
        (0 | 16, Some(digits)) => (16, digits),
        (0, None) => (if body.starts_with(b"0") { 8 } else { 10 }, body),
        (2..=36, _) => (base as u32, body),
        _ => return Err(Error::unsupported(format_args!("the base {base}"))),
    };
    let digits = body.iter().map_while(|&byte| char::from(byte).to_digit(base));
    let size = digits.clone().fold(0, |size: i128, digit| (size * i128::from(base) + i128::from(digit)).min(1 << 64));
    let number = if is_negative { -size } else { size };
    let number = match u64::try_from(size) {
        _ if is_signed => Value::exact(number.clamp(i64::MIN.into(), i64::MAX.into())),
        Ok(_) => Value::unsigned(number as u64),
        Err(_) => Value::unsigned(u64::MAX),
    };
    let count = digits.count();
    Ok([number, Value::count(if count == 0 { len } else { body.len() - count })])
}

pub fn strtod(args: &[Value]) -> Result<[Value; 2]> {
    let [text] = args else { return Err(wrong_count("strtod")) };
    let text = perl::string(text);
    let (is_negative, body, len) = signed(text.bytes());
    if matches!(body, [b'0', b'x' | b'X', ..] | [b'n' | b'N', _, _, b'(', ..]) {
        return Err(Error::unsupported("`strtod` of a hexadecimal number or a payload"));
    }
    let parsed = fast_float2::parse_partial::<f64, _>(body).ok().filter(|_| !matches!(body, [b'+' | b'-', ..]));
    let (number, left) =
        parsed.map_or((0.0, len), |(size, used)| (if is_negative { -size } else { size }, body.len() - used));
    Ok([Value::number(number), Value::count(left)])
}
