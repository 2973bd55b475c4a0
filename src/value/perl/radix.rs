//! `hex` and `oct`.

use super::number::skip_blanks;
use super::{chars, string};
use crate::error::{Error, Result};
use crate::value::Value;

pub fn hex(value: &Value) -> Result<Value> {
    Ok(match bytes_for(value, "hex")?.bytes() {
        [b'0', b'x' | b'X', digits @ ..] | [b'x' | b'X', digits @ ..] | digits => parse(digits, 16),
    })
}

pub fn oct(value: &Value) -> Result<Value> {
    let text = bytes_for(value, "oct")?;
    let text = skip_blanks(text.bytes());
    Ok(match text.strip_prefix(b"0").unwrap_or(text) {
        [b'x' | b'X', digits @ ..] => parse(digits, 16),
        [b'b' | b'B', digits @ ..] => parse(digits, 2),
        [b'o' | b'O', digits @ ..] | digits => parse(digits, 8),
    })
}

fn bytes_for(value: &Value, function: &str) -> Result<Value> {
    chars::narrow(&string(value)).ok_or_else(|| Error::runtime(format!("Wide character in {function}")))
}

/// The leading digits, each of which may have an underscore before it.
fn parse(mut text: &[u8], radix: u32) -> Value {
    let (mut exact, mut rough) = (Some(0u64), 0.0);
    while let [b'_', byte, rest @ ..] | [byte, rest @ ..] = text
        && let Some(digit) = char::from(*byte).to_digit(radix)
    {
        rough = exact.map_or(rough, |exact| exact as f64) * f64::from(radix) + f64::from(digit);
        exact = exact.and_then(|exact| exact.checked_mul(radix.into())).map(|shifted| shifted + u64::from(digit));
        text = rest;
    }
    exact.map_or(Value::number(rough), Value::unsigned)
}

#[cfg(test)]
mod tests {
    use super::super::testing::{shown, value};
    use super::*;

    #[test]
    fn digits_are_read_up_to_the_first_stray() {
        let hexes = ["'0x1f'", "'1_f'", "'1__f'", "' 1'", "'ffffffffffffffffff'"]
            .map(|text| shown(&hex(&value(text)).unwrap()));
        assert_eq!(hexes, ["31", "31", "1", "0", "4.72236648286965e+21"]);
        let octs = ["'b11'", "'0o17'", "' 0x1f'", "789", "-1"].map(|text| shown(&oct(&value(text)).unwrap()));
        assert_eq!(octs, ["3", "15", "31", "7", "0"]);
    }
}
