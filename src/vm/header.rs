//! The header of `-H`, and columns by name.

use super::Vm;
use super::input::Line;
use crate::bytecode::{Reg, Special};
use crate::error::{Error, Result};
use crate::text::number;
use crate::value::{Array, Key, Value};

impl Vm<'_> {
    /// Takes the line as the header and says so, unless it is blank. Output that replaces the input keeps it.
    pub(super) fn take_header(&mut self, line: Line) -> Result<bool> {
        if line.terminator.bytes().is_empty() && line.text.bytes().trim_ascii_end().contains(&b'\r') {
            let error = Error::runtime(format!(
                "the lines of `{}` end in CR alone, so all of it is the header",
                self.input.shown_name()
            ));
            return Err(error.with_help(r"pipe it through `tr '\r' '\n'`"));
        }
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
}
