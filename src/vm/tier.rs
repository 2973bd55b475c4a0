//! The one hook through which something faster than the interpreter may take over, and what the VM lends to it.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;

use super::{Interrupt, Vm, VmResult, dispatch, perl};
use crate::bytecode::{Cursor, FunctionCall, Id, Instr, Reg, Target};
use crate::error::Result;
use crate::value::Value;

pub trait Tier {
    /// May run the program on from `at`, where a jump has landed. After a failure too, the VM is as if it had done
    /// that itself.
    fn take_over(&self, vm: &mut Vm, at: Target) -> VmResult<Resumption>;
}

pub struct Resumption {
    pub at: Target,
    /// How many jumps the interpreter takes before it asks again.
    pub jumps: u32,
}

/// How a run gets its tier, which costs nothing until the interpreter has taken so many jumps.
#[derive(Clone, Copy)]
pub struct TierMaker {
    pub jumps: u32,
    pub make: fn(&Vm) -> Rc<dyn Tier>,
}

/// Runs the instruction at a position, which must be of the kind that it was picked for. Gives the
/// [offset](Target::offset) of the next one, or [`STOPPED`].
pub type Handler = for<'v, 'a> extern "C" fn(&'v mut Vm<'a>, Target) -> u32;

/// [`Vm::take_stop`] says why.
pub const STOPPED: u32 = u32::MAX;

pub fn handler_of(instr: &Instr) -> Handler {
    dispatch::handler_of(instr).or_else(|| perl::handler_of(instr)).expect("each instruction is in one of the loops")
}

enum Stop {
    Interrupted(Interrupt),
    /// A host's code has panicked, and that cannot unwind through machine code.
    Panicked(Box<dyn Any + Send>),
}

pub(super) struct Hook {
    maker: Option<TierMaker>,
    tier: Option<Rc<dyn Tier>>,
    pub jumps: u32,
    stop: Option<Stop>,
}

impl Hook {
    pub fn new(maker: Option<TierMaker>) -> Self {
        Self { maker, tier: None, jumps: maker.map_or(u32::MAX, |maker| maker.jumps), stop: None }
    }
}

impl<'a> Vm<'a> {
    /// Gives the place at which the interpreter goes on.
    pub(super) fn ask_tier(&mut self, at: Target) -> VmResult<Target> {
        if self.hook.tier.is_none() {
            self.hook.tier = self.hook.maker.map(|maker| (maker.make)(self));
        }
        let Some(tier) = self.hook.tier.clone() else {
            self.hook.jumps = u32::MAX;
            return Ok(at);
        };
        self.hook.jumps = 1;
        let Resumption { at, jumps } = tier.take_over(self, at)?;
        self.hook.jumps = jumps;
        Ok(at)
    }

    #[inline(always)]
    pub(super) fn run_one(&mut self, at: Target, run: impl FnOnce(&mut Self, &mut Cursor<'a>) -> VmResult) -> u32 {
        let mut cursor = self.core.program.cursor(at);
        match panic::catch_unwind(AssertUnwindSafe(
            #[inline(always)]
            || run(self, &mut cursor),
        )) {
            Ok(Ok(())) => cursor.position().offset(),
            Ok(Err(interrupt)) => self.stop(interrupt, at),
            Err(payload) => self.stop_for_panic(payload),
        }
    }

    #[cold]
    #[inline(never)]
    fn stop(&mut self, interrupt: Interrupt, at: Target) -> u32 {
        self.hook.stop = Some(Stop::Interrupted(self.interrupted(interrupt, Target::new(at.index() + 1))));
        STOPPED
    }

    #[cold]
    fn stop_for_panic(&mut self, payload: Box<dyn Any + Send>) -> u32 {
        self.hook.stop = Some(Stop::Panicked(payload));
        STOPPED
    }

    /// Fails, or goes on panicking, if a handler has stopped. No machine code may be among the callers.
    pub fn take_stop(&mut self) -> VmResult {
        match self.hook.stop.take() {
            None => Ok(()),
            Some(Stop::Interrupted(interrupt)) => Err(interrupt),
            Some(Stop::Panicked(payload)) => panic::resume_unwind(payload),
        }
    }

    /// `$0`
    pub fn record_text(&mut self) -> Result<Value> {
        self.record.text()
    }

    pub fn call_depth(&self) -> usize {
        self.calls.depth()
    }

    /// How many more calls may be in progress.
    pub fn room_for_calls(&self) -> usize {
        self.calls.room()
    }

    pub fn is_running(&self, function: usize) -> bool {
        self.calls.is_running(function)
    }

    /// Gives a frame to a call that was made without one. Its parameters are left unset, and there must be room.
    pub fn add_frame(&mut self, dst: Reg, site: Id<FunctionCall>, return_to: Target) -> Result<()> {
        self.calls.call_without_arguments(&mut self.core, dst, site, return_to)
    }

    /// Returns from the innermost call, and gives the instruction to go on at.
    pub fn return_value(&mut self, result: Value) -> Target {
        self.calls.return_value(&mut self.core, &mut self.regexes, result)
    }
}
