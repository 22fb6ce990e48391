//! Averages over a few settings, each weighed by how well it predicts the held-out entries.

use super::filled::Miss;
use crate::error::Result;
use crate::linalg::context::Context;
use crate::memory;
use crate::method::covariance::gaussian::EXACT;
use crate::method::variational::units::Units;
use crate::scalar::Field;

/// For each column and each of `N` settings, the number of held-out entries and their losses.
pub(super) struct Losses<'a, T, const N: usize> {
    units: &'a Units<T>,
    sums: Vec<[[f64; 2]; N]>,
}

impl<'a, T: Field, const N: usize> Losses<'a, T, N> {
    pub(super) fn new(units: &'a Units<T>) -> Result<Self> {
        Ok(Self { units, sums: memory::collect(units.scales.iter().map(|_| [[0.0; 2]; N]))? })
    }

    pub(super) fn add(&mut self, setting: usize, miss: &Miss<T>) {
        let line = self.units.line(miss.held.position);
        if self.units.scales[line] > 0.0 {
            let [count, sum] = &mut self.sums[line][setting];
            (*count, *sum) = (*count + 1.0, *sum + miss.loss / self.units.scales[line].powi(2));
        }
    }

    /// The negative log-likelihoods of normal errors whose variance is each column's own.
    pub(super) fn surprises(&mut self, cx: &Context<'_>) -> Result<Vec<[f64; N]>> {
        cx.sum(self.sums.as_flattened_mut().as_flattened_mut())?;
        let surprise = |[count, sum]: [f64; 2]| count / 2.0 * (sum / count.max(1.0) + EXACT).ln();
        memory::collect(self.sums.iter().map(|column| column.map(surprise)))
    }

    /// Over all processes, once [`Self::surprises`] has summed them.
    pub(super) fn count(&self, line: usize) -> f64 {
        self.sums[line][0][0]
    }
}

/// The mean of some values, each of which has this negative log-probability.
pub(super) fn posterior_mean(scored: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let least = scored.clone().map(|(_, surprise)| surprise).fold(f64::INFINITY, f64::min);
    let weighed = scored.map(|(value, surprise)| (value, (least - surprise).exp()));
    weighed.clone().map(|(value, weight)| value * weight).sum::<f64>()
        / weighed.map(|(_, weight)| weight).sum::<f64>()
}
