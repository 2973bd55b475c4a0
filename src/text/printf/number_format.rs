//! How a number becomes text outside `printf`: the rules of `CONVFMT` and `OFMT`.

use super::convert::{DEFAULT_PRECISION, Style, TWO_TO_THE_63};
use super::{Arguments, Format};
use crate::options::Standard;
use crate::text::number::push_integer;
use crate::text::{Charset, Locale, float};

/// The format for numbers that are not integers. The default is `%.6g`.
#[derive(Clone, Debug, Default)]
pub struct NumberFormat(Option<Format>);

impl NumberFormat {
    /// A format that cannot write one number acts as the default, so that a conversion never fails.
    pub fn new(format: &[u8], locale: &Locale, uses_point: bool) -> Self {
        let is_default = format == b"%.6g" && !(uses_point && locale.numerals().is_some());
        let parsed = Format::parse(format, Standard::Gnu).ok().filter(|_| !is_default);
        Self(parsed.map(|format| format.in_locale(locale, uses_point)))
    }

    /// Appends `n`. An integer of any size is written in full, whatever the format.
    #[inline]
    pub fn push(&self, n: f64, out: &mut Vec<u8>) {
        let integer = n as i64;
        if integer as f64 == n && integer != i64::MAX { push_integer(integer, out) } else { self.push_float(n, out) }
    }

    fn push_float(&self, n: f64, out: &mut Vec<u8>) {
        if !n.is_finite() {
            return Style::default().push_non_finite(n, out);
        }
        let is_integer = n.abs() >= TWO_TO_THE_63;
        if let Some(format) = self.0.as_ref().filter(|_| !is_integer)
            && format.write(&mut OneNumber(n), Charset::Bytes, out).is_ok()
        {
            return;
        }
        if n < 0.0 {
            out.push(b'-');
        }
        if is_integer {
            float::push_fixed(n.abs(), 0, false, out);
        } else {
            float::push_general(n.abs(), DEFAULT_PRECISION, false, out);
        }
    }
}

pub struct OneNumber(pub f64);

impl Arguments for OneNumber {
    fn count(&self) -> usize {
        1
    }

    fn number(&mut self, _: usize) -> f64 {
        self.0
    }

    fn is_number(&mut self, _: usize) -> bool {
        true
    }

    fn push_text(&mut self, _: usize, out: &mut Vec<u8>) {
        NumberFormat::default().push(self.0, out);
    }
}
