//! Changes of case and `quotemeta`, by the Unicode 14 of Perl 5.36.

use super::{chars, string};
use crate::text::flip_case;
use crate::value::{Origin, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Case {
    Lower,
    Upper,
    Fold,
    LowerFirst,
    UpperFirst,
}

/// Bytes above 127 have a case only if `is_unicode`, as under the feature `unicode_strings`.
#[inline(always)]
pub fn change(value: &Value, case: Case, is_unicode: bool) -> Value {
    let Some((bytes, len)) = value.as_inline().filter(|_| value.is_known_ascii()) else {
        return change_otherwise(value, case, is_unicode);
    };
    let all = flip_case(bytes, if matches!(case, Case::Upper | Case::UpperFirst) { b'a' } else { b'A' });
    let changed = if matches!(case, Case::LowerFirst | Case::UpperFirst) { all & 0xFF | bytes & !0xFF } else { all };
    Value::inline(changed, len, Origin::Program)
}

#[inline(never)]
fn change_otherwise(value: &Value, case: Case, is_unicode: bool) -> Value {
    let mut text = string(value);
    if text.is_chars() {
        return change_chars(&text, case);
    }
    if is_unicode && !chars::is_ascii(&text) {
        let changed = change_chars(&chars::widen(&text), case);
        return chars::narrow(&changed).unwrap_or(changed);
    }
    text.edit_bytes(|bytes| match (case, bytes) {
        (Case::Lower | Case::Fold, all) => all.make_ascii_lowercase(),
        (Case::Upper, all) => all.make_ascii_uppercase(),
        (Case::LowerFirst, [first, ..]) => first.make_ascii_lowercase(),
        (Case::UpperFirst, [first, ..]) => first.make_ascii_uppercase(),
        (_, []) => {}
    });
    text
}

fn change_chars(text: &Value, case: Case) -> Value {
    let mut out = Vec::with_capacity(text.bytes().len());
    let is_first_only = matches!(case, Case::LowerFirst | Case::UpperFirst);
    let is_upward = matches!(case, Case::Upper | Case::UpperFirst);
    // An iota beneath a letter becomes a capital, which must follow the letter's other marks.
    let mut held_iotas = 0;
    for code in chars::codes(text).take(if is_first_only { 1 } else { usize::MAX }) {
        if held_iotas > 0 && !matches!(code, 0x300..=0x36F) {
            out.extend("Ι".repeat(std::mem::take(&mut held_iotas)).bytes());
        }
        match char::from_u32(code).filter(|_| code < 0x80 || !has_newer_case(code)) {
            Some(c) if c.is_ascii() && is_upward => out.push(c.to_ascii_uppercase() as u8),
            Some(c) if c.is_ascii() => out.push(c.to_ascii_lowercase() as u8),
            Some('\u{345}') if case == Case::Upper => held_iotas = 1,
            Some(c) => map(c, case, &mut |c| chars::push_code(c.into(), &mut out)),
            None => chars::push_code(code, &mut out),
        }
    }
    out.extend("Ι".repeat(held_iotas).bytes());
    if is_first_only {
        out.extend_from_slice(&text.bytes()[chars::offset(text, 1)..]);
    }
    Value::chars(&out)
}

/// Whether the standard library knows a case of this character that Unicode 14 does not.
fn has_newer_case(code: u32) -> bool {
    matches!(code, 0x19B | 0x264 | 0x1C89 | 0x1C8A | 0xA7CB..=0xA7CF | 0xA7D2..=0xA7D5 | 0xA7DA..=0xA7DC)
        || matches!(code, 0x10D50..=0x10D85 | 0x16EA0..=0x16ED3)
}

fn map(c: char, case: Case, push: &mut impl FnMut(char)) {
    match (case, c) {
        (Case::Lower | Case::LowerFirst, _) => c.to_lowercase().for_each(push),
        // Cherokee folds to its capitals.
        (Case::Upper, _) | (Case::Fold, '\u{13A0}'..='\u{13FD}' | '\u{AB70}'..='\u{ABBF}') => {
            c.to_uppercase().for_each(push)
        }
        (Case::Fold, 'ı') => push(c),
        (Case::Fold, 'ẞ') => "ss".chars().for_each(push),
        (Case::Fold, _) => c.to_uppercase().flat_map(char::to_lowercase).for_each(push),
        (Case::UpperFirst, _) => map_to_title(c, push),
    }
}

/// Title case, which differs from upper case for digraphs, ligatures, Georgian, and Greek with an iota beneath.
fn map_to_title(c: char, push: &mut impl FnMut(char)) {
    let code = u32::from(c);
    let title = match code {
        0x1C4..=0x1CC => 0x1C5 + (code - 0x1C4) / 3 * 3,
        0x1F1..=0x1F3 => 0x1F2,
        0x10D0..=0x10FF | 0x1FBC | 0x1FCC | 0x1FFC => code,
        0x1F80..=0x1FAF => code | 8,
        0x1FB3 | 0x1FC3 | 0x1FF3 => code + 9,
        _ => {
            for (place, upper) in c.to_uppercase().enumerate() {
                match upper {
                    'Ι' if place > 0 => push('\u{345}'),
                    _ if place > 0 && c != 'ŉ' => upper.to_lowercase().for_each(&mut *push),
                    _ => push(upper),
                }
            }
            return;
        }
    };
    push(char::from_u32(title).unwrap_or(c));
}

pub fn quotemeta(value: &Value, is_unicode: bool) -> Value {
    let (text, mut out) = (string(value), Vec::new());
    for code in chars::codes(&text) {
        let is_quoted = match code {
            ..0x80 => !(code as u8).is_ascii_alphanumeric() && code as u8 != b'_',
            _ => !(is_unicode || text.is_chars()) || may_be_syntax(code),
        };
        out.extend(is_quoted.then_some(b'\\'));
        if text.is_chars() { chars::push_code(code, &mut out) } else { out.push(code as u8) }
    }
    super::text::in_form_of(&text, &out)
}

/// Unicode's pattern syntax, white space, controls and ignorable characters, beyond ASCII.
fn may_be_syntax(code: u32) -> bool {
    matches!(code,
        0x80..=0xA7 | 0xA9 | 0xAB..=0xAE | 0xB0 | 0xB1 | 0xB6 | 0xBB | 0xBF | 0xD7 | 0xF7 | 0x34F | 0x61C | 0x115F
        | 0x1160 | 0x1680 | 0x17B4 | 0x17B5 | 0x180B..=0x180F | 0x2000..=0x203E | 0x2041..=0x2053 | 0x2055..=0x206F
        | 0x2190..=0x245F | 0x2500..=0x2775 | 0x2794..=0x2BFF | 0x2E00..=0x2E7F | 0x3000..=0x3003 | 0x3008..=0x3020
        | 0x3030 | 0x3164 | 0xFD3E | 0xFD3F | 0xFE00..=0xFE0F | 0xFE45 | 0xFE46 | 0xFEFF | 0xFFA0 | 0xFFF0..=0xFFF8
        | 0x1BCA0..=0x1BCA3 | 0x1D173..=0x1D17A | 0xE0000..=0xE0FFF)
}

#[cfg(test)]
mod tests {
    use super::super::testing::{shown, value};
    use super::Case::*;
    use super::*;

    #[test]
    fn characters_may_change_into_several() {
        let changed =
            [Lower, Upper, Fold, LowerFirst, UpperFirst].map(|case| shown(&change(&value("\"ßÉǆΣ\""), case, false)));
        assert_eq!(changed, ["ßéǆσ", "SSÉǄΣ", "sséǆσ", "ßÉǆΣ", "SsÉǆΣ"]);
    }

    #[test]
    fn high_bytes_are_letters_only_under_the_feature() {
        let text = Value::string(b"a\xe9-");
        assert_eq!([change(&text, Upper, false).bytes(), change(&text, Upper, true).bytes()], [b"A\xe9-", b"A\xc9-"]);
        assert_eq!(quotemeta(&text, false).bytes(), b"a\\\xe9\\-");
        assert_eq!(quotemeta(&text, true).bytes(), b"a\xe9\\-");
    }
}
