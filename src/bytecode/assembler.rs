//! Builds a program from registers, constants, labels and instructions.

use std::collections::HashMap;

use super::{Bytecode, Echo, Id, Instr, Reg, Target};
use crate::pattern::Needle;
use crate::source::Span;
use crate::value::Data;

pub struct Assembler {
    /// The tables are filled in directly. Targets are labels until [`Self::finish`].
    pub program: Bytecode,
    /// The place in the script that the next instructions come from.
    pub span: Span,
    labels: Vec<Option<usize>>,
    /// The instruction that the latest label stands for.
    bound_at: usize,
    numbers: HashMap<u64, Reg>,
    strings: HashMap<Vec<u8>, Reg>,
    unset: Reg,
}

impl Default for Assembler {
    fn default() -> Self {
        let unset = Reg::new(Bytecode::CALLBACK_RESULT.index() + 1);
        Self {
            program: Bytecode { register_count: unset.index() + 1, ..Bytecode::default() },
            span: Span::default(),
            labels: Vec::new(),
            bound_at: 0,
            numbers: HashMap::new(),
            strings: HashMap::new(),
            unset,
        }
    }
}

impl Assembler {
    pub fn register(&mut self) -> Reg {
        self.program.register_count += 1;
        Reg::new(self.program.register_count - 1)
    }

    /// A register that starts as the number 0, which is quicker to test than an unset one.
    pub fn counter(&mut self) -> Reg {
        let reg = self.register();
        self.program.counters.push(reg);
        reg
    }

    /// A register that stays unset.
    pub fn unset(&self) -> Reg {
        self.unset
    }

    pub fn constant(&mut self, value: Data) -> Reg {
        let reg = self.register();
        self.program.constants.push((reg, value));
        reg
    }

    pub fn is_constant(&self, reg: Reg) -> bool {
        reg == self.unset || self.program.constants.binary_search_by_key(&reg.index(), |(reg, _)| reg.index()).is_ok()
    }

    pub fn number(&mut self, number: f64) -> Reg {
        let known = self.numbers.get(&number.to_bits()).copied();
        let reg = known.unwrap_or_else(|| self.constant(Data::Number(number)));
        self.numbers.insert(number.to_bits(), reg);
        reg
    }

    pub fn string(&mut self, text: &[u8]) -> Reg {
        let known = self.strings.get(text).copied();
        let reg = known.unwrap_or_else(|| self.constant(Data::Text(text.to_vec())));
        self.strings.insert(text.to_vec(), reg);
        reg
    }

    pub fn list(&mut self, regs: impl Into<Box<[Reg]>>) -> Id<Box<[Reg]>> {
        self.program.lists.add(regs.into())
    }

    pub fn text(&mut self, text: impl Into<String>) -> Id<String> {
        self.program.texts.add(text.into())
    }

    pub fn label(&mut self) -> Target {
        self.labels.push(None);
        Target::new(self.labels.len() - 1)
    }

    /// Makes `label` stand for the next instruction.
    pub fn bind(&mut self, label: Target) {
        // A jump to the very next instruction can go, unless another label stands after it.
        if self.bound_at < self.program.code.len()
            && matches!(self.program.code.last(), Some(Instr::Jump { to }) if *to == label)
        {
            self.program.code.pop();
            self.program.spans.pop();
        }
        self.bound_at = self.program.code.len();
        self.labels[label.index()] = Some(self.program.code.len());
    }

    /// A label for the next instruction.
    pub fn here(&mut self) -> Target {
        let label = self.label();
        self.bind(label);
        label
    }

    pub fn emit(&mut self, instr: Instr) {
        if self.program.is_metered
            && let Some(registers) = self.metered_registers(&instr)
        {
            let (next, registers) = (self.label(), self.list(registers));
            self.push(Instr::Forecast { next, registers });
            self.bind(next);
        }
        self.push(instr);
    }

    /// The registers that may gain memory, or `None` for an instruction that the meter need not know about.
    fn metered_registers(&self, instr: &Instr) -> Option<Vec<Reg>> {
        use Instr::*;
        match *instr {
            Add { .. } | Sub { .. } | Mul { .. } | Div { .. } | Mod { .. } | Step | Halt => None,
            Jump { .. } | JumpTrue { .. } | JumpLess { .. } | JumpAtMost { .. } | JumpEqual { .. } => None,
            // These only change which value a register stands for.
            Copy { .. } | LinkTo { .. } | Call { .. } | Return { .. } | Next | NextFile => Some(Vec::new()),
            Builtin { dst, site } => Some([&[dst], &*self.program.calls[site].args].concat()),
            CallIndirect { dst, args, .. } => Some([&[dst], &*self.program.lists[args]].concat()),
            _ => Some(instr.registers()),
        }
    }

    fn push(&mut self, instr: Instr) {
        self.program.code.push(instr);
        self.program.spans.push(self.span);
    }

    /// Ends the rules: goes to `top` with the next record, or halts at the end of the file.
    /// Unless a < b for one of the `guards`, lines without any of `skip`'s needles are passed over.
    pub fn next_record(&mut self, top: Target, skip: Option<(Vec<Needle>, Echo)>, guards: &[(Reg, Reg)]) {
        let every_line = self.label();
        let takes_every_line = skip.is_none() || !guards.is_empty();
        if let Some((needles, echo)) = skip {
            for &(a, b) in guards {
                self.emit(Instr::JumpLess { a, b, when: true, to: every_line });
            }
            let needles = self.program.filters.add(needles);
            self.emit(Instr::NextWanted { needles, echo, to: top });
            self.emit(Instr::Halt);
        }
        self.bind(every_line);
        if takes_every_line {
            self.emit(Instr::NextRecord { to: top });
            self.emit(Instr::Halt);
        }
    }

    pub fn finish(mut self) -> Bytecode {
        self.program.entries.halt = self.here();
        self.emit(Instr::Halt);
        self.fuse_counting_loops();
        self.program.usual_field_count = self.program.code.iter().map(fields_needed).max().unwrap_or(0);

        let Self { mut program, labels, .. } = self;
        let entries = &mut program.entries;
        let parts = [
            &mut entries.begin,
            &mut entries.begin_file,
            &mut entries.records,
            &mut entries.end_file,
            &mut entries.end,
        ];
        let jumps = program.code.iter_mut().filter_map(Instr::target_mut);
        let functions = program.functions.iter_mut().map(|function| &mut function.entry);
        for target in jumps.chain(functions).chain(parts.into_iter().flatten()).chain([&mut entries.halt]) {
            *target = Target::new(labels[target.index()].expect("every label is bound"));
        }
        program
    }

    /// Lets `i++` take the loop's jump itself. The test stays, since the loop is entered through it.
    fn fuse_counting_loops(&mut self) {
        let one = self.numbers.get(&1f64.to_bits()).copied();
        for at in 1..self.program.code.len() {
            let Instr::Add { dst: counter, a, b } = self.program.code[at - 1] else { continue };
            if a != counter || Some(b) != one {
                continue;
            }
            self.program.code[at - 1] = match self.program.code[at] {
                Instr::JumpLess { a, b: limit, when: true, to } if a == counter => {
                    Instr::CountBelow { counter, limit, to }
                }
                Instr::JumpAtMost { a, b: limit, when: true, to } if a == counter => {
                    Instr::CountUpTo { counter, limit, to }
                }
                _ => continue,
            };
        }
    }
}

fn fields_needed(instr: &Instr) -> usize {
    // Enough for most tables, but little on a very wide one that few records are read in full from.
    const ANY: usize = 32;
    match *instr {
        Instr::Field { index, .. } | Instr::FieldNumber { index, .. } => index as usize + 1,
        Instr::FieldAt { .. } | Instr::FieldCount { .. } | Instr::SetField { .. } => ANY,
        _ => 0,
    }
}
