//! Hestenes's one-sided Jacobi SVD, for matrices so small that faer's set-up outweighs its work.

use super::{Dense, Usv};
use crate::error::Result;
use crate::scalar::Field;

/// The most rows: one vector of doubles.
const LARGEST: usize = 4;
/// It converges quadratically, unless a column is mere rounding.
const MOST_SWEEPS: usize = 8;
/// Above this squared length, products of two such lengths do not underflow.
const SHORTEST: f64 = 1e-100;

/// For a matrix whose entries are at most near 1. None unless it is square and small, or if it is
/// singular, which leaves U incomplete.
pub(super) fn svd<T: Field>(a: &Dense<T>) -> Result<Option<Usv<T>>> {
    let size = a.rows;
    if size != a.cols || size > LARGEST {
        return Ok(None);
    }
    // Each column of A·V, and the same column of V.
    let mut columns = [[[T::ZERO; LARGEST]; 2]; LARGEST];
    let columns = &mut columns[..size];
    for (j, [image, v]) in columns.iter_mut().enumerate() {
        image[..size].copy_from_slice(&a.values[j * size..][..size]);
        v[j] = T::ONE;
    }
    let converged = (0..MOST_SWEEPS).any(|_| !sweep(columns));
    let length2 = |[image, _]: &[[T; LARGEST]; 2]| inner(image, image).re();
    if !converged || columns.iter().any(|column| length2(column) < SHORTEST) {
        return Ok(None);
    }
    let mut order: Vec<usize> = (0..size).collect();
    let mut s: Vec<f64> = columns.iter().map(|column| length2(column).sqrt()).collect();
    order.sort_by(|&p, &q| s[q].total_cmp(&s[p]));
    s = order.iter().map(|&j| s[j]).collect();
    let u = Dense::from_fn(size, size, |i, j| columns[order[j]][0][i].scaled(s[j].recip()))?;
    Ok(Some((u, s, Dense::from_fn(size, size, |i, j| columns[order[j]][1][i])?)))
}

/// Makes each pair of columns orthogonal in turn. Returns whether any was not.
fn sweep<T: Field>(columns: &mut [[[T; LARGEST]; 2]]) -> bool {
    let mut rotated = false;
    for last in 1..columns.len() {
        let (earlier, [q, ..]) = columns.split_at_mut(last) else { break };
        for p in earlier {
            let (pp, qq, pq) =
                (inner(&p[0], &p[0]).re(), inner(&q[0], &q[0]).re(), inner(&p[0], &q[0]));
            if pq.abs2() <= (2.0 * f64::EPSILON).powi(2) * pp * qq {
                continue;
            }
            // The tangent of the smaller angle that does so is pq·ratio.
            let half_gap = 0.5 * (qq - pp);
            let ratio =
                (half_gap + (half_gap.powi(2) + pq.abs2()).sqrt().copysign(half_gap)).recip();
            let cosine = (1.0 + pq.scaled(ratio).abs2()).sqrt().recip();
            let sine = pq.scaled(ratio * cosine);
            for (x, y) in p.as_flattened_mut().iter_mut().zip(q.as_flattened_mut()) {
                (*x, *y) =
                    (x.scaled(cosine) - sine.conjugated() * *y, y.scaled(cosine) + sine * *x);
            }
            rotated = true;
        }
    }
    rotated
}

#[inline(always)]
fn inner<T: Field>(x: &[T; LARGEST], y: &[T; LARGEST]) -> T {
    x.iter().zip(y).fold(T::ZERO, |sum, (&x, &y)| sum + x.conjugated() * y)
}
