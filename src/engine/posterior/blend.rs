//! A table's two models, averaged cell by cell. Each counts by its precision there, times odds that
//! each column learns from the held-out entries. So a cell that one of them knows exactly stays so.

use super::filled::{Filled, Miss};
use super::study::Study;
use crate::error::Result;
use crate::linalg::tall::Side;
use crate::memory;
use crate::method::covariance::gaussian::{EXACT, FLOOR};
use crate::method::covariance::mixture::{Forecast, Mixture};
use crate::method::covariance::table::Table;
use crate::method::variational::units::Units;
use crate::scalar::Field;

/// The rival's shares of the odds, all equally likely beforehand.
const SHARES: [f64; 7] = [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99];
/// The other columns count as at most this many of a column's own held-out entries.
const POOLED: f64 = 20.0;

pub(super) struct Rival<'a, T> {
    filled: &'a Filled<T>,
    /// Those of the covariance.
    units: &'a Units<T>,
    /// For each column.
    shares: Vec<f64>,
}

/// The mean of some values, each of which has this negative log-probability.
pub(super) fn posterior_mean(scored: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let least = scored.clone().map(|(_, surprise)| surprise).fold(f64::INFINITY, f64::min);
    let weighed = scored.map(|(value, surprise)| (value, (least - surprise).exp()));
    weighed.clone().map(|(value, weight)| value * weight).sum::<f64>()
        / weighed.map(|(_, weight)| weight).sum::<f64>()
}

/// The mean and the variance of the mixture of two forecasts.
fn mixed<T: Field>(own: Forecast<T>, rival: Forecast<T>, share: f64) -> Forecast<T> {
    let odds = [(1.0 - share) * rival.variance, share * own.variance];
    let (weight, apart) =
        (odds[1] / (odds[0] + odds[1]).max(f64::MIN_POSITIVE), rival.mean - own.mean);
    let variance =
        (1.0 - weight) * (own.variance + weight * apart.abs2()) + weight * rival.variance;
    Forecast { mean: own.mean + apart.scaled(weight), variance }
}

impl<'a, T: Field> Rival<'a, T> {
    /// `misses` are the covariance's, and become the blend's if both models have held some out.
    pub(super) fn new(
        study: &Study<'_, '_, '_, T>,
        filled: &'a Filled<T>,
        units: &'a Units<T>,
        misses: &mut Vec<Miss<T>>,
    ) -> Result<Self> {
        let blended = |own: &Miss<T>, rival: &Miss<T>, share: f64| {
            let forecast = |miss: &Miss<T>| Forecast { mean: miss.error, variance: miss.variance };
            let Forecast { mean, variance } = mixed(forecast(own), forecast(rival), share);
            Miss { variance, ..Miss::new(study, own.held, mean, own.variance.min(rival.variance)) }
        };
        // For each column and share, the sum of the losses; and last, their number.
        let mut sums = memory::zeros::<[f64; SHARES.len() + 1]>(units.scales.len())?;
        for (own, rival) in misses.iter().zip(&filled.misses) {
            let sum = &mut sums[units.line(own.held.position)];
            sum.iter_mut()
                .zip(SHARES)
                .for_each(|(sum, share)| *sum += blended(own, rival, share).loss);
            sum[SHARES.len()] += 1.0;
        }
        study.samples.cx.sum(sums.as_flattened_mut())?;
        let surprise = |l: usize, at: usize| {
            let (count, least) = (sums[l][SHARES.len()], EXACT * units.scales[l].powi(2));
            if count * least > 0.0 {
                count / 2.0 * ((sums[l][at] / count + least) / least).ln()
            } else {
                0.0
            }
        };
        let totals: [f64; SHARES.len()] =
            std::array::from_fn(|at| (0..sums.len()).map(|l| surprise(l, at)).sum());
        let share = |l: usize| {
            let pooled = (POOLED / (study.holdout.count - sums[l][SHARES.len()])).min(1.0);
            let scored =
                |at: usize| (SHARES[at], surprise(l, at) + pooled * (totals[at] - surprise(l, at)));
            posterior_mean((0..SHARES.len()).map(scored))
        };
        let shares = memory::collect((0..sums.len()).map(share))?;
        if study.holdout.count > 0.0 {
            misses.truncate(filled.misses.len());
            for (own, rival) in misses.iter_mut().zip(&filled.misses) {
                *own = blended(own, rival, shares[units.line(own.held.position)]);
            }
        }
        Ok(Self { filled, units, shares })
    }

    /// Blends the rival into the covariance's `forecasts` of the `table`.
    pub(super) fn blend(
        &self,
        study: &Study<'_, '_, '_, T>,
        mixture: &Mixture<T>,
        table: Table<'_, T>,
        forecasts: &mut [Forecast<T>],
    ) -> Result<()> {
        let (Self { filled: Filled { x, posterior, .. }, units, shares }, samples) =
            (self, study.samples);
        let frame = study.task.model.frame;
        for at in (0..samples.lines(Side::Left))
            .flat_map(|i| (0..samples.lines(Side::Right)).map(move |j| [i, j]))
        {
            let (line, own) = (units.line(at), &mut forecasts[samples.cell(study.cols, at)]);
            if units.scales[line] > 0.0 {
                let mean =
                    frame.turned(x.at(at) - units.centres[line]).scaled(units.scales[line].recip());
                let deviation =
                    posterior.deviation_at(frame.oriented(at)) / frame.unit / units.scales[line];
                *own = mixed(
                    *own,
                    Forecast { mean, variance: deviation.powi(2).max(FLOOR) },
                    shares[line],
                );
            }
        }

        // Gaps in one row have had different weights. Held near these values, but far less firmly
        // than an exact relation holds them, they meet it again.
        const FIRMNESS: f64 = 1e-3;
        let root = &mixture.nodes[0];
        if (0..table.cols).any(|j| root.uniqueness(j) < EXACT) {
            let (mut values, mut weights) =
                (memory::copy(table.values)?, memory::copy(table.weights)?);
            let gaps = || (0..table.values.len()).filter(|&cell| table.weights[cell] == 0.0);
            for cell in gaps() {
                let noise = root.uniqueness(cell % table.cols);
                let held = noise / (noise + FIRMNESS * forecasts[cell].variance.max(1.0));
                (values[cell], weights[cell]) = (forecasts[cell].mean, held);
            }
            let met = mixture
                .smoothed(samples.cx, Table { values: &values, weights: &weights, ..table })?;
            gaps()
                .filter(|cell| root.uniqueness(cell % table.cols) < EXACT)
                .for_each(|cell| forecasts[cell].mean = met[cell]);
        }
        Ok(())
    }
}
