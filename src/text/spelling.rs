//! Numbers in text under `--posix` and `--use-lc-numeric`, where they are spelled as C and the locale spell them.

use std::borrow::Cow;

use super::number::{parse_non_decimal, parse_prefix, parse_whole, parse_whole_non_decimal};

#[derive(Clone, Copy)]
pub enum Syntax {
    Decimal,
    /// Integers may be hexadecimal or octal.
    NonDecimal,
    /// That of `strtod`, with hexadecimal fractions, and `inf` and `nan` without a sign.
    C,
}

#[derive(Clone)]
pub struct Spelling {
    pub point: Vec<u8>,
    pub syntax: Syntax,
}

impl Spelling {
    /// The number that `text` starts with, and whether it is all of the text.
    pub fn parse(&self, text: &[u8]) -> (f64, bool) {
        let text = self.with_usual_point(text);
        let (whole, prefix): (_, fn(&[u8]) -> f64) = match self.syntax {
            Syntax::C if let Some(found) = parse_c_only(&text) => return found,
            Syntax::NonDecimal => (parse_whole_non_decimal(&text), parse_non_decimal),
            _ => (parse_whole(&text), parse_prefix),
        };
        (whole.unwrap_or_else(|| prefix(&text)), whole.is_some())
    }

    /// The text with a period for its decimal point, and with no other period, which would not be one.
    pub fn with_usual_point<'t>(&self, text: &'t [u8]) -> Cow<'t, [u8]> {
        if self.point == b"." {
            return text.into();
        }
        let mut usual: Vec<_> = text.iter().map(|&byte| if byte == b'.' { b'?' } else { byte }).collect();
        if let Some(at) = memchr::memmem::find(text, &self.point) {
            usual.splice(at..at + self.point.len(), *b".");
        }
        usual.into()
    }
}

/// Reads the forms that only C has.
fn parse_c_only(text: &[u8]) -> Option<(f64, bool)> {
    let mut rest = text.trim_ascii();
    let sign = take_sign(&mut rest);
    let mut take = |word: &[u8]| {
        let is_there = rest.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        is_there.then(|| rest = &rest[word.len()..]).is_some()
    };
    let magnitude = if take(b"0x") {
        take_hexadecimal(&mut rest)?
    } else if take(b"infinity") || take(b"inf") {
        f64::INFINITY
    } else {
        take(b"nan").then_some(f64::NAN)?
    };
    Some((magnitude.copysign(sign.into()), rest.is_empty()))
}

fn take_sign(text: &mut &[u8]) -> i32 {
    let (sign, rest) = match *text {
        [b'-', rest @ ..] => (-1, rest),
        [b'+', rest @ ..] | rest => (1, rest),
    };
    *text = rest;
    sign
}

/// Takes what follows `0x`: digits, perhaps with a point, and perhaps `p` and a power of two.
fn take_hexadecimal(text: &mut &[u8]) -> Option<f64> {
    let (mut bits, mut exponent, mut has_point, mut has_digit) = (0_u64, 0_i32, false, false);
    while let Some((&byte, rest)) = text.split_first() {
        match char::from(byte).to_digit(16) {
            Some(digit) if bits >> 60 == 0 => {
                (bits, exponent) = (bits << 4 | u64::from(digit), exponent.saturating_sub(4 * i32::from(has_point)));
            }
            // A digit that no longer fits still decides which way a tie is rounded.
            Some(digit) => {
                (bits, exponent) = (bits | u64::from(digit > 0), exponent.saturating_add(4 * i32::from(!has_point)))
            }
            None if byte == b'.' && !has_point => has_point = true,
            None => break,
        }
        (*text, has_digit) = (rest, has_digit || byte != b'.');
    }
    if let [b'p' | b'P', power @ ..] = *text {
        let mut rest = power;
        let sign = take_sign(&mut rest);
        if let Some(power) = super::number::take_count(&mut rest) {
            (*text, exponent) = (rest, exponent.saturating_add(sign * power.min(1 << 30) as i32));
        }
    }
    // Two steps reach the smallest numbers without passing through zero.
    let exponent = exponent.clamp(-2000, 2000);
    has_digit.then(|| bits as f64 * 2_f64.powi(exponent / 2) * 2_f64.powi(exponent - exponent / 2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_strtod_reads_them() {
        let cases = [
            (".", "0x1A", 26.0, true),
            (".", " -0X1.8p+1 ", -3.0, true),
            (".", "0x1p", 1.0, false),
            (".", "0x", 0.0, false),
            (".", "0x10000000000000000", 18_446_744_073_709_551_616.0, true),
            (".", "011", 11.0, true),
            (".", "Infinity", f64::INFINITY, true),
            (".", "info", f64::INFINITY, false),
            (",", "1,5", 1.5, true),
            (",", "1.5", 1.0, false),
            (",", "1,5,5", 1.5, false),
        ];
        for (point, text, number, is_whole) in cases {
            let spelling = Spelling { point: point.into(), syntax: Syntax::C };
            assert_eq!(spelling.parse(text.as_bytes()), (number, is_whole), "{text}");
        }
    }
}
