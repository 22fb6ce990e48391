//! The paper's convex baseline: its splitting, with a nuclear norm in place of the rank bound.
//!
//! P_r becomes soft thresholding, X⁰ = 0, and μ grows by a tenth in each iteration. The
//! stopping rule looks at the change of Y, which is what gives the paper's iteration counts.

use super::admm::{Settings, finish, first_iterate};
use super::fit::Outcome;
use super::monitor::{Monitor, Phase, Progress, StopReason};
use super::multiplier::Multiplier;
use super::problem::Problem;
use super::projection::{Iterate, Projector, Svd};
use super::stopping::relative;
use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::scalar::Field;

const GROWTH: f64 = 1.1;
/// Directions below the threshold that the subspace iteration keeps track of, at least.
const MARGIN: usize = 12;

pub(crate) fn run<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    x0: Option<Factors<T>>,
) -> Result<Outcome<T>> {
    let Settings { mut mu, ridge, svd, rules, .. } = *settings;
    let x0 = x0.map_or_else(|| problem.zeros(0), Ok)?;
    let width_for = |rank: usize| {
        if svd == Svd::Dense {
            problem.max_rank()
        } else {
            problem.max_rank().min(rank + rank / 2 + 2 * MARGIN)
        }
    };
    let width = width_for(x0.width());
    let (mut y, mut change) = (first_iterate(problem, x0, width, 2.0 * ridge / mu)?.0, 1.0);
    let mut projector = Projector::new(problem, width, svd, None)?;
    let mut multiplier = Multiplier::new(problem, monitor.status.clock, GROWTH)?;
    loop {
        let update = multiplier.update(problem, &mut projector, &y, mu)?;

        let progress = Progress {
            objective: update.objective,
            change,
            multiplier: update.multiplier_norm,
            mu,
            ridge,
        };
        let rank = y.s.iter().filter(|&&s| s > 0.0).count();
        let halted = monitor.record(Phase::Admm, &progress, &y.x, None)?;
        // While Y = 0 its change says nothing, since Λ is still growing.
        let frozen = mu > 1e30 * problem.gain;
        let met =
            rules.met(&progress).filter(|_| rank > 0 || problem.energy == 0.0 || mu > problem.gain);
        if let Some(stop) =
            met.or(halted.then_some(StopReason::Running)).or(frozen.then_some(StopReason::Stalled))
        {
            let y = Iterate::truncating(problem, y.x, rank.max(1))?;
            return finish(problem, y, progress, stop, &rules);
        }

        if rank + MARGIN > y.s.len() && y.s.len() < problem.max_rank() {
            y = widened(problem, y, width_for(rank))?;
            projector = Projector::new(problem, y.s.len(), svd, None)?;
            projector.begin(problem, &y, multiplier.z())?;
        }
        mu *= GROWTH;
        projector.project(problem, &y, multiplier.z(), 1.0, 2.0 * ridge / mu)?;
        let norm2 = y.norm2();
        change = relative(projector.advance(problem, &mut y)?, norm2);
    }
}

/// The same Y, with further random directions after those that it has.
fn widened<T: Field>(
    problem: &Problem<'_, T>,
    mut y: Iterate<T>,
    width: usize,
) -> Result<Iterate<T>> {
    y.x = y.x.resized(width)?;
    y.s.resize(width, 0.0);
    crate::linalg::orthonormal::orthonormalize(problem.cx, &mut y.x.right)?;
    Ok(y)
}
