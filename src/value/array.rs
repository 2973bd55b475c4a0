//! Associative arrays and lists: a plain run of items while the keys are consecutive integers, and a table otherwise.

use std::collections::VecDeque;

use super::summing::SummingTable as Table;
use super::{Key, ShortKey, Value};

/// More room than this would be wasted if the keys prove to be few, or a run.
const MOST_KEYS_FORESEEN: usize = 32;

/// At most one of `items` and `table` holds anything.
#[derive(Clone, Default)]
pub struct Array {
    items: VecDeque<Value>,
    /// The key of the first of `items`.
    first: i64,
    table: Option<Box<Table>>,
    /// Made as a list, and still keyed from 1 to n.
    is_list: bool,
    /// The position of the element that Perl's `each` gives next.
    cursor: u32,
}

#[cfg(feature = "jit")]
impl Array {
    pub(super) const ITEMS_OFFSET: usize = std::mem::offset_of!(Self, items);
    pub(super) const FIRST_OFFSET: usize = std::mem::offset_of!(Self, first);

    /// The position of the key's element in the table, for [`Self::value_at`].
    #[inline(always)]
    pub fn find_in_table(&self, key: ShortKey) -> Option<(usize, &Value)> {
        let table = &**self.table.as_ref()?;
        let position = table.position_of(key);
        Some((position, table.value(position)?))
    }

    /// The element at that position in the table, if its key is just that short text.
    #[inline(always)]
    pub fn guess_in_table(&self, key: &Value, position: usize) -> Option<&Value> {
        let table = &**self.table.as_ref()?;
        // An entry that has been removed is unset, and looking from it would be a search.
        if table.value(position)?.is_unset() || !key.is_inline() {
            return None;
        }
        let (found, value, _) = table.entry_from(position)?;
        (found.0.words() == key.words_as_string()).then_some(value)
    }
}

impl Array {
    pub fn list(items: impl IntoIterator<Item = Value>) -> Self {
        Self { items: items.into_iter().collect(), first: 1, table: None, is_list: true, cursor: 0 }
    }

    /// An empty array with room for so many keys that are no run of integers.
    pub fn with_room_for(keys: usize) -> Self {
        let mut array = Self::default();
        array.table = (keys > 0).then(|| Box::new(Table::with_capacity(keys.min(MOST_KEYS_FORESEEN))));
        array
    }

    #[inline(always)]
    pub fn is_list(&self) -> bool {
        self.is_list
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.items.len() + self.table.as_ref().map_or(0, |table| table.len())
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether the keys are known to be consecutive integers, in ascending order.
    #[inline(always)]
    pub fn is_run(&self) -> bool {
        !self.items.is_empty()
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        let table = self.table.as_ref().map_or(0, |table| table.allocated_bytes());
        size_of::<Self>() + self.items.capacity() * size_of::<Value>() + table
    }

    /// The key's place among `items`, which may lie beyond their end.
    #[inline(always)]
    fn offset(&self, key: &Key) -> Option<usize> {
        self.offset_of(key.as_integer()?)
    }

    #[inline(always)]
    fn offset_of(&self, integer: i64) -> Option<usize> {
        usize::try_from(integer.wrapping_sub(self.first) as u64).ok()
    }

    #[inline(always)]
    pub fn find(&self, key: ShortKey) -> Option<&Value> {
        match &self.table {
            Some(table) if self.items.is_empty() => table.value(table.position_of(key)),
            _ => self.items.get(self.offset_of(key.as_integer()?)?),
        }
    }

    #[inline(always)]
    pub fn find_mut(&mut self, key: ShortKey) -> Option<&mut Value> {
        let offset = key.as_integer().and_then(|integer| self.offset_of(integer));
        match &mut self.table {
            Some(table) if self.items.is_empty() => table.find_mut(key),
            _ => self.items.get_mut(offset?),
        }
    }

    /// Adds an item if the key continues a run, and otherwise gives the value back.
    #[inline(always)]
    pub fn continue_run(&mut self, key: ShortKey, value: Value) -> Result<(), Value> {
        let offset = key.as_integer().and_then(|integer| self.offset_of(integer));
        if self.items.is_empty() || offset != Some(self.items.len()) {
            return Err(value);
        }
        self.items.push_back(value);
        Ok(())
    }

    /// Adds to the key's number before it is next looked at. Says false, and does nothing, if that would gain nothing.
    #[inline(always)]
    pub fn add_later(&mut self, key: ShortKey, addend: f64) -> bool {
        self.table.as_mut().is_some_and(|table| table.add_later(key, addend))
    }

    #[inline]
    pub fn get(&self, key: &Key) -> Option<&Value> {
        if self.items.is_empty() { self.table.as_ref()?.get(key) } else { self.items.get(self.offset(key)?) }
    }

    /// The key's value, which is added as unset if it is missing.
    #[inline(always)]
    pub fn get_or_insert(&mut self, key: &Key) -> &mut Value {
        match self.offset_or_insert(key) {
            Some(offset) => &mut self.items[offset],
            None => self.table.get_or_insert_default().get_or_insert(key),
        }
    }

    /// The same, as a position for [`Self::value_at`], which holds until an element is removed.
    pub fn position_or_insert(&mut self, key: &Key) -> usize {
        self.offset_or_insert(key).unwrap_or_else(|| self.table.get_or_insert_default().position_or_insert(key))
    }

    #[inline(always)]
    pub fn value_at(&mut self, position: usize) -> Option<&mut Value> {
        if self.items.is_empty() { self.table.as_mut()?.value_at(position) } else { self.items.get_mut(position) }
    }

    /// `None` if the key belongs in the table.
    #[inline(always)]
    fn offset_or_insert(&mut self, key: &Key) -> Option<usize> {
        if self.table.as_ref().is_some_and(|table| table.len() > 0) {
            return None;
        }
        self.offset(key).filter(|&offset| offset < self.items.len()).or_else(|| self.extend_items(key))
    }

    /// Adds an item for a key that continues the run and gives its offset, or else moves the items to the table.
    #[inline(never)]
    fn extend_items(&mut self, key: &Key) -> Option<usize> {
        if let Some(integer) = key.as_integer().filter(|_| self.items.is_empty()) {
            self.first = integer;
            self.is_list &= integer == 1;
        }
        if self.offset(key) != Some(self.items.len()) {
            self.move_to_table();
            return None;
        }
        self.items.push_back(Value::UNSET);
        Some(self.items.len() - 1)
    }

    fn move_to_table(&mut self) {
        self.is_list = false;
        let table = self.table.get_or_insert_default();
        table.clear();
        for (integer, value) in (self.first..).zip(std::mem::take(&mut self.items)) {
            *table.get_or_insert(&Key(Value::integer_key(integer))) = value;
        }
    }

    pub fn insert(&mut self, key: &Key, value: Value) {
        self.get_or_insert(key).set(value);
    }

    pub fn remove(&mut self, key: &Key) {
        match self.offset(key).filter(|&offset| offset < self.items.len()) {
            Some(offset) if offset + 1 == self.items.len() => {
                self.items.pop_back();
                return;
            }
            Some(0) => {
                self.first += 1;
                self.is_list = false;
                self.items.pop_front();
                return;
            }
            Some(_) => self.move_to_table(),
            None => {}
        }
        if let Some(table) = &mut self.table {
            table.remove(key, &mut self.cursor);
        }
    }

    /// Removes an element and gives its value. [`Self::next_element`] goes on from where it was.
    pub fn take(&mut self, key: &Key) -> Option<Value> {
        let old = self.get(key)?.clone();
        if self.cursor > 0 && self.is_run() {
            self.move_to_table();
        }
        self.remove(key);
        Some(old)
    }

    /// Each element in turn, then `None`, and then the first again.
    pub fn next_element(&mut self) -> Option<(Key, &Value)> {
        let position = self.cursor as usize;
        self.cursor = self.element_from(position).map_or(0, |(_, _, next)| next as u32);
        self.element_from(position).map(|(key, value, _)| (key, value))
    }

    /// Makes [`Self::next_element`] start again.
    pub fn rewind(&mut self) {
        self.cursor = 0;
    }

    pub fn is_rewound(&self) -> bool {
        self.cursor == 0
    }

    #[inline]
    pub fn clear(&mut self) {
        self.items.clear();
        self.cursor = 0;
        if let Some(table) = &mut self.table {
            table.clear();
        }
    }

    /// Replaces the contents with `values` under the keys 1 to n, as `split` does.
    #[inline]
    pub fn refill(&mut self, values: impl ExactSizeIterator<Item = Value>) {
        if let Some(table) = &mut self.table {
            table.clear();
        }
        (self.first, self.is_list) = (1, false);
        // The count seldom changes from one record to the next.
        if self.items.len() != values.len() {
            self.items.resize(values.len(), Value::UNSET);
        }
        for (item, value) in self.items.make_contiguous().iter_mut().zip(values) {
            item.set(value);
        }
    }

    /// The items, if they are kept in a run from key 1.
    pub fn as_items(&self) -> Option<&VecDeque<Value>> {
        (self.items.len() == self.len() && (self.first == 1 || self.items.is_empty())).then_some(&self.items)
    }

    /// Makes this a list, if its keys are 1 to n, and gives the items to change.
    #[inline]
    pub fn as_list_mut(&mut self) -> Option<&mut VecDeque<Value>> {
        if !self.is_list && self.as_items().is_none() {
            *self = Self::list(self.items_by_position()?);
        }
        (self.first, self.is_list) = (1, true);
        Some(&mut self.items)
    }

    /// The values of the keys 1 to n, if those are the keys.
    pub fn items_by_position(&self) -> Option<Vec<Value>> {
        (1..=self.len()).map(|position| self.get(&Key::position(position)).cloned()).collect()
    }

    /// The first element at or after `position` in order of insertion, and the position to go on from.
    #[inline]
    pub fn element_from(&self, position: usize) -> Option<(Key, &Value, usize)> {
        if self.items.is_empty() {
            let (key, value, next) = self.table.as_ref()?.entry_from(position)?;
            return Some((key.clone(), value, next));
        }
        let key = Key(Value::integer_key(self.first + position as i64));
        Some((key, self.items.get(position)?, position + 1))
    }

    /// The elements in order of insertion.
    pub fn iter(&self) -> impl Iterator<Item = (Key, &Value)> {
        let mut position = 0;
        std::iter::from_fn(move || {
            let (key, value, next) = self.element_from(position)?;
            position = next;
            Some((key, value))
        })
    }

    pub fn values(&self) -> impl Iterator<Item = &Value> {
        self.iter().map(|(_, value)| value)
    }

    fn take_nested(&mut self, pending: &mut Vec<Value>) {
        let values = self.items.iter_mut().chain(self.table.iter_mut().flat_map(|table| table.values_mut()));
        pending.extend(values.filter(|value| value.is_counted()).map(Value::take));
    }
}

/// Frees nested arrays and cells in a loop, since recursion would overflow the stack on deep data.
impl Drop for Array {
    fn drop(&mut self) {
        let mut pending = Vec::new();
        self.take_nested(&mut pending);
        while let Some(mut nested) = pending.pop() {
            if let Some(array) = nested.as_sole_array() {
                array.take_nested(&mut pending);
            } else {
                pending.extend(nested.take_from_sole_cell());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::value::Origin;

    const KEYS: &str = "[0-9]|[1-9][0-9]|[1-3][0-9]0|-[1-3]|[a-f]|a-key-too-long-to-be-inline-[0-9]";

    proptest! {
        #[test]
        fn behaves_like_an_ordered_list_of_pairs(
            steps in prop::collection::vec((0..40u8, KEYS), 0..400),
            run in 0..12usize,
        ) {
            let mut array = Array::default();
            let mut model: Vec<(String, f64)> = Vec::new();
            for (action, text) in (1..=run).map(|n| (39, n.to_string())).chain(steps) {
                let key = Key::from_bytes(text.as_bytes());
                let known = model.iter().position(|(other, _)| *other == text);
                prop_assert_eq!(array.get(&key).and_then(Value::as_number), known.map(|at| model[at].1));
                let number = f64::from(action);
                match (action, known) {
                    (0, _) if text == "0" => { array.clear(); model.clear() }
                    (..20, _) => { array.remove(&key); model.retain(|(other, _)| *other != text) }
                    (_, Some(at)) => { array.insert(&key, Value::number(number)); model[at].1 = number }
                    (_, None) => { array.insert(&key, Value::number(number)); model.push((text, number)) }
                }
                prop_assert_eq!(array.len(), model.len());
            }
            let keys: Vec<_> = array.iter().map(|(key, _)| key.to_text(Origin::Input).bytes().to_vec()).collect();
            prop_assert_eq!(keys, model.iter().map(|(key, _)| key.as_bytes().to_vec()).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_walk_meets_every_element_while_they_are_removed() {
        for step in [1, 1000] {
            let (mut array, mut met) = (Array::default(), 0);
            (1..=200).for_each(|number| array.insert(&Key::position(number * step), Value::EMPTY));
            while let Some((key, _)) = array.next_element() {
                met += 1;
                assert!(met % 10 == 5 || array.take(&key).is_some());
            }
            assert_eq!((met, array.len()), (200, 20));
        }
    }

    #[test]
    fn a_change_to_a_copy_leaves_the_original() {
        let original = Value::array(Array::list([Value::number(1.0)]));
        let mut copy = original.clone();
        copy.as_array_mut().unwrap().insert(&Key::from_bytes(b"k"), Value::EMPTY);
        assert_eq!((original.as_array().unwrap().len(), original.as_array().unwrap().is_list()), (1, true));
        assert_eq!((copy.as_array().unwrap().len(), copy.as_array().unwrap().is_list()), (2, false));
    }
}
