//! What can be assigned, and how each kind is read and written.

use super::variables::Binding;
use crate::bytecode::{ArithOp, Builtin, Instr, Reg, Special};
use crate::front::emitter::Emitter;

/// A target whose subscripts have been evaluated. A `Symbol` is an element of what may be `SYMTAB` or `FUNCTAB`.
#[derive(Clone, Copy)]
pub enum Lvalue {
    Variable(Binding),
    FieldCount,
    Field { number: Reg },
    NamedField { name: Reg },
    Element { array: Reg, key: Reg, allows_array: bool },
    Symbol { array: Reg, key: Reg },
}

impl Lvalue {
    /// The register, for a variable that instructions can simply write.
    pub fn plain_register(self) -> Option<Reg> {
        let Self::Variable(variable) = self else { return None };
        Some(variable.reg).filter(|_| !variable.may_link && !variable.special.is_some_and(Special::needs_sync))
    }

    pub fn load(self, code: &mut Emitter, dst: Reg) {
        match self {
            Self::Variable(Binding { reg: src, may_link: true, .. }) => code.emit(Instr::Load { dst, src }),
            Self::Variable(variable) => code.copy(dst, variable.reg),
            Self::FieldCount => code.emit(Instr::FieldCount { dst }),
            Self::Field { number } => code.emit(Instr::FieldAt { dst, number }),
            Self::NamedField { name } => code.builtin(dst, Builtin::NamedField, &[name]),
            Self::Element { array, key, .. } => code.emit(Instr::Get { dst, array, key, allows_array: false }),
            Self::Symbol { array, key } => code.builtin(dst, Builtin::SymbolGet, &[array, key]),
        }
    }

    /// Creates an element that may end up not being assigned, as awk does.
    pub fn touch(self, code: &mut Emitter, scratch: Reg) {
        if matches!(self, Self::Element { .. } | Self::Symbol { .. }) {
            self.load(code, scratch);
        }
    }

    pub fn store(self, code: &mut Emitter, src: Reg) {
        match self {
            Self::Variable(variable) => {
                code.copy(variable.reg, src);
                if let Some(special) = variable.special.filter(|special| special.needs_sync()) {
                    code.emit(Instr::Sync { special });
                }
            }
            Self::FieldCount => code.emit(Instr::SetFieldCount { src }),
            Self::Field { number } => code.emit(Instr::SetField { number, src }),
            Self::NamedField { name } => _ = code.call(Builtin::SetNamedField, &[name, src]),
            Self::Element { array, key, allows_array } => code.emit(Instr::Set { array, key, src, allows_array }),
            Self::Symbol { array, key } => _ = code.call(Builtin::SymbolSet, &[array, key, src]),
        }
    }

    pub fn modify(self, code: &mut Emitter, dst: Option<Reg>, op: ArithOp, src: Reg) {
        if let (None, Self::Element { array, key, .. }) = (dst, self) {
            return code.emit(if op == ArithOp::Add {
                Instr::AddTo { array, key, src }
            } else {
                Instr::Modify { op, array, key, src }
            });
        }
        let value = self.plain_register().unwrap_or_else(|| code.temp());
        self.load(code, value);
        code.emit(Instr::arithmetic(op, value, value, src));
        self.store(code, value);
        if let Some(dst) = dst {
            code.copy(dst, value);
        }
    }

    /// `x++` or `x--`, whose old value is used.
    pub fn step_after_reading(self, code: &mut Emitter, dst: Reg, step: f64) {
        let by = code.number(step);
        if let (Self::Element { array, key, .. }, 1.0) = (self, step) {
            return code.emit(Instr::GetAndCount { dst, array, key });
        }
        let old = code.scratch(dst);
        let value = self.plain_register().unwrap_or_else(|| code.temp());
        self.load(code, value);
        code.emit(Instr::ToNumber { dst: old, src: value });
        code.emit(Instr::Add { dst: value, a: old, b: by });
        self.store(code, value);
        code.copy(dst, old);
    }
}
