//! One model to be fitted at one rank, and the runs of the optimisers that the strategy is made of.

use super::accuracy;
use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::method::adaptive;
use crate::method::gauss_newton::{self, Goal};
use crate::method::monitor::Monitor;
use crate::method::outcome::Outcome;
use crate::method::projection::Svd;
use crate::method::stopping::Tolerance;
use crate::model::prior::Ridge;
use crate::model::{Fit, Model};
use crate::scalar::Field;

/// Iterations without progress after which ADMM gives way. Random problems progress in every two
/// or three, and thin ones in every ten. With starved lines Gauss–Newton has the last word anyway.
const PATIENCE: usize = 10;
pub(crate) const PATIENCE_IF_THIN: usize = 30;
const PATIENCE_IF_STARVED: usize = 4;
const PATIENCE_IF_ALONE: usize = 500;
/// Gauss–Newton steps for a fit that may yet lose to another, and for the one that has won. The
/// vision benchmarks need up to about 100.
const CANDIDATE_STEPS: usize = 30;
const WINNER_STEPS: usize = 300;
/// Nash and Sofer's share for conjugate gradients, on the way to an answer and at it.
const FORCING: [f64; 2] = [0.3, 0.1];
/// Sampled entries times rank that further starts may add up to: a few tenths of a second. So
/// their number falls as the problem grows, and their time has no step at any size.
const START_BUDGET: f64 = 5e5;
/// Other operators touch every cell for each measurement, at this much less than an entry's cost.
const DENSE_DISCOUNT: f64 = 500.0;
/// Objectives closer than this share belong to one minimum.
pub(crate) const SAME: f64 = 1e-4;
/// An exact fit proves its rank only if this share of the measurements, or less, are its unknowns.
pub(crate) const PROVING: f64 = 0.8;

/// A fit of the task's rank by the default method.
pub(crate) type Solve<T> = fn(&mut Task<'_, '_, '_, T>, Option<Fit<T>>) -> Result<Outcome<T>>;

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) rank: usize,
    /// None is zero, unless the fit would then run away.
    pub(crate) ridge: Option<f64>,
    pub(crate) polish: bool,
    pub(crate) mu: Option<f64>,
    pub(crate) svd: Svd,
    pub(crate) tolerance: Tolerance,
}

/// How far to go towards a fit that is only a step on the way.
#[derive(Clone, Copy)]
pub(crate) struct Waypoint {
    pub(crate) ridge: Ridge,
    pub(crate) max_steps: usize,
    /// It is reached once a step gains less than this share.
    pub(crate) min_gain: f64,
}

pub(crate) struct Task<'a, 'p, 'm, T> {
    pub(crate) model: &'a Model<'p, T>,
    pub(crate) monitor: &'a mut Monitor<'m, T>,
    pub(crate) settings: Settings,
}

impl<'p, 'm, T: Field> Task<'_, 'p, 'm, T> {
    /// The same task on another view of the model.
    pub(crate) fn on<'b, 'q>(&'b mut self, model: &'b Model<'q, T>) -> Task<'b, 'q, 'm, T> {
        Task { model, monitor: self.monitor, settings: self.settings }
    }

    /// The same task at another rank, to the accuracy of an answer.
    pub(crate) fn at_rank(&mut self, rank: usize) -> Task<'_, 'p, 'm, T> {
        let tolerance = accuracy::of_answers(self.model, rank, self.settings.ridge);
        Task {
            model: self.model,
            monitor: self.monitor,
            settings: Settings { rank, tolerance, ..self.settings },
        }
    }

    pub(crate) fn is_halted(&self) -> bool {
        self.monitor.is_halted()
    }

    pub(crate) fn target_ridge(&self) -> f64 {
        self.settings.ridge.unwrap_or(0.0)
    }

    pub(crate) fn is_exact(&self, outcome: &Outcome<T>) -> Result<bool> {
        outcome.is_exact(self.model, self.settings.rank)
    }

    /// Whether the fit has a ridge that was not asked for.
    pub(crate) fn is_guarded(&self, outcome: &Outcome<T>) -> bool {
        self.settings.ridge.is_none() && outcome.progress.ridge > 0.0
    }

    pub(crate) fn affordable_starts(&self) -> usize {
        let model = self.model;
        let each = if model.census.is_some() { 1.0 } else { model.cells() / DENSE_DISCOUNT };
        (START_BUDGET / (model.used * each * self.settings.rank as f64)) as usize
    }

    /// Without a bound on the rank, every minimum is global.
    pub(crate) fn is_convex(&self) -> bool {
        self.settings.rank == self.model.max_rank()
    }

    /// Whether the fit is determined, but barely. A fixed trace bounds its error all the same.
    pub(crate) fn is_thin(&self) -> bool {
        let (model, rank) = (self.model, self.settings.rank);
        model.is_thin(rank) && model.dof(rank) < model.count && model.constraint.trace().is_none()
    }

    /// A line with hardly more entries than unknowns has slow modes, which a small slope hides.
    pub(crate) fn has_starved_lines(&self) -> Result<bool> {
        const FED: f64 = 1.25;
        let census = self.model.census.as_ref().filter(|_| self.model.unseen() > 0.0);
        let limit = FED * self.settings.rank as f64 + 1.0;
        census.map_or(Ok(false), |census| census.any_below(self.model.cx, limit))
    }

    /// Whether `outcome` is a lower minimum than `other`, under the lower of their ridges.
    pub(crate) fn beats(&self, outcome: &Outcome<T>, other: &Outcome<T>) -> bool {
        let ridge = outcome.progress.ridge.min(other.progress.ridge);
        outcome.penalized(ridge) < (1.0 - SAME) * other.penalized(ridge)
    }

    /// `favourite`, unless it is not exact and `other` beats it.
    pub(crate) fn better(&self, favourite: Outcome<T>, other: Outcome<T>) -> Result<Outcome<T>> {
        let lost = self.beats(&other, &favourite) && !self.is_exact(&favourite)?;
        Ok(if lost { other } else { favourite })
    }

    pub(crate) fn admm(&mut self, start: Option<Factors<T>>) -> Result<Outcome<T>> {
        let thin = self.is_thin();
        let ridge = match self.settings.ridge {
            None if thin => Ridge::Noise,
            _ => Ridge::Fixed(self.target_ridge()),
        };
        let patience = match self.settings.polish {
            false => PATIENCE_IF_ALONE,
            true if thin => PATIENCE_IF_THIN,
            true if self.has_starved_lines()? => PATIENCE_IF_STARVED,
            true => PATIENCE,
        };
        let mut outcome = self.admm_with(ridge, patience, start)?;
        if ridge == Ridge::Noise && self.is_exact(&outcome)? {
            outcome.progress.ridge = 0.0;
        }
        Ok(outcome)
    }

    pub(crate) fn admm_with(
        &mut self,
        ridge: Ridge,
        patience: usize,
        start: Option<Factors<T>>,
    ) -> Result<Outcome<T>> {
        let Settings { rank, mu, svd, tolerance, .. } = self.settings;
        let settings = adaptive::Settings { rank, ridge, mu, svd, tolerance, patience };
        adaptive::run(self.model, self.monitor, &settings, start)
    }

    /// Gauss–Newton, only until its gains are small.
    pub(crate) fn approach(&mut self, waypoint: Waypoint, fit: Fit<T>) -> Result<Outcome<T>> {
        let Waypoint { ridge, max_steps, min_gain } = waypoint;
        let tolerance = accuracy::of_waypoints(self.settings.rank);
        let goal = Goal { ridge, tolerance, max_steps, min_gain, forcing: FORCING[0] };
        gauss_newton::run(self.model, self.monitor, &goal, fit).map(Outcome::unfinished)
    }

    /// Gauss–Newton, to the solve's tolerance.
    pub(crate) fn polish(&mut self, ridge: f64, fit: Fit<T>) -> Result<Outcome<T>> {
        self.polish_for(CANDIDATE_STEPS, ridge, fit)
    }

    pub(crate) fn persevere(&mut self, outcome: Outcome<T>) -> Result<Outcome<T>> {
        self.polish_for(WINNER_STEPS, outcome.progress.ridge, outcome.fit)
    }

    fn polish_for(&mut self, max_steps: usize, ridge: f64, fit: Fit<T>) -> Result<Outcome<T>> {
        let (ridge, tolerance) =
            (Ridge::Fixed(ridge), accuracy::of_polish(self.settings.tolerance));
        let goal = Goal { ridge, tolerance, max_steps, min_gain: 0.0, forcing: FORCING[1] };
        gauss_newton::run(self.model, self.monitor, &goal, fit)
    }
}
