//! Passes over runs of lines on which the rules would do nothing but print, by searching the whole block.

use super::{Flow, Vm};
use crate::bytecode::{Echo, Filter, Id, Special};
use crate::error::Result;
use crate::io::outputs::StreamId;
use crate::io::separator::Separator;
use crate::pattern::LineFilter;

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

impl Vm<'_> {
    #[inline(always)]
    pub(super) fn next_wanted(&mut self, filter: Id<Filter>) -> Flow<bool> {
        match self.skips.resting.checked_sub(1) {
            Some(resting) => self.skips.resting = resting,
            None => self.skip_lines(filter)?,
        }
        self.next_record()
    }

    /// The byte that ends a line, if the lines that are passed over would come out just as they are in the block.
    fn skippable_line_end(&self, echo: Echo) -> Option<u8> {
        let Separator::Byte { byte, .. } = self.input.separator else { return None };
        let is_echo_exact = match echo {
            Echo::Nothing => true,
            Echo::AsRead => self.settings.output_format.is_none(),
            Echo::WithOrs => self.settings.output_format.is_none() && self.special(Special::Ors).bytes() == [byte],
        };
        let is_possible = is_echo_exact && !self.regexes.ignores_case() && !self.record.splitter().has_escapes();
        (is_possible && byte == b'\n').then_some(byte)
    }

    #[inline(never)]
    fn skip_lines(&mut self, filter: Id<Filter>) -> Result<()> {
        if self.input.awaits_first_record || self.input.reader.pending().is_empty() {
            return Ok(());
        }
        let &Filter { ref needles, echo, ref scalars } = &self.program.filters[filter];
        let line_end =
            self.skippable_line_end(echo).filter(|_| !scalars.iter().any(|&reg| self.memory[reg].is_array()));
        let pending = self.input.reader.pending();
        let filter = self.skips.filter.get_or_insert_with(|| LineFilter::new(needles));
        let (mut hit, line_end) = match (filter, line_end) {
            (_, Some(line_end)) if needles.is_empty() => (None, line_end),
            (Some(filter), Some(line_end)) => (filter.find(pending), line_end),
            _ => {
                self.skips.resting = REST_RECORDS;
                return Ok(());
            }
        };
        if echo == Echo::WithOrs && self.input.separator.strips_cr() {
            hit = memchr::memchr(b'\r', &pending[..hit.unwrap_or(pending.len())]).or(hit);
        }
        let (text, count) = self.input.reader.skip_lines_before(hit, line_end);
        if echo != Echo::Nothing && count > 0 {
            let output = self.outputs.get(StreamId::MAIN);
            output.end_line(line_end);
            output.write_large(text)?;
            self.outputs.commit(StreamId::MAIN)?;
        }
        self.count_records(count);
        self.skips.judge(count);
        Ok(())
    }
}
