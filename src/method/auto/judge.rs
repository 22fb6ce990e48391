//! How far a problem is well posed, and how far a fit can be trusted.

use super::Auto;
use crate::error::Result;
use crate::method::fit::Outcome;
use crate::method::growth;
use crate::method::noise::Noise;
use crate::method::problem::Constraint;
use crate::scalar::Field;

/// Objectives closer than this share belong to one minimum.
pub(super) const SAME: f64 = 1e-4;

/// That of normal noise is 3, and of a local minimum 25 or more.
const MOST_KURTOSIS: f64 = 10.0;

pub(super) fn is_better<T>(outcome: &Outcome<T>, than: &Outcome<T>) -> bool {
    let ridge = outcome.progress.ridge.min(than.progress.ridge);
    outcome.penalized(ridge) < (1.0 - SAME) * than.penalized(ridge)
}

impl<T: Field> Auto<'_, '_, '_, T> {
    /// Whether least squares would put more error on what is unseen than the noise has itself.
    pub(super) fn is_thin(&self) -> bool {
        let (problem, dof) = (self.problem, self.problem.dof(self.settings.rank));
        let bounded = matches!(problem.constraint, Constraint::Psd(Some(_)));
        dof < problem.count && dof * problem.unseen() > problem.count - dof && !bounded
    }

    /// Whether a few more tries cost next to nothing.
    pub(super) fn is_small(&self) -> bool {
        let problem = self.problem;
        // Other operators may touch every cell for each measurement, though at a far lower cost.
        let entries_each = if problem.census.is_some() {
            1.0
        } else {
            (problem.rows as f64 * problem.cols as f64) / 500.0
        };
        problem.count * entries_each * self.settings.rank as f64 <= 2e5
    }

    /// A line with hardly more entries than unknowns has slow modes, which a small slope hides.
    pub(super) fn has_starved_lines(&self) -> Result<bool> {
        let census = self.problem.census.as_ref().filter(|_| self.problem.unseen() > 0.0);
        census.map_or(Ok(false), |census| {
            census.any_below(self.problem.cx, 1.25 * self.settings.rank as f64 + 1.0)
        })
    }

    pub(super) fn is_exact(&self, outcome: &Outcome<T>) -> bool {
        self.settings.tolerance.is_exact(self.problem, outcome.progress.objective)
    }

    /// Whether every component stands clear of the noise and is seen by the measurements. One that
    /// is not may be a spike on unseen entries, in the place of a true component.
    pub(super) fn is_sound(&self, outcome: &Outcome<T>) -> Result<bool> {
        let (problem, noise, s) = (self.problem, Noise::of(self.problem, outcome), &outcome.s);
        let held = self.settings.ridge.is_some_and(|ridge| noise.is_held_by(ridge));
        // With every entry seen once, the problem is an SVD, which has no other minimum.
        let whole = problem.unseen() == 0.0
            && problem.census.is_some()
            && problem.gram_scale()?.is_some()
            && !problem.cx.any(problem.data.weights.is_some())?;
        if (held && !self.is_exact(outcome)) || (whole && outcome.converged) {
            return Ok(true);
        }
        let clear = |&value: &f64| problem.gain * value > 2.5 * noise.edge && value > 1e-7 * s[0];
        if !s.iter().all(clear) || problem.dof(s.len()) >= problem.count {
            return Ok(false);
        }
        let peaked = growth::peaked(problem, outcome)?;
        // An exact fit may have spare components that make up for one another where they are seen.
        if self.is_exact(outcome) {
            let weakest = s.len() - 1;
            let even = s[weakest] > 0.1 * s[0] && s.windows(2).all(|pair| pair[1] > 0.45 * pair[0]);
            let hidden = || {
                Ok(self.is_small()
                    && growth::visibility(problem, &outcome.fit.x, &[weakest])?[0] < 0.7)
            };
            return Ok(weakest == 0 || (even && peaked.is_empty() && !hidden()?));
        }
        if self.is_small() && self.has_lumpy_residual(outcome)? {
            return Ok(false);
        }
        Ok(growth::visibility(problem, &outcome.fit.x, &peaked)?
            .iter()
            .all(|&visible| visible > 0.3))
    }

    /// Whether a few measurements hold most of the residual, as they do at a local minimum.
    pub(super) fn has_lumpy_residual(&self, outcome: &Outcome<T>) -> Result<bool> {
        let (problem, mut weighted) = (self.problem, self.problem.vector()?);
        let objective =
            problem.residual(&outcome.fit.x, outcome.fit.mean(), &mut weighted, None)?;
        let weight = |k: usize| problem.data.weight(k);
        let shares = (0..weighted.len())
            .filter(|&k| weight(k) > 0.0)
            .map(|k| weighted[k].abs2() / weight(k) / objective);
        let [squares] = problem.cx.total([shares.map(|share| share * share).sum()])?;
        Ok(problem.count * squares > MOST_KURTOSIS)
    }

    /// Whether ADMM's convergence can be taken at its word.
    pub(super) fn is_final(&self, outcome: &Outcome<T>) -> Result<bool> {
        // A ridge can sustain the very residual from which it was estimated.
        let self_made = outcome.guarded
            && Noise::of(self.problem, outcome).bias > 0.6 * outcome.progress.objective;
        Ok(outcome.converged && !self_made && !self.has_starved_lines()?)
    }
}
