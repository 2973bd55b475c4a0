//! Reads the small parts of a sed script: numbers, names, text between delimiters, and the text of `a`, `i` and `c`.

use crate::error::{Error, Result};
use crate::pattern::EscapeReader;
use crate::source::Span;
use crate::text::Charset;

/// What stands between two delimiters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delimited {
    /// A delimiter inside brackets does not end it.
    Regex,
    Replacement,
}

pub struct Cursor<'a> {
    text: &'a [u8],
    pub at: usize,
    charset: Charset,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a [u8], charset: Charset) -> Self {
        Self { text, at: 0, charset }
    }

    pub fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    pub fn take(&mut self) -> Option<u8> {
        self.peek().inspect(|_| self.at += 1)
    }

    pub fn eat(&mut self, byte: u8) -> bool {
        self.peek() == Some(byte) && self.take().is_some()
    }

    pub fn take_while(&mut self, is_wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let start = self.at;
        self.at += self.text[start..].iter().take_while(|&&byte| is_wanted(byte)).count();
        &self.text[start..self.at]
    }

    /// The next byte that is not a blank, which is left to be taken.
    pub fn peek_past_blanks(&mut self) -> Option<u8> {
        self.take_while(|byte| byte == b' ' || byte == b'\t');
        self.peek()
    }

    /// An error at the next character.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::syntax(Span::new(self.at, self.at + self.charset.char_len(&self.text[self.at..])), message)
    }

    /// The next character, as a message shows it.
    pub fn shown_char(&self) -> String {
        let rest = &self.text[self.at..];
        format!("`{}`", String::from_utf8_lossy(&rest[..Charset::Utf8.char_len(rest)]).escape_debug())
    }

    pub fn number(&mut self) -> Option<u64> {
        self.peek_past_blanks();
        let digits = self.take_while(|byte| byte.is_ascii_digit());
        let add_digit = |total: u64, digit: &u8| total.saturating_mul(10).saturating_add((digit - b'0').into());
        (!digits.is_empty()).then(|| digits.iter().fold(0, add_digit))
    }

    pub fn label(&mut self) -> &'a [u8] {
        self.peek_past_blanks();
        self.take_while(|byte| !b"\n \t;}#".contains(&byte))
    }

    pub fn rest_of_line(&mut self) -> &'a [u8] {
        self.peek_past_blanks();
        self.take_while(|byte| byte != b'\n')
    }

    pub fn delimiter(&mut self, what: &str) -> Result<u8> {
        if self.charset.char_len(&self.text[self.at..]) > 1 {
            return Err(
                self.error(format!("{} cannot be a delimiter, since it is more than one byte", self.shown_char()))
            );
        }
        self.take().ok_or_else(|| self.error(format!("{what} is unterminated")))
    }

    /// The text up to the delimiter, in which a backslash before the delimiter is dropped.
    pub fn delimited(&mut self, delimiter: u8, kind: Delimited, what: &str) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        loop {
            match self.text[self.at..] {
                [byte, ..] if byte == delimiter => {
                    self.at += 1;
                    return Ok(text);
                }
                [] | [b'\n', ..] | [b'\\'] => {
                    return Err(self.error(format!("{what} is unterminated: expected `{}`", delimiter.escape_ascii())));
                }
                [b'\\', escaped, ..] => {
                    let is_literal =
                        escaped == b'\n' || escaped == delimiter && (kind == Delimited::Regex || escaped != b'&');
                    text.extend(&[b'\\', escaped][usize::from(is_literal)..]);
                    self.at += 2;
                }
                [b'[', ..] if kind == Delimited::Regex => text.extend(self.bracket()),
                _ => text.extend(self.take()),
            }
        }
    }

    /// A bracket expression, or the rest of the line if that never closes.
    fn bracket(&mut self) -> &'a [u8] {
        let start = self.at;
        self.at += 1;
        self.eat(b'^');
        self.eat(b']');
        loop {
            match self.text[self.at..] {
                [] | [b'\n', ..] => break,
                [b'[', kind @ (b':' | b'.' | b'='), ref rest @ ..] => {
                    let line = rest.split(|&byte| byte == b'\n').next().unwrap_or_default();
                    self.at +=
                        2 + line.windows(2).position(|pair| pair == [kind, b']']).map_or(line.len(), |end| end + 2);
                }
                _ if self.take() == Some(b']') => break,
                _ => {}
            }
        }
        &self.text[start..self.at]
    }

    /// The text of `a`, `i` or `c` with its newline, which runs to the first newline that has no backslash before it.
    pub fn text_lines(&mut self) -> Result<Vec<u8>> {
        let start = self.at;
        while let Some(byte) = self.peek().filter(|&byte| byte != b'\n') {
            self.at = (self.at + 1 + usize::from(byte == b'\\')).min(self.text.len());
        }
        let mut text =
            unescape(&self.text[start..self.at], false).map_err(|error| error.at(Span::new(start, self.at)))?;
        text.push(b'\n');
        Ok(text)
    }
}

/// Decodes escapes such as `\t`. A backslash before anything else is dropped, unless `keeps_unknown`.
pub fn unescape(text: &[u8], keeps_unknown: bool) -> Result<Vec<u8>> {
    let (mut reader, mut plain) = (EscapeReader { rest: text }, Vec::new());
    while let Some(byte) = reader.next() {
        let decoded = if byte == b'\\' { reader.sed_escape()? } else { Some(byte) };
        if decoded.is_none() && keeps_unknown && reader.peek() != Some(b'\\') {
            plain.push(b'\\');
        }
        plain.extend(decoded.or_else(|| reader.next()));
    }
    Ok(plain)
}
