//! Functions that take a regex or a separator.

use std::ops::Range;

use super::{BuiltinState, Text, characters, list, only_direct};
use crate::budget::Budget;
use crate::bytecode::{Builtin, CallSite, Reg, Special};
use crate::error::{Error, Result};
use crate::io::SharedMatcher;
use crate::io::record::Record;
use crate::io::scan::Padded;
use crate::io::split::Splitter;
use crate::pattern::{Edit, EmptyRule, Groups, Options, Scan, Template};
use crate::text::number::push_integer;
use crate::value::{Key, Origin, Value};
use crate::vm::specials::separators;
use crate::vm::{Core, Regexes};

fn cell(splitter: &Splitter, text: &[u8]) -> Value {
    Value::input(splitter.unescape(text, &mut Vec::new()).unwrap_or(text))
}

/// Adds the size of the groups to `total`. Groups can overlap, so they may hold far more than the text.
fn admit_groups(budget: &Budget, groups: &Groups, total: &mut usize) -> Result<()> {
    let size = |number| size_of::<Value>() + groups.get(number).map_or(0, |span| span.len());
    *total += (1..groups.len()).map(size).sum::<usize>();
    budget.admit(*total)
}

fn group_text(text: &Value, groups: &Groups, number: usize) -> Value {
    groups.get(number).map_or(Value::UNSET, |span| text.stored_slice(span))
}

/// An empty match separates too, unless it is at an end of the text or where a piece starts.
fn fields_between_matches(text: &Value, matcher: &SharedMatcher, limit: usize, budget: &Budget) -> Result<Vec<Value>> {
    let (mut matcher, len) = (matcher.borrow_mut(), text.bytes().len());
    let (mut scan, mut groups) = (Scan::new(EmptyRule::Perl), Groups::default());
    let (mut items, mut pieces, mut start, mut bytes) = (Vec::new(), 1, 0, 0);
    while pieces < limit && scan.next(&mut matcher, text.bytes(), &mut groups)? {
        let Some(span) = groups.get(0).filter(|span| span.end > start && span.start < len) else { continue };
        admit_groups(budget, &groups, &mut bytes)?;
        items.push(text.stored_slice(start..span.start.max(start)));
        items.extend((1..groups.len()).map(|number| group_text(text, &groups, number)));
        (pieces, start) = (pieces + 1, span.end);
    }
    if len > 0 {
        items.push(text.stored_slice(start..len));
    }
    Ok(items)
}

/// The matcher for the argument at `index`, or for `fallback` if the call has none there.
#[inline]
fn regex_argument(
    core: &Core,
    regexes: &mut Regexes,
    site: &CallSite,
    index: usize,
    fallback: Special,
) -> Result<SharedMatcher> {
    if let Some(regex) = site.regex {
        return regexes.matcher(core, regex);
    }
    let source = core.string(site.args.get(index).copied().unwrap_or(fallback.reg()))?;
    regexes.compile(source.bytes(), Options { longest: !site.builtin.is_dunlin(), ..core.regex_options() })
}

/// How the argument at `index`, or else `FS`, splits.
#[inline]
fn separator_argument(
    core: &Core,
    regexes: &mut Regexes,
    record: &Record,
    site: &CallSite,
    index: usize,
) -> Result<Splitter> {
    if site.args.len() <= index && record.splitter().has_escapes() {
        return Ok(record.splitter().clone());
    }
    let separator = &core.memory[site.args.get(index).copied().unwrap_or(Special::Fs.reg())];
    if let Some(simple) = separators::simple_splitter(core, separator, core.conversions.string(separator)?.bytes()) {
        return Ok(simple);
    }
    let matcher = regex_argument(core, regexes, site, index, Special::Fs)?;
    let is_empty = matcher.borrow().pattern().source().is_empty();
    Ok(if is_empty { Splitter::Chars(core.options.charset) } else { Splitter::Regex(matcher) })
}

pub fn split(
    core: &mut Core,
    regexes: &mut Regexes,
    record: &mut Record,
    builtins: &mut BuiltinState,
    site: &CallSite,
) -> Result<Value> {
    let (text, splitter) = (core.string(site.args[0])?, separator_argument(core, regexes, record, site, 2)?);
    split_with(core, builtins, site, text, splitter)
}

pub fn patsplit(core: &mut Core, regexes: &mut Regexes, builtins: &mut BuiltinState, site: &CallSite) -> Result<Value> {
    let (text, matcher) = (core.string(site.args[0])?, regex_argument(core, regexes, site, 2, Special::Fpat)?);
    split_with(core, builtins, site, text, Splitter::Contents(matcher))
}

#[inline(always)]
fn split_with(
    core: &mut Core,
    builtins: &mut BuiltinState,
    site: &CallSite,
    text: Value,
    splitter: Splitter,
) -> Result<Value> {
    let state = &mut *builtins;
    let padded = Padded::of(&text, &mut state.padding);
    splitter.split(state.scanner, padded, usize::MAX, &mut state.pieces)?;
    let (pieces, array) = (state.pieces.ranges(), core.memory.array_mut(site.args[1], &core.conversions)?);
    if splitter.has_escapes() {
        array.refill(pieces.map(|range| cell(&splitter, &text.bytes()[range])));
    } else {
        array.refill(pieces.map(|range| padded.part(range)));
    }
    if let Some(&separators) = site.args.get(3) {
        list_separators(core, builtins, site.args[1], separators, &text, &splitter)?;
    }
    Ok(Value::count(builtins.pieces.range_count()))
}

/// Fills `separators` with the text between the pieces that were just found.
fn list_separators(
    core: &mut Core,
    builtins: &BuiltinState,
    pieces: Reg,
    separators: Reg,
    text: &Value,
    splitter: &Splitter,
) -> Result<()> {
    require_distinct(core, pieces, separators, "the pieces and the separators")?;
    let array = core.memory.array_mut(separators, &core.conversions)?;
    array.refill(std::iter::empty());
    let (count, len) = (builtins.pieces.range_count(), text.bytes().len());
    let mut end = 0;
    for (index, next) in builtins.pieces.ranges().chain(std::iter::once(len..len)).enumerate() {
        let is_inner = 0 < index && index < count;
        let is_kept = is_inner || end < next.start || matches!(splitter, Splitter::Contents(_)) && len > 0;
        if is_kept {
            array.insert(&Key::position(index), text.stored_slice(end..next.start));
        }
        end = next.end;
    }
    Ok(())
}

/// Refuses two arrays of which one is, or is inside, the other.
pub fn require_distinct(core: &Core, first: Reg, second: Reg, what: &str) -> Result<()> {
    let [(first_root, first_keys), (second_root, second_keys)] =
        [first, second].map(|reg| core.memory.path(reg.index() as u32));
    let mut overlaps = first_root == second_root;
    for (left, right) in first_keys.into_iter().zip(second_keys) {
        overlaps &= core.conversions.string(left)?.bytes() == core.conversions.string(right)?.bytes();
    }
    if overlaps {
        Err(Error::runtime(format!("{what} cannot be the same array, or one inside the other")))
    } else {
        Ok(())
    }
}

/// `match`
#[inline(never)]
pub fn find_match(core: &mut Core, regexes: &mut Regexes, site: &CallSite) -> Result<Value> {
    let (text, matcher) = (core.string(site.args[0])?, regex_argument(core, regexes, site, 1, Special::Fs)?);
    let found = match site.args.get(2) {
        Some(&array) => list_groups(core, array, &text, &matcher)?,
        None => matcher.borrow_mut().find_at(text.bytes(), 0)?,
    };
    let (start, length) = found.map_or((Value::count(0), Value::number(-1.0)), |span| place_of(core, &text, span));
    core.set_special(Special::Rstart, start.clone());
    core.set_special(Special::Rlength, length);
    Ok(start)
}

/// The first character and the length of a part of `text`.
#[inline]
fn place_of(core: &Core, text: &Value, part: Range<usize>) -> (Value, Value) {
    (
        Value::count(characters::count_chars(core, text, 0..part.start) + 1),
        Value::count(characters::count_chars(core, text, part)),
    )
}

fn list_groups(core: &mut Core, array: Reg, text: &Value, matcher: &SharedMatcher) -> Result<Option<Range<usize>>> {
    let mut groups = Groups::default();
    matcher.borrow_mut().captures_at(text.bytes(), 0, &mut groups)?;
    let separator = core.string(Special::Subsep.reg())?;
    admit_groups(&core.allowance.budget, &groups, &mut (groups.len() * separator.bytes().len()))?;
    core.memory.array_mut(array, &core.conversions)?.refill(std::iter::empty());
    for (number, span) in (0..groups.len()).filter_map(|number| Some((number, groups.get(number)?))) {
        let (start, length) = place_of(core, text, span.clone());
        let array = core.memory.array_mut(array, &core.conversions)?;
        array.insert(&Key::position(number), text.stored_slice(span));
        for (name, value) in [(&b"start"[..], start), (b"length", length)] {
            core.scratch.clear();
            push_integer(number as i64, &mut core.scratch);
            core.scratch.extend(separator.bytes().iter().chain(name));
            array.insert(&Key::from_bytes(&core.scratch), value);
        }
    }
    Ok(groups.get(0))
}

#[inline(never)]
pub fn gensub(
    core: &mut Core,
    regexes: &mut Regexes,
    record: &mut Record,
    builtins: &mut BuiltinState,
    site: &CallSite,
) -> Result<Text> {
    let (matcher, replacement, which) =
        (regex_argument(core, regexes, site, 0, Special::Fs)?, core.string(site.args[1])?, site.args[2]);
    let global = matches!(core.memory[which].bytes(), [b'g' | b'G', ..]);
    let edit =
        Edit { first: if global { 1 } else { (core.number(which)? as usize).max(1) }, global, empty: EmptyRule::Posix };
    let text = match site.args.get(3) {
        Some(&text) => core.string(text)?,
        None => record.text()?,
    };
    let template = builtins.gensub_template.get_or_make(&replacement, || Ok(Template::gensub(replacement.bytes())))?;
    core.scratch.clear();
    match matcher.borrow_mut().replace(text.bytes(), template, edit, &[], &mut core.scratch)? {
        0 => Ok(Text::Value(text.with_origin(Origin::Program))),
        _ => Ok(Text::InScratch),
    }
}

/// `sub` or `gsub` on the record, through `@name(...)`.
pub fn substitute_indirectly(
    core: &mut Core,
    regexes: &mut Regexes,
    record: &mut Record,
    site: &CallSite,
) -> Result<usize> {
    if site.args.len() > 2 {
        return Err(only_direct(site));
    }
    let (matcher, text) = (regex_argument(core, regexes, site, 0, Special::Fs)?, record.text()?);
    let template = Template::awk_sub(core.string(site.args[1])?.bytes(), core.options.standard);
    let edit = Edit { first: 1, global: site.builtin == Builtin::Gsub, empty: EmptyRule::Posix };
    core.scratch.clear();
    let count = matcher.borrow_mut().replace(text.bytes(), &template, edit, &[], &mut core.scratch)?;
    if count > 0 {
        record.set_bytes(&core.scratch);
    }
    Ok(count)
}

pub fn fields(
    core: &Core,
    regexes: &mut Regexes,
    record: &mut Record,
    builtins: &mut BuiltinState,
    site: &CallSite,
) -> Result<Value> {
    let (text, splitter) = (core.string(site.args[0])?, separator_argument(core, regexes, record, site, 1)?);
    let limit = site.args.get(2).map(|&limit| core.number(limit)).transpose()?;
    let limit = limit.filter(|&limit| limit >= 1.0).map_or(usize::MAX, |limit| limit as usize);
    if let Splitter::Regex(matcher) = &splitter {
        return fields_between_matches(&text, matcher, limit, &core.allowance.budget).map(list);
    }
    let state = &mut *builtins;
    let padded = Padded::of(&text, &mut state.padding);
    splitter.split(state.scanner, padded, usize::MAX, &mut state.pieces)?;
    Ok(list(state.pieces.ranges().take(limit).enumerate().map(|(index, range)| {
        if splitter.has_escapes() {
            cell(&splitter, &text.bytes()[range])
        } else if index + 1 == limit {
            text.stored_slice(range.start..text.bytes().len())
        } else {
            padded.part(range)
        }
    })))
}

pub fn matches(core: &Core, regexes: &mut Regexes, site: &CallSite) -> Result<Value> {
    let (text, matcher) = (core.string(site.args[0])?, regex_argument(core, regexes, site, 1, Special::Fs)?);
    let (mut matcher, mut found) = (matcher.borrow_mut(), Vec::new());
    let group_count = matcher.pattern().group_count();
    if group_count == 0 {
        matcher.for_each(text.bytes(), EmptyRule::Perl, |span| {
            found.push(text.stored_slice(span));
            true
        })?;
        return Ok(list(found));
    }
    let (mut scan, mut groups) = (Scan::new(EmptyRule::Perl), Groups::default());
    let mut bytes = 0;
    while scan.next(&mut matcher, text.bytes(), &mut groups)? {
        admit_groups(&core.allowance.budget, &groups, &mut bytes)?;
        let group = |number| group_text(&text, &groups, number);
        found.push(if group_count == 1 { group(1) } else { list((1..=group_count).map(group)) });
    }
    Ok(list(found))
}
