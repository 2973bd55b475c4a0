//! Perl's instructions, apart from the VM's loop so that other languages do not pay for their size.

use super::calls::enter_code;
use super::io::fill_with_fields;
use super::io::print::{self, Printed};
use super::operators::{holds, interpolate, operate, update, update_slot};
use super::{aggregates, references};
use crate::bytecode::perl::Application;
use crate::bytecode::{CompareOp, Cursor, Instr, Target};
use crate::value::perl::{self, arith, text};
use crate::value::{Referent, Value};
use crate::vm::input::fields;
use crate::vm::{Vm, VmResult};

/// A pattern for all of them. Naming them spares the VM's loop a test of its range.
macro_rules! perl_instructions {
    () => {
        Apply { .. }
            | Operate { .. }
            | OperateOn { .. }
            | Interpolate { .. }
            | JumpIf { .. }
            | JumpDefined { .. }
            | JumpNumbers { .. }
            | JumpTexts { .. }
            | Element { .. }
            | SetElement { .. }
            | UpdateElement { .. }
            | Entry { .. }
            | SetEntry { .. }
            | UpdateEntry { .. }
            | CountEntry { .. }
            | JumpHas { .. }
            | Size { .. }
            | ListOf { .. }
            | Append { .. }
            | Fill { .. }
            | FillHash { .. }
            | Spread { .. }
            | NextItem { .. }
            | NextPair { .. }
            | Fetch { .. }
            | Store { .. }
            | UpdateCell { .. }
            | Share { .. }
            | Refer { .. }
            | AliasOf { .. }
            | Follow { .. }
            | Vivify { .. }
            | IntoElement { .. }
            | IntoEntry { .. }
            | Release { .. }
            | CallCode { .. }
            | Mark { .. }
            | Unwind { .. }
            | Localize { .. }
            | ApplyLater { .. }
            | Try { .. }
            | Put { .. }
            | PutRecord { .. }
            | FillWithFields { .. }
    };
}
pub(in crate::vm) use perl_instructions;

impl Vm<'_> {
    /// Runs from `start` for as long as the instructions are Perl's own, or so cheap that going back would cost more
    /// than they do. Gives the next one, which after a failure is the one after it.
    #[inline(never)]
    pub(in crate::vm) fn run_perl(&mut self, start: Target) -> (Target, VmResult) {
        let mut cursor = self.core.program.cursor(start);
        let result = self.dispatch_perl(&mut cursor);
        (cursor.position(), result)
    }

    #[inline(always)]
    fn dispatch_perl(&mut self, cursor: &mut Cursor) -> VmResult {
        use Instr::*;
        let program = self.core.program;
        loop {
            let Self { core, calls, regexes, record, perl: state, .. } = self;
            let memory = &mut core.memory;
            match *cursor.fetch() {
                Copy { dst, src } => core.set(dst, core.memory[src].clone()),
                Clear { dst } => core.set(dst, Value::UNSET),
                Jump { to } => cursor.jump(to),
                JumpTrue { src, when, to } => cursor.jump_if(memory[src].is_true() == when, to),
                CountUpTo { counter, limit, to } => cursor.jump_if(core.count(counter, limit, |a, b| a <= b)?, to),
                Record { dst } => fields::load_record(core, record, dst)?,
                Field { dst, index } => fields::load_field(core, record, dst, index as usize)?,
                Call { dst, site } => cursor.jump(calls.call(core, dst, site, cursor.position())?),
                Return { src } => cursor.jump(calls.leave_function(core, regexes, src)),

                Apply { dst, site } => {
                    let Application { function, args } = &program.perl.applications[site];
                    state.at = cursor.position();
                    let result = self.apply(*function, args)?;
                    self.core.set(dst, result);
                }
                Operate { op, dst, a, b } => core.set(dst, operate(op, &core.memory[a], &core.memory[b])?),
                OperateOn { op, target, src } => {
                    let operand = memory[src].clone();
                    update(op, &mut memory[target], &operand)?;
                }
                Interpolate { dst, parts } => {
                    core.set(dst, interpolate(&core.memory, &mut state.joiner, &program.lists[parts]))
                }
                JumpIf { src, when, to } => cursor.jump_if(perl::is_true(&memory[src]) == when, to),
                JumpDefined { src, when, to } => cursor.jump_if(memory[src].is_unset() != when, to),
                JumpNumbers { op, a, b, when, to } => {
                    cursor.jump_if(holds(op, arith::compare(&memory[a], &memory[b])) == when, to);
                }
                JumpTexts { op: op @ (CompareOp::Eq | CompareOp::Ne), a, b, when, to } => {
                    cursor.jump_if((text::equals(&memory[a], &memory[b]) == (op == CompareOp::Eq)) == when, to);
                }
                JumpTexts { op, a, b, when, to } => {
                    cursor.jump_if(holds(op, Some(text::compare(&memory[a], &memory[b]))) == when, to);
                }

                Element { dst, array, index } => {
                    core.set(dst, aggregates::element(&core.memory[array], &core.memory[index]))
                }
                SetElement { array, index, src } => aggregates::set_element(memory, array, index, src)?,
                UpdateElement { op, array, index, src } => aggregates::update_element(memory, op, array, index, src)?,
                Entry { dst, hash, key } => core.set(dst, aggregates::entry(&core.memory[hash], &core.memory[key])),
                SetEntry { hash, key, src } => aggregates::set_entry(memory, hash, key, src)?,
                UpdateEntry { op, hash, key, src } => aggregates::update_entry(memory, op, hash, key, src)?,
                CountEntry { dst, hash, key } => aggregates::count_entry(memory, dst, hash, key)?,
                JumpHas { hash, key, when, to } => cursor.jump_if(aggregates::has_entry(memory, hash, key) == when, to),
                Size { dst, src } => core.set(dst, Value::count(aggregates::size(&core.memory[src]))),
                ListOf { dst, array } => core.set(dst, aggregates::list_of(&core.memory[array])),
                Append { array, parts } => aggregates::append(memory, array, &program.lists[parts]),
                Fill { array, parts } => aggregates::fill(memory, array, &program.lists[parts]),
                FillHash { hash, parts } => aggregates::fill_hash(memory, hash, &program.lists[parts]),
                Spread { dsts, src } => aggregates::spread(memory, &program.lists[dsts], src),
                NextItem { dst, site, to } => {
                    cursor.jump_if(aggregates::next_item(memory, &state.cells, dst, &program.perl.walks[site]), to);
                }
                NextPair { order, pair, to } => {
                    cursor.jump_if(state.next_pair(memory, order, &program.lists[pair]), to)
                }

                Fetch { dst, cell } => core.set(dst, core.memory[cell].fetch()),
                Store { cell, src } => {
                    let value = memory[src].clone();
                    references::assign(&mut memory[cell], value)?;
                }
                UpdateCell { op, cell, src } => {
                    let operand = memory[src].clone();
                    update_slot(op, &mut memory[cell], &operand)?;
                }
                Share { dst, target } => {
                    let alias = state.cells.refer_to(&mut memory[target], Referent::Scalar).into_alias();
                    core.set(dst, alias);
                }
                Refer { dst, target, referent } => {
                    let reference = state.cells.refer_to(&mut memory[target], referent);
                    core.set(dst, reference);
                }
                AliasOf { dst, src } => core.set(dst, core.memory[src].clone().into_alias()),
                Follow { dst, src, referent, is_strict, may_be_undefined } => {
                    core.set(dst, references::follow(&core.memory[src], referent, is_strict, may_be_undefined)?);
                }
                Vivify { dst, target, referent, is_strict } => {
                    let reference = references::vivify(&mut memory[target], &state.cells, referent, is_strict)?;
                    core.set(dst, reference);
                }
                IntoElement { dst, array, index, referent, is_strict } => {
                    let mut reference = aggregates::element(&memory[array], &memory[index]);
                    if reference.as_reference(referent).is_none() {
                        let enter = |slot: &mut Value| references::vivify(slot, &state.cells, referent, is_strict);
                        reference = aggregates::with_element(memory, array, index, enter)?;
                    }
                    core.set(dst, reference);
                }
                IntoEntry { dst, hash, key, referent, is_strict } => {
                    let enter = |slot: &mut Value| references::vivify(slot, &state.cells, referent, is_strict);
                    let reference = aggregates::with_entry(memory, hash, key, enter)?;
                    core.set(dst, reference);
                }
                Release { regs } => references::release(memory, &program.lists[regs]),
                CallCode { dst, args } => {
                    cursor.jump(enter_code(core, calls, dst, &program.lists[args], cursor.position())?)
                }

                Mark { dst } => core.set(dst, Value::count(state.undo.len())),
                Unwind { mark } => {
                    let height = memory[mark].as_number().unwrap_or(f64::MAX) as usize;
                    if state.undo.len() > height {
                        self.undo_to(height)?;
                    }
                }
                Localize { target } => state.localize(memory, target),
                ApplyLater { site } => state.apply_later(core, site),
                Try { is_for_exit, to } => state.open_eval(calls, to, is_for_exit),

                // Input and output.
                Put { parts, is_joined, between, end } => print::put(
                    memory,
                    &mut self.writers,
                    Printed { parts: &program.lists[parts], between, end, is_joined },
                )?,
                PutRecord { end } => print::put_record(memory, record, &mut self.writers, end)?,
                FillWithFields { array } => fill_with_fields(&mut memory[array], record)?,
                NextRecord { to } => cursor.jump_if(self.input.next_record(core, record, &mut self.writers)?, to),
                NextWanted { filter, to } => {
                    cursor.jump_if(self.input.next_wanted(core, record, &mut self.writers, filter)?, to)
                }
                JumpRecordMatch { regex, when, to } => {
                    cursor.jump_if(regexes.is_record_match(core, record, regex)? == when, to)
                }
                SubstituteRecord { count, edit } => regexes.substitute(core, record, count, None, edit)?,
                FieldAt { dst, number } => fields::load_field_at(core, record, dst, number)?,
                FieldCount { dst } => fields::load_field_count(core, record, dst)?,
                FromEnd { dst, offset } => fields::load_number_from_end(core, record, dst, offset)?,
                other => {
                    debug_assert!(!matches!(other, perl_instructions!()));
                    cursor.jump(cursor.position().previous());
                    return Ok(());
                }
            }
        }
    }
}
