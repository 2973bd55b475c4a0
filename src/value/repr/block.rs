//! Text that records and fields are cut from.

use std::io::{self, Read};
use std::ops::Range;
use std::slice;

use super::{HEAP_TEXT, LENGTH_MASK, Origin, Value};
use crate::value::heap::{self, Header};

/// Text that is on the heap however short it is, so that reading it takes no test of its tag.
#[derive(Clone)]
pub struct HeapText(Value);

impl Default for HeapText {
    fn default() -> Self {
        Self(Value::with_capacity(b"", 32))
    }
}

impl HeapText {
    /// Fails for text that is inline, and for any other kind of value.
    #[inline(always)]
    pub fn new(value: Value) -> Result<Self, Value> {
        if value.has_header() { Ok(Self(value)) } else { Err(value) }
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the value is heap text, whose bytes are initialised and do not change while it is borrowed.
        unsafe { slice::from_raw_parts(self.0.address(), self.0.heap_len()) }
    }

    #[inline(always)]
    pub fn slice(&self, range: Range<usize>, origin: Origin) -> Value {
        self.0.slice_of(self.bytes(), range, origin)
    }

    #[inline(always)]
    pub fn is_identical(&self, other: &Self) -> bool {
        self.0.is_identical(&other.0)
    }

    /// Whether this is a string of its own, rather than a block of input or a part of one.
    #[inline(always)]
    pub fn is_string(&self) -> bool {
        self.0.is_at_tail()
    }

    /// Appends to a string of its own, which stays on the heap. Says false, and does nothing, for any other text.
    #[inline(always)]
    pub fn extend(&mut self, suffix: &[u8]) -> bool {
        self.0.try_append(suffix)
            || self.is_string() && {
                self.0.reclaim_tail();
                self.0.try_append(suffix)
            }
    }

    /// Becomes `bytes`, reusing the allocation if nothing else refers to it.
    #[inline(always)]
    pub fn set(&mut self, bytes: &[u8]) {
        self.0.set_on_heap(bytes);
    }
}

/// A buffer of input that strings can be sliced from while more is read in behind them.
pub struct Block {
    /// The filled part. Its header counts the whole zeroed capacity as used, so no slice can grow into the rest.
    filled: HeapText,
}

impl Block {
    pub fn with_capacity(capacity: usize) -> Self {
        assert!(capacity as u64 <= LENGTH_MASK, "a record is shorter than 64 GB");
        let filled = Value::from_words(heap::allocate(capacity + 1, true).expose_provenance() as u64, HEAP_TEXT);
        let block = Self { filled: HeapText(filled) };
        block.header().used.set(capacity + 1);
        block
    }

    #[inline(always)]
    fn header(&self) -> &Header {
        // SAFETY: `filled` is always heap text.
        unsafe { &*self.filled.0.header_address() }
    }

    /// The filled part, to take slices of.
    #[inline(always)]
    pub fn text(&self) -> &HeapText {
        &self.filled
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        self.filled.bytes()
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
            self.filled.0.meta = HEAP_TEXT.to_le();
        }
        is_sole
    }

    /// Reads once into the free part, and returns the number of bytes.
    pub fn fill_from(&mut self, source: &mut dyn Read) -> io::Result<usize> {
        let len = self.bytes().len();
        // SAFETY: the free part was zeroed, no slice reaches into it, and this block is its only writer.
        let free = unsafe { slice::from_raw_parts_mut(self.filled.0.address::<u8>().add(len), self.capacity() - len) };
        let count = source.read(free)?.min(free.len());
        self.filled.0.meta = (self.filled.0.meta() + count as u64).to_le();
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
        self.0.filled.0.meta = (HEAP_TEXT | len.min(self.bytes().len()) as u64).to_le();
        self.0
    }
}
