//! Any scalar as a truth, a string or a key.

use std::borrow::Cow;
use std::io::Write;

use crate::text::{float, number};
use crate::value::{Key, Kind, Origin, Referent, ShortKey, Value, as_integer};

#[inline(always)]
pub fn boolean(truth: bool) -> Value {
    if truth { Value::number(1.0) } else { Value::FALSE }
}

#[inline(always)]
pub fn is_true(value: &Value) -> bool {
    match value.as_number() {
        Some(number) => number != 0.0,
        None => value.is_reference() || !value.is_identical(&Value::FALSE) && is_true_otherwise(value),
    }
}

#[inline(never)]
fn is_true_otherwise(value: &Value) -> bool {
    if value.is_text() {
        !matches!(value.bytes(), b"" | b"0")
    } else if value.is_unset() {
        false
    } else {
        value.as_dual().map_or_else(|| value.is_true(), |(_, text)| is_true(text))
    }
}

/// The value as plain text or a string of characters.
#[inline(always)]
pub fn string(value: &Value) -> Value {
    if value.is_text() { value.clone() } else { string_otherwise(value) }
}

/// The same, with no copy of what is plain text already.
#[inline(always)]
pub fn as_string(value: &Value) -> Cow<'_, Value> {
    if value.is_text() { Cow::Borrowed(value) } else { Cow::Owned(string_otherwise(value)) }
}

/// The bytes and length of a value's string, if it is inline text or a small integer.
#[inline(always)]
pub fn short_string(value: &Value) -> Option<(u128, usize)> {
    value.as_inline().or_else(|| {
        let integer = value.as_number().and_then(as_integer).filter(|integer| (0..100_000_000).contains(integer))?;
        let (digits, len) = number::word_of_digits(integer as u64, 1);
        Some((digits.into(), len))
    })
}

#[inline(never)]
fn string_otherwise(value: &Value) -> Value {
    if let Some(integer) = value.as_number().and_then(small_integer).or(value.as_integer_key()) {
        Value::spelled(integer, Origin::Program)
    } else if value.is_chars() {
        value.clone()
    } else if let Some((_, text)) = value.as_dual() {
        string(text)
    } else if let Some(regex) = value.as_reference(Referent::Regex) {
        string(&regex.get())
    } else {
        let mut text = Vec::new();
        push_string(value, &mut text);
        Value::string(&text)
    }
}

#[inline(always)]
fn small_integer(number: f64) -> Option<i64> {
    as_integer(number).filter(|integer| integer.unsigned_abs() < Value::WIDE as u64)
}

/// Appends the value's string. Characters go as UTF-8.
#[inline(always)]
pub fn push_string(value: &Value, out: &mut Vec<u8>) {
    if !value.push_inline(out) {
        push_other_string(value, out);
    }
}

#[inline(never)]
fn push_other_string(value: &Value, out: &mut Vec<u8>) {
    match value.kind() {
        Kind::Text(text, _) | Kind::Regex(text) => out.extend_from_slice(text),
        Kind::Number(_) if let Some(integer) = value.as_wide() => {
            out.extend_from_slice(itoa::Buffer::new().format(integer).as_bytes());
        }
        Kind::Number(number) => push_float(number, out),
        Kind::Bool(truth) => out.push(b'0' + u8::from(truth)),
        _ if let Some(regex) = value.as_reference(Referent::Regex) => out.extend_from_slice(regex.get().bytes()),
        // Writing to a vector cannot fail.
        _ if let Some(address) = value.identity() => _ = write!(out, "{}({address:#x})", type_name(value)),
        _ => {}
    }
}

/// Appends a double as Perl prints it.
#[inline]
pub fn push_float(float: f64, out: &mut Vec<u8>) {
    if let Some(integer) = small_integer(float) {
        return number::push_integer(integer, out);
    }
    if float < 0.0 {
        out.push(b'-');
    }
    if float.is_finite() {
        float::push_general(float.abs(), 15, false, out);
    } else {
        out.extend_from_slice(if float.is_nan() { b"NaN" } else { b"Inf" });
    }
}

/// The value's string, for a message.
pub fn shown(value: &Value) -> String {
    String::from_utf8_lossy(string(value).bytes()).into_owned()
}

/// What `ref` says.
pub fn type_name(value: &Value) -> &'static str {
    match value.referent() {
        None if matches!(value.kind(), Kind::Bool(_)) => "JSON::PP::Boolean",
        None => "",
        Some(Referent::Scalar) if value.as_cell().is_some_and(|cell| cell.holds_reference()) => "REF",
        Some(Referent::Scalar) => "SCALAR",
        Some(Referent::Array) => "ARRAY",
        Some(Referent::Hash) => "HASH",
        Some(Referent::Code) => "CODE",
        Some(Referent::Handle) => "GLOB",
        Some(Referent::Regex) => "Regexp",
    }
}

#[inline(always)]
pub fn key(value: &Value) -> Key {
    match ShortKey::new(value) {
        Some(short) => short.into(),
        None => Key::from_text(string(value)),
    }
}

#[inline]
pub fn key_string(key: &Key) -> Value {
    key.to_text(Origin::Program)
}

#[cfg(test)]
mod tests {
    use super::super::testing::{shown, value};
    use super::*;
    use crate::value::{Array, Cells};

    #[test]
    fn only_undef_zero_and_two_strings_are_false() {
        assert!(["undef", "0", "-0.0", "''", "'0'"].map(value).iter().all(|value| !is_true(value)));
        assert!(["'0.0'", "'00'", "NaN", "\"é\"", "10000000000000000"].map(value).iter().all(is_true));
        assert!(!is_true(&Value::FALSE) && !is_true(&Value::dual(Value::number(1.0), Value::EMPTY)));
    }

    #[test]
    fn numbers_print_with_fifteen_digits() {
        let numbers = ["1e15", "1000000000000000", "-0.0", "0.00001", "0.30000000000000004", "-inf", "NaN"];
        let expected = ["1e+15", "1000000000000000", "0", "1e-05", "0.3", "-Inf", "NaN"];
        assert_eq!(numbers.map(|number| shown(&value(number))), expected);
    }

    #[test]
    fn a_reference_to_itself_prints_while_it_changes() {
        let reference = Cells::default().reference(Referent::Scalar, Value::UNSET);
        assert!(shown(&reference).starts_with("SCALAR(0x"));
        let _changing = reference.as_cell().unwrap().borrow_mut();
        assert!(shown(&reference).contains("(0x"));
    }

    #[test]
    fn characters_and_their_bytes_are_one_key_in_its_first_form() {
        for tail in ["", " and enough to be long"] {
            let chars = |head: &str| key(&Value::chars(format!("{head}{tail}").as_bytes()));
            let bytes = |head: &[u8]| Key::from_bytes(&[head, tail.as_bytes()].concat());
            let mut hash = Array::default();
            for key in [chars("é"), bytes(b"\xe9"), bytes(b"\xe8"), chars("è"), chars("€"), bytes("€".as_bytes())]
            {
                hash.insert(&key, Value::EMPTY);
            }
            let forms: Vec<_> = hash.iter().map(|(key, _)| key_string(&key).is_chars()).collect();
            assert_eq!(forms, [true, false, true, false]);
            assert!(hash.get(&bytes("é".as_bytes())).is_none() && hash.take(&bytes(b"\xe9")).is_some());
            assert!(hash.get(&chars("é")).is_none() && hash.get(&chars("€")).is_some());
        }
    }
}
