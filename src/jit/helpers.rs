//! The VM's own operations on single values, in the form in which machine code calls them.

use crate::bytecode::ArithOp;
use crate::value::Value;
use crate::value::layout::Words;
use crate::vm::{Vm, operate};

use super::runtime::GAVE_UP;

/// # Safety
/// The words must be those of a value, whose reference passes to this.
pub unsafe extern "C" fn release(payload: u64, meta: u64) {
    // SAFETY: the caller vouches for them.
    drop(unsafe { Value::from_owned_words(Words { payload, meta }) });
}

pub extern "C" fn to_stored(value: &Value) -> Words {
    value.to_stored().into_words()
}

/// Gives up where that is an error, for the interpreter to report.
pub extern "C" fn to_number(vm: &Vm, value: &Value) -> Words {
    let number = vm.core.conversions.parse_inline(value);
    number.map_or(Words { payload: 0, meta: GAVE_UP }, |number| Value::number(number).into_words())
}

/// The divisor must not be zero.
pub extern "C" fn remainder(a: f64, b: f64) -> f64 {
    operate(ArithOp::Mod, a, b).unwrap_or(f64::NAN)
}

pub extern "C" fn power(a: f64, b: f64) -> f64 {
    operate(ArithOp::Pow, a, b).unwrap_or(f64::NAN)
}

/// What a parameter that may be an array gets for a link that has no key. Gives up if the element must first be made.
pub extern "C" fn lend_link(vm: &Vm, link: &Value) -> Words {
    match vm.core.memory.follow(link, &vm.core.conversions) {
        Some(value) if link.as_link().is_some_and(|link| link.key.is_none()) && value.is_array() | value.is_unset() => {
            link.to_words()
        }
        _ => Words { payload: 0, meta: GAVE_UP },
    }
}

/// The slot that a link leads to, or null.
pub extern "C" fn follow(vm: &Vm, link: &Value) -> *const Value {
    let is_plain = link.as_link().is_some_and(|link| link.key.is_none());
    let slot = link.as_link().filter(|_| is_plain).map(|link| vm.core.memory.slot(link.slot));
    slot.map_or(std::ptr::null(), std::ptr::from_ref)
}
