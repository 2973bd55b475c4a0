//! The orders of `for (k in a)`, `asort` and `asorti`.

use std::cmp::Ordering;

use super::builtins::matching;
use super::{Core, Vm, VmResult};
use crate::bytecode::{Builtin, CallSite, Reg};
use crate::error::{Error, Result, quoted};
use crate::text::number::parse_prefix;
use crate::value::{Array, Key, Origin, Value};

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

impl Rank {
    #[inline]
    fn order(&self, other: &Self) -> Ordering {
        let order = self.class.cmp(&other.class).then_with(|| order_numbers(self.number, other.number));
        let order = order.then(self.prefix.cmp(&other.prefix));
        order.then_with(|| (&self.folded, self.text.bytes()).cmp(&(&other.folded, other.text.bytes())))
    }
}

/// A total order in which the two zeros are equal and NaN comes last.
pub fn order_numbers(left: f64, right: f64) -> Ordering {
    left.partial_cmp(&right).unwrap_or_else(|| left.is_nan().cmp(&right.is_nan()))
}

/// Whether the keys that are integers compare as numbers. In gawk the first key of an array decides that.
fn has_numeric_keys(array: &Array) -> bool {
    array.iter().next().is_some_and(|(key, _)| key.as_integer().is_some())
}

/// Whether they still do after a sort. gawk makes them strings to compare them as such, or to call a function.
fn keeps_numeric_keys(order: &[u8]) -> bool {
    order.starts_with(b"@") && !order.starts_with(b"@ind_str")
}

/// Sorts items that are in order of insertion, if their keys are all non-negative integers.
fn put_in_loop_order<T>(items: &mut [T], integer_key: impl Fn(&T) -> Option<i64>) {
    if items.iter().all(|item| integer_key(item) >= Some(0)) {
        items.sort_unstable_by_key(integer_key);
    }
}

/// The standard sorts may panic if the comparison is inconsistent, as a script's can be, and cannot stop at an error.
fn merge_sort(
    mut items: Vec<Element>,
    is_after: &mut dyn FnMut(&Element, &Element) -> VmResult<bool>,
) -> VmResult<Vec<Element>> {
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

impl Vm<'_> {
    /// With `only_first` the others may be left out.
    pub(super) fn keys_in_loop_order(&mut self, array: Reg, only_first: bool) -> VmResult<Vec<Value>> {
        let order = self.core.procinfo(b"sorted_in").map(|order| self.core.conversions.string(order)).transpose()?;
        let array = self.core.memory.array(array, &self.core.conversions)?;
        let is_numeric = has_numeric_keys(array);
        match order.filter(|order| !matches!(order.bytes(), b"" | b"@unsorted") && !array.is_empty()) {
            Some(order) => {
                let elements = array.iter().map(|(key, value)| (key, value.clone())).collect();
                let stays_numeric = is_numeric && keeps_numeric_keys(order.bytes());
                let sorted = self.sorted(elements, order.bytes(), is_numeric)?;
                Ok(sorted.into_iter().map(|(key, _)| key.into_index(stays_numeric)).collect())
            }
            None if only_first => {
                let least = || array.iter().try_fold(i64::MAX, |least, (key, _)| Some(least.min(key.as_integer()?)));
                let least = (!array.is_run() && is_numeric).then(least).flatten().filter(|&least| least >= 0);
                let first =
                    least.map(|least| Key::position(least as usize)).or(array.iter().next().map(|(key, _)| key));
                Ok(first.map(|key| key.into_index(is_numeric)).into_iter().collect())
            }
            None => {
                let mut keys: Vec<_> = array.iter().map(|(key, _)| key.into_index(is_numeric)).collect();
                put_in_loop_order(&mut keys, Value::as_integer_key);
                Ok(keys)
            }
        }
    }

    /// `order` is one of gawk's names, such as `@val_num_desc`, or that of a function, whose ties stay in loop order.
    pub(super) fn sorted(
        &mut self,
        mut elements: Vec<Element>,
        order: &[u8],
        is_numeric: bool,
    ) -> VmResult<Vec<Element>> {
        put_in_loop_order(&mut elements, |(key, _)| key.as_integer());
        let unknown = || Error::runtime(format!("{} is neither a sort order nor a function", quoted(order)));
        let Some(name) = order.strip_prefix(b"@") else {
            let function = self.core.program.function_named(order).ok_or_else(unknown)?;
            return merge_sort(elements, &mut |left, right| self.is_after(function, [left, right], is_numeric));
        };
        let (by, is_descending) = match (name.strip_suffix(b"_asc"), name.strip_suffix(b"_desc")) {
            _ if name == b"unsorted" => return Ok(elements),
            (Some(by), _) => (by, false),
            (_, by) => (by.ok_or_else(unknown)?, true),
        };
        let directed = |order: Ordering| if is_descending { order.reverse() } else { order };
        let mut made_bytes = 0;
        let rank = |element: Element| {
            let rank = rank(&self.core, by, &element)?.ok_or_else(unknown)?;
            if rank.folded.is_some() || !element.1.is_text() {
                made_bytes += rank.text.bytes().len();
            }
            self.core.allowance.budget.check(made_bytes).map(|()| (rank, element))
        };
        let mut ranked = elements.into_iter().map(rank).collect::<Result<Vec<_>>>()?;
        ranked.sort_by(|(left, _), (right, _)| directed(left.order(right)));

        // Equal values go by their keys as text. Numeric keys have none in gawk, and ascend in either direction.
        for tied in ranked.chunk_by_mut(|(left, _), (right, _)| left.order(right).is_eq()).filter(|tied| tied.len() > 1)
        {
            let integer = |key: &Key| key.as_integer().filter(|_| is_numeric);
            for (rank, (key, _)) in tied.iter_mut() {
                *rank = rank_of(
                    &self.core,
                    0,
                    0.0,
                    if integer(key).is_some() { Value::EMPTY } else { key.to_text(Origin::Program) },
                );
            }
            tied.sort_by(|(left, (a, _)), (right, (b, _))| {
                directed(left.order(right)).then(integer(a).cmp(&integer(b)))
            });
        }
        Ok(ranked.into_iter().map(|(_, element)| element).collect())
    }

    fn is_after(&mut self, function: usize, [left, right]: [&Element; 2], is_numeric: bool) -> VmResult<bool> {
        let index = |key: &Key| key.clone().into_index(is_numeric);
        let result = self.call_back(function, [index(&left.0), left.1.clone(), index(&right.0), right.1.clone()])?;
        Ok(self.core.conversions.number(&result)? > 0.0)
    }

    pub(super) fn asort(&mut self, site: &CallSite) -> VmResult<Value> {
        let (args, by_index) = (&site.args, site.builtin == Builtin::Asorti);
        let (source, target) = (args[0], *args.get(1).unwrap_or(&args[0]));
        let order = args.get(2).map_or(Ok(Value::EMPTY), |&order| self.core.string(order))?;
        let default_order: &[u8] = if by_index { b"@ind_str_asc" } else { b"@val_type_asc" };
        let depth = |array: Reg| self.core.memory.path(array.index() as u32).1.len();
        if depth(source) != depth(target) {
            matching::require_distinct(&self.core, source, target, "the source and the result of a sort")?;
        }
        let order = if order.bytes().is_empty() { default_order } else { order.bytes() };
        let array = self.core.memory.array(source, &self.core.conversions)?;
        let (elements, is_numeric) =
            (array.iter().map(|(key, value)| (key, value.clone())).collect(), has_numeric_keys(array));
        let (sorted, stays_numeric) =
            (self.sorted(elements, order, is_numeric)?, is_numeric && keeps_numeric_keys(order));
        let target = self.core.memory.array_mut(target, &self.core.conversions)?;
        target.refill(
            sorted.into_iter().map(|(key, value)| if by_index { key.into_index(stays_numeric) } else { value }),
        );
        Ok(Value::count(target.len()))
    }
}

fn rank(core: &Core, by: &[u8], (key, value): &Element) -> Result<Option<Rank>> {
    let (index, text_of) = (key.to_text(Origin::Program), |value| core.conversions.string(value));
    let number_of = |value: &Value| match &core.conversions.spelling {
        Some(spelling) if value.is_text() => spelling.parse(value.bytes()).0,
        _ => value.numeric().unwrap_or_else(|| parse_prefix(value.bytes())),
    };
    let (class, number, text) = match by {
        b"ind_str" => (0, 0.0, index),
        b"ind_num" => (0, number_of(&index), index),
        b"val_str" | b"val_num" | b"val_type" if value.is_array() => (3, 0.0, Value::EMPTY),
        b"val_str" => (0, 0.0, text_of(value)?),
        b"val_num" => (0, number_of(value), text_of(value)?),
        b"val_type" if value.is_unset() => (0, 0.0, Value::EMPTY),
        b"val_type" => match core.conversions.numeric(value) {
            Some(number) => (1, number, Value::EMPTY),
            None => (2, 0.0, text_of(value)?),
        },
        _ => return Ok(None),
    };
    Ok(Some(rank_of(core, class, number, text)))
}

fn rank_of(core: &Core, class: u8, number: f64, text: Value) -> Rank {
    let folded: Option<Box<[u8]>> = core.ignores_case.then(|| core.folded(text.bytes()).into());
    let bytes = folded.as_deref().unwrap_or(text.bytes());
    let prefix = u64::from_be_bytes(std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0)));
    Rank { class, number, prefix, folded, text }
}
