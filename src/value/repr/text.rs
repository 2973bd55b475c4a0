//! Making, slicing and growing text.

use std::ops::Range;
use std::{ptr, slice};

use super::{HEAP_TEXT, INLINE_MAX, INPUT, LENGTH_BITS, LENGTH_MASK, MAX_OFFSET, Origin, REGEX, Value, tag};
use crate::value::heap::{self, HEADER_SIZE, Header};

/// For each length, the bits of the two words that hold that many bytes.
static MASKS: [[u64; 2]; 16] = {
    let (mut masks, mut len) = ([[0; 2]; 16], 0);
    while len < 16 {
        let mask = (1u128 << (8 * len)) - 1;
        masks[len] = [mask as u64, (mask >> 64) as u64];
        len += 1;
    }
    masks
};

impl Value {
    pub fn regex(source: &[u8]) -> Self {
        Self::on_heap(source, source.len(), REGEX)
    }

    #[inline]
    pub fn string(bytes: &[u8]) -> Self {
        Self::text(bytes, Origin::Program)
    }

    #[inline]
    pub fn input(bytes: &[u8]) -> Self {
        Self::text(bytes, Origin::Input)
    }

    #[inline]
    pub fn text(bytes: &[u8], origin: Origin) -> Self {
        if bytes.len() > INLINE_MAX {
            return Self::on_heap(bytes, bytes.len(), HEAP_TEXT | origin.bits());
        }
        Self::inline(load_short(bytes), bytes.len(), origin)
    }

    /// Text from the first `len` of 16 little-endian bytes, where `len` is at most 15.
    #[inline(always)]
    pub fn inline(bytes: u128, len: usize, origin: Origin) -> Self {
        let len = len & INLINE_MAX;
        let [low, high] = MASKS[len];
        Self::from_words(bytes as u64 & low, (bytes >> 64) as u64 & high | tag(len as u8) | origin.bits())
    }

    /// A string with room to grow to `capacity` bytes. It is on the heap however short it is.
    pub(in crate::value) fn with_capacity(bytes: &[u8], capacity: usize) -> Self {
        Self::on_heap(bytes, capacity.max(bytes.len()), HEAP_TEXT)
    }

    #[inline(never)]
    pub(super) fn on_heap(bytes: &[u8], capacity: usize, tag: u64) -> Self {
        // In steps of an eighth, a string that is made anew a little longer each time fits where the last one was.
        let capacity =
            if capacity > 1 << 14 { capacity.next_multiple_of(1 << (capacity.ilog2() - 3)) } else { capacity };
        assert!(capacity as u64 <= LENGTH_MASK, "a string is shorter than 64 GB");
        let mut value = Self::from_words(heap::allocate(capacity, false).expose_provenance() as u64, tag);
        value.try_append(bytes);
        value
    }

    /// The bytes of text or of a regex, and none for any other value.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        if self.has_header() {
            // SAFETY: the range lies below `used`, where bytes are initialised and change only through `&mut self`.
            return unsafe { slice::from_raw_parts(self.address(), self.heap_len()) };
        }
        let len = self.as_inline().map_or(0, |(_, len)| len);
        // SAFETY: a value is 16 initialised bytes, and inline text is at most the first 15.
        unsafe { slice::from_raw_parts(ptr::from_ref(self).cast(), len) }
    }

    /// Appends inline text as one move of both words. Says false, and does nothing, for any other value.
    #[inline(always)]
    pub fn push_inline(&self, out: &mut Vec<u8>) -> bool {
        let Some((_, len)) = self.as_inline() else { return false };
        out.reserve(size_of::<Self>());
        let start = out.len();
        // SAFETY: 16 bytes have been reserved, and the `len` of them that are kept have just been written.
        unsafe {
            let end = out.as_mut_ptr().add(start);
            end.cast::<f64>().write_unaligned(self.payload);
            end.add(8).cast::<u64>().write_unaligned(self.meta);
            out.set_len(start + len);
        }
        true
    }

    /// Part of the text, which shares its bytes if it is long. Panics if the range lies outside.
    #[inline(always)]
    pub fn slice(&self, range: Range<usize>, origin: Origin) -> Self {
        match self.as_inline() {
            Some((bytes, len)) if range.start <= range.end && range.end <= len => {
                Self::inline(bytes >> (8 * range.start), range.len(), origin)
            }
            _ => {
                let bytes = self.bytes();
                // Near the end the load starts earlier, so that no branch depends on where the part lies.
                let loaded = bytes.len().wrapping_sub(16).min(range.start);
                match bytes.get(loaded..).and_then(<[u8]>::first_chunk) {
                    Some(&chunk) if range.end.wrapping_sub(range.start) <= INLINE_MAX && range.end <= bytes.len() => {
                        let skipped = 8 * (range.start - loaded) as u32;
                        Self::inline(u128::from_le_bytes(chunk).wrapping_shr(skipped), range.len(), origin)
                    }
                    _ => self.slice_otherwise(range, origin),
                }
            }
        }
    }

    /// Keeps the first `len` bytes of plain text, as a string.
    #[inline(always)]
    pub fn truncate(&mut self, len: usize) {
        if self.has_header() && (INLINE_MAX + 1..=self.heap_len()).contains(&len) {
            self.meta = (self.meta() & !(LENGTH_MASK | INPUT) | len as u64).to_le();
        } else {
            self.set(self.slice(0..len, Origin::Program));
        }
    }

    /// The same, where `bytes` are this value's.
    #[inline(always)]
    pub(super) fn slice_of(&self, bytes: &[u8], range: Range<usize>, origin: Origin) -> Self {
        short_slice(bytes, range.clone(), origin).unwrap_or_else(|| self.slice_otherwise(range, origin))
    }

    #[inline(never)]
    fn slice_otherwise(&self, range: Range<usize>, origin: Origin) -> Self {
        let offset = self.heap_range().start + range.start;
        let part = &self.bytes()[range];
        match self.header() {
            Some(header) if part.len() > INLINE_MAX && offset <= MAX_OFFSET => {
                header.refs.set(header.refs.get() + 1);
                let meta = HEAP_TEXT | origin.bits() | (offset as u64) << LENGTH_BITS | part.len() as u64;
                Self::from_words(part.as_ptr().addr() as u64, meta)
            }
            _ => Self::text(part, origin),
        }
    }

    /// `prefix` followed by this text, which must be too long to be inline.
    pub fn prefixed(&self, prefix: &[u8]) -> Self {
        let mut joined = Self::with_capacity(prefix, prefix.len() + self.bytes().len());
        joined.try_append(self.bytes());
        joined
    }

    /// Whether this is long text that ends where its allocation's bytes do, so that it may grow in place.
    #[inline]
    pub fn is_at_tail(&self) -> bool {
        self.is_text() && self.header().is_some_and(|header| header.used.get() == self.heap_range().end)
    }

    /// Whether so many bytes could be appended in place.
    pub fn has_room_for(&self, len: usize) -> bool {
        let end = self.heap_range().end;
        self.header().is_some_and(|header| header.used.get() == end && header.capacity - end >= len)
    }

    /// Appends in place, if this is the last text in its allocation and there is room.
    #[inline]
    pub(in crate::value) fn try_append(&mut self, suffix: &[u8]) -> bool {
        let range = self.heap_range();
        let Some(header) = self.header() else { return false };
        if header.used.get() != range.end || header.capacity - range.end < suffix.len() {
            return false;
        }
        header.used.set(range.end + suffix.len());
        // SAFETY: the target is within the capacity and was past `used`, so no slice, `suffix` included, covers it.
        unsafe { ptr::copy_nonoverlapping(suffix.as_ptr(), self.address::<u8>().add(range.len()), suffix.len()) };
        self.meta = (self.meta() + suffix.len() as u64).to_le();
        true
    }

    /// Takes back the bytes after this text, if nothing else can see them, so that it may grow in place again. A long
    /// allocation that it nearly fills is enlarged, which the system does without copying.
    pub(in crate::value) fn reclaim_tail(&mut self) {
        const LONG: usize = 64 << 10;
        let Some(header) = self.header().filter(|header| header.refs.get() == 1) else { return };
        let range = self.heap_range();
        header.used.set(range.end);
        header.ascii_len.update(|len| len.min(range.end));
        let capacity = range.end + range.end / 2;
        if range.start == 0 && range.end >= LONG && header.capacity < capacity && capacity as u64 <= LENGTH_MASK {
            // SAFETY: this value holds the only reference, is borrowed exclusively, and takes the new address.
            let start = unsafe { heap::enlarge(self.header_address(), capacity) };
            std::mem::forget(std::mem::replace(self, Self::from_words(start.expose_provenance() as u64, self.meta())));
        }
    }

    /// Becomes the string `bytes`, reusing the allocation if nothing else refers to it.
    #[inline]
    pub fn set_string(&mut self, bytes: &[u8]) {
        if bytes.len() <= INLINE_MAX {
            return self.set(Self::string(bytes));
        }
        self.set_on_heap(bytes);
    }

    /// The same, however short the string is.
    #[inline]
    pub(super) fn set_on_heap(&mut self, bytes: &[u8]) {
        let is_reusable = |header: &&Header| {
            header.refs.get() == 1 && !is_wasteful(header.capacity.saturating_sub(1024), bytes.len())
        };
        match self.header().filter(is_reusable) {
            Some(header) if header.capacity >= bytes.len() => {
                header.used.set(bytes.len());
                header.ascii_len.set(0);
                let start = self.header_address().cast::<u8>().wrapping_add(HEADER_SIZE);
                // SAFETY: there is room, and with one reference, borrowed exclusively, `bytes` lie elsewhere.
                unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), start, bytes.len()) };
                std::mem::forget(std::mem::replace(
                    self,
                    Self::from_words(start.addr() as u64, HEAP_TEXT | bytes.len() as u64),
                ));
            }
            // The slack spares a run of ever longer strings an allocation each.
            Some(_) => self.set(Self::with_capacity(bytes, bytes.len() + bytes.len().min(512))),
            None => self.set(Self::with_capacity(bytes, bytes.len())),
        }
    }

    /// Changes the bytes of plain text, which are copied first if another value can see them.
    #[inline]
    pub fn edit_bytes(&mut self, edit: impl FnOnce(&mut [u8])) {
        if let Some((bytes, len)) = self.as_inline() {
            let mut bytes = bytes.to_le_bytes();
            edit(&mut bytes[..len]);
            return self.set(Self::inline(u128::from_le_bytes(bytes), len, Origin::Program));
        }
        if self.header().is_none_or(|header| header.refs.get() > 1) {
            self.set(Self::with_capacity(self.bytes(), 0));
        }
        if let Some(header) = self.header() {
            header.ascii_len.update(|len| len.min(self.heap_range().start));
            // SAFETY: the bytes are initialised, and this value holds the only reference and is borrowed exclusively.
            edit(unsafe { slice::from_raw_parts_mut(self.address(), self.heap_len()) });
        }
    }

    /// Puts `new` in place of part of plain text. The rest is not copied if it can stay where it is.
    pub fn replace_range(&mut self, range: Range<usize>, new: &[u8]) {
        let len = self.bytes().len();
        if range.len() == new.len() {
            self.edit_bytes(|bytes| bytes[range].copy_from_slice(new));
        } else if range.end == len {
            self.set(self.slice(0..range.start, Origin::Program));
            self.append(new);
        } else if range.start == 0 && new.is_empty() {
            self.set(self.slice(range.end..len, Origin::Program));
        } else {
            self.set(Self::string(&[&self.bytes()[..range.start], new, &self.bytes()[range.end..]].concat()));
        }
    }

    /// A copy to keep for long, which does not hold a much larger allocation in memory.
    #[inline(always)]
    pub fn to_stored(&self) -> Self {
        match self.header() {
            Some(header) if is_wasteful(header.capacity, self.heap_len()) => {
                Self::on_heap(self.bytes(), self.heap_len(), self.meta() & tag(0xFF))
            }
            _ => self.clone(),
        }
    }

    /// How many bytes [`Self::to_stored`] would copy.
    pub fn bytes_to_store(&self) -> usize {
        let len = self.bytes().len();
        if self.header().is_some_and(|header| is_wasteful(header.capacity, len)) { len } else { 0 }
    }

    /// Whether the text is ASCII, if that is cheap to tell. Each byte of an allocation is examined only once.
    #[inline(always)]
    pub fn is_known_ascii(&self) -> bool {
        match self.header() {
            Some(header) => header.ascii_len.get() >= self.heap_range().end || self.extend_ascii_prefix(header),
            None => (self.payload() | self.meta()) & 0x8080_8080_8080_8080 == 0,
        }
    }

    fn extend_ascii_prefix(&self, header: &Header) -> bool {
        let (known, range) = (header.ascii_len.get(), self.heap_range());
        // SAFETY: every byte of the allocation up to this value's end is initialised, and `known` is below that end.
        let unknown =
            unsafe { slice::from_raw_parts(self.address::<u8>().sub(range.start).add(known), range.end - known) };
        if !unknown[0].is_ascii() {
            return false;
        }
        let ascii =
            if unknown.is_ascii() { unknown.len() } else { unknown.iter().take_while(|b| b.is_ascii()).count() };
        header.ascii_len.set(known + ascii);
        ascii == unknown.len()
    }
}

/// A part that is short enough to be inline, if 16 bytes can be loaded from its start.
#[inline(always)]
pub fn short_slice(bytes: &[u8], range: Range<usize>, origin: Origin) -> Option<Value> {
    let len = Some(range.end.wrapping_sub(range.start)).filter(|&len| len <= INLINE_MAX)?;
    let [low, high] = bytes.get(range.start..range.start.wrapping_add(16))?.as_chunks().0 else { return None };
    let (low, high) = (u64::from_le_bytes(*low), u64::from_le_bytes(*high));
    Some(Value::inline(u128::from(low) | u128::from(high) << 64, len, origin))
}

fn is_wasteful(capacity: usize, len: usize) -> bool {
    capacity > 2 * len + 64
}

/// Loads up to 16 bytes with overlapping reads, which is much quicker than a copy of unknown length.
#[inline(always)]
fn load_short(bytes: &[u8]) -> u128 {
    let len = bytes.len();
    if let (Some(&head), Some(&tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u128::from(u64::from_le_bytes(head)) | u128::from(u64::from_le_bytes(tail)) << (8 * (len - 8))
    } else if let (Some(&head), Some(&tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u128::from(u64::from(u32::from_le_bytes(head)) | u64::from(u32::from_le_bytes(tail)) << (8 * (len - 4)))
    } else if len > 0 {
        u128::from([0, len / 2, len - 1].iter().fold(0, |word, &at| word | u32::from(bytes[at]) << (8 * at)))
    } else {
        0
    }
}
