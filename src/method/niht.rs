//! The paper's nonconvex baseline: normalised iterative hard thresholding.
//!
//! ```text
//! X⁰ = P_r(A*(b))       R = A*(b − A(X))       U = the left singular vectors of X
//! α  = ‖U·Uᴴ·R‖² / ‖A(U·Uᴴ·R)‖²                X⁺ = P_r(X + α·R)
//! ```

use super::admm::{Settings, finish};
use super::fit::Outcome;
use super::monitor::{Monitor, Phase, Progress, StopReason};
use super::problem::Problem;
use super::projection::{Iterate, Projector};
use super::start;
use super::stopping::relative;
use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::operator::linear::Piece;
use crate::scalar::Field;

pub(crate) fn run<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    x0: Option<Factors<T>>,
) -> Result<Outcome<T>> {
    let Settings { rank, ridge, svd, rules, .. } = *settings;
    let mut projector = Projector::new(problem, rank, svd, None)?;
    let mut x = match x0 {
        Some(x0) => start::feasible(problem, x0, rank)?,
        None => start::Spectral { step: 1.0, passes: [2, 30], trim: false }
            .of_data(problem, &mut projector)?,
    };
    let (mut residual, mut scratch, mut direction) =
        (problem.vector()?, problem.vector()?, problem.zeros(rank)?);
    let (data, mut change) = (&problem.data, None);
    loop {
        let rule = &|piece: Piece<'_, T>| data.keep_residual(piece, T::ZERO);
        let [objective, ..] = projector.sweep(problem, &x, [&mut residual, &mut []], rule)?;
        let step = step_length(problem, &x, &residual, &mut direction, &mut scratch)?;

        if let Some(change) = change {
            let progress = Progress {
                objective,
                change,
                multiplier: problem.typical_multiplier(objective),
                mu: 2.0 / step,
                ridge,
            };
            let halted = monitor.record(Phase::Niht, &progress, &x.x, None)?;
            if let Some(stop) = rules.met(&progress).or(halted.then_some(StopReason::Running)) {
                return finish(problem, x, progress, stop, &rules);
            }
        }

        let norm2 = x.norm2();
        projector.project_faithfully(problem, &x, &residual, step, step * ridge)?;
        change = Some(relative(projector.advance(problem, &mut x)?, norm2));
    }
}

/// α. In a flipped frame the caller's U is the right factor.
fn step_length<T: Field>(
    problem: &Problem<'_, T>,
    x: &Iterate<T>,
    residual: &[T],
    direction: &mut Factors<T>,
    scratch: &mut [T],
) -> Result<f64> {
    problem.load(residual)?;
    if problem.flipped {
        direction.right.paste(0, &x.x.right);
        problem.times(residual, &direction.right, &mut direction.left)?;
    } else {
        direction.left.paste(0, &x.x.left);
        direction.left.scale_columns(
            problem.cx,
            &x.s.iter().map(|&s| if s > 1e-150 { s.recip() } else { 0.0 }).collect::<Vec<_>>(),
        );
        problem.adjoint_times(residual, &direction.left, &mut direction.right)?;
    }
    let step = direction.norm2(problem.cx)? / problem.seen(direction, scratch)?;
    Ok(if step.is_normal() { step } else { problem.gain.recip() })
}
