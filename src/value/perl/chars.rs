//! The two forms of a string: bytes, each of which is a character, and UTF-8.

use crate::value::Value;

/// The same characters as bytes, if none is above 255. Any value but a string of characters stays as it is.
pub fn narrow(text: &Value) -> Option<Value> {
    if !text.is_chars() {
        return Some(text.clone());
    }
    let (mut rest, mut bytes) = (text.bytes().iter().copied(), Vec::with_capacity(text.bytes().len()));
    while let Some(lead) = rest.next() {
        bytes.push(match lead {
            ..0x80 => lead,
            0xC2 | 0xC3 => lead << 6 | rest.next()? & 0x3F,
            _ => return None,
        });
    }
    Some(Value::string(&bytes))
}
