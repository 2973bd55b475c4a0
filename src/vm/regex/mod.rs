//! The matchers of a run, and the groups of its last match.

pub mod edits;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::hash::BuildHasher;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::{HashSet, HashTable};

use super::Core;
use super::memo::Memo;
use crate::budget::Budget;
use crate::bytecode::{Bytecode, Id, Reg, RegexSite, RegexSource};
use crate::error::{Error, ErrorKind, Result};
use crate::io::SharedMatcher;
use crate::io::record::Record;
use crate::pattern::{Groups, Matcher, Options, Pattern, Template};
use crate::value::{Origin, Value};

/// Computed regexes that are kept at first. When there are more, half are forgotten.
const CACHE_SIZE: usize = 2048;
/// Beyond so many, a regex is kept only when it comes a second time. Those made from each record seldom do, and freeing
/// them at once lets the next use memory that is still in the processor's cache.
const KEPT_AT_ONCE: usize = 128;
/// The cache grows by one for each forgotten regex that comes back, as a long list of patterns does for each record.
const MAX_GROWTH: usize = 1 << 15;

/// What `\0`, `\1` and the rest read.
#[derive(Clone, Default)]
pub struct LastMatch {
    pub subject: Value,
    pub groups: Groups,
    matcher: Option<SharedMatcher>,
}

impl LastMatch {
    /// Notes what `groups` have just been found in.
    #[inline]
    pub fn remember(&mut self, subject: &Value, matcher: &SharedMatcher) {
        (self.subject, self.matcher) = (subject.clone(), Some(matcher.clone()));
    }

    pub fn group(&self, number: usize) -> Value {
        self.groups.get(number).map_or(Value::UNSET, |range| self.subject.slice(range, Origin::Input))
    }

    pub fn named_group(&self, name: &str) -> Value {
        let number = self.matcher.as_ref().and_then(|matcher| matcher.borrow().pattern().group_index(name));
        number.map_or(Value::UNSET, |number| self.group(number))
    }
}

#[derive(Default)]
struct Cache {
    matchers: HashTable<(u64, SharedMatcher)>,
    hasher: RandomState,
    /// The hashes of regexes that have been dropped.
    forgotten: HashSet<u64, RandomState>,
    /// Those of regexes that have come once and were not kept.
    seen_once: HashSet<u64, RandomState>,
    growth: usize,
    /// `IGNORECASE`
    ignores_case: bool,
    budget: Option<Rc<Budget>>,
}

impl Cache {
    fn share(&mut self, pattern: Arc<Pattern>) -> Result<SharedMatcher> {
        let Some(budget) = &self.budget else { return Ok(Rc::new(RefCell::new(Matcher::new(pattern)))) };
        if budget.is_short_of_regex_bytes() {
            self.matchers.clear();
        }
        Ok(Rc::new(RefCell::new(Matcher::within(budget, pattern)?)))
    }

    fn forget_half(&mut self) {
        if self.forgotten.len() > MAX_GROWTH {
            self.forgotten.clear();
        }
        let mut goes = [false, true].into_iter().cycle();
        self.forgotten.extend(self.matchers.extract_if(|_| goes.next() == Some(true)).map(|(hash, _)| hash));
    }

    #[inline(never)]
    fn get(&mut self, source: &[u8], mut options: Options) -> Result<SharedMatcher> {
        options.ignore_case |= self.ignores_case;
        let hash = self.hasher.hash_one(source);
        let is_wanted = |(_, matcher): &(u64, SharedMatcher)| {
            let matcher = matcher.borrow();
            matcher.pattern().source() == source && matcher.pattern().options() == options
        };
        if let Some((_, matcher)) = self.matchers.find(hash, is_wanted) {
            return Ok(matcher.clone());
        }
        let is_back = self.forgotten.remove(&hash);
        self.growth = MAX_GROWTH.min(self.growth + usize::from(is_back));
        if self.matchers.len() >= CACHE_SIZE + self.growth {
            self.forget_half();
        }
        let at_run_time =
            |error: Error| if error.kind() == ErrorKind::Syntax { error.with_kind(ErrorKind::Runtime) } else { error };
        let matcher = self.share(Arc::new(Pattern::new(source, options).map_err(at_run_time)?))?;
        if is_back || self.matchers.len() < KEPT_AT_ONCE || self.seen_once.remove(&hash) {
            self.matchers.insert_unique(hash, (hash, matcher.clone()), |(hash, _)| *hash);
        } else {
            if self.seen_once.len() > MAX_GROWTH {
                self.seen_once.clear();
            }
            self.seen_once.insert(hash);
        }
        Ok(matcher)
    }
}

pub struct Regexes {
    sites: Vec<Memo<SharedMatcher>>,
    /// For each site, its matcher if that has been made, never changes, and leaves no trace when it is used.
    plain: Vec<Option<SharedMatcher>>,
    /// For each edit, the template that its computed replacement gave last.
    templates: Vec<Memo<Template>>,
    cache: Cache,
    /// The regex that sed used last.
    previous: Option<SharedMatcher>,
    pub last: LastMatch,
}

impl Regexes {
    pub fn new(program: &Bytecode, budget: Option<Rc<Budget>>) -> Self {
        let (sites, templates) = (program.regexes.map(|_| Memo::default()), program.edits.map(|_| Memo::default()));
        Self {
            sites,
            plain: program.regexes.map(|_| None),
            templates,
            cache: Cache { budget, ..Cache::default() },
            previous: None,
            last: LastMatch::default(),
        }
    }

    pub fn set_ignores_case(&mut self, ignores_case: bool) {
        if std::mem::replace(&mut self.cache.ignores_case, ignores_case) != ignores_case {
            self.sites.fill(Memo::default());
            self.plain.fill(None);
        }
    }

    pub fn share(&mut self, pattern: Arc<Pattern>) -> Result<SharedMatcher> {
        self.cache.share(pattern)
    }

    pub fn compile(&mut self, source: &[u8], options: Options) -> Result<SharedMatcher> {
        self.cache.get(source, options)
    }

    #[inline(always)]
    pub fn matcher(&mut self, core: &Core, id: Id<RegexSite>) -> Result<SharedMatcher> {
        self.plain[id.index()].clone().map_or_else(|| self.find_matcher(core, id), Ok)
    }

    #[inline(never)]
    fn find_matcher(&mut self, core: &Core, id: Id<RegexSite>) -> Result<SharedMatcher> {
        let site = &core.program.regexes[id];
        let Regexes { sites, plain, cache, previous, .. } = self;
        let matcher = match &site.source {
            RegexSource::Literal(pattern) => sites[id.index()].get_or_make(&Value::EMPTY, || {
                if cache.ignores_case {
                    cache.get(pattern.source(), pattern.options())
                } else {
                    cache.share(pattern.clone())
                }
            })?,
            RegexSource::Computed(text, options) => {
                let text = core.conversions.string(&core.memory[*text])?;
                sites[id.index()].get_or_make(&text, || cache.get(text.bytes(), *options))?
            }
            RegexSource::Previous => {
                previous.as_ref().ok_or_else(|| Error::runtime("there is no previous regex for `//` to stand for"))?
            }
        };
        let matcher = matcher.clone();
        if site.is_remembered {
            *previous = Some(matcher.clone());
        } else if matches!(site.source, RegexSource::Literal(_)) && !site.sets_groups {
            plain[id.index()] = Some(matcher.clone());
        }
        Ok(matcher)
    }

    #[inline(never)]
    pub fn is_match(&mut self, core: &Core, src: Reg, regex: Id<RegexSite>) -> Result<bool> {
        match &self.plain[regex.index()] {
            Some(matcher) if core.memory[src].is_text() => matcher.borrow_mut().is_match(core.memory[src].bytes()),
            _ => self.is_any_match(core, src, regex),
        }
    }

    #[inline(never)]
    fn is_any_match(&mut self, core: &Core, src: Reg, regex: Id<RegexSite>) -> Result<bool> {
        let (text, matcher) = (core.string(src)?, self.matcher(core, regex)?);
        if core.program.regexes[regex].sets_groups {
            return self.find_groups(&text, &matcher);
        }
        matcher.borrow_mut().is_match(text.bytes())
    }

    #[inline(never)]
    pub fn is_record_match(&mut self, core: &Core, record: &mut Record, regex: Id<RegexSite>) -> Result<bool> {
        match &self.plain[regex.index()] {
            Some(matcher) => matcher.borrow_mut().is_match(record.bytes()?),
            None => self.is_any_record_match(core, record, regex),
        }
    }

    #[inline(never)]
    fn is_any_record_match(&mut self, core: &Core, record: &mut Record, regex: Id<RegexSite>) -> Result<bool> {
        let matcher = self.matcher(core, regex)?;
        if core.program.regexes[regex].sets_groups {
            let text = record.text()?;
            return self.find_groups(&text, &matcher);
        }
        matcher.borrow_mut().is_match(record.bytes()?)
    }

    fn find_groups(&mut self, text: &Value, matcher: &SharedMatcher) -> Result<bool> {
        let found = matcher.borrow_mut().captures_at(text.bytes(), 0, &mut self.last.groups)?;
        if found {
            self.last.remember(text, matcher);
        }
        Ok(found)
    }
}
