//! Sums and updates of plain vectors. Sums run in eight lanes, the same on every instruction set.

use super::kernel::vectorized;
use crate::scalar::{Field, doubles, doubles_mut};

/// Σ term(x_k, y_k), for use inside [`vectorized`].
#[inline(always)]
fn sum_pairs<X: Copy, Y: Copy>(x: &[X], y: &[Y], term: impl Fn(X, Y) -> f64) -> f64 {
    let ((x_lanes, x_rest), (y_lanes, y_rest)) =
        (x.as_chunks::<8>(), y[..x.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (x, y) in x_lanes.iter().zip(y_lanes) {
        for lane in 0..8 {
            sums[lane] += term(x[lane], y[lane]);
        }
    }
    x_rest.iter().zip(y_rest).fold(sum_lanes(sums), |total, (&x, &y)| total + term(x, y))
}

/// Updates (p_k, q_k) from (x_k, y_k, w_k) and sums the terms that `update` returns, in one pass. No
/// weights means ones.
#[inline(always)]
pub(crate) fn update_pairs<const N: usize>(
    (x, y): (&[f64], &[f64]),
    weights: Option<&[f64]>,
    [p, q]: [&mut [f64]; 2],
    update: impl Fn([f64; 3], [f64; 2]) -> ([f64; 2], [f64; N]) + Copy,
) -> [f64; N] {
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    let ((p, p_rest), (q, q_rest)) = (p.as_chunks_mut::<8>(), q.as_chunks_mut::<8>());
    let (w, w_rest) = weights.unwrap_or_default().as_chunks::<8>();
    vectorized(
        #[inline(always)]
        move || {
            // A copy of its own, whose captures no store can change.
            let (update, mut sums) = (update, [[0.0; 8]; N]);
            for (at, (((&x, &y), p), q)) in x.iter().zip(y).zip(p).zip(q).enumerate() {
                let (w, mut new_p, mut new_q) = (*w.get(at).unwrap_or(&[1.0; 8]), *p, *q);
                for lane in 0..8 {
                    let given = [x[lane], y[lane], w[lane]];
                    let terms;
                    ([new_p[lane], new_q[lane]], terms) = update(given, [new_p[lane], new_q[lane]]);
                    for n in 0..N {
                        sums[n][lane] += terms[n];
                    }
                }
                (*p, *q) = (new_p, new_q);
            }
            let mut totals = [0.0; N];
            totals.iter_mut().zip(sums).for_each(|(total, sums)| *total = sum_lanes(sums));
            for (at, (p, q)) in p_rest.iter_mut().zip(q_rest).enumerate() {
                let [y, w] = [y_rest[at], *w_rest.get(at).unwrap_or(&1.0)];
                let terms;
                ([*p, *q], terms) = update([x_rest[at], y, w], [*p, *q]);
                totals = accumulate(totals, terms);
            }
            totals
        },
    )
}

#[inline(always)]
fn sum_lanes(sums: [f64; 8]) -> f64 {
    // Hidden from the optimiser, which would otherwise shape the caller's loop to suit this sum.
    let sums = std::hint::black_box(sums);
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

/// Re(xᴴy).
pub(crate) fn dot<T: Field>(x: &[T], y: &[T]) -> f64 {
    vectorized(
        #[inline(always)]
        || sum_pairs(doubles(x), doubles(y), |x, y| x * y),
    )
}

pub(crate) fn norm2<T: Field>(x: &[T]) -> f64 {
    dot(x, x)
}

/// Σ term(x_k, y_k).
#[inline]
pub(crate) fn sum_of_pairs<X: Copy, Y: Copy>(x: &[X], y: &[Y], term: impl Fn(X, Y) -> f64) -> f64 {
    vectorized(
        #[inline(always)]
        || sum_pairs(x, y, term),
    )
}

/// Σ w_k·|x_k|², where no weights means ones.
pub(crate) fn weighted_norm2<T: Field>(weights: Option<&[f64]>, x: &[T]) -> f64 {
    match weights {
        Some(weights) => sum_of_pairs(x, weights, |x, w| w * x.abs2()),
        None => norm2(x),
    }
}

/// y = keep·y + factor·x.
#[inline]
pub(crate) fn blend<T: Field>(keep: f64, y: &mut [T], factor: f64, x: &[T]) {
    assert_eq!(x.len(), y.len());
    vectorized(
        #[inline(always)]
        || {
            for (y, &x) in doubles_mut(y).iter_mut().zip(doubles(x)) {
                *y = keep * *y + factor * x;
            }
        },
    );
}

pub(crate) fn scale<T: Field>(x: &mut [T], factor: f64) {
    doubles_mut(x).iter_mut().for_each(|x| *x *= factor);
}

/// x_k ← w_k·x_k, where no weights means ones.
#[inline]
pub(crate) fn weigh<T: Field>(weights: Option<&[f64]>, x: &mut [T]) {
    if let Some(weights) = weights {
        vectorized(
            #[inline(always)]
            || x.iter_mut().zip(weights).for_each(|(x, &w)| *x = x.scaled(w)),
        );
    }
}

/// The largest magnitude of a real or imaginary part; NaN or infinite if any of them is.
pub(crate) fn largest<T: Field>(x: &[T]) -> f64 {
    // Without the sign, doubles are ordered like their bits, with NaN last.
    let bits = vectorized(
        #[inline(always)]
        || doubles(x).iter().fold(0, |most, x| x.abs().to_bits().max(most)),
    );
    f64::from_bits(bits)
}

/// A power of two near `magnitude` whose inverse is finite too. Dividing by it is exact.
pub(crate) fn unit_for(magnitude: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    let within = magnitude.clamp(f64::MIN_POSITIVE, f64::MIN_POSITIVE.recip());
    if magnitude > 0.0 { f64::from_bits(within.to_bits() & EXPONENT) } else { 1.0 }
}

/// Adds `terms` to `totals`.
#[inline(always)]
pub(crate) fn accumulate<const N: usize>(mut totals: [f64; N], terms: [f64; N]) -> [f64; N] {
    totals.iter_mut().zip(terms).for_each(|(total, term)| *total += term);
    totals
}
