//! The operands in `ARGV`: assignments, and files, which are opened, edited in place and closed here.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;

use super::{Flow, Interrupt, Part, Vm, quoted};
use crate::bytecode::Special;
use crate::error::{Error, Result, describe_io};
use crate::io::in_place::{InPlaceEdit, InPlaceOptions, follow_symlinks};
use crate::io::reader::Reader;
use crate::io::source::{self, Source, Stdin, Traits};
use crate::syntax;
use crate::value::{Data, Key, Value};

pub struct Opened<'a> {
    name: Vec<u8>,
    /// Its index in `ARGV`, or 0 for standard input that no operand named.
    operand: usize,
    file: io::Result<(Reader<'a>, Traits)>,
}

/// The variable and the value of an operand or flag such as `a=b`.
pub fn parse_assignment(word: &[u8]) -> Option<(&str, Data)> {
    let equals = word.iter().position(|&byte| byte == b'=')?;
    let name = str::from_utf8(&word[..equals]).ok().filter(|name| syntax::is_variable_name(name))?;
    let regex = word[equals + 1..].strip_prefix(b"@/").and_then(|rest| rest.strip_suffix(b"/"));
    Some((
        name,
        regex.map_or_else(|| Data::Field(syntax::unescape(&word[equals + 1..])), |regex| Data::Regex(regex.to_vec())),
    ))
}

impl<'a> Vm<'a> {
    /// Carries out assignments up to the next file, and opens that.
    fn open_next_operand(&mut self) -> Result<Option<Opened<'a>>> {
        while let Some((operand, word)) = self.next_word()? {
            match parse_assignment(word.bytes()).filter(|_| !self.settings.operands_are_files && !self.is_sed()) {
                Some((name, value)) => self.assign(name, value.to_value())?,
                None if word.bytes().is_empty() && !self.is_sed() => {}
                None => return self.open(word.bytes(), operand).map(Some),
            }
        }
        if self.input.has_named_a_file {
            return Ok(None);
        }
        if let Some(data) = &self.settings.data {
            self.input.stdin = Stdin::given(io::Cursor::new(data.clone()));
        }
        self.open(b"-", 0).map(Some)
    }

    fn next_word(&mut self) -> Result<Option<(usize, Value)>> {
        let (count, first) = (self.number(Special::Argc.reg())?, self.input.next_operand);
        let Some(words) = self.special(Special::Argv).as_array().filter(|_| self.input.fed.is_none()) else {
            return Ok(None);
        };
        // `ARGC` may be far beyond the last word.
        let present = || {
            words
                .iter()
                .filter_map(|(key, _)| usize::try_from(key.as_integer()?).ok())
                .filter(|&index| index >= first)
                .min()
        };
        let index = words
            .get(&Key::position(first))
            .map(|_| first)
            .or_else(present)
            .filter(|&index| (index as f64) < count.trunc());
        let Some((index, word)) = index.and_then(|index| Some((index, words.get(&Key::position(index))?))) else {
            return Ok(None);
        };
        let word = self.conversions.string(word)?;
        self.input.next_operand = index + 1;
        Ok(Some((index, word)))
    }

    /// Without leave to open files, only the original operands may be read.
    fn require_operand(&self, name: &[u8]) -> Result<()> {
        let is_given = || self.settings.operands.iter().any(|given| given == name);
        if self.settings.allows_files || Source::is_stdin(name) || is_given() {
            Ok(())
        } else {
            self.settings.require_files(name)
        }
    }

    /// A sandbox refuses a file that `BEGIN` has added to `ARGV`, even if it is never read.
    pub(super) fn check_added_operands(&self) -> Result<()> {
        let words = self.special(Special::Argv).as_array().filter(|_| self.options.sandbox);
        let operands = words.iter().flat_map(|words| words.iter()).filter(|(key, _)| key.as_integer() > Some(0));
        let mut files =
            operands.map(|(_, word)| word.bytes()).filter(|word| !word.is_empty() && parse_assignment(word).is_none());
        files.try_for_each(|name| self.require_operand(name))
    }

    pub(super) fn open(&mut self, name: &[u8], operand: usize) -> Result<Opened<'a>> {
        self.require_operand(name)?;
        self.input.has_named_a_file = true;
        self.outputs.make_room();
        if Source::is_stdin(name) {
            self.flush_before_waiting(true)?;
        }
        // sed edits a file that is named `-`.
        let path = if name == b"-" && self.is_sed() && self.settings.in_place.is_some() { b"./-" } else { name };
        let source = Source::open(path, &self.input.stdin, &self.settings.reading);
        Ok(Opened {
            name: name.to_vec(),
            operand,
            file: source.map(|source| (Reader::new(source.bytes), source.traits)),
        })
    }

    /// Opens the next file unless one is open, and says whether one is.
    pub(super) fn ensure_open_file(&mut self) -> Flow<bool> {
        while !self.input.is_open() {
            let upcoming = self.input.upcoming.take();
            let Some(opened) = upcoming.map_or_else(|| self.open_next_operand(), |opened| Ok(Some(opened)))? else {
                return Ok(false);
            };
            self.begin_file(opened)?;
        }
        Ok(true)
    }

    pub(super) fn begin_file(&mut self, Opened { name, operand, file }: Opened<'a>) -> Flow {
        // `BEGINFILE` can add files without end.
        self.step()?;
        let shown = if self.settings.follows_symlinks {
            follow_symlinks(source::path(&name))
        } else {
            source::path(&name).to_owned()
        };
        self.set_special(Special::Filename, Value::string(shown.as_os_str().as_bytes()));
        self.set_special(Special::Fnr, Value::count(0));
        self.set_special(Special::Argind, Value::count(operand));
        if self.is_sed() && self.settings.separates_files {
            self.set_special(Special::Nr, Value::count(0));
            // `R` starts its files again.
            self.close_inputs();
        }
        match &file {
            Ok((_, traits)) => self.begin_edit(&name, traits)?,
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
        } else if is_folder && !self.is_sed() {
            self.warn(format_args!("warning: skipped {}, which is a directory", quoted(name)))
        } else {
            Err(Error::io(format_args!("cannot read {}", quoted(name)), cause))
        }
    }

    fn begin_edit(&mut self, name: &[u8], traits: &Traits) -> Result<()> {
        let Some(options) = &self.settings.in_place else { return Ok(()) };
        if !self.special(Special::InPlaceEnable).is_true() {
            return Ok(());
        }
        if Source::is_stdin(name) && !self.is_sed() {
            return self.warn("warning: standard input cannot be edited in place");
        }
        let has_suffix = self.special(Special::InPlaceSuffix).is_true();
        let suffix = self.string(if has_suffix { Special::InPlaceSuffix } else { Special::OldInPlaceSuffix }.reg())?;
        if options.suffix.is_none() && !suffix.bytes().is_empty() {
            // The script has chosen the name of a file to write.
            self.settings.require_files(&[name, suffix.bytes()].concat())?;
        }
        let suffix = options.suffix.clone().or_else(|| Some(OsStr::from_bytes(suffix.bytes()).to_owned()));
        let options = InPlaceOptions { suffix, follow_symlinks: self.settings.follows_symlinks, ..options.clone() };
        self.outputs.begin_edit(InPlaceEdit::begin(source::path(name), &options, traits.form.clone())?)
    }

    pub(super) fn close_file(&mut self) -> Flow {
        if self.input.name.take().is_none() {
            return Ok(());
        }
        self.input.reader = Reader::empty();
        if let Some(entry) = self.program.entries.end_file {
            self.run_nested(Part::EndFile, |vm| vm.execute(entry))?;
        }
        Ok(self.outputs.finish_edit()?)
    }

    /// Ends the edit of a file that was left by `exit`.
    pub(super) fn stop_reading(&mut self) -> Result<()> {
        if self.is_sed() {
            self.input.traits.put_back(self.input.reader.pending().len());
            self.input.reader = Reader::empty();
        }
        self.outputs.finish_edit()
    }

    /// Whether a later file has a line. Directories and empty or unreadable files are passed over, as sed does to find `$`.
    pub(super) fn has_upcoming_line(&mut self) -> Result<bool> {
        while self.input.upcoming.is_none() {
            let Some(mut opened) = self.open_next_operand()? else { return Ok(false) };
            let filled = match &mut opened.file {
                Ok((reader, _)) => reader.fill(),
                Err(cause) if cause.kind() == io::ErrorKind::IsADirectory => Ok(0),
                Err(cause) => self.report_unreadable(&opened.name, cause).map(|()| Ok(0))?,
            };
            if filled.map_err(|cause| Error::io(format_args!("cannot read {}", quoted(&opened.name)), &cause))? > 0 {
                self.input.upcoming = Some(opened);
            }
        }
        Ok(true)
    }
}
