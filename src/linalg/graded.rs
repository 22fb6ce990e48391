//! The SVD of a matrix whose columns differ in size by many decades, accurate in each of them.
//!
//! Rotations of the components err in each column by a share of that column alone. So the one-sided
//! Jacobi method keeps a small column, which the usual SVD rounds away beside a large one (Demmel
//! and Veselić, 1992).

use super::context::Context;
use super::dense::Dense;
use super::factors::Factors;
use super::orthonormal::{orthonormalize, qr};
use super::tall::Side;
use super::vector::{largest, norm2, scale, unit_for};
use crate::error::Result;
use crate::memory;
use crate::scalar::Field;

/// Each sweep gains sixteen decades, or squares what is left.
const MOST_SWEEPS: usize = 30;
/// Two components are orthogonal below this cosine, and one is zero below this length.
const ORTHOGONAL: f64 = 1e-14;
const SHORTEST: f64 = 1e-75;

/// Makes both factors orthonormal, and returns s. The lines of `graded` are those that differ, and
/// this process has them all.
pub(crate) fn decompose<T: Field>(
    cx: &Context<'_>,
    x: &mut Factors<T>,
    graded: Side,
) -> Result<Vec<f64>> {
    let (width, Factors { left, right }) = (x.width(), x);
    let (own, other) = if graded == Side::Left { (left, right) } else { (right, left) };
    let (basis, height) = (qr(cx, other)?, own.height());
    let mut lines =
        Dense::from_fn(height, width, |l, a| own.row(l)[a])?.times(&basis.r.adjoint()?)?;
    let unit = unit_for(largest(&lines.values));
    scale(&mut lines.values, unit.recip());
    // The usual SVD does most of the work.
    let mut rotation = lines.svd()?.2;
    lines = lines.times(&rotation)?;
    for _ in 0..MOST_SWEEPS {
        let pairs = (0..width).flat_map(|a| (a + 1..width).map(move |b| [a, b]));
        if pairs.filter(|&pair| rotate(&mut lines, &mut rotation, pair)).count() == 0 {
            break;
        }
    }
    let lengths = memory::collect(lines.values.chunks(height).map(|column| norm2(column).sqrt()))?;
    let mut order = memory::collect(0..width)?;
    order.sort_unstable_by(|&a, &b| lengths[b].total_cmp(&lengths[a]));
    let inverse = |a: usize| if lengths[a] > SHORTEST { lengths[a].recip() } else { 0.0 };
    own.fill(|l, a| lines[(l, order[a])].scaled(inverse(order[a])));
    orthonormalize(cx, own)?;
    other.transform(
        cx,
        &basis.pending.times(&Dense::from_fn(width, width, |a, b| rotation[(a, order[b])])?)?,
    )?;
    memory::collect(order.iter().map(|&a| if inverse(a) > 0.0 { unit * lengths[a] } else { 0.0 }))
}

/// Makes two columns of `lines` orthogonal, and says whether they were not.
fn rotate<T: Field>(lines: &mut Dense<T>, rotation: &mut Dense<T>, [a, b]: [usize; 2]) -> bool {
    let [x, y] = [a, b].map(|column| &lines.values[column * lines.rows..][..lines.rows]);
    let (xx, yy) = (norm2(x), norm2(y));
    let xy = x.iter().zip(y).fold(T::ZERO, |sum, (x, &y)| sum + x.conjugated() * y);
    if xx.min(yy) <= SHORTEST.powi(2) || xy.abs2() <= ORTHOGONAL.powi(2) * xx * yy {
        return false;
    }
    let (cosine, sine) = super::dense::jacobi_angle(xx, yy, xy);
    for matrix in [lines, rotation] {
        let (first, second) = matrix.values.split_at_mut(b * matrix.rows);
        for (x, y) in first[a * matrix.rows..][..matrix.rows].iter_mut().zip(second) {
            (*x, *y) = (x.scaled(cosine) - sine.conjugated() * *y, y.scaled(cosine) + sine * *x);
        }
    }
    true
}
