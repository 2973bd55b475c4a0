//! How much memory values hold, and how much they would take if nothing in them were shared.

use std::collections::HashSet;

use crate::budget::Limits;
use crate::error::Result;
use crate::value::{Allocation, Array, Data, Key, Value};

/// What one element takes in JSON, as a key to sort by, or on its way to the host, besides its text.
const BYTES_PER_COPIED_ELEMENT: usize = 16;

/// Visits the roots, and whatever is in the arrays and cells for which `visit` says true.
fn walk<'v>(roots: impl Iterator<Item = &'v Value>, mut visit: impl FnMut(&Value) -> bool) {
    // What a cell holds can only be borrowed for a while, so cells wait their turn as copies.
    fn walk_arrays(mut pending: Vec<&Value>, visit: &mut impl FnMut(&Value) -> bool, cells: &mut Vec<Value>) {
        while let Some(value) = pending.pop() {
            if visit(value) {
                cells.extend(value.as_cell().map(|_| value.clone()));
                let items = value.as_array().into_iter().flat_map(Array::values);
                pending.extend(items.filter(|item| item.allocation().is_some()));
            }
        }
    }
    let mut cells = Vec::new();
    walk_arrays(roots.collect(), &mut visit, &mut cells);
    while let Some(value) = cells.pop() {
        if let Some(cell) = value.as_cell() {
            walk_arrays(vec![&cell.borrow()], &mut visit, &mut cells);
        }
    }
}

/// The bytes of the allocations that the values lead to. `counts` chooses those to count, and to look inside.
fn size_where<'v>(roots: impl Iterator<Item = &'v Value>, mut counts: impl FnMut(&Allocation) -> bool) -> usize {
    let mut total = 0;
    walk(roots, |value| {
        let Some(allocation) = value.allocation().filter(&mut counts) else { return false };
        let keys = value.as_array().into_iter().flat_map(Array::iter).map(|(key, _)| key.into_numeric());
        total += allocation.bytes + keys.filter(|key| !key.is_inline()).map(|key| key.bytes().len()).sum::<usize>();
        true
    });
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
    let mut total = 0;
    walk(std::iter::once(value), |value| {
        if total > most {
            return false;
        }
        let element_size = |(key, item): (Key, &Value)| {
            let unvisited = if item.allocation().is_none() { text_size(item) } else { 0 };
            BYTES_PER_COPIED_ELEMENT + key.into_numeric().bytes().len() + unvisited
        };
        total += match value.as_array() {
            Some(array) => array.iter().map(element_size).sum(),
            None if value.as_cell().is_some() => BYTES_PER_COPIED_ELEMENT,
            None => text_size(value),
        };
        true
    });
    total
}

/// A copy that shares nothing, unless that is past the limit on memory.
pub fn copy_for_host(value: &Value, limits: &Limits) -> Result<Data> {
    limits.admit(limits.memory.map_or(0, |most| unshared(value, most, |scalar| scalar.bytes().len())))?;
    Data::from_value(value)
}
