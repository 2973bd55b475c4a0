//! Writes values as JSON.

use super::decode::is_number;
use crate::error::{Error, Result};
use crate::limits::{MAX_DATA_DEPTH, MAX_GENERATED_BYTES};
use crate::text::number;
use crate::value::{Array, Kind, Origin, Value, as_integer, descend};

/// Bytes that are not valid text pass through.
pub fn encode(value: &Value) -> Result<Value> {
    let mut out = Vec::new();
    push_value(value, MAX_DATA_DEPTH, &mut out)?;
    Ok(Value::string(&out))
}

/// The same, where text must be UTF-8, as it must for any other reader of JSON.
pub fn encode_text(value: &Value) -> Result<Value> {
    encode(value).and_then(|json| require_utf8(json.bytes()).map(|()| json))
}

pub fn push_text(value: &Value, out: &mut Vec<u8>) -> Result<()> {
    let start = out.len();
    push_value(value, MAX_DATA_DEPTH, out).and_then(|()| require_utf8(&out[start..]))
}

pub fn push_text_string(text: &[u8], out: &mut Vec<u8>) -> Result<()> {
    let start = out.len();
    push_string(text, out);
    require_utf8(&out[start..])
}

#[inline]
fn require_utf8(json: &[u8]) -> Result<()> {
    if json.is_ascii() {
        return Ok(());
    }
    str::from_utf8(json).map(drop).map_err(|fault| {
        let byte = json[fault.valid_up_to()];
        Error::runtime(format!("cannot write JSON of text that is not UTF-8, such as the byte 0x{byte:02X}"))
            .with_help("name the input's encoding with `--encoding`, as in `--encoding latin1`")
    })
}

fn push_value(value: &Value, depth_left: usize, out: &mut Vec<u8>) -> Result<()> {
    match value.kind() {
        Kind::Unset | Kind::Null => out.extend_from_slice(b"null"),
        Kind::Bool(truth) => out.extend_from_slice(if truth { b"true" } else { b"false" }),
        Kind::Number(number) => match as_integer(number) {
            Some(integer) => number::push_integer(integer, out),
            None => out.extend(serde_json::Value::from(number).to_string().trim_end_matches(".0").bytes()),
        },
        Kind::Text(text, Origin::Input) if is_number(text) => out.extend_from_slice(text),
        Kind::Text(text, _) | Kind::Regex(text) => push_string(text, out),
        Kind::Array(array) => push_array(array, descend(depth_left)?, out)?,
    }
    if out.len() > MAX_GENERATED_BYTES {
        return Err(Error::limit(format!("the JSON is longer than {MAX_GENERATED_BYTES} bytes")));
    }
    Ok(())
}

fn push_array(array: &Array, depth_left: usize, out: &mut Vec<u8>) -> Result<()> {
    out.push(if array.is_list() { b'[' } else { b'{' });
    for (index, (key, value)) in array.iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        if !array.is_list() {
            push_string(key.to_text(Origin::Program).bytes(), out);
            out.push(b':');
        }
        push_value(value, depth_left, out)?;
    }
    out.push(if array.is_list() { b']' } else { b'}' });
    Ok(())
}

/// Bytes that are not valid text pass through, which `serde_json` cannot do. Half a surrogate pair is an escape again.
pub fn push_string(mut text: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    while let Some(&byte) = text.split_off_first() {
        match byte {
            0xED if let &[high @ 0xA0..0xC0, low @ 0x80..0xC0, ref rest @ ..] = text => {
                out.extend(format!("\\ud{:03x}", u32::from(high & 0x3F) << 6 | u32::from(low & 0x3F)).bytes());
                text = rest;
            }
            b'"' | b'\\' => out.extend([b'\\', byte]),
            b'\n' => out.extend(br"\n"),
            b'\r' => out.extend(br"\r"),
            b'\t' => out.extend(br"\t"),
            0x08 => out.extend(br"\b"),
            0x0C => out.extend(br"\f"),
            ..b' ' => out.extend(format!("\\u{byte:04x}").bytes()),
            _ => out.push(byte),
        }
    }
    out.push(b'"');
}
