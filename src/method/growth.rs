//! Rank growth: each new component is sought in the residual of those before it.
//!
//! A weak component is invisible beside the errors of strong ones, so this is the cure for
//! ill-conditioning. It also finds the lowest rank that fits exactly.

use super::fit::{Fit, Outcome};
use super::monitor::Monitor;
use super::noise::Ridge;
use super::polish::{self, Goal};
use super::problem::{Constraint, Problem};
use super::projection::{Projector, Svd};
use super::scaling::Scaling;
use super::start::{Spectral, passes_needed};
use super::stopping::Tolerance;
use crate::error::Result;
use crate::linalg::factors::{BALANCED, Factors};
use crate::linalg::vector::{dot, scale, weighted_norm2};
use crate::scalar::Field;

/// Grows `fit` to `rank`, or until it is exact, under a ridge at the noise level.
pub(crate) fn run<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    rank: usize,
    tolerance: Tolerance,
    mut fit: Fit<T>,
) -> Result<Outcome<T>> {
    let tolerance = tolerance.for_growth();
    let goal = Goal {
        ridge: Ridge::Graded,
        tolerance: tolerance.of_noise(0.01),
        max_steps: 100,
        min_gain: 0.01,
    };
    loop {
        let before = fit.rank();
        let next = rank.min(before + (before / 4).max(1));
        let mut outcome = polish::run(problem, monitor, &goal, resized(problem, fit, next, 0.0)?)?;
        // A component that has collapsed onto a few lines is a trap. Without it, but with the
        // others as they now are, the residual shows the true one more clearly than before.
        for _ in 0..3 {
            let Some(spike) = peaked(problem, &outcome)?.first().copied() else { break };
            if monitor.is_halted() || tolerance.is_exact(problem, outcome.progress.objective) {
                break;
            }
            let clean = outcome
                .fit
                .with_low_rank(outcome.fit.x.resized(spike.max(before.saturating_sub(1)))?)?;
            let again = polish::run(problem, monitor, &goal, resized(problem, clean, next, 0.0)?)?;
            if again.progress.objective > 0.98 * outcome.progress.objective {
                break;
            }
            outcome = again;
        }
        let exact = tolerance.is_exact(problem, outcome.progress.objective);
        // A stride of several components may have gone past the lowest exact rank.
        while exact && outcome.s.len() > before + 1 && !monitor.is_halted() {
            let lower =
                polish::run(problem, monitor, &goal, without_least_seen(problem, &outcome)?)?;
            if !tolerance.is_exact(problem, lower.progress.objective) {
                break;
            }
            outcome = lower;
        }
        if exact || next == rank || monitor.is_halted() {
            return Ok(outcome);
        }
        fit = outcome.fit;
    }
}

/// The fit at another rank. Components that `ridge` has extinguished are replaced as well, since
/// no gradient would bring them back.
pub(crate) fn resized<T: Field>(
    problem: &Problem<'_, T>,
    fit: Fit<T>,
    rank: usize,
    ridge: f64,
) -> Result<Fit<T>> {
    let mut x = fit.low_rank()?;
    let s = x.decompose(problem.cx, BALANCED)?;
    let alive = s
        .iter()
        .filter(|&&value| value > 1e-13 * s[0] && problem.gain * value > 1e-3 * ridge)
        .count()
        .min(rank);
    let kept = fit.with_low_rank(x.resized(alive)?)?;
    if alive == rank {
        return Ok(kept);
    }
    let new = from_residual(problem, &kept, rank - alive, ridge)?;
    kept.with_low_rank(kept.low_rank()?.joined(&new)?)
}

/// The leading components of the residual, at the length that lowers the objective most.
fn from_residual<T: Field>(
    problem: &Problem<'_, T>,
    fit: &Fit<T>,
    count: usize,
    ridge: f64,
) -> Result<Factors<T>> {
    let (mut residual, mut image) = (problem.vector()?, problem.vector()?);
    problem.residual(&fit.x, fit.mean(), &mut residual, None)?;
    // The components still to come act as noise, like one more of them.
    let least = passes_needed(problem, fit.rank() + count + 1);
    let mut projector =
        Projector::new(problem, count, Svd::Subspace, Scaling::for_problem(problem, count)?)?;
    if let Constraint::Psd(trace) = &mut projector.constraint {
        *trace = None;
    }
    let mut x = Spectral { step: -problem.gain.recip(), passes: [least, least + 15], trim: true }
        .of(problem, &mut projector, &residual)?
        .x;
    if let Some(scaling) = &mut projector.scaling {
        x = scaling.unscale(problem, &x).duplicate()?;
    }
    problem.op.forward(&mut problem.workspace(), &x.left, &x.right, &mut image)?;
    let seen2 = weighted_norm2(problem.data.weights.as_deref(), &image);
    let [seen2, descent] = problem.cx.total([seen2, -dot(&image, &residual)])?;
    let nuclear: f64 = x.decompose(problem.cx, BALANCED)?.iter().sum();
    let length = (descent - ridge * nuclear).max(0.05 * descent) / seen2;
    let root = if length > 0.0 && length.is_finite() { length.sqrt() } else { 0.0 };
    scale(x.left.values_mut(), root);
    scale(x.right.values_mut(), root);
    Ok(x)
}

/// The components for which a few rows or columns hold much of the length.
pub(crate) fn peaked<T: Field>(
    problem: &Problem<'_, T>,
    outcome: &Outcome<T>,
) -> Result<Vec<usize>> {
    let mut peaked = vec![false; outcome.s.len()];
    for (factor, lines) in
        [(&outcome.fit.x.left, problem.rows), (&outcome.fit.x.right, problem.cols)]
    {
        let (mut powers, norms2) = (vec![0.0; peaked.len()], factor.column_norms2(problem.cx)?);
        for row in factor.rows() {
            powers
                .iter_mut()
                .zip(row.iter().zip(&norms2))
                .for_each(|(sum, (x, norm2))| *sum += (x.abs2() / norm2).powi(2));
        }
        factor.sum_over_rows(problem.cx, &mut powers)?;
        // For a random unit vector, Σ|u_i|⁴ is 3/m.
        let limit = (10.0 / lines as f64).clamp(0.01, 0.4);
        peaked.iter_mut().zip(powers).for_each(|(peaked, power)| *peaked |= power > limit);
    }
    Ok((0..peaked.len()).filter(|&k| peaked[k]).collect())
}

/// For each of these components, ‖A(component)‖² over what a typical one of its size would give.
pub(crate) fn visibility<T: Field>(
    problem: &Problem<'_, T>,
    x: &Factors<T>,
    components: &[usize],
) -> Result<Vec<f64>> {
    let mut image = if components.is_empty() { Vec::new() } else { problem.vector()? };
    let of = |&component: &usize| {
        let one = x.select(&[component])?;
        Ok(problem.seen(&one, &mut image)?
            / (problem.gain * one.norm2(problem.cx)?).max(f64::MIN_POSITIVE))
    };
    components.iter().map(of).collect()
}

fn without_least_seen<T: Field>(problem: &Problem<'_, T>, outcome: &Outcome<T>) -> Result<Fit<T>> {
    let mut components: Vec<usize> = (0..outcome.s.len()).collect();
    let visible = visibility(problem, &outcome.fit.x, &components)?;
    let seen = |k: usize| visible[k] * outcome.s[k].powi(2);
    components.sort_by(|&a, &b| seen(b).total_cmp(&seen(a)));
    outcome.fit.with_low_rank(outcome.fit.x.select(&components[..components.len() - 1])?)
}
