//! Calls and returns, on the VM's own stack.
//!
//! A function's parameters and temporaries are fixed registers, which a call saves and the return puts back.
//! A local that is passed by reference therefore moves to the stack first, where a deeper call cannot displace it.

use super::loops::Loops;
use super::{Core, Phase};
use crate::bytecode::{Bytecode, Function, FunctionCall, Id, Reg, Target};
use crate::error::{Error, Result};
use crate::limits::{MAX_CALL_DEPTH, MAX_DATA_DEPTH, MAX_NESTED_SORTS};
use crate::value::{Link, Value};
use crate::vm::Regexes;

/// What a call needs of its site and its function, side by side.
#[derive(Clone, Copy)]
struct PreparedCall<'a> {
    function: usize,
    entry: Target,
    takes_references: bool,
    args: &'a [Reg],
    /// The registers to save if the function is not running yet, and if it is. Only then can its temporaries matter.
    saved: [&'a [Reg]; 2],
}

impl<'a> PreparedCall<'a> {
    fn new(program: &'a Bytecode, function: usize, args: &'a [Reg], live: usize) -> Self {
        let Function { entry, frame, by_reference, takes_references, .. } = &program.functions[function];
        let saved = [&frame[..by_reference.len()], frame.get(..live).unwrap_or(frame)];
        Self { function, entry: *entry, takes_references: *takes_references, args, saved }
    }
}

struct Frame<'a> {
    /// The registers whose old values are on top of the stack.
    saved: &'a [Reg],
    return_to: Target,
    dst: Reg,
    function: u32,
    /// An earlier call of the function is still in progress.
    is_recursive: bool,
    /// The heights of the stacks before the call.
    stack: u32,
    loops: u32,
}

/// The most values that calls may save, which also keeps the slots of links within 32 bits.
const MAX_STACK_SLOTS: usize = 1 << 27;

/// A local whose value is on the stack for the length of a call.
struct Loan {
    home: u32,
    slot: u32,
}

/// The calls and loops that belong to an outer phase of the program, and stay when an inner one is left.
#[derive(Clone, Copy, Default)]
pub struct StackBase {
    frames: usize,
    loops: usize,
    nesting: usize,
}

pub struct Calls<'a> {
    frames: Vec<Frame<'a>>,
    /// Those of every call, since a return closes the ones that it leaves.
    pub loops: Loops,
    prepared: Vec<PreparedCall<'a>>,
    max_depth: usize,
    /// The arguments of a call that is being set up, where they are not simply registers.
    staged: Vec<Value>,
    loans: Vec<Loan>,
    /// For each function, whether a call of it is in progress.
    is_active: Vec<bool>,
    stack_base: StackBase,
}

impl<'a> Calls<'a> {
    pub fn new(program: &'a Bytecode, max_depth: Option<usize>) -> Self {
        let is_active = vec![false; program.functions.len()];
        let largest_frame = program.functions.iter().map(|function| function.frame.len()).max().unwrap_or(0);
        let max_depth = max_depth.unwrap_or(MAX_CALL_DEPTH).min(MAX_STACK_SLOTS / (largest_frame + 1));
        let (frames, loops, staged, loans, stack_base) = Default::default();
        let prepared =
            program.function_calls.map(|site| PreparedCall::new(program, site.function, &site.args, site.live));
        Self { frames, loops, prepared, max_depth, staged, loans, is_active, stack_base }
    }

    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    pub fn room(&self) -> usize {
        self.max_depth.saturating_sub(self.frames.len())
    }

    pub fn is_running(&self, function: usize) -> bool {
        self.is_active[function]
    }

    /// How many times the VM's loop has been entered from inside itself.
    pub fn nesting(&self) -> usize {
        self.stack_base.nesting
    }

    /// Where to put the arguments for [`Self::call_staged`].
    pub fn staged(&mut self) -> &mut Vec<Value> {
        &mut self.staged
    }

    pub fn call_staged(&mut self, core: &mut Core<'a>, function: usize, dst: Reg, return_to: Target) -> Result<Target> {
        let call = PreparedCall::new(core.program, function, &[], usize::MAX);
        self.enter_with_staged(core, call, dst, return_to, core.memory.stack.len())
    }

    /// Leaves all calls but the first `depth`.
    pub fn unwind_to(&mut self, core: &mut Core<'a>, regexes: &mut Regexes, depth: usize) {
        while self.frames.len() > depth
            && let Some(frame) = self.frames.pop()
        {
            self.restore(core, regexes, &frame);
        }
    }

    pub fn lower_base(&mut self, stack_base: StackBase) {
        self.stack_base = stack_base;
    }

    /// Enters a function, and gives its first instruction.
    #[inline(always)]
    pub fn call(&mut self, core: &mut Core<'a>, dst: Reg, site: Id<FunctionCall>, return_to: Target) -> Result<Target> {
        let call = self.prepared[site.index()];
        if call.takes_references {
            return self.call_with_references(core, self.prepared[site.index()], dst, return_to);
        }
        self.push_frame(core, call, dst, return_to, core.memory.stack.len())
    }

    pub fn call_without_arguments(
        &mut self,
        core: &mut Core<'a>,
        dst: Reg,
        site: Id<FunctionCall>,
        return_to: Target,
    ) -> Result<()> {
        let call = PreparedCall { args: &[], ..self.prepared[site.index()] };
        self.push_frame(core, call, dst, return_to, core.memory.stack.len()).map(drop)
    }

    #[inline(never)]
    fn call_with_references(
        &mut self,
        core: &mut Core<'a>,
        call: PreparedCall<'a>,
        dst: Reg,
        return_to: Target,
    ) -> Result<Target> {
        let stack = core.memory.stack.len();
        for (&arg, &by_reference) in call.args.iter().zip(&core.program.functions[call.function].by_reference) {
            let value = self.argument(core, arg, by_reference)?;
            self.staged.push(value);
        }
        self.enter_with_staged(core, call, dst, return_to, stack)
    }

    fn enter_with_staged(
        &mut self,
        core: &mut Core<'a>,
        call: PreparedCall<'a>,
        dst: Reg,
        return_to: Target,
        stack: usize,
    ) -> Result<Target> {
        let entry = self.push_frame(core, PreparedCall { args: &[], ..call }, dst, return_to, stack)?;
        for (value, &param) in self.staged.drain(..).zip(call.saved[0]) {
            core.memory[param].set(value);
        }
        Ok(entry)
    }

    /// Saves the registers that the call would overwrite, passes the arguments, and gives the first instruction.
    #[inline(always)]
    fn push_frame(
        &mut self,
        core: &mut Core<'a>,
        call: PreparedCall<'a>,
        dst: Reg,
        return_to: Target,
        stack: usize,
    ) -> Result<Target> {
        if self.frames.len() >= self.max_depth {
            return Err(self.too_deep());
        }
        let is_recursive = std::mem::replace(&mut self.is_active[call.function], true);
        let saved = if is_recursive { call.saved[1] } else { call.saved[0] };
        let (function, stack, loops) = (call.function as u32, stack as u32, self.loops.depth() as u32);
        self.frames.push(Frame { saved, return_to, dst, function, is_recursive, stack, loops });
        core.memory.save(saved, call.args);
        Ok(call.entry)
    }

    #[cold]
    fn too_deep(&self) -> Error {
        Error::limit(format!("functions call each other more than {} deep", self.frames.len()))
    }

    /// The value of an argument, or a link to it if the callee may change it as an array.
    fn argument(&mut self, core: &mut Core<'a>, arg: Reg, by_reference: bool) -> Result<Value> {
        let slot = arg.index() as u32;
        let value = match core.memory.follow(&core.memory[arg], &core.conversions) {
            Some(value) => value,
            None => core.memory.follow_mut(slot, &core.conversions)?,
        };
        if by_reference && (value.is_array() || value.is_unset()) { self.pin(core, slot) } else { Ok(value.clone()) }
    }

    /// A link to what a register holds or links to, made only of globals and slots of the stack.
    fn pin(&mut self, core: &mut Core<'a>, slot: u32) -> Result<Value> {
        let link_to = |slot| Value::link(Link { slot, key: None });
        match core.memory.slot(slot).as_link() {
            Some(Link { slot: base, key: Some(key) }) if !core.memory.is_on_stack(key) => {
                if core.memory.path(base).1.len() >= MAX_DATA_DEPTH {
                    return Err(Error::limit(format!("an argument is nested more than {MAX_DATA_DEPTH} arrays deep")));
                }
                let (base, key) = (self.pin(core, base)?, core.memory.slot(key).clone());
                Ok(Value::link(Link { slot: core.memory.push(base), key: Some(core.memory.push(key)) }))
            }
            Some(pinned) => Ok(Value::link(pinned)),
            None if core.program.is_global(slot as usize) => Ok(link_to(slot)),
            None => {
                let value = core.memory.slot_mut(slot).take();
                let lent = core.memory.push(value);
                self.loans.push(Loan { home: slot, slot: lent });
                *core.memory.slot_mut(slot) = link_to(lent);
                Ok(link_to(lent))
            }
        }
    }

    /// Returns `src`, and gives the instruction to go on at.
    #[inline(always)]
    pub fn leave_function(&mut self, core: &mut Core<'a>, regexes: &mut Regexes, src: Reg) -> Target {
        let result = core.memory[src].clone();
        if result.is_counted() {
            self.let_go_of_result(core, src);
        }
        self.return_value(core, regexes, result)
    }

    #[inline(always)]
    pub fn return_value(&mut self, core: &mut Core<'a>, regexes: &mut Regexes, result: Value) -> Target {
        let Some(frame) = self.frames.pop() else { return core.program.entries.halt };
        self.restore(core, regexes, &frame);
        core.set(frame.dst, result);
        frame.return_to
    }

    /// An array that stayed in a register of the function would be copied at its next change.
    #[cold]
    fn let_go_of_result(&self, core: &mut Core<'a>, src: Reg) {
        if core.program.is_local(src) {
            core.set(src, Value::UNSET);
        }
    }

    #[inline(always)]
    fn restore(&mut self, core: &mut Core<'a>, regexes: &mut Regexes, frame: &Frame) {
        self.is_active[frame.function as usize] = frame.is_recursive;
        core.memory.restore(frame.saved);
        if core.memory.stack.len() > frame.stack as usize || self.loops.depth() > frame.loops as usize {
            self.clean_up(core, regexes, frame.stack as usize, frame.loops as usize);
        }
    }

    /// Returns what was lent to a call, and closes the loops that it left.
    #[inline(never)]
    fn clean_up(&mut self, core: &mut Core<'a>, regexes: &mut Regexes, stack: usize, open_loops: usize) {
        let first_slot = core.memory.registers().len() + stack;
        while let Some(loan) = self.loans.pop_if(|loan| loan.slot as usize >= first_slot) {
            *core.memory.slot_mut(loan.home) = core.memory.slot_mut(loan.slot).take();
        }
        core.memory.stack.truncate(stack);
        self.loops.close_loops(regexes, open_loops);
    }

    /// Leaves every call and loop above the base.
    pub fn unwind(&mut self, core: &mut Core<'a>, regexes: &mut Regexes) {
        let stack_base = self.stack_base;
        while self.frames.len() > stack_base.frames
            && let Some(frame) = self.frames.pop()
        {
            self.restore(core, regexes, &frame);
        }
        self.loops.close_loops(regexes, stack_base.loops);
    }

    /// Protects the calls and loops in progress from the phase that is about to run, and gives the old base.
    pub fn raise_base(&mut self) -> Result<StackBase> {
        let nesting = self.stack_base.nesting + 1;
        if nesting > MAX_NESTED_SORTS {
            return Err(Error::limit(format!("comparison functions start sorts more than {MAX_NESTED_SORTS} deep")));
        }
        let stack_base = StackBase { frames: self.frames.len(), loops: self.loops.depth(), nesting };
        Ok(std::mem::replace(&mut self.stack_base, stack_base))
    }

    /// `next`
    #[inline(never)]
    pub fn skip_record(&mut self, core: &mut Core<'a>, regexes: &mut Regexes) -> Result<Target> {
        let records = core.program.entries.records.filter(|_| core.phase == Phase::Records);
        let records = records.ok_or_else(|| Error::runtime("`next` can be used only while the rules run"))?;
        self.unwind(core, regexes);
        Ok(records)
    }

    pub fn call_by_number(
        &mut self,
        core: &mut Core<'a>,
        function: usize,
        args: &'a [Reg],
        dst: Reg,
        return_to: Target,
    ) -> Result<Target> {
        self.call_with_references(core, PreparedCall::new(core.program, function, args, usize::MAX), dst, return_to)
    }
}
