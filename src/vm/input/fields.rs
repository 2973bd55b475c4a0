//! Reading and assigning `$0`, the fields and `NF`.

use crate::bytecode::Reg;
use crate::error::{Error, Result};
use crate::io::record::Record;
use crate::value::{Origin, Value, array_as_scalar, as_integer};
use crate::vm::Core;

#[cold]
fn negative_field(number: f64) -> Error {
    Error::runtime(format!("there is no field {number}"))
}

#[inline(never)]
pub fn load_record(core: &mut Core, record: &mut Record, dst: Reg) -> Result<()> {
    let text = record.text()?;
    core.set(dst, text);
    Ok(())
}

#[inline(always)]
pub fn load_field(core: &mut Core, record: &mut Record, dst: Reg, index: usize) -> Result<()> {
    let Some(field) = record.short_field(index) else { return load_any_field(core, record, dst, index) };
    core.set(dst, field);
    Ok(())
}

#[inline(never)]
fn load_any_field(core: &mut Core, record: &mut Record, dst: Reg, index: usize) -> Result<()> {
    let field = record.field(index)?;
    core.set(dst, field);
    Ok(())
}

#[inline(never)]
pub fn load_field_number(core: &mut Core, record: &mut Record, dst: Reg, index: usize) -> Result<()> {
    let field = record.field(index)?;
    let number = core.conversions.parse_inline(&field)?;
    core.set_number(dst, number);
    Ok(())
}

#[inline(always)]
fn field_number(core: &Core, number: Reg) -> Result<usize> {
    whole_field_number(core.number(number)?)
}

#[inline(always)]
pub fn whole_field_number(number: f64) -> Result<usize> {
    if number > -1.0 { Ok(number as i64 as usize) } else { Err(negative_field(number)) }
}

#[inline(always)]
pub fn load_field_at(core: &mut Core, record: &mut Record, dst: Reg, number: Reg) -> Result<()> {
    match core.memory[number].as_number().and_then(as_integer) {
        Some(number @ 1..) => load_field(core, record, dst, number as usize - 1),
        _ => load_field_at_any(core, record, dst, number),
    }
}

#[inline(never)]
fn load_field_at_any(core: &mut Core, record: &mut Record, dst: Reg, number: Reg) -> Result<()> {
    match field_number(core, number)?.checked_sub(1) {
        Some(index) => load_any_field(core, record, dst, index),
        None => load_record(core, record, dst),
    }
}

#[inline(always)]
pub fn load_field_count(core: &mut Core, record: &mut Record, dst: Reg) -> Result<()> {
    let count = record.known_field_count().map_or_else(|| count_fields(record), Ok)?;
    core.set(dst, Value::count(count));
    Ok(())
}

pub fn load_number_from_end(core: &mut Core, record: &mut Record, dst: Reg, offset: Reg) -> Result<()> {
    let past_end = count_fields(record)? as f64 + 1.0;
    let number = past_end + core.number(offset)?;
    core.set_number(dst, if number < 1.0 { past_end } else { number });
    Ok(())
}

#[inline(never)]
fn count_fields(record: &mut Record) -> Result<usize> {
    record.field_count()
}

#[inline(never)]
pub fn set_field(core: &mut Core, record: &mut Record, number: Reg, src: Reg) -> Result<()> {
    assign_field(core, record, field_number(core, number)?, src)
}

#[inline(always)]
pub fn assign_field(core: &mut Core, record: &mut Record, number: usize, src: Reg) -> Result<()> {
    let value = core.memory[src].clone();
    if value.is_array() {
        return Err(array_as_scalar());
    }
    if number > 0 {
        core.reserve(number.saturating_mul(size_of::<Value>()))?;
        return record.set_field(number - 1, value);
    }
    record.set_text(if value.is_text() { value } else { core.string(src)?.with_origin(Origin::Input) });
    Ok(())
}

pub fn set_field_count(core: &mut Core, record: &mut Record, count: f64) -> Result<()> {
    if count <= -1.0 {
        return Err(Error::runtime(format!("NF cannot be {count}")));
    }
    core.reserve((count as usize).saturating_mul(size_of::<Value>()))?;
    record.set_field_count(count as usize)
}

#[inline(never)]
pub fn delete_first_line(core: &Core, record: &mut Record) -> Result<bool> {
    let Some(end) = memchr::memchr(core.line_end(), record.bytes()?) else { return Ok(false) };
    record.drop_prefix(end + 1);
    Ok(true)
}
