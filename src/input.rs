//! Checks on what a caller passes in, made once, at the door.

use crate::error::{Error, Result, ensure};
use crate::linalg::kernel::vectorized;
use crate::linalg::vector;
use crate::memory;
use crate::scalar::Field;
use num_complex::Complex64;

/// Indices are stored in 32 bits.
const MOST_LINES: usize = i32::MAX as usize;
const MOST_MEASUREMENTS: usize = u32::MAX as usize;

/// A number of rows or columns.
pub(crate) fn check_extent(name: &str, value: usize, least: usize) -> Result<()> {
    ensure!(
        (least..=MOST_LINES).contains(&value),
        InvalidArgument,
        "`{name}` is {value}, but must be from {least} to {MOST_LINES}"
    );
    Ok(())
}

pub(crate) fn check_count(name: &str, value: usize, least: usize) -> Result<()> {
    ensure!(
        (least..=MOST_MEASUREMENTS).contains(&value),
        InvalidArgument,
        "`{name}` is {value}, but must be from {least} to {MOST_MEASUREMENTS}"
    );
    Ok(())
}

pub(crate) fn check_base(base: i64) -> Result<()> {
    ensure!(matches!(base, 0 | 1), InvalidArgument, "`index_base` is {base}, but must be 0 or 1");
    Ok(())
}

pub(crate) fn check_len(name: &str, len: usize, needed: usize) -> Result<()> {
    ensure!(len == needed, Length, "`{name}` has {len} values, but must have {needed}");
    Ok(())
}

/// Returns the largest magnitude of a real or imaginary part.
pub(crate) fn check_finite<T: Field>(name: &str, values: &[T]) -> Result<f64> {
    let largest = vector::largest(values);
    if largest.is_finite() {
        return Ok(largest);
    }
    let index = values.iter().position(|value| !value.finite()).unwrap_or(0);
    Err(Error::InvalidArgument(format!(
        "`{name}[{index}]` is {}, but must be finite (the index counts from 0); to mark a value as missing, leave it out",
        not_finite(values[index])
    )))
}

pub(crate) fn not_finite<T: Field>(value: T) -> &'static str {
    if value.re().is_nan() || value.im().is_nan() { "NaN" } else { "Inf" }
}

/// Indices as the caller has them: `usize` from Rust, `int64_t` and a base from C.
#[derive(Clone, Copy)]
pub(crate) struct Indices<'a> {
    name: &'static str,
    values: Raw<'a>,
    base: i64,
}

#[derive(Clone, Copy)]
enum Raw<'a> {
    Rust(&'a [usize]),
    C(&'a [i64]),
}

impl<'a> Indices<'a> {
    pub(crate) fn new(name: &'static str, values: &'a [usize]) -> Self {
        Self { name, values: Raw::Rust(values), base: 0 }
    }

    pub(crate) fn with_base(name: &'static str, values: &'a [i64], base: i64) -> Result<Self> {
        check_base(base)?;
        Ok(Self { name, values: Raw::C(values), base })
    }

    pub(crate) fn len(&self) -> usize {
        match self.values {
            Raw::Rust(values) => values.len(),
            Raw::C(values) => values.len(),
        }
    }

    /// Exactly `len` indices below `limit`, counted from 0.
    pub(crate) fn checked(&self, len: usize, limit: usize) -> Result<Vec<u32>> {
        check_len(self.name, self.len(), len)?;
        match self.values {
            Raw::Rust(values) => self.narrow(values, limit, |value| value as u64),
            Raw::C(values) => {
                let base = self.base;
                self.narrow(values, limit, move |value| value.wrapping_sub(base) as u64)
            }
        }
    }

    fn narrow<I: Copy + std::fmt::Display>(
        &self,
        values: &[I],
        limit: usize,
        offset: impl Fn(I) -> u64 + Copy,
    ) -> Result<Vec<u32>> {
        let mut narrow = memory::with_capacity::<u32>(values.len())?;
        let largest = vectorized(
            #[inline(always)]
            || {
                // A copy of its own, whose captures no store can change.
                let (offset, mut largest) = (offset, 0);
                // In runs, so that the second pass finds them in cache.
                for run in values.chunks(256) {
                    narrow.extend(run.iter().map(move |&value| offset(value) as u32));
                    largest = run.iter().fold(largest, |most, &value| offset(value).max(most));
                }
                largest
            },
        );
        let first_outside = || values.iter().position(|&value| offset(value) >= limit as u64);
        match (largest >= limit as u64).then(first_outside).flatten() {
            None => Ok(narrow),
            Some(k) => Err(Error::InvalidArgument(format!(
                "`{}[{k}]` is {}, but with index base {base} must be from {base} to {}",
                self.name,
                values[k],
                limit as i64 - 1 + self.base,
                base = self.base
            ))),
        }
    }
}

/// Real or complex values. The public generic functions pass them on in this form, so that the
/// solver is compiled here, once, and not again in every crate that calls it.
#[derive(Clone, Copy)]
pub(crate) enum Values<'a> {
    Real(&'a [f64]),
    Complex(&'a [Complex64]),
}

impl<'a> Values<'a> {
    pub(crate) fn of<T: Field>(values: &'a [T]) -> Self {
        if T::COMPLEX {
            Self::Complex(bytemuck::cast_slice(values))
        } else {
            Self::Real(bytemuck::cast_slice(values))
        }
    }

    pub(crate) fn len(self) -> usize {
        either!(self, Values, values => values.len())
    }

    pub(crate) fn is_complex(self) -> bool {
        matches!(self, Self::Complex(_))
    }

    #[inline]
    pub(crate) fn at<T: Field>(self, index: usize) -> T {
        either!(self, Values, values => values[index].cast())
    }
}

/// Evaluates `$body` for whichever of the variants `Real` and `Complex` the value is.
macro_rules! either {
    ($value:expr, $kind:ident, $inner:ident => $body:expr) => {
        match $value {
            $kind::Real($inner) => $body,
            $kind::Complex($inner) => $body,
        }
    };
}
pub(crate) use either;
