//! The host's own types as variables, arguments and records.

mod from_data;
mod to_data;

use std::fmt;

use serde::Serialize;
use serde::de::DeserializeOwned;

use self::from_data::Source;
use self::to_data::Maker;
use super::FromData;
use super::nesting::shallow;
use crate::error::{Cause, Error, Result};
use crate::value::Data;

/// Converts anything that serde can serialize, for `set`, `call` or the result of a function. It needs the feature
/// `serde`.
///
/// The shape is that of JSON, and members keep their order. An integer that a double would round becomes its digits.
///
/// ```
/// #[derive(serde::Serialize)]
/// struct Limit { bird: &'static str, most: u32 }
///
/// let program = dunlin::Program::new(r#"BEGIN { print limits[1]["bird"], limits[1]["most"] }"#)?;
/// let limits = dunlin::to_data(&[Limit { bird: "tern", most: 3 }])?;
/// assert_eq!(program.runner().set("limits", limits).run()?.text(), "tern 3\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
pub fn to_data(value: &(impl Serialize + ?Sized)) -> Result<Data> {
    shallow(value.serialize(Maker).map_err(|mismatch| mismatch.0)?)
}

/// Reads anything that serde can deserialize, from `get` or `call` or as the parameter of a function. It needs the
/// feature `serde`.
///
/// Scalars convert as for any other [`FromData`], so `"12"` is also 12, and an unset variable is also an empty array.
///
/// ```
/// use dunlin::Serde;
///
/// #[derive(serde::Deserialize)]
/// struct Sighting { bird: String, count: u32, place: Option<String> }
///
/// let program = dunlin::Program::new(r#"{ last["bird"] = $1; last["count"] = $2 }"#)?;
/// let Serde::<Sighting>(last) = program.runner().input("tern 3".as_bytes()).run()?.get("last")?;
/// assert_eq!((&*last.bird, last.count, last.place), ("tern", 3, None));
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Serde<T>(pub T);

impl<T: DeserializeOwned> FromData for Serde<T> {
    fn from_data(data: Data) -> Result<Self> {
        T::deserialize(Source(data)).map(Self).map_err(|mismatch| mismatch.0)
    }
}

/// A value as one line of JSON.
pub(super) fn to_record(value: &(impl Serialize + ?Sized)) -> Result<Vec<u8>> {
    let failure = |cause| Error::host(format!("the value cannot be a record: {cause}")).caused_by(Cause::new(cause));
    serde_json::to_vec(value).map_err(failure)
}

/// Keeps serde's traits off the public error.
#[derive(Debug)]
pub struct Mismatch(Error);

type Converted<T> = Result<T, Mismatch>;

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.message())
    }
}

impl std::error::Error for Mismatch {}

impl From<Error> for Mismatch {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl serde::ser::Error for Mismatch {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(Error::host(message.to_string()))
    }
}

impl serde::de::Error for Mismatch {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(Error::host(message.to_string()))
    }
}
