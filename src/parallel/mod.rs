//! Runs the rules on several threads, or on several machines, with the result that one thread would give.
//!
//! The main VM runs `BEGIN` and `END` and starts and finishes every file. Workers only ever speculate: whatever goes
//! wrong in one, from an error to an `exit`, its result is dropped and the main VM does that input itself.

mod chunks;
mod files;
mod merge;
mod partial;
mod pieces;
mod pool;
mod wire;

use std::cell::LazyCell;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use partial::Totals;

use crate::analysis::Division;
use crate::bytecode::Bytecode;
use crate::error::Result;
use crate::io::source::Stdin;
use crate::options::CompileOptions;
use crate::vm::{Context, Limits, Progress, Settings, Streams, Vm, Worker};

/// Large enough that handing it over costs little, and small enough to stay in a core's cache.
pub const CHUNK_BYTES: usize = 256 << 10;

/// Everything that is needed to start workers.
pub struct Crew<'a> {
    pub division: &'a Division,
    /// The workers' form of the program.
    pub program: &'a Bytecode,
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

/// Runs the rules on all of the input, once `BEGIN` is over. `crew` is asked for only when there is enough to share.
pub fn run_rules<'a>(vm: &mut Vm, crew: impl FnOnce() -> Option<Crew<'a>>) -> Result<()> {
    let crew = LazyCell::new(crew);
    if let Some(names) = files::editable(vm)
        && let Some(crew) = &*crew
    {
        files::edit_side_by_side(crew, vm, &names)?;
    }
    while vm.is_at_rules() && vm.run_part()? == Progress::Paused {
        if chunks::has_enough_left(vm)
            && let Some(crew) = &*crew
        {
            chunks::share_out(crew, vm)?;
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

impl<'a> Crew<'a> {
    fn worker(&self, settings: &Settings, context: &Context) -> Option<Worker<'a>> {
        let stdin = Some(Stdin::given(io::empty()));
        let streams = Streams {
            stdin,
            stdout: Box::new(Nowhere),
            stderr: Box::new(Nowhere),
            is_interactive: false,
            captured: None,
        };
        Worker::new(
            Vm::new(self.program, self.options, settings.clone(), streams).ok()?,
            context,
            self.division,
            self.shows_variables,
        )
        .ok()
    }
}
