//! Reads a template. Whatever is wrong with one, or is not built, is refused.

use crate::error::{Error, Result};
use crate::text::number::take_count;

const MOST_DEPTH: usize = 100;

pub struct Template {
    pub items: Vec<Item>,
    /// The items work on the bytes of the string's UTF-8, as after `U0`.
    pub is_on_utf8: bool,
}

pub struct Item {
    pub letter: u8,
    pub code: Code,
    pub count: Count,
    /// `%N`: the bits of the sum that stands for the values.
    pub checksum: Option<u32>,
    /// The item before a `/`, which holds this one's count.
    pub length: Option<Box<Item>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Count {
    Unstated,
    Exactly(usize),
    All,
}

impl Count {
    /// The number, which for `*` is `all`.
    #[inline]
    pub fn or(self, all: usize) -> usize {
        match self {
            Self::Unstated => 1,
            Self::Exactly(count) => count,
            Self::All => all,
        }
    }
}

pub enum Code {
    /// `a`, `A` and `Z`.
    Text,
    /// `b`, `B`, `h` and `H`.
    Digits {
        bits: usize,
        is_high_first: bool,
    },
    Number(Number),
    Uuencoded,
    Skip,
    Align,
    Back,
    Position,
    Group(Vec<Item>),
}

#[derive(Clone, Copy)]
pub enum Number {
    Integer {
        size: usize,
        is_signed: bool,
        is_big_endian: bool,
    },
    Float {
        size: usize,
        is_big_endian: bool,
    },
    /// `W`
    Character,
    /// `U`
    Utf8,
    /// `w`
    Compressed,
}

impl Template {
    pub fn parse(text: &[u8]) -> Result<Self> {
        let mut reader = Reader(text);
        reader.skip_blanks();
        let is_on_utf8 = reader.0.starts_with(b"U");
        if let [b'U' | b'C', b'0', rest @ ..] = reader.0
            && !rest.first().is_some_and(u8::is_ascii_digit)
        {
            reader.0 = rest;
        }
        let items = reader.items(None, 0).filter(|_| reader.0.is_empty());
        let refusal = || Error::unsupported(format_args!("the template `{}`", String::from_utf8_lossy(text)));
        Ok(Self { items: items.ok_or_else(refusal)?, is_on_utf8 })
    }
}

struct Reader<'t>(&'t [u8]);

impl Reader<'_> {
    fn take(&mut self, wanted: u8) -> bool {
        self.0.strip_prefix(&[wanted]).map(|rest| self.0 = rest).is_some()
    }

    fn skip_blanks(&mut self) {
        loop {
            self.0 = self.0.trim_ascii_start();
            if self.take(b'#') {
                self.0 = &self.0[memchr::memchr(b'\n', self.0).unwrap_or(self.0.len())..];
            } else if !self.take(b',') {
                return;
            }
        }
    }

    /// `order` is the `<` or `>` of an enclosing group.
    fn items(&mut self, order: Option<u8>, depth: usize) -> Option<Vec<Item>> {
        let mut items = Vec::new();
        self.skip_blanks();
        while !matches!(self.0, [] | [b')', ..]) {
            let mut item = self.item(order, depth)?;
            if self.take(b'/') {
                self.skip_blanks();
                let counted = self.item(order, depth)?;
                let holds_count = match item.code {
                    Code::Text => item.count != Count::Exactly(0),
                    Code::Number(_) => item.count == Count::Unstated,
                    _ => false,
                };
                // After a group, Perl's `pack` counts the wrong values.
                let follows_group = items.iter().any(|earlier: &Item| matches!(earlier.code, Code::Group(_)));
                let is_countable =
                    !follows_group && matches!(counted.code, Code::Text | Code::Number(_) | Code::Group(_));
                (holds_count && is_countable && item.checksum.or(counted.checksum).is_none()).then_some(())?;
                item = Item { length: Some(Box::new(item)), ..counted };
            }
            items.push(item);
        }
        Some(items)
    }

    fn item(&mut self, outer_order: Option<u8>, depth: usize) -> Option<Item> {
        let checksum = self.take(b'%').then(|| take_count(&mut self.0).unwrap_or(16));
        let letter = *self.0.split_off_first()?;
        let inside = if letter == b'(' { self.group()? } else { &[] };
        let modifiers = self.0.split_off(..self.0.iter().take_while(|byte| b"!<>".contains(byte)).count())?;
        let is_native = modifiers.contains(&b'!');
        let mut orders = modifiers.iter().copied().filter(|&modifier| modifier != b'!').chain(outer_order);
        let order = orders.next();
        if orders.any(|other| Some(other) != order)
            || is_native && !b"sSiIlLnNvVx".contains(&letter)
            || modifiers.iter().any(|&modifier| modifier != b'!') && !b"sSiIlLqQjJfFd(".contains(&letter)
        {
            return None;
        }
        let is_big_endian = order.map_or(cfg!(target_endian = "big"), |order| order == b'>');
        let integer = |size| Code::Number(Number::Integer { size, is_signed: letter >= b'a', is_big_endian });
        let code = match letter {
            b'a' | b'A' | b'Z' => Code::Text,
            b'b' | b'B' => Code::Digits { bits: 1, is_high_first: letter == b'B' },
            b'h' | b'H' => Code::Digits { bits: 4, is_high_first: letter == b'H' },
            b'c' | b'C' => integer(1),
            b's' | b'S' => integer(2),
            b'l' | b'L' if is_native => integer(8),
            b'l' | b'L' | b'i' | b'I' => integer(4),
            b'q' | b'Q' | b'j' | b'J' => integer(8),
            b'n' | b'N' | b'v' | b'V' => Code::Number(Number::Integer {
                size: if letter >= b'a' { 2 } else { 4 },
                is_signed: is_native,
                is_big_endian: letter.eq_ignore_ascii_case(&b'n'),
            }),
            b'f' => Code::Number(Number::Float { size: 4, is_big_endian }),
            b'd' | b'F' => Code::Number(Number::Float { size: 8, is_big_endian }),
            b'W' => Code::Number(Number::Character),
            b'U' => Code::Number(Number::Utf8),
            b'w' => Code::Number(Number::Compressed),
            b'u' => Code::Uuencoded,
            b'x' if is_native => Code::Align,
            b'x' => Code::Skip,
            b'X' => Code::Back,
            b'@' => Code::Position,
            b'(' if depth < MOST_DEPTH => Code::Group(Reader(inside).items(order, depth + 1)?),
            _ => return None,
        };
        let count = self.count()?;
        self.skip_blanks();
        let can_be_summed = b"bBcCsSlLiIqQjJnNvVWU".contains(&letter);
        if matches!((letter, count), (b'U' | b'C', Count::Exactly(0)) | (b'@', Count::All | Count::Unstated))
            || checksum.is_some_and(|bits| !can_be_summed || !(1..=64).contains(&bits))
        {
            return None;
        }
        Some(Item { letter, code, count, checksum: checksum.map(|bits| bits as u32), length: None })
    }

    fn count(&mut self) -> Option<Count> {
        if self.take(b'*') {
            return Some(Count::All);
        }
        let is_bracketed = self.take(b'[');
        match take_count(&mut self.0) {
            Some(count) if i32::try_from(count).is_ok() && (!is_bracketed || self.take(b']')) => {
                Some(Count::Exactly(count))
            }
            None if !is_bracketed => Some(Count::Unstated),
            _ => None,
        }
    }
}

impl<'t> Reader<'t> {
    /// Takes the rest of a group, and gives what is inside it.
    fn group(&mut self) -> Option<&'t [u8]> {
        let (start, mut depth) = (self.0, 1);
        while depth > 0 {
            self.skip_blanks();
            match self.0.split_off_first()? {
                b'(' => depth += 1,
                b')' => depth -= 1,
                _ => {}
            }
        }
        Some(&start[..start.len() - self.0.len() - 1])
    }
}
