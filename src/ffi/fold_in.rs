//! Fold-in through the C ABI.

use super::args::{In, Out, positions, size};
use super::solution::{make, rcadmm_solution};
use super::status::rcadmm_status;
use crate::error::Result;
use crate::input::{Indices, Values};
use crate::scalar::Field;
use crate::solution::{Axis, Solution};
use num_complex::Complex64;

/// Predicts `rows` new rows from `count` of their entries, without a refit. `row` counts among the
/// new ones. The fit uses the solution's "ridge" and offsets. The result has the new rows and the
/// solution's columns, and its "rank" is at most `rows`.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solution_fold_in_rows(
    solution: In<rcadmm_solution>,
    rows: i64,
    count: i64,
    row: In<i64>,
    col: In<i64>,
    index_base: i64,
    value: In<f64>,
    out: Out<*mut rcadmm_solution>,
) -> rcadmm_status {
    make(out, || {
        fold_in::<f64>(solution, Axis::Rows, rows, positions(count, &row, &col, index_base)?, value)
    })
}

/// Like rcadmm_solution_fold_in_rows, with complex values.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solution_fold_in_rows_complex(
    solution: In<rcadmm_solution>,
    rows: i64,
    count: i64,
    row: In<i64>,
    col: In<i64>,
    index_base: i64,
    value: In<f64>,
    out: Out<*mut rcadmm_solution>,
) -> rcadmm_status {
    make(out, || {
        fold_in::<Complex64>(
            solution,
            Axis::Rows,
            rows,
            positions(count, &row, &col, index_base)?,
            value,
        )
    })
}

/// Like rcadmm_solution_fold_in_rows, for `cols` new columns, among which `col` counts.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solution_fold_in_cols(
    solution: In<rcadmm_solution>,
    cols: i64,
    count: i64,
    row: In<i64>,
    col: In<i64>,
    index_base: i64,
    value: In<f64>,
    out: Out<*mut rcadmm_solution>,
) -> rcadmm_status {
    make(out, || {
        fold_in::<f64>(solution, Axis::Cols, cols, positions(count, &row, &col, index_base)?, value)
    })
}

/// Like rcadmm_solution_fold_in_cols, with complex values.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solution_fold_in_cols_complex(
    solution: In<rcadmm_solution>,
    cols: i64,
    count: i64,
    row: In<i64>,
    col: In<i64>,
    index_base: i64,
    value: In<f64>,
    out: Out<*mut rcadmm_solution>,
) -> rcadmm_status {
    make(out, || {
        fold_in::<Complex64>(
            solution,
            Axis::Cols,
            cols,
            positions(count, &row, &col, index_base)?,
            value,
        )
    })
}

fn fold_in<T: Field>(
    solution: In<rcadmm_solution>,
    axis: Axis,
    lines: i64,
    positions: [Indices<'_>; 2],
    value: In<f64>,
) -> Result<Solution> {
    let lines = size(if axis == Axis::Rows { "rows" } else { "cols" }, lines)?;
    solution.get("solution")?.0.fold_in(
        axis,
        lines,
        positions,
        Values::of(value.array::<T>("value", positions[0].len())?),
    )
}
