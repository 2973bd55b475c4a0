//! Perl's matches. The other files have substitutions, `split`, the variables of a match, and what each operator keeps.

mod edits;
mod position;
mod sites;
mod split;
mod variables;

use self::position::{position_in, set_position};
pub use self::sites::State;
use crate::bytecode::Reg;
use crate::bytecode::perl::RegexFunction;
use crate::error::{Error, Result};
use crate::pattern::{Modifiers, Resume, Rules};
use crate::value::perl::{self, Bookmark, chars};
use crate::value::{Array, Cells, Referent, Value};
use crate::vm::Core;
use crate::vm::regex::Regexes;

/// A constant that the generator has numbered something with.
#[inline(always)]
fn number_in(value: &Value) -> Option<usize> {
    // The sum has the integer in its low bits, which spares the range checks of a cast.
    value.as_number().map(|number| (number + (1_u64 << 52) as f64).to_bits() as u32 as usize)
}

fn list(items: Vec<Value>) -> Value {
    Value::array(Array::list(items))
}

/// The parts of the VM that the functions on regexes work on.
pub struct Matching<'v, 'p> {
    pub core: &'v mut Core<'p>,
    pub regexes: &'v mut Regexes,
    pub state: &'v mut State,
    pub cells: &'v Cells,
    pub bookmark: &'v mut Bookmark,
}

impl Matching<'_, '_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn call(&mut self, function: RegexFunction, args: &[Reg]) -> Result<Value> {
        use RegexFunction::*;
        let (core, state) = (&mut *self.core, &mut *self.state);
        Ok(match function {
            Group => number_in(&core.memory[args[1]])
                .map_or(Value::UNSET, |number| state.group(&core.memory[args[0]], number)),
            Match => perl::boolean(self.match_once(args)?),
            MatchNext => perl::boolean(self.match_next(args)?),
            MatchGroups => self.match_groups(args)?,
            MatchAll => self.match_all(args)?,
            Adopt => {
                state.adopt(core, self.regexes, args[0]);
                Value::UNSET
            }
            Replace => self.replace_matches(args)?,
            EditNext => perl::boolean(self.edit_next(args)?),
            EditRest => {
                edits::add_rest(core, args);
                Value::UNSET
            }
            Split => self.split_text(args)?,
            Quote => self.quote_regex(args)?,
            Translate | CountListed => edits::translate(core, args, function == Translate)?,
            Position => position::read(self.bookmark, &core.memory[args[0]], &core.memory[args[1]]),
            SetPosition => {
                position::assign(self.bookmark, core, args);
                Value::UNSET
            }
            IfPreserved => state.if_preserved(core, &core.memory[args[0]])?,
            Renew => {
                if core.memory[args[0]].as_array().is_none_or(Array::is_rewound) {
                    core.set(args[0], core.memory[args[1]].clone());
                }
                Value::UNSET
            }
            AssignGroup => return Err(Error::runtime("Modification of a read-only value attempted")),
            NamedGroup | Before | After | HighestGroup | LatestGroup | Starts | Ends | Captures | Names | AllNames => {
                self.match_variable(function, args)?
            }
        })
    }

    /// Where a match without `g` starts: at the start, with `\G` at the position.
    #[inline(always)]
    fn start_of_match(&self, position: Reg, subject: &Value) -> Resume {
        Resume { anchor: position_in(&self.core.memory[position], subject).from, ..Resume::default() }
    }

    #[inline(always)]
    fn match_once(&mut self, args: &[Reg]) -> Result<bool> {
        let subject = perl::as_string(&self.core.memory[args[3]]);
        let place = self.start_of_match(args[4], &subject);
        let (site, found) = self.state.prepare(self.core, self.regexes, args, &subject)?;
        if site.records || place.anchor > 0 {
            Ok(found.search(&subject, place, site.records)?.is_some())
        } else {
            found.is_match(&subject)
        }
    }

    #[inline(always)]
    fn match_next(&mut self, args: &[Reg]) -> Result<bool> {
        let subject = perl::as_string(&self.core.memory[args[3]]);
        let place = position_in(&self.core.memory[args[4]], &subject);
        let (site, found) = self.state.prepare(self.core, self.regexes, args, &subject)?;
        let next = found.search(&subject, place, site.records)?.map(|span| Resume::after(&span));
        if next.is_some() || !site.keeps_position {
            set_position(&mut self.core.memory[args[4]], next);
        }
        Ok(next.is_some())
    }

    #[inline(never)]
    fn match_groups(&mut self, args: &[Reg]) -> Result<Value> {
        let subject = perl::as_string(&self.core.memory[args[3]]);
        let place = self.start_of_match(args[4], &subject);
        let (_, found) = self.state.prepare(self.core, self.regexes, args, &subject)?;
        Ok(match found.search(&subject, place, true)? {
            None => list(Vec::new()),
            Some(_) if found.groups.len() == 1 => list(vec![Value::count(1)]),
            Some(_) => Value::array(Array::list((1..found.groups.len()).map(|number| found.group(number)))),
        })
    }

    #[inline(never)]
    fn match_all(&mut self, args: &[Reg]) -> Result<Value> {
        let subject = perl::string(&self.core.memory[args[3]]);
        let mut place = position_in(&self.core.memory[args[4]], &subject);
        let (site, found) = self.state.prepare(self.core, self.regexes, args, &subject)?;
        let (mut items, group_count) = (Vec::new(), found.group_count());
        while let Some(span) = found.search(&subject, place, site.records || group_count > 0)? {
            place = Resume::after(&span);
            match group_count {
                0 => items.push(chars::part(&subject, span)),
                _ => items.extend((1..=group_count).map(|number| found.group(number))),
            }
            self.core.settings.limits.admit(size_of_val(&items[..]))?;
        }
        if !site.keeps_position || !items.is_empty() {
            set_position(&mut self.core.memory[args[4]], Some(place).filter(|_| site.keeps_position));
        }
        Ok(list(items))
    }

    #[inline(never)]
    fn quote_regex(&mut self, args: &[Reg]) -> Result<Value> {
        let source = self.core.memory[args[1]].clone();
        let mut text = perl::string(&source);
        let (site, found) = self.state.prepare(self.core, self.regexes, args, &Value::EMPTY)?;
        if source.referent() != Some(Referent::Regex) {
            let (mut quoted, spelling) = (perl::Joiner::default(), found.spelling()?);
            quoted.push_bytes(
                opening(site.modifiers, site.preserves, spelling.shows_unicode || text.is_chars()).as_bytes(),
            );
            quoted.push(&text);
            quoted.push_bytes(if spelling.ends_in_comment { b"\n)" } else { b")" });
            text = quoted.finish();
        }
        Ok(self.cells.reference(Referent::Regex, text))
    }
}

/// What the text of a `qr` starts with, such as `(?^i:`.
fn opening(modifiers: Modifiers, preserves: bool, is_wide: bool) -> String {
    let Modifiers { multi_line, dot_all, ignore_case, extended, spaced_brackets, named_only, rules } = modifiers;
    let rules = match rules {
        Rules::Native if !is_wide => "",
        Rules::Native | Rules::Unicode => "u",
        Rules::Ascii => "a",
        Rules::StrictAscii => "aa",
    };
    let flags = [multi_line, dot_all, ignore_case, extended, spaced_brackets, named_only];
    let letters: String = "msixxn".chars().zip(flags).filter_map(|(letter, is_on)| is_on.then_some(letter)).collect();
    let reset = if letters.len() == flags.len() && !rules.is_empty() { "" } else { "^" };
    format!("(?{reset}{rules}{}{letters}:", if preserves { "p" } else { "" })
}
