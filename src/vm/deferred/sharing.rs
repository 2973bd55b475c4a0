//! What a VM does when the input is shared out: as a worker, and as the main VM, which takes in what workers have done.

use std::cell::RefCell;
use std::mem;
use std::rc::Rc;

use super::Deferred;
use crate::bytecode::{RedirectKind, Reg};
use crate::error::Result;
use crate::io::in_place::InPlaceEdit;
use crate::io::outputs::{HeldText, OpenMode, StreamKind};
use crate::io::reader::Reader;
use crate::value::Block;
use crate::vm::regex::LastMatch;
use crate::vm::{Interrupt, Phase, Vm};

/// A worker's part.
impl Vm<'_> {
    /// Leaves out `BEGIN`, and keeps all output in memory: that for files in `files`. `nextfile` then fails.
    pub fn become_worker(&mut self, deferred: Deferred, files: Rc<RefCell<HeldText>>, most_output_bytes: usize) {
        (self.deferred, self.core.phase) = (deferred, Phase::Records);
        self.main_output().hold_up_to(most_output_bytes);
        self.writers.streams.hold_files(files, most_output_bytes);
    }

    pub fn deferred(&mut self) -> &mut Deferred {
        &mut self.deferred
    }

    /// Takes the records from `start` on as the input, none the last of its file.
    pub fn take_block(&mut self, block: Block, start: usize) {
        (self.input.reader, self.input.is_partial) = (Reader::over(block, start), true);
    }

    /// Runs the rules on from the next record, and says whether they came to a `Halt`.
    pub fn run_on(&mut self) -> bool {
        self.enter(self.core.program.entries.records).is_ok()
    }

    /// Leaves the record that an `Expect` has stopped.
    pub fn take_back_record(&mut self) {
        self.calls.unwind(&mut self.core, &mut self.regexes);
        self.deferred.take_back_record(&mut self.writers);
    }

    /// Moves what waits in the buffers of files to the held text.
    pub fn flush_files(&mut self) -> Result<()> {
        self.writers.streams.flush_files()
    }

    /// Gives the block back, which it can be only once no string is a slice of it.
    pub fn release_block(&mut self) -> Block {
        self.calls.unwind(&mut self.core, &mut self.regexes);
        let texts = self.core.memory.registers_mut().iter_mut().filter(|value| value.is_text());
        texts.for_each(|value| *value = value.to_stored());
        self.record.release_text();
        self.builtins.release_text();
        self.regexes.last = LastMatch::default();
        mem::replace(&mut self.input.reader, Reader::empty()).into_block()
    }

    /// Runs the rules on a whole file, and gives its edit for [`Self::commit`] if they all ran.
    pub fn draft_edit(&mut self, name: &[u8]) -> Option<InPlaceEdit> {
        let opened = self.input.open(&self.core, &mut self.readers, &mut self.writers, name, 0).ok()?;
        self.begin_file(opened).and_then(|()| self.enter(self.core.program.entries.records)).ok()?;
        self.input.name = None;
        self.writers.streams.complete_edit().ok()?;
        self.writers.streams.take_completed_edit()
    }
}

/// The main VM's part, while it is paused between two records.
impl Vm<'_> {
    /// Runs the rules on whole records, none the last of its file. After an `exit`, gives the length of those that ran.
    pub fn run_records(&mut self, text: &[u8]) -> Result<Option<usize>> {
        let mut block = Block::with_capacity(text.len());
        block.push(text);
        let own_reader = mem::replace(&mut self.input.reader, Reader::over(block, 0));
        self.input.is_partial = true;
        let result = self.core.program.entries.records.map_or(Ok(()), |start| self.execute(start));
        self.input.is_partial = false;
        let read = mem::replace(&mut self.input.reader, own_reader).position();
        match result {
            Ok(()) => Ok(None),
            Err(Interrupt::Failed(error)) => Err(self.input.with_input_place(&self.core, error)),
            Err(_) => {
                self.calls.unwind(&mut self.core, &mut self.regexes);
                Ok(Some(read))
            }
        }
    }

    /// Goes on to `END`, after such an `exit`.
    pub fn leave_rules(&mut self) -> Result<()> {
        (self.has_exited, self.resume_at, self.core.phase) = (true, None, Phase::End);
        if self.is_perl() { Ok(()) } else { self.input.stop_reading(&self.core, &mut self.readers, &mut self.writers) }
    }

    /// Lets a VM with another form of the same program go on with this run, or give it back. `variables` are the
    /// registers that outlive a record.
    pub fn exchange_run(&mut self, other: &mut Self, variables: &[Reg]) {
        mem::swap(&mut self.core, &mut other.core);
        mem::swap(&mut self.core.program, &mut other.core.program);
        mem::swap(&mut self.core.memory, &mut other.core.memory);
        variables.iter().for_each(|&reg| mem::swap(&mut self.core.memory[reg], &mut other.core.memory[reg]));
        mem::swap(&mut self.regexes, &mut other.regexes);
        mem::swap(&mut self.record, &mut other.record);
        mem::swap(&mut self.input, &mut other.input);
        mem::swap(&mut self.readers, &mut other.readers);
        mem::swap(&mut self.writers, &mut other.writers);
        mem::swap(&mut self.builtins, &mut other.builtins);
        mem::swap(&mut self.perl, &mut other.perl);
        mem::swap(&mut self.pending_failure, &mut other.pending_failure);
    }

    /// Whether workers may print to files.
    pub fn takes_held_files(&mut self) -> bool {
        !self.writers.streams.is_editing() && !self.writers.owes_newline()
    }

    /// Opens a file that a worker has named. If that says false, running its records here will do what is right.
    pub fn open_held_file(&mut self, name: &[u8], mode: OpenMode) -> bool {
        let kind = if mode == OpenMode::Append { RedirectKind::Append } else { RedirectKind::File };
        let is_strict = self.core.stream_option(name, "NONFATAL").is_ok_and(|option| option.is_none());
        let stream = is_strict.then(|| {
            let open = self.writers.streams.find_as(StreamKind::File, name);
            open.or_else(|| self.writers.open_stream(&mut self.core, &mut self.readers, kind, name).ok())
        });
        stream.flatten().is_some_and(|stream| self.writers.streams.takes_held_text(stream, name))
    }

    pub fn has_open_file(&self, name: &[u8]) -> bool {
        self.writers.streams.find_as(StreamKind::File, name).is_some()
    }

    /// Writes to a file that is open, after any line end that sed still owes it.
    pub fn write_to_file(&mut self, name: &[u8], text: &[u8]) -> Result<()> {
        let streams = &mut self.writers.streams;
        let Some(stream) = streams.find_as(StreamKind::File, name) else { return Ok(()) };
        streams.get(stream).end_line(self.core.line_end());
        streams.get(stream).write_large(text)?;
        streams.commit(stream)
    }
}
