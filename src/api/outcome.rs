//! What a finished run leaves behind.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use super::FromData;
use super::form::{Form, VariableNames};
use crate::bytecode::Special;
use crate::error::{Error, Result};
use crate::value::{Cells, Value};
use crate::vm::{HostStates, Limits, Vm, copy_for_host};

/// The status, the output and the variables of a finished run.
///
/// ```
/// let outcome = dunlin::Program::new("{ n++; print } END { exit 3 }")?.runner().input(&b"a\nb\n"[..]).run()?;
/// assert_eq!((outcome.status(), outcome.get::<u32>("n")?, outcome.output()), (3, 2, &b"a\nb\n"[..]));
/// assert_eq!(outcome.text(), "a\nb\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone)]
pub struct Outcome {
    status: i32,
    output: Vec<u8>,
    variables: Arc<Mutex<Variables>>,
    limits: Limits,
}

/// The script's own values. Copying them takes time, and far more room if they share parts, so it waits for a `get`.
struct Variables {
    names: VariableNames,
    values: Vec<Value>,
    states: HostStates,
    /// Keeps alive what Perl's references lead to.
    _cells: Cells,
}

// SAFETY: values are tied to a thread only by their counts of references. The VM that holds the other references is
// dropped before the host gets the outcome, and from then on these are touched only under the lock, and never lent out.
unsafe impl Send for Variables {}

pub(super) fn no_such_variable(name: &str) -> Error {
    Error::runtime(format!("the script has no variable `{name}`"))
}

impl Outcome {
    /// The caller must drop `vm` before it hands the outcome on.
    pub(super) fn new(form: &Form, vm: &mut Vm, status: i32, output: Vec<u8>) -> Result<Self> {
        let names = form.variables().clone();
        let mut values = Vec::with_capacity(names.len());
        for (name, reg) in names.iter() {
            let counted = if *reg == Special::Nf.reg() { vm.variable(name)? } else { None };
            values.push(counted.unwrap_or_else(|| vm.core.memory[*reg].to_stored()));
        }
        let states = std::mem::take(&mut vm.core.host_states);
        let variables = Arc::new(Mutex::new(Variables { names, values, states, _cells: vm.take_cells() }));
        Ok(Self { status, output, variables, limits: vm.settings().limits.clone() })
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

    /// The last value of `NR`, `FNR` or a global variable that the script mentions. Each call makes a copy, which must
    /// fit any [`max_memory`](crate::Runner::max_memory).
    pub fn get<T: FromData>(&self, name: &str) -> Result<T> {
        let variables = self.variables.lock().unwrap_or_else(PoisonError::into_inner);
        let position = variables.names.binary_search_by_key(&name, |(name, _)| name);
        let data = copy_for_host(&variables.values[position.map_err(|_| no_such_variable(name))?], &self.limits)?;
        drop(variables);
        T::from_data(data)
    }

    /// Takes back the run's [`state`](crate::Runner::state) of this type. Clones of the outcome lose it too.
    pub fn take_state<S: Any>(&self) -> Option<S> {
        self.variables.lock().unwrap_or_else(PoisonError::into_inner).states.take()
    }
}

impl fmt::Debug for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outcome").field("status", &self.status).field("output", &self.text()).finish_non_exhaustive()
    }
}
