//! The noise level that a fit's residual implies, and the ridge that goes with it.
//!
//! If the factors' entries are normal with variance τ², the most probable fit has λ = σ²/τ².
//! Both variances are estimated from the fit, counting only the degrees of freedom that the ridge
//! leaves. Without noise the estimate falls with the square of the residual, and so goes to zero.

use super::fit::Outcome;
use super::problem::Problem;
use crate::scalar::Field;

/// Each factor is uncertain too, which the estimate leaves out; this many times it predicts best.
const MARGIN: f64 = 1.5;
/// While the rank grows, staying clear of spikes matters more than bias.
const GRADED_MARGIN: f64 = 3.0;
/// A ridge at the noise's edge would extinguish the weak components that are being sought.
const MOST_OF_EDGE: f64 = 0.5;

/// Which ridge a phase works with.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Ridge {
    Fixed(f64),
    /// One λ, at the noise level.
    Noise,
    /// Like `Noise`, but it falls no faster than by a fixed share in a step.
    Falling,
    /// The noise level for each component, so that weak ones are held and strong ones unbiased.
    Graded,
}

impl Ridge {
    /// λ for each component, given the last ones.
    pub(crate) fn levels<T: Field>(
        self,
        problem: &Problem<'_, T>,
        objective: f64,
        s: &[f64],
        last: &[f64],
    ) -> Vec<f64> {
        match self {
            Self::Fixed(ridge) => vec![ridge; s.len()],
            Self::Noise => vec![Noise::estimate(problem, objective, s, last).ridge; s.len()],
            Self::Falling => {
                let least = 0.6 * last.first().unwrap_or(&0.0);
                vec![Noise::estimate(problem, objective, s, last).ridge.max(least); s.len()]
            }
            Self::Graded => {
                let noise = Noise::estimate(problem, objective, s, last);
                let share = noise.dof / s.len() as f64;
                s.iter()
                    .map(|s| {
                        (GRADED_MARGIN * noise.variance * share / (2.0 * s))
                            .min(MOST_OF_EDGE * noise.edge)
                    })
                    .collect()
            }
        }
    }
}

pub(crate) struct Noise {
    /// σ² of one measurement.
    pub(crate) variance: f64,
    /// The degrees of freedom that the ridge leaves.
    pub(crate) dof: f64,
    /// ‖A*(noise)‖₂. A component is lost in the noise unless p·s is well above this.
    pub(crate) edge: f64,
    pub(crate) ridge: f64,
    /// The part of the objective that the ridge would cause by itself, without any noise.
    pub(crate) bias: f64,
}

impl Noise {
    pub(crate) fn of<T: Field>(problem: &Problem<'_, T>, outcome: &Outcome<T>) -> Self {
        let ridges = vec![outcome.progress.ridge; outcome.s.len()];
        Self::estimate(problem, outcome.progress.objective, &outcome.s, &ridges)
    }

    /// Whether a ridge is near enough to the noise level, or above it, to let no spike grow.
    pub(crate) fn is_held_by(&self, ridge: f64) -> bool {
        ridge > 0.3 * self.ridge
    }

    /// For a fit with singular values `s`, made with `ridges` (none counts as zero).
    pub(crate) fn estimate<T: Field>(
        problem: &Problem<'_, T>,
        objective: f64,
        s: &[f64],
        ridges: &[f64],
    ) -> Self {
        let (count, gain) = (problem.count, problem.gain);
        let share = problem.dof(s.len()) / s.len().max(1) as f64;
        let ridge_at = |k: usize| ridges.get(k).copied().unwrap_or(0.0);
        // The fraction of component k that is fitted, when `slack` of the measurements are spare.
        let fitted = |k: usize, slack: f64| {
            if s[k] > 0.0 { 1.0 / (1.0 + ridge_at(k) / (gain * s[k] * slack)) } else { 0.0 }
        };
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..16 {
            let slack = f64::midpoint(low, high);
            let used = share * (0..s.len()).map(|k| fitted(k, slack)).sum::<f64>();
            (low, high) = if used > (1.0 - slack) * count { (low, slack) } else { (slack, high) };
        }
        let (slack, nuclear) = (high.max(0.02), s.iter().sum::<f64>());
        let (variance, dof) = (objective / (slack * count), (1.0 - slack) * count);
        let edge = (variance * gain).sqrt()
            * ((problem.rows as f64).sqrt() + (problem.cols as f64).sqrt());
        Self {
            variance,
            dof,
            edge,
            ridge: (MARGIN * variance * dof / (2.0 * nuclear)).min(MOST_OF_EDGE * edge),
            bias: (0..s.len())
                .map(|k| 2.0 * (ridge_at(k) * fitted(k, slack)).powi(2) / (gain * slack))
                .sum(),
        }
    }
}
