//! The paper's ADMM with further blocks: minimise f(X) subject to X = Y_j and Y_j ∈ C_j.
//!
//! C_0 bounds the rank. With J blocks, and U_j = Λ_j/μ:
//!
//! ```text
//! Y_j = P_j(X + U_j)                                  (4.3)
//! X   = argmin f(X) + μ/2·Σ‖X − Y_j + U_j‖²           (4.6), with J·μ for μ
//! U_j = U_j + X − Y_j                                 Λ⁺ = Λ + μ·(X − Y)
//! ```

use super::monitor::{Monitor, Phase, Progress, StopReason};
use super::stopping::relative;
use crate::constraint::{Constraint, Exact, LowRank};
use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::linalg::vector::{blend, norm2, scale, sum_of_pairs};
use crate::memory;
use crate::model::squares::Squares;
use crate::scalar::Field;

/// A penalty that may rise is doubled when, for so many iterations, the gap has kept this share of
/// itself: before the fit is stationary, and after.
const STUCK: [(usize, f64); 2] = [(60, 0.9), (10, 0.5)];
/// Where more constraints bind than there are unknowns, as with X ≥ 0, the multipliers never settle
/// and the gap sticks. A step within this many times the tolerance then counts as stationary. That
/// is remembered, since closing the gap takes a penalty whose rounding hides the gradient.
pub(super) const DEGENERATE: f64 = 30.0;
/// Past this many times the gain, the data is lost in the rounding of the penalty's term.
pub(super) const MOST_PENALTY: f64 = 1e10;

pub(crate) struct Block<T> {
    pub(crate) y: Vec<T>,
    pub(crate) u: Vec<T>,
}

/// All that a later run needs to go on. The first block is that of the rank.
pub(crate) struct State<T> {
    pub(crate) x: Vec<T>,
    pub(crate) blocks: Vec<Block<T>>,
    pub(crate) mu: f64,
}

impl<T: Field> State<T> {
    pub(crate) fn new(x: Vec<T>, blocks: usize, mu: f64) -> Result<Self> {
        let block = |_| Ok(Block { y: memory::zeros(x.len())?, u: memory::zeros(x.len())? });
        Ok(Self { blocks: (0..blocks).map(block).collect::<Result<_>>()?, x, mu })
    }

    fn double_penalty(&mut self) {
        self.mu *= 2.0;
        self.blocks.iter_mut().for_each(|block| scale(&mut block.u, 0.5));
    }
}

/// How near a method must come. Each is relative to X.
#[derive(Clone, Copy)]
pub(crate) struct Accuracy {
    /// A step this small is the last,
    pub(crate) change: f64,
    /// and so is one of this share of the residual, since noise moves the best fit by more.
    pub(crate) of_residual: f64,
    /// The distance that may be left to a constraint.
    pub(crate) gap: f64,
}

impl Accuracy {
    /// The longest step that is the last, where `size2` is ‖X‖².
    pub(super) fn step<T: Field>(&self, f: &Squares<'_, T>, objective: f64, size2: f64) -> f64 {
        self.change.max(self.of_residual * relative(objective / f.gain, size2))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) accuracy: Accuracy,
    pub(crate) multiplier_tol: f64,
    pub(crate) max_iter: usize,
    /// The most iterations in which the objective reaches no new low.
    pub(crate) max_idle: usize,
    /// Whether μ may rise, which is what ends a cycle among sets that are not convex.
    pub(crate) adaptive: bool,
    /// The share of its residual that an iterative X step leaves.
    pub(crate) x_accuracy: f64,
}

/// `Running` means that it was halted, and `Stalled` that it used up its own iterations.
pub(crate) fn run<T: Field>(
    f: &Squares<'_, T>,
    (low_rank, exact): (&mut dyn LowRank<T>, &mut Exact<'_, T>),
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    state: &mut State<T>,
) -> Result<(Progress, StopReason)> {
    let (count, x_step) =
        (state.blocks.len() as f64, (settings.x_accuracy, monitor.status.clock.deadline()));
    let (mut centre, mut before) = (memory::zeros(state.x.len())?, memory::zeros(state.x.len())?);
    let mut course = Course::new(settings, state.mu);
    loop {
        let State { x, blocks, mu } = state;
        before.copy_from_slice(x);

        // Y.
        for (j, Block { y, u }) in blocks.iter_mut().enumerate() {
            let set: &mut dyn Constraint<T> = if j == 0 { low_rank } else { &mut *exact[j - 1] };
            y.iter_mut().zip(&*x).zip(&*u).for_each(|((y, &x), &u)| *y = x + u);
            set.project(y, *mu)?;
        }

        // X.
        centre.fill(T::ZERO);
        for Block { y, u } in blocks.iter() {
            let terms = centre.iter_mut().zip(y).zip(u);
            terms.for_each(|((centre, &y), &u)| *centre += (y - u).scaled(count.recip()));
        }
        f.proximal(x, &centre, count * *mu, x_step)?;

        // Λ.
        for Block { y, u } in blocks.iter_mut() {
            blend(1.0, u, 1.0, x);
            blend(1.0, u, -1.0, y);
        }

        let (progress, gap, size2) = measure(f, state, &before)?;
        let y = &state.blocks[0].y;
        let halted =
            record(monitor, Phase::Admm, &progress, low_rank.rank(), || low_rank.factors(y))?;
        let step = settings.accuracy.step(f, progress.objective, size2);
        let stop = course.stop(&progress, gap, if low_rank.is_settled() { step } else { 0.0 });
        if let Some(stop) = stop.or(halted.then_some(StopReason::Running)) {
            return Ok((progress, stop));
        } else if course.is_stuck(&progress, gap, step) && state.mu < MOST_PENALTY * f.gain {
            state.double_penalty();
        }
    }
}

/// When to stop, and when to raise the penalty.
struct Course<'a> {
    settings: &'a Settings,
    first_mu: f64,
    iterations: usize,
    /// The last marked fall of each, and its iteration.
    objective: (f64, usize),
    gap: (f64, usize),
    /// It was as good as stationary when the gap stuck, and only the gap is left to close.
    was_still: bool,
}

impl<'a> Course<'a> {
    fn new(settings: &'a Settings, first_mu: f64) -> Self {
        let none = (f64::INFINITY, 0);
        Self { settings, first_mu, iterations: 0, objective: none, gap: none, was_still: false }
    }

    /// A larger penalty shortens the steps, but brings the answer no nearer.
    fn change(&self, progress: &Progress) -> f64 {
        progress.change * progress.mu / self.first_mu
    }

    fn stop(&mut self, progress: &Progress, gap: f64, step: f64) -> Option<StopReason> {
        let Settings { accuracy, multiplier_tol, max_iter, max_idle, .. } = *self.settings;
        self.iterations += 1;
        if progress.objective < self.objective.0 {
            self.objective = (progress.objective, self.iterations);
        }
        let is_still = self.was_still || self.change(progress).max(gap) < step;
        if progress.multiplier < multiplier_tol {
            Some(StopReason::Multiplier)
        } else if is_still && gap <= accuracy.gap {
            Some(StopReason::Tolerance)
        } else {
            let is_idle = self.iterations - self.objective.1 >= max_idle;
            (self.iterations >= max_iter || is_idle).then_some(StopReason::Stalled)
        }
    }

    fn is_stuck(&mut self, progress: &Progress, gap: f64, step: f64) -> bool {
        let (patience, kept) = STUCK[usize::from(self.was_still)];
        let has_fallen = gap < kept * self.gap.0 || gap <= self.settings.accuracy.gap;
        let is_stuck =
            self.settings.adaptive && !has_fallen && self.iterations >= self.gap.1 + patience;
        if has_fallen || is_stuck {
            self.gap = (gap, self.iterations);
        }
        self.was_still |= is_stuck && self.change(progress).max(gap) < DEGENERATE * step;
        is_stuck
    }
}

/// The figures of an iteration, the largest ‖X − Y_j‖/‖X‖, and ‖X‖².
fn measure<T: Field>(
    f: &Squares<'_, T>,
    State { x, blocks, mu }: &State<T>,
    before: &[T],
) -> Result<(Progress, f64, f64)> {
    let (size2, distance2) = (f.size2(x), |y: &[T]| sum_of_pairs(x, y, |x, y| (x - y).abs2()));
    let progress = Progress {
        objective: f.value(&blocks[0].y)?,
        change: relative(distance2(before), size2),
        multiplier: mu * blocks.iter().map(|block| norm2(&block.u)).sum::<f64>().sqrt(),
        mu: *mu,
        ridge: 0.0,
    };
    let gap2 = blocks.iter().map(|block| distance2(&block.y)).fold(0.0, f64::max);
    Ok((progress, relative(gap2, size2), size2))
}

/// Counts an iteration, and makes its factors only if someone looks at them.
pub(crate) fn record<T: Field>(
    monitor: &mut Monitor<'_, T>,
    phase: Phase,
    progress: &Progress,
    rank: usize,
    factors: impl FnOnce() -> Result<Factors<T>>,
) -> Result<bool> {
    let x = if monitor.watched { factors()? } else { Factors::zeros(0, 0, rank)? };
    monitor.record(phase, progress, &x, None)
}
