//! The path through ranks and ridges.
//!
//! The rank grows along a warm-started path, and at each rank the ridge walks downhill from the
//! last one's best. Across a gap in the spectrum, a higher rank must score clearly better to win.

use super::score::{Choice, Point, Score};
use super::trial::{Folds, Trial};
use crate::error::Result;
use crate::scalar::Field;
use crate::strategy::pursuit::next_rank;
use crate::strategy::task::Task;

/// Offsets take the place of up to this many components.
const OFFSET_RANKS: usize = 2;
/// The path ends after this many ranks in a row that bring nothing.
const PATIENCE: usize = 3;
/// Successive singular values in this ratio or less have a gap between them.
const GAP: f64 = 0.4;
/// Enough components, as a rule, where the ridge decides how many count. Past this the path's
/// ranks are costly, so they must keep at most this share of the score, and get fewer chances.
const AMPLE: (usize, f64) = (20, 0.98);
/// The ridge's step along the path. The score is flat to about 0.1% within it.
const RIDGE_STEP: f64 = std::f64::consts::SQRT_2;
/// Scores in a ratio above this are a tie.
const TIE: f64 = 0.999;
/// If a step down keeps less than this share of the score, the ridge is all of the error and has
/// a long way to fall: by squared steps, up to this factor.
const STEEP: (f64, f64) = (0.8, 1e-3);
/// Below this share of the noise level the score is flat, and a walk would not find its way back.
const LEAST_RIDGE: f64 = 0.5;
/// Standard errors by which a clear winner leads: this over the root of the number held out, within
/// these bounds. Few measurements leave more to chance than their spread shows.
const MARGIN: (f64, [f64; 2]) = (50.0, [0.5, 2.0]);

pub(super) struct Search<'s, 'a, 'p, 'm, T> {
    pub(super) task: &'s mut Task<'a, 'p, 'm, T>,
    pub(super) folds: Folds<'s, 'p, T>,
    pub(super) curve: Vec<Point>,
}

impl<'p, T: Field> Search<'_, '_, 'p, '_, T> {
    /// None is left to the search.
    pub(super) fn best(
        &mut self,
        rank: Option<usize>,
        offsets: Option<bool>,
    ) -> Result<Trial<'p, T>> {
        let mut best = self.at_rank(rank.unwrap_or(1), offsets == Some(true), None)?;
        if rank.is_none() && offsets.is_none() {
            // Where offsets beat the ranks that they are worth from the start, as on ratings,
            // the path without them is not worth following.
            best = self.along_ranks(best, 1 + OFFSET_RANKS)?;
            if !self.is_done(&best) {
                let shifted = self.at_rank(1, true, None)?;
                best = if self.is_clearly_better(&shifted, &best)? { shifted } else { best };
            }
        }
        if rank.is_none() {
            best = self.along_ranks(best, usize::MAX)?;
        }
        if offsets.is_none() && !best.offsets && !self.is_done(&best) {
            let mut shifted = self.at_rank(best.rank, true, Some(&best))?;
            if rank.is_none() {
                shifted = self.at_gap(shifted, best.rank.saturating_sub(1 + OFFSET_RANKS))?;
            }
            if self.is_clearly_better(&shifted, &best)? {
                best = shifted;
            }
        }
        self.walk_ridge(best, RIDGE_STEP.sqrt())
    }

    fn is_done(&self, trial: &Trial<'p, T>) -> bool {
        self.task.is_halted() || trial.exact
    }

    fn trial(&mut self, choice: Choice, from: Option<&Trial<'p, T>>) -> Result<Trial<'p, T>> {
        let choice = Choice { ridge: self.task.settings.ridge.or(choice.ridge), ..choice };
        let trial = self.folds.trial(self.task, choice, from)?;
        let Trial { rank, ridge, offsets, ref score, .. } = trial;
        if score.mean.is_finite() {
            self.curve.push(Point {
                choice: Choice { rank, ridge: Some(ridge), offsets },
                rmse: score.mean.max(0.0).sqrt(),
            });
        }
        Ok(trial)
    }

    /// By more than `margin` standard errors.
    fn is_better(&self, score: &Score, other: &Score, margin: f64) -> Result<bool> {
        Ok(is_below(score, TIE, other) && score.lead(self.task.model.cx, other)? > margin)
    }

    fn is_clearly_better(&self, trial: &Trial<'p, T>, other: &Trial<'p, T>) -> Result<bool> {
        let (scale, [least, most]) = MARGIN;
        let margin = (scale / other.score.count.sqrt()).clamp(least, most);
        Ok(!other.exact && self.is_better(&trial.score, &other.score, margin)?)
    }

    fn at_rank(
        &mut self,
        rank: usize,
        offsets: bool,
        from: Option<&Trial<'p, T>>,
    ) -> Result<Trial<'p, T>> {
        // Reweighting follows the noise by itself, and so reaches an exact fit in one trial.
        if self.folds.misfit.is_some() {
            return self.trial(Choice { rank, ridge: None, offsets }, from);
        }
        let ridge = from.map(|trial| trial.ridge.max(self.least_ridge(trial)));
        let first = self.trial(Choice { rank, ridge, offsets }, from)?;
        self.walk_ridge(first, if from.is_some() { RIDGE_STEP } else { RIDGE_STEP.powi(2) })
    }

    fn least_ridge(&self, trial: &Trial<'p, T>) -> f64 {
        // Under a loss the noise level is too low already, by a third or so.
        if self.folds.misfit.is_some() {
            return trial.ridge;
        }
        LEAST_RIDGE * trial.outcome().noise(&self.folds.views[0]).ridge
    }

    /// Divides the ridge by `factor`, or else multiplies it, for as long as the score falls.
    fn walk_ridge(&mut self, mut best: Trial<'p, T>, factor: f64) -> Result<Trial<'p, T>> {
        let first = best.ridge;
        for direction in [factor.recip(), factor] {
            let mut step = direction;
            while self.task.settings.ridge.is_none() && !self.is_done(&best) {
                if step < 1.0 && best.ridge <= self.least_ridge(&best) {
                    break;
                }
                let Trial { rank, ridge, offsets, .. } = best;
                let next =
                    self.trial(Choice { rank, ridge: Some(ridge * step), offsets }, Some(&best))?;
                let ratio = 1.0 + (next.score.mean - best.score.mean) / best.score.mean.abs();
                if ratio < 1.0 {
                    best = next;
                }
                if ratio.is_nan() || ratio > TIE {
                    break;
                }
                step = if ratio < STEEP.0 && step < 1.0 {
                    (step * step).max(STEEP.1)
                } else {
                    direction
                };
            }
            if best.ridge < first / factor {
                break;
            }
        }
        Ok(best)
    }

    fn along_ranks(&mut self, mut chosen: Trial<'p, T>, most: usize) -> Result<Trial<'p, T>> {
        let most = most.min(self.task.model.max_rank());
        let (mut latest, mut least, mut idle) = (None::<Trial<'p, T>>, chosen.score.clone(), 0);
        loop {
            let from = latest.as_ref().unwrap_or(&chosen);
            if from.rank >= most || idle >= PATIENCE || self.is_done(from) {
                return Ok(chosen);
            }
            let (before, leap) = (from.rank, self.is_ridge_bound(from) && from.rank < AMPLE.0);
            let rank = most.min(if leap { AMPLE.0 } else { next_rank(before) });
            let next = self.at_rank(rank, from.offsets, Some(from))?;
            let next = self.at_gap(next, before)?;

            let (needed, cost) = if rank >= AMPLE.0 { (AMPLE.1, PATIENCE) } else { (TIE, 1) };
            idle = if is_below(&next.score, needed, &least) { 0 } else { idle + cost };
            // A spectrum that goes on smoothly has no true rank, and is better cut late than early.
            let smooth = self.folds.misfit.is_none()
                && gap_after(&next, chosen.rank) > GAP
                && !self.task.is_halted();
            let wins = self.is_clearly_better(&next, &chosen)?
                || (smooth && !self.is_better(&least, &next.score, 1.0)?);
            if next.score.mean < least.mean {
                least = next.score.clone();
            }
            (chosen, latest) = if wins { (next, None) } else { (chosen, Some(next)) };
        }
    }

    /// The rank above `floor` at the widest gap in the spectrum, if it scores no worse.
    fn at_gap(&mut self, best: Trial<'p, T>, floor: usize) -> Result<Trial<'p, T>> {
        let gap = |rank: usize| gap_after(&best, rank);
        let widest = (floor + 1..best.rank).min_by(|&a, &b| gap(a).total_cmp(&gap(b)));
        let Some(rank) = widest.filter(|&rank| gap(rank) <= GAP && !self.task.is_halted()) else {
            return Ok(best);
        };
        let lower = self.at_rank(rank, best.offsets, Some(&best))?;
        Ok(if self.is_clearly_better(&best, &lower)? { best } else { lower })
    }

    /// Whether the ridge takes more than half of the weakest component. It then does the work of
    /// the rank bound, and further components can do no harm.
    fn is_ridge_bound(&self, trial: &Trial<'p, T>) -> bool {
        let weakest = trial.outcome().s.last().copied().unwrap_or(0.0);
        trial.rank > 1
            && trial.ridge > self.task.model.gain * weakest
            && gap_after(trial, trial.rank - 1) > GAP
    }
}

/// Whether it is below this share of the other. A caller's own loss may be negative.
fn is_below(score: &Score, share: f64, other: &Score) -> bool {
    score.mean < other.mean - (1.0 - share) * other.mean.abs()
}

/// The first singular value past `rank`, over the last one within it.
fn gap_after<T>(trial: &Trial<'_, T>, rank: usize) -> f64 {
    let s = &trial.outcome().s;
    s.get(rank).filter(|_| s[rank - 1] > 0.0).map_or(1.0, |next| next / s[rank - 1])
}
