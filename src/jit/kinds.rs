//! The kinds of values that machine code is specialised for.

use crate::value::layout::tags;
use crate::value::{Link, Origin, Value, as_integer};
use crate::vm::Memory;

/// Whole numbers are kept as integers from `-2^INTEGER_BITS` to just below `2^INTEGER_BITS`. There, each is exact as
/// a double, and so is the sum of two, and every language prints it in full.
pub const INTEGER_BITS: u32 = 49;

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Kinds: u16 {
        const NATURAL = 1;
        const NEGATIVE = 1 << 1;
        /// Any other double, such as -0, NaN or a very large integer.
        const FRACTION = 1 << 2;
        const UNSET = 1 << 3;
        const SHORT_STRING = 1 << 4;
        const SHORT_INPUT = 1 << 5;
        const LONG_TEXT = 1 << 6;
        const ARRAY = 1 << 7;
        /// A link to a register that holds an array.
        const NEAR_LINK = 1 << 8;
        /// Any other link that has no key.
        const FAR_LINK = 1 << 9;
        const KEYED_LINK = 1 << 10;
        const REFERENCE = 1 << 11;
        const ALIAS = 1 << 12;
        const OTHER_PLAIN = 1 << 13;
        const OTHER_OWNING = 1 << 14;
    }
}

impl Kinds {
    pub const INTEGER: Self = Self::NATURAL.union(Self::NEGATIVE);
    pub const NUMBER: Self = Self::INTEGER.union(Self::FRACTION);
    pub const SHORT_TEXT: Self = Self::SHORT_STRING.union(Self::SHORT_INPUT);
    pub const TEXT: Self = Self::SHORT_TEXT.union(Self::LONG_TEXT);
    pub const LINK: Self = Self::NEAR_LINK.union(Self::FAR_LINK).union(Self::KEYED_LINK);
    pub const CELL: Self = Self::REFERENCE.union(Self::ALIAS);
    /// Those that hold a count of an allocation.
    pub const OWNING: Self = Self::LONG_TEXT.union(Self::ARRAY).union(Self::CELL).union(Self::OTHER_OWNING);

    pub fn of(value: &Value, memory: &Memory) -> Self {
        match value.tag() {
            tags::NUMBER => match integer_in(value) {
                Some(0..) => Self::NATURAL,
                Some(_) => Self::NEGATIVE,
                None => Self::FRACTION,
            },
            _ if value.is_inline() && value.origin() == Origin::Input => Self::SHORT_INPUT,
            _ if value.is_inline() => Self::SHORT_STRING,
            _ if value.is_text() => Self::LONG_TEXT,
            tags::LINK => match value.as_link() {
                Some(Link { slot, key: None }) if !memory.is_on_stack(slot) && memory.slot(slot).is_array() => {
                    Self::NEAR_LINK
                }
                Some(Link { key: None, .. }) => Self::FAR_LINK,
                _ => Self::KEYED_LINK,
            },
            tags::UNSET => Self::UNSET,
            tags::ARRAY => Self::ARRAY,
            tags::ALIAS => Self::ALIAS,
            tags::REFERENCE.. => Self::REFERENCE,
            tags::HEAP_TEXT.. => Self::OTHER_OWNING,
            _ => Self::OTHER_PLAIN,
        }
    }

    /// How a value of any of these kinds can be kept in a register of the processor.
    pub fn form(self) -> Option<Form> {
        let form = if Self::INTEGER.contains(self) { Form::Integer } else { Form::Double };
        (!self.is_empty() && Self::NUMBER.contains(self)).then_some(form)
    }
}

/// How a number is kept in a register of the processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Integer,
    Double,
}

impl Form {
    /// The value as a word of this form, if it fits.
    pub fn encode(self, value: &Value) -> Option<u64> {
        match self {
            Self::Integer => integer_in(value).map(i64::cast_unsigned),
            Self::Double => value.as_number().map(f64::to_bits),
        }
    }

    pub fn decode(self, word: u64) -> Value {
        Value::number(if self == Self::Integer { word.cast_signed() as f64 } else { f64::from_bits(word) })
    }
}

pub fn integer_in(value: &Value) -> Option<i64> {
    let number = value.as_number().filter(|number| number.to_bits() != (-0.0f64).to_bits())?;
    as_integer(number).filter(|integer| (-1..=0).contains(&(integer >> INTEGER_BITS)))
}
