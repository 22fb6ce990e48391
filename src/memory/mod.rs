//! Fallible allocation. Whatever grows with the input comes from here, since `vec!` aborts.

#[cfg(feature = "c-library")]
mod allocator;
mod limit;
#[cfg(target_os = "linux")]
mod pages;
pub(crate) mod reserve;

use crate::error::{Error, Result, ensure};
use bytemuck::Pod;
#[cfg(target_os = "linux")]
use pages::advise as advise_huge_pages;
use std::alloc::{Layout, alloc_zeroed};

/// Smaller requests skip the system calls below.
const LARGE: usize = 4 << 20;
/// glibc serves this much from a thread's own cache, but not to `calloc`.
const SMALL: usize = 1 << 10;

/// `len` zeros. Pages are left untouched, so the thread that first writes one pays for it.
#[inline(never)]
pub(crate) fn zeros<T: Pod>(len: usize) -> Result<Vec<T>> {
    let layout = layout::<T>(len)?;
    if layout.size() <= SMALL {
        let mut values = with_capacity(len)?;
        values.resize(len, T::zeroed());
        return Ok(values);
    }
    // SAFETY: the layout is not empty.
    let block = unsafe { alloc_zeroed(layout) };
    if block.is_null() {
        return Err(refused(layout.size()));
    }
    advise_huge_pages(block, layout.size());
    // SAFETY: the block has the layout of `len` values of `T`, and zero bits are a valid `Pod`.
    Ok(unsafe { Vec::from_raw_parts(block.cast(), len, len) })
}

/// An empty vector with room for `len` values.
#[inline(never)]
pub(crate) fn with_capacity<T>(len: usize) -> Result<Vec<T>> {
    let bytes = layout::<T>(len)?.size();
    let mut values = Vec::<T>::new();
    values.try_reserve_exact(len).map_err(|_| refused(bytes))?;
    advise_huge_pages(values.as_mut_ptr().cast(), bytes);
    Ok(values)
}

pub(crate) fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut values = with_capacity(items.len())?;
    values.extend(items);
    Ok(values)
}

/// Like [`collect`], for items that have to be counted first.
pub(crate) fn gather<T>(items: impl Iterator<Item = T> + Clone) -> Result<Vec<T>> {
    let mut values = with_capacity(items.clone().count())?;
    values.extend(items);
    Ok(values)
}

pub(crate) fn copy<T: Copy>(values: &[T]) -> Result<Vec<T>> {
    collect(values.iter().copied())
}

/// `len` doubles from the start of a cache line, in a `space` that is replaced if it is too small.
pub(crate) fn aligned(space: &mut Vec<f64>, len: usize) -> Result<&mut [f64]> {
    if space.len() < len.saturating_add(8) {
        *space = Vec::new();
        *space = zeros(len.saturating_add(8))?;
    }
    let skip = space.as_ptr().align_offset(64);
    Ok(&mut space[skip..skip + len])
}

/// Refuses more than the machine has: an overcommitting system would grant it, then kill the host.
#[inline]
pub(crate) fn check_fits(bytes: f64, what: &str, mend: &str) -> Result<()> {
    if bytes < LARGE as f64 { Ok(()) } else { check_limit(bytes, what, mend) }
}

#[cold]
fn check_limit(bytes: f64, what: &str, mend: &str) -> Result<()> {
    let limit = limit::for_request(bytes as u64) as f64;
    ensure!(
        bytes <= limit,
        OutOfMemory,
        "{what} needs {bytes:.0} bytes, but this machine or container has {limit:.0}; {mend}"
    );
    Ok(())
}

fn layout<T>(len: usize) -> Result<Layout> {
    check_fits(len as f64 * size_of::<T>() as f64, "an array", "use a smaller problem or rank")?;
    Layout::array::<T>(len).map_err(|_| refused(usize::MAX))
}

fn refused(bytes: usize) -> Error {
    Error::OutOfMemory(format!(
        "out of memory: the system refused {bytes} bytes; free some, or use a smaller problem or rank"
    ))
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_block: *mut u8, _bytes: usize) {}
