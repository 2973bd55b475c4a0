//! Holds a run to the host's limits. Only the metered form of a program calls this often, so other runs pay nothing.
//!
//! Memory is not counted at each allocation. Before each instruction that can allocate, the meter refuses a result
//! that would pass the limit by itself, and notes what the instruction's registers hold. At the next one it sees what
//! they have gained. Nothing is credited for what is freed: once the gains could have passed the limit, the live data
//! is measured.

mod forecast;
mod size;

use std::cell::RefCell;
use std::rc::Rc;

pub use self::size::copy_for_host;
use super::sed::Queued;
use super::{Loop, Vm};
use crate::budget::{Budget, Limits};
use crate::bytecode::{Id, Instr, Reg, Target};
use crate::error::Result;
use crate::value::{Allocation, Key, Value};

/// What any instruction is taken to allocate, for the frames, loops and entries that it may add.
const BYTES_PER_INSTRUCTION: usize = 64;

/// The longest format or replacement whose parsed form is kept at its place in the program, which is not counted.
const MAX_KEPT_TEXT: usize = 256;

pub struct Meter {
    pub budget: Rc<Budget>,
    /// Bytes that may be allocated before the next measurement.
    allowance: usize,
    /// The registers of the latest instruction, and what they led to before it ran.
    watched: Option<Id<Box<[Reg]>>>,
    known: Vec<Allocation>,
    /// The size of the stack, the record and the kept output when they were last looked at.
    buffers: usize,
    /// The longest text that `CONVFMT` or `OFMT` has given a fraction.
    fraction_bytes: usize,
    captured: Option<Rc<RefCell<Vec<u8>>>>,
}

impl Meter {
    pub fn new(limits: &Limits, captured: Option<Rc<RefCell<Vec<u8>>>>) -> Self {
        Self {
            budget: Rc::new(Budget::new(limits.clone())),
            allowance: limits.memory.unwrap_or(usize::MAX),
            watched: None,
            known: Vec::new(),
            buffers: 0,
            fraction_bytes: forecast::NUMBER_BYTES,
            captured,
        }
    }
}

impl Vm<'_> {
    pub(super) fn step(&mut self) -> Result<()> {
        self.meter.budget.take_steps(1)?;
        self.reserve(0)
    }

    /// Lets the run take its full number of steps again.
    pub fn renew_steps(&self) {
        self.meter.budget.renew_steps();
    }

    /// Whether what is parsed from `text` may be kept for the next time.
    #[inline(always)]
    pub(super) fn may_keep(&self, text: &Value) -> bool {
        !self.program.is_metered || text.bytes().len() <= MAX_KEPT_TEXT
    }

    /// Prepares for the instruction at `next`, which works on `registers`.
    pub(super) fn forecast(&mut self, next: Target, registers: Id<Box<[Reg]>>) -> Result<()> {
        if self.settings.limits.memory.is_none() {
            return self.meter.budget.take_steps(0);
        }
        let instr = self.program.cursor(next).fetch();
        if matches!(instr, Instr::SetField { .. }) {
            // The size of the joined record depends on this.
            self.record.field_count()?;
        }
        self.spend(BYTES_PER_INSTRUCTION + self.hidden_growth(instr))?;
        self.meter.budget.admit(self.result_size(instr))?;
        let mut known = std::mem::take(&mut self.meter.known);
        known.clear();
        for &reg in &self.program.lists[registers] {
            self.each_allocation(&self.memory[reg], &mut |_, allocation| known.push(allocation));
        }
        (self.meter.watched, self.meter.known) = (Some(registers), known);
        Ok(())
    }

    /// Accounts for one allocation, and refuses it if it would pass the limit by itself.
    #[inline(always)]
    pub(super) fn reserve(&mut self, bytes: usize) -> Result<()> {
        if self.program.is_metered { self.spend(bytes).and_then(|()| self.meter.budget.admit(bytes)) } else { Ok(()) }
    }

    /// Settles what has been allocated so far, and notes `bytes` that are about to be.
    #[inline(never)]
    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.meter.budget.take_steps(0)?;
        let Some(limit) = self.settings.limits.memory else { return Ok(()) };
        let gained = self.gain_of_registers() + self.gain_of_buffers();
        if gained >= self.meter.allowance {
            self.builtins.release_text();
            let used = self.memory_in_use();
            self.meter.budget.admit(used)?;
            // Close to the limit, measuring at every step would take quadratic time.
            self.meter.allowance = (limit - used).max(used / 8);
        } else {
            self.meter.allowance -= gained;
        }
        self.meter.allowance = self.meter.allowance.saturating_sub(bytes);
        Ok(())
    }

    /// Visits what a value holds, and for a link also the arrays on the way. Gives what it leads to.
    fn each_allocation<'m>(
        &'m self,
        value: &'m Value,
        visit: &mut impl FnMut(&Value, Allocation),
    ) -> Option<&'m Value> {
        let found = match value.as_link() {
            None => value,
            Some(link) => {
                let base = self.each_allocation(self.memory.slot(link.slot), visit)?;
                let Some(key) = link.key else { return Some(base) };
                base.as_array()?.get(&Key::new(self.memory.slot(key), &self.conversions).ok()?)?
            }
        };
        if let Some(allocation) = found.allocation() {
            visit(found, allocation);
        }
        Some(found)
    }

    fn gain_of_registers(&mut self) -> usize {
        let Some(registers) = self.meter.watched.take() else { return 0 };
        let mut gain = 0;
        for &reg in &self.program.lists[registers] {
            self.each_allocation(&self.memory[reg], &mut |value, now| {
                gain += match self.meter.known.iter().find(|before| before.address == now.address) {
                    Some(before) => now.bytes.saturating_sub(before.bytes),
                    None if now.is_shared => 0,
                    None if value.is_array() => size::held_alone(value),
                    None => now.bytes,
                }
            });
        }
        gain
    }

    fn gain_of_buffers(&mut self) -> usize {
        let slots = self.memory.stack.len() + self.record.assigned_fields().len();
        let captured = self.meter.captured.as_ref().map_or(0, |output| output.borrow().len());
        let now = slots * size_of::<Value>() + self.record.source_bytes().len() + captured;
        // The scratch buffer holds the latest text that was made, which may have gone anywhere.
        let made = self.scratch.len();
        self.scratch.clear();
        made + now.saturating_sub(std::mem::replace(&mut self.meter.buffers, now))
    }

    fn memory_in_use(&self) -> usize {
        let in_loops = self.loops.iter().map(Loop::contents);
        let variables = self.memory.registers().iter().chain(&self.memory.stack);
        let values = variables.chain(in_loops.clone().flat_map(|(values, _)| values));
        let loops = in_loops.map(|(values, bytes)| size_of_val(values) + bytes + size_of::<Loop>());
        // Fields and queued texts are about to be joined, so what they share counts each time.
        let fields = self.record.assigned_fields().iter().map(|field| self.text_size(field) + self.separator_size());
        let queued = self
            .sed_queue
            .iter()
            .map(|(Queued::Text(text) | Queued::File(text))| size_of::<Queued>() + text.bytes().len());
        size::held(values)
            + loops.chain(fields).chain(queued).sum::<usize>()
            + self.calls.depth() * 2 * size_of::<Value>()
            + self.meter.buffers
    }
}
