//! Values as Matrix Market text. Whatever is written reads back with the same bits.

use super::replace::replace;
use crate::error::{Result, ensure};
use crate::scalar::Scalar;
use std::fmt::{self, Display};
use std::io::Write;
use std::path::Path;

/// Writes a matrix as an array file. NaN marks a missing cell; an infinite value is an error.
///
/// If the write fails, an earlier file at `path` is left whole.
pub fn write_dense<T: Scalar>(
    path: impl AsRef<Path>,
    rows: usize,
    cols: usize,
    column_major: &[T],
) -> Result<()> {
    check_shape(rows, cols)?;
    ensure!(
        rows.checked_mul(cols) == Some(column_major.len()),
        Length,
        "{} values were given, but a {rows} x {cols} matrix needs one for each cell",
        column_major.len()
    );
    for (k, value) in column_major.iter().enumerate() {
        ensure!(
            !value.re().is_infinite() && !value.im().is_infinite(),
            InvalidArgument,
            "the value at row {}, column {} (counting from 1) is infinite; \
             give a finite value, or NaN for a missing one",
            k % rows + 1,
            k / rows + 1
        );
    }
    replace(path.as_ref(), |file| {
        writeln!(file, "%%MatrixMarket matrix array {} general\n{rows} {cols}", type_name::<T>())?;
        column_major.iter().try_for_each(|&value| writeln!(file, "{}", Shortest(value)))
    })
}

/// Writes entries, with indices from 0 and finite values, as a coordinate file in the order given.
///
/// If the write fails, an earlier file at `path` is left whole.
pub fn write_entries<T: Scalar>(
    path: impl AsRef<Path>,
    rows: usize,
    cols: usize,
    row: &[usize],
    col: &[usize],
    values: &[T],
) -> Result<()> {
    write_entries_with_base(path.as_ref(), (rows, cols), (row, col), 0, values)
}

/// [`write_entries`] for indices of any type that count from `base`, without a copy of them.
pub(crate) fn write_entries_with_base<T: Scalar, I: Copy + Display + TryInto<usize>>(
    path: &Path,
    (rows, cols): (usize, usize),
    (row, col): (&[I], &[I]),
    base: usize,
    values: &[T],
) -> Result<()> {
    check_shape(rows, cols)?;
    let count = values.len();
    ensure!(
        row.len() == count && col.len() == count,
        Length,
        "`row` has {} indices and `col` {}, but there are {count} values; give one of each an entry",
        row.len(),
        col.len()
    );
    // An index below the base wraps around, past any extent.
    let from_zero = |index: I| index.try_into().map_or(usize::MAX, |i: usize| i.wrapping_sub(base));
    for (k, value) in values.iter().enumerate() {
        for (name, index, extent) in [("row", row[k], rows), ("col", col[k], cols)] {
            ensure!(
                from_zero(index) < extent,
                InvalidArgument,
                "`{name}[{k}]` is {index}, but `{name}s` is {extent} and indices count from {base}"
            );
        }
        ensure!(
            value.finite(),
            InvalidArgument,
            "`value[{k}]` is {}, but must be finite; leave a missing entry out",
            Shortest(*value)
        );
    }
    replace(path, |file| {
        writeln!(file, "%%MatrixMarket matrix coordinate {} general", type_name::<T>())?;
        writeln!(file, "{rows} {cols} {count}")?;
        row.iter().zip(col).zip(values).try_for_each(|((&i, &j), &value)| {
            writeln!(file, "{} {} {}", from_zero(i) + 1, from_zero(j) + 1, Shortest(value))
        })
    })
}

fn check_shape(rows: usize, cols: usize) -> Result<()> {
    ensure!(
        i64::try_from(rows.max(cols)).is_ok(),
        InvalidArgument,
        "the matrix is {rows} x {cols}, but a size in a file must be below 2^63"
    );
    Ok(())
}

fn type_name<T: Scalar>() -> &'static str {
    if T::COMPLEX { "complex" } else { "real" }
}

/// Prints the fewest digits that identify the value.
struct Shortest<T>(T);

impl<T: Scalar> Display for Shortest<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (separator, part) in [("", self.0.re()), (" ", self.0.im())].into_iter().take(T::PARTS)
        {
            out.write_str(separator)?;
            // Without an exponent, 1e300 would take 301 digits.
            if part == 0.0 || (1e-4..1e15).contains(&part.abs()) {
                write!(out, "{part}")?;
            } else {
                write!(out, "{part:e}")?;
            }
        }
        Ok(())
    }
}
