//! Has a program that uses Data::Dumper or `encode_json` note its uses of numbers that leave no mark on a value.

use crate::bytecode::perl::{
    CoreFunction, MATH, Math, ModuleFunction, Operator, PerlFunction, Reckoning, TextFunction,
};
use crate::bytecode::{Instr, Reg};
use crate::front::perl::generate::{Fact, Generator};

/// How each argument of a format is used, unless it takes them out of order. `None` is as a string.
fn uses_in(format: &[u8]) -> Option<Vec<Option<Reckoning>>> {
    let (mut uses, mut rest) = (Vec::new(), format);
    while let Some(start) = memchr::memchr(b'%', rest) {
        let mut bytes = rest[start + 1..].iter();
        match bytes.find(|byte| !b"+- #.0123456789".contains(byte))? {
            b'%' => {}
            b's' => uses.push(None),
            b'e' | b'f' | b'g' => uses.push(Some(Reckoning::UseAsDoubles)),
            b'd' | b'x' => uses.push(Some(Reckoning::Use)),
            _ => return None,
        }
        rest = bytes.as_slice();
    }
    Some(uses)
}

impl Generator<'_> {
    pub(in crate::front::perl::generate) fn note_numbers(&mut self, reckoning: Reckoning, operands: &[Reg]) {
        if self.facts.has(Fact::ShowsKindsOfNumbers) {
            let reckoning = self.asm.number(f64::from(reckoning as u8));
            self.apply(ModuleFunction::NoteNumbers, &[&[reckoning], operands].concat());
        }
    }

    /// Comes before `sprintf`. Unless each argument `is_single`, any may go to any conversion.
    pub(super) fn note_formatted(&mut self, format: Option<&[u8]>, args: &[Reg], are_single: bool) {
        match format.and_then(uses_in) {
            Some(uses) if are_single => {
                uses.into_iter()
                    .zip(args)
                    .filter_map(|(how, arg)| how.zip(Some(arg)))
                    .for_each(|(how, &arg)| self.note_numbers(how, &[arg]));
            }
            Some(uses) => uses.into_iter().flatten().for_each(|how| self.note_numbers(how, args)),
            None => self.note_numbers(Reckoning::Use, args),
        }
    }

    /// Comes before the instruction.
    pub(in crate::front::perl::generate) fn note_operands(&mut self, instr: &Instr) {
        use Operator::*;
        if !self.facts.has(Fact::ShowsKindsOfNumbers) || std::mem::take(&mut self.modules.are_operands_marked) {
            return;
        }
        match *instr {
            Instr::Operate { op: Concat | TextAnd | TextOr | TextXor | TextOrder, .. } => {}
            Instr::JumpNumbers { a, b, .. } | Instr::Operate { a, b, .. } => self.note_numbers(Reckoning::Use, &[a, b]),
            Instr::Element { index, .. } | Instr::SetElement { index, .. } | Instr::UpdateElement { index, .. }
                if !self.asm.is_constant(index) =>
            {
                self.note_numbers(Reckoning::Use, &[index]);
            }
            _ => {}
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
        let reckoning = match function {
            Module(M::Sum | M::Sum0 | M::Product | M::Min | M::Max | M::Math)
            | Text(T::Sqrt | T::Log | T::Exp | T::Sin | T::Cos | T::Atan2) => Reckoning::UseAsDoubles,
            Module(M::Strftime | M::Mktime | M::TimeOfClock | M::Localtime | M::Gmtime | M::Pack)
            | Text(T::Abs | T::Int | T::Chr)
            | Core(C::Negate | C::Range | C::RangeStart | C::RangeEnd) => Reckoning::Use,
            Text(T::Substr) => {
                self.note_numbers(Reckoning::Use, &args[1..]);
                return emit(self);
            }
            _ => return emit(self),
        };
        self.note_numbers(reckoning, args);
        let result = emit(self);
        if !self.facts.has(Fact::ShowsKindsOfNumbers) {
            return result;
        }
        let is_double = match function {
            Module(M::Sum | M::Sum0 | M::Product) => {
                let held = self.apply(M::KindOfTotal, args);
                return self.apply(M::MarkResult, &[held, result]);
            }
            Module(M::Math) => {
                let math = self.asm.program.constant_number(args[0]).map(|index| MATH[index as usize]);
                math.is_some_and(|(name, math)| {
                    matches!(math, Math::Unary(_) | Math::Binary(_)) && !name.starts_with("is") && name != "signbit"
                })
            }
            _ => reckoning == Reckoning::UseAsDoubles && matches!(function, Text(_)),
        };
        if is_double {
            return self.marked_double(result);
        } else if function == Module(M::Math) {
            self.note_numbers(Reckoning::Double, &[result]);
        } else if matches!(function, Text(T::Abs) | Core(C::Negate)) {
            let held = self.apply(M::KindOfSigned, args);
            return self.apply(M::MarkResult, &[held, result]);
        }
        result
    }
}
