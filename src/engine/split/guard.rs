//! The guard against runaway fits. With gaps and noise, least squares often grows a spike on unseen
//! cells while its objective keeps falling, and X ≥ 0 does not stop one that is positive.

use crate::linalg::factors::Factors;
use crate::linalg::vector::{norm2, sum_of_pairs};
use crate::method::lagrangian::Form;
use crate::model::squares::Squares;
use crate::scalar::Field;

/// The ridge is this many times σ²/τ², as for the default method.
const MARGIN: f64 = 1.5;
/// The share of the measurements that is taken to be spare, even if the fit could meet them all.
const LEAST_SLACK: f64 = 0.1;
/// Without the ridge, a fit may move by this share of its squared error. On sparse non-negative
/// factors, those that moved further had up to eight times the error in the gaps.
const EXPLAINED: f64 = 0.25;
/// A squared move below this share of the data is the tolerance of the fits.
const NEGLIGIBLE: f64 = 1e-10;

/// A fixed diagonal or trace bounds X already.
pub(super) fn is_needed<T: Field>(f: &Squares<'_, T>, form: &Form) -> bool {
    let is_bounded = form.diagonal.is_some() || form.cone.trace().is_some();
    f.pooled.is_some() && !is_bounded && f.count() < f.map.op.cells()
}

/// σ²·dof: the part of the objective by which noise moves a fit of this rank.
fn noise<T: Field>(f: &Squares<'_, T>, form: &Form, rank: usize, objective: f64) -> f64 {
    let ([rows, cols], count) = (f.shape(), f.count() as f64);
    let sides = if form.cone.is_hermitian() { 2.0 } else { 1.0 };
    let dof = ((rank * (rows + cols - rank)) as f64 / sides).min((1.0 - LEAST_SLACK) * count);
    objective * dof / (count - dof)
}

/// The noise-level ridge of balanced factors.
pub(super) fn ridge<T: Field>(
    f: &Squares<'_, T>,
    form: &Form,
    x: &Factors<T>,
    objective: f64,
) -> f64 {
    let lengths2 = norm2(x.left.values()) + norm2(x.right.values());
    // Where X is near zero, the data's own size stands in.
    let lengths2 = lengths2.max((f.energy / f.gain).sqrt()).max(f64::MIN_POSITIVE);
    MARGIN * noise(f, form, x.width(), objective) / lengths2
}

/// Whether the `free` fit is further from the `held` one, of this objective, than noise explains.
pub(super) fn has_run_away<T: Field>(
    f: &Squares<'_, T>,
    form: &Form,
    (rank, objective): (usize, f64),
    [held, free]: [&[T]; 2],
) -> bool {
    let moved2 = f.gain * sum_of_pairs(held, free, |held, free| (held - free).abs2());
    moved2 > (EXPLAINED * noise(f, form, rank, objective)).max(NEGLIGIBLE * f.energy)
}
