//! JSON::PP's `encode_json` and `decode_json`. A script may print their errors, so those have the module's words and offsets.

use std::fmt::Write;

use super::doubts::Doubts;
use super::marks;
use crate::error::{Error, Result};
use crate::limits::MAX_GENERATED_BYTES;
use crate::value::perl::{self, chars};
use crate::value::{Array, Cells, Kind, Referent, Value};
use crate::vm::builtins::json::push_string;
use crate::vm::perl::lists::list;

const MOST_DEPTH: usize = 512;
const TOO_DEEP: &str = "json text or perl structure exceeds maximum nesting level (max_depth set too low?)";
const NO_VALUE: &str = "malformed JSON string, neither array, object, number, string or atom";
const UNENDED_STRING: &str = "unexpected end of string while parsing JSON string";
const NO_LOW_HALF: &str = "missing low surrogate character in surrogate pair";
/// A longer integer stays text.
const MOST_DIGITS: usize = 20;

pub fn encode(value: &Value, doubts: &Doubts) -> Result<Value> {
    let mut out = Vec::new();
    push_value(value, 0, doubts, &mut out).map(|()| Value::string(&out))
}

fn push_value(value: &Value, depth: usize, doubts: &Doubts, out: &mut Vec<u8>) -> Result<()> {
    if out.len() > MAX_GENERATED_BYTES {
        return Err(Error::limit(format!("the JSON is longer than {MAX_GENERATED_BYTES} bytes")));
    }
    match value.referent().zip(value.as_cell()) {
        Some((Referent::Array | Referent::Hash, _)) if depth == MOST_DEPTH => return Err(Error::runtime(TOO_DEEP)),
        Some((referent @ (Referent::Array | Referent::Hash), cell)) => {
            let is_hash = referent == Referent::Hash;
            out.push(if is_hash { b'{' } else { b'[' });
            for (index, (key, item)) in cell.array().iter().enumerate() {
                out.extend((index > 0).then_some(b','));
                if is_hash {
                    push_string(chars::widen(&perl::key_string(&key)).bytes(), out);
                    out.push(b':');
                }
                push_value(&item.fetch(), depth + 1, doubts, out)?;
            }
            out.push(if is_hash { b'}' } else { b']' });
        }
        Some((Referent::Scalar, cell)) => match perl::string(&cell.get()).bytes() {
            b"1" => out.extend(b"true"),
            b"0" => out.extend(b"false"),
            _ => return Err(Error::runtime("cannot encode reference to scalar")),
        },
        Some(_) => return Err(Error::unsupported("a sub, a handle or a regex in JSON")),
        None if value.is_unset() => out.extend(b"null"),
        None if let Kind::Bool(truth) = value.kind() => out.extend(truth.to_string().bytes()),
        None if perl::is_number(value) || marks::is_double(value) || marks::is_used_text(value) => {
            perl::push_string(value, out);
        }
        None => {
            doubts.check_text(value, false)?;
            push_string(chars::widen(&perl::string(value)).bytes(), out);
        }
    }
    Ok(())
}

pub fn decode(text: &[u8], cells: &Cells, doubts: &mut Doubts) -> Result<Value> {
    if text.iter().take(2).any(|&byte| byte == 0) {
        return Err(Error::unsupported("JSON in UTF-16 or UTF-32"));
    }
    let mut parser = Parser { text, at: 0, cells, doubts };
    parser.peek_token().ok_or_else(|| parser.fault(NO_VALUE, 0))?;
    let value = parser.value(0)?;
    if parser.peek_token().is_some() { Err(parser.fault("garbage after JSON object", 1)) } else { Ok(value) }
}

struct Parser<'t> {
    text: &'t [u8],
    at: usize,
    cells: &'t Cells,
    doubts: &'t mut Doubts,
}

impl Parser<'_> {
    #[cold]
    fn fault(&self, what: &str, ahead: usize) -> Error {
        let (at, mut shown) = ((self.at + ahead).min(self.text.len()), String::new());
        for &byte in &self.text[at..] {
            // Writing to a string cannot fail.
            _ = match byte {
                7 => write!(shown, "\\a"),
                12 => write!(shown, "\\f"),
                b'\t' | b'\n' | b'\r' | b'\\' => write!(shown, "{}", byte.escape_ascii()),
                b' '..0x80 => write!(shown, "{}", char::from(byte)),
                _ => write!(shown, "\\x{{{byte:x}}}"),
            };
            if shown.len() >= 20 {
                shown.push_str("...");
                break;
            }
        }
        let shown = if shown.is_empty() { "(end of string)" } else { &shown };
        Error::runtime(format!("{what}, at character offset {at} (before \"{shown}\")"))
    }

    fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    fn skip(&mut self, test: impl Fn(&u8) -> bool) -> usize {
        let count = self.text[self.at..].iter().take_while(|byte| test(byte)).count();
        self.at += count;
        count
    }

    fn peek_token(&mut self) -> Option<u8> {
        self.skip(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'));
        self.peek()
    }

    fn take(&mut self, wanted: &[u8]) -> bool {
        self.text[self.at..].starts_with(wanted).then(|| self.at += wanted.len()).is_some()
    }

    fn take_token(&mut self, wanted: u8) -> bool {
        self.peek_token().is_some() && self.take(&[wanted])
    }

    /// At the end of the text this gives undef, and leaves the error to the array or object.
    fn value(&mut self, depth: usize) -> Result<Value> {
        match self.peek_token() {
            None => Ok(Value::UNSET),
            Some(b'"') => self.string(),
            Some(b'[' | b'{') if depth == MOST_DEPTH => Err(self.fault(TOO_DEEP, 1)),
            Some(b'[') => self.array(depth + 1),
            Some(b'{') => self.object(depth + 1),
            Some(b'-' | b'0'..=b'9') => self.number(),
            _ if self.take(b"true") => Ok(Value::bool(true)),
            _ if self.take(b"false") => Ok(Value::bool(false)),
            _ if self.take(b"null") => Ok(Value::UNSET),
            Some(b'n') => Err(self.fault("'null' expected", 0)),
            Some(b't') => Err(self.fault("'true' expected", 0)),
            Some(b'f') => Err(self.fault("'false' expected", 0)),
            Some(_) => Err(self.fault(NO_VALUE, 0)),
        }
    }

    /// Reads the items between the bracket that is next and its `close`.
    fn items(&mut self, close: u8, whole: &str, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.at += 1;
        if self.take_token(close) {
            return Ok(());
        }
        while self.peek_token().is_some() {
            item(self)?;
            if self.take_token(close) {
                return Ok(());
            }
            if !self.take_token(b',') {
                break;
            }
        }
        Err(self.fault(&format!(", or {} expected while parsing {whole}", char::from(close)), 0))
    }

    fn array(&mut self, depth: usize) -> Result<Value> {
        let mut items = Vec::new();
        self.items(b']', "array", |parser| parser.value(depth).map(|item| items.push(item)))?;
        Ok(self.cells.reference(Referent::Array, list(items)))
    }

    fn object(&mut self, depth: usize) -> Result<Value> {
        let mut hash = Array::default();
        self.items(b'}', "object/hash", |parser| {
            let key = parser.string()?;
            if !parser.take_token(b':') {
                return Err(parser.fault("':' expected", 0));
            }
            parser.value(depth).map(|value| hash.insert(&perl::key(&key), value))
        })?;
        Ok(self.cells.reference(Referent::Hash, Value::array(hash)))
    }

    fn digits(&mut self, after: &str) -> Result<()> {
        if self.skip(u8::is_ascii_digit) == 0 {
            return Err(self.fault(&format!("malformed number (no digits after {after})"), 1));
        }
        Ok(())
    }

    fn number(&mut self) -> Result<Value> {
        let start = self.at;
        self.take(b"-");
        if let [b'0', b'0'..=b'9', ..] = self.text[self.at..] {
            return Err(self.fault("malformed number (leading zero must not be followed by another digit)", 1));
        }
        self.digits("initial minus")?;
        let (whole_end, has_point) = (self.at, self.take(b"."));
        if has_point {
            self.digits("decimal point")?;
        }
        if self.take(b"e") || self.take(b"E") {
            _ = self.take(b"+") || self.take(b"-");
            self.digits("exp sign")?;
        }
        let text = &self.text[start..self.at];
        Ok(match perl::parse_number(text) {
            _ if self.at == whole_end && text.len() > MOST_DIGITS => Value::string(text),
            number if has_point => {
                self.doubts.note_double(number.to_float());
                Value::number(number.to_float())
            }
            number => number.to_value(),
        })
    }

    fn string(&mut self) -> Result<Value> {
        if !self.take(b"\"") {
            return Err(self.fault(UNENDED_STRING, 1));
        }
        let (mut utf8, mut high_half) = (Vec::new(), None);
        loop {
            let start = self.at;
            self.skip(|&byte| byte >= b' ' && byte != b'"' && byte != b'\\');
            let plain = &self.text[start..self.at];
            if let Err(error) = str::from_utf8(plain) {
                self.at = start + error.valid_up_to();
                return Err(self.fault("malformed UTF-8 character in JSON string", 0));
            }
            if utf8.is_empty() && high_half.is_none() && self.take(b"\"") {
                return Ok(Value::chars(plain));
            }
            utf8.extend_from_slice(plain);
            match self.peek() {
                None => return Err(self.fault(UNENDED_STRING, 0)),
                Some(b'"') if high_half.is_some() => return Err(self.fault(NO_LOW_HALF, 2)),
                _ if self.take(b"\"") => return Ok(Value::chars(&utf8)),
                Some(b'\\') => {
                    self.escape(&mut high_half)?.into_iter().for_each(|code| chars::push_code(code, &mut utf8))
                }
                Some(_) => return Err(self.fault("invalid character encountered while parsing JSON string", 0)),
            }
        }
    }

    /// Gives no code for the first half of a surrogate pair.
    fn escape(&mut self, high_half: &mut Option<u32>) -> Result<Option<u32>> {
        if !self.take(b"\\u") {
            let known = self.text.get(self.at + 1).and_then(|&letter| memchr::memchr(letter, b"\"\\/bfnrt"));
            self.at -= usize::from(self.at + 1 == self.text.len());
            let known = known.ok_or_else(|| self.fault("illegal backslash escape sequence in string", 0))?;
            self.at += 2;
            return Ok(Some(b"\"\\/\x08\x0c\n\r\t"[known].into()));
        }
        let mut code = 0;
        for _ in 0..4 {
            let digit = self.peek().and_then(|digit| char::from(digit).to_digit(16));
            code = code << 4 | digit.ok_or_else(|| self.fault(UNENDED_STRING, 1))?;
            self.at += 1;
        }
        match (code, high_half.take()) {
            (0xD800..0xDC00, _) => *high_half = Some(code),
            (0xDC00..0xE000, Some(high)) => return Ok(Some(((high - 0xD7C0) << 10) + code % 0x400)),
            (0xDC00..0xE000, None) => return Err(self.fault("missing high surrogate character in surrogate pair", 0)),
            (_, Some(_)) => return Err(self.fault("surrogate pair expected", 0)),
            (_, None) => return Ok(Some(code)),
        }
        Ok(None)
    }
}
