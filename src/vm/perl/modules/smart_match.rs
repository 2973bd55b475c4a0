//! The smart match `~~`. What it does depends first on its right operand, and then on its left one.

use crate::error::{Error, Result};
use crate::limits::MAX_DATA_DEPTH;
use crate::pattern::{Modifiers, Options};
use crate::text::Charset;
use crate::value::perl::{self, arith, chars, text};
use crate::value::{Cell, Referent, Value};
use crate::vm::regex::Regexes;

pub fn matches(left: &Value, right: &Value, needs_groups: bool, regexes: &mut Regexes) -> Result<bool> {
    Matcher { regexes, needs_groups }.test(left, right, 0)
}

struct Matcher<'r> {
    regexes: &'r mut Regexes,
    needs_groups: bool,
}

fn elements(array: &Cell) -> Vec<Value> {
    array.array().values().map(Value::fetch).collect()
}

fn keys(hash: &Cell) -> Vec<Value> {
    hash.array().iter().map(|(key, _)| perl::key_string(&key)).collect()
}

fn has(hash: &Cell, key: &Value) -> bool {
    hash.array().get(&perl::key(key)).is_some()
}

fn any(items: Vec<Value>, test: impl FnMut(Value) -> Result<bool>) -> Result<bool> {
    items.into_iter().map(test).find(|found| !matches!(found, Ok(false))).unwrap_or(Ok(false))
}

impl Matcher<'_> {
    fn test(&mut self, left: &Value, right: &Value, depth: usize) -> Result<bool> {
        use Referent::{Array, Code, Hash, Regex};
        if depth > MAX_DATA_DEPTH {
            return Err(Error::unsupported("a smart match of arrays that hold themselves"));
        }
        let [of_left, of_right] = [left, right].map(|value| value.referent().zip(value.as_cell()));
        match (of_left, of_right) {
            _ if right.is_unset() => Ok(left.is_unset()),
            (_, Some((Code, _))) => Err(Error::unsupported("a smart match against a sub")),
            (Some((Hash, one)), Some((Hash, other))) => {
                Ok(one.array().len() == other.array().len() && keys(one).iter().all(|key| has(other, key)))
            }
            (Some((Array, array)), Some((Hash, hash))) | (Some((Hash, hash)), Some((Array, array))) => {
                Ok(elements(array).iter().any(|key| has(hash, key)))
            }
            (Some((Array, one)), Some((Array, other))) => {
                let (one, other) = (elements(one), elements(other));
                let mut others = other.iter();
                let differs = |item| others.next().map_or(Ok(true), |it| Ok(!self.test(&item, it, depth + 1)?));
                Ok(one.len() == other.len() && !any(one, differs)?)
            }
            (Some((Regex, _)), Some((Hash, hash))) => self.finds(left, keys(hash)),
            (Some((Regex, _)), Some((Array, array))) => self.finds(left, elements(array)),
            (Some((Hash, hash)), Some((Regex, _))) => self.finds(right, keys(hash)),
            (Some((Array, array)), Some((Regex, _))) => self.finds(right, elements(array)),
            (_, Some((Regex, _))) => self.finds(right, vec![left.clone()]),
            (_, Some((Array, array))) if left.is_unset() => Ok(elements(array).iter().any(Value::is_unset)),
            (_, Some((Array, array))) => any(elements(array), |item| self.test(left, &item, depth + 1)),
            _ if left.is_unset() => Ok(false),
            (_, Some((Hash, hash))) => Ok(has(hash, left)),
            _ => scalars_match(left, right),
        }
    }

    fn finds(&mut self, regex: &Value, subjects: Vec<Value>) -> Result<bool> {
        let charset_of = |text: &Value| if text.is_chars() { Charset::Utf8 } else { Charset::Bytes };
        let pattern = perl::string(regex);
        any(subjects, |subject| {
            let subject =
                if pattern.is_chars() { chars::widen(&perl::string(&subject)) } else { perl::string(&subject) };
            let options =
                Options { charset: charset_of(&subject), ..Modifiers::default().options(charset_of(&pattern)) };
            let matcher = self.regexes.compile(pattern.bytes(), options)?;
            let is_found = matcher.borrow_mut().find_at(subject.bytes(), 0)?.is_some();
            if is_found && self.needs_groups {
                return Err(Error::unsupported("a smart match with a regex, in a program that reads `$1` or its kin,"));
            }
            Ok(is_found)
        })
    }
}

fn scalars_match(left: &Value, right: &Value) -> Result<bool> {
    let is_number =
        |value: &Value| perl::is_number(value) || value.as_dual().is_some() || value.is_identical(&Value::FALSE);
    let are_equal = || arith::compare(left, right).is_some_and(std::cmp::Ordering::is_eq);
    if is_number(right) || is_number(left) && perl::looks_like_number(right) {
        return Ok(are_equal());
    }
    let are_same = text::equals(left, right);
    // Perl would compare them as numbers if either has been used as one, which no value here remembers.
    if !are_same && perl::looks_like_number(left) && perl::looks_like_number(right) && are_equal() {
        return Err(Error::unsupported("a smart match of two spellings of one number"));
    }
    Ok(are_same)
}
