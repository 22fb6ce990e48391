//! Fits of a table's covariance, to all of its entries or to those that a fold leaves.

use super::cells::Cells;
use crate::engine::posterior::averaging::{Losses, posterior_mean};
use crate::engine::posterior::filled::Miss;
use crate::engine::posterior::holdout::Holdout;
use crate::engine::posterior::study::Study;
use crate::error::Result;
use crate::memory;
use crate::method::covariance::em::{Estimate, Prior};
use crate::method::covariance::gaussian::Gaussian;
use crate::method::covariance::mixture::Forecast;
use crate::method::covariance::table::{SURE, Table};
use crate::method::variational::samples::opposite;
use crate::model::Fit;
use crate::scalar::Field;
use crate::select::score::Score;
use crate::select::split::FEWEST;

/// The strengths that are tried, as powers of four times the usual one.
/// Below one row, a prior lets false relations form.
const POWERS: [f64; 4] = [-1.0, 0.0, 1.0, 2.0];
/// The relative change of the covariance at which a fit is done, and its most steps: for a trial,
/// and for the answer. An exact relation takes up to some hundreds.
pub(super) const TRIAL: (f64, usize) = (2e-2, 15);
pub(super) const ANSWER: (f64, usize) = (5e-3, 500);

/// A fit to the table, less what is held out of it.
pub(super) struct Fold<'p, T> {
    pub(super) holdout: Holdout<'p>,
    /// Of the cells: as they are given, and under the loss.
    pub(super) given: Vec<f64>,
    pub(super) resisted: Option<Vec<f64>>,
    pub(super) estimate: Estimate<T>,
}

impl<T: Field> Cells<T> {
    pub(super) fn fold<'p>(
        &self,
        study: &Study<'_, 'p, '_, T>,
        holdout: Holdout<'p>,
        root: &Gaussian<T>,
    ) -> Result<Fold<'p, T>> {
        let weight = |k: usize| (holdout.training[k] / self.best_weight / SURE).min(1.0);
        let mut given = study.samples.cells(study.cols, &holdout.training, weight)?;
        for row in given.chunks_mut(self.units.scales.len()) {
            // A constant tells nothing of its row.
            let columns = row.iter_mut().zip(&self.units.scales);
            columns.filter(|(_, scale)| **scale == 0.0).for_each(|(weight, _)| *weight = 0.0);
        }
        let cols = self.units.scales.len();
        let learnt =
            (0..given.len()).map(|cell| given[cell] * f64::from(!self.dominant[cell / cols]));
        let learnt = memory::collect(learnt)?;
        let estimate = Estimate::new(study.samples.cx, self.table(&learnt), root.duplicate()?)?;
        Ok(Fold { holdout, given, resisted: None, estimate })
    }

    /// Independent columns, or else the covariance of the table as the caller's start fills it.
    pub(super) fn first_root(
        &self,
        study: &Study<'_, '_, '_, T>,
        strength: f64,
    ) -> Result<Gaussian<T>> {
        let (Study { samples, cols, .. }, root) =
            (study, Gaussian::standard(self.units.scales.len())?);
        let Some(start) = study.start_in(&self.units)? else { return Ok(root) };
        let (seen, mut values) = (
            samples.cells(*cols, &study.weights, |k| study.weights[k])?,
            memory::copy(&self.values)?,
        );
        for (i, left) in start.left.rows().enumerate() {
            for (j, right) in start
                .right
                .rows()
                .enumerate()
                .filter(|&(j, _)| seen[samples.cell(*cols, [i, j])] == 0.0)
            {
                let z =
                    left.iter().zip(right).fold(T::ZERO, |sum, (&u, v)| sum + u * v.conjugated());
                // A start that is far off says no more than the mean.
                let usable = z.abs2() <= samples.all_lines(opposite(*cols)) as f64;
                values[samples.cell(*cols, [i, j])] =
                    if usable { study.task.model.frame.turned(z) } else { T::ZERO };
            }
        }
        let ones = memory::collect(seen.iter().map(|_| 1.0))?;
        let table = Table { values: &values, ..self.table(&ones) };
        let mut estimate = Estimate::new(samples.cx, table, root)?;
        (0..TRIAL.1).try_for_each(|_| {
            estimate.step(samples.cx, table, Prior::Shrinking(strength)).map(drop)
        })?;
        estimate.root().duplicate()
    }

    /// Steps all folds together, as one iteration, until they stand still. Says whether they did.
    pub(super) fn settle(
        &self,
        study: &mut Study<'_, '_, '_, T>,
        folds: &mut [Fold<'_, T>],
        prior: Prior,
        (tolerance, most): (f64, usize),
    ) -> Result<bool> {
        let cx = study.samples.cx;
        for _ in 0..most {
            if study.is_halted() {
                break;
            }
            study.change = 0.0;
            for fold in folds.iter_mut() {
                fold.resist(self, study)?;
                let Fold { given, resisted, estimate, .. } = fold;
                let change =
                    estimate.step(cx, self.table(resisted.as_ref().unwrap_or(given)), prior)?;
                study.change = study.change.max(change);
            }
            self.record(study, &folds[0])?;
            if study.change < tolerance {
                return Ok(!study.is_halted());
            }
        }
        Ok(false)
    }

    pub(super) fn deepen(
        &self,
        study: &mut Study<'_, '_, '_, T>,
        folds: &mut [Fold<'_, T>],
    ) -> Result<()> {
        for Fold { given, resisted, estimate, .. } in folds.iter_mut() {
            estimate.deepen(study.samples.cx, self.table(resisted.as_ref().unwrap_or(given)))?;
        }
        self.record(study, &folds[0])
    }

    /// X is only formed if it is looked at. Otherwise the squares are those that the model expects.
    fn record(&self, study: &mut Study<'_, '_, '_, T>, fold: &Fold<'_, T>) -> Result<()> {
        let (model, mixture) = (study.task.model, &fold.estimate.mixture);
        if !study.task.monitor.watched {
            let square = |(j, scale): (usize, &f64)| {
                mixture.counts[j] * scale * scale * mixture.nodes[0].uniqueness(j)
            };
            let squares = self.units.scales.iter().enumerate().map(square).sum();
            return study.record(squares, &Fit::plain(model.zeros(model.max_rank())?));
        }
        let x = model.cx.aside(|| self.matrix(study, &fold.forecast(self, study, &|_| true)?))?;
        study.record(model.objective(&x)? / study.typical_weight, &x)
    }

    /// The misses of all folds, which it notes.
    pub(super) fn misses(
        &self,
        study: &mut Study<'_, '_, '_, T>,
        folds: &[Fold<'_, T>],
    ) -> Result<Vec<Miss<T>>> {
        let (samples, cols, frame) = (study.samples, study.cols, study.task.model.frame);
        let mut misses =
            memory::with_capacity(folds.iter().map(|fold| fold.holdout.entries.len()).sum())?;
        for fold in folds {
            let mut wanted = memory::zeros::<u8>(samples.lines(opposite(cols)))?;
            fold.holdout
                .entries
                .iter()
                .for_each(|held| wanted[held.position[opposite(cols) as usize]] = 1);
            let forecasts = fold.forecast(self, study, &|row| wanted[row] > 0)?;
            misses.extend(fold.holdout.entries.iter().map(|&held| {
                let (cell, scale) =
                    (samples.cell(cols, held.position), self.units.scale(held.position));
                let error = frame.turned(self.values[cell] - forecasts[cell].mean).scaled(scale);
                let noise = fold.estimate.root().uniqueness(held.position[cols as usize]);
                let lighter = (SURE * self.best_weight / held.weight - 1.0).max(0.0);
                Miss::new(
                    study,
                    held,
                    error,
                    scale * scale * (forecasts[cell].variance + lighter * noise),
                )
            }));
        }
        let score = Score::new(samples.cx, memory::collect(misses.iter().map(|miss| miss.loss))?)?;
        study.note(study.shape_of(&self.units, samples.max_rank()), 0.0, &score);
        Ok(misses)
    }

    /// The losses of `misses` in standard units.
    pub(super) fn score(&self, study: &Study<'_, '_, '_, T>, misses: &[Miss<T>]) -> Result<Score> {
        let loss = |miss: &Miss<T>| {
            if miss.variance > 0.0 {
                miss.loss / self.units.scale(miss.held.position).powi(2)
            } else {
                0.0
            }
        };
        Score::new(study.samples.cx, memory::collect(misses.iter().map(loss))?)
    }

    /// A fit that has found the exact relations of all the entries, or of those `in_training`.
    pub(super) fn probed(
        &self,
        study: &mut Study<'_, '_, '_, T>,
        start: &Gaussian<T>,
        in_training: bool,
    ) -> Result<Gaussian<T>> {
        /// A prior under which two complete rows make a relation.
        const CREDULOUS: f64 = 0.25;
        let (model, cols) = (study.task.model, self.units.scales.len());
        let mut probe = |strength: f64| {
            let split = study.split.as_ref().filter(|_| in_training);
            let folds = &mut [self.fold(
                study,
                Holdout::new(study.samples, &study.weights, split, 0)?,
                start,
            )?];
            self.settle(study, folds, Prior::Probing(strength), ANSWER)?;
            folds[0].estimate.root().duplicate()
        };
        // Too few rows to prove each relation can still prove that all columns lie on one line.
        let unknowns = (2 * cols) as f64 + model.cells() / cols as f64 - 2.0;
        if unknowns < model.count && model.count < FEWEST {
            let line = probe(CREDULOUS)?;
            if line.relations()? + 1 == cols {
                return Ok(line);
            }
        }
        probe(cols as f64)
    }

    /// The posterior mean of the strength's logarithm, whose prior is normal about the usual one.
    pub(super) fn strength(
        &self,
        study: &mut Study<'_, '_, '_, T>,
        folds: &mut [Fold<'_, T>],
        usual: f64,
    ) -> Result<f64> {
        // Under a weaker prior, the columns that the rows leave open would come to seem exact.
        let (cols, entries) = (self.units.scales.len() as f64, study.task.model.count);
        let at_power = |power: f64| (usual * 4f64.powf(power)).max(2.0 * cols - entries / cols);
        let mut losses = Losses::<T, { POWERS.len() }>::new(&self.units)?;
        for (at, &power) in POWERS.iter().enumerate().rev() {
            self.settle(study, folds, Prior::Shrinking(at_power(power)), TRIAL)?;
            if study.is_halted() {
                return Ok(at_power(0.0));
            }
            self.misses(study, folds)?.iter().for_each(|miss| losses.add(at, miss));
        }
        let surprises = losses.surprises(study.samples.cx)?;
        let total = |at: usize| surprises.iter().map(|column| column[at]).sum::<f64>();
        let scored =
            POWERS.iter().enumerate().map(|(at, &power)| (power, total(at) + power * power / 2.0));
        Ok(at_power(posterior_mean(scored)))
    }
}

impl<T: Field> Fold<'_, T> {
    pub(super) fn resist(&mut self, cells: &Cells<T>, study: &Study<'_, '_, '_, T>) -> Result<()> {
        let resisted = |loss| {
            self.estimate.mixture.resisted(study.samples.cx, cells.as_given(&self.given), loss)
        };
        self.resisted = study.loss.map(resisted).transpose()?;
        Ok(())
    }

    pub(super) fn forecast(
        &self,
        cells: &Cells<T>,
        study: &Study<'_, '_, '_, T>,
        wanted: &(dyn Fn(usize) -> bool + Sync),
    ) -> Result<Vec<Forecast<T>>> {
        let (mixture, weights) =
            (&self.estimate.mixture, self.resisted.as_ref().unwrap_or(&self.given));
        mixture.forecast(study.samples.cx, cells.as_given(weights), wanted)
    }
}
