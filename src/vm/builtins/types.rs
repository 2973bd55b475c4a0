//! `typeof`.
//!
//! A field that is missing, or only fills a gap, is the empty string of the program. To keep those apart from the
//! others at no cost elsewhere, a program that calls `typeof` assigns empty fields as input.

use crate::bytecode::{Reg, Special};
use crate::value::{Conversions, Kind, Origin, Value};
use crate::vm::Vm;

/// The value to assign to a field.
pub fn as_field(value: &Value) -> Value {
    if value.is_identical(&Value::EMPTY) { Value::EMPTY.with_origin(Origin::Input) } else { value.clone() }
}

impl Vm<'_> {
    pub(super) fn type_of(&self, src: Reg, is_field: bool) -> &'static str {
        let (value, has_no_record) = (&self.memory[src], !self.special(Special::Nr).is_true());
        let is_missing =
            value.is_identical(&Value::EMPTY) || has_no_record && value.is_identical(&as_field(&Value::EMPTY));
        if is_field && is_missing { "unassigned" } else { type_name(value, &self.conversions) }
    }
}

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
