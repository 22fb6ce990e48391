//! One measurement's loss near z, as least squares sees it.

use super::link::Mean;
use crate::scalar::Field;

/// All that the engines, fold-in and the standard errors know of a loss.
pub(crate) trait Likelihood: Sync {
    /// ℓ near z. If it has a [`Self::tuning`], z is the size of the residual and `scale` is the
    /// threshold. Otherwise `scale` is a z that is next to zero.
    fn site(&self, scale: f64, z: f64, b: f64) -> Site;

    /// For a function of the residual's size alone: its threshold over the noise's deviation.
    fn tuning(&self) -> Option<f64> {
        None
    }

    fn is_convex(&self) -> bool {
        true
    }

    /// If b must be from 0 to some limit: that limit, and the words for it.
    fn domain(&self) -> Option<(f64, &'static str)> {
        None
    }

    fn mean(&self) -> Mean {
        Mean::Identity
    }

    /// How far one step may move z. None follows the data.
    fn reach(&self) -> Option<f64> {
        None
    }

    /// b on the scale of z, for a start by least squares.
    fn linearized(&self, b: f64) -> f64 {
        b
    }

    /// The curvature of a typical site and the spread of z, for measurements of this mean.
    fn typical(&self, mean: f64) -> [f64; 2] {
        [1.0, mean]
    }
}

/// ℓ(z + d) ≈ value + 2·slope·d + curvature·d².
#[derive(Clone, Copy, Default, Debug)]
pub(crate) struct Site<T = f64> {
    pub(crate) value: f64,
    pub(crate) slope: T,
    pub(crate) curvature: f64,
}

impl Site {
    /// For a loss whose slope is curvature·(z − b), and which is infinitely steep at z = 0. Below
    /// `floor` it goes on as the parabola that it has there.
    pub(super) fn above(floor: f64, z: f64, b: f64, at: impl Fn(f64) -> (f64, f64)) -> Self {
        let edge = z.max(floor);
        let (value, curvature) = at(edge);
        let slope = curvature * (z - b);
        Self { value: value + (z - edge) * (slope + curvature * (edge - b)), slope, curvature }
    }
}

impl<T: Field> Site<T> {
    /// The precision and the residual of the Gaussian with this slope. It is the stiffer if that is
    /// needed to keep the residual within `reach`.
    #[inline]
    pub(crate) fn gaussian(&self, reach: f64) -> (f64, T) {
        let precision = self.curvature.max(magnitude(self.slope) / reach);
        if precision > f64::MIN_POSITIVE {
            (precision, self.slope.scaled(-precision.recip()))
        } else {
            (0.0, T::ZERO)
        }
    }
}

/// |x|, even where its square overflows.
#[inline]
pub(crate) fn magnitude<T: Field>(x: T) -> f64 {
    if T::COMPLEX { x.re().hypot(x.im()) } else { x.re().abs() }
}

/// x·ln x, which is 0 at 0.
pub(super) fn x_ln_x(x: f64) -> f64 {
    if x > 0.0 { x * x.ln() } else { 0.0 }
}
