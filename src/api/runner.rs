//! The choices that go into one run, and the ways to carry it out.

use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal, Read, Write};
use std::num::NonZeroUsize;
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Feeder, Outcome, Program};
use crate::compile::{Plan, Variant};
use crate::error::{Error, Result};
use crate::io::in_place::InPlaceOptions;
use crate::io::output::standard_output;
use crate::io::source::{Reading, Stdin};
use crate::options::Mode;
use crate::parallel::{self, Crew, Totals};
use crate::value::Data;
use crate::vm::{Format, Settings, Streams, Vm, parse_assignment};

/// Stops runs from another thread. They fail with [`ErrorKind::Cancelled`](crate::ErrorKind) at their next step, which
/// is not while they wait for input or for a command.
///
/// ```
/// let (program, canceller) = (dunlin::Program::new("BEGIN { while (1) n++ }")?, dunlin::Canceller::new());
/// let error = std::thread::scope(|scope| {
///     scope.spawn(|| canceller.cancel());
///     program.runner().cancel_with(&canceller).run().unwrap_err()
/// });
/// assert_eq!(error.kind(), dunlin::ErrorKind::Cancelled);
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Canceller(Arc<AtomicBool>);

impl Canceller {
    /// A canceller that has not been used.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops every run that was given this canceller or a clone of it, now and later.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// What becomes of the output for each file, under [`Runner::in_place`].
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("notes");
/// std::fs::write(&path, "cold\n").unwrap();
/// let program = dunlin::Program::builder(dunlin::Mode::Sed).script("s/cold/warm/").compile()?;
/// let diff = program.runner().operands([&path]).in_place(dunlin::InPlace::Diff).run()?;
/// assert!(diff.text().ends_with("-cold\n+warm\n"));
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InPlace {
    /// It replaces the file, atomically.
    Replace,
    /// It replaces the file, which is kept under its name with this suffix.
    Backup(OsString),
    /// The file stays, and the main output gets the unified diff.
    Diff,
}

/// Output that is kept in memory.
#[derive(Clone, Default)]
pub(super) struct Capture(Rc<RefCell<Vec<u8>>>);

impl Capture {
    pub(super) fn take(&self) -> Vec<u8> {
        self.0.take()
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Job {
    Whole,
    Partial,
    Merge,
}

/// Sets up one run of a [`Program`].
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
    capture: Capture,
    job: Job,
    /// `None` is one for each core.
    threads: Option<NonZeroUsize>,
    chunk_bytes: usize,
    /// The first setting that was invalid, which the run reports.
    mistake: Option<Error>,
}

/// Input and output.
impl<'a> Runner<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        let (capture, is_dunlin) = (Capture::default(), program.options.mode == Mode::Dunlin);
        let settings = Settings {
            program_name: "dunlin".to_owned(),
            reading: Reading { decodes: is_dunlin, ..Reading::default() },
            accepts_crlf: is_dunlin,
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
        Self { program, settings, streams, capture, job: Job::Whole, threads, chunk_bytes, mistake: None }
    }

    /// Gives the script its standard input, which it reads unless there are [`operands`](Self::operands).
    pub fn input(mut self, input: impl Read + 'a) -> Self {
        self.streams.stdin = Some(Stdin::given(input));
        self
    }

    /// Sends what the script prints here, instead of keeping it for the [`Outcome`].
    pub fn output(mut self, output: impl Write + 'a) -> Self {
        (self.streams.stdout, self.streams.is_interactive) = (Box::new(output), false);
        self
    }

    /// Sends warnings, and what the script prints to `/dev/stderr`, here instead of nowhere.
    pub fn error_output(mut self, output: impl Write + 'a) -> Self {
        self.streams.stderr = Box::new(output);
        self
    }

    /// Runs as a command would: with this process's standard streams, and `name` as `ARGV[0]` and in warnings.
    pub fn as_command(mut self, name: impl Into<String>) -> Self {
        (self.settings.program_name, self.settings.is_process) = (name.into(), true);
        (self.streams.stdin, self.streams.stdout) = (Some(Stdin::Process), standard_output());
        self.streams.is_interactive = io::stdout().is_terminal();
        self.error_output(io::stderr())
    }

    /// Adds words to `ARGV`: files to read, `-` for standard input, and in awk assignments such as `a=b`.
    /// These files need no permission.
    pub fn operands(mut self, operands: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.settings.operands.extend(operands.into_iter().map(|operand| operand.as_ref().as_bytes().to_vec()));
        self
    }

    /// Takes every operand as a file, even one such as `a=b`. Use it for names that the host did not choose.
    pub fn operands_are_files(mut self, are_files: bool) -> Self {
        self.settings.operands_are_files = are_files;
        self
    }

    /// Assigns a variable before `BEGIN`.
    pub fn set(mut self, name: impl Into<String>, value: impl Into<Data>) -> Self {
        self.settings.variables.push((name.into(), value.into()));
        self
    }

    /// Assigns a variable from `name=value` as `-v` does: with escapes, and as a number if it looks like one.
    pub fn assignment(mut self, assignment: impl AsRef<[u8]>) -> Self {
        if let Some((name, value)) = parse_assignment(assignment.as_ref()) {
            return self.set(name, value);
        }
        let shown = String::from_utf8_lossy(assignment.as_ref());
        self.mistake
            .get_or_insert(Error::runtime(format!("`{shown}` does not assign to a name that a variable can have")));
        self
    }

    /// Reads CSV or TSV.
    pub fn input_format(mut self, format: Format) -> Self {
        self.settings.input_format = Some(format);
        self
    }

    /// Prints CSV or TSV.
    pub fn output_format(mut self, format: Format) -> Self {
        self.settings.output_format = Some(format);
        self
    }

    /// Decodes input from an encoding such as `latin1` or `shift_jis`, unless it has a byte-order mark.
    pub fn encoding(mut self, name: &str) -> Self {
        let label = |name: &str| encoding_rs::Encoding::for_label_no_replacement(name.as_bytes());
        (self.settings.reading.encoding, self.settings.reading.decodes) =
            (label(name).or(label(&name.replace('-', ""))), true);
        if self.settings.reading.encoding.is_none() {
            let error = Error::runtime(format!("there is no encoding `{name}`"));
            self.mistake
                .get_or_insert(error.with_help("examples are latin1, windows-1250, utf-16le, shift_jis and gbk"));
        }
        self
    }

    /// Leaves byte-order marks, UTF-16, compression and CRLF in the input alone, as awk and sed always do.
    pub fn raw_input(mut self) -> Self {
        (self.settings.reading.decodes, self.settings.accepts_crlf) = (false, false);
        self
    }

    /// Makes each file one record.
    pub fn slurp(mut self, slurps: bool) -> Self {
        self.settings.slurps = slurps;
        self
    }

    /// Edits the files among the operands. A file is left whole if its edit fails.
    pub fn in_place(mut self, edit: InPlace) -> Self {
        let (diff, sed_suffix_rules) = (edit == InPlace::Diff, self.program.options.mode == Mode::Sed);
        let suffix = if let InPlace::Backup(suffix) = edit { Some(suffix) } else { None };
        self.settings.in_place = Some(InPlaceOptions { suffix, sed_suffix_rules, follow_symlinks: false, diff });
        self
    }

    /// Edits and names the files that symbolic links lead to, instead of the links.
    pub fn follow_symlinks(mut self, follows: bool) -> Self {
        self.settings.follows_symlinks = follows;
        self
    }

    /// Starts sed's line numbers, ranges and `$` anew in each file, as its `-s` does.
    pub fn separate_files(mut self, separates: bool) -> Self {
        self.settings.separates_files = separates;
        self
    }

    /// Writes each line out at once, and in sed also reads no more from a pipe than it needs.
    pub fn unbuffered(mut self, is_unbuffered: bool) -> Self {
        self.settings.is_unbuffered = is_unbuffered;
        self
    }

    /// Calls `report` with the size of each piece that is read from a file or from the process's standard input.
    pub fn on_read(mut self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
        self.settings.reading.on_read = Some(Arc::new(report));
        self
    }
}

/// Permissions and limits.
///
/// ```
/// use dunlin::{ErrorKind, Program};
///
/// let program = Program::new("BEGIN { while (1) rows[n++] = \"row \" n }")?;
/// assert_eq!(program.runner().max_steps(10_000).run().unwrap_err().kind(), ErrorKind::Limit);
/// assert_eq!(program.runner().max_memory(1 << 20).run().unwrap_err().kind(), ErrorKind::Limit);
/// # Ok::<(), dunlin::Error>(())
/// ```
impl Runner<'_> {
    /// Lets the script run commands, which can do all that this process can, and share its output streams.
    pub fn allow_commands(mut self, allows: bool) -> Self {
        self.settings.allows_commands = allows;
        self
    }

    /// Lets the script read, write and list any file.
    pub fn allow_files(mut self, allows: bool) -> Self {
        self.settings.allows_files = allows;
        self
    }

    /// Adds to `ENVIRON` and to the environment of commands. Pass [`std::env::vars_os`] for that of this process.
    pub fn environment(
        mut self,
        variables: impl IntoIterator<Item = (impl Into<OsString>, impl Into<OsString>)>,
    ) -> Self {
        self.settings.environment.extend(variables.into_iter().map(|(name, value)| (name.into(), value.into())));
        self
    }

    /// Stops the run after so many steps. Each record, round of a loop and call is one.
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.settings.limits.steps = Some(steps);
        self
    }

    /// Stops the run if more calls than this are in progress.
    pub fn max_depth(mut self, calls: usize) -> Self {
        self.settings.limits.depth = Some(calls);
        self
    }

    /// Stops the run once its variables, records and kept output hold about so many bytes.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.settings.limits.memory = Some(bytes);
        self
    }

    /// Lets another thread stop the run.
    pub fn cancel_with(mut self, canceller: &Canceller) -> Self {
        self.settings.limits.cancelled = Some(canceller.0.clone());
        self
    }
}

/// Threads and machines.
///
/// ```
/// let program = dunlin::Program::new("{ sum += $1 } END { print sum, NR }")?;
/// let first = program.runner().input(&b"1\n2\n"[..]).partial().run()?;
/// let second = program.runner().input(&b"3\n"[..]).partial().run()?;
/// let totals = [first.output(), second.output()].concat();
/// assert_eq!(program.runner().input(&totals[..]).merge().run()?.text(), "6 3\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
impl Runner<'_> {
    /// Uses up to so many threads on large files, where 0 is one for each core. The default is 1, and so is any run with
    /// a limit on steps or memory or with a canceller. The output never depends on this.
    pub fn threads(mut self, most: usize) -> Self {
        self.threads = NonZeroUsize::new(most);
        self
    }

    /// Sets the size of a thread's share of the input, so that tests can use threads on small files.
    #[doc(hidden)]
    pub fn chunk_bytes(mut self, bytes: NonZeroUsize) -> Self {
        (self.chunk_bytes, self.settings.reading.most_bytes) = (bytes.get().min(512 << 10), Some(bytes.get()));
        self
    }

    /// Writes the program's totals instead of running `END`, as `--partial` does.
    pub fn partial(mut self) -> Self {
        self.job = Job::Partial;
        self
    }

    /// Reads any number of such totals as the input, and runs `END` on their sum, as `--merge` does.
    pub fn merge(mut self) -> Self {
        self.job = Job::Merge;
        self
    }
}

/// Running.
impl<'a> Runner<'a> {
    /// Runs the script to its end.
    pub fn run(self) -> Result<Outcome> {
        let capture = self.capture.clone();
        let (status, mut vm) = self.run_to_end()?;
        Ok(Outcome { status, variables: vm.variables()?, output: capture.take() })
    }

    /// Runs the script to its end and gives only its status. To save time its arrays are never freed, so this suits a
    /// process that is about to exit.
    pub fn run_and_leak(self) -> Result<i32> {
        let (status, mut vm) = self.run_to_end()?;
        vm.forget_variables();
        Ok(status)
    }

    /// Runs `BEGIN`, and then takes records one at a time from the host, instead of from input or operands.
    pub fn start(mut self) -> Result<Feeder<'a>> {
        self.streams.stdin = None;
        let (program, capture) = (self.program, self.capture.clone());
        Feeder::new(program, self.into_vm()?, capture)
    }

    fn into_vm(mut self) -> Result<Vm<'a>> {
        self.mistake.take().map_or(Ok(()), Err)?;
        let (program, is_sed) = (self.program, self.program.options.mode == Mode::Sed);
        if program.includes_in_place() && self.settings.in_place.is_none() {
            self.settings.require_files(b"inplace")?;
            self = self.in_place(InPlace::Replace);
        }
        let Self { mut settings, streams, .. } = self;
        settings.separates_files |= settings.in_place.is_some();
        settings.reading.spares_pipes = settings.is_unbuffered && is_sed;
        settings.data = program.data().map(Arc::from);
        let variant = if settings.limits.need_meter() { Variant::Metered } else { Variant::Plain };
        Vm::new(program.bytecode(variant)?, &program.options, settings, streams)
    }

    fn run_to_end(mut self) -> Result<(i32, Vm<'a>)> {
        let (program, job, most_threads, chunk_bytes) = (self.program, self.job, self.threads, self.chunk_bytes);
        let locate = |error: Error| error.locate(&program.sources);
        let texts = program.sources.files.iter().map(|source| &source.text[..]);
        let totals = (job != Job::Whole).then(|| Totals::new(program.plan(), texts)).transpose().map_err(locate)?;
        let may_use_threads = most_threads != Some(NonZeroUsize::MIN)
            && !self.settings.limits.need_meter()
            && !self.settings.is_unbuffered;
        self.settings.reading.may_use_thread = may_use_threads;
        self.settings.pause_after = (may_use_threads && job != Job::Merge).then_some(2 * chunk_bytes as u64);
        let mut vm = self.into_vm()?;

        let crew = || {
            let Plan::Parallel(division) = may_use_threads.then(|| program.plan())? else { return None };
            let cores = || std::thread::available_parallelism().ok();
            let threads = most_threads.or_else(cores).map(NonZeroUsize::get).filter(|&threads| threads > 1)?;
            Some(Crew {
                division,
                program: program.bytecode(Variant::Worker(division)).ok()?,
                options: &program.options,
                threads,
                chunk_bytes,
            })
        };
        let result = match (&totals, job) {
            (Some(totals), Job::Partial) => totals.run_partial(&mut vm, |vm| parallel::run_rules(vm, crew)),
            (Some(totals), _) => totals.run_merge(&mut vm),
            (None, _) => {
                vm.run_part().and_then(|_| parallel::run_rules(&mut vm, crew)).and_then(|()| vm.run().map(drop))
            }
        };
        let closed = vm.close();
        Ok((result.and(closed).map_err(locate)?, vm))
    }
}
