//! A hash table that keeps its entries in order of insertion.
//!
//! Each slot of the index holds a hash beside an entry's position. Looking for a new key therefore touches one cache
//! line, and growing reads no keys, which is what counts once a table outgrows the cache.

use std::hash::{BuildHasher, Hasher};

use foldhash::quality::RandomState;

use super::{Key, Origin, Value};

/// Long keys are packed into shared allocations of at most this size.
const KEY_CHUNK_BYTES: usize = 256 << 10;
const MIN_SLOTS: usize = 8;

/// A removed entry keeps its place, with an unset key, until the table is compacted.
#[derive(Clone)]
struct Entry {
    key: Key,
    value: Value,
}

impl Entry {
    fn is_live(&self) -> bool {
        !self.key.0.is_unset()
    }
}

#[derive(Clone, Copy, Default)]
struct Slot {
    hash: u32,
    /// The entry's position plus one, and 0 in an empty slot.
    entry: u32,
}

#[derive(Clone)]
pub struct Table {
    entries: Vec<Entry>,
    /// Probed linearly from the top bits of the hash. The length is a power of two.
    slots: Vec<Slot>,
    live: usize,
    hasher: RandomState,
    key_chunk: Value,
}

impl Default for Table {
    fn default() -> Self {
        let slots = vec![Slot::default(); MIN_SLOTS];
        Self { entries: Vec::new(), slots, live: 0, hasher: RandomState::default(), key_chunk: Value::UNSET }
    }
}

impl Table {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.live
    }

    #[inline(always)]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    fn after(&self, at: usize) -> usize {
        (at + 1) & (self.slots.len() - 1)
    }

    /// The key's hash, and the place of its slot or of the empty one where it belongs.
    #[inline(always)]
    fn probe(&self, key: &Key) -> (u32, usize) {
        let mut hasher = self.hasher.build_hasher();
        if key.0.is_inline() || key.as_integer().is_some() {
            let (low, high) = key.0.words();
            hasher.write_u128(u128::from(low) | u128::from(high) << 64);
            self.probe_by(hasher.finish() as u32, |other| other.0.is_identical(&key.0))
        } else {
            hasher.write(key.0.bytes());
            self.probe_by(hasher.finish() as u32, |other| other.0.bytes() == key.0.bytes())
        }
    }

    #[inline(always)]
    fn probe_by(&self, hash: u32, is_wanted: impl Fn(&Key) -> bool) -> (u32, usize) {
        let mut at = self.home(hash);
        loop {
            let slot = self.slots[at];
            if slot.entry == 0 || slot.hash == hash && is_wanted(&self.entries[slot.entry as usize - 1].key) {
                return (hash, at);
            }
            at = self.after(at);
        }
    }

    #[inline(always)]
    pub fn get(&self, key: &Key) -> Option<&Value> {
        let (_, at) = self.probe(key);
        self.entries.get((self.slots[at].entry as usize).wrapping_sub(1)).map(|entry| &entry.value)
    }

    /// The position of the key's entry, which is added as unset if it is missing.
    #[inline(always)]
    pub fn position_or_insert(&mut self, key: &Key) -> usize {
        let (hash, at) = self.probe(key);
        match self.slots[at].entry {
            0 => self.insert_at(at, hash, key),
            entry => entry as usize - 1,
        }
    }

    #[inline(always)]
    pub fn get_or_insert(&mut self, key: &Key) -> &mut Value {
        let position = self.position_or_insert(key);
        &mut self.entries[position].value
    }

    #[inline(always)]
    pub fn value_at(&mut self, position: usize) -> Option<&mut Value> {
        self.entries.get_mut(position).map(|entry| &mut entry.value)
    }

    #[inline(never)]
    fn insert_at(&mut self, at: usize, hash: u32, key: &Key) -> usize {
        let key = self.keep_key(key);
        self.entries.push(Entry { key, value: Value::UNSET });
        self.slots[at] = Slot { hash, entry: self.entries.len() as u32 };
        self.live += 1;
        // A collision costs a mispredicted branch, so tables that fit in the cache are kept sparse.
        let eighths_full = match self.slots.len() {
            ..=64 => 4,
            65..=0x1_0000 => 2,
            0x1_0001..=0x10_0000 => 4,
            _ => 6,
        };
        if self.live * 8 > self.slots.len() * eighths_full {
            self.reindex(self.slots.len() * 2, |entry| entry);
        }
        self.entries.len() - 1
    }

    /// Copies a long key to the end of the current chunk, which saves an allocation and its overhead for each.
    #[inline(always)]
    fn keep_key(&mut self, key: &Key) -> Key {
        if key.0.is_inline() || key.as_integer().is_some() {
            return key.clone();
        }
        let bytes = key.0.bytes();
        if !self.key_chunk.try_append(bytes) {
            self.key_chunk = Value::with_capacity(bytes, (2 * self.key_chunk.bytes().len()).min(KEY_CHUNK_BYTES));
        }
        let end = self.key_chunk.bytes().len();
        Key(self.key_chunk.slice(end - bytes.len()..end, Origin::Program))
    }

    fn reindex(&mut self, slot_count: usize, renumber: impl Fn(u32) -> u32) {
        let old = std::mem::replace(&mut self.slots, vec![Slot::default(); slot_count]);
        for slot in old.into_iter().filter(|slot| slot.entry != 0) {
            let (_, at) = self.probe_by(slot.hash, |_| false);
            self.slots[at] = Slot { hash: slot.hash, entry: renumber(slot.entry) };
        }
    }

    pub fn remove(&mut self, key: &Key) {
        let (_, at) = self.probe(key);
        let Some(position) = (self.slots[at].entry as usize).checked_sub(1) else { return };
        self.entries[position] = Entry { key: Key(Value::UNSET), value: Value::UNSET };
        self.live -= 1;
        self.vacate(at);
        if self.entries.len() > 2 * self.live + 16 {
            self.compact();
        }
    }

    /// Empties a slot and moves later ones back into the gap, so that probing needs no tombstones.
    fn vacate(&mut self, mut gap: usize) {
        let mask = self.slots.len() - 1;
        let mut at = self.after(gap);
        while self.slots[at].entry != 0 {
            let displacement = at.wrapping_sub(self.home(self.slots[at].hash)) & mask;
            if displacement >= at.wrapping_sub(gap) & mask {
                self.slots[gap] = self.slots[at];
                gap = at;
            }
            at = self.after(at);
        }
        self.slots[gap] = Slot::default();
    }

    /// Drops removed entries, and repacks the keys so that a few survivors do not hold on to many chunks.
    fn compact(&mut self) {
        let old = std::mem::take(&mut self.entries);
        let mut new_numbers = Vec::with_capacity(old.len());
        for entry in old {
            if entry.is_live() {
                let key = self.keep_key(&entry.key);
                self.entries.push(Entry { key, value: entry.value });
            }
            new_numbers.push(self.entries.len() as u32);
        }
        let slot_count = (4 * self.live).next_power_of_two().clamp(MIN_SLOTS, self.slots.len());
        self.reindex(slot_count, |entry| new_numbers[entry as usize - 1]);
    }

    /// Empties the table. A small one keeps its memory, since many programs refill one for each record.
    pub fn clear(&mut self) {
        if self.slots.len() > 1024 {
            *self = Self::default();
        } else if !self.entries.is_empty() {
            self.entries.clear();
            self.slots.fill(Slot::default());
            self.live = 0;
        }
    }

    /// The first entry at or after `position`, and the position to go on from.
    pub fn entry_from(&self, position: usize) -> Option<(&Key, &Value, usize)> {
        let skipped = self.entries.get(position..)?.iter().position(Entry::is_live)?;
        let entry = &self.entries[position + skipped];
        Some((&entry.key, &entry.value, position + skipped + 1))
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.entries.iter_mut().map(|entry| &mut entry.value)
    }
}
