//! Starts the runs that take their records from the host.

use std::io::{self, Write};

use super::Runner;
use super::host_stream::HostStream;
use super::scaling::Job;
use crate::api::{Feeder, OwnedFeeder};
use crate::error::{Error, Result};
use crate::vm::Streams;

/// # Feeding
///
/// ```
/// let program = dunlin::Program::new("{ print NR, $1 }")?;
/// let mut feeder = program.runner().start()?;
/// feeder.feed("tern")?;
/// assert_eq!(feeder.take_output(), b"1 tern\n");
///
/// let (reader, writer) = std::io::pipe()?;
/// program.runner().start_owned_with(writer, std::io::sink())?.feed("gull")?;
/// assert_eq!(std::io::read_to_string(reader)?, "1 gull\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
impl<'a> Runner<'a> {
    /// Runs `BEGIN`, and then takes records one at a time from the host, instead of from input or operands.
    pub fn start(mut self) -> Result<Feeder<'a>> {
        self.require_whole_job()?;
        Feeder::new(self.settle()?, self.settings, self.streams, self.capture, self.states)
    }

    /// The same, for a run that borrows nothing and can move between threads. It keeps what the script prints for
    /// [`OwnedFeeder::take_output`]. It is an error if the runner was given streams to write to, since those need not
    /// be `Send`.
    pub fn start_owned(self) -> Result<OwnedFeeder> {
        let output = Box::new(self.capture.clone());
        self.start_owned_on(output, Box::new(io::sink()))
    }

    /// The same, with what [`output`](Self::output) and [`error_output`](Self::error_output) would take.
    pub fn start_owned_with(
        self,
        output: impl Write + Send + 'static,
        error_output: impl Write + Send + 'static,
    ) -> Result<OwnedFeeder> {
        self.start_owned_on(Box::new(HostStream(output)), Box::new(HostStream(error_output)))
    }

    /// Each stream is `Send`, or is the run's own capture.
    fn start_owned_on(mut self, stdout: Box<dyn Write>, stderr: Box<dyn Write>) -> Result<OwnedFeeder> {
        self.require_whole_job()?;
        if self.has_outputs {
            let error = Error::runtime("an owned run cannot take the streams of a runner, which need not be `Send`");
            return Err(error.with_help("give them to `start_owned_with`"));
        }
        let form = self.settle()?.clone();
        let streams = Streams { stdin: None, stdout, stderr, is_interactive: false, captured: None };
        // SAFETY: only the feeder gets the form. The runner's own streams, which share the capture, are dropped before
        // this returns, and the new ones are as the callers promise.
        unsafe { OwnedFeeder::new(form, |form| Feeder::new(form, self.settings, streams, self.capture, self.states)) }
    }

    fn require_whole_job(&self) -> Result<()> {
        match self.job {
            Job::Whole => Ok(()),
            Job::Partial | Job::Merge => Err(Error::runtime("a run that writes or merges totals cannot be fed")),
        }
    }
}
