//! Names such as `a.b.2`, which lead into nested values. At each level, a member with the whole rest as its name wins.

use std::ops::Range;

use super::unescaped;
use crate::error::{Error, Result, quoted};
use crate::io::scan::{Marks, Padded, Scanner, Span, Spans};
use crate::limits::MAX_DATA_DEPTH;
use crate::value::{Array, Key, Origin, Value, descend};

/// Each way to cut a path at a dot, from the left.
pub fn cuts(path: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    (0..path.len()).filter(|&at| path[at] == b'.').map(|dot| (&path[..dot], &path[dot + 1..]))
}

fn item_index(name: &[u8]) -> Option<usize> {
    usize::try_from(Key::from_bytes(name).as_integer()?).ok()?.checked_sub(1)
}

/// The place in `text` that the path leads to, from the value at `within`. `spare` lends its buffers.
pub fn find_spelled(
    scanner: Scanner,
    text: &[u8],
    within: Range<usize>,
    path: &[u8],
    spare: &mut Vec<Spans>,
) -> Option<Range<usize>> {
    let (padded, mut spans) = (&text[within.start..], None);
    let is_list = *padded.first().filter(|first| b"[{".contains(first))? == b'[';
    let scanned = spans.insert(spare.pop().unwrap_or_default());
    scanner.scan_json(Padded { padded, len: padded.len() }, true, scanned).ok()?;
    let member = |name: &[u8]| {
        let is_encoded = scanned.marks.contains(Marks::ENCODED_NAMES);
        let has_name = |member: &&Span| match &padded[member.name.clone()] {
            spelled if is_encoded => *unescaped(spelled) == *name,
            spelled => spelled == name,
        };
        let found =
            if is_list { scanned.members.get(item_index(name)?) } else { scanned.members.iter().rfind(has_name) };
        found.map(|found| within.start + found.value.start..within.start + found.value.end)
    };
    let found = member(path)
        .or_else(|| cuts(path).find_map(|(head, rest)| find_spelled(scanner, text, member(head)?, rest, spare)));
    spare.extend(spans);
    found
}

fn member<'v>(value: &'v Value, name: &[u8]) -> Option<&'v Value> {
    value.as_array()?.get(&Key::from_bytes(name))
}

pub fn find<'v>(value: &'v Value, path: &[u8]) -> Option<&'v Value> {
    find_within(value, path, MAX_DATA_DEPTH)
}

fn find_within<'v>(value: &'v Value, path: &[u8], depth_left: usize) -> Option<&'v Value> {
    let depth_left = depth_left.checked_sub(1)?;
    member(value, path)
        .or_else(|| cuts(path).find_map(|(head, rest)| find_within(member(value, head)?, rest, depth_left)))
}

/// Where to cut a path that is no member's name: so that it leads to a value, or into an array, or else at once.
pub fn route(path: &[u8], mut member: impl FnMut(&[u8]) -> Option<Value>) -> Option<(&[u8], &[u8])> {
    let mut into_array = None;
    for (head, rest) in cuts(path).take(MAX_DATA_DEPTH) {
        let Some(inner) = member(head).filter(Value::is_array) else { continue };
        if find(&inner, rest).is_some() {
            return Some((head, rest));
        }
        into_array.get_or_insert((head, rest));
    }
    into_array.or_else(|| cuts(path).next())
}

/// The member that a change by this path goes to, and the rest of the path if it goes inside that.
fn first_step<'p>(value: &Value, path: &'p [u8]) -> (&'p [u8], Option<&'p [u8]>) {
    let cut = member(value, path).is_none().then(|| route(path, |head| member(value, head).cloned())).flatten();
    cut.map_or((path, None), |(head, rest)| (head, Some(rest)))
}

/// Assigns what the path leads to, and makes the objects that are missing on the way.
pub fn assign(value: &mut Value, mut path: &[u8], new: Value) -> Result<()> {
    let (mut value, mut depth_left) = (value, MAX_DATA_DEPTH);
    loop {
        let (name, rest) = first_step(value, path);
        let list_len = value.as_array().filter(|array| array.is_list()).map(Array::len);
        if !value.is_array() && !value.is_unset() && !value.is_identical(&Value::NULL) {
            return Err(Error::runtime(format!("cannot put {} into a value that is no object", quoted(path))));
        } else if let Some(len) = list_len.filter(|&len| item_index(name).is_none_or(|index| index > len)) {
            return Err(Error::runtime(format!("a list of {len} items has no place for {}", quoted(name))));
        }
        (value, depth_left) = (value.make_array().get_or_insert(&Key::from_bytes(name)), descend(depth_left)?);
        let Some(rest) = rest else { break };
        path = rest;
    }
    value.set(new);
    Ok(())
}

/// Removes what the path leads to, and says whether it was there. The later items of a list move up.
pub fn remove(mut value: &mut Value, mut path: &[u8]) -> bool {
    if find(value, path).is_none() {
        return false;
    }
    while let (name, Some(rest)) = first_step(value, path) {
        (value, path) = (value.make_array().get_or_insert(&Key::from_bytes(name)), rest);
    }
    let array = value.make_array();
    match item_index(path).filter(|_| array.is_list()) {
        Some(index) => _ = array.as_list_mut().map(|items| items.remove(index)),
        None => array.remove(&Key::from_bytes(path)),
    }
    true
}

/// Adds each scalar in `value` with its path, where `path` is that of `value` itself.
pub fn flatten(path: Option<Value>, value: Value, depth_left: usize, out: &mut Vec<(Value, Value)>) -> Result<()> {
    let Some(array) = value.as_array() else {
        out.push((path.unwrap_or_else(|| Value::string(b"1")), value));
        return Ok(());
    };
    for (key, item) in array.iter() {
        let name = key.to_text(Origin::Program);
        let inner = path.as_ref().map(|path| Value::string(&[path.bytes(), b".", name.bytes()].concat()));
        flatten(inner.or(Some(name)), item.clone(), descend(depth_left)?, out)?;
    }
    Ok(())
}
