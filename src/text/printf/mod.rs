//! awk's `printf`. A format is parsed once, and each conversion is written straight into the output and padded there.

mod convert;
mod number_format;
mod parse;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use number_format::NumberFormat;

use self::convert::{Conversion, Style};
use super::locale::Numerals;
use super::{Charset, Locale};
use crate::error::{Error, Result};
use crate::limits::MAX_GENERATED_BYTES;
use crate::options::Standard;

/// The values after the format, counted from 0. Each is converted only in the way that the format asks for.
pub trait Arguments {
    /// How many there are.
    fn count(&self) -> usize;
    /// The value in arithmetic.
    fn number(&mut self, index: usize) -> f64;
    /// Whether `%c` takes the value as a character's code, not as text.
    fn is_number(&mut self, index: usize) -> bool;
    /// Appends the value as text.
    fn push_text(&mut self, index: usize, out: &mut Vec<u8>);
}

/// A parsed format.
#[derive(Clone, Debug, Default)]
pub struct Format {
    items: Vec<Item>,
    /// The text after the last conversion.
    tail: Vec<u8>,
    arguments_needed: usize,
}

/// One conversion and the text before it.
#[derive(Clone, Debug)]
struct Item {
    before: Vec<u8>,
    conversion: Conversion,
    argument: usize,
    style: Style,
    stars: Stars,
    /// Those of the locale, if the conversion follows it.
    numerals: Option<Arc<Numerals>>,
    /// It has neither stars nor numerals.
    is_plain: bool,
}

/// The arguments that give the width and precision, where the format has `*`.
#[derive(Clone, Copy, Debug, Default)]
struct Stars {
    width: Option<usize>,
    precision: Option<usize>,
}

impl Format {
    /// Parses a format. A conversion that means nothing is kept as text, as in gawk.
    pub fn parse(format: &[u8], standard: Standard) -> Result<Self> {
        parse::parse(format, standard)
    }

    /// Makes the numbers that have the flag `'` follow the locale, and with `uses_point` all of them.
    pub fn in_locale(mut self, locale: &Locale, uses_point: bool) -> Self {
        for item in self.items.iter_mut().filter(|item| uses_point || item.style.grouped) {
            if !matches!(item.conversion, Conversion::Text | Conversion::Character) {
                item.numerals = locale.numerals().cloned();
                item.is_plain &= item.numerals.is_none();
            }
        }
        self
    }

    /// Appends the formatted arguments, or nothing if there is an error.
    #[inline]
    pub fn write(&self, args: &mut impl Arguments, charset: Charset, out: &mut Vec<u8>) -> Result<()> {
        if args.count() < self.arguments_needed {
            return Err(self.too_few_arguments(args.count()));
        }
        let start = out.len();
        for item in &self.items {
            push_literal(&item.before, out);
            if item.is_plain {
                item.conversion.write(&item.style, args, item.argument, charset, out);
            } else {
                let style = item.style_from(args).inspect_err(|_| out.truncate(start))?;
                match &item.numerals {
                    Some(numerals) => {
                        item.conversion.write_in_locale(&style, args.number(item.argument), numerals, charset, out)
                    }
                    None => item.conversion.write(&style, args, item.argument, charset, out),
                }
            }
        }
        push_literal(&self.tail, out);
        Ok(())
    }

    /// About how much [`Self::write`] appends, given each argument as a number and the size of its text.
    pub fn most_bytes(&self, number: impl Fn(usize) -> f64, text_size: impl Fn(usize) -> usize) -> usize {
        let size = |item: &Item| {
            let width = item.stars.width.map_or(item.style.width, |index| number(index).abs() as usize);
            let precision = item.stars.precision.map(&number).filter(|&precision| precision > -1.0);
            let precision = precision.map(|precision| precision as usize).or(item.style.precision);
            let content = match item.conversion {
                Conversion::Character => 1,
                Conversion::Text => text_size(item.argument).min(precision.unwrap_or(usize::MAX)),
                _ => precision.unwrap_or(0),
            };
            width.max(content).saturating_add(item.before.len())
        };
        self.items.iter().map(size).fold(self.tail.len(), usize::saturating_add)
    }

    #[cold]
    fn too_few_arguments(&self, given: usize) -> Error {
        let needed = self.arguments_needed;
        Error::runtime(format!("not enough arguments for the format: it needs {needed} and has {given}"))
            .with_help("to print text that may hold a `%`, use the format \"%s\"")
    }
}

impl Item {
    /// The style with each `*` filled in. A negative width means the flag `-`, and a negative precision none.
    fn style_from(&self, args: &mut impl Arguments) -> Result<Style> {
        let mut style = self.style;
        if let Some(index) = self.stars.width {
            let width = args.number(index).trunc();
            style.left |= width < 0.0;
            style.width = width.abs() as usize;
        }
        if let Some(index) = self.stars.precision {
            let precision = args.number(index);
            style.precision = (precision > -1.0).then_some(precision as usize);
        }
        check_size(self.conversion, &style)?;
        Ok(style)
    }
}

fn check_size(conversion: Conversion, style: &Style) -> Result<()> {
    // The precision of text only ever shortens it.
    let digits = style.precision.filter(|_| !matches!(conversion, Conversion::Text | Conversion::Character));
    if style.width.max(digits.unwrap_or(0)) > MAX_GENERATED_BYTES {
        return Err(Error::limit(format!("a format's width or precision is over the limit of {MAX_GENERATED_BYTES}")));
    }
    Ok(())
}

/// Most text between conversions is one separator, for which a call to copy costs more than the byte.
#[inline]
fn push_literal(text: &[u8], out: &mut Vec<u8>) {
    match text {
        [] => {}
        [byte] => out.push(*byte),
        _ => out.extend_from_slice(text),
    }
}
