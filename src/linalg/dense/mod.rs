//! Dense matrices, their products and faer's decompositions, on the calling thread.

mod jacobi;
mod product;
#[cfg(test)]
mod tests;
mod view;

pub(super) use jacobi::angle as jacobi_angle;
pub(crate) use product::{Accum, multiply};
pub(crate) use view::{MatMut, MatRef};

use super::vector::{largest, scale, unit_for};
use crate::error::{Error, Result, ensure};
use crate::memory::{self, reserve};
use crate::scalar::Field;
use rcadmm_backend::{self as backend, Scratch};
use std::cell::Cell;
use std::ops::{Index, IndexMut};

/// A column-major matrix.
pub(crate) struct Dense<T> {
    pub(crate) values: Vec<T>,
    pub(crate) rows: usize,
    pub(crate) cols: usize,
}

/// U, the descending singular values, and V.
type Usv<T> = (Dense<T>, Vec<f64>, Dense<T>);

impl<T: Field> Dense<T> {
    pub(crate) fn zeros(rows: usize, cols: usize) -> Result<Self> {
        Ok(Self { values: memory::zeros(rows.saturating_mul(cols))?, rows, cols })
    }

    pub(crate) fn from_fn(
        rows: usize,
        cols: usize,
        entry: impl Fn(usize, usize) -> T,
    ) -> Result<Self> {
        let mut matrix = Self::zeros(rows, cols)?;
        for (j, column) in matrix.values.chunks_exact_mut(rows.max(1)).enumerate() {
            column.iter_mut().enumerate().for_each(|(i, value)| *value = entry(i, j));
        }
        Ok(matrix)
    }

    pub(crate) fn identity(rows: usize, cols: usize) -> Result<Self> {
        Self::from_fn(rows, cols, |i, j| if i == j { T::ONE } else { T::ZERO })
    }

    pub(crate) fn view(&self) -> MatRef<'_, T> {
        MatRef::from_column_major_slice(&self.values, self.rows, self.cols)
    }

    pub(crate) fn view_mut(&mut self) -> MatMut<'_, T> {
        MatMut::from_column_major_slice_mut(&mut self.values, self.rows, self.cols)
    }

    pub(crate) fn adjoint(&self) -> Result<Self> {
        Self::from_fn(self.cols, self.rows, |i, j| self[(j, i)].conjugated())
    }

    /// The first columns, each times its factor.
    pub(crate) fn scaled_columns(&self, factors: &[f64]) -> Result<Self> {
        Self::from_fn(self.rows, factors.len(), |i, j| self[(i, j)].scaled(factors[j]))
    }

    pub(crate) fn times(&self, other: &Self) -> Result<Self> {
        /// Up to this many multiply-adds, packing takes longer than plain sums.
        const TINY: usize = 125;
        if self.values.len() * other.cols <= TINY {
            assert_eq!(self.cols, other.rows);
            let sum =
                |i, j| (0..self.cols).fold(T::ZERO, |sum, t| sum + self[(i, t)] * other[(t, j)]);
            return Self::from_fn(self.rows, other.cols, sum);
        }
        let mut product = Self::zeros(self.rows, other.cols)?;
        multiply(product.view_mut(), Accum::Replace, self.view(), other.view(), 1.0)?;
        Ok(product)
    }

    /// The thin SVD.
    pub(crate) fn svd(&self) -> Result<Usv<T>> {
        let (scaled, unit) = self.normalized()?;
        if let Some((u, s, v)) = jacobi::svd(&scaled)? {
            return Ok((u, in_units(s, unit)?, v));
        }
        let (rows, cols, size) = (self.rows, self.cols, self.rows.min(self.cols));
        let (mut u, mut v) = (Self::zeros(rows, size)?, Self::zeros(cols, size)?);
        let mut s = memory::zeros::<T>(size)?;
        let usv = [&mut u.values[..], &mut s, &mut v.values];
        let converged = in_faer::<T>([rows, cols], T::svd_scratch(rows, cols), |scratch| {
            T::svd(&scaled.values, [rows, cols], usv, scratch)
        })?;
        ensure!(
            converged && u.is_finite() && v.is_finite(),
            Numerical,
            "a singular value decomposition did not converge"
        );
        Ok((u, in_units(memory::collect(s.iter().map(|s| s.re()))?, unit)?, v))
    }

    /// The eigenvectors and descending eigenvalues of the Hermitian part.
    pub(crate) fn eigen(&self) -> Result<(Self, Vec<f64>)> {
        let size = self.rows;
        let (hermitian, unit) = Self::from_fn(size, size, |i, j| {
            self[(i, j)].scaled(0.5) + self[(j, i)].conjugated().scaled(0.5)
        })?
        .normalized()?;
        let (mut u, mut s) = (Self::zeros(size, size)?, memory::zeros::<T>(size)?);
        let converged = in_faer::<T>([size; 2], T::eigen_scratch(size), |scratch| {
            T::eigen(&hermitian.values, &mut u.values, &mut s, scratch)
        })?;
        ensure!(converged && u.is_finite(), Numerical, "an eigendecomposition did not converge");
        let descending = Self::from_fn(size, size, |i, j| u[(i, size - 1 - j)])?;
        Ok((descending, in_units(memory::collect(s.iter().rev().map(|s| s.re()))?, unit)?))
    }

    /// Replaces the lower triangle by its Cholesky factor; false if it is not positive definite.
    pub(crate) fn cholesky(&mut self) -> Result<bool> {
        let size = self.rows;
        in_faer::<T>([size; 2], T::cholesky_scratch(size), |scratch| {
            T::cholesky(&mut self.values, size, scratch)
        })
    }

    /// x ← (L·Lᴴ)⁻¹x, after [`Self::cholesky`].
    pub(crate) fn cholesky_solve(&self, x: &mut [T]) -> Result<()> {
        T::cholesky_solve(&self.values, x);
        Ok(())
    }

    fn is_finite(&self) -> bool {
        largest(&self.values).is_finite()
    }

    /// A copy with entries near 1 at most, and its unit. The iterations inside a decomposition
    /// neither end on NaN nor expect values whose squares overflow or vanish.
    fn normalized(&self) -> Result<(Self, f64)> {
        let largest = largest(&self.values);
        if !largest.is_finite() {
            return Err(overflow());
        }
        let unit = unit_for(largest);
        let inverse = unit.recip();
        let values = memory::collect(
            self.values
                .iter()
                .map(|x| Some(x.scaled(inverse)).filter(|x| x.abs2() > 1e-80).unwrap_or(T::ZERO)),
        )?;
        Ok((Self { values, ..*self }, unit))
    }
}

/// Runs the decomposition of a matrix of this shape, with `bytes` of scratch space.
fn in_faer<T>(
    shape: [usize; 2],
    bytes: usize,
    decompose: impl FnOnce(&mut Scratch) -> bool,
) -> Result<bool> {
    thread_local! {
        static PRIMED: Cell<bool> = const { Cell::new(false) };
    }
    reserve::grow_stack(backend::stack_room::<T>())?;
    let mut scratch = memory::with_capacity::<u8>(bytes)?;
    let scratch = &mut scratch.spare_capacity_mut()[..bytes];
    if !backend::allocates(shape) {
        return Ok(decompose(scratch));
    }
    if !PRIMED.get() {
        reserve::with_room(backend::thread_room(), backend::prime_thread)?;
        PRIMED.set(true);
    }
    reserve::with_room(backend::decomposition_room::<T>(shape), || decompose(scratch))
}

/// The spectrum of a matrix, from that of its normalized copy.
fn in_units(mut spectrum: Vec<f64>, unit: f64) -> Result<Vec<f64>> {
    scale(&mut spectrum, unit);
    if largest(&spectrum).is_finite() { Ok(spectrum) } else { Err(overflow()) }
}

impl<T> Index<(usize, usize)> for Dense<T> {
    type Output = T;

    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.values[i + j * self.rows]
    }
}

impl<T> IndexMut<(usize, usize)> for Dense<T> {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.values[i + j * self.rows]
    }
}

pub(crate) fn overflow() -> Error {
    Error::Numerical("the computation overflowed; bring the scales of the operator, the data, the start and `mu` closer to 1".into())
}
