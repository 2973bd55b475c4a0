//! The values of number and string constants.

/// The value of a number constant. With `other_bases`, `0x1A` is hexadecimal and `017` octal.
pub fn number(text: &str, other_bases: bool) -> f64 {
    let in_base = |digits: &str, base: u32| {
        digits.chars().try_fold(0.0, |value, digit| Some(value * f64::from(base) + f64::from(digit.to_digit(base)?)))
    };
    let based = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => in_base(&text[2..], 16),
        [b'0', ..] if other_bases => in_base(text, 8),
        _ => None,
    };
    based.or_else(|| text.parse().ok()).unwrap_or_default()
}

/// The length of the line break that `text` starts with, if it starts with one.
pub fn line_break(text: &[u8]) -> Option<usize> {
    match text {
        [b'\n', ..] => Some(1),
        [b'\r', b'\n', ..] => Some(2),
        _ => None,
    }
}

/// The offset of the quote that closes a string, if there is one on its line. `text` follows the opening quote.
pub fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        match text.get(at)? {
            b'"' => return Some(at),
            b'\n' => return None,
            b'\\' => at += 1 + line_break(&text[at + 1..]).unwrap_or(1),
            _ => at += 1,
        }
    }
}

/// Decodes the escapes of a string constant, as gawk also does in the values of `-v` and `var=value`.
pub fn unescape(text: &[u8]) -> Vec<u8> {
    decode_escapes(text, true)
}

/// [`unescape`], with a choice about `\x`, which POSIX lacks.
pub fn decode_escapes(mut text: &[u8], hexadecimal: bool) -> Vec<u8> {
    let mut decoded = Vec::with_capacity(text.len());
    while let Some(at) = memchr::memchr(b'\\', text) {
        decoded.extend_from_slice(&text[..at]);
        let (byte, length) = escape(&text[at + 1..], hexadecimal);
        decoded.extend(byte);
        text = &text[at + 1 + length..];
    }
    decoded.extend_from_slice(text);
    decoded
}

/// The byte that a backslash before `text` stands for, and how much of `text` it takes.
fn escape(text: &[u8], hexadecimal: bool) -> (Option<u8>, usize) {
    if let Some(length) = line_break(text) {
        return (None, length);
    }
    let byte = match text {
        [] => return (None, 0),
        [b'0'..=b'7', ..] => return byte_in_base(text, 0, 3, 8),
        [b'x', digit, ..] if hexadecimal && digit.is_ascii_hexdigit() => return byte_in_base(text, 1, 2, 16),
        [b'a', ..] => 0x07,
        [b'b', ..] => 0x08,
        [b'f', ..] => 0x0c,
        [b'n', ..] => b'\n',
        [b'r', ..] => b'\r',
        [b't', ..] => b'\t',
        [b'v', ..] => 0x0b,
        [other, ..] => *other,
    };
    (Some(byte), 1)
}

fn byte_in_base(text: &[u8], skip: usize, most_digits: usize, base: u32) -> (Option<u8>, usize) {
    let digits = text[skip..].iter().take(most_digits).map_while(|&digit| char::from(digit).to_digit(base));
    let (value, length) = digits.fold((0, skip), |(value, length), digit| (value * base + digit, length + 1));
    (Some(value as u8), length)
}
