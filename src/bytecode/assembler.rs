//! Builds a program from registers, constants, labels and instructions.

use std::collections::HashMap;

use super::{Bytecode, Id, Instr, Reg, RegisterKind, Special, State, Target};
use crate::error::Result;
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
}

impl Default for Assembler {
    fn default() -> Self {
        let mut program = Bytecode::default();
        program.kinds = vec![RegisterKind::Global; Special::ALL.len()];
        program.kinds.extend([RegisterKind::Local, RegisterKind::Constant]);
        let (span, labels, numbers, strings) = Default::default();
        Self { program, span, labels, bound_at: 0, numbers, strings }
    }
}

impl Assembler {
    pub fn local(&mut self) -> Reg {
        self.program.add_register(RegisterKind::Local)
    }

    /// The register of a global that the script names here.
    pub fn global(&mut self, name: &str) -> Reg {
        self.mention(name, None)
    }

    pub fn special(&mut self, special: Special) -> Reg {
        self.mention(special.name(), Some(special.reg()))
    }

    fn mention(&mut self, name: &str, fixed: Option<Reg>) -> Reg {
        let program = &mut self.program;
        let reg = program.globals.get(name).copied().unwrap_or_else(|| {
            let reg = fixed.unwrap_or_else(|| program.add_register(RegisterKind::Global));
            program.globals.insert(name.to_owned(), reg);
            reg
        });
        program.mentions.push((reg, Target::new(program.code.len()), self.span));
        reg
    }

    pub fn state(&mut self, words: &'static str, is_usually_true: bool) -> Reg {
        let reg = self.program.add_register(RegisterKind::State);
        self.program.states.push((reg, State { words, is_usually_true }));
        reg
    }

    pub fn unset(&self) -> Reg {
        Bytecode::UNSET
    }

    pub fn constant(&mut self, value: Data) -> Reg {
        self.program.add_constant(value)
    }

    pub fn is_constant(&self, reg: Reg) -> bool {
        self.program.kind_of(reg) == RegisterKind::Constant
    }

    pub fn number(&mut self, number: f64) -> Reg {
        *self.numbers.entry(number.to_bits()).or_insert_with(|| self.program.add_constant(Data::Number(number)))
    }

    pub fn string(&mut self, text: &[u8]) -> Reg {
        *self.strings.entry(text.to_vec()).or_insert_with(|| self.program.add_constant(Data::Text(text.to_vec())))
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
        self.program.code.push(instr);
        self.program.spans.push(self.span);
    }

    /// Has the last instruction put its result in `to`, if it puts it in `from` and no jump leads past it.
    pub fn redirect(&mut self, from: Reg, to: Reg) -> bool {
        let is_straight = self.bound_at < self.program.code.len();
        let result = self.program.code.last_mut().filter(|last| is_straight && last.target().is_none());
        result.and_then(Instr::result_mut).filter(|dst| **dst == from).map(|dst| *dst = to).is_some()
    }

    /// Ends the rules, which start at `top`: goes there with the next record, or halts at the end of the file.
    pub fn end_rules(&mut self, top: Target) {
        (self.program.entries.rules, self.program.entries.records) = (Some(top), Some(self.here()));
        self.emit(Instr::NextRecord { to: top });
        self.emit(Instr::Halt);
    }

    pub fn finish(mut self) -> Result<Bytecode> {
        self.program.entries.halt = self.here();
        self.emit(Instr::Halt);
        let Self { mut program, labels, .. } = self;
        program.usual_field_count = program.code.iter().map(fields_needed).max().unwrap_or(0);
        program.move_targets(|label| *labels.get(label)?);
        program.verified()
    }
}

fn fields_needed(instr: &Instr) -> usize {
    // Enough for most tables, but little on a very wide one that few records are read in full from.
    const ANY: usize = 32;
    if let Instr::Field { index, .. } | Instr::FieldNumber { index, .. } = *instr {
        return index as usize + 1;
    }
    ANY * usize::from(matches!(
        instr,
        Instr::FieldAt { .. } | Instr::FieldCount { .. } | Instr::FromEnd { .. } | Instr::SetField { .. }
    ))
}
