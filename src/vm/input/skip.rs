//! Passes over runs of lines on which the rules would do nothing but print, by searching the whole block.

use super::MainInput;
use crate::bytecode::{Echo, Filter, Id, Special};
use crate::error::Result;
use crate::io::outputs::StreamId;
use crate::io::record::Record;
use crate::io::separator::Separator;
use crate::pattern::LineFilter;
use crate::vm::{Core, VmResult, Writers};

/// Searches over which the gain is judged.
const TRIAL_SEARCHES: u32 = 32;
/// Records that are taken one by one after a trial that did not pay.
const REST_RECORDS: u32 = 4096;

#[derive(Default)]
pub struct Skips {
    /// `Some(None)` if the needles cannot be searched for. A program has only one set.
    filter: Option<Option<LineFilter>>,
    /// Records until the next search.
    resting: u32,
    searches: u32,
    skipped: usize,
}

impl Skips {
    /// Tries again at the next record, since what made skipping impossible may have changed.
    pub fn reconsider(&mut self) {
        self.resting = 0;
    }

    /// A line with a hit is searched twice, so this pays only if most lines have none.
    fn judge(&mut self, skipped: usize) {
        self.skipped += skipped;
        self.searches += 1;
        if self.searches == TRIAL_SEARCHES {
            self.resting = if self.skipped < 2 * TRIAL_SEARCHES as usize { REST_RECORDS } else { 0 };
            (self.searches, self.skipped) = (0, 0);
        }
    }
}

impl MainInput<'_> {
    #[inline(always)]
    pub fn next_wanted(
        &mut self,
        core: &mut Core,
        record: &mut Record,
        writers: &mut Writers,
        filter: Id<Filter>,
    ) -> VmResult<bool> {
        match self.skips.resting.checked_sub(1) {
            Some(resting) => self.skips.resting = resting,
            None => self.skip_lines(core, record, writers, filter)?,
        }
        self.next_record(core, record, writers)
    }

    /// The byte that ends a line, if the lines that are passed over would come out just as they are in the block.
    fn skippable_line_end(&self, core: &Core, record: &Record, echo: Echo) -> Option<u8> {
        let Separator::Byte { byte, .. } = self.separator else { return None };
        let is_echo_exact = match echo {
            Echo::Nothing => true,
            Echo::AsRead => core.settings.output_format.is_none(),
            Echo::WithOrs => core.settings.output_format.is_none() && core.special(Special::Ors).bytes() == [byte],
        };
        let is_possible = is_echo_exact && !core.ignores_case && !record.splitter().has_escapes();
        (is_possible && byte == b'\n').then_some(byte)
    }

    #[inline(never)]
    fn skip_lines(
        &mut self,
        core: &mut Core,
        record: &Record,
        writers: &mut Writers,
        filter: Id<Filter>,
    ) -> Result<()> {
        if self.awaits_first_record || self.is_sifted() || self.reader.pending().is_empty() {
            return Ok(());
        }
        let &Filter { ref needles, echo, ref scalars } = &core.program.filters[filter];
        let line_end = self
            .skippable_line_end(core, record, echo)
            .filter(|_| !scalars.iter().any(|&reg| core.memory[reg].is_array()));
        let pending = self.reader.pending();
        let filter = self.skips.filter.get_or_insert_with(|| LineFilter::new(needles));
        let (mut hit, line_end) = match (filter, line_end) {
            (_, Some(line_end)) if needles.is_empty() => (None, line_end),
            (Some(filter), Some(line_end)) => (filter.find(pending), line_end),
            _ => {
                self.skips.resting = REST_RECORDS;
                return Ok(());
            }
        };
        if echo == Echo::WithOrs && self.separator.strips_cr() {
            hit = memchr::memchr(b'\r', &pending[..hit.unwrap_or(pending.len())]).or(hit);
        }
        let (text, count) = self.reader.skip_lines_before(hit, line_end);
        if echo != Echo::Nothing && count > 0 {
            let output = writers.streams.get(StreamId::MAIN);
            output.end_line(line_end);
            output.write_large(text)?;
            writers.streams.commit(StreamId::MAIN)?;
        }
        core.count_records(count);
        self.skips.judge(count);
        Ok(())
    }
}
