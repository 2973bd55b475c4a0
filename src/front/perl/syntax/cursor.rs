//! A place in a text, which steps over what is not code: blanks, comments, POD and the bodies of here-documents.

use super::token::Token;
use crate::error::{Error, Result, quoted};
use crate::source::Span;

pub fn is_word_start(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || byte == b'_'
}

pub fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

pub fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

#[derive(Clone)]
pub struct Cursor<'a> {
    pub text: &'a [u8],
    pub at: usize,
    /// The offset that spans give to the start of `text`.
    pub base: usize,
    /// Where the here-documents of the present line start and end.
    documents: Option<(usize, usize)>,
}

/// The text between two delimiters, without the backslashes that hid any.
pub struct Quoted {
    pub text: Vec<u8>,
    pub base: usize,
    pub opener: u8,
}

impl Quoted {
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::new(&self.text, self.base)
    }
}

pub fn closer_of(opener: u8) -> u8 {
    match opener {
        b'(' => b')',
        b'[' | b'{' | b'<' => opener + 2,
        _ => opener,
    }
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a [u8], base: usize) -> Self {
        Self { text, at: 0, base, documents: None }
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    pub fn span_from(&self, start: usize) -> Span {
        Span::new(self.base + start, self.base + self.at)
    }

    pub fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    pub fn take(&mut self) -> Option<u8> {
        let byte = self.peek()?;
        self.at += 1;
        if let Some((_, end)) = self.documents.take_if(|(start, _)| *start == self.at) {
            self.at = end;
        }
        Some(byte)
    }

    pub fn eat(&mut self, expected: &[u8]) -> bool {
        let is_there = self.rest().starts_with(expected);
        self.at += if is_there { expected.len() } else { 0 };
        is_there
    }

    /// `accepts` must not accept a newline.
    pub fn take_while(&mut self, accepts: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().take_while(|&&byte| accepts(byte)).count();
        self.at += length;
        &rest[..length]
    }

    /// A name with any packages before it. It is empty if none starts here.
    pub fn word(&mut self) -> &'a str {
        let rest = self.rest();
        let (Token::Word, length) = Token::first(rest) else { return "" };
        self.at += length;
        str::from_utf8(&rest[..length]).unwrap_or_default()
    }

    pub fn skip_blanks(&mut self) {
        loop {
            match self.peek() {
                Some(b'#') => drop(self.take_while(|byte| byte != b'\n')),
                Some(byte) if is_blank(byte) || byte == 0 => drop(self.take()),
                _ => return,
            }
        }
    }

    /// The text from the next token on.
    pub fn ahead(&self) -> &'a [u8] {
        self.at_next_token().rest()
    }

    pub fn at_next_token(&self) -> Self {
        let mut ahead = self.clone();
        ahead.skip_blanks();
        ahead
    }

    /// The rest of the line, without its end. It is `None` at the end of the text.
    pub fn line(&mut self) -> Option<&'a [u8]> {
        self.peek()?;
        let line = self.take_while(|byte| byte != b'\n');
        Some(if self.take().is_some() { line.strip_suffix(b"\r").unwrap_or(line) } else { line })
    }

    /// Says whether documentation started here.
    pub fn skip_pod(&mut self) -> bool {
        let starts_line = self.at == 0 || self.text[self.at - 1] == b'\n';
        if !starts_line || !matches!(self.rest(), [b'=', letter, ..] if letter.is_ascii_alphabetic()) {
            return false;
        }
        self.line();
        let is_cut = |line: &[u8]| line.starts_with(b"=cut") && !line.get(4).is_some_and(u8::is_ascii_alphabetic);
        while self.line().is_some_and(|line| !is_cut(line)) {}
        true
    }

    /// Reads from a delimiter to its partner. `keeps_brackets_hidden` leaves the backslashes before brackets.
    pub fn quoted(&mut self, keeps_brackets_hidden: bool) -> Result<Quoted> {
        let start = self.at;
        let opener = self.take().unwrap_or_default();
        if !opener.is_ascii() {
            return Err(Error::unsupported("a delimiter that is not ASCII"));
        }
        let (closer, base) = (closer_of(opener), self.base + self.at);
        let (mut text, mut depth) = (Vec::new(), 0_usize);
        while let Some(byte) = self.take() {
            match byte {
                b'\\' if closer != b'\\' && self.peek().is_some_and(|next| next != b'\r') => {
                    let next = self.take().unwrap_or_default();
                    if next != opener && next != closer || keeps_brackets_hidden && opener != closer {
                        text.push(byte);
                    }
                    text.push(next);
                    continue;
                }
                b'\r' if self.peek() == Some(b'\n') => continue,
                _ if byte == closer && depth == 0 => return Ok(Quoted { text, base, opener }),
                _ if byte == closer => depth -= 1,
                _ if byte == opener => depth += 1,
                _ => {}
            }
            text.push(byte);
        }
        let span = Span::new(self.base + start, base);
        Err(Error::syntax(span, format!("this text has no closing {}", quoted(&[closer]))))
    }

    /// Takes the lines up to `end` from after the present line and its earlier here-documents. With `is_indented`, `end`
    /// may have blanks before it, which every line loses.
    pub fn here_document(&mut self, end: &[u8], is_indented: bool) -> Option<Result<Quoted, &'static str>> {
        let mut body = Self { documents: None, ..self.clone() };
        body.line();
        let (first, start) = self.documents.unwrap_or((body.at, body.at));
        body.at = start;
        let mut lines = Vec::new();
        let indent = loop {
            let line = body.line()?;
            match line.strip_suffix(end) {
                Some(indent) if indent.iter().all(|byte| is_indented && b" \t".contains(byte)) => break indent,
                _ => lines.push(line),
            }
        };
        self.documents = Some((first, body.at));
        let mut text = Vec::new();
        for line in lines {
            match line.strip_prefix(indent) {
                Some(line) => text.extend_from_slice(line),
                None if line.is_empty() => {}
                None => return Some(Err("a line of this here-document is indented less than its end")),
            }
            text.push(b'\n');
        }
        Some(Ok(Quoted { text, base: self.base + start, opener: b'"' }))
    }
}
