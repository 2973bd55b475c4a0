//! Text of `key=value` pairs.

use memchr::memmem;

use super::table;
use crate::bytecode::CallSite;
use crate::error::{Error, Result};
use crate::io::formats::logfmt;
use crate::io::scan::Spans;
use crate::value::Value;
use crate::vm::Core;

/// VCF and GFF write this for a cell without a value.
const NO_PAIRS: &[u8] = b".";

fn logfmt_pairs(text: &[u8]) -> Result<Value> {
    let mut spans = Spans::default();
    logfmt::scan(text, &mut spans)
        .map_err(|fault| Error::runtime(format!("invalid logfmt: {}, at byte {}", fault.cause, fault.at + 1)))?;
    let value = |pair| logfmt::value_of(text, pair, |part| Value::input(&text[part]));
    Ok(table(spans.members.iter().map(|pair| (&text[pair.name.clone()], value(pair)))))
}

fn separated_pairs(text: &[u8], separator: &[u8]) -> Value {
    let mut start = 0;
    let pieces = memmem::find_iter(text, separator)
        .chain([text.len()])
        .map(|end| text[std::mem::replace(&mut start, end + separator.len())..end].trim_ascii());
    table(pieces.filter(|piece| !piece.is_empty() && text != NO_PAIRS).map(|piece| match memchr::memchr(b'=', piece) {
        Some(equals) => (piece[..equals].trim_ascii_end(), Value::input(piece[equals + 1..].trim_ascii_start())),
        None => (piece, Value::bool(true)),
    }))
}

pub fn parse_pairs(core: &Core, site: &CallSite) -> Result<Value> {
    let text = core.string(site.args[0])?;
    match site.args.get(1).map(|&separator| core.string(separator)).transpose()? {
        None => logfmt_pairs(text.bytes()),
        Some(separator) if separator.bytes().is_empty() => Err(Error::runtime("the separator of pairs is empty")),
        Some(separator) => Ok(separated_pairs(text.bytes(), separator.bytes())),
    }
}
