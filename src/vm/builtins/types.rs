//! Asking for the type of a value, and giving it another.
//!
//! A field that is missing, or only fills a gap, is the empty string of the program. To keep those apart from the
//! others at no cost elsewhere, a program that calls `typeof` assigns empty fields as input.

use crate::bytecode::{CallSite, Special};
use crate::error::Result;
use crate::io::record::Record;
use crate::value::{Conversions, Kind, Origin, Value};
use crate::vm::Core;

fn type_name(value: &Value, conversions: &Conversions) -> &'static str {
    match value.kind() {
        _ if value.as_integer_key().is_some() => "string",
        Kind::Unset if value.is_untyped() => "untyped",
        Kind::Unset | Kind::Null => "unassigned",
        Kind::Number(_) => "number",
        Kind::Bool(_) => "number|bool",
        Kind::Text(..) if conversions.numeric(value).is_some() => "strnum",
        Kind::Text(..) => "string",
        Kind::Regex(_) => "regexp",
        Kind::Array(_) => "array",
    }
}

pub fn type_of(core: &Core, site: &CallSite) -> Result<Value> {
    Ok(Value::string(type_name(&core.memory[site.args[0]], &core.conversions).as_bytes()))
}

pub fn type_of_field(core: &Core, site: &CallSite) -> Result<Value> {
    let (value, has_no_record) = (&core.memory[site.args[0]], !core.special(Special::Nr).is_true());
    let is_missing = value.is_identical(&Value::EMPTY)
        || has_no_record && value.is_identical(&Value::EMPTY.with_origin(Origin::Input));
    if is_missing { Ok(Value::string(b"unassigned")) } else { type_of(core, site) }
}

/// The value to assign to a field.
pub fn as_field(core: &Core, site: &CallSite) -> Result<Value> {
    let value = &core.memory[site.args[0]];
    Ok(if value.is_identical(&Value::EMPTY) { Value::EMPTY.with_origin(Origin::Input) } else { value.clone() })
}

pub fn reach(core: &Core, record: &mut Record, site: &CallSite) -> Result<()> {
    record.reach_field(core.number(site.args[0])? as usize)
}

pub fn isarray(core: &Core, site: &CallSite) -> Result<usize> {
    Ok(core.memory[site.args[0]].is_array().into())
}

pub fn mkbool(core: &Core, site: &CallSite) -> Result<Value> {
    Ok(Value::bool(core.memory[site.args[0]].is_true()))
}

pub fn as_input(core: &Core, site: &CallSite) -> Result<Value> {
    Ok(core.string(site.args[0])?.with_origin(Origin::Input))
}

pub fn as_regex(core: &Core, site: &CallSite) -> Result<Value> {
    Ok(Value::regex(core.string(site.args[0])?.bytes()))
}

pub fn is_true(core: &Core, site: &CallSite) -> Result<usize> {
    Ok(core.conversions.is_true(&core.memory[site.args[0]]).into())
}
