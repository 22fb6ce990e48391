//! What is wrong with a fit, if anything, and which remedy comes next.

use super::components::{peaked, visibility};
use super::continuation::{FALL, holds};
use super::task::Task;
use crate::error::Result;
use crate::method::monitor::StopReason;
use crate::method::outcome::Outcome;
use crate::model::Model;
use crate::scalar::Field;

/// A component of noise alone shows at up to about twice the noise's edge.
const CLEAR: f64 = 2.5;
/// A peaked component that is seen at less than this share of a typical one is a spike.
const VISIBLE: f64 = 0.3;
/// In an exact fit, spare components make up for one another where they are seen. The weakest is
/// then seen at less than this share; a true one is seen at 0.9 to 1.1.
const VISIBLE_IF_EXACT: f64 = 0.7;
/// Or they stand below a gap, which also makes ADMM stall: singular values of random factors follow in ratios above this.
const GAP: f64 = 0.45;
/// That of normal noise is 3, and that of the residual at a local minimum 25 or more.
const HEAVY_KURTOSIS: f64 = 10.0;
/// A caller's start that converges within this many iterations is what the caller wants kept.
const KEPT_WITHIN: usize = 5;

#[derive(Clone, Copy, PartialEq, Debug)]
pub(super) enum Remedy {
    Pursuit,
    Continuation,
    Multistart,
    Perseverance,
}

#[derive(Default)]
pub(super) struct History {
    tried: Vec<Remedy>,
    /// The iteration at which the caller's start was taken up.
    warm_since: Option<usize>,
}

impl History {
    pub(super) fn begun(warm_since: Option<usize>) -> Self {
        Self { tried: Vec::new(), warm_since }
    }

    pub(super) fn pursued() -> Self {
        Self { tried: vec![Remedy::Pursuit], ..Self::default() }
    }

    /// No other minimum is to be looked for.
    pub(super) fn searched() -> Self {
        Self { tried: vec![Remedy::Pursuit, Remedy::Multistart], ..Self::default() }
    }

    pub(super) fn note(&mut self, remedy: Remedy) {
        self.tried.push(remedy);
    }

    fn times(&self, remedy: Remedy) -> usize {
        self.tried.iter().filter(|&&tried| tried == remedy).count()
    }
}

pub(super) fn diagnose<T: Field>(
    task: &Task<'_, '_, '_, T>,
    best: &Outcome<T>,
    history: &History,
) -> Result<Option<Remedy>> {
    if task.is_halted() || !task.settings.polish || best.stop == StopReason::Multiplier {
        return Ok(None);
    }
    let untried = |remedy| history.times(remedy) == 0;
    let unfinished = !best.polished && !is_trusted(task, best)?;
    // The caller's start is followed to its minimum before it is judged.
    let keep = history
        .warm_since
        .is_some_and(|since| unfinished || task.monitor.status.iterations <= since + KEPT_WITHIN);
    let doubted = || Ok(!untried(Remedy::Pursuit) || is_doubtful(task, best)?);
    let may_be_local = || {
        Ok(task.affordable_starts() > 0 && !task.is_convex() && !task.is_exact(best)? && doubted()?)
    };

    Ok(
        if !keep
            && untried(Remedy::Pursuit)
            && (has_spurious_component(task, best)? || may_be_local()?)
        {
            Some(Remedy::Pursuit)
        } else if unfinished {
            Some(Remedy::Continuation)
        } else if !keep && untried(Remedy::Multistart) && may_be_local()? {
            Some(Remedy::Multistart)
        } else if best.stop == StopReason::Stalled
            && history.tried.last() != Some(&Remedy::Perseverance)
        {
            Some(Remedy::Perseverance)
        } else {
            (history.times(Remedy::Continuation) < 2 && has_stale_ridge(task, best))
                .then_some(Remedy::Continuation)
        },
    )
}

/// Whether the fit has one of the marks of a local minimum: it was hard to reach, tried to run away,
/// or leaves its residual on a few measurements.
fn is_doubtful<T: Field>(task: &Task<'_, '_, '_, T>, outcome: &Outcome<T>) -> Result<bool> {
    // Beside a mean of 1e9, a spike in place of the second component shows in no other way.
    let ran_away = outcome.polished && task.is_guarded(outcome) && !task.is_thin();
    Ok(outcome.stop != StopReason::Tolerance || ran_away || has_heavy_tails(task.model, outcome)?)
}

/// Whether ADMM's stop can be taken at its word.
fn is_trusted<T: Field>(task: &Task<'_, '_, '_, T>, outcome: &Outcome<T>) -> Result<bool> {
    Ok(outcome.stop == StopReason::Tolerance && !task.has_starved_lines()?)
}

/// The fit may have left a local minimum, whose residual was taken for noise.
fn has_stale_ridge<T: Field>(task: &Task<'_, '_, '_, T>, outcome: &Outcome<T>) -> bool {
    task.is_guarded(outcome)
        && outcome.noise(task.model).ridge < FALL * FALL * outcome.progress.ridge
}

/// Whether a few measurements hold most of the residual, as outliers and local minima make them.
pub(crate) fn has_heavy_tails<T: Field>(
    model: &Model<'_, T>,
    outcome: &Outcome<T>,
) -> Result<bool> {
    let rank = outcome.s.len();
    let has_spare = rank < model.max_rank() && model.dof(rank) < model.count;
    Ok(has_spare && outcome.kurtosis(model)? > HEAVY_KURTOSIS)
}

/// Whether some component may be a spike on unseen entries, or noise, in the place of a true one.
pub(crate) fn has_spurious_component<T: Field>(
    task: &Task<'_, '_, '_, T>,
    outcome: &Outcome<T>,
) -> Result<bool> {
    let (model, x, s) = (task.model, &outcome.fit.x, &outcome.s);
    let (noise, exact) = (outcome.noise(model), task.is_exact(outcome)?);
    let held = task.settings.ridge.is_some_and(|ridge| holds(ridge, &noise));
    // With every entry seen once the problem is an SVD, which has no other minimum either. Of the
    // exact fits of a convex problem the lowest rank is wanted, unless that makes a state purer.
    let svd = model.unseen() == 0.0 && model.census.is_some() && model.gram_scale()?.is_some();
    let convex = task.is_convex() && (!exact || model.constraint.trace().is_some());
    if (held && !exact) || convex || (svd && outcome.stop == StopReason::Tolerance) {
        return Ok(false);
    }
    let weakest = s.len() - 1;
    if model.gain * s[weakest] <= CLEAR * noise.edge || model.dof(s.len()) >= model.count {
        return Ok(true);
    }
    let gapped = s.windows(2).any(|pair| pair[1] < GAP * pair[0]);
    if gapped && outcome.stop == StopReason::Stalled && !outcome.polished {
        return Ok(true);
    } else if exact {
        return Ok(weakest > 0 && (gapped || visibility(model, x, weakest)? < VISIBLE_IF_EXACT));
    }
    for component in peaked(model, x)? {
        if visibility(model, x, component)? < VISIBLE {
            return Ok(true);
        }
    }
    Ok(false)
}
