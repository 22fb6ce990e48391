//! Starting points.

use super::projection::{Iterate, Projector, Svd};
use super::trimming::{clipped, trim_rows};
use crate::error::Result;
use crate::linalg::dense::Dense;
use crate::linalg::factors::Factors;
use crate::linalg::kernel::stride_for;
use crate::linalg::orthonormal::orthonormalize;
use crate::linalg::vector::{scale, weigh};
use crate::memory;
use crate::model::{Constraint, Measured, Model};
use crate::scalar::Field;
use rand::RngExt;

/// The fewest and the most subspace steps of a spectral start.
pub(crate) const PASSES: [usize; 2] = [2, 30];
/// A Hermitian start also has eigenvalues of the wrong sign to leave behind.
const HERMITIAN_PASSES: usize = 4;
/// The steps end early once the smallest singular value changes by less than this share.
const SETTLED: f64 = 1e-3;
/// Above this load factor the gap in the spectrum is narrow, and spare directions pay.
const NARROW: f64 = 0.3;
/// The same, where they fit in the rows' padding. There they save about one iteration in ten.
const NARROW_IF_FREE: f64 = 0.1;
/// Where more than this share is unseen, single samples can dominate their lines.
const SPARSE: f64 = 0.5;
/// From this many steps, among this many lines, the largest samples outgrow the signal.
const FAINT: [usize; 2] = [6, 2000];

/// The paper's X⁰, standard normal in the caller's units.
///
/// It matters only through Y¹ = P_r(X⁰), so a large problem draws that directly: random
/// orthonormal factors, with singular values √m + √n.
pub(crate) fn random<T: Field>(model: &Model<'_, T>, rank: usize, svd: Svd) -> Result<Factors<T>> {
    let (cx, rows, cols) = (model.cx, model.rows, model.cols);
    let (mut x, mut s) = if svd == Svd::Dense && model.constraint == Constraint::None {
        let (mut whole, mut x) = (Dense::zeros(rows, cols)?, model.zeros(rank)?);
        cx.stream().fill_normal(0, &mut whole.values);
        let (u, values, v) = whole.svd()?;
        x.left.fill(|i, a| u[(i, a)]);
        x.right.fill(|j, a| v[(j, a)]);
        (x, values)
    } else {
        (random_directions(model, rank)?, vec![(rows as f64).sqrt() + (cols as f64).sqrt(); rank])
    };
    scale(&mut s, model.frame.unit.recip());
    x.left.scale_columns(cx, &s);
    Ok(x)
}

/// Random orthonormal factors, which make a matrix that meets the constraint.
pub(crate) fn random_directions<T: Field>(model: &Model<'_, T>, rank: usize) -> Result<Factors<T>> {
    let mut x = model.zeros(rank)?;
    for factor in [&mut x.left, &mut x.right] {
        factor.fill_normal(model.cx);
        orthonormalize(model.cx, factor)?;
    }
    if model.constraint != Constraint::None {
        x.left.paste(0, &x.right);
    }
    if model.constraint == Constraint::Symmetric {
        let mut draws = model.cx.stream().at(0);
        let signs: Vec<f64> = (0..rank).map(|_| if draws.random() { 1.0 } else { -1.0 }).collect();
        x.left.scale_columns(model.cx, &signs);
    }
    Ok(x)
}

/// A given X⁰ as a feasible iterate of this rank.
pub(crate) fn feasible<T: Field>(
    model: &Model<'_, T>,
    x: Factors<T>,
    rank: usize,
) -> Result<Iterate<T>> {
    if model.constraint == Constraint::None {
        return Iterate::truncating(model, x, rank);
    }
    let width = x.width().max(rank);
    let (y, zeros) = (Iterate::truncating(model, x, width)?, model.vector()?);
    let mut projector = Projector::new(model, width, Svd::Subspace, None)?;
    projector.begin(model, &y, &zeros)?;
    // Z·V then spans the left factor, so the step sees the whole Hermitian part.
    projector.product.paste(0, &y.x.left);
    projector.project(model, &y, &zeros, 0.0, 0.0)?;
    let Iterate { mut x, mut s } = projector.next;
    s.truncate(rank);
    x = x.resized(rank)?;
    if let Some(trace) = model.constraint.trace() {
        let factor = trace / s.iter().sum::<f64>();
        scale(&mut s, factor);
        scale(x.left.values_mut(), factor);
    }
    Ok(Iterate { x, s })
}

/// The leading components of A*(b)/p, at the projector's width and in its scaling. `rounded` is
/// b in single precision, if the caller has that.
pub(super) fn spectral<T: Field>(
    model: &Model<'_, T>,
    projector: &mut Projector<T>,
    wider: impl Fn(usize) -> Result<Projector<T>>,
    rounded: Option<&[f32]>,
) -> Result<Iterate<T>> {
    let (rank, hermitian) = (projector.next.x.width(), model.constraint.is_hermitian());
    // Sampling noise inflates the singular values by about this share, and narrows their gap.
    let inflation = model.load_factor(rank);
    let passes = passes_needed(model, rank).max(if hermitian { HERMITIAN_PASSES } else { 1 });
    let spectral = Spectral {
        step: (model.gain * (1.0 + inflation)).recip(),
        passes: [passes; 2],
        trim: true,
        coarse: true,
    };
    let of_data = |projector: &mut Projector<T>| spectral.of_data(model, projector, rounded);
    if hermitian {
        return of_data(projector);
    }
    let width = model.max_rank().min(rank + 2 + rank / 16);
    let free = projector.svd == Svd::Subspace && stride_for::<T>(width) == stride_for::<T>(rank);
    let y = if inflation > if free { NARROW_IF_FREE } else { NARROW } {
        of_data(&mut wider(width)?)?
    } else {
        of_data(projector)?
    };
    Iterate::truncating(model, y.x, rank)
}

/// How to approximate P_r(step·A*(w)), by subspace steps from random directions.
#[derive(Clone, Copy)]
pub(crate) struct Spectral {
    pub(crate) step: f64,
    /// The fewest and the most steps. In between, they end once the smallest singular value settles.
    pub(crate) passes: [usize; 2],
    /// See [`super::trimming`].
    pub(crate) trim: bool,
    /// Single precision will do, where it is quicker.
    pub(crate) coarse: bool,
}

impl Spectral {
    /// The result is in the projector's scaling. If trimmed, it is not an exact SVD. `rounded` is
    /// w in single precision, if the caller has that.
    pub(crate) fn of<T: Field>(
        self,
        model: &Model<'_, T>,
        projector: &mut Projector<T>,
        w: &[T],
        rounded: Option<&[f32]>,
    ) -> Result<Iterate<T>> {
        let mut y = Iterate { x: projector.next.x.like()?, s: Vec::new() };
        y.x.right.fill_normal(model.cx);
        let trim = self.trim
            && model.census.is_some()
            && model.constraint == Constraint::None
            && model.unseen() > SPARSE;
        projector.trim = trim;
        let clipped =
            (trim && is_faint(model, self.passes[0])).then(|| clipped(model, w)).transpose()?;
        let (w, rounded) = clipped.as_deref().map_or((w, rounded), |clipped| (clipped, None));
        let coarse = self.coarse && projector.gains_by_singles(model)?;
        let singles = (coarse && rounded.is_none()).then(|| model.narrowed(w)).transpose()?;
        let w = singles.as_deref().or(rounded).map_or(w.into(), Measured::Single);
        let mut smallest = 0.0;
        for pass in 1..=self.passes[1] {
            y.x.left.values_mut().fill(T::ZERO);
            projector.begin(model, &y, w)?;
            projector.project(model, &y, w, -self.step, 0.0)?;
            std::mem::swap(&mut y, &mut projector.next);
            if trim {
                trim_rows(
                    model,
                    &mut y.x.right,
                    projector.scaling.as_ref().map(|scaling| &scaling.inverses[1][..]),
                )?;
            }
            let previous = std::mem::replace(&mut smallest, y.s.last().copied().unwrap_or(0.0));
            if pass >= self.passes[0] && (smallest - previous).abs() < SETTLED * previous {
                break;
            }
        }
        projector.trim = false;
        Ok(y)
    }

    /// With w the weighted measurements, and `rounded` the unweighted ones.
    pub(crate) fn of_data<T: Field>(
        self,
        model: &Model<'_, T>,
        projector: &mut Projector<T>,
        rounded: Option<&[f32]>,
    ) -> Result<Iterate<T>> {
        let Some(weights) = model.data.weights() else {
            return self.of(model, projector, &model.data.b, rounded);
        };
        let mut weighted = memory::copy(&model.data.b)?;
        weigh(Some(weights), &mut weighted);
        self.of(model, projector, &weighted, None)
    }
}

/// The subspace steps that lift components of equal strength out of a random start.
///
/// With θ² measurements for each unknown of a factor, a component shows in A*(b) at θ + 1/θ times
/// the sampling noise, whose edge is at 2. Each step gains the square of that ratio, from an
/// overlap of √(r/n).
pub(crate) fn passes_needed<T: Field>(model: &Model<'_, T>, rank: usize) -> usize {
    let size = (model.rows as f64 * model.cols as f64).sqrt();
    let theta2 = (model.count / (rank as f64 * size * model.unseen().max(0.01))).max(2.0);
    let gain = (theta2 + 2.0 + theta2.recip()) / 4.0;
    let passes = (0.5 * (size / rank as f64).ln() / gain.ln()).round() as usize;
    let passes = passes.clamp(PASSES[0], PASSES[1]);
    if is_faint(model, passes) { 2 * passes } else { passes }
}

/// Whether the samples must be clipped, which slows the steps too.
fn is_faint<T: Field>(model: &Model<'_, T>, passes: usize) -> bool {
    passes >= FAINT[0] && model.max_rank() > FAINT[1]
}
