//! The noise that a fit's residual implies, and the ridge that goes with it.
//!
//! If the factors' entries are normal with variance τ², the most probable fit has λ = σ²/τ².
//! Both variances are estimated from the fit, counting only the degrees of freedom that the ridge
//! leaves. Without noise the estimate falls with the square of the residual, and so goes to zero.

use super::Model;
use crate::error::Result;
use crate::linalg::vector::{accumulate, sum_of_pairs};
use crate::scalar::Field;

/// Each factor is uncertain too, which the estimate leaves out; this many times it predicts best.
const MARGIN: f64 = 1.5;
/// While the rank grows, staying clear of spikes matters more than bias.
const GRADED_MARGIN: f64 = 3.0;
/// A ridge at the noise's edge would extinguish the weak components that are being sought.
const MOST_OF_EDGE: f64 = 0.5;
/// The share of the measurements that is taken to be spare, even if the fit could meet them all.
const LEAST_SLACK: f64 = 0.02;

pub(crate) struct Noise {
    /// σ² of one measurement.
    pub(crate) variance: f64,
    /// The degrees of freedom that the ridge leaves.
    pub(crate) dof: f64,
    /// ‖A*(noise)‖₂. A component is lost in the noise unless p·s is well above this.
    pub(crate) edge: f64,
    pub(crate) ridge: f64,
    /// The part of the objective that the ridge would cause by itself, without any noise.
    pub(crate) bias: f64,
}

impl Noise {
    /// For a fit with singular values `s`, made with `ridges` (none counts as zero).
    pub(crate) fn estimate<T: Field>(
        model: &Model<'_, T>,
        objective: f64,
        s: &[f64],
        ridges: &[f64],
    ) -> Self {
        let (count, gain) = (model.count, model.gain);
        let share = model.dof(s.len()) / s.len().max(1) as f64;
        let ridge_at = |k: usize| ridges.get(k).copied().unwrap_or(0.0);
        // The fraction of component k that is fitted, when `slack` of the measurements are spare.
        let fitted = |k: usize, slack: f64| {
            if s[k] > 0.0 { 1.0 / (1.0 + ridge_at(k) / (gain * s[k] * slack)) } else { 0.0 }
        };
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..16 {
            let slack = f64::midpoint(low, high);
            let used = share * (0..s.len()).map(|k| fitted(k, slack)).sum::<f64>();
            (low, high) = if used > (1.0 - slack) * count { (low, slack) } else { (slack, high) };
        }
        let (slack, nuclear) = (high.max(LEAST_SLACK), s.iter().sum::<f64>());
        let (variance, dof) = (objective / (slack * count), (1.0 - slack) * count);
        let edge =
            (variance * gain).sqrt() * ((model.rows as f64).sqrt() + (model.cols as f64).sqrt());
        Self {
            variance,
            dof,
            edge,
            ridge: (MARGIN * variance * dof / (2.0 * nuclear)).min(MOST_OF_EDGE * edge),
            bias: (0..s.len())
                .map(|k| 2.0 * (ridge_at(k) * fitted(k, slack)).powi(2) / (gain * slack))
                .sum(),
        }
    }

    /// The noise-level ridge of each component by itself: weak ones are held, strong ones unbiased.
    pub(crate) fn graded_ridges(&self, s: &[f64]) -> Vec<f64> {
        let each = GRADED_MARGIN * self.variance * self.dof / s.len() as f64;
        s.iter().map(|s| (each / (2.0 * s)).min(MOST_OF_EDGE * self.edge)).collect()
    }
}

/// The kurtosis of A(X) − b, which is 3 for normal noise. Weights may or may not be the noise's
/// precisions, so it is taken with and without them, and the lower one counts.
/// `image` is A(X); it and b are in a precision that `widen` undoes.
pub(crate) fn kurtosis<T: Field, V: Copy>(
    model: &Model<'_, T>,
    [image, b]: [&[V]; 2],
    widen: impl Fn(V) -> T,
) -> Result<f64> {
    /// Both sums are taken over this many values while they are in cache.
    const RUN: usize = 2048;
    let of = |[squares, fourths]: [f64; 2]| model.used * (fourths / squares) / squares;
    let square = |z: V, b: V| (widen(z) - widen(b)).abs2();
    if !model.cx.any(model.data.weights().is_some())? {
        let sums = image.chunks(RUN).zip(b.chunks(RUN)).map(|(z, b)| {
            [sum_of_pairs(z, b, square), sum_of_pairs(z, b, |z, b| square(z, b).powi(2))]
        });
        return model.cx.total(sums.fold([0.0; 2], accumulate)).map(of);
    }
    let sums = model.data.used().map(|(k, weight)| {
        let square = square(image[k], b[k]);
        let [plain, weighted] = [square / model.survey().mean_norm2, weight * square];
        [plain, plain * plain, weighted, weighted * weighted]
    });
    let [a, b, c, d] = model.cx.total(sums.fold([0.0; 4], accumulate))?;
    Ok(of([a, b]).min(of([c, d])))
}
