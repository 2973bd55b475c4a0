//! The header of `-H`, and columns by name.

use super::input::Line;
use super::{Vm, quoted};
use crate::bytecode::{Reg, Special};
use crate::error::{Error, Result};
use crate::text::number;
use crate::value::{Array, Key, Origin, Value};

impl Vm<'_> {
    /// Takes the line as the header and says so, unless it is blank. Output that replaces the input keeps it.
    pub(super) fn take_header(&mut self, line: Line) -> Result<bool> {
        let previous = self.record.text()?;
        self.record.set_text(line.text);
        let names = (0..self.record.field_count()?)
            .map(|index| Ok(self.record.field(index)?.to_stored()))
            .collect::<Result<Vec<_>>>()?;
        if self.options.auto_print || self.outputs.is_editing() {
            self.set_special(Special::Rt, line.terminator);
            self.echo()?;
        }
        self.record.set_text(previous);
        let is_blank = names.iter().all(|name| name.bytes().trim_ascii().is_empty());
        if !is_blank {
            self.set_header(Value::array(Array::list(names)));
        }
        Ok(!is_blank)
    }

    pub(super) fn set_header(&mut self, names: Value) {
        let mut columns = Array::default();
        for (number, name) in (1..).zip(names.as_array().into_iter().flat_map(Array::values)) {
            let column = columns.get_or_insert(&Key::from_bytes(name.bytes()));
            if column.is_unset() {
                *column = Value::count(number);
            }
        }
        self.input.columns = Value::array(columns);
        self.set_special(Special::Header, names);
    }

    pub(super) fn load_column_number(&mut self, dst: Reg, name: Reg) -> Result<()> {
        let text = &self.memory[name];
        let number = match self.input.columns.as_array() {
            _ if !text.is_text() => text.clone(),
            Some(columns) if let Some(number) = columns.get(&self.key(name)?) => number.clone(),
            _ => Value::number(number::parse_whole(text.bytes()).ok_or_else(|| self.unknown_column(text.bytes()))?),
        };
        self.set(dst, number);
        Ok(())
    }

    #[cold]
    fn unknown_column(&self, wanted: &[u8]) -> Error {
        let names: Vec<_> = self
            .input
            .columns
            .as_array()
            .into_iter()
            .flat_map(Array::iter)
            .map(|(name, _)| name.to_text(Origin::Program))
            .collect();
        let names: Vec<_> = names.iter().map(Value::bytes).collect();
        if names.is_empty() {
            return Error::runtime(format!("there is no column {}, since no header has been read", quoted(wanted)));
        }
        let listed = names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
        let error = Error::runtime(format!("there is no column {}; the columns are {listed}", quoted(wanted)));
        self.likely_cause(wanted, &names).into_iter().fold(error, Error::with_help)
    }

    fn likely_cause(&self, wanted: &[u8], names: &[&[u8]]) -> Option<String> {
        let plain = |text: &[u8]| self.folded(String::from_utf8_lossy(text).trim().trim_matches('"').as_bytes());
        let has_cell = |line: &[u8], delimiter: &u8| {
            line.contains(delimiter) && line.split(|byte| byte == delimiter).any(|cell| plain(cell) == plain(wanted))
        };
        if let Some(name) = names.iter().find(|name| plain(name) == plain(wanted)) {
            let difference = match () {
                () if self.folded(name) == self.folded(wanted) => "in letter case",
                () if name.trim_ascii().starts_with(b"\"") => "by its quotes, which `--csv` removes",
                () => "by spaces around it",
            };
            return Some(format!("{} differs only {difference}", quoted(name)));
        }
        if let Some(&delimiter) = b",;\t|".iter().find(|delimiter| names.iter().any(|name| has_cell(name, delimiter))) {
            let flags = match delimiter {
                b',' => "--csv".to_owned(),
                b'\t' => "--tsv".to_owned(),
                other => format!("--csv -F'{}'", char::from(other)),
            };
            return Some(format!("the file seems to have another delimiter: try `{flags}`"));
        }
        let pending = self.input.reader.pending().split(|&byte| byte == b'\n').take(5);
        let mut first_lines = [self.record.source_bytes()].into_iter().chain(pending);
        if first_lines.any(|line| b",;\t| ".iter().any(|delimiter| has_cell(line, delimiter))) {
            return Some("a later line has that name, so a title line seems to stand above the header: drop it with `tail -n +2`".to_owned());
        }
        let likeness = |name: &&&[u8]| {
            strsim::damerau_levenshtein(&String::from_utf8_lossy(name), &String::from_utf8_lossy(wanted))
        };
        names
            .iter()
            .filter(|name| name.len() < 200)
            .min_by_key(likeness)
            .filter(|name| likeness(name) <= 2)
            .map(|name| format!("did you mean {}?", quoted(name)))
    }
}
