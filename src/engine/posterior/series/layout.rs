//! Sampled entries as one series or a few: whether they are, and each cell's place in time.
//!
//! In a group every process holds the whole table, and fits the same model to it.

use super::order;
use crate::engine::posterior::study::Study;
use crate::error::{Result, ensure};
use crate::linalg::tall::Side;
use crate::memory;
use crate::method::covariance::mixture::Forecast;
use crate::method::lags::{self, Lags, Table};
use crate::method::variational::samples::{Samples, opposite};
use crate::scalar::Field;
use std::ops::Range;

/// An autoregression's coefficients grow as the square of this. Wider tables are left to factors.
const MOST_SERIES: usize = 8;
/// The weeks of a year. In a wider table the columns are time itself, which factors smooth along.
const MOST_PHASES: usize = 53;
/// The table is formed whole. It may have this many cells for each entry, and so many anyway.
const AFFORDABLE: [f64; 2] = [50.0, 1e5];
/// The rows from which order is judged. They show a correlation of 0.2.
const JUDGED_ROWS: usize = 512;

#[derive(Clone, Copy)]
pub(in crate::engine::posterior) struct Series<'p> {
    samples: Samples<'p>,
    /// The side of the caller's columns.
    cols: Side,
    /// The rows follow one another in one series, as years of months do. Otherwise each column is one.
    folded: bool,
}

/// A model of the series, in the working units.
pub(super) struct Fill<'p, T> {
    series: Series<'p>,
    lags: Lags,
    centre: T,
}

impl<'p> Series<'p> {
    /// None unless the entries may be series, and the caller has left that open. A given `window`
    /// says that they are.
    pub(in crate::engine::posterior) fn find<T: Field>(
        study: &Study<'_, 'p, '_, T>,
    ) -> Result<Option<Self>> {
        let (&Study { samples, cols, request, .. }, model) = (study, study.task.model);
        let is_open = request.rank.is_none() && request.ridge.is_none() && study.loss.is_none();
        if !(request.lags && is_open) || model.cells() > AFFORDABLE[0] * model.count + AFFORDABLE[1]
        {
            return Ok(None);
        }
        let [rows, width] = [opposite(cols), cols].map(|side| samples.all_lines(side));
        let mut series = Self { samples, cols, folded: rows == 1 };
        let found = if series.is_alone() {
            true
        } else if rows == 1 || request.standardize == Some(false) {
            false
        } else if width <= MOST_PHASES && series.has_empty_phase(study)? {
            series.folded = true;
            true
        } else {
            let judged = rows.saturating_sub(JUDGED_ROWS) / 2..rows.min(rows.midpoint(JUDGED_ROWS));
            let is_told = request.window.is_some() || request.smooth.is_some_and(|[rows, _]| rows);
            width <= MOST_SERIES
                && (is_told || order::has_memory(&series.gather(study, &study.weights, judged)?)?)
        };
        let is_allowed = |smooth: [bool; 2]| smooth[usize::from(series.folded)];
        let (found, [times, _]) = (found && request.smooth.is_none_or(is_allowed), series.shape());
        let window = request.window.filter(|_| found).unwrap_or(0);
        ensure!(
            window < times,
            InvalidArgument,
            "`window` is {window}, but must be less than the {times} samples; lower it, or unset it"
        );
        Ok(found.then_some(series))
    }

    /// It is one row or one column, so that only its lags can do better than its mean.
    pub(in crate::engine::posterior) fn is_alone(&self) -> bool {
        self.samples.lines(Side::Right) == 1
    }

    /// Whether time runs along the caller's rows, and along the columns.
    pub(super) fn axes(&self) -> [bool; 2] {
        [self.samples.all_lines(opposite(self.cols)) > 1, self.folded]
    }

    /// Whether a column is empty, and the others' means are a smooth profile to carry across it.
    fn has_empty_phase<T: Field>(&self, study: &Study<'_, '_, '_, T>) -> Result<bool> {
        let (model, cols) = (study.task.model, self.cols as usize);
        // A process knows only its own rows, but in a group those are the caller's rows too.
        let counts = model.census.as_ref().map(|own| [&own.rows.counts, &own.cols.counts][cols]);
        if model.cells() > AFFORDABLE[1] || counts.is_none_or(|counts| !counts.contains(&0.0)) {
            return Ok(false);
        }
        let all = study.overall()?;
        let seen = all.means.iter().zip(&all.counts).filter(|&(_, &count)| count > 0.0);
        Ok(order::is_smooth(&memory::gather(seen.map(|(mean, _)| mean.re()))?))
    }

    /// The times and the series.
    fn shape(&self) -> [usize; 2] {
        let [rows, cols] =
            [opposite(self.cols), self.cols].map(|side| self.samples.all_lines(side));
        if self.folded { [rows * cols, 1] } else { [rows, cols] }
    }

    /// The time and the series of one of this process's positions.
    fn place(&self, position: [usize; 2]) -> [usize; 2] {
        let line = |side: Side| self.samples.first_line(side) + position[side as usize];
        let [row, col] = [opposite(self.cols), self.cols].map(line);
        if self.folded { [row * self.samples.all_lines(self.cols) + col, 0] } else { [row, col] }
    }

    /// Repeats are pooled, and the parts of a complex series are two real ones. A power needs the
    /// caller's zero, so the frame's centre is put back.
    fn gather<T: Field>(
        &self,
        study: &Study<'_, '_, '_, T>,
        weights: &[f64],
        times: Range<usize>,
    ) -> Result<Table> {
        let model = study.task.model;
        let mut table = Table::zeros(times.len(), self.shape()[1] * T::PARTS)?;
        self.samples.for_each(|k, position| {
            let [t, j] = self.place(position);
            if weights[k] > 0.0 && times.contains(&t) {
                for (part, value) in parts(model.data.b[k] + model.frame.centre).enumerate() {
                    let cell = (j * T::PARTS + part) * table.rows + t - times.start;
                    table.weights[cell] += weights[k];
                    table.values[cell] +=
                        weights[k] / table.weights[cell] * (value - table.values[cell]);
                }
            }
        });
        // A cell belongs to one process, and is 0 on the others.
        self.samples.cx.sum(&mut table.values)?;
        self.samples.cx.sum(&mut table.weights)?;
        Ok(table)
    }

    /// From all the entries, or from those with `training` weights in the form of the fill from all.
    pub(super) fn fill<T: Field>(
        self,
        study: &mut Study<'_, '_, '_, T>,
        training: Option<(&[f64], &Fill<'_, T>)>,
    ) -> Result<Fill<'p, T>> {
        let weights = training.map_or(&study.weights[..], |(weights, _)| weights);
        let (table, monitor) =
            (self.gather(study, weights, 0..self.shape()[0])?, &mut *study.task.monitor);
        let mut halt = || Ok(monitor.is_halted() || monitor.poll()?);
        let lags = match training {
            Some((_, whole)) => whole.lags.refit(&table, &mut halt)?,
            None => lags::fit(&table, study.request.window, &mut halt)?,
        };
        Ok(Fill { series: self, lags, centre: study.task.model.frame.centre })
    }
}

impl<T: Field> Fill<'_, T> {
    fn cells(&self, position: [usize; 2]) -> impl Iterator<Item = usize> {
        let ([t, j], [times, _]) = (self.series.place(position), self.series.shape());
        (0..T::PARTS).map(move |part| (j * T::PARTS + part) * times + t)
    }

    /// Of a new observation of weight 1. None in a series that is empty or constant.
    pub(super) fn forecast(&self, position: [usize; 2]) -> Option<Forecast<T>> {
        let mut parts = [[0.0; 2]; 2];
        parts
            .iter_mut()
            .zip(self.cells(position))
            .for_each(|(own, cell)| *own = self.lags.estimates[cell]);
        let [[re, of_re], [im, of_im]] = parts;
        let (mean, variance) = (T::from_parts(re, im) - self.centre, of_re * of_re + of_im * of_im);
        (mean.finite() && variance.is_normal()).then_some(Forecast { mean, variance })
    }

    /// How many standard errors a value is from its forecast.
    pub(super) fn surprise(&self, position: [usize; 2], value: T) -> f64 {
        let cells = self.cells(position).zip(parts(value + self.centre));
        cells.map(|(cell, value)| self.lags.surprise(cell, value)).fold(0.0, f64::max)
    }
}

fn parts<T: Field>(value: T) -> impl Iterator<Item = f64> {
    [value.re(), value.im()].into_iter().take(T::PARTS)
}
