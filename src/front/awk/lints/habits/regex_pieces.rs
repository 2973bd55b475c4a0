//! A regex as it is written. The parsed form will not do for lints, since it has forgotten how things were spelt.

use crate::front::awk::syntax::ast::{RegexFlags, RegexLiteral, RegexPart};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PieceKind {
    /// One of `. ^ $ | ( ) * + ? {`, or the `[` of a class.
    Operator(u8),
    /// The byte after a backslash.
    Escape(u8),
    /// The same within a class.
    ClassEscape(u8),
    /// A byte that stands for itself.
    Text(u8),
    /// A `${name}`.
    Variable,
}

#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub kind: PieceKind,
    /// The text after the piece.
    pub rest: &'a [u8],
}

impl Piece<'_> {
    pub fn is(&self, operator: u8) -> bool {
        self.kind == PieceKind::Operator(operator)
    }

    /// Whether `*`, `+`, `?` or `{` follows.
    pub fn is_repeated(&self) -> bool {
        matches!(self.rest, [b'*' | b'+' | b'?' | b'{', ..])
    }

    pub fn opens_capture(&self) -> bool {
        self.is(b'(')
            && matches!(self.rest, [b'?', b'<', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] | [..=b'>' | b'@'.., ..])
    }
}

pub fn group_count(regex: &RegexLiteral) -> usize {
    of_literal(regex).iter().filter(|piece| piece.opens_capture()).count()
}

pub fn of_literal(regex: &RegexLiteral) -> Vec<Piece<'_>> {
    let pieces = regex.parts.iter().flat_map(|part| match part {
        RegexPart::Text(text) => of_text(text, regex.flags),
        RegexPart::Variable { .. } => vec![Piece { kind: PieceKind::Variable, rest: b"" }],
    });
    pieces.collect()
}

/// Leaves out layout and comments, and all of a class but its `[` and its escapes.
pub fn of_text(mut rest: &[u8], flags: RegexFlags) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    let mut is_quoted = false;
    while let Some(&byte) = rest.split_off_first() {
        let kind = match (byte, rest) {
            (b'\\', [letter @ (b'Q' | b'E'), after @ ..]) => {
                (is_quoted, rest) = (*letter == b'Q', after);
                continue;
            }
            _ if is_quoted => PieceKind::Text(byte),
            (b'\\', [letter, after @ ..]) => {
                rest = after;
                PieceKind::Escape(*letter)
            }
            (b'[', _) => {
                rest = read_class(rest, &mut pieces);
                continue;
            }
            (b'(', [b'?', b'#', ..]) => {
                rest = after_first(b')', rest);
                continue;
            }
            (b'#', _) if flags.extended => {
                rest = after_first(b'\n', rest);
                continue;
            }
            _ if flags.extended && byte.is_ascii_whitespace() => continue,
            _ if b".^$|()*+?{".contains(&byte) => PieceKind::Operator(byte),
            _ => PieceKind::Text(byte),
        };
        pieces.push(Piece { kind, rest });
    }
    pieces
}

fn after_first(byte: u8, text: &[u8]) -> &[u8] {
    memchr::memchr(byte, text).map_or(b"", |at| &text[at + 1..])
}

/// Adds the class whose `[` was just read, and gives the text after it.
fn read_class<'a>(text: &'a [u8], pieces: &mut Vec<Piece<'a>>) -> &'a [u8] {
    pieces.push(Piece { kind: PieceKind::Operator(b'['), rest: text });
    let members = text.strip_prefix(b"^").unwrap_or(text);
    let mut rest = members.strip_prefix(b"]").unwrap_or(members);
    loop {
        rest = match rest {
            [] => return rest,
            [b']', after @ ..] => return after,
            [b'[', b':', after @ ..] => after_first(b']', after),
            [b'\\', letter, after @ ..] => {
                pieces.push(Piece { kind: PieceKind::ClassEscape(*letter), rest: after });
                after
            }
            [_, after @ ..] => after,
        };
    }
}
