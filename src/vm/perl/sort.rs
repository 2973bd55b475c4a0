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
    check: Option<Check>,
}

/// Asks of each two neighbours of the result both ways round, and expects opposite answers.
#[derive(Default)]
struct Check {
    asked: usize,
    earlier_answer: i64,
    has_failed: bool,
}

impl Check {
    fn advance(&mut self, sorted: &[Value], answer: i64) -> Option<[Value; 2]> {
        let pair = |number: usize| Some([sorted.get(number)?.fetch(), sorted.get(number + 1)?.fetch()]);
        if self.asked > 0 && self.asked.is_multiple_of(2) {
            let are_alike = pair(self.asked / 2 - 1).is_some_and(|[one, other]| perl::text::equals(&one, &other));
            self.has_failed |= !are_alike && (answer < 0 || self.earlier_answer != -answer);
        }
        let [first, second] = pair(self.asked / 2)?;
        (self.asked, self.earlier_answer) = (self.asked + 1, answer);
        Some(if self.asked.is_multiple_of(2) { [second, first] } else { [first, second] })
    }
}

impl Merge {
    #[inline]
    fn next_pair(&mut self, answer: i64) -> Option<[Value; 2]> {
        let is_checking = self.check.as_ref().is_some_and(|check| check.asked > 0);
        let pair = if is_checking { None } else { self.advance(answer > 0) };
        pair.or_else(|| self.check.as_mut()?.advance(&self.runs, answer.signum()))
    }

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
    pub(super) fn start_sort(&mut self, memory: &Memory, args: &[Reg]) -> Value {
        let (runs, check) =
            (gather(memory, &args[1..], Value::clone), perl::is_true(&memory[args[0]]).then(Check::default));
        self.undo.push(Undo::Sort(Box::new(Merge { runs, width: 1, check, ..Merge::default() })));
        Value::UNSET
    }

    fn merge(&mut self) -> Option<&mut Merge> {
        self.undo.iter_mut().rev().find_map(|undo| if let Undo::Sort(merge) = undo { Some(&mut **merge) } else { None })
    }

    #[inline(never)]
    pub(super) fn next_pair(&mut self, memory: &mut Memory, order: Reg, pair: &[Reg]) -> bool {
        let answer = perl::integer(&memory[order]);
        let Some(values) = self.merge().and_then(|merge| merge.next_pair(answer)) else { return false };
        pair.iter().zip(values).for_each(|(&dst, value)| memory[dst].set(value));
        true
    }

    pub(super) fn finish_sort(&mut self) -> Value {
        let merge = self.merge().filter(|merge| !merge.check.as_ref().is_some_and(|check| check.has_failed));
        merge.map_or(Value::UNSET, |merge| list(std::mem::take(&mut merge.runs)))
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
