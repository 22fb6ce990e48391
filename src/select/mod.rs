//! How a model is chosen: one split of the measurements, one score on what it holds out, one search
//! through ranks, ridges and offsets, and the screen for gross outliers.

pub(crate) mod clumps;
pub(crate) mod score;
pub(crate) mod screen;
mod search;
pub(crate) mod split;
mod trial;

use crate::error::Result;
use crate::likelihood::misfit::Misfit;
use crate::method::outcome::Outcome;
use crate::scalar::Field;
use crate::strategy::task::Task;
use crate::strategy::{self, sensing};
use score::{Choice, Point};
use search::Search;
use split::Split;
use trial::Folds;

/// Few spare measurements make a lucky residual likely, so a further rank must halve the score.
const GCV_GAIN: f64 = 0.5;

pub(crate) struct Selection<T> {
    pub(crate) choice: Choice,
    pub(crate) curve: Vec<Point>,
    /// A fit of that choice, to go on from.
    pub(crate) trial: Option<Outcome<T>>,
}

/// The selection, where the kind of problem settles the rank and needs no ridge.
fn by_structure<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    rank: Option<usize>,
    is_squares: bool,
) -> Result<Option<Selection<T>>> {
    let ridge = task.settings.ridge.or(Some(0.0));
    let selection = |rank, trial| Selection {
        choice: Choice { rank, ridge, offsets: false },
        curve: Vec::new(),
        trial,
    };
    if let Some(rank) = rank {
        return Ok(task.model.pairs().map(|_| selection(rank, None)));
    }
    let task = &mut task.on(task.model);
    task.settings.ridge = ridge;
    Ok(sensing::rank(task, strategy::solve, is_squares)?
        .map(|(rank, trial)| selection(rank, Some(trial))))
}

/// Chooses whichever of `rank`, `offsets` and the task's ridge are None. No `misfit` means squares.
pub(crate) fn choose<'p, T: Field>(
    task: &mut Task<'_, 'p, '_, T>,
    misfit: Option<&Misfit<'p, T>>,
    rank: Option<usize>,
    offsets: Option<bool>,
) -> Result<Selection<T>> {
    if let Some(selection) = by_structure(task, rank, misfit.is_none())? {
        return Ok(selection);
    }
    let (model, given) = (task.model, task.settings.ridge);
    let split = if model.scales.energy > 0.0 { Split::of(model)? } else { None };
    // Pursuit under a loss lacks the start that intensities need, and mends that with more rank.
    if let Some(misfit) = misfit
        && (split.is_none()
            || (misfit.loss.threshold().is_none() && sensing::are_intensities(model)?))
    {
        let Selection { choice, curve, .. } = choose(task, None, rank, offsets)?;
        return Ok(Selection { choice: Choice { ridge: given, ..choice }, curve, trial: None });
    }
    let Some(split) = split else {
        let choice =
            Choice { rank: rank.unwrap_or(1), ridge: given, offsets: offsets == Some(true) };
        let given = Selection { choice, curve: Vec::new(), trial: None };
        return if rank.is_some() { Ok(given) } else { by_gcv(task, given) };
    };
    let mut search = Search { task, folds: Folds::new(model, misfit, split)?, curve: Vec::new() };
    let best = search.best(rank, offsets)?;
    let ridge = given.or(Some(if best.exact { 0.0 } else { best.ridge }));
    let choice = Choice { rank: best.rank, ridge, offsets: best.offsets };
    Ok(Selection { choice, curve: search.curve, trial: Some(best.into_outcome()) })
}

/// The rank with the least generalised cross-validation score, objective/(d − dof)².
fn by_gcv<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    mut best: Selection<T>,
) -> Result<Selection<T>> {
    let (model, mut least) = (task.model, f64::INFINITY);
    for rank in (1..=model.max_rank()).take_while(|&rank| model.dof(rank) < model.count) {
        let trial = &mut task.at_rank(rank);
        let outcome = strategy::solve(trial, None)?;
        let score = outcome.progress.objective / (model.count - model.dof(rank)).powi(2);
        let last = trial.is_halted() || trial.is_exact(&outcome)?;
        if score < GCV_GAIN * least {
            (best.choice.rank, best.trial, least) = (rank, Some(outcome), score);
        }
        if last {
            break;
        }
    }
    Ok(best)
}
