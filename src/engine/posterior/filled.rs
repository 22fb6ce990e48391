//! A learnt model that has been fitted to all the entries, and the answer that it makes.

use super::holdout::Held;
use super::study::Study;
use crate::engine::answer::{Answer, Learnt, Scores, UnderLoss};
use crate::error::Result;
use crate::likelihood::loss::Loss;
use crate::linalg::factors::ORTHONORMAL;
use crate::linalg::vector::accumulate;
use crate::memory;
use crate::method::monitor::{Progress, StopReason};
use crate::method::outcome::Outcome;
use crate::model::Fit;
use crate::scalar::Field;
use crate::select::score::Choice;
use crate::solution::posterior::Posterior;
use crate::solution::report::Structure;

/// A held-out entry under a model that has not seen it, in the working units.
#[derive(Clone, Copy)]
pub(super) struct Miss<T> {
    pub(super) held: Held,
    /// b less the forecast, and the variance that the model gives that.
    pub(super) error: T,
    pub(super) variance: f64,
    /// Weighted.
    pub(super) loss: f64,
}

impl<T: Field> Miss<T> {
    /// Outliers are held to the biweight.
    pub(super) fn new(study: &Study<'_, '_, '_, T>, held: Held, error: T, variance: f64) -> Self {
        let bounded =
            study.loss.filter(|_| variance > 0.0).map(|_| Loss::BIWEIGHT.tuned(variance.sqrt()));
        let loss = bounded.map_or(error.abs2(), |loss| loss.sites()(error, T::ZERO, 1.0).value);
        Self { held, error, variance, loss: held.weight * loss }
    }

    /// The square of the error in deviations, as far as the loss counts it.
    pub(super) fn studentized(&self) -> f64 {
        self.loss / self.held.weight / self.variance
    }
}

pub(super) struct Filled<T> {
    pub(super) x: Fit<T>,
    pub(super) posterior: Posterior<T>,
    pub(super) structure: Structure,
    pub(super) is_means: bool,
    pub(super) is_series: bool,
    pub(super) stop: StopReason,
    /// Each column's unit.
    pub(super) scales: Vec<f64>,
    pub(super) misses: Vec<Miss<T>>,
    /// The loss of the column means on each of those.
    pub(super) baseline: Vec<f64>,
    /// For each entry: what the screen judges it by, and under a loss its noise's deviation.
    pub(super) errors: Vec<T>,
    pub(super) deviations: Option<Vec<f64>>,
}

impl<T: Field> Filled<T> {
    /// It also returns the errors.
    pub(super) fn answer<'p>(
        self,
        study: &mut Study<'_, 'p, '_, T>,
    ) -> Result<(Answer<'p, T>, Vec<T>)> {
        let (model, scores) = (study.task.model, self.scores(study)?);
        let Self { x, posterior, structure, is_means, is_series, stop, errors, deviations, .. } =
            self;
        let s = x.x.duplicate()?.decompose(model.cx, ORTHONORMAL)?;
        let objective = model.objective(&x)?;
        // The ridge of a least-squares model with this noise, σ²/τ², for fold-in once the rest is lost.
        let variance = scores.rmse[0].powi(2).max(objective / model.used);
        let factor_variance =
            2.0 * s.iter().sum::<f64>() / (s.len() * (model.rows + model.cols)) as f64;
        let own = if factor_variance > 0.0 { variance / factor_variance } else { 0.0 };
        let ridge = study.request.given(model).ridge.unwrap_or(own);
        let progress = Progress { objective, change: study.change, ridge, ..Progress::default() };

        let choice = Choice { rank: x.rank(), ridge: None, offsets: x.offsets.is_some() };
        let (view, curve) = (model.with_offsets(choice.offsets)?, std::mem::take(&mut study.curve));
        let mut answer = Answer::new(view, choice, Outcome::new(x, s, progress, stop), curve);
        if let Some((misfit, deviations)) = study.misfit.zip(deviations) {
            let (misfit, z) =
                (misfit.at_deviations(&deviations)?, misfit.predict(&answer.outcome.fit)?);
            answer.outliers = misfit.outliers(&z)?;
            answer.loss = Some(UnderLoss { value: misfit.value(&z)?, misfit });
        }
        let is_means = is_means && !study.is_halted();
        Ok((
            Answer {
                scores,
                learnt: Some(Learnt { posterior, structure, is_means, is_series }),
                ..answer
            },
            errors,
        ))
    }

    /// In a table each column counts as often as it has gaps, so that the scores describe the fills.
    fn scores(&self, study: &Study<'_, '_, '_, T>) -> Result<Scores> {
        let (samples, cols) = (study.samples, study.cols);
        let mut sums = memory::zeros::<[f64; 3]>(samples.lines(cols))?;
        for (miss, &baseline) in self.misses.iter().zip(&self.baseline) {
            let sum = &mut sums[miss.held.position[cols as usize]];
            *sum = accumulate(
                *sum,
                [1.0, miss.loss, if study.loss.is_some() { 0.0 } else { baseline }],
            );
        }
        samples.cx.sum(sums.as_flattened_mut())?;
        let (model, counts) = (study.task.model, samples.line_counts(cols, &study.weights)?);
        let by_gaps = study.is_table && model.unseen() > 0.0;
        let importance = |l: usize| match by_gaps {
            true => (model.cells() / counts.len() as f64 - counts[l]) / sums[l][0],
            false => 1.0,
        };
        let in_units = |unit: &dyn Fn(usize) -> f64| {
            let scored = (0..sums.len()).filter(|&l| sums[l][0] > 0.0 && unit(l) > 0.0);
            let weighed = |l: usize| {
                [0, 1, 2]
                    .map(|at| importance(l) * sums[l][at] / unit(l).powi(2 * i32::from(at > 0)))
            };
            let [count, own, baseline] = scored.map(weighed).fold([0.0; 3], accumulate);
            [own, baseline].map(|sum| if count > 0.0 { study.rmse(sum / count) } else { 0.0 })
        };
        Ok(Scores { rmse: in_units(&|_| 1.0), relative: in_units(&|l| self.scales[l]) })
    }
}
