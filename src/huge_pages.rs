//! The command's allocator: the system's, with huge pages for large tables.
//!
//! Lookups in a table of many megabytes spend most of their time on page faults and address translation.

use std::alloc::{GlobalAlloc, Layout, System};

pub struct HugePages;

#[cfg(target_os = "linux")]
fn advise(memory: *mut u8, size: usize) -> *mut u8 {
    // Large enough that a partly used huge page wastes little.
    const LARGE_BYTES: usize = 4 << 20;
    const PAGE_BYTES: usize = 4096;
    if size >= LARGE_BYTES && !memory.is_null() {
        let lead = memory.addr() % PAGE_BYTES;
        // SAFETY: the advice changes no contents, and the pages are ones that the allocation lies in.
        unsafe { libc::madvise(memory.wrapping_sub(lead).cast(), lead + size, libc::MADV_HUGEPAGE) };
    }
    memory
}

#[cfg(not(target_os = "linux"))]
fn advise(memory: *mut u8, _: usize) -> *mut u8 {
    memory
}

// SAFETY: every call goes to the system's allocator with the caller's own arguments.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        advise(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        advise(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        advise(unsafe { System.realloc(memory, layout, size) }, size)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}
