//! Starting points.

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
    let (mut x, mut s) = if svd == Svd::Dense && problem.constraint == Constraint::None {
        let (mut whole, mut x) = (Dense::zeros(rows, cols)?, problem.zeros(rank)?);
        cx.stream().fill_normal(0, &mut whole.values);
        let (u, values, v) = whole.svd()?;
        x.left.fill(|i, a| u[(i, a)]);
        x.right.fill(|j, a| v[(j, a)]);
        (x, values)
    } else {
        (random_directions(problem, rank)?, vec![(rows as f64).sqrt() + (cols as f64).sqrt(); rank])
    };
    scale(&mut s, problem.unit.recip());
    x.left.scale_columns(cx, &s);
    Ok(x)
}

/// Random orthonormal factors, the same two under PSD.
pub(crate) fn random_directions<T: Field>(
    problem: &Problem<'_, T>,
    rank: usize,
) -> Result<Factors<T>> {
    let mut x = problem.zeros(rank)?;
    for factor in [&mut x.left, &mut x.right] {
        factor.fill_normal(problem.cx);
        orthonormalize(problem.cx, factor)?;
    }
    if problem.constraint != Constraint::None {
        x.left.paste(0, &x.right);
    }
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
    /// The fewest and the most steps. In between, they end once the smallest singular value settles.
    pub(crate) passes: [usize; 2],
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
        let clipped =
            (trim && is_faint(problem, self.passes[0])).then(|| clipped(problem, w)).transpose()?;
        let w = clipped.as_deref().unwrap_or(w);
        let mut smallest = 0.0;
        for pass in 1..=self.passes[1] {
            y.x.left.values_mut().fill(T::ZERO);
            projector.begin(problem, &y, w)?;
            projector.project(problem, &y, w, -self.step, 0.0)?;
            std::mem::swap(&mut y, &mut projector.next);
            if trim {
                trim_rows(
                    problem,
                    &mut y.x.right,
                    projector.scaling.as_ref().map(|scaling| &scaling.inverses[1][..]),
                )?;
            }
            let previous = std::mem::replace(&mut smallest, y.s.last().copied().unwrap_or(0.0));
            if pass >= self.passes[0] && (smallest - previous).abs() < 0.001 * previous {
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

/// The subspace steps that lift components of equal strength out of a random start.
///
/// With θ² measurements for each unknown of a factor, a component shows in A*(b) at θ + 1/θ times
/// the sampling noise, whose edge is at 2. Each step gains the square of that ratio, from an
/// overlap of √(r/n).
pub(crate) fn passes_needed<T: Field>(problem: &Problem<'_, T>, rank: usize) -> usize {
    let size = (problem.rows as f64 * problem.cols as f64).sqrt();
    let theta2 = (problem.count / (rank as f64 * size * problem.unseen().max(0.01))).max(2.0);
    let gain = (theta2 + 2.0 + theta2.recip()) / 4.0;
    let passes = (0.5 * (size / rank as f64).ln() / gain.ln()).round().clamp(2.0, 30.0) as usize;
    if is_faint(problem, passes) { 2 * passes } else { passes }
}

/// Whether so many steps are needed, among so many samples, that the largest few would outgrow the
/// signal. They are then clipped, which slows the steps too.
fn is_faint<T: Field>(problem: &Problem<'_, T>, passes: usize) -> bool {
    passes >= 6 && problem.max_rank() > 2000
}

/// Shortens the rows that, once any scaling is undone, are much longer than is typical.
pub(super) fn trim_rows<T: Field>(
    problem: &Problem<'_, T>,
    factor: &mut Tall<T>,
    unscale: Option<&[f64]>,
) -> Result<()> {
    let share = |i: usize| unscale.map_or(1.0, |unscale| unscale[i].powi(-2));
    let mut totals = [norm2(factor.values()), (0..factor.height()).map(share).sum()];
    factor.sum_over_rows(problem.cx, &mut totals)?;
    let limit = (1.0 + 1.5 / (factor.width() as f64).sqrt()) * totals[0] / totals[1];
    factor.update_rows(problem.cx, 8, |i, row| {
        let (length2, limit) =
            (row.iter().map(|value| value.abs2()).sum::<f64>(), limit * share(i));
        if length2 > limit {
            scale(row, (limit / length2).sqrt());
        }
    });
    Ok(())
}

/// The values, with none above their root mean square.
fn clipped<T: Field>(problem: &Problem<'_, T>, w: &[T]) -> Result<Vec<T>> {
    let limit = problem.cx.total([norm2(w)])?[0] / problem.count;
    memory::collect(w.iter().map(|&value| {
        if value.abs2() > limit { value.scaled((limit / value.abs2()).sqrt()) } else { value }
    }))
}
