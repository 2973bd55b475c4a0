//! Regexes that scanning alone can match: a fixed row of bytes and classes, perhaps ending in a run.
//!
//! Most separators and many edits have this shape: `Mozilla`, `[,;]`, `[0-9]+`, `, *`, `id=\d+`, `\bword\b` and
//! `(?<=[AG])T(?!C)`. Their matches are read from SIMD masks, with no instructions to run.

use std::ops::Range;

use super::simd::{BLOCK, Simd};
use super::window::{Cursor, Neighbours, Window};
use crate::pattern::Pattern;
use crate::pattern::byte_set::ByteSet;
use crate::pattern::tree::{Greed, Look, Node, UNBOUNDED, literal_set};
use crate::text::Charset;

/// The longest row. Each candidate may cost a look at all of it.
const MAX_ROW: usize = 64;

#[derive(Debug)]
pub struct Shape {
    row: Window,
    /// The bytes that end the run after the row, if there is one.
    run_stop: Option<ByteSet>,
    /// The row is just the first byte of that run.
    is_plain_run: bool,
    /// Some class or word edge takes in characters beyond ASCII, which the sets cannot express.
    needs_ascii: bool,
    simd: Simd,
}

impl Shape {
    pub fn of(pattern: &Pattern) -> Option<Self> {
        let items = pattern.tree.items();
        let start = items.iter().position(|item| !item.is_assertion())?;
        let end = items.iter().rposition(|item| !item.is_assertion())? + 1;
        let (mut sets, mut run) = (Vec::new(), None);
        for (index, item) in items.iter().enumerate().take(end).skip(start) {
            match **item {
                Node::Literal { ref bytes, ignore_case } => {
                    sets.extend(bytes.iter().take(MAX_ROW + 1).map(|&byte| literal_set(byte, ignore_case)));
                }
                Node::Repeat { ref inner, min, max, greed: Greed::Greedy } if min <= MAX_ROW => {
                    let set = inner.as_class()?.bytes;
                    sets.extend(std::iter::repeat_n(set, min));
                    run = (max == UNBOUNDED && index + 1 == items.len()).then_some(set);
                    (min == max || run.is_some()).then_some(())?;
                }
                _ => sets.push(item.as_class()?.bytes),
            }
            (sets.len() <= MAX_ROW).then_some(())?;
        }
        let neighbours = Neighbours::of(&items[..start], &sets, &items[end..]);
        let assertions = items.len() - (end - start);
        if sets.is_empty() || neighbours.len() != assertions {
            return None;
        }
        let is_wide = |node: &Node| matches!(node, Node::Look(_)) || node.as_class().is_some_and(|c| c.has_wide());
        Some(Self {
            run_stop: run.map(|set| !set),
            is_plain_run: assertions == 0 && sets.len() == 1 && run == Some(sets[0]),
            needs_ascii: pattern.options.charset == Charset::Utf8 && pattern.tree.any(&is_wide)
                || items.iter().any(|item| matches!(item, Node::Look(Look::PerlEdge { .. }))),
            row: Window::new(sets).with(neighbours),
            simd: Simd::detect(),
        })
    }

    /// Whether the shape gives the right answers for `text`, looking at no more than `max_len` bytes to tell.
    #[inline]
    pub fn suits(&self, text: &[u8], max_len: usize) -> bool {
        !self.needs_ascii || text.len() <= max_len && text.is_ascii()
    }

    /// The first match that starts at `from` or later.
    #[inline]
    pub fn find(&self, text: &[u8], from: usize, cursor: &mut Cursor) -> Option<Range<usize>> {
        let (start, end) = self.simd.specialize(
            #[inline(always)]
            |simd| self.next(simd, text, from, cursor).map_or((0, 0), |found| (found.start, found.end)),
        );
        // No match is empty, so a pair says it all, and that comes back in registers.
        (end != 0).then_some(start..end)
    }

    /// Calls `visit` with each match until it returns false.
    #[inline(always)]
    pub fn walk(&self, text: &[u8], mut visit: impl FnMut(Range<usize>) -> bool) {
        self.simd.specialize(
            #[inline(always)]
            |simd| match &self.run_stop {
                Some(stop) if self.is_plain_run => walk_runs(simd, stop, text, visit),
                _ => {
                    let mut at = 0;
                    self.row.each_candidate(
                        simd,
                        text,
                        #[inline(always)]
                        |start| {
                            if start < at || !self.row.confirms(text, start) {
                                return true;
                            }
                            at = self.end(simd, text, start);
                            visit(start..at)
                        },
                    );
                }
            },
        );
    }

    #[inline(always)]
    fn next(&self, simd: Simd, text: &[u8], from: usize, cursor: &mut Cursor) -> Option<Range<usize>> {
        let start = self.row.find(simd, text, from, cursor)?;
        Some(start..self.end(simd, text, start))
    }

    #[inline(always)]
    fn end(&self, simd: Simd, text: &[u8], start: usize) -> usize {
        let row_end = start + self.row.len();
        match &self.run_stop {
            Some(stop) => row_end + simd.find(stop, &text[row_end..]),
            None => row_end,
        }
    }
}

/// Visits the runs of bytes outside `stop`. They are read from the edges in each block's mask, so no branch depends on
/// the length of a run or of a gap.
#[inline(always)]
fn walk_runs(simd: Simd, stop: &ByteSet, text: &[u8], mut visit: impl FnMut(Range<usize>) -> bool) {
    let set = !*stop;
    let mut block = 0;
    while block < text.len() {
        let members = simd.members(&set, &text[block..]);
        let (mut starts, mut ends) = (members & !(members << 1), !members & members << 1);
        let mut next_block = block + BLOCK;
        while starts != 0 {
            let start = block + starts.trailing_zeros() as usize;
            let mut end = block + ends.trailing_zeros() as usize;
            if ends == 0 {
                end += simd.find(stop, &text[end..]);
                next_block = end;
            }
            if !visit(start..end) {
                return;
            }
            (starts, ends) = (starts & (starts - 1), ends & ends.wrapping_sub(1));
        }
        block = next_block;
    }
}
