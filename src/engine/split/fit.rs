//! One fit at one rank: ADMM, and then whatever finishes it.

use super::guard;
use super::pursuit::{self, Likeness, Pursued};
use crate::constraint::hankel::{Hankel, Truncation};
use crate::constraint::spectral::Spectral;
use crate::constraint::{self, Constraint, LowRank};
use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::factors::Factors;
use crate::linalg::vector::{blend, largest, norm2, scale};
use crate::memory;
use crate::method::lagrangian::{self, Form, Start};
use crate::method::monitor::{Monitor, Progress, StopReason};
use crate::method::poles::{Design, Pole};
use crate::method::split::{self, Accuracy, Settings, State};
use crate::model::grid::Grid;
use crate::model::squares::Squares;
use crate::scalar::Field;
use num_complex::Complex64;

/// A constraint is met to within this share of X's largest cell: by an answer, and by a trial.
const MET: [f64; 2] = [1e-8, 0.03];
/// Of an answer; of a fit that is only scored; and of ADMM where a polish follows.
const ANSWER: Accuracy = Accuracy { change: 1e-10, of_residual: 1e-4, gap: 1e-10 };
const TRIAL: Accuracy = Accuracy { change: 1e-7, of_residual: 1e-2, gap: 1e-3 };
const HANDOVER: Accuracy = Accuracy { change: 1e-4, of_residual: 0.1, gap: 1.0 };
/// The garrote's threshold moves with the iterate, so a signal settles only to a share of its noise.
const SIGNAL: Accuracy = Accuracy { change: 1e-10, of_residual: 1e-2, gap: 1.0 };
const SIGNAL_TRIAL: Accuracy = Accuracy { change: 1e-7, of_residual: 0.1, gap: 1.0 };
/// The most iterations of ADMM: before a polish, in a trial or on a convex problem, and alone.
const ITERATIONS: [usize; 3] = [100, 300, 3000];
/// The polish takes over once ADMM has spent this many iterations on the constraints alone.
const IDLE: usize = 3;
/// The penalty over the gain: the data's own curvature.
const PENALTY: f64 = 2.0;
/// What the X step leaves of its residual. It starts from the last X, so its errors die away.
const X_ACCURACY: f64 = 0.1;
/// The noise that moves the polish off a zero row or component, over the factors' entries.
const NUDGE: f64 = 1e-4;
/// The noise-level ridge is estimated again while it falls below this share of the last.
const RIDGE_FALL: f64 = 0.5;
/// Projections on each constraint in turn, which bring a signal within them all.
const MOST_CYCLES: usize = 1000;

/// In working units.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    /// Present if the rank is that of a Hankel matrix.
    pub(crate) grid: Option<Grid>,
    /// The window may be shortened.
    pub(crate) is_window_free: bool,
    pub(crate) form: Form,
    pub(crate) rank: Option<usize>,
    /// The paper's iteration: a fixed penalty, an exact X step, and nothing shrunk.
    pub(crate) paper: bool,
    pub(crate) polish: bool,
    pub(crate) dense: bool,
    /// The ridge was left unset, so one may be kept at the level of the noise.
    pub(crate) guarded: bool,
    pub(crate) mu: Option<f64>,
    pub(crate) tol: Option<f64>,
    /// With no `tol`, a change too small to matter beside the held-out error.
    pub(crate) negligible: f64,
    pub(crate) multiplier_tol: f64,
    pub(crate) restarts: usize,
}

pub(crate) struct Answer<T> {
    pub(crate) factors: Factors<T>,
    pub(crate) x: Vec<T>,
    pub(crate) grid: Option<Grid>,
    /// Of X, or of its Hankel matrix.
    pub(crate) rank: usize,
    pub(crate) progress: Progress,
    /// `Running` means that it was halted.
    pub(crate) stop: StopReason,
    pub(crate) is_feasible: bool,
    /// Its model did little better than zero on held-out measurements.
    pub(crate) is_unpredictable: bool,
    /// With their amplitudes at the first sample.
    pub(crate) poles: Option<(Vec<Pole>, Vec<Complex64>)>,
}

pub(crate) struct Engine<'a, 'm, 'o, T> {
    pub(crate) cx: &'a Context<'a>,
    pub(crate) request: Request,
    /// The diagonal comes first, if it is fixed.
    pub(crate) exact: Vec<Box<dyn Constraint<T> + 'a>>,
    pub(crate) monitor: &'m mut Monitor<'o, T>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    Answer,
    Trial,
}

type Polished<T> = (Factors<T>, Progress, StopReason);

/// A fit that a higher rank can go on from.
pub(super) struct Path<'a, T> {
    low_rank: Box<dyn LowRank<T> + 'a>,
    state: State<T>,
}

impl<'a, T: Field> Engine<'a, '_, '_, T> {
    /// The most by which X misses an exact constraint.
    pub(crate) fn violation(&mut self, x: &[T]) -> Result<f64> {
        self.exact.iter_mut().try_fold(0.0, |most, set| Ok(set.violation(x)?.max(most)))
    }

    /// The best of the first start and the restarts.
    pub(super) fn best_fit(
        &mut self,
        f: &Squares<'_, T>,
        rank: usize,
        start: Option<Vec<T>>,
    ) -> Result<Answer<T>> {
        let mut best = self.fit(f, &mut self.begin(f, start)?, rank, Goal::Answer)?;
        // Fits are compared under one ridge.
        let ridge = best.progress.ridge;
        (self.request.form.ridge, self.request.guarded) = (ridge, false);
        let standing = |Answer { factors, progress, is_feasible, .. }: &Answer<T>| {
            let lengths2 = norm2(factors.left.values()) + norm2(factors.right.values());
            (!is_feasible, progress.objective + ridge * lengths2)
        };
        for _ in 0..self.request.restarts {
            if self.monitor.is_halted() {
                break;
            }
            let mut x = memory::zeros(best.x.len())?;
            self.cx.stream().fill_normal(0, &mut x);
            scale(&mut x, (f.size2(&best.x) / best.x.len() as f64).sqrt());
            let next = self.fit(f, &mut self.begin(f, Some(x))?, rank, Goal::Answer)?;
            if standing(&next) < standing(&best) {
                best = next;
            }
        }
        Ok(best)
    }

    pub(super) fn begin(&self, f: &Squares<'_, T>, start: Option<Vec<T>>) -> Result<Path<'a, T>> {
        let Request { grid, form, paper, dense, mu, .. } = self.request;
        let truncation = if paper { Truncation::Hard } else { Truncation::Garrote };
        let low_rank: Box<dyn LowRank<T>> = match grid {
            Some(grid) => Box::new(Hankel::new(self.cx, grid, truncation, dense)?),
            None => Box::new(Spectral::new(self.cx, f.shape(), form.cone, form.ridge, dense)?),
        };
        let x = start.map_or_else(|| f.back_projection(), Ok)?;
        let state = State::new(x, 1 + self.exact.len(), mu.unwrap_or(PENALTY * f.gain))?;
        Ok(Path { low_rank, state })
    }

    /// Goes on from where the path stands.
    pub(super) fn fit(
        &mut self,
        f: &Squares<'_, T>,
        path: &mut Path<'a, T>,
        rank: usize,
        goal: Goal,
    ) -> Result<Answer<T>> {
        let Request { grid, form, paper, polish, .. } = self.request;
        let (settings, polishes) = (self.settings(goal), polish && grid.is_none());
        // With no gap to fill and no multiplier to pass on, the first Y is as good a start as any.
        let is_direct =
            f.nearest_to().is_some() && self.exact.len() == usize::from(form.diagonal.is_some());
        let max_iter = if is_direct { 1 } else { ITERATIONS[0] };
        let handover = Settings { accuracy: HANDOVER, max_iter, max_idle: IDLE, ..settings };
        path.low_rank.set_rank(rank);
        let (mut progress, mut stop) =
            self.admm(f, path, if polishes { handover } else { settings })?;

        let mut is_over = !polishes || self.monitor.is_halted() || stop == StopReason::Multiplier;
        if polishes && self.monitor.is_halted() {
            stop = StopReason::Running;
        }
        // Where the rank does not bind, the problem is convex, and ADMM is the quicker.
        if !is_over && (path.low_rank.rank() < rank || rank == f.shape()[0].min(f.shape()[1])) {
            (progress, stop) =
                self.admm(f, path, Settings { max_iter: ITERATIONS[1], ..settings })?;
            is_over = stop != StopReason::Stalled;
        }

        let mut x = memory::copy(&path.state.blocks[0].y)?;
        if grid.is_some() {
            self.enforce(f, &mut x)?;
        }
        let mut factors = path.low_rank.factors(&x)?;
        progress.ridge = form.ridge;
        if !is_over {
            (factors, progress, stop) = if self.request.guarded && guard::is_needed(f, &form) {
                self.polish_guarded(f, (factors, progress.objective), &path.state, goal)?
            } else {
                self.polish(f, (factors, form.ridge), &path.state, settings.accuracy)?
            };
            factors.write_cells(&mut x)?;
            path.state.x.copy_from_slice(&x);
        } else if form.diagonal.is_some() && !paper {
            form.impose(&mut factors);
            factors.write_cells(&mut x)?;
        }
        progress.objective = f.value(&x)?;
        let is_feasible = self.is_feasible(f, &x, goal)?;
        let rank = if grid.is_some() { path.low_rank.rank() } else { rank };
        Ok(Answer {
            grid,
            factors,
            x,
            rank,
            progress,
            stop,
            is_feasible,
            is_unpredictable: false,
            poles: None,
        })
    }

    /// The poles' fit, and whether the signal is made of them.
    pub(super) fn pursue(
        &mut self,
        f: &Squares<'_, T>,
        grid: Grid,
    ) -> Result<(Answer<T>, Likeness)> {
        let design = Design::new(f, grid)?;
        let Pursued { fit, likeness, change, converged } =
            pursuit::run(&design, self.monitor, self.request.rank)?;
        let (x, amplitudes) = (fit.signal(&design)?, fit.first_amplitudes(&design)?);
        let answer = Answer {
            grid: Some(grid),
            factors: Factors::of_cells(f.shape(), &x)?,
            rank: pursuit::rank_of::<T>(&fit.poles),
            progress: Progress { objective: f.value(&x)?, change, ..Progress::default() },
            stop: match converged {
                true => StopReason::Tolerance,
                false if self.monitor.is_halted() => StopReason::Running,
                false => StopReason::Stalled,
            },
            is_feasible: true,
            is_unpredictable: false,
            poles: Some((fit.poles, amplitudes)),
            x,
        };
        Ok((answer, likeness))
    }

    /// A trial, as the answer of a solve that was halted.
    pub(super) fn reviewed(&mut self, f: &Squares<'_, T>, trial: Answer<T>) -> Result<Answer<T>> {
        let progress = Progress { objective: f.value(&trial.x)?, ..trial.progress };
        let is_feasible = self.is_feasible(f, &trial.x, Goal::Answer)?;
        Ok(Answer { progress, is_feasible, stop: StopReason::Running, ..trial })
    }

    fn settings(&self, goal: Goal) -> Settings {
        let Request { grid, paper, multiplier_tol, tol, negligible, .. } = self.request;
        let [answer, trial] = if grid.is_some() { [SIGNAL, SIGNAL_TRIAL] } else { [ANSWER, TRIAL] };
        let (accuracy, max_iter) = match (goal, tol) {
            (Goal::Trial, _) => (trial, ITERATIONS[1]),
            (Goal::Answer, None) => {
                (Accuracy { change: answer.change.max(negligible), ..answer }, ITERATIONS[2])
            }
            (Goal::Answer, Some(change)) => {
                let max_iter = if change == 0.0 { usize::MAX } else { ITERATIONS[2] };
                (Accuracy { change, of_residual: 0.0, ..answer }, max_iter)
            }
        };
        Settings {
            accuracy,
            multiplier_tol,
            max_iter,
            max_idle: usize::MAX,
            // Under the garrote the penalty weighs the prior against the data, and so must stay.
            adaptive: !paper && grid.is_none(),
            x_accuracy: if paper { ANSWER.change } else { X_ACCURACY },
        }
    }

    fn admm(
        &mut self,
        f: &Squares<'_, T>,
        Path { low_rank, state }: &mut Path<'a, T>,
        settings: Settings,
    ) -> Result<(Progress, StopReason)> {
        split::run(f, (&mut **low_rank, &mut self.exact), self.monitor, &settings, state)
    }

    /// Follows the noise-level ridge down, and then drops it unless the fit runs away.
    fn polish_guarded(
        &mut self,
        f: &Squares<'_, T>,
        (mut factors, objective): (Factors<T>, f64),
        state: &State<T>,
        goal: Goal,
    ) -> Result<Polished<T>> {
        let (form, accuracy) = (self.request.form, self.settings(goal).accuracy);
        let mut ridge = guard::ridge(f, &form, &factors, objective);
        let mut held = loop {
            let (fit, progress, stop) = self.polish(f, (factors, ridge), state, TRIAL)?;
            let lower = guard::ridge(f, &form, &fit, progress.objective);
            if lower >= RIDGE_FALL * ridge || self.monitor.is_halted() {
                break (fit, progress, stop);
            }
            (factors, ridge) = (fit, lower);
        };
        if goal == Goal::Answer && !self.monitor.is_halted() {
            let free = self.polish(f, (held.0.duplicate()?, 0.0), state, accuracy)?;
            let (mut of_held, mut of_free) =
                (memory::zeros(state.x.len())?, memory::zeros(state.x.len())?);
            held.0.write_cells(&mut of_held)?;
            free.0.write_cells(&mut of_free)?;
            if !guard::has_run_away(
                f,
                &form,
                (held.0.width(), held.1.objective),
                [&of_held, &of_free],
            ) {
                return Ok(free);
            } else if !self.monitor.is_halted() {
                return self.polish(f, (held.0, ridge), state, accuracy);
            }
        }
        if self.monitor.is_halted() {
            held.2 = StopReason::Running;
        }
        Ok(held)
    }

    fn polish(
        &mut self,
        f: &Squares<'_, T>,
        (mut factors, ridge): (Factors<T>, f64),
        state: &State<T>,
        accuracy: Accuracy,
    ) -> Result<Polished<T>> {
        let (cx, form) = (self.cx, Form { ridge, ..self.request.form });
        let size = NUDGE * (f.size2(&state.x).sqrt() / factors.left.values().len() as f64).sqrt();
        for factor in [&mut factors.left, &mut factors.right] {
            let mut noise = factor.like()?;
            noise.fill_normal(cx);
            blend(1.0, factor.values_mut(), size, noise.values());
        }
        // The form of the factors holds the diagonal.
        let held = usize::from(form.diagonal.is_some());
        let multipliers = state.blocks[1 + held..].iter().map(|block| memory::copy(&block.u));
        let start =
            Start { factors, multipliers: multipliers.collect::<Result<_>>()?, mu: state.mu };
        lagrangian::run((cx, f), (form, &mut self.exact[held..]), self.monitor, accuracy, start)
    }

    /// A signal's rank is soft, so it gives way to the exact constraints.
    fn enforce(&mut self, f: &Squares<'_, T>, x: &mut [T]) -> Result<()> {
        let allowed = ANSWER.gap * self.cell_size(f, x)?;
        for _ in 0..MOST_CYCLES {
            self.exact.iter_mut().try_for_each(|set| set.project(x, 1.0))?;
            let distance = constraint::distance(&mut self.exact, x)?;
            if distance <= allowed || self.monitor.poll()? {
                break;
            }
        }
        Ok(())
    }

    fn is_feasible(&mut self, f: &Squares<'_, T>, x: &[T], goal: Goal) -> Result<bool> {
        Ok(constraint::distance(&mut self.exact, x)?
            <= MET[goal as usize] * self.cell_size(f, x)?)
    }

    /// The largest cell. If X is near zero, the size that the constraints ask for, or else the data's.
    fn cell_size(&mut self, f: &Squares<'_, T>, x: &[T]) -> Result<f64> {
        let asked = constraint::distance(&mut self.exact, &memory::zeros(x.len())?)?;
        let least = if asked > 0.0 { asked } else { (f.energy / f.gain / x.len() as f64).sqrt() };
        Ok(largest(x).max(least))
    }
}
