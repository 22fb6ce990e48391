//! From a method's iterates back to solutions in the caller's frame and units.

use super::config::Hooks;
use super::log::Log;
use super::loss::UnderLoss;
use super::options::Key;
use super::pattern::Pattern;
use super::plan::{Method, Plan};
use super::run::Answer;
use super::{learn, verdict, warnings};
use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::method::monitor::{Progress, Status, StopReason};
use crate::method::variational::samples::SIDES;
use crate::model::Model;
use crate::model::fit::Offsets;
use crate::model::loss::family::Family;
use crate::scalar::Field;
use crate::solution::posterior::Posterior;
use crate::solution::report::{Report, Structure};
use crate::solution::response::Response;
use crate::solution::{Solution, Stored};
use crate::strategy::learning::Learnt;
use crate::strategy::validation::Point;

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
            loss: plan.loss,
            ..Report::default()
        };
        Ok(Self {
            model,
            on_iteration: hooks.on_iteration,
            watched: model.cx.any(hooks.on_iteration.is_some())?,
            log,
            pattern,
            blank,
            response: plan.response(),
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
        let stored = self.model.cx.aside(|| self.store(x, offsets, x.width()))?;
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
        let Answer { model, choice, outcome, curve, scores, learnt, loss, set_aside } = &answer;
        let (verdict, frame) = (verdict::judge(plan, &answer, halted)?, model.frame);
        let mut stored = self.store(&outcome.fit.x, outcome.fit.offsets.as_ref(), choice.rank)?;
        stored.posterior = match learnt {
            Some(Learnt { fit, inflation, .. }) => Some(Posterior::learnt(model, fit, *inflation)?),
            None if loss.is_some() && plan.loss != Family::Robust => None,
            None => Posterior::least_squares(model, outcome)?,
        };
        let mut progress = outcome.progress;
        if matches!(plan.method, Method::Auto | Method::Niht) {
            progress.multiplier = verdict.multiplier;
        }
        let leave = |point: &Point| {
            let (ridge, rmse) = (frame.leave_gradient(point.ridge), frame.leave_misfit(point.rmse));
            [point.rank as f64, ridge, f64::from(point.offsets), rmse]
        };
        let offset_ridge =
            model.offsets.map_or(0.0, |offsets| offsets.ridge_ratio * progress.ridge);
        let mut report = Report {
            stop: verdict.stop,
            converged: verdict.converged,
            certified: verdict.certified,
            offset_ridge: (offset_ridge * frame.weight_unit).min(f64::MAX),
            curve: curve.iter().map(leave).collect(),
            scores: scores.map(|rmse| frame.leave_misfit(rmse)),
            structure: learnt.as_ref().map(|learnt| structure(model, learnt)).unwrap_or_default(),
            ..self.report(status, &progress)
        };
        if let Some(UnderLoss { misfit, value, outliers, .. }) = loss {
            report.objective = (value * frame.leave_misfit(1.0)) * frame.leave_misfit(1.0);
            report.objective = report.objective.min(f64::MAX);
            report.loss_scale = misfit.loss.threshold().unwrap_or(0.0) * frame.unit;
            report.outliers = outliers.clone();
        }
        if plan.learning.is_some() && model.cx.any(!set_aside.is_empty())? {
            // The objective is still that of all the measurements.
            let square = |&(k, excess): &(usize, T)| self.model.data.weight(k) * excess.abs2();
            let [aside] = model.cx.total([set_aside.iter().map(square).sum()])?;
            report.objective = frame.leave_objective(progress.objective + aside);
            report.outliers = learn::outliers(model, set_aside)?.into();
        }
        report.set_warnings(warnings::all(plan, &answer, &self.pattern, &verdict, &stored.s)?);
        report.seconds = status.clock.seconds();
        self.log.footer(&report, choice.rank);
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
        let s = frame.leave_factors(cx, &mut svd, constraint.is_psd())?;
        let offsets = offsets.map(|offsets| frame.leave_offsets(offsets)).transpose()?;
        Ok(Stored { svd, s, offsets, posterior: None })
    }
}

fn structure<T: Field>(model: &Model<'_, T>, Learnt { fit, .. }: &Learnt<'_, T>) -> Structure {
    Structure {
        standardized: fit.units.standardized,
        smooth: model.frame.oriented(fit.axes.each_ref().map(|axis| axis.ordered)),
        own_noise: model.frame.oriented(SIDES.map(|side| fit.noise.side == Some(side))),
    }
}
