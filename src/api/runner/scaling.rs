//! Spreads a run over threads, or over separate runs whose totals are merged.

use std::num::NonZeroUsize;

use super::Runner;
use crate::error::{Error, Result};
use crate::limits;
use crate::parallel::{self, Totals, WorkerSetup};
use crate::passes::Plan;
use crate::vm::Vm;

/// The most that one read of a file brings in.
const MAX_CHUNK_BYTES: usize = 512 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Job {
    Whole,
    Partial,
    Merge,
}

/// # Threads and machines
///
/// ```
/// let program = dunlin::Program::new("{ sum += $1 } END { print sum, NR }")?;
/// let first = program.runner().input(&b"1\n2\n"[..]).partial().run()?;
/// let second = program.runner().threads(2).chunk_bytes(4096.try_into().unwrap()).input(&b"3\n"[..]).partial().run()?;
/// let totals = [first.output(), second.output()].concat();
/// assert_eq!(program.runner().input(&totals[..]).merge().run()?.text(), "6 3\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
impl Runner<'_> {
    /// Uses up to so many threads on large files, where 0 is one for each core. The default is 1, and so is any run
    /// with a limit on steps, depth or memory or with a canceller. The output never depends on this.
    pub fn threads(mut self, most: usize) -> Self {
        self.threads = NonZeroUsize::new(most);
        self
    }

    /// Sets the size of a thread's share of the input, which is 256 KB by default and 512 KB at most. A small one
    /// lets a test use threads on a small file.
    pub fn chunk_bytes(mut self, bytes: NonZeroUsize) -> Self {
        (self.chunk_bytes, self.settings.reading.most_bytes) = (bytes.get().min(MAX_CHUNK_BYTES), Some(bytes.get()));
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

impl<'a> Runner<'a> {
    /// `shows_variables` says that the host can read them afterwards.
    pub(super) fn run_to_end(mut self, shows_variables: bool) -> Result<(i32, Vm<'a>)> {
        let (program, job, most_threads, chunk_bytes) = (self.program, self.job, self.threads, self.chunk_bytes);
        let locate = |error: Error| error.locate(&program.sources);
        let texts = program.sources.files.iter().map(|source| &source.text[..]);
        let totals =
            (job != Job::Whole).then(|| Totals::new(program.thorough_plan()?, texts)).transpose().map_err(locate)?;
        let may_use_threads = most_threads != Some(NonZeroUsize::MIN)
            && !self.settings.limits.need_meter()
            && !self.settings.is_unbuffered;
        self.settings.reading.may_use_thread = may_use_threads;
        self.settings.pause_after =
            (may_use_threads && job != Job::Merge).then_some(parallel::first_pause(chunk_bytes));
        let mut vm = self.into_vm()?;

        let setup = || {
            if !may_use_threads || !limits::system::leave_room_for_threads() {
                return None;
            }
            let Plan::Parallel(division, forms) = program.plan()? else { return None };
            let cores = || std::thread::available_parallelism().ok();
            let threads = most_threads.or_else(cores).map(NonZeroUsize::get).filter(|&threads| threads > 1)?;
            Some(WorkerSetup { division, forms, options: &program.options, threads, chunk_bytes, shows_variables })
        };
        let result = match (&totals, job) {
            (Some(totals), Job::Partial) => totals.run_partial(&mut vm, |vm| parallel::run_rules(vm, setup)),
            (Some(totals), _) => totals.run_merge(&mut vm),
            (None, _) => run_whole(&mut vm, setup),
        };
        let closed = vm.close();
        Ok((result.and(closed).map_err(locate)?, vm))
    }
}

fn run_whole<'a>(vm: &mut Vm<'a>, setup: impl FnOnce() -> Option<WorkerSetup<'a>>) -> Result<()> {
    vm.run_phase()?;
    parallel::run_rules(vm, setup)?;
    vm.run()?;
    Ok(())
}
