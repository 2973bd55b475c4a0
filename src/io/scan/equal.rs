//! Compares a chunk with some bytes, with AVX2, with NEON or in portable code.

#[cfg(target_arch = "aarch64")]
use std::arch::aarch64::*;

use super::Chunk;

/// A way to compare a chunk with some bytes.
pub trait Equal: Copy {
    /// A bit for each byte of the chunk that is one of `bytes`.
    fn any_of<const N: usize>(self, chunk: &Chunk, bytes: [u8; N]) -> u64;

    /// A bit for each byte of the chunk that is less than `limit`, which is not 0.
    fn below(self, chunk: &Chunk, limit: u8) -> u64;
}

/// Proof that the processor has AVX2 and the bit instructions that came with it.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub struct Avx2(());

#[cfg(target_arch = "x86_64")]
impl Avx2 {
    pub fn detect() -> Option<Self> {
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
        opaque(mask)
    }

    #[inline(always)]
    fn below(self, chunk: &Chunk, limit: u8) -> u64 {
        use std::arch::x86_64::*;
        let mut mask = 0;
        for (index, half) in chunk.as_chunks::<32>().0.iter().enumerate() {
            // SAFETY: as for `any_of`.
            let bits = unsafe {
                let text = _mm256_loadu_si256(half.as_ptr().cast());
                let capped = _mm256_min_epu8(text, _mm256_set1_epi8((limit - 1) as i8));
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(capped, text))
            };
            mask |= u64::from(bits as u32) << (32 * index);
        }
        opaque(mask)
    }
}

/// Where LLVM can see that a mask came from a vector, it may take it apart bit by bit, at ten times the cost.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn opaque(mut mask: u64) -> u64 {
    // SAFETY: the template is a comment, so nothing is run.
    unsafe { std::arch::asm!("/* {0} */", inout(reg) mask, options(pure, nomem, nostack, preserves_flags)) };
    mask
}

/// Proof that the processor has NEON.
#[cfg(target_arch = "aarch64")]
#[derive(Clone, Copy)]
pub struct Neon(());

#[cfg(target_arch = "aarch64")]
impl Neon {
    pub fn detect() -> Option<Self> {
        crate::neon::IS_USABLE.then_some(Self(()))
    }

    #[inline(always)]
    fn mask(self, chunk: &Chunk, test: impl Fn(uint8x16_t) -> uint8x16_t) -> u64 {
        let quarter = |at: usize| test(crate::neon::load(&chunk[at..]));
        // SAFETY: `self` proves that the instructions exist.
        unsafe { crate::neon::mask([quarter(0), quarter(16), quarter(32), quarter(48)]) }
    }
}

#[cfg(target_arch = "aarch64")]
impl Equal for Neon {
    #[inline(always)]
    fn any_of<const N: usize>(self, chunk: &Chunk, bytes: [u8; N]) -> u64 {
        // SAFETY: `self` proves that these instructions exist.
        self.mask(chunk, |text| unsafe {
            bytes.iter().fold(vdupq_n_u8(0), |found, &byte| vorrq_u8(found, vceqq_u8(text, vdupq_n_u8(byte))))
        })
    }

    #[inline(always)]
    fn below(self, chunk: &Chunk, limit: u8) -> u64 {
        // SAFETY: as for `any_of`.
        self.mask(chunk, |text| unsafe { vcltq_u8(text, vdupq_n_u8(limit)) })
    }
}

#[derive(Clone, Copy)]
pub struct Portable;

/// A bit for each flag, which is 0 or 1.
#[inline(always)]
fn gather(flags: Chunk) -> u64 {
    // Multiplying by this gathers the low bit of each of eight bytes in the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let words = flags.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word).wrapping_mul(GATHER) >> 56);
    words.enumerate().fold(0, |mask, (index, bits)| mask | bits << (8 * index))
}

impl Equal for Portable {
    #[inline(always)]
    fn any_of<const N: usize>(self, chunk: &Chunk, bytes: [u8; N]) -> u64 {
        gather(chunk.map(|other| bytes.iter().fold(0, |flag, &byte| flag | u8::from(other == byte))))
    }

    #[inline(always)]
    fn below(self, chunk: &Chunk, limit: u8) -> u64 {
        gather(chunk.map(|byte| u8::from(byte < limit)))
    }
}
