//! A point estimate: the minimum of a stated objective, at a rank that is given or tuned.

use super::answer::{Answer, UnderLoss};
use super::request::{Method, Request};
use super::start;
use crate::error::Result;
use crate::likelihood::misfit::Misfit;
use crate::method::irls::Reweighted;
use crate::method::monitor::{Monitor, StopReason};
use crate::method::outcome::Outcome;
use crate::method::{admm, niht, nn_admm};
use crate::model::prior::Ridge;
use crate::model::{Fit, Model};
use crate::scalar::Field;
use crate::select::score::Choice;
use crate::select::{self, Selection};
use crate::solution::effective_rank;
use crate::strategy::task::Task;
use crate::strategy::{self, reweighting};

/// No `misfit` means squares.
pub(crate) fn answer<'p, T: Field>(
    model: &Model<'p, T>,
    misfit: Option<&Misfit<'p, T>>,
    monitor: &mut Monitor<'_, T>,
    request: &Request<'_>,
) -> Result<Answer<'p, T>> {
    let mut selection = Selection { choice: request.given(model), curve: Vec::new(), trial: None };
    if request.tune {
        monitor.status.tuning = true;
        let task = &mut request.task(model, monitor, selection.choice);
        selection = select::choose(task, misfit, request.rank, request.offsets)?;
    }
    match misfit {
        Some(misfit) => under_loss(misfit, monitor, request, selection),
        None => least_squares(model, monitor, request, selection, true),
    }
}

/// With `refine`, Gauss–Newton alone goes on from the selection's trial.
pub(super) fn least_squares<'p, T: Field>(
    model: &Model<'p, T>,
    monitor: &mut Monitor<'_, T>,
    request: &Request<'_>,
    Selection { mut choice, curve, trial }: Selection<T>,
    refine: bool,
) -> Result<Answer<'p, T>> {
    request.begin_run(monitor);
    let model = if model.offsets.is_some() == choice.offsets {
        model.clone()
    } else {
        model.with_offsets(choice.offsets)?
    };
    let task = &mut request.task(&model, monitor, choice);
    let outcome = match trial {
        Some(mut trial) if task.is_halted() => {
            trial.progress.objective = model.objective(&trial.fit)?;
            // It may not have reached the ridge that was chosen for it.
            choice.ridge = choice.ridge.map(|ridge| ridge.min(trial.progress.ridge));
            trial.unfinished()
        }
        trial => {
            let start = start::enter(&model, request.start)?;
            let first = match trial.map(|trial| trial.fit) {
                Some(fit)
                    if refine
                        && start.is_none()
                        && request.method == Method::Auto
                        && request.polish =>
                {
                    strategy::refine(task, fit)?
                }
                trial => first_run(task, request, choice, start, trial)?,
            };
            let best = with_restarts(task, request, choice, first)?;
            if request.method == Method::Auto && request.never_stops() {
                until_halted(task, best)?
            } else {
                best
            }
        }
    };
    if request.method == Method::NnAdmm {
        choice.rank = outcome.fit.rank();
    }
    Ok(Answer::new(model, choice, outcome, curve))
}

fn under_loss<'p, T: Field>(
    misfit: &Misfit<'p, T>,
    monitor: &mut Monitor<'_, T>,
    request: &Request<'_>,
    Selection { mut choice, curve, trial }: Selection<T>,
) -> Result<Answer<'p, T>> {
    monitor.status.tuning &= monitor.is_halted();
    let misfit = misfit.on(misfit.base.with_offsets(choice.offsets)?);
    let (model, threshold) = (&misfit.base, request.threshold(&misfit.base));
    let task = &mut request.task(model, monitor, choice);
    let start = start::enter(model, request.start)?.or(trial.map(|trial| trial.fit));
    let mut best = reweighting::solve(task, misfit.clone(), threshold, start)?;
    for _ in 0..request.restarts {
        if task.is_halted() {
            break;
        }
        best = reweighting::restart(task, misfit.clone(), threshold, best)?;
    }
    let Reweighted { misfit, expansion, outcome, z } = best;
    choice.rank = request.rank.unwrap_or(effective_rank(&outcome.s).max(1));
    let (outliers, loss) =
        (misfit.outliers(&z)?, Some(UnderLoss { misfit, value: expansion.value }));
    Ok(Answer { loss, outliers, ..Answer::new(expansion.view, choice, outcome, curve) })
}

fn first_run<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    request: &Request<'_>,
    choice: Choice,
    start: Option<Fit<T>>,
    trial: Option<Fit<T>>,
) -> Result<Outcome<T>> {
    let paper = match request.method {
        Method::Auto => return strategy::solve(task, start.or(trial)),
        Method::Admm => admm::run,
        Method::Niht => niht::run,
        Method::NnAdmm => nn_admm::run,
    };
    paper(task.model, task.monitor, &request.paper(task.model, choice), start.map(|fit| fit.x))
}

fn with_restarts<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    request: &Request<'_>,
    choice: Choice,
    mut best: Outcome<T>,
) -> Result<Outcome<T>> {
    let random = matches!(request.method, Method::Auto | Method::Admm);
    let restarts = if random { request.restarts } else { 0 };
    // Fits are compared under one ridge, even if it was not asked for.
    let ridge = best.progress.ridge;
    task.settings.ridge = task.settings.ridge.or((ridge > 0.0).then_some(ridge));
    for _ in 0..restarts {
        // The default limit is for each run, and the caller's for all.
        let monitor = &mut *task.monitor;
        let own_limit = monitor.halted == Some(StopReason::MaxIter) && request.max_iter.is_none();
        if monitor.is_halted() && !own_limit {
            break;
        } else if best.stop == StopReason::Running {
            best.stop = StopReason::MaxIter;
        }
        monitor.halted = None;
        request.begin_run(monitor);
        let next = match request.method {
            Method::Auto => strategy::restart(task)?,
            _ => admm::run(task.model, monitor, &request.paper(task.model, choice), None)?,
        };
        if next.penalized(ridge) < best.penalized(ridge) {
            best = next;
        }
    }
    Ok(best)
}

/// A `tol` of 0 asks for iterations past any minimum.
fn until_halted<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    mut best: Outcome<T>,
) -> Result<Outcome<T>> {
    let ridge = best.progress.ridge;
    task.settings.ridge = Some(ridge);
    while !task.monitor.is_halted() && best.stop != StopReason::Multiplier {
        let more = match task.settings.polish {
            true => strategy::refine(task, best.fit)?,
            false => task.admm_with(Ridge::Fixed(ridge), usize::MAX, Some(best.fit.x))?,
        };
        best = if more.stop == StopReason::Multiplier { more } else { more.unfinished() };
    }
    Ok(best)
}
