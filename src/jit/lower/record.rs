//! Reads `$0` again and again without counting references to it.
//!
//! Its words are kept on the processor's stack until a handler may have changed the record. A local that is given
//! them is only noted as an alias, and gets a reference of its own if anything but a length or a part is asked of it.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind};

use super::Lowering;
use super::emit::{Area, Place};
use super::flow::Ending;
use super::state::Slot;
use super::values::{META, Pair};
use crate::bytecode::{Instr, Reg};
use crate::jit::helpers;
use crate::jit::kinds::Kinds;
use crate::jit::runtime::GAVE_UP;
use crate::value::layout::Words;

impl Lowering<'_, '_> {
    /// Only a loop within a record gains from it.
    pub(super) fn open_record_cache(&mut self) {
        let has = |body: &[usize], test: fn(&Instr) -> bool| body.iter().any(|&at| test(self.facts.graph.instr(at)));
        let rereads = |body: &Vec<usize>| {
            has(body, |instr| matches!(instr, Instr::Record { .. }))
                && !has(body, |instr| matches!(instr, Instr::NextRecord { .. } | Instr::NextWanted { .. }))
        };
        if self.region.loops.values().any(rereads) && !self.program.is_metered {
            let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, size_of::<Words>() as u32, 3);
            self.record_cache = Some(self.code.cursor.func.create_sized_stack_slot(slot));
            self.forget_record();
        }
    }

    fn cached_record(&mut self) -> Option<Place> {
        let slot = self.record_cache?;
        Some(Place::new(Area::Registers, self.code.ins().stack_addr(I64, slot, 0), 0))
    }

    pub(super) fn forget_record(&mut self) {
        if let Some(cache) = self.cached_record() {
            let none = self.code.word(GAVE_UP as i64);
            self.code.store(none, cache.after(META));
        }
    }

    /// dst = $0
    pub(super) fn record(&mut self, dst: Reg) -> Option<Ending> {
        let cache = self.cached_record().filter(|_| self.program.is_local(dst) && self.state.record_alias.is_none())?;
        self.attempt.stays = true;
        let (meta, vm, fallback) = (self.code.load(I64, cache.after(META)), self.vm, self.fallback());
        let is_missing = self.code.is(meta, IntCC::Equal, GAVE_UP as i64);
        self.code.when(is_missing, false, |code| {
            let [payload, meta] = code.call(helpers::borrow_record as _, &[vm], [I64; 2]);
            let is_lent = code.is(meta, IntCC::NotEqual, GAVE_UP as i64);
            code.unless(is_lent, fallback);
            code.store_pair(Pair { payload, meta }, cache);
        });
        // The memory must not pass for the value.
        let slot = self.vacate(dst).max(Slot::Plain);
        self.state.set_slot(dst, slot);
        self.state.record_alias = Some(dst);
        Some(Ending::Next)
    }

    /// Where the register's text is, to be read at once.
    pub(super) fn place_of_text(&mut self, reg: Reg) -> Place {
        let is_alias = self.state.record_alias == Some(reg);
        self.cached_record().filter(|_| is_alias).unwrap_or_else(|| self.place_of_value(reg))
    }

    /// Puts the record in the register that has been an alias of it.
    pub(super) fn own_record(&mut self) {
        if let Some((alias, cache)) = self.state.record_alias.take().zip(self.cached_record()) {
            let pair = self.code.load_pair(cache);
            self.code.retain(pair, Kinds::TEXT);
            self.assign(alias, pair, false);
        }
    }
}
