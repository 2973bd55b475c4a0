//! Whole records on their way to another format, or to a stream whose header they must fit.

use super::Writers;
use crate::bytecode::{Builtin, CallSite, Special};
use crate::error::{Error, Result, quoted};
use crate::io::formats::syntax_of;
use crate::io::output::Output;
use crate::io::outputs::StreamId;
use crate::io::record::Record;
use crate::options::Format;
use crate::value::{Array, Kind, Origin, Value};
use crate::vm::Core;

fn names_in(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flat_map(Array::values)
}

fn are_same_names(names: &[Value], list: &Value) -> bool {
    names.iter().map(Value::bytes).eq(names_in(list).map(Value::bytes))
}

/// Whether the program may give a row other columns than the header has.
fn may_change_columns(core: &Core, header: &Value) -> bool {
    let is_column = |name| names_in(header).any(|column| column.bytes() == name);
    let changes = |call: &CallSite| match call.builtin {
        Builtin::SetNamedField => !core.program.constant_text(call.args[0]).is_some_and(is_column),
        other => other == Builtin::DeleteNamedField,
    };
    core.program.calls.map(changes).contains(&true)
}

#[cold]
fn new_column(name: &[u8]) -> Error {
    Error::runtime(format!("this record has a new column, {}, but the header has been written", quoted(name)))
        .with_help("the first record that is written decides the columns: give every record this one, or delete it")
}

/// The values in the order of the columns. Those without a name come last.
fn arrange(cells: &mut Vec<(Value, Value)>, header: &Value) -> Result<Vec<Value>> {
    let columns: Vec<_> = names_in(header).map(Value::bytes).collect();
    let (mut row, mut next) = (vec![None; columns.len()], 0);
    for (name, value) in cells.drain(..) {
        // Most records have their cells in the same order.
        let is_its_place = |&index: &usize| row[index].is_none() && columns[index] == name.bytes();
        let is_inside = |column: &&[u8]| column.strip_prefix(name.bytes()).is_some_and(|rest| rest.starts_with(b"."));
        match (next..columns.len()).chain(0..next).find(is_its_place) {
            _ if name.is_unset() => row.push(Some(value)),
            Some(index) => (row[index], next) = (Some(value), index + 1),
            // It stands for an object or a list whose cells are all empty.
            None if value.is_identical(&Value::NULL) && columns.iter().any(is_inside) => {}
            None => return Err(new_column(name.bytes())),
        }
    }
    Ok(row
        .into_iter()
        .map(|cell| cell.filter(|it| !it.is_unset() && !it.is_identical(&Value::NULL)).unwrap_or(Value::EMPTY))
        .collect())
}

fn header_line(core: &Core, record: &Record, names: &[Value], end: &Value) -> Result<Vec<u8>> {
    let mut line = Vec::new();
    record.push_row(names, &mut line)?;
    core.conversions.push_text(end, &mut line).map(|()| line)
}

fn require_decided(output: &Output) -> Result<()> {
    if output.columns.is_identical(&Value::NULL) {
        Err(Error::runtime("only the main VM writes a header"))
    } else {
        Ok(())
    }
}

impl Writers<'_> {
    /// Writes the record, which is the header or else a line of empty cells above it. If the rows may get other
    /// columns, the first that is written can still replace it.
    pub fn echo_header(&mut self, core: &Core, record: &mut Record, is_header: bool) -> Result<()> {
        if core.settings.output_format.is_some_and(Format::has_members) {
            return Ok(());
        }
        let is_provisional = is_header && may_change_columns(core, &self.header);
        self.shapes_records |= is_provisional;
        if is_provisional {
            self.streams.flush(StreamId::MAIN)?;
        }
        let output = self.streams.get(StreamId::MAIN);
        let start = output.buffer().len();
        output.columns = Value::UNSET;
        self.push_record(core, record, StreamId::MAIN, core.special(Special::Rt))?;
        let output = self.streams.get(StreamId::MAIN);
        if is_provisional {
            output.make_provisional(start);
            (output.columns, self.header_end) = (self.header.clone(), core.special(Special::Rt).clone());
        }
        self.streams.commit(StreamId::MAIN)
    }

    /// Tells a worker the header of the input, and the one that its rows are written under.
    pub fn follow_headers(&mut self, header: Value, written: Value) {
        self.shapes_records |= header.is_array() && !written.is_unset();
        (self.header, self.streams.get(StreamId::MAIN).columns) = (header, written);
    }

    /// Leaves the header as it is, if no row has been written under it.
    pub fn settle_header(&mut self) {
        self.streams.get(StreamId::MAIN).settle(None);
    }

    /// Prepares for a record without a terminator.
    pub fn expect_open_line(&mut self) {
        self.shapes_records = true;
    }

    /// Keeps the first record of a file off the line of the last one before it.
    pub fn end_open_line(&mut self) {
        let line_end = self.owed_line_end.take();
        self.streams.get(StreamId::MAIN).buffer().extend(line_end);
    }

    /// `-p`
    #[inline(never)]
    pub(super) fn echo_shaped(&mut self, core: &Core, record: &mut Record) -> Result<()> {
        let (from, to) = (core.settings.input_format, core.settings.output_format);
        if to.is_some() && to != from && [from, to].into_iter().flatten().any(Format::has_members) {
            return self.push_record(core, record, StreamId::MAIN, &Value::string(&[core.line_end()]));
        }
        let start = self.streams.get(StreamId::MAIN).buffer().len();
        self.push_record(core, record, StreamId::MAIN, core.special(Special::Rt))?;
        let is_open = core.special(Special::Rt).bytes().is_empty() && core.settings.in_place.is_none();
        let needs_lines = core.options.has_members() || to.is_some();
        self.owed_line_end = (is_open && needs_lines).then_some(core.line_end());
        if self.restores_crlf {
            let out = self.streams.get(StreamId::MAIN).buffer();
            for line in out.split_off(start).split_inclusive(|&byte| byte == b'\n') {
                let lacks_cr = line.ends_with(b"\n") && !line.ends_with(b"\r\n");
                out.extend_from_slice(&line[..line.len() - usize::from(lacks_cr)]);
                out.extend_from_slice(if lacks_cr { b"\r\n" } else { b"" });
            }
        }
        Ok(())
    }

    /// Appends the record in the format of the output, and then `end`.
    pub(super) fn push_record(
        &mut self,
        core: &Core,
        record: &mut Record,
        stream: StreamId,
        end: &Value,
    ) -> Result<()> {
        let (from, to) = (core.settings.input_format, core.settings.output_format);
        let (output, cells, header) = (self.streams.get(stream), &mut self.cells, &self.header);
        cells.clear();
        let row = match (record.syntax(), to.map(syntax_of)) {
            (Some(syntax), Some(None)) => {
                require_decided(output)?;
                record.list_members(syntax, true, cells)?;
                Some(row_of_members(core, record, output, cells, end)?)
            }
            (None, None | Some(None)) if !output.columns.is_unset() => {
                require_decided(output)?;
                settle_on_row(core, record, output, &self.header_end)?;
                let count = record.field_count()?;
                let fits = match record.own_columns()? {
                    Some(names) => names.len() == count && are_same_names(names, &output.columns),
                    None => output.columns.is_identical(header),
                };
                (!fits)
                    .then(|| record.list_cells(header, cells).and_then(|()| arrange(cells, &output.columns)))
                    .transpose()?
            }
            _ => None,
        };
        let (start, out) = (output.buffer().len(), output.buffer());
        let pushed = match (record.syntax(), to.filter(|_| to != from).and_then(syntax_of)) {
            _ if let Some(row) = row => record.push_row(&row, out),
            (Some(own), Some(other)) if own.title() == other.title() => record.push_members(own, out),
            (Some(own), Some(other)) => {
                record.list_members(own, !other.nests(), cells).and_then(|()| record.push_as(other, cells, out))
            }
            (None, Some(other)) => record.list_cells(header, cells).and_then(|()| {
                for (number, (name, _)) in (1..).zip(cells.iter_mut()).filter(|(_, (name, _))| name.is_unset()) {
                    *name = Value::spelled(number, Origin::Program);
                }
                record.push_as(other, cells, out)
            }),
            (None, None) if to.is_some() => record.push_fields(out),
            (_, None) => record.push_text(out),
        };
        pushed.and_then(|()| core.conversions.push_text(end, out)).inspect_err(|_| out.truncate(start))
    }
}

/// Makes a provisional header that of this row.
fn settle_on_row(core: &Core, record: &mut Record, output: &mut Output, end: &Value) -> Result<()> {
    let is_other = |names: &&[Value]| !are_same_names(names, &output.columns);
    let names = if output.has_provisional() { record.own_columns()?.filter(is_other).map(<[_]>::to_vec) } else { None };
    let line = names.as_ref().map(|names| header_line(core, record, names, end)).transpose()?;
    output.settle(line.as_deref());
    names.into_iter().for_each(|names| output.columns = Value::array(Array::list(names)));
    Ok(())
}

/// The row for these members. The first on a stream gives it its header.
fn row_of_members(
    core: &Core,
    record: &Record,
    output: &mut Output,
    cells: &mut Vec<(Value, Value)>,
    end: &Value,
) -> Result<Vec<Value>> {
    if output.columns.is_unset() {
        let names: Vec<_> = cells.iter().map(|(name, _)| name.to_stored()).collect();
        output.buffer().extend(header_line(core, record, &names, end)?);
        output.columns = Value::array(Array::list(names));
    }
    for (_, value) in cells.iter_mut() {
        if let Kind::Bool(truth) = value.kind() {
            *value = Value::string(if truth { b"true" } else { b"false" });
        }
    }
    arrange(cells, &output.columns)
}
