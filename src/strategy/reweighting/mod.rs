//! A loss other than squares: what runs when.
//!
//! | Loss | Start | Then |
//! |---|---|---|
//! | `huber`, `robust` | ADMM on Huber's loss. If that fails, or leaves a line behind, rank pursuit on it | Reweighting; for `robust`, with the biweight |
//! | The others | The default method, on b brought to the scale of A(X) | Reweighting, which is Fisher scoring |
//!
//! A convex loss first and a redescending one from there is Yohai's MM-estimate.

mod stages;

pub(crate) use stages::{grow, is_exact, is_lost};

use super::components::peaked;
use super::pursuit::next_rank;
use super::sensing;
use super::task::Task;
use crate::error::Result;
use crate::likelihood::misfit::Misfit;
use crate::method::huber_descent;
use crate::method::irls::Reweighted;
use crate::method::monitor::StopReason;
use crate::method::outcome::Outcome;
use crate::model::Fit;
use crate::scalar::Field;
use stages::{approach, at_rank, balanced, converge, without_leeway};

/// ADMM on Huber's loss ends within this share of the error that noise causes anyway.
const OF_NOISE: f64 = 0.1;

/// The best fit at the task's rank, whose model is the misfit's base. A `threshold` of None
/// follows the noise.
pub(crate) fn solve<'p, T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    mut misfit: Misfit<'p, T>,
    threshold: Option<f64>,
    start: Option<Fit<T>>,
) -> Result<Reweighted<'p, T>> {
    let start = if misfit.loss.has_link() { unless_off_scale(&misfit, start)? } else { start };
    let start = if start.is_some() { start } else { sensing::start(task)? };
    let start = start.map(|fit| at_rank(task.model, fit, task.settings.rank)).transpose()?;
    if misfit.loss.threshold().is_none() {
        let first = start.map_or_else(|| least_squares(task), Ok)?;
        return converge(task, misfit, false, first);
    }
    let huber = misfit.under(misfit.loss.convex());
    misfit.loss.scale = threshold.unwrap_or(1.0);
    let near = match start {
        Some(start) => {
            let first = approach(task, huber, start)?.outcome;
            without_leeway(task, misfit.clone(), first)?.0
        }
        None => resistant(task, &huber, &misfit)?,
    };
    if threshold.is_none() && is_final(task, &near) {
        return Ok(near);
    }
    converge(task, misfit, threshold.is_none(), near.outcome)
}

/// A start that fits worse than a constant is not on the scale of the link, as a fit of squares is
/// not. From there Fisher scoring overflows, or ends where the loss is flat.
fn unless_off_scale<T: Field>(
    misfit: &Misfit<'_, T>,
    start: Option<Fit<T>>,
) -> Result<Option<Fit<T>>> {
    let (Some(start), base) = (start, &misfit.base) else { return Ok(None) };
    let constant = base.with_offsets(true)?.fit_of(base.zeros(1)?)?;
    let value = |fit: &Fit<T>| misfit.value(&misfit.predict(fit)?);
    Ok((value(&start)? <= value(&constant)?).then_some(start))
}

/// Whether a fit on the way already meets the answer's tolerance, since nothing is left to gain.
fn is_final<T: Field>(task: &Task<'_, '_, '_, T>, near: &Reweighted<'_, T>) -> bool {
    let Reweighted { misfit, expansion, outcome, .. } = near;
    let enough = task.settings.tolerance.slope(&expansion.view, &outcome.s, 0.0);
    misfit.leeway.is_none() && outcome.progress.ridge == 0.0 && expansion.objective <= enough
}

/// One of the caller's `restarts`, if it is better than `best`.
pub(crate) fn restart<'p, T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    misfit: Misfit<'p, T>,
    threshold: Option<f64>,
    best: Reweighted<'p, T>,
) -> Result<Reweighted<'p, T>> {
    let start = super::restart(task)?.fit;
    let next = solve(task, misfit, threshold, Some(start))?;
    better(best, next)
}

fn least_squares<T: Field>(task: &mut Task<'_, '_, '_, T>) -> Result<Outcome<T>> {
    let fit = super::solve(task, None)?.fit;
    balanced(task.model, fit)
}

/// `other` if it is lower than `favourite`, under the lower of their thresholds and ridges.
fn better<'p, T: Field>(
    favourite: Reweighted<'p, T>,
    other: Reweighted<'p, T>,
) -> Result<Reweighted<'p, T>> {
    let finer = other.misfit.loss.threshold() < favourite.misfit.loss.threshold();
    let mut judge = if finer { &other } else { &favourite }.misfit.clone();
    judge.leeway = None;
    let ridge = favourite.outcome.progress.ridge.min(other.outcome.progress.ridge);
    let value = |of: &Reweighted<'_, T>| {
        Ok(judge.value(&of.z)? + 2.0 * ridge * of.outcome.s.iter().sum::<f64>())
    };
    Ok(if value(&other)? < value(&favourite)? { other } else { favourite })
}

/// A fit near a minimum of `misfit`, by way of Huber's loss.
fn resistant<'p, T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    huber: &Misfit<'p, T>,
    misfit: &Misfit<'p, T>,
) -> Result<Reweighted<'p, T>> {
    let (model, rank) = (task.model, task.settings.rank);
    let pursued = |task: &mut Task<'_, '_, '_, T>| {
        let first = pursue(task, huber)?.outcome;
        Ok(without_leeway(task, misfit.clone(), first)?.0)
    };
    if model.offsets.is_some() {
        return pursued(task);
    }
    let share = OF_NOISE.powi(2) * model.dof(rank) * model.mean_weight()?;
    let first = huber_descent::run(
        huber,
        task.monitor,
        (rank, task.settings.svd, task.settings.mu),
        share,
    )?;
    if first.stop == StopReason::Stalled
        || !(task.is_halted() || peaked(model, &first.fit.x)?.is_empty())
    {
        return pursued(task);
    }
    let (quick, lost) = without_leeway(task, misfit.clone(), balanced(model, first.fit)?)?;
    if lost && !task.is_halted() { better(quick, pursued(task)?) } else { Ok(quick) }
}

/// Rank pursuit up to the task's rank, or until the fit is exact.
pub(crate) fn pursue<'p, T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    misfit: &Misfit<'p, T>,
) -> Result<Reweighted<'p, T>> {
    let mut fitted = grow(task, misfit, None, 1)?;
    let mut rank = 1;
    while rank < task.settings.rank && !is_exact(&fitted) && !task.is_halted() {
        rank = next_rank(rank).min(task.settings.rank);
        fitted = grow(task, misfit, Some(&fitted), rank)?;
    }
    Ok(fitted)
}
