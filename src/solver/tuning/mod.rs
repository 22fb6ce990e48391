//! Chooses the rank, the ridge and the offsets on held-out measurements.
//!
//! The rank grows along a warm-started path, and at each rank the ridge walks downhill from the
//! last one's best. The simplest model whose score is not clearly worse than the best one wins.

mod folds;

use super::plan::{Model, Plan};
use crate::error::Result;
use crate::method::fit::Outcome;
use crate::method::monitor::Monitor;
use crate::method::problem::Problem;
use crate::method::{auto, knob};
use crate::scalar::Field;
use folds::{Folds, Trial};

/// With fewer measurements than this, none are held out.
const FEWEST: f64 = 60.0;
/// The path ends after this many ranks in a row that bring nothing.
const PATIENCE: usize = 3;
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
        let ridge = given.ridge.unwrap_or(if best.score <= exact { 0.0 } else { best.ridge });
        let model = Model { rank: best.rank, ridge: Some(ridge), offsets: best.offsets };
        Choice { model, curve: search.curve, trial: best.outcomes.into_iter().next() }
    } else {
        without_holding_out(problem, monitor, plan, given)?
    };
    monitor.status.tuning = false;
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
        let outcome = auto::run(problem, monitor, &plan.auto(problem, model), None)?;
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
        if plan.offsets.is_none() && !best.offsets && !self.is_done(&best) {
            let mut shifted = self.at_rank(best.rank, true, Some(&best))?;
            if plan.rank.is_none() {
                shifted = self.lowest_rank(shifted, best.rank.saturating_sub(3))?;
            }
            if self.is_clearly_better(&shifted, &best)? {
                best = shifted;
            }
        }
        self.walk_ridge(best, std::f64::consts::SQRT_2)
    }

    fn trial(
        &mut self,
        rank: usize,
        ridge: Option<f64>,
        offsets: bool,
        from: Option<&Trial<T>>,
    ) -> Result<Trial<T>> {
        let trial = self.folds.trial(rank, self.fixed_ridge.or(ridge), offsets, from)?;
        if knob("curve", 0.0) > 0.0 {
            eprintln!(
                "{rank} {offsets} {:.4e} {:.6e} it {} t {:.2}",
                trial.ridge * self.folds.problem.unit,
                trial.score.sqrt() * self.folds.problem.unit,
                self.folds.monitor.status.iterations,
                self.folds.monitor.status.clock.seconds()
            );
        }
        if trial.score.is_finite() {
            self.curve.push(Point { rank, ridge: trial.ridge, offsets, rmse: trial.score.sqrt() });
        }
        Ok(trial)
    }

    fn is_done(&self, trial: &Trial<T>) -> bool {
        trial.score <= self.exact || self.folds.monitor.is_halted()
    }

    /// By more than chance. Few held-out measurements leave more to chance than their spread shows.
    fn is_clearly_better(&self, trial: &Trial<T>, other: &Trial<T>) -> Result<bool> {
        let margin = (knob("z", 50.0) / self.folds.held.sqrt()).clamp(0.25, 2.0);
        Ok(other.score > self.exact
            && trial.score < other.score
            && trial.score + margin * self.folds.standard_error(trial, other)? < other.score)
    }

    fn at_rank(&mut self, rank: usize, offsets: bool, from: Option<&Trial<T>>) -> Result<Trial<T>> {
        let first = self.trial(rank, from.map(|trial| trial.ridge), offsets, from)?;
        self.walk_ridge(first, 2.0)
    }

    /// Multiplies the ridge by `factor`, or else divides it, for as long as the score falls.
    fn walk_ridge(&mut self, mut best: Trial<T>, factor: f64) -> Result<Trial<T>> {
        for direction in [factor.recip(), factor] {
            let (mut step, first) = (direction, best.ridge);
            while self.fixed_ridge.is_none() && !self.is_done(&best) {
                let next =
                    self.trial(best.rank, Some(best.ridge * step), best.offsets, Some(&best))?;
                let ratio = next.score / best.score;
                if ratio < 1.0 {
                    best = next;
                }
                // Where the ridge is all of the error, it has a long way to fall.
                step = if ratio < 0.6 && step < 1.0 { (step * step).max(1e-3) } else { direction };
                if ratio.is_nan() || ratio > 0.9998 {
                    break;
                }
            }
            if best.ridge < first * factor.recip() * 0.99 || (best.ridge < first && factor < 2.0) {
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
        let (mut latest, mut below) = (None::<Trial<T>>, chosen.rank - 1);
        let (mut least, mut idle) = (chosen.score, 0);
        loop {
            let from = latest.as_ref().unwrap_or(&chosen);
            if from.rank >= most || idle >= PATIENCE || self.is_done(from) {
                return self.lowest_rank(chosen, below);
            }
            let (before, next) = (
                from.rank,
                self.at_rank(most.min(from.rank + (from.rank / 3).max(1)), offsets, Some(from))?,
            );
            idle = if next.score < 0.9995 * least {
                0
            } else {
                idle + 1 + usize::from(next.rank > 20)
            };
            least = least.min(next.score);
            if self.is_clearly_better(&next, &chosen)? {
                (chosen, latest, below) = (next, None, before);
            } else {
                latest = Some(next);
            }
        }
    }

    /// Bisects for the lowest rank above `below` that scores no worse.
    fn lowest_rank(&mut self, mut best: Trial<T>, mut below: usize) -> Result<Trial<T>> {
        while below + 1 < best.rank && !self.folds.monitor.is_halted() {
            let mut lower =
                self.trial(below.midpoint(best.rank), Some(best.ridge), best.offsets, Some(&best))?;
            // Spare components call for a large ridge, which the true rank does better without.
            if lower.score < best.score {
                lower = self.walk_ridge(lower, 2.0)?;
            }
            if lower.score <= best.score.max(self.exact) {
                best = lower;
            } else {
                below = lower.rank;
            }
        }
        Ok(best)
    }
}
