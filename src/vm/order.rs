//! The orders of `for (k in a)`, `asort` and `asorti`.

use std::cmp::Ordering;

use super::{Flow, Vm};
use crate::bytecode::Reg;
use crate::error::{Error, Result, quoted};
use crate::text::number::parse_prefix;
use crate::value::{Key, Origin, Value};

pub type Element = (Key, Value);

/// What one of gawk's named orders compares, from the first field on.
struct Rank {
    /// Unset values come first, then numbers, strings and arrays, where the order tells them apart.
    class: u8,
    number: f64,
    /// The first bytes of the text that is compared next, which mostly settle the order.
    prefix: u64,
    /// The text in lower case, under `IGNORECASE`.
    folded: Option<Box<[u8]>>,
    text: Value,
}

/// A total order in which the two zeros are equal and NaN comes last.
pub fn order_numbers(left: f64, right: f64) -> Ordering {
    left.partial_cmp(&right).unwrap_or_else(|| left.is_nan().cmp(&right.is_nan()))
}

/// Sorts items that are in order of insertion, if their keys are all non-negative integers.
fn put_in_loop_order<T>(items: &mut [T], integer_key: impl Fn(&T) -> Option<i64>) {
    if items.iter().all(|item| integer_key(item) >= Some(0)) {
        items.sort_unstable_by_key(integer_key);
    }
}

impl Vm<'_> {
    /// With `only_first` the others may be left out.
    pub(super) fn keys_in_loop_order(&mut self, array: Reg, only_first: bool) -> Flow<Vec<Value>> {
        let order = self.procinfo(b"sorted_in").map(|order| self.conversions.string(order)).transpose()?;
        let array = self.memory.array(array, &self.conversions)?;
        let are_integers = array.is_run() || array.iter().all(|(key, _)| key.as_integer().is_some());
        let as_value = |key: Key| if are_integers { key.into_numeric() } else { key.to_text(Origin::Program) };
        match order.filter(|order| !matches!(order.bytes(), b"" | b"@unsorted") && !array.is_empty()) {
            Some(order) => {
                let elements = array.iter().map(|(key, value)| (key, value.clone())).collect();
                Ok(self.sorted(elements, order.bytes())?.into_iter().map(|(key, _)| as_value(key)).collect())
            }
            None if only_first => {
                let mut keys = array.iter().map(|(key, _)| key);
                let least = || array.iter().filter_map(|(key, _)| key.as_integer()).min();
                let least = (are_integers && !array.is_run()).then(least).flatten().filter(|&least| least >= 0);
                Ok(least.map(|least| Key::position(least as usize)).or(keys.next()).map(as_value).into_iter().collect())
            }
            None => {
                let mut keys: Vec<_> = array.iter().map(|(key, _)| as_value(key)).collect();
                put_in_loop_order(&mut keys, Value::as_integer_key);
                Ok(keys)
            }
        }
    }

    /// `order` is one of gawk's names, such as `@val_num_desc`, or that of a function. Ties stay in loop order.
    pub(super) fn sorted(&mut self, mut elements: Vec<Element>, order: &[u8]) -> Flow<Vec<Element>> {
        put_in_loop_order(&mut elements, |(key, _)| key.as_integer());
        let unknown = || Error::runtime(format!("{} is neither a sort order nor a function", quoted(order)));
        let Some(name) = order.strip_prefix(b"@") else {
            let function = self.program.function_named(order).ok_or_else(unknown)?;
            return merge_sort(elements, &mut |left, right| self.is_after(function, left, right));
        };
        let (by, is_descending) = match (name.strip_suffix(b"_asc"), name.strip_suffix(b"_desc")) {
            _ if name == b"unsorted" => return Ok(elements),
            (Some(by), _) => (by, false),
            (_, by) => (by.ok_or_else(unknown)?, true),
        };
        let rank = |element: Element| Ok((self.rank(by, &element)?.ok_or_else(unknown)?, element));
        let mut ranked = elements.into_iter().map(rank).collect::<Result<Vec<_>>>()?;
        ranked.sort_by(|(left, _), (right, _)| {
            let order = left.class.cmp(&right.class).then_with(|| order_numbers(left.number, right.number));
            let order = order.then(left.prefix.cmp(&right.prefix));
            let order = order.then_with(|| (&left.folded, left.text.bytes()).cmp(&(&right.folded, right.text.bytes())));
            if is_descending { order.reverse() } else { order }
        });
        Ok(ranked.into_iter().map(|(_, element)| element).collect())
    }

    fn rank(&self, by: &[u8], (key, value): &Element) -> Result<Option<Rank>> {
        let (index, text_of) = (key.to_text(Origin::Program), |value| self.conversions.string(value));
        let number_of = |value: &Value| value.numeric().unwrap_or_else(|| parse_prefix(value.bytes()));
        let (class, number, text) = match by {
            b"ind_str" => (0, 0.0, index),
            b"ind_num" => (0, number_of(&index), index),
            b"val_str" | b"val_num" | b"val_type" if value.is_array() => (3, 0.0, Value::EMPTY),
            b"val_str" => (0, 0.0, text_of(value)?),
            b"val_num" => (0, number_of(value), text_of(value)?),
            b"val_type" if value.is_unset() => (0, 0.0, Value::EMPTY),
            b"val_type" => match value.numeric() {
                Some(number) => (1, number, Value::EMPTY),
                None => (2, 0.0, text_of(value)?),
            },
            _ => return Ok(None),
        };
        let folded: Option<Box<[u8]>> = self.regexes.ignores_case().then(|| self.folded(text.bytes()).into());
        let bytes = folded.as_deref().unwrap_or(text.bytes());
        let prefix = u64::from_be_bytes(std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0)));
        Ok(Some(Rank { class, number, prefix, folded, text }))
    }

    fn is_after(&mut self, function: usize, left: &Element, right: &Element) -> Flow<bool> {
        let index = |key: &Key| {
            if key.as_integer().is_some() { key.clone().into_numeric() } else { key.to_text(Origin::Program) }
        };
        let result = self.call_back(function, [index(&left.0), left.1.clone(), index(&right.0), right.1.clone()])?;
        Ok(self.conversions.number(&result)? > 0.0)
    }
}

/// The standard sorts may panic if the comparison is inconsistent, as a script's can be, and cannot stop at an error.
fn merge_sort(
    mut items: Vec<Element>,
    is_after: &mut dyn FnMut(&Element, &Element) -> Flow<bool>,
) -> Flow<Vec<Element>> {
    if items.len() < 2 {
        return Ok(items);
    }
    let (mut merged, second_half) = (Vec::with_capacity(items.len()), items.split_off(items.len() / 2));
    let mut left = merge_sort(items, is_after)?.into_iter().peekable();
    let mut right = merge_sort(second_half, is_after)?.into_iter().peekable();
    while let (Some(first), Some(second)) = (left.peek(), right.peek()) {
        merged.extend(if is_after(first, second)? { right.next() } else { left.next() });
    }
    merged.extend(left.chain(right));
    Ok(merged)
}
