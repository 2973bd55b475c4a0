//! The instruction set.
//!
//! An `array` operand is a register that holds an array, nothing yet, or a link to where the array is.
//! A jump with a `when` operand is taken if its test comes out as `when`.

use std::any::Any;
use std::marker::PhantomData;

use super::Special;
use super::explain::Operand;
use super::site::{CallSite, Echo, EditSite, FunctionCall, Id, Input, PrintSite, RegexSite, SedCommand, Update};
use crate::pattern::{Needle, Translit};
use crate::syntax::ast::ArithOp;
use crate::value::Value;

/// A register, kept as its byte offset. Only the assembler makes one, so it is always within its program's count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
pub struct Target(u32);

impl Target {
    pub(super) fn new(index: usize) -> Self {
        Self(u32::try_from(index * size_of::<Instr>()).expect("a program has fewer than 2^28 instructions"))
    }

    /// The instruction before this one.
    pub fn previous(self) -> Self {
        Self::new(self.index().saturating_sub(1))
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize / size_of::<Instr>()
    }
}

/// Walks a finished program, whose jumps all land inside it and whose last instruction is `Halt`.
pub struct Cursor<'code> {
    first: *const Instr,
    next: *const Instr,
    code: PhantomData<&'code [Instr]>,
}

impl<'code> Cursor<'code> {
    #[inline(always)]
    pub(super) fn new(code: &'code [Instr], target: Target) -> Self {
        assert!(target.index() < code.len());
        Self { first: code.as_ptr(), next: code.as_ptr().wrapping_add(target.index()), code: PhantomData }
    }

    #[inline(always)]
    pub fn fetch(&mut self) -> &'code Instr {
        // SAFETY: `next` is inside the code: jumps are checked when it is assembled, and nothing follows a `Halt`.
        let instr = unsafe { &*self.next };
        self.next = self.next.wrapping_add(1);
        instr
    }

    #[inline(always)]
    pub fn jump(&mut self, target: Target) {
        self.next = self.first.wrapping_byte_add(target.0 as usize);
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

macro_rules! instructions {
    ($($(#[$doc:meta])* $name:ident $({ $($field:ident: $type:ty),* })?,)*) => {
        #[derive(Clone, Copy)]
        pub enum Instr {
            $($(#[$doc])* $name $({ $($field: $type),* })?,)*
        }

        impl Instr {
            /// The name and the operands, for the disassembler.
            pub(super) fn parts(&self) -> (&'static str, Vec<&dyn Operand>) {
                match self {
                    $(Self::$name $({ $($field),* })? => (stringify!($name), vec![$($($field),*)?]),)*
                }
            }

            pub(super) fn registers(&self) -> Vec<Reg> {
                let operands: &[&dyn Any] = match self {
                    $(Self::$name $({ $($field),* })? => &[$($($field),*)?],)*
                };
                operands.iter().filter_map(|operand| operand.downcast_ref().copied()).collect()
            }

            pub(super) fn target_mut(&mut self) -> Option<&mut Target> {
                match self {
                    $(Self::$name $({ $($field),* })? => None$($(.or(Operand::as_target_mut($field)))*)?,)*
                }
            }
        }
    };
}

instructions! {
    /// dst = src
    Copy { dst: Reg, src: Reg },
    /// dst = the value that a parameter holds or links to
    Load { dst: Reg, src: Reg },
    /// dst = nothing, which lets go of an array so that its owner need not copy it
    Clear { dst: Reg },
    /// Fail if the variable holds an array. In awk, an untyped one becomes a scalar for good.
    RequireScalar { src: Reg, name: Id<String> },
    /// Put a special variable's new value into effect.
    Sync { special: Special },

    /// dst = a + b
    Add { dst: Reg, a: Reg, b: Reg },
    /// dst = a - b
    Sub { dst: Reg, a: Reg, b: Reg },
    /// dst = a * b
    Mul { dst: Reg, a: Reg, b: Reg },
    /// dst = a / b
    Div { dst: Reg, a: Reg, b: Reg },
    /// dst = a % b
    Mod { dst: Reg, a: Reg, b: Reg },
    /// dst = a ^ b
    Pow { dst: Reg, a: Reg, b: Reg },
    /// dst += a * b
    AddProduct { dst: Reg, a: Reg, b: Reg },
    /// dst -= a * b
    SubProduct { dst: Reg, a: Reg, b: Reg },
    /// dst += a / b
    AddQuotient { dst: Reg, a: Reg, b: Reg },
    /// dst = -src
    Negate { dst: Reg, src: Reg },
    /// dst = +src
    ToNumber { dst: Reg, src: Reg },
    /// dst = !!src
    Truth { dst: Reg, src: Reg },
    /// dst = int(src)
    Truncate { dst: Reg, src: Reg },
    /// dst = the parts, joined
    Concat { dst: Reg, parts: Id<Box<[Reg]>> },
    /// dst = length(src)
    Length { dst: Reg, src: Reg },
    /// dst = substr(text, start, count)
    Substr { dst: Reg, args: Id<Box<[Reg]>> },

    /// Go to `to`.
    Jump { to: Target },
    /// Test whether src is true.
    JumpTrue { src: Reg, when: bool, to: Target },
    /// Test a < b.
    JumpLess { a: Reg, b: Reg, when: bool, to: Target },
    /// Test a <= b.
    JumpAtMost { a: Reg, b: Reg, when: bool, to: Target },
    /// Test a == b.
    JumpEqual { a: Reg, b: Reg, when: bool, to: Target },
    /// counter++, and jump if counter < limit; the test that follows decides anything but numbers.
    CountBelow { counter: Reg, limit: Reg, to: Target },
    /// The same, for counter <= limit.
    CountUpTo { counter: Reg, limit: Reg, to: Target },

    /// dst = $0
    Record { dst: Reg },
    /// dst = $(index + 1)
    Field { dst: Reg, index: u32 },
    /// dst = +$(index + 1)
    FieldNumber { dst: Reg, index: u32 },
    /// dst = $number
    FieldAt { dst: Reg, number: Reg },
    /// dst = NF
    FieldCount { dst: Reg },
    /// dst = the number of the column that `name` stands for
    Column { dst: Reg, name: Reg },
    /// $number = src
    SetField { number: Reg, src: Reg },
    /// NF = src
    SetFieldCount { src: Reg },

    /// dst = array[key]; an array there is an error unless `allows_array`.
    Get { dst: Reg, array: Reg, key: Reg, allows_array: bool },
    /// array[key] = src; replacing an array is an error unless `allows_array`.
    Set { array: Reg, key: Reg, src: Reg, allows_array: bool },
    /// array[key] += src
    AddTo { array: Reg, key: Reg, src: Reg },
    /// array[key] op= src
    Modify { op: ArithOp, array: Reg, key: Reg, src: Reg },
    /// dst = array[key]++
    GetAndCount { dst: Reg, array: Reg, key: Reg },
    /// dst = a link to array[key], valid while both registers are unchanged
    LinkTo { dst: Reg, array: Reg, key: Reg },
    /// Test key in array.
    JumpIn { array: Reg, key: Reg, when: bool, to: Target },
    /// delete array[key]
    Delete { array: Reg, key: Reg },
    /// delete array
    DeleteAll { array: Reg },
    /// dst = [], or {} unless `is_list`
    NewArray { dst: Reg, is_list: bool },
    /// push(array, src)
    Push { array: Reg, src: Reg },

    /// Open a loop over the keys, as `for (k in array)` orders them.
    OverKeys { array: Reg, only_first: bool },
    /// Open a loop over the elements of the value src.
    OverItems { src: Reg },
    /// Open a loop over a range of integers or letters; with `is_stored` its length is limited.
    OverRange { from: Reg, last: Reg, is_stored: bool },
    /// Open a loop over the matches of a regex in src, which builds the edited text.
    OverMatches { src: Reg, regex: Id<RegexSite> },
    /// Jump with dst = the innermost loop's next value, if there is one.
    Advance { dst: Reg, to: Target },
    /// dst = the key of the element that the loop is at
    CurrentKey { dst: Reg },
    /// Put src in place of the match that the loop is at.
    ReplaceMatch { src: Reg },
    /// dst = the edited text; count = the number of matches
    EditedText { dst: Reg, count: Reg },
    /// Close the innermost loop.
    CloseLoop,

    /// Test src ~ regex.
    JumpMatch { src: Reg, regex: Id<RegexSite>, when: bool, to: Target },
    /// Test $0 ~ regex.
    JumpRecordMatch { regex: Id<RegexSite>, when: bool, to: Target },
    /// dst = a numbered group of the last match
    Group { dst: Reg, number: u32 },
    /// dst = a named group of the last match
    NamedGroup { dst: Reg, name: Id<String> },
    /// Keep the last match, to put it back when the function returns.
    SaveGroups,
    /// Edit `text` in place; count = the number of replacements.
    Substitute { count: Reg, text: Reg, edit: Id<EditSite> },
    /// The same, for $0.
    SubstituteRecord { count: Reg, edit: Id<EditSite> },
    /// Translate the characters of `text` in place; count = how many were listed.
    Translate { count: Reg, text: Reg, table: Id<Translit> },
    /// The same, for $0.
    TranslateRecord { count: Reg, table: Id<Translit> },

    /// print
    Print { site: Id<PrintSite> },
    /// printf
    Printf { site: Id<PrintSite> },
    /// dst = sprintf(...)
    Sprintf { dst: Reg, site: Id<PrintSite> },
    /// Write $0 and the terminator that it was read with.
    Echo,
    /// status = getline, into $0 if `into_record` and otherwise into `line`; `name` is the file or command.
    Getline { input: Input, status: Reg, line: Reg, name: Reg, into_record: bool },
    /// Jump with the next record of the current file, if there is one.
    NextRecord { to: Target },
    /// Pass over lines that hold none of the needles, and jump with the next record if there is one.
    NextWanted { needles: Id<Vec<Needle>>, echo: Echo, to: Target },
    /// Test whether this is the last record of the input.
    JumpLast { when: bool, to: Target },
    /// A command that only sed has; jump if it finds no line to work on.
    Sed { command: Id<SedCommand>, to: Target },

    /// dst = a built-in function's result
    Builtin { dst: Reg, site: Id<CallSite> },
    /// dst = the result of a function of the host
    CallHost { dst: Reg, function: u32, args: Id<Box<[Reg]>> },
    /// dst = the result of a function of the program
    Call { dst: Reg, site: Id<FunctionCall> },
    /// dst = @name(args)
    CallIndirect { dst: Reg, name: Reg, args: Id<Box<[Reg]>> },
    /// return src
    Return { src: Reg },
    /// Leave all functions and loops, and go on with the next record.
    Next,
    /// The same, with the next file.
    NextFile,
    /// The status for `exit` = src
    SetStatus { src: Reg },
    /// exit
    Exit,
    /// Stop with an error that could be foreseen, but counts only if it is reached.
    Fail { message: Id<String>, help: Id<String> },
    /// The end of a part of the program.
    Halt,

    /// Stop if the worker has been called off. Only the code for worker threads has these.
    CheckIn,
    /// Count a step against the run's limits. Only a program that runs under limits has these.
    Step,
    /// Check what the instruction at `next` will allocate, and watch its registers. Only such a program has these too.
    Forecast { next: Target, registers: Id<Box<[Reg]>> },
    /// Log an update of a total for the main thread to apply. Only the code for worker threads has these.
    Defer { update: Update, total: Reg, src: Reg },
    /// The same, for array[key].
    DeferElement { update: Update, array: Reg, key: Reg, src: Reg },
}

const _: () = assert!(size_of::<Instr>() == 16);
