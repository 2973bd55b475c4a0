//! The choices that go into one run, and the ways to carry it out.

mod feeding;
mod files;
mod host_stream;
mod machine_code;
mod safety;
mod scaling;
mod streams;

use std::any::Any;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::{fmt, io};

pub use files::InPlace;
pub use machine_code::MachineCode;
pub use safety::Canceller;

use self::scaling::Job;
use super::capture::Capture;
use super::form::Form;
use super::nesting::shallow;
use super::{Outcome, Program};
use crate::error::{Error, Result};
use crate::front::parse_assignment;
use crate::io::source::{DescriptorNames, Reading, Stdin};
use crate::options::{Mode, Standard};
use crate::parallel;
use crate::value::Data;
use crate::vm::{HostStates, Settings, Streams, Vm};

/// Sets up one run of a [`Program`]. A run stays on the thread that sets it up, so share the program and not this.
///
/// ```
/// let program = dunlin::Program::new(r#"{ print greeting, $2 }"#)?;
/// let mut output = Vec::new();
/// program.runner().set("greeting", "hello").set("FS", ",").input(&b"1,tern\n"[..]).output(&mut output).run()?;
/// assert_eq!(output, b"hello tern\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
#[must_use]
pub struct Runner<'a> {
    program: &'a Program,
    settings: Settings,
    streams: Streams<'a>,
    /// The host has given a stream to write to.
    has_outputs: bool,
    capture: Capture,
    states: HostStates,
    job: Job,
    /// `None` is one for each core.
    threads: Option<NonZeroUsize>,
    chunk_bytes: usize,
    /// The first setting that was invalid, which the run reports.
    mistake: Option<Error>,
}

/// # Variables
///
/// ```
/// let program = dunlin::Program::new("BEGIN { print birds[2], count + 1 }")?;
/// assert_eq!(program.runner().set("birds", vec!["tern", "gull"]).assignment("count=3").run()?.text(), "gull 4\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
impl Runner<'_> {
    /// Assigns a variable before `BEGIN`. One that the script never mentions is ignored, which [`Program::reads`] can
    /// foretell.
    pub fn set(mut self, name: impl Into<String>, value: impl Into<Data>) -> Self {
        match shallow(value.into()) {
            Ok(value) => self.settings.variables.push((name.into(), value)),
            Err(error) => return self.refuse(error),
        }
        self
    }

    /// Assigns a variable from `name=value` as `-v` does: with escapes, and as a number if it looks like one.
    pub fn assignment(self, assignment: impl AsRef<[u8]>) -> Self {
        if let Some((name, value)) = parse_assignment(assignment.as_ref()) {
            return self.set(name, value);
        }
        let shown = String::from_utf8_lossy(assignment.as_ref());
        self.refuse(Error::runtime(format!("`{shown}` does not assign to a name that a variable can have")))
    }

    /// Gives the run a value for the host's [functions](crate::Builder::function) that take `&mut S` first. A run has
    /// at most one of each type.
    ///
    /// ```
    /// let builder = dunlin::Program::builder(dunlin::Mode::Awk).script("$2 > 3 { alert($1) }");
    /// let program = builder.function("alert", |alerts: &mut Vec<String>, bird: String| alerts.push(bird)).compile()?;
    /// let outcome = program.runner().state(Vec::<String>::new()).input("tern 3\ngull 4\n".as_bytes()).run()?;
    /// assert_eq!(outcome.take_state::<Vec<String>>().unwrap(), ["gull"]);
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn state<S: Any + Send>(mut self, state: S) -> Self {
        self.states.insert(state);
        self
    }

    fn refuse(mut self, mistake: Error) -> Self {
        self.mistake.get_or_insert(mistake);
        self
    }
}

/// # Running
///
/// ```
/// let program = dunlin::Program::new("{ n++ } END { exit n }")?;
/// assert_eq!(program.runner().input("a\nb\n".as_bytes()).run()?.status(), 2);
/// assert_eq!(program.runner().input("a\n".as_bytes()).run_and_leak()?, 1);
/// # Ok::<(), dunlin::Error>(())
/// ```
impl<'a> Runner<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        let (capture, is_dunlin) = (Capture::default(), program.options.mode == Mode::Dunlin);
        let settings = Settings {
            program_name: "dunlin".to_owned(),
            reading: Reading { decodes: is_dunlin, ..Reading::default() },
            accepts_crlf: is_dunlin,
            input_format: program.options.input_format,
            output_format: program.options.output_format,
            host_functions: program.host_functions.clone(),
            ..Settings::default()
        };
        let streams = Streams {
            stdin: Some(Stdin::given(io::empty())),
            stdout: Box::new(capture.clone()),
            stderr: Box::new(io::sink()),
            is_interactive: false,
            captured: Some(capture.0.clone()),
        };
        let (threads, chunk_bytes) = (Some(NonZeroUsize::MIN), parallel::CHUNK_BYTES);
        let (has_outputs, states, mistake) = Default::default();
        Self {
            program,
            settings,
            streams,
            has_outputs,
            capture,
            states,
            job: Job::Whole,
            threads,
            chunk_bytes,
            mistake,
        }
    }

    /// Runs the script to its end. To keep what a script printed before it failed, give it an [`output`](Self::output).
    pub fn run(self) -> Result<Outcome> {
        let (program, capture) = (self.program, self.capture.clone());
        let (status, mut vm) = self.run_to_end(true)?;
        Outcome::new(program.form(&vm.settings().limits)?, &mut vm, status, capture.take())
    }

    /// Runs the script to its end and gives only its status. To save time its arrays are never freed, so this suits a
    /// process that is about to exit.
    pub fn run_and_leak(self) -> Result<i32> {
        let (status, mut vm) = self.run_to_end(false)?;
        vm.core.forget_variables();
        Ok(status)
    }

    fn into_vm(mut self) -> Result<Vm<'a>> {
        let mut vm = self.settle()?.new_vm(self.settings, self.streams)?;
        vm.core.host_states = self.states;
        Ok(vm)
    }

    /// Checks the settings, adds what follows from them, and gives the form of the program that suits them.
    fn settle(&mut self) -> Result<&'a Arc<Form>> {
        if let Some(mistake) = self.mistake.take() {
            return Err(mistake);
        }
        let (program, is_sed) = (self.program, self.program.options.mode == Mode::Sed);
        if program.includes_in_place() && self.settings.in_place.is_none() {
            self.settings.require_files(b"inplace")?;
            self.edit_in_place(InPlace::Replace);
        }
        self.settle_formats()?;
        let settings = &mut self.settings;
        settings.separates_files |= settings.in_place.is_some();
        settings.reading.spares_pipes = settings.is_unbuffered && is_sed;
        settings.reading.descriptor_names = match program.options.standard {
            _ if is_sed => DescriptorNames::None,
            Standard::Gnu => DescriptorNames::All,
            Standard::Traditional => DescriptorNames::Stdin,
            Standard::Posix => DescriptorNames::None,
        };
        if let Some(edit) = settings.in_place.as_ref().filter(|_| program.options.mode == Mode::Dunlin)
            && program.edits_silently(edit.takes_standard_output)
        {
            let error = Error::runtime("the program edits but prints nothing to the files, so `-i` would empty them");
            return Err(error.with_help("add `-p`, which prints each record after the program has run on it"));
        }
        settings.reading.most_memory = settings.limits.memory;
        settings.data = program.data().map(Arc::from);
        program.form(&settings.limits)
    }
}

impl fmt::Debug for Runner<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runner").field("program", self.program).finish_non_exhaustive()
    }
}
