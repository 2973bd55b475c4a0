//! The loop that runs instructions. Only the cheapest are carried out here; the rest call out, so that it stays small.

use std::cmp::Ordering;

use super::builtins::{characters, symbols};
use super::core::scalars::{divide, power, remainder, truncate};
use super::handlers::handlers;
use super::host_calls::call_host;
use super::input::fields;
use super::output::lines::Queued;
use super::perl::perl_instructions;
use super::regex::edits;
use super::{Interrupt, Vm, VmResult, deferred};
use crate::bytecode::Instr::{self, *};
use crate::bytecode::{Cursor, Target};
use crate::error::Error;
use crate::value::{Array, Link, Value};

/// Runs a handler in a function of its own, if it is too rare or too slow for a call to matter.
#[inline(never)]
fn apart<T>(handler: impl FnOnce() -> T) -> T {
    handler()
}

#[cold]
fn failure(message: &str, help: &str) -> Error {
    if help.is_empty() { Error::runtime(message) } else { Error::runtime(message).with_help(help) }
}

impl<'a> Vm<'a> {
    /// Runs from `start` to a `Halt`.
    pub(super) fn execute(&mut self, start: Target) -> VmResult {
        let mut cursor = self.core.program.cursor(start).pausing_after(self.hook.jumps);
        cursor.jump(start);
        loop {
            let next = match self.execute_once(&mut cursor) {
                Ok(()) if let Some(at) = cursor.paused_at() => self.ask_tier(at),
                Ok(()) => {
                    self.hook.jumps = cursor.jumps_left();
                    return Ok(());
                }
                Err(interrupt) => Err(self.interrupted(interrupt, cursor.position())),
            };
            let next = next.or_else(|interrupt| self.catch(interrupt))?;
            cursor = self.core.program.cursor(next).pausing_after(self.hook.jumps);
        }
    }

    #[inline(never)]
    fn execute_once(&mut self, cursor: &mut Cursor<'a>) -> VmResult {
        let mut own = *cursor;
        let result = dispatch(self, &mut own);
        *cursor = own;
        result
    }

    #[cold]
    pub(super) fn interrupted(&mut self, interrupt: Interrupt, next: Target) -> Interrupt {
        match (interrupt, self.core.program.span_before(next)) {
            (Interrupt::Failed(error), Some(span)) => error.at(span).into(),
            (Interrupt::Starved, _) => {
                self.resume_at = Some(next.previous());
                Interrupt::Starved
            }
            (other, _) => other,
        }
    }
}

handlers! {
    dispatch, handler_of: |vm, cursor, Vm { core, calls, regexes, record, input, readers, writers, builtins, deferred, .. }| {
        Copy { dst, src } => core.set(dst, core.memory[src].clone()),
        Load { dst, src } => core.set(dst, core.load(src)),
        Clear { dst } => core.set(dst, Value::UNSET),
        Add { dst, a, b } => core.arithmetic(dst, a, b, |a, b| Ok(a + b))?,
        Sub { dst, a, b } => core.arithmetic(dst, a, b, |a, b| Ok(a - b))?,
        Mul { dst, a, b } => core.arithmetic(dst, a, b, |a, b| Ok(a * b))?,
        Div { dst, a, b } => core.arithmetic(dst, a, b, divide)?,
        Mod { dst, a, b } => core.arithmetic(dst, a, b, remainder)?,
        Pow { dst, a, b } => core.arithmetic(dst, a, b, |a, b| Ok(power(a, b)))?,
        AddProduct { dst, a, b } => core.accumulate(dst, a, b, |total, a, b| Ok(total + a * b))?,
        SubProduct { dst, a, b } => core.accumulate(dst, a, b, |total, a, b| Ok(total - a * b))?,
        AddQuotient { dst, a, b } => core.accumulate(dst, a, b, |total, a, b| Ok(total + divide(a, b)?))?,
        Negate { dst, src } => core.set_number(dst, -core.number(src)?),
        ToNumber { dst, src } => core.set_number(dst, core.number(src)?),
        Truncate { dst, src } => core.set_number(dst, truncate(core.number(src)?)),
        Concat { dst, parts } => core.concat(dst, parts)?,
        Length { dst, src } => characters::length(core, builtins, dst, src)?,
        Substr { dst, args } => characters::substr(core, builtins, dst, &core.program.lists[args])?,

        Jump { to } => cursor.jump(to),
        JumpTrue { src, when, to } => cursor.jump_if(core.memory[src].is_true() == when, to),
        JumpLess { a, b, when, to } => {
            cursor.jump_if(core.holds(a, b, |a, b| a < b, Ordering::is_lt)? == when, to)
        },
        JumpAtMost { a, b, when, to } => {
            cursor.jump_if(core.holds(a, b, |a, b| a <= b, Ordering::is_le)? == when, to)
        },
        JumpEqual { a, b, when, to } => cursor.jump_if(core.are_equal(a, b)? == when, to),
        CountBelow { counter, limit, to } => cursor.jump_if(core.count(counter, limit, |a, b| a < b)?, to),
        CountUpTo { counter, limit, to } => cursor.jump_if(core.count(counter, limit, |a, b| a <= b)?, to),

        Record { dst } => fields::load_record(core, record, dst)?,
        Field { dst, index } => fields::load_field(core, record, dst, index as usize)?,
        FieldNumber { dst, index } => fields::load_field_number(core, record, dst, index as usize)?,
        FieldAt { dst, number } => fields::load_field_at(core, record, dst, number)?,
        FieldCount { dst } => fields::load_field_count(core, record, dst)?,
        SetField { number, src } => fields::set_field(core, record, number, src)?,

        Get { dst, array, key, allows_array } => core.get_element(dst, array, key, allows_array)?,
        Set { array, key, src, allows_array } => core.set_element(array, key, src, allows_array)?,
        AddTo { array, key, src } => core.add_to_element(array, key, src)?,
        GetAndCount { dst, array, key } => core.get_and_count(dst, array, key)?,
        LinkTo { dst, array, key } => {
            core.set(dst, Value::link(Link { slot: array.index() as u32, key: Some(key.index() as u32) }));
        },
        JumpIn { array, key, when, to } => cursor.jump_if(core.contains(array, key)? == when, to),
        Push { array, src } => {
            core.push(array, &[src])?;
        },
        Advance { dst, to } => cursor.jump_if(calls.loops.advance(core, dst)?, to),

        JumpMatch { src, regex, when, to } => cursor.jump_if(regexes.is_match(core, src, regex)? == when, to),
        JumpRecordMatch { regex, when, to } => {
            cursor.jump_if(regexes.is_record_match(core, record, regex)? == when, to)
        },
        Substitute { count, text, edit } => regexes.substitute(core, record, count, Some(text), edit)?,
        SubstituteRecord { count, edit } => regexes.substitute(core, record, count, None, edit)?,

        Print { site } => writers.print(core, record, readers, site)?,
        Printf { site } => writers.printf(core, readers, site)?,
        Echo => writers.echo(core, record)?,
        NextRecord { to } => cursor.jump_if(input.next_record(core, record, writers)?, to),
        NextWanted { filter, to } => cursor.jump_if(input.next_wanted(core, record, writers, filter)?, to),
        JumpLast { when, to } => {
            cursor.jump_if(input.is_last_line(core, regexes, record, readers, writers)? == when, to)
        },
        NextMatch { to } => cursor.jump_if(calls.loops.next_match(regexes)?, to),
        ReadLine { to } => cursor.jump_if(!vm.read_next_line()?, to),
        AppendLine { to } => cursor.jump_if(!vm.append_line()?, to),
        DeleteFirstLine { to } => cursor.jump_if(!fields::delete_first_line(core, record)?, to),
        WriteLine => writers.write_line(core, record)?,
        Forecast { registers } => vm.metering().forecast(cursor.position(), registers)?,

        Builtin { dst, site } => vm.call_builtin(dst, &vm.core.program.calls[site])?,
        Call { dst, site } => cursor.jump(calls.call(core, dst, site, cursor.position())?),
        CallIndirect { dst, name, args } => {
            cursor.jump(vm.call_indirect(dst, name, args, cursor.position())?)
        },
        Return { src } => cursor.jump(calls.leave_function(core, regexes, src)),
        Next => cursor.jump(calls.skip_record(core, regexes)?),
        NextFile => cursor.jump(vm.skip_file()?),
        Defer { update, total, src } => deferred.defer(core, update, total, src)?,
        DeferElement { update, array, key, src } => deferred.defer_element(core, update, array, key, src)?,
        Expect { claim, key, value } => deferred.expect(core, claim, key, value)?,
        MarkRecord => deferred.mark_record(writers),
        PlainKey { dst, src } => deferred::plain_key(core, dst, src)?,
        PlainNumber { dst, src, is_negated } => deferred::plain_number(core, dst, src, is_negated)?,
        CheckIn => if core.settings.limits.is_cancelled() {
            return Err(Interrupt::Exit);
        },
        Halt => return Ok(()),

        RequireScalar { src, name } => apart(|| core.require_scalar(src, name))?,
        Sync { special } => apart(|| vm.specials().sync(special))?,
        Not { dst, src } => apart(|| core.set_number(dst, f64::from(!core.memory[src].is_true()))),
        FromEnd { dst, offset } => apart(|| fields::load_number_from_end(core, record, dst, offset))?,
        LinkToSymbol { dst, array, key } => {
            apart(|| symbols::link_to_symbol(core, record, array, key).map(|link| core.set(dst, link)))?
        },
        WriteFirstLine => apart(|| writers.write_command(core, record, readers, None, true))?,
        WriteLineTo { file, first_only } => {
            apart(|| writers.write_command(core, record, readers, Some(file), first_only))?
        },
        WriteText { text } => apart(|| writers.write_text(core, core.string(text)?.bytes()))?,
        WriteEscaped { width } => apart(|| writers.write_escaped(core, record, width))?,
        WriteFile { file } => apart(|| writers.copy_file(core, input, core.string(file)?.bytes()))?,
        QueueText { text } => apart(|| writers.enqueue(Queued::Text(core.memory[text].clone()))),
        QueueFile { file } => apart(|| writers.enqueue(Queued::File(core.memory[file].clone()))),
        QueueLineOf { file } => {
            apart(|| input.queue_line_of(core, readers, writers, core.string(file)?.bytes()))?
        },
        WriteQueue => apart(|| writers.write_queue(core, input))?,
        RunCommand { command } => apart(|| writers.run_command(core, command))?,
        RunRecord => apart(|| writers.run_record(core, record))?,
        SetFieldCount { src } => apart(|| fields::set_field_count(core, record, core.number(src)?))?,
        Modify { op, array, key, src } => apart(|| core.modify_element(op, array, key, src))?,
        Delete { array, key } => apart(|| core.delete(array, key))?,
        DeleteAll { array } => apart(|| core.memory.array_mut(array, &core.conversions).map(Array::clear))?,
        NewArray { dst, is_list } => {
            apart(|| core.set(dst, Value::array(if is_list { Array::list([]) } else { Array::default() })))
        },
        OverKeys { array, only_first } => apart(|| {
            vm.keys_in_loop_order(array, only_first).map(|keys| vm.calls.loops.loop_over_keys(keys))
        })?,
        OverItems { src } => apart(|| calls.loops.loop_over_items(core, src))?,
        OverRange { from, last, is_stored } => {
            apart(|| calls.loops.loop_over_range(core, from, last, is_stored))?
        },
        OverMatches { src, regex } => apart(|| calls.loops.loop_over_matches(core, regexes, src, regex))?,
        CurrentKey { dst } => apart(|| calls.loops.load_current_key(core, dst)),
        ReplaceMatch { src } => apart(|| calls.loops.replace_match(core, src))?,
        EditedText { count, text } => apart(|| calls.loops.load_edited_text(core, text, count)),
        CloseLoop => apart(|| calls.loops.close()),
        Group { dst, number } => apart(|| core.set(dst, regexes.last.group(number as usize))),
        NamedGroup { dst, name } => {
            apart(|| core.set(dst, regexes.last.named_group(&core.program.texts[name])))
        },
        SaveGroups => apart(|| calls.loops.save_groups(regexes)),
        Translate { count, text, table } => apart(|| edits::translate(core, record, count, Some(text), table))?,
        TranslateRecord { count, table } => apart(|| edits::translate(core, record, count, None, table))?,
        Sprintf { dst, site } => apart(|| writers.sprintf(core, dst, site))?,
        Getline { input: source, status, line, name, into_record } => {
            let outcome = apart(|| vm.getline(source, name, (!into_record).then_some(line)))?;
            vm.core.set_number(status, outcome.into());
        },
        CallHost { dst, site } => apart(|| call_host(core, dst, site))?,
        SetStatus { src } => core.status = apart(|| core.number(src))? as i64 as i32,
        Exit => return Err(Interrupt::Exit),
        Fail { message, help } => {
            return Err(failure(&core.program.texts[message], &core.program.texts[help]).into());
        },
        Step => apart(|| vm.metering().step())?,
    } else perl_instructions!() => {
        // A copy, so that the cursor itself can stay in the processor's registers.
        let mut lent = cursor.back();
        let result = vm.run_perl(&mut lent);
        *cursor = lent;
        result?;
    }
}
