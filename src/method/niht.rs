//! The paper's nonconvex baseline: normalised iterative hard thresholding.
//!
//! ```text
//! X⁰ = P_r(A*(b))       R = A*(b − A(X))       U = the left singular vectors of X
//! α  = ‖U·Uᴴ·R‖² / ‖A(U·Uᴴ·R)‖²                X⁺ = P_r(X + α·R)
//! ```

use super::admm::Settings;
use super::monitor::{Monitor, Phase, Progress, StopReason};
use super::outcome::Outcome;
use super::projection::{Iterate, Projector};
use super::start;
use super::stopping::relative;
use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::model::{Fit, Model};
use crate::operator::linear::Piece;
use crate::scalar::Field;

pub(crate) fn run<T: Field>(
    model: &Model<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    x0: Option<Factors<T>>,
) -> Result<Outcome<T>> {
    let Settings { rank, ridge, svd, rules, .. } = *settings;
    let mut projector = Projector::new(model, rank, svd, None)?;
    let mut x = match x0 {
        Some(x0) => start::feasible(model, x0, rank)?,
        None => start::Spectral { step: 1.0, passes: start::PASSES, trim: false, coarse: false }
            .of_data(model, &mut projector, None)?,
    };
    let (mut residual, mut scratch, mut direction) =
        (model.vector()?, model.vector()?, model.zeros(rank)?);
    let (data, mut change) = (&model.data, None);
    loop {
        let rule = &|piece: Piece<'_, T>| data.keep_residual(piece);
        let [objective, ..] = projector.sweep(model, &x, [&mut residual, &mut []], rule)?;
        let step = step_length(model, &x, &residual, &mut direction, &mut scratch)?;

        if let Some(change) = change {
            let progress = Progress {
                objective,
                change,
                multiplier: model.typical_multiplier(objective),
                mu: 2.0 / step,
                ridge,
            };
            let halted = monitor.record(Phase::Niht, &progress, &x.x, None)?;
            if let Some(stop) = rules.met(&progress).or(halted.then_some(StopReason::Running)) {
                return Ok(Outcome::new(Fit::plain(x.x), x.s, progress, stop));
            }
        }

        let norm2 = x.norm2();
        projector.project_faithfully(model, &x, &residual, step, step * ridge)?;
        change = Some(relative(projector.advance(model, &mut x)?, norm2));
    }
}

/// α. In a flipped frame the caller's U is the right factor.
fn step_length<T: Field>(
    model: &Model<'_, T>,
    x: &Iterate<T>,
    residual: &[T],
    direction: &mut Factors<T>,
    scratch: &mut [T],
) -> Result<f64> {
    model.load(residual)?;
    if model.frame.flipped() {
        direction.right.paste(0, &x.x.right);
        model.times(residual, &direction.right, &mut direction.left)?;
    } else {
        direction.left.paste(0, &x.x.left);
        direction.left.scale_columns(
            model.cx,
            &x.s.iter().map(|&s| if s > 1e-150 { s.recip() } else { 0.0 }).collect::<Vec<_>>(),
        );
        model.adjoint_times(residual, &direction.left, &mut direction.right)?;
    }
    let step = direction.norm2(model.cx)? / model.seen(direction, scratch)?;
    Ok(if step.is_normal() { step } else { model.gain.recip() })
}
