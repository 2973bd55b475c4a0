//! The special variables: their first values, and what an assignment to each changes.

mod environment;
pub mod procinfo;
pub mod separators;
#[cfg(test)]
mod tests;

use std::io;
use std::os::unix::ffi::OsStrExt;

use self::procinfo::words_from_zero;
use super::builtins::{extensions, symbols};
use super::input::fields;
use super::meter::forecast;
use super::{Core, Format, MainInput, Regexes};
use crate::bytecode::{Reg, Special};
use crate::error::{Error, Result, describe_io};
use crate::io::record::Record;
use crate::options::{Extension, Standard};
use crate::text::NumberFormat;
use crate::text::spelling::{Spelling, Syntax};
use crate::value::{Array, Key, Value};

/// The parts that special variables control. The variables themselves are registers, so this has no state of its own.
pub struct Specials<'v, 'a> {
    pub core: &'v mut Core<'a>,
    pub input: &'v mut MainInput<'a>,
    pub record: &'v mut Record,
    pub regexes: &'v mut Regexes,
}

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

impl Specials<'_, '_> {
    pub fn initialise_variables(&mut self) -> Result<()> {
        use Special::*;
        for &(special, text) in DEFAULT_TEXTS {
            self.core.set_special(special, Value::string(text.as_bytes()));
        }
        for &(special, number) in DEFAULT_NUMBERS {
            self.core.set_special(special, Value::count(number));
        }
        for special in [Rs, Ors] {
            self.core.set_special(special, Value::string(&[self.core.line_end()]));
        }
        match self.core.settings.input_format {
            Some(Format::Csv) if self.core.program.conventions.csv_follows_fs => {
                self.core.set_special(Fs, Value::string(b","))
            }
            Some(Format::Tsv) => self.core.set_special(Fs, Value::string(b"\t")),
            _ => {}
        }
        self.initialise_arrays();
        if self.core.options.extensions.contains(&Extension::Fnmatch) {
            extensions::fnmatch_variables().into_iter().try_for_each(|(name, value)| self.assign(name, value))?;
        }
        if self.core.options.reads_c_numbers() {
            self.initialise_spelling()?;
        }
        for special in [Rs, Fs, Ofs] {
            self.sync(special)?;
        }
        for (name, value) in std::mem::take(&mut self.core.settings.variables) {
            self.assign(&name, self.with_period_as_point(value.to_value()))?;
        }
        if self.core.settings.in_place.as_ref().is_some_and(|edit| edit.takes_standard_output) {
            // gawk's library sets it in `BEGIN`, which comes after `-v`.
            self.core.set_special(InPlaceEnable, Value::count(1));
        }
        Ok(())
    }

    /// Sets the way in which numbers are read and written under `--posix` and `--use-lc-numeric`.
    fn initialise_spelling(&mut self) -> Result<()> {
        let point = self.core.settings.locale.numerals().map_or(&b"."[..], |numerals| &numerals.point).to_vec();
        let syntax = match self.core.options.standard {
            Standard::Posix => Syntax::C,
            _ if self.core.options.non_decimal_data => Syntax::NonDecimal,
            _ if point == b"." => return Ok(()),
            _ => Syntax::Decimal,
        };
        (self.core.conversions.non_decimal, self.core.conversions.spelling) = (true, Some(Spelling { point, syntax }));
        [Special::Convfmt, Special::Ofmt].into_iter().try_for_each(|format| self.sync(format))
    }

    /// A number on the command line has a period in every locale.
    fn with_period_as_point(&self, value: Value) -> Value {
        let has_other_point = self.core.conversions.spelling.as_ref().is_some_and(|spelling| spelling.point != b".");
        let number = value.numeric().filter(|_| has_other_point && value.bytes().contains(&b'.'));
        number.map_or(value, Value::number)
    }

    fn number_format(&self, format: Reg) -> Result<NumberFormat> {
        let (format, uses_point) = (self.core.string(format)?, self.core.options.reads_c_numbers());
        Ok(NumberFormat::new(format.bytes(), &self.core.settings.locale, uses_point))
    }

    fn initialise_arrays(&mut self) {
        let settings = &self.core.settings;
        let operands = settings.operands.iter().map(Vec::as_slice);
        let arguments = words_from_zero([settings.program_name.as_bytes()].into_iter().chain(operands));
        self.core.set_special(Special::Argc, Value::count(arguments.len()));
        self.core.set_special(Special::Argv, Value::array(arguments));
        self.core.set_special(Special::Header, Value::array(Array::list([])));
        if self.core.program.mentions(Special::Environ) {
            let mut environ = Array::default();
            for (name, value) in &self.core.settings.environment {
                environ.insert(&Key::from_bytes(name.as_bytes()), Value::input(value.as_bytes()));
            }
            for (name, folders) in self.core.default_search_paths() {
                environ.insert(&Key::from_bytes(name.as_bytes()), Value::string(&folders));
            }
            self.core.set_special(Special::Environ, Value::array(environ));
        }
        if self.core.program.mentions(Special::Symtab) {
            symbols::initialise_symbol_tables(self.core);
        }
        if self.core.program.mentions(Special::Procinfo) {
            self.core.initialise_procinfo();
        }
    }

    /// Carries out what a new value of the variable means.
    pub fn sync(&mut self, special: Special) -> Result<()> {
        let reg = special.reg();
        if self.core.program.is_metered && matches!(special, Special::Ofmt | Special::Convfmt) {
            forecast::meter_number_format(self.core, reg)?;
        }
        match special {
            Special::Nf => fields::set_field_count(self.core, self.record, self.core.number(reg)?)?,
            Special::Nr | Special::Fnr => self.core.set_number(reg, self.core.number(reg)?.trunc()),
            Special::Ofmt => self.core.print_format = self.number_format(reg)?,
            Special::Convfmt => {
                self.core.conversions.format = self.number_format(reg)?;
                self.record.set_number_format(self.core.conversions.format.clone());
            }
            Special::Ofs => self.sync_joiner()?,
            Special::Fs | Special::Fpat | Special::Fieldwidths => {
                self.input.fields_by = special;
                self.core.set_procinfo(b"FS", Value::string(special.name().as_bytes()));
                self.sync_splitter()?;
            }
            Special::Rs => self.sync_separator()?,
            Special::Lint if self.core.string(reg)?.bytes() == b"fatal" => {
                return Err(Error::runtime("stopping at lint warnings is not supported"));
            }
            Special::Ignorecase => {
                self.core.ignores_case = self.core.memory[reg].is_true();
                self.regexes.set_ignores_case(self.core.ignores_case);
                self.sync_separator()?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Assigns a global from outside the program. One that the program never mentions is seen only in `SYMTAB`.
    pub fn assign(&mut self, name: &str, value: Value) -> Result<()> {
        let name = name.strip_prefix("awk::").unwrap_or(name);
        if self.core.program.function_named(name.as_bytes()).is_some() {
            return Err(Error::runtime(format!("cannot assign to `{name}`, which is a function")));
        }
        let Some(reg) = self.core.global(name) else {
            if let Some(symtab) = self.core.memory[Special::Symtab.reg()].as_array_mut() {
                symtab.insert(&Key::from_bytes(name.as_bytes()), value);
            }
            return Ok(());
        };
        if self.core.memory[reg].is_array() && !value.is_array() && !self.core.program.conventions.arrays_are_values {
            return Err(Error::runtime(format!("cannot assign to `{name}`, which is an array")));
        }
        self.core.set(reg, value);
        Special::named(name, self.core.options).map_or(Ok(()), |special| self.sync(special))
    }
}

impl Core<'_> {
    /// Reports a failure through `ERRNO`.
    pub fn set_errno(&mut self, cause: &io::Error) {
        self.set_special(Special::Errno, Value::string(describe_io(cause).as_bytes()));
        self.set_procinfo(b"errno", Value::number(cause.raw_os_error().unwrap_or(0).into()));
    }
}
