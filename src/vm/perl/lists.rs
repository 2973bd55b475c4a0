//! Lists, which are runs of registers that each hold one scalar or a list of them.

use std::collections::VecDeque;

use crate::bytecode::Reg;
use crate::value::perl::Joiner;
use crate::value::{Array, Value};
use crate::vm::Memory;

/// The items that one register stands for.
#[inline(always)]
pub fn items_in(part: &Value) -> impl DoubleEndedIterator<Item = &Value> + Clone {
    let [front, back] = slices_of(part);
    front.iter().chain(back)
}

#[inline(always)]
pub fn slices_of(part: &Value) -> [&[Value]; 2] {
    match part.as_array() {
        Some(list) => list.as_items().map(VecDeque::as_slices).unwrap_or_default().into(),
        None => [std::slice::from_ref(part), &[]],
    }
}

/// Calls `visit` with each item, in plain loops that take less setting up than [`items`] does.
#[inline(always)]
pub fn each_item<'m>(memory: &'m Memory, parts: &[Reg], mut visit: impl FnMut(&'m Value)) {
    for &part in parts {
        let [mut slice, mut back] = slices_of(&memory[part]);
        while !slice.is_empty() {
            for item in slice {
                visit(item);
            }
            slice = std::mem::take(&mut back);
        }
    }
}

#[inline(always)]
pub fn items<'m>(memory: &'m Memory, parts: &'m [Reg]) -> impl DoubleEndedIterator<Item = &'m Value> + Clone {
    parts.iter().flat_map(|&part| items_in(&memory[part]))
}

#[inline]
pub fn item_count(memory: &Memory, parts: &[Reg]) -> usize {
    parts.iter().map(|&part| memory[part].as_array().map_or(1, Array::len)).sum()
}

/// A copy of each item, made by `copy`.
#[inline]
pub fn gather(memory: &Memory, parts: &[Reg], copy: impl Fn(&Value) -> Value) -> Vec<Value> {
    let mut all = Vec::with_capacity(item_count(memory, parts));
    each_item(memory, parts, |item| all.push(copy(item)));
    all
}

#[inline]
pub fn list(items: impl IntoIterator<Item = Value>) -> Value {
    Value::array(Array::list(items))
}

/// The parts as one list, which shares a list that is the only part.
#[inline]
pub fn flatten(memory: &Memory, parts: &[Reg], copy: impl Fn(&Value) -> Value) -> Value {
    match *parts {
        [only] if memory[only].is_array() => memory[only].clone(),
        _ => list(gather(memory, parts, copy)),
    }
}

/// All the items as one string.
pub fn joined(memory: &Memory, joiner: &mut Joiner, parts: &[Reg]) -> Value {
    joiner.clear();
    items(memory, parts).for_each(|item| joiner.push(item));
    joiner.finish()
}
