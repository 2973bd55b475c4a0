//! Calls and returns, on the VM's own stack.
//!
//! A function's parameters and temporaries are fixed registers, which a call saves and the return puts back.
//! A local that is passed by reference therefore moves to the stack first, where a deeper call cannot displace it.

use super::{Flow, Interrupt, Part, Vm};
use crate::bytecode::{Builtin, Bytecode, CallSite, Function, FunctionCall, HostCall, Id, Reg, Target};
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::limits::{MAX_CALL_DEPTH, MAX_DATA_DEPTH, MAX_NESTED_SORTS};
use crate::value::{Data, Link, Value};

/// What a call needs of its site and its function, side by side.
#[derive(Clone, Copy)]
struct Plan<'a> {
    function: usize,
    entry: Target,
    takes_references: bool,
    args: &'a [Reg],
    /// The registers to save if the function is not running yet, and if it is. Only then can its temporaries matter.
    saved: [&'a [Reg]; 2],
}

impl<'a> Plan<'a> {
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

/// The calls and loops that belong to an outer part of the program, and stay when an inner one is left.
#[derive(Clone, Copy, Default)]
pub struct Floor {
    frames: usize,
    loops: usize,
    nesting: usize,
}

pub struct Calls<'a> {
    frames: Vec<Frame<'a>>,
    plans: Vec<Plan<'a>>,
    max_depth: usize,
    /// The arguments of a call that is being set up, where they are not simply registers.
    staged: Vec<Value>,
    loans: Vec<Loan>,
    /// For each function, whether a call of it is in progress.
    is_active: Vec<bool>,
    floor: Floor,
}

impl<'a> Calls<'a> {
    pub fn new(program: &'a Bytecode, max_depth: Option<usize>) -> Self {
        let is_active = vec![false; program.functions.len()];
        let largest_frame = program.functions.iter().map(|function| function.frame.len()).max().unwrap_or(0);
        let max_depth = max_depth.unwrap_or(MAX_CALL_DEPTH).min(MAX_STACK_SLOTS / (largest_frame + 1));
        let (frames, staged, loans, floor) = Default::default();
        let plans = program.function_calls.map(|site| Plan::new(program, site.function, &site.args, site.live));
        Self { frames, plans, max_depth, staged, loans, is_active, floor }
    }

    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    pub fn lower_floor(&mut self, floor: Floor) {
        self.floor = floor;
    }
}

impl<'a> Vm<'a> {
    /// Enters a function, and gives its first instruction.
    #[inline(always)]
    pub(super) fn call(&mut self, dst: Reg, site: Id<FunctionCall>, return_to: Target) -> Result<Target> {
        let plan = self.calls.plans[site.index()];
        if plan.takes_references {
            return self.call_with_references(self.calls.plans[site.index()], dst, return_to);
        }
        self.push_frame(plan, dst, return_to, self.memory.stack.len())
    }

    #[inline(never)]
    fn call_with_references(&mut self, plan: Plan<'a>, dst: Reg, return_to: Target) -> Result<Target> {
        let stack = self.memory.stack.len();
        for (&arg, &by_reference) in plan.args.iter().zip(&self.program.functions[plan.function].by_reference) {
            let value = self.argument(arg, by_reference)?;
            self.calls.staged.push(value);
        }
        self.enter_with_staged(plan, dst, return_to, stack)
    }

    fn enter_with_staged(&mut self, plan: Plan<'a>, dst: Reg, return_to: Target, stack: usize) -> Result<Target> {
        let entry = self.push_frame(Plan { args: &[], ..plan }, dst, return_to, stack)?;
        for (value, &param) in self.calls.staged.drain(..).zip(plan.saved[0]) {
            self.memory[param].set(value);
        }
        Ok(entry)
    }

    /// Saves the registers that the call would overwrite, passes the arguments, and gives the first instruction.
    #[inline(always)]
    fn push_frame(&mut self, plan: Plan<'a>, dst: Reg, return_to: Target, stack: usize) -> Result<Target> {
        if self.calls.frames.len() >= self.calls.max_depth {
            return Err(self.too_deep());
        }
        let is_recursive = std::mem::replace(&mut self.calls.is_active[plan.function], true);
        let saved = if is_recursive { plan.saved[1] } else { plan.saved[0] };
        let (function, stack, loops) = (plan.function as u32, stack as u32, self.loops.len() as u32);
        self.calls.frames.push(Frame { saved, return_to, dst, function, is_recursive, stack, loops });
        self.memory.save(saved, plan.args);
        Ok(plan.entry)
    }

    #[cold]
    fn too_deep(&self) -> Error {
        Error::limit(format!("functions call each other more than {} deep", self.calls.frames.len()))
    }

    /// The value of an argument, or a link to it if the callee may change it as an array.
    fn argument(&mut self, arg: Reg, by_reference: bool) -> Result<Value> {
        let slot = arg.index() as u32;
        let value = match self.memory.follow(&self.memory[arg], &self.conversions) {
            Some(value) => value,
            None => self.memory.follow_mut(slot, &self.conversions)?,
        };
        if by_reference && (value.is_array() || value.is_unset()) { self.pin(slot) } else { Ok(value.clone()) }
    }

    /// A link to what a register holds or links to, made only of globals and slots of the stack.
    fn pin(&mut self, slot: u32) -> Result<Value> {
        let link_to = |slot| Value::link(Link { slot, key: None });
        match self.memory.slot(slot).as_link() {
            Some(Link { slot: base, key: Some(key) }) if !self.memory.is_on_stack(key) => {
                if self.memory.path(base).1.len() >= MAX_DATA_DEPTH {
                    return Err(Error::limit(format!("an argument is nested more than {MAX_DATA_DEPTH} arrays deep")));
                }
                let (base, key) = (self.pin(base)?, self.memory.slot(key).clone());
                Ok(Value::link(Link { slot: self.memory.push(base), key: Some(self.memory.push(key)) }))
            }
            Some(pinned) => Ok(Value::link(pinned)),
            None if self.program.is_global(slot as usize) => Ok(link_to(slot)),
            None => {
                let value = self.memory.slot_mut(slot).take();
                let lent = self.memory.push(value);
                self.calls.loans.push(Loan { home: slot, slot: lent });
                *self.memory.slot_mut(slot) = link_to(lent);
                Ok(link_to(lent))
            }
        }
    }

    /// Returns `src`, and gives the instruction to go on at.
    #[inline(always)]
    pub(super) fn leave_function(&mut self, src: Reg) -> Target {
        let result = self.memory[src].clone();
        let Some(frame) = self.calls.frames.pop() else { return self.program.entries.halt };
        if result.is_array() {
            self.let_go_of_result(src);
        }
        self.restore(&frame);
        self.set(frame.dst, result);
        frame.return_to
    }

    /// An array that stayed in a register of the function would be copied at its next change.
    #[cold]
    fn let_go_of_result(&mut self, src: Reg) {
        if self.program.is_local(src) {
            self.set(src, Value::UNSET);
        }
    }

    #[inline(always)]
    fn restore(&mut self, frame: &Frame) {
        self.calls.is_active[frame.function as usize] = frame.is_recursive;
        self.memory.restore(frame.saved);
        if self.memory.stack.len() > frame.stack as usize || self.loops.len() > frame.loops as usize {
            self.clean_up(frame.stack as usize, frame.loops as usize);
        }
    }

    /// Returns what was lent to a call, and closes the loops that it left.
    #[inline(never)]
    fn clean_up(&mut self, stack: usize, loops: usize) {
        let first_slot = self.memory.registers().len() + stack;
        while let Some(loan) = self.calls.loans.pop_if(|loan| loan.slot as usize >= first_slot) {
            *self.memory.slot_mut(loan.home) = self.memory.slot_mut(loan.slot).take();
        }
        self.memory.stack.truncate(stack);
        self.close_loops(loops);
    }

    /// Leaves every call and loop above the floor.
    pub(super) fn unwind(&mut self, floor: Floor) {
        while self.calls.frames.len() > floor.frames
            && let Some(frame) = self.calls.frames.pop()
        {
            self.restore(&frame);
        }
        self.close_loops(floor.loops);
    }

    /// Protects the calls and loops in progress from the part that is about to run, and gives the old floor.
    pub(super) fn raise_floor(&mut self) -> Result<Floor> {
        let nesting = self.calls.floor.nesting + 1;
        if nesting > MAX_NESTED_SORTS {
            return Err(Error::limit(format!("comparison functions start sorts more than {MAX_NESTED_SORTS} deep")));
        }
        let floor = Floor { frames: self.calls.frames.len(), loops: self.loops.len(), nesting };
        Ok(std::mem::replace(&mut self.calls.floor, floor))
    }

    /// `next`
    #[inline(never)]
    pub(super) fn skip_record(&mut self) -> Result<Target> {
        let records = self.program.entries.records.filter(|_| self.part == Part::Records);
        let records = records.ok_or_else(|| Error::runtime("`next` can be used only while the rules run"))?;
        self.unwind(self.calls.floor);
        Ok(records)
    }

    /// `nextfile`
    #[inline(never)]
    pub(super) fn skip_file(&mut self) -> Flow<Target> {
        match self.part {
            _ if self.log.is_some() => return Err(Interrupt::Exit),
            Part::BeginFile => self.input.is_skipped = true,
            Part::Records => {}
            _ => return Err(Error::runtime("`nextfile` can be used only in BEGINFILE and while the rules run").into()),
        }
        self.unwind(self.calls.floor);
        Ok(self.program.entries.halt)
    }

    #[inline(never)]
    pub(super) fn call_indirect(
        &mut self,
        dst: Reg,
        name: Reg,
        args: Id<Box<[Reg]>>,
        return_to: Target,
    ) -> Flow<Target> {
        let (name, args) = (self.string(name)?, &self.program.lists[args]);
        if let Some(function) = self.program.function_named(name.bytes()) {
            let plan = Plan::new(self.program, function, args, usize::MAX);
            return Ok(self.call_with_references(plan, dst, return_to)?);
        }
        let builtin = str::from_utf8(name.bytes()).ok().and_then(|name| Builtin::named(name, self.options));
        let builtin =
            builtin.ok_or_else(|| Error::runtime(format!("there is no function {}", quoted(name.bytes()))))?;
        builtin.check_arity(args.len()).map_err(Error::runtime)?;
        self.call_builtin_indirectly(dst, &CallSite { builtin, args: args.clone(), regex: None })?;
        Ok(return_to)
    }

    /// Calls a comparison function and waits for its result.
    pub(super) fn call_back(&mut self, function: usize, args: [Value; 4]) -> Flow<Value> {
        let dst = Bytecode::CALLBACK_RESULT;
        self.run_nested(Part::Comparison, |vm| {
            vm.calls.staged.extend(args);
            let plan = Plan::new(vm.program, function, &[], usize::MAX);
            let entry = vm.enter_with_staged(plan, dst, vm.program.entries.halt, vm.memory.stack.len())?;
            vm.execute(entry)
        })?;
        Ok(self.memory[dst].take())
    }

    pub(super) fn call_host(&mut self, dst: Reg, HostCall { function, name, args }: &HostCall) -> Result<()> {
        let args = args.iter().map(|&arg| Data::from_value(&self.memory[arg])).collect::<Result<_>>()?;
        let result = self.settings.host_functions[*function](args);
        let result = result.map_err(|cause| Error::new(ErrorKind::Host, format!("`{name}` failed: {cause}")))?;
        self.set(dst, result.to_value());
        Ok(())
    }
}
