//! Tukey's biweight, the loss `robust`: like r² near zero, and flat beyond a threshold c. So a
//! measurement that is missed by more than c has no say at all.

use super::site::{Likelihood, Site};

pub(super) struct Biweight;

impl Likelihood for Biweight {
    /// The parabola lies above the loss, so a step that lowers it lowers the loss.
    fn site(&self, threshold: f64, size: f64, _: f64) -> Site {
        let size = size.min(threshold);
        let u = (size / threshold).powi(2);
        let curvature = (1.0 - u).powi(2);
        // c²/3·(1 − (1 − u)³), without its cancellation.
        let value = size * size * (1.0 - u + u * u * (1.0 / 3.0));
        Site { value, slope: curvature * size, curvature }
    }

    fn tuning(&self) -> Option<f64> {
        /// This keeps 95% efficiency on normal noise.
        const TUNING: f64 = 4.685;
        Some(TUNING)
    }

    fn is_convex(&self) -> bool {
        false
    }
}
