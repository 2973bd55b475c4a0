//! The pass before parsing, which turns escapes such as `\t` and `\052` into bytes.
//!
//! gawk and GNU sed do the same, with effects that scripts can see: several escapes can spell one UTF-8 character, and
//! an escape that gives `*` gives the operator.

use std::borrow::Cow;

use crate::error::Result;
use crate::options::Standard;
use crate::pattern::escape::{Reader, quote};
use crate::pattern::{Dialect, Options};

pub fn expand_escapes(source: &[u8], options: Options) -> Result<Cow<'_, [u8]>> {
    if !source.contains(&b'\\') {
        return Ok(Cow::Borrowed(source));
    }
    let keeps_brackets = options.dialect.is_sed() && options.posixly_correct;
    let mut reader = Reader { rest: source };
    let mut out = Vec::with_capacity(source.len());
    while let Some(byte) = reader.next() {
        match byte {
            b'\\' => expand_one(&mut reader, options, &mut out)?,
            b'[' if keeps_brackets => copy_bracket(&mut reader, &mut out),
            _ => out.push(byte),
        }
    }
    Ok(Cow::Owned(out))
}

/// Handles what follows a backslash.
fn expand_one(reader: &mut Reader, options: Options, out: &mut Vec<u8>) -> Result<()> {
    let expanded = match (options.dialect, reader.rest) {
        (Dialect::SedBasic | Dialect::SedExtended, _) => reader.sed_escape()?,
        (Dialect::Dunlin, [b'Q' | b'E', ..]) => {
            if reader.next() == Some(b'Q') {
                quote(reader.until(b"\\E").unwrap_or_else(|| std::mem::take(&mut reader.rest)), out);
            }
            return Ok(());
        }
        // One digit is a back-reference, and more are octal.
        (Dialect::Dunlin, [b'1'..=b'7', rest @ ..]) if !matches!(rest, [b'0'..=b'7', ..]) => None,
        (Dialect::Awk, [b'b', ..]) => reader.next().map(|_| 0x08),
        (_, [b'x', ..]) if options.standard == Standard::Posix => None,
        _ => reader.awk_escape(),
    };
    match expanded {
        Some(byte) if stays_literal(byte, options) => out.extend([b'\\', byte]),
        Some(byte) => out.push(byte),
        None => out.extend(std::iter::once(b'\\').chain(reader.next())),
    }
    Ok(())
}

/// Whether a byte that was written as an escape must be kept from acting as syntax.
fn stays_literal(byte: u8, options: Options) -> bool {
    match options.dialect {
        Dialect::Dunlin => super::is_layout(byte) || byte == b'#',
        Dialect::Awk => options.standard == Standard::Traditional && b"()|*+?.^$\\[]{}".contains(&byte),
        Dialect::SedBasic | Dialect::SedExtended | Dialect::Perl { .. } => false,
    }
}

/// Copies a bracket expression whose `[` was just read.
fn copy_bracket(reader: &mut Reader, out: &mut Vec<u8>) {
    let start = reader.rest;
    reader.eat(b"^");
    reader.eat(b"]");
    while let Some(byte) = reader.next().filter(|&byte| byte != b']') {
        if let (b'[', Some(kind @ (b':' | b'.' | b'='))) = (byte, reader.peek()) {
            reader.until(&[kind, b']']);
        }
    }
    out.push(b'[');
    out.extend_from_slice(&start[..start.len() - reader.rest.len()]);
}
