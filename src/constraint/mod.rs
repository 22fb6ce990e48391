//! The sets that X must lie in, one to a file. A method knows each only by its projection.

pub(crate) mod cells;
pub(crate) mod equalities;
pub(crate) mod hankel;
pub(crate) mod nonnegative;
pub(crate) mod spectral;

use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::linalg::vector::{blend, largest};
use crate::memory;
use crate::scalar::Field;

/// X is whole, column-major and in working units.
pub(crate) trait Constraint<T: Field> {
    /// Moves X to the nearest point of the set. `mu` is the penalty on the distance, which matters
    /// only where the set comes with a cost of its own.
    fn project(&mut self, x: &mut [T], mu: f64) -> Result<()>;

    /// The most by which a cell of X is off the set.
    fn distance(&mut self, x: &[T]) -> Result<f64> {
        let mut nearest = memory::copy(x)?;
        self.project(&mut nearest, 1.0)?;
        blend(1.0, &mut nearest, -1.0, x);
        Ok(largest(&nearest))
    }

    /// The most by which X misses a condition, as the caller wrote it.
    fn violation(&mut self, x: &[T]) -> Result<f64> {
        self.distance(x)
    }
}

/// The constraints that must hold exactly, beside the one on the rank.
pub(crate) type Exact<'a, T> = [Box<dyn Constraint<T> + 'a>];

/// The paper's own block: X, or a matrix made of its cells, has a bounded rank.
pub(crate) trait LowRank<T: Field>: Constraint<T> {
    /// The bound may rise between projections.
    fn set_rank(&mut self, rank: usize);

    /// The rank of the last projection.
    fn rank(&self) -> usize;

    /// Factors of `y`, the last projection.
    fn factors(&self, y: &[T]) -> Result<Factors<T>>;

    /// False while the projection is still being eased in, so that no iterate is an answer.
    fn is_settled(&self) -> bool {
        true
    }
}

/// The largest [`Constraint::distance`].
pub(crate) fn distance<T: Field>(exact: &mut Exact<'_, T>, x: &[T]) -> Result<f64> {
    exact.iter_mut().try_fold(0.0, |most, set| Ok(set.distance(x)?.max(most)))
}
