//! Iteratively reweighted least squares. Each round expands the loss at the fit, and takes
//! Gauss–Newton steps on that view. A round that does not lower the loss is damped and done again.

use super::gauss_newton;
use super::monitor::{Monitor, Progress, StopReason};
use super::outcome::Outcome;
use super::stopping::Tolerance;
use crate::error::Result;
use crate::likelihood::misfit::{Expansion, Misfit};
use crate::model::prior::{Prior, Ridge};
use crate::model::{Fit, Model};
use crate::scalar::Field;

/// The threshold and the ridge are changed, and count as unsteady, once they are off by these shares.
const DRIFT: [f64; 2] = [0.03, 0.1];
/// Steps on one view end when they gain less than this share of the last round, or after so many.
const INNER: (f64, usize) = (0.1, 30);
const FORCING: f64 = 0.1;
/// The usual bound of a trust region on the gain over the predicted one, and the damping's factors
/// after a worse round and a better one.
const POOR_RATIO: f64 = 0.25;
const DAMPING: [f64; 2] = [4.0, 0.5];
const LOST: f64 = 1e8;
/// A sum of terms cannot show a gain below this share of itself.
const RESOLUTION: f64 = 1e-14;

#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// None follows the noise.
    pub(crate) ridge: Option<f64>,
    /// The loss's threshold follows the noise.
    pub(crate) rescale: bool,
    /// Lines that lag get a wider one.
    pub(crate) leeway: bool,
    /// A round that gains less than this share of the noise is the last.
    pub(crate) min_gain: f64,
    pub(crate) tolerance: Tolerance,
    pub(crate) max_rounds: usize,
}

/// A fit under a loss, whose threshold belongs to it.
pub(crate) struct Reweighted<'p, T> {
    pub(crate) misfit: Misfit<'p, T>,
    /// At the fit, which the outcome's objective is that of.
    pub(crate) expansion: Expansion<'p, T>,
    pub(crate) outcome: Outcome<T>,
    /// A(X).
    pub(crate) z: Vec<T>,
}

/// `from` has balanced factors.
pub(crate) fn run<'p, T: Field>(
    mut misfit: Misfit<'p, T>,
    monitor: &mut Monitor<'_, T>,
    goal: &Goal,
    from: Outcome<T>,
) -> Result<Reweighted<'p, T>> {
    let Outcome { mut fit, mut s, mut progress, .. } = from;
    let (mut z, mut damping) = (misfit.predict(&fit)?, 1.0);
    let (mut round, mut last_gain, mut stationary) = (0, f64::INFINITY, false);
    let (mut last_lag, mut follower) = (f64::INFINITY, Follower { band: DRIFT[1], rising: None });
    loop {
        let rescaled = goal.rescale && rescale(&mut misfit, &z, fit.rank(), round == 0)?;
        if goal.leeway {
            misfit.grant_leeway(fit.rank(), &z)?;
        }
        let expansion = misfit.expand(&z, damping)?;
        let level = || noise_level(&misfit, goal, &expansion, &s, progress.ridge);
        let ridge = goal.ridge.unwrap_or_else(|| follower.next(progress.ridge, level()));
        let steady = !rescaled && ridge == progress.ridge;
        progress = Progress { objective: expansion.objective, ridge, ..progress };

        let Expansion { view, value, objective, scatter, lag } = &expansion;
        let catching_up = *lag < std::mem::replace(&mut last_lag, *lag) && *lag > 0.0;
        let penalty = penalty_of(view, ridge, &fit)?;
        let enough = goal.tolerance.slope(view, &s, *scatter).max(goal.min_gain * scatter);
        let stop = if !catching_up && (objective + penalty <= enough || (stationary && steady)) {
            Some(StopReason::Tolerance)
        } else if monitor.is_halted() {
            Some(StopReason::Running)
        } else {
            (round >= goal.max_rounds || damping > LOST).then_some(StopReason::Stalled)
        };
        if let Some(stop) = stop {
            let expansion = if damping > 1.0 { misfit.expand(&z, 1.0)? } else { expansion };
            progress.objective = expansion.objective;
            let outcome = Outcome::new(fit, s, progress, stop);
            return Ok(Reweighted { misfit, expansion, outcome, z });
        }

        let inner = gauss_newton::Goal {
            ridge: Ridge::Fixed(ridge),
            tolerance: goal.tolerance,
            max_steps: INNER.1,
            min_gain: INNER.0 * last_gain / objective,
            forcing: FORCING,
        };
        let next = gauss_newton::run(view, monitor, &inner, fit.duplicate()?)?;
        let (next_z, saved) =
            (misfit.predict(&next.fit)?, penalty - penalty_of(view, ridge, &next.fit)?);
        let predicted = objective - next.progress.objective + saved;
        // A loss with a threshold lies below its expansion, and so gains at least as much.
        let majorized = misfit.loss.threshold().is_some();
        let gained = if majorized { predicted } else { value - misfit.value(&next_z)? + saved };
        let blur = RESOLUTION * (objective + penalty + if majorized { 0.0 } else { value.abs() });
        stationary = damping * predicted.abs() <= enough.max(blur);
        let good = gained >= POOR_RATIO * predicted || stationary || majorized;
        damping = (damping * DAMPING[usize::from(good)]).max(1.0);
        // The first fit may be infeasible, and so lower than any that follows.
        if gained >= -blur || majorized || (round == 0 && predicted < 0.0 && gained.is_finite()) {
            (fit, s, z, last_gain) = (next.fit, next.s, next_z, predicted.abs());
            progress = Progress { ridge, ..next.progress };
        }
        round += 1;
    }
}

/// Lets the threshold follow the noise, and says whether it moved.
fn rescale<T: Field>(
    misfit: &mut Misfit<'_, T>,
    z: &[T],
    rank: usize,
    first: bool,
) -> Result<bool> {
    let Some(old) = misfit.loss.deviation() else {
        return Ok(false);
    };
    let new = misfit.deviation(rank, |k| z[k] - misfit.b[k])?;
    let moved = first || (new - old).abs() > DRIFT[0] * old;
    if moved {
        misfit.loss = misfit.loss.tuned(new);
    }
    Ok(moved)
}

/// Zero for an exact fit.
fn noise_level<T: Field>(
    misfit: &Misfit<'_, T>,
    goal: &Goal,
    expansion: &Expansion<'_, T>,
    s: &[f64],
    last: f64,
) -> f64 {
    let noise = misfit.noise(expansion, s, last);
    if misfit.is_noiseless() {
        0.0
    } else if noise.dof < 1.0 {
        // The ridge has extinguished the fit, which then says nothing about its prior.
        last
    } else if noise.ridge <= goal.tolerance.negligible_ridge(&misfit.base, s) {
        0.0
    } else {
        noise.ridge
    }
}

/// Follows a level that itself depends on what is chosen. Each turn doubles the band within which
/// it stays put, so it cannot go back and forth for ever.
struct Follower {
    band: f64,
    rising: Option<bool>,
}

impl Follower {
    fn next(&mut self, last: f64, level: f64) -> f64 {
        if level == last || (level / last).ln().abs() <= self.band {
            return last;
        } else if self.rising.replace(level > last) == Some(level < last) {
            self.band *= 2.0;
        }
        level
    }
}

fn penalty_of<T: Field>(view: &Model<'_, T>, ridge: f64, fit: &Fit<T>) -> Result<f64> {
    Prior::of(view, vec![ridge; fit.rank()]).value(view.cx, fit)
}
