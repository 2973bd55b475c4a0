//! Lengths, short parts and equality of text whose characters are bytes.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Lowering;
use super::emit::{Area, Emitter, Place};
use super::flow::Ending;
use super::state::Number;
use super::values::{Pair, meta_of};
use crate::bytecode::Reg;
use crate::jit::kinds::Kinds;
use crate::text::Charset;
use crate::value::layout::{LENGTH_BITS, TAG_BITS_BELOW, TEXT_ASCII_LEN, tags};
use crate::vm::Vm;

const WORD_BYTES: i64 = 8;
const VALUE_BYTES: i64 = 16;
const HIGH_BITS: i64 = 0x8080_8080_8080_8080_u64 as i64;

/// Whose rules apply: awk counts from 1 and by the locale's characters, and Perl from 0 and by bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Counting {
    Awk,
    Perl,
}

impl Lowering<'_, '_> {
    /// The address of the text, its length, and how many bytes can be read there.
    fn text(&mut self, reg: Reg, counting: Counting) -> Option<[Value; 3]> {
        self.expect(&[reg], Kinds::TEXT)?;
        // Each allocation is found to be ASCII by the first handler that meets it.
        self.attempt.stays = true;
        let must_be_ascii = counting == Counting::Awk && self.around.core.options.charset != Charset::Bytes;
        let (likely, place, fallback) = (self.kinds(reg), self.place_of_text(reg), self.fallback());
        let Pair { payload, meta } = self.code.load_pair(place);
        let short = |code: &mut Emitter| {
            if must_be_ascii {
                let bytes = code.ins().bor(payload, meta);
                let high = code.ins().band_imm_s(bytes, HIGH_BITS);
                let is_ascii = code.is(high, IntCC::Equal, 0);
                code.unless(is_ascii, fallback);
            }
            let tag = code.ins().ushr_imm_u(meta, i64::from(TAG_BITS_BELOW));
            [code.address_of(place), code.ins().band_imm_s(tag, VALUE_BYTES - 1), code.word(VALUE_BYTES)]
        };
        let long = |code: &mut Emitter| {
            let tag = code.ins().ushr_imm_u(meta, i64::from(TAG_BITS_BELOW));
            let tag = code.ins().band_imm_s(tag, i64::from(!tags::INPUT));
            let is_text = code.is(tag, IntCC::Equal, tags::HEAP_TEXT.into());
            code.unless(is_text, fallback);
            let len = code.ins().band_imm_s(meta, (1 << LENGTH_BITS) - 1);
            if must_be_ascii {
                let offset = code.text_offset(meta);
                let (start, end) = (code.ins().isub(payload, offset), code.ins().iadd(offset, len));
                let known = code.load(I64, Place::new(Area::Headers, start, TEXT_ASCII_LEN));
                let is_ascii = code.ins().icmp(IntCC::UnsignedLessThanOrEqual, end, known);
                code.unless(is_ascii, fallback);
            }
            [payload, len, len]
        };
        let is_short = self.code.has_tag(place, IntCC::UnsignedLessThan, tags::NUMBER);
        Some(if !likely.intersects(Kinds::SHORT_TEXT) {
            long(&mut self.code)
        } else if likely.contains(Kinds::LONG_TEXT) {
            self.code.either(is_short, short, long)
        } else {
            self.guard(is_short);
            short(&mut self.code)
        })
    }

    pub(super) fn length(&mut self, dst: Reg, src: Reg, counting: Counting) -> Option<Ending> {
        let [_, len, _] = self.text(src, counting)?;
        Some(self.assign_number(dst, Number::integer(len)))
    }

    /// Perl's `ord`.
    pub(super) fn first_byte(&mut self, dst: Reg, src: Reg) -> Option<Ending> {
        let [bytes, len, _] = self.text(src, Counting::Perl)?;
        self.guard(len);
        let byte = self.code.load_byte(Place::new(Area::Registers, bytes, 0));
        Some(self.assign_number(dst, Number::integer(byte)))
    }

    /// A part that lies wholly inside the text, and fills at most a word.
    pub(super) fn substr(&mut self, dst: Reg, args: &[Reg], counting: Counting) -> Option<Ending> {
        let &[text, start, count] = args else { return None };
        let known_count = self.program.constant_number(count);
        (known_count.is_none_or(|count| count <= WORD_BYTES as f64)).then_some(())?;
        self.expect(&[start, count], Kinds::NATURAL)
            .and(self.expect_kinds(self.attempt.seen.result, Kinds::SHORT_TEXT))?;
        let [bytes, len, readable] = self.text(text, counting)?;
        let (start, count) = (self.integer(start), self.integer(count));
        let start = self.code.ins().iadd_imm_s(start, if counting == Counting::Awk { -1 } else { 0 });
        let is_inside = self.code.ins().icmp(IntCC::UnsignedLessThan, start, len);
        self.guard(is_inside);
        let payload = if known_count == Some(1.0) {
            let byte = self.code.ins().iadd(bytes, start);
            self.code.load_byte(Place::new(Area::Registers, byte, 0))
        } else {
            let (more, end) = (self.code.ins().iadd_imm_s(count, -1), self.code.ins().iadd(start, count));
            self.guard_integer(more, IntCC::UnsignedLessThan, WORD_BYTES);
            self.guard_integer(readable, IntCC::UnsignedGreaterThanOrEqual, WORD_BYTES);
            let fits = self.code.ins().icmp(IntCC::UnsignedLessThanOrEqual, end, len);
            self.guard(fits);
            let last_word = self.code.ins().iadd_imm_s(readable, -WORD_BYTES);
            let from = self.code.ins().umin(start, last_word);
            let address = self.code.ins().iadd(bytes, from);
            let word = self.code.load(I64, Place::new(Area::Registers, address, 0));
            // Shifting up drops the bytes after the part, and shifting down those before it.
            let word_end = self.code.ins().iadd_imm_s(from, WORD_BYTES);
            let (after, size) = (self.code.ins().isub(word_end, end), self.code.word(WORD_BYTES));
            let unused = self.code.ins().isub(size, count);
            let [after, unused] = [after, unused].map(|bytes| self.code.ins().ishl_imm_u(bytes, 3));
            let word = self.code.ins().ishl(word, after);
            self.code.ins().ushr(word, unused)
        };
        let meta = self.code.ins().ishl_imm_u(count, i64::from(TAG_BITS_BELOW));
        self.assign(dst, Pair { payload, meta }, true);
        Some(Ending::Next)
    }

    /// In awk, one of the two must also be a string, and case must count.
    pub(super) fn test_same_text(&mut self, a: Reg, b: Reg, counting: Counting, when: bool) -> Option<Ending> {
        self.expect(&[a, b], Kinds::SHORT_TEXT)?;
        let mut limits = [tags::NUMBER; 2];
        if counting == Counting::Awk {
            let is_string = |reg| self.kinds(reg) == Kinds::SHORT_STRING;
            let string = if is_string(a) || !is_string(b) { 0 } else { 1 };
            self.expect(&[[a, b][string]], Kinds::SHORT_STRING)?;
            limits[string] = tags::INPUT;
            let flag = Place::new(Area::Headers, self.vm, offset_of!(Vm, core.ignores_case) as i32);
            let ignores_case = self.code.load(I8, flag);
            self.guard_integer(ignores_case, IntCC::Equal, 0);
        }
        let [a, b] = [(a, limits[0]), (b, limits[1])].map(|(reg, limit)| {
            let Pair { payload, meta } = self.pair_in(reg);
            if self.constant(reg).is_none() {
                let place = self.place(reg);
                self.guard_tag(place, IntCC::UnsignedLessThan, limit);
            }
            let is_string = limit == tags::INPUT;
            [payload, if is_string { meta } else { self.code.ins().band_imm_s(meta, !meta_of(tags::INPUT)) }]
        });
        let [low, high] = [0, 1].map(|word| self.code.ins().bxor(a[word], b[word]));
        let difference = self.code.ins().bor(low, high);
        Some(Ending::Test(self.code.is(difference, IntCC::Equal, 0), when))
    }
}
