//! A run that the host gives one record at a time.

use std::fmt;

use super::capture::Capture;
use super::nesting::shallow;
use super::outcome::no_such_variable;
use super::{FromData, Outcome, Program};
use crate::error::{Error, Result};
use crate::value::Data;
use crate::vm::{Progress, Vm, copy_for_host};

/// A run in progress, from [`Runner::start`](crate::Runner::start). Once it has failed, it gives that error again.
/// Dropping it skips `END`. A panic of the host's own unwinds through it, and counts as a failure.
///
/// ```
/// let program = dunlin::Program::new("$1 > limit { print NR; n++ } END { print n, \"alerts\" }")?;
/// let mut feeder = program.runner().set("limit", 10).start()?;
/// feeder.feed("25")?;
/// assert_eq!(feeder.take_output(), b"1\n");
/// feeder.set("limit", 50)?;
/// feeder.feed("25")?;
/// assert_eq!(feeder.get::<u32>("n")?, 1);
/// assert_eq!(feeder.finish()?.text(), "1 alerts\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
pub struct Feeder<'a> {
    program: &'a Program,
    vm: Vm<'a>,
    capture: Capture,
    /// How the latest call ended, or `None` if it has not, as after a panic in a function or stream of the host.
    state: Option<Result<Progress>>,
}

impl<'a> Feeder<'a> {
    pub(super) fn new(program: &'a Program, vm: Vm<'a>, capture: Capture) -> Result<Self> {
        let mut feeder = Self { program, vm, capture, state: None };
        feeder.run()?;
        Ok(feeder)
    }

    fn run(&mut self) -> Result<Progress> {
        self.state = None;
        self.vm.core.allowance.budget.renew_steps();
        let result = self.vm.run().and_then(|progress| self.vm.flush().map(|()| progress));
        if result.is_err() {
            // The first error is the one that matters.
            self.vm.close().ok();
        }
        self.state.insert(result.map_err(|error| error.locate(&self.program.sources))).clone()
    }

    /// Goes on with a record, or with `None` to the end, unless the run is over.
    fn resume(&mut self, record: Option<&[u8]>) -> Result<Progress> {
        let state = self.state.clone().unwrap_or_else(|| Err(Error::host("the run was cut off by a panic")));
        if state? == Progress::Finished {
            return Ok(Progress::Finished);
        }
        self.vm.input.feed(record);
        self.run()
    }

    /// Runs the rules on one record, which is taken whole. Says whether the script wants more, as it does until `exit`.
    ///
    /// A script that looks ahead, with `getline`, `eof()` or sed's `$` and `N`, waits there for the next record.
    pub fn feed(&mut self, record: impl AsRef<[u8]>) -> Result<bool> {
        self.resume(Some(record.as_ref())).map(|progress| progress == Progress::Paused)
    }

    /// What the script has printed since the last call, unless [`Runner::output`](crate::Runner::output) took it.
    pub fn take_output(&mut self) -> Vec<u8> {
        self.capture.take()
    }

    /// The present value of a global variable.
    pub fn get<T: FromData>(&mut self, name: &str) -> Result<T> {
        let value = self.vm.variable(name)?.ok_or_else(|| no_such_variable(name))?;
        T::from_data(copy_for_host(&value, &self.vm.settings().limits)?)
    }

    /// Assigns a global variable.
    pub fn set(&mut self, name: &str, value: impl Into<Data>) -> Result<()> {
        self.vm.set_variable(name, shallow(value.into())?.to_value())
    }

    /// Ends the input and runs `END`.
    pub fn finish(mut self) -> Result<Outcome> {
        self.resume(None)?;
        self.state = None;
        let status = self.vm.close()?;
        Outcome::new(self.program, &mut self.vm, status, self.capture.take())
    }
}

/// Closes the script's files and waits for its commands.
impl Drop for Feeder<'_> {
    fn drop(&mut self) {
        // A writer that has panicked would do so again, which while unwinding aborts.
        if self.state.is_some() {
            self.vm.close().ok();
        }
    }
}

impl fmt::Debug for Feeder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feeder").field("program", self.program).finish_non_exhaustive()
    }
}
