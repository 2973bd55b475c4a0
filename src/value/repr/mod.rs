//! A value in two machine words, which travel in registers and compare in two instructions.
//!
//! The last of the 16 bytes is a tag. Text of up to 15 bytes fills the others, padded with zeros. Longer text is a
//! pointer into a [`heap`] allocation, with its length and its offset there in the second word, so that a field or
//! substring shares the bytes of its source. All `unsafe` code for values is in this module and in `heap`.

mod block;
mod cell;
mod counted;
#[cfg(feature = "jit")]
pub mod layout;
mod portable;
mod text;
mod wide;

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::ptr;
use std::rc::Rc;

pub use self::block::{Block, HeapText, SoleBlock};
pub use self::cell::{Cell, Cells, Referent};
use self::counted::Counted;
pub use self::portable::Portable;
pub use self::text::short_slice;
use super::heap::{self, HEADER_SIZE, Header};
use super::{Array, ShortKey};

pub const INLINE_MAX: usize = 15;

const TAG_SHIFT: u32 = 56;
const LENGTH_BITS: u32 = 36;
const LENGTH_MASK: u64 = (1 << LENGTH_BITS) - 1;
/// Slices that start further than this into their allocation are copied instead.
const MAX_OFFSET: usize = (1 << (TAG_SHIFT - LENGTH_BITS)) - 1;

#[inline(always)]
const fn tag(byte: u8) -> u64 {
    (byte as u64) << TAG_SHIFT
}

// Inline text has the tags 0x00 to 0x1F: its length, plus `INPUT`. Tags with the top bit set own a reference.
const INPUT: u64 = tag(0x10);
const NUMBER: u64 = tag(0x20);
const BOOL: u64 = tag(0x21);
const SIGNED: u64 = tag(0x22);
const UNSIGNED: u64 = tag(0x23);
const FALSE: u64 = tag(0x24);
const UNSET: u64 = tag(0x30);
const NULL: u64 = tag(0x31);
const LINK: u64 = tag(0x40);
const INTEGER_KEY: u64 = tag(0x50);
const HEAP_TEXT: u64 = tag(0x80);
const REGEX: u64 = tag(0xA0);
const CHARS: u64 = tag(0xB0);
// From here up the payload points to a `Counted`.
const ARRAY: u64 = tag(0xC0);
const DUAL: u64 = tag(0xC1);
const ALIAS: u64 = tag(0xC2);
/// The first of one tag for each `Referent`.
const REFERENCE: u64 = tag(0xC3);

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

/// The memory behind long text, an array or a cell, without that of the values and long keys in it.
#[derive(Clone, Copy)]
pub struct Allocation {
    pub address: usize,
    pub bytes: usize,
    pub is_shared: bool,
}

/// A view of a [`Value`] to match on. Each kind that only Perl has appears as the nearest of these.
pub enum Kind<'a> {
    /// Also a link or a cell, which no awk script sees.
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
    /// Unset too, but it has been used as a scalar and can no longer become an array.
    pub const UNASSIGNED: Self = Self::from_words(1, UNSET);
    /// Unset too, and nothing that a script does gives it, so it shows that a variable has not been assigned since.
    pub const UNTOUCHED: Self = Self::from_words(2, UNSET);
    /// Unset too. It fills the gaps in a Perl array, where elements do not exist.
    pub const MISSING: Self = Self::from_words(3, UNSET);
    /// Perl's false, which is both 0 and the empty string. Its true is the number 1.
    pub const FALSE: Self = Self::from_words(0, FALSE);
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

    /// The words of this text, were it made by the program.
    #[inline(always)]
    pub(super) fn words_as_string(&self) -> (u64, u64) {
        (self.payload(), self.meta() & !INPUT)
    }

    #[inline(always)]
    pub(super) fn from_short_key(ShortKey((payload, meta)): ShortKey) -> Self {
        // Without the top bit, no words can pass for a reference.
        Self::from_words(payload, meta & !HEAP_TEXT)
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
        Self::counted(array, ARRAY)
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

    /// Adds to a number, and leaves any other value alone.
    #[inline(always)]
    pub fn add_to_number(&mut self, addend: f64) {
        if let Some(number) = self.as_number() {
            self.payload = f64::from_bits((number + addend).to_bits().to_le());
        }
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

    /// The value, with a gap in an array read as unset.
    #[inline(always)]
    pub fn into_present(self) -> Self {
        if self.is_identical(&Self::MISSING) { Self::UNSET } else { self }
    }

    /// Whether the value may still become a scalar or an array.
    #[inline(always)]
    pub fn is_untyped(&self) -> bool {
        self.is_identical(&Self::UNSET)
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
    pub fn owns_reference(&self) -> bool {
        (self.meta() as i64) < 0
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
                UNSET => Kind::Unset,
                _ => self.nearest_kind(),
            }
        }
    }

    #[cold]
    fn nearest_kind(&self) -> Kind<'_> {
        if let Some(integer) = self.as_wide() {
            Kind::Number(integer as f64)
        } else if self.is_chars() || self.meta() == FALSE {
            Kind::Text(self.bytes(), Origin::Program)
        } else {
            self.as_dual().map_or(Kind::Unset, |(_, text)| text.kind())
        }
    }

    #[inline(always)]
    pub fn as_array(&self) -> Option<&Array> {
        // SAFETY: that tag stands for an `Array`.
        self.is_array().then(|| unsafe { self.body() })
    }

    /// The array, copied first if another value shares it.
    #[inline(always)]
    pub fn as_array_mut(&mut self) -> Option<&mut Array> {
        if !self.is_array() {
            return None;
        }
        if !self.is_sole() {
            self.unshare_array();
        }
        self.as_sole_array()
    }

    /// The same, where any other value first becomes an empty array.
    #[inline(always)]
    pub fn make_array(&mut self) -> &mut Array {
        if !(self.is_array() && self.is_sole()) {
            self.unshare_array();
        }
        self.as_sole_array().expect("it has just been made")
    }

    /// The array, if no other value shares it.
    #[inline(always)]
    pub fn as_sole_array(&mut self) -> Option<&mut Array> {
        // SAFETY: this value holds the only reference to an array, and is borrowed exclusively.
        (self.is_array() && self.is_sole()).then(|| unsafe { &mut (*self.address::<Counted<Array>>()).body })
    }

    #[cold]
    fn unshare_array(&mut self) {
        *self = Self::array(self.as_array().cloned().unwrap_or_default());
    }

    #[inline(always)]
    fn address<T>(&self) -> *mut T {
        ptr::with_exposed_provenance_mut(self.payload() as usize)
    }

    #[inline(always)]
    fn heap_range(&self) -> Range<usize> {
        let offset = (self.meta() >> LENGTH_BITS) as usize & MAX_OFFSET;
        offset..offset + self.heap_len()
    }

    #[inline(always)]
    fn heap_len(&self) -> usize {
        (self.meta() & LENGTH_MASK) as usize
    }

    #[inline(always)]
    fn header_address(&self) -> *mut Header {
        self.address::<u8>().wrapping_sub(self.heap_range().start + HEADER_SIZE).cast()
    }

    #[inline(always)]
    fn header(&self) -> Option<&Header> {
        // SAFETY: no allocation is at address 0. Saying so spares every caller a test.
        unsafe { std::hint::assert_unchecked(!self.has_header() || !self.header_address().is_null()) };
        // SAFETY: these tags point `offset` bytes past a header, which this value's reference keeps alive.
        self.has_header().then(|| unsafe { &*self.header_address() })
    }

    #[inline(always)]
    fn has_header(&self) -> bool {
        (self.meta() as i64) < ARRAY as i64
    }

    pub fn allocation(&self) -> Option<Allocation> {
        let of_text = |header: &Header| Allocation {
            address: self.header_address().addr(),
            bytes: HEADER_SIZE + header.capacity,
            is_shared: header.refs.get() > 1,
        };
        let of_counted = |address| Allocation {
            address,
            bytes: self.as_array().map_or(size_of::<Counted<Cell>>(), Array::allocated_bytes),
            is_shared: !self.is_sole(),
        };
        self.header().map(of_text).or_else(|| self.identity().map(of_counted))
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
                // SAFETY: a value that owns a reference and has no header is counted.
                None => unsafe { self.refs() }.update(|refs| refs + 1),
            }
        }
        Self::from_words(self.payload(), self.meta())
    }
}

impl Drop for Value {
    #[inline(always)]
    fn drop(&mut self) {
        if self.owns_reference() {
            std::hint::cold_path();
            release(self.payload(), self.meta());
        }
    }
}

/// Gives up the reference that a value with these words held.
#[inline(never)]
fn release(payload: u64, meta: u64) {
    let value = ManuallyDrop::new(Value::from_words(payload, meta));
    match value.header() {
        // SAFETY: that was the last reference to the allocation.
        Some(header) if header.refs.get() == 1 => unsafe { heap::free(value.header_address()) },
        Some(header) => header.refs.set(header.refs.get() - 1),
        // SAFETY: a value that owns a reference and has no header is counted, and this one is not used again.
        None => unsafe {
            match value.refs().get() {
                1 => value.free_counted(),
                refs => value.refs().set(refs - 1),
            }
        },
    }
}
