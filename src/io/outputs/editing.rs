//! The streams during an edit in place: the draft takes the main output, and that of the commands that start meanwhile.

use std::cmp::Reverse;
use std::mem;

use super::{Outputs, StreamId, StreamKind};
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::io::in_place::{InPlaceEdit, LineEnd};
use crate::io::output::Output;

pub struct Edit<'io> {
    pub file: InPlaceEdit,
    /// Standard output, which the draft has displaced.
    pub stdout: Output<'io>,
    /// The place of its start in the order in which streams are opened.
    begun_at: u64,
}

impl<'io> Outputs<'io> {
    /// Sends [`StreamId::MAIN`] to the edit. An earlier edit that is unfinished is given up.
    pub fn begin_edit(&mut self, file: InPlaceEdit) -> Result<()> {
        self.abandon_edit();
        if file.takes_standard_output() {
            self.main.flush()?;
        }
        self.make_room();
        let draft = Output::new(Box::new(file.writer()?), format!("the new `{}`", file.path().display()));
        self.edit = Some(Edit { file, stdout: mem::replace(&mut self.main, draft), begun_at: self.opens });
        Ok(())
    }

    pub fn is_editing(&self) -> bool {
        self.edit.is_some()
    }

    /// Whether the text of this stream goes to a draft, where no failure may be forgiven.
    pub fn is_draft(&self, id: StreamId) -> bool {
        id == StreamId::STDOUT && self.edit.as_ref().is_some_and(|edit| edit.file.takes_standard_output())
    }

    /// See [`InPlaceEdit::restore_line_ends`].
    pub fn restore_line_ends(&mut self, usual: LineEnd) {
        if let Some(edit) = &mut self.edit {
            edit.file.restore_line_ends(usual);
        }
    }

    /// Closes the commands that write to the draft, newest first, and fails if any of them does.
    pub fn close_commands_of_edit(&mut self) -> Result<()> {
        let Some(edit) = &self.edit else { return Ok(()) };
        let pipes = self.names[StreamKind::Pipe as usize].iter().filter(|(_, pipe)| pipe.opened_at > edit.begun_at);
        let mut pipes: Vec<_> = pipes.map(|(name, pipe)| (name.clone(), *pipe)).collect();
        if pipes.is_empty() {
            return Ok(());
        }
        pipes.sort_by_key(|(_, pipe)| Reverse(pipe.opened_at));
        let (path, mut outcome) = (edit.file.path().to_owned(), self.flush_all());
        for (name, pipe) in pipes {
            outcome = outcome.and(self.close(&name, pipe).and_then(|status| match status {
                0 => Ok(()),
                _ => Err(Error::runtime(format!("the command {} failed with status {status}", quoted(&name)))),
            }));
        }
        outcome.map_err(|error| Error::new(ErrorKind::Io, format!("cannot edit `{}`: {error}", path.display())))
    }

    /// Writes out the draft and gives the main output back. [`Self::take_completed_edit`] then has the edit.
    pub fn complete_edit(&mut self) -> Result<()> {
        if let Some((edit, mut draft)) = self.take_edit() {
            draft.flush()?;
            self.completed_edit = Some(edit);
        }
        Ok(())
    }

    /// Makes sure that all the other text has arrived, before a file that may have held it is replaced.
    pub fn confirm_writes(&mut self) -> Result<()> {
        self.flush_all()?;
        self.make_room();
        self.redirected.confirm_writes()
    }

    pub fn take_completed_edit(&mut self) -> Option<InPlaceEdit> {
        self.completed_edit.take()
    }

    pub fn abandon_edit(&mut self) {
        self.take_edit();
        self.completed_edit = None;
    }

    fn take_edit(&mut self) -> Option<(InPlaceEdit, Output<'io>)> {
        self.edit.take().map(|edit| (edit.file, mem::replace(&mut self.main, edit.stdout)))
    }
}
