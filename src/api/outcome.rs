//! What a finished run leaves behind.

use std::borrow::Cow;
use std::collections::HashMap;

use super::{FromData, Program};
use crate::error::{Error, Result};
use crate::value::Data;
use crate::vm::Vm;

/// The status, the output and the variables of a finished run.
///
/// ```
/// let outcome = dunlin::Program::new("{ n++; print } END { exit 3 }")?.runner().input(&b"a\nb\n"[..]).run()?;
/// assert_eq!((outcome.status(), outcome.get::<u32>("n")?, outcome.output()), (3, 2, &b"a\nb\n"[..]));
/// assert_eq!(outcome.text(), "a\nb\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Outcome {
    status: i32,
    output: Vec<u8>,
    /// A variable that is too deep or too large to copy fails only when it is asked for.
    variables: HashMap<String, Result<Data>>,
}

pub(super) fn no_such_variable(name: &str) -> Error {
    Error::runtime(format!("the script has no variable `{name}`"))
}

impl Outcome {
    pub(super) fn new(program: &Program, vm: &mut Vm, status: i32, output: Vec<u8>) -> Result<Self> {
        let names = program.globals().chain(["NR", "FNR"]);
        let values = names.map(|name| Ok((name.to_owned(), vm.variable(name)?.unwrap_or_default())));
        let values = values.collect::<Result<_>>()?;
        Ok(Self { status, output, variables: vm.export(values).collect() })
    }

    /// The status that the script gave to `exit`, or 0.
    pub fn status(&self) -> i32 {
        self.status
    }

    /// What the script printed, unless [`Runner::output`](crate::Runner::output) sent that elsewhere.
    pub fn output(&self) -> &[u8] {
        &self.output
    }

    /// The same, without a copy.
    ///
    /// ```
    /// assert_eq!(dunlin::Program::new("BEGIN { print 1 }")?.runner().run()?.into_output(), b"1\n");
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn into_output(self) -> Vec<u8> {
        self.output
    }

    /// The same as text, with U+FFFD for bytes that are not valid UTF-8.
    pub fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.output)
    }

    /// The last value of `NR`, `FNR` or a global variable that the script mentions.
    pub fn get<T: FromData>(&self, name: &str) -> Result<T> {
        T::from_data(self.variables.get(name).cloned().ok_or_else(|| no_such_variable(name))??)
    }
}
