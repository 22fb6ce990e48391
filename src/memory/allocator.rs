//! The C library's allocator: the system's, with a reserve for the requests that must not fail.
//!
//! A reserve is a stack of blocks. It is freed with the last of them, which may be a plan or a
//! thread's buffer that outlives the call.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::{self, null_mut};
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};

/// Blocks are multiples of this, so that freeing them in reverse order leaves no padding behind.
const GRAIN: usize = 128;

/// The head of a reserve; the blocks follow it.
struct Reserve {
    layout: Layout,
    /// The offset of the first free byte.
    top: usize,
    /// Its blocks, and its [`Held`].
    users: usize,
    is_tapped: bool,
    next_tapped: *mut Reserve,
}

thread_local! {
    static HELD: Cell<*mut Reserve> = const { Cell::new(null_mut()) };
}

/// The list of reserves that have served a block. It is empty unless memory has run out.
static TAPPED: AtomicPtr<Reserve> = AtomicPtr::new(null_mut());

/// Guards the list and the reserves on it. A `Mutex` may allocate.
fn locked<R>(work: impl FnOnce() -> R) -> R {
    static LOCKED: AtomicBool = AtomicBool::new(false);
    while LOCKED.swap(true, Ordering::Acquire) {
        std::thread::yield_now();
    }
    let result = work();
    LOCKED.store(false, Ordering::Release);
    result
}

/// Keeps a reserve for this thread while it lives.
pub(super) struct Held {
    reserve: *mut Reserve,
    outer: *mut Reserve,
}

impl Held {
    pub(super) fn new(bytes: usize) -> Option<Self> {
        let layout =
            Layout::from_size_align(bytes.checked_add(2 * GRAIN)?, align_of::<Reserve>()).ok()?;
        // SAFETY: the layout is not empty.
        let reserve = ptr::NonNull::new(unsafe { System.alloc(layout) })?.cast::<Reserve>();
        let top = size_of::<Reserve>();
        // SAFETY: the block has the room and the alignment.
        unsafe {
            reserve.write(Reserve {
                layout,
                top,
                users: 1,
                is_tapped: false,
                next_tapped: null_mut(),
            });
        }
        Some(Self { reserve: reserve.as_ptr(), outer: HELD.replace(reserve.as_ptr()) })
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        HELD.set(self.outer);
        // SAFETY: this is one of the reserve's users. Only this thread taps it, and no other knows
        // of it until then.
        unsafe {
            if (*self.reserve).is_tapped {
                locked(|| leave(self.reserve));
            } else {
                System.dealloc(self.reserve.cast(), (*self.reserve).layout);
            }
        }
    }
}

/// A block from this thread's reserve, or null.
#[cold]
fn tap(layout: Layout) -> *mut u8 {
    let reserve = HELD.get();
    if reserve.is_null() {
        return null_mut();
    }
    // SAFETY: a held reserve is live, the lock is taken, and the block is checked to lie inside.
    locked(|| unsafe {
        let (head, base) = (&mut *reserve, reserve.cast::<u8>());
        let start = head.top + base.add(head.top).align_offset(layout.align().max(GRAIN));
        let end = start.saturating_add(layout.size().next_multiple_of(GRAIN));
        if end > head.layout.size() {
            return null_mut();
        }
        (head.top, head.users) = (end, head.users + 1);
        if !head.is_tapped {
            (head.is_tapped, head.next_tapped) = (true, TAPPED.swap(reserve, Ordering::Relaxed));
        }
        base.add(start)
    })
}

/// The reserve that a live block lies in, if any.
#[inline]
fn reserve_of(block: *mut u8) -> Option<*mut Reserve> {
    // Whoever frees a block has seen it allocated, and so has seen its reserve listed.
    if TAPPED.load(Ordering::Relaxed).is_null() {
        return None;
    }
    locked(|| {
        let mut reserve = TAPPED.load(Ordering::Relaxed);
        // SAFETY: the reserves on the list are live while the lock is taken.
        unsafe {
            while !reserve.is_null()
                && block.addr().wrapping_sub(reserve.addr()) >= (*reserve).layout.size()
            {
                reserve = (*reserve).next_tapped;
            }
        }
        (!reserve.is_null()).then_some(reserve)
    })
}

/// Counts one user less, and frees the reserve after the last.
///
/// # Safety
/// The caller must have the lock, and be a user of the reserve, which must be on the list.
unsafe fn leave(reserve: *mut Reserve) {
    // SAFETY: the reserves on the list are live while the lock is taken.
    unsafe {
        (*reserve).users -= 1;
        if (*reserve).users > 0 {
            return;
        }
        let (mut earlier, next) = (TAPPED.load(Ordering::Relaxed), (*reserve).next_tapped);
        if earlier == reserve {
            TAPPED.store(next, Ordering::Relaxed);
        } else {
            while (*earlier).next_tapped != reserve {
                earlier = (*earlier).next_tapped;
            }
            (*earlier).next_tapped = next;
        }
        System.dealloc(reserve.cast(), (*reserve).layout);
    }
}

struct WithReserve;

#[global_allocator]
static ALLOCATOR: WithReserve = WithReserve;

// SAFETY: a block comes from `System`, or is a part of a reserve that no other block overlaps, and
// goes back to where it came from. On Linux `System` is the C allocator, which frees and resizes what
// `posix_memalign` gave.
unsafe impl GlobalAlloc for WithReserve {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        #[cfg(target_os = "linux")]
        if let Some(block) = super::pages::aligned(layout) {
            return block;
        }
        // SAFETY: the caller's contract is passed on.
        let block = unsafe { System.alloc(layout) };
        if block.is_null() { tap(layout) } else { block }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is passed on, and a tapped block has the layout's size.
        unsafe {
            let mut block = System.alloc_zeroed(layout);
            if block.is_null() {
                block = tap(layout);
                if !block.is_null() {
                    block.write_bytes(0, layout.size());
                }
            }
            block
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's contract is passed on, and both blocks hold what is copied.
        unsafe {
            let wanted = Layout::from_size_align_unchecked(size, layout.align());
            let moved = if reserve_of(block).is_some() {
                self.alloc(wanted)
            } else {
                match System.realloc(block, layout, size) {
                    resized if !resized.is_null() => return resized,
                    _ => tap(wanted),
                }
            };
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let Some(reserve) = reserve_of(block) else {
            // SAFETY: the block came from `System`, and the caller's contract is passed on.
            return unsafe { System.dealloc(block, layout) };
        };
        let start = block.addr() - reserve.addr();
        // SAFETY: the block is a user of the reserve, and the lock is taken.
        locked(|| unsafe {
            if start + layout.size().next_multiple_of(GRAIN) == (*reserve).top {
                (*reserve).top = start;
            }
            leave(reserve);
        });
    }
}
