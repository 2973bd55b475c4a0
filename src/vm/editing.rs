//! When the edit of a file begins, and whether it is put in place. awk and sed do as gawk and GNU sed do. Plain
//! dunlin replaces a file only if all that was done for it has succeeded, and goes on after one that it cannot edit.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use super::Vm;
use crate::bytecode::Special;
use crate::error::{Error, Result, quoted};
use crate::io::in_place::{InPlaceEdit, InPlaceOptions};
use crate::io::outputs::StreamId;
use crate::io::source::{self, Source, Traits};
use crate::options::Mode;

#[derive(Default)]
pub struct Editing {
    /// The script began the edit itself, so only the script ends it.
    is_by_script: bool,
    /// The file could not be read to its end.
    is_spoilt: bool,
    /// Why the first file that was passed over could not be edited.
    pub first_failure: Option<Error>,
}

impl Vm<'_> {
    pub(super) fn edits_with_care(&self) -> bool {
        self.options.mode == Mode::Dunlin && self.settings.in_place.is_some()
    }

    /// Begins the edit of an operand, if there is to be one. Says whether the file is to be read.
    pub(super) fn begin_edit(&mut self, name: &[u8], operand: usize, traits: &Traits) -> Result<bool> {
        let Some(options) = self.settings.in_place.clone() else { return Ok(true) };
        if !self.special(Special::InPlaceEnable).is_true() {
            return Ok(true);
        }
        if Source::is_stdin(name) && !self.edits_any_name(operand) {
            return self.warn("warning: standard input cannot be edited in place").map(|()| true);
        }
        if self.options.mode == Mode::Awk && traits.size.is_none() {
            return self.warn_of_irregular_file(name).map(|()| true);
        }
        let has_suffix = self.special(Special::InPlaceSuffix).is_true();
        let suffix = self.string(if has_suffix { Special::InPlaceSuffix } else { Special::OldInPlaceSuffix }.reg())?;
        if options.suffix.is_none() && !suffix.bytes().is_empty() {
            // The script has chosen the name of a file to write.
            self.settings.require_files(&[name, suffix.bytes()].concat())?;
        }
        let suffix = options.suffix.clone().or_else(|| Some(OsStr::from_bytes(suffix.bytes()).to_owned()));
        let options = InPlaceOptions { suffix, follow_symlinks: self.settings.follows_symlinks, ..options };
        self.commit_edit()?;
        match self.start_edit(name, &options, traits) {
            Ok(()) => Ok(true),
            Err(error) => self.pass_over_file(error).map(|()| false),
        }
    }

    fn start_edit(&mut self, name: &[u8], options: &InPlaceOptions, traits: &Traits) -> Result<()> {
        (self.editing.is_by_script, self.editing.is_spoilt) = (false, false);
        self.outputs.make_room();
        let foreign_bytes = self.settings.reading.foreign_bytes.clone();
        let edit = InPlaceEdit::begin(source::path(name), options, traits.form.clone(), foreign_bytes)?;
        self.outputs.begin_edit(edit)
    }

    fn warn_of_irregular_file(&mut self, name: &[u8]) -> Result<()> {
        self.warn(format_args!("warning: cannot edit {}: not a regular file", quoted(name)))
    }

    /// Reports a file that cannot be edited, if the run is to go on with the others. If not, it gives the error back.
    pub(super) fn pass_over_file(&mut self, error: Error) -> Result<()> {
        if !self.edits_with_care() {
            return Err(error);
        }
        self.warn(&error)?;
        self.editing.first_failure.get_or_insert(error);
        Ok(())
    }

    /// The same for the file that is being edited, which is then left as it was.
    pub(super) fn spoil_edit(&mut self, error: Error) -> Result<()> {
        if !self.outputs.is_editing() {
            return Err(error);
        }
        self.editing.is_spoilt = true;
        self.pass_over_file(error)
    }

    /// Ends the edit of the file that has been read.
    pub(super) fn finish_edit(&mut self) -> Result<()> {
        if self.editing.is_by_script { Ok(()) } else { self.complete_draft().and_then(|()| self.commit_edit()) }
    }

    /// Ends the edit of a file that was left by `exit`. `END` may yet fail, so a careful commit waits for it.
    pub(super) fn leave_edit(&mut self, has_run_end: bool) -> Result<()> {
        if !self.edits_with_care() || self.editing.is_by_script {
            return self.finish_edit();
        }
        if self.status != 0 {
            self.close_commands_of_edit()?;
            self.outputs.abandon_edit();
        }
        if has_run_end { self.finish_edit() } else { self.complete_draft() }
    }

    /// Sends no more text to the edit.
    fn complete_draft(&mut self) -> Result<()> {
        if !self.outputs.is_editing() {
            return Ok(());
        }
        self.close_commands_of_edit()?;
        if self.editing.is_spoilt {
            self.outputs.abandon_edit();
        }
        self.outputs.complete_edit().or_else(|error| self.pass_over_file(error))
    }

    fn close_commands_of_edit(&mut self) -> Result<()> {
        self.printer.last_stream = None;
        if self.edits_with_care() {
            self.outputs.close_commands_of_edit().or_else(|error| self.spoil_edit(error))?;
        } else if self.settings.in_place.as_ref().is_some_and(|options| options.diff) {
            // gawk lets them write on after the rename, whatever their status, which a diff can show only if they end.
            self.outputs.close_commands_of_edit().ok();
        }
        Ok(())
    }

    fn commit_edit(&mut self) -> Result<()> {
        self.outputs.take_completed_edit().map_or(Ok(()), |edit| self.put_in_place(edit))
    }

    /// Replaces the file, or prints its diff.
    pub fn put_in_place(&mut self, edit: InPlaceEdit) -> Result<()> {
        if self.edits_with_care() {
            self.outputs.confirm_writes()?;
        }
        self.outputs.make_room();
        match edit.finish() {
            Ok(diff) => {
                let output = self.outputs.get(StreamId::MAIN);
                output.write_large(&diff).and_then(|()| output.commit())
            }
            Err(error) => self.pass_over_file(error),
        }
    }

    /// gawk's `inplace::begin`. Says whether the file can be edited.
    pub(super) fn begin_named_edit(&mut self, name: &[u8], suffix: &[u8]) -> Result<bool> {
        self.settings.require_files(name)?;
        let diff = self.settings.in_place.as_ref().is_some_and(|options| options.diff);
        // The edit that `--diff` has begun gives way to the script's own.
        if self.outputs.is_editing() && (self.editing.is_by_script || !diff) {
            return Err(Error::runtime(format!("cannot edit {}: another edit has not ended", quoted(name))));
        }
        let is_regular = !Source::is_stdin(name) && source::path(name).is_file();
        if !is_regular {
            return self.warn_of_irregular_file(name).map(|()| false);
        }
        let traits = self.open_source(name)?.map_err(|cause| super::cannot_read(name, &cause))?.traits;
        let options = InPlaceOptions {
            suffix: Some(OsStr::from_bytes(suffix).to_owned()),
            diff,
            takes_standard_output: true,
            ..InPlaceOptions::default()
        };
        self.start_edit(name, &options, &traits)?;
        self.editing.is_by_script = true;
        Ok(true)
    }

    /// gawk's `inplace::end`, which succeeds even if there is no edit to end.
    pub(super) fn end_named_edit(&mut self, name: &[u8]) -> Result<bool> {
        if !self.outputs.is_editing() && !name.is_empty() && name != b"-" {
            self.warn(format_args!("warning: {} is not being edited", quoted(name)))?;
        }
        self.editing.is_by_script = false;
        self.finish_edit().map(|()| true)
    }
}
