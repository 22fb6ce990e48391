//! What a fit's own factors say about its rows and columns: order, seasons and popularity.

use crate::error::Result;
use crate::linalg::tall::{Side, Tall};
use crate::linalg::vector::{dot, norm2};
use crate::memory;
use crate::method::variational::Variational;
use crate::method::variational::prior::Classes;
use crate::method::variational::samples::Samples;
use crate::scalar::Field;

/// Order makes a sweep several times dearer. To repay that, a line must tell this many nats about
/// its neighbour for each dimension, or any at all if there are empty lines to fill. Tables that
/// gain 10% from their order have 0.03 or more, and those with 0.01 gain nothing.
const INFORMATION_PER_RANK: f64 = 0.02;
/// The least and most that is asked for in all: one component's, at correlations of 0.4 and 0.84.
const INFORMATION: [f64; 2] = [0.08, 0.6];
/// A correlation counts from this many standard errors on.
const SIGNIFICANT: f64 = 3.5;
/// The longest period that is sought, and the lines that are searched for it.
const LONGEST_PERIOD: usize = 2048;
const SEARCHED_LINES: usize = 8 * LONGEST_PERIOD;
/// A season must leave no more than this share of the variance of the steps between lines.
const SEASON_LEAVES: f64 = 0.85;
/// Popularity has up to 16 classes, and they need this many lines between them.
const POPULAR_LINES: f64 = 200.0;
/// It tells lines apart once log₂ of their counts has this variance. Uniform sampling gives 2/count.
const POPULAR_SPREAD: f64 = 1.0;

/// One side's posterior means, in the canonical basis.
pub(super) fn components<T: Field>(fit: &Variational<'_, T>, side: Side) -> Result<Tall<T>> {
    let Some(term) = fit.terms.first() else {
        return Tall::zeros(side, fit.samples.lines(side), 0);
    };
    let mut means = term.means()[side as usize].resized(term.width())?;
    means.transform(fit.samples.cx, &term.canonical(fit.samples)?.mixes[side as usize])?;
    Ok(means)
}

/// Whether successive lines that have entries are alike in these components.
pub(super) fn is_ordered<T: Field>(
    samples: Samples<'_>,
    factor: &Tall<T>,
    counts: &[f64],
) -> Result<bool> {
    let cell = |l: usize, a: usize| (counts[l] > 0.0).then(|| factor.row(l)[a]);
    let [empty] = samples.over_lines(factor.side, |l| [f64::from(counts[l] == 0.0)])?;
    let needed = if empty > 0.0 { 0.0 } else { INFORMATION_PER_RANK * samples.max_rank() as f64 };
    Ok(information(samples, factor.side, factor.width(), cell)?
        > needed.clamp(INFORMATION[0], INFORMATION[1]))
}

/// Whether successive values are alike in the `width` columns of a table, whose rows are this side.
pub(super) fn columns_are_in_order<T: Field>(
    samples: Samples<'_>,
    side: Side,
    width: usize,
    cell: impl Fn(usize, usize) -> Option<T>,
) -> Result<bool> {
    Ok(information(samples, side, width, cell)? > INFORMATION[0])
}

/// The nats that a line tells of the next, in `width` series whose values may be missing.
fn information<T: Field>(
    samples: Samples<'_>,
    side: Side,
    width: usize,
    cell: impl Fn(usize, usize) -> Option<T>,
) -> Result<f64> {
    // For each series: pairs, Σ x (two parts), Σ |x|² and Σ |step|².
    let (mut sums, mut latest) =
        (memory::zeros::<[f64; 5]>(width)?, memory::collect((0..width).map(|_| None::<T>))?);
    for (a, own) in (0..samples.lines(side))
        .flat_map(|l| (0..width).map(move |a| (l, a)))
        .filter_map(|(l, a)| Some(a).zip(cell(l, a)))
    {
        if let Some(last) = latest[a].replace(own) {
            let (middle, square) = ((last + own).scaled(0.5), 0.5 * (last.abs2() + own.abs2()));
            let terms = [1.0, middle.re(), middle.im(), square, (own - last).abs2()];
            sums[a] = crate::linalg::vector::accumulate(sums[a], terms);
        }
    }
    if side == Side::Left {
        samples.cx.sum(sums.as_flattened_mut())?;
    }
    let information = |&[pairs, re, im, squares, steps]: &[f64; 5]| {
        let scatter = squares - (re * re + im * im) / pairs;
        let correlation = 1.0 - 0.5 * steps / scatter;
        // Fisher's z, whose standard error is 1/√(pairs − 3).
        let significant =
            scatter > 1e-12 * squares && correlation.atanh() * (pairs - 3.0).sqrt() > SIGNIFICANT;
        if significant { -0.5 * (1.0 - correlation * correlation).ln() } else { 0.0 }
    };
    Ok(sums.iter().map(information).sum())
}

/// The period whose mean cycle best predicts the steps from line to line, if any does well.
pub(super) fn season<T: Field>(samples: Samples<'_>, factor: &Tall<T>) -> Result<Classes> {
    let assembled = samples.assembled(factor)?;
    let factor = assembled.as_ref().unwrap_or(factor);
    let len = factor.height().min(SEARCHED_LINES) - 1;
    let mut correlations = memory::zeros::<f64>((len / 2).min(2 * LONGEST_PERIOD) + 1)?;
    for a in 0..factor.width() {
        let steps = memory::collect((0..len).map(|t| factor.row(t + 1)[a] - factor.row(t)[a]))?;
        let variance = (norm2(&steps) / len as f64).max(f64::MIN_POSITIVE);
        for (lag, sum) in correlations.iter_mut().enumerate() {
            *sum += dot(&steps[lag..], &steps) / ((len - lag) * factor.width()) as f64 / variance;
        }
    }
    // A cycle that is the mean of c others adds 1/c of their noise.
    let left = |period: usize| {
        let multiples = correlations.iter().step_by(period).skip(1);
        let periodic = multiples.clone().sum::<f64>() / multiples.count() as f64;
        (1.0 - periodic) * (1.0 + 1.0 / (len as f64 / period as f64 - 1.0))
    };
    let periods = (2..=(len / 3).min(LONGEST_PERIOD)).map(|period| (left(period), period));
    let chance = SIGNIFICANT / (len as f64).sqrt();
    Ok(match periods.min_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((left, period)) if left < SEASON_LEAVES.min(1.0 - chance) => Classes::Season(period),
        _ => Classes::One,
    })
}

/// Classes by popularity, if the lines differ enough in it.
pub(super) fn popularity(samples: Samples<'_>, side: Side, counts: &[f64]) -> Result<Classes> {
    let [lines, sum, squares] = samples.over_lines(side, |l| {
        let log = counts[l].max(1.0).log2();
        [f64::from(counts[l] > 0.0), log, log * log]
    })?;
    let skewed = lines >= POPULAR_LINES && squares / lines - (sum / lines).powi(2) > POPULAR_SPREAD;
    Ok(if skewed { Classes::Popularity } else { Classes::One })
}
