//! The command's allocator for small blocks, such as the strings, lists and hashes that a script makes for each record.
//!
//! Rust gives the size when it frees, so a block needs no header, and making or freeing one is a step along a list of
//! the thread's own. Nothing is set up at start-up. Lists that grow long go to a depot that all threads share, so memory
//! that one thread makes and another frees is used again.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ptr::{self, null_mut};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Sizes go in steps of this, which is also the alignment.
const STEP: usize = 16;
const CLASSES: usize = 16;
/// The length of a list that goes to the depot.
const BATCH: usize = 256;
/// What a thread takes at a time to cut new blocks from.
const SLAB_BYTES: usize = 16 << 10;
/// Slabs are cut from regions that double in size up to this.
const MOST_REGION_BYTES: usize = 16 << 20;

/// Takes larger blocks, and the memory for small ones, from the inner allocator. Only one may be in use.
pub struct SmallBlocks<A>(pub A);

/// The start of memory that is not in use.
struct Free {
    next: *mut Free,
    /// At the head of a list in the depot, the next list. In a slab that a thread has left, its end.
    link: *mut Free,
}

struct Class {
    list: Cell<*mut Free>,
    /// How many more blocks `list` takes.
    room: Cell<usize>,
    /// A full list, which spares a trip to the depot when the count goes up and down.
    spare: Cell<*mut Free>,
}

struct Local {
    classes: [Class; CLASSES],
    /// The start and end of the unused part.
    slab: Cell<(*mut u8, *mut u8)>,
}

/// Hands the thread's memory to the depot when the thread ends.
struct Farewell;

thread_local! {
    static LOCAL: Local = const {
        Local {
            classes: [const { Class { list: Cell::new(null_mut()), room: Cell::new(0), spare: Cell::new(null_mut()) } };
                CLASSES],
            slab: Cell::new((null_mut(), null_mut())),
        }
    };
    static FAREWELL: Farewell = const { Farewell };
}

struct Depot {
    left_slabs: *mut Free,
    region: *mut u8,
    region_bytes: usize,
    used_bytes: usize,
}

// SAFETY: it points only to memory that no thread uses.
unsafe impl Send for Depot {}

static DEPOT: Mutex<Depot> =
    Mutex::new(Depot { left_slabs: null_mut(), region: null_mut(), region_bytes: 0, used_bytes: 0 });
/// The depot's lists of each class. They change only under its lock, but a glance needs none.
static LISTS: [AtomicPtr<Free>; CLASSES] = [const { AtomicPtr::new(null_mut()) }; CLASSES];

fn depot() -> MutexGuard<'static, Depot> {
    DEPOT.lock().unwrap_or_else(PoisonError::into_inner)
}

#[inline(always)]
fn class_of(size: usize, align: usize) -> Option<usize> {
    Some(size.wrapping_sub(1) / STEP).filter(|&class| class < CLASSES && align <= STEP)
}

/// Moves a list of the thread's own to the depot.
fn deposit(class: usize, own: &Cell<*mut Free>) {
    let list = own.replace(null_mut());
    if !list.is_null() {
        let _lock = depot();
        // SAFETY: the head is a free block that only this thread knows of.
        unsafe { (*list).link = LISTS[class].swap(list, Relaxed) };
    }
}

fn withdraw(class: usize) -> *mut Free {
    if LISTS[class].load(Relaxed).is_null() {
        return null_mut();
    }
    let _lock = depot();
    let list = LISTS[class].load(Relaxed);
    if !list.is_null() {
        // SAFETY: the head is a free block, whose link `deposit` has written under the same lock.
        LISTS[class].store(unsafe { (*list).link }, Relaxed);
    }
    list
}

impl Drop for Farewell {
    fn drop(&mut self) {
        LOCAL.with(|local| {
            for (class, own) in local.classes.iter().enumerate() {
                deposit(class, &own.list);
                deposit(class, &own.spare);
            }
            let (start, end) = local.slab.replace((null_mut(), null_mut()));
            if start != end {
                let mut depot = depot();
                // SAFETY: the rest of a slab is unused, aligned, and at least one step long.
                unsafe { start.cast::<Free>().write(Free { next: depot.left_slabs, link: end.cast() }) };
                depot.left_slabs = start.cast();
            }
        });
    }
}

fn arrange_farewell() {
    // It fails only while the thread is ending, when a few blocks more or less are of no account.
    let _ = FAREWELL.try_with(|_| ());
}

impl Class {
    /// # Safety
    /// `head` must start a list of free blocks of this class that only this thread knows of.
    #[inline(always)]
    unsafe fn take_head(&self, head: *mut Free) -> *mut u8 {
        // SAFETY: each block of a list has had its `next` written.
        self.list.set(unsafe { (*head).next });
        self.room.set(self.room.get() + 1);
        head.cast()
    }

    #[cold]
    #[inline(never)]
    fn start_new_list(&self, class: usize) {
        arrange_farewell();
        deposit(class, &self.spare);
        self.spare.set(self.list.replace(null_mut()));
        self.room.set(BATCH);
    }
}

impl<A: GlobalAlloc> SmallBlocks<A> {
    /// A block for a class whose list is empty.
    #[inline(never)]
    fn find_block(&self, local: &Local, class: usize) -> *mut u8 {
        let own = &local.classes[class];
        let list = if own.spare.get().is_null() { withdraw(class) } else { own.spare.replace(null_mut()) };
        if !list.is_null() {
            arrange_farewell();
            own.room.set(0);
            // SAFETY: the list is of this class, and has just become the thread's own.
            return unsafe { own.take_head(list) };
        }
        let (size, (mut start, mut end)) = ((class + 1) * STEP, local.slab.get());
        while end.addr() - start.addr() < size {
            let Some(slab) = self.new_slab() else { return null_mut() };
            (start, end) = slab;
        }
        local.slab.set((start.wrapping_add(size), end));
        start
    }

    #[cold]
    fn new_slab(&self) -> Option<(*mut u8, *mut u8)> {
        arrange_farewell();
        let mut depot = depot();
        let left = depot.left_slabs;
        if !left.is_null() {
            // SAFETY: a thread wrote this under the lock when it left the slab.
            let Free { next, link: end } = unsafe { left.read() };
            depot.left_slabs = next;
            return Some((left.cast(), end.cast()));
        }
        if depot.used_bytes == depot.region_bytes {
            let bytes = (2 * depot.region_bytes).clamp(2 * SLAB_BYTES, MOST_REGION_BYTES);
            // SAFETY: the layout is not empty.
            let region = ptr::NonNull::new(unsafe { self.0.alloc(Layout::from_size_align(bytes, STEP).ok()?) })?;
            (depot.region, depot.region_bytes, depot.used_bytes) = (region.as_ptr(), bytes, 0);
        }
        let start = depot.region.wrapping_add(depot.used_bytes);
        depot.used_bytes += SLAB_BYTES;
        Some((start, start.wrapping_add(SLAB_BYTES)))
    }
}

// SAFETY: a layout always leads to the same class, whose blocks are large and aligned enough for it. A block is in one
// list or in use, never both, and regions are never freed. Other layouts go unchanged to the inner allocator.
unsafe impl<A: GlobalAlloc> GlobalAlloc for SmallBlocks<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this same method.
        let Some(class) = class_of(layout.size(), layout.align()) else { return unsafe { self.0.alloc(layout) } };
        LOCAL.with(|local| {
            let (own, head) = (&local.classes[class], local.classes[class].list.get());
            // SAFETY: it is the head of the class's own list.
            if head.is_null() { self.find_block(local, class) } else { unsafe { own.take_head(head) } }
        })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`, whose block has room for the zeros.
        unsafe {
            if class_of(layout.size(), layout.align()).is_none() {
                return self.0.alloc_zeroed(layout);
            }
            let block = self.alloc(layout);
            if !block.is_null() {
                block.write_bytes(0, layout.size());
            }
            block
        }
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as for `alloc`. That contract makes the new layout valid, and both blocks hold what is copied.
        unsafe {
            match (class_of(layout.size(), layout.align()), class_of(size, layout.align())) {
                (None, None) => self.0.realloc(memory, layout, size),
                (old, new) if old == new => memory,
                _ => {
                    let block = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                    if !block.is_null() {
                        ptr::copy_nonoverlapping(memory, block, layout.size().min(size));
                        self.dealloc(memory, layout);
                    }
                    block
                }
            }
        }
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        let Some(class) = class_of(layout.size(), layout.align()) else {
            // SAFETY: as for `alloc`.
            return unsafe { self.0.dealloc(memory, layout) };
        };
        LOCAL.with(|local| {
            let (own, block) = (&local.classes[class], memory.cast::<Free>());
            if own.room.get() == 0 {
                own.start_new_list(class);
            }
            own.room.set(own.room.get() - 1);
            // SAFETY: the caller has given the block up, and it is at least one step long.
            unsafe { (*block).next = own.list.replace(block) };
        });
    }
}

/// The tests run on this allocator themselves.
#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::thread;

    #[test]
    fn contents_survive_growing_and_shrinking_through_every_class() {
        let mut all: Vec<Vec<u8>> = (0..600).map(|size| vec![0; size]).collect();
        assert!(all.iter().flatten().all(|&byte| byte == 0));
        for (index, bytes) in all.iter_mut().enumerate() {
            bytes.fill(index as u8);
            bytes.resize(600 - index, index as u8);
            bytes.shrink_to_fit();
        }
        assert!(all.iter().enumerate().all(|(index, bytes)| *bytes == vec![index as u8; 600 - index]));
    }

    #[test]
    fn what_one_thread_frees_is_used_again_by_others() {
        let mut places = HashSet::new();
        for round in 0..200_u8 {
            let make = move || (0..1000).map(|_| Box::new([round; 230])).collect::<Vec<_>>();
            let blocks = thread::spawn(make).join().unwrap();
            assert!(blocks.iter().all(|block| **block == [round; 230]));
            places.extend(blocks.iter().map(|block| block.as_ptr().addr()));
        }
        assert!(places.len() < 10_000, "{}", places.len());
    }
}
