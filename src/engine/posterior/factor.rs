//! The factor model, from its search on the held-out entries to its fit to them all.

use super::filled::{Filled, Miss};
use super::growth::{self, Patience, settle};
use super::holdout::calibration;
use super::image::{self, Blend};
use super::plain;
use super::study::Study;
use crate::error::Result;
use crate::memory;
use crate::method::monitor::StopReason;
use crate::method::variational::noise::{FLOOR, Noise};
use crate::method::variational::samples::SIDES;
use crate::method::variational::{Learn, Variational};
use crate::scalar::Field;
use crate::select::Selection;
use crate::select::score::{Score, TIE};
use crate::solution::posterior::Posterior;
use crate::solution::report::Structure;

/// Real data gains nothing from further sweeps. Thin plain problems converge slowly, and are within
/// 0.02 dB of their limit only at the second.
const ANSWER: Patience = Patience(3e-3, 1000);
const PLAIN_ANSWER: Patience = Patience(1e-4, 1000);
/// In long gaps the fill goes on drifting when the rest has settled: with whole days hidden from
/// traffic counts, by a tenth of its error.
const DRIFT: Patience = Patience(2e-4, 30);
/// Sweeps after which a caller's `tol` is taken to be out of reach.
const MOST_SWEEPS: usize = 10_000;
/// The share of the columns' variance that components must explain on held-out entries.
const LEAST_GAIN: f64 = 0.02;

pub(super) enum Finding<'p, T> {
    /// Least squares is to be solved at this rank.
    Plain(Box<Selection<T>>),
    /// For [`finish`].
    Learnt(Box<Candidate<'p, T>>),
}

pub(super) struct Candidate<'p, T> {
    fit: Variational<'p, T>,
    kriged: Option<Blend<'p, T>>,
    /// In the fit's units.
    score: Score,
    misses: Vec<Miss<T>>,
    /// What the model's variances are multiplied by, to match its held-out errors.
    inflation: f64,
}

pub(super) fn search<'p, T: Field>(study: &mut Study<'_, 'p, '_, T>) -> Result<Finding<'p, T>> {
    let (cx, request, mut fit) = (study.samples.cx, study.request, growth::pilot(study)?);
    let kriged = image::krige(study, &fit)?;
    growth::pursue(study, &mut fit, kriged.as_ref().map(|kriged| kriged.errors.mean))?;
    if let Some(selection) = cx.aside(|| plain::from_learnt(study, &mut fit))? {
        return Ok(Finding::Plain(Box::new(selection)));
    }
    let mut best = Candidate::scored(study, fit)?;
    if let Some(kriged) = kriged
        && let Some((blend, misses)) = image::blend(study, &best.fit, kriged, best.score.mean)?
    {
        best = best.kriged(study, blend, &misses)?;
    }
    let free = request.rank.is_none() && request.standardize != Some(false) && !request.is_smooth();
    // Beside a table's covariance, the blend leaves out a model that does not help.
    if free
        && study.loss.is_none()
        && !study.is_table
        && study.holdout.count > 0.0
        && !study.is_halted()
    {
        let (baseline, by_column) = study.safest(Some(&best.fit.units))?;
        // The means are the safer, unless order has been shown, which few held-out entries can miss.
        let (lead, Study { samples, cols, summary, .. }) =
            (best.score.lead(cx, &baseline)?, &*study);
        let variance = |l: usize| {
            Some(summary.variances[l] / best.fit.units.scales[l].powi(2))
                .filter(|own| own.is_finite())
        };
        let [sum, count] = samples.over_lines(*cols, |l| {
            variance(l).map_or([0.0; 2], |own| [own * summary.counts[l], summary.counts[l]])
        })?;
        let helps =
            lead > TIE && baseline.mean - best.score.mean > LEAST_GAIN * sum / count.max(1.0);
        if !helps && (lead < -2.0 * TIE || best.fit.axes.iter().all(|axis| !axis.ordered)) {
            best = Candidate::scored(
                study,
                growth::means(study, by_column || request.standardize == Some(true))?,
            )?;
        }
    }
    Ok(Finding::Learnt(Box::new(best)))
}

impl<'p, T: Field> Candidate<'p, T> {
    fn scored(study: &mut Study<'_, 'p, '_, T>, mut fit: Variational<'p, T>) -> Result<Self> {
        let ((raw, score), variances, z) =
            (growth::score(study, &fit)?, fit.variances()?, fit.predictions()?);
        let (units, b) = (&fit.units, &study.task.model.data.b);
        let misses = study.holdout.entries.iter().zip(raw.losses.iter()).map(|(&held, &loss)| {
            let (k, scale) = (held.entry, units.scale(held.position));
            let error = b[k] - units.centres[units.line(held.position)] - z[k].scaled(scale);
            let variance =
                scale * scale * (variances[k] + fit.noise.at(held.position) / held.weight);
            Miss { held, error, variance, loss }
        });
        let mut misses = memory::collect(misses)?;
        let squares = misses.iter().filter(|miss| miss.variance > 0.0).map(Miss::studentized);
        let by_residual = study.loss.is_none_or(|loss| loss.threshold().is_some());
        let inflation =
            if by_residual { calibration::<T>(study.samples, squares)?.powi(2) } else { 1.0 };
        misses.iter_mut().for_each(|miss| miss.variance *= inflation);
        Ok(Self { fit, kriged: None, score, misses, inflation })
    }

    /// With the kriged data blended in, which has one variance for all cells of a column.
    fn kriged(
        mut self,
        study: &Study<'_, 'p, '_, T>,
        blend: Blend<'p, T>,
        misses: &[T],
    ) -> Result<Self> {
        let score = image::squares_of(study, misses)?;
        let squares = score.losses.iter().map(|square| square / score.mean.max(FLOOR));
        let inflation = calibration::<T>(study.samples, squares)?.powi(2);
        for (Miss { held, error, variance, loss }, miss) in self.misses.iter_mut().zip(misses) {
            let unit = self.fit.units.scale(held.position) / held.weight.sqrt();
            (*error, *variance) = (miss.scaled(unit), unit * unit * inflation * score.mean);
            *loss = held.weight * error.abs2();
        }
        Ok(Self { kriged: Some(blend), score, inflation, ..self })
    }
}

/// Fits the candidate to all the entries.
pub(super) fn finish<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    candidate: Candidate<'p, T>,
) -> Result<Filled<T>> {
    let Candidate { mut fit, kriged, score, misses, inflation } = candidate;
    let model = study.task.model;
    study.holdout.training.copy_from_slice(&study.weights);
    study.loss = study.misfit.map(|misfit| misfit.loss);
    fit.set_weights(&study.weights)?;
    let stop = converge(study, &mut fit, score.mean)?;
    let is_means = fit.rank() == 0 && kriged.is_none() && fit.noise.mean > FLOOR;
    let z = match kriged {
        None => fit.mean()?,
        Some(mut kriged) => {
            let z = kriged.factors(&fit, score.mean)?;
            let raw = Score::new(model.cx, memory::collect(misses.iter().map(|miss| miss.loss))?)?;
            study.note(study.shape_of(&fit.units, z.width()), 0.0, &raw);
            (fit.terms, fit.noise) = (Vec::new(), Noise::common(score.mean));
            z
        }
    };
    let mut posterior = Posterior::learnt(model, &fit, inflation)?;
    posterior.scale_noise(study.dispersion_unit(&fit)?.unwrap_or(1.0));
    let structure = Structure {
        standardized: fit.units.standardized,
        smooth: model.frame.oriented(fit.axes.each_ref().map(|axis| axis.ordered)),
        own_noise: model.frame.oriented(SIDES.map(|side| fit.noise.side == Some(side))),
    };
    let (deviations, x) =
        (study.loss.map(|_| study.deviations(&fit)).transpose()?, study.matrix(&fit.units, z)?);
    let (errors, scales) = (model.errors(&x)?, fit.units.scales);
    let baseline = memory::copy(&study.baseline.losses)?;
    Ok(Filled {
        x,
        posterior,
        structure,
        is_means,
        is_series: false,
        stop,
        scales,
        misses,
        baseline,
        errors,
        deviations,
    })
}

/// Returns why the sweeps ended.
fn converge<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    fit: &mut Variational<'p, T>,
    error: f64,
) -> Result<StopReason> {
    let Some(tol) = study.request.tol else {
        let scale = (error / fit.noise.mean).max(1.0);
        let scaled = |Patience(share, most)| Patience(share * scale, most);
        if study.clumps.has_runs() {
            settle(study, fit, scaled(DRIFT), false)?;
        }
        let settled =
            settle(study, fit, scaled(if fit.is_plain() { PLAIN_ANSWER } else { ANSWER }), false)?;
        return Ok(if settled { StopReason::Tolerance } else { StopReason::Stalled });
    };
    for sweep in 0.. {
        study.sweep(fit, Learn::NoiseAndPriors)?;
        if study.is_halted() || (tol > 0.0 && sweep >= MOST_SWEEPS) {
            break;
        } else if study.change < tol {
            return Ok(StopReason::Tolerance);
        }
    }
    Ok(StopReason::Stalled)
}
