//! Huber's loss: r² up to a threshold c, and 2c|r| − c² beyond it.

use super::site::{Likelihood, Site};

pub(super) struct Huber;

impl Likelihood for Huber {
    /// The parabola lies above the loss, so a step that lowers it lowers the loss.
    fn site(&self, threshold: f64, size: f64, _: f64) -> Site {
        let (slope, curvature) = (size.min(threshold), threshold / size.max(threshold));
        Site { value: slope * (2.0 * size - slope), slope, curvature }
    }

    fn tuning(&self) -> Option<f64> {
        /// This keeps 95% efficiency on normal noise.
        const TUNING: f64 = 1.345;
        Some(TUNING)
    }
}
