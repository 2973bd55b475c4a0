//! The operators on bits, of integers or of whole strings.

use super::{chars, index, integer, is_number, string, unsigned};
use crate::error::{Error, Result};
use crate::value::Value;

/// How an operator takes its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operands {
    /// As numbers if any of them is one.
    Any,
    /// The same, under `use integer`.
    AnySigned,
    Numbers,
    Strings,
}

impl Operands {
    #[inline(always)]
    fn are_numbers(self, left: &Value, right: &Value) -> bool {
        let has_number =
            |value: &Value| is_number(value) || value.is_identical(&Value::FALSE) || value.as_dual().is_some();
        match self {
            Self::Any | Self::AnySigned => has_number(left) || has_number(right),
            Self::Numbers => true,
            Self::Strings => false,
        }
    }

    #[inline(always)]
    fn result(self, bits: u64) -> Value {
        if self == Self::AnySigned { Value::integer(bits as i64) } else { Value::unsigned(bits) }
    }
}

#[inline]
pub fn and(left: &Value, right: &Value, operands: Operands) -> Result<Value> {
    if operands.are_numbers(left, right) {
        return Ok(operands.result(unsigned(left) & unsigned(right)));
    }
    combine([left, right], "bitwise and (&)", usize::min, |left, right| left & right)
}

#[inline]
pub fn or(left: &Value, right: &Value, operands: Operands) -> Result<Value> {
    if operands.are_numbers(left, right) {
        return Ok(operands.result(unsigned(left) | unsigned(right)));
    }
    combine([left, right], "bitwise or (|)", usize::max, |left, right| left | right)
}

#[inline]
pub fn xor(left: &Value, right: &Value, operands: Operands) -> Result<Value> {
    if operands.are_numbers(left, right) {
        return Ok(operands.result(unsigned(left) ^ unsigned(right)));
    }
    combine([left, right], "bitwise xor (^)", usize::max, |left, right| left ^ right)
}

#[inline]
pub fn not(value: &Value, operands: Operands) -> Result<Value> {
    if operands.are_numbers(value, value) {
        return Ok(operands.result(!unsigned(value)));
    }
    let flipped: Vec<_> = bytes_for(&string(value), "1's complement (~)")?.bytes().iter().map(|byte| !byte).collect();
    Ok(Value::string(&flipped))
}

fn bytes_for(text: &Value, operator: &str) -> Result<Value> {
    chars::narrow(text).ok_or_else(|| {
        let subject = "Use of strings with code points over 0xFF";
        Error::runtime(format!("{subject} as arguments to {operator} operator is not allowed"))
    })
}

#[inline(never)]
fn combine(
    operands: [&Value; 2],
    operator: &str,
    length: fn(usize, usize) -> usize,
    on_bytes: impl Fn(u8, u8) -> u8,
) -> Result<Value> {
    let texts = operands.map(string);
    let (left, right) = (bytes_for(&texts[0], operator)?, bytes_for(&texts[1], operator)?);
    let (left, right) = (left.bytes(), right.bytes());
    let at = |bytes: &[u8], index: usize| bytes.get(index).copied().unwrap_or(0);
    let bytes: Vec<_> = (0..length(left.len(), right.len())).map(|i| on_bytes(at(left, i), at(right, i))).collect();
    let combined = Value::string(&bytes);
    Ok(if texts.iter().any(Value::is_chars) { chars::widen(&combined) } else { combined })
}

#[inline]
pub fn shift_left(value: &Value, count: &Value, is_signed: bool) -> Value {
    shift(value, index(count), is_signed)
}

#[inline]
pub fn shift_right(value: &Value, count: &Value, is_signed: bool) -> Value {
    shift(value, index(count).saturating_neg(), is_signed)
}

#[inline(always)]
fn shift(value: &Value, leftwards: i64, is_signed: bool) -> Value {
    let count = leftwards.unsigned_abs().min(64) as u32;
    match (is_signed, leftwards < 0) {
        (true, true) => Value::integer(integer(value).unbounded_shr(count)),
        (true, false) => Value::integer(integer(value).unbounded_shl(count)),
        (false, true) => Value::unsigned(unsigned(value).unbounded_shr(count)),
        (false, false) => Value::unsigned(unsigned(value).unbounded_shl(count)),
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{check, value};
    use super::*;

    #[test]
    fn one_number_makes_both_operands_numbers() {
        let rows =
            [("'12'", "'4'", "52"), ("12", "'4'", "12"), ("-1", "0", "18446744073709551615"), ("undef", "'a'", "a")];
        check(|a, b| or(a, b, Operands::Any).unwrap(), &rows);
        check(|a, b| and(a, b, Operands::Strings).unwrap(), &[("12", "7", "1")]);
        check(|a, b| xor(a, b, Operands::AnySigned).unwrap(), &[("-1", "'1'", "-2")]);
        assert!(not(&value("\"€\""), Operands::Any).is_err());
    }

    #[test]
    fn shifts_turn_round_and_run_out() {
        check(
            |a, b| shift_left(a, b, false),
            &[("1", "63", "9223372036854775808"), ("1", "64", "0"), ("8", "-1", "4")],
        );
        check(|a, b| shift_right(a, b, true), &[("-8", "1", "-4"), ("-8", "64", "-1"), ("8", "-1", "16")]);
    }
}
