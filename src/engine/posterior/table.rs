//! A table's covariance model: its prior and its depth are chosen on all folds of the split.

use super::averaging::{Losses, posterior_mean};
use super::blend::Rival;
use super::filled::{Filled, Miss};
use super::holdout::{Holdout, calibration};
use super::plain::NEARLY_EXACT;
use super::study::{Study, column_means};
use super::{spectrum, structure};
use crate::error::Result;
use crate::likelihood::loss::Loss;
use crate::linalg::tall::{Side, Tall};
use crate::memory;
use crate::method::covariance::em::{Estimate, Prior};
use crate::method::covariance::gaussian::{EXACT, FLOOR, Gaussian};
use crate::method::covariance::mixture::Forecast;
use crate::method::covariance::table::{SURE, Table};
use crate::method::monitor::StopReason;
use crate::method::variational::samples::opposite;
use crate::method::variational::units::Units;
use crate::model::Fit;
use crate::model::quantile::quantile;
use crate::scalar::Field;
use crate::select::score::Score;
use crate::select::split::FEWEST;
use crate::solution::posterior::Posterior;
use crate::solution::report::Structure;

/// The prior's usual strength, in rows: the first number, and the second for each column. On 15 to
/// 60 rows of real tables, half of it errs 4% more on new rows, and twice as much 2%.
const STRENGTH: [f64; 2] = [2.0, 1.5];
/// The others that are tried, as powers of four. Below one row, a prior lets false relations form.
const POWERS: [f64; 4] = [-1.0, 0.0, 1.0, 2.0];
/// The relative change of the covariance at which a fit is done, and its most steps: for a trial,
/// and for the answer. An exact relation takes up to some hundreds.
const TRIAL: (f64, usize) = (2e-2, 15);
const ANSWER: (f64, usize) = (5e-3, 500);
/// That measures the error of a relation against the root of [`FLOOR`], and this leaves 1e-7 of it.
const OF_RELATIONS: f64 = 5e-5;
/// The entries to hold out.
const ENOUGH: f64 = 1000.0;
/// A level halves the rows of a leaf, which keeps at least one for each column.
const MOST_LEVELS: usize = 5;
/// With this many rows for each column, the factor model adds nothing on real tables but by order.
const AMPLE_ROWS: usize = 5;

/// The cells in standard units, and in the caller's orientation.
struct Cells<T> {
    units: Units<T>,
    values: Vec<T>,
    /// The weight of an entry that counts as 1.
    best_weight: f64,
}

/// A fit to the table, less what is held out of it.
struct Fold<'p, T> {
    holdout: Holdout<'p>,
    /// Of the cells: as they are given, and under the loss.
    given: Vec<f64>,
    resisted: Option<Vec<f64>>,
    estimate: Estimate<T>,
}

pub(super) struct Covariance<T> {
    cells: Cells<T>,
    /// To go on from.
    root: Gaussian<T>,
    strength: f64,
    levels: usize,
    inflation: f64,
    /// Fold after fold.
    misses: Vec<Miss<T>>,
    baseline: Vec<f64>,
    /// The factor model may add to it: by order, or by needing fewer rows.
    pub(super) has_rival: bool,
    /// The others leave next to nothing of any column open.
    pub(super) is_nearly_exact: bool,
}

impl<T: Field> Cells<T> {
    fn new(study: &Study<'_, '_, '_, T>) -> Result<Self> {
        let (Study { samples, cols, weights, .. }, model, all) =
            (study, study.task.model, study.overall()?);
        let units = Units::standardized(*samples, *cols, [&all, &all])?;
        let mut values = samples.cells(*cols, weights, |k| model.data.b[k])?;
        for row in values.chunks_mut(units.scales.len()) {
            for ((z, &centre), &scale) in row.iter_mut().zip(&units.centres).zip(&units.scales) {
                *z = if scale > 0.0 {
                    model.frame.turned(*z - centre).scaled(scale.recip())
                } else {
                    T::ZERO
                };
            }
        }
        let best_weight =
            quantile(samples.cx, SURE, weights.len(), |k| Some(weights[k]).filter(|&w| w > 0.0))?;
        Ok(Self { units, values, best_weight })
    }

    fn table<'a>(&'a self, weights: &'a [f64]) -> Table<'a, T> {
        Table { cols: self.units.scales.len(), values: &self.values, weights }
    }

    fn fold<'p>(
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
        let estimate = Estimate::new(study.samples.cx, self.table(&given), root.duplicate()?)?;
        Ok(Fold { holdout, given, resisted: None, estimate })
    }

    /// Whether neighbouring rows are alike.
    fn is_in_order(&self, study: &Study<'_, '_, '_, T>) -> Result<bool> {
        let (samples, rows, cols) = (study.samples, opposite(study.cols), self.units.scales.len());
        let seen = samples.cells(study.cols, &study.weights, |k| study.weights[k])?;
        let cell = |i: usize, j: usize| {
            Some(self.values[i * cols + j]).filter(|_| seen[i * cols + j] > 0.0)
        };
        structure::columns_are_in_order(samples, rows, cols, cell)
    }

    /// Independent columns, or else the covariance of the table as the caller's start fills it.
    fn first_root(&self, study: &Study<'_, '_, '_, T>, strength: f64) -> Result<Gaussian<T>> {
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

    /// X for these forecasts.
    fn matrix(&self, study: &Study<'_, '_, '_, T>, forecasts: &[Forecast<T>]) -> Result<Fit<T>> {
        let (samples, frame) = (study.samples, study.task.model.frame);
        let z = |i: usize, j: usize| frame.turned(forecasts[samples.cell(study.cols, [i, j])].mean);
        let whole =
            Tall::from_fn(Side::Left, samples.lines(Side::Left), samples.lines(Side::Right), z)?;
        // The Gram matrix resolves no less.
        let allowed = f64::EPSILON * study.task.model.cells() * whole.width() as f64;
        study.matrix(&self.units, spectrum::truncated(samples, &whole, allowed)?)
    }

    /// Steps all folds together, as one iteration, until they stand still. Says whether they did.
    fn settle(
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

    fn deepen(&self, study: &mut Study<'_, '_, '_, T>, folds: &mut [Fold<'_, T>]) -> Result<()> {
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
    fn misses(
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
    fn score(&self, study: &Study<'_, '_, '_, T>, misses: &[Miss<T>]) -> Result<Score> {
        let loss = |miss: &Miss<T>| {
            if miss.variance > 0.0 {
                miss.loss / self.units.scale(miss.held.position).powi(2)
            } else {
                0.0
            }
        };
        Score::new(study.samples.cx, memory::collect(misses.iter().map(loss))?)
    }

    /// A fit to all the entries that has found their exact relations.
    fn probed(&self, study: &mut Study<'_, '_, '_, T>, start: &Gaussian<T>) -> Result<Gaussian<T>> {
        /// A prior under which two complete rows make a relation.
        const CREDULOUS: f64 = 0.25;
        let (model, cols) = (study.task.model, self.units.scales.len());
        let mut probe = |strength: f64| {
            let folds = &mut [self.fold(
                study,
                Holdout::new(study.samples, &study.weights, None, 0)?,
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
    fn strength(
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
    fn resist(&mut self, cells: &Cells<T>, study: &Study<'_, '_, '_, T>) -> Result<()> {
        let resisted =
            |loss| self.estimate.mixture.resisted(study.samples.cx, cells.table(&self.given), loss);
        self.resisted = study.loss.map(resisted).transpose()?;
        Ok(())
    }

    fn forecast(
        &self,
        cells: &Cells<T>,
        study: &Study<'_, '_, '_, T>,
        wanted: &(dyn Fn(usize) -> bool + Sync),
    ) -> Result<Vec<Forecast<T>>> {
        let (mixture, weights) =
            (&self.estimate.mixture, self.resisted.as_ref().unwrap_or(&self.given));
        mixture.forecast(study.samples.cx, cells.table(weights), mixture.levels(), wanted)
    }
}

impl<T: Field> Covariance<T> {
    /// None unless the entries are a table, and the caller has left its model open.
    pub(super) fn validated(study: &mut Study<'_, '_, '_, T>) -> Result<Option<Self>> {
        let (&Study { request, samples, cols, .. }, model) = (&*study, study.task.model);
        let open =
            request.rank.is_none() && request.ridge.is_none() && request.loss_scale.is_none();
        let by_residual = study.loss.is_none_or(|loss| loss.threshold().is_some());
        if !(study.is_table && open && by_residual && request.standardize != Some(false)) {
            return Ok(None);
        }
        let (cells, [rows, width]) =
            (Cells::new(study)?, [opposite(cols), cols].map(|side| samples.all_lines(side)));
        study.is_in_order =
            request.smooth.map_or_else(|| cells.is_in_order(study), |smooth| Ok(smooth[0]))?;
        if study.is_in_order {
            study.hold_out_runs()?;
        }
        let usual = STRENGTH[0] + STRENGTH[1] * width as f64;
        let probed = cells.probed(study, &cells.first_root(study, usual)?)?;
        // A fold must not remember what it is not to see.
        let root = if study.is_halted() { probed.duplicate()? } else { probed.forgetful()? };
        let (mut folds, mut baseline) = (Vec::new(), Vec::new());
        for fold in 0..study.split.as_ref().map_or(1, |split| split.folds(model, ENOUGH)) {
            let holdout = Holdout::new(samples, &study.weights, study.split.as_ref(), fold)?;
            baseline.push(column_means(samples, cols, &model.data.b, &holdout)?.1);
            folds.push(cells.fold(study, holdout, &root)?);
        }
        let strength = cells.strength(study, &mut folds, usual)?;
        cells.settle(study, &mut folds, Prior::Shrinking(strength), (ANSWER.0, 4 * TRIAL.1))?;

        let (mut misses, mut levels) = (cells.misses(study, &folds)?, 0);
        while levels < MOST_LEVELS && rows >> (levels + 1) >= width && !study.is_halted() {
            cells.deepen(study, &mut folds)?;
            let deeper = cells.misses(study, &folds)?;
            if cells.score(study, &deeper)?.mean >= cells.score(study, &misses)?.mean {
                break;
            }
            (misses, levels) = (deeper, levels + 1);
        }

        // What is met exactly says nothing of the other cells' variances.
        let is_noisy = |miss: &&Miss<T>| {
            miss.error.abs2() > FLOOR * EXACT.sqrt() * cells.units.scale(miss.held.position).powi(2)
                && miss.variance > 0.0
        };
        let inflation =
            calibration::<T>(samples, misses.iter().filter(is_noisy).map(Miss::studentized))?
                .max(1.0)
                .powi(2);
        misses.iter_mut().for_each(|miss| miss.variance *= inflation);
        let has_empty = folds[0]
            .estimate
            .mixture
            .counts
            .iter()
            .zip(&cells.units.scales)
            .any(|(&count, &scale)| count < 2.0 && scale > 0.0);
        let has_rival =
            study.is_in_order || request.is_smooth() || has_empty || rows < AMPLE_ROWS * width;
        let baseline =
            memory::gather(baseline.iter().flat_map(|score| score.losses.iter().copied()))?;
        let is_nearly_exact = (0..width).all(|j| probed.uniqueness(j) < NEARLY_EXACT);
        Ok(Some(Self {
            is_nearly_exact,
            cells,
            root: probed,
            strength,
            levels,
            inflation,
            misses,
            baseline,
            has_rival,
        }))
    }

    /// Fits all the entries, and blends in the factor model if there is one.
    pub(super) fn finish(
        self,
        study: &mut Study<'_, '_, '_, T>,
        factors: Option<Filled<T>>,
    ) -> Result<Filled<T>> {
        let Self { cells, root, strength, levels, inflation, mut misses, mut baseline, .. } = self;
        let (&Study { samples, cols, request, .. }, model) = (&*study, study.task.model);
        study.loss = study.misfit.map(|misfit| misfit.loss);
        let folds =
            &mut [cells.fold(study, Holdout::new(samples, &study.weights, None, 0)?, &root)?];
        let patience = match request.tol {
            Some(0.0) => (0.0, usize::MAX),
            Some(tol) => (tol.max(FLOOR.sqrt()), 4 * ANSWER.1),
            None if root.relations()? > 0 => (OF_RELATIONS, ANSWER.1),
            None => ANSWER,
        };
        cells.settle(study, folds, Prior::Shrinking(strength), patience)?;
        let settled = study.change < request.tol.map_or(ANSWER.0, |_| patience.0);
        folds[0].resist(&cells, study)?;
        while folds[0].estimate.mixture.levels() < levels && !study.is_halted() {
            cells.deepen(study, folds)?;
        }
        let [fold] = folds;
        let (mut forecasts, mut mixture) =
            (fold.forecast(&cells, study, &|_| true)?, fold.estimate.mixture.duplicate()?);
        forecasts.iter_mut().for_each(|forecast| forecast.variance *= inflation);

        // The root judges each entry, with the outliers in its row out of the way.
        let mut errors = memory::zeros(samples.len())?;
        if request.screen {
            let weights = mixture.resisted(samples.cx, cells.table(&fold.given), Loss::BIWEIGHT)?;
            let own = mixture.forecast(samples.cx, cells.table(&weights), 0, &|_| true)?;
            samples.for_each(|k, at| {
                let z = model
                    .frame
                    .turned(own[samples.cell(cols, at)].mean)
                    .scaled(cells.units.scale(at));
                errors[k] = cells.units.centres[cells.units.line(at)] + z - model.data.b[k];
            });
        }
        let mut structure =
            Structure { standardized: true, smooth: [false; 2], own_noise: [false, true] };
        if let Some(factors) = &factors {
            let rival = Rival::new(study, factors, &cells.units, &mut misses)?;
            rival.blend(
                study,
                inflation,
                &mut mixture,
                cells.table(fold.resisted.as_ref().unwrap_or(&fold.given)),
                &mut forecasts,
            )?;
            baseline.truncate(misses.len());
            structure.smooth = factors.structure.smooth;
        }
        let deviations = study.loss.map(|_| {
            let mut deviations = memory::zeros(samples.len())?;
            samples.for_each(|k, at| {
                let (cell, least) = (samples.cell(cols, at), f64::MIN_POSITIVE);
                let lighter = if fold.given[cell] > 0.0 { fold.given[cell].recip() } else { 1.0 };
                deviations[k] = (cells.units.scale(at)
                    * (lighter * forecasts[cell].variance).sqrt())
                .max(least);
            });
            Ok(deviations)
        });
        let x = cells.matrix(study, &forecasts)?;
        let variances = memory::collect(forecasts.iter().map(|forecast| forecast.variance))?;
        Ok(Filled {
            x,
            posterior: Posterior::of_table(model, &cells.units, mixture, variances, inflation)?,
            structure,
            is_means: false,
            is_series: false,
            stop: if settled && !study.is_halted() {
                StopReason::Tolerance
            } else {
                StopReason::Stalled
            },
            scales: cells.units.scales,
            misses,
            baseline,
            errors,
            deviations: deviations.transpose()?,
        })
    }
}
