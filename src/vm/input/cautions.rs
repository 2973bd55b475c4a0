//! What is said of records that are bad or doubtful. Each warning is given once, by the main VM.

use encoding_rs::Encoding;

use super::MainInput;
use crate::bytecode::Reg;
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::io::record::Record;
use crate::io::scan::Fault;
use crate::io::separator::Extent;
use crate::value::Array;
use crate::vm::{Core, Phase, Writers};

const NAME_THE_ENCODING: &str = "if the file is not UTF-8, name its encoding with `--encoding`";

bitflags::bitflags! {
    #[derive(Clone, Copy, Default, PartialEq, Eq)]
    pub struct Given: u8 {
        const LONG_ROW = 1;
        const ARITHMETIC = 1 << 1;
        const MISSING_COLUMN = 1 << 2;
        const OTHER_BYTES = 1 << 3;
        /// The place of the first bad record is known.
        const BAD_RECORD = 1 << 4;
    }
}

#[derive(Default)]
pub struct Cautions {
    pub given: Given,
    /// It fails where the main VM would warn, which makes that one meet the same record.
    pub is_worker: bool,
    /// The cells of the header, while a longer row is to be warned of.
    most_cells: Option<usize>,
    pub bad_records: usize,
    first_bad: String,
}

impl Cautions {
    /// Watches the rows under a header of so many columns.
    pub fn watch_rows(&mut self, core: &mut Core, columns: Option<usize>) {
        self.most_cells = columns.filter(|_| !self.given.contains(Given::LONG_ROW));
        core.conversions.non_numbers.are_noted = columns.is_some() && !self.given.contains(Given::ARITHMETIC);
    }

    #[inline(always)]
    pub fn is_too_long(&self, record: &mut Record) -> Result<bool> {
        Ok(match self.most_cells {
            Some(most) => record.field_count()? > most,
            None => false,
        })
    }

    /// Whether the text should be UTF-8 and is not, and that has not been said.
    pub fn doubts(&self, core: &Core, text: &[u8]) -> bool {
        core.settings.reading.decodes
            && !self.given.contains(Given::OTHER_BYTES)
            && Encoding::utf8_valid_up_to(text) < text.len()
    }

    /// Says whether this is the first of its kind.
    fn give(&mut self, kind: Given) -> Result<bool> {
        let is_first = !self.given.contains(kind);
        if is_first && self.is_worker {
            return Err(Error::runtime("only the main VM warns"));
        }
        self.given |= kind;
        Ok(is_first)
    }
}

impl MainInput<'_> {
    fn place(&self, line: usize) -> String {
        match self.name.as_deref() {
            None | Some(b"-") => format!("line {line} of standard input"),
            Some(name) => format!("line {line} of {}", quoted(name)),
        }
    }

    /// The line on which the record that was taken last starts.
    pub(super) fn line_of_record(&self, record: &Record) -> usize {
        let last_line = self.reader.lines_before(self.reader.position().saturating_sub(1));
        1 + last_line.saturating_sub(memchr::memchr_iter(b'\n', record.source_bytes()).count())
    }

    fn caution(&mut self, core: &Core, writers: &mut Writers, kind: Given, problem: String, help: &str) -> Result<()> {
        if self.sifting.cautions.give(kind)? {
            writers.warn(core, format_args!("warning: {problem}\n  help: {help}"))
        } else {
            Ok(())
        }
    }

    #[cold]
    pub(super) fn warn_of_long_row(&mut self, core: &Core, record: &mut Record, writers: &mut Writers) -> Result<()> {
        let (place, cells) = (self.place(self.line_of_record(record)), record.field_count()?);
        let columns = self.sifting.cautions.most_cells.take().unwrap_or_default();
        let problem = format!("{place} has {cells} cells, but the header has {columns}");
        let help =
            "a cell may hold the delimiter without quotes; if lines stand above the header, `--comment` skips them";
        self.caution(core, writers, Given::LONG_ROW, problem, help)
    }

    /// Looks among the record's cells for the text that has been used as a number since it was read.
    #[inline(never)]
    pub fn warn_of_arithmetic(&mut self, core: &mut Core, record: &mut Record, writers: &mut Writers) -> Result<()> {
        for text in core.conversions.non_numbers.take() {
            if self.is_sifted() && record.had_cell(&text)? {
                core.conversions.non_numbers.are_noted = false;
                return self.warn_of_non_number(
                    core,
                    writers,
                    &text,
                    format!(" on {}", self.place(self.line_of_record(record))),
                );
            }
        }
        Ok(())
    }

    fn warn_of_non_number(&mut self, core: &Core, writers: &mut Writers, text: &[u8], place: String) -> Result<()> {
        let number = crate::text::number::parse_prefix(text);
        let problem = format!("the cell {}{place} is not a number, and counts as {number}", quoted(text));
        let help = "a number has a decimal point and no unit or grouping; `--strict` stops at any other";
        self.caution(core, writers, Given::ARITHMETIC, problem, help)
    }

    /// `name` is no column, but spells this number.
    pub fn warn_of_missing_column(
        &mut self,
        core: &Core,
        record: &mut Record,
        writers: &mut Writers,
        name: Reg,
        number: usize,
    ) -> Result<()> {
        // A loop over the keys of `HEADER` gives such text too, on rows that may be short.
        let columns = self.header.as_array().filter(|_| core.program.constant(name).is_none()).map_or(0, Array::len);
        let is_said = self.sifting.cautions.given.contains(Given::MISSING_COLUMN) || !self.header.is_array();
        if is_said || number <= columns.max(record.field_count()?) {
            return Ok(());
        }
        let error = self.unknown_column(core, record, core.memory[name].bytes());
        let problem = format!("on {}, {}", self.place(self.line_of_record(record)), error.message());
        self.caution(
            core,
            writers,
            Given::MISSING_COLUMN,
            problem,
            &format!("it is read as field {number}, which is empty"),
        )
    }

    #[inline(never)]
    pub(super) fn warn_of_other_bytes(&mut self, core: &Core, writers: &mut Writers, extent: Extent) -> Result<()> {
        let text = &self.reader.text().bytes()[extent.start..extent.end];
        if !self.sifting.cautions.doubts(core, text) {
            return Ok(());
        }
        let place = self.place(1 + self.reader.lines_before(extent.start + Encoding::utf8_valid_up_to(text)));
        let problem = format!("{place} has bytes that are not UTF-8, which pass through unchanged");
        self.caution(core, writers, Given::OTHER_BYTES, problem, NAME_THE_ENCODING)
    }

    /// The place and the cause of a fault in the record at `start`.
    fn describe(&self, start: usize, fault: Fault) -> String {
        let text = self.reader.text().bytes();
        let at = (start + fault.at).min(text.trim_ascii_end().len().saturating_sub(1)).max(start).min(text.len());
        let [first, line] = [start, at].map(|offset| 1 + self.reader.lines_before(offset));
        let is_torn = fault.at > 0 && text.get(start + fault.at).is_none_or(|byte| b"\r\n".contains(byte));
        let detail = match first {
            _ if first != line => format!(", in the record that starts on line {first}"),
            _ if is_torn => ", where the line ends".to_owned(),
            _ if fault.at > 0 => format!(", at byte {} of the record", fault.at + 1),
            _ => String::new(),
        };
        let title = self.sifting.sieve.syntax.map_or("CSV", |syntax| syntax.title());
        format!("{} is not {title}: {}{detail}", self.place(line), fault.cause)
    }

    /// What the way in which the file was saved may have to do with a fault.
    fn advice(&self, start: usize, fault: Fault) -> Option<&'static str> {
        let text = &self.reader.text().bytes()[start..];
        let from = fault.at.min(text.len());
        let head = &text[..memchr::memchr(b'\n', &text[from..]).map_or(text.len(), |len| from + len)];
        if head.starts_with("\u{feff}".as_bytes()) {
            Some("a byte-order mark stands here, as where files were joined: give them one by one")
        } else if head.contains(&0) || str::from_utf8(head).is_err_and(|fault| fault.error_len().is_some()) {
            Some(NAME_THE_ENCODING)
        } else if head.trim_ascii_end().contains(&b'\r') && !head.contains(&b'\n') {
            Some(r"the lines seem to end in CR alone: pipe them through `tr '\r' '\n'`")
        } else {
            let of_format = self.sifting.sieve.syntax?.advice(text);
            let is_note = [&b"#"[..], b"//", b";"].iter().any(|prefix| text.starts_with(prefix));
            of_format.or(is_note.then_some("`--comment` passes over lines that start so"))
        }
    }

    #[cold]
    pub(super) fn bad_record(&self, start: usize, fault: Fault) -> Error {
        let advice = self.advice(start, fault).into_iter().chain(["`--skip-bad` skips such records, and counts them"]);
        Error::new(ErrorKind::Io, self.describe(start, fault)).with_help(advice.collect::<Vec<_>>().join("\n        "))
    }

    pub(super) fn count_bad_record(&mut self, start: usize, fault: Fault) -> Result<()> {
        if self.sifting.cautions.give(Given::BAD_RECORD)? {
            let help = self.advice(start, fault).map(|advice| format!("\n  help: {advice}"));
            self.sifting.cautions.first_bad = self.describe(start, fault) + &help.unwrap_or_default();
        }
        self.sifting.cautions.bad_records += 1;
        Ok(())
    }

    /// Comes after the rules, and again after `END`.
    pub(super) fn give_last_warnings(&mut self, core: &Core, writers: &mut Writers) -> Result<()> {
        let Cautions { bad_records: count, first_bad, .. } = &self.sifting.cautions;
        writers.last_warning = match count {
            0 => None,
            1 => Some(format!("warning: skipped 1 bad record: {first_bad}")),
            _ => Some(format!("warning: skipped {count} bad records; the first: {first_bad}")),
        };
        // `END` may work on cells that were kept, and `exit` may have cut a record short.
        let Some(text) = core.conversions.non_numbers.take().into_iter().next() else { return Ok(()) };
        let place = match core.phase {
            Phase::Finished => ", which `END` computes with,".to_owned(),
            _ => format!(" on {}", self.place(1 + self.reader.lines_before(self.reader.position().saturating_sub(1)))),
        };
        self.warn_of_non_number(core, writers, &text, place)
    }
}
