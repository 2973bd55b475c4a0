//! Sorts. One with a block is a merge sort that stops at each comparison, so that the block is ordinary code.

use super::lists::{gather, items_in, list};
use super::{Perl, Undo};
use crate::bytecode::Reg;
use crate::error::Result;
use crate::value::Value;
use crate::value::perl;
use crate::value::perl::sort::{self, Order};
use crate::vm::Memory;

#[derive(Default)]
pub struct Merge {
    /// Sorted runs of `width` items, which are being merged in pairs into `merged`.
    runs: Vec<Value>,
    merged: Vec<Value>,
    width: usize,
    /// What is left of the two runs.
    left: std::ops::Range<usize>,
    right: std::ops::Range<usize>,
    is_waiting: bool,
}

impl Merge {
    /// Takes the answer for the last pair, and gives the next pair to compare.
    fn advance(&mut self, is_greater: bool) -> Option<[Value; 2]> {
        if std::mem::replace(&mut self.is_waiting, true) {
            let at = if is_greater { self.right.next() } else { self.left.next() }?;
            self.merged.push(self.runs[at].take());
        }
        let count = self.runs.len();
        while self.left.is_empty() || self.right.is_empty() {
            self.merged.extend(self.left.by_ref().chain(self.right.by_ref()).map(|at| self.runs[at].take()));
            if self.merged.len() == count {
                std::mem::swap(&mut self.runs, &mut self.merged);
                self.merged.clear();
                self.width *= 2;
                if self.width >= count {
                    return None;
                }
            }
            let (start, middle) = (self.merged.len(), count.min(self.merged.len() + self.width));
            (self.left, self.right) = (start..middle, middle..count.min(middle + self.width));
        }
        Some([self.runs[self.left.start].fetch(), self.runs[self.right.start].fetch()])
    }
}

pub fn sort_by_keys(memory: &Memory, args: &[Reg]) -> Result<Value> {
    let orders = memory[args[0]].bytes().iter().map(|letter| Order {
        is_numeric: letter.eq_ignore_ascii_case(&b'n'),
        is_descending: letter.is_ascii_uppercase(),
    });
    let items = gather(memory, &args[1..2], Value::clone);
    if let (Some(order), true) = (orders.clone().next(), args[1..] == [args[1]; 2])
        && !items.iter().any(Value::is_alias)
    {
        return sort::sort(items, order).map(list);
    }
    let keys = args[2..].iter().map(|&keys| items_in(&memory[keys]).map(Value::fetch).collect());
    sort::sort_by_keys(items, &keys.zip(orders).collect::<Vec<_>>()).map(list)
}

impl Perl {
    pub(super) fn start_sort(&mut self, memory: &Memory, parts: &[Reg]) -> Value {
        let runs = gather(memory, parts, Value::clone);
        self.undo.push(Undo::Sort(Box::new(Merge { runs, width: 1, ..Merge::default() })));
        Value::UNSET
    }

    fn merge(&mut self) -> Option<&mut Merge> {
        self.undo.iter_mut().rev().find_map(|undo| if let Undo::Sort(merge) = undo { Some(&mut **merge) } else { None })
    }

    #[inline(never)]
    pub(super) fn next_pair(&mut self, memory: &mut Memory, order: Reg, pair: &[Reg]) -> bool {
        let is_greater = perl::integer(&memory[order]) > 0;
        let Some(values) = self.merge().and_then(|merge| merge.advance(is_greater)) else { return false };
        pair.iter().zip(values).for_each(|(&dst, value)| memory[dst].set(value));
        true
    }

    pub(super) fn finish_sort(&mut self) -> Value {
        list(self.merge().map(|merge| std::mem::take(&mut merge.runs)).unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_merge_is_stable_at_any_length() {
        for count in 0..40 {
            let mut numbers: Vec<_> =
                (0..count).map(|index| f64::from(index * 7 % 5) + f64::from(index) / 100.0).collect();
            let runs = numbers.iter().copied().map(Value::number).collect();
            let (mut merge, mut is_greater) = (Merge { runs, width: 1, ..Merge::default() }, false);
            while let Some([a, b]) = merge.advance(is_greater) {
                is_greater = perl::integer(&a) > perl::integer(&b);
            }
            numbers.sort_by(f64::total_cmp);
            assert_eq!(merge.runs.iter().map(perl::float).collect::<Vec<_>>(), numbers);
        }
    }
}
