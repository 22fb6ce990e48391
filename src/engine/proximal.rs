//! Series of images whose masks see some frequencies often and most of them hardly at all.
//!
//! No rank is then determined, so the ridge does the work, and the operator may be costly. One run of
//! proximal steps chooses the ridge and fits: it lowers the ridge at each step until held-out
//! measurements gain nothing more, and then takes those in too.

use super::answer::Answer;
use super::request::{Method, Request};
use super::start;
use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::factors::{BALANCED, Factors};
use crate::linalg::vector::{dot, norm2};
use crate::memory;
use crate::method::monitor::{Monitor, Phase, Progress, StopReason};
use crate::method::outcome::Outcome;
use crate::method::proximal::{Penalty, Proximal, Step};
use crate::method::shrinkage::Patches;
use crate::model::prior::Ridge;
use crate::model::{Constraint, Fit, Model};
use crate::operator::linear::Structure;
use crate::scalar::Field;
use crate::select::score::{Choice, Point};
use crate::select::split::Split;
use crate::solution::effective_rank;
use crate::strategy::task::{Task, Waypoint};

/// A callback's X is a series of images only if it has this many rows for each column.
const TALL: usize = 8;
/// Fewer measurements than this are no series of images.
const FEWEST: f64 = 1000.0;
/// Sampling is of variable density from this many times the spread of even sampling. The masks of
/// real scans have 1.4 to 3.5.
const VARIABLE: f64 = 1.2;
/// The share that the ridge keeps at each step, and the steps without a gain that end the path: for
/// the convex problem, and for the others. A faster fall leaves the fit behind.
const PACE: [(f64, usize); 2] = [(0.8, 20), (0.9, 8)];
/// A gain leaves at most this share of the score.
const GAIN: f64 = 0.95;
/// The lowest ridge that scores within this factor of the best is chosen, since held-out samples
/// do not show its bias on those that are fitted.
const TIE: f64 = 1.01;
/// The path also ends at this share of its first ridge.
const LEAST_RIDGE: f64 = 1e-4;
/// The imbalance at which a fit is done: if the ridge was chosen, and if the caller gave it. With
/// coils, halving the first takes two thirds more calls, and 2 to 4% off the error.
const BALANCE: [f64; 2] = [6e-3, 1e-3];
/// Moving patches leave no fixed point. Their fit is done once X changes by less than this share.
const PATCH_CHANGE: f64 = 2e-3;
/// Steps in which the measure does not fall to this share, after which a fit has stalled: with patches, and without.
const STALL: [usize; 2] = [5, 100];
const PROGRESS: f64 = 0.99;
/// Below a gap this wide in the spectrum there may be nothing but the ridge's own bias.
const GAP: f64 = 0.05;
/// An exact fit is near if every step of Gauss–Newton halves the objective.
const TOWARDS_EXACT: Waypoint = Waypoint { ridge: Ridge::Fixed(0.0), max_steps: 30, min_gain: 1.0 };

/// Whether the measurements leave the images undetermined at the rank, and no ridge settles that.
pub(crate) fn suits<T: Field>(model: &Model<'_, T>, request: &Request<'_>) -> Result<bool> {
    let ridge = request.ridge;
    let is_series = match model.op.structure() {
        Structure::Images(_) => true,
        Structure::Whole => model.rows >= TALL * model.cols,
        _ => model.frame.is_fourier(),
    };
    let free = ridge.is_none() || (request.rank.is_none() && ridge > Some(0.0));
    let possible = is_series
        && free
        && request.method == Method::Auto
        && request.polish
        && model.count >= FEWEST;
    if request.patch.is_some() {
        return Ok(true);
    } else if !possible || model.constraint != Constraint::None || model.scales.energy == 0.0 {
        return Ok(false);
    }
    let starved = model.census.as_ref().map(|census| {
        let [frequencies, _] = model.frame.oriented([&census.rows, &census.cols]);
        frequencies.counts.iter().any(|&count| count < request.rank.unwrap_or(1) as f64)
    });
    match starved {
        Some(starved) if starved || request.rank.is_some() => Ok(starved),
        _ => Ok(model.dof(request.rank.unwrap_or(1)) >= model.count || is_variable(model)?),
    }
}

/// Whether A sees some still images far better than others. With H the map from an image l to
/// A*(A(l·1ᵀ))·1, the spread ‖H·l‖²·‖l‖²/⟨l, H·l⟩² of a random l is that of H's eigenvalues.
fn is_variable<T: Field>(model: &Model<'_, T>) -> Result<bool> {
    let (mut still, mut image) = (model.zeros(1)?, model.vector()?);
    let mut back = still.left.like()?;
    still.left.fill_normal(&Context::new(1, 0));
    still.right.fill(|_, _| T::ONE);
    model.image(&still.left, &still.right, &mut image, Some((&still.right, &mut back)))?;
    let (l, back) = (still.left.values(), back.values());
    let even = 1.0 + model.unseen() * model.rows as f64 / model.count;
    Ok(norm2(back) * norm2(l) > VARIABLE * even * dot(l, back).powi(2))
}

pub(crate) fn answer<'p, T: Field>(
    model: &Model<'p, T>,
    monitor: &mut Monitor<'_, T>,
    request: &Request<'_>,
) -> Result<Answer<'p, T>> {
    request.begin_run(monitor);
    let task = &mut request.task(model, monitor, request.given(model));
    let (start, given) = (start::enter(model, request.start)?, task.settings.ridge);
    let patches = match (request.patch, model.op.structure()) {
        (Some(side), Structure::Images(image)) => Some(Patches { image, side }),
        _ => None,
    };
    let penalty = Penalty { rank: request.rank.unwrap_or(model.max_rank()), patches };
    let proximal = Proximal::new(model, penalty, start.as_ref().map(|fit| &fit.x))?;
    let shown = model.zeros(penalty.rank)?;
    let mut run =
        Run { task, penalty, proximal, shown, progress: Progress::default(), curve: Vec::new() };
    let ridge = match given {
        Some(ridge) if start.is_some() => ridge,
        Some(ridge) => run.lower_to(ridge)?,
        None => run.choose_ridge()?,
    };
    let stop = run.converge(ridge, request.tol)?;

    let Run { proximal, mut shown, mut progress, mut curve, .. } = run;
    proximal.write_factors(model, &mut shown)?;
    progress.objective = squared_errors(model, proximal.image(), model.data.used()).sum();
    drop(proximal);
    let mut s = shown.decompose(model.cx, BALANCED)?;
    let rank = request.rank.unwrap_or(effective_rank(&s).max(1));
    s.truncate(rank);
    let fit = Fit::plain(shown.resized(rank)?);
    let mut outcome = Outcome::new(fit, s, progress, stop);
    outcome.shrunk = true;
    // Only the nuclear norm of the whole of X is a ridge that a certificate can speak of.
    let mut ridge = (patches.is_none() && request.rank.is_none()).then_some(ridge);
    if patches.is_none()
        && given.is_none()
        && let Some(exact) = exact_fit(task, &outcome)?
    {
        (outcome, ridge) = (exact, None);
    }
    let choice = Choice { rank: request.rank.unwrap_or(outcome.fit.rank()), ridge, offsets: false };
    curve.iter_mut().for_each(|point| point.choice.rank = choice.rank);
    Ok(Answer::new(model.clone(), choice, outcome, curve))
}

/// Of these measurements, weighted.
fn squared_errors<T: Field>(
    model: &Model<'_, T>,
    image: &[T],
    chosen: impl Iterator<Item = (usize, f64)> + Clone,
) -> impl Iterator<Item = f64> + Clone {
    chosen.map(|(k, weight)| weight * (image[k] - model.data.b[k]).abs2())
}

/// The fit without a ridge, if the spectrum suggests a low rank and the data bears it out.
fn exact_fit<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    held: &Outcome<T>,
) -> Result<Option<Outcome<T>>> {
    let (model, s) = (task.model, &held.s);
    let floor = (held.progress.objective / model.gain).sqrt();
    let is_gap =
        |&rank: &usize| s.get(rank).map_or(floor, |next| next.max(floor)) < GAP * s[rank - 1];
    let tested = |&rank: &usize| rank < model.max_rank() && model.dof(rank) < model.count;
    let Some(rank) = (1..=s.len()).rev().filter(tested).find(is_gap).filter(|_| !task.is_halted())
    else {
        return Ok(None);
    };
    let task = &mut task.at_rank(rank);
    let near = task.approach(TOWARDS_EXACT, Fit::plain(held.fit.x.resized(rank)?))?;
    if task.is_exact(&near)? { task.polish(0.0, near.fit).map(Some) } else { Ok(None) }
}

struct Run<'s, 'a, 'p, 'm, T> {
    task: &'s mut Task<'a, 'p, 'm, T>,
    penalty: Penalty,
    proximal: Proximal<T>,
    shown: Factors<T>,
    progress: Progress,
    curve: Vec<Point>,
}

impl<T: Field> Run<'_, '_, '_, '_, T> {
    fn step(&mut self, model: &Model<'_, T>, ridge: f64) -> Result<Step> {
        let step = self.proximal.step(model, ridge)?;
        let (objective, change) = (step.objective, step.change);
        let multiplier = model.typical_multiplier(objective);
        self.progress = Progress { objective, change, multiplier, mu: 2.0 / step.length, ridge };
        if self.task.monitor.watched {
            self.proximal.write_factors(model, &mut self.shown)?;
        }
        self.task.monitor.record(Phase::Proximal, &self.progress, &self.shown, None)?;
        Ok(step)
    }

    fn pace(&self) -> (f64, usize) {
        PACE[usize::from(!self.penalty.is_convex(self.task.model))]
    }

    /// The ridges of the path, from one that leaves little but the first component.
    fn ridges(&self) -> impl Iterator<Item = f64> + use<T> {
        let (model, aliasing) =
            (self.task.model, self.proximal.aliasing().max(f64::MIN_POSITIVE.sqrt()));
        let edge = |pixels| Patches::noise_edge(pixels, model.cols);
        let first = match self.penalty.patches {
            Some(patches) => aliasing * edge(patches.pixels()) / edge(model.rows),
            None => {
                self.proximal.first_spectrum.get(1).map_or(aliasing, |second| second.max(aliasing))
            }
        };
        let (fall, _) = self.pace();
        std::iter::successors(Some(first), move |ridge| Some(fall * ridge))
            .take_while(move |&ridge| ridge >= LEAST_RIDGE * first)
    }

    fn lower_to(&mut self, target: f64) -> Result<f64> {
        for ridge in self.ridges().take_while(|&ridge| ridge > target) {
            if !self.task.is_halted() {
                self.step(self.task.model, ridge)?;
            }
        }
        Ok(target)
    }

    fn choose_ridge(&mut self) -> Result<f64> {
        let model = self.task.model;
        let split = Split::of(model)?.filter(|split| split.held(model, 0).next().is_some());
        let Some(split) = split else { return self.lower_to(self.ridges().last().unwrap_or(0.0)) };
        let (rest, held) = (split.view(model, 0)?, memory::gather(split.held(model, 0))?);
        self.proximal.restart(&rest)?;
        self.task.monitor.status.tuning = true;
        let (mut chosen, mut least, mut record, mut idle) = (0.0, f64::INFINITY, f64::INFINITY, 0);
        for ridge in self.ridges() {
            self.step(&rest, ridge)?;
            let squares = squared_errors(model, self.proximal.image(), held.iter().copied());
            let rmse = (squares.clone().sum::<f64>() / held.len() as f64).sqrt();
            self.curve.push(Point {
                choice: Choice { rank: self.penalty.rank, ridge: Some(ridge), offsets: false },
                rmse,
            });
            // The few largest samples would decide a sum of squares.
            let score: f64 = squares.map(f64::sqrt).sum();
            least = least.min(score);
            chosen = if score <= TIE * least { ridge } else { chosen };
            (record, idle) = if score < GAIN * record { (score, 0) } else { (record, idle + 1) };
            if idle >= self.pace().1 || self.task.is_halted() {
                break;
            }
        }
        self.task.monitor.status.tuning = self.task.is_halted();
        self.proximal.forget_momentum();
        Ok(chosen)
    }

    fn converge(&mut self, ridge: f64, tol: Option<f64>) -> Result<StopReason> {
        let spinning = self.penalty.patches.is_some();
        let balance = BALANCE[usize::from(self.task.settings.ridge.is_some())];
        let (mut least, mut idle) = (f64::INFINITY, 0);
        while !self.task.is_halted() {
            let step = self.step(self.task.model, ridge)?;
            let (measure, target) = match tol {
                Some(tol) => (step.change, tol),
                None if spinning => (step.change, PATCH_CHANGE),
                None => (step.imbalance, balance),
            };
            (least, idle) =
                if measure < PROGRESS * least { (measure, 0) } else { (least, idle + 1) };
            if measure < target {
                return Ok(StopReason::Tolerance);
            } else if self.progress.multiplier < self.task.settings.tolerance.multiplier {
                return Ok(StopReason::Multiplier);
            } else if idle >= STALL[usize::from(!spinning)] && target > 0.0 {
                // What is left is then the grid's own movement, which is all that patches can reach.
                return Ok(if spinning && tol.is_none() {
                    StopReason::Tolerance
                } else {
                    StopReason::Stalled
                });
            }
        }
        Ok(StopReason::Running)
    }
}
