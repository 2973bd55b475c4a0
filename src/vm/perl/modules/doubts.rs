//! Perl remembers that a text has been used as a number, and that a whole number was worked out as a double. Only
//! Data::Dumper and JSON::PP show that. dunlin's values do not remember, so a program that uses those modules notes
//! what such values spell, and is refused if it writes out one of them.

use std::hash::{BuildHasher, Hash};

use foldhash::HashSet;
use foldhash::fast::FixedState;

use crate::bytecode::perl::Reckoning;
use crate::error::{Error, Result};
use crate::value::{Value, perl};

/// With this many, any value is in doubt.
const MOST_NOTES: usize = 400_000;

#[derive(Default)]
struct Notes(HashSet<u64>);

impl Notes {
    fn add(&mut self, what: impl Hash) {
        if self.0.len() < MOST_NOTES {
            self.0.insert(FixedState::default().hash_one(what));
        }
    }

    fn may_have(&self, what: impl Hash) -> bool {
        self.0.len() == MOST_NOTES || self.0.contains(&FixedState::default().hash_one(what))
    }
}

#[derive(Default)]
pub struct Doubts {
    texts: Notes,
    doubles: Notes,
}

impl Doubts {
    pub fn note<'v>(&mut self, reckoning: Reckoning, operands: impl Iterator<Item = &'v Value> + Clone) {
        operands.clone().filter(|operand| operand.is_text()).for_each(|text| self.texts.add(text.bytes()));
        let mut numbers = operands.clone().map(perl::float);
        let is_rough = |operand: &Value| perl::float(operand).fract() != 0.0;
        let result = match reckoning {
            Reckoning::Use => None,
            Reckoning::Double => numbers.next(),
            Reckoning::Quotient => numbers.reduce(|left, right| left / right),
            Reckoning::Power => numbers.reduce(f64::powf),
            Reckoning::Total if operands.clone().any(Value::is_text) => Some(numbers.sum()),
            _ if !operands.clone().any(is_rough) => None,
            Reckoning::Sum | Reckoning::Total => Some(numbers.sum()),
            Reckoning::Difference => numbers.reduce(|left, right| left - right),
            Reckoning::Product => Some(numbers.product()),
        };
        result.into_iter().for_each(|result| self.note_double(result));
    }

    pub fn note_double(&mut self, double: f64) {
        if double.fract() == 0.0 {
            self.doubles.add(double as i64);
        }
    }

    /// Passes on what `localtime` gives, in which the year is a double.
    pub fn with_year(&mut self, time: Value) -> Value {
        let year = time.as_array().and_then(|parts| parts.as_items()?.get(5));
        year.into_iter().for_each(|year| self.note_double(perl::float(year)));
        time
    }

    /// Fails if Perl might write the text without quotes.
    pub fn check_text(&self, text: &Value) -> Result<()> {
        if self.texts.may_have(text.bytes()) && perl::string(&perl::numeric(text)).bytes() == text.bytes() {
            let error = Error::unsupported(format_args!(
                "writing out the text `{}`, which may have been used as a number,",
                perl::shown(text)
            ));
            return Err(error.with_help("store `0 + $x` to have a number"));
        }
        Ok(())
    }

    /// Fails if Data::Dumper might put quotes round the integer.
    pub fn check_integer(&self, integer: i64) -> Result<()> {
        if self.doubles.may_have(integer) {
            return Err(Error::unsupported(format_args!(
                "dumping {integer}, which may be the result of working with fractions,"
            )));
        }
        Ok(())
    }
}
