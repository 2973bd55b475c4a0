//! Finds separators 64 bytes at a time, as bit masks, so that no branch depends on where they fall.

use std::ops::Range;

use crate::value::Value;

const CHUNK: usize = 64;
type Chunk = [u8; CHUNK];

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
        &self.slots[..self.len]
    }

    /// The number of ranges, when the offsets are starts and ends in turn.
    #[inline(always)]
    pub fn range_count(&self) -> usize {
        self.len / 2
    }

    #[inline(always)]
    pub fn range(&self, index: usize) -> Range<usize> {
        self.slots[2 * index]..self.slots[2 * index + 1]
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
    fn push(&mut self, offset: usize) {
        *self.room() = [offset];
        self.len += 1;
    }

    #[inline(always)]
    fn room<const N: usize>(&mut self) -> &mut [usize; N] {
        if self.slots.len() < self.len + N {
            self.grow(N);
        }
        self.slots[self.len..].first_chunk_mut().expect("room was just made")
    }

    #[cold]
    fn grow(&mut self, more: usize) {
        self.slots.resize(self.len + more.max(self.len / 8), 0);
    }

    /// Appends the place of each set bit, `WIDTH` consecutive offsets for each, until there are `wanted` in all.
    #[inline(always)]
    fn push_bits<const WIDTH: usize, const GROUP: usize>(&mut self, mut bits: u64, base: usize, wanted: usize) {
        let total = self.len + WIDTH * bits.count_ones() as usize;
        loop {
            for offsets in self.room::<GROUP>().as_chunks_mut::<WIDTH>().0 {
                let at = base + bits.trailing_zeros() as usize;
                *offsets = std::array::from_fn(|step| at + step);
                bits &= bits.wrapping_sub(1);
            }
            self.len = total.min(self.len + GROUP);
            if bits == 0 || self.len >= wanted {
                return;
            }
        }
    }
}

/// Text to scan. Bytes of `padded` beyond `len` are ignored, but spare a copy of the last chunk.
#[derive(Clone, Copy)]
pub struct Padded<'a> {
    pub padded: &'a [u8],
    pub len: usize,
}

impl<'a> Padded<'a> {
    /// Short text is copied to `buffer`, in one move.
    #[inline(always)]
    pub fn of(text: &'a Value, buffer: &'a mut Chunk) -> Self {
        let len = text.bytes().len();
        let Some((bytes, _)) = text.as_inline() else { return Self { padded: text.bytes(), len } };
        buffer[..16].copy_from_slice(&bytes.to_le_bytes());
        Self { padded: buffer, len }
    }

    #[inline(always)]
    pub fn text(self) -> &'a [u8] {
        &self.padded[..self.len]
    }

    /// The mask of the chunk at `at`, and the mask of its bytes that belong to the text.
    #[inline(always)]
    fn mask_at(self, at: usize, mask_of: impl Fn(&Chunk) -> u64) -> (u64, u64) {
        let rest = &self.padded[at..];
        let mask = match rest.first_chunk() {
            Some(chunk) => mask_of(chunk),
            None => {
                let mut chunk = [0; CHUNK];
                chunk[..rest.len()].copy_from_slice(rest);
                mask_of(&chunk)
            }
        };
        let left = self.len - at;
        (mask, if left >= CHUNK { u64::MAX } else { (1 << left) - 1 })
    }
}

/// Defines a scan once, and runs it with AVX2 where the processor has it.
macro_rules! scan {
    ($(#[$doc:meta])* fn $name:ident($equal:ident, $($arg:ident: $type:ty),*) $(-> $result:ty)? $body:block) => {
        $(#[$doc])*
        #[inline(always)]
        pub fn $name(self, $($arg: $type),*) $(-> $result)? {
            #[inline(always)]
            fn body($equal: impl Fn(&Chunk, u8) -> u64, $($arg: $type),*) $(-> $result)? $body

            #[cfg(target_arch = "x86_64")]
            if self.has_avx2 {
                #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
                fn with_avx2($($arg: $type),*) $(-> $result)? {
                    body(|chunk, byte| equal_avx2(chunk, byte), $($arg),*)
                }
                // SAFETY: `has_avx2` is set only when the processor has these features.
                return unsafe { with_avx2($($arg),*) };
            }
            #[inline(never)]
            fn portable($($arg: $type),*) $(-> $result)? {
                body(equal_portable, $($arg),*)
            }
            portable($($arg),*)
        }
    };
}

/// The scans, in the best form for this processor.
#[derive(Clone, Copy)]
pub struct Scanner {
    #[cfg(target_arch = "x86_64")]
    has_avx2: bool,
}

impl Default for Scanner {
    fn default() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            has_avx2: is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("popcnt"),
        }
    }
}

impl Scanner {
    scan! {
        /// Appends the offset of each `byte` at or after `from`.
        fn find_all(equal, text: Padded, from: usize, byte: u8, out: &mut Offsets) {
            for at in (from..text.len).step_by(CHUNK) {
                let (mask, valid) = text.mask_at(at, |chunk| equal(chunk, byte));
                out.push_bits::<1, 4>(mask & valid, at, usize::MAX);
            }
        }
    }

    scan! {
        /// Finds the ranges between runs of blanks and newlines. It may stop after `wanted`, and says if it found all.
        fn split_at_blanks(equal, text: Padded, wanted: usize, out: &mut Offsets) -> bool {
            let wanted = wanted.saturating_mul(2);
            let (mut at, mut in_field) = (0, 0);
            while at <= text.len {
                let blanks = |chunk: &Chunk| equal(chunk, b' ') | equal(chunk, b'\t') | equal(chunk, b'\n');
                let (blank, valid) = text.mask_at(at, blanks);
                let filled = !blank & valid;
                out.push_bits::<1, 6>(filled ^ (filled << 1 | in_field), at, wanted);
                if out.len >= wanted {
                    return false;
                }
                (at, in_field) = (at + CHUNK, filled >> 63);
            }
            true
        }
    }

    scan! {
        /// Finds the ranges between each of `bytes`. It may stop after `wanted`, and says if it found all.
        fn split_at_bytes(equal, text: Padded, bytes: [u8; 2], wanted: usize, out: &mut Offsets) -> bool {
            let wanted = wanted.saturating_mul(2);
            out.push(0);
            for at in (0..text.len).step_by(CHUNK) {
                let (mask, valid) = text.mask_at(at, |chunk| equal(chunk, bytes[0]) | equal(chunk, bytes[1]));
                out.push_bits::<2, 8>(mask & valid, at, wanted);
                if out.len >= wanted {
                    return false;
                }
            }
            out.push(text.len);
            true
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn equal_avx2(chunk: &Chunk, byte: u8) -> u64 {
    use std::arch::x86_64::{_mm256_cmpeq_epi8, _mm256_loadu_si256, _mm256_movemask_epi8, _mm256_set1_epi8};
    let mask_of = |half: &[u8; 32]| {
        // SAFETY: `half` is 32 readable bytes, and the load needs no alignment.
        let bytes = unsafe { _mm256_loadu_si256(half.as_ptr().cast()) };
        u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(byte as i8))) as u32)
    };
    let halves = chunk.as_chunks().0;
    let mut mask = mask_of(&halves[0]) | mask_of(&halves[1]) << 32;
    // Where LLVM can see that a mask came from a vector, it may take it apart bit by bit, at ten times the cost.
    // SAFETY: the template is a comment, so nothing is run.
    unsafe { std::arch::asm!("/* {0} */", inout(reg) mask, options(pure, nomem, nostack, preserves_flags)) };
    mask
}

#[inline(always)]
fn equal_portable(chunk: &Chunk, byte: u8) -> u64 {
    // Multiplying by this gathers the low bit of each of eight bytes in the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let flags = chunk.map(|other| u8::from(other == byte));
    let words = flags.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word).wrapping_mul(GATHER) >> 56);
    words.enumerate().fold(0, |mask, (index, bits)| mask | bits << (8 * index))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const PORTABLE: Scanner = Scanner {
        #[cfg(target_arch = "x86_64")]
        has_avx2: false,
    };

    proptest! {
        #[test]
        fn every_scanner_agrees_with_the_standard_library(text in "[ab, \t\n]{0,200}", padding in "[a, ]{0,70}", wanted in 1..90usize) {
            let padded = format!("{text}{padding}");
            let padded = Padded { padded: padded.as_bytes(), len: text.len() };
            for scanner in [Scanner::default(), PORTABLE] {
                let mut out = Offsets::default();
                scanner.find_all(padded, 0, b',', &mut out);
                prop_assert_eq!(out.as_slice(), text.match_indices(',').map(|(at, _)| at).collect::<Vec<_>>());

                for at_blanks in [true, false] {
                    out.clear();
                    let (complete, expected): (_, Vec<_>) = match at_blanks {
                        true => (scanner.split_at_blanks(padded, wanted, &mut out), text.split_whitespace().collect()),
                        false => (scanner.split_at_bytes(padded, *b",\n", wanted, &mut out), text.split([',', '\n']).collect()),
                    };
                    let found: Vec<_> = out.ranges().map(|range| &text[range]).collect();
                    let is_right = if complete { found == expected } else { found.len() >= wanted && expected.starts_with(&found) };
                    prop_assert!(is_right, "{:?} for {:?}", found, expected);
                }
            }
        }
    }
}
