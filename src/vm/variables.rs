//! The special variables: their first values, and what an assignment to each changes.

use std::io;
use std::os::unix::ffi::OsStrExt;

use super::procinfo::words_from_zero;
use super::{Format, Vm};
use crate::bytecode::{Reg, Special};
use crate::error::{Result, describe_io};
use crate::options::{Mode, Standard};
use crate::text::NumberFormat;
use crate::text::spelling::{Spelling, Syntax};
use crate::value::{Array, Key, Value};

const DEFAULT_NUMBERS: &[(Special, usize)] = &[
    (Special::Nr, 0),
    (Special::Fnr, 0),
    (Special::Rstart, 0),
    (Special::Rlength, 0),
    (Special::Argind, 0),
    (Special::Ignorecase, 0),
    (Special::Binmode, 0),
    (Special::Lint, 0),
    (Special::Prec, 53),
    (Special::InPlaceEnable, 1),
];

const DEFAULT_TEXTS: &[(Special, &str)] = &[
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
        for &(special, text) in DEFAULT_TEXTS {
            self.set_special(special, Value::string(text.as_bytes()));
        }
        for &(special, number) in DEFAULT_NUMBERS {
            self.set_special(special, Value::count(number));
        }
        for special in [Rs, Ors] {
            self.set_special(special, Value::string(&[self.line_end()]));
        }
        match self.settings.input_format {
            Some(Format::Csv) if self.options.mode == Mode::Dunlin => self.set_special(Fs, Value::string(b",")),
            Some(Format::Tsv) => self.set_special(Fs, Value::string(b"\t")),
            _ => {}
        }
        self.initialise_arrays();
        self.initialise_extensions()?;
        if self.options.reads_c_numbers() {
            self.initialise_spelling()?;
        }
        for special in [Rs, Fs, Ofs] {
            self.sync(special)?;
        }
        for (name, value) in std::mem::take(&mut self.settings.variables) {
            self.assign(&name, self.with_period_as_point(value.to_value()))?;
        }
        Ok(())
    }

    /// Sets the way in which numbers are read and written under `--posix` and `--use-lc-numeric`.
    fn initialise_spelling(&mut self) -> Result<()> {
        let point = self.settings.locale.numerals().map_or(&b"."[..], |numerals| &numerals.point).to_vec();
        let syntax = match self.options.standard {
            Standard::Posix => Syntax::C,
            _ if self.options.non_decimal_data => Syntax::NonDecimal,
            _ if point == b"." => return Ok(()),
            _ => Syntax::Decimal,
        };
        (self.conversions.non_decimal, self.conversions.spelling) = (true, Some(Spelling { point, syntax }));
        [Special::Convfmt, Special::Ofmt].into_iter().try_for_each(|format| self.sync(format))
    }

    /// A number on the command line has a period in every locale.
    fn with_period_as_point(&self, value: Value) -> Value {
        let has_other_point = self.conversions.spelling.as_ref().is_some_and(|spelling| spelling.point != b".");
        let number = value.numeric().filter(|_| has_other_point && value.bytes().contains(&b'.'));
        number.map_or(value, Value::number)
    }

    fn number_format(&self, format: Reg) -> Result<NumberFormat> {
        let (format, uses_point) = (self.string(format)?, self.options.reads_c_numbers());
        Ok(NumberFormat::new(format.bytes(), &self.settings.locale, uses_point))
    }

    fn initialise_arrays(&mut self) {
        let settings = &self.settings;
        let operands = settings.operands.iter().map(Vec::as_slice);
        let arguments = words_from_zero([settings.program_name.as_bytes()].into_iter().chain(operands));
        self.set_special(Special::Argc, Value::count(arguments.len()));
        self.set_special(Special::Argv, Value::array(arguments));
        self.set_special(Special::Header, Value::array(Array::list([])));
        if self.program.mentions(Special::Environ) {
            let mut environ = Array::default();
            for (name, value) in &self.settings.environment {
                environ.insert(&Key::from_bytes(name.as_bytes()), Value::input(value.as_bytes()));
            }
            for (name, folders) in self.default_search_paths() {
                environ.insert(&Key::from_bytes(name.as_bytes()), Value::string(&folders));
            }
            self.set_special(Special::Environ, Value::array(environ));
        }
        if self.program.mentions(Special::Symtab) {
            self.initialise_symbol_tables();
        }
        if self.program.mentions(Special::Procinfo) {
            self.initialise_procinfo();
        }
    }

    /// Carries out what a new value of the variable means.
    pub(super) fn sync(&mut self, special: Special) -> Result<()> {
        let reg = special.reg();
        if self.program.is_metered && matches!(special, Special::Ofmt | Special::Convfmt) {
            self.meter_number_format(reg)?;
        }
        match special {
            Special::Nf => self.set_field_count(self.number(reg)?)?,
            Special::Nr | Special::Fnr => self.set_number(reg, self.number(reg)?.trunc()),
            Special::Ofmt => self.printer.number_format = self.number_format(reg)?,
            Special::Convfmt => {
                self.conversions.format = self.number_format(reg)?;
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

    /// Reports a failure through `ERRNO`.
    pub(super) fn set_errno(&mut self, cause: &io::Error) {
        self.set_special(Special::Errno, Value::string(describe_io(cause).as_bytes()));
        self.set_procinfo(b"errno", Value::number(cause.raw_os_error().unwrap_or(0).into()));
    }
}
