//! Rank pursuit: each new component is sought in the residual of those before it.
//!
//! A weak component is invisible beside the errors of strong ones, so this is the cure for
//! ill-conditioning. It also finds the lowest rank that fits exactly.

use super::components::{resized, visibility};
use super::task::{Task, Waypoint};
use crate::error::Result;
use crate::method::outcome::Outcome;
use crate::model::Fit;
use crate::model::prior::Ridge;
use crate::scalar::Field;

/// Each rank is fitted only until a step gains 1%: the components still missing are the larger error.
const STAGE: Waypoint = Waypoint { ridge: Ridge::Graded, max_steps: 100, min_gain: 0.01 };
/// The rank grows by one, or by this share of itself.
const STRIDE: usize = 4;

pub(crate) fn next_rank(rank: usize) -> usize {
    rank + (rank / STRIDE).max(1)
}

/// Grows a fit from nothing to the task's rank, or until it is exact.
pub(crate) fn run<T: Field>(task: &mut Task<'_, '_, '_, T>) -> Result<Outcome<T>> {
    let (rank, mut fit) = (task.settings.rank, task.model.fit_of(task.model.zeros(0)?)?);
    loop {
        let before = fit.rank();
        let grown = grow(task, fit, rank.min(next_rank(before)))?;
        if task.is_exact(&grown)? {
            return lowest_exact(task, grown, before + 1);
        } else if grown.fit.rank() == rank || task.is_halted() {
            return Ok(grown);
        }
        fit = grown.fit;
    }
}

fn grow<T: Field>(task: &mut Task<'_, '_, '_, T>, fit: Fit<T>, rank: usize) -> Result<Outcome<T>> {
    task.approach(STAGE, resized(task.model, fit, rank, 0.0)?)
}

/// A stride of several components may have gone past the lowest exact rank.
fn lowest_exact<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    mut exact: Outcome<T>,
    least_rank: usize,
) -> Result<Outcome<T>> {
    while exact.fit.rank() > least_rank && !task.is_halted() {
        let (x, s) = (&exact.fit.x, &exact.s);
        let seen = (0..s.len()).map(|a| Ok(visibility(task.model, x, a)? * s[a].powi(2)));
        let seen = seen.collect::<Result<Vec<f64>>>()?;
        let mut order: Vec<usize> = (0..s.len()).collect();
        order.sort_by(|&a, &b| seen[b].total_cmp(&seen[a]));
        let lower =
            task.approach(STAGE, exact.fit.with_low_rank(x.select(&order[..s.len() - 1])?)?)?;
        if !task.is_exact(&lower)? {
            break;
        }
        exact = lower;
    }
    Ok(exact)
}
