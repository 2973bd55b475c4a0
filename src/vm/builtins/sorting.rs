//! `sort`, `asort` and `asorti`.

use std::cmp::Ordering;

use super::list;
use crate::bytecode::{Builtin, Reg};
use crate::error::Result;
use crate::limits::MAX_DATA_DEPTH;
use crate::value::{Array, Value, descend};
use crate::vm::order::{has_numeric_keys, keeps_numeric_keys, order_numbers};
use crate::vm::{Flow, Vm};

/// Numbers come before strings, and those before lists.
enum SortKey {
    Number(f64),
    Text(Value),
    List(Vec<SortKey>),
}

impl SortKey {
    fn new(value: &Value, depth_left: usize) -> Result<Self> {
        Ok(match value.as_array() {
            Some(array) => {
                Self::List(array.values().map(|item| Self::new(item, descend(depth_left)?)).collect::<Result<_>>()?)
            }
            None => value.numeric().map_or_else(|| Self::Text(value.clone()), Self::Number),
        })
    }

    fn order(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => order_numbers(*left, *right),
            (Self::Text(left), Self::Text(right)) => left.bytes().cmp(right.bytes()),
            (Self::List(left), Self::List(right)) => {
                let mut orders = left.iter().zip(right).map(|(left, right)| left.order(right));
                orders.find(|order| order.is_ne()).unwrap_or(left.len().cmp(&right.len()))
            }
            (Self::Number(_), _) | (Self::Text(_), Self::List(_)) => Ordering::Less,
            _ => Ordering::Greater,
        }
    }
}

/// An integer that sorts as the number does.
fn ordered_bits(number: f64) -> u64 {
    let bits = if number.is_nan() { f64::NAN.abs() } else { number + 0.0 }.to_bits();
    if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }
}

/// The positions of the keys in sorted order.
fn sorted_positions(keys: &Array) -> Result<Vec<usize>> {
    let numbered =
        |(position, key): (usize, &Value)| Some(u128::from(ordered_bits(key.numeric()?)) << 64 | position as u128);
    if let Some(mut numbers) = keys.values().enumerate().map(numbered).collect::<Option<Vec<_>>>() {
        numbers.sort_unstable();
        return Ok(numbers.into_iter().map(|packed| packed as u64 as usize).collect());
    }
    let mut keyed = keys
        .values()
        .enumerate()
        .map(|(position, key)| Ok((SortKey::new(key, MAX_DATA_DEPTH)?, position)))
        .collect::<Result<Vec<_>>>()?;
    keyed.sort_by(|left, right| left.0.order(&right.0));
    Ok(keyed.into_iter().map(|(_, position)| position).collect())
}

impl Vm<'_> {
    /// `keys` holds the key of each value, if the call gives a function for them.
    pub(super) fn sort(&mut self, values: Reg, keys: Option<Reg>) -> Result<Value> {
        let (values, keys) =
            (self.array_argument(Builtin::Sort, values)?, self.array_argument(Builtin::Sort, keys.unwrap_or(values))?);
        let values: Vec<_> = values.as_array().into_iter().flat_map(Array::values).collect();
        let positions = keys.as_array().map_or(Ok(Vec::new()), sorted_positions)?;
        Ok(list(positions.into_iter().filter_map(|position| values.get(position).copied().cloned())))
    }

    pub(super) fn asort(&mut self, args: &[Reg], by_index: bool) -> Flow<Value> {
        let (source, target) = (args[0], *args.get(1).unwrap_or(&args[0]));
        let order = args.get(2).map_or(Ok(Value::EMPTY), |&order| self.string(order))?;
        let default_order: &[u8] = if by_index { b"@ind_str_asc" } else { b"@val_type_asc" };
        let depth = |array: Reg| self.memory.path(array.index() as u32).1.len();
        if depth(source) != depth(target) {
            self.require_distinct(source, target, "the source and the result of a sort")?;
        }
        let order = if order.bytes().is_empty() { default_order } else { order.bytes() };
        let array = self.memory.array(source, &self.conversions)?;
        let (elements, is_numeric) =
            (array.iter().map(|(key, value)| (key, value.clone())).collect(), has_numeric_keys(array));
        let (sorted, stays_numeric) =
            (self.sorted(elements, order, is_numeric)?, is_numeric && keeps_numeric_keys(order));
        let target = self.memory.array_mut(target, &self.conversions)?;
        target.refill(
            sorted.into_iter().map(|(key, value)| if by_index { key.into_index(stays_numeric) } else { value }),
        );
        Ok(Value::count(target.len()))
    }
}
