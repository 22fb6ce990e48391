//! The products of sampled entries, in sweeps over chunks of rows.

mod chunk;
mod single;
#[cfg(test)]
mod tests;

use super::entries::{Entries, summing_chunks};
use super::linear::{Linear, Piece, Shape, Sums, Sweep, Workspace, room};
use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::kernel::{Element, vectorized};
use crate::linalg::strips;
use crate::linalg::tall::Tall;
use crate::linalg::team::pieces;
use crate::linalg::vector::accumulate;
use crate::scalar::{Field, doubles_mut};
use chunk::{Chunk, Inputs};
pub(crate) use single::Scales;

/// Below this many values in a factor, all chunks run in one wave, which balances threads best.
const WAVES_FROM: usize = 1 << 15;

type Term<'a, E> = dyn Fn(std::ops::Range<usize>, &mut [E], &mut [f64]) + Sync + 'a;
type Pass<'a, V> = dyn Fn(Chunk<'_>, [&mut [V]; 2], &mut [V]) -> Sums + Sync + 'a;

impl Entries {
    /// The doubles that each thread needs for strips, or 0 where the sparse kernels are to be used.
    fn strip_space<T: Field>(&self, right: &Tall<T>) -> usize {
        let pay = !self.repeats && strips::pay(&self.pattern, right);
        if pay { strips::space(&self.pattern) } else { 0 }
    }

    /// Runs `pass` on each chunk of rows, with its parts of two vectors and of `out`, whose rows
    /// have this stride. Any of them may be empty.
    fn over_chunks<V: Send>(
        &self,
        cx: &Context<'_>,
        work: usize,
        space: (&mut Vec<f64>, usize),
        [w, memory]: [&mut [V]; 2],
        (out, stride): (&mut [V], usize),
        pass: &Pass<'_, V>,
    ) -> Result<Sums> {
        let (pattern, chunks) = (&self.pattern, self.pattern.chunks(0));
        let lengths = chunks.clone().map(|rows| pattern.entries(&rows).len());
        let outs = pieces(out, chunks.clone().map(|rows| rows.len() * stride));
        let vectors = pieces(w, lengths.clone()).zip(pieces(memory, lengths));
        let mut totals = vec![Sums::default(); chunks.len()];
        let items = chunks.zip(vectors).zip(outs).zip(&mut totals);
        cx.team.for_each_with(work, items, space, |(((rows, vectors), out), total), space| {
            *total = pass(Chunk { pattern, rows, space }, vectors.into(), out);
        })?;
        Ok(totals.into_iter().fold(Sums::default(), accumulate))
    }

    /// total = the sum of what `term` writes for each chunk of rows, given a thread's `space`.
    fn sum_chunks<E: Element>(
        &self,
        cx: &Context<'_>,
        work: usize,
        (space, space_len): (&mut Vec<f64>, usize),
        total: &mut [E],
        term: &Term<'_, E>,
    ) -> Result<()> {
        const RUN: usize = 2048;
        let (mut chunks, len) = (summing_chunks(&self.pattern), total.len());
        // The chunks' sums are added in order, a wave at a time, so that their buffers stay in cache.
        let wave = if len < WAVES_FROM { chunks.len() } else { cx.team.threads_for(work) };
        let mut partials = cx.partials::<E>(wave.min(chunks.len() - 1) * len)?;
        let mut first = true;
        while chunks.len() > 0 {
            let (count, direct) = (wave.min(chunks.len()), std::mem::take(&mut first));
            let partials = &mut partials[..(count - usize::from(direct)) * len];
            let sums = direct.then_some(&mut *total).into_iter().chain(partials.chunks_mut(len));
            let (items, space) = (sums.zip(&mut chunks), (&mut *space, space_len));
            cx.team
                .for_each_with(work, items, space, |(sum, rows), space| term(rows, sum, space))?;
            let partials = &*partials;
            cx.team.for_each(
                4 * partials.len(),
                total.chunks_mut(RUN).enumerate(),
                |(run, total)| {
                    for partial in partials.chunks(len) {
                        vectorized(
                            #[inline(always)]
                            || {
                                total
                                    .iter_mut()
                                    .zip(&partial[run * RUN..])
                                    .for_each(|(x, &y)| *x += y)
                            },
                        );
                    }
                },
            );
        }
        Ok(())
    }

    fn work<T: Field>(&self, factor: &Tall<T>) -> usize {
        self.pattern.cols().len() * (8 + factor.stride() * T::PARTS * T::PARTS)
    }
}

impl<T: Field> Linear<T> for Entries {
    fn shape(&self) -> Shape {
        Shape {
            rows: self.pattern.row_count(),
            cols: self.pattern.col_count(),
            count: self.pattern.cols().len(),
        }
    }

    fn forward(
        &self,
        ws: &mut Workspace<'_, T>,
        left: &Tall<T>,
        right: &Tall<T>,
        out: &mut [T],
    ) -> Result<()> {
        let rule = &|piece: Piece<'_, T>| {
            piece.w.copy_from_slice(piece.sampled);
            Sums::default()
        };
        self.sweep(ws, Sweep { left, right, w: out, memory: &mut [], rule, product: None })
            .map(drop)
    }

    fn times(
        &self,
        ws: &mut Workspace<'_, T>,
        w: &[T],
        v: &Tall<T>,
        out: &mut Tall<T>,
    ) -> Result<()> {
        let (space, out) = ((&mut ws.strips, self.strip_space(v)), (out.values_mut(), v.stride()));
        let pass: &Pass<'_, T> = &|chunk, _, out| {
            chunk.times(w, v, out);
            Sums::default()
        };
        self.over_chunks(ws.cx, self.work(v), space, [&mut [], &mut []], out, pass).map(drop)
    }

    fn adjoint_times(
        &self,
        ws: &mut Workspace<'_, T>,
        w: &[T],
        u: &Tall<T>,
        out: &mut Tall<T>,
    ) -> Result<()> {
        let (pattern, work) = (&self.pattern, self.work(u));
        let space = (&mut ws.strips, self.strip_space(out));
        self.sum_chunks(ws.cx, work, space, doubles_mut(out.values_mut()), &|rows, sum, space| {
            Chunk { pattern, rows, space }.adjoint_times(w, u, bytemuck::cast_slice_mut(sum));
        })
    }

    fn sweep(&self, ws: &mut Workspace<'_, T>, sweep: Sweep<'_, T>) -> Result<Sums> {
        let Sweep { left, right, w, memory, rule, product } = sweep;
        let (v, out) = product.map_or((None, &mut [][..]), |(v, out)| (Some(v), out.values_mut()));
        let space = self.strip_space(right);
        let transposed =
            if space > 0 { strips::transpose(right, &mut ws.transposed)? } else { &[] };
        let inputs = Inputs { left, right, transposed, rule, v };
        let (space, out) = ((&mut ws.strips, space), (out, v.map_or(0, Tall::stride)));
        self.over_chunks(ws.cx, self.work(left), space, [w, memory], out, &|chunk, vectors, out| {
            chunk.sweep(&inputs, vectors, out)
        })
    }

    fn apply(&self, _ws: &mut Workspace<'_, T>, x: &[T], out: &mut [T]) -> Result<()> {
        let rows = self.pattern.row_count();
        self.positions().zip(out).for_each(|((i, j), out)| *out = x[i + j * rows]);
        Ok(())
    }

    fn adjoint(&self, _ws: &mut Workspace<'_, T>, w: &[T], x: &mut [T]) -> Result<()> {
        let rows = self.pattern.row_count();
        x.fill(T::ZERO);
        self.positions().zip(w).for_each(|((i, j), &w)| x[i + j * rows] += w);
        Ok(())
    }

    fn gram_scale(&self) -> Option<f64> {
        (!self.repeats).then_some(1.0)
    }

    fn gram(&self, ws: &mut Workspace<'_, T>, w: &[T], out: &mut [T]) -> Result<()> {
        out.copy_from_slice(w);
        self.sum_repeats(room(&mut ws.buffers[0], self.pattern.col_count())?, out);
        Ok(())
    }

    /// Squares the sum at each position, which stays accurate where repeats cancel.
    fn adjoint_norm2(&self, ws: &mut Workspace<'_, T>, w: &[T], _scratch: &mut [T]) -> Result<f64> {
        let (sums, mut total) = (room(&mut ws.buffers[0], self.pattern.col_count())?, 0.0);
        sums.fill(T::ZERO);
        for i in 0..self.pattern.row_count() {
            let (cols, w) = (&self.pattern.cols()[self.pattern.row(i)], &w[self.pattern.row(i)]);
            cols.iter().zip(w).for_each(|(&j, &w)| sums[j as usize] += w);
            total += cols
                .iter()
                .map(|&j| std::mem::replace(&mut sums[j as usize], T::ZERO).abs2())
                .sum::<f64>();
        }
        Ok(total)
    }

    fn entries(&self) -> Option<&Entries> {
        Some(self)
    }
}
