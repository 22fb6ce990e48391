//! A candidate answer, and what a method hands back.

use super::monitor::{Progress, StopReason};
use super::problem::Problem;
use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::scalar::Field;

/// A low-rank matrix, or that plus offsets: mean + a_i + c_j.
///
/// The offsets are two further components, a·1ᵀ and 1·cᵀ, whose ones are frozen. So the kernels
/// and the polish need to know nothing else about them.
pub(crate) struct Fit<T> {
    pub(crate) x: Factors<T>,
    /// The global offset, if there are offsets.
    pub(crate) mean: Option<T>,
}

impl<T: Field> Fit<T> {
    pub(crate) fn plain(x: Factors<T>) -> Self {
        Self { x, mean: None }
    }

    /// Rank 0, with the offsets, if any, at zero but for the mean of the data.
    pub(crate) fn empty(problem: &Problem<'_, T>, offsets: bool) -> Result<Self> {
        if !offsets {
            return problem.zeros(0).map(Self::plain);
        }
        let mut sums = [T::ZERO; 2];
        for (k, b) in problem.data.b.iter().enumerate() {
            let weight = problem.data.weight(k);
            sums = [sums[0] + b.scaled(weight), sums[1] + T::from_re(weight)];
        }
        problem.cx.sum(&mut sums)?;
        Ok(Self::from_offsets(problem.zeros(2)?, sums[0].scaled(sums[1].re().recip()), |_| T::ZERO))
    }

    /// Offsets alone, those of the rows at zero, written into a pair of factors two wide.
    pub(crate) fn from_offsets(mut x: Factors<T>, mean: T, col: impl Fn(usize) -> T) -> Self {
        x.left.fill(|_, a| if a == 0 { T::ZERO } else { T::ONE });
        x.right.fill(|j, a| if a == 0 { T::ONE } else { col(j).conjugated() });
        Self { x, mean: Some(mean) }
    }

    pub(crate) fn rank(&self) -> usize {
        self.x.width() - if self.mean.is_some() { 2 } else { 0 }
    }

    pub(crate) fn mean(&self) -> T {
        self.mean.unwrap_or(T::ZERO)
    }

    pub(crate) fn duplicate(&self) -> Result<Self> {
        Ok(Self { x: self.x.duplicate()?, mean: self.mean })
    }

    pub(crate) fn low_rank(&self) -> Result<Factors<T>> {
        self.x.resized(self.rank())
    }

    /// The same offsets around another low-rank part.
    pub(crate) fn with_low_rank(&self, x: Factors<T>) -> Result<Self> {
        if self.mean.is_none() {
            return Ok(Self::plain(x));
        }
        Ok(Self { x: x.joined(&self.x.select(&[self.rank(), self.rank() + 1])?)?, mean: self.mean })
    }
}

pub(crate) struct Outcome<T> {
    pub(crate) fit: Fit<T>,
    /// The singular values of the low-rank part, or close to them.
    pub(crate) s: Vec<f64>,
    pub(crate) progress: Progress,
    /// Why the method ended, unless the monitor halted it.
    pub(crate) stop: StopReason,
    pub(crate) converged: bool,
    /// The ridge was not asked for, but keeps the fit from running away.
    pub(crate) guarded: bool,
}

impl<T> Outcome<T> {
    /// The objective with a ridge: λ(‖L‖² + ‖R‖²) is 2λ‖X‖_* at its least.
    pub(crate) fn penalized(&self, ridge: f64) -> f64 {
        self.progress.objective + 2.0 * ridge * self.s.iter().sum::<f64>()
    }
}
