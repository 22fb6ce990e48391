//! faer's decompositions and products, on the calling thread and with fallible allocation.

use crate::error::{Error, Result};
use crate::memory::{self, reserve};
use crate::scalar::Field;
use faer::dyn_stack::{MemStack, StackReq};
use faer::linalg::{cholesky::llt, evd, matmul, svd};
use faer::traits::Conjugate;
use faer::{Accum, ColMut, MatMut, MatRef, Par};
use std::cell::Cell;
use std::mem::MaybeUninit;
use std::ops::{Index, IndexMut};

/// A column-major matrix.
pub(crate) struct Dense<T> {
    pub(crate) values: Vec<T>,
    pub(crate) rows: usize,
    pub(crate) cols: usize,
}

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
        let mut product = Self::zeros(self.rows, other.cols)?;
        multiply(product.view_mut(), Accum::Replace, self.view(), other.view(), 1.0)?;
        Ok(product)
    }

    /// The thin SVD U·diag(s)·Vᴴ, with s descending.
    pub(crate) fn svd(&self) -> Result<(Self, Vec<f64>, Self)> {
        let size = self.rows.min(self.cols);
        let (mut u, mut v) = (Self::zeros(self.rows, size)?, Self::zeros(self.cols, size)?);
        let mut s = memory::zeros::<T>(size)?;
        let (scaled, unit) = self.normalized()?;
        let thin = svd::ComputeSvdVectors::Thin;
        let need =
            svd::svd_scratch::<T>(self.rows, self.cols, thin, thin, Par::Seq, Default::default());
        let (left, right, diagonal) = (
            Some(u.view_mut()),
            Some(v.view_mut()),
            ColMut::from_slice_mut(&mut s).as_diagonal_mut(),
        );
        with_stack(need, |stack| {
            svd::svd(scaled.view(), diagonal, left, right, Par::Seq, stack, Default::default())
        })?
        .map_err(|_| Error::Numerical("a singular value decomposition did not converge".into()))?;
        Ok((u, s.iter().map(|s| unit * s.re()).collect(), v))
    }

    /// The eigenvectors and descending eigenvalues of the Hermitian part.
    pub(crate) fn eigen(&self) -> Result<(Self, Vec<f64>)> {
        let size = self.rows;
        let (hermitian, unit) = Self::from_fn(size, size, |i, j| {
            (self[(i, j)] + self[(j, i)].conjugated()).scaled(0.5)
        })?
        .normalized()?;
        let (mut u, mut s) = (Self::zeros(size, size)?, memory::zeros::<T>(size)?);
        let need = evd::self_adjoint_evd_scratch::<T>(
            size,
            evd::ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        );
        let (vectors, diagonal) =
            (Some(u.view_mut()), ColMut::from_slice_mut(&mut s).as_diagonal_mut());
        with_stack(need, |stack| {
            evd::self_adjoint_evd(
                hermitian.view(),
                diagonal,
                vectors,
                Par::Seq,
                stack,
                Default::default(),
            )
        })?
        .map_err(|_| Error::Numerical("an eigendecomposition did not converge".into()))?;
        let descending = Self::from_fn(size, size, |i, j| u[(i, size - 1 - j)])?;
        Ok((descending, s.iter().rev().map(|s| unit * s.re()).collect()))
    }

    /// Replaces the lower triangle by its Cholesky factor; false if it is not positive definite.
    pub(crate) fn cholesky(&mut self) -> Result<bool> {
        let need =
            llt::factor::cholesky_in_place_scratch::<T>(self.rows, Par::Seq, Default::default());
        with_stack(need, |stack| {
            llt::factor::cholesky_in_place(
                self.view_mut(),
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_ok()
        })
    }

    /// x ← (L·Lᴴ)⁻¹x, after [`Self::cholesky`].
    pub(crate) fn cholesky_solve(&self, x: &mut [T]) -> Result<()> {
        let rhs = MatMut::from_column_major_slice_mut(x, self.rows, 1);
        with_stack(StackReq::EMPTY, |stack| {
            llt::solve::solve_in_place(self.view(), rhs, Par::Seq, stack)
        })
    }

    /// A copy with entries near 1 at most, and its unit. The iterations inside a decomposition
    /// neither end on NaN nor expect values whose squares overflow or vanish.
    fn normalized(&self) -> Result<(Self, f64)> {
        let largest = super::vector::largest(&self.values);
        if !largest.is_finite() {
            return Err(overflow());
        }
        let unit = super::vector::unit_for(largest);
        let entry = |i, j| {
            Some(self[(i, j)].scaled(unit.recip())).filter(|x| x.abs2() > 1e-80).unwrap_or(T::ZERO)
        };
        Ok((Self::from_fn(self.rows, self.cols, entry)?, unit))
    }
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

/// out = factor·a·b, or out += that.
pub(crate) fn multiply<T: Field>(
    out: MatMut<'_, T>,
    mode: Accum,
    a: MatRef<'_, impl Conjugate<Canonical = T>>,
    b: MatRef<'_, impl Conjugate<Canonical = T>>,
    factor: f64,
) -> Result<()> {
    prepare_thread()?;
    matmul::matmul(out, mode, a, b, T::from_re(factor), Par::Seq);
    Ok(())
}

fn with_stack<R>(need: StackReq, work: impl FnOnce(&mut MemStack) -> R) -> Result<R> {
    prepare_thread()?;
    let mut space = memory::with_capacity::<MaybeUninit<u8>>(need.unaligned_bytes_required())?;
    space.resize(need.unaligned_bytes_required(), MaybeUninit::uninit());
    Ok(work(MemStack::new(&mut space)))
}

/// faer's first sizeable product on a thread reserves twice the last-level cache for that thread,
/// and aborts if it cannot. This makes it happen here, where failure is an error.
fn prepare_thread() -> Result<()> {
    thread_local! {
        static READY: Cell<bool> = const { Cell::new(false) };
    }
    if !READY.get() {
        let (a, mut out) = (Dense::<f64>::zeros(20, 20)?, Dense::<f64>::zeros(20, 20)?);
        reserve::with_room(2 * last_level_cache() + (1 << 20), || {
            matmul::matmul(out.view_mut(), Accum::Replace, a.view(), a.view(), 1.0, Par::Seq);
        })?;
        READY.set(true);
    }
    Ok(())
}

/// As Linux reports it to faer; elsewhere, a generous guess.
fn last_level_cache() -> usize {
    static BYTES: std::sync::LazyLock<usize> = std::sync::LazyLock::new(|| {
        let text = std::fs::read_to_string("/sys/devices/system/cpu/cpu0/cache/index3/size")
            .unwrap_or_default();
        let kibibytes =
            text.trim().strip_suffix('K').and_then(|digits| digits.parse::<usize>().ok());
        kibibytes.map_or(64 << 20, |size| size << 10)
    });
    *BYTES
}
