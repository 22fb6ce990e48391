//! A low-rank matrix held as two thin factors.

use super::context::Context;
use super::dense::{Accum, Dense, MatMut, multiply};
use super::orthonormal::qr;
use super::tall::{Side, Tall};
use crate::error::Result;
use crate::scalar::Field;

/// X = left·rightᴴ.
pub(crate) struct Factors<T> {
    pub(crate) left: Tall<T>,
    pub(crate) right: Tall<T>,
}

impl<T: Field> Factors<T> {
    pub(crate) fn zeros(rows: usize, cols: usize, width: usize) -> Result<Self> {
        Ok(Self {
            left: Tall::zeros(Side::Left, rows, width)?,
            right: Tall::zeros(Side::Right, cols, width)?,
        })
    }

    /// A column-major matrix, beside an identity on its shorter side.
    pub(crate) fn of_cells([rows, cols]: [usize; 2], x: &[T]) -> Result<Self> {
        let (mut factors, tall) = (Self::zeros(rows, cols, rows.min(cols))?, cols <= rows);
        let identity = |i: usize, a: usize| if i == a { T::ONE } else { T::ZERO };
        factors.left.fill(|i, a| if tall { x[i + a * rows] } else { identity(i, a) });
        factors.right.fill(|j, a| if tall { identity(j, a) } else { x[a + j * rows].conjugated() });
        Ok(factors)
    }

    /// The whole of X, by columns.
    pub(crate) fn write_cells(&self, x: &mut [T]) -> Result<()> {
        let x = MatMut::from_column_major_slice_mut(x, self.left.height(), self.right.height());
        multiply(x, Accum::Replace, self.left.view(), self.right.view().adjoint(), 1.0)
    }

    pub(crate) fn width(&self) -> usize {
        self.left.width()
    }

    pub(crate) fn like(&self) -> Result<Self> {
        Self::zeros(self.left.height(), self.right.height(), self.width())
    }

    pub(crate) fn duplicate(&self) -> Result<Self> {
        self.resized(self.width())
    }

    /// The first `width` components, with zero ones past the last.
    pub(crate) fn resized(&self, width: usize) -> Result<Self> {
        Ok(Self { left: self.left.resized(width)?, right: self.right.resized(width)? })
    }

    pub(crate) fn paste(&mut self, first: usize, other: &Self) {
        self.left.paste(first, &other.left);
        self.right.paste(first, &other.right);
    }

    /// The factors of the sum.
    pub(crate) fn joined(&self, other: &Self) -> Result<Self> {
        let mut sum = self.resized(self.width() + other.width())?;
        sum.paste(self.width(), other);
        Ok(sum)
    }

    /// The components with these numbers.
    pub(crate) fn select(&self, components: &[usize]) -> Result<Self> {
        let pick = |tall: &Tall<T>| {
            Tall::from_fn(tall.side, tall.height(), components.len(), |i, j| {
                tall.row(i)[components[j]]
            })
        };
        Ok(Self { left: pick(&self.left)?, right: pick(&self.right)? })
    }

    /// X ← Xᴴ.
    pub(crate) fn flip(&mut self) {
        std::mem::swap(&mut self.left, &mut self.right);
        (self.left.side, self.right.side) = (Side::Left, Side::Right);
    }

    /// With X = U·diag(s)·Vᴴ, sets left = U·diag(s)^a and right = V·diag(s)^b, and returns s.
    pub(crate) fn decompose(&mut self, cx: &Context<'_>, [a, b]: [f64; 2]) -> Result<Vec<f64>> {
        if self.width() == 0 {
            return Ok(Vec::new());
        }
        let (left, right) = (qr(cx, &mut self.left)?, qr(cx, &mut self.right)?);
        let (u, s, v) = left.r.times(&right.r.adjoint()?)?.svd()?;
        let powers = |exponent: f64| s.iter().map(|s| s.powf(exponent)).collect::<Vec<_>>();
        self.left.transform(cx, &left.pending.times(&u)?.scaled_columns(&powers(a))?)?;
        self.right.transform(cx, &right.pending.times(&v)?.scaled_columns(&powers(b))?)?;
        Ok(s)
    }

    /// ‖X‖_F².
    pub(crate) fn norm2(&self, cx: &Context<'_>) -> Result<f64> {
        let (left, right) = (self.left.gram(cx, &self.left)?, self.right.gram(cx, &self.right)?);
        Ok(super::vector::dot(&left.values, &right.values).max(0.0))
    }

    /// ‖X − other‖_F², without subtracting squared norms.
    ///
    /// With other·mix the part of `right` in the span of the other's, the difference splits into
    /// (left·mixᴴ − other.left)·other.rightᴴ and left·(right − other.right·mix)ᴴ, which are
    /// orthogonal. Both must be in the form [`SVD_LEFT`].
    pub(crate) fn distance2(&self, cx: &Context<'_>, s: &[f64], other: &Self) -> Result<f64> {
        let mix: Dense<T> = other.right.gram(cx, &self.right)?;
        let inside = other.left.misfit2(cx, &self.left, &mix.adjoint()?, None)?;
        Ok(inside + self.right.misfit2(cx, &other.right, &mix, Some(s))?)
    }
}

/// Forms for [`Factors::decompose`]: U and V; U·s and V; U·√s and V·√s.
pub(crate) const ORTHONORMAL: [f64; 2] = [0.0, 0.0];
pub(crate) const SVD_LEFT: [f64; 2] = [1.0, 0.0];
pub(crate) const BALANCED: [f64; 2] = [0.5, 0.5];
