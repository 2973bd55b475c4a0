//! MIME::Base64.

use super::bytes_of;
use crate::error::Result;
use crate::value::Value;
use crate::value::perl::pack::sextets;

const LETTERS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const BYTES_PER_LINE: usize = 57;

fn unpadded(bytes: &[u8]) -> impl Iterator<Item = u8> {
    bytes
        .chunks(3)
        .flat_map(|three| sextets(three).into_iter().take(three.len() + 1))
        .map(|six| LETTERS[usize::from(six)])
}

pub fn encode(bytes: &[u8], line_end: Option<&Value>) -> Result<Value> {
    let line_end = line_end
        .filter(|end| !end.is_unset())
        .map_or(Ok(Value::string(b"\n")), |end| bytes_of(&end.clone().into_utf8()))?;
    let mut out = Vec::new();
    for line in bytes.chunks(BYTES_PER_LINE) {
        out.extend(unpadded(line).chain(*b"==").take(line.len().div_ceil(3) * 4));
        out.extend(line_end.bytes());
    }
    Ok(Value::string(&out))
}

pub fn encode_for_url(bytes: &[u8]) -> Value {
    let for_url = |letter| match letter {
        b'+' => b'-',
        b'/' => b'_',
        _ => letter,
    };
    Value::string(&unpadded(bytes).map(for_url).collect::<Vec<_>>())
}

/// Skips what is no letter of the code, and stops at padding.
pub fn decode(text: &[u8], is_for_url: bool) -> Value {
    let (mut out, mut word, mut bits) = (Vec::new(), 0_u32, 0);
    for &letter in text.iter().take_while(|&&letter| letter != b'=') {
        let six = match letter {
            b'A'..=b'Z' => letter - b'A',
            b'a'..=b'z' => letter - b'a' + 26,
            b'0'..=b'9' => letter - b'0' + 52,
            b'+' | b'-' if letter == b'+' || is_for_url => 62,
            b'/' | b'_' if letter == b'/' || is_for_url => 63,
            _ => continue,
        };
        (word, bits) = (word << 6 | u32::from(six), bits + 6);
        if bits >= 8 {
            bits -= 8;
            out.push((word >> bits) as u8);
        }
    }
    Value::string(&out)
}
