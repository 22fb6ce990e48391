//! From a cell of X to what is predicted there: a mean function, then the caller's bounds.

use crate::error::{Result, ensure};
use crate::likelihood::link::Mean;
use crate::scalar::Field;

/// Anything but the default is for real data only.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) struct Response {
    pub(crate) mean: Mean,
    /// The least and the most, which may be infinite.
    pub(crate) bounds: [f64; 2],
}

impl Default for Response {
    fn default() -> Self {
        Self { mean: Mean::Identity, bounds: [f64::NEG_INFINITY, f64::INFINITY] }
    }
}

impl Response {
    pub(crate) fn is_identity(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn check(&self, complex: bool) -> Result<()> {
        let [lower, upper] = self.bounds;
        ensure!(
            lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY,
            InvalidArgument,
            "`lower` is {lower} and `upper` is {upper}, which leaves no value between them"
        );
        ensure!(
            !complex || self.is_identity(),
            Unsupported,
            "`lower`, `upper` and a mean function are for real data, but this is complex"
        );
        Ok(())
    }

    pub(super) fn apply<T: Field>(&self, values: &mut [T]) {
        if !self.is_identity() {
            let [lower, upper] = self.bounds;
            for value in values {
                *value = T::from_re(self.mean.at(value.re()).clamp(lower, upper));
            }
        }
    }
}
