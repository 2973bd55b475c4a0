//! Substitutions and translations, of the record or of the text in a register.

use std::ops::Range;

use super::Vm;
use super::memo::Memo;
use crate::bytecode::{EditSite, Id, Reg, Replacement};
use crate::error::Result;
use crate::io::SharedMatcher;
use crate::pattern::{Edit, EmptyRule, Matcher, Scan, Template, Translit};
use crate::value::{Kind, Origin, Value};

impl Vm<'_> {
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
        if let (Some(text), Replacement::Literal(template, _)) = (text, &site.replacement)
            && template.is_empty()
            && site.edit == (Edit { first: 1, global: false, ..site.edit })
            && self.memory[text].is_text()
            && !self.program.regexes[site.regex].sets_groups
        {
            let found = matcher.borrow_mut().find_at(subject.bytes(), 0)?;
            self.set(count, Value::count(found.is_some().into()));
            let origin = if site.edit.empty == EmptyRule::Perl { subject.origin() } else { Origin::Program };
            if let Some(span) = found {
                self.set_without(text, &subject, span, origin);
            }
            return Ok(());
        }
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
            // With no other hold on it, the old text's memory can take the new.
            drop(subject);
            self.store_edited(text);
            if site.edit.empty == EmptyRule::Perl {
                self.keep_origin(text, origin);
            }
        }
        self.set(count, Value::count(replaced));
        Ok(())
    }

    /// Taking off either end copies nothing, so a loop can eat a long string in linear time.
    fn set_without(&mut self, dst: Reg, text: &Value, span: Range<usize>, origin: Origin) {
        let rest = match (&text.bytes()[..span.start], &text.bytes()[span.end..]) {
            ([], _) => text.slice(span.end..text.bytes().len(), origin),
            (_, []) => text.slice(0..span.start, origin),
            (before, after) => {
                self.scratch.clear();
                self.scratch.extend_from_slice(before);
                self.scratch.extend_from_slice(after);
                Value::text(&self.scratch, origin)
            }
        };
        self.set(dst, rest);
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
                let mut unkept = Memo::default();
                let memo = if self.may_keep(&text) { &mut self.regexes.templates[id.index()] } else { &mut unkept };
                matcher.replace(subject, memo.get_or_make(&text, parse)?, site.edit, &[], &mut self.scratch)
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
        // With no other hold on it, the old text's memory can take the new.
        drop(subject);
        self.store_edited(text);
        self.keep_origin(text, origin);
        self.set(count, Value::count(listed));
        Ok(())
    }
}
