//! Solutions made from given factors, for warm starts and for models that were stored.

use super::report::Report;
use super::{Matrix, Solution, Stored};
use crate::error::{Result, ensure};
use crate::input::{Values, check_extent, check_finite, check_len, either};
use crate::linalg::context::Context;
use crate::linalg::dense::{Accum, multiply, overflow};
use crate::linalg::factors::{Factors, ORTHONORMAL};
use crate::linalg::graded;
use crate::linalg::tall::Side;
use crate::linalg::vector::{largest, scale, unit_for};
use crate::memory;
use crate::model::fit::Offsets;
use crate::scalar::{Field, Scalar};
use nalgebra::DMatrix;
use num_complex::Complex64;

impl Solution {
    /// X = left·rightᴴ. A rank above the smaller side of X is cut to that.
    pub fn from_factors<T: Scalar>(left: &DMatrix<T>, right: &DMatrix<T>) -> Result<Self> {
        Self::from_columns(
            [left.nrows(), right.nrows(), left.ncols()],
            Values::of(left.as_slice()),
            Values::of(right.as_slice()),
        )
    }

    /// This solution's low-rank part with these offsets, and the ridges that fold-in uses.
    /// With [`Self::from_factors`], it rebuilds a solution that was exported.
    pub fn restore<T: Scalar>(
        &self,
        offsets: Option<&Offsets<T>>,
        ridge: f64,
        offset_ridge: f64,
    ) -> Result<Self> {
        self.restore_from(
            offsets.map(|offsets| (offsets.global, &offsets.rows[..], &offsets.cols[..])),
            ridge,
            offset_ridge,
        )
    }

    #[inline(never)]
    pub(crate) fn from_columns(
        shape: [usize; 3],
        left: Values<'_>,
        right: Values<'_>,
    ) -> Result<Self> {
        let [rows, cols, rank] = shape;
        for (name, extent) in [("rows", rows), ("cols", cols), ("rank", rank)] {
            check_extent(name, extent, 1)?;
        }
        for (name, values, lines) in [("left", left, rows), ("right", right, cols)] {
            check_len(name, values.len(), lines.saturating_mul(rank))?;
            either!(values, Values, values => check_finite(name, values))?;
        }
        fn build<T: Field>(
            [rows, cols, rank]: [usize; 3],
            left: Values<'_>,
            right: Values<'_>,
        ) -> Result<Solution> {
            let mut x = Factors::<T>::zeros(rows, cols, rank)?;
            x.left.fill(|i, a| left.at(i + a * rows));
            x.right.fill(|j, a| right.at(j + a * cols));
            Ok(Solution::new(Stored::decomposing(x, None, false)?, Report::default()))
        }
        if left.is_complex() {
            build::<Complex64>(shape, left, right)
        } else {
            build::<f64>(shape, left, right)
        }
    }

    #[inline(never)]
    pub(crate) fn restore_from<T: Field>(
        &self,
        offsets: Option<(T, &[T], &[T])>,
        ridge: f64,
        offset_ridge: f64,
    ) -> Result<Self> {
        self.check_readable::<T>()?;
        for (name, value) in [("ridge", ridge), ("offset_ridge", offset_ridge)] {
            ensure!(
                value >= 0.0 && value.is_finite(),
                InvalidArgument,
                "`{name}` is {value}, but must be finite and at least 0"
            );
        }
        let own = |name: &str, values: &[T], len: usize| {
            check_len(name, values.len(), len)?;
            check_finite(name, values)?;
            memory::copy(values)
        };
        let offsets = offsets.map(|(global, rows, cols)| {
            check_finite("global", &[global])?;
            Ok(Offsets {
                global,
                rows: own("row_offsets", rows, self.rows())?,
                cols: own("col_offsets", cols, self.cols())?,
            })
        });
        let mut svd = Factors::<T>::zeros(self.rows(), self.cols(), self.rank())?;
        either!(&self.matrix, Matrix, stored => {
            svd.left.fill(|i, a| stored.svd.left.row(i)[a].cast());
            svd.right.fill(|j, a| stored.svd.right.row(j)[a].cast());
        });
        let stored = Stored {
            svd,
            s: memory::copy(self.singular_values())?,
            offsets: offsets.transpose()?,
            posterior: None,
        };
        Ok(Self::new(stored, Report { ridge, offset_ridge, ..Report::default() }))
    }
}

impl<T: Field> Stored<T> {
    /// The SVD of factors of any width and scale. If the columns are `graded`, each keeps its precision.
    pub(crate) fn decomposing(
        mut x: Factors<T>,
        offsets: Option<Offsets<T>>,
        graded: bool,
    ) -> Result<Self> {
        let units = [&mut x.left, &mut x.right].map(|factor| {
            let unit = unit_for(largest(factor.values()));
            scale(factor.values_mut(), unit.recip());
            unit
        });
        let (rows, cols) = (x.left.height(), x.right.height());
        if x.width() > rows.min(cols) {
            // X itself is the thinner factor, beside an identity.
            let mut thin = Factors::zeros(rows, cols, rows.min(cols))?;
            let (identity, whole, a, b) = if cols <= rows {
                (&mut thin.right, &mut thin.left, &x.left, &x.right)
            } else {
                (&mut thin.left, &mut thin.right, &x.right, &x.left)
            };
            identity.fill(|i, j| if i == j { T::ONE } else { T::ZERO });
            multiply(whole.view_mut(), Accum::Replace, a.view(), b.view().adjoint(), 1.0)?;
            x = thin;
        }
        let cx = &Context::new(1, 0);
        let mut s = if graded {
            graded::decompose(cx, &mut x, Side::Right)?
        } else {
            x.decompose(cx, ORTHONORMAL)?
        };
        scale(&mut s, units[0] * units[1]);
        if largest(&s).is_finite() {
            Ok(Self { svd: x, s, offsets, posterior: None })
        } else {
            Err(overflow())
        }
    }
}
