//! What Data::Dumper and JSON::PP cannot be sure of. Where a value is used as a number and cannot be given its
//! [mark](super::marks), what it spells is noted, and a program that writes out one like it is refused.

use std::hash::{BuildHasher, Hash};

use foldhash::HashSet;
use foldhash::fast::FixedState;

use super::marks;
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
    /// Texts that may have been used as numbers.
    texts: Notes,
    /// Texts and marked doubles that may have been used as integers.
    integers: Notes,
    /// Whole numbers that may be doubles, though they have no mark.
    doubles: Notes,
}

impl Doubts {
    pub fn note<'v>(&mut self, reckoning: Reckoning, operands: impl Iterator<Item = &'v Value>) {
        for operand in operands.map(Value::fetch) {
            if reckoning == Reckoning::Double {
                self.note_double(perl::float(&operand));
            } else if reckoning == Reckoning::Count {
                if operand.is_text() && self.texts.may_have((false, operand.bytes())) {
                    let next = perl::string(&perl::arith::add(&operand, &Value::number(1.0)));
                    self.note(Reckoning::Use, [&next].into_iter());
                }
            } else if operand.is_text() || operand.as_dual().is_some() {
                let text = perl::string(&operand);
                let spelling = (marks::is_double(&operand), text.bytes());
                self.texts.add(spelling);
                if reckoning != Reckoning::UseAsDoubles {
                    self.integers.add(spelling);
                }
            }
        }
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

    /// Fails if Perl might write the text without quotes. For Data::Dumper only its use `as_integer` counts.
    pub fn check_text(&self, value: &Value, as_integer: bool) -> Result<()> {
        let (text, notes) = (perl::string(value), if as_integer { &self.integers } else { &self.texts });
        if notes.may_have((marks::is_double(value), text.bytes()))
            && perl::string(&perl::numeric(&text)).bytes() == text.bytes()
        {
            let error = Error::unsupported(format_args!(
                "writing out `{}`, which may have been used as another kind of number,",
                perl::shown(&text)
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
