//! `s///` and `tr///`.

use super::Matching;
use super::number_in;
use super::position::{position_in, set_position};
use super::sites::{characters_as_bytes, check_characters};
use crate::bytecode::Reg;
use crate::error::Result;
use crate::pattern::{Edit, EmptyRule, Piece, Resume};
use crate::value::Value;
use crate::value::perl::{self, Joiner, chars};
use crate::vm::Core;

fn count_value(count: usize) -> Value {
    if count == 0 { Value::FALSE } else { Value::count(count) }
}

/// Stores the scratch buffer, which is in the form of `subject`.
fn store_edited(core: &mut Core, target: Reg, subject: Value) {
    if subject.is_chars() {
        return core.set(target, Value::chars(&core.scratch));
    }
    // With no other hold on it, the old text's memory can take the new.
    drop(subject);
    core.memory[target].set_string(&core.scratch);
}

impl Matching<'_, '_> {
    #[inline(never)]
    pub(super) fn replace_matches(&mut self, args: &[Reg]) -> Result<Value> {
        let subject = perl::string(&self.core.memory[args[3]]);
        let mut place = self.start_of_match(args[4], &subject);
        let core = &mut *self.core;
        let (site, found) = self.state.prepare(core, self.regexes, args, &subject)?;
        // Many edits seldom match, and one that is tied to an edge can tell so at once.
        if found.matcher(&subject).borrow_mut().is_ruled_out(subject.bytes()) && !site.is_for_bytes {
            return Ok(count_value(0));
        }
        let values: Vec<_> = args[5..].iter().map(|&value| perl::string(&core.memory[value])).collect();
        let deletes_one = site.template.is_empty() && !site.is_global;
        if site.is_for_bytes && values.iter().any(Value::is_chars) {
            return Err(characters_as_bytes());
        }
        let fits = |value: &Value| value.is_chars() == subject.is_chars() || chars::is_ascii(value);
        let is_one_form = values.iter().all(fits) && (!subject.is_chars() || site.template.is_ascii());

        let mut matcher = found.matcher(&subject).borrow_mut();
        if is_one_form && !site.records && !deletes_one && !matcher.has_anchor() {
            let texts: Vec<_> = values.iter().map(Value::bytes).collect();
            let edit = Edit { first: 1, global: site.is_global, empty: EmptyRule::Perl };
            core.scratch.clear();
            let count = matcher.replace(subject.bytes(), &site.template, edit, &texts, &mut core.scratch)?;
            if count > 0 {
                store_edited(core, args[3], subject);
            }
            return Ok(count_value(count));
        }
        drop(matcher);

        let (text, records) = (subject.bytes(), site.records || site.template.highest_group() > 0);
        let (mut edited, mut count) = (Joiner::default(), 0);
        let push = |edited: &mut Joiner, part| {
            if subject.is_chars() { edited.push_chars(part) } else { edited.push_bytes(part) }
        };
        while let Some(span) = found.search(&subject, place, records)? {
            // Taking off either end copies nothing, so a loop can eat a long string in linear time.
            if deletes_one && (span.start == 0 || span.end == text.len()) {
                core.set(
                    args[3],
                    chars::part(&subject, if span.start == 0 { span.end..text.len() } else { 0..span.start }),
                );
                return Ok(count_value(1));
            }
            push(&mut edited, &text[place.from..span.start]);
            for piece in &site.pieces {
                match *piece {
                    Piece::Text(ref bytes) => edited.push_bytes(bytes),
                    Piece::Group(0) => push(&mut edited, &text[span.clone()]),
                    Piece::Group(number) => push(&mut edited, &text[found.groups.get(number).unwrap_or_default()]),
                    Piece::Value(index) => edited.push(&values[index]),
                }
            }
            core.settings.limits.admit(edited.len())?;
            (place, count) = (Resume::after(&span), count + 1);
            if !site.is_global {
                break;
            }
        }
        if count > 0 {
            push(&mut edited, &text[place.from..]);
            core.set(args[3], edited.finish());
        }
        Ok(count_value(count))
    }

    #[inline(never)]
    pub(super) fn edit_next(&mut self, args: &[Reg]) -> Result<bool> {
        let (subject, end) = (perl::as_string(&self.core.memory[args[3]]), &self.core.memory[args[5]]);
        let place = if end.is_unset() { self.start_of_match(args[4], &subject) } else { position_in(end, &subject) };
        let (site, found) = self.state.prepare(self.core, self.regexes, args, &subject)?;
        let Some(span) = found.search(&subject, place, site.records)? else { return Ok(false) };
        let before = chars::part(&subject, place.from..span.start);
        perl::text::append(&mut self.core.memory[args[6]], &before);
        set_position(&mut self.core.memory[args[5]], Some(Resume::after(&span)));
        Ok(true)
    }
}

pub fn add_rest(core: &mut Core, args: &[Reg]) {
    let subject = perl::string(&core.memory[args[0]]);
    let rest = position_in(&core.memory[args[1]], &subject).from..subject.bytes().len();
    perl::text::append(&mut core.memory[args[2]], &chars::part(&subject, rest));
}

/// Gives the number of characters that were listed, and `stores` the new text.
#[inline(never)]
pub fn translate(core: &mut Core, args: &[Reg], stores: bool) -> Result<Value> {
    let translation = &core.program.perl.translations[number_in(&core.memory[args[0]]).unwrap_or(0)];
    let subject = perl::string(&core.memory[args[1]]);
    core.scratch.clear();
    let Some(of_bytes) = translation.of_bytes.as_ref().filter(|_| !subject.is_chars()) else {
        if translation.is_for_bytes {
            return Err(characters_as_bytes());
        }
        let subject = chars::widen(&subject);
        check_characters(&subject)?;
        let count = translation.of_chars.apply(subject.bytes(), &mut core.scratch);
        if stores && !subject.bytes().is_empty() {
            core.set(args[1], Value::chars(&core.scratch));
        }
        return Ok(Value::count(count));
    };
    let count = of_bytes.apply(subject.bytes(), &mut core.scratch);
    if stores && !subject.bytes().is_empty() {
        store_edited(core, args[1], subject);
    }
    Ok(Value::count(count))
}
