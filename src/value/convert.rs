//! awk's rules for using a value as a number, a string or a truth, and for comparing two.

use std::cell::RefCell;
use std::cmp::Ordering;

use super::repr::INLINE_MAX;
use super::{Kind, Origin, Value};
use crate::error::{Error, Result};
use crate::text::spelling::Spelling;
use crate::text::{NumberFormat, number};

/// The settings that conversions depend on.
#[derive(Clone, Default)]
pub struct Conversions {
    /// `CONVFMT`
    pub format: NumberFormat,
    /// Arithmetic on text that is not a number is an error.
    pub strict: bool,
    /// Text is not read as plain decimals. It follows `spelling`, or without that it may be hexadecimal or octal.
    pub non_decimal: bool,
    pub spelling: Option<Spelling>,
    pub non_numbers: NonNumbers,
}

/// The input that has been used as a number and is none, for a warning.
#[derive(Clone, Default)]
pub struct NonNumbers {
    pub are_noted: bool,
    texts: RefCell<Vec<Vec<u8>>>,
}

impl NonNumbers {
    const MOST: usize = 8;

    #[inline(always)]
    pub fn is_empty(&mut self) -> bool {
        self.texts.get_mut().is_empty()
    }

    pub fn take(&self) -> Vec<Vec<u8>> {
        self.texts.take()
    }

    #[cold]
    fn note(&self, text: &[u8]) {
        let mut texts = self.texts.borrow_mut();
        if texts.len() < Self::MOST && !text.trim_ascii().is_empty() && !texts.iter().any(|known| known == text) {
            texts.push(text.to_vec());
        }
    }
}

#[cold]
pub fn array_as_scalar() -> Error {
    Error::runtime("cannot use an array as a number or a string")
}

#[cold]
fn not_a_number(text: &[u8]) -> Error {
    Error::runtime(format!("`{}` is not a number", String::from_utf8_lossy(text)))
}

impl Conversions {
    #[inline(always)]
    pub fn number(&self, value: &Value) -> Result<f64> {
        value.as_number().map_or_else(|| self.parse(value), Ok)
    }

    #[inline(never)]
    fn parse(&self, value: &Value) -> Result<f64> {
        self.parse_inline(value)
    }

    /// The same as [`Self::number`], where the value is expected to be text.
    #[inline(always)]
    pub fn parse_inline(&self, value: &Value) -> Result<f64> {
        value.short_decimal().filter(|_| !self.non_decimal).map_or_else(|| self.parse_otherwise(value), Ok)
    }

    #[inline(never)]
    fn parse_otherwise(&self, value: &Value) -> Result<f64> {
        match value.kind() {
            Kind::Text(text, _) if let Some(spelling) = &self.spelling => match spelling.parse(text) {
                (_, false) if self.strict && !text.is_empty() => Err(not_a_number(text)),
                (number, _) => Ok(number),
            },
            Kind::Text(text, _) if self.non_decimal => Ok(number::parse_non_decimal(text)),
            Kind::Text(text, _) if self.strict && !text.is_empty() => {
                number::parse_whole(text).ok_or_else(|| not_a_number(text))
            }
            Kind::Text(text, Origin::Input) if self.non_numbers.are_noted => Ok(number::parse_whole(text)
                .unwrap_or_else(|| {
                    self.non_numbers.note(text);
                    number::parse_prefix(text)
                })),
            Kind::Text(text, _) => Ok(number::parse_prefix(text)),
            Kind::Number(number) => Ok(number),
            Kind::Bool(truth) => Ok(f64::from(truth)),
            Kind::Array(_) => Err(array_as_scalar()),
            Kind::Unset | Kind::Null | Kind::Regex(_) => Ok(0.0),
        }
    }

    /// The value as text, for [`Value::bytes`] to read.
    #[inline(always)]
    pub fn string(&self, value: &Value) -> Result<Value> {
        if value.is_text() { Ok(value.clone()) } else { self.format_as_string(value) }
    }

    #[inline(never)]
    fn format_as_string(&self, value: &Value) -> Result<Value> {
        if let Some(integer) = value.as_number().and_then(as_integer).or(value.as_integer_key()) {
            return Ok(Value::spelled(integer, Origin::Program));
        }
        let mut text = Vec::new();
        self.push_text(value, &mut text)?;
        Ok(Value::string(&text))
    }

    #[inline(always)]
    pub fn push_text(&self, value: &Value, out: &mut Vec<u8>) -> Result<()> {
        value.push_text(&self.format, out)
    }

    /// The number that the value compares as, if it compares as one.
    #[inline(always)]
    pub fn numeric(&self, value: &Value) -> Option<f64> {
        let is_special = self.non_decimal && value.origin() == Origin::Input;
        if is_special { self.parse_whole_non_decimal(value.bytes()) } else { value.numeric() }
    }

    #[cold]
    fn parse_whole_non_decimal(&self, text: &[u8]) -> Option<f64> {
        let Some(spelling) = &self.spelling else { return number::parse_whole_non_decimal(text) };
        let (number, is_whole) = spelling.parse(text);
        is_whole.then_some(number)
    }

    pub fn is_true(&self, value: &Value) -> bool {
        match self.numeric(value) {
            Some(number) => number != 0.0,
            None if value.is_text() => !value.bytes().is_empty(),
            None => value.is_true(),
        }
    }

    /// Orders two scalars: as numbers if both are numeric, and otherwise as strings by `order_text`.
    /// `None` means that one is NaN.
    #[inline(always)]
    pub fn compare(
        &self,
        left: &Value,
        right: &Value,
        order_text: impl FnOnce(&[u8], &[u8]) -> Ordering,
    ) -> Result<Option<Ordering>> {
        if !right.is_string()
            && let Some(left) = self.numeric(left)
            && let Some(right) = self.numeric(right)
        {
            return Ok(left.partial_cmp(&right));
        }
        Ok(Some(order_text(self.string(left)?.bytes(), self.string(right)?.bytes())))
    }
}

/// The number as an integer, if it is exactly one.
#[inline(always)]
pub fn as_integer(number: f64) -> Option<i64> {
    // Adding this leaves the nearest integer in the low bits, and spares the range checks of a cast.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let shifted = number + ROUNDER;
    let integer = shifted.to_bits().wrapping_sub(ROUNDER.to_bits()) as i64;
    (integer as f64 == number).then_some(integer)
}

impl Value {
    /// Whether this is text that never compares as a number.
    #[inline(always)]
    pub fn is_string(&self) -> bool {
        self.is_text() && self.origin() == Origin::Program
    }

    /// The number that the value compares as, if it compares as one.
    #[inline(always)]
    pub fn numeric(&self) -> Option<f64> {
        if let Some(number) = self.as_number() {
            Some(number)
        } else if self.origin() == Origin::Input {
            self.short_decimal().or_else(|| number::parse_whole(self.bytes()))
        } else {
            match self.kind() {
                Kind::Unset => Some(0.0),
                Kind::Number(number) => Some(number),
                Kind::Bool(truth) => Some(f64::from(truth)),
                _ => None,
            }
        }
    }

    /// The same, where that takes only a few instructions. `None` says nothing.
    #[inline(always)]
    pub fn quick_numeric(&self) -> Option<f64> {
        self.as_number().or_else(|| (self.origin() == Origin::Input).then(|| self.short_decimal())?)
    }

    #[inline(always)]
    pub fn is_true(&self) -> bool {
        self.as_number().map_or_else(|| self.is_true_otherwise(), |number| number != 0.0)
    }

    #[inline(never)]
    fn is_true_otherwise(&self) -> bool {
        match self.as_array() {
            Some(array) => !array.is_empty(),
            None => self.numeric().map_or(!self.bytes().is_empty(), |number| number != 0.0),
        }
    }

    /// Appends the value's text, with `format` for a number that is not an integer.
    #[inline(always)]
    pub fn push_text(&self, format: &NumberFormat, out: &mut Vec<u8>) -> Result<()> {
        if self.push_inline(out) { Ok(()) } else { self.push_other_text(format, out) }
    }

    #[inline(never)]
    fn push_other_text(&self, format: &NumberFormat, out: &mut Vec<u8>) -> Result<()> {
        match self.kind() {
            Kind::Text(text, _) | Kind::Regex(text) => out.extend_from_slice(text),
            Kind::Number(number) => match as_integer(number) {
                Some(integer) => number::push_integer(integer, out),
                None => format.push(number, out),
            },
            Kind::Bool(truth) => out.push(b'0' + u8::from(truth)),
            Kind::Array(_) => return Err(array_as_scalar()),
            Kind::Unset | Kind::Null => {}
        }
        Ok(())
    }

    /// Whether the text has one of these bytes. Short text is tested in registers.
    #[inline(always)]
    pub fn holds_any<const N: usize>(&self, bytes: [u8; N]) -> bool {
        const EACH: u64 = u64::MAX / 0xFF;
        let Some((text, len)) = self.as_inline() else {
            return bytes.iter().any(|&byte| memchr::memchr(byte, self.bytes()).is_some());
        };
        let (mut zeros, mut index) = ([0; 2], 0);
        while index < N {
            let (low, high) = (
                text as u64 ^ (EACH * u64::from(bytes[index])),
                (text >> 64) as u64 ^ (EACH * u64::from(bytes[index])),
            );
            zeros = [zeros[0] | low.wrapping_sub(EACH) & !low, zeros[1] | high.wrapping_sub(EACH) & !high];
            index += 1;
        }
        // The lowest mark is exact, and the padding may be marked too.
        let marks = u128::from(zeros[0] & (EACH * 0x80)) | u128::from(zeros[1] & (EACH * 0x80)) << 64;
        marks != 0 && (marks.trailing_zeros() as usize) < 8 * len
    }

    /// An integer as text.
    #[inline]
    pub fn spelled(integer: i64, origin: Origin) -> Self {
        match u32::try_from(integer).ok().filter(|&small| small < 100_000_000) {
            Some(small) => {
                let (digits, len) = number::word_of_digits(small.into(), 1);
                Self::inline(digits.into(), len, origin)
            }
            None => Self::text(itoa::Buffer::new().format(integer).as_bytes(), origin),
        }
    }

    /// Part of this text as input to keep for long.
    #[inline(always)]
    pub fn stored_slice(&self, range: std::ops::Range<usize>) -> Self {
        if range.len() <= INLINE_MAX { self.slice(range, Origin::Input) } else { Self::input(&self.bytes()[range]) }
    }

    /// This text followed by `suffix`.
    pub fn appended(&self, suffix: &[u8]) -> Self {
        let mut joined = self.clone().with_origin(Origin::Program);
        joined.append(suffix);
        joined
    }

    /// Appends to a string. Spare room is kept, so that doing so again and again takes linear time.
    #[inline]
    pub fn append(&mut self, suffix: &[u8]) {
        if !self.try_append(suffix) {
            self.append_otherwise(suffix);
        }
    }

    #[inline(never)]
    fn append_otherwise(&mut self, suffix: &[u8]) {
        self.reclaim_tail();
        if !self.try_append(suffix) {
            self.set(self.copied_with(suffix));
        }
    }

    fn copied_with(&self, suffix: &[u8]) -> Self {
        let len = self.bytes().len() + suffix.len();
        if len <= INLINE_MAX {
            return Self::string(&[self.bytes(), suffix].concat());
        }
        let mut joined = Self::with_capacity(self.bytes(), len + self.bytes().len() / 2 + 64);
        joined.try_append(suffix);
        joined
    }

    /// The value of up to eight digits with at most one point among them, found without a branch on their count.
    #[inline(always)]
    pub fn short_decimal(&self) -> Option<f64> {
        const POWERS: [f64; 8] = [1e7, 1e6, 1e5, 1e4, 1e3, 1e2, 1e1, 1e0];
        let (digits, strays, len) = self.aligned_digits()?;
        if strays == 0 {
            return Some(f64::from(eight_digits(digits)));
        }
        let point = strays.trailing_zeros() & 0x38;
        if !strays.is_power_of_two() || (digits >> point) as u8 != b'.' ^ b'0' || len == 1 {
            return None;
        }
        let (whole, fraction) = (digits & ((1 << point) - 1), digits & (!0xFF << point));
        // Both operands are exact, so the quotient is correctly rounded.
        Some(f64::from(eight_digits(whole << 8 | fraction)) / POWERS[point as usize / 8])
    }

    /// The value of up to eight digits.
    #[inline(always)]
    pub fn short_integer(&self) -> Option<u32> {
        self.aligned_digits().and_then(|(digits, strays, _)| (strays == 0).then(|| eight_digits(digits)))
    }

    /// Text of one to eight bytes as digit values, padded in front with zeros; a mark on each byte that is no digit;
    /// and the length.
    #[inline(always)]
    fn aligned_digits(&self) -> Option<(u64, u64, usize)> {
        const EACH: u64 = u64::MAX / 0xFF;
        let (bytes, len) = self.as_inline().filter(|(_, len)| (1..=8).contains(len))?;
        let digits = (bytes as u64 ^ (EACH * 0x30)) << (64 - 8 * len);
        let strays = (((digits & (EACH * 0x7F)) + EACH * 0x76) | digits) & (EACH * 0x80);
        Some((digits, strays, len))
    }
}

/// Combines eight digit values, the first in the lowest byte, by pairs, fours and eights.
#[inline(always)]
fn eight_digits(digits: u64) -> u32 {
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn short_decimals_agree_with_the_full_parser(text in "[0-9./:a -]{0,9}|[0-9]{0,4}\\.?[0-9]{0,4}") {
            let plain = text.len() <= 8 && text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
            let expected = text.parse::<f64>().ok().filter(|_| plain);
            prop_assert_eq!(Value::input(text.as_bytes()).short_decimal(), expected);
        }

        #[test]
        fn bytes_are_found_in_text_of_any_length(text in "[\\x00-\\x03,é]{0,18}", wanted in [0..4u8, 43..46u8]) {
            let expected = text.bytes().any(|byte| wanted.contains(&byte));
            prop_assert_eq!(Value::input(text.as_bytes()).holds_any(wanted), expected);
        }

        #[test]
        fn slices_keep_their_bytes_when_the_source_grows(
            text in "[a-zé]{0,60}",
            from in 0..60usize,
            len in 0..60usize,
        ) {
            let (text, mut whole) = (text.as_bytes(), Value::string(text.as_bytes()));
            let range = from.min(text.len())..(from + len).min(text.len());
            let part = whole.slice(range.clone(), Origin::Input);
            let grown = whole.appended(b"0123456789abcdef");
            let (first, second) = (grown.appended(b"x"), grown.appended(b"y"));
            whole.set_string(b"something else altogether");
            prop_assert_eq!(part.bytes(), &text[range]);
            prop_assert!(!part.is_known_ascii() || part.bytes().is_ascii());
            prop_assert_eq!(first.bytes(), [text, b"0123456789abcdefx"].concat());
            prop_assert_eq!(second.bytes(), [text, b"0123456789abcdefy"].concat());
        }
    }

    #[test]
    fn a_string_that_was_cut_short_grows_over_its_old_end_only_if_that_is_unseen() {
        let whole = Value::string(b"a string that lies on the heap");
        assert!(whole.is_known_ascii());
        let (mut shared, mut sole) = (whole.slice(0..20, Origin::Program), whole.slice(0..20, Origin::Program));
        shared.append("é".as_bytes());
        assert_eq!(whole.bytes(), b"a string that lies on the heap");
        drop(whole);
        sole.append("é".as_bytes());
        assert_eq!((sole.bytes(), sole.is_known_ascii()), (shared.bytes(), false));
    }

    #[test]
    fn only_whole_numbers_are_integers() {
        for (number, expected) in [(0.0, Some(0)), (-7.0, Some(-7)), (1e15, Some(10i64.pow(15))), (0.5, None)] {
            assert_eq!(as_integer(number), expected);
        }
        assert!([f64::NAN, f64::INFINITY, 1e300, -1e19].into_iter().all(|number| as_integer(number).is_none()));
    }
}
