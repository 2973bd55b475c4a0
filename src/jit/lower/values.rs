//! Whole values: their tags, their counts of references, and moving them.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Lowering;
use super::emit::{Area, Emitter, Place};
use super::flow::Ending;
use super::state::Slot;
use crate::bytecode::Reg;
use crate::jit::helpers;
use crate::jit::kinds::Kinds;
use crate::value::layout::{LENGTH_BITS, TAG_BITS_BELOW, TEXT_REFS, Words, tags};
use crate::value::{self, Referent};

pub const META: i32 = 8;
const TAG: i32 = 15;

/// The two words of a value.
#[derive(Clone, Copy)]
pub struct Pair {
    pub payload: Value,
    pub meta: Value,
}

pub fn meta_of(tag: u8) -> i64 {
    i64::from(tag) << TAG_BITS_BELOW
}

pub fn reference_tag(referent: Referent) -> u8 {
    tags::REFERENCE + referent as u8
}

impl Emitter<'_> {
    pub fn has_tag(&mut self, place: Place, test: IntCC, tag: u8) -> Value {
        let found = self.load(I8, place.after(TAG));
        self.is(found, test, tag.into())
    }

    pub fn pair(&mut self, Words { payload, meta }: Words) -> Pair {
        Pair { payload: self.word(payload as i64), meta: self.word(meta as i64) }
    }

    pub fn load_pair(&mut self, place: Place) -> Pair {
        Pair { payload: self.load(I64, place), meta: self.load(I64, place.after(META)) }
    }

    pub fn store_pair(&mut self, pair: Pair, place: Place) {
        self.store(pair.payload, place);
        self.store(pair.meta, place.after(META));
    }

    /// Overwrites a value whose reference has been given up or passed on.
    pub fn store_unset(&mut self, place: Place) {
        let unset = self.pair(value::Value::UNSET.to_words());
        self.store_pair(unset, place);
    }

    /// How far into its allocation long text starts.
    pub fn text_offset(&mut self, meta: Value) -> Value {
        let without_tag = self.ins().ishl_imm_u(meta, i64::from(u64::BITS - TAG_BITS_BELOW));
        self.ins().ushr_imm_u(without_tag, i64::from(u64::BITS - TAG_BITS_BELOW + LENGTH_BITS))
    }

    fn count_of(&mut self, pair: Pair) -> Place {
        let offset = self.text_offset(pair.meta);
        let text = self.ins().isub(pair.payload, offset);
        let of_text = self.ins().iadd_imm_s(text, i64::from(TEXT_REFS));
        let is_counted = self.is(pair.meta, IntCC::UnsignedGreaterThanOrEqual, meta_of(tags::ARRAY));
        Place::new(Area::Counts, self.ins().select(is_counted, pair.payload, of_text), 0)
    }

    /// Takes another reference, if the value owns one.
    pub fn retain(&mut self, pair: Pair, likely: Kinds) {
        let owns = self.is(pair.meta, IntCC::SignedLessThan, 0);
        self.when(owns, likely.intersects(Kinds::OWNING), |code| {
            let place = code.count_of(pair);
            let count = code.load(I64, place);
            let count = code.ins().iadd_imm_s(count, 1);
            code.store(count, place);
        });
    }

    /// Gives up the reference of the value there, if it owns one. `then` follows that.
    pub fn release(&mut self, place: Place, is_likely: bool, then: impl FnOnce(&mut Self)) {
        let owns = self.has_tag(place, IntCC::SignedLessThan, 0);
        self.when(owns, is_likely, |code| {
            let pair = code.load_pair(place);
            let call = |code: &mut Self| code.call(helpers::release as _, &[pair.payload, pair.meta], []);
            if is_likely {
                let place = code.count_of(pair);
                let count = code.load(I64, place);
                let is_last = code.is(count, IntCC::Equal, 1);
                code.either(is_last, call, |code| {
                    let count = code.ins().iadd_imm_s(count, -1);
                    code.store(count, place);
                    []
                });
            } else {
                call(code);
            }
            then(code);
        });
    }
}

impl Lowering<'_, '_> {
    pub(super) fn registers(&mut self) -> Value {
        self.code.address(self.around.core.memory.registers().as_ptr())
    }

    pub(super) fn place(&mut self, reg: Reg) -> Place {
        // Machine code has offsets of only so many bits.
        let (far, near) = (reg.byte_offset() & !0xFF_FFFF, reg.byte_offset() & 0xFF_FFFF);
        let base = self.code.address(self.around.core.memory.registers().as_ptr().wrapping_byte_add(far));
        Place::new(Area::Registers, base, near as i32)
    }

    /// The same, with the register's value in it.
    pub(super) fn place_of_value(&mut self, reg: Reg) -> Place {
        self.store_pending(|other| other == reg);
        self.place(reg)
    }

    pub(super) fn guard_tag(&mut self, place: Place, test: IntCC, tag: u8) {
        let holds = self.code.has_tag(place, test, tag);
        self.guard(holds);
    }

    /// The register's words, whose reference stays with it.
    pub(super) fn pair_in(&mut self, reg: Reg) -> Pair {
        if let Some(constant) = self.constant(reg) {
            return self.code.pair(constant.to_words());
        }
        let place = self.place_of_value(reg);
        self.code.load_pair(place)
    }

    pub(super) fn is_plain(&self, reg: Reg) -> bool {
        match self.constant(reg) {
            Some(_) => !self.kinds(reg).intersects(Kinds::OWNING),
            None => self.state.is_number(reg) || self.state.get(reg).slot == Slot::Plain,
        }
    }

    /// Gives up what the register's memory may own, since it is about to be overwritten.
    pub(super) fn release_slot(&mut self, reg: Reg, then: impl FnOnce(&mut Emitter, Place)) {
        if !self.state.get(reg).slot.is_plain() {
            let place = self.place(reg);
            self.code.release(place, self.attempt.seen.has_owned(reg), |code| then(code, place));
        }
    }

    /// Prepares for a new value that need not go into memory yet, and says what the memory holds meanwhile.
    pub(super) fn vacate(&mut self, reg: Reg) -> Slot {
        if self.state.get(reg).slot != Slot::Any {
            return self.state.get(reg).slot;
        }
        self.release_slot(reg, |code, place| code.store_unset(place));
        Slot::Plain
    }

    /// dst = the value, whose reference passes to it
    pub(super) fn assign(&mut self, dst: Reg, pair: Pair, is_plain: bool) {
        self.release_slot(dst, |_, _| {});
        let place = self.place(dst);
        self.code.store_pair(pair, place);
        // Through a link, an unset global can become an array.
        self.state.set_slot(dst, if is_plain && self.program.is_local(dst) { Slot::Plain } else { Slot::Any });
    }

    pub(super) fn assign_constant(&mut self, dst: Reg, constant: &value::Value) -> Ending {
        let pair = self.code.pair(constant.to_words());
        self.assign(dst, pair, true);
        Ending::Next
    }

    /// dst = a copy of a value that is likely to be of these kinds
    pub(super) fn assign_copy(&mut self, dst: Reg, pair: Pair, likely: Kinds) -> Ending {
        let is_plain = !likely.intersects(Kinds::OWNING);
        if is_plain {
            let owns_nothing = self.code.is(pair.meta, IntCC::SignedGreaterThanOrEqual, 0);
            self.guard(owns_nothing);
        } else {
            self.code.retain(pair, likely);
        }
        self.assign(dst, pair, is_plain);
        Ending::Next
    }

    pub(super) fn copy(&mut self, dst: Reg, src: Reg) -> Ending {
        if self.kinds(src).form().is_some() {
            let number = self.number(src);
            return self.assign_number(dst, number);
        }
        let pair = self.pair_in(src);
        if self.is_plain(src) {
            self.assign(dst, pair, true);
            return Ending::Next;
        }
        self.assign_copy(dst, pair, self.kinds(src))
    }

    /// Makes sure that the register holds no array, no link and no unset value.
    pub(super) fn guard_typed_scalar(&mut self, reg: Reg) -> Option<()> {
        self.expect(&[reg], !(Kinds::ARRAY | Kinds::LINK | Kinds::UNSET))?;
        if self.kinds(reg).form().is_some() {
            self.guard_number(reg);
        } else {
            let place = self.place_of_value(reg);
            [tags::ARRAY, tags::LINK, tags::UNSET]
                .into_iter()
                .for_each(|tag| self.guard_tag(place, IntCC::NotEqual, tag));
        }
        Some(())
    }

    /// dst = src, where that is a reference of this kind
    pub(super) fn copy_reference(&mut self, dst: Reg, src: Reg, referent: Referent) -> Option<Ending> {
        self.expect(&[src], Kinds::REFERENCE)?;
        let place = self.place_of_value(src);
        self.guard_tag(place, IntCC::Equal, reference_tag(referent));
        Some(self.copy(dst, src))
    }

    /// Perl's `Release`, where there is nothing to let go of.
    pub(super) fn guard_uncounted(&mut self, regs: &[Reg]) -> Option<Ending> {
        self.expect(regs, !(Kinds::ARRAY | Kinds::CELL | Kinds::OTHER_OWNING))?;
        for &reg in regs {
            if !self.is_plain(reg) {
                let place = self.place(reg);
                self.guard_tag(place, IntCC::UnsignedLessThan, tags::ARRAY);
            }
        }
        Some(Ending::Next)
    }
}
