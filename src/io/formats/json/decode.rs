//! Reads JSON. `serde_json` refuses some that RFC 8259 allows: half a surrogate pair, and a number beyond a double.
//! Bytes in a string that are not valid text pass through, as they do everywhere else.

use std::borrow::Cow;

use crate::error::{Error, ErrorKind, Result};
use crate::limits::MAX_DATA_DEPTH;
use crate::text::Charset;
use crate::value::{Array, Key, Value, descend};

pub fn decode(text: &[u8]) -> Result<Value> {
    let mut parser = Parser { text, at: 0 };
    let value = parser.value(MAX_DATA_DEPTH)?;
    if parser.next_token().is_some() { Err(parser.fault("trailing characters")) } else { Ok(value) }
}

pub fn is_number(text: &[u8]) -> bool {
    let mut parser = Parser { text, at: 0 };
    parser.pass_number() && parser.at == text.len()
}

/// An integer that a double holds is that double. Any other number stays input text, which keeps its spelling.
#[inline(always)]
pub fn number(text: Value) -> Value {
    text.short_integer().map_or_else(|| longer_number(text), |small| Value::number(small.into()))
}

fn longer_number(text: Value) -> Value {
    const MOST_EXACT: u64 = 1 << 53;
    let integer = str::from_utf8(text.bytes()).ok().and_then(|text| text.parse::<i64>().ok());
    let exact = integer.filter(|&integer| integer != 0 && integer.unsigned_abs() <= MOST_EXACT);
    exact.map_or(text, |integer| Value::number(integer as f64))
}

/// What the text between two quotes stands for. A backslash that starts no escape stays.
pub fn unescaped(text: &[u8]) -> Cow<'_, [u8]> {
    let (mut parser, mut plain) = (Parser { text, at: 0 }, Vec::new());
    while let Some(len) = memchr::memchr(b'\\', &text[parser.at..]) {
        let after_backslash = parser.at + len + 1;
        plain.extend_from_slice(&text[parser.at..after_backslash - 1]);
        parser.at = after_backslash;
        let code = parser.escape();
        parser.at = if code.is_some() { parser.at } else { after_backslash };
        push_code(code.unwrap_or(b'\\'.into()), &mut plain);
    }
    if parser.at == 0 {
        return text.into();
    }
    plain.extend_from_slice(&text[parser.at..]);
    plain.into()
}

struct Parser<'t> {
    text: &'t [u8],
    /// The number of bytes that have been taken.
    at: usize,
}

impl<'t> Parser<'t> {
    /// Names the place of the last byte that was taken.
    #[cold]
    fn fault(&self, what: &str) -> Error {
        let taken = &self.text[..self.at];
        let line = 1 + memchr::memchr_iter(b'\n', taken).count();
        let column = self.at - memchr::memrchr(b'\n', taken).map_or(0, |end| end + 1);
        Error::runtime(format!("invalid JSON: {what} at line {line} column {column}"))
    }

    fn next_byte(&mut self) -> Option<u8> {
        self.text.get(self.at).copied().inspect(|_| self.at += 1)
    }

    fn take(&mut self, wanted: &[u8]) -> bool {
        let is_there = self.text[self.at..].starts_with(wanted);
        self.at += if is_there { wanted.len() } else { 0 };
        is_there
    }

    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'t [u8] {
        let rest = &self.text[self.at..];
        let taken = &rest[..rest.iter().position(|&byte| !test(byte)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    /// Takes the next byte that is not white space.
    fn next_token(&mut self) -> Option<u8> {
        self.take_while(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'));
        self.next_byte()
    }

    fn token_of(&mut self, whole: &str) -> Result<u8> {
        self.next_token().ok_or_else(|| self.fault(&format!("EOF while parsing {whole}")))
    }

    fn value(&mut self, depth_left: usize) -> Result<Value> {
        match self.token_of("a value")? {
            b'"' => Ok(Value::string(&self.string()?)),
            b'[' => self.list(self.inner_depth(depth_left)?),
            b'{' => self.object(self.inner_depth(depth_left)?),
            b't' if self.take(b"rue") => Ok(Value::bool(true)),
            b'f' if self.take(b"alse") => Ok(Value::bool(false)),
            b'n' if self.take(b"ull") => Ok(Value::NULL),
            b'-' | b'0'..=b'9' => {
                self.at -= 1;
                let start = self.at;
                if self.pass_number() {
                    Ok(number(Value::input(&self.text[start..self.at])))
                } else {
                    Err(self.fault("invalid number"))
                }
            }
            _ => Err(self.fault("expected value")),
        }
    }

    fn inner_depth(&self, depth_left: usize) -> Result<usize> {
        descend(depth_left).map_err(|error| self.fault(error.message()).with_kind(ErrorKind::Limit))
    }

    /// Whether another item of a list or object follows. If not, this takes the bracket that is to `close` it.
    fn has_item(&mut self, close: u8, is_first: bool) -> Result<bool> {
        let whole = if close == b']' { "a list" } else { "an object" };
        let mut token = self.token_of(whole)?;
        if token == close {
            return Ok(false);
        }
        if !is_first {
            if token != b',' {
                return Err(self.fault(&format!("expected `,` or `{}`", char::from(close))));
            }
            token = self.token_of("a value")?;
        }
        if token == close {
            return Err(self.fault("trailing comma"));
        }
        self.at -= 1;
        Ok(true)
    }

    fn list(&mut self, depth_left: usize) -> Result<Value> {
        let mut items = Vec::new();
        while self.has_item(b']', items.is_empty())? {
            items.push(self.value(depth_left)?);
        }
        Ok(Value::array(Array::list(items)))
    }

    fn object(&mut self, depth_left: usize) -> Result<Value> {
        let (mut array, mut is_first) = (Array::default(), true);
        while self.has_item(b'}', std::mem::take(&mut is_first))? {
            if self.next_byte() != Some(b'"') {
                return Err(self.fault("key must be a string"));
            }
            let key = self.string()?;
            if self.token_of("an object")? != b':' {
                return Err(self.fault("expected `:`"));
            }
            array.insert(&Key::from_bytes(&key), self.value(depth_left)?);
        }
        Ok(Value::array(array))
    }

    fn pass_number(&mut self) -> bool {
        let digits = |parser: &mut Self| parser.take_while(|byte| byte.is_ascii_digit());
        self.take(b"-");
        if matches!(digits(self), [] | [b'0', _, ..]) || self.take(b".") && digits(self).is_empty() {
            return false;
        }
        if !self.take(b"e") && !self.take(b"E") {
            return true;
        }
        if !self.take(b"+") {
            self.take(b"-");
        }
        !digits(self).is_empty()
    }

    /// The rest of a string, after its first quote.
    fn string(&mut self) -> Result<Cow<'t, [u8]>> {
        let mut unescaped = Vec::new();
        loop {
            let rest = &self.text[self.at..];
            let plain = &rest[..memchr::memchr2(b'"', b'\\', rest).unwrap_or(rest.len())];
            // Without an early exit, this looks at many bytes at a time.
            if plain.iter().fold(false, |has_control, &byte| has_control | (byte < b' ')) {
                self.take_while(|byte| byte >= b' ');
                self.next_byte();
                return Err(self.fault("control character in a string"));
            }
            self.at += plain.len();
            match self.next_byte() {
                None => return Err(self.fault("EOF while parsing a string")),
                Some(b'"') if unescaped.is_empty() => return Ok(plain.into()),
                Some(end) => {
                    unescaped.extend_from_slice(plain);
                    if end == b'"' {
                        return Ok(unescaped.into());
                    }
                    push_code(self.escape().ok_or_else(|| self.fault("invalid escape"))?, &mut unescaped);
                }
            }
        }
    }

    /// The code that the text after a backslash stands for.
    fn escape(&mut self) -> Option<u32> {
        let byte = match self.next_byte()? {
            byte @ (b'"' | b'\\' | b'/') => byte,
            b'b' => 0x08,
            b'f' => 0x0C,
            b'n' => b'\n',
            b'r' => b'\r',
            b't' => b'\t',
            b'u' => return self.unicode_escape(),
            _ => return None,
        };
        Some(byte.into())
    }

    fn unicode_escape(&mut self) -> Option<u32> {
        let code = self.hex_code()?;
        let after_first = self.at;
        if matches!(code, 0xD800..0xDC00)
            && self.take(br"\u")
            && let Some(low @ 0xDC00..0xE000) = self.hex_code()
        {
            return Some(0x1_0000 + ((code - 0xD800) << 10) + (low - 0xDC00));
        }
        self.at = after_first;
        Some(code)
    }

    fn hex_code(&mut self) -> Option<u32> {
        (0..4).try_fold(0, |code, _| Some(code << 4 | char::from(self.next_byte()?).to_digit(16)?))
    }
}

/// Half a surrogate pair takes the three bytes that UTF-8 would give its code, so nothing is lost.
fn push_code(code: u32, out: &mut Vec<u8>) {
    if matches!(code, 0xD800..0xE000) {
        out.extend([0xED, 0x80 | (code >> 6) as u8 & 0x3F, 0x80 | code as u8 & 0x3F]);
    } else {
        Charset::Utf8.push_char(code, out);
    }
}
