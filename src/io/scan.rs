//! Finds separators 64 bytes at a time, as bit masks, so that no branch depends on where they fall.

use std::ops::Range;

use crate::value::{Origin, Value, short_slice};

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
        // SAFETY: `len` only ever grows over slots that `room` has made.
        unsafe { self.slots.get_unchecked(..self.len) }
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
    fn push(&mut self, offset: usize) {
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
    fn push_bits<const WIDTH: usize, const GROUP: usize>(&mut self, mut bits: u64, base: usize, wanted: usize) {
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

/// Room for [`Padded::of`].
pub struct Padding([u8; 8 * CHUNK]);

impl Default for Padding {
    fn default() -> Self {
        Self([0; 8 * CHUNK])
    }
}

/// Text to scan. Bytes of `padded` beyond `len` are ignored, but spare a copy of the last chunk.
#[derive(Clone, Copy)]
pub struct Padded<'a> {
    pub padded: &'a [u8],
    pub len: usize,
}

impl<'a> Padded<'a> {
    /// Text of ordinary length is copied to `buffer`, where scans and short slices can read past its end.
    #[inline(always)]
    pub fn of(text: &'a Value, buffer: &'a mut Padding) -> Self {
        let (len, buffer) = (text.bytes().len(), &mut buffer.0);
        match text.as_inline() {
            Some((bytes, _)) => buffer[..16].copy_from_slice(&bytes.to_le_bytes()),
            None if len + CHUNK <= buffer.len() => buffer[..len].copy_from_slice(text.bytes()),
            None => return Self { padded: text.bytes(), len },
        }
        Self { padded: buffer, len }
    }

    /// A part as input to keep for long.
    #[inline(always)]
    pub fn part(self, range: Range<usize>) -> Value {
        short_slice(self.padded, range.clone(), Origin::Input).unwrap_or_else(|| Value::input(&self.padded[range]))
    }

    #[inline(always)]
    pub fn text(self) -> &'a [u8] {
        &self.padded[..self.len]
    }

    /// Which bytes of the chunk at `at` are among `bytes`, and which of its bytes belong to the text.
    #[inline(always)]
    fn mask_at<const N: usize>(self, at: usize, equal: impl Equal, bytes: [u8; N]) -> (u64, u64) {
        let mask = match self.padded.get(at..at + CHUNK).and_then(<[u8]>::first_chunk) {
            Some(chunk) => equal.any_of(chunk, bytes),
            None => mask_of_tail(&self.padded[at..], equal, bytes),
        };
        let left = self.len - at;
        (mask, if left >= CHUNK { u64::MAX } else { (1 << left) - 1 })
    }
}

/// The mask of less than a chunk.
#[inline(always)]
fn mask_of_tail<const N: usize>(rest: &[u8], equal: impl Equal, bytes: [u8; N]) -> u64 {
    std::hint::cold_path();
    let mut chunk = [0; CHUNK];
    chunk[..rest.len()].copy_from_slice(rest);
    equal.any_of(&chunk, bytes)
}

/// A way to compare a chunk with some bytes.
trait Equal: Copy {
    /// A bit for each byte of the chunk that is one of `bytes`.
    fn any_of<const N: usize>(self, chunk: &Chunk, bytes: [u8; N]) -> u64;
}

/// Defines a scan once, and runs it with AVX2 where the processor has it.
macro_rules! scan {
    ($(#[$doc:meta])* fn $name:ident($equal:ident, $text:ident: Padded, $($arg:ident: $type:ty),*) $(-> $result:ty)? $body:block) => {
        $(#[$doc])*
        #[inline(always)]
        pub fn $name(self, $text: Padded, $($arg: $type),*) $(-> $result)? {
            #[inline(always)]
            fn body($equal: impl Equal, $text: Padded, $($arg: $type),*) $(-> $result)? $body

            // The text goes in as its two parts, which travel in registers.
            #[cfg(target_arch = "x86_64")]
            if let Some(avx2) = self.avx2 {
                #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
                fn with_avx2(avx2: Avx2, padded: &[u8], len: usize, $($arg: $type),*) $(-> $result)? {
                    body(avx2, Padded { padded, len }, $($arg),*)
                }
                // SAFETY: an `Avx2` exists only if the processor has these features.
                return unsafe { with_avx2(avx2, $text.padded, $text.len, $($arg),*) };
            }
            #[inline(never)]
            fn portable(padded: &[u8], len: usize, $($arg: $type),*) $(-> $result)? {
                body(Portable, Padded { padded, len }, $($arg),*)
            }
            portable($text.padded, $text.len, $($arg),*)
        }
    };
}

/// The scans, in the best form for this processor.
#[derive(Clone, Copy)]
pub struct Scanner {
    #[cfg(target_arch = "x86_64")]
    avx2: Option<Avx2>,
}

impl Default for Scanner {
    fn default() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            avx2: Avx2::detect(),
        }
    }
}

impl Scanner {
    scan! {
        /// Finds the offset of each `byte` at or after `from`.
        fn find_all(equal, text: Padded, from: usize, byte: u8, out: &mut Offsets) {
            out.clear();
            // As a local, the length stays in a register.
            let (mut found, mut at) = (std::mem::take(out), from);
            while let Some(chunk) = text.text().get(at..).and_then(<[u8]>::first_chunk) {
                found.push_bits::<1, 3>(equal.any_of(chunk, [byte]), at, usize::MAX);
                at += CHUNK;
            }
            let (mask, valid) = text.mask_at(at, equal, [byte]);
            found.push_bits::<1, 3>(mask & valid, at, usize::MAX);
            *out = found;
        }
    }

    scan! {
        /// Counts `byte` from `from` on.
        fn count(equal, text: Padded, from: usize, byte: u8) -> usize {
            let (chunks, rest) = text.text()[from..].as_chunks();
            let (mask, valid) = text.mask_at(text.len - rest.len(), equal, [byte]);
            // A closure here would be compiled without the processor's features.
            let mut count = (mask & valid).count_ones() as usize;
            for chunk in chunks {
                count += equal.any_of(chunk, [byte]).count_ones() as usize;
            }
            count
        }
    }

    scan! {
        /// Finds the ranges between runs of blanks and newlines. It may stop after `wanted`, and says if it found all.
        fn split_at_blanks(equal, text: Padded, wanted: usize, out: &mut Offsets) -> bool {
            let wanted = wanted.saturating_mul(2);
            let (mut at, mut in_field) = (0, 0);
            out.clear();
            while at <= text.len {
                let (blank, valid) = text.mask_at(at, equal, *b" \t\n");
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
            let (wanted, mut at) = (wanted.saturating_mul(2), 0);
            out.clear();
            out.push(0);
            while at < text.len {
                let (mask, valid) = text.mask_at(at, equal, bytes);
                out.push_bits::<2, 8>(mask & valid, at, wanted);
                if out.len >= wanted {
                    return false;
                }
                at += CHUNK;
            }
            out.push(text.len);
            true
        }
    }
}

/// Proof that the processor has AVX2 and the bit instructions that came with it.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
struct Avx2(());

#[cfg(target_arch = "x86_64")]
impl Avx2 {
    fn detect() -> Option<Self> {
        let has_bit_instructions =
            is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("popcnt");
        (is_x86_feature_detected!("avx2") && has_bit_instructions).then_some(Self(()))
    }
}

#[cfg(target_arch = "x86_64")]
impl Equal for Avx2 {
    #[inline(always)]
    fn any_of<const N: usize>(self, chunk: &Chunk, bytes: [u8; N]) -> u64 {
        use std::arch::x86_64::*;
        let mut mask = 0;
        for (index, half) in chunk.as_chunks::<32>().0.iter().enumerate() {
            // SAFETY: `self` proves that these instructions exist, and the load is of 32 readable bytes.
            let bits = unsafe {
                let (text, mut found) = (_mm256_loadu_si256(half.as_ptr().cast()), _mm256_setzero_si256());
                for byte in bytes {
                    found = _mm256_or_si256(found, _mm256_cmpeq_epi8(text, _mm256_set1_epi8(byte as i8)));
                }
                _mm256_movemask_epi8(found)
            };
            mask |= u64::from(bits as u32) << (32 * index);
        }
        // Where LLVM can see that a mask came from a vector, it may take it apart bit by bit, at ten times the cost.
        // SAFETY: the template is a comment, so nothing is run.
        unsafe { std::arch::asm!("/* {0} */", inout(reg) mask, options(pure, nomem, nostack, preserves_flags)) };
        mask
    }
}

#[derive(Clone, Copy)]
struct Portable;

impl Equal for Portable {
    #[inline(always)]
    fn any_of<const N: usize>(self, chunk: &Chunk, bytes: [u8; N]) -> u64 {
        // Multiplying by this gathers the low bit of each of eight bytes in the top byte.
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let flags = chunk.map(|other| bytes.iter().fold(0, |flag, &byte| flag | u8::from(other == byte)));
        let words = flags.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word).wrapping_mul(GATHER) >> 56);
        words.enumerate().fold(0, |mask, (index, bits)| mask | bits << (8 * index))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const PORTABLE: Scanner = Scanner {
        #[cfg(target_arch = "x86_64")]
        avx2: None,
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

                prop_assert_eq!(scanner.count(padded, 0, b','), text.matches(',').count());

                for at_blanks in [true, false] {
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
