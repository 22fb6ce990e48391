//! Linearised ADMM with a penalty that adapts itself. No linear solve is left:
//!
//! ```text
//! s⁺ = β·s + A(Y) − b          Y⁺ = P_r(Y − η·A*(s⁺))          μ = 2/η
//! ```
//!
//! Only the norm of A on the tangent space, about p, limits η. The last step's Rayleigh quotient
//! h = η‖A(ΔY)‖²/‖ΔY‖² comes free, and β = (1 − √h)² damps that mode critically.

use super::fit::{Fit, Outcome};
use super::monitor::{Monitor, Phase, Progress, StopReason};
use super::noise::Ridge;
use super::problem::{Constraint, Data, Problem};
use super::projection::{Iterate, Projector, Svd};
use super::scaling::Scaling;
use super::start::{self, Spectral};
use super::stopping::{Tolerance, relative};
use crate::error::Result;
use crate::linalg::factors::{Factors, SVD_LEFT};
use crate::linalg::vector::{blend, update_pairs, weigh, weighted_norm2};
use crate::operator::linear::{Piece, Sums};
use crate::scalar::Field;

/// The largest η·p.
const LONGEST_STEP: f64 = 0.95;

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) rank: usize,
    pub(crate) ridge: Ridge,
    /// The first penalty, if the caller chose one.
    pub(crate) mu: Option<f64>,
    pub(crate) svd: Svd,
    pub(crate) tolerance: Tolerance,
    /// It has stalled when the slope has not fallen fourfold in this many iterations.
    pub(crate) patience: usize,
}

pub(crate) fn run<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    x0: Option<Factors<T>>,
) -> Result<Outcome<T>> {
    let (mut projector, mut y) = begin(problem, settings, x0)?;
    let (mut s, mut residual) = (problem.vector()?, problem.vector()?);
    let (mut pace, mut watch) = (Pace::new(problem, settings), Watch::new(settings.patience));
    let (mut ridges, mut ridge_sum) = (Vec::new(), 0.0);
    // The last accepted Y's objective, and how far the step from it went.
    let mut last: Option<(f64, f64)> = None;
    loop {
        let (data, momentum) = (&problem.data, pace.momentum);
        let [objective, seen2, ..] =
            projector.sweep(problem, &y, [&mut s, &mut residual], &|piece| {
                accumulate_residual(data, momentum, piece)
            })?;

        let previous = last.map_or(objective, |(before, _)| before);
        if let Some((before, moved2)) = last.take() {
            let penalty = |y: &Iterate<T>| 2.0 * ridges.first().unwrap_or(&0.0) * y.nuclear_norm();
            let allowed =
                (before + penalty(&projector.next)) * (1.0 + 1e-12) + 1e-30 * problem.energy;
            if objective + penalty(&y) > allowed || !objective.is_finite() {
                std::mem::swap(&mut y, &mut projector.next);
                pace.back_off(seen2 / moved2);
                continue;
            }
            pace.adapt(seen2 / moved2);
        } else {
            pace.momentum = pace.least_momentum;
        }

        ridges = settings.ridge.levels(problem, objective, &y.s, &ridges);
        // s sums the residuals, so the threshold sums the ridge in the same way.
        ridge_sum = momentum * ridge_sum + ridges[0];
        let multiplier = problem.typical_multiplier(objective);
        let progress = Progress {
            objective,
            change: watch.change,
            multiplier,
            mu: 2.0 / pace.step,
            ridge: ridges[0],
        };
        let halted = monitor.record(Phase::Admm, &progress, projector.measured(&y), None)?;
        let mut stop = (multiplier < settings.tolerance.multiplier)
            .then_some(StopReason::Multiplier)
            .or(halted.then_some(StopReason::Running));

        if stop.is_none() {
            projector.project(problem, &y, &s, pace.step, pace.step * ridge_sum)?;
            let (norm2, moved2) = (y.norm2(), projector.advance(problem, &mut y)?);
            // The step is the gradient plus β times the last step, which bounds the slope at the Y
            // just measured. If it seems flat but the bound is too loose, a plain step will tell.
            let slope = moved2 / (pace.step.powi(2) * problem.gain);
            let bound = (slope.sqrt() + momentum * watch.slope.sqrt()).powi(2);
            let target =
                settings.tolerance.slope(problem, settings.rank, objective) * pace.softness();
            let steady = slope * (1.0 - momentum).powi(2);
            let far = settings.tolerance.hides_error(problem, [previous, objective], steady);
            let flat = steady <= target && !far;
            stop = watch.judge(slope, relative(moved2, norm2), bound <= target && !far);
            if stop.is_some() {
                std::mem::swap(&mut y, &mut projector.next);
            } else if flat {
                pace.momentum = 0.0;
            }
            last = Some((objective, moved2));
        }
        if let Some(stop) = stop {
            return end(problem, projector, y, progress, stop);
        }
    }
}

/// s ← β·s + W·(A(Y) − b). Returns the objective and ‖A(ΔY)‖²; the memory is the last residual.
fn accumulate_residual<T: Field>(data: &Data<T>, momentum: f64, mut piece: Piece<'_, T>) -> Sums {
    let Some(weights) = data.weights_at(piece.start, piece.w.len()) else {
        let (given, state) = data.lanes(piece);
        let [objective, seen2] = update_pairs(
            given,
            state,
            #[inline(always)]
            |[sampled, b], [s, last]| {
                let residual = sampled - b;
                ([momentum * s + residual, residual], [residual.powi(2), (residual - last).powi(2)])
            },
        );
        return [objective, seen2, 0.0, 0.0];
    };
    let objective = data.subtract(&mut piece, T::ZERO);
    blend(-1.0, piece.memory, 1.0, piece.sampled);
    let seen2 = weighted_norm2(Some(weights), piece.memory);
    piece.memory.copy_from_slice(piece.sampled);
    weigh(Some(weights), piece.sampled);
    blend(momentum, piece.w, 1.0, piece.sampled);
    [objective, seen2, 0.0, 0.0]
}

fn begin<T: Field>(
    problem: &Problem<'_, T>,
    settings: &Settings,
    x0: Option<Factors<T>>,
) -> Result<(Projector<T>, Iterate<T>)> {
    // Thresholding in scaled coordinates would weight the ridge by the lines' counts.
    let scaled = settings.ridge == Ridge::Fixed(0.0);
    let projector_of = |width| {
        Projector::new(
            problem,
            width,
            settings.svd,
            if scaled { Scaling::for_problem(problem, width)? } else { None },
        )
    };
    let mut projector = projector_of(settings.rank)?;
    if let Some(mut x0) = x0 {
        projector.scaling.iter().for_each(|scaling| scaling.scale(problem, &mut x0));
        return Ok((projector, start::feasible(problem, x0, settings.rank)?));
    }
    // Sampling noise inflates the singular values of A*(b)/p by about this share, and narrows their gap.
    let inflation = problem.load_factor(settings.rank);
    let (psd, narrow) = (problem.constraint != Constraint::None, inflation > 0.3);
    let passes = start::passes_needed(problem, settings.rank).max(if psd { 4 } else { 1 });
    let spectral = Spectral {
        step: (problem.gain * (1.0 + inflation)).recip(),
        passes: [passes; 2],
        trim: true,
    };
    let wider = problem.max_rank().min(settings.rank + 2 + settings.rank / 16);
    let y = if narrow && !psd {
        spectral.of_data(problem, &mut projector_of(wider)?)?
    } else {
        spectral.of_data(problem, &mut projector)?
    };
    Ok((projector, if psd { y } else { Iterate::truncating(problem, y.x, settings.rank)? }))
}

fn end<T: Field>(
    problem: &Problem<'_, T>,
    projector: Projector<T>,
    mut y: Iterate<T>,
    progress: Progress,
    stop: StopReason,
) -> Result<Outcome<T>> {
    if let Some(mut scaling) = projector.scaling {
        let unscaled = scaling.unscale(problem, &y.x);
        y.x.paste(0, unscaled);
        y.s = y.x.decompose(problem.cx, SVD_LEFT)?;
    }
    Ok(Outcome {
        fit: Fit::plain(y.x),
        s: y.s,
        progress,
        stop,
        converged: stop == StopReason::Tolerance,
        guarded: false,
    })
}

/// The step η and the momentum β.
struct Pace {
    step: f64,
    momentum: f64,
    gain: f64,
    /// What the step recovers to after a rejection.
    ceiling: f64,
    /// ‖A(ΔY)‖²/‖ΔY‖² of the last step.
    curvature: f64,
    /// What suits the spectrum of a random operator.
    least_momentum: f64,
    rejected: bool,
}

impl Pace {
    fn new<T: Field>(problem: &Problem<'_, T>, settings: &Settings) -> Self {
        let (gain, load) = (problem.gain, problem.load_factor(settings.rank).min(0.8));
        let ceiling = LONGEST_STEP / gain;
        let first = (1.0 - 2.0 * load).clamp(0.5, 1.0) / gain;
        let step = settings.mu.map_or(first, |mu| (2.0 / mu).clamp(1e-6 * ceiling, 1e3 * ceiling));
        Self {
            step,
            momentum: 0.0,
            gain,
            ceiling,
            curvature: gain,
            least_momentum: momentum_for(load),
            rejected: false,
        }
    }

    fn adapt(&mut self, curvature: f64) {
        self.curvature = if curvature.is_finite() { curvature } else { self.gain };
        // A spike on one entry cuts the step to almost nothing, but is soon gone.
        let growth = (0.5 / (self.step * self.curvature)).clamp(1.2, 2.0);
        self.step = (growth * self.step).min(self.ceiling);
        self.ceiling = (1.05 * self.ceiling).min(LONGEST_STEP / self.gain);
        self.momentum = (1.0 - (self.step * self.curvature).min(3.0).sqrt())
            .powi(2)
            .clamp(self.least_momentum, 0.95);
        // The stiffest mode has come to the fore, so it is the one that decays most slowly.
        if self.step * self.curvature > 1.3 {
            self.step *= 0.9;
            self.ceiling = self.step;
        }
        self.rejected = false;
    }

    /// The objective rose: clears s, and cuts the step to what the curvature just met allows.
    fn back_off(&mut self, curvature: f64) {
        let too_long = self.step * curvature > 1.0
            || self.momentum == 0.0
            || self.rejected
            || !curvature.is_finite();
        if too_long {
            self.ceiling = 0.85 * self.step;
            self.step =
                (0.7 * self.step).min(1.5 / curvature).max(1e-3 * self.step).max(1e-9 / self.gain);
        }
        (self.momentum, self.rejected) = (0.0, true);
    }

    /// The error left is the slope over the curvature, so soft modes need a smaller slope.
    fn softness(&self) -> f64 {
        (self.curvature / self.gain).clamp(0.01, 1.0)
    }
}

/// A large random operator has the curvatures p·(1 ± √load)², for which β = load is best. Single rows
/// and columns reach past those edges, and too little momentum costs far more than too much.
fn momentum_for(load: f64) -> f64 {
    let rate = load.sqrt();
    (rate + 0.4 * rate * (1.0 - rate)).powi(2)
}

/// Tells convergence and stalling from the slopes.
struct Watch {
    patience: usize,
    waited: usize,
    record: f64,
    /// Those of the last step.
    slope: f64,
    change: f64,
}

impl Watch {
    fn new(patience: usize) -> Self {
        Self { patience, waited: 0, record: f64::INFINITY, slope: 0.0, change: 1.0 }
    }

    fn judge(&mut self, slope: f64, change: f64, stationary: bool) -> Option<StopReason> {
        (self.slope, self.change, self.waited) = (slope, change, self.waited + 1);
        if slope < 0.25 * self.record {
            (self.record, self.waited) = (slope, 0);
        }
        stationary
            .then_some(StopReason::Tolerance)
            .or((self.waited >= self.patience).then_some(StopReason::Stalled))
    }
}
