//! One small function for each of Perl's functions that scripts call for every record. Going by subject instead would
//! cost each call two more jumps, and the large frame of the whole subject.

use crate::bytecode::Reg;
use crate::bytecode::perl::{CoreFunction, IoFunction, ModuleFunction, PerlFunction, RegexFunction, TextFunction};
use crate::value::Value;
use crate::vm::{Vm, VmResult};

type Handler = fn(&mut Vm, PerlFunction, &[Reg]) -> VmResult<Value>;

/// The functions of a subject are numbered within a byte.
const PER_SUBJECT: usize = 1 << u8::BITS;

#[inline(always)]
const fn place_of(function: PerlFunction) -> usize {
    let (subject, number) = match function {
        PerlFunction::Core(function) => (0, function as u8),
        PerlFunction::Complaint(function) => (1, function as u8),
        PerlFunction::Text(function) => (2, function as u8),
        PerlFunction::Regex(function) => (3, function as u8),
        PerlFunction::Io(function) => (4, function as u8),
        PerlFunction::Module(function) => (5, function as u8),
        PerlFunction::System(function) => (6, function as u8),
    };
    subject * PER_SUBJECT + number as usize
}

/// Each handler is [`Vm::apply_any`], which the optimiser cuts down to the one function.
macro_rules! handlers {
    ($($subject:ident $kind:ident [$($name:ident)*])*) => {{
        let mut all: [Option<Handler>; _] = [None; _];
        $($(
            all[place_of(PerlFunction::$subject($kind::$name))] =
                Some(|vm, _, args| vm.apply_any(PerlFunction::$subject($kind::$name), args));
        )*)*
        all
    }};
}

static HANDLERS: [Option<Handler>; 7 * PER_SUBJECT] = handlers! {
    Core CoreFunction [MakeList Pop Shift DeleteEntry Elements Entries NewArray NewHash ReverseText Ref]
    Text TextFunction [Length Substr Index Join Chomp Ord Chr Lc Uc Ucfirst Abs Int]
    Regex RegexFunction [Group Match MatchNext MatchGroups Adopt Replace EditNext EditRest Split Translate CountListed]
    Io IoFunction [Print PrintTo PrintJoined PrintJoinedTo ReadLine LineNumber IsLastOfFile Field]
    Module ModuleFunction [Sprintf SprintfList Unpack]
};

impl Vm<'_> {
    #[inline(always)]
    pub(in crate::vm) fn apply(&mut self, function: PerlFunction, args: &[Reg]) -> VmResult<Value> {
        HANDLERS[place_of(function)].unwrap_or(|vm, function, args| vm.apply_any(function, args))(self, function, args)
    }
}
