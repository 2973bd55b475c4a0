//! Arithmetic, which is exact while operands and result are integers of 64 bits.
//!
//! Each operator first tries doubles, whose result is Perl's whenever it is small.

use std::cmp::Ordering;

use super::Number::{self, Float, Int};
use super::number::{EXACT_LIMIT, UNSIGNED_LIMIT, quick_float};
use super::{float, looks_like_number, number, text};
use crate::error::{Error, Result};
use crate::text::letters;
use crate::value::{Origin, Value, as_integer};

#[inline(always)]
fn is_small(float: f64) -> bool {
    float.abs() < Value::WIDE as f64
}

/// The sum of two doubles, if it is Perl's. Integers have no negative zero, which the `0.0` sees to.
#[inline(always)]
pub fn add_floats(left: f64, right: f64) -> Option<f64> {
    Some(left + (right + 0.0)).filter(|&sum| is_small(sum))
}

#[inline(always)]
fn subtract_floats(left: f64, right: f64) -> Option<f64> {
    Some(left + (0.0 - right)).filter(|&difference| is_small(difference))
}

#[inline(always)]
fn multiply_floats(left: f64, right: f64) -> Option<f64> {
    Some(left * right).filter(|&product| is_small(product) && product.to_bits() != (-0.0f64).to_bits())
}

macro_rules! exact_operator {
    ($name:ident, $otherwise:ident, $on_floats:ident, $on_integers:ident, $operator:tt) => {
        #[inline(always)]
        pub fn $name(left: &Value, right: &Value) -> Value {
            let quick = left.as_number().zip(right.as_number()).and_then(|(left, right)| $on_floats(left, right));
            quick.map_or_else(|| $otherwise(left, right), Value::number)
        }

        #[inline(never)]
        fn $otherwise(left: &Value, right: &Value) -> Value {
            if let Some(result) = quick_float(left).zip(quick_float(right)).and_then(|(a, b)| $on_floats(a, b)) {
                return Value::number(result);
            }
            let (a, b) = (number(left), number(right));
            let exact = integers([left, right], (a, b)).and_then(|(a, b)| a.$on_integers(b));
            exact.and_then(fitting).unwrap_or_else(|| Value::number(signed(left, a) $operator signed(right, b)))
        }
    };
}

exact_operator!(add, add_otherwise, add_floats, checked_add, +);
exact_operator!(subtract, subtract_otherwise, subtract_floats, checked_sub, -);
exact_operator!(multiply, multiply_otherwise, multiply_floats, checked_mul, *);

/// The operands of `+`, `-` or `*` as integers. Large doubles count only beside each other.
#[inline]
fn integers([left, right]: [&Value; 2], numbers: (Number, Number)) -> Option<(i128, i128)> {
    let large = |value: &Value| {
        let is_whole = |float: &f64| !is_small(*float) && float.abs() < (1u64 << 62) as f64 && float.fract() == 0.0;
        value.as_number().filter(is_whole).map(|float| float as i128)
    };
    match numbers {
        // On the left, undef is most likely a total that `+=` starts, and that is an integer.
        (Int(first), Int(second)) if !right.is_unset() => Some((first, second)),
        _ => large(left).zip(large(right)),
    }
}

/// The double of a value that has been read as `number`, whose integers have lost the sign of a zero.
#[inline]
fn signed(value: &Value, number: Number) -> f64 {
    value.as_number().unwrap_or_else(|| number.to_float())
}

#[inline]
fn fitting(integer: i128) -> Option<Value> {
    (i64::MIN.into()..=u64::MAX.into()).contains(&integer).then(|| Value::exact(integer))
}

#[cold]
pub(super) fn division_by_zero() -> Error {
    Error::runtime("Illegal division by zero")
}

#[cold]
pub(super) fn modulus_zero() -> Error {
    Error::runtime("Illegal modulus zero")
}

#[inline(always)]
pub fn divide(left: &Value, right: &Value) -> Result<Value> {
    match (left.as_number(), right.as_number()) {
        (Some(left), Some(right)) if right != 0.0 => Ok(Value::number(left / right)),
        _ => divide_otherwise(left, right),
    }
}

#[inline(never)]
fn divide_otherwise(left: &Value, right: &Value) -> Result<Value> {
    let (dividend, divisor) = (float(left), float(right));
    if divisor == 0.0 {
        return Err(division_by_zero());
    }
    if dividend.abs() >= EXACT_LIMIT
        && let (Int(left), Int(right)) = (number(left), number(right))
        && left.abs() > EXACT_LIMIT as i128
        && left % right == 0
    {
        return Ok(Value::exact(left / right));
    }
    Ok(Value::number(dividend / divisor))
}

/// The remainder of the whole parts, with the sign of `right`.
#[inline(always)]
pub fn modulo(left: &Value, right: &Value) -> Result<Value> {
    match (left.as_number().and_then(as_integer), right.as_number().and_then(as_integer)) {
        (Some(left @ 0..), Some(right @ 1..Value::WIDE)) => Ok(Value::count((left as u64 % right as u64) as usize)),
        _ => modulo_otherwise(left, right),
    }
}

#[inline(never)]
fn modulo_otherwise(left: &Value, right: &Value) -> Result<Value> {
    let split = |value| match number(value) {
        Int(integer) => (integer < 0, Ok(integer.unsigned_abs() as u64)),
        Float(float) => (float < 0.0, if float.abs() < UNSIGNED_LIMIT { Ok(float.abs() as u64) } else { Err(()) }),
    };
    let ((is_left_negative, dividend), (is_negative, divisor)) = (split(left), split(right));
    if let (Ok(dividend), Ok(divisor)) = (dividend, divisor) {
        let rest = dividend.checked_rem(divisor).ok_or_else(modulus_zero)?;
        let rest = i128::from(if is_left_negative != is_negative && rest != 0 { divisor - rest } else { rest });
        return Ok(Value::exact(if is_negative { -rest } else { rest }));
    }
    // Beside a dividend that is too large, the divisor is rounded rather than cut.
    let (dividend, exact_divisor) = (float(left).abs(), float(right).abs());
    let divisor = if divisor.is_ok() { (exact_divisor + 0.5).floor() } else { exact_divisor };
    if divisor == 0.0 {
        return Err(modulus_zero());
    }
    let rest = dividend % divisor;
    let rest = if is_left_negative != is_negative && rest != 0.0 { divisor - rest } else { rest };
    Ok(Value::number(if is_negative { -rest } else { rest }))
}

pub fn power(left: &Value, right: &Value) -> Value {
    // A power of two is exact as a double, and stays one. Others are integers if their bits are sure to fit.
    if let (Int(base), Int(exponent @ 0..=64)) = (number(left), number(right))
        && base.unsigned_abs().count_ones() > 1
        && i128::from(base.unsigned_abs().ilog2() + 1) * exponent <= 64
    {
        return Value::exact(base.pow(exponent as u32));
    }
    let result = float(left).powf(float(right));
    // An odd exponent may be even once it is a double.
    let is_odd = right.as_wide().is_some_and(|exponent| exponent % 2 == 1) && number(left) == Int(-1);
    Value::number(if is_odd { result.copysign(float(left)) } else { result })
}

#[inline]
pub fn negate(value: &Value) -> Value {
    match value.as_number() {
        Some(float) => Value::number(0.0 - float),
        None => negated_word(value).unwrap_or_else(|| match number(value) {
            Int(integer) => Value::exact(-integer),
            Float(float) => Value::number(-float),
        }),
    }
}

/// A name gets a minus sign before it, and other text that is no number has its sign changed.
pub(super) fn negated_word(value: &Value) -> Option<Value> {
    let with_sign = |sign: &[u8], skipped: usize| {
        text::concat(&Value::string(sign), &super::chars::part(value, skipped..value.bytes().len()))
    };
    match value.bytes().first()? {
        b'a'..=b'z' | b'A'..=b'Z' | b'_' => Some(with_sign(b"-", 0)),
        b'+' => Some(with_sign(b"-", 1)),
        b'-' if !looks_like_number(value) => Some(with_sign(b"+", 1)),
        0x80.. if value.is_chars() => {
            let first = super::chars::codes(value).next().and_then(char::from_u32);
            first.is_some_and(char::is_alphabetic).then(|| with_sign(b"-", 0))
        }
        _ => None,
    }
}

#[inline]
pub fn abs(value: &Value) -> Value {
    match number(value) {
        Int(integer) => Value::exact(integer.abs()),
        Float(float) => Value::number(float.abs()),
    }
}

#[inline(always)]
pub fn int(value: &Value) -> Value {
    match value.as_number() {
        Some(float) if is_small(float) => Value::number(float as i64 as f64),
        _ => int_otherwise(value),
    }
}

#[inline(never)]
fn int_otherwise(value: &Value) -> Value {
    match number(value) {
        Float(float) if !(float > i64::MIN as f64 && float < UNSIGNED_LIMIT) => Value::number(float),
        fitting => Value::exact(fitting.truncated()),
    }
}

/// `None` if either is NaN.
#[inline(always)]
pub fn compare(left: &Value, right: &Value) -> Option<Ordering> {
    match (left.as_number(), right.as_number()) {
        (Some(left), Some(right)) => left.partial_cmp(&right),
        _ => compare_otherwise(left, right),
    }
}

#[inline(never)]
fn compare_otherwise(left: &Value, right: &Value) -> Option<Ordering> {
    if let (Some(left), Some(right)) = (quick_float(left), quick_float(right)) {
        return left.partial_cmp(&right);
    }
    match (number(left), number(right)) {
        (Int(left), Int(right)) => Some(left.cmp(&right)),
        (left, right) => left.to_float().partial_cmp(&right.to_float()),
    }
}

#[inline(always)]
pub fn increment(value: &mut Value) {
    match value.as_number() {
        Some(float) if is_small(float + 1.0) => value.add_to_number(1.0),
        _ => value.set(successor(value)),
    }
}

/// Letters followed by digits count on as text, and all else as a number.
#[inline(never)]
fn successor(value: &Value) -> Value {
    if value.is_unset() || value.is_identical(&Value::FALSE) {
        return Value::number(1.0);
    }
    if let Some(integer) = value.short_integer().filter(|_| !value.bytes().starts_with(b"0")) {
        return Value::spelled(i64::from(integer) + 1, Origin::Program);
    }
    let word = Some(value.bytes()).filter(|word| !word.is_empty()).and_then(letters::successor);
    word.map_or_else(|| add(value, &Value::number(1.0)), |word| Value::string(&word))
}

#[inline(always)]
pub fn decrement(value: &mut Value) {
    match value.as_number() {
        Some(float) if is_small(float - 1.0) || !is_small(float) => value.add_to_number(-1.0),
        _ => value.set(subtract(value, &Value::number(1.0))),
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{check, shown, value};
    use super::*;

    const MAX: &str = "18446744073709551615";

    #[test]
    fn integers_are_exact_until_they_overflow() {
        check(add, &[("1e15", "1", "1000000000000001"), ("1e16", "1", "1e+16"), (MAX, "1", "1.84467440737096e+19")]);
        check(add, &[("1e17", "1e17", "200000000000000000"), ("'3 eggs'", "undef", "3"), ("'1.5'", "'2'", "3.5")]);
        check(subtract, &[(MAX, "1", "18446744073709551614"), ("0", MAX, "-1.84467440737096e+19")]);
        check(multiply, &[("4294967297", "4294967295", MAX), (MAX, MAX, "3.40282366920938e+38")]);
        check(|a, b| divide(a, b).unwrap(), &[(MAX, "5", "3689348814741910323"), ("2000000000000000", "2", "1e+15")]);
        check(
            power,
            &[("15", "16", "6568408355712890625"), ("2", "53", "9.00719925474099e+15"), ("10", "17", "1e+17")],
        );
        assert_eq!(compare(&value("9007199254740993"), &value("'9007199254740992'")), Some(Ordering::Greater));
    }

    #[test]
    fn only_fractions_give_a_negative_zero() {
        let results = [multiply(&value("-1"), &value("0")), negate(&value("0")), subtract(&value("-0.0"), &value("0"))];
        assert!(results.iter().all(|zero| float(zero).is_sign_positive()));
        assert!(float(&multiply(&value("-1.5"), &value("0"))).is_sign_negative());
    }

    #[test]
    fn a_remainder_has_the_sign_of_the_divisor() {
        let rows =
            [("-7", "3", "2"), ("7", "-3", "-2"), ("7.9", "2.9", "1"), ("-1e20", "7", "5"), ("-5", "inf", "Inf")];
        check(|a, b| modulo(a, b).unwrap(), &rows);
        assert!(modulo(&value("1"), &value("0.5")).is_err() && divide(&value("1"), &value("'x'")).is_err());
    }

    #[test]
    fn text_is_negated_and_counts_on() {
        let negated = ["'foo'", "'-foo'", "'+10'", "'-10'", "' 10'", "''"].map(|text| shown(&negate(&value(text))));
        assert_eq!(negated, ["-foo", "+foo", "-10", "10", "-10", "0"]);
        let next = ["'Az'", "'zZ9'", "'007'", "'99'", "'9z'", "''", "'a-'", "999999999999999"].map(|text| {
            let mut counter = value(text);
            increment(&mut counter);
            shown(&counter)
        });
        assert_eq!(next, ["Ba", "aaA0", "008", "100", "10", "1", "1", "1000000000000000"]);
    }
}
