//! The steps of reading that run `BEGINFILE` and `ENDFILE`, and so enter the dispatch loop again.

use super::input::Line;
use super::input::files::Opened;
use super::{Core, Interrupt, Phase, Vm, VmResult};
use crate::bytecode::{Input, Reg, Special};
use crate::error::Error;
use crate::value::Value;

impl<'a> Vm<'a> {
    /// Opens the next file unless one is open, and says whether one is.
    pub(super) fn ensure_open_file(&mut self) -> VmResult<bool> {
        while !self.input.is_open() {
            let Self { core, regexes, record, input, readers, writers, .. } = self;
            let Some(opened) = input.next_file(core, regexes, record, readers, writers)? else { return Ok(false) };
            self.begin_file(opened)?;
        }
        Ok(true)
    }

    pub(super) fn begin_file(&mut self, Opened { name, operand, file }: Opened<'a>) -> VmResult {
        // `BEGINFILE` can add files without end.
        self.metering().step()?;
        self.writers.commit_edit(&self.core)?;
        self.input.announce_file(&mut self.core, &mut self.readers, &name, operand);
        match &file {
            Ok((_, traits)) if !self.writers.begin_edit(&mut self.core, &name, operand, traits)? => return Ok(()),
            Ok(_) => {}
            Err(cause) => self.core.set_errno(cause),
        }
        self.input.is_skipped = false;
        let outcome = self.run_begin_file(file.is_ok());
        match file {
            // After an `exit` the file stays open, for a `getline` in `END`.
            Ok((reader, traits)) if !matches!(outcome, Err(Interrupt::Failed(_))) => {
                self.input.start_file(&self.core, name, reader, traits)
            }
            Err(cause) if outcome.is_ok() && !self.input.is_skipped => {
                return Ok(self.input.report_unreadable(&self.core, &mut self.writers, &name, &cause)?);
            }
            _ => return outcome,
        }

        if self.input.is_skipped {
            // The file was not read, so its edit is empty and must not replace it.
            self.writers.streams.abandon_edit();
            return self.close_file();
        }
        outcome
    }

    fn run_begin_file(&mut self, is_readable: bool) -> VmResult {
        let Core { program, settings, .. } = &self.core;
        let has_own_rules = !program.conventions.joins_files || settings.separates_files;
        let Some(entry) = program.entries.begin_file.filter(|_| has_own_rules) else { return Ok(()) };
        if is_readable {
            self.core.set_special(Special::Errno, Value::EMPTY);
        }
        self.record.set_text(Value::EMPTY);
        self.run_nested(Phase::BeginFile, |vm| vm.execute(entry))
    }

    pub(super) fn close_file(&mut self) -> VmResult {
        self.input.warn_of_arithmetic(&mut self.core, &mut self.record, &mut self.writers)?;
        if !self.input.leave_file() {
            return Ok(());
        }
        self.writers.settle_header();
        if let Some(entry) = self.core.program.entries.end_file {
            self.run_nested(Phase::EndFile, |vm| vm.execute(entry))?;
        }
        Ok(self.writers.finish_edit(&self.core, &mut self.readers)?)
    }

    /// Reads into `line`, or with none into `$0`, and gives `getline`'s result.
    #[inline]
    pub(super) fn getline(&mut self, input: Input, name: Reg, line: Option<Reg>) -> VmResult<i8> {
        let known = match input {
            Input::Main if line.is_none() || matches!(self.core.phase, Phase::BeginFile | Phase::EndFile) => None,
            Input::Main => self.input.read_known_line(&mut self.core),
            _ => self.readers.known_line(&mut self.core, &self.input.separator, input, name),
        };
        match (known, line) {
            (Some(text), Some(line)) => self.core.set(line, text),
            (Some(text), None) => self.record.set_text(text),
            (None, _) => return self.getline_slowly(input, name, line),
        }
        Ok(1)
    }

    #[inline(never)]
    fn getline_slowly(&mut self, input: Input, name: Reg, line: Option<Reg>) -> VmResult<i8> {
        let name = if input == Input::Main { Value::EMPTY } else { self.core.string(name)? };
        let text = match input {
            Input::Main if matches!(self.core.phase, Phase::BeginFile | Phase::EndFile) => {
                return Err(Error::runtime("`getline` needs a file or a command in BEGINFILE and ENDFILE").into());
            }
            Input::Main if line.is_none() && self.input.reader.has_known_line() => {
                return Ok(self.input.next_record(&mut self.core, &mut self.record, &mut self.writers)?.into());
            }
            Input::Main => match self.read_line_of_any_file() {
                Err(Interrupt::Failed(_)) if self.input.has_timed_out => {
                    return Ok(self.input.go_on_after_timeout(&mut self.core)?);
                }
                result => result?,
            },
            Input::File | Input::Command | Input::Coprocess => {
                match self.readers.read_from(&mut self.core, &mut self.input, &mut self.writers, input, name.bytes())? {
                    Ok(Some(Line { text, terminator })) => {
                        self.core.set_special(Special::Rt, terminator);
                        Some(text)
                    }
                    Ok(None) => None,
                    Err(cause) => {
                        self.core.set_errno(&cause);
                        return Ok(if self.core.may_retry(name.bytes(), &cause)? { -2 } else { -1 });
                    }
                }
            }
        };
        let Some(text) = text else { return Ok(0) };
        match line {
            Some(line) => self.core.set(line, text),
            None => {
                self.record.set_text(text);
                self.record.forget_own_columns();
            }
        }
        Ok(1)
    }

    /// The next record of this file or a later one, which is counted but does not become `$0`.
    fn read_line_of_any_file(&mut self) -> VmResult<Option<Value>> {
        if let Some(line) = self.input.read_known_line(&mut self.core) {
            return Ok(Some(line));
        }
        while self.ensure_open_file()? {
            if let Some(line) = self.input.read_line(&mut self.core, &mut self.record, &mut self.writers, false)? {
                return Ok(Some(line));
            }
            self.close_file()?;
        }
        Ok(None)
    }

    /// Says whether there was a line.
    #[inline(never)]
    pub(super) fn read_next_line(&mut self) -> VmResult<bool> {
        if !self.input.next_record(&mut self.core, &mut self.record, &mut self.writers)? {
            let Some(line) = self.read_line_of_any_file()? else { return Ok(false) };
            self.record.set_text(line);
        }
        Ok(true)
    }

    #[inline(never)]
    pub(super) fn append_line(&mut self) -> VmResult<bool> {
        let line_end = self.core.line_end();
        if self.input.extend_record(&mut self.core, &mut self.record, line_end) {
            return Ok(true);
        }
        let Some(line) = self.read_line_of_any_file()? else { return Ok(false) };
        self.core.scratch.clear();
        self.core.scratch.push(line_end);
        self.core.scratch.extend_from_slice(line.bytes());
        self.record.append(&self.core.scratch)?;
        Ok(true)
    }
}
