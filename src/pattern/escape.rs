//! Backslash escapes that stand for a character, shared by regexes, replacement texts and `tr`.

use super::class::wide_char;
use super::invalid;
use crate::error::Result;
use crate::text::Charset;

/// A place in the text of a regex, a replacement or a `tr` list.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub rest: &'a [u8],
}

impl Iterator for Reader<'_> {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }
}

impl<'a> Reader<'a> {
    pub fn peek(&self) -> Option<u8> {
        self.rest.first().copied()
    }

    /// Skips `prefix` if it comes next.
    pub fn eat(&mut self, prefix: &[u8]) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    /// Takes the bytes that come next and pass `test`.
    pub fn span(&mut self, test: impl Fn(u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.iter().take_while(|&&byte| test(byte)).count());
        taken
    }

    pub fn skip_blanks(&mut self) {
        self.span(|byte| byte == b' ' || byte == b'\t');
    }

    /// The text before `close`, which is skipped too.
    pub fn until(&mut self, close: &[u8]) -> Option<&'a [u8]> {
        let (inside, rest) = self.rest.split_at(self.rest.windows(close.len()).position(|next| next == close)?);
        self.rest = &rest[close.len()..];
        Some(inside)
    }

    /// A word between `open` and `close`. Nothing is skipped if there is none.
    pub fn name(&mut self, open: &[u8], close: &[u8]) -> Option<&'a str> {
        let inside = self.rest.strip_prefix(open)?;
        let len = inside.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"_:=-".contains(byte)).count();
        self.rest = inside[len..].strip_prefix(close).filter(|_| len > 0)?;
        str::from_utf8(&inside[..len]).ok()
    }

    /// A number of at least one and at most `max_digits` digits.
    pub fn number(&mut self, radix: u32, max_digits: usize) -> Option<u32> {
        let digits = self.rest.iter().take(max_digits).map_while(|&byte| char::from(byte).to_digit(radix));
        let (len, value) =
            digits.fold((0, 0u32), |(len, value), digit| (len + 1, value.saturating_mul(radix).saturating_add(digit)));
        self.rest = &self.rest[len..];
        (len > 0).then_some(value)
    }

    /// The next character, if it is longer than a byte.
    pub fn wide_char(&mut self, charset: Charset) -> Option<char> {
        let c = wide_char(self.rest).filter(|_| charset == Charset::Utf8)?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    /// After a backslash, the byte of `\a \f \n \r \t \v`.
    fn control_letter(&mut self) -> Option<u8> {
        let index = b"afnrtv".iter().position(|&letter| Some(letter) == self.peek())?;
        self.next();
        Some(b"\x07\x0C\n\r\t\x0B"[index])
    }

    /// After a backslash, the byte of `letter` followed by digits.
    fn coded_byte(&mut self, letter: &[u8], radix: u32, max_digits: usize) -> Option<u8> {
        let mut ahead = Self { rest: self.rest.strip_prefix(letter)? };
        let code = ahead.number(radix, max_digits)?;
        *self = ahead;
        Some(code as u8)
    }

    /// After a backslash, the byte of a control letter or an octal or hexadecimal escape of awk.
    pub fn awk_escape(&mut self) -> Option<u8> {
        self.control_letter().or_else(|| self.coded_byte(b"", 8, 3)).or_else(|| self.coded_byte(b"x", 16, 2))
    }

    /// After a backslash, the byte of a control letter or of sed's `\cX \dNNN \oNNN \xHH`.
    pub fn sed_escape(&mut self) -> Result<Option<u8>> {
        if let [b'c', letter, ..] = *self.rest {
            self.rest = &self.rest[2..];
            if letter == b'\\' && !self.eat(b"\\") {
                return Err(invalid("`\\c` cannot be followed by another escape"));
            }
            return Ok(Some(control_of(letter)));
        }
        // With no letter to work on, GNU sed drops the `c`.
        if self.eat(b"c") {
            return Ok(Some(b'\\'));
        }
        let codes: [(&[u8], _, _); 3] = [(b"d", 10, 3), (b"o", 8, 3), (b"x", 16, 2)];
        let coded = codes.into_iter().find_map(|(letter, radix, digits)| self.coded_byte(letter, radix, digits));
        Ok(coded.or_else(|| self.control_letter()))
    }

    /// After a backslash, the byte of an escape in a Perl string.
    pub fn perl_escape(&mut self) -> Option<u8> {
        let (byte, len) = match *self.rest {
            [b'b', ..] => (0x08, 1),
            [b'e', ..] => (0x1B, 1),
            [b'c', letter, ..] => (control_of(letter), 2),
            _ => return self.awk_escape(),
        };
        self.rest = &self.rest[len..];
        Some(byte)
    }

    /// After a backslash, the character of `\x{263A}`.
    pub fn braced_char(&mut self) -> Result<Option<char>> {
        let Some(digits) = self.name(b"x{", b"}") else { return Ok(None) };
        let c = u32::from_str_radix(digits, 16).ok().and_then(char::from_u32);
        c.map(Some).ok_or_else(|| invalid(format!("`\\x{{{digits}}}` is not a character")))
    }
}

fn control_of(letter: u8) -> u8 {
    letter.to_ascii_uppercase() ^ 0x40
}

/// The bytes of a character that an escape names by its code. Without UTF-8, one that fits a byte is that byte.
pub fn coded_bytes(c: char, charset: Charset) -> Vec<u8> {
    match u8::try_from(c) {
        Ok(byte) if charset == Charset::Bytes => vec![byte],
        _ => c.to_string().into_bytes(),
    }
}

/// Appends a regex of dunlin's dialect that matches `text` and nothing else.
pub fn quote(text: &[u8], out: &mut Vec<u8>) {
    for &byte in text {
        // A backslash would turn the last four into gawk's operators.
        if byte.is_ascii() && !byte.is_ascii_alphanumeric() && !b"_<>`'".contains(&byte) {
            out.push(b'\\');
        }
        out.push(byte);
    }
}
