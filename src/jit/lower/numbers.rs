//! Brings numbers into the processor, changes their form, and puts them back.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Lowering;
use super::emit::{Emitter, Place};
use super::flow::Ending;
use super::state::{Held, Number, Slot};
use super::values::{META, meta_of};
use crate::bytecode::Reg;
use crate::jit::helpers;
use crate::jit::kinds::{Form, INTEGER_BITS, integer_in};
use crate::jit::runtime::GAVE_UP;
use crate::value::layout::tags;

/// Adding this leaves the nearest integer in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

impl Emitter<'_> {
    pub fn double(&mut self, number: Number) -> Value {
        match (number.form, self.constant_in(number.value)) {
            (Form::Double, _) => number.value,
            (Form::Integer, Some(integer)) => self.ins().f64const(integer as f64),
            (Form::Integer, None) => self.ins().fcvt_from_sint(F64, number.value),
        }
    }

    /// As one word of an argument or a result.
    pub fn encode(&mut self, number: Number) -> Value {
        if number.form == Form::Integer { number.value } else { self.bits_of(number.value) }
    }

    pub fn decode(&mut self, form: Form, word: Value) -> Number {
        Number { form, value: if form == Form::Integer { word } else { self.double_of(word) } }
    }

    pub fn store_number(&mut self, number: Number, place: Place, has_tag: bool) {
        let double = self.double(number);
        self.store(double, place);
        if !has_tag {
            let meta = self.word(meta_of(tags::NUMBER));
            self.store(meta, place.after(META));
        }
    }
}

impl Lowering<'_, '_> {
    pub(super) fn guard_number(&mut self, reg: Reg) {
        if !self.state.is_number(reg) && self.constant(reg).is_none_or(|constant| constant.as_number().is_none()) {
            let place = self.place(reg);
            self.guard_tag(place, IntCC::Equal, tags::NUMBER);
            self.state.set_slot(reg, Slot::Number);
        }
    }

    /// The register's value, which must be a number.
    pub(super) fn number(&mut self, reg: Reg) -> Number {
        let constant = self.constant(reg);
        if let Some(integer) = constant.and_then(integer_in) {
            return Number::integer(self.code.word(integer));
        } else if let Some(double) = constant.and_then(|constant| constant.as_number()) {
            return Number::double(self.code.ins().f64const(double));
        } else if let Some(number) = self.state.get(reg).number {
            return number;
        }
        self.guard_number(reg);
        let place = self.place(reg);
        let number = Number::double(self.code.load(F64, place));
        self.state.set(reg, Held { slot: Slot::Number, number: Some(number), is_pending: false });
        number
    }

    pub(super) fn number_as(&mut self, reg: Reg, form: Form) -> Number {
        let number = self.number(reg);
        if form == Form::Double {
            return Number::double(self.code.double(number));
        }
        let integer = Number::integer(self.integer_of(number));
        self.state.held.entry(reg).and_modify(|held| held.number = Some(integer));
        integer
    }

    pub(super) fn integer(&mut self, reg: Reg) -> Value {
        self.number_as(reg, Form::Integer).value
    }

    /// The number, which must be one of those that are kept as integers.
    pub(super) fn integer_of(&mut self, number: Number) -> Value {
        if number.form == Form::Integer {
            return number.value;
        }
        let rounder = self.code.ins().f64const(ROUNDER);
        let shifted = self.code.ins().fadd(number.value, rounder);
        let shifted = self.code.bits_of(shifted);
        let integer = self.code.ins().iadd_imm_s(shifted, -(ROUNDER.to_bits() as i64));
        // Comparing bits tells -0 from 0.
        let back = self.code.double(Number::integer(integer));
        let (back, given) = (self.code.bits_of(back), self.code.bits_of(number.value));
        let is_same = self.code.ins().icmp(IntCC::Equal, back, given);
        self.guard(is_same);
        self.within_range(integer).value
    }

    pub(super) fn within_range(&mut self, integer: Value) -> Number {
        let sign = self.code.ins().sshr_imm_u(integer, i64::from(INTEGER_BITS));
        let sign = self.code.ins().iadd_imm_s(sign, 1);
        let is_small = self.code.is(sign, IntCC::UnsignedLessThanOrEqual, 1);
        self.guard(is_small);
        Number::integer(integer)
    }

    /// The register's value as awk converts it for arithmetic.
    pub(super) fn converted(&mut self, reg: Reg) -> Number {
        if self.kinds(reg).form().is_some() {
            return self.number(reg);
        }
        let (place, vm, fallback) = (self.place(reg), self.vm, self.fallback());
        let is_number = self.code.has_tag(place, IntCC::Equal, tags::NUMBER);
        let convert = |code: &mut Emitter| {
            let address = code.address_of(place);
            let [bits, meta] = code.call(helpers::to_number as _, &[vm, address], [I64; 2]);
            let has_worked = code.is(meta, IntCC::NotEqual, GAVE_UP as i64);
            code.unless(has_worked, fallback);
            [code.double_of(bits)]
        };
        Number::double(self.code.either(is_number, |code| [code.load(F64, place)], convert)[0])
    }

    pub(super) fn assign_number(&mut self, dst: Reg, number: Number) -> Ending {
        let slot = self.vacate(dst);
        self.state.set(dst, Held { slot, number: Some(number), is_pending: true });
        Ending::Next
    }

    /// Puts those of the numbers that only the processor holds into their registers.
    pub(super) fn store_pending(&mut self, is_wanted: impl Fn(Reg) -> bool) {
        for (reg, number) in self.state.pending().into_iter().filter(|&(reg, _)| is_wanted(reg)) {
            self.release_slot(reg, |_, _| {});
            let place = self.place(reg);
            self.code.store_number(number, place, self.state.get(reg).slot == Slot::Number);
            self.state.set(reg, Held { slot: Slot::Number, number: Some(number), is_pending: false });
        }
    }
}
