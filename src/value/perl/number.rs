//! Any scalar as a number.

use crate::value::Value;

/// From here up, a double may be the result of rounding, so Perl does not take it for an integer.
pub(super) const EXACT_LIMIT: f64 = (1u64 << 53) as f64;
/// The first double that no 64 bits can hold.
pub(super) const UNSIGNED_LIMIT: f64 = (1u128 << 64) as f64;

/// An operand of arithmetic.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    /// From -2^63 to 2^64 - 1.
    Int(i128),
    Float(f64),
}

impl Number {
    #[inline]
    fn from_float(float: f64) -> Self {
        let whole = float as i64;
        if whole as f64 == float && float.abs() < EXACT_LIMIT { Self::Int(whole.into()) } else { Self::Float(float) }
    }

    #[inline]
    pub fn to_float(self) -> f64 {
        match self {
            Self::Int(integer) => i64::try_from(integer).map_or(integer as u64 as f64, |signed| signed as f64),
            Self::Float(float) => float,
        }
    }

    #[inline]
    pub fn to_value(self) -> Value {
        match self {
            Self::Int(integer) => Value::exact(integer),
            Self::Float(float) => Value::number(float),
        }
    }

    /// The whole part, brought within the range of [`Self::Int`]. NaN gives 0.
    #[inline]
    pub fn truncated(self) -> i128 {
        match self {
            Self::Int(integer) => integer,
            Self::Float(float) if float < 0.0 => (float as i64).into(),
            Self::Float(float) => (float as u64).into(),
        }
    }
}

/// A double, or text of a few digits.
#[inline(always)]
pub(super) fn quick_float(value: &Value) -> Option<f64> {
    value.as_number().or_else(|| value.short_decimal())
}

#[inline]
pub fn number(value: &Value) -> Number {
    match (value.as_number(), value.as_wide()) {
        (Some(float), _) => Number::from_float(float),
        (_, Some(integer)) => Number::Int(integer),
        _ => number_otherwise(value),
    }
}

#[inline(never)]
fn number_otherwise(value: &Value) -> Number {
    if let Some(integer) = value.short_integer() {
        Number::Int(integer.into())
    } else if value.is_text() || value.is_chars() {
        parse_number(value.bytes())
    } else if let Some((dual, _)) = value.as_dual() {
        number(dual)
    } else if let Some(address) = value.identity() {
        Number::Int(address as i128)
    } else {
        Number::from_float(value.numeric().unwrap_or(0.0))
    }
}

#[inline(always)]
pub fn float(value: &Value) -> f64 {
    value.as_number().unwrap_or_else(|| float_otherwise(value))
}

#[inline(never)]
fn float_otherwise(value: &Value) -> f64 {
    value.short_decimal().unwrap_or_else(|| match number(value) {
        Number::Int(0) if skip_blanks(value.bytes()).starts_with(b"-") => -0.0,
        other => other.to_float(),
    })
}

/// The value as a signed integer. Numbers from 2^63 up wrap round, as they do in Perl.
#[inline(always)]
pub fn integer(value: &Value) -> i64 {
    match value.as_number() {
        Some(float) if float < EXACT_LIMIT => float as i64,
        _ => whole_part(value) as i64,
    }
}

/// The value as an unsigned integer. Negative numbers wrap round.
#[inline(always)]
pub fn unsigned(value: &Value) -> u64 {
    integer(value) as u64
}

/// The value as a position or a count, which stops at the ends of the range.
#[inline(always)]
pub fn index(value: &Value) -> i64 {
    value.as_number().map_or_else(|| whole_part(value).min(i64::MAX.into()) as i64, |float| float as i64)
}

#[inline(never)]
pub(super) fn whole_part(value: &Value) -> i128 {
    if let Some(integer) = value.short_integer() {
        return integer.into();
    }
    spelled_whole_part(value.bytes()).unwrap_or_else(|| number(value).truncated())
}

/// The digits before the point of text that is all a number and has no exponent, exactly.
pub(super) fn spelled_whole_part(text: &[u8]) -> Option<i128> {
    scan(text).filter(|scanned| scanned.is_all)?.whole
}

/// The value as a number, like `0 + $x` but for a large double, which stays one.
#[inline]
pub fn numeric(value: &Value) -> Value {
    quick_float(value).map_or_else(|| number(value).to_value(), Value::number)
}

/// Whether the value holds a number, rather than text that may spell one.
#[inline]
pub fn is_number(value: &Value) -> bool {
    value.as_number().is_some() || value.as_wide().is_some() || value.as_integer_key().is_some()
}

pub fn looks_like_number(value: &Value) -> bool {
    match value.as_dual().map_or(value, |(_, text)| text) {
        text if text.is_text() => text.bytes() == b"0 but true" || scan(text.bytes()).is_some_and(|found| found.is_all),
        other => !other.is_chars() && !other.is_unset() && !other.is_reference(),
    }
}

/// The number that `text` starts with, or 0.
pub fn parse_number(text: &[u8]) -> Number {
    scan(text).map_or(Number::Float(0.0), |scanned| scanned.number)
}

struct Scanned {
    number: Number,
    /// The part before the point, if there is no exponent and it fits.
    whole: Option<i128>,
    /// Only blanks follow the number.
    is_all: bool,
}

pub(super) fn skip_blanks(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|byte| matches!(byte, b' ' | b'\t'..=b'\r')).count()..]
}

fn scan(text: &[u8]) -> Option<Scanned> {
    let text = skip_blanks(text);
    let (sign, body) = match text {
        [b'-', body @ ..] => (-1, body),
        [b'+', body @ ..] | body => (1, body),
    };
    if let Some((named, rest)) = scan_name(body) {
        let number = Number::Float(named * f64::from(sign));
        return Some(Scanned { number, whole: None, is_all: skip_blanks(rest).is_empty() });
    }
    let (digits, rest) = body.split_at(body.iter().take_while(|byte| byte.is_ascii_digit()).count());
    let add_digit = |total: u64, digit: &u8| total.checked_mul(10)?.checked_add((digit - b'0').into());
    let whole = digits.iter().try_fold(0, add_digit).map(|magnitude| i128::from(sign) * i128::from(magnitude));
    let whole = whole.filter(|&whole| whole >= i64::MIN.into());
    if let Some(integer) = whole.filter(|_| !digits.is_empty() && skip_blanks(rest).is_empty()) {
        return Some(Scanned { number: Number::Int(integer), whole, is_all: true });
    }
    if digits.is_empty() && !rest.starts_with(b".") {
        return None;
    }
    let (magnitude, len) = fast_float2::parse_partial::<f64, _>(body).ok()?;
    let (float, is_all) = (magnitude * f64::from(sign), skip_blanks(&body[len..]).is_empty());
    let has_exponent = body[..len].iter().any(|byte| matches!(byte, b'e' | b'E'));
    let is_integer =
        is_all && has_exponent && (i64::MIN as f64..UNSIGNED_LIMIT).contains(&float) && float.fract() == 0.0;
    let number = if is_integer { Number::Int(float as i128) } else { Number::Float(float) };
    Some(Scanned { number, whole: whole.filter(|_| !has_exponent), is_all })
}

/// Infinity or NaN in any of the spellings that C libraries print, and the text after it.
#[inline]
fn scan_name(text: &[u8]) -> Option<(f64, &[u8])> {
    fn after<'t>(text: &'t [u8], word: &str) -> Option<&'t [u8]> {
        text.split_at_checked(word.len())
            .filter(|(head, _)| head.eq_ignore_ascii_case(word.as_bytes()))
            .map(|cut| cut.1)
    }
    let (name, is_marked) = match text {
        [b'1', b'.', b'#', name @ ..] | [b'1', b'#', name @ ..] => (name, true),
        [b'A'..=b'z', ..] => (text, false),
        _ => return None,
    };
    let unpadded = |rest: &[u8]| rest.iter().take_while(|&&byte| is_marked && byte == b'0').count();
    if let Some(rest) = after(name, "infinity").or_else(|| after(name, "inf")) {
        return Some((f64::INFINITY, &rest[unpadded(rest)..]));
    }
    if let Some(rest) = after(name, "ind").filter(|_| is_marked) {
        return Some((f64::NAN, &rest[unpadded(rest)..]));
    }
    let rest = ["nanq", "nans", "nan", "qnan", "snan"].into_iter().find_map(|word| after(name, word))?;
    let payload = rest.strip_prefix(b"(").and_then(|inside| {
        let digits = inside.iter().take_while(|byte| byte.is_ascii_digit()).count();
        inside[digits..].strip_prefix(b")").filter(|_| digits > 0)
    });
    Some((f64::NAN, payload.unwrap_or(rest)))
}

#[cfg(test)]
mod tests {
    use super::super::testing::{shown, value};
    use super::*;

    #[test]
    fn text_is_read_as_perl_reads_it() {
        for (text, expected, is_all) in [
            ("\n 1 ", "1", true),
            ("1e17", "100000000000000000", true),
            ("10000000000000001", "10000000000000001", true),
            ("10000000000000001.0", "1e+16", true),
            ("10000000000000001x", "1e+16", false),
            ("18446744073709551616", "1.84467440737096e+19", true),
            ("-9223372036854775809", "-9.22337203685478e+18", true),
            ("+.5", "0.5", true),
            ("1.", "1", true),
            ("1e", "1", false),
            ("0x10", "0", false),
            ("+-1", "0", false),
            (".", "0", false),
            ("", "0", false),
            ("0 but true", "0", true),
            ("-Infinity", "-Inf", true),
            ("info", "Inf", false),
            ("Nancy", "NaN", false),
            ("nan(123)", "NaN", true),
            ("1.#IND", "NaN", true),
        ] {
            let text = Value::string(text.as_bytes());
            assert_eq!((shown(&numeric(&text)).as_str(), looks_like_number(&text)), (expected, is_all));
        }
    }

    #[test]
    fn integers_wrap_and_indexes_stop() {
        let values = ["-1.9", "1e19", "1e20", "-1e20", "NaN", "'9007199254740993.5'"].map(value);
        assert_eq!(values.each_ref().map(integer), [-1, -8446744073709551616, -1, i64::MIN, 0, 9007199254740993]);
        assert_eq!(values.each_ref().map(index), [-1, i64::MAX, i64::MAX, i64::MIN, 0, 9007199254740993]);
    }
}
