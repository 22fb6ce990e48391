//! When to stop: the paper's two rules, and the first-order measure behind `converged`.

use super::monitor::{Progress, StopReason};
use super::problem::Problem;
use crate::scalar::Field;

/// A residual this small, relative to b, is rounding.
pub(crate) const ROUNDING: f64 = 1e-14;

/// The rules of the paper, for its methods.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub(crate) change: f64,
    pub(crate) multiplier: f64,
}

impl Rules {
    pub(crate) fn met(&self, progress: &Progress) -> Option<StopReason> {
        let multiplier = (progress.multiplier < self.multiplier).then_some(StopReason::Multiplier);
        multiplier.or((progress.change < self.change).then_some(StopReason::Tolerance))
    }
}

/// √(part/whole), where nothing of nothing is no change, and something of nothing a whole one.
pub(crate) fn relative(part2: f64, whole2: f64) -> f64 {
    if whole2 > 0.0 {
        (part2.max(0.0) / whole2).sqrt().min(f64::MAX)
    } else {
        f64::from(part2 > 0.0)
    }
}

/// How close to stationary `auto` must come.
///
/// The measure is the slope ‖projected gradient‖²/p: the decrease of the objective that is left if
/// the curvature is the mean one. It is small enough beside either ‖b‖², or the part of the
/// objective, σ²·dof, by which noise alone moves the best fit.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    pub(crate) of_data: f64,
    pub(crate) of_noise: f64,
    pub(crate) multiplier: f64,
}

impl Tolerance {
    pub(crate) fn of_noise(self, of_noise: f64) -> Self {
        Self { of_noise, of_data: self.of_data.max(1e-10), multiplier: 0.0 }
    }

    /// For rank growth, which must not take a weak component that is still missing for rounding.
    pub(crate) fn for_growth(self) -> Self {
        Self { of_data: self.of_data.min(1e-9), ..self }
    }

    /// For a polish that is slow to end. Asking for more only follows a fit that drifts for ever
    /// along a flat valley.
    pub(crate) fn for_a_valley(self) -> Self {
        Self { of_noise: if self.of_noise > 0.0 { self.of_noise.max(1e-4) } else { 0.0 }, ..self }
    }

    /// The largest slope that counts as stationary.
    pub(crate) fn slope<T: Field>(
        &self,
        problem: &Problem<'_, T>,
        rank: usize,
        objective: f64,
    ) -> f64 {
        let dof = problem.dof(rank).max(1.0);
        let noise = objective * dof / (problem.count - dof).max(dof);
        // A small residual may be a slow mode and not noise, so it earns less slack.
        let doubt = (1e4 * objective / problem.energy).min(1.0);
        (self.of_data.max(ROUNDING).powi(2) * problem.energy)
            .max(self.of_noise.powi(2) * doubt * noise)
    }

    /// Whether a fit that is nearly exact, and still gaining, is nonetheless far from the answer.
    ///
    /// An error e along a mode of curvature c·p has the objective c·p·e² and the slope c²·p·e², so
    /// objective²/slope gives it even where a stiffer mode hides c.
    pub(crate) fn hides_error<T: Field>(
        &self,
        problem: &Problem<'_, T>,
        [before, objective]: [f64; 2],
        slope: f64,
    ) -> bool {
        let allowed = (3.0 * self.of_data.max(ROUNDING)).powi(2) * problem.energy;
        self.is_exact(problem, objective)
            && objective < 0.99 * before
            && objective * objective > allowed * slope
    }

    /// Whether the measurements are met, to within what the solve aims at.
    pub(crate) fn is_exact<T: Field>(&self, problem: &Problem<'_, T>, objective: f64) -> bool {
        objective <= (10.0 * self.of_data).clamp(1e-9, 1e-6).powi(2) * problem.energy
    }
}
