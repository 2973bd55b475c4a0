//! Walks the successive matches in a text.

use std::ops::Range;

use super::class::Class;
use super::matcher::{Engines, Groups, Matcher};
use super::search::{BLOCK, Cursor, Simd, Want};
use crate::error::Result;

/// Which empty matches count among successive matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EmptyRule {
    /// That of `gsub` and sed: none directly after another match.
    Posix,
    /// Perl's: none directly after another empty match, where a longer match is tried instead.
    Perl,
}

/// A place among the matches in one text. It borrows nothing, so other code may run between two steps.
#[derive(Clone, Debug)]
pub struct Scan {
    rule: EmptyRule,
    /// The end of the previous match.
    at: usize,
    /// Whether an empty match at `at` is ruled out.
    refuses_empty: bool,
    cursor: Cursor,
}

impl Scan {
    pub fn new(rule: EmptyRule) -> Self {
        Self { rule, at: 0, refuses_empty: false, cursor: Cursor::default() }
    }

    /// Puts the next match in `groups`, or leaves them alone if there is none. Every call must give the same pattern
    /// and text.
    pub fn next(&mut self, matcher: &mut Matcher, text: &[u8], groups: &mut Groups) -> Result<bool> {
        let engines = matcher.engines();
        let Some(found) = self.step(engines, text, engines.want_groups())? else { return Ok(false) };
        engines.store(found, groups);
        Ok(true)
    }

    #[inline(always)]
    fn step(&mut self, engines: &mut Engines, text: &[u8], want: Want) -> Result<Option<Range<usize>>> {
        let mut from = self.at;
        let found = loop {
            let Some(found) = engines.search(text, from, want, &mut self.cursor)? else {
                self.at = text.len() + 1;
                return Ok(None);
            };
            if !(self.refuses_empty && found.end == self.at) {
                break found;
            }
            if self.rule == EmptyRule::Perl
                && let Some(longer) = engines.match_non_empty(text, from)?
            {
                break longer;
            }
            from = engines.next_char(text, from);
        };
        self.at = found.end;
        self.refuses_empty = self.rule == EmptyRule::Posix || found.is_empty();
        Ok(Some(found))
    }
}

impl Matcher {
    /// Calls `visit` with each match until it returns false. This is the fastest way to walk them, as for splitting.
    #[inline]
    pub fn for_each(
        &mut self,
        text: &[u8],
        rule: EmptyRule,
        mut visit: impl FnMut(Range<usize>) -> bool,
    ) -> Result<()> {
        self.walk(text, rule, Want::Span, |found, _| visit(found))
    }

    /// Calls `visit` with each match and, if groups are wanted, their slots, until it returns false.
    #[inline(always)]
    pub(super) fn walk(
        &mut self,
        text: &[u8],
        rule: EmptyRule,
        want: Want,
        mut visit: impl FnMut(Range<usize>, &[usize]) -> bool,
    ) -> Result<()> {
        let engines = self.engines();
        if let Some(class) = &engines.run_of
            && want == Want::Span
            && (!class.has_wide() || text.is_ascii())
        {
            walk_runs(class, text, |found| visit(found, &[]));
            return Ok(());
        }
        let mut scan = Scan::new(rule);
        while let Some(found) = scan.step(engines, text, want)?
            && visit(found, if want == Want::Groups { engines.slots() } else { &[] })
        {}
        Ok(())
    }
}

/// Visits the runs of a class's one-byte members. They are read from the edges in each block's mask, so no branch
/// depends on the length of a run or of a gap.
#[inline(always)]
fn walk_runs(class: &Class, text: &[u8], mut visit: impl FnMut(Range<usize>) -> bool) {
    let simd = Simd::detect();
    let mut block = 0;
    while block < text.len() {
        let members = simd.members(&class.bytes, &text[block..]);
        let (mut starts, mut ends) = (members & !(members << 1), !members & members << 1);
        let mut next_block = block + BLOCK;
        while starts != 0 {
            let start = block + starts.trailing_zeros() as usize;
            let mut end = block + ends.trailing_zeros() as usize;
            if ends == 0 {
                end += simd.find(&!class.bytes, &text[end..]);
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
