//! Holds a run to the host's limits. Only the metered form of a program calls this often, so other runs pay nothing.
//!
//! Memory is not counted at each allocation. Before each instruction that can allocate, the meter refuses a result
//! that would pass the limit by itself, and notes what the instruction's registers hold. At the next one it sees what
//! they have gained. Nothing is credited for what is freed: once the gains could have passed the limit, the live data
//! is measured.

pub mod forecast;
mod size;
#[cfg(test)]
mod tests;
mod updates;

pub use self::size::copy_for_host;

use std::rc::Rc;

use super::core::calls::Calls;
use super::settings::Captured;
use super::{BuiltinState, Core, Writers};
use crate::budget::{Budget, Limits};
use crate::bytecode::{Id, Instr, Reg, Target};
use crate::error::Result;
use crate::io::record::Record;
use crate::value::{Allocation, Value};

/// What any instruction is taken to allocate, for the frames, loops and entries that it may add.
const BYTES_PER_INSTRUCTION: usize = 64;

/// The longest format or replacement whose parsed form is kept at its place in the program, which is not counted.
const MAX_KEPT_TEXT: usize = 256;

/// The side of the meter that every part can reach, through the [`Core`].
pub struct Allowance {
    pub budget: Rc<Budget>,
    /// Bytes that may be allocated before the next measurement.
    bytes: usize,
    /// The longest text that `CONVFMT` or `OFMT` has given a fraction.
    fraction_bytes: usize,
    captured: Captured,
}

impl Allowance {
    pub fn new(limits: &Limits, captured: Captured) -> Self {
        let (budget, bytes) = (Rc::new(Budget::new(limits.clone())), limits.memory.unwrap_or(usize::MAX));
        Self { budget, bytes, fraction_bytes: forecast::NUMBER_BYTES, captured }
    }

    /// Counts a step within an instruction that may write without end.
    pub fn take_output_step(&self) -> Result<()> {
        self.budget.take_steps(1).and_then(|()| self.budget.admit(self.captured_bytes()))
    }

    #[inline(never)]
    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.bytes = self.bytes.saturating_sub(bytes);
        self.budget.take_steps(0).and_then(|()| self.budget.admit(bytes))
    }

    fn captured_bytes(&self) -> usize {
        self.captured.as_ref().map_or(0, |output| output.borrow().len())
    }
}

#[derive(Default)]
pub struct Meter {
    /// The registers of the latest instruction, and what they led to before it ran.
    watched: Option<Id<Box<[Reg]>>>,
    known: Vec<Allocation>,
    /// The size of the stack, the record and the kept output when they were last looked at.
    buffers: usize,
}

/// The meter between two instructions, with every part that holds memory.
pub struct Metering<'v, 'a> {
    pub meter: &'v mut Meter,
    pub core: &'v mut Core<'a>,
    pub record: &'v mut Record,
    pub builtins: &'v mut BuiltinState,
    pub calls: &'v Calls<'a>,
    pub writers: &'v Writers<'a>,
}

impl Metering<'_, '_> {
    pub fn step(&mut self) -> Result<()> {
        self.core.allowance.budget.take_steps(1)?;
        if self.core.program.is_metered { self.settle() } else { Ok(()) }
    }

    /// Prepares for the instruction at `next`, which works on `registers`.
    pub fn forecast(&mut self, next: Target, registers: Id<Box<[Reg]>>) -> Result<()> {
        if self.core.settings.limits.memory.is_none() {
            return self.core.allowance.budget.take_steps(0);
        }
        let instr = self.core.program.cursor(next).fetch();
        if matches!(instr, Instr::SetField { .. }) {
            // The size of the joined record depends on this.
            self.record.field_count()?;
        }
        self.settle()?;
        self.core.allowance.bytes =
            self.core.allowance.bytes.saturating_sub(BYTES_PER_INSTRUCTION + forecast::hidden_growth(self.core, instr));
        self.core.allowance.spend(updates::growth(self.core, instr))?;
        self.core.allowance.budget.admit(forecast::result_size(self.core, self.record, instr))?;
        let mut known = std::mem::take(&mut self.meter.known);
        known.clear();
        for &reg in &self.core.program.lists[registers] {
            forecast::each_allocation(self.core, &self.core.memory[reg], &mut |_, allocation| known.push(allocation));
        }
        (self.meter.watched, self.meter.known) = (Some(registers), known);
        Ok(())
    }

    /// Settles what has been allocated so far.
    #[inline(never)]
    fn settle(&mut self) -> Result<()> {
        self.core.allowance.budget.take_steps(0)?;
        let Some(limit) = self.core.settings.limits.memory else { return Ok(()) };
        let gained = self.gain_of_registers() + self.gain_of_buffers();
        if gained >= self.core.allowance.bytes {
            self.builtins.release_text();
            let used = self.memory_in_use();
            self.core.allowance.budget.admit(used)?;
            // Close to the limit, measuring at every step would take quadratic time.
            self.core.allowance.bytes = (limit - used).max(used / 8);
        } else {
            self.core.allowance.bytes -= gained;
        }

        Ok(())
    }

    fn gain_of_registers(&mut self) -> usize {
        let Some(registers) = self.meter.watched.take() else { return 0 };
        let mut gain = 0;
        for &reg in &self.core.program.lists[registers] {
            forecast::each_allocation(self.core, &self.core.memory[reg], &mut |value, now| {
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
        let slots = self.core.memory.stack.len() + self.record.assigned_fields().len();
        let captured = self.core.allowance.captured_bytes();
        let now = slots * size_of::<Value>() + self.record.source_bytes().len() + captured;
        // The scratch buffer holds the latest text that was made, which may have gone anywhere.
        let made = self.core.scratch.len();
        self.core.scratch.clear();
        made + now.saturating_sub(std::mem::replace(&mut self.meter.buffers, now))
    }

    fn memory_in_use(&self) -> usize {
        let in_loops = self.calls.loops.contents();
        let variables = self.core.memory.registers().iter().chain(&self.core.memory.stack);
        let values = variables.chain(in_loops.clone().flat_map(|(values, _)| values));
        let loops = in_loops.map(|(_, bytes)| bytes);
        // Fields and queued texts are about to be joined, so what they share counts each time.
        let fields = self
            .record
            .assigned_fields()
            .iter()
            .map(|field| forecast::text_size(self.core, field) + forecast::separator_size(self.core));

        size::held(values)
            + loops.chain(fields).sum::<usize>()
            + self.writers.queued_bytes()
            + self.calls.depth() * 2 * size_of::<Value>()
            + self.meter.buffers
    }
}

impl Core<'_> {
    /// Whether what is parsed from `text` may be kept for the next time.
    #[inline(always)]
    pub fn may_keep(&self, text: &Value) -> bool {
        !self.program.is_metered || text.bytes().len() <= MAX_KEPT_TEXT
    }

    /// Accounts for one allocation, and refuses it if it would pass the limit by itself.
    #[inline(always)]
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        if self.program.is_metered { self.allowance.spend(bytes) } else { Ok(()) }
    }
}
