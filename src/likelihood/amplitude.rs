//! Intensities or squared distances whose roots carry the noise: ℓ = (√z − √b)².

use super::site::{Likelihood, Site};

pub(super) struct Amplitude;

impl Likelihood for Amplitude {
    fn site(&self, floor: f64, z: f64, b: f64) -> Site {
        Site::above(floor, z, b, |z| {
            let (root, sum) = (z.sqrt(), z.sqrt() + b.sqrt());
            (((z - b) / sum).powi(2), 0.5 / (root * sum))
        })
    }

    fn domain(&self) -> Option<(f64, &'static str)> {
        Some((f64::INFINITY, "a square, of at least 0"))
    }

    fn reach(&self) -> Option<f64> {
        Some(f64::INFINITY)
    }

    fn typical(&self, mean: f64) -> [f64; 2] {
        [self.site(0.0, mean, mean).curvature, mean]
    }
}
