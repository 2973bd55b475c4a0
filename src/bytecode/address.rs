//! The places of registers and instructions, in the form that the VM uses without checks.

use std::marker::PhantomData;

use super::Instr;
use crate::value::Value;

/// A register, kept as its byte offset. The verifier checks that it is within its program's count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reg(u32);

impl Reg {
    pub(super) const fn new(index: usize) -> Self {
        assert!(index < u32::MAX as usize / size_of::<Value>());
        Self((index * size_of::<Value>()) as u32)
    }

    #[inline(always)]
    pub fn byte_offset(self) -> usize {
        self.0 as usize
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.byte_offset() / size_of::<Value>()
    }
}

/// An instruction to jump to, kept as its byte offset. Until the program is finished, it is the number of a label.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Target(u32);

impl Target {
    pub fn new(index: usize) -> Self {
        Self(u32::try_from(index * size_of::<Instr>()).expect("a program has fewer than 2^28 instructions"))
    }

    /// The instruction before this one.
    pub fn previous(self) -> Self {
        Self::new(self.index().saturating_sub(1))
    }

    #[cfg(feature = "jit")]
    pub fn from_offset(offset: u32) -> Self {
        Self::new(offset as usize / size_of::<Instr>())
    }

    #[inline(always)]
    pub fn offset(self) -> u32 {
        self.0
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize / size_of::<Instr>()
    }
}

/// What a cursor that has paused fetches, so that the VM's loop needs no test of its own.
static PAUSE: Instr = Instr::Halt;

/// Walks a verified program, whose jumps all land inside it and whose last instruction is `Halt`.
#[derive(Clone, Copy)]
pub struct Cursor<'code> {
    first: *const Instr,
    next: *const Instr,
    /// The jumps until it pauses, and then the target of the last.
    countdown: u32,
    code: PhantomData<&'code [Instr]>,
}

impl<'code> Cursor<'code> {
    #[inline(always)]
    pub(super) fn new(code: &'code [Instr], target: Target) -> Self {
        assert!(target.index() < code.len());
        let next = code.as_ptr().wrapping_add(target.index());
        Self { first: code.as_ptr(), next, countdown: u32::MAX, code: PhantomData }
    }

    pub fn pausing_after(self, jumps: u32) -> Self {
        Self { countdown: jumps.max(1), ..self }
    }

    pub fn jumps_left(&self) -> u32 {
        self.countdown
    }

    /// Where to go on, if the `Halt` that has just been fetched is only a pause.
    pub fn paused_at(&self) -> Option<Target> {
        std::ptr::eq(self.back().next, &PAUSE).then_some(Target(self.countdown))
    }

    /// At the instruction that has just been fetched.
    #[inline(always)]
    pub fn back(self) -> Self {
        Self { next: self.next.wrapping_sub(1), ..self }
    }

    #[inline(always)]
    pub fn fetch(&mut self) -> &'code Instr {
        // SAFETY: `next` is the pause or inside the code: the verifier has checked the jumps, and nothing follows a `Halt`.
        let instr = unsafe { &*self.next };
        self.next = self.next.wrapping_add(1);
        instr
    }

    #[inline(always)]
    pub fn jump(&mut self, target: Target) {
        self.next = self.first.wrapping_byte_add(target.0 as usize);
        self.countdown -= 1;
        if self.countdown == 0 {
            std::hint::cold_path();
            // A conditional move would lengthen every jump.
            std::hint::black_box(());
            (self.next, self.countdown) = (&PAUSE, target.0);
        }
    }

    #[inline(always)]
    pub fn jump_if(&mut self, condition: bool, target: Target) {
        if condition {
            // A conditional move would make every later instruction wait for the test, where a branch is predicted.
            std::hint::black_box(());
            self.jump(target);
        }
    }

    #[inline(always)]
    pub fn position(&self) -> Target {
        Target((self.next.addr() - self.first.addr()) as u32)
    }
}
