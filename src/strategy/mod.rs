//! The default method: which optimiser runs when.
//!
//! ADMM comes first, and is the answer if [`diagnose`] finds nothing wrong with its fit. Otherwise
//! these remedies are tried, in this order, each only where it is called for:
//!
//! | Finding | Remedy |
//! |---|---|
//! | A component is lost in the noise, or hides where nothing is measured; or the fit is in doubt | Rank pursuit: begin again at rank 1 |
//! | ADMM has stalled, or its stop cannot be trusted | Continuation: Gauss–Newton, from a noise-level ridge down |
//! | The fit is still not exact, after rank pursuit | Multistart |
//! | The best fit has run out of steps | Perseverance: more steps |
//! | The ridge is far above the noise that is now left | Continuation again |
//!
//! A fit is in doubt if it is not exact, and did not converge, tried to run away, or leaves its
//! residual on a few measurements. Doubt and multistart are indulged as far as a fixed budget goes.
//!
//! Some operators have a start of their own, in [`sensing`].

pub(crate) mod accuracy;
pub(crate) mod components;
mod continuation;
pub(crate) mod diagnosis;
mod multistart;
pub(crate) mod pursuit;
pub(crate) mod reweighting;
pub(crate) mod sensing;
pub(crate) mod task;

use crate::error::Result;
use crate::method::outcome::Outcome;
use crate::model::Fit;
use crate::scalar::Field;
use diagnosis::{History, Remedy, diagnose};
use task::Task;

/// The best fit at the task's rank.
pub(crate) fn solve<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    start: Option<Fit<T>>,
) -> Result<Outcome<T>> {
    if start.is_some() || !task.settings.polish {
        return without_map(task, start);
    } else if task.model.pairs().is_some()
        && let Some(map) = sensing::start(task)?
    {
        return refine(task, map);
    }
    match sensing::from_some_distances(task)? {
        Some(mapped) if task.is_halted() || task.is_exact(&mapped)? => Ok(mapped),
        Some(mapped) => without_map(task, None).and_then(|other| task.better(mapped, other)),
        None => without_map(task, None),
    }
}

fn without_map<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    start: Option<Fit<T>>,
) -> Result<Outcome<T>> {
    if start.is_some() || !task.model.is_uneven() {
        return search(task, start);
    }
    // Beside a few stiff measurements no step can see the others. So the search weighs all alike.
    let found = search(&mut task.on(&task.model.equilibrated()?), None)?;
    let first = first_fit(task, Some(found.fit))?;
    improve(task, first, History::searched())
}

fn search<T: Field>(task: &mut Task<'_, '_, '_, T>, start: Option<Fit<T>>) -> Result<Outcome<T>> {
    // ADMM fits no offsets, and without a ridge to hold them Gauss–Newton needs rank pursuit.
    if task.model.offsets.is_some() && start.is_none() && task.target_ridge() == 0.0 {
        let first = pursue(task)?;
        return improve(task, first, History::pursued());
    }
    let warm_since = start.is_some().then_some(task.monitor.status.iterations);
    let start = if start.is_some() { start } else { sensing::start(task)? };
    let first = first_fit(task, start)?;
    improve(task, first, History::begun(warm_since))
}

fn improve<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    mut best: Outcome<T>,
    mut history: History,
) -> Result<Outcome<T>> {
    while let Some(remedy) = diagnose(task, &best, &history)? {
        history.note(remedy);
        best = match remedy {
            Remedy::Pursuit => pursue(task).and_then(|next| task.better(next, best))?,
            Remedy::Continuation => continuation::run(task, best)?,
            Remedy::Multistart => multistart::run(task, best, pursue)?,
            Remedy::Perseverance => task.persevere(best)?,
        };
    }
    Ok(best)
}

fn first_fit<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    start: Option<Fit<T>>,
) -> Result<Outcome<T>> {
    if task.model.offsets.is_none() {
        return task.admm(start.map(|fit| fit.x));
    }
    let start = start.map_or_else(|| task.model.fit_of(task.model.zeros(0)?), Ok)?;
    continuation::from_fit(task, start)
}

fn pursue<T: Field>(task: &mut Task<'_, '_, '_, T>) -> Result<Outcome<T>> {
    let grown = pursuit::run(task)?;
    continuation::run(task, grown)
}

/// Gauss–Newton alone, from a fit that is known to be near the answer.
pub(crate) fn refine<T: Field>(task: &mut Task<'_, '_, '_, T>, fit: Fit<T>) -> Result<Outcome<T>> {
    let first = continuation::from_fit(task, fit)?;
    improve(task, first, History::searched())
}

/// One of the caller's `restarts`.
pub(crate) fn restart<T: Field>(task: &mut Task<'_, '_, '_, T>) -> Result<Outcome<T>> {
    let first = multistart::from_random(task, task.settings.rank)?;
    improve(task, first, History::searched())
}
