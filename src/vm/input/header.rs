//! The header of `-H`, and columns by name.

use super::fields::whole_field_number;
use super::{Line, MainInput};
use crate::bytecode::{Reg, Special};
use crate::error::{Error, Result};
use crate::io::record::Record;
use crate::text::number;
use crate::value::{Array, Data, Key, Value};
use crate::vm::{Core, Writers};

/// What the operand of `$` stands for in a row.
pub enum Column {
    /// The field of this number.
    Numbered(usize),
    /// The same, for text that is no name but spells a number.
    Spelled(usize),
    /// One that the header has, and the row has lost.
    Deleted,
    Unknown,
}

impl MainInput<'_> {
    /// Takes the line as the header and says so, unless it is blank. Output that replaces the input keeps it.
    pub fn take_header(
        &mut self,
        core: &mut Core,
        record: &mut Record,
        writers: &mut Writers,
        line: Line,
    ) -> Result<bool> {
        if line.terminator.bytes().is_empty() && line.text.bytes().trim_ascii_end().contains(&b'\r') {
            let error = Error::runtime(format!(
                "the lines of `{}` end in CR alone, so all of it is the header",
                self.shown_name()
            ));
            return Err(error.with_help(r"pipe it through `tr '\r' '\n'`"));
        }
        let previous = record.text()?;
        record.set_text(line.text);
        let names =
            (0..record.field_count()?).map(|index| Ok(record.field(index)?.to_stored())).collect::<Result<Vec<_>>>()?;
        let is_header = !names.iter().all(|name| name.bytes().trim_ascii().is_empty());
        if is_header {
            self.set_header(core, Value::array(Array::list(names)));
            writers.header = self.header.clone();
        }
        record.forget_own_columns();
        if core.options.auto_print || writers.streams.is_editing() {
            core.set_special(Special::Rt, line.terminator);
            writers.echo_header(core, record, is_header)?;
        }
        record.set_text(previous);
        Ok(is_header)
    }

    pub fn set_header(&mut self, core: &mut Core, names: Value) {
        let mut columns = Array::default();
        for (number, name) in (1..).zip(names.as_array().into_iter().flat_map(Array::values)) {
            let column = columns.get_or_insert(&Key::from_bytes(name.bytes()));
            if column.is_unset() {
                *column = Value::count(number);
            }
        }
        self.column_numbers = vec![0; core.program.register_count()];
        for (name, constant) in core.program.first_values() {
            if let Data::Text(text) = constant
                && let Some(number) = columns.get(&Key::from_bytes(text)).and_then(Value::as_number)
            {
                self.column_numbers[name.index()] = number as u32;
            }
        }
        (self.columns, self.header) = (Value::array(columns), names.clone());
        core.set_special(Special::Header, names);
    }

    /// The index in the header of a name that is a constant, or else one that no row has.
    #[inline(always)]
    pub fn index_in_header(&self, name: Reg) -> usize {
        self.column_numbers.get(name.index()).map_or(0, |&number| number as usize).wrapping_sub(1)
    }

    pub fn column(&self, core: &Core, record: &mut Record, name: Reg) -> Result<Column> {
        let text = core.memory[name].bytes();
        if !core.memory[name].is_text() {
            return whole_field_number(core.number(name)?).map(Column::Numbered);
        }
        let key = core.key(name)?;
        let in_header = self.columns.as_array().and_then(|columns| columns.get(&key)?.as_number());
        let own = record.own_columns()?.map(|names| names.iter().position(|name| name.bytes() == text));
        Ok(match (own, in_header) {
            (Some(Some(index)), _) => Column::Numbered(index + 1),
            (Some(None), Some(_)) => Column::Deleted,
            (None, Some(number)) => Column::Numbered(number as usize),
            (_, None) => {
                number::parse_whole(text).map(whole_field_number).transpose()?.map_or(Column::Unknown, Column::Spelled)
            }
        })
    }
}
