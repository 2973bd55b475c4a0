//! The digits of finite, non-negative floats, exactly as C's `printf` gives them. Ordinary values are rounded with
//! integer arithmetic, and the rest by the standard library, which is exact too but several times slower.

use std::io::Write;

use super::number::{POWERS_OF_TEN, push_unsigned, word_of_digits};

const FRACTION_BITS: u32 = 52;

/// No float has a digit other than zero this far after the point.
const MAX_DECIMALS: usize = 1100;

/// Appends `value` as `%f` does. `keep_point` is the flag `#`.
#[inline]
pub fn push_fixed(value: f64, decimals: usize, keep_point: bool, out: &mut Vec<u8>) {
    if decimals < POWERS_OF_TEN.len()
        && let Some(digits) = scale(value, decimals as i32)
    {
        push_with_point(digits, decimals, out);
    } else {
        push_fixed_slowly(value, decimals, out);
    }
    if keep_point && decimals == 0 {
        out.push(b'.');
    }
}

#[cold]
fn push_fixed_slowly(value: f64, decimals: usize, out: &mut Vec<u8>) {
    // Writing to a vector cannot fail.
    let _ = write!(out, "{value:.*}", decimals.min(MAX_DECIMALS));
    push_zeros(decimals.saturating_sub(MAX_DECIMALS), out);
}

/// Appends `value` as `%e` does.
pub fn push_scientific(value: f64, decimals: usize, keep_point: bool, out: &mut Vec<u8>) {
    let exponent = push_mantissa(value, decimals, out);
    if keep_point && decimals == 0 {
        out.push(b'.');
    }
    push_exponent(b'e', exponent, 2, out);
}

/// Appends `value` as `%g` does. `keep_zeros` is the flag `#`.
pub fn push_general(value: f64, significant: usize, keep_zeros: bool, out: &mut Vec<u8>) {
    let decimals = significant.saturating_sub(1);
    let start = out.len();
    let exponent = round(value, decimals).map_or_else(|| push_mantissa(value, decimals, out), |(_, power)| power);
    out.truncate(start);
    let fixed_decimals = decimals.checked_add_signed(-exponent as isize).filter(|_| exponent >= -4);
    match fixed_decimals {
        Some(decimals) => push_fixed(value, decimals, false, out),
        None => _ = push_mantissa(value, decimals, out),
    }
    match (fixed_decimals.unwrap_or(decimals), keep_zeros) {
        (0, true) => out.push(b'.'),
        (1.., false) => trim_fraction(out),
        _ => {}
    }
    if fixed_decimals.is_none() {
        push_exponent(b'e', exponent, 2, out);
    }
}

/// Appends `value` as `%a` does, without the leading `0x`. With no `decimals`, it has as many as it needs.
pub fn push_hexadecimal(value: f64, decimals: Option<usize>, keep_point: bool, out: &mut Vec<u8>) {
    const ALL: usize = FRACTION_BITS as usize / 4;
    let (mantissa, exponent) = decompose(value);
    let decimals = decimals.unwrap_or(ALL.saturating_sub(mantissa.trailing_zeros() as usize / 4));
    let kept = decimals.min(ALL);
    let digits = shift_rounding(mantissa.into(), 4 * (ALL - kept) as u32);
    let start = out.len();
    let _ = write!(out, "{digits:0width$x}", width = kept + 1);
    if keep_point || decimals > 0 {
        out.insert(start + 1, b'.');
    }
    push_zeros(decimals - kept, out);
    push_exponent(b'p', if mantissa == 0 { 0 } else { exponent + FRACTION_BITS as i32 }, 1, out);
}

/// Appends the part of `%e` before the `e`, and gives the exponent.
fn push_mantissa(value: f64, decimals: usize, out: &mut Vec<u8>) -> i32 {
    if let Some((digits, exponent)) = round(value, decimals) {
        push_with_point(digits, decimals, out);
        return exponent;
    }
    let text = format!("{value:.*e}", decimals.min(MAX_DECIMALS));
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    out.extend_from_slice(mantissa.as_bytes());
    push_zeros(decimals.saturating_sub(MAX_DECIMALS), out);
    exponent.parse().unwrap_or(0)
}

fn push_exponent(letter: u8, exponent: i32, min_digits: usize, out: &mut Vec<u8>) {
    out.extend_from_slice(&[letter, if exponent < 0 { b'-' } else { b'+' }]);
    push_unsigned(exponent.unsigned_abs().into(), min_digits, out);
}

#[inline]
fn push_with_point(digits: u64, decimals: usize, out: &mut Vec<u8>) {
    if digits < POWERS_OF_TEN[8] && (1..8).contains(&decimals) {
        // The point goes in among the digits of one word, which spares a division.
        let (word, len) = word_of_digits(digits, decimals + 1);
        let (start, whole) = (out.len(), len - decimals);
        out.extend_from_slice(&u128::from(word).to_le_bytes());
        out[start + whole] = b'.';
        out[start + whole + 1..][..8].copy_from_slice(&(word >> (8 * whole)).to_le_bytes());
        return out.truncate(start + len + 1);
    }
    let unit = POWERS_OF_TEN[decimals];
    push_unsigned(digits / unit, 1, out);
    if decimals > 0 {
        out.push(b'.');
        push_unsigned(digits % unit, decimals, out);
    }
}

fn push_zeros(count: usize, out: &mut Vec<u8>) {
    out.resize(out.len() + count, b'0');
}

/// Takes the zeros off the fraction that `out` ends with, and the point too if nothing else is left.
fn trim_fraction(out: &mut Vec<u8>) {
    while out.ends_with(b"00000000") {
        out.truncate(out.len() - 8);
    }
    while out.pop_if(|byte| *byte == b'0').is_some() {}
    out.pop_if(|byte| *byte == b'.');
}

/// The first `decimals + 1` significant digits and the power of ten of the first, if integers can work them out.
#[inline]
fn round(value: f64, decimals: usize) -> Option<(u64, i32)> {
    let limit = *POWERS_OF_TEN.get(decimals + 1)?;
    // The multiplier is log10(2) in 20 bits. The estimate is right or one too low.
    let estimate = ((decompose(value).1 + FRACTION_BITS as i32) * 315_653) >> 20;
    let with_exponent = |exponent| Some((scale(value, decimals as i32 - exponent)?, exponent));
    let first_try = with_exponent(estimate)?;
    if first_try.0 < limit { Some(first_try) } else { with_exponent(estimate + 1) }
}

/// `value` times ten to the `power`, rounded half to even, if every step fits an integer.
#[inline]
fn scale(value: f64, power: i32) -> Option<u64> {
    let (mantissa, exponent) = decompose(value);
    let factor = u128::from(*POWERS_OF_TEN.get(power.unsigned_abs() as usize)?);
    let shift = u32::try_from(-exponent).ok()?;
    if power >= 0 {
        // The product is below 2^117, so any longer shift gives zero as this one does.
        return shift_rounding(u128::from(mantissa) * factor, shift.min(120)).try_into().ok();
    }
    let divisor = u64::try_from(factor << shift.min(64)).ok()?;
    let (quotient, remainder) = (mantissa / divisor, mantissa % divisor);
    Some(quotient + u64::from(2 * remainder + (quotient & 1) > divisor))
}

/// Divides by two to the `shift`, rounding half to even.
#[inline]
fn shift_rounding(n: u128, shift: u32) -> u128 {
    if shift == 0 { n } else { (n + (1 << (shift - 1)) - 1 + ((n >> shift) & 1)) >> shift }
}

/// An integer and the power of two that multiply to `value`.
#[inline]
fn decompose(value: f64) -> (u64, i32) {
    let fraction = value.to_bits() & ((1 << FRACTION_BITS) - 1);
    match (value.to_bits() >> FRACTION_BITS) as i32 {
        0 => (fraction, -1074),
        biased => (fraction | (1 << FRACTION_BITS), biased - 1075),
    }
}
