//! Arrays and hashes. The register of one holds it, a reference to it, an alias of it, or nothing while it is empty.

use std::collections::VecDeque;

use super::lists::{self, each_item, flatten, items_in, slices_of};
use super::operators::update_slot;
use super::references::assign;
use crate::bytecode::Reg;
use crate::bytecode::perl::{Operator, Walk};
use crate::error::Result;
use crate::value::perl::{self, arith, list};
use crate::value::{Array, Cells, Referent, ShortKey, Value};
use crate::vm::Memory;

/// Gives `None` for one that is empty and has never been made.
#[inline(always)]
pub fn read<T>(holder: &Value, look: impl FnOnce(&Array) -> Option<T>) -> Option<T> {
    let guard = holder.as_cell().map(|cell| cell.borrow());
    look(guard.as_deref().unwrap_or(holder).as_array()?)
}

/// No script may run inside `change`.
#[inline(always)]
pub fn with_hash<T>(holder: &mut Value, change: impl FnOnce(&mut Array) -> T) -> T {
    let mut guard;
    change(if holder.as_cell().is_none() {
        holder.make_array()
    } else {
        guard = holder.as_cell().expect("it has just been tested").array_mut();
        &mut guard
    })
}

#[inline(always)]
pub fn with_items<T>(holder: &mut Value, change: impl FnOnce(&mut VecDeque<Value>) -> T) -> T {
    with_hash(holder, |array| {
        if array.as_list_mut().is_none() {
            *array = Array::list(array.values().cloned());
        }
        change(array.as_list_mut().expect("it is a list by now"))
    })
}

/// Puts another array or hash in the place of the old one.
fn replace(holder: &mut Value, contents: Value) {
    match holder.as_cell() {
        Some(cell) => cell.set(contents),
        None => holder.set(contents),
    }
}

#[inline(always)]
pub fn size(holder: &Value) -> usize {
    read(holder, |array| Some(array.len())).unwrap_or(0)
}

#[inline(always)]
pub fn element(holder: &Value, index: &Value) -> Value {
    let index = perl::index(index);
    let guard = holder.as_cell().map(|cell| cell.borrow());
    let items = guard.as_deref().unwrap_or(holder).as_array().and_then(Array::as_items);
    match items {
        Some(items) if let Some(found) = list::get(items, index) => found.fetch(),
        _ => Value::UNSET,
    }
}

/// Lends the element, which is added if it is missing.
#[inline(always)]
pub fn with_element<T>(
    memory: &mut Memory,
    array: Reg,
    index: Reg,
    change: impl FnOnce(&mut Value) -> Result<T>,
) -> Result<T> {
    let index = perl::index(&memory[index]);
    with_items(&mut memory[array], |items| change(list::get_mut(items, index)?))
}

#[inline(never)]
pub fn set_element(memory: &mut Memory, array: Reg, index: Reg, src: Reg) -> Result<()> {
    let value = memory[src].to_stored();
    with_element(memory, array, index, |slot| assign(slot, value))
}

#[inline(never)]
pub fn update_element(memory: &mut Memory, op: Operator, array: Reg, index: Reg, src: Reg) -> Result<()> {
    let operand = memory[src].clone();
    with_element(memory, array, index, |slot| update_slot(op, slot, &operand))
}

#[inline(never)]
pub fn entry(holder: &Value, key: &Value) -> Value {
    let guard = holder.as_cell().map(|cell| cell.borrow());
    let Some(hash) = guard.as_deref().unwrap_or(holder).as_array() else { return Value::UNSET };
    let found = match ShortKey::new(key) {
        Some(key) => hash.find(key),
        None => hash.get(&perl::key(key)),
    };
    if let Some(found) = found { found.fetch() } else { Value::UNSET }
}

#[inline(never)]
pub fn has_entry(memory: &Memory, hash: Reg, key: Reg) -> bool {
    read(&memory[hash], |hash| hash.get(&perl::key(&memory[key])).map(drop)).is_some()
}

/// Lends the value of the key, which is added if it is missing.
#[inline(always)]
pub fn with_entry<T>(memory: &mut Memory, hash: Reg, key: Reg, change: impl FnOnce(&mut Value) -> T) -> T {
    let key = perl::key(&memory[key]);
    with_hash(&mut memory[hash], |hash| change(hash.get_or_insert(&key)))
}

#[inline(never)]
pub fn set_entry(memory: &mut Memory, hash: Reg, key: Reg, src: Reg) -> Result<()> {
    let value = memory[src].to_stored();
    with_entry(memory, hash, key, |slot| assign(slot, value))
}

#[inline(never)]
pub fn update_entry(memory: &mut Memory, op: Operator, hash: Reg, key: Reg, src: Reg) -> Result<()> {
    let addend = match op {
        Operator::Increment => Some(1.0),
        // Integers have no negative zero.
        Operator::Add => memory[src].as_number().or_else(|| memory[src].short_decimal()).map(|number| number + 0.0),
        _ => None,
    };
    if let (Some(addend), Some(key)) = (addend, ShortKey::new(&memory[key]))
        && with_hash(
            &mut memory[hash],
            #[inline(always)]
            |hash| add_quickly(hash, key, addend),
        )
    {
        return Ok(());
    }
    let operand = memory[src].clone();
    with_entry(memory, hash, key, |slot| update_slot(op, slot, &operand))
}

/// Says false, and does nothing, unless the sum is a plain one.
#[inline(always)]
fn add_quickly(hash: &mut Array, key: ShortKey, addend: f64) -> bool {
    if hash.add_later(key, addend) {
        return true;
    }
    let Some(slot) = hash.find_mut(key) else { return false };
    let sum = slot.as_number().and_then(|old| arith::add_floats(old, addend));
    sum.map(|sum| slot.set(Value::number(sum))).is_some()
}

#[inline(never)]
pub fn count_entry(memory: &mut Memory, dst: Reg, hash: Reg, key: Reg) -> Result<()> {
    let old = with_entry(memory, hash, key, |slot| {
        let old = slot.fetch();
        update_slot(Operator::Increment, slot, &Value::UNSET).map(|()| old)
    })?;
    memory[dst].set(if old.is_unset() { Value::number(0.0) } else { old });
    Ok(())
}

/// The elements as a list, which shares the array unless that has aliases or gaps.
#[inline(never)]
pub fn list_of(holder: &Value) -> Value {
    let array = holder.as_cell().map_or_else(|| holder.clone(), |cell| cell.get());
    if !array.is_array() {
        return lists::list([]);
    }
    let is_plain = items_in(&array).all(|item| !item.is_alias() && !item.is_identical(&Value::MISSING));
    if is_plain { array } else { lists::list(items_in(&array).map(Value::fetch)) }
}

#[inline(never)]
pub fn append(memory: &mut Memory, array: Reg, parts: &[Reg]) {
    let mut holder = memory[array].take();
    with_items(&mut holder, |list| each_item(memory, parts, |item| list.push_back(item.to_stored())));
    memory[array].set(holder);
}

#[inline(never)]
pub fn fill(memory: &mut Memory, array: Reg, parts: &[Reg]) {
    let contents = if parts.is_empty() { Value::UNSET } else { flatten(memory, parts, Value::to_stored) };
    replace(&mut memory[array], contents);
}

pub fn hash_of(memory: &Memory, parts: &[Reg]) -> Value {
    let (mut hash, mut waiting) = (Array::with_room_for(lists::item_count(memory, parts) / 2), None);
    each_item(memory, parts, |item| match waiting.take() {
        Some(key) => hash.insert(&perl::key(key), item.to_stored()),
        None => waiting = Some(item),
    });
    if let Some(key) = waiting {
        hash.insert(&perl::key(key), Value::UNSET);
    }
    Value::array(hash)
}

#[inline(never)]
pub fn fill_hash(memory: &mut Memory, hash: Reg, parts: &[Reg]) {
    let contents = if parts.is_empty() { Value::UNSET } else { hash_of(memory, parts) };
    replace(&mut memory[hash], contents);
}

#[inline(never)]
pub fn spread(memory: &mut Memory, dsts: &[Reg], src: Reg) {
    let list = memory[src].clone();
    let [front, back] = slices_of(&list);
    for (at, &dst) in dsts.iter().enumerate() {
        let item = front.get(at).or_else(|| back.get(at - front.len()));
        memory[dst].set(if let Some(item) = item { item.clone() } else { Value::UNSET });
    }
}

/// Whether the loop has another element, which `dst` is then given.
#[inline(always)]
pub fn next_item(memory: &mut Memory, cells: &Cells, dst: Reg, &Walk { array, index, gives_aliases }: &Walk) -> bool {
    let at = (memory[index].as_number().unwrap_or(f64::MAX) + 1.0) as i64 as usize;
    let item = if gives_aliases {
        share_item(&mut memory[array], cells, at)
    } else {
        read(&memory[array], |array| array.as_items()?.get(at).map(Value::fetch))
    };
    let Some(item) = item else { return false };
    memory[index].add_to_number(1.0);
    memory[dst].set(item);
    true
}

#[inline(never)]
fn share_item(holder: &mut Value, cells: &Cells, at: usize) -> Option<Value> {
    with_items(holder, |items| Some(cells.refer_to(items.get_mut(at)?, Referent::Scalar).into_alias()))
}
