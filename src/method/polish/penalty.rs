//! The ridge on each column of each factor. An infinite one freezes its column.

use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::factors::Factors;
use crate::linalg::tall::Tall;
use crate::method::fit::Fit;
use crate::method::problem::Problem;
use crate::scalar::Field;

pub(crate) struct Penalty {
    pub(crate) left: Vec<f64>,
    pub(crate) right: Vec<f64>,
    rank: usize,
    /// The offsets' ridge over the factors', if there are offsets.
    offset_ratio: Option<f64>,
}

/// An offset is in the units of b, and a factor in their root. So the offsets' ridge is λ over the
/// spread of the data, and a quarter of that, since each offset is as certain as a strong factor.
pub(crate) fn offset_ratio<T: Field>(problem: &Problem<'_, T>, mean: T) -> Result<f64> {
    let mut sums = [0.0; 2];
    for (k, &b) in problem.data.b.iter().enumerate() {
        let weight = problem.data.weight(k);
        sums = [sums[0] + weight * (b - mean).abs2(), sums[1] + weight];
    }
    let [square, weight] = problem.cx.total(sums)?;
    Ok(0.25 / (square / weight).sqrt().max(1e-100))
}

impl Penalty {
    pub(crate) fn new<T: Field>(
        problem: &Problem<'_, T>,
        fit: &Fit<T>,
        ridges: Vec<f64>,
    ) -> Result<Self> {
        Ok(Self::with_ratio(ridges, fit.mean.map(|mean| offset_ratio(problem, mean)).transpose()?))
    }

    pub(crate) fn with_ratio(ridges: Vec<f64>, offset_ratio: Option<f64>) -> Self {
        let (rank, mut left, mut right) = (ridges.len(), ridges.clone(), ridges);
        if let Some(ratio) = offset_ratio {
            let ridge = ratio * left.first().unwrap_or(&0.0);
            left.extend([ridge, f64::INFINITY]);
            right.extend([f64::INFINITY, ridge]);
        }
        Self { left, right, rank, offset_ratio }
    }

    /// Those of the low-rank part.
    pub(super) fn ridges(&self) -> &[f64] {
        &self.left[..self.rank]
    }

    pub(super) fn set_ridges(&mut self, ridges: Vec<f64>) {
        *self = Self::with_ratio(ridges, self.offset_ratio);
    }

    pub(super) fn is_far_from(&self, ridges: &[f64], share: f64) -> bool {
        self.ridges()
            .iter()
            .zip(ridges)
            .any(|(own, other)| (own - other).abs() > share * own + 1e-20)
    }

    pub(super) fn value<T: Field>(&self, cx: &Context<'_>, x: &Factors<T>) -> Result<f64> {
        if self.ridges().iter().all(|&ridge| ridge == 0.0) {
            return Ok(0.0);
        }
        let total = |ridges: &[f64], norms2: Vec<f64>| {
            ridges
                .iter()
                .zip(norms2)
                .filter(|(ridge, _)| ridge.is_finite())
                .map(|(ridge, norm2)| ridge * norm2)
                .sum::<f64>()
        };
        Ok(total(&self.left, x.left.column_norms2(cx)?)
            + total(&self.right, x.right.column_norms2(cx)?))
    }

    /// About ‖ΔX‖² for a step in balanced factors with singular values `s`.
    pub(super) fn moved2<T: Field>(
        &self,
        cx: &Context<'_>,
        step: &Factors<T>,
        s: &[f64],
    ) -> Result<f64> {
        let (left, right) = (step.left.column_norms2(cx)?, step.right.column_norms2(cx)?);
        Ok((0..self.rank).map(|k| s[k] * (left[k] + right[k])).sum())
    }
}

/// out += x·diag(ridges + extra), and a frozen column of `out` becomes zero.
pub(crate) fn add_ridge<T: Field>(
    cx: &Context<'_>,
    out: &mut Tall<T>,
    ridges: &[f64],
    extra: f64,
    x: &Tall<T>,
) {
    out.update_rows(cx, 6, |i, row| {
        for ((out, x), ridge) in row.iter_mut().zip(x.row(i)).zip(ridges) {
            *out = if ridge.is_finite() { *out + x.scaled(ridge + extra) } else { T::ZERO };
        }
    });
}

/// Σ ‖column‖²/curvature for a gradient, with the mean curvature p·‖the other factor's column‖² + λ.
pub(super) fn slope<T: Field>(
    cx: &Context<'_>,
    gradient: &Tall<T>,
    curvatures: &[f64],
) -> Result<f64> {
    let norms2 = gradient.column_norms2(cx)?;
    Ok(norms2
        .iter()
        .zip(curvatures)
        .filter(|&(_, &curvature)| curvature > 1e-290)
        .map(|(norm2, curvature)| norm2 / curvature)
        .sum())
}

pub(super) fn curvatures<T: Field>(
    problem: &Problem<'_, T>,
    other: &Tall<T>,
    ridges: &[f64],
) -> Result<Vec<f64>> {
    Ok(other
        .column_norms2(problem.cx)?
        .iter()
        .zip(ridges)
        .map(|(norm2, ridge)| problem.gain * norm2 + ridge)
        .collect())
}
