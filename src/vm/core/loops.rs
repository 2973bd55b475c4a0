//! The loops whose state the VM keeps: over keys, items, ranges and matches.

use super::Core;
use super::memory::scalar_as_array;
use crate::bytecode::{Id, Reg, RegexSite};
use crate::error::{Error, Result};
use crate::io::SharedMatcher;
use crate::limits::MAX_LIST_ITEMS;
use crate::pattern::{EmptyRule, Scan};
use crate::text::letters::Letters;
use crate::value::{Kind, Value};
use crate::vm::Regexes;
use crate::vm::regex::LastMatch;

#[derive(Default)]
pub struct Loops {
    open: Vec<Loop>,
}

impl Loops {
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn close(&mut self) {
        self.open.pop();
    }

    /// For each loop, the values that it keeps alive, and the bytes that it takes.
    pub fn contents(&self) -> impl Iterator<Item = (&[Value], usize)> + Clone {
        self.open
            .iter()
            .map(Loop::contents)
            .map(|(values, bytes)| (values, size_of_val(values) + bytes + size_of::<Loop>()))
    }

    pub fn loop_over_keys(&mut self, keys: Vec<Value>) {
        self.open.push(Loop::Values { rest: keys.into_iter() });
    }

    pub fn loop_over_items(&mut self, core: &Core, src: Reg) -> Result<()> {
        let array = core.memory[src].clone();
        if !matches!(array.kind(), Kind::Array(_) | Kind::Unset | Kind::Null) {
            return Err(scalar_as_array());
        }
        self.open.push(Loop::Items { array, position: 0 });
        Ok(())
    }

    pub fn loop_over_range(&mut self, core: &mut Core, from: Reg, last: Reg, is_stored: bool) -> Result<()> {
        let ends = [from, last].map(|end| &core.memory[end]);
        let (range, count) = if ends.iter().all(|end| end.is_text())
            && let Some(rest) = Letters::new(ends[0].bytes(), ends[1].bytes())
        {
            let count = rest.most_items();
            (Loop::Letters { rest, count: 0 }, count)
        } else {
            let (first, last) = (core.number(from)? as i64, (core.number(last)? as i64).min(i64::MAX - 1));
            let count = last.saturating_sub(first).saturating_add(1).max(0) as usize;
            (Loop::Integers { next: first, first, last }, count)
        };
        if is_stored {
            if count > MAX_LIST_ITEMS {
                return Err(Error::limit(format!(
                    "cannot make a list of {count} items: the limit is {MAX_LIST_ITEMS}"
                )));
            }
            core.reserve(count * size_of::<Value>())?;
        }
        self.open.push(range);
        Ok(())
    }

    pub fn loop_over_matches(
        &mut self,
        core: &Core,
        regexes: &mut Regexes,
        src: Reg,
        regex: Id<RegexSite>,
    ) -> Result<()> {
        let (subject, matcher) = (core.string(src)?, regexes.matcher(core, regex)?);
        let matches =
            Matches { subject, matcher, scan: Scan::new(EmptyRule::Perl), edited: Vec::new(), copied: 0, count: 0 };
        self.open.push(Loop::Matches(Box::new(matches)));
        Ok(())
    }

    #[inline(never)]
    pub fn advance(&mut self, core: &mut Core, dst: Reg) -> Result<bool> {
        let value = match self.open.last_mut() {
            Some(Loop::Values { rest }) => rest.next(),
            Some(Loop::Items { array, position }) => {
                array.as_array().and_then(|array| array.element_from(*position)).map(|(_, item, next)| {
                    *position = next;
                    item.clone()
                })
            }
            Some(Loop::Integers { next, last, .. }) => (next <= last).then(|| {
                *next += 1;
                Value::number((*next - 1) as f64)
            }),
            Some(Loop::Letters { rest, count }) => rest.next().map(|word| {
                *count += 1;
                Value::string(&word)
            }),
            Some(Loop::Matches(_) | Loop::SavedGroups(_)) | None => None,
        };
        let Some(value) = value else { return Ok(false) };
        core.set(dst, value);
        Ok(true)
    }

    #[inline(never)]
    pub fn next_match(&mut self, regexes: &mut Regexes) -> Result<bool> {
        let Some(Loop::Matches(matches)) = self.open.last_mut() else { return Ok(false) };
        matches.advance(&mut regexes.last)
    }

    pub fn load_current_key(&self, core: &mut Core, dst: Reg) {
        let key = match self.open.last() {
            Some(Loop::Items { array, position }) => {
                let current = array.as_array().and_then(|array| array.element_from(position - 1));
                current.map_or(Value::UNSET, |(key, ..)| key.to_item())
            }
            Some(Loop::Integers { next, first, .. }) => Value::number(next.wrapping_sub(*first) as f64),
            Some(Loop::Letters { count, .. }) => Value::count(*count),
            _ => Value::UNSET,
        };
        core.set(dst, key);
    }

    pub fn replace_match(&mut self, core: &Core, src: Reg) -> Result<()> {
        let Some(Loop::Matches(matches)) = self.open.last_mut() else { return Ok(()) };
        core.conversions.push_text(&core.memory[src], &mut matches.edited)
    }

    pub fn load_edited_text(&mut self, core: &mut Core, dst: Reg, count: Reg) {
        let Some(Loop::Matches(matches)) = self.open.last_mut() else { return };
        if matches.count > 0 {
            matches.edited.extend_from_slice(&matches.subject.bytes()[matches.copied..]);
            core.memory[dst].set(Value::text(&matches.edited, matches.subject.origin()));
        }
        core.memory[count].set(Value::count(matches.count));
    }

    pub fn save_groups(&mut self, regexes: &Regexes) {
        self.open.push(Loop::SavedGroups(regexes.last.clone()));
    }

    pub fn close_loops(&mut self, regexes: &mut Regexes, keep: usize) {
        while self.open.len() > keep {
            if let Some(Loop::SavedGroups(saved)) = self.open.pop() {
                regexes.last = saved;
            }
        }
    }
}

enum Loop {
    /// Keys that were listed beforehand.
    Values {
        rest: std::vec::IntoIter<Value>,
    },
    /// A copy of the array, so that changes to it do not disturb the loop.
    Items {
        array: Value,
        position: usize,
    },
    Integers {
        next: i64,
        first: i64,
        last: i64,
    },
    Letters {
        rest: Letters,
        count: usize,
    },
    Matches(Box<Matches>),
    /// No loop, but a caller's groups, which are put back in the same way as loops are closed.
    SavedGroups(LastMatch),
}

struct Matches {
    subject: Value,
    matcher: SharedMatcher,
    scan: Scan,
    edited: Vec<u8>,
    /// The end of the last match.
    copied: usize,
    count: usize,
}

impl Loop {
    /// The values that the loop keeps alive, and the bytes that it holds besides.
    fn contents(&self) -> (&[Value], usize) {
        match self {
            Self::Values { rest } => (rest.as_slice(), 0),
            Self::Items { array, .. } => (std::slice::from_ref(array), 0),
            Self::Matches(matches) => (std::slice::from_ref(&matches.subject), matches.edited.len()),
            Self::SavedGroups(saved) => (std::slice::from_ref(&saved.subject), saved.groups.len() * size_of::<Value>()),
            Self::Integers { .. } | Self::Letters { .. } => (&[], 0),
        }
    }
}

impl Matches {
    fn advance(&mut self, last: &mut LastMatch) -> Result<bool> {
        let text = self.subject.bytes();
        let found = self.scan.next(&mut self.matcher.borrow_mut(), text, &mut last.groups)?;
        let Some(span) = last.groups.get(0).filter(|_| found) else { return Ok(false) };
        last.remember(&self.subject, &self.matcher);
        self.edited.extend_from_slice(&text[self.copied..span.start.max(self.copied)]);
        (self.copied, self.count) = (span.end, self.count + 1);
        Ok(true)
    }
}
