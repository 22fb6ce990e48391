//! Trial fits on part of the measurements, scored on the rest.

use crate::error::Result;
use crate::linalg::vector::norm2;
use crate::memory;
use crate::method::auto::{self, Auto};
use crate::method::fit::{Fit, Outcome};
use crate::method::monitor::Monitor;
use crate::method::noise::{Noise, Ridge};
use crate::method::polish::{self, Goal};
use crate::method::problem::Problem;
use crate::method::{adaptive, growth};
use crate::scalar::Field;
use rand::RngExt;
use std::rc::Rc;

/// Each fold holds out one of this many parts, or of more where measurements are scarce.
const PARTS: usize = 10;
const MOST_PARTS: usize = 40;
/// Folds are added until about this many measurements are held out in all.
const ENOUGH: f64 = 20_000.0;

pub(super) struct Trial<T> {
    pub(super) rank: usize,
    pub(super) ridge: f64,
    pub(super) offsets: bool,
    /// One for each fold, or fewer if the solve was halted.
    pub(super) outcomes: Vec<Outcome<T>>,
    pub(super) score: Score,
}

impl<T> Trial<T> {
    /// The first singular value past `rank`, over the last one within it.
    pub(super) fn gap_after(&self, rank: usize) -> f64 {
        let s = &self.outcomes[0].s;
        if s[rank - 1] > 0.0 { s[rank] / s[rank - 1] } else { 1.0 }
    }
}

#[derive(Clone)]
pub(super) struct Score {
    /// The weighted squared error of each measurement that this process holds out.
    errors: Rc<Vec<f64>>,
    /// Their mean over all processes; infinite if the solve was halted.
    pub(super) mean: f64,
}

pub(super) struct Folds<'a, 'p, 'm, T> {
    pub(super) problem: &'a mut Problem<'p, T>,
    pub(super) monitor: &'a mut Monitor<'m, T>,
    pub(super) settings: auto::Settings,
    /// The part that each measurement is in.
    parts: Vec<u8>,
    folds: usize,
    /// Measurements held out, over all folds and processes.
    pub(super) held: f64,
}

impl<'a, 'p, 'm, T: Field> Folds<'a, 'p, 'm, T> {
    pub(super) fn new(
        problem: &'a mut Problem<'p, T>,
        monitor: &'a mut Monitor<'m, T>,
        settings: auto::Settings,
    ) -> Result<Self> {
        let (stream, first_row) = (problem.cx.stream(), problem.cx.first_row);
        // The best ridge follows the measurements to spare, so at most a fifth of those are held out.
        let spare = problem.count - problem.dof(settings.rank);
        let count = if spare > 0.0 && problem.count >= 2000.0 {
            (5.0 * problem.count / spare) as usize
        } else {
            0
        };
        let count = count.clamp(PARTS, MOST_PARTS);
        let part = |key: usize| stream.at(key).random_range(0..count as u8);
        let mut parts = memory::with_capacity(problem.data.b.len())?;
        // By the caller's position, so that repeats stay together, in any order and on any process.
        let cell = |(i, j)| {
            if problem.flipped { j * problem.rows + i } else { (first_row + i) * problem.cols + j }
        };
        match problem.op.entries() {
            Some(entries) => parts.extend(entries.positions().map(cell).map(part)),
            None => parts.extend((0..problem.data.b.len()).map(part)),
        }
        let enough = if problem.op.entries().is_some() { ENOUGH } else { ENOUGH / 40.0 };
        let folds = ((enough * count as f64 / problem.count) as usize)
            .clamp(1, if problem.count < 2000.0 { PARTS } else { 4 });
        let weights = problem.data.weights.as_deref();
        let mut sizes = [0.0; MOST_PARTS];
        (0..parts.len())
            .filter(|&k| weights.is_none_or(|weights| weights[k] > 0.0))
            .for_each(|k| sizes[parts[k] as usize] += 1.0);
        let sizes = problem.cx.total(sizes)?;
        // A part that holds nearly everything, as repeats of one position do, leaves nothing to fit.
        let held = if sizes.iter().any(|&size| size > 0.5 * problem.count) {
            0.0
        } else {
            sizes[..folds].iter().sum()
        };
        Ok(Self { problem, monitor, settings, parts, folds, held })
    }

    /// Fits every fold, from the fits of `from` if there is one. No ridge means the noise level.
    pub(super) fn trial(
        &mut self,
        rank: usize,
        mut ridge: Option<f64>,
        offsets: bool,
        from: Option<&Trial<T>>,
    ) -> Result<Trial<T>> {
        let (mut outcomes, mut errors) = (Vec::new(), Vec::new());
        for fold in 0..self.folds {
            let weight = |k: usize| {
                if self.parts[k] as usize == fold { 0.0 } else { self.problem.data.weight(k) }
            };
            let mut weights = Some(memory::collect((0..self.parts.len()).map(weight))?);
            self.problem.swap_weights(&mut weights)?;
            let outcome = self.fit(
                rank,
                &mut ridge,
                offsets,
                from.and_then(|trial| trial.outcomes.get(fold)),
            )?;
            self.problem.swap_weights(&mut weights)?;
            errors = self.with_errors(errors, fold, &outcome.fit)?;
            outcomes.push(outcome);
            if self.monitor.is_halted() {
                break;
            }
        }
        let [total] = self.problem.cx.total([errors.iter().sum()])?;
        let mean = if self.monitor.is_halted() { f64::INFINITY } else { total / self.held };
        Ok(Trial {
            rank,
            ridge: ridge.unwrap_or(0.0),
            offsets,
            outcomes,
            score: Score { errors: Rc::new(errors), mean },
        })
    }

    fn fit(
        &mut self,
        rank: usize,
        ridge: &mut Option<f64>,
        offsets: bool,
        from: Option<&Outcome<T>>,
    ) -> Result<Outcome<T>> {
        let (problem, monitor) = (&*self.problem, &mut *self.monitor);
        let settings = auto::Settings {
            rank,
            tolerance: self.settings.tolerance.of_noise(0.03),
            ..self.settings
        };
        let first;
        let from = match from {
            Some(from) => from,
            None if rank == 1 && settings.polish => {
                first = growth::run(
                    problem,
                    monitor,
                    rank,
                    settings.tolerance,
                    Fit::empty(problem, offsets)?,
                )?;
                &first
            }
            None => {
                first = Auto { problem, monitor, settings: auto::Settings { offsets, ..settings } }
                    .run(None)?;
                &first
            }
        };
        let fit = if from.fit.mean.is_some() == offsets {
            from.fit.duplicate()?
        } else {
            recentred(problem, Fit::empty(problem, offsets)?, &from.fit)?
        };
        let level = *ridge.get_or_insert_with(|| Noise::of(problem, from).ridge);
        let fit = growth::resized(problem, fit, rank, level)?;
        if !settings.polish {
            return adaptive::run(
                problem,
                monitor,
                &settings.adaptive(Ridge::Fixed(level), 30),
                Some(fit.x),
            );
        }
        let goal = Goal {
            ridge: Ridge::Fixed(level),
            tolerance: settings.tolerance,
            max_steps: 20,
            min_gain: 0.002,
        };
        polish::run(problem, monitor, &goal, fit)
    }

    fn with_errors(&self, earlier: Vec<f64>, fold: usize, fit: &Fit<T>) -> Result<Vec<f64>> {
        let (problem, mut weighted) = (&*self.problem, self.problem.vector()?);
        problem.residual(&fit.x, fit.mean(), &mut weighted, None)?;
        let weight = |k: usize| problem.data.weight(k);
        let held =
            (0..self.parts.len()).filter(|&k| self.parts[k] as usize == fold && weight(k) > 0.0);
        let mut errors = memory::with_capacity(earlier.len() + held.clone().count())?;
        errors.extend(earlier.into_iter().chain(held.map(|k| weighted[k].abs2() / weight(k))));
        Ok(errors)
    }

    /// The standard error of the difference of two scores, from the paired errors.
    pub(super) fn standard_error(&self, a: &Score, b: &Score) -> Result<f64> {
        let differences =
            memory::collect(a.errors.iter().zip(b.errors.iter()).map(|(a, b)| a - b))?;
        let [squares] = self.problem.cx.total([norm2(&differences)])?;
        Ok(((squares / self.held - (a.mean - b.mean).powi(2)).max(0.0) / self.held).sqrt())
    }
}

/// The low-rank part of `from`, less its row and column means if `empty` has offsets to take them.
fn recentred<T: Field>(problem: &Problem<'_, T>, empty: Fit<T>, from: &Fit<T>) -> Result<Fit<T>> {
    let mut x = from.low_rank()?;
    for (factor, lines) in [(&mut x.left, problem.rows), (&mut x.right, problem.cols)] {
        let mut sums = vec![T::ZERO; factor.width()];
        factor
            .rows()
            .for_each(|row| sums.iter_mut().zip(row).for_each(|(sum, &value)| *sum += value));
        factor.sum_over_rows(problem.cx, &mut sums)?;
        let share = f64::from(empty.mean.is_some()) / lines as f64;
        factor.rows_mut().for_each(|row| {
            row.iter_mut().zip(&sums).for_each(|(value, sum)| *value -= sum.scaled(share))
        });
    }
    empty.with_low_rank(x)
}
