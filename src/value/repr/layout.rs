//! Where the parts of values lie, for machine code that reads them without a call.

use std::collections::VecDeque;
use std::mem::{ManuallyDrop, offset_of};

use super::counted::Counted;
use super::{Cells, Referent, TAG_SHIFT, Value};
use crate::value::Array;
use crate::value::heap::{HEADER_SIZE, Header};

/// The last byte of a value.
pub mod tags {
    use super::TAG_SHIFT;

    macro_rules! tags {
        ($($name:ident),*) => { $(pub const $name: u8 = (super::super::$name >> TAG_SHIFT) as u8;)* };
    }
    tags!(INPUT, NUMBER, UNSET, LINK, HEAP_TEXT, ARRAY, ALIAS, REFERENCE);
}

pub const TAG_BITS_BELOW: u32 = TAG_SHIFT;
pub const LENGTH_BITS: u32 = super::LENGTH_BITS;
// From the first byte of an allocation of text back to the fields of its header.
pub const TEXT_REFS: i32 = offset_of!(Header, refs) as i32 - HEADER_SIZE as i32;
pub const TEXT_CAPACITY: i32 = offset_of!(Header, capacity) as i32 - HEADER_SIZE as i32;
pub const TEXT_USED: i32 = offset_of!(Header, used) as i32 - HEADER_SIZE as i32;
pub const TEXT_ASCII_LEN: i32 = offset_of!(Header, ascii_len) as i32 - HEADER_SIZE as i32;

/// A value as machine code passes it, with the reference that it may own.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct Words {
    pub payload: u64,
    pub meta: u64,
}

impl Value {
    pub fn tag(&self) -> u8 {
        (self.meta() >> TAG_SHIFT) as u8
    }

    /// The words, whose reference stays with this value.
    pub fn to_words(&self) -> Words {
        Words { payload: self.payload(), meta: self.meta() }
    }

    pub fn into_words(self) -> Words {
        ManuallyDrop::new(self).to_words()
    }

    /// # Safety
    /// They must be the words of a value, and nothing else may give up their reference.
    pub unsafe fn from_owned_words(words: Words) -> Self {
        Self::from_words(words.payload, words.meta)
    }
}

/// Offsets from the payload of an array or a cell.
#[derive(Clone, Copy)]
pub struct Layout {
    /// The ring of items: its address, its size, the place of the first item, and their number.
    pub ring: i32,
    pub capacity: i32,
    pub head: i32,
    pub len: i32,
    /// The key of the first item.
    pub first: i32,
    pub cell_value: i32,
}

impl Layout {
    /// The standard library promises no layout for a deque, so this looks at one, and gives `None` if it is strange.
    pub fn find() -> Option<Self> {
        let mut items = VecDeque::<Value>::with_capacity(7);
        let capacity = items.capacity();
        items.extend([Value::UNSET, Value::UNSET, Value::UNSET]);
        let ring = items.as_slices().0.as_ptr().addr();
        items.push_front(Value::UNSET);
        let head = items.as_slices().0.as_ptr().addr().checked_sub(ring)? / size_of::<Value>();
        (size_of_val(&items) == size_of::<[usize; 4]>() && head == capacity - 1).then_some(())?;
        // SAFETY: the deque is four words with no padding, since it has that size and needs four words.
        let words: [usize; 4] = unsafe { std::mem::transmute_copy(&items) };
        let array = offset_of!(Counted<Array>, body);
        let place_of = |wanted: usize| {
            let index = words.iter().position(|&word| word == wanted)?;
            Some((array + Array::ITEMS_OFFSET + index * size_of::<usize>()) as i32)
        };
        let reference = Cells::default().reference(Referent::Scalar, Value::UNSET);
        let cell_value = std::ptr::from_ref::<Value>(&reference.as_cell()?.borrow()).addr() - reference.identity()?;
        Some(Self {
            ring: place_of(ring)?,
            capacity: place_of(capacity)?,
            head: place_of(head)?,
            len: place_of(items.len())?,
            first: (array + Array::FIRST_OFFSET) as i32,
            cell_value: cell_value as i32,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_layout_leads_to_each_item_of_a_ring_that_wraps() {
        let layout = Layout::find().unwrap();
        let mut value = Value::array(Array::list((3..6).map(Value::count)));
        let items = value.make_array().as_list_mut().unwrap();
        (1..3).rev().for_each(|number| items.push_front(Value::count(number)));
        // SAFETY: the offsets lie within the array, which is alive.
        let word = |offset: i32| unsafe { *value.address::<usize>().byte_offset(offset as isize) };
        let item = |index: usize| {
            let place = (word(layout.head) + index) % word(layout.capacity);
            // SAFETY: that is the place of one of its items.
            unsafe { &*std::ptr::with_exposed_provenance::<Value>(word(layout.ring)).add(place) }.as_number().unwrap()
        };
        assert_eq!(word(layout.first), 1);
        assert_eq!((0..word(layout.len)).map(item).collect::<Vec<_>>(), [1.0, 2.0, 3.0, 4.0, 5.0]);
    }
}
