//! A table's two models, averaged cell by cell. Each counts by its precision there, times odds that
//! each column learns from the held-out entries. So a cell that one of them knows exactly stays so.

use super::averaging::{Losses, posterior_mean};
use super::filled::{Filled, Miss};
use super::study::Study;
use crate::error::Result;
use crate::linalg::packed;
use crate::linalg::tall::Side;
use crate::memory;
use crate::method::covariance::gaussian::{FLOOR, Gaussian};
use crate::method::covariance::mixture::{Forecast, Mixture};
use crate::method::covariance::table::Table;
use crate::method::variational::units::Units;
use crate::scalar::Field;

/// The rival's shares of the odds. Without order it has less to add, and may invent a correlation
/// between columns that are never seen together. Its whole share is then so many nats less likely.
const SHARES: [f64; 7] = [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99];
const DOUBT: f64 = 5.0;
/// The other columns count as at most this many of a column's own held-out entries.
const POOLED: f64 = 20.0;

pub(super) struct Rival<'a, T> {
    filled: &'a Filled<T>,
    /// Those of the covariance.
    units: &'a Units<T>,
    /// For each column.
    shares: Vec<f64>,
}

/// For each column, the rival's share. `misses` become the blend's if both models have held some out.
pub(super) fn shares<T: Field>(
    study: &Study<'_, '_, '_, T>,
    units: &Units<T>,
    misses: &mut Vec<Miss<T>>,
    rivals: &[Miss<T>],
    by_order: bool,
    doubt: f64,
) -> Result<Vec<f64>> {
    let blended = |own: &Miss<T>, rival: &Miss<T>, share: f64| {
        let scale = units.scale(own.held.position).max(f64::MIN_POSITIVE);
        let forecast = |miss: &Miss<T>| Forecast {
            mean: miss.error.scaled(scale.recip()),
            variance: miss.variance / scale / scale,
        };
        let Forecast { mean, variance } = forecast(own).blended(forecast(rival), share, by_order);
        let loss = Miss::new(study, own.held, mean.scaled(scale), own.variance.min(rival.variance));
        Miss { variance: variance * scale * scale, ..loss }
    };
    let mut losses = Losses::<T, { SHARES.len() }>::new(units)?;
    for (own, rival) in misses.iter().zip(rivals) {
        SHARES
            .iter()
            .enumerate()
            .for_each(|(at, &share)| losses.add(at, &blended(own, rival, share)));
    }
    let surprises = losses.surprises(study.samples.cx)?;
    let totals: [f64; SHARES.len()] =
        std::array::from_fn(|at| surprises.iter().map(|column| column[at]).sum());
    let share = |(l, own): (usize, &[f64; SHARES.len()])| {
        let pooled = (POOLED / (study.holdout.count - losses.count(l))).min(1.0);
        let scored = |at: usize| {
            (SHARES[at], own[at] + pooled * (totals[at] - own[at]) + doubt * SHARES[at])
        };
        posterior_mean((0..SHARES.len()).map(scored))
    };
    let shares = memory::collect(surprises.iter().enumerate().map(share))?;
    if study.holdout.count > 0.0 {
        misses.truncate(rivals.len());
        for (own, rival) in misses.iter_mut().zip(rivals) {
            *own = blended(own, rival, shares[units.line(own.held.position)]);
        }
    }
    Ok(shares)
}

impl<'a, T: Field> Rival<'a, T> {
    /// `misses` are the covariance's.
    pub(super) fn new(
        study: &Study<'_, '_, '_, T>,
        filled: &'a Filled<T>,
        units: &'a Units<T>,
        misses: &mut Vec<Miss<T>>,
    ) -> Result<Self> {
        let by_order = filled.structure.smooth[0];
        let doubt = if filled.structure.smooth != [false; 2] { 0.0 } else { DOUBT };
        let shares = shares(study, units, misses, &filled.misses, by_order, doubt)?;
        Ok(Self { filled, units, shares })
    }

    /// Blends the rival into the covariance's `forecasts` of the `table`, whose variances have this
    /// `inflation`. The mixture keeps it for new rows, unless it owes its share to their order.
    pub(super) fn blend(
        &self,
        study: &Study<'_, '_, '_, T>,
        inflation: f64,
        mixture: &mut Mixture<T>,
        table: Table<'_, T>,
        forecasts: &mut [Forecast<T>],
    ) -> Result<()> {
        let (Self { filled: Filled { x, posterior, structure, .. }, units, shares }, samples) =
            (self, study.samples);
        if !structure.smooth[0] {
            // The table's own rows are then filled just as new ones will be.
            mixture.rival = Some((self.gaussian(study, inflation)?, memory::copy(shares)?));
            let blended = mixture.forecast_new(samples.cx, table)?.into_iter();
            forecasts.iter_mut().zip(blended).for_each(|(own, new)| {
                *own = Forecast { variance: inflation * new.variance, ..new }
            });
            return Ok(());
        }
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
                let rival = Forecast { mean, variance: deviation.powi(2) };
                *own = mixture.tested(line, *own, own.blended(rival, shares[line], true));
            }
        }
        mixture.restore_relations(samples.cx, table, forecasts)
    }

    /// The distribution that the factor model gives a new row, in the covariance's units.
    fn gaussian(&self, study: &Study<'_, '_, '_, T>, inflation: f64) -> Result<Gaussian<T>> {
        let (Self { filled: Filled { posterior, .. }, units, .. }, frame) =
            (self, study.task.model.frame);
        let (mut mean, mut covariance) = posterior.of_new_row()?;
        let inverse = |j: usize| if units.scales[j] > 0.0 { units.scales[j].recip() } else { 0.0 };
        let ratio = |j: usize| posterior.scales[j] / frame.unit * inverse(j);
        for (j, mean) in mean.iter_mut().enumerate() {
            let apart =
                posterior.centres[j].scaled(frame.unit.recip()) - frame.turned(units.centres[j]);
            *mean = mean.scaled(ratio(j)) + apart.scaled(inverse(j));
        }
        for ((a, b), x) in packed::positions(mean.len()).zip(&mut covariance) {
            let floor = if a != b {
                0.0
            } else if ratio(a) > 0.0 {
                FLOOR
            } else {
                1.0
            };
            *x =
                x.scaled(ratio(a) * ratio(b) * posterior.inflation / inflation) + T::from_re(floor);
        }
        Gaussian::new(mean, covariance)
    }
}
