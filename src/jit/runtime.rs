//! Enters machine code, and puts the VM right when that gives up.
//!
//! Most calls between compiled functions have no frame in the VM. When code gives up inside such calls, each caller
//! on the way out hands over the registers of its callee, and the frames are then made from the outermost inwards.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::HashMap;

use super::helpers::Trail;
use super::kinds::Form;
use super::machine::Code;
use crate::bytecode::{FunctionCall, Id, Reg, Target};
use crate::value::Value;
use crate::value::layout::Words;
use crate::vm::Vm;
use crate::vm::tier::{Handler, STOPPED};

/// How much of the thread's stack machine code may take. Deeper calls go on the VM's own.
const STACK_BYTES: usize = 128 << 10;
/// Numbers that a function takes in the processor's registers.
pub const MOST_NUMBER_PARAMS: usize = 4;
/// In the place of a result's second word, where no value has it: the code has given up.
pub const GAVE_UP: u64 = 1;

/// It takes the VM, the number of calls that it may nest, and its numbers.
type Entry = unsafe extern "C" fn(&mut Vm, u64, u64, u64, u64, u64) -> Words;

/// The machine code for a region.
pub struct Unit {
    /// Where callers find the code, which is made after they may have been.
    pub address: Cell<usize>,
    pub code: RefCell<Option<Code>>,
    /// The most instructions that it can run.
    pub most_work: Cell<usize>,
    pub params: Vec<(Reg, Form)>,
    /// With `None`, the result is any value.
    pub result: Option<Form>,
    /// The other functions that it may call without a frame, directly or not.
    pub callees: Vec<usize>,
    /// It may add frames to the VM.
    pub uses_frames: bool,
    /// The revision of each procedure's profile that it and its callees were made from.
    pub revisions: Vec<(usize, u32)>,
}

/// A place where machine code gives up.
pub struct Exit {
    /// The registers whose values it passes: numbers in one word, and others in two.
    pub registers: Vec<(Reg, Option<Form>)>,
    pub cause: Cause,
}

#[derive(Clone, Copy)]
pub enum Cause {
    /// The interpreter goes on there. It is a surprise if a guard has failed.
    Resume { at: Target, is_surprise: bool },
    /// A handler has stopped, or a callee that has a frame has given up.
    Passing,
    /// A callee that has no frame has given up.
    Callee(Call),
}

#[derive(Clone, Copy)]
pub struct Call {
    pub dst: Reg,
    pub site: Id<FunctionCall>,
    pub return_to: Target,
}

#[derive(Default)]
pub struct Runtime {
    /// By the position of their first instruction.
    pub entries: RefCell<HashMap<usize, Rc<Unit>>>,
    /// Those that have been replaced too, since they may be running or be called.
    pub units: RefCell<Vec<Rc<Unit>>>,
    pub exits: RefCell<Vec<Exit>>,
    /// Machine code holds their addresses.
    pub trails: RefCell<Vec<Rc<Trail>>>,
    /// No call takes more of the stack than two to this power.
    pub frame_bits: Cell<u32>,
    /// Where the interpreter is to go on, and whether that is a surprise.
    pub resume: Cell<(Target, bool)>,
    /// Functions that were running outside code which has frames above it too. They get frames from then on.
    pub framed: RefCell<BTreeSet<usize>>,
    /// The calls that are waiting for frames, innermost first.
    suspended: RefCell<Vec<Call>>,
    /// The registers of their callees, above those of calls that are running outside the machine code.
    set_aside: RefCell<Vec<Value>>,
    /// The height of the stack at the outermost entry, and 0 outside.
    stack_start: Cell<usize>,
}

fn frame_of<'a>(vm: &Vm<'a>, function: usize) -> &'a [Reg] {
    &vm.core.program.functions[function].frame
}

pub enum Outcome {
    NotEntered,
    /// The function has returned to there.
    Returned(Target),
    /// See [`Runtime::resume`] and [`Vm::take_stop`].
    GaveUp,
}

impl Runtime {
    /// Runs the code that starts at `at`, if there is any that suits the arguments and may do so much work.
    pub fn enter(&self, vm: &mut Vm, at: Target, least_work: usize) -> Outcome {
        let unit = self.entries.borrow().get(&at.index()).filter(|unit| unit.most_work.get() >= least_work).cloned();
        let Some(unit) = unit else { return Outcome::NotEntered };
        let mut args = [0; MOST_NUMBER_PARAMS];
        for (arg, &(reg, form)) in args.iter_mut().zip(&unit.params) {
            let Some(word) = form.encode(&vm.core.memory[reg]) else { return Outcome::NotEntered };
            *arg = word;
        }
        let (outer_start, height) = (self.stack_start.get(), std::ptr::from_ref(&args).addr());
        let start = if outer_start == 0 { height } else { outer_start };
        let frames = STACK_BYTES.saturating_sub(start.abs_diff(height)) >> self.frame_bits.get();
        let Some(room) = frames.checked_sub(1) else { return Outcome::NotEntered };
        let room = room.min(vm.room_for_calls()) as u64;

        // A call without a frame does not save what an outer call of the same function has in its registers.
        let outer_calls: Vec<_> = unit.callees.iter().copied().filter(|&function| vm.is_running(function)).collect();
        if unit.uses_frames && !outer_calls.is_empty() {
            // A frame would save those registers while their values are elsewhere.
            self.framed.borrow_mut().extend(outer_calls);
            return Outcome::NotEntered;
        }
        let first_set_aside = self.set_aside.borrow().len();
        outer_calls.iter().for_each(|&function| self.take_registers(vm, function));
        self.stack_start.set(start);
        // SAFETY: a unit is entered only once it and its callees have code, which was made with this signature for this
        // VM's program and registers, and which `units` keeps.
        let result = unsafe {
            std::mem::transmute::<usize, Entry>(unit.address.get())(vm, room, args[0], args[1], args[2], args[3])
        };
        self.stack_start.set(outer_start);
        if !outer_calls.is_empty() {
            self.put_back(vm, &outer_calls, first_set_aside);
        }

        if result.meta == GAVE_UP {
            self.add_frames(vm);
            return Outcome::GaveUp;
        }
        // SAFETY: the code has returned a value that it owned.
        let any = || unsafe { Value::from_owned_words(result) };
        Outcome::Returned(vm.return_value(unit.result.map_or_else(any, |form| form.decode(result.payload))))
    }

    fn add_frames(&self, vm: &mut Vm) {
        while let Some(Call { dst, site, return_to }) = self.suspended.borrow_mut().pop() {
            vm.add_frame(dst, site, return_to).expect("the code had only as much room as the VM");
            let (frame, mut values) =
                (frame_of(vm, vm.core.program.function_calls[site].function), self.set_aside.borrow_mut());
            frame.iter().rev().for_each(|&reg| vm.core.set(reg, values.pop().unwrap_or_default()));
        }
    }

    fn take_registers(&self, vm: &mut Vm, function: usize) {
        self.set_aside.borrow_mut().extend(frame_of(vm, function).iter().map(|&reg| vm.core.memory[reg].take()));
    }

    /// Gives the functions the registers that were set aside from `first` on.
    fn put_back(&self, vm: &mut Vm, functions: &[usize], first: usize) {
        let registers: Vec<_> = functions.iter().flat_map(|&function| frame_of(vm, function)).collect();
        let mut values = self.set_aside.borrow_mut();
        values.drain(first..first + registers.len()).zip(registers).for_each(|(value, &reg)| vm.core.set(reg, value));
    }
}

/// Puts the values that machine code holds into their registers.
///
/// # Safety
/// `words` must hold what that exit lists, and pass on the references of its values.
pub unsafe extern "C" fn give_up(vm: &mut Vm, runtime: &Runtime, exit: usize, mut words: *const u64) {
    let exit = &runtime.exits.borrow()[exit];
    match exit.cause {
        Cause::Resume { at, is_surprise } => runtime.resume.set((at, is_surprise)),
        Cause::Passing => {}
        Cause::Callee(call) => {
            runtime.take_registers(vm, vm.core.program.function_calls[call.site].function);
            runtime.suspended.borrow_mut().push(call);
        }
    }
    for &(reg, form) in &exit.registers {
        // SAFETY: the caller vouches for the words.
        unsafe {
            let any = || Value::from_owned_words(words.cast::<Words>().read());
            vm.core.set(reg, form.map_or_else(any, |form| form.decode(words.read())));
            words = words.add(if form.is_some() { 1 } else { 2 });
        }
    }
}

/// Lets the handler make a call with a frame, and runs the callee. Gives what a handler would for the whole call.
pub extern "C" fn call_with_frame(vm: &mut Vm, runtime: &Runtime, at: Target, handler: Handler) -> u32 {
    let depth = vm.call_depth();
    let next = handler(vm, at);
    if next == STOPPED || vm.call_depth() == depth {
        return next;
    }
    let entry = Target::from_offset(next);
    match runtime.enter(vm, entry, 0) {
        Outcome::Returned(to) => return to.offset(),
        Outcome::NotEntered => runtime.resume.set((entry, false)),
        Outcome::GaveUp => {}
    }
    STOPPED
}
