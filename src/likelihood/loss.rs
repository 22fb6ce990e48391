//! A likelihood with its scale.

use super::biweight::Biweight;
use super::huber::Huber;
use super::link::Mean;
use super::site::{Likelihood, Site, magnitude};
use crate::scalar::Field;

/// The median of |x| for a standard normal x.
pub(crate) const NORMAL_MEDIAN: f64 = 0.6745;

#[derive(Clone, Copy)]
pub(crate) struct Loss {
    pub(crate) likelihood: &'static dyn Likelihood,
    /// As [`Likelihood::site`] takes it.
    pub(crate) scale: f64,
}

impl Loss {
    /// Bounded, so outliers cannot swing a score under this one.
    pub(crate) const BIWEIGHT: Self = Self { likelihood: &Biweight, scale: 1.0 };

    pub(crate) fn threshold(self) -> Option<f64> {
        self.likelihood.tuning().map(|_| self.scale)
    }

    /// That of the noise which its threshold suits.
    pub(crate) fn deviation(self) -> Option<f64> {
        self.likelihood.tuning().map(|tuning| self.scale / tuning)
    }

    /// The same loss with the threshold that suits noise of this deviation.
    pub(crate) fn tuned(self, deviation: f64) -> Self {
        let scale = self.likelihood.tuning().map_or(self.scale, |tuning| tuning * deviation);
        Self { scale, ..self }
    }

    /// Whether it sets aside what lies beyond its threshold.
    pub(crate) fn redescends(self) -> bool {
        self.threshold().is_some() && !self.likelihood.is_convex()
    }

    /// Huber's in place of one that redescends: a fit under that starts from a fit under this.
    pub(crate) fn convex(self) -> Self {
        let huber = |deviation| Self { likelihood: &Huber, ..self }.tuned(deviation);
        self.deviation().filter(|_| self.redescends()).map_or(self, huber)
    }

    /// Whether the mean is a curved function of X, so that X can be unbounded at the infimum.
    pub(crate) fn has_link(self) -> bool {
        self.likelihood.mean() != Mean::Identity
    }

    /// The site of a measurement at z, with any threshold widened by a factor.
    #[inline]
    pub(crate) fn sites<T: Field>(self) -> impl Fn(T, T, f64) -> Site<T> {
        let radial = self.threshold().is_some();
        move |z, b, widening| {
            let Site { value, slope, curvature } = match radial {
                true => self.likelihood.site(self.scale * widening, magnitude(z - b), 0.0),
                false => self.likelihood.site(self.scale, z.re(), b.re()),
            };
            let slope = if radial { (z - b).scaled(curvature) } else { T::from_re(slope) };
            Site { value, slope, curvature }
        }
    }
}
