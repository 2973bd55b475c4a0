//! Leaves an instruction to the VM's own handler.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Lowering;
use super::flow::Ending;
use super::state::State;
use crate::bytecode::{Effects, Instr, Reg, Role, Special, Target, effects};
use crate::jit::calls::needs_frames;
use crate::jit::kinds::Form;
use crate::jit::runtime::{Cause, call_with_frame};
use crate::vm::tier::{STOPPED, handler_of};

/// With no more than these, a handler assigns no global of the script's but its operands.
const TAME: Effects = effects![
    RECORD,
    SETS_RECORD,
    GROUPS,
    SETS_GROUPS,
    SETS_RSTART,
    OUTPUT,
    FAILS,
    ALLOCATES,
    OPENS_LOOP,
    IN_LOOP,
    CLOSES_LOOP
];

impl Lowering<'_, '_> {
    pub(super) fn keeps_globals(&self, instr: &Instr) -> bool {
        let effects = match instr {
            // Of the outside, these can change only special variables.
            Instr::Print { .. } | Instr::Printf { .. } | Instr::Defer { .. } | Instr::DeferElement { .. } => TAME,
            Instr::Expect { .. } | Instr::MarkRecord => TAME,
            _ => self.program.effects(instr),
        };
        TAME.contains(effects) && !self.facts.has_symbols
    }

    pub(super) fn is_special(&self, reg: Reg) -> bool {
        reg.index() < Special::ALL.len()
    }

    pub(super) fn call_handler(&mut self) -> Ending {
        let (at, program, facts) = (self.attempt.at, self.program, self.facts);
        let (instr, effects) = (facts.graph.instr(at), facts.graph.effects(at));
        let operands: Vec<_> = facts.graph.registers(at).into_iter().chain(facts.liveness.locals(at)).collect();
        let reaches_all = effects.intersects(effects![CALLS, UNDOES]) || needs_frames(program, instr);
        self.own_record();
        self.store_pending(|reg| reaches_all || !program.is_local(reg) || operands.iter().any(|&(it, _)| it == reg));

        let (position, handler) = (self.code.ins().iconst(I32, offset(at)), handler_of(instr) as *const ());
        let [next] = if matches!(instr, Instr::Call { .. } | Instr::CallCode { .. } | Instr::CallIndirect { .. }) {
            let (runtime, handler) = (self.code.address(self.around.runtime), self.code.address(handler));
            self.code.call(call_with_frame as _, &[self.vm, runtime, position, handler], [I32])
        } else {
            self.code.call(handler, &[self.vm, position], [I32])
        };

        if !effects![FAILS, ALLOCATES].contains(effects) && !matches!(instr, Instr::DeferElement { .. }) {
            self.forget_record();
        }
        if reaches_all {
            self.state = facts.least_state(at);
        }
        self.forget_during_call(self.keeps_globals(instr));
        let is_changed = |role: Role| role.assigns() || role.is_array() || role == Role::Probed;
        operands.iter().filter(|(_, role)| is_changed(*role)).for_each(|&(reg, _)| self.state.forget(reg));
        self.exit_if_stopped(next);
        match instr.target() {
            Some(to) => Ending::Test(self.code.is(next, IntCC::Equal, offset(to.index())), true),
            None => Ending::Next,
        }
    }

    pub(super) fn forget_during_call(&mut self, keeps_globals: bool) {
        let mut state = std::mem::take(&mut self.state);
        state.held.retain(|&reg, _| self.program.is_local(reg) || keeps_globals && !self.is_special(reg));
        // A double would be spilled, and its register serves as well for that.
        for held in state.held.values_mut().filter(|held| !held.is_pending) {
            held.number = held.number.filter(|number| number.form == Form::Integer);
        }
        self.state = state;
    }

    fn exit_if_stopped(&mut self, next: Value) {
        let (goes_on, stopped) = (self.code.is(next, IntCC::NotEqual, STOPPED.into()), self.code.new_cold_block());
        self.code.unless(goes_on, stopped);
        self.aside(stopped, |this| this.exit(Cause::Passing, &[]));
    }

    /// After a handler has stood in for machine code: takes up its result as that would have, if it is always a number.
    pub(super) fn check_result(&mut self, usual: &State) {
        let (at, result) = (self.attempt.at, self.attempt.seen.result.form());
        let assigned = self.facts.graph.registers(at).into_iter().find(|(_, role)| role.assigns());
        let Some((dst, _)) = assigned.filter(|_| self.facts.graph.instr(at).target().is_none()) else { return };
        let (Some(result), Some(usual)) = (result, usual.get(dst).number) else { return };
        if self.facts.is_live(at + 1, dst) {
            self.check(at + 1, |this| this.number_as(dst, if result == usual.form { result } else { Form::Double }));
        }
    }
}

fn offset(at: usize) -> i64 {
    Target::new(at).offset().into()
}
