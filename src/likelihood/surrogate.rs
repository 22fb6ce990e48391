//! The least-squares problem that stands in for a loss before there is any fit: b on the scale of
//! A(X), with nothing extreme in it. It sets the frame, and gives the start.

use super::foreign::{Callback, Foreign};
use super::loss::Loss;
use super::site::Likelihood;
use crate::error::{Result, ensure};
use crate::input::Values;
use crate::linalg::context::Context;
use crate::linalg::vector::largest;
use crate::memory;
use crate::model::frame::weighted_mean;
use crate::model::quantile::quantile;
use crate::scalar::Field;

/// Values are drawn in to this many median deviations from the median. That leaves all but 1 in
/// 1,000 normal values as they are.
const WINSOR: f64 = 5.0;
/// Below this share of the mean of b, a loss that is infinitely steep at zero goes on as a parabola.
/// No weight is then more than 10,000 times the usual one.
pub(crate) const FLOOR: f64 = 1e-4;

pub(crate) struct Surrogate<T> {
    pub(crate) loss: Loss,
    /// In the caller's order and units.
    pub(crate) values: Vec<T>,
    /// That of a typical site.
    pub(crate) curvature: f64,
    /// How far A(X)_k is from a typical value, as a rule.
    pub(crate) spread: f64,
}

/// The measurements in the caller's order and units.
#[derive(Clone, Copy)]
pub(crate) struct Observed<'a> {
    pub(crate) cx: &'a Context<'a>,
    pub(crate) b: Values<'a>,
    pub(crate) weights: Option<&'a [f64]>,
}

impl Observed<'_> {
    pub(crate) fn is_used(&self, k: usize) -> bool {
        self.weights.is_none_or(|weights| weights[k] > 0.0)
    }

    fn mean(&self, value: impl Fn(usize) -> f64) -> Result<f64> {
        let used = (0..self.b.len()).filter(|&k| self.is_used(k));
        weighted_mean(self.cx, used.map(|k| (value(k), 1.0)))
    }

    fn median(&self, value: impl Fn(usize) -> Option<f64>) -> Result<f64> {
        quantile(self.cx, 0.5, self.b.len(), |k| value(k).filter(|_| self.is_used(k)))
    }

    fn map<T: Field>(&self, value: impl Fn(T) -> T + Sync) -> Result<Vec<T>> {
        let Self { cx, b, weights } = *self;
        let used = move |k: usize| weights.is_none_or(|weights| weights[k] > 0.0);
        cx.team.collect(b.len(), |k| if used(k) { value(b.at(k)) } else { T::ZERO })
    }
}

impl<T: Field> Surrogate<T> {
    pub(crate) fn new(observed: Observed<'_>, likelihood: &'static dyn Likelihood) -> Result<Self> {
        if likelihood.tuning().is_some() {
            return Self::winsorized(observed, Loss { likelihood, scale: 1.0 });
        }
        let mean = observed.mean(|k| observed.b.at::<T>(k).re())?;
        let mean = if mean > 0.0 { mean } else { 1.0 };
        let [curvature, spread] = likelihood.typical(mean);
        let values = observed.map(|b: T| T::from_re(likelihood.linearized(b.re())))?;
        Ok(Self { loss: Loss { likelihood, scale: FLOOR * mean }, values, curvature, spread })
    }

    fn winsorized(observed: Observed<'_>, loss: Loss) -> Result<Self> {
        let b = |k: usize| observed.b.at::<T>(k);
        let centre = T::from_parts(
            observed.median(|k| Some(b(k).re()))?,
            observed.median(|k| Some(b(k).im()))?,
        );
        let deviation = |k: usize| largest(&[b(k) - centre]);
        // If most values are equal, their own size stands in, or else that of the others.
        let others = observed.median(|k| Some(deviation(k)).filter(|&size| size > 0.0))?;
        let spreads = [observed.median(|k| Some(deviation(k)))?, largest(&[centre]), others];
        let spread = spreads.into_iter().find(|&spread| spread > 0.0).unwrap_or(1.0);
        let clip =
            |x: f64, centre: f64| x.max(centre - WINSOR * spread).min(centre + WINSOR * spread);
        let values = observed
            .map(|b: T| T::from_parts(clip(b.re(), centre.re()), clip(b.im(), centre.im())))?;
        Ok(Self { loss, values, curvature: 1.0, spread })
    }

    /// For real data. It also checks the callback.
    pub(crate) fn foreign(observed: Observed<'_>, foreign: Foreign<'_>) -> Result<Self> {
        let b = memory::collect((0..observed.b.len()).map(|k| observed.b.at::<f64>(k)))?;
        let (z, sites) = foreign.invert(&b)?;
        let undefined = (0..z.len()).find(|&k| observed.is_used(k) && sites[k].value.is_infinite());
        ensure!(
            undefined.is_none(),
            Callback,
            "the `{}` callback gave NaN or Inf for measurement {} (counting from 1), at z = 0 and at z = 1; it must be finite at one of them",
            foreign.name(),
            undefined.unwrap_or(0) + 1
        );
        let or_one = |value: f64| if value > 0.0 && value.is_finite() { value } else { 1.0 };
        let spread = or_one(observed.mean(|k| z[k].abs())?);
        foreign.check_slope(&z, spread, &b)?;
        let curvature = or_one(observed.mean(|k| sites[k].curvature.max(0.0))?);
        let values = observed.cx.team.collect(z.len(), |k| T::from_re(z[k]))?;
        Ok(Self { loss: Loss { likelihood: &Callback, scale: 0.0 }, values, curvature, spread })
    }
}
