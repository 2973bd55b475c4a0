//! The files of the main input: opening each, and its `BEGINFILE` and `ENDFILE`.

use std::io;
use std::os::unix::ffi::OsStrExt;

use super::{Flow, Interrupt, Part, Vm, cannot_read};
use crate::bytecode::Special;
use crate::error::{Result, describe_io, quoted};
use crate::io::in_place::follow_symlinks;
use crate::io::reader::Reader;
use crate::io::source::{self, Reading, Source, Traits};
use crate::value::Value;

pub struct Opened<'a> {
    pub name: Vec<u8>,
    /// Its index in `ARGV`, or 0 for standard input that no operand named.
    operand: usize,
    pub file: io::Result<(Reader<'a>, Traits)>,
}

impl<'a> Vm<'a> {
    pub(super) fn open(&mut self, name: &[u8], operand: usize) -> Result<Opened<'a>> {
        self.require_operand(name)?;
        self.input.has_named_a_file = true;
        self.outputs.make_room();
        if Source::is_stdin(name) {
            self.flush_before_waiting(true)?;
        }
        let path = if name == b"-" && self.edits_any_name(operand) { b"./-" } else { name };
        // sed's `R /dev/stdin` may have read ahead.
        let begun = (path == b"-" && self.is_sed()).then(|| self.inputs.take_file(path)).flatten();
        let reading = Reading { timeout: self.read_timeout(name)?, ..self.settings.reading.clone() };
        let file = Source::open(path, &self.input.stdin, &reading)
            .map(|source| (begun.unwrap_or_else(|| Reader::new(source.bytes)), source.traits));
        Ok(Opened { name: name.to_vec(), operand, file })
    }

    /// sed edits an operand as a file even if it is named `-`.
    pub(super) fn edits_any_name(&self, operand: usize) -> bool {
        operand > 0 && self.is_sed() && self.settings.in_place.is_some()
    }

    /// Opens the next file unless one is open, and says whether one is.
    pub(super) fn ensure_open_file(&mut self) -> Flow<bool> {
        while !self.input.is_open() {
            let opened = match self.input.upcoming.take() {
                None => self.open_next_operand()?,
                upcoming => upcoming,
            };
            let Some(opened) = opened else { return Ok(false) };
            self.begin_file(opened)?;
        }
        Ok(true)
    }

    pub(super) fn begin_file(&mut self, Opened { name, operand, file }: Opened<'a>) -> Flow {
        // `BEGINFILE` can add files without end.
        self.step()?;
        self.announce_file(&name, operand);
        match &file {
            Ok((_, traits)) if !self.begin_edit(&name, operand, traits)? => return Ok(()),
            Ok(_) => {}
            Err(cause) => self.set_errno(cause),
        }
        self.input.is_skipped = false;
        let outcome = self.run_begin_file(file.is_ok());
        match file {
            // After an `exit` the file stays open, for a `getline` in `END`.
            Ok((reader, traits)) if !matches!(outcome, Err(Interrupt::Failed(_))) => {
                (self.input.reader, self.input.traits, self.input.name) = (reader, traits, Some(name))
            }
            Err(cause) if outcome.is_ok() && !self.input.is_skipped => {
                return Ok(self.report_unreadable(&name, &cause)?);
            }
            _ => return outcome,
        }
        self.input.awaits_first_record = true;
        self.input.pause_after = self.settings.pause_after;
        if self.input.is_skipped {
            // The file was not read, so its edit is empty and must not replace it.
            self.outputs.abandon_edit();
            return self.close_file();
        }
        outcome
    }

    /// Sets the variables that tell the script which file it is in.
    fn announce_file(&mut self, name: &[u8], operand: usize) {
        let shown = if self.settings.follows_symlinks {
            follow_symlinks(source::path(name))
        } else {
            source::path(name).to_owned()
        };
        self.set_special(Special::Filename, Value::string(shown.as_os_str().as_bytes()));
        self.set_special(Special::Fnr, Value::count(0));
        self.set_special(Special::Argind, Value::count(operand));
        if self.is_sed() && self.settings.separates_files {
            self.set_special(Special::Nr, Value::count(0));
            // `R` starts its files again, but not standard input.
            self.close_inputs(|name| name != b"-");
        }
    }

    fn run_begin_file(&mut self, is_readable: bool) -> Flow {
        let entry = self.program.entries.begin_file.filter(|_| !self.is_sed() || self.settings.separates_files);
        let Some(entry) = entry else { return Ok(()) };
        if is_readable {
            self.set_special(Special::Errno, Value::EMPTY);
        }
        self.record.set_text(Value::EMPTY);
        self.run_nested(Part::BeginFile, |vm| vm.execute(entry))
    }

    fn report_unreadable(&mut self, name: &[u8], cause: &io::Error) -> Result<()> {
        let is_folder = cause.kind() == io::ErrorKind::IsADirectory;
        if self.is_sed() && !is_folder && !self.settings.follows_symlinks {
            self.has_failed_to_read = true;
            self.warn(format_args!("cannot read {}: {}", quoted(name), describe_io(cause)))
        } else if is_folder && !self.is_sed() && !self.edits_with_care() {
            self.warn(format_args!("warning: skipped {}, which is a directory", quoted(name)))
        } else {
            self.pass_over_file(cannot_read(name, cause))
        }
    }

    pub(super) fn close_file(&mut self) -> Flow {
        if self.input.name.take().is_none() {
            return Ok(());
        }
        self.input.reader = Reader::empty();
        if let Some(entry) = self.program.entries.end_file {
            self.run_nested(Part::EndFile, |vm| vm.execute(entry))?;
        }
        Ok(self.finish_edit()?)
    }

    /// Ends the edit of a file that was left by `exit`.
    pub(super) fn stop_reading(&mut self) -> Result<()> {
        if self.is_sed() {
            self.input.traits.put_back(self.input.reader.pending().len());
            self.input.reader = Reader::empty();
        }
        self.leave_edit(self.part == Part::Finished)
    }

    /// Whether a later file has a line. To find `$`, sed passes over directories and empty or unreadable files.
    pub(super) fn has_upcoming_line(&mut self) -> Result<bool> {
        while self.input.upcoming.is_none() {
            let Some(mut opened) = self.open_next_operand()? else { return Ok(false) };
            let filled = match &mut opened.file {
                Ok((reader, _)) => reader.fill(),
                Err(cause) if cause.kind() == io::ErrorKind::IsADirectory => Ok(0),
                Err(cause) => {
                    self.report_unreadable(&opened.name, cause)?;
                    Ok(0)
                }
            };
            if filled.map_err(|cause| cannot_read(&opened.name, &cause))? > 0 {
                self.input.upcoming = Some(opened);
            }
        }
        Ok(true)
    }
}
