//! rank H(X) ≤ r, for the block or two-level Hankel matrix H(X), which is never formed.
//!
//! A projection takes the anti-diagonal means of P_r(H(X)). Products with H(X) are correlations, and
//! the means are convolutions, so both go through FFTs. The multiplier is then a signal too: with a
//! whole matrix for it, the error on a spectrum is many times larger.

use super::spectral::{OVERSAMPLING, widen};
use super::{Constraint, LowRank};
use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::factors::{Factors, ORTHONORMAL};
use crate::linalg::fft::PaddedFft;
use crate::linalg::orthonormal::orthonormalize;
use crate::linalg::tall::Tall;
use crate::memory;
use crate::model::grid::Grid;
use crate::scalar::Field;
use num_complex::Complex64;

/// The squared threshold falls by this factor a step, from σ₁², so that strong components come first.
const CONTINUATION: f64 = 0.8;
/// Steps of subspace iteration when some directions are new. Otherwise one is enough.
const COLD_STEPS: usize = 3;
/// A squared threshold below this share of σ₁² is rounding.
const ROUNDING: f64 = 1e-24;

/// What becomes of the singular values that are kept.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Truncation {
    /// Nothing: the paper's P_r.
    Hard,
    /// Breiman's garrote, σ·(1 − t²/σ²), where t falls to the first value that is dropped.
    Garrote,
}

pub(crate) struct Hankel<'a, T> {
    cx: &'a Context<'a>,
    grid: Grid,
    truncation: Truncation,
    /// Follow every direction, which makes the decomposition exact.
    dense: bool,
    bound: usize,
    /// Orthonormal: the leading directions of the last H(X).
    basis: Factors<T>,
    fft: PaddedFft,
    /// t²/σ₁², and whether it has stopped falling.
    threshold: (f64, bool),
    kept: usize,
}

impl<'a, T: Field> Hankel<'a, T> {
    pub(crate) fn new(
        cx: &'a Context<'a>,
        grid: Grid,
        truncation: Truncation,
        dense: bool,
    ) -> Result<Self> {
        let [rows, cols] = grid.hankel_shape();
        let (basis, fft) = (Factors::zeros(rows, cols, 0)?, PaddedFft::at_least(grid.size)?);
        let threshold = (1.0, truncation == Truncation::Hard);
        Ok(Self { cx, grid, truncation, dense, bound: 1, basis, fft, threshold, kept: 0 })
    }

    fn spectra(&self, count: usize) -> Result<Vec<Complex64>> {
        memory::zeros(count.saturating_mul(self.fft.len()))
    }

    /// left = H·right. `signal` has the spectrum of each channel, over its length.
    fn times(&mut self, signal: &[Complex64]) -> Result<()> {
        let (mut own, mut product) = (self.spectra(1)?, self.spectra(1)?);
        let Self { fft, grid, basis: Factors { left, right }, .. } = self;
        map_columns(right, left, |v, out| {
            fft.forward(grid.shifts(), |j| v[j].conjugated().cast(), &mut own);
            let lags = out.len() / grid.channels;
            for (channel, out) in signal.chunks(own.len()).zip(out.chunks_mut(lags)) {
                product.iter_mut().zip(channel).zip(&own).for_each(|((p, x), v)| *p = x * v.conj());
                fft.inverse(&mut product, grid.window, |i, value| out[i] = value.cast());
            }
        })
    }

    /// right = Hᴴ·left.
    fn adjoint_times(&mut self, signal: &[Complex64]) -> Result<()> {
        let (mut own, mut sum) = (self.spectra(1)?, self.spectra(1)?);
        let Self { fft, grid, basis: Factors { left, right }, .. } = self;
        map_columns(left, right, |u, out| {
            sum.fill(Complex64::ZERO);
            for (channel, u) in signal.chunks(sum.len()).zip(u.chunks(u.len() / grid.channels)) {
                fft.forward(grid.window, |i| u[i].cast(), &mut own);
                sum.iter_mut().zip(channel).zip(&own).for_each(|((s, x), u)| *s += x * u.conj());
            }
            fft.inverse(&mut sum, grid.shifts(), |j, value| out[j] = value.conj().cast());
        })
    }

    /// Subspace iteration. Returns the singular values.
    fn decompose(&mut self, x: &[T]) -> Result<Vec<f64>> {
        let (grid, len) = (self.grid, self.fft.len());
        let mut signal = self.spectra(grid.channels)?;
        for (x, spectrum) in x.chunks(grid.samples()).zip(signal.chunks_mut(len)) {
            self.fft.forward(grid.size, |t| x[t].scaled(1.0 / len as f64).cast(), spectrum);
        }
        let width = if self.dense { usize::MAX } else { self.bound + OVERSAMPLING };
        let width = width.min(grid.max_rank());
        let steps = if self.basis.width() == width { 1 } else { COLD_STEPS };
        widen(self.cx, &mut self.basis, width)?;
        let mut values = Vec::new();
        for _ in 0..steps {
            self.times(&signal)?;
            orthonormalize(self.cx, &mut self.basis.left)?;
            self.adjoint_times(&signal)?;
            values = self.basis.decompose(self.cx, ORTHONORMAL)?;
        }
        Ok(values)
    }

    fn truncate(&mut self, values: &mut Vec<f64>) {
        if self.truncation == Truncation::Garrote {
            let first = values[0].max(f64::MIN_POSITIVE);
            let dropped = values.get(self.bound).map_or(0.0, |value| (value / first).powi(2));
            let eased = CONTINUATION * self.threshold.0;
            self.threshold = (eased.max(dropped), eased <= dropped.max(ROUNDING));
            let square = self.threshold.0 * first * first;
            values.iter_mut().for_each(|value| *value -= square / *value);
        }
        values.truncate(self.bound);
        values.retain(|&value| value > 0.0);
    }

    /// x = the anti-diagonal means of left·diag(values)·rightᴴ.
    fn average(&mut self, values: &[f64], x: &mut [T]) -> Result<()> {
        let (grid, len) = (self.grid, self.fft.len());
        let (mut of_u, mut of_v) = (self.spectra(1)?, self.spectra(1)?);
        let mut sums = self.spectra(grid.channels)?;
        let (left, right) = (columns(&self.basis.left)?, columns(&self.basis.right)?);
        let [rows, cols] = grid.hankel_shape();
        for ((u, v), &value) in left.chunks(rows).zip(right.chunks(cols)).zip(values) {
            self.fft.forward(grid.shifts(), |j| v[j].conjugated().scaled(value).cast(), &mut of_v);
            for (u, sum) in u.chunks(rows / grid.channels).zip(sums.chunks_mut(len)) {
                self.fft.forward(grid.window, |i| u[i].cast(), &mut of_u);
                sum.iter_mut().zip(&of_u).zip(&of_v).for_each(|((sum, u), v)| *sum += u * v);
            }
        }
        let copies = |axis: usize, t: usize| {
            (t + 1).min(grid.size[axis] - t).min(grid.window[axis]).min(grid.shifts()[axis]) as f64
        };
        for (x, sum) in x.chunks_mut(grid.samples()).zip(sums.chunks_mut(len)) {
            self.fft.inverse(sum, grid.size, |t, value| {
                let copies = copies(0, t % grid.size[0]) * copies(1, t / grid.size[0]);
                x[t] = (value / (copies * len as f64)).cast();
            });
        }
        Ok(())
    }
}

fn columns<T: Field>(tall: &Tall<T>) -> Result<Vec<T>> {
    let mut values = memory::zeros(tall.height() * tall.width())?;
    tall.write_columns(&mut values);
    Ok(values)
}

fn map_columns<T: Field>(
    from: &Tall<T>,
    to: &mut Tall<T>,
    mut map: impl FnMut(&[T], &mut [T]),
) -> Result<()> {
    let (rows, given) = (to.height(), columns(from)?);
    let mut images = memory::zeros::<T>(rows * to.width())?;
    given.chunks(from.height()).zip(images.chunks_mut(rows)).for_each(|(x, out)| map(x, out));
    to.fill(|i, a| images[i + a * rows]);
    Ok(())
}

impl<T: Field> Constraint<T> for Hankel<'_, T> {
    fn project(&mut self, x: &mut [T], _mu: f64) -> Result<()> {
        let mut values = self.decompose(x)?;
        self.truncate(&mut values);
        self.kept = values.len();
        self.average(&values, x)
    }
}

impl<T: Field> LowRank<T> for Hankel<'_, T> {
    fn set_rank(&mut self, rank: usize) {
        self.bound = rank;
    }

    fn rank(&self) -> usize {
        self.kept
    }

    fn factors(&self, y: &[T]) -> Result<Factors<T>> {
        Factors::of_cells(self.grid.shape(), y)
    }

    fn is_settled(&self) -> bool {
        self.threshold.1
    }
}
