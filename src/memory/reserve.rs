//! Room for allocations inside faer and rustfft, which abort when one fails.
//!
//! The room is claimed fallibly just before the call. A Rust host gets it back through the system
//! allocator. The C library keeps hold of it and hands it over if the request fails, so that not
//! even another thread of the host can take it in between.

use crate::error::Result;
use std::alloc::{GlobalAlloc, Layout, System};

const ALIGN: usize = 4096;

/// Runs `allocating`, which needs at most `bytes`, or fails without running it.
pub(crate) fn with_room<R>(bytes: usize, allocating: impl FnOnce() -> R) -> Result<R> {
    drop(std::hint::black_box(super::with_capacity::<u8>(bytes)?));
    let layout = Layout::from_size_align(bytes.max(1), ALIGN).map_err(|_| super::refused(bytes))?;
    let _held =
        if cfg!(all(unix, feature = "c-library")) { Some(Held::new(layout)?) } else { None };
    Ok(allocating())
}

thread_local! {
    static SPARE: std::cell::Cell<Option<(*mut u8, Layout)>> = const { std::cell::Cell::new(None) };
}

/// Keeps a spare block for this thread while it lives.
struct Held;

impl Held {
    fn new(layout: Layout) -> Result<Self> {
        // SAFETY: the layout is not empty.
        let block = unsafe { System.alloc(layout) };
        if block.is_null() {
            return Err(super::refused(layout.size()));
        }
        SPARE.set(Some((block, layout)));
        Ok(Self)
    }

    fn release() {
        if let Some((block, layout)) = SPARE.take() {
            // SAFETY: `new` allocated the block with this layout, and nobody has taken it.
            unsafe { System.dealloc(block, layout) };
        }
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        Self::release();
    }
}

#[cfg(all(unix, feature = "c-library"))]
mod allocator {
    use super::{GlobalAlloc, Held, Layout, SPARE, System};

    struct WithSpare;

    #[global_allocator]
    static ALLOCATOR: WithSpare = WithSpare;

    /// The block that `attempt` gives, after releasing the spare one if need be, or else the spare.
    fn or_spare(layout: Layout, attempt: impl Fn() -> *mut u8) -> *mut u8 {
        let block = attempt();
        match SPARE.get() {
            _ if !block.is_null() => block,
            Some((spare, room))
                if (room.size() / 4..=room.size()).contains(&layout.size())
                    && layout.align() <= room.align() =>
            {
                SPARE.set(None);
                spare
            }
            Some(_) => {
                Held::release();
                attempt()
            }
            None => block,
        }
    }

    // SAFETY: every block comes from `System`, whose `free` and `realloc` on Unix need no size.
    unsafe impl GlobalAlloc for WithSpare {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            // SAFETY: the caller's contract is passed on.
            or_spare(layout, || unsafe { System.alloc(layout) })
        }

        unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
            // SAFETY: the caller's contract is passed on.
            let attempt = || unsafe { System.alloc_zeroed(layout) };
            let block = attempt();
            if block.is_null() && SPARE.get().is_some() {
                Held::release();
                return attempt();
            }
            block
        }

        unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
            // SAFETY: the caller's contract is passed on.
            unsafe { System.realloc(block, layout, size) }
        }

        unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
            // SAFETY: the caller's contract is passed on.
            unsafe { System.dealloc(block, layout) }
        }
    }
}
