//! A table that can put off adding to its numbers.
//!
//! In a table that has outgrown the cache, `n[k]++` waits for memory twice, and the next one cannot start meanwhile.
//! Additions that wait in a queue have their memory fetched side by side. Any other use of the table carries them out
//! first and in order, so nothing can tell.

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};

use super::table::Table;
use super::{ShortKey, Value};

/// Smaller tables stay in the cache.
const LEAST_KEYS: usize = 8 << 10;
const QUEUE_LEN: usize = 64;
/// If other uses come so soon, queueing is only more work.
const LEAST_USEFUL_QUEUE: usize = 4;
const MOST_DOUBLINGS: u32 = 10;
/// Below this, a sum of doubles is the same in every language.
const MOST_MAGNITUDE: f64 = Value::WIDE as f64 / 2.0;

struct Addition {
    key: ShortKey,
    hash: u32,
    addend: f64,
}

#[derive(Default)]
struct Queue {
    additions: Vec<Addition>,
    /// Every value is a number, and has been since this was checked.
    is_summing: bool,
    /// No value can be further from zero.
    magnitude: f64,
    /// The additions since the last check that were queued, and those that were not.
    queued: usize,
    unqueued: usize,
    /// How many checks in a row have led to little. Each doubles the wait for the next.
    vain_checks: u32,
}

impl Queue {
    #[inline(never)]
    fn push(&mut self, table: &mut Table, key: ShortKey, addend: f64) -> bool {
        if !self.is_summing {
            self.unqueued += 1;
            if self.unqueued < (table.len() / 4).saturating_mul(1 << self.vain_checks) {
                return false;
            }
            self.vain_checks = if self.queued < table.len() { MOST_DOUBLINGS.min(self.vain_checks + 1) } else { 0 };
            (self.queued, self.unqueued, self.magnitude) = (0, 0, table.total_magnitude());
        }
        self.queued += 1;
        self.magnitude += addend.abs();
        self.is_summing = self.magnitude < MOST_MAGNITUDE;
        if self.is_summing {
            self.additions.push(Addition { key, hash: table.prefetch_slot(key), addend });
        }
        // The next check may look only at a table with nothing waiting.
        if self.additions.len() == QUEUE_LEN || !self.is_summing {
            self.carry_out(table);
        }
        self.is_summing
    }

    #[inline(never)]
    fn carry_out(&mut self, table: &mut Table) {
        self.additions.iter().for_each(|addition| table.prefetch_entry(addition.hash));
        for Addition { key, addend, .. } in self.additions.drain(..) {
            match table.find_mut(key) {
                Some(value) => value.add_to_number(addend),
                None => table.get_or_insert(&key.into()).set(Value::number(0.0 + addend)),
            }
        }
    }
}

#[derive(Default)]
pub struct SummingTable {
    table: UnsafeCell<Table>,
    /// While additions wait, nothing refers into `table`: they come through `&mut self`, and go at the next `deref`.
    queue: Option<Box<UnsafeCell<Queue>>>,
}

impl SummingTable {
    #[inline]
    pub fn with_capacity(keys: usize) -> Self {
        Table::with_capacity(keys).into()
    }

    /// Adds to the key's value, which starts as 0. Says false, and does nothing, if the caller must do so instead.
    #[inline(always)]
    pub fn add_later(&mut self, key: ShortKey, addend: f64) -> bool {
        let table = self.table.get_mut();
        table.hashed_len() >= LEAST_KEYS && self.queue.get_or_insert_default().get_mut().push(table, key, addend)
    }

    #[inline(always)]
    fn settle(&self) {
        let Some(queue) = &self.queue else { return };
        // SAFETY: no reference to the queue is ever kept.
        let queue = unsafe { &mut *queue.get() };
        if !queue.additions.is_empty() {
            std::hint::cold_path();
            queue.is_summing = queue.additions.len() >= LEAST_USEFUL_QUEUE;
            // SAFETY: additions wait, so nothing refers into the table.
            queue.carry_out(unsafe { &mut *self.table.get() });
        }
    }
}

impl From<Table> for SummingTable {
    #[inline]
    fn from(table: Table) -> Self {
        Self { table: table.into(), queue: None }
    }
}

impl Clone for SummingTable {
    fn clone(&self) -> Self {
        Table::clone(self).into()
    }
}

impl Deref for SummingTable {
    type Target = Table;

    #[inline(always)]
    fn deref(&self) -> &Table {
        self.settle();
        // SAFETY: no addition can come while `self` is borrowed, and only those that wait lead to a change.
        unsafe { &*self.table.get() }
    }
}

impl DerefMut for SummingTable {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Table {
        self.settle();
        if let Some(queue) = &mut self.queue {
            queue.get_mut().is_summing = false;
        }
        self.table.get_mut()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(number: usize) -> ShortKey {
        ShortKey::new(&Value::string(format!("k{number}").as_bytes())).unwrap()
    }

    /// Says whether the addition was put off.
    fn add(table: &mut SummingTable, number: usize, addend: f64) -> bool {
        table.add_later(key(number), addend) || {
            let value = table.get_or_insert(&key(number).into());
            value.set(Value::number(value.as_number().unwrap_or(0.0) + addend));
            false
        }
    }

    #[test]
    fn sums_and_the_order_of_keys_are_those_of_adding_at_once() {
        let (mut table, mut sums, mut queued) = (SummingTable::default(), vec![0.0; 20_000], 0);
        for step in 0..100_003 {
            let (number, addend) = (step % sums.len(), 1.0 / (step + 1) as f64);
            queued += usize::from(add(&mut table, number, addend));
            sums[number] += addend;
            if step % 1009 == 0 {
                assert_eq!(table.value(number).and_then(Value::as_number), Some(sums[number]));
            }
        }
        assert!(queued > 50_000);
        assert!(table.clone().values_mut().map(|value| value.as_number().unwrap()).eq(sums));
    }

    #[test]
    fn text_and_huge_numbers_are_left_to_the_caller() {
        for odd in [Value::string(b"7"), Value::number(1e15), Value::number(f64::NAN)] {
            let mut table = SummingTable::default();
            assert!((0..20_000).map(|number| add(&mut table, number, 1.0)).last().unwrap());
            table.get_or_insert(&key(0).into()).set(odd);
            assert!((1..20_000).all(|number| !add(&mut table, number, 1.0)));
        }
    }
}
