//! The functions of List::Util that take no block.

use std::cmp::Ordering;

use foldhash::HashSet;

use crate::error::{Error, Result};
use crate::value::perl::random::Random;
use crate::value::perl::{self, Number, text};
use crate::value::{Array, Cells, Referent, Value};
use crate::vm::perl::lists::list;

/// A number that is held as a signed integer. Text counts as a double, whatever it spells.
#[inline]
fn held_integer(value: &Value) -> Option<i64> {
    match (perl::is_number(value) || super::marks::is_used_as_integer(value)).then(|| perl::number(value))? {
        Number::Int(integer) => integer.try_into().ok(),
        Number::Float(_) => None,
    }
}

/// Works on integers for as long as it can, and then on doubles.
#[inline]
fn fold<'v>(
    mut items: impl Iterator<Item = &'v Value>,
    exactly: impl Fn(i64, i64) -> Option<i64>,
    roughly: impl Fn(f64, f64) -> f64,
) -> Option<Value> {
    let first = items.next()?;
    let start = held_integer(first).ok_or_else(|| perl::float(first));
    let total = items.fold(start, |total, item| match total {
        Ok(whole) => held_integer(item)
            .and_then(|item| exactly(whole, item))
            .ok_or_else(|| roughly(whole as f64, perl::float(item))),
        Err(float) => Err(roughly(float, perl::float(item))),
    });
    Some(total.map_or_else(Value::number, Value::integer))
}

pub fn sum<'v>(items: impl Iterator<Item = &'v Value>) -> Option<Value> {
    fold(items, i64::checked_add, |total, item| total + item)
}

pub fn product<'v>(items: impl Iterator<Item = &'v Value>) -> Option<Value> {
    fold(items, i64::checked_mul, |total, item| total * item)
}

/// Of equal items, the first is the least and the last the greatest.
pub fn extreme<'v>(items: impl Iterator<Item = &'v Value>, is_greatest: bool) -> Value {
    let pairs = items.map(|item| (perl::float(item), item));
    let best = pairs.reduce(|best, next| if (next.0 < best.0) == is_greatest { best } else { next });
    best.map_or(Value::UNSET, |(_, item)| item.clone())
}

pub fn extreme_text<'v>(items: impl Iterator<Item = &'v Value>, wanted: Ordering) -> Value {
    items
        .reduce(|best, next| if text::compare(next, best) == wanted { next } else { best })
        .cloned()
        .unwrap_or_default()
}

pub fn shuffle(mut items: Vec<Value>, random: &mut Random) -> Vec<Value> {
    for count in (2..=items.len()).rev() {
        items.swap((random.fraction() * count as f64) as usize, count - 1);
    }
    items
}

pub fn or(value: &Value, otherwise: Value) -> Value {
    if value.is_unset() { otherwise } else { value.clone() }
}

pub fn unique_texts(items: impl Iterator<Item = Value>) -> Value {
    let (mut seen, mut has_seen_undef) = (Array::default(), false);
    list(items.filter(|item| {
        let item = &item.fetch();
        if item.is_unset() {
            return !std::mem::replace(&mut has_seen_undef, true);
        }
        let before = seen.len();
        seen.get_or_insert(&perl::key(item));
        seen.len() > before
    }))
}

pub fn unique_numbers(items: impl Iterator<Item = Value>) -> Value {
    let mut seen = HashSet::default();
    list(items.filter(|item| {
        seen.insert(match perl::number(item) {
            Number::Int(integer) => Ok(integer),
            Number::Float(float) if float == float as i128 as f64 => Ok(float as i128),
            Number::Float(float) => Err(if float.is_nan() { f64::NAN } else { float }.to_bits()),
        })
    }))
}

/// The first or last `count` items. A negative count is of those to leave out.
pub fn end(items: Vec<Value>, count: i64, is_head: bool) -> Value {
    let len = items.len() as i64;
    let count = if count < 0 { (len + count).max(0) } else { count.min(len) };
    list(items.into_iter().skip(if is_head { 0 } else { len - count } as usize).take(count as usize))
}

pub fn pairs(items: &[Value]) -> impl Iterator<Item = [Value; 2]> {
    items.chunks(2).map(|pair| [pair[0].to_stored(), pair.get(1).map(Value::to_stored).unwrap_or_default()])
}

pub fn references(rows: impl IntoIterator<Item = impl IntoIterator<Item = Value>>, cells: &Cells) -> Value {
    list(rows.into_iter().map(|row| cells.reference(Referent::Array, list(row))))
}

fn elements(reference: &Value) -> Result<Vec<Value>> {
    let cell = reference.as_reference(Referent::Array);
    let cell = cell.ok_or_else(|| Error::unsupported("giving List::Util something else for an array's reference"))?;
    Ok(cell.array().values().map(Value::fetch).collect())
}

pub fn unpairs<'v>(references: impl Iterator<Item = &'v Value>) -> Result<Value> {
    let rows: Vec<_> = references.map(elements).collect::<Result<_>>()?;
    Ok(list(rows.iter().flat_map(|row| [0, 1].map(|at| row.get(at).cloned().unwrap_or_default()))))
}

pub fn zip<'v>(references: impl Iterator<Item = &'v Value>, is_longest: bool) -> Result<Vec<Vec<Value>>> {
    let columns: Vec<_> = references.map(elements).collect::<Result<_>>()?;
    let lengths = columns.iter().map(Vec::len);
    let row = |at| columns.iter().map(|column: &Vec<Value>| column.get(at).cloned().unwrap_or_default()).collect();
    Ok((0..if is_longest { lengths.max() } else { lengths.min() }.unwrap_or(0)).map(|at: usize| row(at)).collect())
}
