//! The units in which a series is modelled: a power of Box and Cox (1964), then standardised.

use crate::error::Result;
use crate::memory;

/// Growth is sure to within this many deviations. Bursts have heavy tails: with 2, the forecast
/// after one errs twice as much.
const SURE: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Power {
    One,
    Half,
    Log,
}

impl Power {
    pub(super) const ALL: [Self; 3] = [Self::One, Self::Half, Self::Log];

    pub(super) fn apply(self, x: f64) -> f64 {
        match self {
            Self::One => x,
            Self::Half => x.sqrt(),
            Self::Log => x.ln(),
        }
    }

    /// Past `knee`, its tangent there.
    fn inverse(self, y: f64, knee: f64) -> f64 {
        let (within, beyond) = (y.min(knee), (y - knee).max(0.0));
        match self {
            Self::One => y,
            Self::Half => within * (within.abs() + 2.0 * beyond),
            Self::Log => within.exp() * (1.0 + beyond),
        }
    }

    pub(super) fn log_slope(self, x: f64) -> f64 {
        match self {
            Self::One => 0.0,
            Self::Half => -0.5 * (4.0 * x).ln(),
            Self::Log => -x.ln(),
        }
    }
}

/// One series, with a mean of 0 and a variance of 1 over what is seen, and zeros elsewhere.
pub(super) struct Standardized {
    pub(super) power: Power,
    centre: f64,
    scale: f64,
    /// The least and the largest value under the power.
    range: [f64; 2],
    pub(super) values: Vec<f64>,
}

impl Standardized {
    /// None if the series is constant, or not in the power's domain.
    pub(super) fn new(series: &[f64], weights: &[f64], power: Power) -> Result<Option<Self>> {
        let mut values = memory::zeros::<f64>(series.len())?;
        let seen = || weights.iter().copied().enumerate().filter(|&(_, weight)| weight > 0.0);
        let (mut total, mut centre) = (0.0, 0.0);
        for (t, weight) in seen() {
            (values[t], total) = (power.apply(series[t]), total + weight);
            centre += weight / total * (values[t] - centre);
        }
        seen().for_each(|(t, _)| values[t] -= centre);
        let largest = values.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
        let squares: f64 = seen().map(|(t, weight)| weight * (values[t] / largest).powi(2)).sum();
        let scale = largest * (squares / total).sqrt();
        values.iter_mut().for_each(|value| *value /= scale);
        let range = values.iter().fold([0.0f64; 2], |[a, b], &x| [a.min(x), b.max(x)]);
        let units = Self { power, centre, scale, range: range.map(|x| centre + scale * x), values };
        Ok((scale > 0.0 && units.log_jacobian(series, weights).is_finite()).then_some(units))
    }

    /// What turns a log-likelihood in these units into one of this part of the series.
    pub(super) fn log_jacobian(&self, series: &[f64], weights: &[f64]) -> f64 {
        let seen = series.iter().zip(weights).filter(|&(_, &weight)| weight > 0.0);
        let log_scale = self.scale.ln();
        seen.map(|(&x, _)| self.power.log_slope(x) - log_scale).sum()
    }

    /// The mean and variance, in these units, of an estimate. The power must be 1.
    pub(super) fn enter_linear(&self, [value, deviation]: [f64; 2]) -> [f64; 2] {
        [(value - self.centre) / self.scale, (deviation / self.scale).powi(2)]
    }

    /// A normal value in the series' own units: its median, and a quarter of the width of its 95%
    /// interval. On real series the median has less error than the mean.
    pub(super) fn leave(&self, mean: f64, variance: f64) -> [f64; 2] {
        let (mean, deviation) = (self.centre + self.scale * mean, self.scale * variance.sqrt());
        if self.power == Power::One {
            return [mean, deviation];
        }
        // Growth compounds beyond the largest value only as far as it is sure, and never past twice
        // the range. From there it goes on along the tangent.
        let ([least, most], reach) = (self.range, 2.0 * deviation);
        let ceiling = 2.0 * most - least;
        let value = self.power.inverse(mean, (mean - SURE * deviation).min(ceiling).max(most));
        let [low, high] = [mean - reach, mean + reach].map(|y| self.power.inverse(y, ceiling));
        [value.max(0.0), (high - low) / 4.0]
    }
}
