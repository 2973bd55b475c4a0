//! What a finished run leaves behind.

use std::borrow::Cow;
use std::collections::HashMap;

use super::FromData;
use crate::error::{Error, Result};
use crate::value::Data;

/// The status, the output and the variables of a finished run.
///
/// ```
/// let outcome = dunlin::Program::new("{ n++; print } END { exit 3 }")?.runner().input(&b"a\nb\n"[..]).run()?;
/// assert_eq!((outcome.status(), outcome.get::<u32>("n")?, outcome.output()), (3, 2, &b"a\nb\n"[..]));
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Debug)]
pub struct Outcome {
    pub(super) status: i32,
    pub(super) output: Vec<u8>,
    pub(super) variables: HashMap<String, Data>,
}

pub(super) fn no_such_variable(name: &str) -> Error {
    Error::runtime(format!("the script has no variable `{name}`"))
}

impl Outcome {
    /// The status that the script gave to `exit`, or 0.
    pub fn status(&self) -> i32 {
        self.status
    }

    /// What the script printed, unless [`Runner::output`](crate::Runner::output) sent that elsewhere.
    pub fn output(&self) -> &[u8] {
        &self.output
    }

    /// The same as text, with U+FFFD for bytes that are not valid UTF-8.
    pub fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.output)
    }

    /// The last value of `NR`, `FNR` or a global variable that the script mentions.
    pub fn get<T: FromData>(&self, name: &str) -> Result<T> {
        T::from_data(self.variables.get(name).cloned().ok_or_else(|| no_such_variable(name))?)
    }
}
