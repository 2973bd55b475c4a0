//! The variables that tell of the last match, but for the numbered groups.

use super::Matching;
use super::position::offset_value;
use super::sites::Found;
use crate::bytecode::Reg;
use crate::bytecode::perl::RegexFunction;
use crate::error::Result;
use crate::pattern::Pattern;
use crate::value::perl::{self, chars};
use crate::value::{Array, Cells, Referent, Value};

impl Matching<'_, '_> {
    #[inline(never)]
    pub(super) fn match_variable(&mut self, function: RegexFunction, args: &[Reg]) -> Result<Value> {
        use RegexFunction::*;
        let read = |pattern: &Pattern, found: &Found| {
            let (Found { subject, groups, .. }, highest) = (found, highest_group(found));
            let whole = groups.get(0);
            let mut offset = |offset: Option<usize>| {
                offset.map_or(Value::UNSET, |offset| offset_value(self.bookmark, subject, offset))
            };
            let part = |span: Option<_>| span.map_or(Value::UNSET, |span| chars::part(subject, span));
            let list = |items: &mut dyn Iterator<Item = Value>| Value::array(Array::list(items));
            Ok(match function {
                NamedGroup => named_group(pattern, found, perl::string(&self.core.memory[args[1]]).bytes()),
                Before => part(whole.map(|whole| 0..whole.start)),
                After => part(whole.map(|whole| whole.end..subject.bytes().len())),
                HighestGroup => highest.filter(|&number| number > 0).map_or(Value::UNSET, |number| found.group(number)),
                LatestGroup => pattern.latest_group(groups)?.map_or(Value::UNSET, |number| found.group(number)),
                Starts => {
                    let numbers = 0..highest.map_or(0, |highest| highest + 1);
                    list(&mut numbers.map(|number| offset(groups.get(number).map(|span| span.start))))
                }
                Ends => list(&mut (0..groups.len()).map(|number| offset(groups.get(number).map(|span| span.end)))),
                Captures => list(&mut (1..=highest.unwrap_or(0)).map(|number| found.group(number))),
                _ => names(pattern, found, Some(self.cells).filter(|_| function == AllNames)),
            })
        };
        let is_aggregate = matches!(function, Starts | Ends | Captures | Names | AllNames);
        let nothing = || Ok(if is_aggregate { Value::array(Array::default()) } else { Value::UNSET });
        self.state.with_pattern(self.core, &self.core.memory[args[0]], read).unwrap_or_else(nothing)
    }
}

fn highest_group(found: &Found) -> Option<usize> {
    (0..found.groups.len()).rfind(|&number| found.groups.get(number).is_some())
}

/// Each group of that name.
fn groups_named(pattern: &Pattern, found: &Found, name: &[u8]) -> impl Iterator<Item = Value> {
    pattern.group_names().iter().filter(move |(own, _)| own.as_bytes() == name).map(|&(_, number)| found.group(number))
}

fn named_group(pattern: &Pattern, found: &Found, name: &[u8]) -> Value {
    groups_named(pattern, found, name).find(|group| !group.is_unset()).unwrap_or_default()
}

/// `%+`, or with `cells` to make arrays in, `%-`.
fn names(pattern: &Pattern, found: &Found, cells: Option<&Cells>) -> Value {
    let mut hash = Array::default();
    for name in pattern.group_names().iter().map(|(name, _)| name.as_bytes()) {
        let value = match cells {
            Some(cells) => {
                cells.reference(Referent::Array, Value::array(Array::list(groups_named(pattern, found, name))))
            }
            None => named_group(pattern, found, name),
        };
        if !value.is_unset() {
            hash.insert(&perl::key(&Value::string(name)), value);
        }
    }
    Value::array(hash)
}
