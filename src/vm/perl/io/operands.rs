//! The files that `<>` takes from `@ARGV`, and their edits in place.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use super::Io;
use super::handles::{Handle, Shared};
use crate::error::{Error, Result, describe_io};
use crate::io::decode::SavedForm;
use crate::io::handle::Channel;
use crate::io::handle::layers::Layers;
use crate::io::handle::medium::Medium;
use crate::io::handle::mode::{Direction, Mode, Target};
use crate::io::in_place::{InPlaceEdit, InPlaceOptions};
use crate::io::outputs::StreamId;
use crate::io::source::{self, Source};
use crate::value::{Value, perl};
use crate::vm::perl::aggregates::{size, with_items};

pub enum Operand {
    Stdin,
    Opened(Box<Channel>),
}

impl Io<'_, '_> {
    fn complain(&mut self, message: impl std::fmt::Display) -> Result<()> {
        let place = if self.core.options.perl.loops { String::new() } else { self.place() }
            + &self.state.input_place(self.core);
        self.warn(&Value::string(format!("{message}{place}.\n").as_bytes()))
    }

    /// Ends the edit of the last file, and opens the next that can be.
    pub(super) fn next_operand(&mut self, is_literal: bool) -> Result<Option<Operand>> {
        let variables = self.setup.variables;
        self.finish_edit()?;
        if !std::mem::replace(&mut self.state.is_amid_operands, true)
            && size(&self.core.memory[variables.operands]) == 0
        {
            if !self.value(variables.backup_suffix).is_unset() {
                self.complain("-i used with no filenames on the command line, reading from STDIN")?;
            }
            self.core.memory[variables.operand].store(Value::string(b"-"));
            return Ok(Some(Operand::Stdin));
        }
        while let Some(word) = with_items(&mut self.core.memory[variables.operands], |items| items.pop_front()) {
            self.core.allowance.budget.check(0)?;
            let word = perl::string(&word.fetch());
            self.core.memory[variables.operand].store(word.clone());
            if let Some(operand) = self.open_operand(word.bytes(), is_literal)? {
                return Ok(Some(operand));
            }
        }
        Ok(None)
    }

    fn open_operand(&mut self, word: &[u8], is_literal: bool) -> Result<Option<Operand>> {
        let suffix = Some(self.value(self.setup.variables.backup_suffix)).filter(|suffix| !suffix.is_unset());
        let is_literal = is_literal || suffix.is_some() || self.core.settings.operands_are_files;
        let (mode, name) = if is_literal { (Mode::READ, word) } else { Mode::with_name(word) };
        let (layers, shown) =
            (Layers::default().with(self.setup.operand_layers[0].as_bytes())?, String::from_utf8_lossy(word));
        if suffix.is_some() && source::path(name).metadata().is_ok_and(|file| !file.is_file()) {
            return self.complain(format_args!("Can't do inplace edit: {shown} is not a regular file")).map(|()| None);
        }
        let opened = match mode.target {
            _ if mode.writes() || mode.target == Target::Copy => {
                return Err(Error::unsupported(format_args!("an operand that `open` takes for a mode, as `{shown}`")));
            }
            Target::Standard => return Ok(Some(Operand::Stdin)),
            Target::File if name == b"/dev/stdin" && suffix.is_none() => return Ok(Some(Operand::Stdin)),
            Target::Command => self.open_command(mode, &[Value::string(name)], layers)?,
            Target::File | Target::Copy => {
                self.require_readable(word)?;
                let rehearsed = self.writers.rehearsed_text(self.core, source::path(name));
                let opened = rehearsed.map_or_else(|| self.open_path(mode, name), |text| Ok(text.map(Medium::file)))?;
                opened.map(|medium| Channel::new(medium, mode, layers))
            }
        };
        let failure = match opened {
            Ok(channel) => match suffix.map(|suffix| self.begin_edit(name, &perl::string(&suffix))).transpose()? {
                Some(Err(error)) => format!("Can't do inplace edit: {}", error.message()),
                _ => return Ok(Some(Operand::Opened(Box::new(channel)))),
            },
            Err(cause) => {
                let failure = format!("Can't open {shown}: {}", describe_io(&cause));
                self.noted::<()>(Err(cause));
                failure
            }
        };
        self.complain(failure).map(|()| None)
    }

    /// Without leave to open files, only the host's operands may be looked at. Here `-` too is the name of a file.
    pub(super) fn require_readable(&self, name: &[u8]) -> Result<()> {
        if Source::is_stdin(name) && !self.core.settings.operands.iter().any(|given| given == name) {
            return self.core.settings.require_files(name);
        }
        self.input.require_operand(self.core, name)
    }

    /// Moves `ARGV` on to the next file, and says whether there is one.
    pub(super) fn advance_operands(&mut self, handle: &Handle, is_literal: bool) -> Result<bool> {
        if handle.open.take().is_none() && !self.state.is_amid_operands {
            handle.lines.set(0);
        } else {
            self.state.is_amid_operands = true;
        }
        let channel = match self.next_operand(is_literal)? {
            None => return Ok(false),
            Some(Operand::Stdin) => self.named("STDIN")?.channel(),
            Some(Operand::Opened(channel)) => Some(Shared::new((*channel).into())),
        };
        handle.open.replace(channel);
        Ok(true)
    }

    /// The inner error is one after which the run goes on with the next file.
    fn begin_edit(&mut self, name: &[u8], suffix: &Value) -> Result<Result<()>> {
        let given = self.core.settings.in_place.clone();
        if given.is_none() || suffix.bytes() != self.first_backup_suffix().bytes() {
            self.core.settings.require_files(&[name, suffix.bytes()].concat())?;
        }
        let options = InPlaceOptions {
            suffix: Some(OsStr::from_bytes(if suffix.bytes() == b"*" { b"" } else { suffix.bytes() }).to_owned()),
            sed_suffix_rules: true,
            diff: given.is_some_and(|options| options.diff),
            ..InPlaceOptions::default()
        };
        match InPlaceEdit::begin(source::path(name), &options, SavedForm::default(), None) {
            Ok(edit) => self.writers.streams.begin_edit(edit)?,
            Err(error) => return Ok(Err(error)),
        }
        let layers = Layers::default().with(self.setup.operand_layers[1].as_bytes())?;
        let draft = Channel::new(Medium::Output(StreamId::MAIN), Mode::new(Target::File, Direction::Write), layers);
        let reference = self.reference_to_handle(&Value::string(b"ARGVOUT"))?;
        let handle = self.handle_of(&reference)?;
        self.attach(&handle, draft);
        let outer = self.state.selected.replace(reference);
        self.state.selected_before_edit = Some(outer);
        Ok(Ok(()))
    }

    /// Replaces the file that is being edited, if there is one.
    pub fn finish_edit(&mut self) -> Result<()> {
        let Some(outer) = self.state.selected_before_edit.take() else { return Ok(()) };
        self.state.selected = outer;
        self.named("ARGVOUT")?.open.take();
        self.writers.streams.complete_edit()?;
        self.writers.streams.take_completed_edit().map_or(Ok(()), |edit| self.writers.put_in_place(self.core, edit))
    }

    /// The first value of `$^I`.
    pub(super) fn first_backup_suffix(&self) -> Value {
        let of_host =
            self.core.settings.in_place.as_ref().map(|edit| edit.suffix.as_deref().unwrap_or_default().as_bytes());
        self.core.options.perl.backup_suffix.as_deref().or(of_host).map_or(Value::UNSET, Value::string)
    }
}
