//! C arguments as checked Rust values.
//!
//! Entry points take these transparent wrappers where C passes a pointer. Only a C caller can make
//! one, under the header's contract, so the `unsafe` of the whole ABI is in this file.

use super::status::{guard, rcadmm_status};
use crate::error::{Error, Result, ensure};
use crate::input::{Indices, check_count};
use bytemuck::Pod;
use libc::{c_char, c_void};
use std::ffi::CStr;

/// A `const T *` from C.
#[repr(transparent)]
pub struct In<T>(*const T);

/// A `T *` from C.
#[repr(transparent)]
pub struct Out<T>(*mut T);

/// A size that may be zero.
pub(super) fn size(name: &str, value: i64) -> Result<usize> {
    usize::try_from(value).map_err(|_| {
        Error::InvalidArgument(format!("`{name}` is {value}, but must not be negative"))
    })
}

/// The length of an array with these extents.
pub(super) fn product(name: &str, extents: &[usize]) -> Result<usize> {
    let len = extents.iter().try_fold(1usize, |len, &extent| len.checked_mul(extent));
    len.ok_or_else(|| {
        Error::InvalidArgument(format!(
            "`{name}` cannot have the extents {extents:?}: no array is that long"
        ))
    })
}

/// No caller can hold more than the machine does, so such a length is refused before it is used.
fn check_array<U>(name: &'static str, address: usize, len: usize) -> Result<()> {
    if address == 0 {
        return Err(Error::null(name));
    }
    ensure!(
        address.is_multiple_of(align_of::<U>()),
        InvalidArgument,
        "`{name}` is not aligned for its type"
    );
    let bytes = len as f64 * size_of::<U>() as f64;
    crate::memory::check_fits(bytes, &format!("`{name}`"), "check the sizes that were passed")
}

impl<T> In<T> {
    pub(super) fn is_null(&self) -> bool {
        self.0.is_null()
    }

    pub(super) fn optional(&self) -> Option<&T> {
        // SAFETY: by the header's contract the pointer is NULL or valid.
        unsafe { self.0.as_ref() }
    }

    pub(super) fn get(&self, name: &'static str) -> Result<&T> {
        self.optional().ok_or_else(|| Error::null(name))
    }

    /// `len` values of `U`, which is `T` or, for complex data, a pair of `T`. Empty may be NULL.
    pub(super) fn array<U: Pod>(&self, name: &'static str, len: usize) -> Result<&[U]> {
        self.slice_of(name, len)
    }

    pub(super) fn slice(&self, name: &'static str, len: usize) -> Result<&[T]> {
        self.slice_of(name, len)
    }

    fn slice_of<U>(&self, name: &'static str, len: usize) -> Result<&[U]> {
        if len == 0 {
            return Ok(&[]);
        }
        check_array::<U>(name, self.0.addr(), len)?;
        // SAFETY: not NULL, aligned, and by the header's contract this long.
        Ok(unsafe { std::slice::from_raw_parts(self.0.cast(), len) })
    }
}

impl In<c_char> {
    pub(super) fn c_str(&self, name: &'static str) -> Result<&CStr> {
        self.get(name)?;
        // SAFETY: not NULL, and by the header's contract terminated.
        Ok(unsafe { CStr::from_ptr(self.0) })
    }

    pub(super) fn text(&self, name: &'static str) -> Result<&str> {
        let text = self.c_str(name)?.to_str();
        text.map_err(|_| Error::InvalidArgument(format!("`{name}` is not valid UTF-8")))
    }
}

impl<T> Out<T> {
    pub(super) fn is_null(&self) -> bool {
        self.0.is_null()
    }

    pub(super) fn get(&mut self, name: &'static str) -> Result<&mut T> {
        // SAFETY: by the header's contract the handle is NULL, or valid and not in use elsewhere.
        unsafe { self.0.as_mut() }.ok_or_else(|| Error::null(name))
    }

    pub(super) fn write(&mut self, name: &'static str, value: T) -> Result<()> {
        check_array::<T>(name, self.0.addr(), 1)?;
        // SAFETY: not NULL, aligned, and by the header's contract writable.
        unsafe { self.0.write(value) };
        Ok(())
    }

    pub(super) fn write_if_wanted(&mut self, name: &'static str, value: T) -> Result<()> {
        if self.is_null() { Ok(()) } else { self.write(name, value) }
    }

    /// Like [`In::array`].
    pub(super) fn array<U: Pod>(&mut self, name: &'static str, len: usize) -> Result<&mut [U]> {
        if len == 0 {
            return Ok(&mut []);
        }
        check_array::<U>(name, self.0.addr(), len)?;
        // SAFETY: not NULL, aligned, and by the header's contract this long and overlapping nothing.
        Ok(unsafe { std::slice::from_raw_parts_mut(self.0.cast(), len) })
    }

    /// The first `needed` values of a buffer that the caller says is `len` long.
    pub(super) fn buffer<U: Pod>(
        &mut self,
        name: &'static str,
        len: i64,
        needed: usize,
    ) -> Result<&mut [U]> {
        ensure!(
            usize::try_from(len).is_ok_and(|len| len >= needed),
            Length,
            "`{name}_len` is {len}, but `{name}` must hold {needed} values"
        );
        self.array(name, needed)
    }

    /// Like [`Self::buffer`], where NULL with a length of 0 declines the output.
    pub(super) fn buffer_if_wanted<U: Pod>(
        &mut self,
        name: &'static str,
        len: i64,
        needed: usize,
    ) -> Result<Option<&mut [U]>> {
        (!self.is_null() || len != 0).then(|| self.buffer(name, len, needed)).transpose()
    }

    pub(super) fn copy_if_wanted(
        &mut self,
        name: &'static str,
        len: i64,
        values: &[f64],
    ) -> Result<()> {
        if let Some(buffer) = self.buffer_if_wanted(name, len, values.len())? {
            buffer.copy_from_slice(values);
        }
        Ok(())
    }

    /// Frees a handle that [`create`] made.
    pub(super) fn free(self) {
        if !self.0.is_null() {
            // SAFETY: by the header's contract the handle came from `create` and is freed once.
            drop(unsafe { Box::from_raw(self.0) });
        }
    }
}

/// The body of an entry point that makes a handle. On failure `*out` is NULL.
pub(super) fn create<T>(mut out: Out<*mut T>, make: impl FnOnce() -> Result<T>) -> rcadmm_status {
    guard(|| {
        out.write("out", std::ptr::null_mut())?;
        out.write("out", Box::into_raw(Box::new(make()?)))
    })
}

/// The rows and columns of `count` entries.
pub(super) fn positions<'a>(
    count: i64,
    row: &'a In<i64>,
    col: &'a In<i64>,
    index_base: i64,
) -> Result<[Indices<'a>; 2]> {
    let count = size("count", count)?;
    check_count("count", count, 0)?;
    Ok([indices("row", row, count, index_base)?, indices("col", col, count, index_base)?])
}

pub(super) fn indices<'a>(
    name: &'static str,
    values: &'a In<i64>,
    len: usize,
    index_base: i64,
) -> Result<Indices<'a>> {
    Indices::with_base(name, values.array(name, len)?, index_base)
}

/// The `void *` that goes back to a callback. The library never looks behind it.
#[derive(Clone, Copy)]
pub(super) struct User(*mut c_void);

// SAFETY: it is only handed back, on the thread that made the call.
unsafe impl Send for User {}
// SAFETY: as for `Send`.
unsafe impl Sync for User {}

impl User {
    pub(super) fn new(pointer: *mut c_void) -> Self {
        Self(pointer)
    }

    pub(super) fn get(self) -> *mut c_void {
        self.0
    }
}
