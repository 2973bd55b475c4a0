//! A run that the host gives one record at a time.

use super::outcome::no_such_variable;
use super::runner::Capture;
use super::{FromData, Outcome, Program};
use crate::error::{Error, Result};
use crate::value::Data;
use crate::vm::{Progress, Vm};

/// A run in progress, from [`Runner::start`](crate::Runner::start). After an error it takes no more records.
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
    has_failed: bool,
}

impl<'a> Feeder<'a> {
    pub(super) fn new(program: &'a Program, vm: Vm<'a>, capture: Capture) -> Result<Self> {
        let mut feeder = Self { program, vm, capture, has_failed: false };
        feeder.run().map(|_| feeder)
    }

    fn run(&mut self) -> Result<Progress> {
        if self.has_failed {
            return Err(Error::runtime("the run has already failed"));
        }
        let result = self.vm.run().and_then(|progress| self.vm.flush().map(|()| progress));
        result.map_err(|error| {
            self.has_failed = true;
            // The first error is the one that matters.
            self.vm.close().ok();
            error.locate(&self.program.sources)
        })
    }

    /// Runs the rules on one record, which is taken whole. Says whether the script wants more, as it does until `exit`.
    ///
    /// A script that looks ahead, with `getline`, `eof()` or sed's `$` and `N`, waits there for the next record.
    pub fn feed(&mut self, record: impl AsRef<[u8]>) -> Result<bool> {
        self.vm.feed(Some(record.as_ref()));
        Ok(self.run()? == Progress::Paused)
    }

    /// What the script has printed since the last call, unless [`Runner::output`](crate::Runner::output) took it.
    pub fn take_output(&mut self) -> Vec<u8> {
        self.capture.take()
    }

    /// The present value of a global variable.
    pub fn get<T: FromData>(&mut self, name: &str) -> Result<T> {
        T::from_data(Data::from_value(&self.vm.variable(name)?.ok_or_else(|| no_such_variable(name))?)?)
    }

    /// Assigns a global variable.
    pub fn set(&mut self, name: &str, value: impl Into<Data>) -> Result<()> {
        self.vm.assign(name, value.into().to_value())
    }

    /// Ends the input and runs `END`.
    pub fn finish(mut self) -> Result<Outcome> {
        self.vm.feed(None);
        self.run()?;
        Ok(Outcome { status: self.vm.close()?, variables: self.vm.variables()?, output: self.capture.take() })
    }
}
