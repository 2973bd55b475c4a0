//! Edits many files in place side by side. The results are put in place in order, so an error still stops the rest.

use std::collections::HashSet;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::sync::atomic::{AtomicBool, Ordering};

use super::combining::Ways;
use super::intake::{Intake, Taken};
use super::pool::with_pool;
use super::sharing::{end_sees_only_file_of, snapshot};
use super::{WorkerSetup, worker_settings};
use crate::error::Result;
use crate::io::source;
use crate::vm::Vm;

/// Fewer files than this are edited one by one, and large ones among them in chunks.
const MANY_FILES: usize = 8;
/// Each draft holds a file descriptor until it is put in place.
const MOST_DRAFTS: usize = 32;

/// Whether editing one of the files cannot change what another holds or means.
fn are_independent(names: &[Vec<u8>], suffix: &[u8]) -> bool {
    let mut seen = HashSet::new();
    let is_own_file = |name: &Vec<u8>| {
        let may_be_backup = !suffix.is_empty() && (suffix.contains(&b'*') || name.ends_with(suffix));
        let is_plain_name = !may_be_backup && !name.contains(&b'=') && !source::Source::is_stdin(name);
        is_plain_name
            && source::path(name)
                .symlink_metadata()
                .is_ok_and(|file| file.is_file() && seen.insert((file.dev(), file.ino())))
    };
    names.iter().all(is_own_file)
}

/// The operands, if they are many files to edit in place that have nothing to do with each other.
pub fn editable(vm: &mut Vm) -> Option<Vec<Vec<u8>>> {
    let settings = vm.settings();
    let in_place = settings.in_place.as_ref().filter(|in_place| !in_place.diff && settings.allows_files)?;
    let suffix = match in_place.suffix.clone() {
        Some(given) => given.into_vec(),
        None => vm.variable("inplace::suffix").ok()??.bytes().to_vec(),
    };
    let names = vm.input.remaining_operands(&vm.core).filter(|names| names.len() >= MANY_FILES)?;
    // The last record must be in the one file that the main VM reads.
    let last = source::path(names.last()?).metadata().ok()?;
    (end_sees_only_file_of(vm, last.len()) && are_independent(&names, &suffix)).then_some(names)
}

/// Edits all the files but the last, which leaves the main VM as `END` expects it.
pub fn edit_side_by_side(setup: &WorkerSetup, vm: &mut Vm, names: &[Vec<u8>]) -> Result<()> {
    // Editing in place separates the files.
    let counts_restart = setup.forms.for_workers.conventions.joins_files;
    if setup.division.ties_files || setup.division.writes_files || setup.division.reads_nr && !counts_restart {
        return Ok(());
    }
    let Some(snapshot) = snapshot(vm, setup.division) else { return Ok(()) };
    let threads = setup.threads.min(MOST_DRAFTS / 2);
    // A file that fails is edited again by the main VM, so no worker may have kept its updates.
    let are_ordered: Vec<_> = setup.division.totals.keys().map(|_| AtomicBool::new(true)).collect();
    let Some(ways) = Ways::new(&vm.core, setup.division, threads, &are_ordered) else { return Ok(()) };
    let (settings, called_off) = worker_settings(vm);
    let start = |number| {
        let mut worker = setup.worker(&settings, &snapshot, &ways, number);
        move |name: &Vec<u8>| {
            let edited = worker.as_mut()?.edit_file(name);
            if edited.is_none() {
                // It may have stopped in the middle of a record, so it takes no more files.
                worker = None;
            }
            edited
        }
    };
    let mut intake = Intake::new(&ways, threads, None);
    let mut names = names[..names.len() - 1].iter();
    with_pool(threads, start, |pool| {
        let mut put_in_place = || loop {
            for name in names.by_ref().take(2 * threads - pool.outstanding()) {
                pool.submit(name);
            }
            let Some((worker, Some((mut changes, edit)))) = pool.collect() else { return Ok(()) };
            if intake.take(vm, &mut changes, worker, &[])? != Taken::All {
                return Ok(());
            }
            vm.commit(edit)?;
            vm.input.pass_operand();
        };
        let result = put_in_place();
        called_off.store(true, Ordering::Relaxed);
        result
    })
}
