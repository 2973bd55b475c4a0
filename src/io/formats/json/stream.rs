//! Finds the values of a stream of JSON, where a list at the top gives its items.

use super::{is_space, scan_value};
use crate::io::formats::Framing;
use crate::io::scan::{Fault, Spans};
use crate::io::separator::Extent;
use crate::io::sieve::{Ahead, Found, Nesting};

/// The most of a record's start by which another is recognised.
const LIKENESS_BYTES: usize = 64;

pub struct Stream;

/// The length of the faulty value that `text` starts with: to where its brackets close, or else to a line that seems
/// to start another.
fn len_of_bad(text: &[u8], is_in_list: bool) -> Option<usize> {
    let (mut depth, mut is_quoted, mut is_escaped, mut last_token) = (0usize, false, false, 0);
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'\n' if depth == 0 => return Some(at),
            b'\n' => {
                let indent = text[at + 1..].iter().position(|byte| !b" \t".contains(byte))?;
                if text[at + 1 + indent] == b'{' && (indent == 0 || is_quoted || !b"[,:".contains(&last_token)) {
                    return Some(at);
                }
                is_quoted = false;
            }
            b'"' if !is_escaped => is_quoted = !is_quoted,
            _ if is_quoted => {}
            b',' | b']' if depth == 0 && is_in_list => return Some(at.max(1)),
            b'{' | b'[' if depth > 0 || at == 0 => depth += 1,
            b'}' | b']' if depth == 1 => return Some(at + 1),
            b'}' | b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        is_escaped = byte == b'\\' && !is_escaped;
        last_token = if is_space(&byte) { last_token } else { byte };
    }
    None
}

/// The value at `start`.
fn find_value(ahead: Ahead, start: usize, is_in_list: bool, spans: &mut Spans) -> Found {
    let text = &ahead.text[start..];
    let is_open_ended = !matches!(text[0], b'{' | b'[' | b'"');
    let fault = match scan_value(ahead.scanner, text, true, spans) {
        Ok(end) if is_open_ended && end == text.len() && !ahead.has_ended() => return Found::NeedsMore,
        Ok(at) if is_open_ended && text.get(at).is_some_and(|next| !is_space(next) && !b",[]{\"".contains(next)) => {
            Fault { at, cause: "more text follows the value" }
        }
        Ok(end) => return Found::Record(Extent { start, end: start + end, next: start + end }),
        Err(fault) if fault.at >= text.len() && !ahead.has_ended() => return Found::NeedsMore,
        Err(fault) => fault,
    };
    match ahead.skips_bad.then(|| len_of_bad(text, is_in_list)) {
        Some(None) if !ahead.has_ended() => Found::NeedsMore,
        len => Found::Bad { start, next: start + len.flatten().unwrap_or(text.len()), fault },
    }
}

impl Framing for Stream {
    fn find(&self, ahead: Ahead, nesting: &mut Nesting, spans: &mut Spans) -> Found {
        use Nesting::*;
        let mut at = ahead.start;
        let bad = |start, next, cause| Found::Bad { start, next, fault: Fault { at: 0, cause } };
        let (found, after) = loop {
            *nesting = match (*nesting, ahead.text.get(at)) {
                (_, None) if at > ahead.start => return Found::Layout(at),
                (state, None) if state == Outside || !ahead.has_ended() || ahead.is_chunk => return ahead.nothing(),
                (_, None) => break (bad(at, at, "the list at the top never closes"), Outside),
                (_, Some(b'\n')) if ahead.comment.is_some() => return Found::Layout(at + 1),
                (state, Some(byte)) if is_space(byte) => state,
                (Outside, Some(b'[')) => Opened,
                (Opened | AfterItem | AfterFault, Some(b']')) => Outside,
                (AfterItem | AfterFault, Some(b',')) => BeforeItem,
                (BeforeItem, Some(b']')) => break (bad(at, at + 1, "expected a value"), Outside),
                (AfterItem, Some(_)) => break (bad(at, at, "expected `,` or `]`"), AfterFault),
                (state, Some(_)) => match find_value(ahead, at, state != Outside, spans) {
                    Found::NeedsMore if at > ahead.start => return Found::Layout(at),
                    found @ Found::Record(_) if state != Outside => break (found, AfterItem),
                    found @ Found::Bad { .. } if state != Outside => break (found, AfterFault),
                    found => return found,
                },
            };
            at += 1;
        };
        *nesting = after;
        found
    }

    /// Records are alike up to the end of their first name, and nested objects seldom are.
    fn guess_start(&self, text: &[u8], limit: usize) -> Option<usize> {
        let start = text.strip_prefix(b"{").map(|_| &text[..text.len().min(LIKENESS_BYTES)])?;
        let likeness = &start[..=memchr::memchr(b':', start)?];
        let is_after_value =
            |&at: &usize| text[..at].iter().rfind(|byte| !is_space(byte)).is_some_and(|last| b",}".contains(last));
        memchr::memmem::rfind_iter(&text[..limit], likeness).find(is_after_value)
    }

    fn has_terminators(&self) -> bool {
        false
    }
}
