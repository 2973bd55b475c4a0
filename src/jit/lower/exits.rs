//! The ways out of machine code other than a return.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, StackSlot, StackSlotData, StackSlotKind};

use super::Lowering;
use super::emit::Emitter;
use super::values::Pair;
use crate::bytecode::{Reg, Target};
use crate::jit::runtime::{Cause, Exit, GAVE_UP, give_up};

const WORD_BYTES: u32 = 8;

/// An exit only stores what it holds in a buffer, and names a list of what that is.
pub struct Exits {
    buffer: StackSlot,
    /// It takes the number of the exit, and is made for the first.
    shared_end: Option<Block>,
    /// For those that have nothing to pass on.
    bare_end: Option<Block>,
}

impl Exits {
    pub fn new(code: &mut Emitter) -> Self {
        let buffer = StackSlotData::new(StackSlotKind::ExplicitSlot, WORD_BYTES, WORD_BYTES.ilog2() as u8);
        Self { buffer: code.cursor.func.create_sized_stack_slot(buffer), shared_end: None, bare_end: None }
    }
}

impl Lowering<'_, '_> {
    /// Ends the block by giving the VM back at `at`.
    pub(super) fn resume_at(&mut self, at: usize, is_surprise: bool) {
        self.drop_dead(at);
        self.exit(Cause::Resume { at: Target::new(at), is_surprise }, &[]);
    }

    /// Ends the block. `taken` are values that have been moved out of their registers.
    pub(super) fn exit(&mut self, cause: Cause, taken: &[(Reg, Pair)]) {
        self.own_record();
        let numbers = self.state.pending();
        let words = numbers.iter().map(|(_, number)| number.value);
        let words: Vec<_> = words.chain(taken.iter().flat_map(|(_, pair)| [pair.payload, pair.meta])).collect();
        let block = self.code.block();
        if Some(block) != self.code.cursor.func.layout.entry_block() {
            self.code.cursor.func.layout.set_cold(block);
        }
        if words.is_empty() && matches!(cause, Cause::Passing) {
            let end = *self.exits.bare_end.get_or_insert_with(|| self.code.new_cold_block());
            return self.code.jump(end, &[]);
        }
        let size = &mut self.code.cursor.func.sized_stack_slots[self.exits.buffer].size;
        *size = (words.len() as u32 * WORD_BYTES).max(*size);
        for (word, offset) in words.into_iter().zip((0..).step_by(WORD_BYTES as usize)) {
            self.code.ins().stack_store(I64, word, self.exits.buffer, offset);
        }
        let registers = numbers.iter().map(|&(reg, number)| (reg, Some(number.form)));
        let registers = registers.chain(taken.iter().map(|&(reg, _)| (reg, None))).collect();
        let mut exits = self.around.runtime.exits.borrow_mut();
        let number = self.code.word(exits.len() as i64);
        exits.push(Exit { registers, cause });
        let end = *self.exits.shared_end.get_or_insert_with(|| self.code.new_cold_block());
        self.code.jump(end, &[number]);
    }

    pub(super) fn finish_exits(&mut self) {
        for (end, passes_values) in [(self.exits.shared_end, true), (self.exits.bare_end, false)] {
            let Some(end) = end else { continue };
            self.code.switch_to(end);
            if passes_values {
                let (exit, runtime) = (self.code.add_param(end, I64), self.code.address(self.around.runtime));
                let words = self.code.ins().stack_addr(I64, self.exits.buffer, 0);
                self.code.call(give_up as _, &[self.vm, runtime, exit, words], []);
            }
            let gave_up = self.code.word(GAVE_UP as i64);
            self.code.ins().return_(&[gave_up, gave_up]);
        }
    }
}
