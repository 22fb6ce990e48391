//! X ≥ 0, for real X.

use super::Constraint;
use crate::error::Result;
use crate::scalar::Field;

pub(crate) struct Nonnegative;

impl<T: Field> Constraint<T> for Nonnegative {
    fn project(&mut self, x: &mut [T], _mu: f64) -> Result<()> {
        x.iter_mut().for_each(|x| *x = T::from_re(x.re().max(0.0)));
        Ok(())
    }
}
