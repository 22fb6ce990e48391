//! Linearised ADMM on Huber's loss, whose threshold follows the median residual down:
//!
//! ```text
//! s⁺ = β·s + clip(A(Y) − b)          Y⁺ = P_r(Y − η·A*(s⁺))
//! ```
//!
//! An iteration costs what one of [`super::adaptive`] does, and no outlier pulls harder than a
//! typical measurement.

use super::momentum::Momentum;
use super::monitor::{Monitor, Phase, Progress, StopReason};
use super::outcome::Outcome;
use super::pace::Pace;
use super::projection::{Projector, Svd};
use super::start;
use super::stopping::relative;
use crate::error::Result;
use crate::likelihood::misfit::Misfit;
use crate::model::Fit;
use crate::scalar::Field;

/// It has stalled unless the slope falls to this share in so many iterations.
const PROGRESS: (f64, usize) = (0.25, 10);
/// Clipping limits how far a line can travel while the threshold falls. So the threshold keeps this
/// share in each iteration, and starts wider by this times the root of the oversampling, at which
/// even 30% outliers move the fit by less than its error.
const SLOWEST_FALL: f64 = 0.35;
const HEAD_START: f64 = 0.7;
/// Single precision serves while the threshold is this share of a typical value: the rounding of one
/// that is 30 times as large.
const COARSE: f64 = 15.0 * f32::EPSILON as f64;

/// It ends once the slope is below `enough` times the noise's variance, or no noise is left.
pub(crate) fn run<T: Field>(
    misfit: &Misfit<'_, T>,
    monitor: &mut Monitor<'_, T>,
    (rank, svd, mu): (usize, Svd, Option<f64>),
    enough: f64,
) -> Result<Outcome<T>> {
    let (model, b) = (&misfit.base, &misfit.b[..]);
    let projector_of = |width| Projector::new(model, width, svd, None);
    let mut projector = projector_of(rank)?;
    let mut y = start::spectral(model, &mut projector, projector_of, None)?;
    let mut sum = Momentum::new(model, b, projector.gains_by_singles(model)?)?;
    // With no threshold to pass, this only finds A(Y).
    sum.sweep(model, &mut projector, &y, 0.0, 0.0)?;
    let head_start = (HEAD_START * (model.count / model.dof(rank)).sqrt()).max(1.0);
    let mut deviation = head_start * misfit.deviation(rank, |k| sum.image(k) - b[k])?;
    let mut pace = Pace::new(model, rank, mu);
    let (mut moved2, mut record, mut waited) = (0.0, f64::INFINITY, 0);
    loop {
        let threshold = misfit.loss.tuned(deviation).scale;
        let [objective, seen2] = sum.sweep(model, &mut projector, &y, pace.momentum, threshold)?;
        pace.adapt(seen2 / moved2);
        let (change, mu) = (relative(moved2, y.norm2()), 2.0 / pace.step);
        let multiplier = model.typical_multiplier(objective);
        let progress = Progress { objective, change, multiplier, mu, ridge: 0.0 };
        let halted = monitor.record(Phase::Admm, &progress, &y.x, None)?;

        projector.project(model, &y, sum.s(), pace.step, 0.0)?;
        moved2 = projector.advance(model, &mut y)?;
        if deviation < COARSE * (model.gain * y.norm2() / model.used).sqrt() {
            sum.widen(model)?;
        }
        let slope = moved2 / (pace.step.powi(2) * model.gain);
        (record, waited) =
            if slope < PROGRESS.0 * record { (slope, 0) } else { (record, waited + 1) };
        let noise = misfit.deviation(rank, |k| sum.image(k) - b[k])?;
        let stop = if halted {
            StopReason::Running
        } else if (noise >= SLOWEST_FALL * deviation && slope <= enough * noise.powi(2))
            || deviation <= misfit.least_deviation()
        {
            StopReason::Tolerance
        } else if waited >= PROGRESS.1 {
            StopReason::Stalled
        } else {
            deviation = noise.max(SLOWEST_FALL * deviation);
            continue;
        };
        return Ok(Outcome::new(Fit::plain(y.x), y.s, progress, stop));
    }
}
