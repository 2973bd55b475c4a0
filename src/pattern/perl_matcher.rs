//! Searches by Perl's rules, and chooses the engine for those of its regexes that the automata cannot match exactly.
//!
//! The backtracker goes first where it can. If it takes more than linear time, automata that are a little too willing
//! rule out what they can, and the tracer, which remembers its failures, decides the rest.

use std::ops::Range;

use super::matcher::{Engines, FIRST_ROUND, Groups, Matcher, Outcome, Source, step_limit};
use super::perl::Needs;
use super::search::{Automata, Bounds, Cursor, First, Guard, Halt, Tracer, Want};
use super::{Dialect, Pattern};
use crate::error::{Error, Result};

/// The choices that the backtracker may make in one search, and how many more for each byte.
const BASE_FUEL: usize = 20_000;
const FUEL_PER_BYTE: usize = 32;

#[derive(Debug)]
pub(super) struct PerlEngines {
    needs: Needs,
    /// Where `\G` matches.
    anchor: usize,
    /// What must be there, if every match starts there.
    first_at_anchor: Option<Guard>,
    pub tracer: Option<Tracer>,
}

impl PerlEngines {
    /// `None` for a regex that needs only what the other dialects do.
    pub fn of(pattern: &Pattern) -> Option<Box<Self>> {
        let needs = matches!(pattern.options.dialect, Dialect::Perl { .. }).then(|| Needs::of(pattern))?;
        let first_at_anchor =
            (needs.starts_at_anchor && !needs.traced_search).then(|| First::of(&pattern.tree).guard());
        let engines = Self { needs, anchor: 0, first_at_anchor, tracer: None };
        (needs.traced_groups || !pattern.tree.is_regular()).then(|| Box::new(engines))
    }

    pub fn is_traced(&self) -> bool {
        self.needs.traced_search || self.needs.traced_groups
    }
}

/// Where one of Perl's matches is looked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Resume {
    pub from: usize,
    /// Whether the match must end after `from`, as it must after an empty one.
    pub must_advance: bool,
    /// Where `\G` matches.
    pub anchor: usize,
}

impl Resume {
    pub fn after(found: &Range<usize>) -> Self {
        Self { from: found.end, must_advance: found.is_empty(), anchor: found.end }
    }
}

impl Matcher {
    /// The next match by Perl's rules. Its groups go to `groups` if that is given, which a failure leaves alone.
    #[inline]
    pub fn resume(&mut self, text: &[u8], place: Resume, groups: Option<&mut Groups>) -> Outcome {
        let engines = self.engines();
        // A lexer tries one regex after another, and most fail at their first byte.
        if engines
            .perl
            .as_ref()
            .is_some_and(|perl| perl.first_at_anchor.is_some_and(|it| !it.admits(text, place.anchor)))
        {
            return Ok(None);
        }
        let want = if groups.is_some() && !engines.is_one_group { engines.want_groups() } else { Want::Span };
        if let Some(perl) = &mut engines.perl {
            perl.anchor = place.anchor;
        }
        let found = match place.must_advance {
            true => engines.search_past(text, place.from, want)?,
            false => engines.search(text, place.from, want, &mut Cursor::default())?,
        };
        if let (Some(found), Some(groups)) = (&found, groups) {
            match engines.is_one_group {
                true => groups.set(&[found.start, found.end, found.start, found.end]),
                false => engines.store(found.clone(), groups),
            }
        }
        Ok(found)
    }

    /// Whether there is a match, with `\G` at the start.
    #[inline]
    pub fn is_match_from_start(&mut self, text: &[u8]) -> Result<bool> {
        if let Some(perl) = &mut self.engines().perl {
            perl.anchor = 0;
        }
        self.is_match(text)
    }

    /// Whether the regex has `\G`, which only [`Self::resume`] moves.
    #[inline]
    pub fn has_anchor(&mut self) -> bool {
        self.engines().perl.as_ref().is_some_and(|perl| perl.needs.has_anchor)
    }

    /// Whether every match takes some text, so that walking them all gives the separators of Perl's `split`.
    #[inline]
    pub fn is_separator(&mut self) -> bool {
        !self.has_anchor() && !self.engines().may_be_empty
    }
}

impl Engines {
    /// Finds the leftmost match that ends after `from`.
    #[inline(never)]
    fn search_past(&mut self, text: &[u8], from: usize, want: Want) -> Outcome {
        if from >= text.len() {
            return Ok(None);
        }
        if self.perl.as_ref().is_some_and(|perl| perl.needs.traced_search) {
            return self.trace(text, from..text.len(), from + 1);
        }
        match self.search(text, from, want, &mut Cursor::default())? {
            Some(found) if found.end == from => match self.match_non_empty(text, from)? {
                None => self.search(text, self.pattern.after_char(text, from), want, &mut Cursor::default()),
                longer => Ok(longer),
            },
            found => Ok(found),
        }
    }

    #[inline(never)]
    pub(super) fn search_perl(&mut self, text: &[u8], mut from: usize, want: Want, cursor: &mut Cursor) -> Outcome {
        let Some(PerlEngines { needs, anchor, .. }) = self.perl.as_deref() else { return Ok(None) };
        let (needs, mut last) = (*needs, text.len());
        if needs.starts_at_anchor {
            if !(from..=last).contains(anchor) {
                return Ok(None);
            }
            (from, last) = (*anchor, *anchor);
        }
        if needs.traced_search {
            return self.trace(text, from..last, 0);
        }

        let is_traced = match want {
            Want::Any => false,
            Want::Span => needs.traced_end,
            Want::Groups => needs.traced_groups,
        };
        let fuel = (BASE_FUEL + FUEL_PER_BYTE * (text.len() - from)) as isize;
        let asked = if is_traced { Want::Span } else { want };
        self.source = Source::Backtracker;
        self.backtracker.refuel(fuel);
        let found = match needs.starts_at_anchor {
            true => self.backtracker.match_at(text, from, asked),
            false => self.backtracker.search(text, from, asked, cursor),
        };
        let left = self.backtracker.fuel();
        if self.claim.is_some() {
            self.check_in(fuel - left.max(0))?;
        }
        match found {
            // `\K` hides where the match began.
            Some(_) if is_traced && self.pattern.has_keep() => self.trace(text, from..last, 0),
            Some(found) if is_traced => self.trace(text, found.start..last, 0),
            None if left < 0 => match self.first_candidate(text, from)? {
                Some(start) => self.trace(text, start..last, 0),
                None => Ok(None),
            },
            found => Ok(found),
        }
    }

    /// A position at or before the start of the first match, unless there is surely none.
    fn first_candidate(&mut self, text: &[u8], from: usize) -> Result<Option<usize>> {
        if !Automata::can_approximate(&self.pattern) {
            return Ok(Some(from));
        }
        Ok(self.search_automata(text, from, Want::Span)?.map(|found| found.start))
    }

    /// Has the tracer try the starts from the first of `starts` to its last, both included.
    pub(super) fn trace(&mut self, text: &[u8], starts: Range<usize>, min_end: usize) -> Outcome {
        let limit = step_limit(text.len() - starts.start);
        let mut allowance = if self.claim.is_some() { FIRST_ROUND } else { limit };
        self.source = Source::Tracer;
        while let Some(perl) = &mut self.perl {
            let bounds = Bounds { from: starts.start, last: starts.end, min_end, anchor: perl.anchor };
            let mut fuel = allowance;
            let found = perl.tracer.get_or_insert_with(|| Tracer::new(&self.pattern)).search(text, bounds, &mut fuel);
            self.check_in(allowance - fuel.max(0))?;
            match found {
                Ok(found) => return Ok(found),
                Err(Halt::EndlessRecursion) => return Err(Error::unsupported("a regex that recurses without end")),
                Err(Halt::OutOfFuel) if allowance == limit => break,
                Err(Halt::OutOfFuel) => allowance = allowance.saturating_mul(2).min(limit),
            }
        }
        Err(self.gave_up())
    }
}
