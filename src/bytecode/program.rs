//! A program: its code, its registers and its tables.

use std::collections::HashMap;
use std::ops::Range;

use foldhash::fast::RandomState;

use super::perl::PerlProgram;
use super::site::*;
use super::{Conventions, Cursor, Effects, Instr, Reg, Special, Target};
use crate::pattern::Translit;
use crate::source::Span;
use crate::value::Data;

/// Immutable once it is assembled, and shared by every run.
#[derive(Default)]
pub struct Bytecode {
    /// Only the assembler and the rewriter write this, and both have it verified, so the VM can skip bounds checks.
    pub(super) code: Vec<Instr>,
    /// The place in the script of each instruction.
    pub(super) spans: Vec<Span>,
    pub(super) kinds: Vec<RegisterKind>,
    /// In order of their registers.
    pub(super) constants: Vec<(Reg, Data)>,
    pub(super) states: Vec<(Reg, State)>,
    /// The global variables that the program mentions, special ones included.
    pub globals: HashMap<String, Reg>,
    /// Each place where the script names a global, with the position of the first instruction made after it.
    pub(super) mentions: Vec<(Reg, Target, Span)>,
    pub functions: Vec<Function>,
    function_indexes: HashMap<Box<[u8]>, usize, RandomState>,
    pub entries: Entries,
    pub conventions: Conventions,
    pub lists: Table<Box<[Reg]>>,
    pub calls: Table<CallSite>,
    pub function_calls: Table<FunctionCall>,
    pub host_calls: Table<HostCall>,
    pub prints: Table<PrintSite>,
    pub regexes: Table<RegexSite>,
    pub edits: Table<EditSite>,
    pub translations: Table<Translit>,
    pub filters: Table<Filter>,
    pub perl: PerlProgram,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegisterKind {
    Constant,
    Global,
    /// See [`State`].
    State,
    /// A parameter, a local variable or a temporary of one procedure. It keeps nothing from one record to the next.
    Local,
}

/// A register with no name in the script, which starts as 0 and keeps its value from one record to the next.
#[derive(Clone, Copy)]
pub struct State {
    /// What `--explain` calls it.
    pub words: &'static str,
    /// Whether it is true for most records. Only speed depends on this.
    pub is_usually_true: bool,
}

/// Where each part of the program starts. Each ends with [`Instr::Halt`].
#[derive(Default)]
pub struct Entries {
    pub begin: Option<Target>,
    pub begin_file: Option<Target>,
    /// The first instruction that runs for each record.
    pub rules: Option<Target>,
    /// The one among the rules that takes the next record. A run enters them there, and `next` goes there.
    pub records: Option<Target>,
    pub end_file: Option<Target>,
    pub end: Option<Target>,
    /// A lone `Halt`, for a function that the VM itself calls to return to.
    pub halt: Target,
}

/// A stretch of code with locals of its own, which no jump leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Procedure {
    Begin,
    BeginFile,
    Rules,
    EndFile,
    End,
    Function(usize),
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

impl Function {
    pub fn new(name: String, entry: Target, frame: Box<[Reg]>, by_reference: Box<[bool]>) -> Self {
        Self { name, entry, frame, takes_references: by_reference.contains(&true), by_reference }
    }

    pub fn params(&self) -> &[Reg] {
        &self.frame[..self.by_reference.len()]
    }
}

impl Bytecode {
    /// Where a function that the VM itself calls leaves its result.
    pub const CALLBACK_RESULT: Reg = Reg::new(Special::ALL.len());
    /// A constant that stays unset.
    pub const UNSET: Reg = Reg::new(Special::ALL.len() + 1);

    pub fn code(&self) -> &[Instr] {
        &self.code
    }

    /// A cursor at `target`, which must come from this program.
    #[inline(always)]
    pub fn cursor(&self, target: Target) -> Cursor<'_> {
        Cursor::new(&self.code, target)
    }

    /// The instructions that can run right after the one at `at`, in the same procedure: first the next, if it can.
    pub fn successors(&self, at: usize) -> impl Iterator<Item = usize> + use<> {
        let instr = &self.code[at];
        let next = (!instr.own_effects().contains(Effects::DIVERTS)).then_some(at + 1);
        next.into_iter().chain(instr.target().map(Target::index))
    }

    /// Each procedure with its instructions, in the order of the code.
    pub fn procedures(&self) -> Vec<(Procedure, Range<usize>)> {
        let Entries { begin, begin_file, rules, end_file, end, halt, .. } = self.entries;
        use Procedure::*;
        let parts = [(Begin, begin), (BeginFile, begin_file), (Rules, rules), (EndFile, end_file), (End, end)];
        let parts = parts.into_iter().filter_map(|(part, entry)| Some((part, entry?)));
        let functions = self.functions.iter().enumerate().map(|(index, function)| (Function(index), function.entry));
        let mut all: Vec<_> = parts.chain(functions).map(|(procedure, entry)| (procedure, entry.index()..0)).collect();
        all.sort_by_key(|(_, code)| code.start);
        let mut end = halt.index();
        for (_, code) in all.iter_mut().rev() {
            code.end = std::mem::replace(&mut end, code.start);
        }
        all
    }

    /// Gives each jump and entry the position that `moved` has for its old one. With none, it leads nowhere.
    pub(super) fn move_targets(&mut self, moved: impl Fn(usize) -> Option<usize>) {
        let nowhere = self.code.len();
        let Entries { begin, begin_file, rules, records, end_file, end, halt } = &mut self.entries;
        let parts = [begin, begin_file, rules, records, end_file, end].into_iter().flatten().chain([halt]);
        let jumps = self.code.iter_mut().filter_map(Instr::target_mut);
        for target in jumps.chain(self.functions.iter_mut().map(|function| &mut function.entry)).chain(parts) {
            *target = Target::new(moved(target.index()).unwrap_or(nowhere));
        }
    }

    pub fn register_count(&self) -> usize {
        self.kinds.len()
    }

    pub fn add_register(&mut self, kind: RegisterKind) -> Reg {
        self.kinds.push(kind);
        Reg::new(self.kinds.len() - 1)
    }

    pub fn kind_of(&self, reg: Reg) -> RegisterKind {
        self.kinds[reg.index()]
    }

    pub fn is_local(&self, reg: Reg) -> bool {
        self.kind_of(reg) == RegisterKind::Local
    }

    pub fn is_global(&self, index: usize) -> bool {
        self.kinds.get(index) == Some(&RegisterKind::Global)
    }

    pub fn add_constant(&mut self, value: Data) -> Reg {
        let reg = self.add_register(RegisterKind::Constant);
        self.constants.push((reg, value));
        reg
    }

    pub fn constant(&self, reg: Reg) -> Option<&Data> {
        self.constants.binary_search_by_key(&reg, |(reg, _)| *reg).ok().map(|index| &self.constants[index].1)
    }

    pub fn constant_text(&self, reg: Reg) -> Option<&[u8]> {
        if let Data::Text(text) = self.constant(reg)? { Some(text) } else { None }
    }

    pub fn constant_number(&self, reg: Reg) -> Option<f64> {
        if let Data::Number(number) = self.constant(reg)? { Some(*number) } else { None }
    }

    pub fn state(&self, reg: Reg) -> Option<State> {
        self.states.binary_search_by_key(&reg, |(reg, _)| *reg).ok().map(|index| self.states[index].1)
    }

    /// The registers that do not start unset, with their values.
    pub fn first_values(&self) -> impl Iterator<Item = (Reg, &Data)> {
        let constants = self.constants.iter().map(|(reg, value)| (*reg, value));
        constants.chain(self.states.iter().map(|(reg, _)| (*reg, &Data::Number(0.0))))
    }

    /// The name of each register that is a global.
    pub fn global_names(&self) -> HashMap<Reg, &str> {
        let specials = Special::ALL.iter().map(|special| (special.reg(), special.name()));
        specials.chain(self.globals.iter().map(|(name, &reg)| (reg, name.as_str()))).collect()
    }

    pub fn mentions(&self, special: Special) -> bool {
        self.globals.contains_key(special.name())
    }

    pub fn add_function(&mut self, function: Function) {
        self.function_indexes.insert(function.name.as_bytes().into(), self.functions.len());
        self.functions.push(function);
    }

    pub fn function_named(&self, name: &[u8]) -> Option<usize> {
        let name = name.strip_prefix(b"awk::").unwrap_or(name);
        self.function_indexes.get(name).copied()
    }

    pub fn span(&self, at: usize) -> Span {
        self.spans[at]
    }

    /// The place in the script of the instruction before `next`.
    pub fn span_before(&self, next: Target) -> Option<Span> {
        self.spans.get(next.index().checked_sub(1)?).copied().filter(|span| *span != Span::default())
    }

    /// Where the script names the register that the instruction at `at` uses. Rewriting the code may spoil this.
    pub fn span_of_operand(&self, at: usize, reg: Reg) -> Span {
        let earlier = &self.mentions[..self.mentions.partition_point(|(_, next, _)| next.index() <= at)];
        earlier.iter().rev().find(|(other, ..)| *other == reg).map_or(self.spans[at], |&(.., span)| span)
    }

    /// What `--explain` calls an instruction that has [`Effects::SEQUENTIAL`].
    pub fn words_for(&self, instr: &Instr) -> String {
        if let Instr::CallHost { site, .. } = *instr {
            format!("`{}`", self.host_calls[site].name)
        } else if self.effects(instr).contains(Effects::REFERS) {
            "a reference".to_owned()
        } else if let (Instr::Apply { .. }, Some(call)) = (instr, self.application(instr)) {
            format!("`{}`", call.function.shown_name())
        } else if let Some(call) = self.builtin_call(instr) {
            let is_symbol = call.builtin.effects().contains(Effects::ANY_VARIABLE);
            if is_symbol { "a table of symbols".to_owned() } else { format!("`{}`", call.builtin.name()) }
        } else if self.regex_of(instr).is_some() {
            "an empty regex".to_owned()
        } else {
            instr.words().to_owned()
        }
    }
}
