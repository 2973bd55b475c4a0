//! The main input: the next record, and whether there is one after it.

pub mod briefing;
mod cautions;
pub mod fields;
pub mod files;
pub mod header;
mod operands;
pub mod readers;
mod sifting;
mod skip;
#[cfg(test)]
mod tests;
mod unknown_column;

use std::cell::OnceCell;
use std::collections::{HashSet, VecDeque};
use std::io;

use self::files::Opened;
use self::readers::Readers;
use self::sifting::Sifting;
use self::skip::Skips;
use super::{Core, Interrupt, Phase, Regexes, VmResult, Writers, cannot_read};
use crate::bytecode::Special;
use crate::error::{Error, ErrorKind, Result};
use crate::io::in_place::LineEnd;
use crate::io::output::patiently;
use crate::io::reader::{Next, Reader};
use crate::io::record::Record;
use crate::io::separator::{Extent, Separator};
use crate::io::source::{Stdin, Traits};
use crate::value::{HeapText, Origin, Value};

const RELAYED_BYTES: usize = 64 << 10;

/// Records that the host hands over one at a time.
#[derive(Default)]
struct Fed {
    records: VecDeque<Value>,
    has_ended: bool,
}

pub struct MainInput<'a> {
    /// Empty while no file is open.
    pub reader: Reader<'a>,
    pub separator: Separator,
    /// A record includes its terminator, as in Perl.
    pub keeps_terminator: bool,
    /// The variable that decides how records are split.
    pub fields_by: Special,
    traits: Traits,
    /// The name of the open file.
    pub name: Option<Vec<u8>>,
    stdin: Stdin<'a>,
    fed: Option<Fed>,
    /// The index in `ARGV` of the next operand.
    next_operand: usize,
    /// The operands that the host gave, which may be read without leave to open files.
    given_operands: OnceCell<HashSet<Vec<u8>>>,
    has_named_a_file: bool,
    /// The next file, which sed has opened to see whether this one has the last line.
    upcoming: Option<Opened<'a>>,
    /// `BEGINFILE` has said `nextfile`.
    pub is_skipped: bool,
    awaits_first_record: bool,
    /// The number of each column, by its name in the header.
    columns: Value,
    /// The list of those names, which an assignment to `HEADER` does not change.
    pub header: Value,
    /// For each register that holds a constant name of a column, its number. The others have 0.
    column_numbers: Vec<u32>,
    sifting: Sifting,
    /// The reader holds a chunk, which never has the last record.
    pub is_partial: bool,
    /// Pause between two records, before a read, once so many bytes of the file have been read.
    pause_after: Option<u64>,
    /// The latest read has waited too long, which `getline` can carry on from.
    pub has_timed_out: bool,
    /// A file could not be read, and the run has gone on.
    pub has_failed_to_read: bool,
    skips: Skips,
}

impl<'a> MainInput<'a> {
    pub fn new(stdin: Option<Stdin<'a>>) -> Self {
        Self {
            reader: Reader::empty(),
            separator: Separator::Nothing,
            keeps_terminator: false,
            fields_by: Special::Fs,
            traits: Traits::default(),
            name: None,
            fed: stdin.is_none().then(Fed::default),
            stdin: stdin.unwrap_or_else(|| Stdin::given(std::io::empty())),
            next_operand: 1,
            given_operands: OnceCell::new(),
            has_named_a_file: false,
            upcoming: None,
            is_skipped: false,
            awaits_first_record: false,
            columns: Value::UNSET,
            header: Value::UNSET,
            column_numbers: Vec::new(),
            sifting: Sifting::default(),
            is_partial: false,
            pause_after: None,
            has_timed_out: false,
            has_failed_to_read: false,
            skips: Skips::default(),
        }
    }

    pub fn is_open(&self) -> bool {
        self.name.is_some()
    }

    /// Whether enough has been read to pause, which happens only once.
    fn take_due_pause(&mut self) -> bool {
        self.pause_after.take_if(|bytes| self.reader.bytes_read() >= *bytes).is_some()
    }

    pub fn shown_name(&self) -> String {
        match self.name.as_deref() {
            None | Some(b"-") => "standard input".to_owned(),
            Some(name) => String::from_utf8_lossy(name).into_owned(),
        }
    }

    /// Makes the next record of the current file `$0`, if there is one.
    #[inline(always)]
    pub fn next_record(&mut self, core: &mut Core, record: &mut Record, writers: &mut Writers) -> VmResult<bool> {
        let Some(extent) = self.reader.next_known_line() else { return self.next_record_slowly(core, record, writers) };
        self.accept(core, record, Extent { end: extent.end + usize::from(self.keeps_terminator), ..extent });
        Ok(true)
    }

    #[inline(always)]
    fn accept(&mut self, core: &mut Core, record: &mut Record, extent: Extent) {
        record.set_input(self.reader.text(), extent.start..extent.end);
        self.note_record(core, extent);
    }

    #[inline(always)]
    fn note_record(&self, core: &mut Core, extent: Extent) {
        if core.program.needs_terminator {
            core.memory[Special::Rt.reg()].set(self.reader.text().slice(extent.end..extent.next, Origin::Program));
        }
        core.count_records(1);
    }

    #[inline(never)]
    fn next_record_slowly(&mut self, core: &mut Core, record: &mut Record, writers: &mut Writers) -> VmResult<bool> {
        if self.is_sifted() {
            self.next_sifted(core, record, writers)
        } else {
            self.next_unsifted(core, record, writers)
        }
    }

    #[inline(never)]
    fn next_unsifted(&mut self, core: &mut Core, record: &mut Record, writers: &mut Writers) -> VmResult<bool> {
        let is_plain = !self.awaits_first_record && self.fed.is_none();
        if is_plain && !matches!(self.separator, Separator::Paragraph { strips_cr: true }) {
            let Some(extent) = self.read_extent(core, writers, true)? else { return Ok(false) };
            self.accept(core, record, extent);
        } else {
            let Some(line) = self.read_line(core, record, writers, true)? else { return Ok(false) };
            record.set_text(line);
        }
        Ok(true)
    }

    fn read_extent(&mut self, core: &mut Core, writers: &mut Writers, may_pause: bool) -> VmResult<Option<Extent>> {
        loop {
            let next = match self.reader.next(&self.separator) {
                Ok(next) => next,
                Err(error) => self.give_up_file(core, writers, self.in_next_record(core, error)).map(|()| Next::End)?,
            };
            match next {
                Next::Record(extent) if self.keeps_terminator => {
                    return Ok(Some(Extent { end: self.separator.kept_end(extent), ..extent }));
                }
                Next::Record(extent) => return Ok(Some(extent)),
                // In Perl, an empty file that is read whole is one record.
                Next::End
                    if self.awaits_first_record
                        && matches!(self.separator, Separator::Nothing)
                        && core.program.perl.io.is_some() =>
                {
                    return Ok(Some(Extent { start: 0, end: 0, next: 0 }));
                }
                Next::End => return Ok(None),
                Next::NeedInput if may_pause && self.take_due_pause() => return Err(Interrupt::Starved),
                Next::NeedInput => self.fill(core, writers)?,
            }
        }
    }

    /// Ends a file whose contents make no sense, if it is being edited and the run goes on with the others.
    #[cold]
    fn give_up_file(&mut self, core: &Core, writers: &mut Writers, error: Error) -> Result<()> {
        if !matches!(error.kind(), ErrorKind::Io | ErrorKind::Runtime) {
            return Err(error);
        }
        writers.spoil_edit(core, error).map(|()| self.reader = Reader::empty())
    }

    /// The blank lines before the first paragraph belong to no record, so `-p` would drop them from the file.
    fn keep_blank_lines(&mut self, core: &mut Core, writers: &mut Writers) -> Result<()> {
        let Separator::Paragraph { strips_cr } = self.separator else { return Ok(()) };
        let echoes = core.options.auto_print && writers.streams.is_editing() && core.program.perl.io.is_none();
        if !self.awaits_first_record || !echoes {
            return Ok(());
        }
        while self.reader.pending().iter().all(|byte| b"\r\n".contains(byte)) && !self.reader.has_ended() {
            self.fill(core, writers)?;
        }
        let lines = self.reader.pending().split_inclusive(|&byte| byte == b'\n');
        let mut blank = lines.take_while(|&line| line == b"\n" || strips_cr && line == b"\r\n");
        blank.try_for_each(|line| writers.write_text(core, line))
    }

    fn in_next_record(&self, core: &Core, error: Error) -> Error {
        error.in_input(self.shown_name(), core.special(Special::Fnr).numeric().unwrap_or(0.0) as u64 + 1)
    }

    pub fn read_raw_line(&mut self, core: &mut Core, writers: &mut Writers, may_pause: bool) -> VmResult<Option<Line>> {
        let terminator = Value::string(&[core.line_end()]);
        match &mut self.fed {
            Some(fed) if fed.records.is_empty() && !fed.has_ended => Err(Interrupt::Starved),
            Some(fed) => {
                let kept = if self.keeps_terminator { terminator.bytes() } else { &[] };
                let text = fed.records.pop_front().map(|text| if kept.is_empty() { text } else { text.appended(kept) });
                Ok(text.map(|text| Line { text, terminator }))
            }
            None => {
                let extent = self.read_extent(core, writers, may_pause)?;
                Ok(extent.map(|extent| Line::cut(self.reader.text(), extent, &self.separator)))
            }
        }
    }

    /// The next record of the current file, which is counted but does not become `$0`.
    pub fn read_line(
        &mut self,
        core: &mut Core,
        record: &mut Record,
        writers: &mut Writers,
        may_pause: bool,
    ) -> VmResult<Option<Value>> {
        self.keep_blank_lines(core, writers)?;
        let line = if self.is_sifted() {
            self.read_sifted_line(core, record, writers)?
        } else {
            self.read_raw_line(core, writers, may_pause && !self.awaits_first_record)?
        };
        let Some(line) = line else { return Ok(None) };
        if self.awaits_first_record {
            self.note_line_end(writers, line.terminator.bytes());
            self.begin_records(core, writers, 0);
        }
        core.set_special(Special::Rt, line.terminator);
        core.count_records(1);
        Ok(Some(line.text))
    }

    /// Tells an edit how the file's first line ends.
    fn note_line_end(&self, writers: &mut Writers, terminator: &[u8]) {
        if self.separator.strips_cr() {
            writers.streams.restore_line_ends(if terminator.starts_with(b"\r\n") {
                LineEnd::Crlf
            } else {
                LineEnd::Lf
            });
        }
    }

    fn begin_records(&mut self, core: &Core, writers: &mut Writers, lines_before: usize) {
        self.awaits_first_record = false;
        if writers.trace_records(core, lines_before) {
            self.pause_after = None;
        }
    }

    /// Reads more of the current file. What has been printed so far is not held back while that waits.
    fn fill(&mut self, core: &mut Core, writers: &mut Writers) -> Result<()> {
        if self.traits.size.is_none() {
            writers.flush_before_waiting(self.reader.is_trickling())?;
            self.traits.timeout.set(core.read_timeout(self.name.as_deref().unwrap_or_default())?);
        }
        if let Err(cause) = self.reader.fill() {
            self.has_timed_out = cause.raw_os_error() == Some(libc::ETIMEDOUT);
            writers.spoil_edit(core, cannot_read(self.shown_name().as_bytes(), &cause))?;
            self.reader = Reader::empty();
        }
        core.reserve(self.reader.pending().len())
    }

    /// Whether the current file has no more records.
    pub fn is_at_end_of_file(&mut self, core: &mut Core, writers: &mut Writers) -> VmResult<bool> {
        match &self.fed {
            Some(fed) if fed.records.is_empty() && !fed.has_ended && core.phase != Phase::End => {
                return Err(Interrupt::Starved);
            }
            Some(fed) => return Ok(fed.records.is_empty()),
            None if self.is_partial => return Ok(false),
            None if self.is_sifted() => return Ok(!self.has_sifted_record(core, writers)?),
            None => {}
        }
        while self.reader.pending().is_empty() && !self.reader.has_ended() {
            self.fill(core, writers)?;
        }
        Ok(self.reader.pending().is_empty())
    }

    /// sed's `$`
    #[inline(always)]
    pub fn is_last_line(
        &mut self,
        core: &mut Core<'a>,
        regexes: &mut Regexes,
        record: &mut Record,
        readers: &mut Readers<'a>,
        writers: &mut Writers,
    ) -> VmResult<bool> {
        if self.reader.pending().is_empty() {
            self.is_last_line_slowly(core, regexes, record, readers, writers)
        } else {
            Ok(false)
        }
    }

    #[inline(never)]
    fn is_last_line_slowly(
        &mut self,
        core: &mut Core<'a>,
        regexes: &mut Regexes,
        record: &mut Record,
        readers: &mut Readers<'a>,
        writers: &mut Writers,
    ) -> VmResult<bool> {
        Ok(self.is_at_end_of_file(core, writers)?
            && (core.settings.separates_files || !self.has_upcoming_line(core, regexes, record, readers, writers)?))
    }

    /// Where the record is still the text just before the next line, it only has to reach further. Says whether it was.
    #[inline(always)]
    pub fn extend_record(&mut self, core: &mut Core, record: &mut Record, line_end: u8) -> bool {
        let is_adjacent = record.ends_before(self.reader.text(), self.reader.position());
        let Some(extent) = is_adjacent.then(|| self.reader.next_known_line()).flatten() else { return false };
        record.extend_to(extent.end);
        core.set_special(Special::Rt, Value::string(&[line_end]));
        core.count_records(1);
        true
    }

    /// The next record if its end is known, which is counted but does not become `$0`.
    #[inline(always)]
    pub fn read_known_line(&mut self, core: &mut Core) -> Option<Value> {
        let extent = self.reader.next_known_line()?;
        self.note_record(core, extent);
        Some(self.reader.text().slice(extent.start..extent.end, Origin::Input))
    }

    pub fn set_separator(&mut self, separator: Separator) {
        self.separator = separator;
        self.reader.forget_lines();
        self.skips.reconsider();
    }

    /// `getline`'s result once the main input has timed out. Unless the script will try again, that file ends there.
    #[cold]
    pub fn go_on_after_timeout(&mut self, core: &mut Core) -> Result<i8> {
        let cause = io::Error::from_raw_os_error(libc::ETIMEDOUT);
        core.set_errno(&cause);
        self.has_timed_out = false;
        if core.may_retry(self.name.as_deref().unwrap_or_default(), &cause)? {
            return Ok(-2);
        }
        self.reader = Reader::empty();
        Ok(-1)
    }

    pub fn is_of_process(&self) -> bool {
        matches!(self.stdin, Stdin::Process)
    }

    /// The next piece of a host's input, which is empty at its end.
    pub fn read_for_relay(&mut self) -> VmResult<Vec<u8>> {
        let mut piece = vec![0; RELAYED_BYTES];
        match (&mut self.fed, &self.stdin) {
            (Some(fed), _) if fed.records.is_empty() && !fed.has_ended => return Err(Interrupt::Starved),
            (Some(fed), _) => piece = fed.records.pop_front().map_or_else(Vec::new, |it| [it.bytes(), b"\n"].concat()),
            (None, Stdin::Given(reader)) => {
                let count = patiently(|| reader.borrow_mut().read(&mut piece));
                piece.truncate(count.map_err(|cause| Error::io("cannot read standard input", &cause))?);
            }
            (None, Stdin::Process) => piece.clear(),
        }
        Ok(piece)
    }

    /// Hands over a record, or with `None` the end of the input.
    pub fn feed(&mut self, record: Option<&[u8]>) {
        if let Some(fed) = &mut self.fed {
            fed.records.extend(record.map(Value::input));
            fed.has_ended = record.is_none();
        }
    }

    /// The reader of the open file, which the caller may take records from while the VM is paused.
    pub fn open_input(&mut self) -> (&mut Reader<'a>, &Separator, &Traits) {
        (&mut self.reader, &self.separator, &self.traits)
    }

    /// Asks for another pause once so many more bytes of the file have been read.
    pub fn pause_again_after(&mut self, bytes: u64) {
        self.pause_after = Some(self.reader.bytes_read().saturating_add(bytes));
    }

    pub fn bytes_read(&self) -> u64 {
        self.reader.bytes_read()
    }

    /// The file and the number of the record that is being handled.
    pub fn input_place(&self, core: &Core) -> Option<(String, u64)> {
        let record = core.memory[Special::Fnr.reg()].numeric().unwrap_or(0.0) as u64;
        (record > 0 && self.is_open()).then(|| (self.shown_name(), record))
    }

    pub fn with_input_place(&self, core: &Core, error: Error) -> Error {
        match self.input_place(core) {
            Some((file, record)) => error.in_input(file, record),
            None => error,
        }
    }
}

/// A record and its terminator.
pub struct Line {
    pub text: Value,
    pub terminator: Value,
}

impl Line {
    pub fn cut(block: &HeapText, extent: Extent, separator: &Separator) -> Self {
        let mut text = block.slice(extent.start..extent.end, Origin::Input);
        if matches!(separator, Separator::Paragraph { strips_cr: true }) && text.bytes().contains(&b'\r') {
            let lines = text.bytes().split(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\r").unwrap_or(line));
            text = Value::input(&lines.collect::<Vec<_>>().join(&b'\n'));
        }
        Self { text, terminator: block.slice(extent.end..extent.next, Origin::Program) }
    }
}
