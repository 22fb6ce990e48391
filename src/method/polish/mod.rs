//! Damped Gauss–Newton on the factors of X = L·Rᴴ, for the objective plus λ(‖L‖² + ‖R‖²).
//!
//! Sampled entries eliminate L row by row, which is variable projection. Other operators step in
//! both factors at once. Near a minimum with a large residual, the steps become Newton's.

mod columns;
mod eliminated;
mod joint;
pub(crate) mod penalty;

use super::fit::{Fit, Outcome};
use super::monitor::{Monitor, Phase, Progress, StopReason};
use super::noise::Ridge;
use super::problem::{Constraint, Problem};
use super::stopping::{Tolerance, relative};
use crate::error::Result;
use crate::linalg::cg::{Gain, Stop};
use crate::linalg::factors::{BALANCED, Factors};
use crate::linalg::orthonormal::qr;
use crate::linalg::vector::norm2;
use crate::scalar::Field;
use eliminated::Eliminated;
pub(crate) use eliminated::solve_rows;
use joint::Joint;
use penalty::Penalty;

#[derive(Clone, Copy)]
pub(crate) struct Goal {
    pub(crate) ridge: Ridge,
    pub(crate) tolerance: Tolerance,
    pub(crate) max_steps: usize,
    /// A waypoint is reached once a step gains less than this share of the objective.
    pub(crate) min_gain: f64,
}

/// How one step is to be found.
struct Request<'a> {
    penalty: &'a Penalty,
    damping: f64,
    /// Keep the term of the Hessian that Gauss–Newton drops: the residual's.
    newton: bool,
    stop: Stop,
}

trait Stepper<T> {
    /// Takes `fit` as the point to step from, improving it where that is cheap. Returns its objective.
    fn settle(&mut self, fit: &mut Fit<T>, penalty: &Penalty) -> Result<f64>;

    /// The slope at the settled point. It must come before [`Self::step`].
    fn slope(&mut self, fit: &Fit<T>, penalty: &Penalty) -> Result<f64>;

    /// Writes the damped step from the settled point.
    fn step(
        &mut self,
        monitor: &mut Monitor<'_, T>,
        fit: &Fit<T>,
        request: &Request<'_>,
        step: &mut Factors<T>,
    ) -> Result<Gain>;
}

pub(crate) fn run<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    goal: &Goal,
    fit: Fit<T>,
) -> Result<Outcome<T>> {
    match problem.op.entries().filter(|_| problem.constraint == Constraint::None) {
        Some(entries) => {
            descend(problem, monitor, &mut Eliminated::new(problem, entries, &fit)?, goal, fit)
        }
        None => descend(problem, monitor, &mut Joint::new(problem, &fit)?, goal, fit),
    }
}

fn descend<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    stepper: &mut dyn Stepper<T>,
    goal: &Goal,
    mut fit: Fit<T>,
) -> Result<Outcome<T>> {
    let (cx, rank) = (problem.cx, fit.rank());
    let (mut trial, mut spare) =
        (fit.duplicate()?, fit.mean.map(|_| problem.zeros(rank)).transpose()?);
    let mut s = balance(problem, &mut fit, &mut spare)?;
    let mut objective = if matches!(goal.ridge, Ridge::Fixed(_)) {
        0.0
    } else {
        problem.residual(&fit.x, fit.mean(), &mut problem.vector()?, None)?
    };
    let mut penalty = Penalty::new(problem, &fit, goal.ridge.levels(problem, objective, &s, &[]))?;
    let (mut trust, mut change, mut settled) = (Trust::new(), 1.0, false);

    let mut steps = 0;
    let stop = loop {
        let ridges = goal.ridge.levels(problem, objective, &s, penalty.ridges());
        if steps > 0 && penalty.is_far_from(&ridges, if goal.min_gain > 0.0 { 0.2 } else { 0.02 }) {
            (settled, _) = (false, penalty.set_ridges(ridges));
        }
        if !settled {
            objective = stepper.settle(&mut fit, &penalty)?;
        }
        let value = objective + penalty.value(cx, &fit.x)?;
        let tolerance = if steps < 10 { goal.tolerance } else { goal.tolerance.for_a_valley() };
        let (slope, target) =
            (stepper.slope(&fit, &penalty)?, tolerance.slope(problem, rank, objective));
        if monitor.is_halted() {
            break StopReason::Running;
        }

        let weakest = s
            .iter()
            .copied()
            .filter(|&value| value > 1e-12 * s[0])
            .fold(s.first().map_or(1.0, |&s| s.max(1e-100)), f64::min);
        let stop = Stop {
            max_iter: 200,
            residual: 1e-4,
            gain: if goal.min_gain > 0.0 { 0.3 } else { 0.1 },
        };
        let request = Request {
            penalty: &penalty,
            damping: trust.damping * problem.gain * weakest,
            newton: trust.newton(),
            stop,
        };
        let gain = stepper.step(monitor, &fit, &request, &mut trial.x)?;
        // Below this the objective cannot tell a step's gain from rounding.
        let resolution = 1e-15 * (value * problem.energy).sqrt();
        let stationary = slope.max(gain.decrease) <= target.max(resolution) && !gain.indefinite;

        let moved2 = penalty.moved2(cx, &trial.x, &s)?;
        trial.x.left.blend(cx, 1.0, 1.0, &fit.x.left);
        trial.x.right.blend(cx, 1.0, 1.0, &fit.x.right);
        let trial_s = balance(problem, &mut trial, &mut spare)?;
        let trial_objective = stepper.settle(&mut trial, &penalty)?;
        let gained = value - trial_objective - penalty.value(cx, &trial.x)?;
        let away = problem.is_beyond_resolution(&trial_s) && trial_s[0] > s[0];
        let gained = if away { f64::NEG_INFINITY } else { gained };
        settled = gained > 0.0 || (stationary && gained >= -resolution);
        trust.learn(gained, &gain, value, request.newton);
        if settled {
            change = relative(moved2, norm2(&s));
            std::mem::swap(&mut fit, &mut trial);
            (s, objective) = (trial_s, trial_objective);
        }

        steps += 1;
        let progress = progress(problem, objective, change, &penalty);
        let halted = monitor.record(Phase::Polish, &progress, &fit.x, fit.mean)?;
        let steady =
            !penalty.is_far_from(&goal.ridge.levels(problem, objective, &s, penalty.ridges()), 0.2);
        if stationary && steady {
            break StopReason::Tolerance;
        } else if progress.multiplier < goal.tolerance.multiplier {
            break StopReason::Multiplier;
        } else if halted {
            break StopReason::Running;
        } else if steps >= goal.max_steps
            || trust.is_lost()
            || (settled && gained < goal.min_gain * objective && steady)
        {
            break StopReason::Stalled;
        }
    };
    let progress = progress(problem, objective, change, &penalty);
    Ok(Outcome { fit, s, progress, stop, converged: stop == StopReason::Tolerance, guarded: false })
}

fn progress<T: Field>(
    problem: &Problem<'_, T>,
    objective: f64,
    change: f64,
    penalty: &Penalty,
) -> Progress {
    let ridge = penalty.ridges().last().copied().unwrap_or(0.0);
    Progress {
        objective,
        change,
        multiplier: problem.typical_multiplier(objective),
        mu: 2.0 * problem.gain,
        ridge,
    }
}

/// Gives the low-rank part the factors U·√s and V·√s, which have the least penalty, and returns s.
fn balance<T: Field>(
    problem: &Problem<'_, T>,
    fit: &mut Fit<T>,
    spare: &mut Option<Factors<T>>,
) -> Result<Vec<f64>> {
    let cx = problem.cx;
    if let Constraint::Psd(trace) = problem.constraint {
        // X = L·Lᴴ, where L is the mean of the two factors once they are balanced.
        if fit.x.left.values() != fit.x.right.values() {
            fit.x.decompose(cx, BALANCED)?;
            fit.x.left.blend(cx, 0.5, 0.5, &fit.x.right);
        }
        let of_left = qr(cx, &mut fit.x.left)?;
        let (u, mut roots, _) = of_left.r.svd()?;
        if let Some(trace) = trace {
            roots[0] = roots[0].max(1e-100);
            let factor = (trace / norm2(&roots)).sqrt();
            roots.iter_mut().for_each(|root| *root *= factor);
        }
        fit.x.left.transform(cx, &of_left.pending.times(&u)?.scaled_columns(&roots)?)?;
        fit.x.right.paste(0, &fit.x.left);
        return Ok(roots.iter().map(|root| root * root).collect());
    }
    let Some(low_rank) = spare else {
        return fit.x.decompose(cx, BALANCED);
    };
    low_rank.paste(0, &fit.x);
    let s = low_rank.decompose(cx, BALANCED)?;
    fit.x.paste(0, low_rank);
    Ok(s)
}

/// How far the quadratic model can be trusted.
struct Trust {
    /// Relative to the curvature of the weakest component.
    damping: f64,
    /// Slow Gauss–Newton steps still to come before Newton's is tried.
    wait: u32,
}

impl Trust {
    fn new() -> Self {
        Self { damping: 0.01, wait: 1 }
    }

    fn newton(&self) -> bool {
        self.wait == 0
    }

    fn learn(&mut self, gained: f64, predicted: &Gain, value: f64, newton: bool) {
        let ratio = gained / predicted.decrease;
        if newton && (predicted.indefinite || ratio < 0.25 || ratio.is_nan()) {
            self.wait = 3;
            return;
        }
        self.damping *= match ratio {
            0.6.. => 0.2,
            0.25.. => 1.0,
            0.0.. => 3.0,
            _ => 10.0,
        };
        self.damping = self.damping.clamp(if gained > 0.0 { 1e-12 } else { 1e-5 }, 1e30);
        if gained > 0.0 && gained < 0.003 * value {
            self.wait = self.wait.saturating_sub(1);
        }
    }

    fn is_lost(&self) -> bool {
        self.damping > 1e15
    }
}
