//! The default method: which phase runs when.
//!
//! 1. Adaptive ADMM. If it converges to a sound fit, that is the answer.
//! 2. Otherwise the polish takes over: from that fit if it is sound, or else by growing the rank.
//!    Either way it first works under a ridge at the noise level.
//! 3. The ridge is then lowered to the one asked for. If none was, it goes to zero, but only while
//!    the fit stays stable.

use super::adaptive;
use super::fit::{Fit, Outcome};
use super::growth;
use super::knob;
use super::monitor::{Monitor, StopReason};
use super::noise::{Noise, Ridge};
use super::polish::{self, Goal};
use super::problem::{Constraint, Problem};
use super::projection::{Iterate, Svd};
use super::stopping::Tolerance;
use crate::error::Result;
use crate::scalar::Field;

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) rank: usize,
    pub(crate) ridge: Option<f64>,
    pub(crate) offsets: bool,
    pub(crate) polish: bool,
    pub(crate) mu: Option<f64>,
    pub(crate) svd: Svd,
    pub(crate) tolerance: Tolerance,
}

impl Settings {
    pub(crate) fn adaptive(&self, ridge: Ridge, patience: usize) -> adaptive::Settings {
        adaptive::Settings {
            rank: self.rank,
            ridge,
            mu: self.mu,
            svd: self.svd,
            tolerance: self.tolerance,
            patience,
        }
    }

    fn last_goal(&self, ridge: Ridge) -> Goal {
        Goal {
            ridge,
            tolerance: self.tolerance,
            max_steps: knob("last", 30.0) as usize,
            min_gain: 0.0,
        }
    }

    fn waypoint(&self, ridge: Ridge, max_steps: usize) -> Goal {
        Goal {
            ridge,
            tolerance: self.tolerance.of_noise(0.01),
            max_steps,
            min_gain: knob("wgain", 0.001),
        }
    }
}

pub(crate) fn run<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    start: Option<Fit<T>>,
) -> Result<Outcome<T>> {
    let (warm, began) = (start.is_some(), monitor.status.iterations);
    let first = if settings.offsets {
        start.map(|fit| polish_start(problem, monitor, settings, fit)).transpose()?
    } else {
        let outcome = first_order(problem, monitor, settings, start)?;
        if !settings.polish || monitor.is_halted() || outcome.stop == StopReason::Multiplier {
            return Ok(outcome);
        }
        let sound = is_sound(problem, settings, &outcome)?;
        if (sound || warm) && is_final(problem, settings, &outcome)? {
            return Ok(outcome);
        }
        if warm || (sound && (outcome.converged || !is_small(problem, settings))) {
            let finished = finish(problem, monitor, settings, outcome)?;
            Some(conclude(problem, monitor, settings, finished)?)
        } else {
            Some(outcome)
        }
    };
    // A start that needed next to nothing is what the caller wants kept.
    let kept = warm && monitor.status.iterations <= began + 5;
    let first = match first {
        Some(first)
            if monitor.is_halted()
                || (first.converged && (kept || is_sound(problem, settings, &first)?)) =>
        {
            return Ok(first);
        }
        first => first,
    };

    let mut best = by_growth(problem, monitor, settings)?;
    let exact = settings.tolerance.is_exact(problem, best.progress.objective);
    if let Some(first) = first.filter(|first| !exact && is_better(first, &best)) {
        best = if monitor.is_halted() { first } else { finish(problem, monitor, settings, first)? };
    }
    if is_small(problem, settings) {
        best = confirm(problem, monitor, settings, best)?;
    }
    conclude(problem, monitor, settings, best)
}

fn by_growth<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
) -> Result<Outcome<T>> {
    let empty = Fit::empty(problem, settings.offsets)?;
    let grown = growth::run(problem, monitor, settings.rank, settings.tolerance, empty)?;
    finish(problem, monitor, settings, grown)
}

/// Gives the fit that has won all the steps that it still needs.
fn conclude<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    best: Outcome<T>,
) -> Result<Outcome<T>> {
    if best.stop != StopReason::Stalled || monitor.is_halted() {
        return Ok(best);
    }
    let goal = Goal { max_steps: 300, ..settings.last_goal(Ridge::Fixed(best.progress.ridge)) };
    Ok(Outcome { guarded: best.guarded, ..polish::run(problem, monitor, &goal, best.fit)? })
}

/// Whether a few more tries cost next to nothing.
fn is_small<T: Field>(problem: &Problem<'_, T>, settings: &Settings) -> bool {
    let fixed_cost = if problem.census.is_some() {
        problem.count
    } else {
        problem.count * (problem.rows * problem.cols) as f64 / 500.0
    };
    fixed_cost * settings.rank as f64 <= knob("small", 2e5)
}

fn is_better<T>(outcome: &Outcome<T>, than: &Outcome<T>) -> bool {
    let ridge = outcome.progress.ridge.min(than.progress.ridge);
    outcome.penalized(ridge) < (1.0 - 1e-4) * than.penalized(ridge)
}

/// A problem that needed the rank grown may well have local minima. So other starts are tried,
/// until a fit is exact, or one minimum has been reached twice.
fn confirm<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    mut best: Outcome<T>,
) -> Result<Outcome<T>> {
    let mut reached: Vec<f64> = Vec::new();
    for attempt in 0..knob("tries", 5.0) as usize {
        if monitor.is_halted() || settings.tolerance.is_exact(problem, best.progress.objective) {
            break;
        }
        // Two spare dimensions let a folded PSD fit, such as a map of sensors, turn over.
        let lift = if problem.constraint == Constraint::None { 0 } else { 2 };
        let width = problem.max_rank().min(settings.rank + lift);
        let next = if attempt == knob("regrow", 2.0) as usize {
            by_growth(problem, monitor, settings)?
        } else {
            from_random(problem, monitor, settings, width)?
        };
        let value = next.penalized(next.progress.ridge);
        let repeated = reached.iter().any(|other| (other - value).abs() < 1e-4 * value);
        reached.push(value);
        if is_better(&next, &best) {
            best = next;
        } else if repeated || !is_better(&best, &next) {
            break;
        }
    }
    Ok(best)
}

/// The polish alone, from a fit that may have another rank.
pub(crate) fn polish_start<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    fit: Fit<T>,
) -> Result<Outcome<T>> {
    let fit = growth::resized(problem, fit, settings.rank, settings.ridge.unwrap_or(0.0))?;
    let outcome = match settings.ridge {
        Some(ridge) => polish::run(problem, monitor, &settings.last_goal(Ridge::Fixed(ridge)), fit),
        None => {
            let held = polish::run(problem, monitor, &settings.waypoint(Ridge::Noise, 50), fit)?;
            finish(problem, monitor, settings, held)
        }
    }?;
    conclude(problem, monitor, settings, outcome)
}

/// A further try, from random factors.
pub(crate) fn restart<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
) -> Result<Outcome<T>> {
    let outcome = from_random(problem, monitor, settings, settings.rank)?;
    if settings.polish { conclude(problem, monitor, settings, outcome) } else { Ok(outcome) }
}

/// Starts at `width`, which may be above the rank, under a ridge that is at first high.
fn from_random<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    width: usize,
) -> Result<Outcome<T>> {
    let mut x = super::start::random(problem, width, Svd::Subspace)?;
    let largest = crate::linalg::vector::largest(x.left.values());
    crate::linalg::vector::scale(
        x.left.values_mut(),
        crate::linalg::vector::unit_for(problem.cx.max(largest)?).recip(),
    );
    let size = (problem.energy / problem.gain / x.norm2(problem.cx)?).sqrt();
    crate::linalg::vector::scale(x.left.values_mut(), knob("rsize", 0.3) * size);
    let fit = Fit::empty(problem, settings.offsets)?.with_low_rank(x)?;
    if !settings.polish {
        return first_order(problem, monitor, settings, Some(fit));
    }
    let held = polish::run(problem, monitor, &settings.waypoint(Ridge::Falling, 100), fit)?;
    if width == settings.rank {
        return finish(problem, monitor, settings, held);
    }
    let fit = growth::resized(problem, held.fit, settings.rank, 0.0)?;
    let held = polish::run(problem, monitor, &settings.waypoint(Ridge::Noise, 50), fit)?;
    finish(problem, monitor, settings, held)
}

/// Whether least squares would put more error on what is unseen than the noise has itself.
fn is_thin<T: Field>(problem: &Problem<'_, T>, rank: usize) -> bool {
    let dof = problem.dof(rank);
    dof < problem.count
        && dof * problem.unseen() > problem.count - dof
        && !matches!(problem.constraint, Constraint::Psd(Some(_)))
}

fn first_order<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    start: Option<Fit<T>>,
) -> Result<Outcome<T>> {
    let thin = is_thin(problem, settings.rank);
    let ridge =
        settings.ridge.map_or(if thin { Ridge::Noise } else { Ridge::Fixed(0.0) }, Ridge::Fixed);
    let patience = if !settings.polish {
        500
    } else if thin {
        knob("pthin", 30.0) as usize
    } else {
        knob("pat", 10.0) as usize
    };
    let mut outcome = adaptive::run(
        problem,
        monitor,
        &settings.adaptive(ridge, patience),
        start.map(|fit| fit.x),
    )?;
    if ridge == Ridge::Noise {
        outcome.guarded = !settings.tolerance.is_exact(problem, outcome.progress.objective);
        outcome.progress.ridge *= f64::from(outcome.guarded);
    }
    Ok(outcome)
}

fn noise_of<T: Field>(problem: &Problem<'_, T>, outcome: &Outcome<T>) -> Noise {
    Noise::estimate(
        problem,
        outcome.progress.objective,
        &outcome.s,
        &vec![outcome.progress.ridge; outcome.s.len()],
    )
}

/// Whether every component stands clear of the noise and is seen by the measurements. One that is
/// not may be a spike on unseen entries, in the place of a true component.
fn is_sound<T: Field>(
    problem: &Problem<'_, T>,
    settings: &Settings,
    outcome: &Outcome<T>,
) -> Result<bool> {
    let (noise, s, ridge) = (noise_of(problem, outcome), &outcome.s, outcome.progress.ridge);
    if settings.ridge.is_some() && ridge >= noise.ridge && ridge > 0.0 {
        return Ok(true);
    }
    let clear = s.iter().all(|&value| {
        problem.gain * value > knob("clear", 2.5) * noise.edge && value > 1e-7 * s[0]
    });
    let complete = problem.unseen() == 0.0
        && problem.census.is_some()
        && problem.op.gram_scale().is_some()
        && problem.data.weights.is_none();
    if !problem.cx.any(!complete)? && outcome.converged {
        return Ok(true);
    }
    if !clear || problem.dof(s.len()) >= problem.count {
        return Ok(false);
    }
    let peaked = growth::peaked(problem, outcome)?;
    // An exact fit may have spare components that make up for one another where they are seen.
    if settings.tolerance.is_exact(problem, outcome.progress.objective) {
        return Ok(s.len() == 1 || (peaked.is_empty() && s[s.len() - 1] > 0.1 * s[0]));
    }
    Ok(growth::visibility(problem, &outcome.fit.x, &peaked)?
        .iter()
        .all(|&visible| visible > knob("visible", 0.3)))
}

/// Whether ADMM's convergence can be taken at its word.
fn is_final<T: Field>(
    problem: &Problem<'_, T>,
    settings: &Settings,
    outcome: &Outcome<T>,
) -> Result<bool> {
    // A line with few entries has slow modes, which a small slope does not reveal.
    let starved = match &problem.census {
        Some(census) if problem.unseen() > 0.0 => {
            census.any_below(problem.cx, knob("starved", 1.25) * settings.rank as f64 + 1.0)?
        }
        _ => false,
    };
    // A ridge can sustain the very residual from which it was estimated.
    let self_made =
        outcome.guarded && noise_of(problem, outcome).bias > 0.6 * outcome.progress.objective;
    Ok(outcome.converged && !starved && !self_made)
}

/// From any fit to the final ridge and tolerance.
fn finish<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    outcome: Outcome<T>,
) -> Result<Outcome<T>> {
    let is_exact =
        |outcome: &Outcome<T>| settings.tolerance.is_exact(problem, outcome.progress.objective);
    let last = |monitor: &mut Monitor<'_, T>, ridge, fit| {
        polish::run(problem, monitor, &settings.last_goal(ridge), fit)
    };
    let target = settings.ridge.unwrap_or(0.0);
    if monitor.is_halted() {
        return Ok(Outcome { converged: false, ..outcome });
    } else if is_exact(&outcome) {
        return last(monitor, Ridge::Fixed(target), outcome.fit);
    } else if target >= noise_of(problem, &outcome).ridge {
        return last(
            monitor,
            Ridge::Fixed(target),
            growth::resized(problem, outcome.fit, settings.rank, target)?,
        );
    }

    let fit = growth::resized(problem, outcome.fit, settings.rank, 0.0)?;
    let held = polish::run(problem, monitor, &settings.waypoint(Ridge::Noise, 100), fit)?;
    if monitor.is_halted() {
        return Ok(Outcome { converged: false, ..held });
    }
    let guard =
        settings.ridge.is_none() && problem.dof(settings.rank) < problem.count && !is_exact(&held);
    match release(problem, monitor, settings, &held, guard)? {
        Some(released) => Ok(released),
        None if monitor.is_halted() => Ok(Outcome { converged: false, guarded: true, ..held }),
        None => Ok(Outcome {
            guarded: true,
            ..last(monitor, Ridge::Fixed(held.progress.ridge), held.fit)?
        }),
    }
}

/// Lowers the ridge from the noise level to the one asked for. With `guard`, gives up if the fit
/// moves further than noise explains, unless its residual is vanishing on the way.
fn release<T: Field>(
    problem: &Problem<'_, T>,
    monitor: &mut Monitor<'_, T>,
    settings: &Settings,
    held: &Outcome<T>,
    guard: bool,
) -> Result<Option<Outcome<T>>> {
    let (target, noise, thin) =
        (settings.ridge.unwrap_or(0.0), noise_of(problem, held), is_thin(problem, settings.rank));
    let anchor = Iterate::truncating(problem, held.fit.low_rank()?, settings.rank)?;
    let (mut fit, mut ridge, mut objective) =
        (held.fit.duplicate()?, held.progress.ridge, held.progress.objective);
    loop {
        ridge *= knob("shrink", 0.25);
        let last = ridge
            <= target.max(
                knob("jump", 1e-3) * held.progress.ridge * objective / held.progress.objective,
            )
            || settings.tolerance.is_exact(problem, objective);
        let goal = if last {
            settings.last_goal(Ridge::Fixed(target))
        } else {
            settings.waypoint(Ridge::Fixed(ridge), knob("wsteps", 10.0) as usize)
        };
        let next = polish::run(
            problem,
            monitor,
            &goal,
            growth::resized(problem, fit, settings.rank, ridge)?,
        )?;
        let vanishing = next.progress.objective < 0.3 * objective
            || settings.tolerance.is_exact(problem, next.progress.objective);
        if guard && !vanishing {
            let now = Iterate::truncating(problem, next.fit.low_rank()?, settings.rank)?;
            let moved2 =
                now.x.distance2(problem.cx, &now.s, &anchor.x, &mut now.x.right.like()?)?;
            if thin
                || problem.gain * moved2
                    > knob("stable", 1.0) * noise.variance * noise.dof + 2.0 * noise.bias
            {
                return Ok(None);
            }
        }
        if last || monitor.is_halted() {
            return Ok(Some(Outcome { converged: last && next.converged, ..next }));
        }
        // The next ridge may at once be as low as the noise that is left.
        ridge = ridge.min(noise_of(problem, &next).ridge);
        (fit, objective) = (next.fit, next.progress.objective);
    }
}
