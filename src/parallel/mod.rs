//! Runs the rules on several threads, or on several machines, with the result that one thread would give.
//!
//! The main VM runs `BEGIN` and `END` and starts and finishes every file. Workers only ever speculate: whatever goes
//! wrong in one, from an error to an `exit`, its result is dropped and the main VM does that input itself.

mod changes;
mod checking;
mod chunks;
mod combining;
mod files;
mod intake;
mod marks;
mod merge;
mod merger;
mod partial;
mod pieces;
mod pool;
mod replay;
mod sharing;
mod spells;
mod wire;
mod worker;

use std::cell::LazyCell;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use partial::Totals;
pub use spells::first_pause;

use self::combining::{Combiner, Ways};
use self::sharing::Snapshot;
use self::worker::Worker;
use crate::analysis::Division;
use crate::bytecode::Bytecode;
use crate::error::Result;
use crate::io::source::Stdin;
use crate::options::CompileOptions;
use crate::passes::Forms;
use crate::vm::{Limits, Progress, Settings, Streams, Vm};

/// Large enough that handing it over costs little, and small enough to stay in a core's cache.
pub const CHUNK_BYTES: usize = 256 << 10;

/// Everything that is needed to start workers.
pub struct WorkerSetup<'a> {
    pub division: &'a Division,
    pub forms: &'a Forms,
    pub options: &'a CompileOptions,
    /// The most threads, counting the main one.
    pub threads: usize,
    pub chunk_bytes: usize,
    /// The host can read the variables afterwards, and so notice any element that reading has created.
    pub shows_variables: bool,
}

/// A worker's output stays in its buffer. If that overflows, or the worker has anything to warn about, it fails.
struct Nowhere;

impl Write for Nowhere {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Runs the rules on all of the input, once `BEGIN` is over. `setup` is asked for only when there is enough to share.
pub fn run_rules<'a>(vm: &mut Vm<'a>, setup: impl FnOnce() -> Option<WorkerSetup<'a>>) -> Result<()> {
    let setup = LazyCell::new(setup);
    if let Some(names) = files::editable(vm)
        && let Some(setup) = &*setup
    {
        files::edit_side_by_side(setup, vm, &names)?;
    }
    let mut history = spells::History::default();
    while vm.is_at_rules() && vm.run_phase()? == Progress::Paused {
        if spells::has_enough_left(vm)
            && let Some(setup) = &*setup
        {
            spells::share_out(setup, vm, &mut history)?;
        }
    }
    Ok(())
}

/// Settings for workers, and the flag that calls them off.
fn worker_settings(vm: &Vm) -> (Settings, Arc<AtomicBool>) {
    let (settings, called_off) = (vm.settings(), Arc::new(AtomicBool::new(false)));
    let limits = Limits { cancelled: Some(called_off.clone()), ..settings.limits.clone() };
    (Settings { operands: Vec::new(), pause_after: None, limits, ..settings.clone() }, called_off)
}

impl<'a> WorkerSetup<'a> {
    /// A VM with no input and no output.
    fn bare_vm(&self, program: &'a Bytecode, settings: &Settings) -> Option<Vm<'a>> {
        let streams = Streams {
            stdin: Some(Stdin::given(io::empty())),
            stdout: Box::new(Nowhere),
            stderr: Box::new(Nowhere),
            is_interactive: false,
            captured: None,
        };
        Vm::new(program, self.options, settings.clone(), streams).ok()
    }

    fn worker<'w>(
        &'w self,
        settings: &Settings,
        snapshot: &Snapshot,
        ways: &'w Ways,
        number: usize,
    ) -> Option<Worker<'w, 'a>> {
        Worker::new(self.bare_vm(&self.forms.for_workers, settings)?, self, snapshot, Combiner::new(ways, number)).ok()
    }
}
