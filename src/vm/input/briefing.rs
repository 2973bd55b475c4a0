//! What passes between the main VM and its workers about input that is sifted.

use super::MainInput;
use super::cautions::Given;
use crate::error::Result;
use crate::io::outputs::StreamId;
use crate::io::sieve::Nesting;
use crate::value::{Portable, Value};
use crate::vm::{Vm, Writers};

/// All that can make a worker fail where it would not later.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stage {
    given: Given,
    nesting: Nesting,
    has_written_header: bool,
}

/// What a worker must know of the input and the output so far.
pub struct Briefing {
    stage: Stage,
    header: Portable,
    /// The header of the output, unless it is that of the input.
    written_header: Option<Portable>,
    is_for_edit: bool,
}

/// What a worker has met in a chunk besides records.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    lines: usize,
    bad_records: usize,
}

impl MainInput<'_> {
    fn stage(&self, writers: &mut Writers) -> Stage {
        let output = writers.streams.get(StreamId::MAIN);
        let has_written_header = output.columns.is_array() && !output.has_provisional();
        Stage { given: self.sifting.cautions.given, nesting: self.sifting.nesting, has_written_header }
    }

    /// Whether to pause for the workers: as for any input, and again once the main VM has got past what stopped them.
    pub(super) fn is_time_to_share(&mut self, writers: &mut Writers) -> bool {
        let stage = self.stage(writers);
        let is_between_records = matches!(stage.nesting, Nesting::Outside | Nesting::BeforeItem);
        if !is_between_records || self.awaits_first_record {
            return false;
        }
        let has_moved_on = self.sifting.shared_at.take_if(|shared_at| *shared_at != stage).is_some();
        self.take_due_pause() || has_moved_on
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
        let stage = self.input.stage(&mut self.writers);
        self.input.sifting.shared_at = self.input.is_open().then_some(stage);
        let output = self.writers.streams.get(StreamId::MAIN);
        // A worker fails rather than choose the header.
        let is_open_question = output.has_provisional() || self.core.options.has_members() && !stage.has_written_header;
        let written = if is_open_question { &Value::NULL } else { &output.columns };
        let written_header = (!written.is_identical(&self.input.header)).then(|| Portable::new(written)).transpose()?;
        let is_for_edit = self.writers.streams.is_editing();
        Ok(Briefing { stage, header: Portable::new(&self.input.header)?, written_header, is_for_edit })
    }

    /// It leaves `HEADER` to be assigned afterwards.
    pub fn take_briefing(&mut self, briefing: &Briefing) {
        let (input, header) = (&mut self.input, briefing.header.to_value());
        (input.sifting.cautions.given, input.sifting.cautions.is_worker) = (briefing.stage.given, true);
        (input.sifting.nesting, input.sifting.is_for_edit) = (briefing.stage.nesting, briefing.is_for_edit);
        input.sifting.chunk_nesting = briefing.stage.nesting;
        if header.is_array() {
            input.set_header(&mut self.core, header.clone());
        }
        input.follow_header(&mut self.core);
        let written = briefing.written_header.as_ref().map_or(header.clone(), Portable::to_value);
        (self.writers.streams.get(StreamId::MAIN).columns, self.writers.header) = (written, header);
    }

    /// What has been met in a chunk that has just been run, unless the next cannot start as this one did.
    pub fn take_tally(&mut self) -> Option<Tally> {
        let (reader, sifting) = (&self.input.reader, &mut self.input.sifting);
        let bad_records = std::mem::take(&mut sifting.cautions.bad_records);
        let tally = Tally { lines: reader.lines_before(reader.position()), bad_records };
        (sifting.nesting == sifting.chunk_nesting || !self.input.is_partial).then_some(tally)
    }

    pub fn add_tally(&mut self, tally: Tally) {
        if self.input.is_sifted() {
            self.input.reader.count_lines(tally.lines);
            self.input.sifting.cautions.bad_records += tally.bad_records;
            // The replay of a log has no record to look in.
            self.core.conversions.non_numbers.take();
        }
    }
}
