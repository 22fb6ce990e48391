//! Linearised ADMM with a penalty that adapts itself. No linear solve is left:
//!
//! ```text
//! s⁺ = β·s + A(Y) − b          Y⁺ = P_r(Y − η·A*(s⁺))          μ = 2/η
//! ```
//!
//! Only the norm of A on the tangent space, about p, limits η. [`Pace`] sets it, and β.

use super::momentum::Momentum;
use super::monitor::{Monitor, Phase, Progress, StopReason};
use super::outcome::Outcome;
use super::pace::Pace;
use super::projection::{Iterate, Projector, Svd};
use super::scaling::Scaling;
use super::spikes::without_spikes;
use super::start;
use super::stopping::{Tolerance, relative};
use crate::error::Result;
use crate::linalg::factors::{Factors, SVD_LEFT};
use crate::model::prior::Ridge;
use crate::model::{Fit, Model};
use crate::scalar::Field;

/// A rise of the objective by less than this share is rounding.
const RISE: f64 = 1e-12;
/// The slope must fall to this share within [`Settings::patience`] iterations.
const PROGRESS: f64 = 0.25;
const SINGLE_ROUNDING: f64 = f32::EPSILON as f64;
/// Single precision serves while Y changes by more than this share. Its rounding leaves an error of
/// about a sixth of that.
const COARSE: f64 = 2.0 * SINGLE_ROUNDING;

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) rank: usize,
    pub(crate) ridge: Ridge,
    /// The first penalty, if the caller chose one.
    pub(crate) mu: Option<f64>,
    pub(crate) svd: Svd,
    pub(crate) tolerance: Tolerance,
    /// Iterations without progress after which it has stalled.
    pub(crate) patience: usize,
}

pub(crate) fn run<T: Field>(
    model: &Model<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    x0: Option<Factors<T>>,
) -> Result<Outcome<T>> {
    let (mut projector, mut sum, mut y) = begin(model, settings, x0)?;
    let (mut pace, mut watch) =
        (Pace::new(model, settings.rank, settings.mu), Watch::new(settings.patience));
    let (mut ridges, mut ridge_sum, mut may_trim) = (Vec::new(), 0.0, true);
    // The last accepted Y's objective, and how far the step from it went.
    let mut last: Option<(f64, f64)> = None;
    loop {
        let momentum = pace.momentum;
        let [objective, seen2] = sum.sweep(model, &mut projector, &y, momentum, f64::INFINITY)?;

        let previous = last.map_or(objective, |(before, _)| before);
        if let Some((before, moved2)) = last.take() {
            let penalty = |y: &Iterate<T>| 2.0 * ridges.first().unwrap_or(&0.0) * y.nuclear_norm();
            let allowed = (before + penalty(&projector.next)) * (1.0 + RISE)
                + (4.0 * f64::EPSILON).powi(2) * model.scales.energy;
            if objective + penalty(&y) > allowed || !objective.is_finite() {
                std::mem::swap(&mut y, &mut projector.next);
                let mut curvature = seen2 / moved2;
                if may_trim && pace.is_spike(curvature) {
                    let scaling = projector.scaling.as_mut();
                    match without_spikes(model, &y, scaling, before)? {
                        Some(trimmed) => (y, curvature) = (trimmed, pace.stable_curvature()),
                        // The long lines belong to the data.
                        None => may_trim = false,
                    }
                }
                pace.back_off(curvature);
                continue;
            }
            pace.adapt(seen2 / moved2);
        } else {
            pace.restart();
        }

        ridges = settings.ridge.levels(model, objective, &y.s, &ridges);
        // s sums the residuals, so the threshold sums the ridge in the same way.
        ridge_sum = momentum * ridge_sum + ridges[0];
        let multiplier = model.typical_multiplier(objective);
        let progress = Progress {
            objective,
            change: watch.change,
            multiplier,
            mu: 2.0 / pace.step,
            ridge: ridges[0],
        };
        let shown = if monitor.watched { projector.unscaled(model, &y) } else { &y.x };
        let halted = monitor.record(Phase::Admm, &progress, shown, None)?;
        let mut stop = (multiplier < settings.tolerance.multiplier)
            .then_some(StopReason::Multiplier)
            .or(halted.then_some(StopReason::Running));

        if stop.is_none() {
            projector.project(model, &y, sum.s(), pace.step, pace.step * ridge_sum)?;
            let (norm2, moved2) = (y.norm2(), projector.advance(model, &mut y)?);
            // The step is the gradient plus β times the last step, which bounds the slope at the Y
            // just measured. If it seems flat but the bound is too loose, a plain step will tell.
            let slope = moved2 / (pace.step.powi(2) * model.gain);
            let bound = (slope.sqrt() + momentum * watch.slope.sqrt()).powi(2);
            let target = settings.tolerance.slope(model, &y.s, objective) * pace.softness();
            let steady = slope * (1.0 - momentum).powi(2);
            let far = settings.tolerance.hides_error(model, &y.s, [previous, objective], steady);
            let flat = steady <= target && !far;
            let change = relative(moved2, norm2);
            // Rounding may have shaped a shorter step, or hide a smaller fall of the objective.
            let blurred =
                sum.rounded().is_some() && (change < COARSE || slope < SINGLE_ROUNDING * objective);
            if blurred {
                sum.widen(model)?;
            }
            stop = watch.judge(slope, change, bound <= target && !far && !blurred);
            if stop.is_some() {
                std::mem::swap(&mut y, &mut projector.next);
            } else if flat {
                pace.momentum = 0.0;
            }
            last = Some((objective, moved2));
        }
        if let Some(stop) = stop {
            let outcome = end(model, projector, y, progress, stop)?;
            outcome.kurtosis.set(Some(sum.kurtosis(model)?));
            return Ok(outcome);
        }
    }
}

fn begin<'a, T: Field>(
    model: &'a Model<'_, T>,
    settings: &Settings,
    x0: Option<Factors<T>>,
) -> Result<(Projector<T>, Momentum<'a, T>, Iterate<T>)> {
    // Thresholding in scaled coordinates would weight the ridge by the lines' counts.
    let scaled = settings.ridge == Ridge::Fixed(0.0);
    let projector_of = |width| {
        Projector::new(
            model,
            width,
            settings.svd,
            if scaled { Scaling::for_model(model, width)? } else { None },
        )
    };
    let mut projector = projector_of(settings.rank)?;
    // A given start may have values beyond the range of singles.
    let coarse = x0.is_none() && settings.tolerance.multiplier == 0.0;
    let sum = Momentum::new(model, &model.data.b, coarse && projector.gains_by_singles(model)?)?;
    let y = match x0 {
        Some(mut x0) => {
            projector.scaling.iter().for_each(|scaling| scaling.scale(model, &mut x0));
            start::feasible(model, x0, settings.rank)?
        }
        None => start::spectral(model, &mut projector, projector_of, sum.rounded())?,
    };
    Ok((projector, sum, y))
}

fn end<T: Field>(
    model: &Model<'_, T>,
    projector: Projector<T>,
    mut y: Iterate<T>,
    progress: Progress,
    stop: StopReason,
) -> Result<Outcome<T>> {
    if let Some(mut scaling) = projector.scaling {
        let unscaled = scaling.unscale(model, &y.x);
        y.x.paste(0, unscaled);
        y.s = y.x.decompose(model.cx, SVD_LEFT)?;
    }
    Ok(Outcome::new(Fit::plain(y.x), y.s, progress, stop))
}

/// Tells convergence and stalling from the slopes.
struct Watch {
    patience: usize,
    waited: usize,
    record: f64,
    /// Those of the last step.
    slope: f64,
    change: f64,
}

impl Watch {
    fn new(patience: usize) -> Self {
        Self { patience, waited: 0, record: f64::INFINITY, slope: 0.0, change: 1.0 }
    }

    fn judge(&mut self, slope: f64, change: f64, stationary: bool) -> Option<StopReason> {
        (self.slope, self.change, self.waited) = (slope, change, self.waited + 1);
        if slope < PROGRESS * self.record {
            (self.record, self.waited) = (slope, 0);
        }
        stationary
            .then_some(StopReason::Tolerance)
            .or((self.waited >= self.patience).then_some(StopReason::Stalled))
    }
}
