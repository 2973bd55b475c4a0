//! `..` in list context.

use std::ops::RangeInclusive;

use super::{Number, chars, is_number, looks_like_number, number, string};
use crate::error::{Error, Result};
use crate::text::letters::Letters;
use crate::value::Value;

pub enum Range {
    Integers(RangeInclusive<i64>),
    Words(Letters),
    /// A first item that has no successor, until it is taken.
    Single(Option<Value>),
}

impl Range {
    pub fn new(first: &Value, last: &Value) -> Result<Self> {
        if is_numeric(first, last) {
            let (first, last) = (number(first), number(last));
            let is_outside = |end: Number| match end {
                Number::Int(integer) => integer > i64::MAX.into(),
                Number::Float(float) => !(i64::MIN as f64..i64::MAX as f64).contains(&float),
            };
            if is_outside(first) || is_outside(last) {
                return Err(Error::runtime("Range iterator outside integer range"));
            }
            return Ok(Self::Integers(first.truncated() as i64..=last.truncated() as i64));
        }
        let (first, last) = (string(first), string(last));
        let most_chars = chars::count(&last);
        if first.bytes().is_empty() || first.is_chars() {
            return Ok(Self::Single(Some(first).filter(|first| chars::count(first) <= most_chars)));
        }
        // No word equals an end that is not ASCII, so only its length counts.
        let last = if last.is_chars() { vec![0xFF; most_chars] } else { last.bytes().to_vec() };
        Ok(Self::Words(Letters::between(first.bytes(), &last)))
    }

    /// The number of items, or a bound on it.
    pub fn most_items(&self) -> usize {
        match self {
            Self::Integers(integers) => integers.size_hint().0,
            Self::Words(words) => words.most_items(),
            Self::Single(_) => 1,
        }
    }
}

fn is_numeric(first: &Value, last: &Value) -> bool {
    let is_no_string = |end: &Value| is_number(end) || !(end.is_text() || end.is_chars() || end.is_unset());
    let is_padded = matches!(first.bytes(), [b'0', _, ..]);
    let starts_as_number = if first.is_unset() { !last.is_unset() } else { looks_like_number(first) && !is_padded };
    is_no_string(first) || is_no_string(last) || starts_as_number && (last.is_unset() || looks_like_number(last))
}

impl Iterator for Range {
    type Item = Value;

    #[inline]
    fn next(&mut self) -> Option<Value> {
        match self {
            Self::Integers(integers) => integers.next().map(Value::integer),
            Self::Words(words) => words.next().map(|word| Value::string(&word)),
            Self::Single(item) => item.take(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{check, shown, value};
    use super::*;

    #[test]
    fn ends_choose_between_numbers_and_words() {
        let listed = |first: &Value, last: &Value| {
            let items: String = Range::new(first, last).unwrap().map(|item| shown(&item) + ",").collect();
            Value::string(items.as_bytes())
        };
        check(
            listed,
            &[("'1.5'", "'3.5'", "1,2,3,"), ("'a'", "2", "0,1,2,"), ("undef", "'1'", "0,1,"), ("2", "1", "")],
        );
        check(
            listed,
            &[("'08'", "'10'", "08,09,10,"), ("'y'", "'ab'", "y,z,aa,ab,"), ("''", "'b'", ","), ("'b'", "''", "")],
        );
        assert!(Range::new(&value("1"), &value("1e19")).is_err());
    }
}
