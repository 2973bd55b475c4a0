//! The header of `-H`, and columns by name.

use super::{Line, MainInput};
use crate::bytecode::{Reg, Special};
use crate::error::{Error, Result};
use crate::io::record::Record;
use crate::text::number;
use crate::value::{Array, Key, Value};
use crate::vm::{Core, Writers};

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
        if core.options.auto_print || writers.streams.is_editing() {
            core.set_special(Special::Rt, line.terminator);
            writers.echo(core, record)?;
        }
        record.set_text(previous);
        let is_blank = names.iter().all(|name| name.bytes().trim_ascii().is_empty());
        if !is_blank {
            self.set_header(core, Value::array(Array::list(names)));
        }
        Ok(!is_blank)
    }

    pub fn set_header(&mut self, core: &mut Core, names: Value) {
        let mut columns = Array::default();
        for (number, name) in (1..).zip(names.as_array().into_iter().flat_map(Array::values)) {
            let column = columns.get_or_insert(&Key::from_bytes(name.bytes()));
            if column.is_unset() {
                *column = Value::count(number);
            }
        }
        self.columns = Value::array(columns);
        core.set_special(Special::Header, names);
    }

    pub fn load_column_number(&self, core: &mut Core, record: &Record, dst: Reg, name: Reg) -> Result<()> {
        let text = &core.memory[name];
        let number = match self.columns.as_array() {
            _ if !text.is_text() => text.clone(),
            Some(columns) if let Some(number) = columns.get(&core.key(name)?) => number.clone(),
            _ => Value::number(
                number::parse_whole(text.bytes()).ok_or_else(|| self.unknown_column(core, record, text.bytes()))?,
            ),
        };
        core.set(dst, number);
        Ok(())
    }
}
