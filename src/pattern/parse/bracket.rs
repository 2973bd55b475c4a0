//! Bracket expressions, such as `[^a-z[:digit:]]`.

use super::Parser;
use crate::error::{Error, Result};
use crate::pattern::class::Class;
use crate::pattern::escape::Reader;
use crate::pattern::{Dialect, invalid};
use crate::text::Charset;

enum Element {
    Char(char),
    /// A byte that is not valid UTF-8. Alone it matches nothing.
    Stray(u8),
    Class(Class),
}

fn unclosed() -> Error {
    invalid("a `[` is never closed")
}

fn read_char(reader: &mut Reader, charset: Charset) -> Result<Element> {
    if let Some(c) = reader.wide_char(charset) {
        return Ok(Element::Char(c));
    }
    let byte = reader.next().ok_or_else(unclosed)?;
    Ok(if byte.is_ascii() || charset == Charset::Bytes { Element::Char(byte.into()) } else { Element::Stray(byte) })
}

/// Whether the inside of a bracket is like `:alpha:`, which lacks its second pair of brackets.
fn is_bare_class_name(inside: &[u8]) -> bool {
    matches!(inside, [b':', name @ .., b':']
        if name.iter().any(|&byte| byte != b':') && !name.iter().any(|byte| b"-[".contains(byte)))
}

impl Parser<'_> {
    /// What follows `[`.
    pub(super) fn bracket(&mut self) -> Result<Class> {
        let is_negated = self.reader.eat(b"^");
        let start = self.reader.rest;
        let mut members = vec![self.bracket_item()?];
        while !self.reader.eat(b"]") {
            members.push(self.bracket_item()?);
        }
        if self.options.dialect.is_sed() {
            if is_bare_class_name(&start[..start.len() - self.reader.rest.len() - 1]) {
                return Err(invalid("a character class is written `[[:space:]]`, not `[:space:]`"));
            }
            members.extend(is_negated.then(|| self.line_ends()));
        }
        let class = Class::union(&members);
        let class = if self.options.ignore_case { class.with_both_cases() } else { class };
        Ok(if is_negated { class.negated(self.options.charset) } else { class })
    }

    fn at_range_dash(&self) -> bool {
        matches!(self.reader.rest, [b'-', next, ..] if *next != b']') && !self.at_three_dashes()
    }

    /// gawk reads `---` as a plain dash, wherever it stands.
    fn at_three_dashes(&self) -> bool {
        !self.options.dialect.is_sed() && self.reader.rest.starts_with(b"---")
    }

    /// One element or range.
    fn bracket_item(&mut self) -> Result<Class> {
        let charset = self.options.charset;
        if self.at_three_dashes() {
            self.reader.eat(b"---");
            return Ok(self.class_of(Element::Char('-')));
        }
        let first = self.bracket_element()?;
        // Perl takes a dash beside a class, as in `[\w-.]`, or after a range, as plain text.
        let is_range = self.at_range_dash() && !(self.is_dunlin() && matches!(first, Element::Class(_)));
        if !is_range {
            return Ok(self.class_of(first));
        }
        self.reader.next();
        let last = self.bracket_element()?;
        if self.is_dunlin() && matches!(last, Element::Class(_)) {
            return Ok(Class::union(&[first, Element::Char('-'), last].map(|element| self.class_of(element))));
        }
        let (first, last) = (self.range_end(&first)?, self.range_end(&last)?);
        if first > last {
            return Err(invalid(format!(
                "the range `{}-{}` runs backwards",
                first.escape_debug(),
                last.escape_debug()
            )));
        }
        if self.at_range_dash() && !self.is_dunlin() {
            return Err(invalid("a range cannot start where another ends"));
        }
        Ok(Class::range(first, last, charset))
    }

    fn class_of(&self, element: Element) -> Class {
        match element {
            Element::Char(c) => Class::range(c, c, self.options.charset),
            Element::Stray(_) => Class::default(),
            Element::Class(class) => class,
        }
    }

    fn range_end(&self, element: &Element) -> Result<char> {
        match *element {
            Element::Char(c) => Ok(c),
            Element::Stray(byte) if self.options.dialect != Dialect::Awk => Ok(byte.into()),
            Element::Stray(byte) => Err(invalid(format!("the byte \\{byte:o} in a range is not a UTF-8 character"))),
            Element::Class(_) => Err(invalid("a class cannot be an end of a range")),
        }
    }

    fn bracket_element(&mut self) -> Result<Element> {
        if let [b'[', kind @ (b':' | b'.' | b'='), ref rest @ ..] = *self.reader.rest {
            self.reader.rest = rest;
            let name = self.reader.until(&[kind, b']']).ok_or_else(unclosed)?;
            return self.named_element(kind, name);
        }
        if !self.options.dialect.is_sed()
            && self.reader.eat(b"\\")
            && self.is_dunlin()
            && let Some(element) = self.perl_bracket_escape()?
        {
            return Ok(element);
        }
        read_char(&mut self.reader, self.options.charset)
    }

    /// `[:name:]`, `[.name.]` or `[=name=]`.
    fn named_element(&self, kind: u8, name: &[u8]) -> Result<Element> {
        let charset = self.options.charset;
        let unknown = |what| invalid(format!("`{}` is not {what}", String::from_utf8_lossy(name)));
        if kind == b':' {
            let class = if self.is_dunlin() { self.perl_named_class(name) } else { Class::named(name, charset) };
            return class.map(Element::Class).ok_or_else(|| unknown("the name of a character class"));
        }
        if charset.char_count(name) != 1 {
            return Err(unknown("a single character"));
        }
        let element = read_char(&mut Reader { rest: name }, charset)?;
        Ok(if kind == b'=' { Element::Class(self.class_of(element)) } else { element })
    }

    fn perl_bracket_escape(&mut self) -> Result<Option<Element>> {
        if let Some(class) = self.perl_class()? {
            return Ok(Some(Element::Class(class)));
        }
        if let Some(c) = self.reader.braced_char()? {
            return Ok(Some(Element::Char(c)));
        }
        let is_byte = matches!(self.reader.peek(), Some(b'b' | b'1'..=b'7'));
        let byte = if is_byte { self.reader.perl_escape() } else { None };
        Ok(byte.map(|byte| Element::Char(byte.into())))
    }
}
