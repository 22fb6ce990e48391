//! The products with sampled entries in single precision, which halves what each entry loads.
//!
//! The factors are copied for each product, and its result is widened again. Their rows can be
//! scaled on the way, which spares a pass over each.

use super::chunk::{Chunk, Rows};
use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::kernel::descent::Pull;
use crate::linalg::kernel::{Isa, stride_for, vectorized};
use crate::linalg::tall::Tall;
use crate::memory;
use crate::operator::entries::Entries;
use crate::operator::linear::{Sums, Workspace};
use crate::scalar::{Field, doubles, doubles_mut};

/// Singles in a vector.
const LANES: usize = 8;
/// With fewer entries for each row and column, copying the factors costs more than it saves.
const LEAST_PER_LINE: usize = 12;
/// A product of fewer multiply-adds is over in microseconds, and is left exact.
const LEAST_WORK: usize = 1 << 17;
/// Rows that a thread copies at a time.
const RUN: usize = 2048;

/// The diagonals of two matrices, L for the left factor and R for the right. None means identities.
pub(crate) type Scales<'a> = [Option<&'a [f64]>; 2];

impl Entries {
    /// A row of four doubles is one vector already.
    pub(crate) fn gains_by_singles<T: Field>(&self, width: usize) -> bool {
        let (pattern, stride) = (&self.pattern, stride_for::<T>(width));
        let (count, lines) = (pattern.cols().len(), pattern.row_count() + pattern.col_count());
        !T::COMPLEX
            && stride >= LANES
            && count >= LEAST_PER_LINE * lines
            && count * stride >= LEAST_WORK
    }

    /// out = A*(w)·v.
    pub(crate) fn times_singles<T: Field>(
        &self,
        ws: &mut Workspace<'_, T>,
        w: &[f32],
        v: &Tall<T>,
        out: &mut Tall<T>,
    ) -> Result<()> {
        let (cx, [_, right, product]) = (ws.cx, &mut ws.singles);
        let (v, sums) = (narrowed(cx, v, None, right)?, room_for(out, product)?);
        let (space, outs) = ((&mut ws.strips, 0), (&mut *sums, v.stride));
        self.over_chunks(
            cx,
            self.single_work(v),
            space,
            [&mut [], &mut []],
            outs,
            &|chunk, _, out| {
                chunk.times_sparse::<f32, f32>(w, v, out);
                Sums::default()
            },
        )?;
        widen(cx, sums, None, out);
        Ok(())
    }

    /// out = R·A*(w)ᴴ·L·u.
    pub(crate) fn adjoint_times_singles<T: Field>(
        &self,
        ws: &mut Workspace<'_, T>,
        w: &[f32],
        u: &Tall<T>,
        scales: Scales<'_>,
        out: &mut Tall<T>,
    ) -> Result<()> {
        let (cx, [left, right, _]) = (ws.cx, &mut ws.singles);
        let (u, total) = (narrowed(cx, u, scales[0], left)?, room_for(out, right)?);
        self.sum_chunks(
            cx,
            self.single_work(u),
            (&mut ws.strips, 0),
            total,
            &|rows, sum, space| {
                Chunk { pattern: &self.pattern, rows, space }
                    .adjoint_times_sparse::<f32, f32>(w, u, sum);
            },
        )?;
        widen(cx, total, scales[1], out);
        Ok(())
    }

    /// A sweep with momentum at X = L·left·(R·right)ᵀ, whose `vectors` are s and the last A(X).
    /// out = A*(s)·R·right.
    pub(crate) fn sweep_singles<T: Field>(
        &self,
        ws: &mut Workspace<'_, T>,
        factors: [&Tall<T>; 2],
        scales: Scales<'_>,
        vectors: [&mut [f32]; 2],
        pull: Pull<'_>,
        out: &mut Tall<T>,
    ) -> Result<Sums> {
        let (cx, [left, right, product]) = (ws.cx, &mut ws.singles);
        let sums = room_for(out, product)?;
        let left = narrowed(cx, factors[0], scales[0], left)?;
        let right = narrowed(cx, factors[1], scales[1], right)?;
        let work = self.single_work(right);
        let (space, outs) = ((&mut ws.strips, 0), (&mut *sums, right.stride));
        let total = self.over_chunks(cx, work, space, vectors, outs, &|chunk, vectors, out| {
            chunk.descend([left, right], pull, vectors, out)
        })?;
        widen(cx, sums, None, out);
        Ok(total)
    }

    fn single_work(&self, factor: Rows<'_, f32>) -> usize {
        self.pattern.cols().len() * (8 + factor.stride / 2)
    }
}

fn stride<T: Field>(factor: &Tall<T>) -> usize {
    Isa::best().padded::<f32>(factor.stride())
}

fn room_for<'a, T: Field>(factor: &Tall<T>, space: &'a mut Vec<f64>) -> Result<&'a mut [f32]> {
    Ok(bytemuck::cast_slice_mut(memory::aligned(space, factor.height() * stride(factor) / 2)?))
}

fn narrowed<'a, T: Field>(
    cx: &Context<'_>,
    factor: &Tall<T>,
    scales: Option<&[f64]>,
    space: &'a mut Vec<f64>,
) -> Result<Rows<'a, f32>> {
    let (short, long, singles) = (factor.stride(), stride(factor), room_for(factor, space)?);
    let work = 4 * singles.len();
    let runs = doubles(factor.values()).chunks(RUN * short).zip(singles.chunks_mut(RUN * long));
    cx.team.for_each(work, runs.enumerate(), |(run, (from, to))| {
        let scales = scales.map(|scales| &scales[run * RUN..]);
        convert_rows((from, short), (to, long), scales, |x, scale| (scale * x) as f32);
    });
    Ok(Rows { values: singles, stride: long })
}

fn widen<T: Field>(cx: &Context<'_>, singles: &[f32], scales: Option<&[f64]>, out: &mut Tall<T>) {
    let (short, long) = (out.stride(), stride(out));
    let runs =
        singles.chunks(RUN * long).zip(doubles_mut(out.values_mut()).chunks_mut(RUN * short));
    cx.team.for_each(4 * singles.len(), runs.enumerate(), |(run, (from, to))| {
        let scales = scales.map(|scales| &scales[run * RUN..]);
        convert_rows((from, long), (to, short), scales, |x, scale| scale * f64::from(x));
    });
}

/// Each has its stride, a multiple of 4. Rows are cut short, or padded with up to 8 zeros.
fn convert_rows<X: Copy + Default, Y>(
    (from, from_stride): (&[X], usize),
    (to, to_stride): (&mut [Y], usize),
    scales: Option<&[f64]>,
    cast: impl Fn(X, f64) -> Y,
) {
    assert!(to_stride <= from_stride + 8 && to_stride >= 8);
    let rows = from.chunks_exact(from_stride).zip(to.chunks_exact_mut(to_stride));
    vectorized(
        #[inline(always)]
        // A short row of constant length takes no loop of its own.
        || match from_stride.min(to_stride) {
            8 => convert_first(8, rows, scales, cast),
            12 => convert_first(12, rows, scales, cast),
            len => convert_first(len, rows, scales, cast),
        },
    );
}

#[inline(always)]
fn convert_first<'a, X: Copy + Default + 'a, Y: 'a>(
    len: usize,
    rows: impl Iterator<Item = (&'a [X], &'a mut [Y])>,
    scales: Option<&[f64]>,
    cast: impl Fn(X, f64) -> Y,
) {
    for (i, (from, to)) in rows.enumerate() {
        if let Some(padding) = to.last_chunk_mut::<8>() {
            *padding = [X::default(); 8].map(|zero| cast(zero, 1.0));
        }
        let scale = scales.map_or(1.0, |scales| scales[i]);
        let cast = |x| cast(x, scale);
        let quads = to[..len].as_chunks_mut::<4>().0.iter_mut().zip(from[..len].as_chunks().0);
        quads.for_each(|(to, &[a, b, c, d])| *to = [cast(a), cast(b), cast(c), cast(d)]);
    }
}
