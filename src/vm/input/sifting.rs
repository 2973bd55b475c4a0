//! The main input where not every line is a record: under a header, with comments, or in a format that is checked.

use super::cautions::Cautions;
use super::{Line, MainInput};
use crate::bytecode::Special;
use crate::error::Result;
use crate::io::formats::Syntax;
use crate::io::reader::Reader;
use crate::io::record::Record;
use crate::io::scan::{Marks, RowStyle, Spans};
use crate::io::separator::{Extent, Separator};
use crate::io::sieve::{Ahead, Found, Nesting, Sieve};
use crate::io::split::Splitter;
use crate::options::Format;
use crate::value::{Block, Origin, Value};
use crate::vm::{Core, Interrupt, VmResult, Writers};

/// An unfinished record of more bytes is searched again only when it has grown by half, which keeps the work linear.
const LONG_RECORD_BYTES: usize = 128 << 10;

/// A way to take the usual record in one pass.
#[derive(Clone, Copy, Default)]
enum Shortcut {
    #[default]
    None,
    Row(RowStyle),
    Line {
        syntax: &'static dyn Syntax,
        strips_cr: bool,
    },
}

#[derive(Default)]
pub struct Sifting {
    pub is_on: bool,
    pub sieve: Sieve,
    shortcut: Shortcut,
    /// The first byte of a comment, or else 0.
    comment_start: u8,
    pub nesting: Nesting,
    spans: Spans,
    awaits_header: bool,
    has_seen_a_line: bool,
    /// The lines that are no records go to the file that the main VM edits, though this one does not.
    pub is_for_edit: bool,
    pub cautions: Cautions,
    /// In a worker, what each chunk starts and ends in.
    pub chunk_nesting: Nesting,
}

impl MainInput<'_> {
    #[inline(always)]
    pub fn is_sifted(&self) -> bool {
        self.sifting.is_on
    }

    /// Follows a change of the separator or the splitter.
    pub fn adjust_sieve(&mut self, core: &Core, splitter: &Splitter) {
        let (sifting, settings) = (&mut self.sifting, &core.settings);
        let syntax = if let Splitter::Members(syntax) = *splitter { Some(syntax) } else { None };
        let is_checked = syntax.is_some() || matches!(self.separator, Separator::Csv { is_strict: true, .. });
        sifting.is_on = is_checked || core.options.header || settings.comment.is_some();
        (sifting.sieve.syntax, sifting.sieve.delimiter) = (syntax, splitter.delimiter());
        (sifting.sieve.comment, sifting.sieve.skips_bad) = (settings.comment.clone(), settings.skips_bad);
        sifting.comment_start = settings.comment.as_ref().map_or(0, |prefix| prefix[0]);
        sifting.shortcut = match (&self.separator, splitter.delimiter(), syntax) {
            (_, Some(b'\r' | b'\n'), _) => Shortcut::None,
            (Separator::Csv { .. }, Some(delimiter), _) => {
                Shortcut::Row(RowStyle { delimiter, has_quotes: true, strips_cr: true })
            }
            (&Separator::Byte { byte: b'\n', strips_cr }, Some(delimiter), _) => {
                Shortcut::Row(RowStyle { delimiter, has_quotes: false, strips_cr })
            }
            (&Separator::Byte { byte: b'\n', strips_cr }, _, Some(syntax)) => Shortcut::Line { syntax, strips_cr },
            _ => Shortcut::None,
        };
    }

    pub(super) fn start_sifting(&mut self, core: &Core) {
        let sifting = &mut self.sifting;
        (sifting.nesting, sifting.awaits_header, sifting.has_seen_a_line) =
            (Nesting::Outside, core.options.header, false);
        sifting.sieve.drops_blank = core.options.header || sifting.sieve.syntax.is_some();
        self.reader.count_lines(0);
    }

    /// Applies the rules that depend on the header.
    pub(super) fn follow_header(&mut self, core: &mut Core) {
        let columns = self.header.as_array().filter(|_| core.options.header).map(|names| names.len());
        self.sifting.sieve.drops_blank = columns.map_or(self.sifting.sieve.syntax.is_some(), |count| count > 1);
        self.sifting.cautions.watch_rows(core, columns);
    }

    /// Makes the next record `$0`, if there is one.
    #[inline(never)]
    pub(super) fn next_sifted(
        &mut self,
        core: &mut Core,
        record: &mut Record,
        writers: &mut Writers,
    ) -> VmResult<bool> {
        let is_usual = !self.awaits_first_record && !writers.restores_crlf && core.conversions.non_numbers.is_empty();
        match if is_usual { self.take_shortcut(core, record)? } else { None } {
            Some(extent) => {
                self.reader.move_to(extent.next);
                self.note_record(core, extent);
            }
            None if self.take_sifted(core, record, writers)? => {}
            None => return Ok(false),
        }
        if self.sifting.cautions.is_too_long(record)? {
            self.warn_of_long_row(core, record, writers)?;
        }
        Ok(true)
    }

    #[inline(always)]
    fn take_shortcut(&mut self, core: &Core, record: &mut Record) -> Result<Option<Extent>> {
        let (block, start, sifting) = (self.reader.text(), self.reader.position(), &mut self.sifting);
        let text = &block.bytes()[start..];
        // It may be a blank line or a comment.
        if text.first().is_none_or(|&first| first <= b' ' || first == sifting.comment_start) {
            return Ok(None);
        }
        let (syntax, strips_cr) = match sifting.shortcut {
            Shortcut::None => return Ok(None),
            Shortcut::Row(style) => return record.take_row(block, start, style),
            Shortcut::Line { syntax, strips_cr } => (syntax, strips_cr),
        };
        let Some(len) = syntax.scan_ahead(sifting.sieve.scanner, text, &mut sifting.spans) else { return Ok(None) };
        let (end, next) = match text[len..] {
            _ if sifting.spans.marks.contains(Marks::BEYOND_ASCII) && sifting.cautions.doubts(core, &text[..len]) => {
                return Ok(None);
            }
            [b'\n', ..] => (start + len, start + len + 1),
            [b'\r', b'\n', ..] if strips_cr => (start + len, start + len + 2),
            _ => return Ok(None),
        };
        record.set_scanned(block, start..end, &mut sifting.spans);
        Ok(Some(Extent { start, end, next }))
    }

    #[inline(never)]
    fn take_sifted(&mut self, core: &mut Core, record: &mut Record, writers: &mut Writers) -> VmResult<bool> {
        self.keep_blank_lines(core, writers)?;
        let Some(extent) = self.sift(core, record, writers, true)? else { return Ok(false) };
        record.forget_own_columns();
        if extent.end == extent.next {
            writers.expect_open_line();
        }
        let (block, syntax) = (self.reader.text(), self.sifting.sieve.syntax);
        let has_lines = self.has_records_of_lines();
        if has_lines || self.fed.is_some() || matches!(self.separator, Separator::Paragraph { .. }) {
            let is_crlf = has_lines && self.separator.strips_cr() && has_crlf(block.bytes(), extent);
            writers.restores_crlf = is_crlf;
            let is_commented = self.sifting.spans.marks.contains(Marks::COMMENTED);
            if is_crlf || is_commented || !has_lines || extent.end == extent.next {
                let Line { text, terminator } = self.cut_sifted(core, writers, extent, is_crlf)?;
                core.set_special(Special::Rt, terminator);
                core.count_records(1);
                if syntax.is_none() || text.bytes().len() != extent.end - extent.start {
                    record.set_text(text);
                } else {
                    record.set_scanned(self.reader.text(), extent.start..extent.end, &mut self.sifting.spans);
                }
                return Ok(true);
            }
        }
        match syntax {
            Some(_) => record.set_scanned(block, extent.start..extent.end, &mut self.sifting.spans),
            None => record.set_input(block, extent.start..extent.end),
        }
        self.note_record(core, extent);
        Ok(true)
    }

    pub(super) fn read_sifted_line(
        &mut self,
        core: &mut Core,
        record: &mut Record,
        writers: &mut Writers,
    ) -> VmResult<Option<Line>> {
        let Some(extent) = self.sift(core, record, writers, false)? else { return Ok(None) };
        let has_lines = self.has_records_of_lines() && self.separator.strips_cr();
        Ok(Some(self.cut_sifted(core, writers, extent, has_lines && has_crlf(self.reader.text().bytes(), extent))?))
    }

    fn has_records_of_lines(&self) -> bool {
        self.sifting.sieve.syntax.and_then(Syntax::framing).is_some()
    }

    /// If it `is_crlf`, the lines of a record lose their carriage returns, as those of a paragraph do.
    fn cut_sifted(&self, core: &Core, writers: &mut Writers, extent: Extent, is_crlf: bool) -> Result<Line> {
        let separator = if is_crlf { &Separator::Paragraph { strips_cr: true } } else { &self.separator };
        let mut line = Line::cut(self.reader.text(), extent, separator);
        if self.sifting.sieve.syntax.and_then(Syntax::framing).is_some_and(|framing| !framing.has_terminators()) {
            line.terminator = if is_crlf { Value::string(b"\r\n") } else { Value::string(&[core.line_end()]) };
        }
        let is_commented = self.sifting.spans.marks.contains(Marks::COMMENTED);
        if let Some(prefix) = self.sifting.sieve.comment.as_ref().filter(|_| is_commented) {
            let lines = line.text.bytes().split_inclusive(|&byte| byte == b'\n');
            let (comments, rest): (Vec<_>, Vec<_>) = lines.partition(|line| line.starts_with(prefix));
            if core.settings.output_format.is_none() && (core.options.auto_print || self.is_edited(writers)) {
                writers.write_text(core, &comments.concat())?;
            }
            line.text = Value::input(&rest.concat());
        }
        Ok(line)
    }

    fn is_edited(&self, writers: &Writers) -> bool {
        writers.streams.is_editing() || self.sifting.is_for_edit
    }

    fn look_at(&mut self, start: usize, nesting: &mut Nesting) -> Result<Found> {
        let Sifting { sieve, spans, .. } = &mut self.sifting;
        let ahead = sieve.ahead(self.reader.text().bytes(), start, self.reader.supply());
        sieve.find(Ahead { is_chunk: self.is_partial, ..ahead }, &self.separator, nesting, spans)
    }

    fn find_next(&mut self, core: &Core) -> VmResult<Found> {
        let Some(fed) = &mut self.fed else {
            let mut nesting = self.sifting.nesting;
            let found = self.look_at(self.reader.position(), &mut nesting)?;
            self.sifting.nesting = nesting;
            return Ok(found);
        };
        let Some(text) = fed.records.pop_front() else {
            return if fed.has_ended { Ok(Found::End) } else { Err(Interrupt::Starved) };
        };
        let (end, lines) = (text.bytes().len(), self.reader.lines_before(self.reader.position()));
        let mut block = Block::with_capacity(end + 1);
        block.push(text.bytes());
        block.push(&[core.line_end()]);
        self.reader = Reader::over(block, 0);
        self.reader.count_lines(lines);
        let Sifting { sieve, spans, .. } = &mut self.sifting;
        Ok(sieve.judge(self.reader.text().bytes(), Extent { start: 0, end, next: end + 1 }, spans))
    }

    /// Moves past the next record and all that is before it. Its members are then in `spans`.
    #[inline(always)]
    fn sift(
        &mut self,
        core: &mut Core,
        record: &mut Record,
        writers: &mut Writers,
        may_pause: bool,
    ) -> VmResult<Option<Extent>> {
        if !core.conversions.non_numbers.is_empty() {
            self.warn_of_arithmetic(core, record, writers)?;
        }
        loop {
            let (found, position) = (self.find_next(core)?, self.reader.position());
            self.reader.move_to(found.next().unwrap_or(position));
            if self.awaits_first_record {
                self.note_first_line(writers, position);
            }
            match found {
                Found::Record(extent) if self.sifting.awaits_header => {
                    self.read_header(core, record, writers, extent)?
                }
                Found::Record(extent) => {
                    if self.awaits_first_record {
                        self.begin_records(core, writers, self.reader.lines_before(extent.start));
                    }
                    if self.sifting.spans.marks.contains(Marks::BEYOND_ASCII) {
                        self.warn_of_other_bytes(core, writers, extent)?;
                    }
                    return Ok(Some(extent));
                }
                Found::End => return Ok(None),
                Found::NeedsMore if may_pause && self.is_time_to_share() => return Err(Interrupt::Starved),
                Found::NeedsMore => self.read_on(core, writers)?,
                _ => self.pass_over(core, writers, found, position)?,
            }
        }
    }

    fn note_first_line(&mut self, writers: &mut Writers, start: usize) {
        let text = &self.reader.text().bytes()[start..self.reader.position()];
        if !text.is_empty() && !std::mem::replace(&mut self.sifting.has_seen_a_line, true) {
            writers.end_open_line();
            self.note_line_end(writers, &text[text.len().saturating_sub(2)..]);
        }
    }

    fn read_header(
        &mut self,
        core: &mut Core,
        record: &mut Record,
        writers: &mut Writers,
        extent: Extent,
    ) -> Result<()> {
        match self.take_header(core, record, writers, Line::cut(self.reader.text(), extent, &self.separator)) {
            Ok(false) => {}
            Ok(true) => {
                self.sifting.awaits_header = false;
                self.follow_header(core);
            }
            Err(error) => self.give_up_file(core, writers, self.with_input_place(core, error))?,
        }
        Ok(())
    }

    /// Deals with what is no record, which starts at `position`.
    #[inline(never)]
    fn pass_over(&mut self, core: &Core, writers: &mut Writers, found: Found, position: usize) -> Result<()> {
        let (from, to, sieve) = (core.settings.input_format, core.settings.output_format, &self.sifting.sieve);
        let is_edited = self.is_edited(writers);
        let is_echoed = is_edited || core.options.auto_print;
        let is_same_format =
            to.is_none() || to == from || from.is_none() && to == Some(Format::Tsv) && sieve.delimiter == Some(b'\t');
        let is_kept = match found {
            Found::Comment(_) => is_echoed && is_same_format,
            Found::Blank(_) if sieve.syntax.is_some() => is_edited && is_same_format,
            Found::Blank(_) => is_echoed && !to.is_some_and(Format::has_members),
            Found::Bad { start, fault, .. } if !sieve.skips_bad => {
                let error = self.in_next_record(core, self.bad_record(start, fault));
                return self.give_up_file(core, writers, error);
            }
            Found::Bad { start, fault, .. } => self.count_bad_record(start, fault).map(|()| is_edited)?,
            _ => false,
        };
        let text = self.reader.text().slice(position..self.reader.position(), Origin::Input);
        if is_kept { writers.write_text(core, text.bytes()) } else { Ok(()) }
    }

    #[inline(never)]
    fn read_on(&mut self, core: &mut Core, writers: &mut Writers) -> Result<()> {
        // What is no record takes no steps, however much of it comes.
        core.allowance.budget.check(0)?;
        let searched = self.reader.pending().len();
        let wanted = if searched > LONG_RECORD_BYTES { searched + searched / 2 } else { 0 };
        self.fill(core, writers)?;
        while self.reader.pending().len() < wanted && !self.reader.has_ended() {
            self.fill(core, writers)?;
        }
        Ok(())
    }

    /// Whether a record is still to come in this file. What is before it stays unread.
    pub(super) fn has_sifted_record(&mut self, core: &mut Core, writers: &mut Writers) -> Result<bool> {
        let (mut passed, mut nesting) = (0, self.sifting.nesting);
        loop {
            let position = self.reader.position();
            match self.look_at(position + passed.min(self.reader.pending().len()), &mut nesting)? {
                Found::Record(_) => return Ok(true),
                Found::Bad { .. } if !self.sifting.sieve.skips_bad => return Ok(true),
                Found::NeedsMore => self.read_on(core, writers)?,
                other if let Some(next) = other.next() => passed = next - position,
                _ => return Ok(false),
            }
        }
    }
}

/// Whether the lines of a record end with CRLF.
#[inline]
fn has_crlf(text: &[u8], extent: Extent) -> bool {
    match text[extent.end..extent.next] {
        [b'\r', b'\n'] => true,
        [b'\n'] => false,
        _ => memchr::memchr(b'\r', &text[extent.start..extent.end]).is_some(),
    }
}
