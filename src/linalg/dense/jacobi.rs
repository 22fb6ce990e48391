//! Hestenes's one-sided Jacobi SVD, for matrices so small that faer's set-up outweighs its work.

use super::{Dense, Usv};
use crate::error::Result;
use crate::linalg::kernel::vectorized;
use crate::scalar::Field;

/// It converges quadratically, unless a column is mere rounding.
const MOST_SWEEPS: usize = 10;
/// Above this squared length, products of two such lengths do not underflow.
const SHORTEST: f64 = 1e-100;

/// A column of A·V and the same column of V, both padded to `N` rows.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Column<T, const N: usize> {
    image: [T; N],
    v: [T; N],
}

/// For a matrix whose entries are at most near 1. None unless it is square and small, or if it is
/// singular, which leaves U incomplete.
pub(super) fn svd<T: Field>(a: &Dense<T>) -> Result<Option<Usv<T>>> {
    match a.rows {
        _ if a.rows != a.cols => Ok(None),
        1..=4 => padded_svd::<T, 4>(a),
        5..=12 if !T::COMPLEX => padded_svd::<T, 12>(a),
        _ => Ok(None),
    }
}

fn padded_svd<T: Field, const N: usize>(a: &Dense<T>) -> Result<Option<Usv<T>>> {
    let (size, mut columns) = (a.rows, [Column { image: [T::ZERO; N], v: [T::ZERO; N] }; N]);
    for (j, column) in columns[..size].iter_mut().enumerate() {
        column.image[..size].copy_from_slice(&a.values[j * size..][..size]);
        column.v[j] = T::ONE;
    }
    let converged = (0..MOST_SWEEPS).any(|_| {
        !vectorized(
            #[inline(always)]
            || sweep(&mut columns, size),
        )
    });
    let mut sorted: Vec<_> = columns[..size]
        .iter()
        .map(|column| (inner(&column.image, &column.image).re(), column))
        .collect();
    sorted.sort_by(|p, q| q.0.total_cmp(&p.0));
    if !converged || sorted[size - 1].0 < SHORTEST {
        return Ok(None);
    }
    let s: Vec<f64> = sorted.iter().map(|(length2, _)| length2.sqrt()).collect();
    let u = Dense::from_fn(size, size, |i, j| sorted[j].1.image[i].scaled(s[j].recip()))?;
    Ok(Some((u, s, Dense::from_fn(size, size, |i, j| sorted[j].1.v[i])?)))
}

/// Makes each pair of the first `size` columns orthogonal in turn. Returns whether any was not.
///
/// The pairs (p, q) with one p + q modulo `size` are disjoint, so their rotations overlap in time.
#[inline(always)]
fn sweep<T: Field, const N: usize>(columns: &mut [Column<T, N>; N], size: usize) -> bool {
    let (mut rotated, mut rotations) = (false, [([0; 2], 1.0, T::ZERO); N]);
    for round in 0..size {
        let mut count = 0;
        for p in 0..size {
            let q = if p <= round { round - p } else { round + size - p };
            if p < q
                && let Some((cosine, sine)) = rotation(&columns[p].image, &columns[q].image)
            {
                rotations[count] = ([p, q], cosine, sine);
                count += 1;
            }
        }
        for &([p, q], cosine, sine) in &rotations[..count] {
            let (x, y) = (columns[p], columns[q]);
            columns[p] = x.combined(cosine, -sine.conjugated(), &y);
            columns[q] = y.combined(cosine, sine, &x);
        }
        rotated |= count > 0;
    }
    rotated
}

/// The cosine and sine of the smaller angle that makes x and y orthogonal, unless they are.
#[inline(always)]
fn rotation<T: Field, const N: usize>(x: &[T; N], y: &[T; N]) -> Option<(f64, T)> {
    let (xx, yy, xy) = (inner(x, x).re(), inner(y, y).re(), inner(x, y));
    if xy.abs2() <= N as f64 * f64::EPSILON.powi(2) * xx * yy {
        return None;
    }
    Some(angle(xx, yy, xy))
}

/// The same from their squared lengths and their inner product.
#[inline(always)]
pub(crate) fn angle<T: Field>(xx: f64, yy: f64, xy: T) -> (f64, T) {
    // The tangent is xy/run.
    let half_gap = 0.5 * (yy - xx);
    let run = half_gap + (half_gap.powi(2) + xy.abs2()).sqrt().copysign(half_gap);
    let inverse = (run.powi(2) + xy.abs2()).sqrt().recip().copysign(run);
    (run * inverse, xy.scaled(inverse))
}

impl<T: Field, const N: usize> Column<T, N> {
    #[inline(always)]
    fn combined(mut self, own: f64, share: T, other: &Self) -> Self {
        for i in 0..N {
            self.image[i] = self.image[i].scaled(own) + share * other.image[i];
            self.v[i] = self.v[i].scaled(own) + share * other.v[i];
        }
        self
    }
}

#[inline(always)]
fn inner<T: Field, const N: usize>(x: &[T; N], y: &[T; N]) -> T {
    let mut sums = [T::ZERO; 4];
    for i in 0..N {
        sums[i % 4] += x[i].conjugated() * y[i];
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}
