//! Functions that read, change and sum up lists.

use std::cmp::Ordering;
use std::collections::VecDeque;
use std::mem;
use std::ops::Range;

use super::{Text, json, list, only_direct};
use crate::bytecode::{CallSite, Special};
use crate::error::{Error, Result};
use crate::text::Charset;
use crate::value::{Array, Key, Value};
use crate::vm::core::arrays::not_a_list;
use crate::vm::{Core, Memory, list_in};

/// The items of an array with the keys 1 to n.
fn items(array: &Array) -> Result<Vec<Value>> {
    array
        .as_items()
        .map(|items| items.iter().cloned().collect())
        .or_else(|| array.items_by_position())
        .ok_or_else(not_a_list)
}

/// An array that a function only reads, or `None` if it was never used or is `null`.
pub fn array_argument<'m>(memory: &'m Memory, site: &CallSite, index: usize) -> Result<Option<&'m Array>> {
    match &memory[site.args[index]] {
        value if value.is_array() || value.is_unset() || value.is_identical(&Value::NULL) => Ok(value.as_array()),
        _ => Err(Error::runtime(format!("`{}` needs an array, not a number or a string", site.builtin.name()))),
    }
}

pub fn values_of<'m>(
    memory: &'m Memory,
    site: &CallSite,
    index: usize,
) -> Result<impl Iterator<Item = &'m Value> + use<'m>> {
    Ok(array_argument(memory, site, index)?.into_iter().flat_map(Array::values))
}

/// The arguments, with the values of those that are arrays in their place.
pub fn flattened<'m>(memory: &'m Memory, site: &'m CallSite) -> impl Iterator<Item = &'m Value> {
    site.args.iter().map(|&arg| &memory[arg]).flat_map(|value| {
        let array = value.as_array();
        array.into_iter().flat_map(Array::values).chain(array.is_none().then_some(value))
    })
}

/// Moves no other item if as many come as go, and otherwise only those on the shorter side.
fn replace_items(items: &mut VecDeque<Value>, range: Range<usize>, mut added: Vec<Value>) -> Vec<Value> {
    let surplus = added.split_off(added.len().min(range.len()));
    let middle = range.start + added.len();
    let mut removed: Vec<_> =
        items.range_mut(range.clone()).zip(added).map(|(old, new)| mem::replace(old, new)).collect();
    removed.extend(items.drain(middle..range.end));
    if !surplus.is_empty() {
        items.rotate_left(middle);
        for item in surplus.into_iter().rev() {
            items.push_front(item);
        }
        items.rotate_right(middle);
    }
    removed
}

pub fn push_reversed(text: &[u8], charset: Charset, out: &mut Vec<u8>) {
    let start = out.len();
    out.extend_from_slice(text);
    // Eight bytes at a time, and the first eight again for what is left over.
    let mut high_bits = 0;
    let mut turned = |word: &[u8; 8]| {
        high_bits |= u64::from_ne_bytes(*word) & (u64::MAX / 0xFF * 0x80);
        u64::from_le_bytes(*word).to_be_bytes()
    };
    for (to, from) in out[start..].as_chunks_mut().0.iter_mut().zip(text.as_rchunks().1.iter().rev()) {
        *to = turned(from);
    }
    if let Some((to, from)) = out[start..].last_chunk_mut().zip(text.first_chunk()) {
        *to = turned(from);
    }
    if high_bits != 0 || text.len() < 8 {
        // Each character is turned round first, so that turning the whole puts its bytes back in order.
        out.truncate(start);
        out.extend(charset.chars(text).flat_map(|character| character.iter().rev()));
        out[start..].reverse();
    }
}

pub fn join(core: &mut Core, site: &CallSite) -> Result<Value> {
    let (array, empty) = (array_argument(&core.memory, site, 0), Array::list([]));
    let array =
        array.map_err(|error| error.with_help("the list comes first: `join(list, separator)`"))?.unwrap_or(&empty);
    let separator = core.string(site.args.get(1).copied().unwrap_or(Special::Ofs.reg()))?;
    let reordered;
    let items = match array.as_items() {
        Some(items) => items,
        None => {
            reordered = items(array)?.into();
            &reordered
        }
    };
    core.scratch.clear();
    for (index, item) in items.iter().enumerate() {
        if index > 0 {
            core.conversions.push_text(&separator, &mut core.scratch)?;
        }
        core.conversions.push_text(item, &mut core.scratch)?;
    }
    Ok(Value::string(&core.scratch))
}

/// Scalars are alike if they would be the same subscript, and arrays if their JSON is.
pub fn uniq(core: &Core, site: &CallSite) -> Result<Value> {
    let (mut seen, mut kept) = ([Array::default(), Array::default()], Vec::new());
    let mut bytes = 0;
    for value in values_of(&core.memory, site, 0)? {
        core.allowance.budget.check(bytes)?;
        let text = if value.is_array() { json::encode(value)? } else { value.clone() };
        let key = Key::new(&text, &core.conversions)?;
        let mark = seen[usize::from(value.is_array())].get_or_insert(&key);
        if mem::replace(mark, Value::EMPTY).is_unset() {
            bytes += key.into_numeric().bytes().len();
            kept.push(value.clone());
        }
    }
    Ok(list(kept))
}

/// As in Perl, a negative position counts from the end, and a negative count leaves so many items there.
pub fn splice(core: &mut Core, site: &CallSite) -> Result<Value> {
    let (position, count) =
        (core.number(site.args[1])? as i64, site.args.get(2).map_or(Ok(f64::MAX), |&count| core.number(count))? as i64);
    let added = core.stored(site.args.get(3..).unwrap_or_default());
    let items = list_in(core.memory.array_mut(site.args[0], &core.conversions)?)?;
    let len = items.len() as i64;
    let start = usize::try_from(if position < 0 { len + position } else { (position - 1).min(len) });
    let start = start.map_err(|_| Error::runtime(format!("a list of {len} items has no position {position}")))?;
    let end =
        if count < 0 { len + count } else { count.saturating_add(start as i64) }.clamp(start as i64, len) as usize;
    Ok(list(replace_items(items, start..end, added)))
}

pub fn keys(core: &Core, site: &CallSite) -> Result<Value> {
    Ok(array_argument(&core.memory, site, 0)?
        .map_or_else(|| list([]), |array| list(array.iter().map(|(key, _)| key.to_item()))))
}

pub fn values(core: &Core, site: &CallSite) -> Result<Value> {
    Ok(array_argument(&core.memory, site, 0)?.map_or_else(|| list([]), |array| list(array.values().cloned())))
}

pub fn last(core: &Core, site: &CallSite) -> Result<Value> {
    let Some(array) = array_argument(&core.memory, site, 0)?.filter(|array| !array.is_empty()) else {
        return Ok(Value::UNSET);
    };
    array.get(&Key::position(array.len())).cloned().ok_or_else(not_a_list)
}

pub fn reverse(core: &mut Core, site: &CallSite) -> Result<Text> {
    if let Some(array) = core.memory[site.args[0]].as_array() {
        return Ok(Text::Value(list(items(array)?.into_iter().rev())));
    }
    let text = core.string(site.args[0])?;
    core.scratch.clear();
    push_reversed(text.bytes(), core.options.charset, &mut core.scratch);
    Ok(Text::InScratch)
}

pub fn push_items(core: &mut Core, site: &CallSite) -> Result<usize> {
    core.push(site.args[0], &site.args[1..])
}

pub fn unshift(core: &mut Core, site: &CallSite) -> Result<usize> {
    let added = core.stored(&site.args[1..]);
    let items = list_in(core.memory.array_mut(site.args[0], &core.conversions)?)?;
    added.into_iter().rev().for_each(|item| items.push_front(item));
    Ok(items.len())
}

pub fn remove_item(
    core: &mut Core,
    site: &CallSite,
    remove: impl Fn(&mut VecDeque<Value>) -> Option<Value>,
) -> Result<Value> {
    Ok(remove(list_in(core.memory.array_mut(site.args[0], &core.conversions)?)?).unwrap_or_default())
}

pub fn sum(core: &Core, site: &CallSite) -> Result<f64> {
    let add = |total, value| core.allowance.budget.check(0).and_then(|()| Ok(total + core.conversions.number(value)?));
    flattened(&core.memory, site).try_fold(0.0, add)
}

/// It is unset for no values, as `min` is.
pub fn percentile(core: &Core, site: &CallSite) -> Result<Value> {
    let percent = core.number(site.args[1])?;
    if !(0.0..=100.0).contains(&percent) {
        return Err(Error::runtime(format!("a percentile is from 0 to 100, not {percent}")));
    }
    let mut numbers =
        values_of(&core.memory, site, 0)?.map(|value| core.conversions.number(value)).collect::<Result<Vec<_>>>()?;
    let Some(last) = numbers.len().checked_sub(1) else { return Ok(Value::UNSET) };
    let rank = percent * last as f64 / 100.0;
    let (_, &mut lower, above) = numbers.select_nth_unstable_by(rank as usize, f64::total_cmp);
    let upper = above.iter().copied().min_by(f64::total_cmp).filter(|&upper| upper != lower && rank.fract() > 0.0);
    // Hundredths are exact for a whole percent, so a result that is whole comes out so.
    let hundredths = percent * last as f64 - 100.0 * rank.trunc();
    Ok(Value::number(upper.map_or(lower, |upper| lower + (upper - lower) * hundredths / 100.0)))
}

/// `min` and `max`
pub fn extreme(core: &Core, site: &CallSite, better: Ordering) -> Result<Value> {
    let mut values = flattened(&core.memory, site);
    let Some(first) = values.next() else { return Ok(Value::UNSET) };
    let keep_better = |best, value| {
        core.allowance.budget.check(0)?;
        Ok(if core.compare(value, best)? == Some(better) { value } else { best })
    };
    values.try_fold(first, keep_better).cloned()
}

/// The front end makes loops of these.
pub fn with_lambda(_core: &Core, site: &CallSite) -> Result<Value> {
    Err(only_direct(site))
}
