//! Arithmetic under `use integer`, where everything is a signed integer of 64 bits that wraps round.

use super::arith::{division_by_zero, modulus_zero, negated_word};
use super::integer;
use crate::error::Result;
use crate::value::Value;

pub fn add(left: &Value, right: &Value) -> Value {
    Value::integer(integer(left).wrapping_add(integer(right)))
}

pub fn subtract(left: &Value, right: &Value) -> Value {
    Value::integer(integer(left).wrapping_sub(integer(right)))
}

pub fn multiply(left: &Value, right: &Value) -> Value {
    Value::integer(integer(left).wrapping_mul(integer(right)))
}

pub fn divide(left: &Value, right: &Value) -> Result<Value> {
    match integer(right) {
        0 => Err(division_by_zero()),
        divisor => Ok(Value::integer(integer(left).wrapping_div(divisor))),
    }
}

/// The remainder, with the sign of `left`.
pub fn modulo(left: &Value, right: &Value) -> Result<Value> {
    match integer(right) {
        0 => Err(modulus_zero()),
        divisor => Ok(Value::integer(integer(left).wrapping_rem(divisor))),
    }
}

pub fn negate(value: &Value) -> Value {
    negated_word(value).unwrap_or_else(|| Value::integer(integer(value).wrapping_neg()))
}

#[cfg(test)]
mod tests {
    use super::super::testing::check;
    use super::*;

    #[test]
    fn fractions_are_cut_and_overflow_wraps() {
        const MIN: &str = "-9223372036854775808";
        check(add, &[("9223372036854775807", "1", MIN), ("1.9", "1.9", "2")]);
        check(|a, b| divide(a, b).unwrap(), &[("-7", "2", "-3"), (MIN, "-1", MIN)]);
        check(|a, b| modulo(a, b).unwrap(), &[("-7", "3", "-1"), (MIN, "-1", "0")]);
    }
}
