//! What the scans and the searches both need of NEON, which every 64-bit ARM processor has.

use std::arch::aarch64::*;

/// For each of eight bytes, its bit.
pub const BITS: u64 = u64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]);

/// The masks below take the lanes for little-endian.
pub const IS_USABLE: bool = cfg!(all(target_endian = "little", target_feature = "neon"));

/// The first 16 bytes.
#[inline(always)]
pub fn load(bytes: &[u8]) -> uint8x16_t {
    // SAFETY: the slice is 16 bytes long, and the load needs no alignment.
    unsafe { vld1q_u8(bytes[..16].as_ptr()) }
}

/// A bit for each of 64 bytes, which are all ones or all zeros. No one instruction does that, so each byte keeps its
/// own bit, and neighbours are added until eight bytes are left.
#[inline]
#[target_feature(enable = "neon")]
pub fn mask([a, b, c, d]: [uint8x16_t; 4]) -> u64 {
    let bits = vreinterpretq_u8_u64(vdupq_n_u64(BITS));
    let fours =
        vpaddq_u8(vpaddq_u8(vandq_u8(a, bits), vandq_u8(b, bits)), vpaddq_u8(vandq_u8(c, bits), vandq_u8(d, bits)));
    vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)))
}
