//! The Cholesky factor of a shifted Gram matrix, kept with its operator from solve to solve.

use crate::error::{Result, ensure};
use crate::linalg::dense::Dense;
use crate::memory;
use crate::scalar::Field;
use std::sync::{Arc, Mutex, PoisonError};

type Slot<T> = Option<(f64, Arc<Dense<T>>)>;

/// Holds the factor for the latest shift.
pub(super) struct FactorCache<T>(Mutex<Slot<T>>);

impl<T: Field> FactorCache<T> {
    pub(super) fn new() -> Self {
        Self(Mutex::new(None))
    }

    /// The factor of shift·I + gram, where `fill` writes the lower triangle of the Gram matrix.
    ///
    /// A solve holds its factor in `held`, so that one with another shift cannot evict it.
    pub(super) fn get(
        &self,
        held: &mut Option<Arc<Dense<T>>>,
        size: usize,
        shift: f64,
        fill: impl FnOnce(&mut Dense<T>) -> Result<()>,
    ) -> Result<Arc<Dense<T>>> {
        let slot = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let cached = || slot().clone().filter(|(kept, _)| *kept == shift).map(|(_, factor)| factor);
        if let Some(factor) = held.clone().or_else(cached) {
            return Ok(Arc::clone(held.insert(factor)));
        }
        let bytes = (size as f64).powi(2) * size_of::<T>() as f64;
        memory::check_fits(
            bytes,
            "the factorisation of method \"admm\"",
            "use method \"auto\" or a matrix-free operator, which need none",
        )?;
        let mut factor = Dense::zeros(size, size)?;
        fill(&mut factor)?;
        (0..size).for_each(|k| factor[(k, k)] += T::from_re(shift));
        ensure!(
            factor.cholesky()?,
            Numerical,
            "`mu` is {:e}, which is lost in rounding beside this operator; raise it, or scale the operator down",
            2.0 * shift
        );
        let factor = Arc::new(factor);
        *slot() = Some((shift, Arc::clone(&factor)));
        Ok(Arc::clone(held.insert(factor)))
    }
}
