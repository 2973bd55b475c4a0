//! Tests 64 bytes at a time against sets of bytes. The answer is a mask with a bit for each byte, so the end of a run
//! or the next candidate is found without a branch for each byte.

use crate::pattern::byte_set::ByteSet;

/// The number of bytes that one mask covers.
pub const BLOCK: usize = 64;

/// A condition on a position: the byte `offset` away from it is in `set`.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    set: ByteSet,
    /// The set's only member, which one comparison finds.
    only: Option<u8>,
    /// At least -1.
    offset: isize,
    /// Turns the condition round, so that it also holds where there is no byte.
    is_negated: bool,
}

impl Probe {
    pub fn new(set: ByteSet, offset: isize, is_negated: bool) -> Self {
        Self { set, only: set.only_member(), offset, is_negated }
    }

    /// A guess at the share of positions in ordinary text that pass.
    pub fn frequency(&self) -> f32 {
        if self.is_negated { !self.set } else { self.set }.frequency()
    }
}

/// Probes that are each one byte at or after the position, which a search can hold in registers.
#[derive(Clone, Copy, Debug)]
pub struct ByteProbes {
    /// Bytes and their offsets, with the first repeated to fill the row.
    row: [(u8, usize); 4],
    /// The first two are all.
    is_pair: bool,
    /// The length of the text that one mask depends on.
    reach: usize,
}

impl ByteProbes {
    pub fn of(probes: &[Probe]) -> Option<Self> {
        let as_byte =
            |probe: &Probe| Some((probe.only.filter(|_| !probe.is_negated)?, usize::try_from(probe.offset).ok()?));
        let mut row = [as_byte(probes.first()?)?; 4];
        for (index, probe) in probes.iter().enumerate() {
            *row.get_mut(index)? = as_byte(probe)?;
        }
        Some(Self { row, is_pair: probes.len() <= 2, reach: BLOCK + row.iter().map(|&(_, offset)| offset).max()? })
    }

    /// The same as [`Simd::passing`], unless the text is too short.
    #[inline(always)]
    pub fn passing(&self, simd: Simd, text: &[u8], at: usize) -> Option<u64> {
        // Near the end, an earlier mask is shifted: no position beyond it has room for the furthest probe.
        let start = at.min(text.len().checked_sub(self.reach)?);
        let mut passing = u64::MAX;
        for (index, &(byte, offset)) in self.row.iter().enumerate() {
            if index == 2 && self.is_pair {
                break;
            }
            // SAFETY: `start + reach` is within the text, and `reach` is at least `offset + BLOCK`.
            let block = unsafe { &*text.as_ptr().add(start + offset).cast::<[u8; BLOCK]>() };
            passing &= simd.equal(byte, block);
        }
        Some(passing.checked_shr((at - start) as u32).unwrap_or(0))
    }
}

/// Instructions that this processor is known to have.
#[derive(Clone, Copy, Debug)]
pub struct Simd(Level);

#[derive(Clone, Copy, Debug)]
enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "aarch64")]
    Neon,
}

impl Simd {
    /// The best that this processor offers.
    pub fn detect() -> Self {
        Self::available().next().unwrap_or(Self(Level::Portable))
    }

    /// The vector levels that work here, best first.
    fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let levels = {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = has!("avx2") && has!("bmi1") && has!("bmi2");
            // Processors from before VBMI slow their clock for 512-bit instructions.
            [(Level::Avx512, avx2 && has!("avx512bw") && has!("avx512vbmi")), (Level::Avx2, avx2)]
        };
        #[cfg(target_arch = "aarch64")]
        let levels = [(Level::Neon, crate::neon::IS_USABLE)];
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let levels: [(Level, bool); 0] = [];
        levels.into_iter().filter_map(|(level, works)| works.then_some(Self(level)))
    }

    #[inline(always)]
    pub fn is_vector(self) -> bool {
        !matches!(self.0, Level::Portable)
    }

    /// Calls `work` in a copy of itself that is compiled for this level. The methods below are fast only inside it,
    /// where the level is a constant and the instructions are inlined. It should be marked `#[inline(always)]`.
    #[inline(always)]
    pub fn specialize<R>(self, work: impl FnOnce(Self) -> R) -> R {
        match self.0 {
            Level::Portable => portable::run(work),
            // SAFETY: `available` gives this level only after detecting its features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { avx2::run(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { avx512::run(work) },
            #[cfg(target_arch = "aarch64")]
            Level::Neon => neon::run(work),
        }
    }

    /// The mask of the first 64 bytes of `text` that are in `set`.
    #[inline(always)]
    pub fn members(self, set: &ByteSet, text: &[u8]) -> u64 {
        self.test(set, None, text)
    }

    #[inline(always)]
    fn equal(self, byte: u8, block: &[u8; BLOCK]) -> u64 {
        if self.is_vector() {
            self.test(&ByteSet::EMPTY, Some(byte), block)
        } else {
            portable::members(&ByteSet::of(byte), block)
        }
    }

    #[inline(always)]
    fn test(self, set: &ByteSet, only: Option<u8>, text: &[u8]) -> u64 {
        match (self.0, only) {
            (Level::Portable, _) => portable::members(set, text),
            // SAFETY: `available` gives this level only after detecting its features.
            #[cfg(target_arch = "x86_64")]
            (Level::Avx2, only) => unsafe { avx2::members(set, only, text) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            (Level::Avx512, only) => unsafe { avx512::members(set, only, text) },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            (Level::Neon, only) => unsafe { neon::members(set, only, text) },
        }
    }

    /// The position of the first byte in `set`, or the text's length.
    #[inline(always)]
    pub fn find(self, set: &ByteSet, text: &[u8]) -> usize {
        if !self.is_vector() {
            return text.iter().position(|&byte| set.contains(byte)).unwrap_or(text.len());
        }
        let mut at = 0;
        while at < text.len() {
            let mask = self.members(set, &text[at..]);
            if mask != 0 {
                return at + mask.trailing_zeros() as usize;
            }
            at += BLOCK;
        }
        text.len()
    }

    /// The position just after the last byte in `set`, or 0.
    #[inline(always)]
    pub fn after_last(self, set: &ByteSet, mut text: &[u8]) -> usize {
        if !self.is_vector() {
            return text.iter().rposition(|&byte| set.contains(byte)).map_or(0, |last| last + 1);
        }
        while !text.is_empty() {
            let (before, block) = text.split_at(text.len().saturating_sub(BLOCK));
            let mask = self.members(set, block);
            if mask != 0 {
                return before.len() + BLOCK - mask.leading_zeros() as usize;
            }
            text = before;
        }
        0
    }

    /// The mask of the 64 positions from `at` on that pass all `probes`.
    #[inline(always)]
    pub fn passing(self, probes: &[Probe], text: &[u8], at: usize) -> u64 {
        let mut passing = u64::MAX;
        for probe in probes {
            let start = at.wrapping_add_signed(probe.offset);
            let members = match text.get(start..).and_then(<[u8]>::first_chunk::<BLOCK>) {
                Some(block) => self.test(&probe.set, probe.only, block),
                None if start == usize::MAX => self.test(&probe.set, probe.only, text) << 1,
                None => self.test(&probe.set, probe.only, &text[start.min(text.len())..]),
            };
            passing &= members ^ u64::from(probe.is_negated).wrapping_neg();
        }
        passing
    }
}

mod portable {
    use super::{BLOCK, ByteSet, Level, Simd};

    #[inline(never)]
    pub fn run<R>(work: impl FnOnce(Simd) -> R) -> R {
        work(Simd(Level::Portable))
    }

    pub fn members(set: &ByteSet, text: &[u8]) -> u64 {
        text.iter().take(BLOCK).rev().fold(0, |mask, &byte| mask << 1 | u64::from(set.contains(byte)))
    }
}

/// For each value of a byte's high four bits, the bit that it chooses in its row of a [`ByteSet`].
#[cfg(target_arch = "x86_64")]
const ROW_BITS: i64 = i64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]);

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{BLOCK, ByteSet, Level, ROW_BITS, Simd, portable};

    /// The first 16 bytes.
    #[inline]
    pub fn load(bytes: &[u8]) -> __m128i {
        // SAFETY: the slice is 16 bytes long, and the load needs no alignment.
        unsafe { _mm_loadu_si128(bytes[..16].as_ptr().cast()) }
    }

    /// The mask of the members among the 16 bytes of `low` and the 16 of `high`.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn test(set: &ByteSet, only: Option<u8>, low: __m128i, high: __m128i) -> u64 {
        let bytes = _mm256_set_m128i(high, low);
        let equal = |a, b| u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b)) as u32);
        if let Some(byte) = only {
            return equal(bytes, _mm256_set1_epi8(byte as i8));
        }
        let table = |start| _mm256_broadcastsi128_si256(load(&set.rows()[start..]));
        // A shuffle gives 0 for an index with its top bit set, so each table answers for its own half of the bytes.
        let ascii_rows = _mm256_shuffle_epi8(table(0), bytes);
        let other_rows = _mm256_shuffle_epi8(table(16), _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN)));
        let high_halves = _mm256_and_si256(_mm256_srli_epi16(bytes, 4), _mm256_set1_epi8(0x0F));
        let bits = _mm256_shuffle_epi8(_mm256_set1_epi64x(ROW_BITS), high_halves);
        let found = _mm256_and_si256(_mm256_or_si256(ascii_rows, other_rows), bits);
        equal(found, bits)
    }

    /// A short text is read as two overlapping pieces, so that nothing beyond it is touched.
    #[inline]
    #[target_feature(enable = "avx2,bmi1,bmi2")]
    pub fn members(set: &ByteSet, only: Option<u8>, text: &[u8]) -> u64 {
        let text = &text[..text.len().min(BLOCK)];
        let len = text.len();
        if len >= 32 {
            let test_at = |at| test(set, only, load(&text[at..]), load(&text[at + 16..]));
            test_at(0) | test_at(len - 32) << (len - 32)
        } else if len >= 16 {
            let mask = test(set, only, load(text), load(&text[len - 16..]));
            mask & 0xFFFF | mask >> 16 << (len - 16)
        } else if let (Some(&first), Some(&last)) = (text.first_chunk(), text.last_chunk()) {
            let both = _mm_set_epi64x(i64::from_le_bytes(last), i64::from_le_bytes(first));
            let mask = test(set, only, both, both);
            mask & 0xFF | (mask >> 8 & 0xFF) << (len - 8)
        } else {
            portable::members(set, text)
        }
    }

    #[target_feature(enable = "avx2,bmi1,bmi2")]
    pub fn run<R>(work: impl FnOnce(Simd) -> R) -> R {
        work(Simd(Level::Avx2))
    }
}

#[cfg(target_arch = "x86_64")]
mod avx512 {
    use std::arch::x86_64::*;

    use super::{BLOCK, ByteSet, Level, ROW_BITS, Simd, avx2::load};

    /// The same look-up as AVX2's, on a masked load.
    #[inline]
    #[target_feature(enable = "avx512bw,bmi1,bmi2")]
    pub fn members(set: &ByteSet, only: Option<u8>, text: &[u8]) -> u64 {
        let present = _bzhi_u64(u64::MAX, text.len().min(BLOCK) as u32);
        // SAFETY: the mask has a bit only for each byte of `text`, and the load touches no other.
        let bytes = unsafe { _mm512_maskz_loadu_epi8(present, text.as_ptr().cast()) };
        if let Some(byte) = only {
            return _mm512_mask_cmpeq_epi8_mask(present, bytes, _mm512_set1_epi8(byte as i8));
        }
        let table = |start| _mm512_broadcast_i32x4(load(&set.rows()[start..]));
        let ascii_rows = _mm512_shuffle_epi8(table(0), bytes);
        let other_rows = _mm512_shuffle_epi8(table(16), _mm512_xor_si512(bytes, _mm512_set1_epi8(i8::MIN)));
        let high_halves = _mm512_and_si512(_mm512_srli_epi16(bytes, 4), _mm512_set1_epi8(0x0F));
        let bits = _mm512_shuffle_epi8(_mm512_set1_epi64(ROW_BITS), high_halves);
        _mm512_mask_test_epi8_mask(present, _mm512_or_si512(ascii_rows, other_rows), bits)
    }

    #[target_feature(enable = "avx512bw,bmi1,bmi2")]
    pub fn run<R>(work: impl FnOnce(Simd) -> R) -> R {
        work(Simd(Level::Avx512))
    }
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    use super::{BLOCK, ByteSet, Level, Simd, portable};
    use crate::neon::{BITS, load, mask};

    /// All ones for each member.
    #[inline]
    #[target_feature(enable = "neon")]
    fn test(set: &ByteSet, only: Option<u8>, bytes: uint8x16_t) -> uint8x16_t {
        if let Some(byte) = only {
            return vceqq_u8(bytes, vdupq_n_u8(byte));
        }
        // The top bit goes just above the low four, and one look-up covers all 32 rows.
        let places = vsliq_n_u8::<4>(bytes, vshrq_n_u8::<7>(bytes));
        let rows = vqtbl2q_u8(uint8x16x2_t(load(set.rows()), load(&set.rows()[16..])), places);
        vtstq_u8(rows, vqtbl1q_u8(vreinterpretq_u8_u64(vdupq_n_u64(BITS)), vshrq_n_u8::<4>(bytes)))
    }

    /// A short text is read as two overlapping halves, so that nothing beyond it is touched.
    #[inline]
    #[target_feature(enable = "neon")]
    pub fn members(set: &ByteSet, only: Option<u8>, text: &[u8]) -> u64 {
        let text = &text[..text.len().min(BLOCK)];
        let (len, none) = (text.len(), vdupq_n_u8(0));
        let at = |start: usize| test(set, only, load(&text[start..]));
        let (halves, half) = if len >= 32 {
            (mask([at(0), at(16), at(len - 32), at(len - 16)]), 32)
        } else if len >= 16 {
            (mask([at(0), at(len - 16), none, none]), 16)
        } else if let (Some(&first), Some(&last)) = (text.first_chunk(), text.last_chunk()) {
            let both = vcombine_u8(vcreate_u8(u64::from_le_bytes(first)), vcreate_u8(u64::from_le_bytes(last)));
            (mask([test(set, only, both), none, none, none]), 8)
        } else {
            return portable::members(set, text);
        };
        halves & ((1 << half) - 1) | halves >> half << (len - half)
    }

    #[inline(never)]
    pub fn run<R>(work: impl FnOnce(Simd) -> R) -> R {
        work(Simd(Level::Neon))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_agrees_with_the_portable_one() {
        let text: Vec<u8> = (0..600u32).map(|index| (index * 37 + index / 256) as u8).collect();
        let sets = [
            ByteSet::EMPTY,
            ByteSet::ALL,
            ByteSet::WORD,
            ByteSet::LEADING,
            ByteSet::of(0),
            ByteSet::of(0xB9),
            !ByteSet::DIGITS,
        ];
        let answers = |simd: Simd, set: &ByteSet, text: &[u8]| {
            let probes = [(*set, 0, false), (ByteSet::UPPER, 5, true), (ByteSet::LOWER, -1, true)];
            let probes = probes.map(|(set, offset, is_negated)| Probe::new(set, offset, is_negated));
            let block = simd.passing(&probes, text, text.len() % 3);
            (simd.members(set, text), simd.find(set, text), simd.after_last(set, text), block)
        };
        for simd in Simd::available() {
            for (set, len) in sets.iter().flat_map(|set| (0..200).map(move |len| (set, len))) {
                let text = &text[2 * len..3 * len];
                assert_eq!(answers(simd, set, text), answers(Simd(Level::Portable), set, text), "{simd:?} {len}");
            }
        }
    }
}
