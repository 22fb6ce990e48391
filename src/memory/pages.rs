//! Linux's huge pages, which cut the page faults of set-up and the TLB misses of the sparse sweeps.

use super::LARGE;

pub(super) fn advise(block: *mut u8, bytes: usize) {
    const PAGE: usize = 4096;
    if bytes >= LARGE {
        let skip = block.align_offset(PAGE);
        // SAFETY: the range lies inside the block, and the advice does not change its contents.
        unsafe {
            libc::madvise(block.add(skip).cast(), (bytes - skip) / PAGE * PAGE, libc::MADV_HUGEPAGE)
        };
    }
}

/// A block from the C allocator that starts on a huge page. None if it is small, or refused.
///
/// A huge page that a block only partly covers takes a fault for each of its small ones. That was a
/// fifth of a solve with two million entries, in fresh memory.
#[cfg(feature = "c-library")]
pub(super) fn aligned(layout: std::alloc::Layout) -> Option<*mut u8> {
    const HUGE_PAGE: usize = 2 << 20;
    /// It is padded to the end of its last page, if that adds no more than one part in this many.
    const PARTS: usize = 8;
    let (size, mut block) = (layout.size(), std::ptr::null_mut());
    if size < LARGE || layout.align() > HUGE_PAGE {
        return None;
    }
    let padded = size.next_multiple_of(HUGE_PAGE);
    let bytes = if padded - size <= size / PARTS { padded } else { size };
    // SAFETY: the alignment is a power of two, and `block` can be written.
    let granted = unsafe { libc::posix_memalign(&raw mut block, HUGE_PAGE, bytes) } == 0;
    granted.then(|| block.cast()).inspect(|&block| advise(block, bytes))
}
