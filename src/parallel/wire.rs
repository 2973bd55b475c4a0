//! Values as words of printable ASCII, which pass unharmed through tools that handle lines of text.

use std::fmt::Write;

use crate::limits::MAX_DATA_DEPTH;
use crate::value::Data;

fn push_text(kind: char, text: &[u8], out: &mut String) {
    out.extend([' ', kind]);
    for &byte in text {
        if byte.is_ascii_graphic() && byte != b'%' {
            out.push(byte.into())
        } else {
            write!(out, "%{byte:02X}").expect("a string takes any text")
        }
    }
}

/// Appends a value, with a space before each of its words.
pub fn push_data(data: &Data, out: &mut String) {
    match data {
        Data::Unset => out.push_str(" u"),
        Data::Null => out.push_str(" z"),
        Data::Bool(truth) => out.push_str(if *truth { " b1" } else { " b0" }),
        Data::Number(number) if number.is_nan() && number.is_sign_negative() => out.push_str(" n-NaN"),
        Data::Number(number) => out.push_str(&format!(" n{number:?}")),
        Data::Text(text) => push_text('s', text, out),
        Data::Field(text) => push_text('f', text, out),
        Data::Regex(text) => push_text('r', text, out),
        Data::Integer(integer) => out.push_str(&format!(" i{integer}")),
        Data::Chars(text) => push_text('c', text, out),
        Data::False => out.push_str(" b"),
        Data::List(items) => {
            out.push_str(&format!(" l{}", items.len()));
            for item in items {
                push_data(item, out);
            }
        }
        Data::Map(pairs) => {
            out.push_str(&format!(" m{}", pairs.len()));
            for (key, item) in pairs {
                push_text('s', key, out);
                push_data(item, out);
            }
        }
    }
}

fn unescape(word: &str) -> Option<Vec<u8>> {
    let mut pieces = word.split('%');
    let mut text = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        let (digits, rest) = piece.split_at_checked(2)?;
        text.push(u8::from_str_radix(digits, 16).ok()?);
        text.extend(rest.bytes());
    }
    Some(text)
}

/// The values in `text`, or `None` if it is not all values.
pub fn take_all(text: &str) -> Option<Vec<Data>> {
    let mut words = text.split(' ').peekable();
    let mut values = Vec::new();
    while words.peek().is_some() {
        values.push(take_nested(&mut words, MAX_DATA_DEPTH)?);
    }
    Some(values)
}

fn take_nested(words: &mut dyn Iterator<Item = &str>, depth_left: usize) -> Option<Data> {
    let (kind, rest) = words.next()?.split_at_checked(1)?;
    let count = || rest.parse::<usize>().ok();
    Some(match (kind, rest) {
        ("u", "") => Data::Unset,
        ("z", "") => Data::Null,
        ("b", "0" | "1") => Data::Bool(rest == "1"),
        ("n", _) => Data::Number(rest.parse().ok()?),
        ("s", _) => Data::Text(unescape(rest)?),
        ("f", _) => Data::Field(unescape(rest)?),
        ("r", _) => Data::Regex(unescape(rest)?),
        ("i", _) => Data::Integer(rest.parse().ok()?),
        ("c", _) => Data::Chars(unescape(rest)?),
        ("b", "") => Data::False,
        // Plain loops keep the frames of this recursion small.
        ("l", _) => {
            let mut items = Vec::new();
            for _ in 0..count()? {
                items.push(take_nested(words, depth_left.checked_sub(1)?)?);
            }
            Data::List(items)
        }
        ("m", _) => {
            let mut pairs = Vec::new();
            for _ in 0..count()? {
                let key = unescape(words.next()?.strip_prefix('s')?)?;
                pairs.push((key, take_nested(words, depth_left.checked_sub(1)?)?));
            }
            Data::Map(pairs)
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_value_survives() {
        let items = vec![Data::Unset, Data::Null, Data::Bool(true), Data::Number(0.1 + 0.2), Data::Number(-1e300)];
        let data =
            Data::Map(vec![(b"a b".to_vec(), Data::List(items)), (Vec::new(), Data::Field(b"%\xff\n".to_vec()))]);
        let mut text = String::new();
        push_data(&data, &mut text);
        assert_eq!(text, " m2 sa%20b l5 u z b1 n0.30000000000000004 n-1e300 s f%25%FF%0A");
        assert_eq!(take_all(&text[1..]), Some(vec![data]));
    }

    #[test]
    fn damage_is_refused() {
        for text in ["", "x", "s%4", "s%zz", "n", "l2 u", "m1 n1 u", "l99999999999999", &"l1 ".repeat(5000)] {
            assert_eq!(take_all(text), None, "{text}");
        }
    }
}
