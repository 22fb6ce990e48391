//! Labels or proportions b with the log-odds z: ℓ = 2·(ln(1 + eᶻ) − b·z), less its least value.

use super::link::Mean;
use super::site::{Likelihood, Site, x_ln_x};

/// The curvature at even odds, which is the largest.
const STEEPEST: f64 = 0.25;

pub(super) struct Logistic;

impl Likelihood for Logistic {
    fn site(&self, _: f64, z: f64, b: f64) -> Site {
        let odds = (-z.abs()).exp();
        let unlikely = odds / (1.0 + odds);
        let (linear, slope) =
            if z > 0.0 { ((1.0 - b) * z, 1.0 - b - unlikely) } else { (-b * z, unlikely - b) };
        let value = 2.0 * (linear + odds.ln_1p() + x_ln_x(b) + x_ln_x(1.0 - b));
        Site { value, slope, curvature: unlikely * (1.0 - unlikely) }
    }

    fn domain(&self) -> Option<(f64, &'static str)> {
        Some((1.0, "a label of 0 or 1, or a proportion between"))
    }

    fn mean(&self) -> Mean {
        Mean::Logistic
    }

    fn reach(&self) -> Option<f64> {
        Some(STEEPEST.recip())
    }

    /// Newton's step from even odds.
    fn linearized(&self, b: f64) -> f64 {
        (b - 0.5) / STEEPEST
    }

    fn typical(&self, _: f64) -> [f64; 2] {
        [STEEPEST, 1.0]
    }
}
