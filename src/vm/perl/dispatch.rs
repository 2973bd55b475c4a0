//! Perl's instructions, apart from the VM's loop so that other languages do not pay for their size.

use super::calls::enter_code;
use super::io::fill_with_fields;
use super::io::print::{self, Printed};
use super::operators::{holds, interpolate, operate, update, update_slot};
use super::{aggregates, references};
use crate::bytecode::Instr::{self, *};
use crate::bytecode::perl::Application;
use crate::bytecode::{CompareOp, Cursor, Target};
use crate::value::perl::{self, arith, text};
use crate::value::{Referent, Value};
use crate::vm::handlers::handlers;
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

impl<'a> Vm<'a> {
    /// Runs for as long as the instructions are Perl's own, or so cheap that going back would cost more than they do.
    #[inline(never)]
    pub(in crate::vm) fn run_perl(&mut self, cursor: &mut Cursor<'a>) -> VmResult {
        let mut own = *cursor;
        let result = dispatch(self, &mut own);
        *cursor = own;
        result
    }
}

handlers! {
    dispatch, handler_of: |vm, cursor, Vm { core, calls, regexes, record, input, writers, perl: state, .. }| {
        Copy { dst, src } => core.set(dst, core.memory[src].clone()),
        Clear { dst } => core.set(dst, Value::UNSET),
        Jump { to } => cursor.jump(to),
        JumpTrue { src, when, to } => cursor.jump_if(core.memory[src].is_true() == when, to),
        CountUpTo { counter, limit, to } => cursor.jump_if(core.count(counter, limit, |a, b| a <= b)?, to),
        Record { dst } => fields::load_record(core, record, dst)?,
        Field { dst, index } => fields::load_field(core, record, dst, index as usize)?,
        Call { dst, site } => cursor.jump(calls.call(core, dst, site, cursor.position())?),
        Return { src } => cursor.jump(calls.leave_function(core, regexes, src)),

        Apply { dst, site } => {
            let Application { function, args } = &core.program.perl.applications[site];
            state.at = cursor.position();
            let result = vm.apply(*function, args)?;
            vm.core.set(dst, result);
        },
        Operate { op, dst, a, b } => core.set(dst, operate(op, &core.memory[a], &core.memory[b])?),
        OperateOn { op, target, src } => {
            let operand = core.memory[src].clone();
            update(op, &mut core.memory[target], &operand)?;
        },
        Interpolate { dst, parts } => {
            core.set(dst, interpolate(&core.memory, &mut state.joiner, &core.program.lists[parts]))
        },
        JumpIf { src, when, to } => cursor.jump_if(perl::is_true(&core.memory[src]) == when, to),
        JumpDefined { src, when, to } => cursor.jump_if(core.memory[src].is_unset() != when, to),
        JumpNumbers { op, a, b, when, to } => {
            cursor.jump_if(holds(op, arith::compare(&core.memory[a], &core.memory[b])) == when, to);
        },
        JumpTexts { op: op @ (CompareOp::Eq | CompareOp::Ne), a, b, when, to } => {
            cursor.jump_if((text::equals(&core.memory[a], &core.memory[b]) == (op == CompareOp::Eq)) == when, to);
        },
        JumpTexts { op, a, b, when, to } => {
            cursor.jump_if(holds(op, Some(text::compare(&core.memory[a], &core.memory[b]))) == when, to);
        },

        Element { dst, array, index } => {
            core.set(dst, aggregates::element(&core.memory[array], &core.memory[index]))
        },
        SetElement { array, index, src } => aggregates::set_element(&mut core.memory, array, index, src)?,
        UpdateElement { op, array, index, src } => aggregates::update_element(&mut core.memory, op, array, index, src)?,
        Entry { dst, hash, key } => core.set(dst, aggregates::entry(&core.memory[hash], &core.memory[key])),
        SetEntry { hash, key, src } => aggregates::set_entry(&mut core.memory, hash, key, src)?,
        UpdateEntry { op, hash, key, src } => aggregates::update_entry(&mut core.memory, op, hash, key, src)?,
        CountEntry { dst, hash, key } => aggregates::count_entry(&mut core.memory, dst, hash, key)?,
        JumpHas { hash, key, when, to } => cursor.jump_if(aggregates::has_entry(&core.memory, hash, key) == when, to),
        Size { dst, src } => core.set(dst, Value::count(aggregates::size(&core.memory[src]))),
        ListOf { dst, array } => core.set(dst, aggregates::list_of(&core.memory[array])),
        Append { array, parts } => aggregates::append(&mut core.memory, array, &core.program.lists[parts]),
        Fill { array, parts } => aggregates::fill(&mut core.memory, array, &core.program.lists[parts]),
        FillHash { hash, parts } => aggregates::fill_hash(&mut core.memory, hash, &core.program.lists[parts]),
        Spread { dsts, src } => aggregates::spread(&mut core.memory, &core.program.lists[dsts], src),
        NextItem { dst, site, to } => {
            cursor.jump_if(aggregates::next_item(&mut core.memory, &state.cells, dst, &core.program.perl.walks[site]), to);
        },
        NextPair { order, pair, to } => {
            cursor.jump_if(state.next_pair(&mut core.memory, order, &core.program.lists[pair]), to)
        },

        Fetch { dst, cell } => core.set(dst, core.memory[cell].fetch()),
        Store { cell, src } => {
            let value = core.memory[src].clone();
            references::assign(&mut core.memory[cell], value)?;
        },
        UpdateCell { op, cell, src } => {
            let operand = core.memory[src].clone();
            update_slot(op, &mut core.memory[cell], &operand)?;
        },
        Share { dst, target } => {
            let alias = state.cells.refer_to(&mut core.memory[target], Referent::Scalar).into_alias();
            core.set(dst, alias);
        },
        Refer { dst, target, referent } => {
            let reference = state.cells.refer_to(&mut core.memory[target], referent);
            core.set(dst, reference);
        },
        AliasOf { dst, src } => core.set(dst, core.memory[src].clone().into_alias()),
        Follow { dst, src, referent, is_strict, may_be_undefined } => {
            core.set(dst, references::follow(&core.memory[src], referent, is_strict, may_be_undefined)?);
        },
        Vivify { dst, target, referent, is_strict } => {
            let reference = references::vivify(&mut core.memory[target], &state.cells, referent, is_strict)?;
            core.set(dst, reference);
        },
        IntoElement { dst, array, index, referent, is_strict } => {
            let mut reference = aggregates::element(&core.memory[array], &core.memory[index]);
            if reference.as_reference(referent).is_none() {
                let enter = |slot: &mut Value| references::vivify(slot, &state.cells, referent, is_strict);
                reference = aggregates::with_element(&mut core.memory, array, index, enter)?;
            }
            core.set(dst, reference);
        },
        IntoEntry { dst, hash, key, referent, is_strict } => {
            let enter = |slot: &mut Value| references::vivify(slot, &state.cells, referent, is_strict);
            let reference = aggregates::with_entry(&mut core.memory, hash, key, enter)?;
            core.set(dst, reference);
        },
        Release { regs } => references::release(&mut core.memory, &core.program.lists[regs]),
        CallCode { dst, args } => {
            cursor.jump(enter_code(core, calls, dst, &core.program.lists[args], cursor.position())?)
        },

        Mark { dst } => core.set(dst, Value::count(state.undo.len())),
        Unwind { mark } => {
            let height = core.memory[mark].as_number().unwrap_or(f64::MAX) as usize;
            if state.undo.len() > height {
                vm.undo_to(height)?;
            }
        },
        Localize { target } => state.localize(&mut core.memory, target),
        ApplyLater { site } => state.apply_later(core, site),
        Try { is_for_exit, to } => state.open_eval(calls, to, is_for_exit),

        // Input and output.
        Put { parts, is_joined, between, end } => print::put(
            &core.memory,
            writers,
            Printed { parts: &core.program.lists[parts], between, end, is_joined },
        )?,
        PutRecord { end } => print::put_record(&core.memory, record, writers, end)?,
        FillWithFields { array } => fill_with_fields(&mut core.memory[array], record)?,
        NextRecord { to } => cursor.jump_if(input.next_record(core, record, writers)?, to),
        NextWanted { filter, to } => {
            cursor.jump_if(input.next_wanted(core, record, writers, filter)?, to)
        },
        JumpRecordMatch { regex, when, to } => {
            cursor.jump_if(regexes.is_record_match(core, record, regex)? == when, to)
        },
        SubstituteRecord { count, edit } => regexes.substitute(core, record, count, None, edit)?,
        FieldAt { dst, number } => fields::load_field_at(core, record, dst, number)?,
        FieldCount { dst } => fields::load_field_count(core, record, dst)?,
        FromEnd { dst, offset } => fields::load_number_from_end(core, record, dst, offset)?,
    } else other => {
        debug_assert!(!matches!(other, perl_instructions!()));
        *cursor = cursor.back();
        return Ok(());
    }
}
