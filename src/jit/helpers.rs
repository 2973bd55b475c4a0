//! The VM's own operations on single values, in the form in which machine code calls them.

use std::cell::Cell;

use super::runtime::GAVE_UP;
use crate::bytecode::ArithOp;
use crate::value::layout::Words;
use crate::value::{Array, ShortKey, Value};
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

/// Where one instruction has found its keys, so that it can guess the place of the next, and need not hash it.
pub struct Trail {
    /// In a small table, by a few bits of the key. Probing there would often take an unforeseen branch.
    positions: [Cell<u8>; 256],
    /// A large table is in order of insertion, so a loop that retraces the one that filled it moves in even strides.
    position: Cell<usize>,
    stride: Cell<usize>,
    is_even: Cell<bool>,
}

const FEW_KEYS: usize = 128;
/// In the place of an element's address: the key is missing, or it takes a handler to tell.
pub const MISSING: usize = 0;
pub const UNDECIDED: usize = 1;

impl Default for Trail {
    fn default() -> Self {
        let (position, stride, is_even) = Default::default();
        Self { positions: [const { Cell::new(0) }; _], position, stride, is_even }
    }
}

impl Trail {
    /// Gives the element with its position, or one of the answers that are no address.
    #[inline(always)]
    fn find<'a>(&self, array: &'a Array, key: &Value) -> Result<(usize, &'a Value), usize> {
        let (payload, is_small) = (key.to_words().payload, array.len() <= FEW_KEYS);
        let noted =
            &self.positions[usize::from((payload ^ (payload >> 8).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as u8)];
        let guess = if is_small { noted.get().into() } else { self.position.get().wrapping_add(self.stride.get()) };
        if (is_small || self.is_even.get())
            && let Some(value) = array.guess_in_table(key, guess)
        {
            self.position.set(guess);
            return Ok((guess, value));
        }
        self.search(array, key, noted)
    }

    #[inline(never)]
    fn search<'a>(&self, array: &'a Array, key: &Value, noted: &Cell<u8>) -> Result<(usize, &'a Value), usize> {
        let key = ShortKey::new(key).filter(|_| !array.is_run()).ok_or(UNDECIDED)?;
        let (position, value) = array.find_in_table(key).ok_or(MISSING)?;
        let stride = position.wrapping_sub(self.position.replace(position));
        self.is_even.set(self.stride.replace(stride) == stride);
        noted.set(position as u8);
        Ok((position, value))
    }
}

/// The address of the element, in a value that holds an array.
pub extern "C" fn find(holder: &Value, key: &Value, trail: &Trail) -> usize {
    let Some(array) = holder.as_array() else { return UNDECIDED };
    trail.find(array, key).map_or_else(|answer| answer, |(_, value)| std::ptr::from_ref(value).expose_provenance())
}

/// The same, to change it.
///
/// # Safety
/// Both must point to values, which may be one and the same.
pub unsafe extern "C" fn find_to_change(holder: *mut Value, key: *const Value, trail: &Trail) -> usize {
    // SAFETY: the caller vouches for them, and they are only read.
    let position = unsafe { (*holder).as_array().and_then(|array| trail.find(array, &*key).ok()) }.map(|found| found.0);
    // SAFETY: nothing else is borrowed by now.
    let element = position.and_then(|position| unsafe { &mut *holder }.as_sole_array()?.value_at(position));
    element.map_or(UNDECIDED, |element| std::ptr::from_mut(element).expose_provenance())
}
