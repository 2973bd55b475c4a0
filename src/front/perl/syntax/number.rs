//! Literal numbers, and the versions that look like them.

use super::cursor::Cursor;
use super::literal::Characters;
use super::token::Token;
use super::tree::{ExprKind, Number};
use crate::error::{Error, Result};

fn is_digit(byte: u8) -> bool {
    byte.is_ascii_digit() || byte == b'_'
}

fn plain(text: &[u8]) -> String {
    text.iter().filter(|&&byte| byte != b'_').map(|&byte| char::from(byte)).collect()
}

/// Reads a number, which starts with a digit or a point.
pub fn read(cursor: &mut Cursor) -> Result<ExprKind> {
    let start = cursor.at;
    if let (Token::Digits, length) = Token::first(cursor.rest()) {
        cursor.at += length;
    }
    let (radix, digits) = match &cursor.text[start..cursor.at] {
        [b'0', b'x' | b'X', digits @ ..] => (16, digits),
        [b'0', b'b' | b'B', digits @ ..] => (2, digits),
        [b'0', b'o' | b'O', digits @ ..] => (8, digits),
        digits @ [b'0', _, ..] => (8, digits),
        _ => return decimal(cursor, start),
    };
    let after_fraction = cursor.rest().iter().skip_while(|&&byte| byte == b'.' || byte.is_ascii_hexdigit());
    if let [b'p' | b'P', b'-' | b'+' | b'0'..=b'9'] = after_fraction.take(2).copied().collect::<Vec<_>>()[..] {
        return Err(Error::unsupported("a fraction that is not decimal"));
    }
    let digits: Option<Vec<u32>> = plain(digits).chars().map(|digit| digit.to_digit(radix)).collect();
    let invalid = || Error::syntax(cursor.span_from(start), format!("this is not a number in base {radix}"));
    let digits = digits.filter(|digits| !digits.is_empty()).ok_or_else(invalid)?;
    let exact = digits.iter().try_fold(0_u64, |sum, &digit| sum.checked_mul(radix.into())?.checked_add(digit.into()));
    let rounded = || Number::Float(digits.iter().fold(0.0, |sum, &digit| sum * f64::from(radix) + f64::from(digit)));
    Ok(ExprKind::Number(exact.map_or_else(rounded, Number::Integer)))
}

fn decimal(cursor: &mut Cursor, start: usize) -> Result<ExprKind> {
    let has_whole_part = cursor.at > start;
    if !cursor.rest().starts_with(b"..") && cursor.eat(b".") {
        cursor.take_while(is_digit);
        if has_whole_part && matches!(cursor.rest(), [b'.', b'0'..=b'9', ..]) {
            cursor.at = start;
            return version_text(cursor);
        }
    }
    if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] = cursor.rest() {
        cursor.at += 2;
        cursor.take_while(is_digit);
    }
    let text = plain(&cursor.text[start..cursor.at]);
    Ok(ExprKind::Number(text.parse().map_or_else(|_| Number::Float(text.parse().unwrap_or(0.0)), Number::Integer)))
}

/// The digits between the dots of a version.
fn dotted(cursor: &mut Cursor) -> Vec<String> {
    let mut parts = vec![plain(cursor.take_while(is_digit))];
    while matches!(cursor.rest(), [b'.', b'0'..=b'9', ..]) {
        cursor.at += 1;
        parts.push(plain(cursor.take_while(is_digit)));
    }
    parts
}

/// A literal such as `1.22.333`, which has one character for each number.
pub fn version_text(cursor: &mut Cursor) -> Result<ExprKind> {
    let mut characters = Characters::default();
    for part in dotted(cursor) {
        characters.push_code(part.parse().unwrap_or(u32::MAX));
    }
    characters.take().map(ExprKind::Text)
}

/// The version after `use`, `require` or a module's name, if there is one, as a number such as 5.036.
pub fn version(cursor: &mut Cursor) -> Option<f64> {
    let has_v = matches!(cursor.rest(), [b'v', b'0'..=b'9', ..]) && cursor.eat(b"v");
    cursor.peek().filter(u8::is_ascii_digit)?;
    let parts = dotted(cursor);
    if has_v || parts.len() > 2 {
        let padded: String = parts[1..].iter().map(|part| format!("{part:0>3}")).collect();
        return format!("{}.{padded}", parts[0]).parse().ok();
    }
    parts.join(".").parse().ok()
}
