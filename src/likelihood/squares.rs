//! Normal noise: ℓ = (z − b)².

use super::site::{Likelihood, Site};

pub(super) struct Squares;

impl Likelihood for Squares {
    fn site(&self, _: f64, z: f64, b: f64) -> Site {
        Site { value: (z - b).powi(2), slope: z - b, curvature: 1.0 }
    }
}
