//! Replacement texts: the syntax of `sub`, `gensub`, sed's `s` and Perl's `s///`, parsed into one form.

use std::ops::Range;

use super::escape::{Reader, coded_bytes};
use super::{Pattern, invalid};
use crate::error::Result;
use crate::options::Standard;
use crate::text::{Charset, SHORT_PIECE};

/// A parsed replacement text.
#[derive(Clone, Debug, Default)]
pub struct Template {
    pub(super) parts: Vec<Part>,
    /// All the plain text, then [`SHORT_PIECE`] bytes of padding.
    pub(super) plain: Vec<u8>,
    variables: Vec<String>,
    highest_group: usize,
    pub(super) changes_case: bool,
    pub(super) charset: Charset,
}

#[derive(Clone, Debug)]
pub(super) enum Part {
    /// A piece of the template's plain text.
    Text(Range<usize>),
    Match,
    Group(usize),
    /// Perl's `` $` ``.
    BeforeMatch,
    /// Perl's `$'`.
    AfterMatch,
    /// An index into the template's variables.
    Variable(usize),
    /// `\U` and `\L`, or `\E` for `None`.
    CaseFromHere(Option<Case>),
    /// `\u` and `\l`.
    CaseOfNext(Case),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Case {
    Upper,
    Lower,
}

/// A piece of a replacement that its language has already parsed.
#[derive(Clone, Debug)]
pub enum Piece {
    Text(Vec<u8>),
    /// 0 is the whole match.
    Group(usize),
    /// An index into the values that come with each use.
    Value(usize),
}

impl Template {
    pub fn of_pieces(pieces: &[Piece]) -> Self {
        let mut template = Self::default();
        for piece in pieces {
            match piece {
                Piece::Text(text) if text.is_empty() => {}
                Piece::Text(text) => template.push_text(text),
                Piece::Group(group) => template.push_group(*group),
                Piece::Value(index) => template.parts.push(Part::Variable(*index)),
            }
        }
        template
    }

    /// The text of `sub` and `gsub`, in which a backslash matters only before `&` or another backslash.
    pub fn awk_sub(text: &[u8], standard: Standard) -> Self {
        let escapes: &[(&[u8], &[u8])] = match standard {
            Standard::Posix => &[(br"\&", b"&"), (br"\\", br"\")],
            _ => &[(br"\\\&", br"\&"), (br"\\\\", br"\\"), (br"\&", b"&")],
        };
        let (mut template, mut reader) = (Self::default(), Reader { rest: text });
        while let Some(byte) = reader.peek() {
            if let Some((_, meaning)) = escapes.iter().find(|(escape, _)| reader.eat(escape)) {
                template.push_text(meaning);
            } else if reader.eat(br"\\&") {
                template.push_text(b"\\");
                template.push_group(0);
            } else {
                reader.next();
                template.push_plain(byte);
            }
        }
        template
    }

    /// The text of `gensub`, which also has `\0` to `\9`.
    pub fn gensub(text: &[u8]) -> Self {
        let (mut template, mut reader) = (Self::default(), Reader { rest: text });
        while let Some(byte) = reader.next() {
            if byte == b'\\' { template.push_escaped(&mut reader) } else { template.push_plain(byte) }
        }
        template
    }

    /// The text of sed's `s`. A reference to a group that `pattern` lacks is an error, except to POSIX.
    pub fn sed(text: &[u8], pattern: Option<&Pattern>, charset: Charset) -> Result<Self> {
        let is_posix = pattern.is_some_and(|pattern| pattern.options.standard == Standard::Posix);
        let (mut template, mut reader) = (Self { charset, ..Self::default() }, Reader { rest: text });
        while let Some(byte) = reader.next() {
            if byte != b'\\' {
                template.push_plain(byte);
            } else if let Some(byte) = reader.sed_escape()? {
                template.push_text(&[byte]);
            } else if !is_posix && let Some(change) = case_change(&mut reader) {
                // GNU sed forgets a `\u` or `\l` that has no text before the next change.
                template.parts.pop_if(|last| matches!(last, Part::CaseOfNext(_)));
                template.push_case(change);
            } else {
                template.push_escaped(&mut reader);
            }
        }
        let group = template.highest_group;
        if pattern.is_some_and(|pattern| group > pattern.group_count && !pattern.options.posixly_correct) {
            return Err(invalid(format!("the replacement refers to `\\{group}`, but the regex has no such group")));
        }
        Ok(template)
    }

    /// The text of `s///`. A `${name}` that is no group of `pattern` is one of [`Self::variables`].
    pub fn perl(text: &[u8], pattern: Option<&Pattern>, charset: Charset) -> Result<Self> {
        let (mut template, mut reader) = (Self { charset, ..Self::default() }, Reader { rest: text });
        while let Some(byte) = reader.next() {
            match byte {
                b'$' => template.push_perl_variable(&mut reader, pattern),
                b'\\' => template.push_perl_escape(&mut reader)?,
                _ => template.push_text(&[byte]),
            }
        }
        Ok(template)
    }

    /// The names whose values a replacement needs, in the order in which it takes them.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// Whether its plain text is.
    pub fn is_ascii(&self) -> bool {
        self.plain.is_ascii()
    }

    /// The highest group that the text refers to, or 0.
    pub fn highest_group(&self) -> usize {
        self.highest_group
    }

    fn push_text(&mut self, text: &[u8]) {
        let start = self.plain.len().saturating_sub(SHORT_PIECE);
        self.plain.truncate(start);
        self.plain.extend_from_slice(text);
        let end = self.plain.len();
        self.plain.extend([0; SHORT_PIECE]);
        match self.parts.last_mut() {
            Some(Part::Text(piece)) => piece.end = end,
            _ => self.parts.push(Part::Text(start..end)),
        }
    }

    fn push_group(&mut self, group: usize) {
        self.highest_group = self.highest_group.max(group);
        self.parts.push(if group == 0 { Part::Match } else { Part::Group(group) });
    }

    fn push_case(&mut self, change: Part) {
        self.changes_case = true;
        self.parts.push(change);
    }

    /// Adds a byte of awk's or sed's text, where `&` is the match.
    fn push_plain(&mut self, byte: u8) {
        if byte == b'&' { self.push_group(0) } else { self.push_text(&[byte]) }
    }

    /// Adds what follows a backslash: a group's digit, or a byte that stands for itself.
    fn push_escaped(&mut self, reader: &mut Reader) {
        match reader.next().unwrap_or(b'\\') {
            digit @ b'0'..=b'9' => self.push_group(usize::from(digit - b'0')),
            byte => self.push_text(&[byte]),
        }
    }

    fn push_perl_escape(&mut self, reader: &mut Reader) -> Result<()> {
        let is_group = matches!(reader.rest, [b'0'..=b'9', rest @ ..] if !matches!(rest, [b'0'..=b'7', ..]));
        if let Some(change) = case_change(reader) {
            self.push_case(change);
        } else if let Some(c) = reader.braced_char()? {
            self.push_text(&coded_bytes(c, self.charset));
        } else if !is_group && let Some(byte) = reader.perl_escape() {
            self.push_text(&[byte]);
        } else {
            self.push_escaped(reader);
        }
        Ok(())
    }

    /// Adds what follows a `$`.
    fn push_perl_variable(&mut self, reader: &mut Reader, pattern: Option<&Pattern>) {
        if let Some(group) = reader.number(10, usize::MAX) {
            self.push_group(group as usize);
        } else if let Some(name) = reader.name(b"{", b"}").or_else(|| reader.name(b"+{", b"}")) {
            match name.parse().ok().or_else(|| pattern?.group_index(name)) {
                Some(group) => self.push_group(group),
                None => {
                    self.parts.push(Part::Variable(self.variables.len()));
                    self.variables.push(name.to_owned());
                }
            }
        } else if reader.eat(b"&") {
            self.push_group(0);
        } else if reader.eat(b"`") {
            self.parts.push(Part::BeforeMatch);
        } else if reader.eat(b"'") {
            self.parts.push(Part::AfterMatch);
        } else {
            self.push_text(b"$");
        }
    }
}

/// After a backslash, one of `U L E u l`.
fn case_change(reader: &mut Reader) -> Option<Part> {
    let change = match reader.peek()? {
        b'U' => Part::CaseFromHere(Some(Case::Upper)),
        b'L' => Part::CaseFromHere(Some(Case::Lower)),
        b'E' => Part::CaseFromHere(None),
        b'u' => Part::CaseOfNext(Case::Upper),
        b'l' => Part::CaseOfNext(Case::Lower),
        _ => return None,
    };
    reader.next();
    Some(change)
}
