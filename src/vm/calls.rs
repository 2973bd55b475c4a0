//! Calls and returns, on the VM's own stack.
//!
//! A function's parameters and temporaries are fixed registers, which a call saves and the return puts back.
//! A local that is passed by reference therefore moves to the stack first, where a deeper call cannot displace it.

use super::{Flow, Interrupt, Part, Vm, quoted};
use crate::bytecode::{Builtin, Bytecode, CallSite, Function, Id, Reg, Target};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{MAX_CALL_DEPTH, MAX_DATA_DEPTH, MAX_NESTED_SORTS};
use crate::value::{Data, Link, Value};

struct Frame {
    return_to: Target,
    dst: Option<Reg>,
    function: u32,
    /// How many of the function's registers were saved.
    saved: u32,
    /// An earlier call of the function is still in progress.
    is_recursive: bool,
    /// The heights of the stacks before the call.
    stack: u32,
    loans: u32,
    loops: u32,
}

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

pub struct Calls {
    frames: Vec<Frame>,
    loans: Vec<Loan>,
    /// For each function, whether a call of it is in progress.
    is_active: Vec<bool>,
    is_global: Vec<bool>,
    floor: Floor,
    /// What the last function that the VM called itself gave.
    result: Value,
}

impl Calls {
    pub fn new(program: &Bytecode) -> Self {
        let mut is_global = vec![false; program.register_count()];
        program.globals.values().for_each(|reg| is_global[reg.index()] = true);
        let is_active = vec![false; program.functions.len()];
        Self {
            frames: Vec::new(),
            loans: Vec::new(),
            is_active,
            is_global,
            floor: Floor::default(),
            result: Value::UNSET,
        }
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
    #[inline(never)]
    pub(super) fn call(&mut self, dst: Reg, function: u32, args: Id<Box<[Reg]>>, return_to: Target) -> Result<Target> {
        let (callee, args) = (&self.program.functions[function as usize], &self.program.lists[args]);
        let frame = self.new_frame(Some(dst), function, return_to)?;
        if callee.takes_references {
            self.push_references(callee, args)?;
        } else {
            for &arg in args {
                let value = self.memory[arg].clone();
                self.memory.stack.push(value);
            }
        }
        Ok(self.enter_function(frame, callee, args.len()))
    }

    #[inline(always)]
    fn new_frame(&self, dst: Option<Reg>, function: u32, return_to: Target) -> Result<Frame> {
        let limit = self.settings.limits.depth.unwrap_or(MAX_CALL_DEPTH);
        let stack = u32::try_from(self.memory.stack.len()).ok().filter(|&height| height < 1 << 28);
        let Some(stack) = stack.filter(|_| self.calls.frames.len() < limit) else { return Err(self.too_deep()) };
        let (loans, loops) = (self.calls.loans.len() as u32, self.loops.len() as u32);
        Ok(Frame { return_to, dst, function, saved: 0, is_recursive: false, stack, loans, loops })
    }

    #[cold]
    fn too_deep(&self) -> Error {
        Error::limit(format!("functions call each other more than {} deep", self.calls.frames.len()))
    }

    /// The arguments are on top of the stack, and change places with the parameters' old values.
    #[inline(always)]
    fn enter_function(&mut self, mut frame: Frame, callee: &Function, arg_count: usize) -> Target {
        // Temporaries hold nothing that is needed, unless the function is already running.
        let was_active = std::mem::replace(&mut self.calls.is_active[frame.function as usize], true);
        let saved = if was_active { &callee.frame[..] } else { &callee.frame[..callee.by_reference.len()] };
        let first = self.memory.stack.len() - arg_count;
        for (index, &param) in saved[..arg_count].iter().enumerate() {
            let arg = self.memory.stack[first + index].take();
            let old = std::mem::replace(&mut self.memory[param], arg);
            self.memory.stack[first + index].set(old);
        }
        for &local in &saved[arg_count..] {
            let old = self.memory[local].take();
            self.memory.stack.push(old);
        }
        (frame.saved, frame.is_recursive) = (saved.len() as u32, was_active);
        self.calls.frames.push(frame);
        callee.entry
    }

    #[inline(never)]
    fn push_references(&mut self, callee: &Function, args: &[Reg]) -> Result<()> {
        let mut values = Vec::with_capacity(args.len());
        for (&arg, &by_reference) in args.iter().zip(&callee.by_reference) {
            if self.memory[arg].as_link().is_some()
                && self.memory.follow(&self.memory[arg], &self.conversions).is_none()
            {
                self.memory.follow_mut(arg.index() as u32, &self.conversions)?;
            }
            let value = self.load(arg);
            let may_change = by_reference && (value.is_array() || value.is_unset());
            values.push(if may_change { self.pin(arg.index() as u32)? } else { value });
        }
        self.memory.stack.append(&mut values);
        Ok(())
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
            None if self.calls.is_global[slot as usize] => Ok(link_to(slot)),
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
    #[inline(never)]
    pub(super) fn leave_function(&mut self, src: Reg) -> Target {
        let result = self.memory[src].clone();
        if result.is_array() {
            self.let_go_of_result(src);
        }
        let Some(frame) = self.pop_frame() else { return self.program.entries.halt };
        match frame.dst {
            Some(dst) => self.set(dst, result),
            None => self.calls.result = result,
        }
        frame.return_to
    }

    /// An array that stayed in a register of the function would be copied at its next change.
    #[cold]
    fn let_go_of_result(&mut self, src: Reg) {
        if !self.calls.is_global[src.index()] {
            self.set(src, Value::UNSET);
        }
    }

    #[inline(always)]
    fn pop_frame(&mut self) -> Option<Frame> {
        let frame = self.calls.frames.pop()?;
        self.calls.is_active[frame.function as usize] = frame.is_recursive;
        for &reg in self.program.functions[frame.function as usize].frame[..frame.saved as usize].iter().rev() {
            let old = self.memory.stack.pop().unwrap_or_default();
            self.set(reg, old);
        }
        if self.memory.stack.len() > frame.stack as usize || self.loops.len() > frame.loops as usize {
            self.clean_up_after(&frame);
        }
        Some(frame)
    }

    #[inline(never)]
    fn clean_up_after(&mut self, frame: &Frame) {
        for loan in self.calls.loans.drain(frame.loans as usize..) {
            *self.memory.slot_mut(loan.home) = self.memory.slot_mut(loan.slot).take();
        }
        self.memory.stack.truncate(frame.stack as usize);
        self.close_loops(frame.loops as usize);
    }

    /// Leaves every call and loop above the floor.
    pub(super) fn unwind(&mut self, floor: Floor) {
        while self.calls.frames.len() > floor.frames {
            self.pop_frame();
        }
        self.close_loops(floor.loops);
    }

    /// Protects the calls and loops in progress from the part that is about to run, and gives the old floor.
    pub(super) fn raise_floor(&mut self) -> Result<Floor> {
        let nesting = self.calls.floor.nesting + 1;
        if nesting > MAX_NESTED_SORTS {
            return Err(Error::limit(format!("comparison functions start sorts more than {MAX_NESTED_SORTS} deep")));
        }
        Ok(std::mem::replace(
            &mut self.calls.floor,
            Floor { frames: self.calls.frames.len(), loops: self.loops.len(), nesting },
        ))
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
        if let Some(index) = self.program.function_named(name.bytes()) {
            let callee = &self.program.functions[index];
            let args = &args[..args.len().min(callee.by_reference.len())];
            let frame = self.new_frame(Some(dst), index as u32, return_to)?;
            self.push_references(callee, args)?;
            return Ok(self.enter_function(frame, callee, args.len()));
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
        let callee = &self.program.functions[function];
        let frame = self.new_frame(None, function as u32, self.program.entries.halt)?;
        let count = args.len().min(callee.by_reference.len());
        self.run_nested(Part::Comparison, |vm| {
            vm.memory.stack.extend(args.into_iter().take(count));
            let entry = vm.enter_function(frame, callee, count);
            vm.execute(entry)
        })?;
        Ok(self.calls.result.take())
    }

    pub(super) fn call_host(&mut self, dst: Reg, function: u32, args: Id<Box<[Reg]>>) -> Result<()> {
        let args =
            self.program.lists[args].iter().map(|&arg| Data::from_value(&self.memory[arg])).collect::<Result<_>>()?;
        let name = &self.options.host_functions[function as usize].0;
        let result = self.settings.host_functions[function as usize](args);
        self.set(
            dst,
            result.map_err(|cause| Error::new(ErrorKind::Host, format!("`{name}` failed: {cause}")))?.to_value(),
        );
        Ok(())
    }
}
