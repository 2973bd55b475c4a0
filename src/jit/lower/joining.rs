//! Concatenation: short parts in the processor, and a short part onto a long string.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I128};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Lowering;
use super::emit::{Area, Emitter, Place};
use super::flow::Ending;
use super::state::Slot;
use super::values::{META, Pair, meta_of};
use crate::bytecode::Reg;
use crate::jit::kinds::Kinds;
use crate::value::layout::{LENGTH_BITS, TAG_BITS_BELOW, TEXT_CAPACITY, TEXT_USED, tags};

const VALUE_BYTES: i64 = 16;
/// Numbers of up to four digits are spelled without a call.
const SPELLED_BELOW: i64 = 10_000;
const MOST_PARTS: usize = 7;

/// Short text: its bytes in two words, padded with zeros, and its length.
struct Piece {
    low: Value,
    high: Value,
    len: Value,
}

impl Emitter<'_> {
    /// Divides each lane of the word by multiplying, and gives the quotients and the remainders.
    fn divide_lanes(&mut self, word: Value, divisor: i64, (factor, shift): (i64, i64), mask: i64) -> [Value; 2] {
        let scaled = self.ins().imul_imm_s(word, factor);
        let scaled = self.ins().ushr_imm_u(scaled, shift);
        let quotients = self.ins().band_imm_s(scaled, mask);
        let taken = self.ins().imul_imm_s(quotients, divisor);
        [quotients, self.ins().isub(word, taken)]
    }

    fn spell(&mut self, natural: Value) -> Piece {
        let [hundreds, rest] = self.divide_lanes(natural, 100, (5243, 19), 0xFF);
        let rest = self.ins().ishl_imm_u(rest, 16);
        let pairs = self.ins().bor(hundreds, rest);
        let [tens, ones] = self.divide_lanes(pairs, 10, (103, 10), 0x000F_000F);
        let ones = self.ins().ishl_imm_u(ones, 8);
        let digits = self.ins().bor(tens, ones);
        let with_last = self.ins().bor_imm_s(digits, 1 << 24);
        let zero_bits = self.ins().ctz(with_last);
        let zeros = self.ins().ushr_imm_u(zero_bits, 3);
        let (skipped, text) = (self.ins().ishl_imm_u(zeros, 3), self.ins().bor_imm_s(digits, 0x3030_3030));
        let most = self.word(4);
        Piece { low: self.ins().ushr(text, skipped), high: self.word(0), len: self.ins().isub(most, zeros) }
    }
}

impl Lowering<'_, '_> {
    fn piece(&mut self, reg: Reg) -> Piece {
        if self.kinds(reg).intersects(Kinds::NATURAL) {
            let natural = self.integer(reg);
            self.guard_integer(natural, IntCC::UnsignedLessThan, SPELLED_BELOW);
            return self.code.spell(natural);
        }
        let Pair { payload, meta } = self.pair_in(reg);
        let tag = self.code.ins().ushr_imm_u(meta, i64::from(TAG_BITS_BELOW));
        self.guard_integer(tag, IntCC::UnsignedLessThan, tags::NUMBER.into());
        let high = self.code.ins().band_imm_s(meta, !meta_of(u8::MAX));
        Piece { low: payload, high, len: self.code.ins().band_imm_s(tag, VALUE_BYTES - 1) }
    }

    /// dst = the parts, joined
    pub(super) fn join(&mut self, dst: Reg, parts: &[Reg]) -> Option<Ending> {
        let (short, seen) = (Kinds::SHORT_TEXT | Kinds::NATURAL, self.attempt.seen);
        // The meter goes by what the handler leaves in its buffer.
        (!self.program.is_metered).then_some(())?;
        self.attempt.stays = true;
        if let &[head, tail] = parts
            && head == dst
            && self.kinds(head).contains(Kinds::LONG_TEXT)
        {
            return self.expect(&[tail], short).map(|()| self.append(dst, tail));
        }
        (parts.len() <= MOST_PARTS && !seen.result.contains(Kinds::LONG_TEXT)).then_some(())?;
        self.expect(parts, short)?;
        let pieces: Vec<_> = parts.iter().map(|&part| self.piece(part)).collect();
        let (first, rest) = pieces.split_first()?;
        let (mut bytes, mut len) = (self.code.ins().iconcat(first.low, first.high), first.len);
        for piece in rest {
            let (more, shift) = (self.code.ins().iconcat(piece.low, piece.high), self.code.ins().ishl_imm_u(len, 3));
            let more = self.code.ins().ishl(more, shift);
            (bytes, len) = (self.code.ins().bor(bytes, more), self.code.ins().iadd(len, piece.len));
        }
        debug_assert_eq!(self.code.cursor.func.dfg.value_type(bytes), I128);
        self.guard_integer(len, IntCC::UnsignedLessThan, VALUE_BYTES);
        let ((payload, high), tag) =
            (self.code.ins().isplit(bytes), self.code.ins().ishl_imm_u(len, i64::from(TAG_BITS_BELOW)));
        let meta = self.code.ins().bor(high, tag);
        self.assign(dst, Pair { payload, meta }, true);
        Some(Ending::Next)
    }

    /// Grows a long string in place, if it ends its allocation and that has room for two more words.
    fn append(&mut self, target: Reg, tail: Reg) -> Ending {
        let (tail, place) = (self.piece(tail), self.place_of_value(target));
        self.guard_tag(place, IntCC::Equal, tags::HEAP_TEXT);
        let Pair { payload, meta } = self.code.load_pair(place);
        let (offset, len) = (self.code.text_offset(meta), self.code.ins().band_imm_s(meta, (1 << LENGTH_BITS) - 1));
        let (start, end) = (self.code.ins().isub(payload, offset), self.code.ins().iadd(offset, len));
        let used = Place::new(Area::Counts, start, TEXT_USED);
        let [old_end, capacity] =
            [used, Place::new(Area::Headers, start, TEXT_CAPACITY)].map(|place| self.code.load(I64, place));
        let (is_last, room) = (self.code.ins().icmp(IntCC::Equal, end, old_end), self.code.ins().isub(capacity, end));
        self.guard(is_last);
        self.guard_integer(room, IntCC::UnsignedGreaterThanOrEqual, VALUE_BYTES);
        let after = Place::new(Area::Registers, self.code.ins().iadd(payload, len), 0);
        self.code.store_pair(Pair { payload: tail.low, meta: tail.high }, after);
        let [end, meta] = [end, meta].map(|word| self.code.ins().iadd(word, tail.len));
        self.code.store(end, used);
        self.code.store(meta, place.after(META));
        self.state.set_slot(target, Slot::Any);
        Ending::Next
    }
}
