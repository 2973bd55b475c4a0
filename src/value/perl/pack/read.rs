//! `unpack`.

use std::ops::Range;

use super::template::{Code, Count, Item, Number, Template};
use crate::error::{Error, Result};
use crate::value::perl::{self, Admit, chars};
use crate::value::{Origin, Value};

/// The units are the bytes of `source`, or the codes of its characters.
struct Unpacker<'s, Unit> {
    source: &'s Value,
    units: &'s [Unit],
    admit: Admit<'s>,
    is_on_utf8: bool,
    at: usize,
    values: Vec<Value>,
    /// The work stops at this many values.
    wanted: usize,
    /// The rounds of groups so far, which may read nothing.
    rounds: usize,
}

impl Template {
    pub fn unpack(&self, value: &Value, wants_all: bool, admit: Admit) -> Result<Vec<Value>> {
        let mut text = perl::string(value);
        if self.is_on_utf8 {
            text = chars::widen(&text).into_utf8();
        }
        let wanted = if wants_all { usize::MAX } else { 1 };
        if text.is_chars() {
            self.unpack_units(&text, &chars::codes(&text).collect::<Vec<_>>(), wanted, admit)
        } else {
            self.unpack_units(&text, text.bytes(), wanted, admit)
        }
    }

    fn unpack_units<Unit: Copy + Into<u32>>(
        &self,
        source: &Value,
        units: &[Unit],
        wanted: usize,
        admit: Admit,
    ) -> Result<Vec<Value>> {
        let values = Vec::with_capacity(self.items.len());
        let mut unpacker =
            Unpacker { source, units, admit, is_on_utf8: self.is_on_utf8, at: 0, values, wanted, rounds: 0 };
        unpacker.items(&self.items).map(|()| unpacker.values)
    }
}

impl<Unit: Copy + Into<u32>> Unpacker<'_, Unit> {
    fn left(&self) -> usize {
        self.units.len() - self.at
    }

    fn code(&self, at: usize) -> u32 {
        self.units[at].into()
    }

    fn items(&mut self, items: &[Item]) -> Result<()> {
        let start = self.at;
        for item in items {
            if self.values.len() >= self.wanted {
                break;
            }
            let count = item.length.as_ref().map_or(Ok(item.count), |length| self.read_count(length, item))?;
            self.item(item, count, start)?;
        }
        Ok(())
    }

    #[cold]
    fn read_count(&mut self, length: &Item, counted: &Item) -> Result<Count> {
        let (before, had_more) = (self.values.len(), self.left() > 0);
        self.item(length, length.count, 0)?;
        let count = self.values.drain(before..).next().map(|count| perl::index(&count));
        let is_plain = had_more && !matches!(counted.count, Count::Exactly(_));
        let count = count.and_then(|count| usize::try_from(count).ok()).filter(|_| is_plain);
        count.map(Count::Exactly).ok_or_else(|| Error::unsupported("unpacking a `/` without a proper count"))
    }

    fn go_to(&mut self, at: Option<usize>, letter: u8) -> Result<()> {
        let outside = || Error::runtime(format!("'{}' outside of string in unpack", char::from(letter)));
        self.at = at.filter(|&at| at <= self.units.len()).ok_or_else(outside)?;
        Ok(())
    }

    #[inline(always)]
    fn item(&mut self, item: &Item, count: Count, group_start: usize) -> Result<()> {
        // Where there is nothing to count, `*` stands for the size of the whole string.
        let (at, all) = (self.at, self.source.bytes().len());
        match item.code {
            Code::Text => self.text(item.letter, count),
            Code::Digits { bits, is_high_first } => self.digits(bits, is_high_first, count, item.checksum),
            Code::Number(number) => self.numbers(item, number, count)?,
            Code::Uuencoded => self.uudecode(),
            Code::Skip => self.go_to(Some(at + count.or(all)), b'x')?,
            Code::Align => self.go_to(Some(at.next_multiple_of(count.or(all).max(1))), b'x')?,
            Code::Back => self.go_to(at.checked_sub(count.or(all)), b'X')?,
            Code::Position => self.go_to(Some(group_start + count.or(0)), b'@')?,
            Code::Group(ref items) => self.group(items, count)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn group(&mut self, items: &[Item], count: Count) -> Result<()> {
        for _ in 0..count.or(self.source.bytes().len()) {
            self.rounds += 1;
            perl::check_room(self.rounds.max(self.values.len()) * size_of::<Value>(), self.admit)?;
            self.items(items)?;
            if count == Count::All && self.left() == 0 || self.values.len() >= self.wanted {
                break;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn text(&mut self, letter: u8, count: Count) {
        let mut range = self.at..self.at + count.or(usize::MAX).min(self.left());
        self.at = range.end;
        if letter == b'A' {
            while !range.is_empty() && self.is_padding(self.code(range.end - 1)) {
                range.end -= 1;
            }
        } else if letter == b'Z'
            && let Some(end) = range.clone().find(|&at| self.code(at) == 0)
        {
            range.end = end;
            self.at = if count == Count::All { end + 1 } else { self.at };
        }
        self.values.push(self.part(range));
    }

    fn is_padding(&self, code: u32) -> bool {
        matches!(code, 0 | 9..=13 | 32)
            || size_of::<Unit>() > 1 && char::from_u32(code).is_some_and(char::is_whitespace)
    }

    #[inline(always)]
    fn part(&self, range: Range<usize>) -> Value {
        if size_of::<Unit>() == 1 {
            return self.source.slice(range, Origin::Program);
        }
        chars::from_codes(range.map(|at| self.code(at)))
    }

    fn digits(&mut self, bits: usize, is_high_first: bool, count: Count, checksum: Option<u32>) {
        let (start, per_byte) = (self.at, 8 / bits);
        let count = count.or(usize::MAX).min(self.left() * per_byte);
        self.at += count.div_ceil(per_byte);
        let digits = (0..count).map(|index| {
            let shift = index % per_byte * bits;
            (self.code(start + index / per_byte) >> if is_high_first { 8 - bits - shift } else { shift }) % (1 << bits)
        });
        let value = match checksum {
            Some(bits) => low_bits(digits.map(u64::from).sum(), bits),
            None => Value::string(&digits.map(|digit| b"0123456789abcdef"[digit as usize]).collect::<Vec<_>>()),
        };
        self.values.push(value);
    }

    fn numbers(&mut self, item: &Item, number: Number, count: Count) -> Result<()> {
        if item.letter == b'U' && self.left() == 0 && !self.is_on_utf8 {
            return Err(Error::unsupported("unpacking `U` at the end of a string"));
        }
        let mut sum = 0_u64;
        for _ in 0..count.or(usize::MAX) {
            let Some(value) = self.number(item.letter, number)? else { break };
            match item.checksum {
                Some(_) => sum = sum.wrapping_add(perl::unsigned(&value)),
                None => self.values.push(value),
            }
        }
        self.values.extend(item.checksum.map(|bits| low_bits(sum, bits)));
        Ok(())
    }

    /// Gives `None` if too little is left.
    fn number(&mut self, letter: u8, number: Number) -> Result<Option<Value>> {
        let rest = self.units[self.at..].iter().map(|&unit| unit.into());
        let Some(first) = rest.clone().next() else { return Ok(None) };
        let (len, value) = match number {
            Number::Integer { size: 2.., .. } | Number::Float { .. } if self.source.is_chars() => {
                return Err(Error::unsupported("unpacking a binary number from a string of characters"));
            }
            Number::Integer { size, .. } | Number::Float { size, .. } if size > self.left() => return Ok(None),
            Number::Character => (1, Value::unsigned(first.into())),
            Number::Integer { .. } if letter == b'C' => (1, Value::unsigned(first.into())),
            Number::Integer { size, is_signed, is_big_endian } => {
                let (word, unused) = (self.word(size, is_big_endian), 64 - 8 * size);
                (
                    size,
                    if is_signed { Value::integer((word << unused) as i64 >> unused) } else { Value::unsigned(word) },
                )
            }
            Number::Float { size, is_big_endian } => {
                let word = self.word(size, is_big_endian);
                (size, Value::number(if size == 4 { f32::from_bits(word as u32).into() } else { f64::from_bits(word) }))
            }
            Number::Utf8 => {
                let len = (first as u8).leading_ones().max(1) as usize;
                let bytes: Option<Vec<_>> = rest.take(len).map(|code| u8::try_from(code).ok()).collect();
                let code = bytes.and_then(|bytes| chars::codes(&chars::decoded(&Value::string(&bytes))?).next());
                (len, Value::unsigned(code.ok_or_else(|| Error::unsupported("unpacking bad UTF-8"))?.into()))
            }
            Number::Compressed => {
                let last = rest.clone().position(|code| code & 0x80 == 0);
                let len = 1 + last.ok_or_else(|| Error::runtime("Unterminated compressed integer in unpack"))?;
                let add = |total: u64, code: u32| Some(total.checked_mul(128)? | u64::from(code & 0x7F));
                let total =
                    rest.take(len).try_fold(0, add).ok_or_else(|| Error::unsupported("unpacking so large a `w`"))?;
                (len, Value::unsigned(total))
            }
        };
        self.at += len;
        Ok(Some(value))
    }

    fn word(&self, size: usize, is_big_endian: bool) -> u64 {
        let word = (self.at..self.at + size).fold(0, |word, at| word << 8 | u64::from(self.code(at) as u8));
        if is_big_endian { word } else { word.swap_bytes() >> (64 - 8 * size) }
    }

    fn take_if(&mut self, test: impl Fn(u32) -> bool) -> Option<u32> {
        self.units.get(self.at).map(|&unit| unit.into()).filter(|&code| test(code)).inspect(|_| self.at += 1)
    }

    fn uudecode(&mut self) {
        let (mut bytes, six_bits) = (Vec::new(), |code: u32| (code - 32) % 64);
        while let Some(length) = self.take_if(|code| (33..=96).contains(&code)) {
            let end = bytes.len() + six_bits(length) as usize;
            while bytes.len() < end {
                let word = (0..4)
                    .fold(0, |word, _| word << 6 | self.take_if(|code| (32..=96).contains(&code)).map_or(0, six_bits));
                bytes.extend(&word.to_be_bytes()[1..]);
            }
            bytes.truncate(end);
            // A line may end with a check digit.
            if self.take_if(|code| code == 10).is_none() && self.left() > 1 && self.code(self.at + 1) == 10 {
                self.at += 2;
            }
        }
        self.values.push(if bytes.is_empty() && self.left() < 2 { Value::UNSET } else { Value::string(&bytes) });
    }
}

fn low_bits(sum: u64, bits: u32) -> Value {
    Value::unsigned(sum & u64::MAX >> (64 - bits))
}
