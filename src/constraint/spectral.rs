//! rank(X) ≤ r, with whatever else concerns the spectrum alone: symmetry, signs, a trace, a ridge.

use super::{Constraint, LowRank};
use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::dense::{Accum, Dense, MatRef, multiply};
use crate::linalg::factors::{Factors, ORTHONORMAL};
use crate::linalg::orthonormal::orthonormalize;
use crate::linalg::tall::{Side, Tall};
use crate::memory;
use crate::model::Constraint as Cone;
use crate::scalar::Field;

/// Directions that are followed beyond the rank, so that one can overtake another.
pub(super) const OVERSAMPLING: usize = 4;
/// When some directions are new, subspace iteration takes up to this many steps, until the weakest
/// value that is kept moves by less than a share of itself. Otherwise one step is enough.
const MOST_COLD_STEPS: usize = 12;
const SETTLED: f64 = 0.02;

pub(crate) struct Spectral<'a, T> {
    cx: &'a Context<'a>,
    shape: [usize; 2],
    cone: Cone,
    ridge: f64,
    /// Decompose the whole of X, and not a subspace.
    dense: bool,
    rank: usize,
    /// Orthonormal: the leading directions of the last X.
    basis: Factors<T>,
    /// Those of the last projection; negative for a negative eigenvalue.
    values: Vec<f64>,
}

impl<'a, T: Field> Spectral<'a, T> {
    pub(crate) fn new(
        cx: &'a Context<'a>,
        shape: [usize; 2],
        cone: Cone,
        ridge: f64,
        dense: bool,
    ) -> Result<Self> {
        let basis = Factors::zeros(shape[0], shape[1], 0)?;
        Ok(Self { cx, shape, cone, ridge, dense, rank: 1, basis, values: Vec::new() })
    }

    /// Updates the basis, and returns the values that go with it, the most wanted first.
    fn decompose(&mut self, x: &[T]) -> Result<Vec<f64>> {
        let ([rows, cols], width) = (self.shape, self.rank + OVERSAMPLING);
        if self.dense || 4 * width > rows.min(cols) {
            return self.decompose_whole(&Dense { values: memory::copy(x)?, rows, cols });
        }
        let steps = if self.basis.width() == width { 1 } else { MOST_COLD_STEPS };
        widen(self.cx, &mut self.basis, width)?;
        let x = MatRef::from_column_major_slice(x, rows, cols);
        let (mut values, mut weakest) = (Vec::new(), 0.0);
        for _ in 0..steps {
            values =
                if self.cone.is_hermitian() { self.ritz_step(x)? } else { self.power_step(x)? };
            let before = std::mem::replace(&mut weakest, values[self.rank - 1]);
            if (weakest - before).abs() <= SETTLED * weakest.abs() {
                break;
            }
        }
        Ok(values)
    }

    fn decompose_whole(&mut self, x: &Dense<T>) -> Result<Vec<f64>> {
        let (left, values, right) = if self.cone.is_hermitian() {
            let (vectors, values) = self.leading(x, self.rank)?;
            (vectors, values, None)
        } else {
            x.svd().map(|(u, s, v)| (u, s, Some(v)))?
        };
        let tall = |side, of: &Dense<T>| Tall::from_fn(side, of.rows, self.rank, |i, a| of[(i, a)]);
        self.basis.right = tall(Side::Right, right.as_ref().unwrap_or(&left))?;
        self.basis.left = tall(Side::Left, &left)?;
        Ok(values)
    }

    fn power_step(&mut self, x: MatRef<'_, T>) -> Result<Vec<f64>> {
        let Factors { left, right } = &mut self.basis;
        multiply(left.view_mut(), Accum::Replace, x, right.view(), 1.0)?;
        orthonormalize(self.cx, left)?;
        multiply(right.view_mut(), Accum::Replace, x.adjoint(), left.view(), 1.0)?;
        self.basis.decompose(self.cx, ORTHONORMAL)
    }

    /// Rayleigh–Ritz on the span of V and X·V. A power step would follow large negative
    /// eigenvalues, which the multiplier of `psd` brings.
    fn ritz_step(&mut self, x: MatRef<'_, T>) -> Result<Vec<f64>> {
        let (cx, width) = (self.cx, self.basis.width());
        let Factors { left, right } = &mut self.basis;
        multiply(left.view_mut(), Accum::Replace, x, right.view(), 1.0)?;
        multiply(left.view_mut(), Accum::Add, x.adjoint(), right.view(), 1.0)?;
        let mut span = right.resized(2 * width)?;
        span.paste(width, left);
        orthonormalize(cx, &mut span)?;
        let mut image = span.like()?;
        multiply(image.view_mut(), Accum::Replace, x, span.view(), 1.0)?;
        let (mix, values) = self.leading(&span.gram(cx, &image)?, width)?;
        self.basis.right.add_product(cx, 0.0, &span, &mix)?;
        self.basis.left.paste(0, &self.basis.right);
        Ok(values)
    }

    /// The eigenpairs of the Hermitian part that the cone would keep first.
    fn leading(&self, x: &Dense<T>, count: usize) -> Result<(Dense<T>, Vec<f64>)> {
        let (vectors, values) = x.eigen()?;
        let mut order = memory::collect(0..values.len())?;
        if !self.cone.is_psd() {
            order.sort_unstable_by(|&a, &b| values[b].abs().total_cmp(&values[a].abs()));
        }
        let kept = memory::collect(order[..count].iter().map(|&a| values[a]))?;
        Ok((Dense::from_fn(x.rows, count, |i, a| vectors[(i, order[a])])?, kept))
    }

    /// The last projection, with √|value| in each factor.
    fn balanced(&self) -> Result<Factors<T>> {
        let mut x = self.basis.resized(self.values.len())?;
        let roots = memory::collect(self.values.iter().map(|value| value.abs().sqrt()))?;
        let signed = roots.iter().zip(&self.values).map(|(root, &value)| root.copysign(value));
        x.left.scale_columns(self.cx, &roots);
        x.right.scale_columns(self.cx, &memory::collect(signed)?);
        Ok(x)
    }
}

/// Keeps the directions that there are, and draws the others.
pub(super) fn widen<T: Field>(
    cx: &Context<'_>,
    basis: &mut Factors<T>,
    width: usize,
) -> Result<()> {
    if basis.width() != width {
        let mut wider = Factors::zeros(basis.left.height(), basis.right.height(), width)?;
        wider.right.fill_normal(cx);
        wider.paste(0, basis);
        *basis = wider;
    }
    Ok(())
}

impl<T: Field> Constraint<T> for Spectral<'_, T> {
    fn project(&mut self, x: &mut [T], mu: f64) -> Result<()> {
        let (values, shrink) = (self.decompose(x)?, 2.0 * self.ridge / mu);
        self.values = if self.cone == Cone::Symmetric {
            let shrunk = |value: &f64| (value.abs() - shrink).max(0.0).copysign(*value);
            memory::collect(values[..self.rank].iter().map(shrunk))?
        } else {
            self.cone.kept_values(&values, self.rank, shrink)
        };
        self.balanced()?.write_cells(x)
    }
}

impl<T: Field> LowRank<T> for Spectral<'_, T> {
    fn set_rank(&mut self, rank: usize) {
        self.rank = rank;
    }

    fn rank(&self) -> usize {
        self.values.iter().filter(|&&value| value != 0.0).count()
    }

    fn factors(&self, _y: &[T]) -> Result<Factors<T>> {
        self.balanced()
    }
}
