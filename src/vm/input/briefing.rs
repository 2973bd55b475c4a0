//! What passes between the main VM and its workers about input that is sifted.

use super::MainInput;
use super::cautions::Given;
use crate::error::Result;
use crate::io::outputs::StreamId;
use crate::io::sieve::Nesting;
use crate::value::{Portable, Value};
use crate::vm::Vm;

/// What a worker must know of the input and the output so far.
pub struct Briefing {
    given: Given,
    /// Each chunk starts and ends in it.
    nesting: Nesting,
    header: Portable,
    /// The header of the output, unless it is that of the input.
    written_header: Option<Portable>,
    is_for_edit: bool,
}

/// What a worker has met in its share besides records.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    lines: usize,
    bad_records: usize,
}

impl MainInput<'_> {
    /// Whether to pause for the workers, whose chunks start where a record may.
    pub(super) fn is_time_to_share(&mut self) -> bool {
        let expects_record = matches!(self.sifting.nesting, Nesting::Outside | Nesting::BeforeItem);
        expects_record && !self.awaits_first_record && self.take_due_pause()
    }

    /// The length of the pending records but for the last whole one, and if it `counts` their number.
    pub fn all_but_last(&self, counts: bool) -> (usize, usize) {
        let (text, separator) = (self.reader.pending(), &self.separator);
        if self.is_sifted() {
            self.sifting.sieve.all_but_last(text, separator, self.sifting.nesting, counts)
        } else {
            separator.all_but_last(text, counts)
        }
    }
}

impl Vm<'_> {
    pub fn briefing(&mut self) -> Result<Briefing> {
        let (input, is_for_edit) = (&self.input, self.writers.streams.is_editing());
        let output = self.writers.streams.get(StreamId::MAIN);
        // A worker fails rather than choose the header.
        let is_undecided = output.has_provisional() || self.core.options.has_members() && output.columns.is_unset();
        let written = if is_undecided { Value::NULL } else { output.columns.clone() };
        Ok(Briefing {
            given: input.sifting.cautions.given,
            nesting: input.sifting.nesting,
            header: Portable::new(&input.header)?,
            written_header: (!written.is_identical(&input.header)).then(|| Portable::new(&written)).transpose()?,
            is_for_edit,
        })
    }

    /// This sets `HEADER`, so the variables come afterwards.
    pub fn take_briefing(&mut self, briefing: &Briefing) {
        let (input, header) = (&mut self.input, briefing.header.to_value());
        (input.sifting.cautions.given, input.sifting.cautions.is_worker) = (briefing.given, true);
        (input.sifting.nesting, input.sifting.chunk_nesting) = (briefing.nesting, briefing.nesting);
        input.sifting.is_for_edit = briefing.is_for_edit;
        input.sifting.sieve.drops_blank = self.core.options.has_members();
        if header.is_array() {
            input.set_header(&mut self.core, header.clone());
            input.follow_header(&mut self.core);
        }
        let written = briefing.written_header.as_ref().map_or(header.clone(), Portable::to_value);
        self.writers.follow_headers(header, written);
    }

    /// What has been met since `start` in the block, unless the next chunk cannot start as this one did.
    pub fn take_tally(&mut self, start: usize) -> Option<Tally> {
        let MainInput { reader, sifting, is_partial, .. } = &mut self.input;
        let lines = if sifting.is_on && *is_partial { reader.lines_between(start, reader.position()) } else { 0 };
        let tally = Tally { lines, bad_records: std::mem::take(&mut sifting.cautions.bad_records) };
        (sifting.nesting == sifting.chunk_nesting).then_some(tally)
    }

    pub fn add_tally(&mut self, tally: Tally) {
        if self.input.is_sifted() {
            self.input.reader.count_lines(tally.lines);
            self.input.sifting.cautions.bad_records += tally.bad_records;
        }
    }
}
