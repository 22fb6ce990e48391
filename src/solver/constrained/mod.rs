//! A solve with a `structure` or an exact constraint, from the checks to the solution.

mod check;
mod pose;
mod publish;
mod warnings;

use super::config::{Hooks, Solver};
use super::log::Log;
use super::options::Key;
use crate::engine::split::{self, Engine};
use crate::error::Result;
use crate::input::Values;
use crate::linalg::context::Context;
use crate::method::monitor::{Clock, Monitor, Observer};
use crate::model::squares::Squares;
use crate::operator::Operator;
use crate::scalar::Field;
use crate::solution::Solution;
use pose::Posed;
use publish::Publisher;

/// The iterations of the paper's method, and of any that is told never to stop.
const PAPER_MAX_ITER: usize = 500;

pub(super) fn solve<T: Field>(
    cx: &Context<'_>,
    clock: Clock,
    solver: &Solver,
    (op, b): (&Operator, Values<'_>),
    hooks: &Hooks<'_>,
) -> Result<Solution> {
    let options = &solver.options;
    let grid = check::problem::<T>(solver, op, b, hooks)?;
    let Posed { map, b, weights, exact, request, start, units } =
        Posed::<T>::new(cx, clock, solver, (op, b), grid)?;
    let f = Squares::new(&map, &b, weights)?;

    let log = Log::new(options.is_on(Key::Verbose), hooks.log);
    log.begin::<T>(f.shape(), f.count() as f64, options.text(Key::Method));
    let mut publisher = Publisher::new(solver, &f, request, units, log)?;
    let observer: Observer<'_, T> = &mut |status, progress, x, _| {
        Ok(publisher.iteration(status, progress, x, hooks.on_iteration)?
            || hooks.interrupt.is_some_and(|interrupt| interrupt()))
    };
    let is_limited = request.tol == Some(0.0) || (request.paper && request.rank.is_some());
    let usual = if is_limited { PAPER_MAX_ITER } else { usize::MAX };
    let mut monitor =
        Monitor::new(cx, clock, options.size(Key::MaxIter).unwrap_or(usual), observer);
    monitor.watched = hooks.on_iteration.is_some();

    let mut engine = Engine { cx, request, exact, monitor: &mut monitor };
    let (answer, curve) = split::solve(&mut engine, &f, start)?;
    let violation = engine.violation(&answer.x)?;
    let (status, halted) = (monitor.status, monitor.halted);
    publisher.finish(&f, answer, (violation, &curve), &status, halted)
}
