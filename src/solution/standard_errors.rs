//! The standard error of a new observation: the fit's uncertainty and the noise together.

use super::posterior::Posterior;
use super::{Matrix, Solution, Stored};
use crate::error::{Error, Result};
use crate::input::{Indices, either};
use crate::likelihood::family::Family;
use crate::memory;
use crate::scalar::Field;

impl Solution {
    /// The standard deviation, about [`Self::predict`], of a new observation of typical weight at
    /// each position (`row[k]`, `col[k]`), counted from 0.
    pub fn standard_errors(&self, row: &[usize], col: &[usize]) -> Result<Vec<f64>> {
        let mut values = memory::zeros(row.len())?;
        self.write_standard_errors(
            [Indices::new("row", row), Indices::new("col", col)],
            &mut values,
        )
        .map(|()| values)
    }

    pub(crate) fn write_standard_errors(
        &self,
        [row, col]: [Indices<'_>; 2],
        values: &mut [f64],
    ) -> Result<()> {
        let (row, col) =
            (row.checked(values.len(), self.rows())?, col.checked(values.len(), self.cols())?);
        let positions = row.iter().zip(&col).map(|(&i, &j)| [i as usize, j as usize]);
        either!(&self.matrix, Matrix, stored => stored.write_standard_errors(self.report.loss, positions, values))
    }
}

impl<T: Field> Stored<T> {
    fn write_standard_errors(
        &self,
        loss: Family,
        positions: impl Iterator<Item = [usize; 2]>,
        values: &mut [f64],
    ) -> Result<()> {
        let posterior = self.posterior.as_ref().ok_or_else(|| {
            Error::Unsupported(
                "this solution has no standard errors: they come from a finished solve on sampled entries, without a Hankel `structure` or an exact constraint, and factors alone do not hold them; use the solution that the solve returned, or save and load it whole".into(),
            )
        })?;
        let mean_square = |values: &[T]| {
            let unit = posterior.scales.first().map_or(1.0, |unit| unit.recip());
            values.iter().map(|value| value.scaled(unit).abs2()).sum::<f64>()
                / values.len().max(1) as f64
        };
        let offsets = self
            .offsets
            .as_ref()
            .map(|offsets| [mean_square(&offsets.rows), mean_square(&offsets.cols)]);
        let likelihood = Some(loss.likelihood(true))
            .filter(|_| loss != Family::SQUARES && !loss.resists_outliers());
        for (value, at) in values.iter_mut().zip(positions) {
            let of_fit = || match posterior.is_learnt() {
                true => posterior.variance_at(at),
                false => self.least_squares_variance(posterior, at, offsets),
            };
            let scale = posterior.scales[at[1]];
            *value = match likelihood {
                None if posterior.is_learnt() => posterior.deviation_at(at),
                None => scale * (of_fit() + posterior.noise).sqrt(),
                // The delta method, and the likelihood's own variance: the inverse of its curvature.
                Some(likelihood) => {
                    let (z, link, least) =
                        (self.entry(at[0], at[1]).re(), likelihood.mean(), f64::MIN_POSITIVE);
                    let curvature = likelihood
                        .site(least, z, link.at(z).max(least))
                        .curvature
                        .clamp(least, f64::MAX);
                    let noise = (posterior.noise_at(at) / curvature).sqrt();
                    (link.slope(z) * noise.hypot(scale * of_fit().sqrt())).min(f64::MAX)
                }
            };
        }
        Ok(())
    }

    /// With its entries spread at random, a row knows each component a with a precision of
    /// coverage/σ², and the other rows say that it has a variance of s_a²/m. Columns work alike
    /// (Chen, Fan, Ma and Yan, 2019, with that prior added). `offsets` is their variances.
    fn least_squares_variance(
        &self,
        posterior: &Posterior<T>,
        at: [usize; 2],
        offsets: Option<[f64; 2]>,
    ) -> f64 {
        let (factors, unit) = ([&self.svd.left, &self.svd.right], posterior.scales[at[1]]);
        let of_side = |side: usize| {
            let (own, other) = (factors[side], factors[1 - side]);
            let coverage = posterior.lines[side].coverage[at[side]];
            let variance = |prior: f64| posterior.narrowed(prior, coverage);
            let terms = other.row(at[1 - side]).iter().zip(&self.s);
            let cells = other.height().max(1) as f64;
            let of_offset = offsets.map_or(0.0, |offsets| variance(offsets[side] * cells) / cells);
            let of_term =
                |(x, s): (&T, &f64)| x.abs2() * variance((s / unit).powi(2) / own.height() as f64);
            terms.map(of_term).sum::<f64>() + of_offset
        };
        of_side(0) + of_side(1)
    }
}
