//! The places where Perl guesses from the next few characters.

use std::ops::Range;

use super::cursor::{Cursor, is_blank, is_word_byte, is_word_start};
use super::interpolate::Syntax;
use super::token::Token;
use crate::error::{Error, Result};

/// Whether a `{` that might open a block opens a hash. `inside` is just after it.
pub fn opens_hash(mut inside: Cursor) -> bool {
    inside.skip_blanks();
    let Some(first) = inside.peek() else { return false };
    let word = inside.take_while(is_word_byte);
    let is_quoted = match word {
        b"q" | b"qq" | b"qx" if !inside.rest().trim_ascii_start().starts_with(b"=>") => {
            inside.skip_blanks();
            true
        }
        b"" if b"\"'`".contains(&first) => true,
        b"" => return first == b'}',
        _ => false,
    };
    if is_quoted && inside.quoted(false).is_err() {
        return false;
    }
    // Perl looks no further than the line.
    inside.take_while(|byte| is_blank(byte) && byte != b'\n');
    inside.eat(b"=>") || inside.eat(b",") && (first == b'q' || !first.is_ascii_lowercase())
}

/// The place of a word that is all of a hash's subscript. `inside` starts after the `{`.
pub fn bare_key(inside: &[u8]) -> Option<Range<usize>> {
    let mut cursor = Cursor::new(inside, 0);
    let start = cursor.take_while(|byte| b" \t".contains(&byte)).len();
    cursor.eat(b"-");
    cursor.peek().filter(|&first| is_word_start(first))?;
    cursor.take_while(is_word_byte);
    let end = cursor.at;
    cursor.take_while(|byte| b" \t".contains(&byte));
    cursor.eat(b"}").then_some(start..end)
}

/// Whether a scalar variable right after `print` is the handle. `after` is just after its name.
pub fn is_handle(after: &Cursor) -> bool {
    let is_spaced = after.peek().is_some_and(is_blank);
    let touches = |next: &u8| !is_blank(*next) && *next != b'=';
    let mut ahead = after.at_next_token();
    match ahead.rest() {
        [b'$' | b'@' | b'"' | b'\'' | b'`' | b'\\' | b'(' | b'0'..=b'9', ..] => true,
        [b'!', next, ..] => !b"=~".contains(next),
        [b'~', next, ..] => *next != b'~',
        [first, ..] if is_word_start(*first) => {
            let word = ahead.word();
            !matches!(word, "x" | "isa" | "when") && Token::of_infix_word(word).is_none()
        }
        _ if !is_spaced => false,
        [b'&' | b'*' | b'<' | b'%', next, ..] if is_word_start(*next) => true,
        [b'.', next, ..] => next.is_ascii_digit(),
        [b'-', b'>', ..] | [b'/', b'/', ..] => false,
        [sign @ (b'+' | b'-'), next, after, ..] if sign == next => *after == b'$',
        [b'+' | b'-' | b'/', next, ..] | [b'<', b'<', next, ..] => touches(next),
        _ => false,
    }
}

/// Whether `rest`, which follows a variable in a string or pattern, starts with a subscript.
pub fn variable_goes_on(rest: &[u8], syntax: Syntax, has_postfix_casts: bool) -> Result<bool> {
    Ok(match rest {
        [b'-', b'>', b'[' | b'{', ..] => true,
        [b'-', b'>', b'$', b'*', ..]
        | [b'-', b'>', b'$', b'#', b'*', ..]
        | [b'-', b'>', b'@', b'*' | b'[' | b'{', ..] => has_postfix_casts,
        [b'[' | b'{', ..] if !syntax.is_pattern() => true,
        [b'{', inside @ ..] => !is_count(inside),
        [b'[', inside @ ..] => is_index(inside)?,
        _ => false,
    })
}

/// Whether `inside` finishes a quantifier such as `{2,3}`.
fn is_count(inside: &[u8]) -> bool {
    let Some(end) = memchr::memchr(b'}', inside) else { return false };
    let bounds: Vec<_> = inside[..end].split(|&byte| byte == b',').map(<[u8]>::trim_ascii).collect();
    bounds.len() <= 2 && bounds.iter().any(|bound| !bound.is_empty()) && bounds.concat().iter().all(u8::is_ascii_digit)
}

/// Tells an index from a class of characters. Perl weighs each character, in a way that it does not document, so only
/// the clear cases are decided.
fn is_index(inside: &[u8]) -> Result<bool> {
    let Some(end) = memchr::memchr(b']', inside) else { return Ok(false) };
    let inside = &inside[..end];
    let is_variable = |text: &[u8]| {
        let name = text.strip_prefix(b"$#").or(text.strip_prefix(b"$"));
        name.is_some_and(|name| !name.is_empty() && name.iter().all(|&byte| is_word_byte(byte)))
    };
    let is_offset = || {
        let mut operands = inside.splitn(2, |byte| b"+-".contains(byte)).map(<[u8]>::trim_ascii);
        operands.next().is_some_and(is_variable) && matches!(operands.next(), None | Some([b'1'..=b'9']))
    };
    let has_sigil = inside.iter().any(|byte| b"$@&".contains(byte));
    let has_range = inside.windows(3).any(|range| matches!(range, b"a-z" | b"A-Z" | b"0-9" | b"a-f" | b"A-F" | b"1-9"));
    let has_class = inside.windows(2).any(|pair| matches!(pair, [b'\\', b'w' | b'd' | b's']));
    let has_repeats = inside.iter().enumerate().any(|(at, byte)| *byte != b'\\' && inside[..at].contains(byte));
    match inside {
        [] | [b'^', ..] => Ok(false),
        [b'0'..=b'9'] | [b'0'..=b'9' | b'-', b'0'..=b'9'] => Ok(true),
        _ if is_offset() && !has_range => Ok(true),
        _ if has_reserved_word(inside) => Err(ambiguous()),
        _ if !has_sigil && (has_range || has_class) => Ok(false),
        [b'-', b'0'..=b'9', ..] => Err(ambiguous()),
        _ if !has_sigil && !has_repeats => Ok(false),
        _ => Err(ambiguous()),
    }
}

fn has_reserved_word(text: &[u8]) -> bool {
    let mut words = text.split(|byte| !byte.is_ascii_alphabetic()).filter(|word| word.len() > 1);
    words.any(|word| str::from_utf8(word).is_ok_and(super::functions::is_reserved))
}

fn ambiguous() -> Error {
    Error::unsupported("a `[` that could start either an index or a class")
        .with_help("write `${name}[...]` for a class, or `${name[...]}` for an element")
}
