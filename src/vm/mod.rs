//! Runs bytecode over the input. One [`Vm`] is one run of one program, on one thread.
//!
//! The `Vm` holds the parts, dispatches to them and drives the phases. A method of a part takes the other parts that it
//! needs as arguments, in the order of the fields here. Only what enters the dispatch loop again is a method of `Vm`.

mod builtins;
mod core;
pub mod deferred;
mod dispatch;
mod handlers;
mod host;
mod host_calls;
mod input;
mod memo;
mod meter;
mod order;
mod output;
mod perl;
mod reading;
mod regex;
mod settings;
mod specials;
#[cfg(test)]
mod testing;
#[cfg_attr(not(feature = "jit"), allow(dead_code))]
pub mod tier;
mod transfers;

pub use self::core::Core;
pub use self::core::arrays::list_in;
pub use self::core::memory::{Memory, array_in};
pub use self::core::scalars::operate;
pub use self::host_calls::HostStates;
pub use self::meter::copy_for_host;
pub use self::settings::{Format, HostFunction, Settings, Streams};
pub use crate::budget::Limits;

use self::builtins::BuiltinState;
use self::core::Phase;
use self::core::calls::Calls;
use self::deferred::Deferred;
use self::input::MainInput;
use self::input::readers::Readers;
use self::meter::{Meter, Metering};
use self::output::Writers;
use self::regex::Regexes;
use self::specials::Specials;
use crate::bytecode::{Bytecode, Target};
use crate::error::{Error, Result, quoted};
use crate::io::record::Record;
use crate::options::CompileOptions;

/// Why bytecode stopped before its `Halt`.
pub enum Interrupt {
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

pub type VmResult<T = ()> = std::result::Result<T, Interrupt>;

/// How far [`Vm::run`] got.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Finished,
    /// It needs another fed record, or has reached the point at which it was asked to pause.
    Paused,
}

pub struct Vm<'a> {
    pub core: Core<'a>,
    calls: Calls<'a>,
    regexes: Regexes,
    record: Record,
    pub input: MainInput<'a>,
    readers: Readers<'a>,
    writers: Writers<'a>,
    builtins: BuiltinState,
    meter: Meter,
    deferred: Deferred,
    perl: perl::Perl,
    hook: tier::Hook,
    /// What has left the variables in no useful state. The rules should meet it again with its place, but `END` must
    /// never run.
    pending_failure: Option<Error>,
    /// Where a paused phase goes on.
    resume_at: Option<Target>,
    has_exited: bool,
}

impl<'a> Vm<'a> {
    pub fn new(
        program: &'a Bytecode,
        options: &'a CompileOptions,
        settings: Settings,
        streams: Streams<'a>,
    ) -> Result<Self> {
        let core = Core::new(program, options, settings, streams.captured);
        let mut vm = Self {
            calls: Calls::new(program, core.settings.limits.depth),
            regexes: Regexes::new(program, program.is_metered.then(|| core.allowance.budget.clone())),
            record: Record::new(program.usual_field_count),
            input: MainInput::new(streams.stdin),
            readers: Readers::default(),
            writers: Writers::new(&core, streams.stdout, streams.stderr, streams.is_interactive),
            builtins: BuiltinState::default(),
            meter: Meter::default(),
            deferred: Deferred::default(),
            perl: perl::Perl::default(),
            hook: tier::Hook::new(core.settings.tier),
            pending_failure: None,
            resume_at: None,
            has_exited: false,
            core,
        };
        if vm.is_perl() {
            vm.io().initialise_variables()?;
        }
        vm.specials().initialise_variables()?;
        Ok(vm)
    }

    fn is_perl(&self) -> bool {
        self.core.program.perl.io.is_some()
    }

    fn specials(&mut self) -> Specials<'_, 'a> {
        let Self { core, input, record, regexes, .. } = self;
        Specials { core, input, record, regexes }
    }

    fn metering(&mut self) -> Metering<'_, 'a> {
        let Self { meter, core, record, builtins, calls, writers, .. } = self;
        Metering { meter, core, record, builtins, calls, writers }
    }

    /// Runs until the program ends or pauses. [`Self::close`] must follow the end, or an error.
    pub fn run(&mut self) -> Result<Progress> {
        while self.core.phase != Phase::Finished {
            if self.run_phase()? == Progress::Paused {
                return Ok(Progress::Paused);
            }
        }
        Ok(Progress::Finished)
    }

    /// Whether `BEGIN` is over and `END` is not yet due.
    pub fn is_at_rules(&self) -> bool {
        self.core.phase == Phase::Records
    }

    /// Runs `BEGIN`, the rules or `END`, whichever is next.
    pub fn run_phase(&mut self) -> Result<Progress> {
        let (phase, entries) = (self.core.phase, &self.core.program.entries);
        let result = match phase {
            Phase::Begin => self.begin(),
            Phase::Records if self.is_perl() => self.read_perl_operands(),
            Phase::Records => self.read_files(),
            Phase::End => self.enter(entries.end),
            _ => Ok(()),
        };
        self.has_exited |= match result {
            Ok(()) => false,
            Err(Interrupt::Exit) => true,
            Err(Interrupt::Starved) => return Ok(Progress::Paused),
            Err(Interrupt::Failed(error)) => return Err(self.input.with_input_place(&self.core, error)),
        };
        self.pending_failure.take().map_or(Ok(()), Err)?;
        self.calls.unwind(&mut self.core, &mut self.regexes);
        self.core.phase = match phase {
            Phase::Begin if !self.has_exited => Phase::Records,
            Phase::Begin | Phase::Records => Phase::End,
            _ => Phase::Finished,
        };
        if self.is_perl() {
            // What `END` prints after an `exit` still goes to the file that is being edited.
            (self.core.phase == Phase::Finished).then(|| self.io().end_run()).transpose()?;
        } else if self.core.phase != Phase::Records {
            self.input.stop_reading(&self.core, &mut self.readers, &mut self.writers)?;
        }
        Ok(Progress::Finished)
    }

    /// Starts a phase, or goes on with it where it paused.
    pub(super) fn enter(&mut self, entry: Option<Target>) -> VmResult {
        self.resume_at.take().or(entry).map_or(Ok(()), |start| self.execute(start))
    }

    fn begin(&mut self) -> VmResult {
        self.writers.create_files(&mut self.core, &mut self.readers)?;
        self.enter(self.core.program.entries.begin)?;
        Ok(self.input.check_added_operands(&self.core)?)
    }

    fn read_files(&mut self) -> VmResult {
        while self.core.program.entries.records.is_some() && (self.resume_at.is_some() || self.ensure_open_file()?) {
            self.enter(self.core.program.entries.records)?;
            self.close_file()?;
        }
        Ok(())
    }

    /// Runs a phase in the middle of another, such as `BEGINFILE` for a `getline`.
    pub(super) fn run_nested(&mut self, phase: Phase, run: impl FnOnce(&mut Self) -> VmResult) -> VmResult {
        let outer_phase = std::mem::replace(&mut self.core.phase, phase);
        let outer_base = self.calls.raise_base()?;
        let result = run(self);
        self.core.phase = outer_phase;
        self.calls.lower_base(outer_base);
        match result {
            Err(Interrupt::Starved) => Err(Error::runtime("cannot wait for a record here").into()),
            result => result,
        }
    }

    /// Writes out and closes every stream, and gives the exit status.
    pub fn close(&mut self) -> Result<i32> {
        self.core.phase = Phase::Finished;
        self.readers.close_inputs(|_| true);
        let closed = if self.is_perl() { self.io().close_all() } else { Ok(()) };
        self.writers.streams.close_all().and(closed)?;
        self.writers.report_failed_close(&self.core)?;
        match self.writers.take_failed_edit() {
            // A command has reported each such file, where a host may have no place for warnings.
            Some(error) if !self.core.settings.is_process => Err(error),
            failure => Ok(if self.input.has_failed_to_read || failure.is_some() { 2 } else { self.core.status }),
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.core.settings
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writers.streams.flush_all()
    }
}

fn cannot_read(name: &[u8], cause: &std::io::Error) -> Error {
    let error = Error::io(format_args!("cannot read {}", quoted(name)), cause);
    if cause.kind() == std::io::ErrorKind::OutOfMemory { error.with_kind(crate::ErrorKind::Limit) } else { error }
}
