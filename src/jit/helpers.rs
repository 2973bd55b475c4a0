//! The VM's own operations on single values, in the form in which machine code calls them.

use std::cell::Cell;

use super::runtime::GAVE_UP;
use crate::bytecode::ArithOp;
use crate::value::{Array, ShortKey, Value};
use crate::value::layout::Words;
use crate::vm::{Vm, operate};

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

/// The words of `$0` without a reference, if the record itself keeps them alive.
pub extern "C" fn borrow_record(vm: &mut Vm) -> Words {
    let text = vm.record_text().ok().filter(|text| text.allocation().is_none_or(|allocation| allocation.is_shared));
    text.map_or(Words { payload: 0, meta: GAVE_UP }, |text| text.to_words())
}

/// Where one instruction has found its last keys. A table is in order of insertion, so a loop that retraces the one
/// that filled it moves in even strides, and needs no hashing.
#[derive(Default)]
pub struct Trail {
    position: Cell<usize>,
    stride: Cell<usize>,
    is_even: Cell<bool>,
}

impl Trail {
    #[inline(always)]
    fn find<'a>(&self, array: &'a Array, key: ShortKey) -> Option<(usize, &'a Value)> {
        let guess = self.position.get().wrapping_add(self.stride.get());
        let (position, value) = array.find_in_table(key, self.is_even.get().then_some(guess))?;
        let stride = position.wrapping_sub(self.position.replace(position));
        self.is_even.set(self.stride.replace(stride) == stride && array.len() > FEW_KEYS);
        Some((position, value))
    }
}

/// Among so few keys, an even stride is mostly chance.
const FEW_KEYS: usize = 100;
/// In the place of an element's address: the key is missing, or it takes a handler to tell.
pub const MISSING: usize = 0;
pub const UNDECIDED: usize = 1;

/// The address of the element, in a value that holds an array.
pub extern "C" fn find(holder: &Value, key: &Value, trail: &Trail) -> usize {
    let Some((array, key)) = holder.as_array().filter(|array| !array.is_run()).zip(ShortKey::new(key)) else {
        return UNDECIDED;
    };
    trail.find(array, key).map_or(MISSING, |(_, value)| std::ptr::from_ref(value).expose_provenance())
}

/// The same, to change it.
///
/// # Safety
/// Both must point to values, which may be one and the same.
pub unsafe extern "C" fn find_to_change(holder: *mut Value, key: *const Value, trail: &Trail) -> usize {
    // SAFETY: the caller vouches for them, and the key is no longer borrowed when the holder is.
    let (key, holder) = unsafe { (ShortKey::new(&*key), &mut *holder) };
    let found = holder.as_sole_array().zip(key).and_then(|(array, key)| array.value_at(trail.find(array, key)?.0));
    found.map_or(UNDECIDED, |value| std::ptr::from_mut(value).expose_provenance())
}
