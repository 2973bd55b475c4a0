//! Values in an owned form that can leave the VM: for the host, and for the totals of `--partial`.

use super::{Array, Key, Kind, Origin, Referent, Value};
use crate::error::{Error, Result};
use crate::limits::MAX_DATA_DEPTH;

/// A script's value, as the host gives and receives it. Rust's numbers, strings, vectors and maps convert into it.
///
/// ```
/// use dunlin::Data;
///
/// let bird = Data::from_iter([("name", Data::from("tern")), ("seen", Data::from([3, 4]))]);
/// let outcome = dunlin::Program::new(r#"BEGIN { seen = bird["seen"] }"#)?.runner().set("bird", bird).run()?;
/// assert_eq!(outcome.get::<Data>("seen")?, Data::List(vec![Data::Number(3.0), Data::Number(4.0)]));
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Data {
    /// A variable that was never assigned: both `""` and 0.
    #[default]
    Unset,
    /// JSON's `null`.
    Null,
    /// JSON's `true` or `false`.
    Bool(bool),
    /// A number.
    Number(f64),
    /// A string, which need not be UTF-8.
    Text(Vec<u8>),
    /// Text from the input, which compares as a number if it looks like one.
    Field(Vec<u8>),
    /// A typed regex, `@/.../`.
    Regex(Vec<u8>),
    /// A list.
    List(Vec<Data>),
    /// Any other array, in order of insertion.
    Map(Vec<(Vec<u8>, Data)>),
    /// An integer of Perl's, from -2^63 to 2^64 - 1. A script gives one only if it has more than 15 digits.
    Integer(i128),
    /// A Perl string of characters rather than bytes, in UTF-8. A script gives one only if it is not all ASCII.
    Chars(Vec<u8>),
    /// Perl's false, which is both 0 and the empty string.
    False,
}

/// The depth left for the items of an array.
pub fn descend(depth_left: usize) -> Result<usize> {
    depth_left.checked_sub(1).ok_or_else(|| Error::limit(format!("arrays nest more than {MAX_DATA_DEPTH} deep")))
}

impl Data {
    pub(crate) fn from_value(value: &Value) -> Result<Self> {
        Self::from_nested(value, MAX_DATA_DEPTH)
    }

    fn from_nested(value: &Value, depth_left: usize) -> Result<Self> {
        let item = |value| Self::from_nested(value, descend(depth_left)?);
        if let Some(cell) = value.as_cell() {
            return match value.referent() {
                Some(Referent::Code | Referent::Handle) => Err(Error::runtime("a sub or a handle is not data")),
                Some(Referent::Regex) => Ok(Self::Regex(cell.borrow().bytes().to_vec())),
                Some(Referent::Array) => cell.array().values().map(item).collect::<Result<_>>().map(Self::List),
                Some(Referent::Hash) => Self::from_pairs(&cell.array(), depth_left),
                Some(Referent::Scalar) => Self::from_nested(&cell.borrow(), descend(depth_left)?),
                None => Self::from_nested(&cell.borrow(), depth_left),
            };
        }
        Ok(match value.kind() {
            _ if let Some(integer) = value.as_wide() => Self::Integer(integer),
            _ if value.is_chars() => Self::Chars(value.bytes().to_vec()),
            _ if value.is_identical(&Value::FALSE) => Self::False,
            Kind::Unset => Self::Unset,
            Kind::Null => Self::Null,
            Kind::Bool(truth) => Self::Bool(truth),
            Kind::Number(number) => Self::Number(number),
            Kind::Text(text, Origin::Program) => Self::Text(text.to_vec()),
            Kind::Text(text, Origin::Input) => Self::Field(text.to_vec()),
            Kind::Regex(source) => Self::Regex(source.to_vec()),
            Kind::Array(array) if array.is_list() => Self::List(array.values().map(item).collect::<Result<_>>()?),
            Kind::Array(array) => Self::from_pairs(array, depth_left)?,
        })
    }

    fn from_pairs(array: &Array, depth_left: usize) -> Result<Self> {
        let pair = |(key, value): (Key, _)| {
            Ok((key.to_text(Origin::Program).bytes().to_vec(), Self::from_nested(value, descend(depth_left)?)?))
        };
        array.iter().map(pair).collect::<Result<_>>().map(Self::Map)
    }

    pub(crate) fn to_value(&self) -> Value {
        match self {
            Self::Unset => Value::UNSET,
            Self::Null => Value::NULL,
            Self::Bool(truth) => Value::bool(*truth),
            Self::Number(number) => Value::number(*number),
            Self::Integer(integer) => Value::exact(*integer),
            Self::Chars(text) => Value::chars(text),
            Self::False => Value::FALSE,
            Self::Text(text) => Value::string(text),
            Self::Field(text) => Value::input(text),
            Self::Regex(source) => Value::regex(source),
            Self::List(items) => Value::array(Array::list(items.iter().map(Self::to_value))),
            Self::Map(pairs) => {
                let mut array = Array::default();
                for (key, item) in pairs {
                    array.insert(&Key::from_bytes(key), item.to_value());
                }
                Value::array(array)
            }
        }
    }
}
