//! The allocation behind arrays, cells and dual values. Its count comes first whatever follows, so that copying a
//! value need not know which of them it is.

use std::cell::Cell as Count;

use super::{ARRAY, DUAL, Value};
use crate::value::Array;

#[repr(C)]
pub(super) struct Counted<T> {
    pub refs: Count<usize>,
    pub body: T,
}

/// A number, and the text that stands for it.
pub(super) type Dual = (Value, Value);

impl Value {
    /// `tag` must be the one that stands for a `T`.
    pub(super) fn counted<T>(body: T, tag: u64) -> Self {
        let counted = Box::into_raw(Box::new(Counted { refs: Count::new(1), body }));
        Self::from_words(counted.expose_provenance() as u64, tag)
    }

    /// Whether this is an array, a cell or a dual value.
    #[inline(always)]
    pub fn is_counted(&self) -> bool {
        self.meta() >= ARRAY
    }

    /// # Safety
    /// The value must be an array, a cell or a dual value.
    #[inline(always)]
    pub(super) unsafe fn refs(&self) -> &Count<usize> {
        // SAFETY: the payload points to a `Counted`, which starts with its count and which this value keeps alive.
        unsafe { &*self.address() }
    }

    /// # Safety
    /// The value's tag must be one that stands for a `T`.
    #[inline(always)]
    pub(super) unsafe fn body<T>(&self) -> &T {
        // SAFETY: the payload points to a `Counted<T>`, which this value keeps alive.
        unsafe { &(*self.address::<Counted<T>>()).body }
    }

    /// Whether this is an array, a cell or a dual value that no other value shares.
    #[inline(always)]
    pub(super) fn is_sole(&self) -> bool {
        // SAFETY: the tag has just been tested.
        self.is_counted() && unsafe { self.refs() }.get() == 1
    }

    /// # Safety
    /// The value must be an array, a cell or a dual value, hold the last reference, and not be used or dropped again.
    #[inline(never)]
    pub(super) unsafe fn free_counted(&self) {
        // SAFETY: the payload came from `Box::into_raw` in `counted`, with the type that the tag stands for.
        unsafe {
            match self.meta() {
                ARRAY => drop(Box::from_raw(self.address::<Counted<Array>>())),
                DUAL => drop(Box::from_raw(self.address::<Counted<Dual>>())),
                _ => drop(Box::from_raw(self.address::<Counted<super::Cell>>())),
            }
        }
    }

    /// A scalar that is `number` in arithmetic and `text` elsewhere, as `$!` is. Both must be plain.
    pub fn dual(number: Self, text: Self) -> Self {
        Self::counted::<Dual>((number, text), DUAL)
    }

    /// The number and the text of a dual value.
    #[inline]
    pub fn as_dual(&self) -> Option<&(Self, Self)> {
        // SAFETY: that tag stands for a `Dual`.
        (self.meta() == DUAL).then(|| unsafe { self.body() })
    }

    /// What tells one array, cell or dual value from all others that exist.
    #[inline(always)]
    pub fn identity(&self) -> Option<usize> {
        self.is_counted().then_some(self.payload() as usize)
    }
}
