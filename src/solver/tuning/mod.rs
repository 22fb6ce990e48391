//! Chooses the rank, the ridge and the offsets on held-out measurements.
//!
//! The rank grows along a warm-started path, and at each rank the ridge walks downhill from the
//! last one's best. Across a gap in the spectrum, a higher rank must score clearly better to win.

mod folds;

use super::plan::{Model, Plan};
use crate::error::Result;
use crate::method::auto::Auto;
use crate::method::fit::Outcome;
use crate::method::monitor::Monitor;
use crate::method::noise::Noise;
use crate::method::problem::Problem;
use crate::scalar::Field;
use folds::{Folds, Score, Trial};

/// With fewer measurements than this, none are held out.
const FEWEST: f64 = 60.0;
/// The path ends after this many ranks in a row that bring nothing.
const PATIENCE: usize = 3;
/// Successive singular values in this ratio or less have a gap between them.
const GAP: f64 = 0.4;
/// Enough components, as a rule, where the ridge decides how many count.
const AMPLE: usize = 20;
/// The ridge's step along the path.
const FINE: f64 = std::f64::consts::SQRT_2;
/// A score this small, relative to the mean square of b, is an exact fit.
const EXACT: f64 = 1e-13;

/// A point of the validation curve, in the problem's units.
pub(super) struct Point {
    pub(super) rank: usize,
    pub(super) ridge: f64,
    pub(super) offsets: bool,
    pub(super) rmse: f64,
}

pub(super) struct Choice<T> {
    pub(super) model: Model,
    pub(super) curve: Vec<Point>,
    /// A fit of that model, to go on from.
    pub(super) trial: Option<Outcome<T>>,
}

/// `given` has the ridge if the caller set it.
pub(super) fn choose<T: Field>(
    problem: &mut Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    plan: &Plan<'_>,
    given: Model,
) -> Result<Choice<T>> {
    monitor.status.tuning = true;
    let (settings, enough) =
        (plan.auto(problem, given), problem.count >= FEWEST && problem.energy > 0.0);
    let exact = EXACT * problem.energy / problem.count;
    let folds = Folds::new(problem, monitor, settings)?;
    let choice = if enough && folds.held > 0.0 {
        let mut search = Search { folds, fixed_ridge: given.ridge, exact, curve: Vec::new() };
        let best = search.best(plan)?;
        let ridge =
            given.ridge.unwrap_or(if best.score.mean <= exact || search.fits_exactly(&best) {
                0.0
            } else {
                best.ridge
            });
        let model = Model { rank: best.rank, ridge: Some(ridge), offsets: best.offsets };
        Choice { model, curve: search.curve, trial: best.outcomes.into_iter().next() }
    } else {
        without_holding_out(problem, monitor, plan, given)?
    };
    monitor.status.tuning = monitor.is_halted();
    Ok(choice)
}

/// The rank with the least generalised cross-validation score, objective/(d − dof)².
fn without_holding_out<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    plan: &Plan<'_>,
    given: Model,
) -> Result<Choice<T>> {
    let (mut choice, mut least) =
        (Choice { model: given, curve: Vec::new(), trial: None }, f64::INFINITY);
    for rank in (1..=problem.max_rank())
        .take_while(|&rank| plan.rank.is_none() && problem.dof(rank) < problem.count)
    {
        let model = Model { rank, ..given };
        let outcome = Auto { problem, monitor, settings: plan.auto(problem, model) }.run(None)?;
        let objective = outcome.progress.objective;
        // Few spare measurements make a lucky residual likely, so a further rank must halve the score.
        let score = objective / (problem.count - problem.dof(rank)).powi(2);
        if score < 0.5 * least {
            (choice.model, choice.trial, least) = (model, Some(outcome), score);
        }
        if objective <= EXACT * problem.energy || monitor.is_halted() {
            break;
        }
    }
    Ok(choice)
}

struct Search<'a, 'p, 'm, T> {
    folds: Folds<'a, 'p, 'm, T>,
    fixed_ridge: Option<f64>,
    exact: f64,
    curve: Vec<Point>,
}

impl<T: Field> Search<'_, '_, '_, T> {
    fn best(&mut self, plan: &Plan<'_>) -> Result<Trial<T>> {
        let most = self.folds.problem.max_rank();
        let mut best = match (plan.rank, plan.offsets) {
            (Some(rank), offsets) => self.at_rank(rank, offsets == Some(true), None)?,
            (None, Some(offsets)) => self.along_ranks(offsets, most, None)?,
            // Offsets are worth two ranks. Where they beat those from the start, as on ratings,
            // the path without them is not worth following.
            (None, None) => {
                let plain = self.along_ranks(false, most.min(3), None)?;
                let shifted =
                    if self.is_done(&plain) { None } else { Some(self.at_rank(1, true, None)?) };
                match shifted {
                    Some(shifted) if self.is_clearly_better(&shifted, &plain)? => {
                        self.along_ranks(true, most, Some(shifted))?
                    }
                    _ => self.along_ranks(false, most, Some(plain))?,
                }
            }
        };
        if plan.offsets.is_none()
            && !best.offsets
            && !self.is_done(&best)
            && (best.rank < 2 * AMPLE || plan.rank.is_some())
        {
            let mut shifted = self.at_rank(best.rank, true, Some(&best))?;
            if plan.rank.is_none() {
                shifted = self.at_gap(shifted, best.rank.saturating_sub(3))?;
            }
            if self.is_clearly_better(&shifted, &best)? {
                best = shifted;
            }
        }
        self.walk_ridge(best, FINE.sqrt())
    }

    fn trial(
        &mut self,
        rank: usize,
        ridge: Option<f64>,
        offsets: bool,
        from: Option<&Trial<T>>,
    ) -> Result<Trial<T>> {
        let trial = self.folds.trial(rank, self.fixed_ridge.or(ridge), offsets, from)?;
        if trial.score.mean.is_finite() {
            self.curve.push(Point {
                rank,
                ridge: trial.ridge,
                offsets,
                rmse: trial.score.mean.sqrt(),
            });
        }
        Ok(trial)
    }

    fn is_done(&self, trial: &Trial<T>) -> bool {
        trial.score.mean <= self.exact || self.folds.monitor.is_halted()
    }

    /// By more than `margin` standard errors.
    fn is_better(&self, score: &Score, other: &Score, margin: f64) -> Result<bool> {
        let ahead = other.mean > self.exact && score.mean < 0.999 * other.mean;
        Ok(ahead && score.mean + margin * self.folds.standard_error(score, other)? < other.mean)
    }

    /// Few held-out measurements leave more to chance than their spread shows.
    fn is_clearly_better(&self, trial: &Trial<T>, other: &Trial<T>) -> Result<bool> {
        let margin = (50.0 / self.folds.held.sqrt()).clamp(0.5, 2.0);
        self.is_better(&trial.score, &other.score, margin)
    }

    fn at_rank(&mut self, rank: usize, offsets: bool, from: Option<&Trial<T>>) -> Result<Trial<T>> {
        let first = self.trial(
            rank,
            from.map(|trial| trial.ridge.max(self.least_ridge(trial))),
            offsets,
            from,
        )?;
        self.walk_ridge(first, if from.is_some() { FINE } else { 2.0 })
    }

    /// Far below the noise level the score is flat, and a walk would not find its way back up.
    fn least_ridge(&self, trial: &Trial<T>) -> f64 {
        0.5 * Noise::of(self.folds.problem, &trial.outcomes[0]).ridge
    }

    /// Divides the ridge by `factor`, or else multiplies it, for as long as the score falls.
    fn walk_ridge(&mut self, mut best: Trial<T>, factor: f64) -> Result<Trial<T>> {
        let first = best.ridge;
        for direction in [factor.recip(), factor] {
            let mut step = direction;
            while self.fixed_ridge.is_none() && !self.is_done(&best) {
                if step < 1.0 && best.ridge <= self.least_ridge(&best) {
                    break;
                }
                let next =
                    self.trial(best.rank, Some(best.ridge * step), best.offsets, Some(&best))?;
                let ratio = next.score.mean / best.score.mean;
                if ratio < 1.0 {
                    best = next;
                }
                if ratio.is_nan() || ratio > 0.9995 {
                    break;
                }
                // Where the ridge is all of the error, it has a long way to fall.
                step = if ratio < 0.8 && step < 1.0 { (step * step).max(1e-3) } else { direction };
            }
            if best.ridge < first / factor {
                break;
            }
        }
        Ok(best)
    }

    fn along_ranks(
        &mut self,
        offsets: bool,
        most: usize,
        first: Option<Trial<T>>,
    ) -> Result<Trial<T>> {
        let mut chosen = first.map_or_else(|| self.at_rank(1, offsets, None), Ok)?;
        let (mut latest, mut least, mut idle) = (None::<Trial<T>>, chosen.score.clone(), 0);
        loop {
            let from = latest.as_ref().unwrap_or(&chosen);
            if from.rank >= most
                || idle >= PATIENCE
                || self.is_done(from)
                || self.fits_exactly(from)
            {
                return Ok(chosen);
            }
            let (before, ample) = (from.rank, self.is_ridge_bound(from) && from.rank < AMPLE);
            let rank = most.min(if ample { AMPLE } else { before + (before / 3).max(1) });
            let next = self.at_rank(rank, offsets, Some(from))?;
            let next = self.at_gap(next, before)?;

            // High ranks are costly, so they must bring more, and get fewer chances.
            let (needed, cost) = match rank {
                _ if self.is_ridge_bound(&next) && rank >= AMPLE => (0.96, PATIENCE),
                AMPLE.. => (0.99, 2),
                _ => (0.999, 1),
            };
            idle = if next.score.mean < needed * least.mean { 0 } else { idle + cost };
            // A spectrum that goes on smoothly has no true rank, and is better cut late than early.
            let smooth = next.gap_after(chosen.rank) > GAP && !self.folds.monitor.is_halted();
            let wins = self.is_clearly_better(&next, &chosen)?
                || (smooth
                    && !self.is_better(&least, &next.score, if ample { 2.0 } else { 1.0 })?);
            if next.score.mean < least.mean {
                least = next.score.clone();
            }
            if wins {
                (chosen, latest) = (next, None);
            } else {
                latest = Some(next);
            }
        }
    }

    /// The rank above `floor` at the widest gap in the spectrum, if it scores no worse.
    fn at_gap(&mut self, best: Trial<T>, floor: usize) -> Result<Trial<T>> {
        let widest =
            (floor + 1..best.rank).min_by(|&a, &b| best.gap_after(a).total_cmp(&best.gap_after(b)));
        let Some(rank) =
            widest.filter(|&rank| best.gap_after(rank) <= GAP && !self.folds.monitor.is_halted())
        else {
            return Ok(best);
        };
        let lower = self.at_rank(rank, best.offsets, Some(&best))?;
        Ok(if self.is_clearly_better(&best, &lower)? { best } else { lower })
    }

    /// Whether the ridge takes more than half of the weakest component. It then does the work of
    /// the rank bound, and further components can do no harm.
    fn is_ridge_bound(&self, trial: &Trial<T>) -> bool {
        let weakest = trial.outcomes[0].s.last().copied().unwrap_or(0.0);
        trial.rank > 1
            && trial.ridge > self.folds.problem.gain * weakest
            && trial.gap_after(trial.rank - 1) > GAP
    }

    /// Whether the measurements that the trial was fitted to are met, so that no rank can add more.
    fn fits_exactly(&self, trial: &Trial<T>) -> bool {
        let problem = &self.folds.problem;
        trial.outcomes[0].progress.objective <= self.exact * problem.count
            && problem.dof(trial.rank) < 0.8 * problem.count
    }
}
