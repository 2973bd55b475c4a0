//! How much memory values hold, and how much they would take if nothing in them were shared.

use std::collections::HashSet;

use crate::budget::Limits;
use crate::error::Result;
use crate::value::{Allocation, Data, Value};

/// What one element takes in JSON, as a key to sort by, or on its way to the host, besides its text.
const BYTES_PER_COPIED_ELEMENT: usize = 16;

/// The bytes of the allocations that the values lead to. `counts` chooses those to count, and to look inside.
fn size_where<'v>(roots: impl Iterator<Item = &'v Value>, mut counts: impl FnMut(&Allocation) -> bool) -> usize {
    let mut size_of = |value: &Value| value.allocation().filter(&mut counts).map(|allocation| allocation.bytes);
    let (mut pending, mut total) = (roots.collect::<Vec<_>>(), 0);
    while let Some(value) = pending.pop() {
        let Some(bytes) = size_of(value) else { continue };
        total += bytes;
        for (key, item) in value.as_array().into_iter().flat_map(|array| array.iter()) {
            let key = key.into_numeric();
            if !key.is_inline() {
                total += key.bytes().len();
            }
            if item.allocation().is_some() {
                pending.push(item);
            }
        }
    }
    total
}

/// The bytes that the values hold, counting what they share once.
pub fn held<'v>(roots: impl Iterator<Item = &'v Value>) -> usize {
    let mut seen = HashSet::new();
    size_where(roots, |allocation| !allocation.is_shared || seen.insert(allocation.address))
}

/// The bytes that only this value holds.
pub fn held_alone(value: &Value) -> usize {
    size_where(std::iter::once(value), |allocation| !allocation.is_shared)
}

/// The bytes of a full copy, where `text_size` gives those of a scalar. Sharing can make that grow exponentially, so
/// the count stops once it is past `most`.
pub fn unshared(value: &Value, most: usize, text_size: impl Fn(&Value) -> usize) -> usize {
    let (mut pending, mut total) = (vec![value], 0);
    while total <= most
        && let Some(value) = pending.pop()
    {
        let Some(array) = value.as_array() else {
            total += text_size(value);
            continue;
        };
        for (key, item) in array.iter() {
            total += BYTES_PER_COPIED_ELEMENT + key.into_numeric().bytes().len();
            pending.push(item);
        }
    }
    total
}

/// A copy that shares nothing, unless that is past the limit on memory.
pub fn copy_for_host(value: &Value, limits: &Limits) -> Result<Data> {
    limits.admit(limits.memory.map_or(0, |most| unshared(value, most, |scalar| scalar.bytes().len())))?;
    Data::from_value(value)
}
