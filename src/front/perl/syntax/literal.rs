//! The characters of quoted text: escapes, words, and the lists of `tr`.

use super::cursor::{Cursor, Quoted};
use super::tree::Text;
use crate::error::{Error, ErrorKind, Result};

/// A literal as it is read.
#[derive(Default)]
pub struct Characters {
    codes: Vec<u32>,
    /// It is a string of characters rather than of bytes.
    is_wide: bool,
}

impl Characters {
    pub fn is_empty(&self) -> bool {
        self.codes.is_empty()
    }

    pub fn push_code(&mut self, code: u32) {
        self.is_wide |= code > 0xFF;
        self.codes.push(code);
    }

    /// Takes the next character of the source as it stands.
    pub fn copy(&mut self, source: &mut Cursor, is_utf8: bool) -> Result<()> {
        let Some(first) = source.peek() else { return Ok(()) };
        if first.is_ascii() || !is_utf8 {
            source.at += 1;
            self.codes.push(first.into());
            return Ok(());
        }
        let rest = source.rest();
        let character = rest[..rest.len().min(4)].utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
        let character = character.ok_or_else(|| invalid("this text is not UTF-8, as `use utf8` says it is"))?;
        source.at += character.len_utf8();
        self.is_wide = true;
        self.codes.push(character.into());
        Ok(())
    }

    /// Decodes what follows a backslash in a string.
    pub fn escape(&mut self, source: &mut Cursor, is_utf8: bool) -> Result<()> {
        let start = source.at;
        let code = match source.take() {
            None => b'\\'.into(),
            Some(b'a') => 7,
            Some(b'b') => 8,
            Some(b't') => 9,
            Some(b'n') => 10,
            Some(b'f') => 12,
            Some(b'r') => 13,
            Some(b'e') => 27,
            Some(b'c') => match source.take() {
                Some(letter @ b' '..=b'~') if letter != b'{' => (letter.to_ascii_uppercase() ^ 64).into(),
                _ => return Err(invalid("expected a printable ASCII character after `\\c`")),
            },
            Some(b'0'..=b'7') => {
                source.at = start;
                short_number(source, 8, 3)
            }
            Some(b'x') if source.peek() != Some(b'{') => short_number(source, 16, 2),
            Some(b'x') => long_number(braced(source)?, 16),
            Some(b'o') => long_number(braced(source)?, 8),
            Some(b'N') => {
                let digits = braced(source)?.strip_prefix(b"U+");
                self.is_wide = true;
                long_number(digits.ok_or_else(|| Error::unsupported("the name of a character in `\\N{}`"))?, 16)
            }
            Some(_) => {
                source.at = start;
                return self.copy(source, is_utf8);
            }
        };
        self.push_code(code);
        Ok(())
    }

    /// Gives the text so far, and starts anew.
    pub fn take(&mut self) -> Result<Text> {
        let Self { codes, is_wide } = std::mem::take(self);
        if !is_wide {
            return Ok(Text { bytes: codes.into_iter().map(|code| code as u8).collect(), is_wide });
        }
        let text: Option<String> = codes.into_iter().map(char::from_u32).collect();
        let text = text.ok_or_else(|| Error::unsupported("a character that is not in Unicode"))?;
        Ok(Text { is_wide: !text.is_ascii(), bytes: text.into_bytes() })
    }
}

fn invalid(message: &str) -> Error {
    Error::new(ErrorKind::Syntax, message)
}

fn braced<'a>(source: &mut Cursor<'a>) -> Result<&'a [u8]> {
    let is_opened = source.eat(b"{");
    let inside = source.take_while(|byte| byte != b'}' && byte != b'\n');
    if is_opened && source.eat(b"}") { Ok(inside.trim_ascii()) } else { Err(invalid("this escape needs `{` and `}`")) }
}

fn short_number(source: &mut Cursor, radix: u32, most: usize) -> u32 {
    let rest = source.rest();
    let length = rest.iter().take(most).take_while(|&&byte| char::from(byte).is_digit(radix)).count();
    source.at += length;
    long_number(&rest[..length], radix)
}

fn long_number(text: &[u8], radix: u32) -> u32 {
    let digits = text.iter().filter(|&&byte| byte != b'_').map_while(|&byte| char::from(byte).to_digit(radix));
    digits.fold(0, |sum: u32, digit| sum.saturating_mul(radix).saturating_add(digit))
}

/// Text in which a backslash hides only another.
pub fn single_quoted(text: &[u8], is_utf8: bool) -> Result<Text> {
    let (mut source, mut characters) = (Cursor::new(text, 0), Characters::default());
    while source.peek().is_some() {
        source.at += usize::from(source.rest().starts_with(br"\\"));
        characters.copy(&mut source, is_utf8)?;
    }
    characters.take()
}

pub fn verbatim(text: &[u8], is_utf8: bool) -> Result<Text> {
    let (mut source, mut characters) = (Cursor::new(text, 0), Characters::default());
    while source.peek().is_some() {
        characters.copy(&mut source, is_utf8)?;
    }
    characters.take()
}

/// One list of a `tr`.
pub fn ranges(list: &Quoted, is_utf8: bool) -> Result<Vec<(u32, u32)>> {
    let is_plain = list.opener == b'\'';
    let next = |source: &mut Cursor| {
        let mut one = Characters::default();
        let is_escape = (!is_plain || source.rest().starts_with(br"\\")) && source.eat(b"\\");
        if is_escape { one.escape(source, is_utf8) } else { one.copy(source, is_utf8) }.map(|()| one.codes[0])
    };
    let is_at_dash = |source: &Cursor| !is_plain && matches!(source.rest(), [b'-', _, ..]);
    let (mut source, mut ranges) = (list.cursor(), Vec::new());
    while source.peek().is_some() {
        let first = next(&mut source)?;
        let mut last = first;
        if is_at_dash(&source) {
            source.at += 1;
            last = next(&mut source)?;
            if last < first || is_at_dash(&source) {
                return Err(invalid("a range in this `tr` runs backwards or into another"));
            }
        }
        ranges.push((first, last));
    }
    Ok(ranges)
}
