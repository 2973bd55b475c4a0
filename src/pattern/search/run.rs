//! A repeated class, such as `[a-z]+` or `.*?`, which the backtracker takes and resizes in one step.

use super::first::{First, Guard};
use super::simd::Simd;
use crate::pattern::byte_set::ByteSet;
use crate::pattern::class::Class;
use crate::pattern::tree::Greed;
use crate::text::Charset;

#[derive(Clone, Debug)]
pub struct Run {
    class: Class,
    /// The bytes that are not members by themselves.
    stop: ByteSet,
    pub min: usize,
    pub max: usize,
    /// The order in which to try its lengths, or `None` if only the longest can lead anywhere.
    pub retry: Option<Greed>,
    follow: Guard,
}

impl Run {
    pub fn new(class: Class, min: usize, max: usize, greed: Greed, follow: First) -> Self {
        let overlaps = class.first_bytes() & follow.bytes != ByteSet::EMPTY;
        let may_stop_early = follow.is_optional && (follow.is_conditional || greed == Greed::Lazy);
        let retry = (min < max && (overlaps || may_stop_early)).then_some(greed);
        Self { stop: !class.bytes, class, min, max, retry, follow: follow.guard() }
    }

    /// The end of the longest run of at most `max` members from `at`, and their number.
    #[inline(always)]
    pub fn take(&self, simd: Simd, text: &[u8], at: usize, max: usize) -> (usize, usize) {
        let rest = &text[at..];
        let count = simd.find(&self.stop, &rest[..rest.len().min(max)]);
        if rest.get(count).is_some_and(|byte| !byte.is_ascii()) && self.class.has_wide() {
            return self.take_wide(text, at + count, count, max);
        }
        (at + count, count)
    }

    /// Goes on with a run that has met text beyond ASCII, a character at a time.
    #[inline(never)]
    fn take_wide(&self, text: &[u8], mut at: usize, mut count: usize, max: usize) -> (usize, usize) {
        while count < max
            && let Some(next) = self.class.step(text, at)
        {
            (at, count) = (next, count + 1);
        }
        (at, count)
    }

    /// The length in bytes of the least part of `taken`, which has `count` members.
    #[inline]
    pub fn least_len(&self, taken: &[u8], count: usize) -> usize {
        if count == taken.len() { self.min } else { Charset::Utf8.char_offset(taken, self.min) }
    }

    /// The next end before `at`, and not before `floor`, at which the rest of the regex could match.
    #[inline(always)]
    pub fn shrink(&self, simd: Simd, text: &[u8], floor: usize, mut at: usize) -> Option<usize> {
        loop {
            at = floor + simd.after_last(&self.follow.0, &text[floor..at]).checked_sub(1)?;
            let is_inside_char = text[at] & 0xC0 == 0x80 && self.class.has_wide();
            if !is_inside_char {
                return Some(at);
            }
        }
    }

    /// The next end after `at` that is worth trying, and how many of the `left` members remain to be taken.
    #[inline(always)]
    pub fn grow(&self, simd: Simd, text: &[u8], at: usize, left: usize) -> Option<(usize, usize)> {
        let left = left.checked_sub(1)?;
        let at = self.class.step(text, at)?;
        let rest = &text[at..];
        let skipped = simd.find(&(self.stop | self.follow.0), &rest[..rest.len().min(left)]);
        Some((at + skipped, left - skipped))
    }
}
