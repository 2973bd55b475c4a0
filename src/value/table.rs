//! A hash table that keeps its entries in order of insertion.
//!
//! Each slot of the index holds a hash beside an entry's position. Looking for a new key therefore touches one cache
//! line, and growing reads no keys, which is what counts once a table outgrows the cache. Small integers need
//! no hash: while they are dense enough, a plain vector gives their positions.

use std::hash::{BuildHasher, Hasher};

use foldhash::quality::RandomState;

use super::perl::chars;
use super::{Key, Origin, ShortKey, Value};

/// Long keys are packed into shared allocations of at most this size.
const KEY_CHUNK_BYTES: usize = 256 << 10;
/// So much of removed keys is not worth giving back.
const SMALL_KEY_BYTES: usize = 8 << 10;
const MIN_SLOTS: usize = 8;
/// From this size on the index grows by half, not double, since memory then matters more than the rebuilding.
const LARGE_SLOT_COUNT: usize = 1 << 21;
/// An integer is indexed directly if at least one in so many of the numbers below it could be a key.
const MAX_SPARSENESS: usize = 8;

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
    /// Probed linearly from the top bits of the hash.
    slots: Vec<Slot>,
    /// The number of slots in use.
    hashed: usize,
    /// For each integer below its length, the position of that key's entry plus one, or 0.
    direct: Vec<u32>,
    live: usize,
    hasher: RandomState,
    key_chunk: Value,
    /// The length of the long keys that have been packed, and of those among them that have been removed since.
    key_bytes: usize,
    dead_key_bytes: usize,
}

/// Asks for memory that will soon be needed. Other processors fetch it when it is.
#[inline(always)]
fn prefetch<T>(_address: *const T) {
    // SAFETY: a prefetch reads nothing and cannot fault, and every such processor has it.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch(_address.cast(), std::arch::x86_64::_MM_HINT_T0)
    };
}

impl Default for Table {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl Table {
    #[inline]
    pub fn with_capacity(keys: usize) -> Self {
        let slots = vec![Slot::default(); MIN_SLOTS.max(2 * keys).next_power_of_two()];
        Self {
            entries: Vec::with_capacity(keys),
            slots,
            hashed: 0,
            direct: Vec::new(),
            live: 0,
            hasher: RandomState::default(),
            key_chunk: Value::UNSET,
            key_bytes: 0,
            dead_key_bytes: 0,
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.live
    }

    pub fn allocated_bytes(&self) -> usize {
        size_of::<Self>()
            + self.entries.capacity() * size_of::<Entry>()
            + size_of_val(&self.slots[..])
            + size_of_val(&self.direct[..])
            + self.dead_key_bytes
    }

    #[inline(always)]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    fn after(&self, at: usize) -> usize {
        if at + 1 < self.slots.len() { at + 1 } else { 0 }
    }

    /// The key's hash, and the place of its slot or of the empty one where it belongs.
    #[inline(always)]
    fn probe(&self, key: &Key) -> (u32, usize) {
        let Some(short) = key.as_short() else { return self.probe_long(key) };
        self.probe_short(short)
    }

    #[inline(always)]
    fn hash_of(&self, ShortKey(words): ShortKey) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        hasher.write_u128(u128::from(words.0) | u128::from(words.1) << 64);
        hasher.finish() as u32
    }

    /// Starts to fetch the key's slot, and gives its hash.
    #[inline(always)]
    pub fn prefetch_slot(&self, key: ShortKey) -> u32 {
        let hash = self.hash_of(key);
        prefetch(self.slots.as_ptr().wrapping_add(self.home(hash)));
        hash
    }

    /// Starts to fetch the entry that most likely has this hash.
    #[inline(always)]
    pub fn prefetch_entry(&self, hash: u32) {
        let home = self.home(hash);
        let (first, second) = (self.slots[home], self.slots[self.after(home)]);
        let entry = std::hint::select_unpredictable(first.hash == hash, first.entry, second.entry);
        prefetch(self.entries.as_ptr().wrapping_add(entry as usize).wrapping_sub(1).cast::<Value>().wrapping_add(1));
        prefetch(self.entries.as_ptr().wrapping_add(entry as usize).wrapping_sub(1));
    }

    /// The number of keys that are found by their hash.
    #[inline(always)]
    pub fn hashed_len(&self) -> usize {
        self.hashed
    }

    /// The sum of the values without their signs, which is NaN unless all are numbers.
    pub fn total_magnitude(&self) -> f64 {
        let live = self.entries.iter().filter(|entry| entry.is_live());
        live.map(|entry| entry.value.as_number().map_or(f64::NAN, f64::abs)).sum()
    }

    #[inline(always)]
    fn probe_short(&self, key @ ShortKey(words): ShortKey) -> (u32, usize) {
        let is_wanted = move |other: &Key| other.0.words() == words || other.is_wide_form_of_short(words.0, words.1);
        self.probe_by(self.hash_of(key), is_wanted)
    }

    #[inline(always)]
    fn probe_long(&self, key: &Key) -> (u32, usize) {
        if key.0.is_chars() {
            return self.probe_chars(key);
        }
        let (mut hasher, key) = (self.hasher.build_hasher(), key.0.bytes());
        hasher.write(key);
        self.probe_by(hasher.finish() as u32, |other| {
            if other.0.is_chars() { other.is_wide_form_of(key) } else { other.0.bytes() == key }
        })
    }

    /// A string of characters is the same key as its form in bytes, if it has one. An entry keeps the form it came in.
    #[cold]
    fn probe_chars(&self, key: &Key) -> (u32, usize) {
        match chars::narrow(&key.0) {
            Some(bytes) => self.probe(&Key(bytes)),
            None => self.probe_by(self.hasher.hash_one(key.0.bytes()) as u32, |other| {
                other.0.is_chars() && other.0.bytes() == key.0.bytes()
            }),
        }
    }

    /// The key's place in `direct`, if it belongs there.
    #[inline(always)]
    fn direct_place(&self, integer: Option<i64>) -> Option<usize> {
        usize::try_from(integer? as u64).ok().filter(|&place| place < self.direct.len())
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

    /// The position of the key's entry, or one that no entry has.
    #[inline(always)]
    pub fn position_of(&self, key: ShortKey) -> usize {
        if let Some(place) = self.direct_place(key.as_integer()) {
            return (self.direct[place] as usize).wrapping_sub(1);
        }
        (self.slots[self.probe_short(key).1].entry as usize).wrapping_sub(1)
    }

    #[inline(always)]
    pub fn value(&self, position: usize) -> Option<&Value> {
        self.entries.get(position).map(|entry| &entry.value)
    }

    #[inline(always)]
    pub fn find_mut(&mut self, key: ShortKey) -> Option<&mut Value> {
        self.value_at(self.position_of(key))
    }

    #[inline]
    pub fn get(&self, key: &Key) -> Option<&Value> {
        self.value(match key.as_short() {
            Some(short) => self.position_of(short),
            None => (self.slots[self.probe_long(key).1].entry as usize).wrapping_sub(1),
        })
    }

    /// The position of the key's entry, which is added as unset if it is missing.
    pub fn position_or_insert(&mut self, key: &Key) -> usize {
        let dense = self.direct.len() as i64..(MAX_SPARSENESS * (self.live + 4)) as i64;
        if let Some(integer) = key.as_integer().filter(|integer| dense.contains(integer)) {
            self.extend_direct((integer as usize + 1).next_power_of_two());
        }
        if let Some(place) = self.direct_place(key.as_integer()) {
            if self.direct[place] == 0 {
                self.direct[place] = self.add_entry(key);
            }
            return self.direct[place] as usize - 1;
        }
        let (hash, at) = self.probe(key);
        match self.slots[at].entry {
            0 => self.insert_at(at, hash, key),
            entry => entry as usize - 1,
        }
    }

    /// Lengthens `direct`, and moves the keys that it now covers there.
    #[cold]
    fn extend_direct(&mut self, len: usize) {
        self.direct.resize(len, 0);
        if self.hashed == 0 {
            return;
        }
        for (number, entry) in (1..).zip(&self.entries) {
            if let Some(place) = self.direct_place(entry.key.as_integer()) {
                self.direct[place] = number;
            }
        }
        let is_direct: Vec<_> =
            self.entries.iter().map(|entry| self.direct_place(entry.key.as_integer()).is_some()).collect();
        self.hashed = self.live - is_direct.iter().filter(|&&is_direct| is_direct).count();
        self.reindex(self.fitting_slot_count(), |entry| if is_direct[entry as usize - 1] { 0 } else { entry });
    }

    fn fitting_slot_count(&self) -> usize {
        (4 * self.hashed).next_power_of_two().clamp(MIN_SLOTS, self.slots.len())
    }

    /// Gives the new entry's position plus one.
    #[inline(always)]
    fn add_entry(&mut self, key: &Key) -> u32 {
        let key = self.keep_key(key);
        self.entries.push(Entry { key, value: Value::UNSET });
        self.live += 1;
        self.entries.len() as u32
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

    #[inline(always)]
    fn insert_at(&mut self, at: usize, hash: u32, key: &Key) -> usize {
        self.slots[at] = Slot { hash, entry: self.add_entry(key) };
        self.hashed += 1;
        // A collision costs a mispredicted branch, so tables that fit in the cache are kept sparse.
        let eighths_full = match self.slots.len() {
            ..=16 => 4,
            17..=0x1_0000 => 2,
            0x1_0001..=0x10_0000 => 4,
            _ => 6,
        };
        if self.hashed * 8 > self.slots.len() * eighths_full {
            let len = self.slots.len();
            self.reindex(if len < LARGE_SLOT_COUNT { 2 * len } else { len + len / 2 }, |entry| entry);
        }
        self.entries.len() - 1
    }

    /// Copies a long key to the end of the current chunk, which saves an allocation and its overhead for each.
    #[inline(always)]
    fn keep_key(&mut self, key: &Key) -> Key {
        if key.as_short().is_some() {
            return key.clone();
        }
        let bytes = key.0.bytes();
        self.key_bytes += bytes.len();
        if key.0.is_chars() {
            return Key(key.0.to_stored());
        }
        if !self.key_chunk.try_append(bytes) {
            self.key_chunk = Value::with_capacity(bytes, (2 * self.key_chunk.bytes().len()).min(KEY_CHUNK_BYTES));
        }
        let end = self.key_chunk.bytes().len();
        Key(self.key_chunk.slice(end - bytes.len()..end, Origin::Program))
    }

    /// `renumber` gives 0 for an entry that needs no slot any more.
    #[inline(never)]
    fn reindex(&mut self, slot_count: usize, renumber: impl Fn(u32) -> u32) {
        let old = std::mem::replace(&mut self.slots, vec![Slot::default(); slot_count]);
        for slot in old.into_iter().filter(|slot| slot.entry != 0) {
            let (_, at) = self.probe_by(slot.hash, |_| false);
            self.slots[at] = Slot { hash: slot.hash, entry: renumber(slot.entry) };
        }
    }

    /// `cursor` is a position, which stays with its entry.
    pub fn remove(&mut self, key: &Key, cursor: &mut u32) {
        let entry = match self.direct_place(key.as_integer()) {
            Some(place) => std::mem::take(&mut self.direct[place]),
            None => self.vacate(self.probe(key).1),
        };
        let Some(position) = (entry as usize).checked_sub(1) else { return };
        let Entry { key, .. } =
            std::mem::replace(&mut self.entries[position], Entry { key: Key(Value::UNSET), value: Value::UNSET });
        self.live -= 1;
        self.dead_key_bytes += key.as_short().map_or(key.0.bytes().len(), |_| 0);
        let has_dead_weight =
            2 * self.dead_key_bytes > self.key_bytes + size_of_val(&self.entries[..]) + SMALL_KEY_BYTES;
        if self.entries.len() > 2 * self.live + 16 || has_dead_weight {
            *cursor = self.entries.iter().take(*cursor as usize).filter(|entry| entry.is_live()).count() as u32;
            self.compact();
        }
    }

    /// Empties a slot and moves later ones back into the gap, so that probing needs no tombstones.
    /// Gives the entry that it held.
    fn vacate(&mut self, mut gap: usize) -> u32 {
        let entry = self.slots[gap].entry;
        if entry == 0 {
            return 0;
        }
        self.hashed -= 1;
        let len = self.slots.len();
        let distance = |from: usize, to: usize| if from <= to { to - from } else { to + len - from };
        let mut at = self.after(gap);
        while self.slots[at].entry != 0 {
            if distance(self.home(self.slots[at].hash), at) >= distance(gap, at) {
                self.slots[gap] = self.slots[at];
                gap = at;
            }
            at = self.after(at);
        }
        self.slots[gap] = Slot::default();
        entry
    }

    /// Drops removed entries, and repacks the keys so that a few survivors do not hold on to many chunks.
    fn compact(&mut self) {
        let old = std::mem::take(&mut self.entries);
        (self.key_chunk, self.key_bytes, self.dead_key_bytes) = (Value::UNSET, 0, 0);
        let mut new_numbers = Vec::with_capacity(old.len());
        for entry in old {
            if entry.is_live() {
                let key = self.keep_key(&entry.key);
                if let Some(place) = self.direct_place(key.as_integer()) {
                    self.direct[place] = self.entries.len() as u32 + 1;
                }
                self.entries.push(Entry { key, value: entry.value });
            }
            new_numbers.push(self.entries.len() as u32);
        }
        self.reindex(self.fitting_slot_count(), |entry| new_numbers[entry as usize - 1]);
    }

    /// Empties the table. A small one keeps its memory, since many programs refill one for each record.
    pub fn clear(&mut self) {
        if self.slots.len().max(self.direct.len()) > 1024 || self.key_bytes > SMALL_KEY_BYTES {
            *self = Self::default();
        } else if !self.entries.is_empty() {
            self.entries.clear();
            self.slots.fill(Slot::default());
            self.direct.fill(0);
            (self.live, self.hashed, self.dead_key_bytes) = (0, 0, self.key_bytes);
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
