//! Variable projection (Golub and Pereyra, 1973, with Kaufman's Jacobian): the amplitudes are solved
//! for, and Levenberg–Marquardt moves the exponents.
//!
//! Each amplitude has a normal prior as wide as the signal's peak. Its ridge vanishes with the noise,
//! and keeps a pole from growing large where nothing was measured.

use super::design::{Design, Group};
use super::pole::{Pole, Wave};
use crate::error::Result;
use crate::linalg::dense::{Accum, Dense, MatMut, MatRef, multiply};
use crate::linalg::vector::{blend, dot, norm2};
use crate::memory;
use crate::scalar::{Field, doubles};
use num_complex::Complex64;
use std::ops::Range;

/// The least ridge, over a column's own squared length, so that two poles may coincide.
const JITTER: f64 = 1e-13;
/// Marquardt's damping: the first, the factor by which it moves, and the most that is worth a trial.
const DAMPING: [f64; 3] = [1e-4, 8.0, 1e6];

pub(crate) struct PoleFit {
    pub(crate) poles: Vec<Pole>,
    /// For each pole, one for each channel. They multiply the waves.
    amplitudes: Vec<Complex64>,
    /// The weighted squares, without the scatter of repeated entries.
    pub(crate) misfit: f64,
    regressions: Vec<Regression>,
    damping: f64,
}

/// One group's amplitudes.
struct Regression {
    /// Φ, and the Cholesky factor of ΦᵀΦ + ridge.
    basis: Dense<f64>,
    cholesky: Dense<f64>,
    coefficients: Vec<f64>,
    residual: Vec<f64>,
}

fn transposed_times(a: &Dense<f64>, b: MatRef<'_, f64>) -> Result<Dense<f64>> {
    let mut product = Dense::zeros(a.cols, b.ncols())?;
    multiply(product.view_mut(), Accum::Replace, a.view().adjoint(), b, 1.0)?;
    Ok(product)
}

fn column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

/// The pole, the channel and the direction of each of a group's coefficients.
fn unknowns(
    poles: &[Pole],
    channels: Range<usize>,
) -> impl Iterator<Item = (usize, usize, Complex64)> {
    poles.iter().enumerate().flat_map(move |(k, pole)| {
        let of_channel = move |channel| pole.directions().iter().map(move |&way| (k, channel, way));
        channels.clone().flat_map(of_channel)
    })
}

impl Regression {
    fn new(basis: Dense<f64>, target: &[f64], ridge: f64) -> Result<Self> {
        let mut cholesky = transposed_times(&basis, basis.view())?;
        for a in 0..basis.cols {
            cholesky[(a, a)] += (JITTER * cholesky[(a, a)] + ridge).max(f64::MIN_POSITIVE.sqrt());
        }
        let (coefficients, residual) = (memory::zeros(basis.cols)?, memory::copy(target)?);
        // Where rounding defeats the factorisation, the amplitudes stay zero and the fit loses.
        let passes = if basis.cols > 0 && cholesky.cholesky()? { 2 } else { 0 };
        if passes == 0 {
            cholesky = Dense::identity(basis.cols, basis.cols)?;
        }
        let mut fit = Self { basis, cholesky, coefficients, residual };
        // The second pass restores the digits that the normal equations lose.
        for _ in 0..passes {
            let mut step = transposed_times(&fit.basis, column(&fit.residual))?.values;
            blend(1.0, &mut step, -ridge, &fit.coefficients);
            fit.cholesky.cholesky_solve(&mut step)?;
            blend(1.0, &mut fit.coefficients, 1.0, &step);
            let residual = MatMut::from_column_major_slice_mut(&mut fit.residual, target.len(), 1);
            multiply(residual, Accum::Add, fit.basis.view(), column(&step), -1.0)?;
        }
        Ok(fit)
    }
}

impl PoleFit {
    /// The best amplitudes for these poles, if the noise leaves about `misfit`.
    pub(crate) fn new<T: Field>(
        design: &Design<'_, T>,
        poles: Vec<Pole>,
        misfit: f64,
    ) -> Result<Self> {
        let (waves, channels) = (waves(design, &poles)?, design.grid.channels);
        let mut amplitudes = memory::zeros::<Complex64>(poles.len() * channels)?;
        let mut regressions = memory::with_capacity(design.groups.len())?;
        for group in &design.groups {
            let basis = basis(design, group, &poles, &waves)?;
            let fit = Regression::new(basis, doubles(&group.target), ridge(design, misfit))?;
            for ((k, channel, way), c) in
                unknowns(&poles, group.channels.clone()).zip(&fit.coefficients)
            {
                amplitudes[k * channels + channel] += way * c;
            }
            regressions.push(fit);
        }
        let misfit = regressions.iter().map(|fit| norm2(&fit.residual)).sum();
        Ok(Self { poles, amplitudes, misfit, regressions, damping: DAMPING[0] })
    }

    /// One step. Returns the share of the misfit that it gained, or could have if it was not taken
    /// because that is below `worth`.
    pub(crate) fn step<T: Field>(&mut self, design: &Design<'_, T>, worth: f64) -> Result<f64> {
        if self.poles.is_empty() || self.misfit == 0.0 {
            return Ok(0.0);
        }
        let ((curvature, slope), ridge) =
            (self.normal_equations(design)?, ridge(design, self.misfit));
        let value = |fit: &Self| fit.misfit + ridge * norm2(&fit.amplitudes);
        while self.damping <= DAMPING[2] {
            let damped = |a: usize, b: usize| match curvature[(a, b)] {
                entry if a == b => entry.abs() * (1.0 + self.damping) + f64::MIN_POSITIVE.sqrt(),
                entry => entry,
            };
            let mut system = Dense::from_fn(slope.len(), slope.len(), damped)?;
            if system.cholesky()? {
                let mut step = memory::copy(&slope)?;
                system.cholesky_solve(&mut step)?;
                let trial = Self::new(design, self.moved(design, &step)?, self.misfit)?;
                let gain = (value(self) - value(&trial)) / self.misfit;
                if gain > 0.0 {
                    *self = Self { damping: (self.damping / DAMPING[1]).max(JITTER), ..trial };
                    return Ok(gain);
                } else if dot(&step, &slope) < worth * self.misfit {
                    return Ok(0.0);
                }
            }
            self.damping *= DAMPING[1];
        }
        self.damping = DAMPING[0];
        Ok(0.0)
    }

    fn moved<T: Field>(&self, design: &Design<'_, T>, step: &[f64]) -> Result<Vec<Pole>> {
        let (mut poles, mut step) = (memory::copy(&self.poles)?, step.iter());
        for pole in &mut poles {
            for axis in design.grid.axes() {
                pole.shift(
                    axis,
                    pole.directions().iter().zip(&mut step).map(|(way, by)| way * by).sum(),
                );
            }
        }
        Ok(poles)
    }

    /// Dᵀ·(I − Φ·Φ⁺)·D and Dᵀ·r, where D has the derivatives of the fit in the exponents.
    fn normal_equations<T: Field>(&self, design: &Design<'_, T>) -> Result<(Dense<f64>, Vec<f64>)> {
        let (grid, waves) = (design.grid, waves(design, &self.poles)?);
        let size = unknowns(&self.poles, 0..grid.axes().count()).count();
        let (mut curvature, mut slope) = (Dense::zeros(size, size)?, memory::zeros(size)?);
        for (group, fit) in design.groups.iter().zip(&self.regressions) {
            let mut d = Dense::zeros(fit.residual.len(), size)?;
            let mut rest = &mut d.values[..];
            let amplitudes = self.amplitudes.chunks(grid.channels);
            for ((pole, waves), c) in self.poles.iter().zip(&waves).zip(amplitudes) {
                for axis in grid.axes() {
                    let at = |own: usize, t| {
                        if own == axis { waves[own].slope(t) } else { waves[own].at(t) }
                    };
                    let v = |j: usize| if grid.size[1] > 1 { c[0] * at(1, j) } else { c[j] };
                    let out;
                    (out, rest) = rest.split_at_mut(fit.residual.len() * pole.directions().len());
                    design.columns(group, (|i| at(0, i), v), pole.directions(), out)?;
                }
            }
            let cross = transposed_times(&fit.basis, d.view())?;
            let mut solved = Dense { values: memory::copy(&cross.values)?, ..cross };
            solved
                .values
                .chunks_mut(cross.rows)
                .try_for_each(|x| fit.cholesky.cholesky_solve(x))?;
            multiply(curvature.view_mut(), Accum::Add, d.view().adjoint(), d.view(), 1.0)?;
            multiply(
                curvature.view_mut(),
                Accum::Add,
                cross.view().adjoint(),
                solved.view(),
                -1.0,
            )?;
            blend(1.0, &mut slope, 1.0, &transposed_times(&d, column(&fit.residual))?.values);
        }
        Ok((curvature, slope))
    }

    /// About what the misfit would gain without each pole, if the others kept their exponents.
    pub(crate) fn worths<T: Field>(&self, design: &Design<'_, T>) -> Result<Vec<f64>> {
        let mut worths = memory::zeros::<f64>(self.poles.len())?;
        for (group, fit) in design.groups.iter().zip(&self.regressions) {
            for (a, (k, ..)) in unknowns(&self.poles, group.channels.clone()).enumerate() {
                let mut unit = memory::collect((0..fit.basis.cols).map(|b| f64::from(a == b)))?;
                fit.cholesky.cholesky_solve(&mut unit)?;
                worths[k] += fit.coefficients[a].powi(2) / unit[a];
            }
        }
        Ok(worths)
    }

    /// A*·W·(b − A(X)).
    pub(crate) fn unexplained<T: Field>(&self, design: &Design<'_, T>) -> Result<Vec<T>> {
        design.back_project(self.regressions.iter().map(|fit| &fit.residual[..]))
    }

    /// The whole of X.
    pub(crate) fn signal<T: Field>(&self, design: &Design<'_, T>) -> Result<Vec<T>> {
        let (grid, mut x) = (design.grid, memory::zeros::<T>(design.f.map.op.cells())?);
        let amplitudes = self.amplitudes.chunks(grid.channels);
        for ([down, along], c) in waves(design, &self.poles)?.iter().zip(amplitudes) {
            for (j, column) in x.chunks_mut(grid.size[0]).enumerate() {
                let v = c[j / grid.size[1]] * along.at(j % grid.size[1]);
                column.iter_mut().enumerate().for_each(|(i, x)| *x += (down.at(i) * v).cast());
            }
        }
        Ok(x)
    }

    /// Each pole's term at the first sample, for one channel after another.
    pub(crate) fn first_amplitudes<T: Field>(
        &self,
        design: &Design<'_, T>,
    ) -> Result<Vec<Complex64>> {
        let (waves, channels) = (waves(design, &self.poles)?, design.grid.channels);
        let first = |k: usize| waves[k / channels][0].at(0) * waves[k / channels][1].at(0);
        memory::collect(self.amplitudes.iter().enumerate().map(|(k, c)| c * first(k)))
    }
}

/// The noise's variance over the prior's.
fn ridge<T: Field>(design: &Design<'_, T>, misfit: f64) -> f64 {
    if misfit > 0.0 { misfit / (design.count as f64 * design.peak.powi(2)) } else { 0.0 }
}

fn waves<T: Field>(design: &Design<'_, T>, poles: &[Pole]) -> Result<Vec<[Wave; 2]>> {
    poles.iter().map(|pole| pole.waves(design.grid.size)).collect()
}

/// Φ, with its columns in the order of [`unknowns`].
fn basis<T: Field>(
    design: &Design<'_, T>,
    group: &Group<T>,
    poles: &[Pole],
    waves: &[[Wave; 2]],
) -> Result<Dense<f64>> {
    let rows = group.target.len() * T::PARTS;
    let mut basis = Dense::zeros(rows, unknowns(poles, group.channels.clone()).count())?;
    let (mut rest, is_grid) = (&mut basis.values[..], design.grid.size[1] > 1);
    for (pole, [down, along]) in poles.iter().zip(waves) {
        for channel in group.channels.clone() {
            let v = |j: usize| if is_grid { along.at(j) } else { f64::from(j == channel).into() };
            let out;
            (out, rest) = rest.split_at_mut(rows * pole.directions().len());
            design.columns(group, (|i| down.at(i), v), pole.directions(), out)?;
        }
    }
    Ok(basis)
}
