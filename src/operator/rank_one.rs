//! Rank-one measurements: A(X)_k = a_kᴴ·X·c_k, so that A_k = a_k·c_kᴴ.

use super::cache::FactorCache;
use super::dense::lower_product;
use super::linear::{Linear, Shape, ShiftedCg, Workspace, room};
use crate::error::Result;
use crate::linalg::dense::{Accum, Dense, MatMut, MatRef, multiply};
use crate::linalg::tall::Tall;
use crate::linalg::vector::{largest, scale, unit_for};
use crate::scalar::Field;

/// Past this many measurements, conjugate gradients take the place of a factorisation.
const MOST_TO_FACTOR: usize = 8192;

pub(super) struct RankOne<T> {
    /// The vectors, as columns.
    a: Dense<T>,
    c: Dense<T>,
    cache: FactorCache<T>,
}

impl<T: Field> RankOne<T> {
    pub(super) fn new(mut a: Dense<T>, mut c: Dense<T>) -> Self {
        for (a, c) in a.values.chunks_mut(a.rows).zip(c.values.chunks_mut(c.rows)) {
            balance(a, c);
        }
        Self { a, c, cache: FactorCache::new() }
    }
}

/// Brings the vectors to like sizes by a power of two, which keeps a·cᴴ. A product takes them one at
/// a time, and could otherwise vanish or overflow halfway.
fn balance<T: Field>(a: &mut [T], c: &mut [T]) {
    let (of_a, of_c) = (largest(a), largest(c));
    if of_a > 0.0 && of_c > 0.0 {
        let factor = unit_for(of_c.sqrt() / of_a.sqrt());
        scale(a, factor);
        scale(c, factor.recip());
    }
}

/// vectorsᴴ·factor, by columns.
fn project<'a, T: Field>(
    vectors: &Dense<T>,
    factor: &Tall<T>,
    buffer: &'a mut Vec<T>,
) -> Result<&'a mut [T]> {
    let out = room(buffer, vectors.cols * factor.width())?;
    let matrix = MatMut::from_column_major_slice_mut(out, vectors.cols, factor.width());
    multiply(matrix, Accum::Replace, vectors.view().adjoint(), factor.view(), 1.0)?;
    Ok(out)
}

/// out = outer·diag(weight)·innerᴴ·factor.
fn weighted<T: Field>(
    ws: &mut Workspace<'_, T>,
    [outer, inner]: [&Dense<T>; 2],
    weight: impl Fn(usize) -> T,
    factor: &Tall<T>,
    out: &mut Tall<T>,
) -> Result<()> {
    let projected = project(inner, factor, &mut ws.buffers[0])?;
    for column in projected.chunks_mut(inner.cols) {
        column.iter_mut().enumerate().for_each(|(k, value)| *value *= weight(k));
    }
    let projected = MatRef::from_column_major_slice(projected, inner.cols, factor.width());
    multiply(out.view_mut(), Accum::Replace, outer.view(), projected, 1.0)
}

impl<T: Field> Linear<T> for RankOne<T> {
    fn shape(&self) -> Shape {
        Shape { rows: self.a.rows, cols: self.c.rows, count: self.a.cols }
    }

    fn forward(
        &self,
        ws: &mut Workspace<'_, T>,
        left: &Tall<T>,
        right: &Tall<T>,
        out: &mut [T],
    ) -> Result<()> {
        let [first, second] = &mut ws.buffers;
        let (left, right) = (project(&self.a, left, first)?, project(&self.c, right, second)?);
        out.fill(T::ZERO);
        for (left, right) in left.chunks(out.len()).zip(right.chunks(out.len())) {
            out.iter_mut()
                .zip(left.iter().zip(right))
                .for_each(|(out, (&l, r))| *out += l * r.conjugated());
        }
        Ok(())
    }

    fn times(
        &self,
        ws: &mut Workspace<'_, T>,
        w: &[T],
        v: &Tall<T>,
        out: &mut Tall<T>,
    ) -> Result<()> {
        weighted(ws, [&self.a, &self.c], |k| w[k], v, out)
    }

    fn adjoint_times(
        &self,
        ws: &mut Workspace<'_, T>,
        w: &[T],
        u: &Tall<T>,
        out: &mut Tall<T>,
    ) -> Result<()> {
        weighted(ws, [&self.c, &self.a], |k| w[k].conjugated(), u, out)
    }

    fn has_fast_gram(&self) -> bool {
        false
    }

    /// G[k, l] = (a_kᴴ·a_l)·conj(c_kᴴ·c_l).
    fn shifted_solve(
        &self,
        ws: &mut Workspace<'_, T>,
        cg: &mut ShiftedCg<T>,
        shift: f64,
        x: &mut [T],
    ) -> Result<()> {
        if x.len() > MOST_TO_FACTOR {
            return cg.solve(shift, x, &mut |w, out| self.gram(ws, w, out));
        }
        let (cx, a, c) = (ws.cx, self.a.view(), self.c.view());
        let factor = self.cache.get(&mut ws.factor, x.len(), shift, |gram| {
            let mut other = Dense::zeros(x.len(), x.len())?;
            lower_product(cx, a.adjoint(), a, gram)?;
            lower_product(cx, c.adjoint(), c, &mut other)?;
            gram.values
                .iter_mut()
                .zip(&other.values)
                .for_each(|(value, other)| *value *= other.conjugated());
            Ok(())
        })?;
        factor.cholesky_solve(x)
    }
}
