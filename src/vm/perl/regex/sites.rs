//! What each operator keeps: its compiled pattern, and its latest match.

use std::ops::Range;

use super::number_in;
use crate::bytecode::Reg;
use crate::bytecode::perl::MatchSite;
use crate::error::{Error, Result};
use crate::io::SharedMatcher;
use crate::pattern::{Groups, Modifiers, Options, Pattern, Resume, Spelling};
use crate::text::Charset;
use crate::value::Value;
use crate::value::perl::{self, chars};
use crate::vm::Core;
use crate::vm::regex::Regexes;

const LONG_TEXT: usize = 256;

#[derive(Default)]
pub struct State {
    /// Empty until the first match.
    sites: Vec<Found>,
    /// The long string of characters that was last seen to hold nothing but Unicode.
    checked: Value,
}

#[derive(Default)]
pub struct Found {
    /// The text of a pattern that is not literal, and its modifiers.
    source: Option<(Value, Modifiers)>,
    /// For byte strings, and for strings of characters.
    matchers: [Option<SharedMatcher>; 2],
    spelling: Option<Spelling>,
    pub subject: Value,
    pub groups: Groups,
}

/// Refuses a string of characters that no class could describe.
pub fn check_characters(text: &Value) -> Result<()> {
    str::from_utf8(text.bytes())
        .map(drop)
        .map_err(|_| Error::unsupported("matching surrogates or codes beyond Unicode"))
}

pub fn characters_as_bytes() -> Error {
    Error::unsupported("matching a string of characters under `use bytes`")
}

impl State {
    #[inline(always)]
    fn number_of(&mut self, core: &Core, site: Reg) -> usize {
        if self.sites.is_empty() {
            self.sites.resize_with(core.program.perl.matches.len(), Found::default);
        }
        number_in(&core.memory[site]).unwrap_or(0)
    }

    /// The operator whose number a scope's register holds.
    #[inline(always)]
    pub fn last(&self, last: &Value) -> Option<&Found> {
        self.sites.get(number_in(last)?)
    }

    #[inline(always)]
    pub fn group(&self, last: &Value, number: usize) -> Value {
        self.last(last).map_or(Value::UNSET, |found| found.group(number))
    }

    /// Makes the operator that `args` start with ready to search `subject`.
    #[inline(always)]
    pub fn prepare<'p>(
        &mut self,
        core: &Core<'p>,
        regexes: &mut Regexes,
        args: &[Reg],
        subject: &Value,
    ) -> Result<(&'p MatchSite, &mut Found)> {
        let number = self.number_of(core, args[0]);
        let site = &core.program.perl.matches[number];
        if site.literal.is_none() {
            let mut source = (perl::string(&core.memory[args[1]]), site.modifiers);
            if source.0.bytes().is_empty() {
                source = self.earlier_pattern(core, args[2], number).unwrap_or(source);
            }
            self.sites[number].set_source(source);
        }
        self.prepare_matcher(regexes, site, number, subject).map(|found| (site, found))
    }

    /// The same, for `split`, which has its own rules for the pattern.
    #[inline(always)]
    pub fn prepare_with(
        &mut self,
        core: &Core,
        regexes: &mut Regexes,
        site: Reg,
        source: Value,
        subject: &Value,
    ) -> Result<&mut Found> {
        let number = self.number_of(core, site);
        let site = &core.program.perl.matches[number];
        self.sites[number].set_source((source, site.modifiers));
        self.prepare_matcher(regexes, site, number, subject)
    }

    /// What an empty pattern stands for: that of the last match.
    #[cold]
    fn earlier_pattern(&self, core: &Core, last: Reg, own: usize) -> Option<(Value, Modifiers)> {
        let number = number_in(&core.memory[last])?;
        let site = &core.program.perl.matches[number];
        match &site.literal {
            Some(literal) if literal.has_wide_source() => Some((Value::chars(literal.source()), site.modifiers)),
            Some(literal) => Some((Value::string(literal.source()), site.modifiers)),
            None => self.sites[number].source.clone().filter(|_| number != own),
        }
    }

    #[inline(always)]
    fn prepare_matcher(
        &mut self,
        regexes: &mut Regexes,
        site: &MatchSite,
        number: usize,
        subject: &Value,
    ) -> Result<&mut Found> {
        if subject.is_chars() {
            self.check(subject)?;
        }
        let found = &mut self.sites[number];
        if found.matchers[usize::from(subject.is_chars())].is_none() {
            found.compile(regexes, site, subject.is_chars())?;
        }
        Ok(found)
    }

    /// Checks a long string only once, however often it or a part of it is searched.
    #[inline(never)]
    fn check(&mut self, subject: &Value) -> Result<()> {
        let (checked, text) = (self.checked.bytes().as_ptr_range(), subject.bytes().as_ptr_range());
        if text.start < checked.start || text.end > checked.end {
            check_characters(subject)?;
            if subject.bytes().len() >= LONG_TEXT {
                self.checked = subject.clone();
            }
        }
        Ok(())
    }

    /// Takes the match that an instruction of awk's has just made with the operator's pattern.
    #[inline]
    pub fn adopt(&mut self, core: &Core, regexes: &mut Regexes, site: Reg) {
        let number = self.number_of(core, site);
        let (found, last) = (&mut self.sites[number], &mut regexes.last);
        found.subject = last.subject.take();
        std::mem::swap(&mut found.groups, &mut last.groups);
    }

    pub fn if_preserved(&self, core: &Core, last: &Value) -> Result<Value> {
        let by_flag = number_in(last).is_some_and(|number| core.program.perl.matches[number].preserves);
        let inline = || self.with_pattern(core, last, |pattern, _| pattern.spelling()).transpose();
        Ok(if by_flag || inline()?.is_some_and(|spelling| spelling.preserves) { last.clone() } else { Value::UNSET })
    }

    /// The pattern of the last match.
    pub fn with_pattern<T>(&self, core: &Core, last: &Value, read: impl FnOnce(&Pattern, &Found) -> T) -> Option<T> {
        let found = self.last(last)?;
        match &core.program.perl.matches[number_in(last)?].literal {
            Some(literal) => Some(read(literal, found)),
            None => Some(read(found.matchers.iter().flatten().next()?.borrow().pattern(), found)),
        }
    }
}

impl Found {
    /// As in Perl, a new pattern has no groups until it matches.
    #[inline]
    fn set_source(&mut self, (text, modifiers): (Value, Modifiers)) {
        let is_same = |(known, own): &(Value, Modifiers)| {
            *own == modifiers
                && (known.is_identical(&text) || known.bytes() == text.bytes() && known.is_chars() == text.is_chars())
        };
        if !self.source.as_ref().is_some_and(is_same) {
            (self.source, self.matchers, self.spelling) = (Some((text.to_stored(), modifiers)), [None, None], None);
            self.groups.clear();
        }
    }

    #[inline(never)]
    fn compile(&mut self, regexes: &mut Regexes, site: &MatchSite, is_chars: bool) -> Result<()> {
        if site.is_for_bytes && (is_chars || self.source.as_ref().is_some_and(|(text, _)| text.is_chars())) {
            return Err(characters_as_bytes());
        }
        let charset = if is_chars { Charset::Utf8 } else { Charset::Bytes };
        self.matchers[usize::from(is_chars)] = match (&site.literal, &self.source) {
            (Some(literal), _) if is_chars => Some(regexes.share(literal.for_characters()?.into())?),
            (Some(literal), _) => Some(regexes.share(literal.clone())?),
            (None, Some((text, modifiers))) => {
                let options = modifiers.options(if text.is_chars() { Charset::Utf8 } else { Charset::Bytes });
                let matcher = regexes.compile(text.bytes(), Options { charset, ..options })?;
                if site.lacks_position && matcher.borrow_mut().has_anchor() {
                    return Err(Error::unsupported("`\\G` in a pattern that is made in this way"));
                }
                Some(matcher)
            }
            (None, None) => None,
        };
        Ok(())
    }

    /// The matcher that has been prepared for `subject`.
    #[inline(always)]
    pub fn matcher(&self, subject: &Value) -> &SharedMatcher {
        self.matchers[usize::from(subject.is_chars())].as_ref().expect("an operator is prepared before it searches")
    }

    /// Only for an operator that has been prepared for byte strings.
    pub fn spelling(&mut self) -> Result<Spelling> {
        let spelling = self.spelling.map_or_else(|| self.matcher(&Value::EMPTY).borrow().pattern().spelling(), Ok)?;
        Ok(*self.spelling.insert(spelling))
    }

    #[inline]
    pub fn group_count(&self) -> usize {
        self.matchers.iter().flatten().next().map_or(0, |matcher| matcher.borrow().pattern().group_count())
    }

    #[inline(always)]
    pub fn is_match(&self, subject: &Value) -> Result<bool> {
        self.matcher(subject).borrow_mut().is_match_from_start(subject.bytes())
    }

    /// Finds the next match, and keeps it and its groups if it `records`.
    #[inline(always)]
    pub fn search(&mut self, subject: &Value, place: Resume, records: bool) -> Result<Option<Range<usize>>> {
        let Some(matcher) = &self.matchers[usize::from(subject.is_chars())] else { return Ok(None) };
        let span = matcher.borrow_mut().resume(subject.bytes(), place, records.then_some(&mut self.groups))?;
        if records && span.is_some() && !self.subject.is_identical(subject) {
            self.subject = subject.clone();
        }
        Ok(span)
    }

    #[inline(always)]
    pub fn group(&self, number: usize) -> Value {
        self.groups.get(number).map_or(Value::UNSET, |span| chars::part(&self.subject, span))
    }
}
