//! The streams during an edit in place: the draft takes the main output, and that of the commands that start meanwhile.

use std::cmp::Reverse;
use std::mem;

use super::{Named, Outputs, StreamId, StreamKind};
use crate::error::{Error, Result};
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
        let draft = Output::new(file.sink(), format!("the new `{}`", file.path().display()));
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

    /// The edit that has not been put in place, whether or not it still takes text.
    pub fn pending_edit(&mut self) -> Option<&mut InPlaceEdit> {
        self.edit.as_mut().map(|edit| &mut edit.file).or(self.completed_edit.as_mut())
    }

    /// Whether a stream was opened since the edit began.
    pub fn is_of_edit(&self, opened_at: u64) -> bool {
        self.edit.as_ref().is_some_and(|edit| opened_at > edit.begun_at)
    }

    /// The open streams of a kind, newest first.
    pub fn all_of(&self, kind: StreamKind) -> Vec<(Box<[u8]>, Named)> {
        let mut all: Vec<_> = self.names[kind as usize].iter().map(|(name, named)| (name.clone(), *named)).collect();
        all.sort_by_key(|(_, named)| Reverse(named.opened_at));
        all
    }

    /// A failure to write that was forgiven, and that the script has not asked about. This forgets them all.
    pub fn take_forgiven(&mut self) -> Option<Error> {
        let outputs = self.redirected.outputs().chain([&mut self.main, &mut self.stderr]);
        outputs.fold(None, |first, output| first.or(output.take_forgiven().map(|cause| output.failure(&cause))))
    }

    /// Writes out the draft and gives the main output back. [`Self::take_completed_edit`] then has the edit.
    pub fn complete_edit(&mut self) -> Result<()> {
        if let Some((edit, mut draft)) = self.take_edit() {
            draft.finish()?;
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
