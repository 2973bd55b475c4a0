//! For which keys a [`Claim`] has been made, and how far it goes.
//!
//! A worker relies on what it has claimed, and the main thread checks that against the variable.

use std::cmp::Ordering;

use crate::analysis::{Claim, Expectation};
use crate::bytecode::CompareOp;
use crate::error::Result;
use crate::value::{Array, Key, Portable, Value, perl};
use crate::vm::Core;

/// Numbers and text have no common order, so a bound is of one or the other.
enum Bound {
    Number(f64),
    Text(Value),
}

pub struct Knowledge {
    pub claim: Claim,
    /// For each key of which it is claimed, the bound if it has one. A whole variable has the key 0.
    numbers: Array,
    /// The bounds that are text.
    texts: Array,
    /// How often each key has been in doubt, which tells a worker how far a count must have got.
    doubts: Array,
}

impl Knowledge {
    pub fn new(claim: Claim) -> Self {
        Self { claim, numbers: Array::default(), texts: Array::default(), doubts: Array::default() }
    }

    /// All that can be claimed of the variable as it is now.
    pub fn of(core: &Core, claim: Claim) -> Self {
        let (mut knowledge, variable) = (Self::new(claim), &core.memory[claim.variable]);
        let whole = (!claim.is_of_element).then(|| (Key::position(0), variable));
        let elements = variable.as_array().filter(|_| claim.is_of_element).into_iter().flat_map(Array::iter);
        for (key, value) in whole.into_iter().chain(elements) {
            // What is unset may be about to get a first value, which need not beat it.
            let is_bound = matches!(claim.expectation, Expectation::Unbeaten(_));
            let is_known = if is_bound { !value.is_unset() } else { knowledge.is_met_by(core, &key, value) };
            if is_known {
                knowledge.add(core, &key, value);
            }
        }
        knowledge
    }

    pub fn to_portable(&self) -> Result<[Portable; 2]> {
        let portable = |array: &Array| Portable::new(&Value::array(array.clone()));
        Ok([portable(&self.numbers)?, portable(&self.texts)?])
    }

    pub fn from_portable(claim: Claim, arrays: &[Portable; 2]) -> Self {
        let array = |portable: &Portable| portable.to_value().as_array_mut().map(std::mem::take).unwrap_or_default();
        Self { numbers: array(&arrays[0]), texts: array(&arrays[1]), ..Self::new(claim) }
    }

    pub fn key(&self, core: &Core, key: &Value) -> Result<Key> {
        if self.claim.is_perl { Ok(perl::key(key)) } else { Key::new(key, &core.conversions) }
    }

    #[inline(never)]
    fn number(&self, core: &Core, value: &Value) -> Option<f64> {
        if self.claim.is_perl { perl::numeric(value).as_number() } else { core.conversions.numeric(value) }
    }

    /// `None` for what has no order.
    fn bound(&self, core: &Core, value: &Value) -> Option<Bound> {
        match self.number(core, value) {
            _ if value.is_array() => None,
            Some(number) => (!number.is_nan()).then_some(Bound::Number(number)),
            None => (value.is_text() && !self.claim.is_perl).then(|| Bound::Text(value.to_stored())),
        }
    }

    /// The key's bound if that is a number, or 0 for a claim that has none.
    pub(super) fn known(&self, key: &Key) -> Option<f64> {
        self.numbers.get(key).map(|known| known.as_number().unwrap_or(0.0))
    }

    /// [`Self::allows`], from what [`Self::known`] has given. False says nothing.
    #[inline(always)]
    pub(super) fn plainly_allows(&self, core: &Core, known: f64, value: &Value) -> bool {
        let Expectation::Unbeaten(op) = self.claim.expectation else { return true };
        let Some(value) = value.as_number().or_else(|| self.number(core, value)) else { return false };
        let is_worse = if matches!(op, CompareOp::Lt | CompareOp::Le) { value > known } else { value < known };
        is_worse || value == known && matches!(op, CompareOp::Lt | CompareOp::Gt)
    }

    /// Whether the test is sure to come out as expected.
    pub(super) fn allows(&self, core: &Core, key: &Key, value: &Value) -> bool {
        let Expectation::Unbeaten(op) = self.claim.expectation else { return self.numbers.get(key).is_some() };
        let order = self.bound(core, value).and_then(|bound| self.order(core, key, &bound));
        order.is_some_and(|order| !op.holds(order))
    }

    /// How the bound compares with the known one of its kind.
    fn order(&self, core: &Core, key: &Key, bound: &Bound) -> Option<Ordering> {
        match bound {
            Bound::Number(number) => number.partial_cmp(&self.numbers.get(key)?.as_number()?),
            Bound::Text(text) => Some(core.order_text(text.bytes(), self.texts.get(key)?.bytes())),
        }
    }

    /// Says whether the claim should hold once the main thread has run the record at which it was in doubt.
    pub(super) fn will_hold(&mut self, key: &Key) -> bool {
        let Expectation::AtLeast(least) = self.claim.expectation else { return true };
        let doubts = self.doubts.get_or_insert(key);
        let count = doubts.as_number().unwrap_or(0.0) + 1.0;
        doubts.set(Value::number(count));
        count >= least
    }

    /// Makes the claim for a key. A bound then goes at least as far as `value`.
    pub fn add(&mut self, core: &Core, key: &Key, value: &Value) {
        let Expectation::Unbeaten(op) = self.claim.expectation else { return self.numbers.insert(key, Value::EMPTY) };
        let is_further = |bound: &Bound| self.order(core, key, bound).is_none_or(|order| op.holds(order));
        match self.bound(core, value).filter(is_further) {
            Some(Bound::Number(number)) => self.numbers.insert(key, Value::number(number)),
            Some(Bound::Text(text)) => self.texts.insert(key, text),
            None => {}
        }
    }

    /// Whether the variable is as has been claimed for the key, if anything has.
    pub fn holds(&self, core: &Core, key: &Key) -> bool {
        let variable = &core.memory[self.claim.variable];
        let value =
            if self.claim.is_of_element { variable.as_array().and_then(|it| it.get(key)) } else { Some(variable) };
        // In awk the test would have made a missing element.
        let may_be_missing = self.claim.is_perl && self.claim.expectation != Expectation::Present;
        let missing = may_be_missing.then_some(Value::UNSET);
        self.numbers.get(key).is_none() && self.texts.get(key).is_none()
            || value.or(missing.as_ref()).is_some_and(|value| self.is_met_by(core, key, value))
    }

    fn is_met_by(&self, core: &Core, key: &Key, value: &Value) -> bool {
        match self.claim.expectation {
            Expectation::Present => true,
            _ if value.is_array() => false,
            Expectation::Defined => !value.is_unset(),
            Expectation::True if self.claim.is_perl => perl::is_true(value),
            Expectation::True => value.is_true(),
            Expectation::Unlike(constant) => core.are_equal_values(value, &core.memory[constant]).is_ok_and(|is| !is),
            Expectation::AtLeast(least) => value.as_number().is_some_and(|count| count >= least),
            Expectation::Unbeaten(op) => {
                let number = self.number(core, value).map(Bound::Number);
                let text = || core.conversions.string(value).ok().map(Bound::Text);
                let reaches = |bound: Option<Bound>| {
                    bound
                        .and_then(|bound| self.order(core, key, &bound))
                        .is_some_and(|order| order.is_eq() || op.holds(order))
                };
                (self.numbers.get(key).is_none() || reaches(number))
                    && (self.texts.get(key).is_none() || reaches(text()))
            }
        }
    }
}
