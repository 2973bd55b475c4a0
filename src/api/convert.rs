//! Conversions between Rust's types and a script's values.

use std::collections::{BTreeMap, HashMap};
use std::hash::BuildHasher;

use crate::error::{Error, Result};
use crate::value::{Conversions, Data};

/// A type that a script's value can be read as. Scalars convert as they do in a script, so `"12"` is also 12.
///
/// ```
/// use std::collections::BTreeMap;
///
/// let outcome = dunlin::Program::new("{ push(by[$1], $2) }")?.runner().input(&b"a 1\nb 2\na 3\n"[..]).run()?;
/// let by: BTreeMap<String, Vec<i64>> = outcome.get("by")?;
/// assert_eq!(by["a"], [1, 3]);
/// # Ok::<(), dunlin::Error>(())
/// ```
///
/// A type of the host can join in:
///
/// ```
/// use dunlin::{Data, Error, FromData};
///
/// struct Address(std::net::IpAddr);
///
/// impl FromData for Address {
///     fn from_data(data: Data) -> dunlin::Result<Self> {
///         String::from_data(data)?.parse().map(Self).map_err(|cause| Error::host(cause.to_string()))
///     }
/// }
///
/// assert!(Address::from_data("::1".into())?.0.is_loopback());
/// # Ok::<(), Error>(())
/// ```
pub trait FromData: Sized {
    /// Converts the value, or says why it cannot be one of this type.
    fn from_data(data: Data) -> Result<Self>;
}

impl FromData for Data {
    fn from_data(data: Data) -> Result<Self> {
        Ok(data)
    }
}

impl FromData for f64 {
    fn from_data(data: Data) -> Result<Self> {
        Conversions::default().number(&data.to_value())
    }
}

impl FromData for bool {
    fn from_data(data: Data) -> Result<Self> {
        Ok(data.to_value().is_true())
    }
}

/// Bytes that are not valid UTF-8 become U+FFFD. Read a [`Data`] to keep them.
impl FromData for String {
    fn from_data(data: Data) -> Result<Self> {
        if let Data::Integer(integer) = data {
            return Ok(integer.to_string());
        }
        Ok(Self::from_utf8_lossy(Conversions::default().string(&data.to_value())?.bytes()).into_owned())
    }
}

/// `None` for an unset variable and for JSON's `null`.
impl<T: FromData> FromData for Option<T> {
    fn from_data(data: Data) -> Result<Self> {
        if matches!(data, Data::Unset | Data::Null) { Ok(None) } else { T::from_data(data).map(Some) }
    }
}

pub(super) fn elements(data: Data) -> Result<Vec<(Vec<u8>, Data)>> {
    match data {
        Data::Unset => Ok(Vec::new()),
        Data::Map(pairs) => Ok(pairs),
        Data::List(items) => Ok((1usize..).map(|position| position.to_string().into_bytes()).zip(items).collect()),
        _ => Err(Error::runtime("cannot use a number or a string as an array")),
    }
}

fn named_elements<T: FromData, C: FromIterator<(String, T)>>(data: Data) -> Result<C> {
    elements(data)?
        .into_iter()
        .map(|(key, item)| Ok((String::from_utf8_lossy(&key).into_owned(), T::from_data(item)?)))
        .collect()
}

/// The values of any array, in order of insertion.
impl<T: FromData> FromData for Vec<T> {
    fn from_data(data: Data) -> Result<Self> {
        elements(data)?.into_iter().map(|(_, item)| T::from_data(item)).collect()
    }
}

impl<T: FromData> FromData for BTreeMap<String, T> {
    fn from_data(data: Data) -> Result<Self> {
        named_elements(data)
    }
}

impl<T: FromData, S: BuildHasher + Default> FromData for HashMap<String, T, S> {
    fn from_data(data: Data) -> Result<Self> {
        named_elements(data)
    }
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        /// A fraction, or a number out of range, is an error.
        impl FromData for $type {
            fn from_data(data: Data) -> Result<Self> {
                // Digits that a double would round, such as an identifier, are taken exactly.
                if let Data::Text(text) | Data::Field(text) = &data
                    && let Some(exact) = str::from_utf8(text).ok().and_then(|text| text.parse().ok())
                {
                    return Ok(exact);
                }
                if let Data::Integer(integer) = data
                    && let Ok(exact) = Self::try_from(integer)
                {
                    return Ok(exact);
                }
                let number = f64::from_data(data)?;
                let integer = Self::try_from(number as i128).ok().filter(|_| number.fract() == 0.0);
                integer.ok_or_else(|| Error::runtime(format!("{number} is not a valid {}", stringify!($type))))
            }
        }

        impl From<$type> for Data {
            fn from(number: $type) -> Self {
                Self::Number(number as f64)
            }
        }
    )*};
}

integers!(i16, i32, i64, isize, u16, u32, u64, usize);

impl From<f64> for Data {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<f32> for Data {
    fn from(number: f32) -> Self {
        Self::Number(number.into())
    }
}

impl From<bool> for Data {
    fn from(truth: bool) -> Self {
        Self::Bool(truth)
    }
}

impl From<()> for Data {
    fn from((): ()) -> Self {
        Self::Unset
    }
}

impl From<&str> for Data {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<&String> for Data {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl From<&[u8]> for Data {
    fn from(text: &[u8]) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Data {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl<T: Into<Data>> From<Option<T>> for Data {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Unset, Into::into)
    }
}

impl<T: Into<Data>> From<Vec<T>> for Data {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Data>, const N: usize> From<[T; N]> for Data {
    fn from(items: [T; N]) -> Self {
        Vec::from(items).into()
    }
}

impl<K: Into<Vec<u8>>, T: Into<Data>> FromIterator<(K, T)> for Data {
    fn from_iter<I: IntoIterator<Item = (K, T)>>(pairs: I) -> Self {
        Self::Map(pairs.into_iter().map(|(key, item)| (key.into(), item.into())).collect())
    }
}

impl<K: Into<Vec<u8>>, T: Into<Data>> From<BTreeMap<K, T>> for Data {
    fn from(map: BTreeMap<K, T>) -> Self {
        map.into_iter().collect()
    }
}

impl<K: Into<Vec<u8>>, T: Into<Data>, S> From<HashMap<K, T, S>> for Data {
    fn from(map: HashMap<K, T, S>) -> Self {
        map.into_iter().collect()
    }
}
