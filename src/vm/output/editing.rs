//! When the edit of a file begins, and whether it is put in place. awk and sed do as gawk and GNU sed do. Plain
//! dunlin replaces a file only if all that was done for it has succeeded, and goes on after one that it cannot edit.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use super::Writers;
use crate::bytecode::Special;
use crate::error::{Error, Result, quoted};
use crate::io::in_place::{InPlaceEdit, InPlaceOptions};
use crate::io::outputs::StreamId;
use crate::io::source;
use crate::io::source::{Source, Traits};
use crate::vm::{Core, MainInput, cannot_read};

#[derive(Default)]
pub struct Editing {
    /// The script began the edit itself, so only the script ends it.
    is_by_script: bool,
    /// The file could not be read to its end.
    is_spoilt: bool,
    first_failure: Option<Error>,
}

impl Core<'_> {
    pub fn edits_with_care(&self) -> bool {
        self.program.conventions.edits_with_care && self.settings.in_place.is_some()
    }

    /// sed edits an operand as a file even if it is named `-`.
    pub fn edits_any_name(&self, operand: usize) -> bool {
        operand > 0 && self.program.conventions.edits_dash && self.settings.in_place.is_some()
    }
}

impl Writers<'_> {
    /// Begins the edit of an operand, if there is to be one. Says whether the file is to be read.
    pub fn begin_edit(&mut self, core: &Core, name: &[u8], operand: usize, traits: &Traits) -> Result<bool> {
        let Some(options) = core.settings.in_place.clone() else { return Ok(true) };
        if !core.special(Special::InPlaceEnable).is_true() {
            return Ok(true);
        }
        if Source::is_stdin(name) && !core.edits_any_name(operand) {
            return self.warn(core, "warning: standard input cannot be edited in place").map(|()| true);
        }
        if core.program.conventions.edits_only_regular_files && traits.size.is_none() {
            return self.warn_of_irregular_file(core, name).map(|()| true);
        }
        let has_suffix = core.special(Special::InPlaceSuffix).is_true();
        let suffix = core.string(if has_suffix { Special::InPlaceSuffix } else { Special::OldInPlaceSuffix }.reg())?;
        if options.suffix.is_none() && !suffix.bytes().is_empty() {
            // The script has chosen the name of a file to write.
            core.settings.require_files(&[name, suffix.bytes()].concat())?;
        }
        let suffix = options.suffix.clone().or_else(|| Some(OsStr::from_bytes(suffix.bytes()).to_owned()));
        let options = InPlaceOptions { suffix, follow_symlinks: core.settings.follows_symlinks, ..options };
        self.commit_edit(core)?;
        match self.start_edit(core, name, &options, traits) {
            Ok(()) => Ok(true),
            Err(error) => self.pass_over_file(core, error).map(|()| false),
        }
    }

    fn start_edit(&mut self, core: &Core, name: &[u8], options: &InPlaceOptions, traits: &Traits) -> Result<()> {
        (self.editing.is_by_script, self.editing.is_spoilt) = (false, false);
        self.streams.make_room();
        let foreign_bytes = core.settings.reading.foreign_bytes.clone();
        let edit = InPlaceEdit::begin(source::path(name), options, traits.form.clone(), foreign_bytes)?;
        self.streams.begin_edit(edit)
    }

    fn warn_of_irregular_file(&mut self, core: &Core, name: &[u8]) -> Result<()> {
        self.warn(core, format_args!("warning: cannot edit {}: not a regular file", quoted(name)))
    }

    /// Reports a file that cannot be edited, if the run is to go on with the others. If not, it gives the error back.
    pub fn pass_over_file(&mut self, core: &Core, error: Error) -> Result<()> {
        if !core.edits_with_care() {
            return Err(error);
        }
        self.warn(core, &error)?;
        self.editing.first_failure.get_or_insert(error);
        Ok(())
    }

    /// The same for the file that is being edited, which is then left as it was.
    pub fn spoil_edit(&mut self, core: &Core, error: Error) -> Result<()> {
        if !self.streams.is_editing() {
            return Err(error);
        }
        self.editing.is_spoilt = true;
        self.pass_over_file(core, error)
    }

    /// Ends the edit of the file that has been read.
    pub fn finish_edit(&mut self, core: &Core) -> Result<()> {
        if self.editing.is_by_script { Ok(()) } else { self.complete_draft(core).and_then(|()| self.commit_edit(core)) }
    }

    /// Ends the edit of a file that was left by `exit`. `END` may yet fail, so a careful commit waits for it.
    pub fn leave_edit(&mut self, core: &Core, has_run_end: bool) -> Result<()> {
        if !core.edits_with_care() || self.editing.is_by_script {
            return self.finish_edit(core);
        }
        if core.status != 0 {
            self.close_commands_of_edit(core)?;
            self.streams.abandon_edit();
        }
        if has_run_end { self.finish_edit(core) } else { self.complete_draft(core) }
    }

    /// Sends no more text to the edit.
    fn complete_draft(&mut self, core: &Core) -> Result<()> {
        if !self.streams.is_editing() {
            return Ok(());
        }
        self.close_commands_of_edit(core)?;
        if self.editing.is_spoilt {
            self.streams.abandon_edit();
        }
        self.streams.complete_edit().or_else(|error| self.pass_over_file(core, error))
    }

    fn close_commands_of_edit(&mut self, core: &Core) -> Result<()> {
        self.last_stream = None;
        if core.edits_with_care() {
            self.streams.close_commands_of_edit().or_else(|error| self.spoil_edit(core, error))?;
        } else if core.settings.in_place.as_ref().is_some_and(|options| options.diff) {
            // gawk lets them write on after the rename, whatever their status, which a diff can show only if they end.
            self.streams.close_commands_of_edit().ok();
        }
        Ok(())
    }

    fn commit_edit(&mut self, core: &Core) -> Result<()> {
        self.streams.take_completed_edit().map_or(Ok(()), |edit| self.put_in_place(core, edit))
    }

    /// Replaces the file, or prints its diff.
    pub fn put_in_place(&mut self, core: &Core, edit: InPlaceEdit) -> Result<()> {
        if core.edits_with_care() {
            self.streams.confirm_writes()?;
        }
        self.streams.make_room();
        match edit.finish() {
            Ok(diff) => {
                let output = self.streams.get(StreamId::MAIN);
                output.write_large(&diff).and_then(|()| output.commit())
            }
            Err(error) => self.pass_over_file(core, error),
        }
    }

    /// gawk's `inplace::begin`. Says whether the file can be edited.
    pub fn begin_named_edit(&mut self, core: &Core, input: &mut MainInput, name: &[u8], suffix: &[u8]) -> Result<bool> {
        core.settings.require_files(name)?;
        let diff = core.settings.in_place.as_ref().is_some_and(|options| options.diff);
        // The edit that `--diff` has begun gives way to the script's own.
        if self.streams.is_editing() && (self.editing.is_by_script || !diff) {
            return Err(Error::runtime(format!("cannot edit {}: another edit has not ended", quoted(name))));
        }
        let is_regular = !Source::is_stdin(name) && source::path(name).is_file();
        if !is_regular {
            return self.warn_of_irregular_file(core, name).map(|()| false);
        }
        let traits = input.open_source(core, self, name)?.map_err(|cause| cannot_read(name, &cause))?.traits;
        let options = InPlaceOptions {
            suffix: Some(OsStr::from_bytes(suffix).to_owned()),
            diff,
            takes_standard_output: true,
            ..InPlaceOptions::default()
        };
        self.start_edit(core, name, &options, &traits)?;
        self.editing.is_by_script = true;
        Ok(true)
    }

    /// gawk's `inplace::end`, which succeeds even if there is no edit to end.
    pub fn end_named_edit(&mut self, core: &Core, name: &[u8]) -> Result<bool> {
        if !self.streams.is_editing() && !name.is_empty() && name != b"-" {
            self.warn(core, format_args!("warning: {} is not being edited", quoted(name)))?;
        }
        self.editing.is_by_script = false;
        self.finish_edit(core).map(|()| true)
    }

    /// Why the first file that was passed over could not be edited.
    pub fn take_failed_edit(&mut self) -> Option<Error> {
        self.editing.first_failure.take()
    }
}
