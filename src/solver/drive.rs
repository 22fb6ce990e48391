//! One solve, from the checks to the solution.

use super::options::Key;
use super::plan::{Method, Model, Plan};
use super::publish::Publisher;
use super::{Hooks, Solver, agreement, setup, tuning};
use crate::error::Result;
use crate::input::Values;
use crate::linalg::context::Context;
use crate::method::auto::Auto;
use crate::method::fit::{Fit, Outcome};
use crate::method::monitor::{Clock, Monitor, StopReason};
use crate::method::noise::Ridge;
use crate::method::problem::Problem;
use crate::method::{adaptive, admm, niht, nn_admm};
use crate::operator::Operator;
use crate::scalar::Field;
use crate::solution::Solution;
use std::time::Instant;

pub(super) fn solve<T: Field>(
    solver: &Solver,
    op: &Operator,
    b: Values<'_>,
    hooks: &Hooks<'_>,
) -> Result<Solution> {
    let options = &solver.options;
    let clock = Clock {
        started: Instant::now(),
        limit: options.real(Key::TimeLimit).unwrap_or(f64::INFINITY),
    };
    let mut cx =
        Context::new(options.size(Key::Threads).unwrap_or(0), options.int(Key::Seed).unwrap_or(0));
    cx.group = hooks.group;
    let rows = hooks.group.map_or(Ok(op.rows()), |group| {
        agreement::join(&mut cx, group, options, [op.rows(), op.cols()], T::COMPLEX)
    })?;
    let plan = Plan::new(options, op, rows, hooks.group.is_some())?;
    let mut problem = setup::problem::<T>(&cx, solver, &plan, op, b)?;
    solver.start.as_ref().map_or(Ok(()), |start| setup::check_start::<T>(op, start))?;

    let mut publisher = Publisher::new(&problem, op, &plan, hooks)?;
    let mut observer =
        |status: &_, progress: &_, x: &_, mean| publisher.iteration(status, progress, x, mean);
    let mut monitor =
        Monitor::new(&cx, clock, options.size(Key::MaxIter).unwrap_or(usize::MAX), &mut observer);

    let mut model = Model {
        rank: plan.rank.unwrap_or(1),
        ridge: plan.ridge(&problem),
        offsets: plan.offsets == Some(true),
    };
    let (mut curve, mut tuned) = (Vec::new(), None);
    if plan.tune {
        let choice = tuning::choose(&mut problem, &mut monitor, &plan, model)?;
        (model, curve, tuned) = (choice.model, choice.curve, choice.trial);
    }
    let start = setup::start(&problem, op, solver.start.as_ref(), model.offsets)?;

    let outcome = match tuned {
        Some(trial) if monitor.is_halted() => {
            Outcome { converged: false, stop: StopReason::Running, ..trial }
        }
        trial => fit(&problem, &mut monitor, &plan, model, start, trial)?,
    };
    let (status, halted) = (monitor.status, monitor.halted);
    publisher.finish(&problem, &plan, model, outcome, &curve, (status, halted))
}

/// The method, and its restarts.
fn fit<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    plan: &Plan<'_>,
    model: Model,
    start: Option<Fit<T>>,
    trial: Option<Outcome<T>>,
) -> Result<Outcome<T>> {
    let (paper, mut settings) = (plan.paper(problem, model), plan.auto(problem, model));
    monitor.max_iter = plan.max_iter(monitor.status.iterations);
    let mut best = match (plan.method, start, trial) {
        (Method::Auto, None, Some(trial)) if settings.polish => {
            Auto { problem, monitor, settings }.polish_from(trial.fit)?
        }
        (Method::Auto, start, trial) => {
            Auto { problem, monitor, settings }.run(start.or(trial.map(|trial| trial.fit)))?
        }
        (Method::Admm, start, _) => admm::run(problem, monitor, &paper, start.map(|fit| fit.x))?,
        (Method::Niht, start, _) => niht::run(problem, monitor, &paper, start.map(|fit| fit.x))?,
        (Method::NnAdmm, start, _) => {
            nn_admm::run(problem, monitor, &paper, start.map(|fit| fit.x))?
        }
    };

    let (ridge, guarded) = (best.progress.ridge, best.guarded);
    // Fits are compared under one ridge.
    settings.ridge = if guarded { Some(ridge) } else { settings.ridge };
    let restarts = if matches!(plan.method, Method::Auto | Method::Admm) {
        plan.options.size(Key::Restarts).unwrap_or(0)
    } else {
        0
    };
    for _ in 0..restarts {
        let own_limit = monitor.halted == Some(StopReason::MaxIter)
            && plan.options.size(Key::MaxIter).is_none();
        if monitor.is_halted() && !own_limit {
            break;
        }
        best.stop = if best.stop == StopReason::Running { StopReason::MaxIter } else { best.stop };
        (monitor.halted, monitor.max_iter) = (None, plan.max_iter(monitor.status.iterations));
        let next = if plan.method == Method::Auto {
            Auto { problem, monitor, settings }.restart()?
        } else {
            admm::run(problem, monitor, &paper, None)?
        };
        if next.penalized(ridge) < best.penalized(ridge) {
            best = Outcome { guarded: guarded || next.guarded, ..next };
        }
    }

    settings.ridge = Some(best.progress.ridge);
    while plan.method == Method::Auto
        && plan.never_stops()
        && !monitor.is_halted()
        && best.stop != StopReason::Multiplier
    {
        let more = match settings.polish {
            true => Auto { problem, monitor, settings }.polish_from(best.fit)?,
            false => adaptive::run(
                problem,
                monitor,
                &settings.adaptive(Ridge::Fixed(best.progress.ridge), usize::MAX),
                Some(best.fit.x),
            )?,
        };
        let stop =
            if more.stop == StopReason::Multiplier { more.stop } else { StopReason::Running };
        best = Outcome { guarded: best.guarded, stop, ..more };
    }
    Ok(best)
}
