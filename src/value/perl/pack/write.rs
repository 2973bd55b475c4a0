//! `pack`.

use super::template::{Code, Count, Item, Number, Template};
use crate::error::{Error, Result};
use crate::value::Value;
use crate::value::perl::{self, Admit, chars};

struct Packer<'v> {
    values: &'v [Value],
    admit: Admit<'v>,
    codes: Vec<u32>,
    is_chars: bool,
    is_on_utf8: bool,
    /// The rounds of groups so far, which may write nothing.
    rounds: usize,
}

impl Template {
    pub fn pack(&self, values: &[Value], admit: Admit) -> Result<Value> {
        let mut packer =
            Packer { values, admit, codes: Vec::new(), is_chars: false, is_on_utf8: self.is_on_utf8, rounds: 0 };
        packer.items(&self.items)?;
        if packer.is_chars && !self.is_on_utf8 {
            return Ok(chars::from_codes(packer.codes));
        }
        let bytes = Value::string(&packer.codes.iter().map(|&code| code as u8).collect::<Vec<_>>());
        if !self.is_on_utf8 {
            return Ok(bytes);
        }
        chars::decoded(&bytes).filter(|_| !packer.is_chars).ok_or_else(|| Error::unsupported("packing bad UTF-8"))
    }
}

impl Packer<'_> {
    fn next_value(&mut self) -> Value {
        self.values.split_off_first().cloned().unwrap_or_default()
    }

    fn check_size(&self, count: usize) -> Result<()> {
        perl::check_room(count * size_of::<u32>(), self.admit)
    }

    fn resize(&mut self, len: usize, fill: u8) -> Result<()> {
        self.check_size(len).map(|()| self.codes.resize(len, fill.into()))
    }

    fn push_bytes(&mut self, bytes: &[u8]) {
        self.codes.extend(bytes.iter().map(|&byte| u32::from(byte)));
    }

    fn items(&mut self, items: &[Item]) -> Result<()> {
        let start = self.codes.len();
        for item in items {
            let Some(length) = &item.length else {
                self.item(item, item.count, start)?;
                continue;
            };
            let count = match (&item.code, item.count) {
                (Code::Text, Count::Exactly(count)) => count,
                (Code::Text, _) => {
                    let text = perl::string(self.values.first().unwrap_or(const { &Value::EMPTY }));
                    chars::count(&text) + usize::from(item.letter == b'Z')
                }
                (_, Count::Exactly(count)) => count.min(self.values.len()),
                _ => self.values.len(),
            };
            match length.code {
                Code::Number(number) => self.number(length.letter, number, &Value::count(count))?,
                _ => self.text(length.letter, length.count, &Value::count(count))?,
            }
            self.item(item, Count::Exactly(count), start)?;
        }
        Ok(())
    }

    fn item(&mut self, item: &Item, count: Count, group_start: usize) -> Result<()> {
        let len = self.codes.len();
        match item.code {
            _ if item.checksum.is_some() => Err(Error::runtime("'%' may not be used in pack")),
            Code::Text => {
                let value = self.next_value();
                self.text(item.letter, count, &value)
            }
            Code::Digits { bits, is_high_first } => self.digits(bits, is_high_first, count),
            Code::Number(number) => (0..count.or(self.values.len())).try_for_each(|_| {
                let value = self.next_value();
                self.number(item.letter, number, &value)
            }),
            Code::Uuencoded => self.uuencode(count.or(0)),
            Code::Skip => self.resize(len + count.or(0), 0),
            Code::Align => self.resize(len.next_multiple_of(count.or(0).max(1)), 0),
            Code::Position => self.resize(group_start + count.or(0), 0),
            Code::Back => {
                let len =
                    len.checked_sub(count.or(0)).ok_or_else(|| Error::runtime("'X' outside of string in pack"))?;
                self.resize(len, 0)
            }
            Code::Group(ref items) => {
                for _ in 0..count.or(self.values.len()) {
                    self.rounds += 1;
                    self.check_size(self.rounds)?;
                    self.items(items)?;
                    if item.count == Count::All && self.values.is_empty() {
                        break;
                    }
                }
                Ok(())
            }
        }
    }

    fn text(&mut self, letter: u8, count: Count, value: &Value) -> Result<()> {
        let (text, ending) = (perl::string(value), usize::from(letter == b'Z'));
        let width = count.or(chars::count(&text) + ending);
        let end = self.codes.len() + width;
        self.is_chars |= text.is_chars();
        self.codes.extend(chars::codes(&text).take(width.saturating_sub(ending)));
        self.resize(end, if letter == b'A' { b' ' } else { 0 })
    }

    fn digits(&mut self, bits: usize, is_high_first: bool, count: Count) -> Result<()> {
        let (text, start, per_byte) = (perl::string(&self.next_value()), self.codes.len(), 8 / bits);
        let count = count.or(text.bytes().len());
        self.resize(start + count.div_ceil(per_byte), 0)?;
        for (index, code) in chars::codes(&text).take(count).enumerate() {
            let is_letter = bits == 4 && u8::try_from(code).is_ok_and(|byte| byte.is_ascii_alphabetic());
            let (digit, shift) = ((code + if is_letter { 9 } else { 0 }) % (1 << bits), index % per_byte * bits);
            self.codes[start + index / per_byte] |= digit << if is_high_first { 8 - bits - shift } else { shift };
        }
        Ok(())
    }

    fn number(&mut self, letter: u8, number: Number, value: &Value) -> Result<()> {
        self.check_size(self.codes.len())?;
        let float = perl::float(value);
        if !float.is_finite() && !matches!(number, Number::Float { .. }) {
            let shown = perl::shown(&Value::number(float));
            return Err(Error::runtime(match letter {
                b'w' => format!("Cannot compress {shown} in pack"),
                _ => format!("Cannot pack {shown} with '{}'", char::from(letter)),
            }));
        }
        let whole = perl::unsigned(value);
        match number {
            Number::Integer { size, is_big_endian, .. } => self.word(whole, size, is_big_endian),
            Number::Float { size: 4, is_big_endian } => {
                let narrow = if float.abs() > f32::MAX.into() { f64::INFINITY.copysign(float) } else { float } as f32;
                self.word(narrow.to_bits().into(), 4, is_big_endian);
            }
            Number::Float { size, is_big_endian } => self.word(float.to_bits(), size, is_big_endian),
            Number::Character if self.is_on_utf8 => return Err(Error::unsupported("packing `W` as UTF-8")),
            Number::Character => {
                self.codes.push(chars::checked_code(whole)?);
                self.is_chars |= whole > 0xFF;
            }
            Number::Utf8 if self.is_chars && !self.is_on_utf8 => {
                return Err(Error::unsupported("packing `U` after a string of characters"));
            }
            Number::Utf8 => self.push_bytes(chars::from_codes([chars::checked_code(whole)?]).bytes()),
            Number::Compressed if float < 0.0 => {
                return Err(Error::runtime("Cannot compress negative numbers in pack"));
            }
            Number::Compressed if float >= u64::MAX as f64 => return Err(Error::unsupported("packing so large a `w`")),
            Number::Compressed => {
                let groups = (0..=(whole | 1).ilog2() / 7).rev();
                self.codes.extend(groups.map(|group| (whole >> (7 * group)) as u32 & 0x7F | u32::from(group > 0) << 7));
            }
        }
        Ok(())
    }

    fn word(&mut self, word: u64, size: usize, is_big_endian: bool) {
        if is_big_endian {
            self.push_bytes(&word.to_be_bytes()[8 - size..])
        } else {
            self.push_bytes(&word.to_le_bytes()[..size])
        }
    }

    fn uuencode(&mut self, count: usize) -> Result<()> {
        let text = chars::narrow(&perl::string(&self.next_value()));
        let text = text.ok_or_else(|| Error::unsupported("uuencoding a wide character"))?;
        let letter = |six_bits: u32| if six_bits == 0 { u32::from(b'`') } else { six_bits + 32 };
        for line in text.bytes().chunks(if count < 3 { 45 } else { count.min(63) / 3 * 3 }) {
            self.codes.push(letter(line.len() as u32));
            for three in line.chunks(3) {
                self.codes.extend(super::sextets(three).map(|six_bits| letter(six_bits.into())));
            }
            self.push_bytes(b"\n");
        }
        Ok(())
    }
}
