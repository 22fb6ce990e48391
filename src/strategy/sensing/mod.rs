//! What an operator's structure gives the default method: a start, and a rank.
//!
//! | Problem | Start | Rank, if none is given |
//! |---|---|---|
//! | Distances | Shortest paths, unfolded | The dimension after which little is gained |
//! | Intensities | The preprocessed spectral one | 1 if that is exact, and else by validation |
//! | A fixed trace | For counts, the most likely state | Grown until its bound is slack |

pub(crate) mod localisation;
mod phase;
mod tomography;

use super::task::{PROVING, Solve, Task};
use crate::error::Result;
use crate::linalg::factors::BALANCED;
use crate::method::monitor::{Progress, StopReason};
use crate::method::outcome::Outcome;
use crate::model::Fit;
use crate::scalar::Field;
use localisation::Surveyor;
pub(crate) use phase::are_intensities;

/// The start that suits the operator, if there is one. It may have a lower rank than the task.
pub(crate) fn start<T: Field>(task: &mut Task<'_, '_, '_, T>) -> Result<Option<Fit<T>>> {
    let rank = task.settings.rank;
    if task.model.pairs().is_some()
        && let Some(mut surveyor) = Surveyor::new(task)?
    {
        surveyor.within(rank).map(Some)
    } else if rank == 1
        && let Some(fit) = phase::start(task)?
    {
        Ok(Some(fit))
    } else {
        tomography::most_likely(task)
    }
}

/// Where most measurements are distances but not all, the fit that the distances' map leads to.
pub(crate) fn from_some_distances<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
) -> Result<Option<Outcome<T>>> {
    let rank = task.settings.rank;
    let Some(mut surveyor) = Surveyor::new(task)? else { return Ok(None) };
    let map = surveyor.within(rank)?;
    place(task, map).map(Some)
}

/// The other measurements move the map. A noise-level ridge would take that for noise, and fold it.
fn place<T: Field>(task: &mut Task<'_, '_, '_, T>, map: Fit<T>) -> Result<Outcome<T>> {
    let mut first = unfinished(task, map)?;
    first.progress.ridge = task.target_ridge();
    task.persevere(first)
}

/// The rank, and a fit to go on from, where the kind of problem settles it without validation.
pub(crate) fn rank<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    solve: Solve<T>,
    is_squares: bool,
) -> Result<Option<(usize, Outcome<T>)>> {
    let model = task.model;
    if let Some(mut surveyor) = Surveyor::new(task)? {
        let map = surveyor.of_any_dimension()?;
        if model.pairs().is_some() {
            return Ok(Some((map.rank(), unfinished(task, map)?)));
        }
        let rank = map.rank();
        let placed = place(&mut task.at_rank(rank), map)?;
        return Ok(placed.is_exact(model, rank)?.then_some((rank, placed)));
    } else if model.constraint.trace().is_some() {
        let state = tomography::unbounded(task, |task| {
            match if is_squares { None } else { tomography::most_likely(task)? } {
                Some(fit) => unfinished(task, fit),
                None => tomography::least_squares(task, solve),
            }
        })?;
        return Ok(Some((state.rank(), unfinished(task, state)?)));
    }
    let start = if model.dof(1) < PROVING * model.count { phase::start(task)? } else { None };
    let Some(first) = start.map(|fit| unfinished(task, fit)).transpose()? else { return Ok(None) };
    Ok(first.is_exact(model, 1)?.then_some((1, first)))
}

pub(crate) fn unfinished<T: Field>(
    task: &Task<'_, '_, '_, T>,
    mut fit: Fit<T>,
) -> Result<Outcome<T>> {
    let s = fit.x.decompose(task.model.cx, BALANCED)?;
    let progress = Progress { objective: task.model.objective(&fit)?, ..Progress::default() };
    Ok(Outcome::new(fit, s, progress, StopReason::Running))
}
