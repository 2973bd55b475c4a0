//! The matchers of a run, the groups of its last match, and the edits that are built on matching.

use std::cell::RefCell;
use std::hash::BuildHasher;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::Vm;
use crate::budget::Budget;
use crate::bytecode::{Bytecode, EditSite, Id, Reg, RegexSite, RegexSource, Replacement};
use crate::error::{Error, ErrorKind, Result};
use crate::io::SharedMatcher;
use crate::pattern::{Edit, EmptyRule, Groups, Matcher, Options, Pattern, Scan, Template, Translit};
use crate::value::{Kind, Origin, Value};

/// Computed regexes that are kept. When there are more, half are forgotten.
const CACHE_SIZE: usize = 2048;

/// What was last made at one place in the program, and the text that it was made from.
#[derive(Clone)]
pub struct Memo<T>(Option<(Value, T)>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> Memo<T> {
    #[inline(always)]
    pub fn get_or_make(&mut self, text: &Value, make: impl FnOnce() -> Result<T>) -> Result<&T> {
        let is_stale = |(known, _): &mut (Value, T)| !known.is_identical(text) && known.bytes() != text.bytes();
        self.0.take_if(is_stale);
        match &mut self.0 {
            Some((_, made)) => Ok(made),
            empty => Ok(&empty.insert((text.to_stored(), make()?)).1),
        }
    }
}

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
        if self.matchers.len() >= CACHE_SIZE {
            let mut keeps = false;
            self.matchers.retain(|_| {
                keeps = !keeps;
                keeps
            });
        }
        let at_run_time =
            |error: Error| if error.kind() == ErrorKind::Syntax { error.with_kind(ErrorKind::Runtime) } else { error };
        let matcher = self.share(Arc::new(Pattern::new(source, options).map_err(at_run_time)?))?;
        self.matchers.insert_unique(hash, (hash, matcher.clone()), |(hash, _)| *hash);
        Ok(matcher)
    }
}

pub struct Regexes {
    sites: Vec<Memo<SharedMatcher>>,
    /// For each site, its matcher if that has been made, never changes, and leaves no trace when it is used.
    plain: Vec<Option<SharedMatcher>>,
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

    #[inline(always)]
    pub fn ignores_case(&self) -> bool {
        self.cache.ignores_case
    }

    pub fn set_ignores_case(&mut self, ignores_case: bool) {
        if std::mem::replace(&mut self.cache.ignores_case, ignores_case) != ignores_case {
            self.sites.fill(Memo::default());
            self.plain.fill(None);
        }
    }

    pub fn compile(&mut self, source: &[u8], options: Options) -> Result<SharedMatcher> {
        self.cache.get(source, options)
    }
}

impl Vm<'_> {
    #[inline(always)]
    pub(super) fn matcher(&mut self, id: Id<RegexSite>) -> Result<SharedMatcher> {
        self.regexes.plain[id.index()].clone().map_or_else(|| self.find_matcher(id), Ok)
    }

    #[inline(never)]
    fn find_matcher(&mut self, id: Id<RegexSite>) -> Result<SharedMatcher> {
        let site = &self.program.regexes[id];
        let Regexes { sites, plain, cache, previous, .. } = &mut self.regexes;
        let matcher = match &site.source {
            RegexSource::Literal(pattern) => {
                sites[id.index()].get_or_make(&Value::EMPTY, || match cache.ignores_case {
                    true => cache.get(pattern.source(), pattern.options()),
                    false => cache.share(pattern.clone()),
                })?
            }
            RegexSource::Computed(text, options) => {
                let text = self.conversions.string(&self.memory[*text])?;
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
    pub(super) fn is_match(&mut self, src: Reg, regex: Id<RegexSite>) -> Result<bool> {
        match &self.regexes.plain[regex.index()] {
            Some(matcher) if self.memory[src].is_text() => matcher.borrow_mut().is_match(self.memory[src].bytes()),
            _ => self.is_any_match(src, regex),
        }
    }

    #[inline(never)]
    fn is_any_match(&mut self, src: Reg, regex: Id<RegexSite>) -> Result<bool> {
        let (text, matcher) = (self.string(src)?, self.matcher(regex)?);
        if self.program.regexes[regex].sets_groups {
            return self.find_groups(&text, &matcher);
        }
        matcher.borrow_mut().is_match(text.bytes())
    }

    #[inline(never)]
    pub(super) fn is_record_match(&mut self, regex: Id<RegexSite>) -> Result<bool> {
        match &self.regexes.plain[regex.index()] {
            Some(matcher) => matcher.borrow_mut().is_match(self.record.bytes()?),
            None => self.is_any_record_match(regex),
        }
    }

    #[inline(never)]
    fn is_any_record_match(&mut self, regex: Id<RegexSite>) -> Result<bool> {
        let matcher = self.matcher(regex)?;
        if self.program.regexes[regex].sets_groups {
            let text = self.record.text()?;
            return self.find_groups(&text, &matcher);
        }
        matcher.borrow_mut().is_match(self.record.bytes()?)
    }

    fn find_groups(&mut self, text: &Value, matcher: &SharedMatcher) -> Result<bool> {
        let found = matcher.borrow_mut().captures_at(text.bytes(), 0, &mut self.regexes.last.groups)?;
        if found {
            self.regexes.last.remember(text, matcher);
        }
        Ok(found)
    }

    /// The text of a register, or with none that of the record.
    #[inline(always)]
    fn subject(&mut self, text: Option<Reg>) -> Result<Value> {
        match text {
            Some(text) => self.string(text),
            None => self.record.text(),
        }
    }

    /// Stores the scratch buffer where [`Self::subject`] read from. A typed regex stays one.
    #[inline(always)]
    fn store_edited(&mut self, text: Option<Reg>) {
        match text {
            Some(text) if !self.memory[text].is_text() && matches!(self.memory[text].kind(), Kind::Regex(_)) => {
                self.set(text, Value::regex(&self.scratch))
            }
            Some(text) => self.memory[text].set_string(&self.scratch),
            None => self.record.set_bytes(&self.scratch),
        }
    }

    /// Lets the text that `s///` or `tr///` has stored compare like a field, if it did before.
    fn keep_origin(&mut self, text: Option<Reg>, origin: Origin) {
        match text {
            Some(text) => self.memory[text] = self.memory[text].take().with_origin(origin),
            None => self.record.set_origin(origin),
        }
    }

    #[inline(never)]
    pub(super) fn substitute(&mut self, count: Reg, text: Option<Reg>, id: Id<EditSite>) -> Result<()> {
        let site = &self.program.edits[id];
        let (Some(matcher), Replacement::Literal(template, variables), None) =
            (&self.regexes.plain[site.regex.index()], &site.replacement, text)
        else {
            return self.substitute_any(count, text, id);
        };
        if !variables.is_empty() || site.edit.empty == EmptyRule::Perl {
            return self.substitute_any(count, text, id);
        }
        self.scratch.clear();
        let replaced =
            matcher.borrow_mut().replace(self.record.bytes()?, template, site.edit, &[], &mut self.scratch)?;
        if replaced > 0 {
            self.record.set_bytes(&self.scratch);
        }
        self.set(count, Value::count(replaced));
        Ok(())
    }

    #[inline(never)]
    fn substitute_any(&mut self, count: Reg, text: Option<Reg>, id: Id<EditSite>) -> Result<()> {
        let site = &self.program.edits[id];
        let (matcher, subject) = (self.matcher(site.regex)?, self.subject(text)?);
        self.scratch.clear();
        let replaced = match &site.replacement {
            Replacement::Literal(template, variables) if variables.is_empty() => {
                matcher.borrow_mut().replace(subject.bytes(), template, site.edit, &[], &mut self.scratch)?
            }
            _ => self.replace_with_values(&mut matcher.borrow_mut(), subject.bytes(), id)?,
        };
        if replaced > 0 {
            if self.program.regexes[site.regex].sets_groups {
                self.keep_last_groups(&subject, &matcher, site.edit)?;
            }
            let origin = subject.origin();
            drop(subject);
            self.store_edited(text);
            if site.edit.empty == EmptyRule::Perl {
                self.keep_origin(text, origin);
            }
        }
        self.set(count, Value::count(replaced));
        Ok(())
    }

    fn replace_with_values(&mut self, matcher: &mut Matcher, subject: &[u8], id: Id<EditSite>) -> Result<usize> {
        let site = &self.program.edits[id];
        match &site.replacement {
            Replacement::Literal(template, variables) => {
                let values = variables.iter().map(|&variable| self.string(variable)).collect::<Result<Vec<_>>>()?;
                let texts: Vec<_> = values.iter().map(Value::bytes).collect();
                matcher.replace(subject, template, site.edit, &texts, &mut self.scratch)
            }
            Replacement::Computed(text) => {
                let text = self.string(*text)?;
                let parse = || Ok(Template::awk_sub(text.bytes(), self.options.standard));
                let template = self.regexes.templates[id.index()].get_or_make(&text, parse)?;
                matcher.replace(subject, template, site.edit, &[], &mut self.scratch)
            }
        }
    }

    /// After `s///g`, the groups are those of the last match.
    fn keep_last_groups(&mut self, subject: &Value, matcher: &SharedMatcher, edit: Edit) -> Result<()> {
        let mut scan = Scan::new(edit.empty);
        self.regexes.last.groups.clear();
        self.regexes.last.remember(subject, matcher);
        while scan.next(&mut matcher.borrow_mut(), subject.bytes(), &mut self.regexes.last.groups)? && edit.global {}
        Ok(())
    }

    pub(super) fn translate(&mut self, count: Reg, text: Option<Reg>, table: Id<Translit>) -> Result<()> {
        let subject = self.subject(text)?;
        self.scratch.clear();
        let listed = self.program.translations[table].apply(subject.bytes(), &mut self.scratch);
        let origin = subject.origin();
        drop(subject);
        self.store_edited(text);
        self.keep_origin(text, origin);
        self.set(count, Value::count(listed));
        Ok(())
    }
}
