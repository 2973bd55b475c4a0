//! The special variables: their first values, and what an assignment to each changes.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use super::builtins::DEFAULT_TIME_FORMAT;
use super::memory::array_in;
use super::procinfo::{process_facts, words_from_zero};
use super::{Format, Vm};
use crate::bytecode::Special;
use crate::compile::regex_options;
use crate::error::{Error, Result};
use crate::io::SharedMatcher;
use crate::io::process::Shell;
use crate::io::record::Joiner;
use crate::io::separator::Separator;
use crate::io::split::Splitter;
use crate::options::{Mode, Standard};
use crate::text::NumberFormat;
use crate::value::{Array, Key, Kind, Origin, Value};

const DEFAULTS: &[(Special, &str)] = &[
    (Special::Fs, " "),
    (Special::Ofs, " "),
    (Special::Subsep, "\x1c"),
    (Special::Convfmt, "%.6g"),
    (Special::Ofmt, "%.6g"),
    (Special::Filename, ""),
    (Special::Rt, ""),
    (Special::Errno, ""),
    (Special::Fpat, "[^[:space:]]+"),
    (Special::Fieldwidths, ""),
    (Special::Roundmode, "N"),
    (Special::Textdomain, "messages"),
];

fn array_of<'t>(pairs: impl IntoIterator<Item = (&'t [u8], Value)>) -> Value {
    let mut array = Array::default();
    pairs.into_iter().for_each(|(key, value)| array.insert(&Key::from_bytes(key), value));
    Value::array(array)
}

impl Vm<'_> {
    pub(super) fn special(&self, special: Special) -> &Value {
        &self.memory[special.reg()]
    }

    pub(super) fn set_special(&mut self, special: Special, value: Value) {
        self.set(special.reg(), value);
    }

    pub(super) fn line_end(&self) -> u8 {
        if self.options.nul_records { 0 } else { b'\n' }
    }

    pub(super) fn initialise_variables(&mut self) -> Result<()> {
        use Special::*;
        DEFAULTS.iter().for_each(|(special, text)| self.set_special(*special, Value::string(text.as_bytes())));
        for (special, number) in [
            (Nr, 0),
            (Fnr, 0),
            (Rstart, 0),
            (Rlength, 0),
            (Argind, 0),
            (Ignorecase, 0),
            (Binmode, 0),
            (Lint, 0),
            (Prec, 53),
            (InPlaceEnable, 1),
        ] {
            self.set_special(special, Value::count(number));
        }
        [Rs, Ors].into_iter().for_each(|special| self.set_special(special, Value::string(&[self.line_end()])));
        match self.settings.input_format {
            Some(Format::Csv) if self.options.mode == Mode::Dunlin => self.set_special(Fs, Value::string(b",")),
            Some(Format::Tsv) => self.set_special(Fs, Value::string(b"\t")),
            _ => {}
        }
        self.initialise_arrays();
        [Rs, Fs, Ofs].into_iter().try_for_each(|special| self.sync(special))?;
        std::mem::take(&mut self.settings.variables)
            .iter()
            .try_for_each(|(name, value)| self.assign(name, value.to_value()))
    }

    fn initialise_arrays(&mut self) {
        let settings = &self.settings;
        let is_process = settings.is_process;
        let operands = settings.operands.iter().map(Vec::as_slice);
        let arguments = words_from_zero([settings.program_name.as_bytes()].into_iter().chain(operands));
        self.set_special(Special::Argc, Value::count(arguments.len()));
        self.set_special(Special::Argv, Value::array(arguments));
        self.set_special(Special::Header, Value::array(Array::list([])));
        if self.program.mentions(Special::Environ) {
            let pairs =
                self.settings.environment.iter().map(|(name, value)| (name.as_bytes(), Value::input(value.as_bytes())));
            self.set_special(Special::Environ, array_of(pairs));
        }
        if self.program.mentions(Special::Procinfo) {
            let texts = [("version", "5.2.1"), ("platform", "posix"), ("FS", "FS"), ("strftime", DEFAULT_TIME_FORMAT)];
            let texts = texts.map(|(key, text)| (key, Value::string(text.as_bytes())));
            let csv = (self.settings.input_format == Some(Format::Csv)).then(|| ("CSV", Value::count(1)));
            self.set_special(
                Special::Procinfo,
                array_of(texts.into_iter().chain(csv).map(|(key, value)| (key.as_bytes(), value))),
            );
            if is_process {
                process_facts().for_each(|(key, value)| self.set_procinfo(key.as_bytes(), value));
            }
        }
    }

    /// An element of `PROCINFO`, which exists only if the program mentions that.
    pub(super) fn procinfo(&self, key: &[u8]) -> Option<&Value> {
        self.special(Special::Procinfo).as_array()?.get(&Key::from_bytes(key))
    }

    pub(super) fn set_procinfo(&mut self, key: &[u8], value: Value) {
        if let Some(procinfo) = self.memory[Special::Procinfo.reg()].as_array_mut() {
            procinfo.insert(&Key::from_bytes(key), value);
        }
    }

    /// Assigns a global from outside the program. One that the program never mentions is ignored.
    pub fn assign(&mut self, name: &str, value: Value) -> Result<()> {
        let name = name.strip_prefix("awk::").unwrap_or(name);
        if self.program.function_named(name.as_bytes()).is_some() {
            return Err(Error::runtime(format!("cannot assign to `{name}`, which is a function")));
        }
        let special = Special::named(name, self.options);
        let Some(reg) = special.map(Special::reg).or(self.program.globals.get(name).copied()) else { return Ok(()) };
        if self.memory[reg].is_array() && !value.is_array() && self.options.mode != Mode::Dunlin {
            return Err(Error::runtime(format!("cannot assign to `{name}`, which is an array")));
        }
        self.set(reg, value);
        special.map_or(Ok(()), |special| self.sync(special))
    }

    /// The value of a global, or `None` if the program has no such variable.
    pub fn variable(&mut self, name: &str) -> Result<Option<Value>> {
        Ok(match Special::named(name, self.options) {
            Some(Special::Nf) => Some(Value::count(self.record.field_count()?)),
            Some(special) => Some(self.special(special).clone()),
            None => self.program.globals.get(name).map(|&reg| self.memory[reg].clone()),
        })
    }

    pub fn clear_variable(&mut self, name: &str) {
        if let Some(&reg) = self.program.globals.get(name) {
            self.set(reg, Value::UNSET);
        }
    }

    /// Gives up the variables without freeing them, which for large arrays takes a while.
    pub fn forget_variables(&mut self) {
        self.memory
            .registers_mut()
            .iter_mut()
            .filter(|value| value.is_array())
            .for_each(|array| std::mem::forget(array.take()));
    }

    pub(super) fn sync(&mut self, special: Special) -> Result<()> {
        let reg = special.reg();
        if self.program.is_metered && matches!(special, Special::Ofmt | Special::Convfmt) {
            self.meter_number_format(reg)?;
        }
        match special {
            Special::Nf => self.set_field_count(self.number(reg)?)?,
            Special::Nr | Special::Fnr => self.set_number(reg, self.number(reg)?.trunc()),
            Special::Ofmt => self.printer.number_format = NumberFormat::new(self.string(reg)?.bytes()),
            Special::Convfmt => {
                self.conversions.format = NumberFormat::new(self.string(reg)?.bytes());
                self.record.set_number_format(self.conversions.format.clone());
            }
            Special::Ofs => self.sync_joiner()?,
            Special::Fs | Special::Fpat | Special::Fieldwidths => {
                self.input.fields_by = special;
                self.set_procinfo(b"FS", Value::string(special.name().as_bytes()));
                self.sync_splitter()?;
            }
            Special::Rs => self.sync_separator()?,
            Special::Ignorecase => {
                self.regexes.set_ignores_case(self.memory[reg].is_true());
                self.sync_separator()?;
            }
            _ => {}
        }
        Ok(())
    }

    fn sync_joiner(&mut self) -> Result<()> {
        self.record.set_joiner(match (self.settings.output_format, self.record.splitter()) {
            (None, _) => Joiner::Text(self.string(Special::Ofs.reg())?),
            // A file that is edited in place keeps its delimiter.
            (Some(Format::Csv), Splitter::Csv(delimiter)) if self.settings.in_place.is_some() => {
                Joiner::Csv(*delimiter)
            }
            (Some(Format::Csv), _) => Joiner::Csv(b','),
            (Some(Format::Tsv), _) => Joiner::Tsv,
        })
    }

    fn csv_delimiter(&self) -> Result<u8> {
        match self.string(Special::Fs.reg())?.bytes() {
            _ if self.options.mode != Mode::Dunlin => Ok(b','),
            &[delimiter] if delimiter != b'"' && delimiter != b'\n' => Ok(delimiter),
            other => Err(Error::runtime(format!(
                "{} cannot separate CSV cells: the delimiter is one byte",
                super::quoted(other)
            ))),
        }
    }

    fn sync_separator(&mut self) -> Result<()> {
        let rs = self.string(Special::Rs.reg())?;
        let strips_cr = self.settings.accepts_crlf && !self.program.mentions_cr;
        self.input.separator = match *rs.bytes() {
            _ if self.settings.slurps => Separator::Nothing,
            _ if self.settings.input_format == Some(Format::Csv) => {
                Separator::Csv { delimiter: self.csv_delimiter()?, is_strict: self.options.mode == Mode::Dunlin }
            }
            [] => Separator::Paragraph { strips_cr },
            [byte, ..]
                if rs.bytes().len() == 1 && !self.is_regex(Special::Rs) || self.options.standard != Standard::Gnu =>
            {
                Separator::Byte { byte, strips_cr: strips_cr && byte == b'\n' }
            }
            _ => Separator::regex(self.regex_from(rs.bytes())?),
        };
        self.input.reader.forget_lines();
        self.skips.reconsider();
        self.set_splitter()
    }

    fn is_regex(&self, special: Special) -> bool {
        matches!(self.special(special).kind(), Kind::Regex(_))
    }

    fn sync_splitter(&mut self) -> Result<()> {
        // The delimiter of CSV also decides where a quote can open.
        if self.settings.input_format == Some(Format::Csv) {
            self.sync_separator().and_then(|()| self.sync_joiner())
        } else {
            self.set_splitter()
        }
    }

    fn set_splitter(&mut self) -> Result<()> {
        let setting = self.special(self.input.fields_by).clone();
        let text = self.conversions.string(&setting)?;
        let splitter = match (self.settings.input_format, self.input.fields_by) {
            (Some(Format::Csv), _) => Splitter::Csv(self.csv_delimiter()?),
            (Some(Format::Tsv), _) => Splitter::Tsv,
            (None, Special::Fpat) => Splitter::Contents(self.regex_from(text.bytes())?),
            (None, Special::Fieldwidths) => Splitter::widths(text.bytes(), self.options.charset)?,
            (None, _) => match self.simple_splitter(&setting, text.bytes()) {
                Some(Splitter::Bytes([byte, _])) if matches!(self.input.separator, Separator::Paragraph { .. }) => {
                    Splitter::Bytes([byte, b'\n'])
                }
                Some(simple) => simple,
                None => Splitter::Regex(self.regex_from(text.bytes())?),
            },
        };
        self.record.set_splitter(splitter)
    }

    /// The splitter for a separator that is not taken as a regex.
    pub(super) fn simple_splitter(&self, separator: &Value, text: &[u8]) -> Option<Splitter> {
        match *text {
            _ if matches!(separator.kind(), Kind::Regex(_)) => None,
            [] => Some(Splitter::Chars(self.options.charset)),
            [b' '] => Some(Splitter::Blanks),
            [byte] => Some(Splitter::Bytes([byte; 2])),
            _ => None,
        }
    }

    pub(super) fn regex_from(&mut self, source: &[u8]) -> Result<SharedMatcher> {
        self.regexes.compile(source, regex_options(self.options))
    }

    /// The value of an environment variable, with any change that the program has made.
    pub(super) fn environment_variable(&self, name: &str) -> Result<Option<Value>> {
        match self.special(Special::Environ).as_array() {
            Some(environ) => {
                environ.get(&Key::from_bytes(name.as_bytes())).map(|value| self.conversions.string(value)).transpose()
            }
            None => Ok(self
                .settings
                .environment
                .iter()
                .find(|(other, _)| other == name)
                .map(|(_, value)| Value::string(value.as_bytes()))),
        }
    }

    /// The way to start `command`, if commands are allowed.
    pub(super) fn shell_for(&mut self, command: &[u8]) -> Result<Shell> {
        self.settings.require_commands(command)?;
        let mut environment = self.settings.environment.clone();
        if self.program.mentions(Special::Environ) {
            let owned = |text: Value| OsStr::from_bytes(text.bytes()).to_owned();
            let variables =
                array_in(&mut self.memory[Special::Environ.reg()])?.iter().filter(|(_, value)| !value.is_array());
            let pair = |(name, value): (Key, _)| {
                Ok((owned(name.to_text(Origin::Program)), owned(self.conversions.string(value)?)))
            };
            environment = variables.map(pair).collect::<Result<_>>()?;
        }
        Ok(Shell { environment: Some(environment), inherit_stdio: self.settings.is_process })
    }

    /// Reports a failure through `ERRNO`.
    pub(super) fn set_errno(&mut self, cause: &std::io::Error) {
        self.set_special(Special::Errno, Value::string(crate::error::describe_io(cause).as_bytes()));
        self.set_procinfo(b"errno", Value::number(cause.raw_os_error().unwrap_or(0).into()));
    }
}
