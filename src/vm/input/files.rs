//! The files of the main input: opening each and leaving it.

use std::io;
use std::os::unix::ffi::OsStrExt;

use super::{Line, MainInput};
use crate::bytecode::{Input, Special};
use crate::error::{Result, describe_io, quoted};
use crate::io::in_place::follow_symlinks;
use crate::io::reader::Reader;
use crate::io::record::Record;
use crate::io::source;
use crate::io::source::{Reading, Source, Traits};
use crate::value::Value;
use crate::vm::output::lines::{Queued, count_as_empty};
use crate::vm::{Core, Phase, Readers, Regexes, VmResult, Writers, cannot_read};

pub struct Opened<'a> {
    pub name: Vec<u8>,
    /// Its index in `ARGV`, or 0 for standard input that no operand named.
    pub operand: usize,
    pub file: io::Result<(Reader<'a>, Traits)>,
}

impl<'a> MainInput<'a> {
    pub fn open(
        &mut self,
        core: &Core,
        readers: &mut Readers<'a>,
        writers: &mut Writers,
        name: &[u8],
        operand: usize,
    ) -> Result<Opened<'a>> {
        self.require_operand(core, name)?;
        self.has_named_a_file = true;
        writers.streams.make_room();
        if Source::is_stdin(name) {
            writers.flush_before_waiting(true)?;
        }
        let path = if name == b"-" && core.edits_any_name(operand) { b"./-" } else { name };
        // sed's `R /dev/stdin` may have read ahead.
        let begun = (path == b"-" && core.program.conventions.shares_stdin).then(|| readers.take_file(path)).flatten();
        let reading = Reading { timeout: core.read_timeout(name)?, ..core.settings.reading.clone() };
        let file = match writers.rehearsed_text(core, source::path(path)) {
            Some(copy) => copy.and_then(|copy| Source::from_file(copy, &reading)),
            None => Source::open(path, &self.stdin, &reading),
        };
        let file = file.map(|Source { bytes, traits }| {
            let new_reader = if traits.is_file_descriptor() { Reader::new } else { Reader::short };
            (begun.unwrap_or_else(|| new_reader(bytes)), traits)
        });
        Ok(Opened { name: name.to_vec(), operand, file })
    }

    /// Sets the variables that tell the script which file it is in.
    pub fn announce_file(&self, core: &mut Core, readers: &mut Readers<'a>, name: &[u8], operand: usize) {
        let shown = if core.settings.follows_symlinks {
            follow_symlinks(source::path(name))
        } else {
            source::path(name).to_owned()
        };
        core.set_special(Special::Filename, Value::string(shown.as_os_str().as_bytes()));
        core.set_special(Special::Fnr, Value::count(0));
        core.set_special(Special::Argind, Value::count(operand));
        if core.program.conventions.joins_files && core.settings.separates_files {
            core.set_special(Special::Nr, Value::count(0));
            // `R` starts its files again, but not standard input.
            readers.close_inputs(|name| name != b"-");
        }
    }

    pub fn report_unreadable(
        &mut self,
        core: &Core,
        writers: &mut Writers,
        name: &[u8],
        cause: &io::Error,
    ) -> Result<()> {
        let is_folder = cause.kind() == io::ErrorKind::IsADirectory;
        let survives = core.program.conventions.survives_unreadable_file;
        if survives && !is_folder && !core.settings.follows_symlinks {
            self.has_failed_to_read = true;
            writers.warn(core, format_args!("cannot read {}: {}", quoted(name), describe_io(cause)))
        } else if is_folder && !survives && !core.edits_with_care() {
            writers.warn(core, format_args!("warning: skipped {}, which is a directory", quoted(name)))
        } else {
            writers.pass_over_file(core, cannot_read(name, cause))
        }
    }

    /// Ends the edit of a file that was left by `exit`.
    pub fn stop_reading(&mut self, core: &Core, readers: &mut Readers, writers: &mut Writers) -> Result<()> {
        if core.program.conventions.shares_stdin {
            self.give_back();
        }
        self.give_last_warnings(core, writers)?;
        writers.settle_header();
        writers.leave_edit(core, readers, core.phase == Phase::Finished)
    }

    /// Leaves what has been read ahead to the next program that shares the file.
    pub fn give_back(&mut self) {
        self.traits.put_back(self.reader.pending().len());
        self.reader = Reader::empty();
    }

    /// Whether a later file has a line. To find `$`, sed passes over directories and empty or unreadable files.
    pub fn has_upcoming_line(
        &mut self,
        core: &mut Core<'a>,
        regexes: &mut Regexes,
        record: &mut Record,
        readers: &mut Readers<'a>,
        writers: &mut Writers,
    ) -> Result<bool> {
        while self.upcoming.is_none() {
            let Some(mut opened) = self.open_next_operand(core, regexes, record, readers, writers)? else {
                return Ok(false);
            };
            let filled = match &mut opened.file {
                Ok((reader, _)) => reader.fill(),
                Err(cause) if cause.kind() == io::ErrorKind::IsADirectory => Ok(0),
                Err(cause) => {
                    self.report_unreadable(core, writers, &opened.name, cause)?;
                    Ok(0)
                }
            };
            if filled.map_err(|cause| cannot_read(&opened.name, &cause))? > 0 {
                self.upcoming = Some(opened);
            }
        }
        Ok(true)
    }

    pub fn next_file(
        &mut self,
        core: &mut Core<'a>,
        regexes: &mut Regexes,
        record: &mut Record,
        readers: &mut Readers<'a>,
        writers: &mut Writers,
    ) -> Result<Option<Opened<'a>>> {
        match self.upcoming.take() {
            None => self.open_next_operand(core, regexes, record, readers, writers),
            upcoming => Ok(upcoming),
        }
    }

    pub fn start_file(&mut self, core: &Core, name: Vec<u8>, reader: Reader<'a>, traits: Traits) {
        (self.reader, self.traits, self.name) = (reader, traits, Some(name));
        (self.awaits_first_record, self.pause_after) = (true, core.settings.pause_after);
        if self.is_sifted() {
            self.start_sifting(core);
        }
    }

    /// Says whether a file was open.
    pub fn leave_file(&mut self) -> bool {
        self.name.take().inspect(|_| (self.reader, self.traits) = (Reader::empty(), Traits::default())).is_some()
    }

    /// Opens a file that the script names, if that is allowed.
    pub fn open_source(&self, core: &Core, writers: &mut Writers, name: &[u8]) -> Result<io::Result<Source<'a>>> {
        if Source::is_stdin(name) {
            writers.flush_before_waiting(true)?;
        } else {
            core.settings.require_files(name)?;
        }
        writers.streams.make_room();
        let reading = Reading { on_read: None, timeout: core.read_timeout(name)?, ..core.settings.reading.clone() };
        Ok(match writers.streams.stand_in_for(source::path(name)) {
            Some(copy) => copy.and_then(|copy| Source::from_file(copy, &reading)),
            None => Source::open(name, &self.stdin, &reading),
        })
    }

    pub fn queue_line_of(
        &mut self,
        core: &mut Core,
        readers: &mut Readers<'a>,
        writers: &mut Writers,
        name: &[u8],
    ) -> VmResult {
        let line = if name == b"/dev/stdin" {
            self.line_of_stdin(core, readers, writers)?
        } else {
            readers.read_from(core, self, writers, Input::File, name)?
        };
        match line {
            Ok(Some(line)) => {
                let text = [line.text.bytes(), line.terminator.bytes()].concat();
                writers.enqueue(Queued::Text(Value::string(&text)));
                Ok(())
            }
            Ok(None) => Ok(()),
            Err(cause) => Ok(count_as_empty(name, &cause)?),
        }
    }

    /// `R` shares standard input with the main input, whether that is reading it or has only looked ahead in it.
    fn line_of_stdin(
        &mut self,
        core: &mut Core,
        readers: &mut Readers<'a>,
        writers: &mut Writers,
    ) -> VmResult<io::Result<Option<Line>>> {
        let is_shared = core.settings.in_place.is_none() && self.fed.is_none();
        if is_shared && self.name.as_deref() == Some(b"-") {
            return self.read_raw_line(core, writers, false).map(Ok);
        }
        let Some(mut upcoming) = self.upcoming.take_if(|opened| opened.name == b"-") else {
            return Ok(readers.read_from(core, self, writers, Input::File, b"-")?);
        };
        let mut swap_readers = |own: &mut Reader<'a>| {
            if let Opened { file: Ok((reader, _)), .. } = &mut upcoming {
                std::mem::swap(reader, own);
            }
        };
        swap_readers(&mut self.reader);
        let line = self.read_raw_line(core, writers, false);
        swap_readers(&mut self.reader);
        self.upcoming = Some(upcoming);
        line.map(Ok)
    }
}
