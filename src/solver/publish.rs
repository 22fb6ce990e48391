//! From a method's iterates back to solutions in the caller's frame and units.

use super::Hooks;
use super::diagnostics::{self, Pattern};
use super::log::Log;
use super::options::Key;
use super::plan::{Method, Model, Plan};
use super::tuning::Point;
use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::dense::overflow;
use crate::linalg::factors::{Factors, ORTHONORMAL};
use crate::linalg::vector::{largest, scale, unit_for, weigh};
use crate::memory;
use crate::method::fit::Outcome;
use crate::method::monitor::{Progress, Status, StopReason};
use crate::method::polish::penalty::offset_ratio;
use crate::method::problem::{Constraint, Problem};
use crate::operator::Operator;
use crate::operator::sampling::Sampling;
use crate::scalar::Field;
use crate::solution::report::Report;
use crate::solution::{Offsets, Solution, Stored};

/// The gradient has vanished once it is this small beside the gradient at zero.
const VANISHED: f64 = 1e-6;

pub(super) struct Publisher<'a> {
    cx: &'a Context<'a>,
    sampling: Option<&'a Sampling>,
    on_iteration: Option<&'a dyn Fn(&Solution) -> bool>,
    /// Some process has a callback, so all must help to decompose each iterate.
    watched: bool,
    log: Log<'a>,
    unit: f64,
    weight_unit: f64,
    psd: bool,
    pattern: Pattern,
    /// Its storage serves the next iterate too, unless the callback kept it.
    shown: Option<Solution>,
}

impl<'a> Publisher<'a> {
    pub(super) fn new<T: Field>(
        problem: &Problem<'a, T>,
        op: &'a Operator,
        plan: &Plan<'_>,
        hooks: &Hooks<'a>,
    ) -> Result<Self> {
        let log = Log::new(plan.options.is_on(Key::Verbose), hooks.log);
        log.header(problem, plan);
        Ok(Self {
            cx: problem.cx,
            sampling: op.sampling(),
            on_iteration: hooks.on_iteration,
            watched: problem.cx.any(hooks.on_iteration.is_some())?,
            log,
            unit: problem.unit,
            weight_unit: problem.weight_unit,
            psd: problem.constraint != Constraint::None,
            pattern: Pattern::inspect(problem, op.sampling().is_some_and(Sampling::is_fourier))?,
            shown: None,
        })
    }

    /// Returns whether the callback asks for a stop.
    pub(super) fn iteration<T: Field>(
        &mut self,
        status: &Status,
        progress: &Progress,
        x: &Factors<T>,
        mean: Option<T>,
    ) -> Result<bool> {
        let (report, rank) =
            (self.report(status, progress), x.width() - 2 * usize::from(mean.is_some()));
        self.log.iteration(&report, rank);
        if !self.watched {
            return Ok(false);
        }
        let stored = self.cx.aside(|| self.store(x, mean, rank))?;
        let current = self.shown.insert(Solution::new(stored, report));
        Ok(self.on_iteration.is_some_and(|on_iteration| on_iteration(current)))
    }

    pub(super) fn finish<T: Field>(
        &mut self,
        problem: &Problem<'_, T>,
        plan: &Plan<'_>,
        model: Model,
        mut outcome: Outcome<T>,
        curve: &[Point],
        (status, halted): (Status, Option<StopReason>),
    ) -> Result<Solution> {
        let (multiplier, certified) = certify(problem, &mut outcome, plan.tune)?;
        if matches!(plan.method, Method::Auto | Method::Niht) {
            outcome.progress.multiplier = multiplier;
        }
        let rank = if plan.method == Method::NnAdmm { outcome.fit.rank() } else { model.rank };
        let stored = self.store(&outcome.fit.x, outcome.fit.mean, rank)?;
        // Factors so large that their rounding outweighs the data prove nothing.
        let resolved = !problem.is_beyond_resolution(&[stored.s[0] / self.unit]);
        let certified = certified && resolved;
        outcome.converged &= resolved;
        let mut report = self.report(&status, &outcome.progress);
        let finished = matches!(outcome.stop, StopReason::Tolerance | StopReason::Multiplier)
            && (outcome.converged
                || plan.method != Method::Auto
                || outcome.stop == StopReason::Multiplier);
        report.stop = match halted {
            Some(StopReason::MaxIter) if finished => outcome.stop,
            halted => halted.unwrap_or(outcome.stop),
        };
        report.converged = (outcome.converged
            || (certified && report.stop == StopReason::Multiplier))
            && !matches!(report.stop, StopReason::Callback | StopReason::TimeLimit);
        report.certified = certified;
        report.offset_ridge =
            outcome.fit.mean.map_or(Ok(0.0), |mean| offset_ratio(problem, mean))?
                * outcome.progress.ridge
                * self.weight_unit;
        report.curve = curve
            .iter()
            .map(|point| {
                [
                    point.rank as f64,
                    point.ridge * self.unit * self.weight_unit,
                    f64::from(point.offsets),
                    point.rmse * self.unit * self.weight_unit.sqrt(),
                ]
            })
            .collect();
        report.set_warnings(diagnostics::warnings(
            problem,
            &self.pattern,
            &outcome,
            &report,
            &stored.s,
            plan,
        )?);
        report.seconds = status.clock.seconds();
        self.log.footer(&report, rank);
        Ok(Solution::new(stored, report))
    }

    fn report(&self, status: &Status, progress: &Progress) -> Report {
        // Through the root, so that nothing overflows or vanishes unless the result does.
        let root = self.unit * self.weight_unit.sqrt();
        let capped = |value: f64| {
            if value > 0.0 { (value * root * self.weight_unit.sqrt()).min(f64::MAX) } else { 0.0 }
        };
        Report {
            iterations: status.iterations,
            phase: Some(status.phase),
            tuning: status.tuning,
            seconds: status.clock.seconds(),
            objective: (progress.objective.sqrt() * self.weight_unit.sqrt() * self.unit)
                .powi(2)
                .min(f64::MAX),
            relative_change: progress.change,
            multiplier_norm: capped(progress.multiplier),
            mu: (progress.mu * self.weight_unit).min(f64::MAX),
            ridge: capped(progress.ridge),
            empty: self.pattern.empty_counts(),
            components: self.pattern.components,
            ..Report::default()
        }
    }

    /// The SVD of the low-rank part, `rank` wide, and the offsets.
    fn store<T: Field>(
        &mut self,
        x: &Factors<T>,
        mean: Option<T>,
        rank: usize,
    ) -> Result<Stored<T>> {
        let (unit, flipped) = (self.unit, self.sampling.is_some_and(|sampling| sampling.flipped));
        let own_rank = x.width() - 2 * usize::from(mean.is_some());
        let mut svd = match self.shown.take().and_then(Solution::into_factors) {
            Some(mut reused) if reused.width() == rank && rank == own_rank => {
                if flipped {
                    reused.flip();
                }
                reused.paste(0, x);
                reused
            }
            _ if rank <= own_rank => x.resized(rank)?,
            _ => x.resized(own_rank)?.resized(rank)?,
        };
        let mut s = svd.decompose(self.cx, ORTHONORMAL)?;
        scale(&mut s, unit);
        if self.psd {
            svd.left.paste(0, &svd.right);
        }
        if let Some(sampling) = self.sampling {
            sampling.leave(&mut svd)?;
        }
        if !largest(&s).is_finite() {
            return Err(overflow());
        }
        let offsets = mean.map(|mean| {
            let leave = |value: T| if flipped { value.conjugated() } else { value }.scaled(unit);
            let of_rows = memory::collect(x.left.rows().map(|row| leave(row[own_rank])))?;
            let of_cols =
                memory::collect(x.right.rows().map(|row| leave(row[own_rank + 1].conjugated())))?;
            let (rows, cols) = if flipped { (of_cols, of_rows) } else { (of_rows, of_cols) };
            Ok(Offsets { global: leave(mean), rows, cols })
        });
        Ok(Stored { svd, s, offsets: offsets.transpose()? })
    }
}

/// ‖Λ‖_F = 2‖A*(residual)‖_F, and whether it has vanished. Then Y minimises the convex objective
/// over all matrices, and so over those of low rank. `remeasure` says that the objective on
/// record may be for only part of the measurements.
fn certify<T: Field>(
    problem: &Problem<'_, T>,
    outcome: &mut Outcome<T>,
    remeasure: bool,
) -> Result<(f64, bool)> {
    let weights = problem.data.weights.as_deref();
    if let (Some(scale), false) =
        (problem.gram_scale()?, problem.cx.any(weights.is_some() || remeasure)?)
    {
        let objective = outcome.progress.objective;
        return Ok((
            2.0 * (scale * objective).sqrt(),
            objective <= VANISHED.powi(2) * problem.energy,
        ));
    }
    let mut w = memory::copy(&problem.data.b)?;
    weigh(weights, &mut w);
    let at_zero = adjoint_norm(problem, &mut w)?;
    outcome.progress.objective =
        problem.residual(&outcome.fit.x, outcome.fit.mean(), &mut w, None)?;
    let gradient = adjoint_norm(problem, &mut w)?;
    if !outcome.progress.objective.is_finite() {
        return Err(overflow());
    }
    Ok((2.0 * gradient, gradient <= VANISHED * at_zero))
}

/// ‖A*(w)‖_F, with w rescaled first, since very uneven weights can make its squares vanish.
fn adjoint_norm<T: Field>(problem: &Problem<'_, T>, w: &mut [T]) -> Result<f64> {
    let unit = unit_for(problem.cx.max(largest(w))?);
    scale(w, unit.recip());
    Ok(unit * problem.adjoint_norm(w)?)
}
