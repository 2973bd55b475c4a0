//! Finds separators 64 bytes at a time, as bit masks, so that no branch depends on where they fall.

mod equal;
mod json;
mod offsets;
mod rows;
mod spans;
#[cfg(test)]
mod tests;

use std::ops::Range;

#[cfg(target_arch = "x86_64")]
use self::equal::Avx2;
#[cfg(target_arch = "aarch64")]
use self::equal::Neon;
use self::equal::{Equal, Portable};
pub use self::offsets::Offsets;
pub use self::rows::RowStyle;
pub use self::spans::{Fault, Marks, Span, Spans};
use crate::value::{Origin, Value, short_slice};

const CHUNK: usize = 64;
type Chunk = [u8; CHUNK];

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

#[inline(always)]
fn split_at_runs<const N: usize>(
    equal: impl Equal,
    text: Padded,
    blanks: [u8; N],
    wanted: usize,
    out: &mut Offsets,
) -> bool {
    let wanted = wanted.saturating_mul(2);
    let (mut at, mut in_field) = (0, 0);
    out.clear();
    while at <= text.len {
        let (blank, valid) = text.mask_at(at, equal, blanks);
        let filled = !blank & valid;
        out.push_bits::<1, 6>(filled ^ (filled << 1 | in_field), at, wanted);
        if out.len() >= wanted {
            return false;
        }
        (at, in_field) = (at + CHUNK, filled >> 63);
    }
    true
}

/// Defines a scan once, and runs it with AVX2 or NEON where the processor has it.
macro_rules! scan {
    (
        $(#[$doc:meta])*
        fn $name:ident($equal:ident, $text:ident: Padded, $($arg:ident: $type:ty),*) $(-> $result:ty)? $body:block
    ) => {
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
            #[cfg(target_arch = "aarch64")]
            if let Some(neon) = self.neon {
                #[inline(never)]
                fn with_neon(neon: Neon, padded: &[u8], len: usize, $($arg: $type),*) $(-> $result)? {
                    body(neon, Padded { padded, len }, $($arg),*)
                }
                return with_neon(neon, $text.padded, $text.len, $($arg),*);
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
    #[cfg(target_arch = "aarch64")]
    neon: Option<Neon>,
}

impl Default for Scanner {
    fn default() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            avx2: Avx2::detect(),
            #[cfg(target_arch = "aarch64")]
            neon: Neon::detect(),
        }
    }
}

impl Scanner {
    #[cfg(test)]
    pub const PORTABLE: Self = Self {
        #[cfg(target_arch = "x86_64")]
        avx2: None,
        #[cfg(target_arch = "aarch64")]
        neon: None,
    };

    scan! {
        /// Checks the JSON value that the text starts with, notes its members or items, and gives its end.
        fn scan_json(equal, text: Padded, spans_lines: bool, out: &mut Spans) -> Result<usize, Fault> {
            json::Walk::scan(equal, text, spans_lines, out)
        }
    }

    scan! {
        /// Finds the cells of the row that the text starts with, and the ends of that row and of its terminator.
        fn split_row(equal, text: Padded, style: RowStyle, out: &mut Offsets) -> Option<(usize, usize)> {
            rows::split_row(equal, text, style, out)
        }
    }

    scan! {
        /// Finds the first four line feeds, unless they are too near the end of the text.
        fn find_line_ends(equal, text: Padded, ends: &mut [usize; 4]) -> bool {
            // Each chunk fills four slots, of which only those for its line feeds are kept.
            let (mut slots, mut count, mut at) = ([0; 8], 0, 0);
            while count < 4 {
                let Some(chunk) = text.text()[at..].first_chunk() else { return false };
                let mut mask = equal.any_of(chunk, [b'\n']);
                let found = mask.count_ones() as usize;
                for slot in &mut slots[count..count + 4] {
                    (*slot, mask) = (at + mask.trailing_zeros() as usize, mask & mask.wrapping_sub(1));
                }
                (count, at) = (count + found, at + CHUNK);
            }
            *ends = [slots[0], slots[1], slots[2], slots[3]];
            true
        }
    }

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
            split_at_runs(equal, text, *b" \t\n", wanted, out)
        }
    }

    scan! {
        /// The same, for Perl's white space.
        fn split_at_spaces(equal, text: Padded, wanted: usize, out: &mut Offsets) -> bool {
            split_at_runs(equal, text, *b" \t\n\r\x0B\x0C", wanted, out)
        }
    }

    scan! {
        /// The same, with the white space of Latin-1.
        fn split_at_latin1_spaces(equal, text: Padded, wanted: usize, out: &mut Offsets) -> bool {
            split_at_runs(equal, text, *b" \t\n\r\x0B\x0C\x85\xA0", wanted, out)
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
                if out.len() >= wanted {
                    return false;
                }
                at += CHUNK;
            }
            out.push(text.len);
            true
        }
    }
}
