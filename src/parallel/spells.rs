//! Decides when the open file is shared out, and among how many threads. One spell of that lasts until a worker fails.

use std::sync::atomic::AtomicBool;

use super::checking::{Checker, RECORDS_PER_TURN};
use super::chunks::{self, Stop};
use super::combining::Ways;
use super::intake::Intake;
use super::pieces::Passed;
use super::sharing::{Snapshot, snapshot};
use super::{WorkerSetup, worker_settings};
use crate::error::Result;
use crate::vm::Vm;

/// More than one reader can keep busy.
const MOST_THREADS: usize = 64;
/// The most input that the main VM takes alone after a pipe has been slow, before the workers are tried again.
const LONGEST_REST: u64 = 16 << 20;
/// Input for each element that a worker must copy, below which the copying is not worth it.
const BYTES_PER_WEIGHT: u64 = 256;
/// So many elements are copied in no time.
const SMALL_WEIGHT: usize = 1000;
/// In multiples of the first pause: the least file that is shared out, and how much of a pipe is read before it is.
const LEAST_FILE: u64 = 12;
const LONG_START: u64 = 4;

/// What one spell leaves for the next.
#[derive(Default)]
pub struct History {
    /// For each total, whether its updates have proved to need their order.
    are_ordered: Vec<AtomicBool>,
    passed: Passed,
}

/// How much of each file the main VM reads before it thinks of threads.
pub fn first_pause(chunk_bytes: usize) -> u64 {
    chunk_bytes.div_ceil(2) as u64
}

/// The size of the open file, if that is the size of its text.
fn text_size(vm: &mut Vm) -> Option<u64> {
    let traits = vm.input.open_input().2;
    traits.size.filter(|_| !traits.form.is_compressed())
}

/// Asks for another pause if less than a long start has been read.
fn waits_for_long_start(vm: &mut Vm) -> bool {
    let left = (LONG_START * vm.settings().pause_after.unwrap_or(0)).saturating_sub(vm.input.bytes_read());
    (left > 0).then(|| vm.input.pause_again_after(left)).is_some()
}

/// Whether the rest of the open file may be worth sharing.
pub fn has_enough_left(vm: &mut Vm) -> bool {
    let least_size = LEAST_FILE * vm.settings().pause_after.unwrap_or(0);
    let (_, separator, traits) = vm.input.open_input();
    separator.allows_chunks()
        && traits.is_file_descriptor()
        && text_size(vm).map_or_else(|| !waits_for_long_start(vm), |size| size >= least_size)
}

/// Has the main VM read three times as much again by itself, so that vain spells take little of a run.
fn rest(vm: &mut Vm) {
    vm.input.pause_again_after(3 * vm.input.bytes_read());
}

/// Works through as much of the open file as suits the workers, while the main VM is paused between two records.
pub fn share_out<'a>(setup: &WorkerSetup<'a>, vm: &mut Vm<'a>, history: &mut History) -> Result<()> {
    let (division, [nr, fnr]) = (setup.division, vm.core.record_counts());
    // Early on, most records would bring a new key or a new maximum.
    if division.leaves_out_first_file && nr <= fnr || !division.claims.is_empty() && waits_for_long_start(vm) {
        return Ok(());
    }
    let lengths = division.claims.iter().filter_map(|claim| Some(vm.core.memory[claim.variable].as_array()?.len()));
    let (claimed, most_claimed) = (lengths.clone().sum::<usize>(), lengths.max().unwrap_or(0));
    let are_keys_new = most_claimed > SMALL_WEIGHT && (most_claimed * RECORDS_PER_TURN) as f64 > nr;
    if are_keys_new || nr.min(fnr) < division.leaves_out_records {
        rest(vm);
        return Ok(());
    }
    let Some(snapshot) = snapshot(vm, division) else { return Ok(()) };
    let needed = BYTES_PER_WEIGHT * (snapshot.weight + claimed).saturating_sub(SMALL_WEIGHT) as u64;
    let affordable = text_size(vm).unwrap_or(vm.input.bytes_read()) / needed.max(1);
    let threads = setup.threads.min(MOST_THREADS).min(affordable.try_into().unwrap_or(usize::MAX));
    if threads < 2 {
        vm.input.pause_again_after(2 * needed);
        return Ok(());
    }

    history.are_ordered.resize_with(division.totals.len(), AtomicBool::default);
    let stop = match &setup.forms.for_checking {
        None => run_spell(setup, vm, snapshot, threads, history)?,
        Some(checking) => {
            let Some(mut stand_in) = setup.bare_vm(&checking.program, &worker_settings(vm).0) else { return Ok(()) };
            vm.exchange_run(&mut stand_in, &checking.variables);
            let stop = run_spell(setup, &mut stand_in, snapshot, threads, history);
            vm.exchange_run(&mut stand_in, &checking.variables);
            stop?
        }
    };
    match stop {
        Stop::Done => {}
        Stop::Slow => vm.input.pause_again_after(vm.input.bytes_read().min(LONGEST_REST)),
        Stop::Failed => rest(vm),
        Stop::Exited => vm.leave_rules()?,
    }
    Ok(())
}

fn run_spell<'a>(
    setup: &WorkerSetup<'a>,
    vm: &mut Vm<'a>,
    mut snapshot: Snapshot,
    threads: usize,
    history: &mut History,
) -> Result<Stop> {
    let Some(ways) = Ways::new(&vm.core, setup.division, threads, &history.are_ordered) else { return Ok(Stop::Done) };
    let checker = setup.division.is_checked().then(|| Checker::new(&vm.core, setup, ways.ceiling));
    let knowledge = checker.iter().flat_map(|checker| &checker.knowledge);
    snapshot.knowledge = knowledge.map(|known| known.to_portable()).collect::<Result<_>>()?;
    let mut intake = Intake::new(&ways, threads, checker);
    let workers = chunks::Workers { setup, snapshot: &snapshot, ways: &ways, threads };
    let stop = workers.run(vm, &mut intake, &mut history.passed);
    intake.merger.settle(&mut vm.core).and(stop)
}
