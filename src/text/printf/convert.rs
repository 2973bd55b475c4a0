//! Writes one conversion of a format, with its sign and padding.

use super::Arguments;
use super::number_format::OneNumber;
use crate::text::locale::Numerals;
use crate::text::number::{HEX_DIGITS, push_unsigned};
use crate::text::{Charset, float, insert_fill};

/// Floats of a smaller magnitude fit an `i64`.
pub const TWO_TO_THE_63: f64 = (1_u64 << 63) as f64;

/// The precision of a float when the format gives none.
pub const DEFAULT_PRECISION: usize = 6;

#[derive(Clone, Copy, Debug)]
pub enum Conversion {
    Text,
    Character,
    Signed,
    Unsigned { radix: u64 },
    Float(Notation),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notation {
    Fixed,
    Scientific,
    General,
    Hexadecimal,
}

/// The flags, width and precision of a conversion.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    pub width: usize,
    pub precision: Option<usize>,
    pub left: bool,
    pub zeros: bool,
    pub alternate: bool,
    pub upper: bool,
    /// The flag `'`.
    pub grouped: bool,
    pub positive_sign: Option<u8>,
    /// Infinity is `inf` as in C, not `+inf`.
    pub c_spelling: bool,
}

impl Conversion {
    pub fn from_letter(letter: u8) -> Option<Self> {
        Some(match letter {
            b's' => Self::Text,
            b'c' => Self::Character,
            b'd' | b'i' => Self::Signed,
            b'o' => Self::Unsigned { radix: 8 },
            b'u' => Self::Unsigned { radix: 10 },
            b'x' | b'X' => Self::Unsigned { radix: 16 },
            b'f' | b'F' => Self::Float(Notation::Fixed),
            b'e' | b'E' => Self::Float(Notation::Scientific),
            b'g' | b'G' => Self::Float(Notation::General),
            b'a' | b'A' => Self::Float(Notation::Hexadecimal),
            _ => return None,
        })
    }

    #[inline]
    pub fn write(self, style: &Style, args: &mut impl Arguments, index: usize, charset: Charset, out: &mut Vec<u8>) {
        let start = out.len();
        match self {
            Self::Text => {
                args.push_text(index, out);
                style.fit_text(start, style.precision, charset, out);
            }
            Self::Character if args.is_number(index) => style.push_code(args.number(index), charset, out),
            Self::Character => {
                args.push_text(index, out);
                // The first character of no text is NUL.
                out.push(0);
                style.fit_text(start, Some(1), charset, out);
            }
            Self::Signed => style.push_signed(args.number(index), out),
            Self::Unsigned { radix } => style.push_in_radix(args.number(index), radix, out),
            Self::Float(notation) => style.push_float(args.number(index), notation, out),
        }
    }

    /// Writes a number with the locale's decimal point, and with its groups if the style asks for them.
    #[inline(never)]
    pub fn write_in_locale(self, style: &Style, n: f64, numerals: &Numerals, charset: Charset, out: &mut Vec<u8>) {
        let (start, is_float) = (out.len(), matches!(self, Self::Float(_)));
        let is_decimal = !matches!(self, Self::Unsigned { radix: 8 | 16 } | Self::Float(Notation::Hexadecimal));
        if !n.is_finite() || !is_float && (!is_decimal || !style.grouped || n.abs() < 1.0) {
            return self.write(style, &mut OneNumber(n), 0, charset, out);
        }
        let bare = Style { width: 0, precision: style.precision.filter(|_| is_float), ..*style };
        self.write(&bare, &mut OneNumber(n), 0, charset, out);
        let sign = usize::from(!out[start].is_ascii_digit());
        let digits = start + sign + if is_decimal { 0 } else { "0x".len() };
        let whole = digits..digits + out[digits..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        if out.get(whole.end) == Some(&b'.') {
            out.splice(whole.end..=whole.end, numerals.point.iter().copied());
        }
        if style.grouped && is_decimal {
            numerals.group(out, whole);
        }
        // gawk pads an integer by its bytes, and the C library a fraction by its characters.
        if is_float {
            style.pad(start, charset.char_count(&out[start..]), style.zeros.then_some(digits), out);
        } else {
            style.pad_integer(start, digits, out);
        }
    }
}

impl Style {
    /// Cuts the text from `start` on to `max_chars`, and pads it.
    #[inline]
    fn fit_text(&self, start: usize, max_chars: Option<usize>, charset: Charset, out: &mut Vec<u8>) {
        if let Some(chars) = max_chars {
            out.truncate(start + charset.char_offset(&out[start..], chars));
        }
        if self.width > 0 {
            self.pad(start, charset.char_count(&out[start..]), None, out);
        }
    }

    fn push_code(&self, code: f64, charset: Charset, out: &mut Vec<u8>) {
        let start = out.len();
        charset.push_char(if code.abs() < TWO_TO_THE_63 { code as i64 as u32 } else { 0 }, out);
        self.pad(start, out.len() - start, None, out);
    }

    fn push_signed(&self, n: f64, out: &mut Vec<u8>) {
        if !n.is_finite() {
            return self.push_non_finite(n, out);
        }
        let start = out.len();
        if self.precision == Some(0) && n.abs() < 1.0 {
            return self.pad(start, 0, None, out);
        }
        self.push_sign(n <= -1.0, out);
        let digits = out.len();
        if n.abs() < TWO_TO_THE_63 {
            push_unsigned((n as i64).unsigned_abs(), 1, out);
        } else {
            float::push_fixed(n.abs(), 0, false, out);
        }
        self.pad_integer(start, digits, out);
    }

    /// A negative number wraps around as in C. One that does not fit 64 bits is written as by `%g`.
    fn push_in_radix(&self, n: f64, radix: u64, out: &mut Vec<u8>) {
        if !(-TWO_TO_THE_63..2.0 * TWO_TO_THE_63).contains(&n) {
            return Self { upper: self.upper && !n.is_finite(), ..*self }.push_float(n, Notation::General, out);
        }
        let start = out.len();
        match radix {
            8 if self.alternate && n != 0.0 => out.push(b'0'),
            16 if self.alternate && n != 0.0 => out.extend_from_slice(b"0x"),
            _ => {}
        }
        let digits = out.len();
        let value = if n < 0.0 { n as i64 as u64 } else { n as u64 };
        match radix {
            _ if n == 0.0 && self.precision == Some(0) && !self.alternate => {}
            10 => push_unsigned(value, 1, out),
            _ => push_bit_groups(value, radix.ilog2(), out),
        }
        self.set_case(&mut out[start..]);
        self.pad_integer(start, digits, out);
    }

    fn push_float(&self, n: f64, notation: Notation, out: &mut Vec<u8>) {
        if !n.is_finite() {
            return self.push_non_finite(n, out);
        }
        let start = out.len();
        self.push_sign(n.is_sign_negative(), out);
        if notation == Notation::Hexadecimal {
            out.extend_from_slice(b"0x");
        }
        let digits = out.len();
        let precision = self.precision.unwrap_or(DEFAULT_PRECISION);
        match notation {
            Notation::Fixed => float::push_fixed(n.abs(), precision, self.alternate, out),
            Notation::Scientific => float::push_scientific(n.abs(), precision, self.alternate, out),
            Notation::General => float::push_general(n.abs(), precision, self.alternate, out),
            Notation::Hexadecimal => float::push_hexadecimal(n.abs(), self.precision, self.alternate, out),
        }
        self.set_case(&mut out[start..]);
        self.pad(start, out.len() - start, self.zeros.then_some(digits), out);
    }

    /// gawk's own spelling always has a sign, so that it reads back as a number, and is never padded.
    #[cold]
    pub fn push_non_finite(&self, n: f64, out: &mut Vec<u8>) {
        let gawk_style = Self { positive_sign: Some(b'+'), ..Self::default() };
        let style = if self.c_spelling { self } else { &gawk_style };
        let start = out.len();
        style.push_sign(n.is_sign_negative(), out);
        out.extend_from_slice(if n.is_nan() { b"nan" } else { b"inf" });
        self.set_case(&mut out[start..]);
        style.pad(start, out.len() - start, None, out);
    }

    #[inline]
    fn set_case(&self, text: &mut [u8]) {
        if self.upper {
            text.make_ascii_uppercase();
        }
    }

    #[inline]
    fn push_sign(&self, negative: bool, out: &mut Vec<u8>) {
        if let Some(sign) = if negative { Some(b'-') } else { self.positive_sign } {
            out.push(sign);
        }
    }

    /// An integer's precision is its least number of digits, and turns off the flag `0`.
    #[inline]
    fn pad_integer(&self, start: usize, digits: usize, out: &mut Vec<u8>) {
        if let Some(precision) = self.precision {
            insert_fill(b'0', precision.saturating_sub(out.len() - digits), digits, out);
        }
        self.pad(start, out.len() - start, (self.zeros && self.precision.is_none()).then_some(digits), out);
    }

    /// Widens the `length` characters from `start` on, with zeros at `zeros_at` or else with spaces.
    #[inline]
    fn pad(&self, start: usize, length: usize, zeros_at: Option<usize>, out: &mut Vec<u8>) {
        if length < self.width {
            let (fill, at) = match zeros_at {
                _ if self.left => (b' ', out.len()),
                Some(digits) => (b'0', digits),
                None => (b' ', start),
            };
            insert_fill(fill, self.width - length, at, out);
        }
    }
}

/// Appends `value` with `bits` to each digit.
fn push_bit_groups(value: u64, bits: u32, out: &mut Vec<u8>) {
    let places = (0..=(value | 1).ilog2() / bits).rev();
    out.extend(places.map(|place| HEX_DIGITS[(value >> (place * bits)) as usize & ((1 << bits) - 1)]));
}
