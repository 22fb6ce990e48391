//! From any fit to the final ridge and tolerance, by way of the noise-level ridge.

use super::Auto;
use crate::error::Result;
use crate::method::fit::{Fit, Outcome};
use crate::method::growth;
use crate::method::monitor::StopReason;
use crate::method::noise::{Noise, Ridge};
use crate::method::polish::{self, Goal};
use crate::method::projection::Iterate;
use crate::scalar::Field;

/// Steps at the final ridge for a fit that may yet lose to another, and for the one that has won.
const CANDIDATE_STEPS: usize = 30;
const WINNER_STEPS: usize = 300;
/// The ridge falls by this factor from one waypoint to the next. Without noise the objective then
/// falls by its square.
const FALL: f64 = 0.25;

impl<T: Field> Auto<'_, '_, '_, T> {
    /// The polish alone, from a fit that may have another rank.
    pub(crate) fn polish_from(&mut self, fit: Fit<T>) -> Result<Outcome<T>> {
        let outcome = match self.settings.ridge {
            Some(ridge) => self.settle(ridge, CANDIDATE_STEPS, self.full_rank(fit, ridge)?)?,
            None => self.hold_and_release(fit)?,
        };
        self.conclude(outcome)
    }

    pub(super) fn finish(&mut self, outcome: Outcome<T>) -> Result<Outcome<T>> {
        let target = self.settings.ridge.unwrap_or(0.0);
        if self.is_halted() {
            Ok(Outcome { converged: false, ..outcome })
        } else if self.is_exact(&outcome) {
            self.settle(target, CANDIDATE_STEPS, outcome.fit)
        } else if Noise::of(self.problem, &outcome).is_held_by(target) {
            self.settle(target, CANDIDATE_STEPS, self.full_rank(outcome.fit, target)?)
        } else {
            self.hold_and_release(outcome.fit)
        }
    }

    /// Gives the fit that has won all the steps that it still needs.
    pub(super) fn conclude(&mut self, best: Outcome<T>) -> Result<Outcome<T>> {
        let best = self.run_out(best)?;
        // The fit may since have left a local minimum, whose residual was taken for noise.
        let stale = best.guarded
            && Noise::of(self.problem, &best).ridge < FALL * FALL * best.progress.ridge;
        if !stale || self.is_halted() {
            return Ok(best);
        }
        let again = self.hold_and_release(best.fit)?;
        self.run_out(again)
    }

    fn run_out(&mut self, best: Outcome<T>) -> Result<Outcome<T>> {
        if best.stop != StopReason::Stalled || self.is_halted() {
            return Ok(best);
        }
        Ok(Outcome {
            guarded: best.guarded,
            ..self.settle(best.progress.ridge, WINNER_STEPS, best.fit)?
        })
    }

    pub(super) fn hold_and_release(&mut self, fit: Fit<T>) -> Result<Outcome<T>> {
        let held = self.waypoint(Ridge::Noise, 100, self.full_rank(fit, 0.0)?)?;
        if self.is_halted() {
            return Ok(Outcome { converged: false, ..held });
        }
        match self.release(&held)? {
            Some(released) => Ok(released),
            None if self.is_halted() => Ok(Outcome { converged: false, guarded: true, ..held }),
            None => Ok(Outcome {
                guarded: true,
                ..self.settle(held.progress.ridge, CANDIDATE_STEPS, held.fit)?
            }),
        }
    }

    /// Lowers the ridge from the noise level to the one asked for. If none was, gives up once the
    /// fit moves further than noise explains, unless its residual is vanishing on the way.
    fn release(&mut self, held: &Outcome<T>) -> Result<Option<Outcome<T>>> {
        let (problem, rank, target) =
            (self.problem, self.settings.rank, self.settings.ridge.unwrap_or(0.0));
        let noisy =
            problem.dof(rank) < problem.count && held.progress.objective > 1e-12 * problem.energy;
        let (noise, anchor) =
            (Noise::of(problem, held), Iterate::truncating(problem, held.fit.low_rank()?, rank)?);
        let (mut fit, mut ridge) = (held.fit.duplicate()?, held.progress.ridge);
        let (mut objective, mut exact) = (held.progress.objective, self.is_exact(held));
        loop {
            ridge *= FALL;
            let negligible = 1e-3 * held.progress.ridge * objective / held.progress.objective;
            let (last, from) =
                (exact || ridge <= target.max(negligible), self.full_rank(fit, ridge)?);
            let next = if last {
                self.settle(target, CANDIDATE_STEPS, from)?
            } else {
                self.waypoint(Ridge::Fixed(ridge), 10, from)?
            };
            exact = self.is_exact(&next);
            let vanishing = exact || next.progress.objective < 0.3 * objective;
            if self.settings.ridge.is_none() && noisy && !vanishing {
                let now = Iterate::truncating(problem, next.fit.low_rank()?, rank)?;
                let moved2 = now.x.distance2(problem.cx, &now.s, &anchor.x)?;
                if self.is_thin()
                    || problem.gain * moved2 > noise.variance * noise.dof + 2.0 * noise.bias
                {
                    return Ok(None);
                }
            }
            if last || self.is_halted() {
                return Ok(Some(Outcome { converged: last && next.converged, ..next }));
            }
            // The next ridge may at once be as low as the noise that is left.
            ridge = ridge.min(Noise::of(problem, &next).ridge);
            (fit, objective) = (next.fit, next.progress.objective);
        }
    }

    /// Polishes only until the gains are small.
    pub(super) fn waypoint(
        &mut self,
        ridge: Ridge,
        max_steps: usize,
        fit: Fit<T>,
    ) -> Result<Outcome<T>> {
        let goal = Goal {
            ridge,
            tolerance: self.settings.tolerance.of_noise(0.01),
            max_steps,
            min_gain: 1e-3,
        };
        polish::run(self.problem, self.monitor, &goal, fit)
    }

    /// Polishes to the solve's tolerance.
    fn settle(&mut self, ridge: f64, max_steps: usize, fit: Fit<T>) -> Result<Outcome<T>> {
        let goal = Goal {
            ridge: Ridge::Fixed(ridge),
            tolerance: self.settings.tolerance,
            max_steps,
            min_gain: 0.0,
        };
        polish::run(self.problem, self.monitor, &goal, fit)
    }

    fn full_rank(&self, fit: Fit<T>, ridge: f64) -> Result<Fit<T>> {
        growth::resized(self.problem, fit, self.settings.rank, ridge)
    }
}
