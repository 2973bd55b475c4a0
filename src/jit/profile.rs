//! What has been seen of a program by running it one instruction at a time.

use std::ops::Range;

use foldhash::HashMap;

use super::kinds::{Kinds, integer_in};
use crate::bytecode::{Bytecode, Instr, Procedure, Reg, RegisterKind, Role};
use crate::value::{ShortKey, Value};
use crate::vm::Core;

/// In a procedure with more registers, noting them all at each jump's target would take too long.
const MOST_REGISTERS_NOTED: usize = 2000;
/// A procedure with more instructions or locals is left to the interpreter, since the work grows with their product.
const MOST_INSTRUCTIONS: usize = 20_000;
const MOST_LOCALS: usize = 1000;
/// An instruction whose guards fail so often, for no reason that its kinds show, is left to its handler.
const MOST_SURPRISES: u32 = 40;

/// One instruction's history.
#[derive(Default)]
pub struct Seen {
    pub count: u32,
    /// What each register held beforehand.
    operands: Vec<(Reg, Role, Kinds)>,
    pub result: Kinds,
    /// The elements that it has found.
    pub items: Kinds,
    /// How often it has found one in a run of items, and how often by a short key in a table.
    pub in_run: u32,
    pub in_table: u32,
    /// Whether it has assigned the element just after a run.
    pub has_appended: bool,
    surprises: u32,
}

impl Seen {
    pub fn operand(&self, reg: Reg) -> Kinds {
        self.operands.iter().find(|(other, ..)| *other == reg).map_or(Kinds::all(), |&(.., kinds)| kinds)
    }

    /// Whether the register is an operand that has held something counted.
    pub fn has_owned(&self, reg: Reg) -> bool {
        self.operands.iter().any(|&(other, _, kinds)| other == reg && kinds.intersects(Kinds::OWNING))
    }

    /// Whether it mostly finds its element in a table.
    pub fn suits_table(&self) -> bool {
        self.in_table > self.in_run && self.in_table >= self.count - self.count / 8
    }

    pub fn is_erratic(&self) -> bool {
        self.surprises >= MOST_SURPRISES
    }
}

pub struct ProcedureProfile {
    pub procedure: Procedure,
    pub code: Range<usize>,
    pub is_too_large: bool,
    /// Grows whenever something new is seen, which makes the procedure's machine code stale.
    pub revision: u32,
    /// Made when the procedure is first seen.
    outline: Option<Outline>,
}

struct Outline {
    /// In order, without constants.
    registers: Vec<Reg>,
    targets: HashMap<usize, Landing>,
}

/// The start of the procedure, or a place where jumps land.
#[derive(Default)]
struct Landing {
    /// How far back the longest jump to it goes, if any does.
    loop_length: Option<usize>,
    /// What each register of the outline held there.
    kinds: Vec<Kinds>,
}

impl Outline {
    fn new(program: &Bytecode, code: Range<usize>) -> Self {
        let (mut registers, mut targets) = (Vec::new(), HashMap::<usize, Landing>::default());
        targets.entry(code.start).or_default();
        for (at, instr) in code.clone().zip(&program.code()[code]) {
            program.each_register(instr, &mut |reg, _| registers.push(reg));
            if let Some(to) = instr.target() {
                let landing = targets.entry(to.index()).or_default();
                landing.loop_length = landing.loop_length.max(at.checked_sub(to.index()));
            }
        }
        registers.retain(|&reg| program.kind_of(reg) != RegisterKind::Constant);
        registers.sort_unstable();
        registers.dedup();
        if registers.len() > MOST_REGISTERS_NOTED {
            registers.clear();
        }
        Self { registers, targets }
    }
}

pub struct Profile {
    /// In the order of the code.
    pub procedures: Vec<ProcedureProfile>,
    instructions: HashMap<usize, Seen>,
    /// The history of an instruction that may meet anything.
    unknown: Seen,
    /// Nothing is watched, and every instruction counts as unknown.
    is_blind: bool,
}

/// Says whether that is anything new.
fn add(known: &mut Kinds, kinds: Kinds) -> bool {
    std::mem::replace(known, *known | kinds) != *known
}

/// The element that the instruction will find, and whether that is in a run of items. It has no kinds if it is
/// about to be added to one.
fn element_for(core: &Core, instr: &Instr) -> Option<(Kinds, bool)> {
    use Instr::*;
    let (array, key, shift) = match *instr {
        Get { array, key, .. }
        | Set { array, key, .. }
        | AddTo { array, key, .. }
        | Modify { array, key, .. }
        | GetAndCount { array, key, .. }
        | LinkTo { array, key, .. }
        | JumpIn { array, key, .. } => (array, key, 0),
        Element { array, index, .. }
        | SetElement { array, index, .. }
        | UpdateElement { array, index, .. }
        | IntoElement { array, index, .. } => (array, index, 1),
        Entry { hash, key, .. }
        | SetEntry { hash, key, .. }
        | IntoEntry { hash, key, .. }
        | JumpHas { hash, key, .. } => (hash, key, 0),
        _ => return None,
    };
    let holder = core.memory.follow(&core.memory[array], &core.conversions)?;
    let holder = holder.as_cell().map_or_else(|| holder.clone(), |cell| cell.get());
    let (array, key) = (holder.as_array()?, &core.memory[key]);
    let find = |key: &Value| Some(Kinds::of(array.find(ShortKey::new(key)?)?, &core.memory));
    if !array.is_run() {
        return Some((find(key)?, false));
    }
    let key = integer_in(key)? + shift;
    let appends = || matches!(instr, Set { .. } | SetElement { .. }) && find(&Value::integer(key - 1)).is_some();
    Some((find(&Value::integer(key)).or_else(|| appends().then(Kinds::empty))?, true))
}

impl Profile {
    pub fn new(program: &Bytecode, is_blind: bool) -> Self {
        let new = |(procedure, code): (_, Range<usize>)| {
            let locals =
                if let Procedure::Function(index) = procedure { program.functions[index].frame.len() } else { 0 };
            let is_too_large = code.len() > MOST_INSTRUCTIONS || locals > MOST_LOCALS;
            ProcedureProfile { procedure, code, is_too_large, revision: 0, outline: None }
        };
        let unknown = Seen {
            count: 2,
            has_appended: true,
            result: Kinds::all(),
            items: Kinds::all(),
            in_run: 1,
            ..Seen::default()
        };
        let procedures = program.procedures().into_iter().map(new).collect();
        Self { procedures, instructions: HashMap::default(), unknown, is_blind }
    }

    pub fn is_blind(&self) -> bool {
        self.is_blind
    }

    pub fn unknown(&self) -> &Seen {
        &self.unknown
    }

    /// Whether a procedure or a loop that could be compiled starts at `at`.
    pub fn is_entry(&mut self, program: &Bytecode, at: usize) -> bool {
        let index = self.procedure_at(at);
        let ProcedureProfile { code, outline, is_too_large: false, .. } = &mut self.procedures[index] else {
            return false;
        };
        outline.get_or_insert_with(|| Outline::new(program, code.clone()));
        at == code.start || self.loop_length(at).is_some()
    }

    /// The index of the procedure that holds the instruction.
    pub fn procedure_at(&self, at: usize) -> usize {
        self.procedures.partition_point(|procedure| procedure.code.start <= at) - 1
    }

    pub fn seen(&self, at: usize) -> Option<&Seen> {
        self.instructions.get(&at).or(self.is_blind.then_some(&self.unknown))
    }

    /// `None` unless a loop starts at `at`.
    pub fn loop_length(&self, at: usize) -> Option<usize> {
        self.procedures[self.procedure_at(at)].outline.as_ref()?.targets.get(&at)?.loop_length
    }

    /// What the register has held where jumps land or a procedure starts. It is empty if that is unknown.
    pub fn kinds_at(&self, at: usize, reg: Reg) -> Kinds {
        let find = |outline: &Outline| {
            outline.targets.get(&at)?.kinds.get(outline.registers.binary_search(&reg).ok()?).copied()
        };
        self.procedures[self.procedure_at(at)].outline.as_ref().and_then(find).unwrap_or_default()
    }

    /// Notes what the instruction is about to work on. Says whether that is anything new.
    pub fn note_operands(&mut self, core: &Core, at: usize) -> bool {
        let (program, index) = (core.program, self.procedure_at(at));
        let (instr, procedure) = (&program.code()[at], &mut self.procedures[index]);
        let kinds_of = |reg: Reg| Kinds::of(&core.memory[reg], &core.memory);
        let seen = self.instructions.entry(at).or_insert_with(|| {
            let operands = program.registers_of(instr).into_iter().map(|(reg, role)| (reg, role, Kinds::empty()));
            Seen { operands: operands.collect(), ..Seen::default() }
        });
        let mut is_new = seen.count == 0;
        for (reg, role, kinds) in &mut seen.operands {
            is_new |= add(kinds, kinds_of(*reg)) && !role.overwrites();
        }
        let ways = |seen: &Seen| (seen.in_run > 0, seen.in_run == seen.count, seen.suits_table());
        let ways_before = ways(seen);
        seen.count = seen.count.saturating_add(1);
        if let Some((item, is_in_run)) = element_for(core, instr) {
            let count = if is_in_run { &mut seen.in_run } else { &mut seen.in_table };
            *count = count.saturating_add(1);
            is_new |= add(&mut seen.items, item) || item.is_empty() && !std::mem::replace(&mut seen.has_appended, true);
        }
        is_new |= ways(seen) != ways_before;
        let outline = procedure.outline.get_or_insert_with(|| Outline::new(program, procedure.code.clone()));
        if let Some(landing) = outline.targets.get_mut(&at) {
            landing.kinds.resize(outline.registers.len(), Kinds::empty());
            for (kinds, &reg) in landing.kinds.iter_mut().zip(&outline.registers) {
                let form = kinds.form();
                is_new |= add(kinds, kinds_of(reg)) && kinds.form() != form;
            }
        }
        procedure.revision += u32::from(is_new);
        is_new
    }

    /// The same for its result, once it has run.
    pub fn note_result(&mut self, core: &Core, at: usize) -> bool {
        let index = self.procedure_at(at);
        let Some(seen) = self.instructions.get_mut(&at) else { return false };
        let result = seen.operands.iter().find(|(_, role, _)| role.assigns()).map(|&(reg, ..)| &core.memory[reg]);
        let is_new = result.is_some_and(|result| add(&mut seen.result, Kinds::of(result, &core.memory)));
        self.procedures[index].revision += u32::from(is_new);
        is_new
    }

    /// Notes that machine code has given up at an instruction where nothing was new.
    pub fn note_surprise(&mut self, at: usize) {
        let index = self.procedure_at(at);
        if let Some(seen) = self.instructions.get_mut(&at).filter(|seen| !seen.is_erratic()) {
            seen.surprises += 1;
            self.procedures[index].revision += u32::from(seen.is_erratic());
        }
    }
}
