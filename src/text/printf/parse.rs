//! Reads a format. gawk is looser than C: flags may follow the width, and an unknown conversion stays as text.

use std::mem;

use super::convert::{Conversion, Style};
use super::{Format, Item, Stars, check_size};
use crate::error::{Error, Result};
use crate::options::Standard;
use crate::text::number::take_count;

const LENGTH_MODIFIERS: &[u8] = b"hjlLtz";

pub fn parse(text: &[u8], standard: Standard) -> Result<Format> {
    let mut parser = Parser { rest: text, standard, format: Format::default(), next_argument: 0, numbered: false };
    while let Some(percent) = memchr::memchr(b'%', parser.rest) {
        let (literal, directive) = parser.rest.split_at(percent);
        parser.format.tail.extend_from_slice(literal);
        parser.directive(directive)?;
    }
    parser.format.tail.extend_from_slice(parser.rest);
    Ok(parser.format)
}

struct Parser<'a> {
    rest: &'a [u8],
    standard: Standard,
    format: Format,
    next_argument: usize,
    /// Some conversion has named its argument, as `%2$s` does.
    numbered: bool,
}

/// What stands between a `%` and its letter.
#[derive(Default)]
struct Modifiers {
    style: Style,
    stars: Stars,
    position: Option<usize>,
    stage: Stage,
    /// A bit for each length modifier, since a repeated one makes the conversion unknown.
    lengths_seen: u8,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    #[default]
    Width,
    Precision,
    Letter,
}

impl<'a> Parser<'a> {
    /// Reads the directive at the start of `text`.
    fn directive(&mut self, text: &'a [u8]) -> Result<()> {
        self.rest = &text[1..];
        let mut modifiers = Modifiers::default();
        modifiers.style.c_spelling = self.standard == Standard::Posix;
        while self.amount(&mut modifiers)? || self.flag(&mut modifiers)? {}
        let letter = self.rest.split_off_first().copied();
        match letter.and_then(Conversion::from_letter) {
            Some(conversion) => {
                modifiers.style.upper = letter.is_some_and(|letter| letter.is_ascii_uppercase());
                self.add(conversion, &modifiers)?;
            }
            None if letter == Some(b'%') => self.format.tail.push(b'%'),
            None => self.format.tail.extend_from_slice(&text[..text.len() - self.rest.len()]),
        }
        Ok(())
    }

    /// Reads a width or precision, if one is next.
    fn amount(&mut self, modifiers: &mut Modifiers) -> Result<bool> {
        let Modifiers { style, stars, stage, .. } = modifiers;
        match (*stage, self.rest) {
            (Stage::Width, [b'1'..=b'9', ..]) => {
                (style.width, stars.width) = (take_count(&mut self.rest).unwrap_or(0), None);
            }
            (Stage::Width, [b'*', ..]) => stars.width = Some(self.star()?),
            (Stage::Precision, [b'0'..=b'9', ..]) => style.precision = take_count(&mut self.rest),
            (Stage::Precision, [b'*', ..]) => stars.precision = Some(self.star()?),
            (Stage::Precision, [b'-', rest @ ..]) => {
                self.rest = rest;
                take_count(&mut self.rest);
                style.precision = None;
            }
            _ => return Ok(false),
        }
        if *stage == Stage::Precision {
            *stage = Stage::Letter;
        }
        Ok(true)
    }

    /// Reads a modifier of one byte, if one is next.
    fn flag(&mut self, modifiers: &mut Modifiers) -> Result<bool> {
        let Some((&byte, rest)) = self.rest.split_first() else { return Ok(false) };
        let style = &mut modifiers.style;
        match (modifiers.stage, byte) {
            (Stage::Width, b'-') => style.left = true,
            (Stage::Width, b'0') => style.zeros = true,
            (Stage::Width, b'#') => style.alternate = true,
            (Stage::Width, b'+') => style.positive_sign = Some(b'+'),
            (Stage::Width, b' ') => _ = style.positive_sign.get_or_insert(b' '),
            (Stage::Width, b'\'') => style.grouped = true,
            (Stage::Width, b'.') => (modifiers.stage, style.precision) = (Stage::Precision, Some(0)),
            (Stage::Width, b'$') => modifiers.position = Some(self.position(mem::take(&mut style.width))?),
            (_, b'$') => return Err(Error::runtime("`$` cannot follow the `.` in a format")),
            (_, b'P') => style.c_spelling = true,
            _ => match LENGTH_MODIFIERS.iter().position(|&known| known == byte) {
                Some(_) if self.standard == Standard::Posix => {
                    return Err(Error::runtime(format!("`{}` is not allowed in a POSIX format", char::from(byte))));
                }
                Some(bit) if modifiers.lengths_seen & (1 << bit) == 0 => modifiers.lengths_seen |= 1 << bit,
                _ => return Ok(false),
            },
        }
        self.rest = rest;
        Ok(true)
    }

    /// Reads `*` or `*2$`, and gives the argument that it means.
    fn star(&mut self) -> Result<usize> {
        self.rest = &self.rest[1..];
        let position = match take_count(&mut self.rest) {
            Some(number) if self.rest.split_off_first() == Some(&b'$') => Some(self.position(number)?),
            Some(_) => return Err(Error::runtime("a number after `*` in a format needs a `$`, as in `*2$`")),
            None => None,
        };
        self.argument(position)
    }

    fn position(&self, number: usize) -> Result<usize> {
        if self.standard != Standard::Gnu {
            return Err(Error::runtime("`$` in a format is an extension of gawk's"));
        }
        number.checked_sub(1).ok_or_else(|| Error::runtime("an argument's number before `$` must be at least 1"))
    }

    /// Claims the argument at `position`, or else the next one.
    fn argument(&mut self, position: Option<usize>) -> Result<usize> {
        let index = position.unwrap_or(self.next_argument);
        self.next_argument += usize::from(position.is_none());
        self.format.arguments_needed = self.format.arguments_needed.max(index + 1);
        if self.numbered && self.next_argument > 0 {
            return Err(Error::runtime("a format must number all of its arguments, as in `%1$s`, or none"));
        }
        Ok(index)
    }

    fn add(&mut self, conversion: Conversion, modifiers: &Modifiers) -> Result<()> {
        let Modifiers { style, stars, position, .. } = *modifiers;
        self.numbered |= position.is_some();
        let argument = self.argument(position)?;
        check_size(conversion, &style)?;
        let (before, is_plain) = (mem::take(&mut self.format.tail), stars.width.is_none() && stars.precision.is_none());
        self.format.items.push(Item { before, conversion, argument, style, stars, numerals: None, is_plain });
        Ok(())
    }
}
