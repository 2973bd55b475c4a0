//! JSON: as values, and as records that are lines or a stream.

mod decode;
mod encode;
pub mod paths;
mod stream;

use std::borrow::Cow;
use std::ops::Range;

pub use self::decode::{decode, unescaped};
pub use self::encode::{encode, encode_text, push_string};
use super::{Content, Draft, Framing, Label, Parsed, Syntax};
use crate::error::Result;
use crate::io::scan::{Fault, Marks, Padded, Scanner, Span, Spans};
use crate::value::{Origin, Value};

pub struct Json {
    /// The values may have any layout. Otherwise each is a line.
    pub is_stream: bool,
}

fn is_space(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

fn after_spaces(text: &[u8], at: usize) -> usize {
    at + text[at..].iter().take_while(|byte| is_space(byte)).count()
}

/// Scans the value that `text` starts with as a record, and gives its end.
#[inline(always)]
fn scan_value(scanner: Scanner, text: &[u8], spans_lines: bool, spans: &mut Spans) -> Result<usize, Fault> {
    let end = scanner.scan_json(Padded { padded: text, len: text.len() }, spans_lines, spans)?;
    if text[0] != b'{' {
        spans.members.clear();
        spans.members.push(Span { name: 0..0, value: 0..end });
        spans.marks |= Marks::NAMELESS;
    }
    Ok(end)
}

/// A number, or a string without escapes. Anything else gives [`Value::MISSING`].
#[inline(always)]
fn plain_value_at(record: Parsed, place: Range<usize>) -> Value {
    match record.text()[place.start] {
        b'"' => {
            let string = record.slice(place.start + 1..place.end - 1, Origin::Program);
            let is_known_plain = !string.is_inline() && !record.spans.marks.contains(Marks::ENCODED);
            if is_known_plain || !string.holds_any([b'\\']) { string } else { Value::MISSING }
        }
        b'-'..=b'9' => decode::number(record.slice(place, Origin::Input)),
        _ => Value::MISSING,
    }
}

/// The value that is spelled at `place`, which has been checked.
pub fn value_at(record: Parsed, place: Range<usize>) -> Result<Value> {
    match plain_value_at(record, place.clone()) {
        other if other.is_identical(&Value::MISSING) => decode(&record.text()[place]),
        plain => Ok(plain),
    }
}

/// Appends a value that has been checked, without the white space between its tokens.
fn push_compact(text: &[u8], out: &mut Vec<u8>) {
    let (mut is_quoted, mut is_escaped) = (false, false);
    out.extend(text.iter().filter(|&byte| {
        is_quoted ^= *byte == b'"' && !is_escaped;
        is_escaped = *byte == b'\\' && !is_escaped;
        is_quoted || !is_space(byte)
    }));
}

fn push_content(record: Parsed, content: Content, out: &mut Vec<u8>) -> Result<()> {
    match content {
        Content::New(value) => return encode::push_text(value, out),
        Content::Read(index) => match record.spelled(index) {
            text @ [b'[' | b'{', ..] if record.spans.marks.contains(Marks::SPACED) => push_compact(text, out),
            text => out.extend_from_slice(text),
        },
    }
    Ok(())
}

impl Syntax for Json {
    fn title(&self) -> &'static str {
        "JSON"
    }

    fn scan(&self, scanner: Scanner, text: Padded, spans: &mut Spans) -> Result<(), Fault> {
        let (text, start) = (text.text(), after_spaces(text.text(), 0));
        let scanned = scan_value(scanner, &text[start..], true, spans);
        let end = start + scanned.map_err(|fault| Fault { at: start + fault.at, ..fault })?;
        for Span { name, value } in &mut spans.members {
            (*name, *value) = (start + name.start..start + name.end, start + value.start..start + value.end);
        }
        let at = after_spaces(text, end);
        if at == text.len() { Ok(()) } else { Err(Fault { at, cause: "more text follows the value" }) }
    }

    fn scan_ahead(&self, scanner: Scanner, text: &[u8], spans: &mut Spans) -> Option<usize> {
        if self.is_stream { None } else { scan_value(scanner, text, false, spans).ok() }
    }

    fn quick_value(&self, record: Parsed, name: &Value) -> Value {
        let has_plain_names = !record.spans.marks.intersects(Marks::ENCODED_NAMES | Marks::NAMELESS);
        match record.find_short_name(name) {
            Some(member) if has_plain_names => plain_value_at(record, member.value.clone()),
            _ => Value::MISSING,
        }
    }

    fn value(&self, record: Parsed, index: usize) -> Result<Value> {
        value_at(record, record.place(index))
    }

    fn write(&self, draft: Draft, out: &mut Vec<u8>) -> Result<()> {
        if let Some((_, content)) = draft.members().next().filter(|_| draft.read.spans.marks.contains(Marks::NAMELESS))
        {
            return push_content(draft.read, content, out);
        }
        out.push(b'{');
        for (place, (label, content)) in draft.members().enumerate() {
            out.extend((place > 0).then_some(b','));
            match label {
                Label::Read(index) => {
                    let name = &draft.read.spans.members[*index].name;
                    out.extend_from_slice(&draft.read.text()[name.start - 1..=name.end]);
                }
                Label::New(name) => encode::push_text_string(name.bytes(), out)?,
            }
            out.push(b':');
            push_content(draft.read, content, out)?;
        }
        out.push(b'}');
        Ok(())
    }

    fn name<'r>(&self, record: Parsed<'r>, index: usize) -> Cow<'r, [u8]> {
        let name = record.spelled_name(index);
        if record.spans.marks.contains(Marks::ENCODED_NAMES) { unescaped(name) } else { name.into() }
    }

    fn position(&self, record: Parsed, name: &[u8]) -> Option<usize> {
        match record.spans.marks {
            marks if !marks.intersects(Marks::ENCODED_NAMES | Marks::NAMELESS) => record.position_as_spelled(name),
            marks if marks.contains(Marks::NAMELESS) => None,
            _ => (0..record.spans.members.len()).rfind(|&index| *self.name(record, index) == *name),
        }
    }

    fn framing(&self) -> Option<&dyn Framing> {
        self.is_stream.then_some(&stream::Stream)
    }

    fn nests(&self) -> bool {
        true
    }

    fn advice(&self, text: &[u8]) -> Option<&'static str> {
        let mut lines = text.split(|&byte| byte == b'\n');
        let (first, second) = (lines.next()?.trim_ascii(), lines.next().unwrap_or_default());
        let is_open =
            matches!(first, [b'{' | b'['] | [b'{' | b'[', .., b'{' | b'[' | b']' | b'}'] | [b'{' | b'[', .., b',']);
        let goes_on = first.ends_with(b",") || second.first().is_none_or(|&byte| byte != b'{') || first.len() == 1;
        (!self.is_stream && is_open && goes_on)
            .then_some("`--json` reads values that are pretty-printed, or that share a line")
    }
}
