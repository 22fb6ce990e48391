//! Growing a factor model: its units, its structure, its rank and its noise.

use super::structure;
use super::study::Study;
use crate::error::Result;
use crate::linalg::factors::SVD_LEFT;
use crate::memory;
use crate::method::variational::noise::Noise;
use crate::method::variational::prior::Classes;
use crate::method::variational::samples::{SIDES, opposite};
use crate::method::variational::units::Units;
use crate::method::variational::{Learn, Variational};
use crate::scalar::Field;
use crate::select::score::Score;
use crate::solution::effective_rank;

/// The components of a pilot, and the fewest that a round adds. It adds half the rank if that is more.
const STRIDE: usize = 8;
/// Sweeps in which new components find their directions, before their prior may shrink.
const NURSING: usize = 2;
/// A component that the entries do not support falls below this reliability within a few sweeps.
/// The weakest that help on ratings have 0.02.
const UNSUPPORTED: f64 = 0.01;
/// A round must leave this share of the held-out error, or else this share of the noise.
const ROUND_LEAVES: [f64; 2] = [0.98, 0.7];
/// A few dozen clumps cannot show so small a gain, so there the noise has more say.
const CLUMPED_ROUND_LEAVES: [f64; 2] = [0.98, 0.9];
/// Where a pilot leaves less than this share of the data, what is left is taken for signal, and not
/// for some line's own noise, for as long as each round halves it. Otherwise a few columns that
/// need components of their own, such as assays beside spectra, get twice the error.
const FAINT: f64 = 0.01;
const STILL_SIGNAL: f64 = 0.5;
/// Kriging is out of reach once it leads by this many times the last round's gain.
const ROUNDS_TO_CATCH_UP: f64 = 4.0;
/// On thin plain problems the noise and the missing components sustain one another. Nursing under
/// this share of the noise breaks that: rank 38 of 500², from 18%, is then found, and else 33.
const OPTIMISM: f64 = 0.3;
/// The evidence, in nats for each entry, that calls for a noise of each line's own.
pub(super) const UNEVEN_NOISE: f64 = 0.002;
/// The multiply-adds of a term's sweep, which set its width within these bounds. Twice as many
/// gain under 1% on real tables.
const TERM_COST: (f64, [usize; 2]) = (1.5e8, [12, 64]);
/// An ordered line costs this many independent ones.
const ORDERED_COST: f64 = 8.0;

/// When a fit has settled: the squared change of a cell in a sweep, as a share of its error, and
/// the most sweeps to wait for that.
#[derive(Clone, Copy)]
pub(super) struct Patience(pub(super) f64, pub(super) usize);

const PILOT: Patience = Patience(0.3, 30);
const ROUND: Patience = Patience(3e-2, 30);
const CANDIDATE: Patience = Patience(1e-2, 30);

/// A fit of a few components, and the held-out entries that suit it.
pub(super) fn pilot<'p, T: Field>(study: &mut Study<'_, 'p, '_, T>) -> Result<Variational<'p, T>> {
    let mut fit = pilot_in_best_units(study)?;
    // A table's covariance has been scored already, and must meet the same held-out entries.
    if !study.is_table && fit.axes.iter().any(|axis| axis.ordered) && study.hold_out_runs()? {
        fit.set_weights(&study.holdout.training)?;
        settle(study, &mut fit, ROUND, true)?;
    }
    Ok(fit)
}

fn pilot_in_best_units<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
) -> Result<Variational<'p, T>> {
    let (samples, cols) = (study.samples, study.cols);
    let [common, own] = units(study)?;
    match study.request.standardize.or(study.request.rank.map(|_| false)) {
        Some(true) => return pilot_in(study, own),
        Some(false) => return pilot_in(study, common),
        None if study.holdout.count == 0.0 && !study.is_table => {
            let tall = samples.all_lines(opposite(cols)) > samples.all_lines(cols);
            return pilot_in(study, if tall { own } else { common });
        }
        None => {}
    }
    // Columns that run into one another are times or places. Others of a table are variables.
    let wide = samples.all_lines(cols) >= samples.all_lines(opposite(cols));
    let [first, second] = if study.is_table { [own, common] } else { [common, own] };
    let first = pilot_in(study, first)?;
    let in_order = first.axes[cols as usize].ordered;
    if study.is_halted() || if study.is_table { !in_order } else { wide && in_order } {
        return Ok(first);
    }
    let second = pilot_in(study, second)?;
    let [common, own] = if study.is_table { [second, first] } else { [first, second] };

    // Errors count in the data's units and in each column's own alike. A tie goes by the shape.
    let [of_common, of_own] = [score(study, &common)?, score(study, &own)?].map(|(raw, _)| raw);
    let unit =
        study.holdout.in_units(&of_own, &own.units)?.mean / of_own.mean.max(f64::MIN_POSITIVE);
    let both = |raw: &Score| {
        let relative = study.holdout.in_units(raw, &own.units)?;
        let sums = raw.losses.iter().zip(relative.losses.iter()).map(|(raw, own)| unit * raw + own);
        Score::new(samples.cx, memory::collect(sums)?)
    };
    let lead = both(&of_common)?.lead(samples.cx, &both(&of_own)?)?;
    Ok(if lead > if wide || study.is_table { -1.0 } else { 1.0 } { common } else { own })
}

/// The fit's held-out losses in the data's units, which it notes, and in its own.
pub(super) fn score<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    fit: &Variational<'p, T>,
) -> Result<(Score, Score)> {
    let raw = study.losses(fit)?;
    study.note(study.shape_of(&fit.units, fit.rank()), 0.0, &raw);
    study.holdout.in_units(&raw, &fit.units).map(|relative| (raw, relative))
}

/// One unit for all columns, and each column's own.
fn units<T: Field>(study: &Study<'_, '_, '_, T>) -> Result<[Units<T>; 2]> {
    /// A mean of this share of the standard deviation is taken out. A smaller one, such as a
    /// random matrix has, would only add a component.
    const NOTABLE_MEAN: f64 = 0.5;
    let (Study { samples, cols, summary, request, .. }, all) = (study, study.overall()?);
    let notable = all.mean.abs2() > NOTABLE_MEAN.powi(2) * all.variance;
    let centred = notable && (request.rank.is_none() || request.offsets == Some(true));
    let mut units = [
        Units::common(*cols, &all, if centred { summary.mean } else { T::ZERO })?,
        Units::standardized(*samples, *cols, [&all, summary])?,
    ];
    if study.loss.is_some_and(|loss| loss.threshold().is_none()) {
        // Equal counts or labels do not fix their mean, and so still take part.
        let scales = units.iter_mut().flat_map(|units| &mut units.scales);
        scales.filter(|scale| **scale == 0.0).for_each(|scale| *scale = 1.0);
    }
    let [common, own] = units;
    Ok([
        common,
        if request.rank.is_some() && request.offsets == Some(false) {
            own.uncentred()
        } else {
            own
        },
    ])
}

fn blank<'p, T: Field>(
    study: &Study<'_, 'p, '_, T>,
    units: Units<T>,
) -> Result<Variational<'p, T>> {
    let model = study.task.model;
    let mut fit = Variational::new(study.samples, &model.data.b, &study.holdout.training, units)?;
    let weight = study.typical_weight * model.frame.weight_unit / model.frame.curvature;
    let unit = if fit.units.standardized { 1.0 } else { fit.units.scales[0] * model.frame.unit };
    let dispersion_unit = study.dispersion_unit(&fit)?;
    fit.ridge = study
        .request
        .ridge
        .map(|ridge| ridge / weight * dispersion_unit.map_or(unit.recip(), |own| unit / own));
    if let Some(unit) = dispersion_unit.filter(|_| study.loss.is_some_and(|loss| loss.has_link())) {
        // Counts and labels have at least their own variance, however closely they are met.
        fit.least_noise = (weight * unit).recip().min(1e100);
    }
    Ok(fit)
}

/// No components: each column's mean, or one for all.
pub(super) fn means<'p, T: Field>(
    study: &Study<'_, 'p, '_, T>,
    by_column: bool,
) -> Result<Variational<'p, T>> {
    let [common, own] = units(study)?;
    blank(study, if by_column { own } else { common })
}

fn pilot_in<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    units: Units<T>,
) -> Result<Variational<'p, T>> {
    let (samples, mut fit) = (study.samples, blank(study, units)?);
    let given = study.request.smooth.or(study.request.rank.map(|_| [false; 2]));
    let given = given.map(|smooth| study.task.model.frame.oriented(smooth));
    for side in SIDES {
        if given.is_some_and(|ordered| ordered[side as usize]) {
            fit.set_axis(side, true, Classes::One)?;
        } else {
            let classes = structure::popularity(samples, side, &fit.axes[side as usize].counts)?;
            fit.set_axis(side, false, classes)?;
        }
    }
    if let Some(mut start) = study.start_in(&fit.units)? {
        // Half of the rank is left to the data, so that no entry is met by a component of its own.
        let s = start.decompose(samples.cx, SVD_LEFT)?;
        let width =
            effective_rank(&s).min(study.request.rank.unwrap_or(samples.max_rank().div_ceil(2)));
        fit.adopt(&start.resized(width.min(room(study, &fit)))?, widest_term(study, &fit))?;
    }
    if fit.rank() == 0 {
        grow(study, &mut fit, 1.0)?;
    }
    settle(study, &mut fit, PILOT, true)?;
    for side in SIDES.into_iter().filter(|_| given.is_none()) {
        let components = structure::components(&fit, side)?;
        let known = side != study.cols && study.is_in_order;
        if known || structure::is_ordered(samples, &components, &fit.axes[side as usize].counts)? {
            fit.set_axis(side, true, Classes::One)?;
        }
    }
    settle(study, &mut fit, PILOT, true)?;
    Ok(fit)
}

/// Adds components, round by round, for as long as they help. `rival` is an error to beat.
pub(super) fn pursue<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    fit: &mut Variational<'p, T>,
    rival: Option<f64>,
) -> Result<()> {
    for side in SIDES {
        if fit.axes[side as usize].ordered {
            let classes = structure::season(study.samples, &structure::components(fit, side)?)?;
            fit.set_axis(side, true, classes)?;
        }
    }
    let (mut error, mut noise_chosen) = (score(study, fit)?.1.mean, fit.noise.mean > FAINT);
    if noise_chosen {
        choose_noise(study, fit)?;
    }
    while !study.is_halted() {
        let (rank, noise) = (fit.rank(), fit.noise.mean);
        let optimism = if noise_chosen && fit.is_plain() { OPTIMISM } else { 1.0 };
        if !grow(study, fit, optimism)? {
            break;
        }
        settle(study, fit, ROUND, true)?;
        let (before, share) = (error, fit.noise.mean / noise);
        error = score(study, fit)?.1.mean;
        let leaves = if study.clumps.has_runs() { CLUMPED_ROUND_LEAVES } else { ROUND_LEAVES };
        let helped = error < leaves[0] * before || share < leaves[1];
        let hopeless =
            rival.is_some_and(|rival| error - rival > ROUNDS_TO_CATCH_UP * (before - error));
        // Components that were dropped under the earlier noise may be supported under this one.
        let exhausted = fit.rank() <= rank && (share >= leaves[1] || fit.noise.mean <= FAINT);
        if exhausted || !helped || hopeless {
            break;
        } else if share > STILL_SIGNAL && !noise_chosen {
            choose_noise(study, fit)?;
            noise_chosen = true;
        }
    }
    choose_noise(study, fit)?;
    settle(study, fit, CANDIDATE, true).map(drop)
}

/// Adds and nurses a round's components, under this share of the noise. False if there is no room.
fn grow<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    fit: &mut Variational<'p, T>,
    optimism: f64,
) -> Result<bool> {
    let count = (fit.rank() / 2).max(STRIDE).min(room(study, fit));
    if count == 0 {
        return Ok(false);
    }
    // Between them, the new components could explain all of the noise.
    fit.grow(count, fit.noise.mean / count as f64, widest_term(study, fit))?;
    if optimism < 1.0 {
        fit.noise = Noise::common(optimism * fit.noise.mean);
    }
    for _ in 0..NURSING {
        study.sweep(fit, if optimism < 1.0 { Learn::Nothing } else { Learn::Noise })?;
    }
    Ok(true)
}

/// The components that can still be added. Without offsets, any centres take the place of one.
fn room<T: Field>(study: &Study<'_, '_, '_, T>, fit: &Variational<'_, T>) -> usize {
    let (rank, offsets) = study.shape_of(&fit.units, study.samples.max_rank());
    rank - usize::from(study.request.rank.is_some() && fit.units.centred && !offsets) - fit.rank()
}

fn widest_term<T: Field>(study: &Study<'_, '_, '_, T>, fit: &Variational<'_, T>) -> usize {
    let (budget, [least, most]) = TERM_COST;
    let lines = SIDES.map(|side| {
        let each = if fit.axes[side as usize].ordered { ORDERED_COST } else { 1.0 };
        each * study.samples.all_lines(side) as f64
    });
    let cost = |k: f64| k * k * (study.task.model.used + k * (lines[0] + lines[1]));
    (least..=most).take_while(|&k| cost(k as f64) <= budget).last().unwrap_or(least)
}

/// Sweeps until the fit and the noise stand still, and says whether they did.
pub(super) fn settle<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    fit: &mut Variational<'p, T>,
    Patience(share, most): Patience,
    prune: bool,
) -> Result<bool> {
    for sweep in 0..most {
        if study.is_halted() {
            break;
        } else if prune && sweep > 0 {
            fit.prune(UNSUPPORTED)?;
        }
        let noise = fit.noise.mean;
        study.sweep(fit, Learn::NoiseAndPriors)?;
        let error = study.holdout.errors(|k, _| fit.residual[k])?.mean;
        let moved = study.change.powi(2).max((fit.noise.mean - noise).abs());
        if sweep > 0 && moved <= share * error.max(fit.noise.mean) {
            return Ok(!study.is_halted());
        }
    }
    Ok(false)
}

/// Gives the rows or the columns their own noise, if the squared errors call for it. Standardised
/// columns are variables, and only they can differ.
fn choose_noise<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    fit: &mut Variational<'p, T>,
) -> Result<()> {
    let (samples, cols) = (study.samples, study.cols);
    if study.is_halted()
        || (fit.noise.side.is_some() && fit.squares()?.evidence(samples)? > UNEVEN_NOISE)
    {
        return Ok(());
    }
    let mut best = (UNEVEN_NOISE, None);
    for side in [opposite(cols), cols].into_iter().skip(fit.units.standardized.into()) {
        fit.set_noise(side, false)?;
        study.sweep(fit, Learn::NoiseAndPriors)?;
        if study.is_halted() {
            return Ok(());
        }
        let evidence = fit.squares()?.evidence(samples)?;
        best = if evidence > best.0 { (evidence, Some(side)) } else { best };
    }
    fit.set_noise(best.1.unwrap_or(cols), best.1.is_some())
}
