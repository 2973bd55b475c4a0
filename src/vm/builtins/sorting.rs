//! `sort`.

use std::cmp::Ordering;

use super::list;
use super::lists::{array_argument, values_of};
use crate::bytecode::CallSite;
use crate::error::Result;
use crate::limits::MAX_DATA_DEPTH;
use crate::value::{Array, Value, descend};
use crate::vm::Core;
use crate::vm::order::order_numbers;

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

/// A second argument holds the key of each value, if the call gives a function for them.
pub fn sort(core: &Core, site: &CallSite) -> Result<Value> {
    let values: Vec<_> = values_of(&core.memory, site, 0)?.collect();
    let positions =
        array_argument(&core.memory, site, site.args.len() - 1)?.map_or(Ok(Vec::new()), sorted_positions)?;
    Ok(list(positions.into_iter().filter_map(|position| values.get(position).copied().cloned())))
}
