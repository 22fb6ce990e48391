//! The C entry points, declared as C sees them.
#![allow(clippy::undocumented_unsafe_blocks, reason = "every pointer is NULL or to a live local")]

use crate::support::{Scratch, assert_names, file};
use std::ffi::{CStr, CString, c_char, c_void};
use std::path::PathBuf;
use std::ptr::{null, null_mut};

type Handle = *mut c_void;
type Text = *const c_char;

#[rustfmt::skip]
unsafe extern "C" {
    fn rcadmm_last_error() -> Text;
    fn rcadmm_matrix_read(path: Text, out: *mut Handle) -> i32;
    fn rcadmm_matrix_get_int(matrix: Handle, key: Text, value: *mut i64) -> i32;
    fn rcadmm_matrix_entries(
        matrix: Handle, row: *mut i64, col: *mut i64, base: i64, value: *mut f64, len: i64) -> i32;
    fn rcadmm_matrix_entries_complex(
        matrix: Handle, row: *mut i64, col: *mut i64, base: i64, value: *mut f64, len: i64) -> i32;
    fn rcadmm_matrix_dense(matrix: Handle, missing: f64, x: *mut f64, x_len: i64) -> i32;
    fn rcadmm_matrix_dense_complex(matrix: Handle, missing: f64, x: *mut f64, x_len: i64) -> i32;
    fn rcadmm_matrix_free(matrix: Handle);
    fn rcadmm_write_dense(path: Text, rows: i64, cols: i64, x: *const f64) -> i32;
    fn rcadmm_write_dense_complex(path: Text, rows: i64, cols: i64, x: *const f64) -> i32;
    fn rcadmm_write_entries(path: Text, rows: i64, cols: i64, count: i64,
        row: *const i64, col: *const i64, base: i64, value: *const f64) -> i32;
    fn rcadmm_write_entries_complex(path: Text, rows: i64, cols: i64, count: i64,
        row: *const i64, col: *const i64, base: i64, value: *const f64) -> i32;
}

const OK: i32 = 0;
const NULL_POINTER: i32 = 1;
const INVALID: i32 = 2;
const UNSUPPORTED: i32 = 6;
const UNKNOWN_KEY: i32 = 3;
const LENGTH: i32 = 4;
const OUT_OF_MEMORY: i32 = 5;
const IO: i32 = 9;
const FORMAT: i32 = 10;

#[track_caller]
fn assert_fails(status: i32, expected: i32, cause: &str) {
    let message = unsafe { CStr::from_ptr(rcadmm_last_error()) }.to_str().unwrap();
    assert_eq!(status, expected, "{message}");
    assert_names(message, &[cause]);
}

fn c_path(path: PathBuf) -> CString {
    CString::new(path.into_os_string().into_encoded_bytes()).unwrap()
}

struct Matrix(Handle);

impl Matrix {
    fn new(kind: &str, rest: &str) -> Self {
        let (scratch, mut handle) = (Scratch::new(), null_mut());
        let path = c_path(scratch.file("mesures d'été.mtx", &file(kind, rest)));
        assert_eq!(unsafe { rcadmm_matrix_read(path.as_ptr(), &mut handle) }, OK);
        Self(handle)
    }

    fn real() -> Self {
        Self::new("coordinate real general", "1 3 2\n1 3 5\n1 1 0\n")
    }

    fn complex() -> Self {
        Self::new("coordinate complex general", "2 2 1\n2 1 3 4\n")
    }
}

impl Drop for Matrix {
    fn drop(&mut self) {
        unsafe { rcadmm_matrix_free(self.0) }
    }
}

#[test]
fn a_failed_read_clears_the_handle() {
    let scratch = Scratch::new();
    let absent = c_path(scratch.path("absent"));
    let csv = c_path(scratch.file("table", "1,2\n"));
    let huge = c_path(scratch.file("huge", &file("array real general", "1e8 1e7\n")));
    for (path, status, cause) in [
        (null(), NULL_POINTER, "`path`"),
        (c"".as_ptr(), INVALID, "`path`"),
        (absent.as_ptr(), IO, "absent"),
        (csv.as_ptr(), FORMAT, "CSV"),
        (huge.as_ptr(), OUT_OF_MEMORY, "1000000000000000 entries"),
    ] {
        let mut handle = std::ptr::dangling_mut();
        assert_fails(unsafe { rcadmm_matrix_read(path, &mut handle) }, status, cause);
        assert!(handle.is_null());
        unsafe { rcadmm_matrix_free(handle) };
    }
    assert_fails(unsafe { rcadmm_matrix_read(csv.as_ptr(), null_mut()) }, NULL_POINTER, "`out`");
}

#[test]
fn keys() {
    let (real, complex, mut value) = (Matrix::real(), Matrix::complex(), -1);
    let get = |matrix, key, value| unsafe { rcadmm_matrix_get_int(matrix, key, value) };
    for (key, expected) in [(c"rows", 1), (c"cols", 3), (c"count", 2), (c"complex", 0)] {
        assert_eq!((get(real.0, key.as_ptr(), &raw mut value), value), (OK, expected));
    }
    assert_eq!((get(complex.0, c"complex".as_ptr(), &raw mut value), value), (OK, 1));
    assert_fails(get(real.0, c"nnz".as_ptr(), &raw mut value), UNKNOWN_KEY, "`nnz`");
    assert_fails(get(real.0, null(), &raw mut value), NULL_POINTER, "`key`");
    assert_fails(get(real.0, c"rows".as_ptr(), null_mut()), NULL_POINTER, "`value`");
    assert_fails(get(null_mut(), c"rows".as_ptr(), &raw mut value), NULL_POINTER, "`matrix`");
}

#[test]
fn entries() {
    let (real, complex) = (Matrix::real(), Matrix::complex());
    let (mut row, mut col, mut value) = ([9i64; 2], [9i64; 2], [9f64; 4]);
    let (i, j, v) = ((&raw mut row).cast(), (&raw mut col).cast(), (&raw mut value).cast());
    unsafe {
        assert_fails(rcadmm_matrix_entries(real.0, i, j, 0, v, 1), LENGTH, "`len` is 1");
        assert_fails(rcadmm_matrix_entries(real.0, i, j, 0, v, -1), LENGTH, "`len` is -1");
        assert_fails(rcadmm_matrix_entries(real.0, i, j, 2, v, 2), INVALID, "`index_base` is 2");
        assert_fails(rcadmm_matrix_entries(real.0, i, null_mut(), 0, v, 2), NULL_POINTER, "`col`");
        assert_fails(rcadmm_matrix_entries(complex.0, i, j, 0, v, 2), UNSUPPORTED, "_complex");
        assert_eq!((row, col, value), ([9; 2], [9; 2], [9.0; 4]));
        assert_eq!(rcadmm_matrix_entries(real.0, i, j, 1, v, 2), OK);
        assert_eq!((row, col, value), ([1, 1], [3, 1], [5.0, 0.0, 9.0, 9.0]));
        assert_eq!(rcadmm_matrix_entries_complex(complex.0, i, j, 0, v, 1), OK);
        assert_eq!((row, col, value), ([1, 1], [0, 1], [3.0, 4.0, 9.0, 9.0]));
    }
}

#[test]
fn dense() {
    let (real, complex) = (Matrix::real(), Matrix::complex());
    let repeated = Matrix::new("coordinate real general", "2 3 3\n2 3 1\n1 1 1\n2 3 1\n");
    let vast = Matrix::new("coordinate real general", "1e10 1e10 0\n");
    let mut cells = [9f64; 8];
    let x = (&raw mut cells).cast();
    unsafe {
        assert_fails(rcadmm_matrix_dense(real.0, 0.0, x, 2), LENGTH, "`x_len` is 2");
        assert_fails(rcadmm_matrix_dense(real.0, 0.0, null_mut(), 3), NULL_POINTER, "`x`");
        assert_fails(rcadmm_matrix_dense(complex.0, 0.0, x, 8), UNSUPPORTED, "_complex");
        assert_fails(rcadmm_matrix_dense(vast.0, 0.0, x, 8), INVALID, "no array is that long");
        for cause in ["row 2, column 3", "rcadmm_matrix_entries"] {
            assert_fails(rcadmm_matrix_dense(repeated.0, 0.0, x, 8), UNSUPPORTED, cause);
        }
        assert_eq!(cells, [9.0; 8]);
        assert_eq!(rcadmm_matrix_dense(real.0, -1.0, x, 8), OK);
        assert_eq!(cells[..4], [0.0, -1.0, 5.0, 9.0]);
        assert_eq!(rcadmm_matrix_dense_complex(complex.0, -1.0, x, 4), OK);
        assert_eq!(cells, [-1.0, 0.0, 3.0, 4.0, -1.0, 0.0, -1.0, 0.0]);
    }
}

#[test]
fn writing() {
    let scratch = Scratch::new();
    let path = c_path(scratch.path("x"));
    let (row, col, values) = ([1], [2], [0.5, 6.0]);
    let (path, i, j, v) = (path.as_ptr(), row.as_ptr(), col.as_ptr(), values.as_ptr());
    let assert_wrote = |status, kind, rest| {
        assert_eq!((status, scratch.text("x")), (OK, file(kind, rest)));
    };
    unsafe {
        assert_wrote(rcadmm_write_dense(path, 1, 2, v), "array real general", "1 2\n0.5\n6\n");
        let status = rcadmm_write_dense_complex(path, 1, 1, v);
        assert_wrote(status, "array complex general", "1 1\n0.5 6\n");
        let status = rcadmm_write_entries(path, 1, 2, 1, i, j, 1, v);
        assert_wrote(status, "coordinate real general", "1 2 1\n1 2 0.5\n");
        let status = rcadmm_write_entries_complex(path, 2, 3, 1, i, j, 0, v);
        assert_wrote(status, "coordinate complex general", "2 3 1\n2 3 0.5 6\n");
        let status = rcadmm_write_entries(path, 2, 3, 0, null(), null(), 0, null());
        assert_wrote(status, "coordinate real general", "2 3 0\n");
    }
}

#[test]
fn refused_writes() {
    let scratch = Scratch::new();
    let path = c_path(scratch.path("x"));
    let (indices, values) = ([1], [0.5]);
    let (path, i, v) = (path.as_ptr(), indices.as_ptr(), values.as_ptr());
    unsafe {
        assert_fails(rcadmm_write_dense(null(), 1, 1, v), NULL_POINTER, "`path`");
        assert_fails(rcadmm_write_dense(path, 1, 1, null()), NULL_POINTER, "`x`");
        assert_fails(rcadmm_write_dense(path, -1, 1, v), INVALID, "`rows` is -1");
        assert_fails(rcadmm_write_dense(path, i64::MAX, i64::MAX, v), INVALID, "extents");
        assert_fails(rcadmm_write_entries(path, 2, 2, -1, i, i, 0, v), INVALID, "`count` is -1");
        assert_fails(rcadmm_write_entries(path, 2, 2, 1, i, i, -1, v), INVALID, "`index_base`");
        assert_fails(rcadmm_write_entries(path, 2, 2, 1, null(), i, 0, v), NULL_POINTER, "`row`");
        for bad in [0, 3, -1, i64::MIN, i64::MAX] {
            let status = rcadmm_write_entries(path, 2, 2, 1, i, &bad, 1, v);
            assert_fails(status, INVALID, &format!("`col[0]` is {bad}"));
        }
    }
    assert_eq!(scratch.file_count(), 0);
}
