//! A run that the host gives one record at a time.

use std::any::Any;
use std::cell::RefCell;
use std::fmt;
use std::io::{self, Write};
use std::rc::Rc;

use super::capture::Capture;
use super::form::Form;
use super::nesting::shallow;
use super::outcome::no_such_variable;
use super::{Arguments, FromData, Outcome};
use crate::error::{Error, Result};
use crate::value::Data;
use crate::vm::{HostStates, Progress, Settings, Streams, Vm, copy_for_host};

/// A run in progress, from [`Runner::start`](crate::Runner::start). Once it has failed, it gives that error again
/// until it is [`reset`](Self::reset). Dropping it skips `END`. A panic of the host's own unwinds through it, and
/// counts as a failure.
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
    vm: Vm<'a>,
    origin: Origin<'a>,
    /// How the latest call ended, or `None` if it has not, as after a panic in a function or stream of the host.
    state: Option<Result<Progress>>,
}

/// What the run starts from, each time.
struct Origin<'a> {
    form: &'a Form,
    settings: Settings,
    outputs: [SharedWriter<'a>; 2],
    is_interactive: bool,
    capture: Capture,
}

#[derive(Clone)]
struct SharedWriter<'a>(Rc<RefCell<Box<dyn Write + 'a>>>);

impl Write for SharedWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.borrow_mut().flush()
    }
}

impl<'a> Origin<'a> {
    fn new_vm(&self) -> Result<Vm<'a>> {
        let ([stdout, stderr], is_interactive) = (self.outputs.clone().map(Box::new), self.is_interactive);
        let streams = Streams { stdin: None, stdout, stderr, is_interactive, captured: Some(self.capture.0.clone()) };
        self.form.new_vm(self.settings.clone(), streams)
    }
}

impl<'a> Feeder<'a> {
    pub(super) fn new(
        form: &'a Form,
        settings: Settings,
        Streams { stdout, stderr, is_interactive, .. }: Streams<'a>,
        capture: Capture,
        states: HostStates,
    ) -> Result<Self> {
        let outputs = [stdout, stderr].map(|output| SharedWriter(Rc::new(RefCell::new(output))));
        let origin = Origin { form, settings, outputs, is_interactive, capture };
        let mut feeder = Self { vm: origin.new_vm()?, origin, state: None };
        feeder.vm.core.host_states = states;
        feeder.run()?;
        Ok(feeder)
    }

    /// Lets the script work, with the full number of steps. The caller sets the state after a success.
    #[inline]
    fn work<T>(&mut self, work: impl FnOnce(&mut Vm<'a>) -> Result<T>) -> Result<T> {
        self.state = None;
        self.vm.core.allowance.budget.renew_steps();
        let result = work(&mut self.vm).and_then(|done| self.vm.flush().map(|()| done));
        result.map_err(|error| self.fail(error))
    }

    #[cold]
    fn fail(&mut self, error: Error) -> Error {
        // The first error is the one that matters.
        self.vm.close().ok();
        let error = error.locate(&self.origin.form.sources);
        self.state = Some(Err(error.clone()));
        error
    }

    fn run(&mut self) -> Result<Progress> {
        self.work(Vm::run).inspect(|&progress| self.state = Some(Ok(progress)))
    }

    fn progress(&self) -> Result<Progress> {
        self.state.clone().unwrap_or_else(|| Err(Error::host("the run was cut off by a panic")))
    }

    /// Goes on with a record, or with `None` to the end, unless the run is over.
    fn resume(&mut self, record: Option<&[u8]>) -> Result<Progress> {
        if self.progress()? == Progress::Finished {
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

    /// Feeds a value as the record that its JSON would be, so that its members are `$"name"`. It needs the feature
    /// `serde`, and a program that was compiled for [`Format::JsonLines`](crate::Format).
    ///
    /// ```
    /// use dunlin::{Format, Mode, Program};
    ///
    /// #[derive(serde::Serialize)]
    /// struct Sighting { bird: &'static str, count: u32 }
    ///
    /// let builder = Program::builder(Mode::Dunlin).input_format(Format::JsonLines);
    /// let program = builder.script(r#"print $"bird" if $"count" > 2"#).compile()?;
    /// let mut feeder = program.runner().start()?;
    /// feeder.feed_value(&Sighting { bird: "tern", count: 3 })?;
    /// assert_eq!(feeder.take_output(), b"tern\n");
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    #[cfg(feature = "serde")]
    pub fn feed_value(&mut self, record: &(impl serde::Serialize + ?Sized)) -> Result<bool> {
        if self.origin.settings.input_format != Some(crate::Format::JsonLines) {
            let error = Error::runtime("the program was not compiled for records that are values");
            return Err(error.with_help("give `Format::JsonLines` to `Builder::input_format`, in `Mode::Dunlin`"));
        }
        self.feed(super::serde::to_record(record)?)
    }

    /// What the script has printed since the last call, unless [`Runner::output`](crate::Runner::output) took it.
    pub fn take_output(&mut self) -> Vec<u8> {
        self.origin.capture.take()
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

    /// The run's [`state`](crate::Runner::state) of this type.
    pub fn state<S: Any>(&mut self) -> Option<&mut S> {
        self.vm.core.host_states.get()
    }

    /// Calls a function of the script, or a Perl sub in scalar context, between records or after the last.
    ///
    /// A failure inside it is one of the run, and so is trying `exit`, `next` or to read a record. A name that the
    /// script lacks, or a result that does not convert, leaves the run as it was.
    ///
    /// ```
    /// let program = dunlin::Program::new("{ seen[$1] += $2 } function scaled(bird, by) { return seen[bird] * by }")?;
    /// let mut feeder = program.runner().start()?;
    /// feeder.feed("tern 3")?;
    /// assert_eq!(feeder.call::<u32>("scaled", ("tern", 10))?, 30);
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn call<T: FromData>(&mut self, name: &str, args: impl Arguments) -> Result<T> {
        // Each is checked even after a failure, since one that nests too deeply cannot just be dropped.
        let args: Vec<_> = args.into_list().into_iter().map(|arg| shallow(arg).map(|arg| arg.to_value())).collect();
        let args = args.into_iter().collect::<Result<Vec<_>>>()?;
        let (progress, function) = (self.progress()?, self.vm.function_for_host(name, args.len())?);
        let result = self.work(|vm| vm.call_for_host(function, args))?;
        self.state = Some(Ok(progress));
        T::from_data(copy_for_host(&result, &self.vm.settings().limits)?)
    }

    /// Ends the input, runs `END`, and gives the status. Unlike [`finish`](Self::finish) it keeps the feeder, to be
    /// asked for output and variables and then [`reset`](Self::reset).
    pub fn end(&mut self) -> Result<i32> {
        self.resume(None)?;
        self.work(Vm::close).inspect(|_| self.state = Some(Ok(Progress::Finished)))
    }

    /// Starts the run again, whether it has ended, failed or neither, without running `END`.
    ///
    /// Files and commands are closed, output that was not taken is dropped, the variables are as the
    /// [`Runner`](crate::Runner) set them, and `BEGIN` runs. The streams, permissions, limits and host's state stay.
    ///
    /// ```
    /// let program = dunlin::Program::new("{ sum += $1 } END { print sum }")?;
    /// let mut feeder = program.runner().set("sum", 100).start()?;
    /// for (record, total) in [("1", "101\n"), ("2", "102\n")] {
    ///     feeder.feed(record)?;
    ///     feeder.end()?;
    ///     assert_eq!(feeder.take_output(), total.as_bytes());
    ///     feeder.reset()?;
    /// }
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn reset(&mut self) -> Result<()> {
        self.close();
        self.origin.capture.take();
        let mut fresh = self.origin.new_vm().map_err(|error| self.fail(error))?;
        fresh.core.host_states = std::mem::take(&mut self.vm.core.host_states);
        self.vm = fresh;
        self.run().map(drop)
    }

    /// Ends the input and runs `END`.
    pub fn finish(mut self) -> Result<Outcome> {
        let status = self.end()?;
        self.state = None;
        Outcome::new(self.origin.form, &mut self.vm, status, self.origin.capture.take())
    }

    fn close(&mut self) {
        // A writer that has panicked would do so again, which while unwinding aborts.
        if self.state.take().is_some() {
            self.vm.close().ok();
        }
    }
}

/// Closes the script's files and waits for its commands.
impl Drop for Feeder<'_> {
    fn drop(&mut self) {
        self.close();
    }
}

impl fmt::Debug for Feeder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scripts: Vec<_> = self.origin.form.sources.files.iter().map(|source| &source.name).collect();
        f.debug_struct("Feeder").field("scripts", &scripts).finish_non_exhaustive()
    }
}
