//! From the engine's iterates back to solutions in the caller's units.

use super::pose::Units;
use super::warnings::{self, Coverage};
use crate::engine::split::{Answer, Request, Trial};
use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::linalg::vector::scale;
use crate::method::monitor::{Progress, Status, StopReason};
use crate::model::squares::Squares;
use crate::scalar::Field;
use crate::solution::report::Report;
use crate::solution::response::Response;
use crate::solution::signal::{Poles, Signal};
use crate::solution::{Solution, Stored};
use crate::solver::config::Solver;
use crate::solver::log::Log;
use crate::solver::options::{Key, Options};
use std::sync::Arc;

pub(super) struct Publisher<'a> {
    solver: &'a Solver,
    request: Request,
    units: Units,
    log: Log<'a>,
    coverage: Coverage,
    /// What every report of this solve has in common.
    blank: Report,
    response: Response,
}

impl<'a> Publisher<'a> {
    pub(super) fn new<T: Field>(
        solver: &'a Solver,
        f: &Squares<'_, T>,
        request: Request,
        units: Units,
        log: Log<'a>,
    ) -> Result<Self> {
        let (response, coverage) = (response(&solver.options), Coverage::new(f, &request)?);
        response.check(T::COMPLEX)?;
        let mean_weight = solver.weights.as_ref().map(|weights| {
            let count = weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
            weights.iter().map(|weight| weight / count).sum()
        });
        let signal = request.grid.map(|grid| Signal {
            levels: 1 + usize::from(solver.options.text(Key::Structure) == "hankel2"),
            window: grid.window[0].max(grid.window[1]),
            ..Signal::default()
        });
        let blank = Report {
            empty: coverage.empty,
            components: coverage.components,
            mean_weight,
            ridge: solver.options.real(Key::Ridge).filter(|_| signal.is_none()).unwrap_or(0.0),
            signal: signal.unwrap_or_default(),
            ..Report::default()
        };
        Ok(Self { solver, request, units, log, coverage, blank, response })
    }

    /// Returns whether the callback asks for a stop.
    pub(super) fn iteration<T: Field>(
        &mut self,
        status: &Status,
        progress: &Progress,
        x: &Factors<T>,
        on_iteration: Option<&dyn Fn(&Solution) -> bool>,
    ) -> Result<bool> {
        let report = self.report(status, progress);
        self.log.iteration(&report, x.width());
        let Some(on_iteration) = on_iteration else { return Ok(false) };
        Ok(on_iteration(&self.solution(x.duplicate()?, report)?))
    }

    pub(super) fn finish<T: Field>(
        self,
        f: &Squares<'_, T>,
        answer: Answer<T>,
        (violation, curve): (f64, &[Trial]),
        status: &Status,
        halted: Option<StopReason>,
    ) -> Result<Solution> {
        let (units, ridge) = (self.units, self.blank.ridge);
        let is_done = matches!(answer.stop, StopReason::Tolerance | StopReason::Multiplier);
        let stop = match answer.stop {
            stop if stop == StopReason::Running || status.tuning => halted.unwrap_or(stop),
            stop => stop,
        };
        let leave = |rmse: f64| (rmse * units.residual).min(f64::MAX);
        let chosen = curve.iter().filter(|trial| trial.is_chosen).map(|trial| leave(trial.rmse));
        let mut report = Report {
            stop,
            converged: is_done && answer.is_feasible && !status.tuning,
            violation: (violation * units.x).min(f64::MAX),
            curve: curve
                .iter()
                .map(|trial| [trial.rank as f64, ridge, 0.0, leave(trial.rmse)])
                .collect(),
            scores: [chosen.fold(0.0, f64::max), 0.0],
            ..self.report(status, &answer.progress)
        };
        if let Some(grid) = answer.grid {
            (report.signal.rank, report.signal.window) =
                (answer.rank, grid.window[0].max(grid.window[1]));
            if let Some((poles, amplitudes)) = &answer.poles {
                let exponents = poles.iter().map(|pole| &pole.exponent[..report.signal.levels]);
                let terms = exponents.zip(amplitudes.chunks(grid.channels));
                report.signal.poles = Arc::new(Poles::new(terms, units.x, T::COMPLEX)?);
            }
        }
        let all = warnings::all(self.solver, &self.request, (f, &self.coverage), &answer, &report);
        report.set_warnings(all);
        self.log.footer(&report, answer.rank);
        self.solution(answer.factors, report)
    }

    fn report(&self, status: &Status, progress: &Progress) -> Report {
        let Units { x, curvature, residual } = self.units;
        // An infinite unit of nothing is nothing.
        let leave =
            |value: f64, unit: f64| if value > 0.0 { (value * unit).min(f64::MAX) } else { 0.0 };
        Report {
            iterations: status.iterations,
            phase: Some(status.phase),
            tuning: status.tuning,
            seconds: status.clock.seconds(),
            objective: leave(leave(progress.objective, residual), residual),
            relative_change: progress.change,
            multiplier_norm: leave(leave(progress.multiplier, curvature), x),
            mu: leave(progress.mu, curvature),
            ridge: match self.request.guarded {
                true => leave(leave(progress.ridge, curvature), x),
                false => self.blank.ridge,
            },
            ..self.blank.clone()
        }
    }

    fn solution<T: Field>(&self, mut x: Factors<T>, report: Report) -> Result<Solution> {
        scale(x.left.values_mut(), self.units.x);
        Ok(Solution::new(Stored::decomposing(x, None, false)?, report).with_response(self.response))
    }
}

/// Under `nonnegative`, predictions lose the rounding by which the factors fall below zero.
fn response(options: &Options) -> Response {
    let least = if options.is_on(Key::Nonnegative) { 0.0 } else { f64::NEG_INFINITY };
    let lower = options.real(Key::Lower).map_or(least, |lower| lower.max(least));
    let upper = options.real(Key::Upper).unwrap_or(f64::INFINITY);
    Response { bounds: [lower, upper], ..Response::default() }
}
