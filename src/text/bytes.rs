//! Searching and changing short text.

use memchr::memmem;

/// Flips the case of the 26 letters from `first` in sixteen ASCII bytes at once.
#[inline(always)]
pub fn flip_case(bytes: u128, first: u8) -> u128 {
    const EACH: u64 = u64::MAX / 0xFF;
    let flip = |word: u64| {
        let (from_first, past_last) =
            (word + EACH * u64::from(0x80 - first), word + EACH * u64::from(0x80 - first - 26));
        u128::from(word ^ ((from_first ^ past_last) & (EACH * 0x80)) >> 2)
    };
    flip(bytes as u64) | flip((bytes >> 64) as u64) << 64
}

/// The offset of the first `part` in `text`.
#[inline]
pub fn find(text: &[u8], part: &[u8]) -> Option<usize> {
    match *part {
        [byte] => memchr::memchr(byte, text),
        // Setting up the general search takes longer than a line takes to check.
        [first, ..] if text.len() < 256 => memchr::memchr_iter(first, text).find(|&at| text[at..].starts_with(part)),
        _ => memmem::find(text, part),
    }
}
