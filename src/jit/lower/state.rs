//! What is known of the VM's registers at one point of the machine code.

use std::collections::BTreeMap;

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Type, Value};

use crate::bytecode::Reg;
use crate::jit::kinds::Form;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Number {
    pub form: Form,
    pub value: Value,
}

impl Number {
    pub fn integer(value: Value) -> Self {
        Self { form: Form::Integer, value }
    }

    pub fn double(value: Value) -> Self {
        Self { form: Form::Double, value }
    }
}

impl Form {
    pub(super) fn machine_type(self) -> Type {
        if self == Self::Integer { I64 } else { F64 }
    }
}

/// What a register's memory holds. Where paths meet, the greater counts.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    Number,
    /// Something that owns no reference.
    Plain,
    /// Anything, but nothing depends on when it is released.
    Junk,
    #[default]
    Any,
}

impl Slot {
    pub fn is_plain(self) -> bool {
        self <= Self::Plain
    }
}

#[derive(Clone, Copy, Default)]
pub struct Held {
    pub slot: Slot,
    /// The register's value, if the processor holds it.
    pub number: Option<Number>,
    /// The memory does not have that value yet.
    pub is_pending: bool,
}

#[derive(Clone, Default)]
pub struct State {
    /// Of a register that is missing, nothing is known.
    pub held: BTreeMap<Reg, Held>,
    /// A local whose value is the record, although its memory does not have that yet.
    pub record_alias: Option<Reg>,
}

impl State {
    pub fn get(&self, reg: Reg) -> Held {
        self.held.get(&reg).copied().unwrap_or_default()
    }

    pub fn is_number(&self, reg: Reg) -> bool {
        let held = self.get(reg);
        held.number.is_some() || held.slot == Slot::Number
    }

    /// The value is in memory, and only there.
    pub fn set_slot(&mut self, reg: Reg, slot: Slot) {
        self.set(reg, Held { slot, number: None, is_pending: false });
    }

    pub fn set(&mut self, reg: Reg, held: Held) {
        self.record_alias.take_if(|alias| *alias == reg);
        self.held.insert(reg, held);
    }

    pub fn forget(&mut self, reg: Reg) {
        self.held.remove(&reg);
    }

    pub fn pending(&self) -> Vec<(Reg, Number)> {
        self.held.iter().filter_map(|(&reg, held)| Some((reg, held.number.filter(|_| held.is_pending)?))).collect()
    }
}
