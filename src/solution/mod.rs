//! A solution: X = U·diag(s)·Vᴴ, plus offsets if they were fitted, and a report.

mod build;
mod coordinates;
mod file;
mod fold_in;
pub(crate) mod keys;
mod outliers;
pub(crate) mod posterior;
pub(crate) mod report;
pub(crate) mod response;
pub(crate) mod signal;
mod standard_errors;

pub(crate) use fold_in::Axis;

use crate::error::{Result, ensure};
use crate::input::{Indices, either};
use crate::linalg::dense::{Accum, MatMut, multiply};
use crate::linalg::factors::Factors;
use crate::linalg::tall::Tall;
use crate::memory;
use crate::model::fit::Offsets;
use crate::operator::Operator;
use crate::scalar::{Field, Scalar};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use posterior::Posterior;
use report::Report;
use response::Response;
use std::any::Any;
use std::sync::Arc;

/// A low-rank matrix and how it was found. It is immutable, and a clone shares its storage.
///
/// A real solution can be read as either scalar type, and a complex one only as complex.
#[derive(Clone)]
pub struct Solution {
    matrix: Matrix,
    report: Report,
    response: Response,
}

#[derive(Clone)]
enum Matrix {
    Real(Arc<Stored<f64>>),
    Complex(Arc<Stored<Complex64>>),
}

pub(crate) struct Stored<T> {
    /// U and V.
    pub(crate) svd: Factors<T>,
    pub(crate) s: Vec<f64>,
    pub(crate) offsets: Option<Offsets<T>>,
    pub(crate) posterior: Option<Posterior<T>>,
}

/// The low-rank part, U·diag(s)·Vᴴ.
#[derive(Clone, Debug, PartialEq)]
pub struct Svd<T: Scalar> {
    /// Orthonormal columns.
    pub u: DMatrix<T>,
    /// Descending.
    pub s: DVector<f64>,
    /// Orthonormal columns.
    pub v: DMatrix<T>,
}

pub(crate) fn effective_rank(s: &[f64]) -> usize {
    s.iter().filter(|&&value| value > 1e-7 * s[0]).count()
}

impl<T: Field> Stored<T> {
    fn offset(&self, i: usize, j: usize) -> T {
        self.offsets
            .as_ref()
            .map_or(T::ZERO, |offsets| offsets.global + offsets.rows[i] + offsets.cols[j])
    }

    fn entry(&self, i: usize, j: usize) -> T {
        let terms = self.svd.left.row(i).iter().zip(self.svd.right.row(j)).zip(&self.s);
        terms.fold(self.offset(i, j), |sum, ((&u, v), &s)| sum + (u * v.conjugated()).scaled(s))
    }
}

impl Solution {
    pub(crate) fn new<T: Field>(stored: Stored<T>, report: Report) -> Self {
        let typed: Arc<dyn Any + Send + Sync> = Arc::new(stored);
        let matrix = typed
            .downcast()
            .map(Matrix::Real)
            .or_else(|typed| typed.downcast().map(Matrix::Complex));
        Self {
            matrix: matrix.unwrap_or_else(|_| unreachable!("a scalar is real or complex")),
            report,
            response: Response::default(),
        }
    }

    pub(crate) fn with_response(self, response: Response) -> Self {
        Self { response, ..self }
    }

    pub(crate) fn report(&self) -> &Report {
        &self.report
    }

    pub(crate) fn response(&self) -> Response {
        self.response
    }

    pub(crate) fn warn(&mut self, warning: &str) {
        let earlier = crate::keys::text(&self.report.warnings).lines();
        self.report.set_warnings(earlier.chain([warning]).map(String::from).collect());
    }

    /// The storage of the factors, if nothing else shares it.
    pub(crate) fn into_factors<T: Field>(self) -> Option<Factors<T>> {
        let typed = either!(self.matrix, Matrix, stored => stored as Arc<dyn Any + Send + Sync>);
        Arc::into_inner(typed.downcast::<Stored<T>>().ok()?).map(|stored| stored.svd)
    }

    /// The rows of X.
    pub fn rows(&self) -> usize {
        either!(&self.matrix, Matrix, stored => stored.svd.left.height())
    }

    /// The columns of X.
    pub fn cols(&self) -> usize {
        either!(&self.matrix, Matrix, stored => stored.svd.right.height())
    }

    /// The width of the factors: the rank asked for or chosen.
    pub fn rank(&self) -> usize {
        self.singular_values().len()
    }

    /// Whether X is complex.
    pub fn is_complex(&self) -> bool {
        matches!(self.matrix, Matrix::Complex(_))
    }

    /// Those of the low-rank part, descending.
    pub fn singular_values(&self) -> &[f64] {
        either!(&self.matrix, Matrix, stored => &stored.s)
    }

    /// The low-rank part.
    pub fn svd<T: Scalar>(&self) -> Result<Svd<T>> {
        let (mut u, mut v) =
            (memory::zeros(self.rows() * self.rank())?, memory::zeros(self.cols() * self.rank())?);
        self.write_factors(Some(&mut u), Some(&mut v))?;
        let s = DVector::from_vec(memory::copy(self.singular_values())?);
        Ok(Svd {
            u: DMatrix::from_vec(self.rows(), self.rank(), u),
            s,
            v: DMatrix::from_vec(self.cols(), self.rank(), v),
        })
    }

    /// The offsets, if they were fitted.
    pub fn offsets<T: Scalar>(&self) -> Result<Option<Offsets<T>>> {
        self.check_readable::<T>()?;
        either!(&self.matrix, Matrix, stored => {
            stored.offsets.as_ref().map(|offsets| offsets.map(Field::cast)).transpose()
        })
    }

    /// The whole of X, within any `lower` and `upper`.
    pub fn dense<T: Scalar>(&self) -> Result<DMatrix<T>> {
        let mut x = memory::zeros(self.rows().saturating_mul(self.cols()))?;
        self.write_dense(&mut x)?;
        Ok(DMatrix::from_vec(self.rows(), self.cols(), x))
    }

    /// The entries (`row[k]`, `col[k]`) of X, counted from 0, within any `lower` and `upper`.
    pub fn predict<T: Scalar>(&self, row: &[usize], col: &[usize]) -> Result<Vec<T>> {
        let mut values = memory::zeros(row.len())?;
        self.write_entries([Indices::new("row", row), Indices::new("col", col)], &mut values)
            .map(|()| values)
    }

    /// A(X), without forming X where the operator does not need to.
    pub fn measure<T: Scalar>(&self, op: &Operator) -> Result<Vec<T>> {
        let mut b = memory::zeros(op.count())?;
        self.write_measurements(op, &mut b).map(|()| b)
    }

    pub(crate) fn has_offsets(&self) -> bool {
        either!(&self.matrix, Matrix, stored => stored.offsets.is_some())
    }

    pub(crate) fn check_readable<T: Field>(&self) -> Result<()> {
        ensure!(
            T::COMPLEX || !self.is_complex(),
            Unsupported,
            "the solution is complex, but the arrays are real; use the complex form of this call"
        );
        Ok(())
    }

    /// What is predicted for a cell.
    pub(crate) fn entry<T: Field>(&self, i: usize, j: usize) -> T {
        let mut value = [either!(&self.matrix, Matrix, stored => stored.entry(i, j).cast())];
        self.response.apply(&mut value);
        value[0]
    }

    #[inline(never)]
    pub(crate) fn write_factors<T: Field>(
        &self,
        u: Option<&mut [T]>,
        v: Option<&mut [T]>,
    ) -> Result<()> {
        self.check_readable::<T>()?;
        either!(&self.matrix, Matrix, stored => {
            for (factor, out) in [(&stored.svd.left, u), (&stored.svd.right, v)] {
                out.into_iter().for_each(|out| factor.write_columns(out));
            }
        });
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn write_dense<T: Field>(&self, x: &mut [T]) -> Result<()> {
        self.check_readable::<T>()?;
        let factors = self.product_form::<T>(true, 1.0)?;
        multiply(
            MatMut::from_column_major_slice_mut(x, self.rows(), self.cols()),
            Accum::Replace,
            factors.left.view(),
            factors.right.view().adjoint(),
            1.0,
        )?;
        self.response.apply(x);
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn write_entries<T: Field>(
        &self,
        [row, col]: [Indices<'_>; 2],
        values: &mut [T],
    ) -> Result<()> {
        self.check_readable::<T>()?;
        let (row, col) =
            (row.checked(values.len(), self.rows())?, col.checked(values.len(), self.cols())?);
        values
            .iter_mut()
            .zip(row.iter().zip(&col))
            .for_each(|(value, (&i, &j))| *value = self.entry(i as usize, j as usize));
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn write_measurements<T: Field>(&self, op: &Operator, b: &mut [T]) -> Result<()> {
        self.check_readable::<T>()?;
        self.check_shape("solution", op)?;
        op.apply_factors(self.product_form(true, 1.0)?, b)
    }

    /// `role` is what the message calls this solution.
    pub(crate) fn check_shape(&self, role: &str, op: &Operator) -> Result<()> {
        let (rows, cols) = (self.rows(), self.cols());
        ensure!(
            (rows, cols) == (op.rows(), op.cols()),
            InvalidArgument,
            "the {role} is {rows}x{cols}, but the operator measures a {}x{} matrix",
            op.rows(),
            op.cols()
        );
        Ok(())
    }

    /// Factors of `scale`·X, with the offsets as two further components if they are wanted.
    pub(crate) fn product_form<T: Field>(
        &self,
        with_offsets: bool,
        scale: f64,
    ) -> Result<Factors<T>> {
        either!(&self.matrix, Matrix, stored => product_form(stored, with_offsets, scale))
    }
}

fn product_form<U: Field, T: Field>(
    stored: &Stored<U>,
    with_offsets: bool,
    scale: f64,
) -> Result<Factors<T>> {
    let (Factors { left, right }, rank) = (&stored.svd, stored.s.len());
    let offsets = stored.offsets.as_ref().filter(|_| with_offsets);
    let width = rank + 2 * usize::from(offsets.is_some());
    let of_left = |i: usize, a: usize| match offsets.filter(|_| a >= rank) {
        Some(offsets) if a == rank => (offsets.global + offsets.rows[i]).scaled(scale),
        Some(_) => U::ONE,
        None => left.row(i)[a].scaled(scale * stored.s[a]),
    };
    let of_right = |j: usize, a: usize| match offsets.filter(|_| a >= rank) {
        Some(_) if a == rank => U::ONE,
        Some(offsets) => offsets.cols[j].conjugated().scaled(scale),
        None => right.row(j)[a],
    };
    Ok(Factors {
        left: Tall::from_fn(left.side, left.height(), width, |i, a| of_left(i, a).cast())?,
        right: Tall::from_fn(right.side, right.height(), width, |j, a| of_right(j, a).cast())?,
    })
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            out,
            "Solution({}×{}, rank {}, stopped by {:?})",
            self.rows(),
            self.cols(),
            self.rank(),
            self.report.stop_name()
        )
    }
}
