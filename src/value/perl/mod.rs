//! Perl's meaning of values, as plain functions. They take scalars, never aliases, and an error is a `die`.

pub mod arith;
pub mod bits;
mod bookmark;
pub mod case;
pub mod chars;
pub mod integer_arith;
mod joiner;
pub mod list;
mod number;
pub mod pack;
mod parsed;
pub mod radix;
pub mod random;
pub mod range;
mod room;
mod scalar;
pub mod sort;
pub mod sprintf;
pub mod text;

pub use bookmark::Bookmark;
pub use joiner::Joiner;
pub use number::{
    Number, float, index, integer, is_number, looks_like_number, number, numeric, parse_number, unsigned,
};
pub use parsed::Parsed;
pub use room::{Admit, check_room};
pub use scalar::{
    as_string, boolean, is_true, key, key_string, push_float, push_string, short_string, shown, string, type_name,
};

/// Values written as in Perl, and results as Perl prints them.
#[cfg(test)]
mod testing {
    use crate::value::Value;

    /// `undef`, `'bytes'`, `"characters"` or a number.
    pub fn value(literal: &str) -> Value {
        match literal.as_bytes() {
            b"undef" => Value::UNSET,
            [b'\'', bytes @ .., b'\''] => Value::string(bytes),
            [b'"', chars @ .., b'"'] => Value::chars(chars),
            _ => literal.parse().map_or_else(|_| Value::number(literal.parse().unwrap()), Value::exact),
        }
    }

    pub fn shown(value: &Value) -> String {
        String::from_utf8_lossy(super::string(value).bytes()).into_owned()
    }

    /// Checks rows of two operands and a result.
    pub fn check(operator: impl Fn(&Value, &Value) -> Value, rows: &[(&str, &str, &str)]) {
        for &(left, right, expected) in rows {
            assert_eq!(shown(&operator(&value(left), &value(right))), expected, "{left} and {right}");
        }
    }
}
