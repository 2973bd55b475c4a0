//! Numbers read from text by awk's rules, and integers written as text.

/// Decimal digits that always fit an `f64` exactly.
const EXACT_DIGITS: usize = 15;

pub(super) const HEX_DIGITS: &[u8; 16] = b"0123456789abcdef";

/// The powers of ten that fit 64 bits.
pub(super) const POWERS_OF_TEN: [u64; 20] = {
    let mut powers = [1; 20];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// The value of `text` in arithmetic: that of its longest decimal prefix after blanks, or zero.
#[inline]
pub fn parse_prefix(text: &[u8]) -> f64 {
    parse_short(text).unwrap_or_else(|| parse_general(text).map_or(0.0, |(value, _)| value))
}

/// The value of `text` if all of it, but for blanks at the ends, is a number. Such input compares as a number.
#[inline]
pub fn parse_whole(text: &[u8]) -> Option<f64> {
    if *text.first()? > b'9' {
        return None;
    }
    parse_short(text).or_else(|| parse_general(text).and_then(|(value, whole)| whole.then_some(value)))
}

/// As [`parse_prefix`], but a leading `0x` means hexadecimal and a leading `0` octal.
pub fn parse_non_decimal(text: &[u8]) -> f64 {
    let in_radix = |digits: &[u8], radix: u32| {
        let values = digits.iter().map_while(|&byte| char::from(byte).to_digit(radix));
        values.fold(0.0, |sum, digit| sum * f64::from(radix) + f64::from(digit))
    };
    let after_octal_digits = text.iter().find(|byte| !matches!(byte, b'0'..=b'7'));
    match (text, after_octal_digits) {
        ([b'0', b'x' | b'X', digits @ ..], _) => in_radix(digits, 16),
        (_, Some(b'8' | b'9' | b'.' | b'e' | b'E')) => parse_prefix(text),
        ([b'0', digits @ ..], _) => in_radix(digits, 8),
        _ => parse_prefix(text),
    }
}

/// As [`parse_whole`], with the bases of [`parse_non_decimal`].
#[cold]
pub fn parse_whole_non_decimal(text: &[u8]) -> Option<f64> {
    let is_hexadecimal = match text {
        [b'0', b'x' | b'X', digits @ ..] => !digits.is_empty() && digits.iter().all(u8::is_ascii_hexdigit),
        _ => false,
    };
    (is_hexadecimal || parse_whole(text).is_some()).then(|| parse_non_decimal(text))
}

/// Reads text that is just a few digits, perhaps with a minus sign and a point. The digits and the power of ten are
/// both exact, so one division rounds correctly.
#[inline]
fn parse_short(text: &[u8]) -> Option<f64> {
    let negative = text.first() == Some(&b'-');
    let body = &text[usize::from(negative)..];
    if body.is_empty() || body.len() > EXACT_DIGITS {
        return None;
    }
    let mut digits = 0_i64;
    let mut decimals = None;
    for (at, &byte) in body.iter().enumerate() {
        if byte.is_ascii_digit() {
            digits = digits * 10 + i64::from(byte - b'0');
        } else if byte == b'.' && decimals.is_none() && body.len() > 1 {
            decimals = Some(body.len() - 1 - at);
        } else {
            return None;
        }
    }
    let magnitude = decimals.map_or(digits as f64, |decimals| digits as f64 / POWERS_OF_TEN[decimals] as i64 as f64);
    Some(if negative { -magnitude } else { magnitude })
}

/// The number that `text` starts with, and whether only blanks follow it.
fn parse_general(text: &[u8]) -> Option<(f64, bool)> {
    let is_text = |byte: &u8| !matches!(byte, b' ' | b'\t'..=b'\r');
    let text = &text[text.iter().position(is_text)?..=text.iter().rposition(is_text)?];
    match text {
        [b'0'..=b'9' | b'.', ..] | [b'+' | b'-', b'0'..=b'9' | b'.', ..] => {
            let (value, length) = fast_float2::parse_partial(text).ok()?;
            Some((value, length == text.len()))
        }
        // The sign is required, so that names such as Nancy stay text.
        [sign @ (b'+' | b'-'), name @ ..] => {
            let names = [(b"inf", f64::INFINITY), (b"nan", f64::NAN)];
            let (_, value) = names.into_iter().find(|(known, _)| name.eq_ignore_ascii_case(*known))?;
            Some((value.copysign(if *sign == b'-' { -1.0 } else { 1.0 }), true))
        }
        _ => None,
    }
}

/// Takes the digits off the front of `text`, and gives their value or the largest that there is.
pub fn take_count(text: &mut &[u8]) -> Option<usize> {
    let digits = text.split_off(..text.iter().take_while(|byte| byte.is_ascii_digit()).count())?;
    let values = digits.iter().map(|digit| usize::from(digit - b'0'));
    values.reduce(|count, digit| count.saturating_mul(10).saturating_add(digit))
}

/// Numbers below this fit one word of digits.
const WORD_LIMIT: u64 = 100_000_000;

/// Appends `n` in decimal.
#[inline(always)]
pub fn push_integer(n: i64, out: &mut Vec<u8>) {
    if n < 0 {
        out.push(b'-');
    }
    push_unsigned(n.unsigned_abs(), 1, out);
}

/// Appends `n` in decimal, with leading zeros up to `min_digits`.
#[inline(always)]
pub fn push_unsigned(n: u64, min_digits: usize, out: &mut Vec<u8>) {
    if n < WORD_LIMIT && min_digits <= 8 { push_word(n, min_digits, out) } else { push_words(n, min_digits, out) }
}

#[inline(never)]
fn push_words(n: u64, min_digits: usize, out: &mut Vec<u8>) {
    out.resize(out.len() + min_digits.saturating_sub(24), b'0');
    push_unsigned(n / WORD_LIMIT, min_digits.clamp(8, 24) - 8, out);
    push_word(n % WORD_LIMIT, 8, out);
}

/// Stores a whole word, so that the copy has a fixed size.
#[inline(always)]
fn push_word(n: u64, min_digits: usize, out: &mut Vec<u8>) {
    let (digits, len) = word_of_digits(n, min_digits);
    let end = out.len() + len;
    out.extend_from_slice(&digits.to_le_bytes());
    out.truncate(end);
}

/// The digits of a number below 10^8, worked out side by side as the little-endian bytes of one word, and their count.
#[inline]
pub fn word_of_digits(n: u64, min_digits: usize) -> (u64, usize) {
    let fours = (n / 10_000) | ((n % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let pairs = hundreds | ((fours - hundreds * 100) << 16);
    let tens = ((pairs * 103) >> 10) & 0x000f_000f_000f_000f;
    let digits = tens | ((pairs - tens * 10) << 8);
    let zeros = (digits.trailing_zeros() as usize / 8).min(8 - min_digits);
    ((digits | 0x3030_3030_3030_3030).wrapping_shr(8 * zeros as u32), 8 - zeros)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::text::written;

    #[test]
    fn text_has_a_value_and_may_be_wholly_a_number() {
        let cases = [
            ("717.75", 717.75, true),
            ("-0", -0.0, true),
            ("5.", 5.0, true),
            ("+.5", 0.5, true),
            ("\x0b 1.e2\r", 100.0, true),
            ("017", 17.0, true),
            ("1e999", f64::INFINITY, true),
            (" -INF ", f64::NEG_INFINITY, true),
            ("-nan", -f64::NAN, true),
            ("1e+", 1.0, false),
            ("1.2.3", 1.2, false),
            ("0x1A", 0.0, false),
            ("+infinity", 0.0, false),
            ("nan", 0.0, false),
            ("-.", 0.0, false),
            ("-", 0.0, false),
            (" ", 0.0, false),
            ("", 0.0, false),
        ];
        for (text, value, whole) in cases {
            assert_eq!(parse_prefix(text.as_bytes()).to_bits(), value.to_bits(), "{text:?}");
            assert_eq!(parse_whole(text.as_bytes()).map(f64::to_bits), whole.then_some(value.to_bits()), "{text:?}");
        }
    }

    #[test]
    fn a_prefix_chooses_the_radix() {
        let cases = [("0X1f", 31), ("0x1.8", 1), ("0x", 0), ("017x.", 15), ("018", 18), ("017e1", 170), (" 017", 17)];
        for (text, value) in cases {
            assert_eq!(parse_non_decimal(text.as_bytes()), f64::from(value), "{text:?}");
        }
    }

    proptest! {
        #[test]
        fn decimals_round_correctly(text in r"-?[0-9]{1,10}(\.[0-9]{0,10})?") {
            prop_assert_eq!(parse_whole(text.as_bytes()), text.parse().ok());
        }

        #[test]
        fn integers_of_every_length_are_written(n: i64, shift in 0..64_u32, width in 1..40_usize) {
            let n: i64 = n >> shift;
            let magnitude = n.unsigned_abs();
            prop_assert_eq!(written(|out| push_integer(n, out)), n.to_string());
            prop_assert_eq!(written(|out| push_unsigned(magnitude, width, out)), format!("{magnitude:0width$}"));
        }
    }
}
