//! The fields of a record with names, by name or by number. The compiler calls these in the place of `$`.

use crate::bytecode::{CallSite, Reg};
use crate::error::{Error, Result};
use crate::io::formats::Syntax;
use crate::io::record::Record;
use crate::text::number::parse_whole;
use crate::value::{Array, Value, array_as_scalar};
use crate::vm::input::fields::{assign_field, whole_field_number};
use crate::vm::input::header::Column;
use crate::vm::{Core, MainInput, Writers};

/// The number that text spells, unless the script has it in quotes, where it is meant as a name.
fn computed_number(core: &Core, name: Reg) -> Option<f64> {
    parse_whole(core.memory[name].bytes()).filter(|_| core.program.constant(name).is_none())
}

/// The number of the member that `name` stands for, if it is a number, or spells one that no member has as its name.
fn member_number(core: &Core, record: &mut Record, syntax: &dyn Syntax, name: Reg) -> Result<Option<usize>> {
    if !core.memory[name].is_text() {
        return whole_field_number(core.number(name)?).map(Some);
    }
    let Some(number) = computed_number(core, name).filter(|number| number.fract() == 0.0) else { return Ok(None) };
    let least = if core.memory[name].is_string() { 1.0 } else { 0.0 };
    let is_position = (least..=record.field_count()? as f64).contains(&number);
    Ok((is_position && record.member(syntax, &core.memory[name])?.is_none()).then_some(number as usize))
}

fn member(core: &Core, record: &mut Record, syntax: &dyn Syntax, name: Reg) -> Result<Value> {
    if core.memory[name].is_text()
        && let Some(value) = record.member(syntax, &core.memory[name])?
    {
        return Ok(value);
    }
    match member_number(core, record, syntax, name)? {
        Some(0) => record.text(),
        Some(number) => Ok(record.member_at(syntax, number - 1)?.unwrap_or(Value::EMPTY)),
        None => record.unknown_member(syntax, core.memory[name].bytes()).map_or(Ok(Value::UNSET), Err),
    }
}

#[inline(never)]
fn field(core: &Core, record: &mut Record, input: &mut MainInput, writers: &mut Writers, name: Reg) -> Result<Value> {
    if let Some(syntax) = record.syntax() {
        return member(core, record, syntax, name);
    }
    let number = match input.column(core, record, name)? {
        Column::Numbered(number) => number,
        Column::Spelled(number) => {
            input.warn_of_missing_column(core, record, writers, name, number).map(|()| number)?
        }
        Column::Deleted => return Ok(Value::UNSET),
        Column::Unknown => return Err(input.unknown_column(core, record, core.memory[name].bytes())),
    };
    match number.checked_sub(1) {
        Some(index) => record.field(index),
        None => record.text(),
    }
}

/// A scalar that is at hand in a record which has not been changed.
#[inline(always)]
fn quick_field(core: &Core, record: &Record, input: &MainInput, name: Reg) -> Option<Value> {
    match record.syntax() {
        Some(syntax) => record.quick_member(syntax, &core.memory[name]),
        None => record.plain_cell(input.index_in_header(name)),
    }
}

/// `allows_array` says that the field may be one.
#[inline(always)]
pub fn read(
    core: &Core,
    record: &mut Record,
    input: &mut MainInput,
    writers: &mut Writers,
    site: &CallSite,
    allows_array: bool,
) -> Result<Value> {
    if let Some(value) = quick_field(core, record, input, site.args[0]) {
        return Ok(value);
    }
    let value = field(core, record, input, writers, site.args[0])?;
    if value.is_array() && !allows_array { Err(array_as_scalar()) } else { Ok(value) }
}

#[inline(always)]
pub fn read_number(
    core: &Core,
    record: &mut Record,
    input: &mut MainInput,
    writers: &mut Writers,
    site: &CallSite,
) -> Result<f64> {
    let value = read(core, record, input, writers, site, true)?;
    value.as_number().map_or_else(|| core.conversions.parse_inline(&value), Ok)
}

pub fn assign(core: &mut Core, record: &mut Record, input: &MainInput, site: &CallSite) -> Result<()> {
    let (name, src) = (site.args[0], site.args[1]);
    if let Some(syntax) = record.syntax() {
        let value = core.memory[src].clone();
        return match member_number(core, record, syntax, name)? {
            Some(0) => assign_field(core, record, 0, src),
            Some(number) => record.set_member_at(syntax, number - 1, value),
            None => record.set_member(syntax, &core.memory[name], value),
        };
    }
    match input.column(core, record, name)? {
        Column::Numbered(number) => assign_field(core, record, number, src),
        Column::Spelled(number) if number <= record.field_count()? || computed_number(core, name).is_some() => {
            assign_field(core, record, number, src)
        }
        _ if !input.header.is_array() => Err(input.unknown_column(core, record, core.memory[name].bytes())),
        _ if core.memory[src].is_array() => Err(array_as_scalar()),
        _ => record.add_column(&input.header, core.memory[name].to_stored(), core.memory[src].clone()),
    }
}

pub fn delete(core: &Core, record: &mut Record, input: &MainInput, site: &CallSite) -> Result<()> {
    let (reg, name) = (site.args[0], core.memory[site.args[0]].bytes());
    let index = |number: usize| number.checked_sub(1).ok_or_else(|| Error::runtime("`$0` cannot be deleted"));
    if let Some(syntax) = record.syntax() {
        return match member_number(core, record, syntax, reg)? {
            Some(number) => record.delete_member_at(syntax, index(number)?),
            None => record.delete_member(syntax, name),
        };
    }
    match input.column(core, record, reg)? {
        Column::Numbered(number) => record.delete_column(&input.header, index(number)?),
        Column::Spelled(number) if number <= record.field_count()? => {
            record.delete_column(&input.header, index(number)?)
        }
        Column::Deleted => Ok(()),
        Column::Spelled(_) | Column::Unknown => Err(input.unknown_column(core, record, name)),
    }
}

pub fn names(core: &Core, record: &mut Record, site: &CallSite) -> Result<Value> {
    if let Some(syntax) = record.syntax() {
        return record.member_names(syntax);
    }
    let own = record.own_columns()?.map(|names| Value::array(Array::list(names.iter().cloned())));
    Ok(own.unwrap_or_else(|| core.memory[site.args[0]].clone()))
}
