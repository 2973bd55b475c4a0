//! What follows a backslash.

use super::parse::{Atom, Parser, beyond_unicode, counts};
use super::{Rules, classes, property};
use crate::error::{Error, Result};
use crate::pattern::class::Class;
use crate::pattern::escape::Reader;
use crate::pattern::invalid;
use crate::pattern::tree::{Look, Node, Words};
use crate::text::Charset;

impl<'a> Parser<'a> {
    /// An escape outside brackets.
    pub(super) fn escape(&mut self) -> Result<Atom> {
        if let Some(class) = self.class_escape()? {
            return Ok(Atom::Node(Node::Class(class)));
        }
        let before = self.reader;
        Ok(Atom::Node(match self.reader.next() {
            Some(b'A') => Node::Look(Look::Start),
            Some(b'z') => Node::Look(Look::End),
            Some(b'Z') => Node::Look(Look::LastLineEnd),
            Some(b'G') => Node::Look(Look::Anchor),
            Some(b'K') => Node::Keep,
            Some(b'X') => property::grapheme(self.charset),
            Some(b'R') => {
                let pair = Node::Literal { bytes: b"\r\n".to_vec(), ignore_case: false };
                let single = classes::named("vertical", Rules::Unicode, self.charset).unwrap_or_default();
                Node::Atomic(Box::new(Node::Alternatives(vec![pair, Node::Class(single)])))
            }
            Some(b'C') => return Err(invalid("`\\C` is no longer part of Perl")),
            Some(letter @ (b'b' | b'B')) => self.word_edge(letter == b'B')?,
            Some(b'N') if self.is_bare_n()? => self.not_newline(),
            Some(b'g') => self.relative_reference()?,
            Some(b'k') => {
                let closer = match self.reader.next() {
                    Some(b'<') => b">",
                    Some(b'\'') => b"'",
                    Some(b'{') => {
                        self.reader.skip_blanks();
                        b"}"
                    }
                    _ => return Err(invalid("`\\k` must be followed by a name")),
                };
                let groups = self.named_groups(closer)?;
                self.reference(groups)
            }
            Some(first @ b'1'..=b'9')
                if first > b'7' || { before }.number(10, usize::MAX) < Some(self.next_group.max(10) as u32) =>
            {
                self.reader = before;
                let group = self.numbered_group()?;
                self.reference(vec![group])
            }
            _ => {
                self.reader = before;
                return self.char_escape().map(Atom::Char);
            }
        }))
    }

    fn word_edge(&mut self, negated: bool) -> Result<Node> {
        self.has_native_class |= !self.asks_for_unicode;
        if self.reader.peek() == Some(b'{') {
            return Err(Error::unsupported("a boundary such as `\\b{wb}`"));
        }
        let words = match (self.rules() == Rules::Unicode, self.charset) {
            (false, Charset::Bytes) => return Ok(Node::Look(if negated { Look::NoWordEdge } else { Look::WordEdge })),
            (false, Charset::Utf8) => Words::Ascii,
            (true, Charset::Bytes) => Words::Latin1,
            (true, Charset::Utf8) => Words::Unicode,
        };
        Ok(Node::Look(Look::PerlEdge { words, negated }))
    }

    /// Whether the `\N` that was just read is a class, and not the start of a character's name.
    fn is_bare_n(&mut self) -> Result<bool> {
        let before = self.reader;
        self.skip_ignored()?;
        let mut ahead = std::mem::replace(&mut self.reader, before);
        let is_bare = ahead.peek() != Some(b'{') || counts(&mut ahead).is_some();
        if !is_bare && before.peek() != Some(b'{') {
            return Err(invalid("`\\N` must be directly followed by its braces"));
        }
        Ok(is_bare)
    }

    /// What follows `\g`.
    fn relative_reference(&mut self) -> Result<Node> {
        let is_braced = self.reader.eat(b"{");
        if is_braced {
            self.reader.skip_blanks();
        }
        let groups = match self.reader.peek() {
            Some(b'0'..=b'9' | b'-') => {
                let group = self.numbered_group()?;
                if is_braced {
                    self.reader.skip_blanks();
                    self.close(b"}")?;
                }
                vec![group]
            }
            _ if is_braced => self.named_groups(b"}")?,
            _ => return Err(invalid("`\\g` must be followed by a number or a name")),
        };
        Ok(self.reference(groups))
    }

    /// An escape that stands for a class, if one comes next.
    pub(super) fn class_escape(&mut self) -> Result<Option<Class>> {
        let Some(letter) = self.reader.peek() else { return Ok(None) };
        let (name, rules) = match letter.to_ascii_lowercase() {
            b'd' => ("digit", self.rules()),
            b's' => ("space", self.rules()),
            b'w' => ("word", self.rules()),
            b'h' => ("blank", Rules::Unicode),
            b'v' => ("vertical", Rules::Unicode),
            b'p' => ("", Rules::Unicode),
            _ => return Ok(None),
        };
        self.reader.next();
        self.has_native_class |= matches!(name, "space" | "word") && !self.asks_for_unicode;
        let class = match classes::named(name, rules, self.charset) {
            Some(class) => class,
            None => self.property()?,
        };
        Ok(Some(if letter.is_ascii_uppercase() { class.negated(self.charset) } else { class }))
    }

    /// What follows `\p`.
    fn property(&mut self) -> Result<Class> {
        self.ask_for_unicode();
        let written = match self.reader.next() {
            Some(b'{') => self.braced()?,
            Some(letter) if b"CLMNPSZ".contains(&letter.to_ascii_uppercase()) => &[letter],
            _ => b"",
        };
        let written = String::from_utf8_lossy(written);
        let name = written.strip_prefix('^').unwrap_or(&written);
        if name.is_empty() {
            return Err(invalid("`\\p` must be followed by the name of a property"));
        }
        let class = property::property(name, self.modifiers.ignore_case, self.charset);
        let class = class.ok_or_else(|| Error::unsupported(format!("the property `{name}`")))?;
        Ok(if name.len() < written.len() { class.negated(self.charset) } else { class })
    }

    /// What is left of a pair of braces, without the blanks at its ends.
    fn braced(&mut self) -> Result<&'a [u8]> {
        self.reader.until(b"}").map(<[u8]>::trim_ascii).ok_or_else(|| invalid("a `}` is missing"))
    }

    /// An escape that stands for one character.
    pub(super) fn char_escape(&mut self) -> Result<char> {
        let before = self.reader;
        let code = match self.next_char()?.ok_or_else(|| invalid("it ends with a lone backslash"))? {
            'a' => 0x07,
            'b' => 0x08,
            'e' => 0x1B,
            'f' => 0x0C,
            'n' => 0x0A,
            'r' => 0x0D,
            't' => 0x09,
            'c' => match self.reader.next() {
                Some(letter @ b' '..=b'~') if letter != b'{' => u32::from(letter.to_ascii_uppercase() ^ 0x40),
                _ => return Err(invalid("`\\c` must be followed by a printable character of ASCII")),
            },
            'x' if self.reader.eat(b"{") => leading_number(self.braced()?, 16).0,
            'x' => self.reader.number(16, 2).unwrap_or(0),
            'o' if self.reader.eat(b"{") => match self.braced()? {
                [] => return Err(invalid("`\\o{}` is empty")),
                digits => leading_number(digits, 8).0,
            },
            'o' => return Err(invalid("`\\o` must be followed by braces")),
            'N' => return self.named_character(),
            '0'..='7' => {
                self.reader = before;
                self.reader.number(8, 3).unwrap_or(0)
            }
            c => c.into(),
        };
        if code > 0xFF {
            self.ask_for_unicode();
        }
        char::from_u32(code).ok_or_else(beyond_unicode)
    }

    /// What follows `\N`.
    fn named_character(&mut self) -> Result<char> {
        self.close(b"{")?;
        self.ask_for_unicode();
        let Some(digits) = self.braced()?.strip_prefix(b"U+").filter(|digits| !digits.contains(&b'.')) else {
            return Err(Error::unsupported("a character by its name"));
        };
        match leading_number(digits, 16) {
            (code, true) if digits.first().is_some_and(u8::is_ascii_hexdigit) => {
                char::from_u32(code).ok_or_else(beyond_unicode)
            }
            _ => Err(invalid("`\\N{U+...}` must hold a hexadecimal number")),
        }
    }
}

/// The value of the digits that `text` starts with, each of which may follow a `_`, and whether they are all of it.
fn leading_number(text: &[u8], radix: u32) -> (u32, bool) {
    let (mut reader, mut value) = (Reader { rest: text }, 0u32);
    loop {
        let is_over = reader.rest.is_empty();
        reader.eat(b"_");
        match reader.number(radix, 1) {
            Some(digit) => value = value.saturating_mul(radix).saturating_add(digit),
            None => return (value, is_over),
        }
    }
}
