//! With both axes ordered: kriging, blended with the learnt model.

use super::holdout::Held;
use super::study::Study;
use crate::error::Result;
use crate::linalg::cg::Stop;
use crate::linalg::dense::Dense;
use crate::linalg::factors::Factors;
use crate::linalg::tall::{Side, Tall};
use crate::linalg::vector::{self, dot};
use crate::memory;
use crate::method::variational::Variational;
use crate::method::variational::field::{Kriging, Matern};
use crate::scalar::Field;
use crate::select::score::Score;

/// The field reaches about five cells. On a photograph, from 2 to 8 gives the same error to 0.5%.
const DECAY: f64 = 0.04;
/// The stiffnesses that are tried, from a very noisy image to a clean one. Each solve starts from
/// the last, which carries the field across large holes.
const STIFFNESSES: [f64; 6] = [25.0, 5.0, 1.0, 0.2, 0.04, 0.008];
const TRIAL: Stop = Stop { max_iter: 100, residual: 0.0, gain: 0.01 };
const FINAL: Stop = Stop { max_iter: 300, residual: 0.0, gain: 0.001 };
/// The grid is formed whole and decomposed. It may have this many cells for each entry, and take
/// this many multiply-adds, which is what some ten sweeps do.
const AFFORDABLE: [f64; 2] = [50.0, 1e5];
/// The components that are cut from the answer add this share to its squared error.
const CUT: f64 = 0.005;
/// Kriging has no posterior for fold-in, so it must leave this share of the learnt model's error.
const LEAVES: f64 = 0.98;

/// Some values, kriged under the prior that suits the held-out ones best.
pub(super) struct Surface<'p, T> {
    kriging: Kriging<'p, T>,
    prior: Matern,
    /// At each held-out entry, in the fit's units and times the root of its weight.
    misses: Vec<T>,
    pub(super) errors: Score,
}

/// z = (1 − share)·K(z) + share·(L + K(z − L)), for kriging K and the learnt L. The two err in
/// different places, so that in wide gaps their mean is a tenth better than either.
pub(super) struct Blend<'p, T> {
    of_data: Surface<'p, T>,
    of_residual: Surface<'p, T>,
    share: f64,
}

/// The data itself, if kriging applies.
pub(super) fn krige<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    pilot: &Variational<'p, T>,
) -> Result<Option<Surface<'p, T>>> {
    let model = study.task.model;
    let cells = model.cells() / model.count;
    let affordable = cells <= AFFORDABLE[0] && cells * model.cols as f64 <= AFFORDABLE[1];
    let free = study.request.rank.is_none()
        && study.request.ridge.is_none()
        && study.loss.is_none()
        && study.holdout.count > 0.0;
    if !(free && affordable && pilot.axes.iter().all(|axis| axis.ordered)) {
        return Ok(None);
    }
    best_surface(study, pilot, &data_of(pilot)?)
}

/// The best blend and its misses, as a surface has them, if those are well below the fit's own `error`.
pub(super) fn blend<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    fit: &Variational<'p, T>,
    of_data: Surface<'p, T>,
    error: f64,
) -> Result<Option<(Blend<'p, T>, Vec<T>)>> {
    let Some(of_residual) = best_surface(study, fit, &fit.residual)? else { return Ok(None) };
    let [across] = study.samples.cx.total([dot(&of_data.misses, &of_residual.misses)])?;
    let [first, second, across] =
        [of_data.errors.mean, of_residual.errors.mean, across / study.holdout.count];
    let apart = (first + second - 2.0 * across).max(f64::MIN_POSITIVE);
    let share = ((first - across) / apart).clamp(0.0, 1.0);
    let pairs = of_data.misses.iter().zip(&of_residual.misses);
    let misses = memory::collect(pairs.map(|(a, b)| a.scaled(1.0 - share) + b.scaled(share)))?;
    let helps = squares_of(study, &misses)?.mean < LEAVES * error;
    Ok(helps.then_some((Blend { of_data, of_residual, share }, misses)))
}

pub(super) fn squares_of<T: Field>(study: &Study<'_, '_, '_, T>, misses: &[T]) -> Result<Score> {
    Score::new(study.samples.cx, memory::collect(misses.iter().map(|miss| miss.abs2()))?)
}

/// z at each entry.
fn data_of<T: Field>(fit: &Variational<'_, T>) -> Result<Vec<T>> {
    let mut z = fit.predictions()?;
    vector::blend(1.0, &mut z, 1.0, &fit.residual);
    Ok(z)
}

/// None if the solve is halted.
fn best_surface<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    fit: &Variational<'p, T>,
    values: &[T],
) -> Result<Option<Surface<'p, T>>> {
    let (holdout, mut kriging, mut best) = (&study.holdout, Kriging::new(study.samples)?, None);
    kriging.set_data(values, &fit.weights)?;
    for stiffness in STIFFNESSES {
        if study.is_halted() || study.task.monitor.poll()? {
            return Ok(None);
        }
        let prior = Matern { stiffness, decay: DECAY };
        kriging.solve(prior, &TRIAL)?;
        let miss = |&Held { entry, position, weight }: &Held| {
            (values[entry] - kriging.values[kriging.cell(position)]).scaled(weight.sqrt())
        };
        let misses = memory::collect(holdout.entries.iter().map(miss))?;
        let errors = squares_of(study, &misses)?;
        if best.as_ref().is_none_or(|(.., least): &(_, _, Score)| errors.mean < least.mean) {
            best = Some((prior, misses, errors));
        }
    }
    Ok(best.map(|(prior, misses, errors)| Surface { kriging, prior, misses, errors }))
}

impl<T: Field> Blend<'_, T> {
    /// Factors of z from all the entries of `fit`, as narrow as a squared `error` allows.
    pub(super) fn factors(&mut self, fit: &Variational<'_, T>, error: f64) -> Result<Factors<T>> {
        let (Self { of_data, of_residual, share }, samples) = (self, fit.samples);
        for (own, values) in [(&mut *of_data, &data_of(fit)?), (&mut *of_residual, &fit.residual)] {
            own.kriging.set_data(values, &fit.weights)?;
            own.kriging.solve(own.prior, &FINAL)?;
        }
        let kriging = &mut of_data.kriging;
        vector::blend(1.0 - *share, &mut kriging.values, *share, &of_residual.kriging.values);
        let (rows, cols, mean) =
            (samples.lines(Side::Left), samples.lines(Side::Right), fit.mean()?);
        let mut whole =
            Tall::from_fn(Side::Left, rows, cols, |i, j| kriging.values[kriging.cell([i, j])])?;
        let across = |a: usize, j: usize| mean.right.row(j)[a].conjugated().scaled(*share);
        whole.add_product(
            samples.cx,
            1.0,
            &mean.left,
            &Dense::from_fn(mean.width(), cols, across)?,
        )?;
        let allowed = CUT * error * (samples.all_rows * cols) as f64;
        super::spectrum::truncated(samples, &whole, allowed)
    }
}
