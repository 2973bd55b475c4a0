//! The constructs that stand between delimiters: `/regex/`, `s///` and `tr///`.

use std::mem;

use super::ast::{Name, RegexFlags, RegexLiteral, RegexPart, Substitution, Transliteration};
use super::literal::line_break;
use super::token::{Token, lexeme};
use super::words::Naming;
use crate::source::Span;

pub const REGEX_FLAGS: &str = "imsx";
const SUBSTITUTION_FLAGS: &str = "egimrsx";
const TRANSLITERATION_FLAGS: &str = "cdrs";

#[derive(Clone, Debug, PartialEq)]
pub enum Edit {
    /// With the depth of the expression in its text.
    Substitute(Box<Substitution>, usize),
    Transliterate(Box<Transliteration>),
}

/// What the text between two delimiters is, which decides where it ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    /// A delimiter within `[ ]` does not end it.
    AwkRegex,
    /// Likewise, but within `\Q...\E` a `[` opens nothing.
    PerlRegex,
    Text,
}

/// The text between two delimiters.
pub struct Delimited {
    pub text: Vec<u8>,
    pub start: usize,
    /// The offset after the closing delimiter.
    pub end: usize,
}

impl Delimited {
    /// Reads from `start` to `delimiter`, joining continued lines. As in Perl, an escaped delimiter loses its
    /// backslash, but a regex keeps `\/`.
    pub fn read(source: &[u8], start: usize, delimiter: u8, content: Content) -> Option<Self> {
        let mut text = Vec::new();
        let mut at = start;
        let (mut in_class, mut quoted) = (false, content == Content::Text);
        loop {
            let rest = &source[at..];
            let length = match *rest {
                [] | [b'\\'] => return None,
                [first, ..] if first == delimiter && !in_class => return Some(Self { text, start, end: at + 1 }),
                [b'\\', ..] if let Some(length) = line_break(&rest[1..]) => {
                    at += 1 + length;
                    continue;
                }
                [b'\\', next, ..] if next == delimiter && (next != b'/' || content == Content::Text) => {
                    at += 1;
                    1
                }
                [b'\\', next, ..] => {
                    quoted = if content == Content::PerlRegex { quoting_after(next, quoted) } else { quoted };
                    2
                }
                [b'[', b':', ..] if in_class => named_class_length(rest).unwrap_or(1),
                [b'[', ..] if !in_class && !quoted => {
                    in_class = true;
                    class_opening_length(rest)
                }
                [first, ..] => {
                    in_class &= first != b']';
                    1
                }
            };
            text.extend_from_slice(&source[at..at + length]);
            at += length;
        }
    }

    pub fn spans_lines(&self) -> bool {
        self.text.contains(&b'\n')
    }

    /// The regex, split at each `${name}`. `base` is the offset of the source.
    pub fn interpolated(&self, flags: Flags, scope: &Naming, base: usize) -> RegexLiteral {
        let (mut parts, mut text) = (Vec::new(), Vec::new());
        let (mut at, mut quoted) = (0, false);
        while let rest @ [first, ..] = &self.text[at..] {
            if let Some(word) = leading_variable(rest) {
                let (start, length) = (base + self.start + at, word.len() + "${}".len());
                let (close, reopen): (&[u8], &[u8]) = if quoted { (br"\E", br"\Q") } else { (b"", b"") };
                text.extend_from_slice(close);
                let name = Name { text: scope.qualify(word), span: Span::new(start, start + length) };
                parts.push(RegexPart::Text(mem::replace(&mut text, reopen.to_vec())));
                parts.push(RegexPart::Variable { name, quoted });
                at += length;
            } else if let [b'\\', next, ..] = *rest {
                quoted = quoting_after(next, quoted);
                text.extend([b'\\', next]);
                at += 2;
            } else {
                text.push(*first);
                at += 1;
            }
        }
        parts.push(RegexPart::Text(text));
        if parts.len() > 1 {
            parts.retain(|part| !matches!(part, RegexPart::Text(text) if text.is_empty() || text == br"\Q\E"));
        }
        RegexLiteral { parts, flags: flags.for_regex() }
    }
}

fn quoting_after(escaped: u8, quoted: bool) -> bool {
    escaped == b'Q' || quoted && escaped != b'E'
}

/// A `]` that comes first in a class is one of its members.
fn class_opening_length(text: &[u8]) -> usize {
    match text {
        [b'[', b'^', b']', ..] => 3,
        [b'[', b']', ..] => 2,
        _ => 1,
    }
}

/// The length of the `[:alpha:]` that `text` starts with.
fn named_class_length(text: &[u8]) -> Option<usize> {
    let end = 2 + leading_letters(&text[2..]).len();
    text[end..].starts_with(b":]").then_some(end + 2)
}

fn leading_letters(text: &[u8]) -> &[u8] {
    &text[..text.iter().take_while(|byte| byte.is_ascii_alphabetic()).count()]
}

/// The name in the `${name}` that `text` starts with.
fn leading_variable(text: &[u8]) -> Option<&str> {
    let rest = text.strip_prefix(b"${")?;
    let (token, word) = lexeme(rest, 0);
    let is_whole = token == Token::Word && word.start == 0 && rest.get(word.end) == Some(&b'}');
    if is_whole { str::from_utf8(&rest[word]).ok() } else { None }
}

/// The word that touches a closing delimiter.
#[derive(Clone, Copy, Default)]
pub struct Flags<'a>(pub &'a [u8]);

impl<'a> Flags<'a> {
    pub fn at(source: &'a [u8], at: usize) -> Self {
        match lexeme(source, at) {
            (Token::Word, word) if word.start == at => Self(&source[word]),
            _ => Self::default(),
        }
    }

    /// Whether each letter is one of `allowed`, and none comes twice.
    pub fn are_among(self, allowed: &str) -> bool {
        allowed.bytes().filter(|&flag| self.has(flag)).count() == self.0.len()
    }

    pub fn has(self, flag: u8) -> bool {
        self.0.contains(&flag)
    }

    fn for_regex(self) -> RegexFlags {
        RegexFlags {
            ignore_case: self.has(b'i'),
            extended: self.has(b'x'),
            multi_line: self.has(b'm'),
            dot_all: self.has(b's'),
        }
    }
}

/// The start of an edit: `s` or `tr`, and a delimiter.
#[derive(Clone, Copy)]
pub struct EditOpening {
    pub substitutes: bool,
    pub delimiter: u8,
    end: usize,
}

impl EditOpening {
    pub fn at(source: &[u8], at: usize) -> Option<Self> {
        let (substitutes, delimiter, length) = match source[at..] {
            [b's', delimiter, ..] => (true, delimiter, 2),
            [b't', b'r', delimiter, ..] => (false, delimiter, 3),
            _ => return None,
        };
        b"/|#!@".contains(&delimiter).then_some(Self { substitutes, delimiter, end: at + length })
    }

    pub fn allowed_flags(self) -> &'static str {
        if self.substitutes { SUBSTITUTION_FLAGS } else { TRANSLITERATION_FLAGS }
    }

    /// Whether awk too can read on from here, as a variable joined to a call `@f()` or to a regex `@/a/`.
    pub fn may_be_awk(self, source: &[u8]) -> bool {
        let (token, word) = lexeme(source, self.end);
        let is_call = token == Token::Word && source[word.end..].starts_with(b"(");
        self.delimiter == b'@' && (is_call || source[self.end..].starts_with(b"/"))
    }

    /// The rest of the edit, if both its parts are closed.
    pub fn read(self, source: &[u8]) -> Option<EditText<'_>> {
        let content = if self.substitutes { Content::PerlRegex } else { Content::Text };
        let from = Delimited::read(source, self.end, self.delimiter, content)?;
        let to = Delimited::read(source, from.end, self.delimiter, Content::Text)?;
        Some(EditText { opening: self, flags: Flags::at(source, to.end), from, to })
    }
}

/// An edit as it is written.
pub struct EditText<'a> {
    pub opening: EditOpening,
    pub from: Delimited,
    pub to: Delimited,
    pub flags: Flags<'a>,
}

impl EditText<'_> {
    pub fn end(&self) -> usize {
        self.to.end + self.flags.0.len()
    }

    pub fn has_valid_flags(&self) -> bool {
        self.flags.are_among(self.opening.allowed_flags())
    }

    /// Whether the text, at the start of a statement, is more likely awk's arithmetic on a variable `s` or `tr`.
    pub fn reads_as_awk(&self) -> bool {
        let spans_lines = self.from.spans_lines() || self.to.spans_lines();
        let starts_update =
            self.opening.substitutes && self.opening.delimiter == b'/' && self.from.text.starts_with(b"=");
        !self.has_valid_flags()
            || spans_lines && !self.flags.has(b'x')
            || starts_update && (spans_lines || self.from.text.contains(&b';'))
    }

    pub fn into_transliteration(self) -> Edit {
        Edit::Transliterate(Box::new(Transliteration {
            from: self.from.text,
            to: self.to.text,
            complement: self.flags.has(b'c'),
            delete: self.flags.has(b'd'),
            squeeze: self.flags.has(b's'),
            returns_copy: self.flags.has(b'r'),
        }))
    }
}
