//! logfmt: a line of `key=value`, `key="quoted"` and bare `key`.

use super::{Content, Draft, Label, Parsed, Syntax, json};
use crate::error::{Error, Result, quoted};
use crate::io::scan::{Fault, Marks, Padded, Scanner, Span, Spans};
use crate::text::NumberFormat;
use crate::value::{Kind, Origin, Value};

pub struct Logfmt;

fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
}

fn ends_key(byte: u8) -> bool {
    byte <= b' ' || byte == b'=' || byte == b'"'
}

/// The end of a quoted value.
fn quoted_end(text: &[u8], quote: usize) -> Option<usize> {
    let mut at = quote + 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

/// A bare key has an empty value at its very end, where no `=` has room.
pub fn scan(text: &[u8], spans: &mut Spans) -> Result<(), Fault> {
    let until = |at: usize, stops: fn(u8) -> bool| {
        text[at..].iter().position(|&it| stops(it)).map_or(text.len(), |len| at + len)
    };
    let (mut at, fail) = (0, |at, cause| Err(Fault { at, cause }));
    spans.clear();
    spans.marks.set(Marks::BEYOND_ASCII, !text.is_ascii());
    loop {
        let start = until(at, |byte| !is_blank(byte));
        if start == text.len() {
            return Ok(());
        }
        if start > at + 1 && text[at..start].windows(2).any(|pair| pair[0] == b'\r' && pair[1] != b'\n')
            || text[at..start].ends_with(b"\r")
        {
            return fail(at, "a carriage return stands between pairs");
        }
        let name = start..until(start, ends_key);
        let value = match text[name.end..] {
            [b'"', ..] => return fail(name.end, "a quote stands in a key"),
            [b'=', ..] if name.is_empty() => return fail(start, "a value has no key"),
            [b'=', b'"', ..] => match quoted_end(text, name.end + 1) {
                Some(end) if text.get(end).is_none_or(|&byte| is_blank(byte)) => name.end + 1..end,
                Some(end) => return fail(end, "expected a space after the closing quote"),
                None => return fail(name.end + 1, "a quote never closes"),
            },
            [b'=', ..] => name.end + 1..until(name.end + 1, is_blank),
            [byte, ..] if !is_blank(byte) => return fail(name.end, "a control character stands in a key"),
            _ => name.end..name.end,
        };
        at = value.end;
        spans.members.push(Span { name, value });
    }
}

/// The value of a pair in `text`. `slice` makes a value of a part of that.
#[inline]
pub fn value_of(text: &[u8], pair: &Span, slice: impl FnOnce(std::ops::Range<usize>) -> Value) -> Value {
    match &text[pair.value.clone()] {
        _ if pair.value.start == pair.name.end => Value::bool(true),
        [b'"', inner @ .., _] if inner.contains(&b'\\') => Value::input(&json::unescaped(inner)),
        [b'"', ..] => slice(pair.value.start + 1..pair.value.end - 1),
        _ => slice(pair.value.clone()),
    }
}

fn push_text(text: &[u8], out: &mut Vec<u8>) {
    if text.iter().any(|&byte| ends_key(byte)) { json::push_string(text, out) } else { out.extend_from_slice(text) }
}

fn push_value(value: &Value, format: &NumberFormat, out: &mut Vec<u8>) -> Result<()> {
    out.push(b'=');
    match value.kind() {
        Kind::Bool(true) => _ = out.pop(),
        Kind::Bool(false) => out.extend_from_slice(b"false"),
        Kind::Text(text, _) | Kind::Regex(text) => push_text(text, out),
        Kind::Array(_) => push_text(json::encode(value)?.bytes(), out),
        Kind::Number(_) | Kind::Null | Kind::Unset => value.push_text(format, out)?,
    }
    Ok(())
}

impl Syntax for Logfmt {
    fn title(&self) -> &'static str {
        "logfmt"
    }

    fn scan(&self, _: Scanner, text: Padded, spans: &mut Spans) -> Result<(), Fault> {
        scan(text.text(), spans)
    }

    fn value(&self, record: Parsed, index: usize) -> Result<Value> {
        Ok(value_of(record.text(), &record.spans.members[index], |part| record.slice(part, Origin::Input)))
    }

    fn quick_value(&self, record: Parsed, name: &Value) -> Value {
        let value = |pair| value_of(record.text(), pair, |part| record.slice(part, Origin::Input));
        record.find_short_name(name).map_or(Value::MISSING, value)
    }

    fn write(&self, draft: Draft, out: &mut Vec<u8>) -> Result<()> {
        for (place, (label, content)) in draft.members().enumerate() {
            let name = match label {
                Label::Read(index) => draft.read.spelled_name(*index),
                Label::New(name) => name.bytes(),
            };
            if name.is_empty() || name.iter().any(|&byte| ends_key(byte)) {
                let error = Error::runtime(format!("{} cannot be a key in logfmt", quoted(name)));
                return Err(error.with_help("a key is not empty, and has no space, quote or `=`"));
            }
            out.extend((place > 0).then_some(b' '));
            out.extend_from_slice(name);
            match content {
                Content::New(value) => push_value(value, draft.format, out)?,
                Content::Read(index) if draft.read.spelled(index).starts_with(b"\"") => {
                    push_value(&self.value(draft.read, index)?, draft.format, out)?
                }
                Content::Read(index) => {
                    let pair = &draft.read.spans.members[index];
                    out.extend_from_slice(&draft.read.text()[pair.name.end..pair.value.end]);
                }
            }
        }
        Ok(())
    }

    fn advice(&self, text: &[u8]) -> Option<&'static str> {
        text.trim_ascii_start().starts_with(b"{\"").then_some("this looks like JSON, which `--jsonl` reads")
    }
}
