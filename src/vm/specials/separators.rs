//! Turns `RS`, `FS`, `OFS` and their kin into the ways that records are cut, split and joined.

use super::Specials;
use crate::bytecode::Special;
use crate::error::{Error, Result, quoted};
use crate::io::SharedMatcher;
use crate::io::formats::syntax_of;
use crate::io::record::Joiner;
use crate::io::separator::Separator;
use crate::io::split::Splitter;
use crate::options::Standard;
use crate::value::{Kind, Value};
use crate::vm::perl::configure_records;
use crate::vm::{Core, Format};

impl Specials<'_, '_> {
    pub fn sync_joiner(&mut self) -> Result<()> {
        let settings = &self.core.settings;
        let format = settings.output_format.or(settings.input_format.filter(|_| settings.writes_table_back));
        self.record.set_joiner(match (format, self.record.splitter()) {
            // A file that is edited in place keeps its delimiter.
            (Some(Format::Csv), Splitter::Csv(delimiter)) if self.core.settings.in_place.is_some() => {
                Joiner::Csv(*delimiter)
            }
            (Some(Format::Csv), _) => Joiner::Csv(b','),
            (Some(Format::Tsv | Format::Table), _) => Joiner::Tsv,
            _ if settings.writes_table_back && self.splits_at_plain_text() => {
                Joiner::Text(self.core.string(Special::Fs.reg())?)
            }
            _ => Joiner::Text(self.core.string(Special::Ofs.reg())?),
        })
    }

    /// Whether the text of `FS` is what stands between fields.
    fn splits_at_plain_text(&self) -> bool {
        match self.record.splitter() {
            Splitter::Bytes(_) => true,
            Splitter::Regex(_) => {
                !self.core.special(Special::Fs).bytes().iter().any(|byte| br"\^$.[|()*+?{".contains(byte))
            }
            _ => false,
        }
    }

    fn csv_delimiter(&self) -> Result<u8> {
        match self.core.string(Special::Fs.reg())?.bytes() {
            _ if !self.core.program.conventions.csv_follows_fs => Ok(b','),
            &[delimiter] if delimiter != b'"' && delimiter != b'\n' => Ok(delimiter),
            other => {
                Err(Error::runtime(format!("{} cannot separate CSV cells: the delimiter is one byte", quoted(other))))
            }
        }
    }

    pub fn sync_separator(&mut self) -> Result<()> {
        if self.core.program.perl.io.is_some() {
            return configure_records(self.core, self.input, self.record);
        }
        let rs = self.core.string(Special::Rs.reg())?;
        let strips_cr = self.core.settings.accepts_crlf && !self.core.program.mentions_cr;
        let separator = match *rs.bytes() {
            _ if self.core.settings.slurps => Separator::Nothing,
            _ if self.core.settings.input_format == Some(Format::Csv) => Separator::Csv {
                delimiter: self.csv_delimiter()?,
                is_strict: self.core.program.conventions.has_strict_csv,
            },
            [] => Separator::Paragraph { strips_cr },
            [byte, ..]
                if rs.bytes().len() == 1 && !self.is_regex(Special::Rs)
                    || self.core.options.standard != Standard::Gnu =>
            {
                Separator::Byte { byte, strips_cr: strips_cr && byte == b'\n' }
            }
            _ => Separator::regex(self.regex_from(rs.bytes())?),
        };
        self.input.set_separator(separator);
        self.set_splitter()
    }

    fn is_regex(&self, special: Special) -> bool {
        matches!(self.core.special(special).kind(), Kind::Regex(_))
    }

    pub fn sync_splitter(&mut self) -> Result<()> {
        // The delimiter of CSV also decides where a quote can open.
        if self.core.settings.input_format == Some(Format::Csv) {
            self.sync_separator()?;
            self.sync_joiner()
        } else {
            self.set_splitter()?;
            if self.core.settings.writes_table_back { self.sync_joiner() } else { Ok(()) }
        }
    }

    fn set_splitter(&mut self) -> Result<()> {
        if self.core.program.perl.io.is_some() {
            return Ok(());
        }
        let setting = self.core.special(self.input.fields_by).clone();
        let text = self.core.conversions.string(&setting)?;
        let splitter = match (self.core.settings.input_format, self.input.fields_by) {
            (Some(Format::Csv), _) => Splitter::Csv(self.csv_delimiter()?),
            (Some(Format::Tsv), _) => Splitter::Tsv,
            (Some(format), _) if let Some(syntax) = syntax_of(format) => Splitter::Members(syntax),
            (_, Special::Fpat) => Splitter::Contents(self.regex_from(text.bytes())?),
            (_, Special::Fieldwidths) => Splitter::widths(text.bytes(), self.core.options.charset)?,
            _ => match simple_splitter(self.core, &setting, text.bytes()) {
                Some(Splitter::Bytes([byte, _])) if matches!(self.input.separator, Separator::Paragraph { .. }) => {
                    Splitter::Bytes([byte, b'\n'])
                }
                Some(simple) => simple,
                None => Splitter::Regex(self.regex_from(text.bytes())?),
            },
        };
        self.input.adjust_sieve(self.core, &splitter);
        self.record.rejoiner = match splitter {
            _ if !self.core.settings.output_format.is_some_and(Format::has_members) => None,
            Splitter::Csv(delimiter) => Some(Joiner::Csv(delimiter)),
            Splitter::Tsv => Some(Joiner::Tsv),
            Splitter::Bytes([byte, _]) => Some(Joiner::Text(Value::string(&[byte]))),
            _ => None,
        };
        // `FS` means nothing to a record that has its own names.
        if self.record.syntax().is_some() { Ok(()) } else { self.record.set_splitter(splitter) }
    }

    fn regex_from(&mut self, source: &[u8]) -> Result<SharedMatcher> {
        self.regexes.compile(source, self.core.regex_options())
    }
}

/// The splitter for a separator that is not taken as a regex.
pub fn simple_splitter(core: &Core, separator: &Value, text: &[u8]) -> Option<Splitter> {
    match *text {
        _ if matches!(separator.kind(), Kind::Regex(_)) => None,
        [] => Some(Splitter::Chars(core.options.charset)),
        [b' '] => Some(Splitter::Blanks),
        [byte] => Some(Splitter::Bytes([byte; 2])),
        _ => None,
    }
}
