//! The limits that a host sets on a run, and what is left of them. The VM and its regexes draw on one budget.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, ErrorKind, Result};

/// Regexes may hold this much under any limit on memory, since one Unicode class can make a large automaton.
const MIN_REGEX_BYTES: usize = 16 << 20;

/// The choices of a backtracking search that count as one step.
const CHOICES_PER_STEP: u64 = 100;

#[derive(Clone, Debug, Default)]
pub struct Limits {
    pub steps: Option<u64>,
    pub depth: Option<usize>,
    pub memory: Option<usize>,
    /// The host's flag.
    pub canceller: Option<Arc<AtomicBool>>,
    /// The flag with which the main thread calls off its workers.
    pub cancelled: Option<Arc<AtomicBool>>,
}

impl Limits {
    #[inline(always)]
    pub fn is_cancelled(&self) -> bool {
        let is_raised = |flag: &Option<Arc<AtomicBool>>| flag.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
        is_raised(&self.cancelled) || is_raised(&self.canceller)
    }

    /// Refuses a size that is past the limit on memory.
    #[inline]
    pub fn admit(&self, bytes: usize) -> Result<()> {
        match self.memory {
            Some(most) if bytes > most => {
                Err(Error::limit(format!("the script needs more than {most} bytes of memory")))
            }
            _ => Ok(()),
        }
    }

    /// Whether something is counted, which only one thread that skips no line can do exactly.
    pub fn need_meter(&self) -> bool {
        self.steps.is_some() || self.depth.is_some() || self.memory.is_some()
    }
}

#[derive(Debug)]
pub struct Budget {
    limits: Limits,
    steps_taken: Cell<u64>,
    /// Choices that do not yet make up a step.
    spare_choices: Cell<u64>,
    regex_bytes: Cell<usize>,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        Self { limits, steps_taken: Cell::new(0), spare_choices: Cell::new(0), regex_bytes: Cell::new(0) }
    }

    /// Fails if that is too many, or if the run has been cancelled.
    #[inline]
    pub fn take_steps(&self, count: u64) -> Result<()> {
        if self.limits.is_cancelled() {
            return Err(Error::new(ErrorKind::Cancelled, "the run was cancelled"));
        }
        let Some(most) = self.limits.steps else { return Ok(()) };
        self.steps_taken.update(|taken| taken.saturating_add(count));
        if self.steps_taken.get() > most {
            return Err(Error::limit(format!("the script took more than {most} steps")));
        }
        Ok(())
    }

    /// For a loop inside one instruction, which has made `bytes` so far.
    #[inline]
    pub fn check(&self, bytes: usize) -> Result<()> {
        self.take_steps(0).and_then(|()| self.admit(bytes))
    }

    pub fn take_choices(&self, count: u64) -> Result<()> {
        let choices = self.spare_choices.get() + count;
        self.spare_choices.set(choices % CHOICES_PER_STEP);
        self.take_steps(choices / CHOICES_PER_STEP)
    }

    pub fn renew_steps(&self) {
        self.steps_taken.set(0);
    }

    #[inline]
    pub fn admit(&self, bytes: usize) -> Result<()> {
        self.limits.admit(bytes)
    }

    /// What all the regexes of the run may hold, which is counted apart from its data.
    pub fn most_regex_bytes(&self) -> Option<usize> {
        self.limits.memory.map(|most| most.max(MIN_REGEX_BYTES))
    }

    /// Whether regexes that are only kept for reuse should go.
    pub fn is_short_of_regex_bytes(&self) -> bool {
        self.most_regex_bytes().is_some_and(|most| self.regex_bytes.get() > most / 2)
    }
}

/// The memory that one part of a regex holds, which goes back to the budget when that is dropped.
#[derive(Debug)]
pub struct Claim {
    pub budget: Rc<Budget>,
    bytes: usize,
}

impl Claim {
    pub fn new(budget: Rc<Budget>) -> Self {
        Self { budget, bytes: 0 }
    }

    pub fn resize(&mut self, bytes: usize) -> Result<()> {
        self.budget.regex_bytes.update(|total| total - self.bytes + bytes);
        self.bytes = bytes;
        match self.budget.most_regex_bytes() {
            Some(most) if self.budget.regex_bytes.get() > most => {
                Err(Error::limit(format!("the script's regexes need more than {most} bytes of memory")))
            }
            _ => Ok(()),
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.budget.regex_bytes.update(|total| total - self.bytes);
    }
}
