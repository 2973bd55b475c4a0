//! Calls that have no frame in the VM, and returns.
//!
//! Between calls, a function's parameters own nothing. A caller that may be called again meanwhile keeps its own locals
//! on the processor's stack.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Lowering;
use super::emit::{Area, Place};
use super::flow::Ending;
use super::state::{Held, Number, Slot, State};
use super::values::Pair;
use crate::bytecode::{FunctionCall, Id, Reg, Target};
use crate::jit::calls::Passing;
use crate::jit::helpers;
use crate::jit::kinds::Kinds;
use crate::jit::runtime::{Call, Cause, GAVE_UP, MOST_NUMBER_PARAMS};
use crate::value::layout::tags;
use crate::value::{self, Link};

/// What a parameter in memory gets.
enum Argument {
    Number(Number),
    Plain(Pair),
    /// It needs a reference of its own, if it owns one.
    Shared(Pair, Kinds),
}

impl Lowering<'_, '_> {
    pub(super) fn receive_numbers(&mut self, words: &[Value]) {
        for (&(param, form), &word) in self.unit.params.iter().zip(words) {
            let number = Some(self.code.decode(form, word));
            self.state.set(param, Held { slot: Slot::Plain, number, is_pending: true });
        }
    }

    fn argument(&mut self, arg: Reg, passing: Passing) -> Argument {
        let likely = self.kinds(arg);
        if likely.form().is_some() {
            return Argument::Number(self.number(arg));
        }
        let place = self.place_of_value(arg);
        match passing {
            Passing::Lent => {
                let [is_array, is_unset] =
                    [tags::ARRAY, tags::UNSET].map(|tag| self.code.has_tag(place, IntCC::Equal, tag));
                let is_either = self.code.ins().bor(is_array, is_unset);
                self.guard(is_either);
                self.state.forget(arg);
                let link = value::Value::link(Link { slot: arg.index() as u32, key: None });
                Argument::Plain(self.code.pair(link.to_words()))
            }
            Passing::Link if likely == Kinds::NEAR_LINK => {
                let holder = self.follow_near_link(place);
                self.guard_tag(holder, IntCC::Equal, tags::ARRAY);
                Argument::Plain(self.code.load_pair(place))
            }
            Passing::Link => {
                let link = self.code.address_of(place);
                let [payload, meta] = self.code.call(helpers::lend_link as _, &[self.vm, link], [I64; 2]);
                self.guard_integer(meta, IntCC::NotEqual, GAVE_UP as i64);
                Argument::Plain(Pair { payload, meta })
            }
            Passing::Copy | Passing::Scalar => {
                if passing == Passing::Scalar {
                    self.guard_typed_scalar(arg);
                }
                let pair = self.pair_in(arg);
                if self.is_plain(arg) { Argument::Plain(pair) } else { Argument::Shared(pair, likely) }
            }
        }
    }

    /// Moves out of their registers the locals that another call of this function would overwrite or mistake for its own.
    fn take_locals(&mut self, dst: Reg) -> Vec<(Reg, Pair)> {
        let (facts, next, mut taken) = (self.facts, self.attempt.at + 1, Vec::new());
        let mut after = State::default();
        for &reg in &facts.locals {
            let (is_param, is_watched) = (facts.graph.params().contains(&reg), facts.watched.contains(&reg));
            let (is_needed, may_own) = (facts.is_live(next, reg) && reg != dst, !self.state.get(reg).slot.is_plain());
            let must_start_unset = !is_param && facts.is_live(facts.graph.code.start, reg);
            let (must_clear, place) = (must_start_unset || may_own && is_watched, self.place(reg));
            let number = (is_needed && self.state.is_number(reg)).then(|| self.number(reg));
            if number.is_some() && must_clear {
                self.release_slot(reg, |_, _| {});
                self.code.store_unset(place);
            } else if number.is_none() && (is_needed || must_clear) {
                taken.push((reg, self.code.load_pair(place)));
                if may_own || must_clear {
                    self.code.store_unset(place);
                }
            }
            let slot = match (is_param, is_watched) {
                (true, _) => Slot::Plain,
                (false, true) => Slot::Any,
                (false, false) => Slot::Junk,
            };
            after.set(reg, Held { slot, number, is_pending: number.is_some() });
        }
        self.state = after;
        taken
    }

    pub(super) fn call(&mut self, dst: Reg, site: Id<FunctionCall>) -> Option<Ending> {
        let (at, program, profile) = (self.attempt.at, self.program, self.around.profile);
        let (callee, passings) = self.around.calls.frameless(at)?;
        let FunctionCall { function, args, .. } = &program.function_calls[site];
        let function = &program.functions[*function];
        let unit = &self.around.units[&function.entry.index()];

        let (mut words, mut in_memory) = (Vec::new(), Vec::new());
        for (index, &param) in function.params().iter().enumerate() {
            let (arg, passing) = (args.get(index).copied(), passings.get(index).copied());
            let arg = arg.unwrap_or(crate::bytecode::Bytecode::UNSET);
            if let Some(&(_, form)) = unit.params.iter().find(|(reg, _)| *reg == param) {
                let number = self.number_as(arg, form);
                words.push(self.code.encode(number));
            } else {
                in_memory.push((param, self.argument(arg, passing.unwrap_or(Passing::Copy))));
            }
        }
        self.attempt.stays = false;
        let too_deep = self.code.new_cold_block();
        self.code.unless(self.room, too_deep);
        self.aside(too_deep, |this| this.resume_at(at, false));

        self.own_record();
        self.forget_record();
        self.store_pending(|reg| !program.is_local(reg));
        for (_, argument) in &in_memory {
            if let &Argument::Shared(pair, likely) = argument {
                self.code.retain(pair, likely);
            }
        }
        let caller = profile.procedure_at(at);
        let is_recursive = callee == caller || self.around.calls.reach(profile, callee).contains(&caller);
        let before = self.state.clone();
        let taken = if is_recursive { self.take_locals(dst) } else { Vec::new() };
        for (param, argument) in in_memory {
            let place = self.place(param);
            match argument {
                Argument::Number(number) => self.code.store_number(number, place, false),
                Argument::Plain(pair) | Argument::Shared(pair, _) => self.code.store_pair(pair, place),
            }
        }
        self.forget_during_call(false);

        let (room, address) = (self.code.ins().iadd_imm_s(self.room, -1), self.code.address(unit.address.as_ptr()));
        let address = self.code.load(I64, Place::new(Area::Headers, address, 0));
        debug_assert!(words.len() <= MOST_NUMBER_PARAMS);
        let args: Vec<_> = [self.vm, room].into_iter().chain(words).collect();
        let [payload, meta] = self.code.call_at(address, &args, [I64; 2]);
        let (has_returned, gave_up) = (self.code.is(meta, IntCC::NotEqual, GAVE_UP as i64), self.code.new_cold_block());
        self.code.unless(has_returned, gave_up);
        let call = Call { dst, site, return_to: Target::new(at + 1) };
        self.aside(gave_up, |this| {
            this.drop_dead(at + 1);
            this.exit(Cause::Callee(call), &taken);
        });

        for (reg, pair) in taken {
            self.assign(reg, pair, before.get(reg).slot.is_plain());
        }
        match unit.result {
            Some(form) => {
                let number = self.code.decode(form, payload);
                self.assign_number(dst, number);
            }
            None => self.assign(dst, Pair { payload, meta }, false),
        }
        Some(Ending::Next)
    }

    pub(super) fn return_value(&mut self, src: Reg) -> Ending {
        let result = if let Some(form) = self.unit.result {
            let number = self.number_as(src, form);
            Pair { payload: self.code.encode(number), meta: self.code.word(0) }
        } else {
            let pair = self.pair_in(src);
            if self.program.is_metered {
                // The interpreter leaves a copy of text in the local, and the meter counts that.
                let place = self.place(src);
                self.guard_tag(place, IntCC::UnsignedLessThan, tags::ARRAY);
                self.code.retain(pair, Kinds::TEXT);
            } else if !self.is_plain(src) && self.program.is_local(src) {
                let place = self.place(src);
                self.code.store_unset(place);
                self.state.set_slot(src, Slot::Plain);
            } else if !self.is_plain(src) {
                self.code.retain(pair, self.kinds(src));
            }
            pair
        };
        let program = self.program;
        self.store_pending(|reg| !program.is_local(reg));
        for &param in self.facts.graph.params() {
            self.release_slot(param, |code, place| code.store_unset(place));
        }
        self.code.ins().return_(&[result.payload, result.meta]);
        Ending::Done
    }
}
