//! Counts b with mean μ: ℓ = 2·(μ − b − b·ln(μ/b)). The curvatures are Fisher's information.

use super::link::Mean;
use super::site::{Likelihood, Site, x_ln_x};

const COUNT: Option<(f64, &str)> = Some((f64::INFINITY, "a count of at least 0"));

/// μ = z.
pub(super) struct Poisson;

/// μ = eᶻ.
pub(super) struct LogPoisson;

impl Likelihood for Poisson {
    fn site(&self, floor: f64, z: f64, b: f64) -> Site {
        let at = |mean| (2.0 * mean * (1.0 - b / mean + x_ln_x(b / mean)), 1.0 / mean);
        Site::above(floor, z, b, at)
    }

    fn domain(&self) -> Option<(f64, &'static str)> {
        COUNT
    }

    fn reach(&self) -> Option<f64> {
        Some(f64::INFINITY)
    }

    fn typical(&self, mean: f64) -> [f64; 2] {
        [1.0 / mean, mean]
    }
}

impl Likelihood for LogPoisson {
    fn site(&self, _: f64, z: f64, b: f64) -> Site {
        let mean = z.exp();
        // In terms of ln(μ/b), so that large counts do not cancel.
        let half = if b >= 1.0 {
            b * ((z - b.ln()).exp_m1() - (z - b.ln()))
        } else {
            mean - b - b * z + x_ln_x(b)
        };
        Site { value: 2.0 * half, slope: mean - b, curvature: mean }
    }

    fn domain(&self) -> Option<(f64, &'static str)> {
        COUNT
    }

    fn mean(&self) -> Mean {
        Mean::Exp
    }

    fn reach(&self) -> Option<f64> {
        /// One step changes a mean by a factor of up to e to this power.
        const REACH: f64 = 2.0;
        Some(REACH)
    }

    /// The half makes the logarithm finite, and nearly unbiased.
    fn linearized(&self, b: f64) -> f64 {
        (b + 0.5).ln()
    }

    fn typical(&self, mean: f64) -> [f64; 2] {
        [mean, 1.0]
    }
}
