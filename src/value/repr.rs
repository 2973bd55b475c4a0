//! A value in two machine words, which travel in registers and compare in two instructions.
//!
//! The last of the 16 bytes is a tag. Text of up to 15 bytes fills the others, padded with zeros. Longer text is a
//! pointer into a [`heap`] allocation, with its length and its offset there in the second word, so that a field or
//! substring shares the bytes of its source. All `unsafe` code for values is in this file and in `heap`.

use std::io::{self, Read};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::rc::Rc;
use std::{ptr, slice};

use super::Array;
use super::heap::{self, HEADER_SIZE, Header};

pub const INLINE_MAX: usize = 15;

const TAG_SHIFT: u32 = 56;
const LENGTH_BITS: u32 = 36;
const LENGTH_MASK: u64 = (1 << LENGTH_BITS) - 1;
/// Slices that start further than this into their allocation are copied instead.
const MAX_OFFSET: usize = (1 << (TAG_SHIFT - LENGTH_BITS)) - 1;

const fn tag(byte: u8) -> u64 {
    (byte as u64) << TAG_SHIFT
}

// Inline text has the tags 0x00 to 0x1F: its length, plus `INPUT`. Tags with the top bit set own a reference.
const INPUT: u64 = tag(0x10);
const NUMBER: u64 = tag(0x20);
const BOOL: u64 = tag(0x21);
const UNSET: u64 = tag(0x30);
const NULL: u64 = tag(0x31);
const LINK: u64 = tag(0x40);
const INTEGER_KEY: u64 = tag(0x50);
const HEAP_TEXT: u64 = tag(0x80);
const REGEX: u64 = tag(0xA0);
const ARRAY: u64 = tag(0xC0);

/// Where text came from, which decides whether it may compare as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// Made by the program: always a string.
    Program,
    /// Taken from the input: a number if it looks like one.
    Input,
}

impl Origin {
    #[inline(always)]
    fn bits(self) -> u64 {
        if self == Self::Input { INPUT } else { 0 }
    }
}

/// Names a slot of the VM, or with `key` an element of the array that the slot holds or names in turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    pub slot: u32,
    /// The slot that holds the key.
    pub key: Option<u32>,
}

/// A view of a [`Value`] to match on.
pub enum Kind<'a> {
    /// Also a link, which no script sees.
    Unset,
    /// JSON's `null`.
    Null,
    Number(f64),
    Bool(bool),
    Text(&'a [u8], Origin),
    Regex(&'a [u8]),
    Array(&'a Array),
}

/// Both words are kept little-endian, so that inline text lies in order on any machine.
#[repr(C)]
pub struct Value {
    /// Only its bits matter. If both words were integers, they would be copied as one vector, and a processor stalls
    /// when it loads in one piece what it has just stored in two.
    payload: f64,
    meta: u64,
    not_send: PhantomData<Rc<Array>>,
}

impl Value {
    pub const UNSET: Self = Self::from_words(0, UNSET);
    pub const NULL: Self = Self::from_words(0, NULL);
    pub const EMPTY: Self = Self::from_words(0, 0);

    #[inline(always)]
    const fn from_words(payload: u64, meta: u64) -> Self {
        Self { payload: f64::from_bits(payload.to_le()), meta: meta.to_le(), not_send: PhantomData }
    }

    #[inline(always)]
    fn payload(&self) -> u64 {
        u64::from_le(self.payload.to_bits())
    }

    #[inline(always)]
    fn meta(&self) -> u64 {
        u64::from_le(self.meta)
    }

    /// Equal words mean equal values. Long strings can also be equal with different words.
    #[inline(always)]
    pub(super) fn words(&self) -> (u64, u64) {
        (self.payload(), self.meta())
    }

    #[inline(always)]
    pub fn is_identical(&self, other: &Self) -> bool {
        self.words() == other.words()
    }

    #[inline(always)]
    pub fn number(number: f64) -> Self {
        Self::from_words(number.to_bits(), NUMBER)
    }

    #[inline(always)]
    pub fn count(count: usize) -> Self {
        Self::number(count as i64 as f64)
    }

    pub fn bool(truth: bool) -> Self {
        Self::from_words(f64::from(truth).to_bits(), BOOL)
    }

    pub fn link(link: Link) -> Self {
        Self::from_words(u64::from(link.slot) | u64::from(link.key.unwrap_or(u32::MAX)) << 32, LINK)
    }

    pub fn array(array: Array) -> Self {
        Self::from_words(Rc::into_raw(Rc::new(array)).expose_provenance() as u64, ARRAY)
    }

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
        const MASKS: [u128; 16] = {
            let (mut masks, mut len) = ([0; 16], 0);
            while len < 16 {
                masks[len] = (1 << (8 * len)) - 1;
                len += 1;
            }
            masks
        };
        let len = len & INLINE_MAX;
        let kept = bytes & MASKS[len];
        Self::from_words(kept as u64, (kept >> 64) as u64 | tag(len as u8) | origin.bits())
    }

    /// A string with room to grow to `capacity` bytes. It is on the heap however short it is.
    pub(super) fn with_capacity(bytes: &[u8], capacity: usize) -> Self {
        Self::on_heap(bytes, capacity.max(bytes.len()), HEAP_TEXT)
    }

    #[inline(never)]
    fn on_heap(bytes: &[u8], capacity: usize, tag: u64) -> Self {
        assert!(capacity as u64 <= LENGTH_MASK, "a string is shorter than 64 GB");
        let mut value = Self::from_words(heap::allocate(capacity, false).expose_provenance() as u64, tag);
        value.try_append(bytes);
        value
    }

    #[inline(always)]
    pub(super) fn integer_key(integer: i64) -> Self {
        Self::from_words(integer as u64, INTEGER_KEY)
    }

    #[inline(always)]
    pub fn as_integer_key(&self) -> Option<i64> {
        (self.meta() == INTEGER_KEY).then_some(self.payload() as i64)
    }

    #[inline(always)]
    pub fn as_number(&self) -> Option<f64> {
        (self.meta() == NUMBER).then_some(f64::from_bits(self.payload()))
    }

    #[inline(always)]
    pub fn as_link(&self) -> Option<Link> {
        let key = (self.payload() >> 32) as u32;
        (self.meta() == LINK).then_some(Link { slot: self.payload() as u32, key: (key != u32::MAX).then_some(key) })
    }

    #[inline(always)]
    pub fn is_unset(&self) -> bool {
        self.meta() == UNSET
    }

    #[inline(always)]
    pub fn is_array(&self) -> bool {
        self.meta() == ARRAY
    }

    #[inline(always)]
    pub fn is_text(&self) -> bool {
        self.meta() & tag(0x60) == 0
    }

    #[inline(always)]
    pub fn is_inline(&self) -> bool {
        self.meta() < NUMBER
    }

    #[inline(always)]
    fn owns_reference(&self) -> bool {
        self.meta() >= HEAP_TEXT
    }

    /// Inline text as little-endian bytes padded with zeros, and its length.
    #[inline(always)]
    pub fn as_inline(&self) -> Option<(u128, usize)> {
        let bytes = u128::from(self.payload()) | u128::from(self.meta() & !tag(0xFF)) << 64;
        self.is_inline().then_some((bytes, (self.meta() >> TAG_SHIFT) as usize & INLINE_MAX))
    }

    #[inline(always)]
    pub fn origin(&self) -> Origin {
        if self.meta() & tag(0x70) == INPUT { Origin::Input } else { Origin::Program }
    }

    /// The same text with another origin. Other values stay as they are.
    #[inline(always)]
    pub fn with_origin(mut self, origin: Origin) -> Self {
        if self.is_text() {
            self.meta = (self.meta() & !INPUT | origin.bits()).to_le();
        }
        self
    }

    #[inline]
    pub fn kind(&self) -> Kind<'_> {
        if self.is_text() {
            Kind::Text(self.bytes(), self.origin())
        } else if let Some(number) = self.as_number() {
            Kind::Number(number)
        } else if let Some(array) = self.as_array() {
            Kind::Array(array)
        } else {
            match self.meta() & tag(0xFF) {
                REGEX => Kind::Regex(self.bytes()),
                BOOL => Kind::Bool(self.payload() != 0),
                NULL => Kind::Null,
                INTEGER_KEY => Kind::Number(self.payload() as i64 as f64),
                _ => Kind::Unset,
            }
        }
    }

    #[inline(always)]
    pub fn as_array(&self) -> Option<&Array> {
        // SAFETY: an array's payload came from `Rc::into_raw`, and this value holds one of its references.
        self.is_array().then(|| unsafe { &*self.address::<Array>() })
    }

    /// The array, copied first if another value shares it.
    #[inline(always)]
    pub fn as_array_mut(&mut self) -> Option<&mut Array> {
        if !self.array_handle().map(|handle| Rc::strong_count(&handle) == 1)? {
            self.unshare_array();
        }
        // SAFETY: this value now holds the only reference, and is borrowed exclusively.
        Some(unsafe { &mut *self.address::<Array>() })
    }

    /// Whether this is an array that no other value shares.
    #[inline(always)]
    pub fn is_sole_array(&self) -> bool {
        self.array_handle().is_some_and(|handle| Rc::strong_count(&handle) == 1)
    }

    #[cold]
    fn unshare_array(&mut self) {
        *self = Self::array(self.as_array().cloned().unwrap_or_default());
    }

    #[inline(always)]
    fn array_handle(&self) -> Option<ManuallyDrop<Rc<Array>>> {
        // SAFETY: the payload came from `Rc::into_raw`, and `ManuallyDrop` leaves the reference with this value.
        self.is_array().then(|| ManuallyDrop::new(unsafe { Rc::from_raw(self.address::<Array>()) }))
    }

    #[inline(always)]
    fn address<T>(&self) -> *mut T {
        ptr::with_exposed_provenance_mut(self.payload() as usize)
    }

    #[inline(always)]
    fn heap_range(&self) -> Range<usize> {
        let offset = (self.meta() >> LENGTH_BITS) as usize & MAX_OFFSET;
        offset..offset + (self.meta() & LENGTH_MASK) as usize
    }

    #[inline(always)]
    fn header_address(&self) -> *mut Header {
        self.address::<u8>().wrapping_sub(self.heap_range().start + HEADER_SIZE).cast()
    }

    #[inline(always)]
    fn header(&self) -> Option<&Header> {
        // SAFETY: these tags point `offset` bytes past a header, which this value's reference keeps alive.
        (HEAP_TEXT..ARRAY).contains(&self.meta()).then(|| unsafe { &*self.header_address() })
    }

    /// The bytes of text or of a regex, and none for any other value.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        if let Some((_, len)) = self.as_inline() {
            // SAFETY: a value is 16 initialised bytes, and inline text is at most the first 15.
            unsafe { slice::from_raw_parts(ptr::from_ref(self).cast(), len) }
        } else if self.header().is_some() {
            // SAFETY: the range lies below `used`, where bytes are initialised and change only through `&mut self`.
            unsafe { slice::from_raw_parts(self.address(), self.heap_range().len()) }
        } else {
            &[]
        }
    }

    /// Part of the text, which shares its bytes if it is long. Panics if the range lies outside.
    #[inline(always)]
    pub fn slice(&self, range: Range<usize>, origin: Origin) -> Self {
        let len = range.end.wrapping_sub(range.start);
        if len <= INLINE_MAX
            && let Some(window) = self.bytes().get(range.start..).and_then(<[u8]>::first_chunk)
        {
            return Self::inline(u128::from_le_bytes(*window), len, origin);
        }
        self.slice_without_slack(range, origin)
    }

    #[inline]
    fn slice_without_slack(&self, range: Range<usize>, origin: Origin) -> Self {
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

    /// Whether this is long text that ends where its allocation's bytes do, so that it may grow in place.
    #[inline]
    pub fn is_at_tail(&self) -> bool {
        self.is_text() && self.header().is_some_and(|header| header.used.get() == self.heap_range().end)
    }

    /// Appends in place, if this is the last text in its allocation and there is room.
    #[inline]
    pub(super) fn try_append(&mut self, suffix: &[u8]) -> bool {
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

    /// Becomes the string `bytes`, reusing the allocation if nothing else refers to it.
    #[inline]
    pub fn set_string(&mut self, bytes: &[u8]) {
        if bytes.len() <= INLINE_MAX {
            return self.set(Self::string(bytes));
        }
        match self.header() {
            Some(header)
                if header.refs.get() == 1 && !is_wasteful(header.capacity.saturating_sub(1024), bytes.len()) =>
            {
                let fits = header.capacity >= bytes.len();
                if !fits {
                    // The slack spares a run of ever longer strings an allocation each.
                    return self.set(Self::with_capacity(bytes, bytes.len() + bytes.len().min(512)));
                }
                header.used.set(0);
                header.ascii_len.set(0);
                self.payload = f64::from_bits(((self.header_address().addr() + HEADER_SIZE) as u64).to_le());
                self.meta = HEAP_TEXT.to_le();
                self.try_append(bytes);
            }
            _ => self.set(Self::string(bytes)),
        }
    }

    /// A copy to keep for long, which does not hold a much larger allocation in memory.
    #[inline(always)]
    pub fn to_stored(&self) -> Self {
        match self.header() {
            Some(header) if is_wasteful(header.capacity, self.heap_range().len()) => {
                Self::on_heap(self.bytes(), self.heap_range().len(), self.meta() & tag(0xFF))
            }
            _ => self.clone(),
        }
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

    /// Assigns, storing before the old value is released so that the usual case is one test and two stores.
    #[inline(always)]
    pub fn set(&mut self, value: Self) {
        drop(std::mem::replace(self, value));
    }

    #[inline(always)]
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::UNSET)
    }

    #[inline(never)]
    fn release_array(array: *const Array) {
        // SAFETY: only `drop` calls this, giving up the reference that `Rc::into_raw` made.
        drop(unsafe { Rc::from_raw(array) });
    }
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

impl Default for Value {
    fn default() -> Self {
        Self::UNSET
    }
}

impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Self {
        if self.owns_reference() {
            match self.header() {
                Some(header) => header.refs.set(header.refs.get() + 1),
                // SAFETY: a value that owns a reference and has no header is an array from `Rc::into_raw`.
                None => unsafe { Rc::increment_strong_count(self.address::<Array>()) },
            }
        }
        Self::from_words(self.payload(), self.meta())
    }
}

impl Drop for Value {
    #[inline(always)]
    fn drop(&mut self) {
        if !self.owns_reference() {
            return;
        }
        std::hint::cold_path();
        let Some(header) = self.header() else { return Self::release_array(self.address()) };
        header.refs.set(header.refs.get() - 1);
        if header.refs.get() == 0 {
            // SAFETY: that was the last reference.
            unsafe { heap::free(self.header_address()) };
        }
    }
}

/// A buffer of input that strings can be sliced from while more is read in behind them.
pub struct Block {
    /// The filled part. Its header counts the whole zeroed capacity as used, so no slice can grow into the rest.
    filled: Value,
}

impl Block {
    pub fn with_capacity(capacity: usize) -> Self {
        assert!(capacity as u64 <= LENGTH_MASK, "a record is shorter than 64 GB");
        let filled = Value::from_words(heap::allocate(capacity + 1, true).expose_provenance() as u64, HEAP_TEXT);
        let block = Self { filled };
        block.header().used.set(capacity + 1);
        block
    }

    #[inline(always)]
    fn header(&self) -> &Header {
        // SAFETY: `filled` is always heap text.
        unsafe { &*self.filled.header_address() }
    }

    /// The filled part, to take slices of.
    #[inline(always)]
    pub fn text(&self) -> &Value {
        &self.filled
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: `filled` is always heap text, whose bytes are initialised and do not change while borrowed.
        unsafe { slice::from_raw_parts(self.filled.address(), self.filled.heap_range().len()) }
    }

    pub fn capacity(&self) -> usize {
        self.header().capacity - 1
    }

    /// This block, or a copy if some string still refers to it.
    pub fn into_sole(self) -> SoleBlock {
        if self.header().refs.get() == 1 {
            return SoleBlock(self);
        }
        let mut copy = Self::with_capacity(self.capacity());
        copy.push(self.bytes());
        SoleBlock(copy)
    }

    /// Appends as much as there is room for.
    pub fn push(&mut self, mut bytes: &[u8]) {
        self.fill_from(&mut bytes).expect("a slice can be read");
    }

    /// Empties the block, unless some string still refers to it.
    pub fn try_clear(&mut self) -> bool {
        let is_sole = self.header().refs.get() == 1;
        if is_sole {
            self.header().ascii_len.set(0);
            self.filled.meta = HEAP_TEXT.to_le();
        }
        is_sole
    }

    /// Reads once into the free part, and returns the number of bytes.
    pub fn fill_from(&mut self, source: &mut dyn Read) -> io::Result<usize> {
        let len = self.bytes().len();
        // SAFETY: the free part was zeroed, no slice reaches into it, and this block is its only writer.
        let free = unsafe { slice::from_raw_parts_mut(self.filled.address::<u8>().add(len), self.capacity() - len) };
        let count = source.read(free)?.min(free.len());
        self.filled.meta = (self.filled.meta() + count as u64).to_le();
        Ok(count)
    }
}

/// A block that no string refers to, which can therefore move to another thread.
pub struct SoleBlock(Block);

// SAFETY: the block holds the only reference to its allocation, and this type gives out no way to make another.
unsafe impl Send for SoleBlock {}

impl SoleBlock {
    pub fn bytes(&self) -> &[u8] {
        self.0.bytes()
    }

    /// The block, cut down to its first `len` bytes.
    pub fn into_part(mut self, len: usize) -> Block {
        self.0.header().ascii_len.set(0);
        self.0.filled.meta = (HEAP_TEXT | len.min(self.bytes().len()) as u64).to_le();
        self.0
    }
}
