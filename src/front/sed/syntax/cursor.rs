//! Reads the small parts of a sed script: numbers, names, text between delimiters, and the text of `a`, `i` and `c`.

use crate::error::{Error, Result};
use crate::pattern::EscapeReader;
use crate::source::{Sources, Span};
use crate::text::Charset;

/// What stands between two delimiters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delimited {
    /// A delimiter inside brackets does not end it.
    Regex,
    Replacement,
}

pub struct Cursor<'a> {
    /// The `sources`, with a newline between each two.
    text: &'a [u8],
    sources: &'a Sources,
    pub at: usize,
    charset: Charset,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a [u8], sources: &'a Sources, charset: Charset) -> Self {
        Self { text, sources, at: 0, charset }
    }

    /// Whether a file or an `-e` of the script ends here.
    pub fn is_at_end_of_source(&self) -> bool {
        self.sources.files.binary_search_by_key(&self.at, |source| source.base + source.text.len()).is_ok()
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    pub fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    pub fn take(&mut self) -> Option<u8> {
        let byte = self.peek()?;
        self.at += 1;
        Some(byte)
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
        Error::syntax(Span::new(self.at, self.at + self.charset.char_len(self.rest())), message)
    }

    /// The next character, as a message shows it.
    pub fn shown_char(&self) -> String {
        let rest = self.rest();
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
        if self.charset == Charset::Utf8 && matches!(self.peek(), Some(0xC2..=0xF4)) {
            return Err(self.error(format!(
                "{} cannot be a delimiter, since it starts a character of several bytes",
                self.shown_char()
            )));
        }
        self.take().ok_or_else(|| self.error(format!("{what} is unterminated")))
    }

    /// The text up to the delimiter, in which a backslash before the delimiter is dropped.
    pub fn delimited(&mut self, delimiter: u8, kind: Delimited, what: &str) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        loop {
            match *self.rest() {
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
                    if !is_literal {
                        text.push(b'\\');
                    }
                    text.push(escaped);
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
            match *self.rest() {
                [] | [b'\n', ..] => break,
                [b'[', kind @ (b':' | b'.' | b'='), ref rest @ ..] => {
                    let is_end = |at: &usize| rest[*at] == b'\n' || rest[..*at].ends_with(&[kind, b']']);
                    self.at += 2 + (0..rest.len()).find(is_end).unwrap_or(rest.len());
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
        let mut text = unescape(&self.text[start..self.at]).map_err(|error| error.at(Span::new(start, self.at)))?;
        text.push(b'\n');
        Ok(text)
    }
}

/// Decodes escapes such as `\t`. A backslash before anything else is dropped, and so is a `\c` at the end.
pub fn unescape(text: &[u8]) -> Result<Vec<u8>> {
    let (mut reader, mut plain) = (EscapeReader { rest: text }, Vec::new());
    while reader.rest != br"\c"
        && let Some(byte) = reader.next()
    {
        let decoded = if byte == b'\\' { reader.sed_escape()? } else { Some(byte) };
        plain.extend(decoded.or_else(|| reader.next()));
    }
    Ok(plain)
}
