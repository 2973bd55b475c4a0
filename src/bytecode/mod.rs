//! The compiled form of a program in any of the three modes.
//!
//! Every global, constant, local and temporary has one fixed register, so an operand is a single offset and there are
//! no instructions to load or store variables. A call saves the registers that it is about to reuse.

mod assembler;
mod builtin;
mod explain;
mod instr;
mod site;
mod special;

use std::collections::HashMap;

pub use assembler::Assembler;
pub use builtin::{Builtin, GETTEXT_FUNCTIONS, Param, Purity};
use foldhash::fast::RandomState;
pub use instr::{Cursor, Instr, Reg, Target};
pub use site::*;
pub use special::Special;

use crate::pattern::{Needle, Translit};
use crate::source::Span;
use crate::value::Data;

/// Immutable, and shared by every run of the program.
#[derive(Default)]
pub struct Bytecode {
    /// Only the assembler writes this and `register_count`, which is what lets the VM skip bounds checks.
    code: Vec<Instr>,
    register_count: usize,
    /// The place in the script of each instruction.
    spans: Vec<Span>,
    pub constants: Vec<(Reg, Data)>,
    /// The registers that start as 0.
    pub counters: Vec<Reg>,
    /// The global variables that the program mentions, special ones included.
    pub globals: HashMap<String, Reg>,
    pub functions: Vec<Function>,
    pub function_indexes: HashMap<Box<[u8]>, usize, RandomState>,
    pub entries: Entries,
    pub lists: Table<Box<[Reg]>>,
    pub calls: Table<CallSite>,
    pub function_calls: Table<FunctionCall>,
    pub prints: Table<PrintSite>,
    pub regexes: Table<RegexSite>,
    pub edits: Table<EditSite>,
    pub translations: Table<Translit>,
    pub filters: Table<Vec<Needle>>,
    pub sed_commands: Table<SedCommand>,
    /// Names and messages.
    pub texts: Table<String>,
    /// How many fields of a record the program is likely to read.
    pub usual_field_count: usize,
    /// The code holds a run to the limits of the host.
    pub is_metered: bool,
    /// Records must be read with their terminators, in `RT`.
    pub needs_terminator: bool,
    /// The program spells a carriage return, so it sees the one before a newline.
    pub mentions_cr: bool,
    /// The program names `PROCINFO` other than with a constant key, or with that of its large table of names.
    pub may_read_identifiers: bool,
    /// The files of sed's `w`, which are created before any input is read.
    pub created_files: Vec<Vec<u8>>,
}

/// Where each part of the program starts. Each ends with [`Instr::Halt`].
#[derive(Default)]
pub struct Entries {
    pub begin: Option<Target>,
    pub begin_file: Option<Target>,
    /// Runs the rules on the records that are left in the current file. It is also where `next` goes.
    pub records: Option<Target>,
    pub end_file: Option<Target>,
    pub end: Option<Target>,
    /// A lone `Halt`, for a function that the VM itself calls to return to.
    pub halt: Target,
}

pub struct Function {
    pub name: String,
    pub entry: Target,
    /// The parameters, and then every other register that the body uses.
    pub frame: Box<[Reg]>,
    /// For each parameter, whether it may be an array.
    pub by_reference: Box<[bool]>,
    pub takes_references: bool,
}

impl Bytecode {
    /// Where a function that the VM itself calls leaves its result.
    pub const CALLBACK_RESULT: Reg = Reg::new(Special::ALL.len());

    pub fn register_count(&self) -> usize {
        self.register_count
    }

    /// A cursor at `target`, which must come from this program.
    #[inline(always)]
    pub fn cursor(&self, target: Target) -> Cursor<'_> {
        Cursor::new(&self.code, target)
    }

    /// The place in the script of the instruction before `next`.
    pub fn span_before(&self, next: Target) -> Option<Span> {
        self.spans.get(next.index().checked_sub(1)?).copied().filter(|span| *span != Span::default())
    }

    pub fn mentions(&self, special: Special) -> bool {
        self.globals.contains_key(special.name())
    }

    pub fn function_named(&self, name: &[u8]) -> Option<usize> {
        let name = name.strip_prefix(b"awk::").unwrap_or(name);
        self.function_indexes.get(name).copied()
    }
}
