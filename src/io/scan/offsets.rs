//! The offsets that a scan finds, which are written without a test for each.

use std::ops::Range;

use super::CHUNK;

/// A list of offsets that is written in fixed groups, which may run past its end.
#[derive(Default)]
pub struct Offsets {
    slots: Vec<usize>,
    len: usize,
}

impl Offsets {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[usize] {
        // SAFETY: `len` only ever grows over slots that `room` has made.
        unsafe { self.slots.get_unchecked(..self.len) }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The number of ranges, when the offsets are starts and ends in turn.
    #[inline(always)]
    pub fn range_count(&self) -> usize {
        self.len / 2
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<usize> {
        self.as_slice().get(index).copied()
    }

    #[inline(always)]
    pub fn range(&self, index: usize) -> Option<Range<usize>> {
        self.as_slice().as_chunks().0.get(index).map(|&[start, end]| start..end)
    }

    #[inline]
    pub fn ranges(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.as_slice().as_chunks().0.iter().map(|&[start, end]| start..end)
    }

    #[inline]
    pub fn push_range(&mut self, range: Range<usize>) {
        *self.room() = [range.start, range.end];
        self.len += 2;
    }

    #[inline(always)]
    pub(super) fn push(&mut self, offset: usize) {
        *self.room() = [offset];
        self.len += 1;
    }

    #[inline(always)]
    fn room<const N: usize>(&mut self) -> &mut [usize; N] {
        if self.slots.len() < self.len + N {
            self.grow(N);
        }
        // SAFETY: there are now at least `len + N` slots.
        unsafe { &mut *self.slots.as_mut_ptr().add(self.len).cast() }
    }

    #[cold]
    fn grow(&mut self, more: usize) {
        self.slots.resize(self.len + more.max(self.len / 8), 0);
    }

    /// Appends the place of each set bit, `WIDTH` consecutive offsets for each, until there are `wanted` in all.
    #[inline(always)]
    pub(super) fn push_bits<const WIDTH: usize, const GROUP: usize>(
        &mut self,
        mut bits: u64,
        base: usize,
        wanted: usize,
    ) {
        let count = WIDTH * bits.count_ones() as usize;
        let (missing, mut written) = (wanted.saturating_sub(self.len).min(count), 0);
        for group in self.room::<{ 2 * CHUNK + 4 }>().as_chunks_mut::<GROUP>().0 {
            for offsets in group.as_chunks_mut::<WIDTH>().0 {
                let at = base + bits.trailing_zeros() as usize;
                *offsets = std::array::from_fn(|step| at + step);
                bits &= bits.wrapping_sub(1);
            }
            written += GROUP;
            if written >= missing {
                break;
            }
        }
        self.len += written.min(count);
    }
}
