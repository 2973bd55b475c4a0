//! What Perl's operators allocate when they update an element or a cell, which no register shows.

use super::forecast::text_size;
use crate::bytecode::Instr;
use crate::bytecode::perl::Operator;
use crate::value::perl::text::repeat_count;
use crate::vm::Core;
use crate::vm::perl::{element, entry};

/// 0 for any other instruction.
pub fn growth(core: &Core, instr: &Instr) -> usize {
    let memory = &core.memory;
    let (op, old, src) = match *instr {
        Instr::UpdateElement { op, array, index, src } => (op, element(&memory[array], &memory[index]), src),
        Instr::UpdateEntry { op, hash, key, src } => (op, entry(&memory[hash], &memory[key]), src),
        Instr::UpdateCell { op, cell, src } => (op, memory[cell].fetch(), src),
        _ => return 0,
    };
    let (old_size, operand) = (text_size(core, &old), &memory[src]);
    match op {
        Operator::Repeat => old_size.saturating_mul(repeat_count(operand)),
        Operator::Concat if old.has_room_for(operand.bytes().len()) && old.is_chars() >= operand.is_chars() => 0,
        _ => old_size.saturating_add(text_size(core, operand)),
    }
}
