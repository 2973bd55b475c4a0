//! Substitutions and translations, of the record or of the text in a register.

use std::ops::Range;

use super::Regexes;
use crate::bytecode::{EditSite, Id, Reg, Replacement};
use crate::error::Result;
use crate::io::SharedMatcher;
use crate::io::record::Record;
use crate::pattern::{Edit, EmptyRule, Matcher, Scan, Template, Translit};
use crate::value::{Kind, Origin, Value};
use crate::vm::Core;
use crate::vm::memo::Memo;

/// The text of a register, or with none that of the record.
#[inline(always)]
fn subject(core: &Core, record: &mut Record, text: Option<Reg>) -> Result<Value> {
    match text {
        Some(text) => core.string(text),
        None => record.text(),
    }
}

/// Stores the scratch buffer where [`Self::subject`] read from. A typed regex stays one.
#[inline(always)]
fn store_edited(core: &mut Core, record: &mut Record, text: Option<Reg>) {
    match text {
        Some(text) if !core.memory[text].is_text() && matches!(core.memory[text].kind(), Kind::Regex(_)) => {
            core.set(text, Value::regex(&core.scratch))
        }
        Some(text) => core.memory[text].set_string(&core.scratch),
        None => record.set_bytes(&core.scratch),
    }
}

/// Lets the text that `s///` or `tr///` has stored compare like a field, if it did before.
fn keep_origin(core: &mut Core, record: &mut Record, text: Option<Reg>, origin: Origin) {
    match text {
        Some(text) => core.memory[text] = core.memory[text].take().with_origin(origin),
        None => record.set_origin(origin),
    }
}

/// Taking off either end copies nothing, so a loop can eat a long string in linear time.
fn set_without(core: &mut Core, dst: Reg, text: &Value, span: Range<usize>, origin: Origin) {
    let rest = match (&text.bytes()[..span.start], &text.bytes()[span.end..]) {
        ([], _) => text.slice(span.end..text.bytes().len(), origin),
        (_, []) => text.slice(0..span.start, origin),
        (before, after) => {
            core.scratch.clear();
            core.scratch.extend_from_slice(before);
            core.scratch.extend_from_slice(after);
            Value::text(&core.scratch, origin)
        }
    };
    core.set(dst, rest);
}

pub fn translate(
    core: &mut Core,
    record: &mut Record,
    count: Reg,
    text: Option<Reg>,
    table: Id<Translit>,
) -> Result<()> {
    let subject = subject(core, record, text)?;
    core.scratch.clear();
    let listed = core.program.translations[table].apply(subject.bytes(), &mut core.scratch);
    let origin = subject.origin();
    // With no other hold on it, the old text's memory can take the new.
    drop(subject);
    store_edited(core, record, text);
    keep_origin(core, record, text, origin);
    core.set(count, Value::count(listed));
    Ok(())
}

impl Regexes {
    #[inline(never)]
    pub fn substitute(
        &mut self,
        core: &mut Core,
        record: &mut Record,
        count: Reg,
        text: Option<Reg>,
        id: Id<EditSite>,
    ) -> Result<()> {
        let site = &core.program.edits[id];
        let (Some(matcher), Replacement::Literal(template, variables), None) =
            (&self.plain[site.regex.index()], &site.replacement, text)
        else {
            return self.substitute_any(core, record, count, text, id);
        };
        if !variables.is_empty() || site.edit.empty == EmptyRule::Perl {
            return self.substitute_any(core, record, count, text, id);
        }
        core.scratch.clear();
        if template.is_empty() && site.edit == (Edit { first: 1, global: false, ..site.edit }) {
            let found = matcher.borrow_mut().find_at(record.bytes()?, 0)?;
            core.set(count, Value::count(found.is_some().into()));
            return found.map_or(Ok(()), |span| record.cut_out(span, &mut core.scratch));
        }
        let replaced = matcher.borrow_mut().replace(record.bytes()?, template, site.edit, &[], &mut core.scratch)?;
        if replaced > 0 {
            record.set_bytes(&core.scratch);
        }
        core.set(count, Value::count(replaced));
        Ok(())
    }

    #[inline(never)]
    fn substitute_any(
        &mut self,
        core: &mut Core,
        record: &mut Record,
        count: Reg,
        text: Option<Reg>,
        id: Id<EditSite>,
    ) -> Result<()> {
        let site = &core.program.edits[id];
        let (matcher, subject) = (self.matcher(core, site.regex)?, subject(core, record, text)?);
        if let (Some(text), Replacement::Literal(template, _)) = (text, &site.replacement)
            && template.is_empty()
            && site.edit == (Edit { first: 1, global: false, ..site.edit })
            && core.memory[text].is_text()
            && !core.program.regexes[site.regex].sets_groups
        {
            let found = matcher.borrow_mut().find_at(subject.bytes(), 0)?;
            core.set(count, Value::count(found.is_some().into()));
            let origin = if site.edit.empty == EmptyRule::Perl { subject.origin() } else { Origin::Program };
            if let Some(span) = found {
                set_without(core, text, &subject, span, origin);
            }
            return Ok(());
        }
        core.scratch.clear();
        let replaced = match &site.replacement {
            Replacement::Literal(template, variables) if variables.is_empty() => {
                matcher.borrow_mut().replace(subject.bytes(), template, site.edit, &[], &mut core.scratch)?
            }
            _ => self.replace_with_values(core, &mut matcher.borrow_mut(), subject.bytes(), id)?,
        };
        if replaced > 0 {
            if core.program.regexes[site.regex].sets_groups {
                self.keep_last_groups(&subject, &matcher, site.edit)?;
            }
            let origin = subject.origin();
            // With no other hold on it, the old text's memory can take the new.
            drop(subject);
            store_edited(core, record, text);
            if site.edit.empty == EmptyRule::Perl {
                keep_origin(core, record, text, origin);
            }
        }
        core.set(count, Value::count(replaced));
        Ok(())
    }

    fn replace_with_values(
        &mut self,
        core: &mut Core,
        matcher: &mut Matcher,
        subject: &[u8],
        id: Id<EditSite>,
    ) -> Result<usize> {
        let site = &core.program.edits[id];
        match &site.replacement {
            Replacement::Literal(template, variables) => {
                let values = variables.iter().map(|&variable| core.string(variable)).collect::<Result<Vec<_>>>()?;
                let texts: Vec<_> = values.iter().map(Value::bytes).collect();
                matcher.replace(subject, template, site.edit, &texts, &mut core.scratch)
            }
            Replacement::Computed(text) => {
                let text = core.string(*text)?;
                let parse = || Ok(Template::awk_sub(text.bytes(), core.options.standard));
                let mut unkept = Memo::default();
                let memo = if core.may_keep(&text) { &mut self.templates[id.index()] } else { &mut unkept };
                matcher.replace(subject, memo.get_or_make(&text, parse)?, site.edit, &[], &mut core.scratch)
            }
        }
    }

    /// After `s///g`, the groups are those of the last match.
    fn keep_last_groups(&mut self, subject: &Value, matcher: &SharedMatcher, edit: Edit) -> Result<()> {
        let mut scan = Scan::new(edit.empty);
        self.last.groups.clear();
        self.last.remember(subject, matcher);
        while scan.next(&mut matcher.borrow_mut(), subject.bytes(), &mut self.last.groups)? && edit.global {}
        Ok(())
    }
}
