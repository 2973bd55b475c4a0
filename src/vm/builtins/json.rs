//! Values as JSON, and back.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::list;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{MAX_DATA_DEPTH, MAX_GENERATED_BYTES};
use crate::text::number;
use crate::value::{Array, Key, Kind, Origin, Value, as_integer, descend};

pub fn encode(value: &Value) -> Result<Value> {
    let mut out = Vec::new();
    push_value(value, MAX_DATA_DEPTH, &mut out)?;
    Ok(Value::string(&out))
}

fn push_value(value: &Value, depth_left: usize, out: &mut Vec<u8>) -> Result<()> {
    match value.kind() {
        Kind::Unset | Kind::Null => out.extend_from_slice(b"null"),
        Kind::Bool(truth) => out.extend_from_slice(if truth { b"true" } else { b"false" }),
        Kind::Number(number) => match as_integer(number) {
            Some(integer) => number::push_integer(integer, out),
            None => out.extend(serde_json::Value::from(number).to_string().trim_end_matches(".0").bytes()),
        },
        Kind::Text(text, Origin::Input) if is_json_number(text) => out.extend_from_slice(text),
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

fn is_json_number(text: &[u8]) -> bool {
    matches!(text, [b'-' | b'0'..=b'9', ..])
        && text.last().is_some_and(u8::is_ascii_digit)
        && serde_json::from_slice::<f64>(text).is_ok()
}

/// Bytes that are not valid text pass through, which `serde_json` cannot do.
fn push_string(text: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for &byte in text {
        match byte {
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

pub fn decode(text: &[u8]) -> Result<Value> {
    let mut deserializer = serde_json::Deserializer::from_slice(text);
    deserializer.disable_recursion_limit();
    let value = Reading { depth_left: MAX_DATA_DEPTH }
        .deserialize(&mut deserializer)
        .and_then(|value| deserializer.end().map(|()| value));
    // The visitor accepts any data, so it can only object to the depth.
    value.map_err(|cause| {
        Error::new(
            if cause.is_data() { ErrorKind::Limit } else { ErrorKind::Runtime },
            format!("invalid JSON: {cause}"),
        )
    })
}

#[derive(Clone, Copy)]
struct Reading {
    depth_left: usize,
}

impl Reading {
    fn inner<E: de::Error>(self) -> Result<Self, E> {
        descend(self.depth_left).map(|depth_left| Self { depth_left }).map_err(|error| E::custom(error.message()))
    }
}

/// An integer that a double would round, such as an identifier, is kept as its digits.
fn integer(integer: i128) -> Value {
    if integer.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS {
        Value::number(integer as f64)
    } else {
        Value::input(integer.to_string().as_bytes())
    }
}

impl<'de> DeserializeSeed<'de> for Reading {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reading {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::NULL)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Value, E> {
        Ok(Value::bool(truth))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(integer(number.into()))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(integer(number.into()))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(Value::number(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(Value::string(text.as_bytes()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let inner = self.inner()?;
        std::iter::from_fn(|| items.next_element_seed(inner).transpose()).collect::<Result<Vec<_>, _>>().map(list)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let (inner, mut array) = (self.inner()?, Array::default());
        while let Some((key, value)) = entries.next_entry_seed(inner, inner)? {
            array.insert(&Key::from_bytes(key.bytes()), value);
        }
        Ok(Value::array(array))
    }
}
