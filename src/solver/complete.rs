//! The short way: fill in the NaN cells of a matrix.

use super::config::{Hooks, Solver};
use super::options::Key;
use crate::error::{Error, Result, ensure};
use crate::input::{Values, check_extent, check_len};
use crate::linalg::vector::largest;
use crate::memory;
use crate::operator::Operator;
use crate::scalar::{Field, Scalar};
use crate::solution::Solution;
use nalgebra::DMatrix;
use std::sync::Arc;

/// A fit meets a cell to within this share of the largest.
const MET: f64 = 1e-6;

impl Solver {
    /// Fills in the cells of `x` that are NaN, and changes no others. Weights, if set, are shaped
    /// like `x`.
    pub fn complete<T: Scalar>(&self, x: &mut DMatrix<T>) -> Result<Solution> {
        self.complete_cells(x.nrows(), x.ncols(), x.as_mut_slice(), &Hooks::default())
    }

    #[inline(never)]
    pub(crate) fn complete_cells<T: Field>(
        &self,
        rows: usize,
        cols: usize,
        x: &mut [T],
        hooks: &Hooks<'_>,
    ) -> Result<Solution> {
        check_extent("rows", rows, 1)?;
        check_extent("cols", cols, 1)?;
        let seen = |value: &T| !(value.re().is_nan() || value.im().is_nan());
        if let Some(cell) = x.iter().position(|value| seen(value) && !value.finite()) {
            let (row, col) = (cell % rows + 1, cell / rows + 1);
            return Err(Error::InvalidArgument(format!(
                "`x` is Inf at row {row}, column {col} (counting from 1); use NaN to mark a cell as missing"
            )));
        }
        ensure!(
            x.iter().any(seen),
            InvalidArgument,
            "every cell of `x` is NaN, so there is nothing to fit; give at least one value"
        );

        let op = Operator::from_cells(rows, cols, |cell| seen(&x[cell]), None)?;
        let (mut solver, mut b) = (self.clone(), memory::with_capacity(op.count())?);
        b.extend(x.iter().copied().filter(seen));
        if let Some(weights) = &self.weights {
            check_len("weights", weights.len(), x.len())?;
            let mut kept = memory::with_capacity(op.count())?;
            kept.extend(
                weights.iter().zip(&*x).filter(|(_, value)| seen(value)).map(|(&weight, _)| weight),
            );
            solver.weights = Some(Arc::new(kept));
        }
        let mut solution = solver.run(&op, Values::of(&b), hooks)?;
        solution.check_readable::<T>()?;
        solution.renumber_outliers((0..x.len()).filter(|&cell| seen(&x[cell])))?;
        if self.options.is_on(Key::Psd) {
            let allowed = MET * largest(&b);
            let is_missed = |(cell, &value): (usize, &T)| {
                largest(&[value - solution.entry(cell % rows, cell / rows)]) > allowed
            };
            if x.iter().enumerate().filter(|(_, value)| seen(value)).any(is_missed) {
                solution.warn("the seen cells are kept as they are, and differ from the fit, so the completed matrix need not be PSD; for the PSD fit, take the solution's whole matrix, by `dense`");
            }
        }
        for (cell, value) in x.iter_mut().enumerate().filter(|(_, value)| !seen(value)) {
            *value = solution.entry(cell % rows, cell / rows);
        }
        Ok(solution)
    }
}
