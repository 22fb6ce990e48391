//! A vector autoregression of series with gaps, by EM.
//!
//! The columns of the block Hankel matrix H, each a window of rows, have a mean m and the
//! covariance C = L·Lᵀ. A row of L⁻¹ gives the innovation of one cell from those before it in its
//! window. So the gaps have a banded precision, and their posterior gives the next m and C.
//! The series are taken to have a variance near 1.

use super::skyline::{Skyline, dot};
use crate::error::Result;
use crate::memory;
use std::ops::Range;

/// Added to C's diagonal, so that an exact recurrence leaves the gaps' precision invertible.
const LEAST_NOISE: f64 = 1e-12;
/// EM ends once a step gains less log-likelihood.
const TOLERANCE: f64 = 0.5;

pub(super) struct Autoregression {
    series: usize,
    /// In rows: one more than the lags.
    pub(super) window: usize,
    /// L⁻¹, in full rows.
    whitener: Vec<f64>,
    /// L⁻¹·m.
    intercepts: Vec<f64>,
    /// The cells, row after row, with the posterior means in the gaps.
    pub(super) cells: Vec<f64>,
    /// The posterior variance of each gap.
    pub(super) variances: Vec<f64>,
    /// Of the seen cells, less its constant.
    pub(super) log_likelihood: f64,
}

impl Autoregression {
    /// White noise, whose gaps hold a first guess.
    pub(super) fn new(series: usize, cells: Vec<f64>, variances: Vec<f64>) -> Self {
        let (whitener, intercepts, log_likelihood) = (Vec::new(), Vec::new(), f64::NEG_INFINITY);
        Self { series, window: 0, whitener, intercepts, cells, variances, log_likelihood }
    }

    pub(super) fn try_clone(&self) -> Result<Self> {
        self.with_cells(memory::copy(&self.cells)?, memory::copy(&self.variances)?)
    }

    fn with_cells(&self, cells: Vec<f64>, variances: Vec<f64>) -> Result<Self> {
        let (whitener, intercepts) =
            (memory::copy(&self.whitener)?, memory::copy(&self.intercepts)?);
        Ok(Self { whitener, intercepts, cells, variances, ..*self })
    }

    /// Takes at most `most` steps, with a `window` that is no shorter than the last. `gaps` are in
    /// ascending order, and C comes from the windows within `spans` of rows. Returns false if there
    /// is none, or if rounding stops it.
    pub(super) fn learn(
        &mut self,
        gaps: &[usize],
        spans: &[Range<usize>],
        window: usize,
        most: usize,
    ) -> Result<bool> {
        let mut covariance = self.profile(gaps, window)?;
        if self.window == 0 {
            (0..gaps.len()).for_each(|a| covariance.row_mut(a, a)[0] = self.variances[a]);
        } else if !self.expect(gaps, &mut covariance)? {
            return Ok(false);
        }
        for step in 0..most {
            let before = self.log_likelihood;
            let learnt = self.maximize(gaps, &covariance, spans, window)?;
            if !(learnt && self.expect(gaps, &mut covariance)?) {
                return Ok(false);
            } else if step > 0 && self.log_likelihood - before < TOLERANCE {
                break;
            }
        }
        Ok(true)
    }

    /// The same model, with the posterior of the gaps of other cells. None if rounding stops it.
    pub(super) fn applied(&self, cells: Vec<f64>, gaps: &[usize]) -> Result<Option<Self>> {
        let mut other = self.with_cells(cells, memory::zeros(gaps.len())?)?;
        Ok(other.expect(gaps, &mut self.profile(gaps, self.window)?)?.then_some(other))
    }

    /// The variance of a cell of this series if all the others are known.
    pub(super) fn lone_variance(&self, column: usize) -> f64 {
        let rows = (0..self.series).map(|j| self.regression(self.window, j).1);
        let coefficients = rows.flat_map(|row| row.iter().skip(column).step_by(self.series));
        coefficients.map(|x| x * x).sum::<f64>().recip()
    }

    /// Room for the pairs of gaps that share a window.
    fn profile(&self, gaps: &[usize], window: usize) -> Result<Skyline> {
        let reach = |&gap: &usize| (gap / self.series + 1).saturating_sub(window) * self.series;
        let first = gaps.iter().map(reach).map(|cell| gaps.partition_point(|&gap| gap < cell));
        Skyline::zeros(memory::collect(first)?)
    }

    /// The first cell that this one is regressed on, and the coefficients of its innovation.
    #[inline(always)]
    fn regression(&self, row: usize, column: usize) -> (usize, &[f64]) {
        let start = (row + 1).saturating_sub(self.window);
        let own = (row - start) * self.series + column;
        (start * self.series, &self.whitener[own * self.window * self.series..][..=own])
    }

    /// The E step: the gaps' mean, and their covariance within a window of one another.
    fn expect(&mut self, gaps: &[usize], covariance: &mut Skyline) -> Result<bool> {
        let mut step = memory::zeros::<f64>(gaps.len())?;
        let mut own = memory::zeros::<f64>(self.window * self.series)?;
        let (mut squares, mut from, mut to) = (0.0, 0, 0);
        let rows = self.cells.len() / self.series;
        covariance.values.fill(0.0);
        for (row, column) in (0..rows).flat_map(|i| (0..self.series).map(move |j| (i, j))) {
            let (start, coefficients) = self.regression(row, column);
            let innovation =
                dot(coefficients, &self.cells[start..]) - self.intercepts[coefficients.len() - 1];
            squares += innovation * innovation;
            to += usize::from(gaps.get(to) == Some(&(row * self.series + column)));
            from += gaps[from..to].iter().take_while(|&&gap| gap < start).count();
            for a in from..to {
                let coefficient = coefficients[gaps[a] - start];
                own[a - from] = coefficient;
                step[a] -= coefficient * innovation;
                let entries = covariance.row_mut(a, from).iter_mut().zip(&own);
                entries.for_each(|(entry, other)| *entry += coefficient * other);
            }
        }
        let Some(log_det) = covariance.factor() else { return Ok(false) };
        let slope = memory::copy(&step)?;
        covariance.solve(&mut step);
        covariance.invert()?;
        for (a, &gap) in gaps.iter().enumerate() {
            self.cells[gap] += step[a];
            self.variances[a] = covariance.diagonal(a);
        }
        let log_precision = |row: usize| -> f64 {
            (0..self.series).filter_map(|j| self.regression(row, j).1.last()).map(|x| x.ln()).sum()
        };
        let log_precisions = (0..self.window).map(log_precision).sum::<f64>()
            + (rows - self.window) as f64 * log_precision(self.window);
        self.log_likelihood = log_precisions - log_det - 0.5 * (squares - dot(&slope, &step));
        Ok(self.log_likelihood.is_finite())
    }

    /// The M step.
    fn maximize(
        &mut self,
        gaps: &[usize],
        covariance: &Skyline,
        spans: &[Range<usize>],
        window: usize,
    ) -> Result<bool> {
        let size = window * self.series;
        let (mut moments, mut columns) = (Skyline::zeros(memory::zeros(size)?)?, 0.0);
        let mut mean = memory::zeros::<f64>(size)?;
        for span in spans.iter().filter(|span| span.len() >= window) {
            self.add_moments(&mut moments, gaps, covariance, span, window)?;
            for cells in self.cells[span.start * self.series..span.end * self.series]
                .windows(size)
                .step_by(self.series)
            {
                mean.iter_mut().zip(cells).for_each(|(sum, cell)| *sum += cell);
            }
            columns += (span.len() + 1 - window) as f64;
        }
        if columns == 0.0 {
            return Ok(false);
        }
        mean.iter_mut().for_each(|sum| *sum /= columns);
        let lone = |j| if self.window > 0 { self.lone_variance(j) } else { 0.0 };
        let lone = memory::collect((0..self.series).map(lone))?;
        for a in 0..size {
            let entries = moments.row_mut(a, 0).iter_mut().zip(&mean);
            entries.for_each(|(entry, other)| *entry = *entry / columns - mean[a] * other);
            // A ridge that grows with the lag, as Litterman's (1986) does. Its unit is the variance
            // that no other cell explains, so that it blurs no exact relation.
            let lag = (window - 1 - a / self.series) as f64;
            moments.row_mut(a, a)[0] += LEAST_NOISE + lone[a % self.series] * lag / columns;
        }
        if moments.factor().is_none() {
            return Ok(false);
        }
        (self.window, self.whitener) = (window, memory::zeros(size * size)?);
        for (a, row) in self.whitener.chunks_exact_mut(size).enumerate() {
            row[a] = 1.0;
            moments.solve_transposed(&mut row[..=a]);
        }
        self.intercepts =
            memory::collect(self.whitener.chunks_exact(size).map(|row| dot(row, &mean)))?;
        Ok(true)
    }

    /// E[H·Hᵀ] for a span of rows. Down a diagonal of blocks, each sum gains one term and loses one.
    fn add_moments(
        &self,
        moments: &mut Skyline,
        gaps: &[usize],
        covariance: &Skyline,
        span: &Range<usize>,
        window: usize,
    ) -> Result<()> {
        let (series, size, columns) = (self.series, window * self.series, span.len() + 1 - window);
        let start = span.start * series;
        // For each series, Σ E[x_cell·x_{cell − d}] over `columns` rows, with d = size − 1 first.
        let mut sums = memory::zeros::<f64>(series * size)?;
        let add = |sums: &mut [f64], cell: usize, sign: f64, next: &mut usize| {
            let earlier = &self.cells[(cell + 1).saturating_sub(size)..=cell];
            let (own, sums) = (sign * self.cells[cell], &mut sums[size - earlier.len()..]);
            sums.iter_mut().zip(earlier).for_each(|(sum, x)| *sum += own * x);
            if gaps.get(*next) == Some(&cell) {
                let (first, row) = covariance.row(*next);
                for (gap, entry) in gaps[first..].iter().zip(row) {
                    sums[earlier.len() - 1 - (cell - gap)] += sign * entry;
                }
                *next += 1;
            }
        };
        let [mut entering, mut leaving] = [gaps.partition_point(|&gap| gap < start); 2];
        for cell in start..span.end * series {
            let sums = &mut sums[cell % series * size..][..size];
            add(sums, cell, 1.0, &mut entering);
            if let Some(a) = (cell - start).checked_sub((columns - 1) * series) {
                let entries = moments.row_mut(a, 0).iter_mut().zip(&sums[size - 1 - a..]);
                entries.for_each(|(entry, sum)| *entry += sum);
                add(sums, start + a, -1.0, &mut leaving);
            }
        }
        Ok(())
    }
}
