//! Arrays with Perl's indexes, which start at 0 and count from the end if they are negative.

use std::collections::VecDeque;

use crate::error::{Error, Result};
use crate::limits::MAX_LIST_ITEMS;
use crate::value::Value;

type Items = VecDeque<Value>;

/// The place that an index means. It lies beyond any end if the index reaches before the start.
#[inline(always)]
fn place(items: &Items, index: i64) -> usize {
    usize::try_from(if index < 0 { index + items.len() as i64 } else { index } as u64).unwrap_or(usize::MAX)
}

#[inline(always)]
pub fn get(items: &Items, index: i64) -> Option<&Value> {
    items.get(place(items, index))
}

/// The element, which is made if it does not exist.
#[inline(always)]
pub fn get_mut(items: &mut Items, index: i64) -> Result<&mut Value> {
    let at = place(items, index);
    if at >= items.len() {
        extend_to(items, index)?;
    }
    let element = &mut items[at];
    if element.is_identical(&Value::MISSING) {
        element.set(Value::UNSET);
    }
    Ok(element)
}

#[inline(never)]
fn extend_to(items: &mut Items, index: i64) -> Result<()> {
    if index < 0 { Err(before_the_start(index)) } else { set_last_index(items, index) }
}

#[cold]
fn before_the_start(index: i64) -> Error {
    Error::runtime(format!("Modification of non-creatable array value attempted, subscript {index}"))
}

pub fn exists(items: &Items, index: i64) -> bool {
    get(items, index).is_some_and(|element| !element.is_identical(&Value::MISSING))
}

/// Leaves a gap, or shortens the array to its last element that exists. Gives the old value.
pub fn delete(items: &mut Items, index: i64) -> Value {
    let at = place(items, index);
    let Some(element) = items.get_mut(at) else { return Value::UNSET };
    let old = std::mem::replace(element, Value::MISSING).fetch();
    if at + 1 == items.len() {
        items.truncate(items.iter().rposition(|item| !item.is_identical(&Value::MISSING)).map_or(0, |last| last + 1));
    }
    old
}

/// Assigns to `$#array`.
#[inline]
pub fn set_last_index(items: &mut Items, last: i64) -> Result<()> {
    let len = usize::try_from(last.max(-1).saturating_add(1)).unwrap_or(usize::MAX);
    if len.saturating_sub(items.len()) > MAX_LIST_ITEMS {
        return Err(Error::limit(format!("cannot add more than {MAX_LIST_ITEMS} items to an array at once")));
    }
    items.resize(len, Value::MISSING);
    Ok(())
}

/// Replaces `len` items from `offset` with `new`, and gives the old values. Only the shorter side of the rest moves.
pub fn splice(items: &mut Items, offset: Option<i64>, len: Option<i64>, new: Vec<Value>) -> Result<Vec<Value>> {
    let (total, offset) = (items.len() as i64, offset.unwrap_or(0));
    let start = if offset < 0 { offset + total } else { offset.min(total) };
    if start < 0 {
        return Err(before_the_start(offset));
    }
    let end = len.map_or(total, |len| if len < 0 { total + len } else { start.saturating_add(len) });
    let (start, end) = (start as usize, end.clamp(start, total) as usize);
    let (mut new, mut old) = (new.into_iter(), Vec::with_capacity(end - start));
    old.extend(items.range_mut(start..end).zip(&mut new).map(|(item, new)| std::mem::replace(item, new).fetch()));
    let at = start + old.len();
    old.extend(items.drain(at..end).map(|item| item.fetch()));
    if new.len() > 0 {
        let after = items.len() - at;
        items.rotate_right(after);
        items.extend(new);
        items.rotate_left(after);
    }
    Ok(old)
}

#[cfg(test)]
mod tests {
    use super::super::testing::shown;
    use super::*;

    fn digits(text: &str) -> Vec<Value> {
        text.bytes().map(|digit| Value::string(&[digit])).collect()
    }

    #[test]
    fn gaps_do_not_exist_and_go_with_the_last_element() {
        let mut items = Items::from(digits("1"));
        get_mut(&mut items, 3).unwrap();
        assert_eq!([-5, -4, 1, 3, 4].map(|index| exists(&items, index)), [false, true, false, true, false]);
        assert!(get_mut(&mut items, -5).is_err() && get_mut(&mut items, i64::MAX).is_err());
        assert!(delete(&mut items, -1).is_unset() && items.len() == 1);
    }

    #[test]
    fn splice_clips_its_range() {
        for (offset, len, new, removed, left) in [
            (1, Some(2), "abc", "23", "1abc45"),
            (-2, None, "a", "45", "123a"),
            (1, Some(-1), "", "234", "15"),
            (3, Some(-4), "a", "", "123a45"),
            (9, Some(1), "a", "", "12345a"),
        ] {
            let mut items = Items::from(digits("12345"));
            let old = splice(&mut items, Some(offset), len, digits(new)).unwrap();
            assert_eq!([old, items.into()].map(|list| list.iter().map(shown).collect::<String>()), [removed, left]);
        }
    }
}
