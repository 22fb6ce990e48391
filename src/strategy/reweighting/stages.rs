//! The runs of reweighted least squares that a fit under a loss is made of.

use crate::error::Result;
use crate::likelihood::misfit::Misfit;
use crate::linalg::factors::BALANCED;
use crate::method::irls::{self, Goal, Reweighted};
use crate::method::monitor::{Progress, StopReason};
use crate::method::outcome::Outcome;
use crate::method::resampling;
use crate::model::{Fit, Model};
use crate::scalar::Field;
use crate::strategy::accuracy;
use crate::strategy::components::resized;
use crate::strategy::task::Task;

/// A fit on the way ends with a round that gains less than this share of the noise. More rounds
/// change a held-out score by less than its standard error.
const MIN_GAIN: f64 = 0.003;
/// Rounds for a fit on the way, and for the answer. With 30% outliers and no noise, Huber's
/// threshold reaches its floor in about 40.
const ROUNDS: [usize; 2] = [100, 500];

/// Each rescue lets the others fit more closely, which can bring a further line within reach.
const RESCUES: usize = 5;

/// Until the gains are small beside the noise, or there is none left.
pub(super) fn approach<'p, T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    misfit: Misfit<'p, T>,
    from: Outcome<T>,
) -> Result<Reweighted<'p, T>> {
    let goal = Goal {
        ridge: task.settings.ridge,
        rescale: true,
        leeway: true,
        min_gain: MIN_GAIN,
        tolerance: accuracy::of_waypoints(from.fit.rank()),
        max_rounds: ROUNDS[0],
    };
    irls::run(misfit, task.monitor, &goal, from)
}

/// An [`approach`] that then sees to the lines that lag. They are refitted by resampling or else
/// given up, the worst first: while they have a say, they keep the others from fitting. Also says
/// whether any was given up.
pub(super) fn without_leeway<'p, T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    misfit: Misfit<'p, T>,
    from: Outcome<T>,
) -> Result<(Reweighted<'p, T>, bool)> {
    let mut near = approach(task, misfit, from)?;
    let mut rescues = if near.misfit.loss.redescends() { RESCUES } else { 0 };
    while !task.is_halted() && near.misfit.has_laggards() {
        if rescues > 0 && resampling::rescue(&near.misfit, &mut near.outcome.fit)? {
            (near.outcome, rescues) = (balanced(task.model, near.outcome.fit)?, rescues - 1);
        } else if !near.misfit.withdraw_leeway()? {
            break;
        }
        near = approach(task, near.misfit, near.outcome)?;
    }
    let lost = has_lost_lines(&near)?;
    Ok((near, lost))
}

/// Outliers are a minority, so a line that keeps few of its entries is one that the fit misses.
pub(crate) fn is_lost(kept: f64, all: f64) -> bool {
    2.0 * kept < all
}

fn has_lost_lines<T: Field>(near: &Reweighted<'_, T>) -> Result<bool> {
    let (view, base) = (&near.expansion.view, &near.misfit.base);
    let Some((kept, all)) = view.census.as_ref().zip(base.census.as_ref()) else {
        return Ok(false);
    };
    let rows = kept.rows.counts.iter().zip(&all.rows.counts);
    base.cx.any(
        rows.chain(kept.cols.counts.iter().zip(&all.cols.counts))
            .any(|(kept, all)| is_lost(*kept, *all)),
    )
}

/// To the solve's tolerance. With `rescale`, the loss's threshold follows the noise.
pub(super) fn converge<'p, T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    misfit: Misfit<'p, T>,
    rescale: bool,
    from: Outcome<T>,
) -> Result<Reweighted<'p, T>> {
    // Without a link, and with enough measurements or all, the fit does not run away.
    let held = match (misfit.loss.has_link() || misfit.foreign.is_some(), misfit.loss.threshold()) {
        (true, _) => true,
        (false, Some(_)) => misfit.base.unseen() > 0.0,
        (false, None) => task.is_thin(),
    };
    let goal = Goal {
        ridge: task.settings.ridge.or((!held).then_some(0.0)),
        rescale,
        leeway: false,
        min_gain: 0.0,
        tolerance: task.settings.tolerance,
        max_rounds: ROUNDS[1],
    };
    irls::run(misfit, task.monitor, &goal, from)
}

/// One step of rank pursuit: new components from the loss's gradient, or the first from the surrogate.
pub(crate) fn grow<'p, T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    misfit: &Misfit<'p, T>,
    from: Option<&Reweighted<'p, T>>,
    rank: usize,
) -> Result<Reweighted<'p, T>> {
    let (view, fit) = match from {
        Some(from) => (&from.expansion.view, from.outcome.fit.duplicate()?),
        None => (&misfit.base, misfit.base.fit_of(misfit.base.zeros(0)?)?),
    };
    approach(task, misfit.clone(), at_rank(view, fit, rank)?)
}

/// A start for reweighting, with components from the view's residual where the fit has too few.
pub(super) fn at_rank<T: Field>(
    view: &Model<'_, T>,
    fit: Fit<T>,
    rank: usize,
) -> Result<Outcome<T>> {
    balanced(view, resized(view, fit, rank, 0.0)?)
}

pub(super) fn balanced<T: Field>(view: &Model<'_, T>, mut fit: Fit<T>) -> Result<Outcome<T>> {
    let s = fit.x.decompose(view.cx, BALANCED)?;
    Ok(Outcome::new(fit, s, Progress::default(), StopReason::Running))
}

/// Whether it meets the measurements, but for outliers.
pub(crate) fn is_exact<T: Field>(fitted: &Reweighted<'_, T>) -> bool {
    let Reweighted { misfit, expansion, outcome, .. } = fitted;
    match misfit.loss.threshold() {
        Some(_) => misfit.is_noiseless(),
        None => expansion.scatter <= expansion.view.negligible(outcome.s.len(), &outcome.s),
    }
}
