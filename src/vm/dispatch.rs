//! The loop that runs instructions. Only the cheapest are carried out here; the rest call out, so that it stays small.

use std::cmp::Ordering;

use super::scalars::{divide, power, remainder, truncate};
use super::sed::Queued;
use super::{Flow, Interrupt, Vm};
use crate::bytecode::{Cursor, Instr, Reg, Target};
use crate::error::{Error, Result};
use crate::value::{Array, Link, Value};

impl Vm<'_> {
    /// Runs from `start` to a `Halt`.
    #[inline(never)]
    pub(super) fn execute(&mut self, start: Target) -> Flow {
        let mut cursor = self.program.cursor(start);
        self.dispatch(&mut cursor).map_err(|interrupt| self.interrupted(interrupt, cursor.position()))
    }

    #[cold]
    fn interrupted(&mut self, interrupt: Interrupt, next: Target) -> Interrupt {
        match (interrupt, self.program.span_before(next)) {
            (Interrupt::Failed(error), Some(span)) => error.at(span).into(),
            (Interrupt::Starved, _) => {
                self.resume_at = Some(next.previous());
                Interrupt::Starved
            }
            (other, _) => other,
        }
    }

    #[inline(always)]
    fn dispatch(&mut self, cursor: &mut Cursor) -> Flow {
        use Instr::*;
        loop {
            let instr = cursor.fetch();
            match *instr {
                Copy { dst, src } => self.set(dst, self.memory[src].clone()),
                Load { dst, src } => self.set(dst, self.load(src)),
                Clear { dst } => self.set(dst, Value::UNSET),
                Add { dst, a, b } => self.arithmetic(dst, a, b, |a, b| Ok(a + b))?,
                Sub { dst, a, b } => self.arithmetic(dst, a, b, |a, b| Ok(a - b))?,
                Mul { dst, a, b } => self.arithmetic(dst, a, b, |a, b| Ok(a * b))?,
                Div { dst, a, b } => self.arithmetic(dst, a, b, divide)?,
                Mod { dst, a, b } => self.arithmetic(dst, a, b, remainder)?,
                Pow { dst, a, b } => self.arithmetic(dst, a, b, |a, b| Ok(power(a, b)))?,
                AddProduct { dst, a, b } => self.accumulate(dst, a, b, |total, a, b| Ok(total + a * b))?,
                SubProduct { dst, a, b } => self.accumulate(dst, a, b, |total, a, b| Ok(total - a * b))?,
                AddQuotient { dst, a, b } => self.accumulate(dst, a, b, |total, a, b| Ok(total + divide(a, b)?))?,
                Negate { dst, src } => self.set_number(dst, -self.number(src)?),
                ToNumber { dst, src } => self.set_number(dst, self.number(src)?),
                Truncate { dst, src } => self.set_number(dst, truncate(self.number(src)?)),
                Concat { dst, parts } => self.concat(dst, parts)?,
                Length { dst, src } => self.length(dst, src)?,
                Substr { dst, args } => self.substr(dst, &self.program.lists[args])?,

                Jump { to } => cursor.jump(to),
                JumpTrue { src, when, to } => cursor.jump_if(self.memory[src].is_true() == when, to),
                JumpLess { a, b, when, to } => {
                    cursor.jump_if(self.holds(a, b, |a, b| a < b, Ordering::is_lt)? == when, to)
                }
                JumpAtMost { a, b, when, to } => {
                    cursor.jump_if(self.holds(a, b, |a, b| a <= b, Ordering::is_le)? == when, to)
                }
                JumpEqual { a, b, when, to } => cursor.jump_if(self.are_equal(a, b)? == when, to),
                CountBelow { counter, limit, to } => cursor.jump_if(self.count(counter, limit, |a, b| a < b)?, to),
                CountUpTo { counter, limit, to } => cursor.jump_if(self.count(counter, limit, |a, b| a <= b)?, to),

                Record { dst } => self.load_record(dst)?,
                Field { dst, index } => self.load_field(dst, index as usize)?,
                FieldNumber { dst, index } => self.load_field_number(dst, index as usize)?,
                FieldAt { dst, number } => self.load_field_at(dst, number)?,
                FieldCount { dst } => self.load_field_count(dst)?,
                SetField { number, src } => self.set_field(number, src)?,

                Get { dst, array, key, allows_array } => self.get_element(dst, array, key, allows_array)?,
                Set { array, key, src, allows_array } => self.set_element(array, key, src, allows_array)?,
                AddTo { array, key, src } => self.add_to_element(array, key, src)?,
                GetAndCount { dst, array, key } => self.get_and_count(dst, array, key)?,
                LinkTo { dst, array, key } => {
                    self.set(dst, Value::link(Link { slot: array.index() as u32, key: Some(key.index() as u32) }));
                }
                JumpIn { array, key, when, to } => cursor.jump_if(self.contains(array, key)? == when, to),
                Push { array, src } => {
                    self.push(array, &[src])?;
                }
                Advance { dst, to } => cursor.jump_if(self.advance(dst)?, to),

                JumpMatch { src, regex, when, to } => cursor.jump_if(self.is_match(src, regex)? == when, to),
                JumpRecordMatch { regex, when, to } => cursor.jump_if(self.is_record_match(regex)? == when, to),
                Substitute { count, text, edit } => self.substitute(count, Some(text), edit)?,
                SubstituteRecord { count, edit } => self.substitute(count, None, edit)?,

                Print { site } => self.print(site)?,
                Printf { site } => self.printf(site)?,
                Echo => self.echo()?,
                NextRecord { to } => cursor.jump_if(self.next_record()?, to),
                NextWanted { filter, to } => cursor.jump_if(self.next_wanted(filter)?, to),
                JumpLast { when, to } => cursor.jump_if(self.is_last_line()? == when, to),
                NextMatch { to } => cursor.jump_if(self.next_match()?, to),
                ReadLine { to } => cursor.jump_if(!self.read_next_line()?, to),
                AppendLine { to } => cursor.jump_if(!self.append_line()?, to),
                DeleteFirstLine { to } => cursor.jump_if(!self.delete_first_line()?, to),
                WriteLine => self.write_line()?,
                Forecast { registers } => self.forecast(cursor.position(), registers)?,

                Builtin { dst, site } => self.call_builtin(dst, &self.program.calls[site])?,
                Call { dst, site } => cursor.jump(self.call(dst, site, cursor.position())?),
                CallIndirect { dst, name, args } => {
                    cursor.jump(self.call_indirect(dst, name, args, cursor.position())?)
                }
                Return { src } => cursor.jump(self.leave_function(src)),
                Next => cursor.jump(self.skip_record()?),
                NextFile => cursor.jump(self.skip_file()?),
                Defer { update, total, src } => self.defer(update, total, src)?,
                DeferElement { update, array, key, src } => self.defer_element(update, array, key, src)?,
                CheckIn if self.settings.limits.is_cancelled() => return Err(Interrupt::Exit),
                CheckIn => {}
                Halt => return Ok(()),
                // Naming them all spares the dispatch a test of its range.
                RequireScalar { .. }
                | Sync { .. }
                | Not { .. }
                | FromEnd { .. }
                | LinkToSymbol { .. }
                | WriteFirstLine
                | WriteLineTo { .. }
                | WriteText { .. }
                | WriteEscaped { .. }
                | WriteFile { .. }
                | QueueText { .. }
                | QueueFile { .. }
                | QueueLineOf { .. }
                | WriteQueue
                | RunCommand { .. }
                | RunRecord
                | Column { .. }
                | SetFieldCount { .. }
                | Modify { .. }
                | Delete { .. }
                | DeleteAll { .. }
                | NewArray { .. }
                | OverKeys { .. }
                | OverItems { .. }
                | OverRange { .. }
                | OverMatches { .. }
                | CurrentKey { .. }
                | ReplaceMatch { .. }
                | EditedText { .. }
                | CloseLoop
                | Group { .. }
                | NamedGroup { .. }
                | SaveGroups
                | Translate { .. }
                | TranslateRecord { .. }
                | Sprintf { .. }
                | Getline { .. }
                | CallHost { .. }
                | SetStatus { .. }
                | Exit
                | Fail { .. }
                | Step => self.carry_out(instr)?,
            }
        }
    }

    /// The instructions that never jump, and are too rare or too slow for a second dispatch to matter.
    #[inline(never)]
    fn carry_out(&mut self, instr: &Instr) -> Flow {
        use Instr::*;
        match *instr {
            RequireScalar { src, name } => self.require_scalar(src, name)?,
            Sync { special } => self.sync(special)?,
            Not { dst, src } => self.set_number(dst, f64::from(!self.memory[src].is_true())),
            FromEnd { dst, offset } => self.load_number_from_end(dst, offset)?,
            LinkToSymbol { dst, array, key } => {
                let link = self.link_to_symbol(array, key)?;
                self.set(dst, link);
            }
            WriteFirstLine => self.write_command(None, true)?,
            WriteLineTo { file, first_only } => self.write_command(Some(file), first_only)?,
            WriteText { text } => self.write_text(self.string(text)?.bytes())?,
            WriteEscaped { width } => self.write_escaped(width)?,
            WriteFile { file } => self.copy_file(self.string(file)?.bytes())?,
            QueueText { text } => self.sed_queue.push(Queued::Text(self.memory[text].clone())),
            QueueFile { file } => self.sed_queue.push(Queued::File(self.memory[file].clone())),
            QueueLineOf { file } => self.queue_line_of(self.string(file)?.bytes())?,
            WriteQueue => self.write_queue()?,
            RunCommand { command } => self.run_command(command)?,
            RunRecord => self.run_record()?,
            Column { dst, name } => self.load_column_number(dst, name)?,
            SetFieldCount { src } => self.set_field_count(self.number(src)?)?,
            Modify { op, array, key, src } => self.modify_element(op, array, key, src)?,
            Delete { array, key } => self.delete(array, key)?,
            DeleteAll { array } => self.memory.array_mut(array, &self.conversions)?.clear(),
            NewArray { dst, is_list } => {
                self.set(dst, Value::array(if is_list { Array::list([]) } else { Array::default() }))
            }
            OverKeys { array, only_first } => self.loop_over_keys(array, only_first)?,
            OverItems { src } => self.loop_over_items(src)?,
            OverRange { from, last, is_stored } => self.loop_over_range(from, last, is_stored)?,
            OverMatches { src, regex } => self.loop_over_matches(src, regex)?,
            CurrentKey { dst } => self.load_current_key(dst),
            ReplaceMatch { src } => self.replace_match(src)?,
            EditedText { count, text } => self.load_edited_text(text, count),
            CloseLoop => {
                self.loops.pop();
            }
            Group { dst, number } => self.set(dst, self.regexes.last.group(number as usize)),
            NamedGroup { dst, name } => self.set(dst, self.regexes.last.named_group(&self.program.texts[name])),
            SaveGroups => self.save_groups(),
            Translate { count, text, table } => self.translate(count, Some(text), table)?,
            TranslateRecord { count, table } => self.translate(count, None, table)?,
            Sprintf { dst, site } => self.sprintf(dst, site)?,
            Getline { input, status, line, name, into_record } => {
                let outcome = self.getline(input, name, (!into_record).then_some(line))?;
                self.set_number(status, f64::from(outcome));
            }
            CallHost { dst, site } => self.call_host(dst, &self.program.host_calls[site])?,
            SetStatus { src } => self.status = self.number(src)? as i64 as i32,
            Exit => return Err(Interrupt::Exit),
            Fail { message, help } => {
                let (error, help) = (Error::runtime(&self.program.texts[message]), &self.program.texts[help]);
                return Err(if help.is_empty() { error } else { error.with_help(help) }.into());
            }
            Step => self.step()?,
            _ => unreachable!("the loop carries out the other instructions"),
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn set(&mut self, dst: Reg, value: Value) {
        self.memory[dst].set(value);
    }

    #[inline(always)]
    pub(super) fn set_number(&mut self, dst: Reg, number: f64) {
        self.set(dst, Value::number(number));
    }

    #[inline(always)]
    pub(super) fn number(&self, src: Reg) -> Result<f64> {
        self.conversions.number(&self.memory[src])
    }

    #[inline(always)]
    pub(super) fn string(&self, src: Reg) -> Result<Value> {
        self.conversions.string(&self.memory[src])
    }

    /// The value that a register holds or links to.
    pub(super) fn load(&self, src: Reg) -> Value {
        self.memory.follow(&self.memory[src], &self.conversions).cloned().unwrap_or_default()
    }

    #[inline(always)]
    fn arithmetic(&mut self, dst: Reg, a: Reg, b: Reg, operate: impl FnOnce(f64, f64) -> Result<f64>) -> Result<()> {
        let (a, b) = self.numbers(a, b)?;
        let result = operate(a, b)?;
        self.set_number(dst, result);
        Ok(())
    }

    #[inline(always)]
    fn accumulate(
        &mut self,
        dst: Reg,
        a: Reg,
        b: Reg,
        operate: impl FnOnce(f64, f64, f64) -> Result<f64>,
    ) -> Result<()> {
        let (a, b) = self.numbers(a, b)?;
        let result = operate(self.number(dst)?, a, b)?;
        self.set_number(dst, result);
        Ok(())
    }

    #[inline(always)]
    fn numbers(&self, a: Reg, b: Reg) -> Result<(f64, f64)> {
        if let (Some(a), Some(b)) = (self.memory[a].as_number(), self.memory[b].as_number()) {
            return Ok((a, b));
        }
        std::hint::cold_path();
        Ok((self.number(a)?, self.number(b)?))
    }

    #[inline(always)]
    fn holds(
        &self,
        a: Reg,
        b: Reg,
        of_numbers: impl FnOnce(f64, f64) -> bool,
        of_order: impl FnOnce(Ordering) -> bool,
    ) -> Result<bool> {
        match (self.memory[a].as_number(), self.memory[b].as_number()) {
            (Some(a), Some(b)) => Ok(of_numbers(a, b)),
            _ => Ok(self.compare(&self.memory[a], &self.memory[b])?.is_some_and(of_order)),
        }
    }

    #[inline(always)]
    fn are_equal(&self, a: Reg, b: Reg) -> Result<bool> {
        match (self.memory[a].as_number(), self.memory[b].as_number()) {
            (Some(a), Some(b)) => Ok(a == b),
            _ => self.are_equal_values(&self.memory[a], &self.memory[b]),
        }
    }

    #[inline(always)]
    fn count(&mut self, counter: Reg, limit: Reg, goes_on: impl FnOnce(f64, f64) -> bool) -> Result<bool> {
        let count = self.number(counter)? + 1.0;
        self.set_number(counter, count);
        Ok(self.memory[limit].as_number().is_some_and(|limit| goes_on(count, limit)))
    }
}
