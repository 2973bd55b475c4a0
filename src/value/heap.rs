//! The allocation behind long strings: a counted, append-only run of bytes.
//!
//! Bytes below `used` never change while the allocation is shared, so any number of strings can be slices of it, and
//! the string that ends at `used` can grow in place without the others noticing.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::NonNull;

pub const HEADER_SIZE: usize = size_of::<Header>();

/// Stands directly before the bytes.
#[repr(C)]
pub struct Header {
    pub refs: Cell<usize>,
    pub capacity: usize,
    pub used: Cell<usize>,
    /// This many leading bytes are known to be ASCII.
    pub ascii_len: Cell<usize>,
}

fn layout(capacity: usize) -> Layout {
    Layout::from_size_align(HEADER_SIZE + capacity, align_of::<Header>()).expect("a string fits in the address space")
}

/// Makes an allocation with one reference and no bytes in use, and returns the address of its first byte.
pub fn allocate(capacity: usize, zeroed: bool) -> *mut u8 {
    let layout = layout(capacity);
    // SAFETY: the layout is not empty, since it includes the header.
    let memory = unsafe { if zeroed { alloc::alloc_zeroed(layout) } else { alloc::alloc(layout) } };
    let Some(memory) = NonNull::new(memory) else { alloc::handle_alloc_error(layout) };
    let header = Header { refs: Cell::new(1), capacity, used: Cell::new(0), ascii_len: Cell::new(0) };
    // SAFETY: the memory is fresh, aligned for a header, and at least as large as one.
    unsafe {
        memory.cast::<Header>().write(header);
        memory.as_ptr().add(HEADER_SIZE)
    }
}

/// Returns the new address of the first byte.
///
/// # Safety
/// `header` must stand before bytes from [`allocate`], and nothing may use their old address again.
pub unsafe fn enlarge(header: *mut Header, capacity: usize) -> *mut u8 {
    // SAFETY: the caller vouches for the allocation, the header gives its layout, and the header moves with it.
    unsafe {
        let memory = alloc::realloc(header.cast(), layout((*header).capacity), layout(capacity).size());
        if memory.is_null() {
            alloc::handle_alloc_error(layout(capacity));
        }
        (*memory.cast::<Header>()).capacity = capacity;
        memory.add(HEADER_SIZE)
    }
}

/// # Safety
/// `header` must stand before bytes from [`allocate`] that nothing refers to any more.
#[inline(never)]
pub unsafe fn free(header: *mut Header) {
    // SAFETY: the caller vouches for the allocation, and the header gives the layout that it was made with.
    unsafe { alloc::dealloc(header.cast(), layout((*header).capacity)) }
}
