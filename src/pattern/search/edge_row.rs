//! Regexes that need no search: a row of bytes and classes at an edge of the text, with perhaps a run on its inner side.
//!
//! `^#`, `.$`, `^\s+`, `[ \t]*$`, `^$` and `^\d+$` are such. So is `...`, which nearly always matches where it is first
//! tried. A look at a few bytes decides them, unless one is part of a character beyond ASCII.

use std::ops::Range;

use super::edge_words::Edges;
use super::simd::Simd;
use crate::pattern::Pattern;
use crate::pattern::byte_set::ByteSet;
use crate::pattern::tree::{Greed, Node, UNBOUNDED, literal_set};

/// Longer rows are quicker with SIMD.
const MAX_ROW: usize = 16;

#[derive(Debug)]
pub struct EdgeRow {
    row: Vec<ByteSet>,
    /// The bytes that end the run, if there is one.
    run_stop: Option<ByteSet>,
    has_start: bool,
    has_end: bool,
    /// The end may also be before a final newline.
    skips_newline: bool,
    /// Some class has members that its set cannot express.
    is_wide: bool,
    simd: Simd,
}

/// Another engine must search.
pub struct Undecided;

type Verdict<T> = Result<Option<T>, Undecided>;

impl EdgeRow {
    pub fn of(pattern: &Pattern) -> Option<Self> {
        let (items, Edges { has_start, has_end, skips_newline }) = Edges::around(&pattern.tree);
        let run_place = if has_start || !has_end { items.len().saturating_sub(1) } else { 0 };
        let (mut row, mut run_stop) = (Vec::new(), None);
        for (place, item) in items.iter().enumerate() {
            match **item {
                Node::Literal { ref bytes, ignore_case } if bytes.len() <= MAX_ROW => {
                    row.extend(bytes.iter().map(|&byte| literal_set(byte, ignore_case)));
                }
                Node::Repeat { ref inner, min, max, greed: Greed::Greedy } if min <= MAX_ROW => {
                    let set = inner.as_class()?.bytes;
                    row.extend(std::iter::repeat_n(set, min));
                    if min < max {
                        run_stop = Some((max == UNBOUNDED && place == run_place).then_some(!set)?);
                    }
                }
                _ => row.push(item.as_class()?.bytes),
            }
            (row.len() <= MAX_ROW).then_some(())?;
        }
        let fits_anywhere = row.iter().all(is_like_dot) && run_stop.map_or(!row.is_empty(), |stop| is_like_dot(&!stop));
        (has_start || has_end || fits_anywhere).then(|| Self {
            is_wide: pattern.tree.any(&|node| node.as_class().is_some_and(|class| class.has_wide())),
            row,
            run_stop,
            has_start,
            has_end,
            skips_newline,
            simd: Simd::detect(),
        })
    }

    /// The first match that starts at `from` or later.
    #[inline(always)]
    pub fn find(&self, text: &[u8], from: usize) -> Verdict<Range<usize>> {
        if text.len() - from < self.row.len() || self.has_start && from > 0 {
            Ok(None)
        } else if self.has_end && !self.has_start {
            self.find_at_end(text, from)
        } else {
            self.find_here(text, from)
        }
    }

    #[inline(always)]
    fn find_here(&self, text: &[u8], start: usize) -> Verdict<Range<usize>> {
        if !self.has_row_at(text, start)? {
            return if self.has_start { Ok(None) } else { Err(Undecided) };
        }
        let mut end = start + self.row.len();
        if let Some(stop) = &self.run_stop {
            if text.get(end).is_some_and(|&byte| !stop.contains(byte)) {
                end += self.simd.specialize(
                    #[inline(always)]
                    |simd| simd.find(stop, &text[end..]),
                );
            }
            self.trust_refusal(text.get(end))?;
        }
        let is_match = !self.has_end || end == text.len() || self.skips_newline && text[end..] == *b"\n";
        Ok(is_match.then_some(start..end))
    }

    #[inline(always)]
    fn find_at_end(&self, text: &[u8], from: usize) -> Verdict<Range<usize>> {
        let mut found = self.start_before(text, from)?.map(|start| start..text.len());
        // Of two matches from one place, a greedy run prefers the longer.
        if self.skips_newline
            && let Some(line) = text.strip_suffix(b"\n").filter(|line| line.len() >= from + self.row.len())
            && let Some(start) = self.start_before(line, from)?
            && found.as_ref().is_none_or(|longer| start < longer.start)
        {
            found = Some(start..line.len());
        }
        Ok(found)
    }

    /// The earliest start from `from` on of a match that ends with `text`, which has room for the row.
    #[inline(always)]
    fn start_before(&self, text: &[u8], from: usize) -> Verdict<usize> {
        let mut start = text.len() - self.row.len();
        // Going backwards, the sets stay in step with the characters up to the first refusal.
        for (set, byte) in self.row.iter().zip(&text[start..]).rev() {
            if !set.contains(*byte) {
                return self.trust_refusal(Some(byte)).map(|()| None);
            }
        }
        if let Some(stop) = &self.run_stop {
            let before = &text[from..start];
            if before.last().is_some_and(|&byte| !stop.contains(byte)) {
                start = from
                    + self.simd.specialize(
                        #[inline(always)]
                        |simd| simd.after_last(stop, before),
                    );
            }
            self.trust_refusal(text[from..start].last())?;
        }
        Ok(Some(start))
    }

    #[inline(always)]
    fn has_row_at(&self, text: &[u8], start: usize) -> Result<bool, Undecided> {
        for (set, byte) in self.row.iter().zip(&text[start..]) {
            if !set.contains(*byte) {
                return self.trust_refusal(Some(byte)).map(|()| false);
            }
        }
        Ok(true)
    }

    /// A byte that a set has refused may yet be part of a member of its class.
    #[inline(always)]
    fn trust_refusal(&self, byte: Option<&u8>) -> Result<(), Undecided> {
        if self.is_wide && byte.is_some_and(|byte| !byte.is_ascii()) { Err(Undecided) } else { Ok(()) }
    }
}

fn is_like_dot(set: &ByteSet) -> bool {
    (ByteSet::ranges(&[(b' ', b'~')]) & !*set) == ByteSet::EMPTY
}
