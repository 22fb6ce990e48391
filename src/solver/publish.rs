//! From a method's iterates back to solutions in the caller's frame and units.

use super::config::Hooks;
use super::log::Log;
use super::options::Key;
use super::pattern::Pattern;
use super::plan::Plan;
use super::{verdict, warnings};
use crate::engine::answer::{Answer, UnderLoss};
use crate::engine::request::Method;
use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::memory::reserve;
use crate::method::monitor::{Progress, Status, StopReason};
use crate::model::Model;
use crate::model::fit::Offsets;
use crate::scalar::Field;
use crate::select::score::Point;
use crate::solution::posterior::Posterior;
use crate::solution::report::{self, Report};
use crate::solution::response::Response;
use crate::solution::{Solution, Stored};

/// The bytes that all warnings and their parts can take.
const WARNINGS_ROOM: usize = 32 << 10;

pub(super) struct Publisher<'a, 'p, T> {
    model: &'a Model<'p, T>,
    on_iteration: Option<&'a dyn Fn(&Solution) -> bool>,
    /// Some process has a callback, so all must help to decompose each iterate.
    pub(super) watched: bool,
    log: Log<'a>,
    pattern: Pattern,
    /// What every report of this solve has in common.
    blank: Report,
    response: Response,
    /// Its storage serves the next iterate too, unless the callback kept it.
    shown: Option<Solution>,
}

impl<'a, 'p, T: Field> Publisher<'a, 'p, T> {
    pub(super) fn new(model: &'a Model<'p, T>, plan: &Plan<'_>, hooks: &Hooks<'a>) -> Result<Self> {
        let log = Log::new(plan.options.is_on(Key::Verbose), hooks.log);
        log.header(model, plan);
        let pattern = Pattern::inspect(model)?;
        let blank = Report {
            empty: pattern.empty.map(|lines| lines.count),
            components: pattern.components,
            mean_weight: Some(
                model.mean_weight()? * model.frame.weight_unit / model.frame.curvature,
            ),
            loss: plan.request.loss,
            ..Report::default()
        };
        Ok(Self {
            model,
            on_iteration: hooks.on_iteration,
            watched: model.cx.any(hooks.on_iteration.is_some())?,
            log,
            pattern,
            blank,
            response: plan.response,
            shown: None,
        })
    }

    /// Returns whether the callback asks for a stop.
    pub(super) fn iteration(
        &mut self,
        status: &Status,
        progress: &Progress,
        x: &Factors<T>,
        offsets: Option<&Offsets<T>>,
    ) -> Result<bool> {
        let report = self.report(status, progress);
        self.log.iteration(&report, x.width());
        if !self.watched {
            return Ok(false);
        }
        let stored = self.model.cx.aside(|| self.store(x, offsets, x.width(), false))?;
        let current = self.shown.insert(Solution::new(stored, report).with_response(self.response));
        Ok(self.on_iteration.is_some_and(|on_iteration| on_iteration(current)))
    }

    pub(super) fn finish(
        &mut self,
        plan: &Plan<'_>,
        answer: Answer<'_, T>,
        status: &Status,
        halted: Option<StopReason>,
    ) -> Result<Solution> {
        let Answer { model, choice, outcome, curve, scores, learnt, loss, outliers, .. } = &answer;
        let (verdict, frame) = (verdict::judge(&plan.request, &answer, halted)?, model.frame);
        let structure = learnt.as_ref().map(|learnt| learnt.structure).unwrap_or_default();
        let mut stored = self.store(
            &outcome.fit.x,
            outcome.fit.offsets.as_ref(),
            choice.rank,
            structure.standardized,
        )?;
        if learnt.is_none() {
            stored.posterior =
                Posterior::least_squares(model, outcome, loss.as_ref().map(|loss| &loss.misfit))?;
        }
        let mut progress = outcome.progress;
        if matches!(plan.request.method, Method::Auto | Method::Niht) {
            progress.multiplier = verdict.multiplier;
        }
        let leave = |&Point { choice, rmse }: &Point| {
            let ridge = frame.leave_gradient(choice.ridge.unwrap_or(0.0));
            [choice.rank as f64, ridge, f64::from(choice.offsets), frame.leave_misfit(rmse)]
        };
        let pattern = model.op.entries().map(|entries| &entries.pattern);
        let excess = |excess: T| frame.turned(excess).scaled(frame.unit);
        let offset_ridge =
            model.offsets.map_or(0.0, |offsets| offsets.ridge_ratio * progress.ridge);
        let mut report = Report {
            stop: verdict.stop,
            converged: verdict.converged,
            certified: verdict.certified,
            offset_ridge: (offset_ridge * frame.weight_unit).min(f64::MAX),
            curve: curve.iter().map(leave).collect(),
            scores: scores.rmse.map(|rmse| frame.leave_misfit(rmse)),
            structure,
            outliers: report::in_callers_order(pattern, model.data.b.len(), outliers, excess)?
                .into(),
            ..self.report(status, &progress)
        };
        if let Some(UnderLoss { misfit, value }) = loss {
            report.objective = (value * frame.leave_misfit(1.0)) * frame.leave_misfit(1.0);
            report.objective = report.objective.min(f64::MAX);
            report.loss_scale = misfit.loss.threshold().unwrap_or(0.0) * frame.unit;
        } else if plan.learns {
            // The objective is still that of all the measurements.
            let square = |&(k, excess): &(usize, T)| self.model.data.weight(k) * excess.abs2();
            let [aside] = model.cx.total([outliers.iter().map(square).sum()])?;
            report.objective = frame.leave_objective(progress.objective + aside);
        }
        // A string cannot be made fallibly.
        reserve::with_room(WARNINGS_ROOM, || {
            warnings::all(plan, &answer, &self.pattern, &verdict, &stored, status.tuning)
                .map(|all| report.set_warnings(all))
        })??;
        report.seconds = status.clock.seconds();
        self.log.footer(&report, choice.rank);
        stored.posterior = answer.learnt.map(|learnt| learnt.posterior).or(stored.posterior);
        if let Some(posterior) = &mut stored.posterior {
            posterior.limits = answer.limits;
        }
        Ok(Solution::new(stored, report).with_response(self.response))
    }

    fn report(&self, status: &Status, progress: &Progress) -> Report {
        let frame = self.model.frame;
        Report {
            iterations: status.iterations,
            phase: Some(status.phase),
            tuning: status.tuning,
            seconds: status.clock.seconds(),
            objective: frame.leave_objective(progress.objective),
            relative_change: progress.change,
            multiplier_norm: frame.leave_gradient(progress.multiplier),
            mu: (progress.mu * frame.weight_unit).min(f64::MAX),
            ridge: frame.leave_gradient(progress.ridge),
            ..self.blank.clone()
        }
    }

    /// The SVD of the low-rank part, `rank` wide, and the offsets.
    fn store(
        &mut self,
        x: &Factors<T>,
        offsets: Option<&Offsets<T>>,
        rank: usize,
        graded: bool,
    ) -> Result<Stored<T>> {
        let Model { cx, frame, constraint, .. } = *self.model;
        let mut svd = match self.shown.take().and_then(Solution::into_factors) {
            Some(mut reused) if reused.width() == rank && rank == x.width() => {
                if frame.flipped() {
                    reused.flip();
                }
                reused.paste(0, x);
                reused
            }
            _ => x.resized(rank)?,
        };
        let s = frame.leave_factors(cx, &mut svd, [constraint.is_psd(), graded])?;
        let offsets = offsets.map(|offsets| frame.leave_offsets(offsets)).transpose()?;
        Ok(Stored { svd, s, offsets, posterior: None })
    }
}
