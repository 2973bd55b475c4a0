//! Runs bytecode over the input. One [`Vm`] is one run of one program, on one thread.

mod arrays;
mod builtins;
mod calls;
mod dispatch;
mod editing;
mod edits;
mod environment;
mod fields;
mod files;
mod getline;
mod globals;
mod header;
mod host;
mod input;
mod log;
mod loops;
mod marks;
mod memo;
mod memory;
mod meter;
mod operands;
mod order;
mod print;
mod procinfo;
mod regexes;
mod replay;
mod scalars;
mod sed;
mod separators;
mod settings;
mod sharing;
mod skip;
mod streams;
mod timeouts;
mod unknown_column;
mod variables;
mod worker;

pub use meter::copy_for_host;
pub use operands::parse_assignment;
pub use replay::Merger;
pub use settings::{Format, HostFunction, Settings, Streams};
pub use sharing::Context;
pub use worker::{Changes, Worker};

use self::builtins::BuiltinState;
use self::calls::Calls;
use self::editing::Editing;
use self::getline::Inputs;
use self::input::MainInput;
use self::loops::Loop;
use self::memory::Memory;
use self::meter::Meter;
use self::print::Printer;
use self::regexes::Regexes;
pub use crate::budget::Limits;
use crate::bytecode::{Bytecode, Special, Target};
use crate::error::{Error, Result, quoted};
use crate::io::output::check_standard_output;
use crate::io::outputs::{Outputs, StreamId};
use crate::io::record::Record;
use crate::options::{CompileOptions, Mode};
use crate::value::Conversions;

/// Why bytecode stopped before its `Halt`.
enum Interrupt {
    Failed(Error),
    Exit,
    /// The instruction wants input that it must not wait for. It has done nothing yet, and can be run again.
    Starved,
}

impl From<Error> for Interrupt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

type Flow<T = ()> = std::result::Result<T, Interrupt>;

/// The part of the program that is running.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Begin,
    BeginFile,
    Records,
    EndFile,
    End,
    /// A comparison function, called by a sort.
    Comparison,
    Finished,
}

/// How far [`Vm::run`] got.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Finished,
    /// It needs another fed record, or has reached the point at which it was asked to pause.
    Paused,
}

pub struct Vm<'a> {
    program: &'a Bytecode,
    options: &'a CompileOptions,
    settings: Settings,
    memory: Memory,
    conversions: Conversions,
    record: Record,
    input: MainInput<'a>,
    inputs: Inputs<'a>,
    outputs: Outputs<'a>,
    editing: Editing,
    printer: Printer,
    regexes: Regexes,
    skips: skip::Skips,
    calls: Calls<'a>,
    loops: Vec<Loop>,
    builtins: BuiltinState,
    sed_queue: Vec<sed::Queued>,
    /// The last line that `w /dev/stdout` wrote had no newline.
    named_stdout_lacks_newline: bool,
    meter: Meter,
    /// The updates of totals, in a worker.
    log: Option<log::Logger>,
    /// What left the totals half updated. The rules should meet it again with its place, but `END` must never run.
    failed_replay: Option<Error>,
    /// For text that is being put together. Whoever uses it clears it first.
    scratch: Vec<u8>,
    part: Part,
    /// Where a paused part goes on.
    resume_at: Option<Target>,
    status: i32,
    has_exited: bool,
    /// sed goes on past a file that it cannot read, and says so in its status.
    has_failed_to_read: bool,
}

impl<'a> Vm<'a> {
    pub fn new(
        program: &'a Bytecode,
        options: &'a CompileOptions,
        settings: Settings,
        streams: Streams<'a>,
    ) -> Result<Self> {
        let mut outputs = Outputs::new(streams.stdout, streams.stderr);
        outputs.get(StreamId::STDOUT).set_interactive(streams.is_interactive || settings.is_unbuffered);
        if settings.in_place.as_ref().is_some_and(|edit| edit.diff) {
            outputs.spare_files();
        }
        let meter = Meter::new(&settings.limits, streams.captured);
        let mut vm = Self {
            program,
            options,
            memory: Memory::new(program),
            conversions: Conversions {
                strict: options.strict,
                non_decimal: options.non_decimal_data,
                ..Conversions::default()
            },
            record: Record::new(program.usual_field_count),
            input: MainInput::new(streams.stdin),
            inputs: Inputs::default(),
            outputs,
            editing: Editing::default(),
            printer: Printer::new(program),
            regexes: Regexes::new(program, program.is_metered.then(|| meter.budget.clone())),
            skips: skip::Skips::default(),
            calls: Calls::new(program, settings.limits.depth),
            loops: Vec::new(),
            builtins: BuiltinState::default(),
            sed_queue: Vec::new(),
            named_stdout_lacks_newline: false,
            meter,
            log: None,
            failed_replay: None,
            scratch: Vec::new(),
            part: Part::Begin,
            resume_at: None,
            status: 0,
            has_exited: false,
            has_failed_to_read: false,
            settings,
        };
        vm.initialise_variables()?;
        Ok(vm)
    }

    fn is_sed(&self) -> bool {
        self.options.mode == Mode::Sed
    }

    /// Runs until the program ends or pauses. [`Self::close`] must follow the end, or an error.
    pub fn run(&mut self) -> Result<Progress> {
        while self.part != Part::Finished {
            if self.run_part()? == Progress::Paused {
                return Ok(Progress::Paused);
            }
        }
        Ok(Progress::Finished)
    }

    /// Whether `BEGIN` is over and `END` is not yet due.
    pub fn is_at_rules(&self) -> bool {
        self.part == Part::Records
    }

    /// Runs `BEGIN`, the rules or `END`, whichever is next.
    pub fn run_part(&mut self) -> Result<Progress> {
        let (part, entries) = (self.part, &self.program.entries);
        let result = match part {
            Part::Begin => self.begin(),
            Part::Records => self.read_files(),
            Part::End => self.enter(entries.end),
            _ => Ok(()),
        };
        self.has_exited |= match result {
            Ok(()) => false,
            Err(Interrupt::Exit) => true,
            Err(Interrupt::Starved) => return Ok(Progress::Paused),
            Err(Interrupt::Failed(error)) => return Err(self.with_input_place(error)),
        };
        self.failed_replay.take().map_or(Ok(()), Err)?;
        self.unwind(calls::Floor::default());
        self.part = match part {
            Part::Begin if !self.has_exited => Part::Records,
            Part::Begin | Part::Records => Part::End,
            _ => Part::Finished,
        };
        if self.part != Part::Records {
            self.stop_reading()?;
        }
        Ok(Progress::Finished)
    }

    /// Starts a part, or goes on with it where it paused.
    fn enter(&mut self, entry: Option<Target>) -> Flow {
        self.resume_at.take().or(entry).map_or(Ok(()), |start| self.execute(start))
    }

    fn begin(&mut self) -> Flow {
        self.create_files()?;
        self.enter(self.program.entries.begin)?;
        Ok(self.check_added_operands()?)
    }

    fn read_files(&mut self) -> Flow {
        while self.program.entries.records.is_some() && (self.resume_at.is_some() || self.ensure_open_file()?) {
            self.enter(self.program.entries.records)?;
            self.close_file()?;
        }
        Ok(())
    }

    /// Runs a part in the middle of another, such as `BEGINFILE` for a `getline`.
    fn run_nested(&mut self, part: Part, run: impl FnOnce(&mut Self) -> Flow) -> Flow {
        let outer_part = std::mem::replace(&mut self.part, part);
        let outer_floor = self.raise_floor()?;
        let result = run(self);
        self.part = outer_part;
        self.calls.lower_floor(outer_floor);
        match result {
            Err(Interrupt::Starved) => Err(Error::runtime("cannot wait for a record here").into()),
            result => result,
        }
    }

    /// The file and the number of the record that is being handled.
    fn input_place(&self) -> Option<(String, u64)> {
        let record = self.memory[Special::Fnr.reg()].numeric().unwrap_or(0.0) as u64;
        (record > 0 && self.input.is_open()).then(|| (self.input.shown_name(), record))
    }

    fn with_input_place(&self, error: Error) -> Error {
        match self.input_place() {
            Some((file, record)) => error.in_input(file, record),
            None => error,
        }
    }

    /// Writes out and closes every stream, and gives the exit status.
    pub fn close(&mut self) -> Result<i32> {
        self.part = Part::Finished;
        self.close_inputs(|_| true);
        self.outputs.close_all()?;
        self.report_failed_close()?;
        match self.editing.first_failure.take() {
            // A command has reported each such file, where a host may have no place for warnings.
            Some(error) if !self.settings.is_process => Err(error),
            failure => Ok(if self.has_failed_to_read || failure.is_some() { 2 } else { self.status }),
        }
    }

    /// gawk's status does not tell of such a failure, so in awk it is only a warning.
    fn report_failed_close(&mut self) -> Result<()> {
        let of_stdout = if self.settings.is_process { check_standard_output().err() } else { None };
        match self.outputs.take_failed_close().or(of_stdout) {
            Some(error) if self.options.mode == Mode::Awk => self.warn(format_args!("warning: {error}")),
            failure => failure.map_or(Ok(()), Err),
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn flush(&mut self) -> Result<()> {
        self.outputs.flush_all()
    }

    fn warn(&mut self, message: impl std::fmt::Display) -> Result<()> {
        let line = format!("{}: {message}\n", self.settings.program_name);
        self.outputs.get(StreamId::STDERR).buffer().extend_from_slice(line.as_bytes());
        self.outputs.flush(StreamId::STDERR)
    }
}

fn cannot_read(name: &[u8], cause: &std::io::Error) -> Error {
    let error = Error::io(format_args!("cannot read {}", quoted(name)), cause);
    if cause.kind() == std::io::ErrorKind::OutOfMemory { error.with_kind(crate::ErrorKind::Limit) } else { error }
}
