//! Starting points.

use super::knob;
use super::problem::{Constraint, Problem};
use super::projection::{Iterate, Projector, Svd};
use crate::error::Result;
use crate::linalg::dense::Dense;
use crate::linalg::factors::Factors;
use crate::linalg::orthonormal::orthonormalize;
use crate::linalg::tall::Tall;
use crate::linalg::vector::{norm2, scale, weigh};
use crate::memory;
use crate::scalar::Field;

/// The paper's X⁰, standard normal in the caller's units.
///
/// It matters only through Y¹ = P_r(X⁰), so a large problem draws that directly: random
/// orthonormal factors, with singular values √m + √n.
pub(crate) fn random<T: Field>(
    problem: &Problem<'_, T>,
    rank: usize,
    svd: Svd,
) -> Result<Factors<T>> {
    let (cx, rows, cols) = (problem.cx, problem.rows, problem.cols);
    let (mut x, mut s) =
        (problem.zeros(rank)?, vec![(rows as f64).sqrt() + (cols as f64).sqrt(); rank]);
    if svd == Svd::Dense {
        let mut whole = Dense::zeros(rows, cols)?;
        cx.stream().fill_normal(0, &mut whole.values);
        let (u, values, v) = whole.svd()?;
        x.left.fill(|i, a| u[(i, a)]);
        x.right.fill(|j, a| v[(j, a)]);
        s.copy_from_slice(&values[..rank]);
    } else {
        for factor in [&mut x.left, &mut x.right] {
            factor.fill_normal(cx);
            orthonormalize(cx, factor)?;
        }
    }
    if problem.constraint != Constraint::None {
        x.left.paste(0, &x.right);
    }
    scale(&mut s, problem.unit.recip());
    x.left.scale_columns(cx, &s);
    Ok(x)
}

/// A given X⁰ as a feasible iterate of this rank.
pub(crate) fn feasible<T: Field>(
    problem: &Problem<'_, T>,
    x: Factors<T>,
    rank: usize,
) -> Result<Iterate<T>> {
    if problem.constraint == Constraint::None {
        return Iterate::truncating(problem, x, rank);
    }
    let width = x.width().max(rank);
    let (y, zeros) = (Iterate::truncating(problem, x, width)?, problem.vector()?);
    let mut projector = Projector::new(problem, width, Svd::Subspace, None)?;
    projector.begin(problem, &y, &zeros)?;
    // Z·V then spans the left factor, so the step sees the whole Hermitian part.
    projector.product.paste(0, &y.x.left);
    projector.project(problem, &y, &zeros, 0.0, 0.0)?;
    let Iterate { mut x, mut s } = projector.next;
    s.truncate(rank);
    x = x.resized(rank)?;
    if let Constraint::Psd(Some(trace)) = problem.constraint {
        let factor = trace / s.iter().sum::<f64>();
        scale(&mut s, factor);
        scale(x.left.values_mut(), factor);
    }
    Ok(Iterate { x, s })
}

/// How to approximate P_r(step·A*(w)), by subspace steps from random directions.
#[derive(Clone, Copy)]
pub(crate) struct Spectral {
    pub(crate) step: f64,
    /// The most steps. They end early once the smallest singular value has settled.
    pub(crate) passes: usize,
    /// Keeps the vectors from collapsing onto a few large samples, from where no descent frees them.
    pub(crate) trim: bool,
}

impl Spectral {
    /// The result is in the projector's scaling. If trimmed, it is not an exact SVD.
    pub(crate) fn of<T: Field>(
        self,
        problem: &Problem<'_, T>,
        projector: &mut Projector<T>,
        w: &[T],
    ) -> Result<Iterate<T>> {
        let mut y = Iterate { x: projector.next.x.like()?, s: Vec::new() };
        y.x.right.fill_normal(problem.cx);
        let trim = self.trim
            && problem.census.is_some()
            && problem.constraint == Constraint::None
            && problem.unseen() > 0.5;
        projector.trim = trim;
        let mut smallest = 0.0;
        for _ in 0..self.passes {
            y.x.left.values_mut().fill(T::ZERO);
            projector.begin(problem, &y, w)?;
            projector.project(problem, &y, w, -self.step, 0.0)?;
            std::mem::swap(&mut y, &mut projector.next);
            if trim {
                trim_rows(problem, &mut y.x.right)?;
            }
            let previous = std::mem::replace(&mut smallest, y.s.last().copied().unwrap_or(0.0));
            if smallest > 0.0 && (smallest - previous).abs() < knob("settle", 0.001) * previous {
                break;
            }
        }
        projector.trim = false;
        Ok(y)
    }

    /// With w the weighted measurements.
    pub(crate) fn of_data<T: Field>(
        self,
        problem: &Problem<'_, T>,
        projector: &mut Projector<T>,
    ) -> Result<Iterate<T>> {
        let Some(weights) = problem.data.weights.as_deref() else {
            return self.of(problem, projector, &problem.data.b);
        };
        let mut weighted = memory::copy(&problem.data.b)?;
        weigh(Some(weights), &mut weighted);
        self.of(problem, projector, &weighted)
    }
}

/// Shortens the rows that are much longer than is typical.
pub(super) fn trim_rows<T: Field>(problem: &Problem<'_, T>, factor: &mut Tall<T>) -> Result<()> {
    let mut totals = [norm2(factor.values()), factor.height() as f64];
    factor.sum_over_rows(problem.cx, &mut totals)?;
    let limit = (1.0 + knob("lev", 1.5) / (factor.width() as f64).sqrt()) * totals[0] / totals[1];
    factor.update_rows(problem.cx, 8, |_, row| {
        let length2: f64 = row.iter().map(|value| value.abs2()).sum();
        if length2 > limit {
            scale(row, (limit / length2).sqrt());
        }
    });
    Ok(())
}
