//! Sets of bytes, laid out so that a SIMD shuffle can look up many bytes at once.

use std::ops::{BitAnd, BitOr, Not};

/// A byte's top bit and low four bits choose a row, and its other three bits choose a bit of that row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ByteSet([u8; 32]);

impl ByteSet {
    pub const EMPTY: Self = Self([0; 32]);
    pub const ALL: Self = Self([0xFF; 32]);
    pub const NON_ASCII: Self = Self::ranges(&[(0x80, 0xFF)]);
    /// The bytes that start a UTF-8 character beyond ASCII.
    pub const LEADING: Self = Self::ranges(&[(0xC2, 0xF4)]);
    /// The bytes that go on with one.
    pub const TRAILING: Self = Self::ranges(&[(0x80, 0xBF)]);
    pub const DIGITS: Self = Self::ranges(&[(b'0', b'9')]);
    pub const LOWER: Self = Self::ranges(&[(b'a', b'z')]);
    pub const UPPER: Self = Self::ranges(&[(b'A', b'Z')]);
    pub const WORD: Self = Self::ranges(&[(b'0', b'9'), (b'A', b'Z'), (b'_', b'_'), (b'a', b'z')]);
    pub const PUNCTUATION: Self = Self::ranges(&[(b'!', b'/'), (b':', b'@'), (b'[', b'`'), (b'{', b'~')]);

    #[inline]
    const fn place(byte: u8) -> (usize, u8) {
        ((byte & 0x0F | (byte >> 7) << 4) as usize, 1 << (byte >> 4 & 7))
    }

    pub const fn of(byte: u8) -> Self {
        let (mut rows, (row, bit)) = ([0; 32], Self::place(byte));
        rows[row] = bit;
        Self(rows)
    }

    /// An ASCII letter in both cases, or any other byte alone.
    pub fn caseless(byte: u8) -> Self {
        Self::of(byte.to_ascii_lowercase()) | Self::of(byte.to_ascii_uppercase())
    }

    /// The bytes in these inclusive ranges.
    pub const fn ranges(mut ranges: &[(u8, u8)]) -> Self {
        let mut rows = [0; 32];
        while let [(first, last), rest @ ..] = ranges {
            let mut byte = *first as usize;
            while byte <= *last as usize {
                let (row, bit) = Self::place(byte as u8);
                rows[row] |= bit;
                byte += 1;
            }
            ranges = rest;
        }
        Self(rows)
    }

    #[inline]
    pub fn contains(&self, byte: u8) -> bool {
        let (row, bit) = Self::place(byte);
        self.0[row] & bit != 0
    }

    /// The members, in no useful order.
    pub fn members(&self) -> impl Iterator<Item = u8> {
        self.0.iter().zip(0u8..).flat_map(|(&bits, row)| {
            let remaining = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
            remaining
                .take_while(|&bits| bits != 0)
                .map(move |bits| row & 0x0F | (row >> 4) << 7 | (bits.trailing_zeros() as u8) << 4)
        })
    }

    pub fn only_member(&self) -> Option<u8> {
        let [low, high] = self.halves();
        let (half, bits) = if high == 0 { (0, low) } else { (0x80, high) };
        let place = bits.trailing_zeros() as u8;
        (bits.is_power_of_two() && (low == 0 || high == 0)).then_some(half | place >> 3 | (place & 7) << 4)
    }

    #[inline]
    fn halves(&self) -> [u128; 2] {
        let (halves, _) = self.0.as_chunks();
        [u128::from_le_bytes(halves[0]), u128::from_le_bytes(halves[1])]
    }

    /// The rows of ASCII, then those of the other bytes.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[inline]
    pub fn rows(&self) -> &[u8; 32] {
        &self.0
    }

    /// The set with the other case of each ASCII letter in it.
    pub fn with_both_cases(self) -> Self {
        // The cases of a letter share a row, two bits apart.
        let (lower, upper) = (self & Self::LOWER, self & Self::UPPER);
        self | Self(lower.0.map(|row| row >> 2)) | Self(upper.0.map(|row| row << 2))
    }

    /// A guess at the share of ordinary text that is in the set.
    pub fn frequency(self) -> f32 {
        const SHARES: [(ByteSet, f32); 6] = [
            (ByteSet::of(b' '), 0.12),
            (ByteSet::LOWER, 0.02),
            (ByteSet::DIGITS, 0.02),
            (ByteSet::PUNCTUATION, 0.006),
            (ByteSet::UPPER, 0.005),
            (ByteSet::ALL, 0.0003),
        ];
        if let Some(byte) = self.only_member() {
            return SHARES.iter().filter(|(kind, _)| kind.contains(byte)).map(|(_, share)| share).sum();
        }
        SHARES.iter().map(|&(kind, share)| (self & kind).len() as f32 * share).sum::<f32>().min(1.0)
    }

    #[inline(always)]
    fn combine(self, other: Self, operate: impl Fn(u128, u128) -> u128) -> Self {
        let (own, other, mut rows) = (self.halves(), other.halves(), [0; 32]);
        rows[..16].copy_from_slice(&operate(own[0], other[0]).to_le_bytes());
        rows[16..].copy_from_slice(&operate(own[1], other[1]).to_le_bytes());
        Self(rows)
    }

    fn len(self) -> u32 {
        self.halves().into_iter().filter(|&half| half != 0).map(u128::count_ones).sum()
    }
}

impl BitOr for ByteSet {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        self.combine(other, |own, other| own | other)
    }
}

impl BitAnd for ByteSet {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        self.combine(other, |own, other| own & other)
    }
}

impl Not for ByteSet {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(std::array::from_fn(|row| !self.0[row]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_set_of_one_byte_has_an_only_member() {
        assert_eq!(ByteSet::EMPTY.only_member(), None);
        for (byte, other) in (0..=u8::MAX).flat_map(|byte| [0, 0x41, 0x80, 0xFF].map(|other| (byte, other))) {
            assert_eq!((ByteSet::of(byte) | ByteSet::of(other)).only_member(), (byte == other).then_some(byte));
        }
    }
}
