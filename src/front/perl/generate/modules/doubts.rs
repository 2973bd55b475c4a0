//! Has a program that uses Data::Dumper or `encode_json` note what it does with numbers, which those modules show.

use crate::bytecode::perl::{CoreFunction, ModuleFunction, Operator, PerlFunction, Reckoning, TextFunction};
use crate::bytecode::{Instr, Reg};
use crate::front::perl::generate::{Fact, Generator};

fn reckoning_of(op: Operator) -> Option<Reckoning> {
    use Operator::*;
    match op {
        Add => Some(Reckoning::Sum),
        Subtract => Some(Reckoning::Difference),
        Multiply => Some(Reckoning::Product),
        Divide => Some(Reckoning::Quotient),
        Power => Some(Reckoning::Power),
        Concat | TextAnd | TextOr | TextXor | TextOrder | Increment | Decrement => None,
        _ => Some(Reckoning::Use),
    }
}

impl Generator<'_> {
    pub(in crate::front::perl::generate) fn note_numbers(&mut self, reckoning: Reckoning, operands: &[Reg]) {
        if self.facts.has(Fact::ShowsKindsOfNumbers) {
            let reckoning = self.asm.number(f64::from(reckoning as u8));
            self.apply(ModuleFunction::NoteNumbers, &[&[reckoning], operands].concat());
        }
    }

    /// Comes before the instruction.
    pub(in crate::front::perl::generate) fn note_operands(&mut self, instr: &Instr) {
        if !self.facts.has(Fact::ShowsKindsOfNumbers) {
            return;
        }
        let (op, left, right) = match *instr {
            Instr::JumpNumbers { a, b, .. } => (Operator::Order, a, b),
            Instr::Operate { op, a, b, .. } | Instr::OperateOn { op, target: a, src: b } => (op, a, b),
            Instr::UpdateCell { op, cell, src } if reckoning_of(op).is_some() => {
                (op, self.compute(|dst| Instr::Fetch { dst, cell }), src)
            }
            Instr::UpdateElement { op, array, index, src } if reckoning_of(op).is_some() => {
                (op, self.compute(|dst| Instr::Element { dst, array, index }), src)
            }
            Instr::UpdateEntry { op, hash, key, src } if reckoning_of(op).is_some() => {
                (op, self.compute(|dst| Instr::Entry { dst, hash, key }), src)
            }
            Instr::Element { index, .. } | Instr::SetElement { index, .. } | Instr::UpdateElement { index, .. }
                if !self.asm.is_constant(index) =>
            {
                (Operator::Order, index, index)
            }
            _ => return,
        };
        if let Some(reckoning) = reckoning_of(op) {
            self.note_numbers(reckoning, &[left, right]);
        }
    }

    /// Emits the call by `emit`, with the notes before and after it.
    pub(in crate::front::perl::generate) fn noting_numbers(
        &mut self,
        function: PerlFunction,
        args: &[Reg],
        emit: impl FnOnce(&mut Self) -> Reg,
    ) -> Reg {
        use {CoreFunction as C, ModuleFunction as M, PerlFunction::*, TextFunction as T};
        let (reckoning, gives_double) = match function {
            Module(M::Sum | M::Sum0) => (Reckoning::Total, false),
            Module(M::Math | M::Product) | Text(T::Sqrt | T::Log | T::Exp | T::Sin | T::Cos) => (Reckoning::Use, true),
            Module(
                M::Sprintf
                | M::SprintfList
                | M::Min
                | M::Max
                | M::Strftime
                | M::Mktime
                | M::TimeOfClock
                | M::Localtime
                | M::Gmtime,
            )
            | Text(T::Abs | T::Int | T::Chr)
            | Core(C::Negate | C::Range | C::RangeEnd) => (Reckoning::Use, false),
            _ => return emit(self),
        };
        self.note_numbers(reckoning, args);
        let result = emit(self);
        if gives_double {
            self.note_numbers(Reckoning::Double, &[result]);
        }
        result
    }
}
