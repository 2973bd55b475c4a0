//! Walks the successive matches in a text.

use std::ops::Range;

use super::matcher::{Engines, Groups, Matcher};
use super::search::{Cursor, Want};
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
            from = engines.pattern.after_char(text, from);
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
        self.walk(
            text,
            rule,
            Want::Span,
            #[inline(always)]
            |found, _| visit(found),
        )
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
        if let Some(shape) = &engines.shape
            && want == Want::Span
            && shape.suits(text, usize::MAX)
        {
            shape.walk(
                text,
                #[inline(always)]
                |found| visit(found, &[]),
            );
            return Ok(());
        }
        let mut scan = Scan::new(rule);
        while let Some(found) = scan.step(engines, text, want)?
            && visit(found, if want == Want::Groups { engines.slots() } else { &[] })
        {}
        Ok(())
    }
}
