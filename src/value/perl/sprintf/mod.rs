//! `sprintf` and `printf`.

mod numbers;
mod parse;

use self::parse::{Directive, Format, Source, Style};
use super::{Admit, Joiner, Number, Parsed, as_string, chars, check_room, float, integer, number, string};
use crate::error::{Error, Result};
use crate::value::Value;

#[derive(Default)]
pub struct Formats(Parsed<Format>);

/// Fails if the format has what dunlin lacks.
pub fn check(format: &[u8]) -> Result<()> {
    Format::parse(format).err().filter(Error::is_unsupported).map_or(Ok(()), Err)
}

struct Arguments<'v> {
    all: &'v [Value],
    next: usize,
}

impl<'v> Arguments<'v> {
    #[inline]
    fn take(&mut self, source: Source) -> &'v Value {
        let index = if let Source::At(index) = source { index } else { self.next };
        self.next += usize::from(matches!(source, Source::Next));
        self.all.get(index).unwrap_or(const { &Value::UNSET })
    }

    /// A width or a precision, and whether it was negative.
    fn take_count(&mut self, source: Source) -> Result<(usize, bool)> {
        let count = number(self.take(source)).truncated();
        let size = usize::try_from(count.unsigned_abs()).ok().filter(|&size| size <= usize::MAX / 4);
        Ok((size.ok_or_else(parse::overflow)?, count < 0))
    }
}

impl Formats {
    pub fn write(&mut self, format: &Value, args: &[Value], out: &mut Joiner, admit: Admit) -> Result<()> {
        let (text, mut args) = (as_string(format), Arguments { all: args, next: 0 });
        let format = self.0.get(&text, Format::parse)?;
        let push = |literal: &[u8], out: &mut Joiner| match *literal {
            _ if text.is_chars() => out.push_chars(literal),
            [] => {}
            [byte @ ..0x80] => out.for_ascii().push(byte),
            _ => out.push_bytes(literal),
        };
        for (literal, directive) in &format.pieces {
            push(&text.bytes()[literal.clone()], out);
            directive.write(&mut args, out, admit)?;
        }
        push(&text.bytes()[format.tail..], out);
        Ok(())
    }
}

impl Directive {
    #[inline]
    fn write(&self, args: &mut Arguments, out: &mut Joiner, admit: Admit) -> Result<()> {
        let (mut style, joint) = (self.style, self.joint.map(|source| args.take(source)));
        if let Some(source) = self.width {
            let (width, is_negative) = args.take_count(source)?;
            (style.width, style.is_left) = (width, style.is_left || is_negative);
        }
        if let Some(source) = self.precision {
            let (precision, is_negative) = args.take_count(source)?;
            style.precision = (!is_negative).then_some(precision);
        }
        let size = style.width.max(style.precision.filter(|_| self.letter != b's').unwrap_or(0));
        check_room(out.len() + size, admit)?;
        let value = if self.letter == b'%' { &Value::string(b"%") } else { args.take(self.value) };
        match self.letter {
            b's' | b'%' => push_text(&style, value, out),
            b'c' => push_character(&style, value, out)?,
            b'e' | b'E' | b'f' | b'F' | b'g' | b'G' | b'a' | b'A' => match float(value) {
                number if number.is_finite() => style.push_float(self.letter, number, out.for_ascii()),
                other => style.push_non_finite(other, out.for_ascii()),
            },
            _ if self.is_vector => {
                for (index, code) in chars::codes(&string(value)).enumerate() {
                    if index > 0 {
                        out.push(joint.unwrap_or(&Value::string(b".")));
                        style.positive_sign = None;
                    }
                    check_room(out.len() + size, admit)?;
                    style.push_integer(self.letter, code.into(), 0, out.for_ascii());
                }
            }
            _ => match number(value) {
                Number::Int(whole) => style.push_integer(self.letter, whole as u64, self.dropped_bits, out.for_ascii()),
                Number::Float(other) if !other.is_finite() => style.push_non_finite(other, out.for_ascii()),
                Number::Float(_) => {
                    style.push_integer(self.letter, integer(value) as u64, self.dropped_bits, out.for_ascii());
                }
            },
        }
        Ok(())
    }
}

#[inline]
fn push_text(style: &Style, value: &Value, out: &mut Joiner) {
    if style.width == 0 && style.precision.is_none() {
        return out.push(value);
    }
    let mut text = string(value);
    if text.is_chars() {
        out.push_chars(b"");
    }
    if let Some(precision) = style.precision {
        text = chars::part(&text, 0..chars::offset(&text, precision));
    }
    let start = out.len();
    out.push(&text);
    style.pad(start, chars::count(&text), Some(start), out.for_ascii());
}

/// The width counts the character's bytes, as it does in Perl.
fn push_character(style: &Style, value: &Value, out: &mut Joiner) -> Result<()> {
    if !float(value).is_finite() {
        return Err(Error::runtime(format!("Cannot printf {} with 'c'", super::shown(&Value::number(float(value))))));
    }
    let code = chars::checked_code(integer(value) as u64)?;
    if code > 0xFF {
        out.push_chars(b"");
    }
    let start = out.len();
    out.push_code(code);
    match style.precision.filter(|&precision| precision < out.len() - start) {
        Some(0) => out.for_ascii().truncate(start),
        Some(_) => return Err(Error::unsupported("a precision that cuts a character in two")),
        None => {}
    }
    style.pad(start, out.len() - start, Some(start), out.for_ascii());
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sprintf(format: &str, args: &[&str]) -> Result<String> {
        let (mut out, text) = (Joiner::default(), |text: &&str| Value::chars(text.as_bytes()));
        Formats::default().write(&text(&format), &args.iter().map(text).collect::<Vec<_>>(), &mut out, &|_| Ok(()))?;
        Ok(String::from_utf8_lossy(out.finish().bytes()).into_owned())
    }

    #[test]
    fn formats_as_perl_does() {
        for (format, args, expected) in [
            (
                "%5.2f|%-4d|%+.3d|%#x|%#o|%#B",
                &["2.675", "7", "7", "255", "8", "5"][..],
                " 2.67|7   |+007|0xff|010|0B101",
            ),
            ("%2$s %s %*3$d", &["a", "9", "3"], "9 a   9"),
            ("%vd %0*v2x", &["1.2", ":", "\n\u{100}"], "49.46.50 0a:100"),
            ("%d %u %hhd", &["1e20", "-1", "200"], "-1 18446744073709551615 -56"),
            ("%05d % g %.1f", &["inf", "inf", "nan"], "00Inf +Inf NaN"),
            ("%y %d %5% %v%", &["1"], "%y 1     % %v%"),
            ("%3s|%.1s|%3c", &["é", "éa", "300"], "  é|é| \u{12c}"),
            ("%a %.1a %a", &["5e-324", "1.031251", "0"], "0x1p-1074 0x1.0p+0 0x0p+0"),
        ] {
            assert_eq!(sprintf(format, args).unwrap(), expected);
        }
    }

    #[test]
    fn fails_on_what_cannot_be_written() {
        assert!(check(b"%n").is_err_and(|error| error.is_unsupported()));
        assert_eq!(sprintf("%c", &["inf"]).unwrap_err().message(), "Cannot printf Inf with 'c'");
        assert!(sprintf("%9999999999d", &["1"]).is_err());
    }
}
