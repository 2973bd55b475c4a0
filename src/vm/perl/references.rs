//! Following references, and assigning through aliases.

use super::lists::list;
use crate::bytecode::Reg;
use crate::error::{Error, Result};
use crate::value::{Array, Cells, Referent, Value, perl};
use crate::vm::Memory;

/// How much of a string Perl shows when it is used as a reference.
const SHOWN_CHARS: usize = 32;

#[cold]
pub fn read_only() -> Error {
    Error::runtime("Modification of a read-only value attempted")
}

/// Assigns to a variable or element.
#[inline(always)]
pub fn assign(slot: &mut Value, value: Value) -> Result<()> {
    match slot.as_alias() {
        None => slot.set(value),
        Some(cell) if cell.is_read_only() => return Err(read_only()),
        Some(cell) => cell.set(value),
    }
    Ok(())
}

/// The reference itself, if it is of the right kind.
#[inline(always)]
pub fn follow(value: &Value, referent: Referent, is_strict: bool, may_be_undefined: bool) -> Result<Value> {
    if value.as_reference(referent).is_some() || may_be_undefined && value.is_unset() {
        return Ok(value.clone());
    }
    Err(wrong_reference(value, referent, is_strict))
}

/// The same for a variable or element, which if it is undefined is first given something new to refer to.
#[inline(always)]
pub fn vivify(slot: &mut Value, cells: &Cells, referent: Referent, is_strict: bool) -> Result<Value> {
    if slot.as_reference(referent).is_some() {
        Ok(slot.clone())
    } else {
        vivify_otherwise(slot, cells, referent, is_strict)
    }
}

#[inline(never)]
fn vivify_otherwise(slot: &mut Value, cells: &Cells, referent: Referent, is_strict: bool) -> Result<Value> {
    let value = slot.fetch();
    if !value.is_unset() {
        return follow(&value, referent, is_strict, false);
    }
    let reference = cells.reference(referent, Value::UNSET);
    assign(slot, reference.clone()).map(|()| reference)
}

#[cold]
fn wrong_reference(value: &Value, referent: Referent, is_strict: bool) -> Error {
    let kind = match referent {
        Referent::Array => "an ARRAY",
        Referent::Hash => "a HASH",
        Referent::Code if value.is_reference() => "a CODE",
        Referent::Code => "a subroutine",
        _ => "a SCALAR",
    };
    if matches!(value.referent(), Some(Referent::Handle | Referent::Regex)) && referent == Referent::Scalar {
        Error::unsupported("following a handle or a regex as a reference")
    } else if value.is_reference() {
        Error::runtime(format!("Not {kind} reference"))
    } else if value.is_unset() {
        Error::runtime(format!("Can't use an undefined value as {kind} reference"))
    } else if is_strict {
        let text = String::from_utf8_lossy(perl::string(value).bytes()).into_owned();
        let shown: String = text.chars().take(SHOWN_CHARS).collect();
        let more = if shown.len() < text.len() { "..." } else { "" };
        Error::runtime(format!("Can't use string (\"{shown}\"{more}) as {kind} ref while \"strict refs\" in use"))
    } else {
        Error::unsupported("a symbolic reference")
    }
}

/// Lets go of whatever may keep a handle open.
#[inline(always)]
pub fn release(memory: &mut Memory, regs: &[Reg]) {
    for &reg in regs {
        if memory[reg].is_counted() {
            memory[reg].set(Value::UNSET);
        }
    }
}

/// A value of the host's, with a reference in the place of each list or map.
pub fn from_host(value: &Value, cells: &Cells) -> Value {
    match value.as_array() {
        Some(array) if array.is_list() => {
            cells.reference(Referent::Array, list(array.values().map(|item| from_host(item, cells))))
        }
        Some(array) => {
            let mut hash = Array::default();
            array.iter().for_each(|(key, item)| hash.insert(&key, from_host(item, cells)));
            cells.reference(Referent::Hash, Value::array(hash))
        }
        None if value.is_identical(&Value::NULL) => Value::UNSET,
        None => value.clone(),
    }
}
