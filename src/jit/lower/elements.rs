//! Elements: without a call where the keys are a run of integers, and with a lean one in a table.

use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Lowering;
use super::arithmetic::{Term, like_awk};
use super::emit::{Area, Place};
use super::flow::Ending;
use super::state::Number;
use super::values::{Pair, meta_of, reference_tag};
use crate::bytecode::perl::Operator;
use crate::bytecode::{ArithOp, Reg};
use crate::jit::helpers;
use crate::jit::kinds::Kinds;
use crate::value::layout::tags;
use crate::value::{self, Link, Referent};

const VALUE_SHIFT: i64 = size_of::<value::Value>().ilog2() as i64;

/// An element as an instruction names it.
#[derive(Clone, Copy)]
pub struct Subscript {
    array: Reg,
    key: Reg,
    /// Perl may reach an array through a cell, and has aliases and gaps among the items.
    is_perl: bool,
    /// It is counted from 0, as in an array of Perl's.
    is_list: bool,
}

impl Subscript {
    pub fn awk(array: Reg, key: Reg) -> Self {
        Self { array, key, is_perl: false, is_list: false }
    }

    pub fn perl(array: Reg, key: Reg) -> Self {
        Self { array, key, is_perl: true, is_list: true }
    }

    pub fn perl_hash(array: Reg, key: Reg) -> Self {
        Self { array, key, is_perl: true, is_list: false }
    }
}

/// A place in the items of an array, which may lie outside them.
#[derive(Clone, Copy)]
struct Run {
    array: Value,
    index: Value,
    len: Value,
}

impl Lowering<'_, '_> {
    /// The register that a link without a key leads to.
    pub(super) fn follow_near_link(&mut self, link: Place) -> Place {
        self.guard_tag(link, IntCC::Equal, tags::LINK);
        let (payload, first) = (self.code.load(I64, link), value::Value::link(Link { slot: 0, key: None }));
        let slot = self.code.ins().iadd_imm_s(payload, (first.to_words().payload as i64).wrapping_neg());
        self.guard_integer(slot, IntCC::UnsignedLessThan, self.program.register_count() as i64);
        let (registers, offset) = (self.registers(), self.code.ins().ishl_imm_u(slot, VALUE_SHIFT));
        Place::new(Area::Registers, self.code.ins().iadd(registers, offset), 0)
    }

    fn value_of_cell(&mut self, holder: Place) -> Place {
        Place::new(Area::Items, self.code.load(I64, holder), self.around.layout.cell_value)
    }

    /// Where the array is that the register holds or leads to.
    fn holder(&mut self, reg: Reg, is_perl: bool, is_changed: bool) -> Option<Place> {
        let (likely, place) = (self.kinds(reg), self.place_of_value(reg));
        let ways = if is_perl { [Kinds::CELL; 3] } else { [Kinds::FAR_LINK, Kinds::NEAR_LINK, Kinds::KEYED_LINK] };
        let way = [Kinds::ARRAY].into_iter().chain(ways).find(|&way| likely.intersects(way))?;
        self.expect(&[reg], if way == Kinds::FAR_LINK { way | Kinds::NEAR_LINK } else { way })?;
        Some(match way {
            Kinds::ARRAY => place,
            Kinds::NEAR_LINK => self.follow_near_link(place),
            Kinds::FAR_LINK => {
                let link = self.code.address_of(place);
                let [slot] = self.code.call(helpers::follow as _, &[self.vm, link], [I64]);
                self.guard(slot);
                Place::new(Area::Registers, slot, 0)
            }
            Kinds::KEYED_LINK => self.linked_item(reg, is_changed)?,
            _ => {
                self.guard_tag(place, IntCC::UnsignedGreaterThanOrEqual, tags::ALIAS);
                self.value_of_cell(place)
            }
        })
    }

    /// The element that a link stands for, if the instruction that has made the link is known.
    fn linked_item(&mut self, link: Reg, is_changed: bool) -> Option<Place> {
        let (at, array, key) = self.facts.graph.source_of_link(self.attempt.at, link)?;
        let seen = self.around.profile.seen(at)?;
        let user = (std::mem::replace(&mut self.attempt.at, at), std::mem::replace(&mut self.attempt.seen, seen));
        let item = self.item(Subscript::awk(array, key), is_changed);
        (self.attempt.at, self.attempt.seen) = user;
        item
    }

    /// The address of an array, which no other value shares if it is to be changed.
    fn array(&mut self, reg: Reg, is_perl: bool, is_changed: bool) -> Option<Value> {
        let holder = self.holder(reg, is_perl, is_changed)?;
        self.guard_tag(holder, IntCC::Equal, tags::ARRAY);
        let array = self.code.load(I64, holder);
        if is_changed {
            let count = self.code.load(I64, Place::new(Area::Counts, array, 0));
            self.guard_integer(count, IntCC::Equal, 1);
        }
        Some(array)
    }

    /// The address of an element in a table, or one of the helper's answers that is no address.
    fn search(&mut self, Subscript { array, key, is_perl, .. }: Subscript, is_changed: bool) -> Option<Value> {
        self.attempt.stays = true;
        let (holder, key, trail) = (self.holder(array, is_perl, is_changed)?, self.place_of_value(key), Rc::default());
        let args = [self.code.address_of(holder), self.code.address_of(key), self.code.address(Rc::as_ptr(&trail))];
        self.around.runtime.trails.borrow_mut().push(trail);
        let find = if is_changed { helpers::find_to_change as *const () } else { helpers::find as _ };
        Some(self.code.call(find, &args, [I64])[0])
    }

    fn item(&mut self, subscript: Subscript, is_changed: bool) -> Option<Place> {
        if self.attempt.seen.suits_table() && !subscript.is_list {
            let element = self.search(subscript, is_changed)?;
            self.guard_integer(element, IntCC::UnsignedGreaterThan, helpers::UNDECIDED as i64);
            return Some(Place::new(Area::Items, element, 0));
        }
        let run = self.run(subscript, is_changed)?;
        let is_inside = self.code.ins().icmp(IntCC::UnsignedLessThan, run.index, run.len);
        self.guard(is_inside);
        Some(self.place_in(run))
    }

    fn run(&mut self, Subscript { array, key, is_perl, is_list }: Subscript, is_changed: bool) -> Option<Run> {
        let (seen, layout) = (self.attempt.seen, self.around.layout);
        (seen.in_run > 0).then_some(())?;
        self.attempt.stays |= seen.in_run < seen.count;
        self.expect(&[key], Kinds::INTEGER)?;
        let (array, key) = (self.array(array, is_perl, is_changed)?, self.integer(key));
        let first = if is_list { self.code.word(0) } else { self.field_of(array, layout.first) };
        Some(Run { array, index: self.code.ins().isub(key, first), len: self.field_of(array, layout.len) })
    }

    fn field_of(&mut self, array: Value, offset: i32) -> Value {
        self.code.load(I64, Place::new(Area::Headers, array, offset))
    }

    /// The index must be below the ring's capacity.
    fn place_in(&mut self, Run { array, index, .. }: Run) -> Place {
        let layout = self.around.layout;
        let [head, capacity, ring] = [layout.head, layout.capacity, layout.ring].map(|at| self.field_of(array, at));
        let ahead = self.code.ins().iadd(head, index);
        let wrapped = self.code.ins().isub(ahead, capacity);
        let position = self.code.ins().umin(ahead, wrapped);
        let offset = self.code.ins().ishl_imm_u(position, VALUE_SHIFT);
        Place::new(Area::Items, self.code.ins().iadd(ring, offset), 0)
    }

    /// The element, which is added as unset if it continues a run that has room.
    fn item_or_next(&mut self, subscript: Subscript) -> Option<Place> {
        self.attempt.stays = true;
        let (run, layout, fallback) = (self.run(subscript, true)?, self.around.layout, self.fallback());
        let (item, capacity) = (self.place_in(run), self.field_of(run.array, layout.capacity));
        let is_outside = self.code.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, run.index, run.len);
        self.code.when(is_outside, true, |code| {
            let is_next = code.ins().icmp(IntCC::Equal, run.index, run.len);
            let has_room = code.ins().icmp(IntCC::UnsignedLessThan, run.len, capacity);
            [is_next, has_room, run.len].into_iter().for_each(|condition| code.unless(condition, fallback));
            code.store_unset(item);
            let len = code.ins().iadd_imm_s(run.len, 1);
            code.store(len, Place::new(Area::Headers, run.array, layout.len));
        });
        Some(item)
    }

    fn number_at(&mut self, place: Place) -> Number {
        self.guard_tag(place, IntCC::Equal, tags::NUMBER);
        Number::double(self.code.load(F64, place))
    }

    /// dst = the value there, unless it has the tag that is refused
    fn take_copy(&mut self, dst: Reg, place: Place, likely: Kinds, refused: u8, has_gaps: bool) -> Ending {
        if likely.form().is_some() {
            let number = self.number_at(place);
            return self.assign_number(dst, number);
        }
        self.guard_tag(place, IntCC::NotEqual, refused);
        let mut pair = self.code.load_pair(place);
        if has_gaps {
            let (is_unset, zero) = (self.code.is(pair.meta, IntCC::Equal, meta_of(tags::UNSET)), self.code.word(0));
            pair.payload = self.code.ins().select(is_unset, zero, pair.payload);
        }
        self.assign_copy(dst, pair, likely)
    }

    pub(super) fn get(&mut self, dst: Reg, subscript: Subscript) -> Option<Ending> {
        let (refused, tag) = if subscript.is_perl { (Kinds::ALIAS, tags::ALIAS) } else { (Kinds::ARRAY, tags::ARRAY) };
        let likely = self.attempt.seen.items;
        self.expect_kinds(likely, !refused)?;
        let item = self.item(subscript, false)?;
        Some(self.take_copy(dst, item, likely, tag, subscript.is_perl))
    }

    pub(super) fn test_key(&mut self, subscript: Subscript, when: bool) -> Option<Ending> {
        if self.attempt.seen.in_run == 0 {
            self.expect(&[subscript.key], Kinds::INTEGER | Kinds::SHORT_TEXT)?;
            (!self.kinds(subscript.key).contains(Kinds::LONG_TEXT)).then_some(())?;
            let element = self.search(subscript, false)?;
            self.guard_integer(element, IntCC::NotEqual, helpers::UNDECIDED as i64);
            return Some(Ending::Test(self.code.is(element, IntCC::NotEqual, helpers::MISSING as i64), when));
        }
        self.item(subscript, false)?;
        Some(if when { Ending::Jump } else { Ending::Next })
    }

    pub(super) fn set(&mut self, subscript: Subscript, src: Reg) -> Option<Ending> {
        let (old, uncounted) = (self.attempt.seen.items, !(Kinds::ARRAY | Kinds::CELL | Kinds::OTHER_OWNING));
        let (seen, appends) = (self.attempt.seen, if self.attempt.seen.has_appended { Kinds::UNSET } else { old });
        self.expect_kinds(old | appends, uncounted).and(self.expect(&[src], !Kinds::ARRAY))?;
        let is_number = self.kinds(src).form().is_some();
        if is_number {
            self.guard_number(src);
        } else {
            let (place, may_own) = (self.place_of_value(src), self.kinds(src).intersects(Kinds::OWNING));
            let (test, tag) =
                if may_own { (IntCC::NotEqual, tags::ARRAY) } else { (IntCC::UnsignedLessThan, tags::HEAP_TEXT) };
            self.guard_tag(place, test, tag);
        }
        let may_append = seen.has_appended && !seen.suits_table();
        let item = if may_append { self.item_or_next(subscript) } else { self.item(subscript, true) }?;
        let has_text = old.contains(Kinds::LONG_TEXT);
        self.guard_tag(item, IntCC::UnsignedLessThan, if has_text { tags::ARRAY } else { tags::HEAP_TEXT });
        let new = if is_number { Ok(self.number(src)) } else { Err(self.stored_copy(src)) };
        if has_text {
            self.code.release(item, true, |_| {});
        }
        match new {
            Ok(number) => self.code.store_number(number, item, false),
            Err(pair) => self.code.store_pair(pair, item),
        }
        Some(Ending::Next)
    }

    /// A copy to keep of a value that is no array.
    fn stored_copy(&mut self, src: Reg) -> Pair {
        let place = self.place_of_value(src);
        if !self.kinds(src).intersects(Kinds::OWNING) {
            return self.code.load_pair(place);
        }
        let value = self.code.address_of(place);
        let [payload, meta] = self.code.call(helpers::to_stored as _, &[value], [I64; 2]);
        Pair { payload, meta }
    }

    /// Replaces an element's number, and gives the old one.
    fn update(&mut self, subscript: Subscript, op: ArithOp, operand: Term) -> Option<Number> {
        // In a table, the handler can put additions off, and do several at once.
        (!self.attempt.seen.suits_table()).then_some(())?;
        self.expect_kinds(self.attempt.seen.items, Kinds::NUMBER)?;
        let item = self.item(subscript, true)?;
        let old = Term { number: self.number_at(item), likely: Kinds::NUMBER };
        let operate = if subscript.is_perl { Self::operate_as_perl } else { Self::operate };
        let new = operate(self, op, old, operand, Kinds::NUMBER);
        self.code.store_number(new, item, true);
        Some(old.number)
    }

    pub(super) fn modify(&mut self, op: ArithOp, subscript: Subscript, src: Reg) -> Option<Ending> {
        (self.attempt.seen.in_run > 0).then_some(())?;
        let operand = self.term(src);
        self.update(subscript, op, operand).map(|_| Ending::Next)
    }

    pub(super) fn modify_as_perl(&mut self, op: Operator, subscript: Subscript, src: Reg) -> Option<Ending> {
        let (like, operand) = (like_awk(op)?, self.right_term(op, src)?);
        self.update(subscript, like, operand).map(|_| Ending::Next)
    }

    pub(super) fn get_and_count(&mut self, dst: Reg, subscript: Subscript) -> Option<Ending> {
        let one = self.constant_term(1);
        let old = self.update(subscript, ArithOp::Add, one)?;
        Some(self.assign_number(dst, old))
    }

    /// dst = the element, where that is a reference of this kind
    pub(super) fn get_reference(&mut self, dst: Reg, subscript: Subscript, referent: Referent) -> Option<Ending> {
        self.expect_kinds(self.attempt.seen.items, Kinds::REFERENCE)?;
        let item = self.item(subscript, false)?;
        self.guard_tag(item, IntCC::Equal, reference_tag(referent));
        let pair = self.code.load_pair(item);
        Some(self.assign_copy(dst, pair, Kinds::REFERENCE))
    }

    /// Of an array that is a run of items, and so not empty.
    pub(super) fn size(&mut self, dst: Reg, src: Reg) -> Option<Ending> {
        self.attempt.stays = true;
        let array = self.array(src, true, false)?;
        let len = self.field_of(array, self.around.layout.len);
        self.guard(len);
        Some(self.assign_number(dst, Number::integer(len)))
    }

    /// dst = the value of the cell that the register is an alias of
    pub(super) fn fetch(&mut self, dst: Reg, cell: Reg) -> Option<Ending> {
        self.expect(&[cell], Kinds::ALIAS)?;
        let place = self.place_of_value(cell);
        self.guard_tag(place, IntCC::Equal, tags::ALIAS);
        let value = self.value_of_cell(place);
        Some(self.take_copy(dst, value, self.attempt.seen.result, tags::ALIAS, false))
    }
}
