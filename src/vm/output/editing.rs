//! When the edit of a file begins, and whether it is put in place. awk and sed do as gawk and GNU sed do. Plain
//! dunlin replaces a file only if all that was done for it has succeeded, and goes on after one that it cannot edit.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::Writers;
use crate::analysis::results_read;
use crate::bytecode::{Builtin, CallSite, Id, Input, Instr, PrintSite, RedirectKind, Special};
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::io::in_place::{self, InPlaceEdit, InPlaceOptions, Rehearsals, follow_symlinks};
use crate::io::output::BUFFER_BYTES;
use crate::io::outputs::{Named, StreamId, StreamKind};
use crate::io::source;
use crate::io::source::{Source, Traits};
use crate::options::Format;
use crate::value::Value;
use crate::vm::{Core, MainInput, Readers, cannot_read};

#[derive(Default)]
pub struct Editing {
    current: Current,
    first_failure: Option<Error>,
    /// The calls of `close` and `system`, and whether the script reads what each gives.
    statuses: OnceCell<Vec<(Id<CallSite>, bool)>>,
    rehearsals: Rehearsals,
}

/// What is known of the latest edit.
#[derive(Default)]
struct Current {
    /// The script began the edit itself, so only the script ends it.
    is_by_script: bool,
    /// The file could not be read to its end, or something that was done for it has failed.
    is_spoilt: bool,
    /// The files that are known to be others.
    other_files: HashSet<Box<[u8]>>,
    /// A command that has been written to, and whose output cannot reach the file, since it was started before.
    older_command: Option<Box<[u8]>>,
    /// The number of lines before the first record, if the edit is told where each printed record came from.
    traced_after: Option<usize>,
    /// The places that then print the record by name, as `printf "%s\n", $0` does.
    record_prints: Vec<Id<PrintSite>>,
}

impl Core<'_> {
    pub fn edits_with_care(&self) -> bool {
        self.program.conventions.edits_with_care && self.settings.in_place.is_some()
    }

    /// The same, and not by gawk's spelling.
    fn edits_plainly(&self) -> bool {
        self.edits_with_care() && self.settings.in_place.as_ref().is_some_and(|edit| !edit.takes_standard_output)
    }

    /// sed edits an operand as a file even if it is named `-`.
    pub fn edits_any_name(&self, operand: usize) -> bool {
        operand > 0 && self.program.conventions.edits_dash && self.settings.in_place.is_some()
    }
}

impl Writers<'_> {
    /// Begins the edit of an operand, if there is to be one. Says whether the file is to be read.
    pub fn begin_edit(&mut self, core: &mut Core, name: &[u8], operand: usize, traits: &Traits) -> Result<bool> {
        let Some(options) = core.settings.in_place.clone() else { return Ok(true) };
        let is_enabled = core.special(Special::InPlaceEnable).is_true();
        if let Some(reg) = core.global("inplace::filename") {
            core.set(reg, if is_enabled { Value::string(name) } else { Value::EMPTY });
        }
        if !is_enabled {
            return Ok(true);
        }
        if Source::is_stdin(name) && !core.edits_any_name(operand) {
            return self.warn(core, "warning: standard input cannot be edited in place").map(|()| true);
        }
        if core.program.conventions.edits_only_regular_files && traits.size.is_none() {
            return self.warn_of_irregular_file(core, name).map(|()| true);
        }
        let options = InPlaceOptions { follow_symlinks: core.settings.follows_symlinks, ..options };
        match self.start_edit(core, name, &options, traits) {
            Ok(()) => Ok(true),
            Err(error) => self.pass_over_file(core, error).map(|()| false),
        }
    }

    fn start_edit(&mut self, core: &Core, name: &[u8], options: &InPlaceOptions, traits: &Traits) -> Result<()> {
        (self.editing.current, self.last_stream) = Default::default();
        self.streams.make_room();
        let foreign_bytes = core.settings.reading.foreign_bytes.clone();
        let edit = InPlaceEdit::begin(source::path(name), options, traits.form.clone(), foreign_bytes)?;
        self.streams.begin_edit(edit)?;
        if core.settings.output_format == Some(Format::Table) {
            self.streams.get(StreamId::MAIN).pad_columns();
        }
        Ok(())
    }

    /// Passes over an operand that is no regular file, and says so. Opening it might wait for ever.
    pub fn refuses_operand(&mut self, core: &Core, name: &[u8]) -> Result<bool> {
        let is_due =
            core.edits_with_care() && core.special(Special::InPlaceEnable).is_true() && !Source::is_stdin(name);
        let path = source::path(name);
        if !is_due || !path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir()) {
            return Ok(false);
        }
        self.pass_over_file(core, in_place::failure(path, &io::Error::other("not a regular file"))).map(|()| true)
    }

    /// What an operand would hold by now, if its edit has only been shown as a diff.
    pub fn rehearsed_text(&self, core: &Core, path: &Path) -> Option<io::Result<File>> {
        let target = core.settings.follows_symlinks.then(|| follow_symlinks(path));
        self.editing.rehearsals.text_of(target.as_deref().unwrap_or(path))
    }

    /// Starts to tell the edit where each printed record came from, if it needs that, and says whether it does.
    pub fn trace_records(&mut self, core: &Core, lines_before: usize) -> bool {
        // `FNR` is the number of `$0` only if no record goes to a variable.
        let reads_aside =
            |instr: &Instr| matches!(instr, Instr::Getline { input: Input::Main, into_record: false, .. });
        let is_traced = core.special(Special::Rs).bytes() == b"\n"
            && self.streams.is_editing()
            && self.streams.pending_edit().is_some_and(|edit| edit.needs_origins())
            && !core.program.code().iter().any(reads_aside);
        if is_traced {
            // The buffer now always counts as full, so other runs pay for no test of their own.
            self.streams.get(StreamId::MAIN).set_interactive(true);
            self.editing.current.traced_after = Some(lines_before);
            let sites = core.program.code().windows(2).filter_map(|pair| match *pair {
                [Instr::Record { dst } | Instr::Field { dst, .. }, Instr::Print { site } | Instr::Printf { site }] => {
                    core.program.prints[site].args.contains(&dst).then_some(site)
                }
                _ => None,
            });
            self.editing.current.record_prints = sites.collect();
        }
        is_traced
    }

    /// Deals with a buffer that the `print` at `site`, or else `-p`, has filled.
    #[cold]
    pub(super) fn flush_printed(&mut self, core: &Core, stream: StreamId, site: Option<&PrintSite>) -> Result<()> {
        let unwritten = self.streams.get(stream).buffer().len();
        if let Some(before) = self.editing.current.traced_after.filter(|_| stream == StreamId::MAIN)
            && self.streams.is_editing()
        {
            let is_listed = |site| {
                self.editing.current.record_prints.iter().any(|&id| std::ptr::eq(&core.program.prints[id], site))
            };
            let is_record = site.is_none_or(|site| site.args.is_empty() || is_listed(site));
            let line = (core.record_counts()[1] as usize).checked_sub(1).filter(|_| is_record);
            if let Some((edit, line)) = self.streams.pending_edit().zip(line) {
                edit.note_origin(unwritten, line.saturating_add(before));
            }
            if unwritten < BUFFER_BYTES {
                return Ok(());
            }
        }
        self.streams.flush(stream)
    }

    /// Refuses output to the very file that is being edited, and notes that to a command from before the edit.
    pub(super) fn check_redirection(&mut self, kind: RedirectKind, name: &[u8]) -> Result<()> {
        let (current, streams) = (&mut self.editing.current, &mut self.streams);
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        if kind == RedirectKind::Pipe {
            let is_older = |pipe: Named| pipe.kind == StreamKind::Pipe && !streams.is_of_edit(pipe.opened_at);
            if streams.is_editing() && streams.newest(name).is_some_and(is_older) {
                current.older_command.get_or_insert_with(|| name.into());
            }
        } else if let Some(edit) = streams.pending_edit().filter(|_| kind != RedirectKind::Coprocess)
            && StreamId::standard(name).is_none()
            && !current.other_files.contains(name)
        {
            if identity(source::path(name)).is_some_and(|file| Some(file) == identity(edit.path())) {
                let error = Error::runtime(format!("cannot write to {}, which is being edited", quoted(name)));
                return Err(error.with_help("a plain `print` writes to the file"));
            }
            current.other_files.insert(name.into());
        }
        Ok(())
    }

    /// A command that fails spoils the edit, unless the script reads the status that the call at `site` gives it.
    pub fn judge_command(
        &mut self,
        core: &Core,
        name: &[u8],
        status: i32,
        is_cut_short: bool,
        site: Option<&CallSite>,
    ) -> Result<()> {
        // A shell reports the signal of its child as 128 and its number.
        let has_lost_reader = is_cut_short && [128, 256].contains(&(status - libc::SIGPIPE));
        if status == 0 || has_lost_reader || !core.edits_plainly() {
            return Ok(());
        }
        let calls =
            self.editing.statuses.get_or_init(|| results_read(core.program, &[Builtin::Close, Builtin::System]));
        let is_site = |call| site.is_some_and(|site| std::ptr::eq(&core.program.calls[call], site));
        if calls.iter().any(|&(call, is_read)| is_read && is_site(call)) {
            return Ok(());
        }
        self.note_failure(core, failed_command(name, status))
    }

    /// Spoils the edit of plain dunlin, if there is one, for a failure that the script goes on from.
    pub(super) fn note_failure(&mut self, core: &Core, cause: Error) -> Result<()> {
        if core.edits_plainly() { self.give_up_edit(core, cause) } else { Ok(()) }
    }

    fn give_up_edit(&mut self, core: &Core, cause: Error) -> Result<()> {
        let Some(edit) = self.streams.pending_edit().filter(|_| !self.editing.current.is_spoilt) else { return Ok(()) };
        let error = cannot_edit(edit, &cause);
        self.editing.current.is_spoilt = true;
        self.pass_over_file(core, error)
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
        self.editing.current.is_spoilt = true;
        self.pass_over_file(core, error)
    }

    /// Ends the edit of the file that has been read. gawk puts it in place only at the next file, or at `END`.
    pub fn finish_edit(&mut self, core: &Core, readers: &mut Readers) -> Result<()> {
        if self.editing.current.is_by_script {
            return Ok(());
        }
        self.complete_draft(core, readers)?;
        if core.program.conventions.edits_only_regular_files { Ok(()) } else { self.commit_edit(core) }
    }

    /// Ends the edit of a file that was left by `exit`. `END` may yet fail, so a careful commit waits for it.
    pub fn leave_edit(&mut self, core: &Core, readers: &mut Readers, has_run_end: bool) -> Result<()> {
        if self.editing.current.is_by_script {
            return Ok(());
        }
        if core.edits_with_care() && core.status != 0 {
            self.close_commands_of_edit(core, readers)?;
            self.streams.abandon_edit();
        }
        self.complete_draft(core, readers)?;
        if has_run_end || !core.edits_with_care() { self.commit_edit(core) } else { Ok(()) }
    }

    /// Sends no more text to the edit.
    fn complete_draft(&mut self, core: &Core, readers: &mut Readers) -> Result<()> {
        if !self.streams.is_editing() {
            return Ok(());
        }
        self.close_commands_of_edit(core, readers)?;
        if self.editing.current.is_spoilt {
            self.streams.abandon_edit();
        }
        self.streams.complete_edit().or_else(|error| self.pass_over_file(core, error))
    }

    /// gawk lets commands write on after the rename, whatever their status, which a diff can show only if they end.
    fn close_commands_of_edit(&mut self, core: &Core, readers: &mut Readers) -> Result<()> {
        self.last_stream = None;
        if !core.edits_with_care() && !core.settings.in_place.as_ref().is_some_and(|options| options.diff) {
            return Ok(());
        }
        let mut outcome = Ok(());
        for (name, pipe) in self.streams.all_of(StreamKind::Pipe) {
            if self.streams.is_of_edit(pipe.opened_at) {
                let closed = self.streams.flush_all().and(self.streams.close(&name, pipe));
                outcome =
                    outcome.and(closed.and_then(|it| if it == 0 { Ok(()) } else { Err(failed_command(&name, it)) }));
            }
        }
        if core.edits_with_care() {
            outcome.or_else(|cause| self.give_up_edit(core, cause))?;
        }
        if !core.edits_plainly() || !self.streams.is_editing() {
            return Ok(());
        }
        for (name, coprocess) in self.streams.all_of(StreamKind::Coprocess) {
            let has_run_dry = readers.has_run_dry(&name);
            if has_run_dry || self.streams.is_of_edit(coprocess.opened_at) {
                readers.leave_coprocess(&name);
                let status = self.streams.close(&name, coprocess)?;
                self.judge_command(core, &name, status, !has_run_dry, None)?;
            }
        }
        let ended = readers.end_commands(|opened_at| self.streams.is_of_edit(opened_at));
        ended.into_iter().try_for_each(|(name, status, is_cut)| self.judge_command(core, &name, status, is_cut, None))
    }

    pub fn commit_edit(&mut self, core: &Core) -> Result<()> {
        let edit = self.streams.take_completed_edit().filter(|_| !self.editing.current.is_spoilt);
        edit.map_or(Ok(()), |edit| self.put_in_place(core, edit))
    }

    /// Why some of the file's lines may be nowhere, though nothing has ended the run.
    fn find_loss(&mut self, edit: &InPlaceEdit) -> Option<Error> {
        let command = self.editing.current.older_command.take().filter(|_| edit.drops_lines().unwrap_or(true));
        self.streams.take_forgiven().or(command.map(|command| {
            let name = quoted(&command);
            Error::runtime(format!("lines went to {name}, which cannot write to the file unless `BEGIN` closes it"))
        }))
    }

    /// Replaces the file, or prints its diff.
    pub fn put_in_place(&mut self, core: &Core, mut edit: InPlaceEdit) -> Result<()> {
        if core.edits_with_care() {
            self.streams.confirm_writes()?;
        }
        if let Some(cause) = core.edits_plainly().then(|| self.find_loss(&edit)).flatten() {
            return self.pass_over_file(core, cannot_edit(&edit, &cause));
        }
        let has_suffix = core.special(Special::InPlaceSuffix).is_true();
        let suffix = core.string(if has_suffix { Special::InPlaceSuffix } else { Special::OldInPlaceSuffix }.reg())?;
        if edit.offer_suffix(suffix.bytes()) {
            // The script has chosen the name of a file to write.
            core.settings.require_files(&[edit.path().as_os_str().as_bytes(), suffix.bytes()].concat())?;
        }
        self.streams.make_room();
        match edit.finish_after(&mut self.editing.rehearsals) {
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
        if self.streams.is_editing() && (self.editing.current.is_by_script || !diff) {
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
        self.editing.current.is_by_script = true;
        Ok(true)
    }

    /// gawk's `inplace::end`, which succeeds even if there is no edit to end.
    pub fn end_named_edit(&mut self, core: &Core, readers: &mut Readers, name: &[u8]) -> Result<bool> {
        if !self.streams.is_editing() && !name.is_empty() && name != b"-" {
            self.warn(core, format_args!("warning: {} is not being edited", quoted(name)))?;
        }
        self.editing.current.is_by_script = false;
        self.complete_draft(core, readers).and_then(|()| self.commit_edit(core)).map(|()| true)
    }

    /// Why the first file that was passed over could not be edited.
    pub fn take_failed_edit(&mut self) -> Option<Error> {
        self.editing.first_failure.take()
    }
}

fn cannot_edit(edit: &InPlaceEdit, cause: &Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot edit `{}`: {cause}", edit.path().display()))
}

fn failed_command(name: &[u8], status: i32) -> Error {
    Error::runtime(format!("the command {} failed with status {status}", quoted(name)))
}
