//! Writes one number of a format, with its sign and padding.

use std::io::Write;

use super::parse::Style;
use crate::text::number::push_unsigned;
use crate::text::{float, insert_fill};

const FRACTION_BITS: u32 = 52;

fn push_hexadecimal_digits(number: u64, digits: &[u8; 16], out: &mut Vec<u8>) {
    let places = (0..=(number | 1).ilog2() / 4).rev();
    out.extend(places.map(|place| digits[(number >> (4 * place)) as usize % 16]));
}

impl Style {
    #[inline]
    pub fn push_integer(&self, letter: u8, bits: u64, dropped_bits: u32, out: &mut Vec<u8>) {
        let start = out.len();
        let magnitude = if matches!(letter, b'd' | b'i' | b'D') {
            let signed = (bits << dropped_bits) as i64 >> dropped_bits;
            self.push_sign(signed < 0, out);
            signed.unsigned_abs()
        } else {
            bits << dropped_bits >> dropped_bits
        };
        if self.is_alternate && magnitude != 0 && matches!(letter, b'x' | b'X' | b'b' | b'B') {
            out.extend([b'0', letter]);
        }
        let digits = out.len();
        // Writing to a vector cannot fail.
        match letter {
            b'o' | b'O' if self.is_alternate => {
                _ = write!(out, "{}{magnitude:o}", if magnitude == 0 { "" } else { "0" })
            }
            _ if magnitude == 0 && self.precision == Some(0) => {}
            b'o' | b'O' => _ = write!(out, "{magnitude:o}"),
            b'x' => push_hexadecimal_digits(magnitude, b"0123456789abcdef", out),
            b'X' => push_hexadecimal_digits(magnitude, b"0123456789ABCDEF", out),
            b'b' | b'B' => _ = write!(out, "{magnitude:b}"),
            _ => push_unsigned(magnitude, 1, out),
        }
        if let Some(precision) = self.precision {
            insert_fill(b'0', precision.saturating_sub(out.len() - digits), digits, out);
        }
        self.pad(start, out.len() - start, self.precision.is_none().then_some(digits), out);
    }

    #[inline]
    pub fn push_float(&self, letter: u8, number: f64, out: &mut Vec<u8>) {
        let start = out.len();
        self.push_sign(number.is_sign_negative(), out);
        let (mut digits, precision) = (out.len(), self.precision.unwrap_or(6));
        match letter.to_ascii_lowercase() {
            b'f' => float::push_fixed(number.abs(), precision, self.is_alternate, out),
            b'e' => float::push_scientific(number.abs(), precision, self.is_alternate, out),
            b'g' => float::push_general(number.abs(), precision, self.is_alternate, out),
            _ => {
                out.extend(b"0x");
                digits = out.len();
                self.push_hexadecimal(number.abs(), out);
            }
        }
        if letter.is_ascii_uppercase() {
            out[start..].make_ascii_uppercase();
        }
        self.pad(start, out.len() - start, Some(digits), out);
    }

    /// Unlike C, Perl starts a subnormal number with 1, and rounds by the next digit alone.
    #[cold]
    fn push_hexadecimal(&self, mut number: f64, out: &mut Vec<u8>) {
        let scale = if number.is_subnormal() { 64 } else { 0 };
        number *= 2f64.powi(scale);
        let cut = self.precision.map_or(0, |kept| FRACTION_BITS.saturating_sub(4 * (kept.min(13) as u32 + 1)));
        let start = out.len();
        float::push_hexadecimal(f64::from_bits(number.to_bits() >> cut << cut), self.precision, self.is_alternate, out);
        if scale > 0 {
            out.truncate(start + memchr::memchr(b'p', &out[start..]).unwrap_or(0));
            _ = write!(out, "p{}", (number.to_bits() >> FRACTION_BITS) as i32 - 1023 - scale);
        }
    }

    #[cold]
    pub fn push_non_finite(&self, number: f64, out: &mut Vec<u8>) {
        let start = out.len();
        out.extend_from_slice(match self.positive_sign {
            _ if number.is_nan() => b"NaN",
            _ if number < 0.0 => b"-Inf",
            Some(_) => b"+Inf",
            None => b"Inf",
        });
        self.pad(start, out.len() - start, Some(start), out);
    }

    #[inline]
    fn push_sign(&self, is_negative: bool, out: &mut Vec<u8>) {
        out.extend(if is_negative { Some(b'-') } else { self.positive_sign });
    }

    /// Widens the `length` characters from `start` on. Any zeros go at `zeros_at`.
    #[inline]
    pub fn pad(&self, start: usize, length: usize, zeros_at: Option<usize>, out: &mut Vec<u8>) {
        if length < self.width {
            let (fill, at) = match zeros_at {
                _ if self.is_left => (b' ', out.len()),
                Some(digits) if self.has_zeros => (b'0', digits),
                _ => (b' ', start),
            };
            insert_fill(fill, self.width - length, at, out);
        }
    }
}
