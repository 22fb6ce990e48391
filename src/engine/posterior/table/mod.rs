//! A table's covariance model: its prior and its depth are chosen on all folds of the split.

mod cells;
mod folds;

use crate::engine::posterior::blend::Rival;
use crate::engine::posterior::filled::{Filled, Miss};
use crate::engine::posterior::holdout::{Holdout, calibration};
use crate::engine::posterior::plain::NEARLY_EXACT;
use crate::engine::posterior::study::{Study, column_means};
use crate::error::Result;
use crate::likelihood::loss::Loss;
use crate::memory;
use crate::method::covariance::em::Prior;
use crate::method::covariance::gaussian::{EXACT, FLOOR, Gaussian};
use crate::method::covariance::mixture::Forecast;
use crate::method::monitor::StopReason;
use crate::method::variational::samples::opposite;
use crate::scalar::Field;
use crate::select::screen::{GAP, GROSS};
use crate::solution::posterior::Posterior;
use crate::solution::report::Structure;
use cells::Cells;
use folds::{ANSWER, TRIAL};

/// The prior's usual strength, in rows: the first number, and the second for each column. On 15 to
/// 60 rows of real tables, half of it errs 4% more on new rows, and twice as much 2%.
const STRENGTH: [f64; 2] = [2.0, 1.5];
/// That measures the error of a relation against the root of [`FLOOR`], and this leaves 1e-7 of it.
const OF_RELATIONS: f64 = 5e-5;
/// The entries to hold out.
const ENOUGH: f64 = 1000.0;
/// A level halves the rows of a leaf, which keeps at least one for each column.
const MOST_LEVELS: usize = 5;
/// With this many rows for each column, the factor model adds nothing on real tables but by order.
const AMPLE_ROWS: usize = 5;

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
    /// The others leave next to nothing of most columns open.
    pub(super) is_nearly_exact: bool,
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
        let start = cells.first_root(study, usual)?;
        let probed = cells.probed(study, &start, false)?;
        let count = study.split.as_ref().map_or(1, |split| split.folds(model, ENOUGH));
        // A fold must not remember what it is not to see. Only a table so small that it has several
        // needs all its entries to prove a relation.
        let root = match count {
            _ if study.is_halted() => probed.duplicate()?,
            1 if study.holdout.count > 0.0 && probed.relations()? > 0 => {
                cells.probed(study, &start, true)?.forgetful()?
            }
            _ => probed.forgetful()?,
        };
        let (mut folds, mut baseline) = (Vec::new(), Vec::new());
        for fold in 0..count {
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
        let is_nearly_exact =
            2 * (0..width).filter(|&j| probed.uniqueness(j) < NEARLY_EXACT).count() > width;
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
            let own = mixture.left_out(samples.cx, cells.table(&weights))?;
            samples.for_each(|k, at| {
                let Forecast { mean, variance } = own[samples.cell(cols, at)];
                let (line, scale) = (cells.units.line(at), cells.units.scale(at));
                let fitted = cells.units.centres[line] + model.frame.turned(mean).scaled(scale);
                let error = fitted - model.data.b[k];
                // Gaps in its row must not by themselves put an error beyond those of whole rows.
                let is_foreseen = error.abs2() < (GROSS * scale).powi(2) * variance;
                let share = (GAP * (mixture.nodes[0].uniqueness(line) / variance).sqrt()).min(1.0);
                errors[k] = if is_foreseen { error.scaled(share) } else { error };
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
                cells.as_given(fold.resisted.as_ref().unwrap_or(&fold.given)),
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
