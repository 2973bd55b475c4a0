//! The host's limits on steps and memory, and cancellation.
//!
//! Memory is not counted at each allocation, which would slow every run. The metered code keeps an estimate of what
//! it may have allocated since, and the live data is measured again whenever that could have passed the limit.

use std::cell::RefCell;
use std::collections::HashSet;
use std::rc::Rc;
use std::sync::atomic::Ordering;

use super::{Limits, Vm};
use crate::bytecode::Reg;
use crate::error::{Error, ErrorKind, Result};
use crate::value::Value;

/// What a step is taken to allocate, for the elements and frames that it may add.
const BYTES_PER_STEP: usize = 128;
/// An element's key, value and share of the index.
const BYTES_PER_ELEMENT: usize = 48;
/// The header and the allocator's own share.
const BYTES_PER_ALLOCATION: usize = 64;

pub struct Meter {
    steps_left: u64,
    /// Bytes that may be allocated before the next measurement.
    allowance: usize,
    captured: Option<Rc<RefCell<Vec<u8>>>>,
}

impl Meter {
    pub fn new(limits: &Limits, captured: Option<Rc<RefCell<Vec<u8>>>>) -> Self {
        Self { steps_left: limits.steps.unwrap_or(u64::MAX), allowance: limits.memory.unwrap_or(usize::MAX), captured }
    }
}

fn shallow_size(value: &Value) -> usize {
    match value.as_array() {
        Some(array) => {
            2 * BYTES_PER_ALLOCATION
                + array.len() * if array.as_items().is_some() { size_of::<Value>() } else { BYTES_PER_ELEMENT }
        }
        None if value.is_text() && !value.is_inline() => BYTES_PER_ALLOCATION + value.bytes().len(),
        None => 0,
    }
}

/// The bytes that the values hold, counting what they share once.
fn deep_size<'v>(roots: impl Iterator<Item = &'v Value>) -> usize {
    let (mut pending, mut seen, mut total) = (roots.collect::<Vec<_>>(), HashSet::new(), 0);
    while let Some(value) = pending.pop() {
        let size = shallow_size(value);
        let address = value.as_array().map_or(value.bytes().as_ptr().addr(), |array| std::ptr::from_ref(array).addr());
        if (value.is_array() || size > 1024) && !seen.insert((address, size)) {
            continue;
        }
        total += size;
        for (key, item) in value.as_array().into_iter().flat_map(|array| array.iter()) {
            total += shallow_size(&key.into_numeric());
            pending.extend(Some(item).filter(|item| shallow_size(item) > 0));
        }
    }
    total
}

impl Vm<'_> {
    pub(super) fn step(&mut self) -> Result<()> {
        let limits = &self.settings.limits;
        if limits.cancelled.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Error::new(ErrorKind::Cancelled, "the run was cancelled"));
        }
        let used_up = || Error::limit(format!("the script took more than {} steps", limits.steps.unwrap_or(u64::MAX)));
        self.meter.steps_left = self.meter.steps_left.checked_sub(1).ok_or_else(used_up)?;
        self.spend(BYTES_PER_STEP + self.scratch.len() + self.record.source_bytes().len())
    }

    pub(super) fn charge(&mut self, src: Reg) -> Result<()> {
        self.spend(self.memory.follow(&self.memory[src], &self.conversions).map_or(0, shallow_size))
    }

    /// Notes bytes that may have been allocated.
    fn spend(&mut self, bytes: usize) -> Result<()> {
        let Some(limit) = self.settings.limits.memory else { return Ok(()) };
        if let Some(left) = self.meter.allowance.checked_sub(bytes) {
            self.meter.allowance = left;
            return Ok(());
        }
        let used = self.memory_in_use();
        // Close to the limit, measuring at every step would take quadratic time.
        self.meter.allowance = limit.checked_sub(used).ok_or_else(|| out_of_memory(limit))?.max(used / 8);
        Ok(())
    }

    /// Refuses one allocation that would pass the limit by itself, before it is made.
    #[inline(always)]
    pub(super) fn reserve(&mut self, bytes: usize) -> Result<()> {
        match self.settings.limits.memory {
            Some(limit) if bytes > limit => Err(out_of_memory(limit)),
            Some(_) => self.spend(bytes),
            None => Ok(()),
        }
    }

    fn memory_in_use(&self) -> usize {
        let in_loops = self.loops.iter().map(super::Loop::contents);
        let roots = self
            .memory
            .registers()
            .iter()
            .chain(&self.memory.stack)
            .chain(in_loops.clone().flat_map(|(values, _)| values));
        let slots = self.memory.stack.len()
            + self.calls.depth() * 2
            + in_loops.clone().map(|(values, _)| values.len() + 4).sum::<usize>();
        let captured = self.meter.captured.as_ref().map_or(0, |output| output.borrow().len());
        let texts = in_loops.map(|(_, bytes)| bytes).sum::<usize>() + self.record.source_bytes().len() + captured;
        deep_size(roots.chain(self.record.assigned_fields()))
            + slots * size_of::<Value>()
            + texts
            + self.sed_queue.len() * BYTES_PER_ELEMENT
    }
}

#[cold]
fn out_of_memory(limit: usize) -> Error {
    Error::limit(format!("the script needs more than {limit} bytes of memory"))
}
