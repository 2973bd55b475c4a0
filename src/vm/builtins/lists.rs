//! Functions that read, change and sum up lists.

use std::cmp::Ordering;
use std::collections::VecDeque;
use std::mem;
use std::ops::Range;

use super::{json, list};
use crate::bytecode::{Builtin, Reg, Special};
use crate::error::{Error, Result};
use crate::text::Charset;
use crate::value::{Array, Key, Value};
use crate::vm::Vm;
use crate::vm::arrays::{list_in, not_a_list};

/// The items of an array with the keys 1 to n.
fn items(array: &Array) -> Result<Vec<Value>> {
    array
        .as_items()
        .map(|items| items.iter().cloned().collect())
        .or_else(|| array.items_by_position())
        .ok_or_else(not_a_list)
}

impl Vm<'_> {
    pub(super) fn read_list(&mut self, builtin: Builtin, args: &[Reg]) -> Result<Value> {
        if builtin == Builtin::Reverse && !self.memory[args[0]].is_array() {
            let text = self.string(args[0])?;
            return Ok(reversed_text(&text, self.options.charset));
        }
        let array = self.array_argument(builtin, args[0]).map_err(|error| match builtin {
            Builtin::Join => error.with_help("the list comes first: `join(list, separator)`"),
            _ => error,
        })?;
        let Some(array) = array.as_array() else { return Ok(Value::UNSET) };
        match builtin {
            Builtin::Keys => Ok(list(array.iter().map(|(key, _)| key.to_item()))),
            Builtin::Values => Ok(list(array.values().cloned())),
            Builtin::Last if array.is_empty() => Ok(Value::UNSET),
            Builtin::Last => array.get(&Key::position(array.len())).cloned().ok_or_else(not_a_list),
            Builtin::Reverse => Ok(list(items(array)?.into_iter().rev())),
            Builtin::Uniq => self.uniq(array),
            _ => self.join(array, args.get(1).copied().unwrap_or(Special::Ofs.reg())),
        }
    }

    fn join(&mut self, array: &Array, separator: Reg) -> Result<Value> {
        let separator = self.string(separator)?;
        let reordered;
        let items = match array.as_items() {
            Some(items) => items,
            None => {
                reordered = items(array)?.into();
                &reordered
            }
        };
        self.scratch.clear();
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.conversions.push_text(&separator, &mut self.scratch)?;
            }
            self.conversions.push_text(item, &mut self.scratch)?;
        }
        Ok(Value::string(&self.scratch))
    }

    /// Scalars are alike if they would be the same subscript, and arrays if their JSON is.
    fn uniq(&self, array: &Array) -> Result<Value> {
        let (mut seen, mut kept) = ([Array::default(), Array::default()], Vec::new());
        let mut bytes = 0;
        for value in array.values() {
            self.meter.budget.check(bytes)?;
            let text = if value.is_array() { json::encode(value)? } else { value.clone() };
            let key = Key::new(&text, &self.conversions)?;
            let mark = seen[usize::from(value.is_array())].get_or_insert(&key);
            if mem::replace(mark, Value::EMPTY).is_unset() {
                bytes += key.into_numeric().bytes().len();
                kept.push(value.clone());
            }
        }
        Ok(list(kept))
    }

    pub(super) fn change_list(&mut self, builtin: Builtin, args: &[Reg]) -> Result<Value> {
        if builtin == Builtin::Splice {
            return self.splice(args);
        }
        let added = self.stored(&args[1..]);
        let items = list_in(self.memory.array_mut(args[0], &self.conversions)?)?;
        Ok(match builtin {
            Builtin::Pop => items.pop_back().unwrap_or_default(),
            Builtin::Shift => items.pop_front().unwrap_or_default(),
            _ => {
                for item in added.into_iter().rev() {
                    items.push_front(item);
                }
                Value::count(items.len())
            }
        })
    }

    /// As in Perl, a negative position counts from the end, and a negative count leaves so many items there.
    fn splice(&mut self, args: &[Reg]) -> Result<Value> {
        let (position, count) =
            (self.number(args[1])? as i64, args.get(2).map_or(Ok(f64::MAX), |&count| self.number(count))? as i64);
        let added = self.stored(args.get(3..).unwrap_or_default());
        let items = list_in(self.memory.array_mut(args[0], &self.conversions)?)?;
        let len = items.len() as i64;
        let start = usize::try_from(if position < 0 { len + position } else { (position - 1).min(len) });
        let start = start.map_err(|_| Error::runtime(format!("a list of {len} items has no position {position}")))?;
        let end =
            if count < 0 { len + count } else { count.saturating_add(start as i64) }.clamp(start as i64, len) as usize;
        Ok(list(replace_items(items, start..end, added)))
    }

    /// `sum`, `min` and `max`, over the arguments and the values of those that are arrays.
    pub(super) fn reduce(&mut self, builtin: Builtin, args: &[Reg]) -> Result<Value> {
        let mut values = args.iter().map(|&arg| &self.memory[arg]).flat_map(|value| {
            let array = value.as_array();
            array.into_iter().flat_map(Array::values).chain(array.is_none().then_some(value))
        });
        if builtin == Builtin::Sum {
            let add =
                |total, value| self.meter.budget.check(0).and_then(|()| Ok(total + self.conversions.number(value)?));
            return values.try_fold(0.0, add).map(Value::number);
        }
        let better = Some(if builtin == Builtin::Max { Ordering::Greater } else { Ordering::Less });
        let Some(first) = values.next() else { return Ok(Value::UNSET) };
        let keep_better = |best, value| {
            self.meter.budget.check(0)?;
            Ok(if self.compare(value, best)? == better { value } else { best })
        };
        values.try_fold(first, keep_better).cloned()
    }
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

fn reversed_text(text: &Value, charset: Charset) -> Value {
    let mut reversed = text.bytes().to_vec();
    if !reversed.is_ascii() {
        // Each character is turned round first, so that turning the whole puts its bytes back in order.
        reversed = charset.chars(text.bytes()).flat_map(|character| character.iter().rev()).copied().collect();
    }
    reversed.reverse();
    Value::string(&reversed)
}
