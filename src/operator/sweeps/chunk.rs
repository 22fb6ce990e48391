//! One thread's part of a product with sampled entries, by the sparse kernels or by dense strips.

use crate::linalg::kernel::descent::{Descent, Pull};
use crate::linalg::kernel::sampled::{gather, sample, scatter};
use crate::linalg::kernel::{Element, Isa, prefetch_onward};
use crate::linalg::pattern::{BLOCK, Block, Pattern};
use crate::linalg::strips::{self, Strip};
use crate::linalg::tall::Tall;
use crate::linalg::vector::accumulate;
use crate::operator::linear::{Piece, Sums, part};
use crate::scalar::Field;
use bytemuck::Pod;
use std::ops::Range;

pub(super) struct Chunk<'a> {
    pub(super) pattern: &'a Pattern,
    pub(super) rows: Range<usize>,
    /// Room for a strip, or empty to use the sparse kernels.
    pub(super) space: &'a mut [f64],
}

/// A factor in either precision.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a, V> {
    pub(super) values: &'a [V],
    pub(super) stride: usize,
}

impl<'a, T: Field> From<&'a Tall<T>> for Rows<'a, T> {
    fn from(factor: &'a Tall<T>) -> Self {
        Self { values: factor.values(), stride: factor.stride() }
    }
}

/// What all chunks of a sweep read.
pub(super) struct Inputs<'a, T> {
    pub(super) left: &'a Tall<T>,
    pub(super) right: &'a Tall<T>,
    /// `right`, laid out for strips if they are used.
    pub(super) transposed: &'a [f64],
    pub(super) rule: &'a (dyn Fn(Piece<'_, T>) -> Sums + Sync),
    pub(super) v: Option<&'a Tall<T>>,
}

impl Chunk<'_> {
    /// out = its rows of A*(w)·v.
    pub(super) fn times<T: Field>(self, w: &[T], v: &Tall<T>, out: &mut [T]) {
        if self.space.is_empty() {
            return self.times_sparse::<f64, T>(w, v.into(), out);
        }
        let (Self { pattern, rows, space }, stride) = (self, v.stride());
        for band in strips::bands(&rows) {
            let mut strip = Strip::new(pattern, &band, space);
            strip.spread(&w[pattern.entries(&band)]);
            strip.times(v, &mut out[(band.start - rows.start) * stride..]);
        }
    }

    /// The values `V` are made of elements `E`.
    pub(super) fn times_sparse<E: Element, V: Pod>(self, w: &[V], v: Rows<'_, V>, out: &mut [V]) {
        out.fill(V::zeroed());
        for block in self.pattern.long_blocks(&self.rows) {
            let (out, w) =
                (&mut out[(block.first_row() - self.rows.start) * v.stride..], &w[block.entries()]);
            gather::<E, V>(Isa::best(), &block, v.stride, out, v.values, w);
        }
    }

    /// sum = what its rows add to A*(w)ᴴ·u.
    pub(super) fn adjoint_times<T: Field>(self, w: &[T], u: &Tall<T>, sum: &mut [T]) {
        if self.space.is_empty() {
            return self.adjoint_times_sparse::<f64, T>(w, u.into(), sum);
        }
        let Self { pattern, rows, space } = self;
        sum.fill(T::ZERO);
        for band in strips::bands(&rows) {
            let mut strip = Strip::new(pattern, &band, space);
            strip.spread(&w[pattern.entries(&band)]);
            strip.add_adjoint_times(u, sum);
        }
    }

    pub(super) fn adjoint_times_sparse<E: Element, V: Pod>(
        self,
        w: &[V],
        u: Rows<'_, V>,
        sum: &mut [V],
    ) {
        sum.fill(V::zeroed());
        for block in self.pattern.long_blocks(&self.rows) {
            let (rows, w) = (&u.values[block.first_row() * u.stride..], &w[block.entries()]);
            scatter::<E, V>(Isa::best(), &block, u.stride, rows, sum, w);
        }
    }

    /// Its part of a sweep. `vectors`, which are w and the memory, and `out` hold its own entries
    /// and rows alone.
    pub(super) fn sweep<T: Field>(
        self,
        inputs: &Inputs<'_, T>,
        vectors: [&mut [T]; 2],
        out: &mut [T],
    ) -> Sums {
        if self.space.is_empty() {
            self.sweep_sparse(inputs, vectors, out)
        } else {
            self.sweep_strips(inputs, vectors, out)
        }
    }

    /// Fused: the product reuses the rows of the right factor while they are still in cache.
    fn sweep_sparse<T: Field>(
        self,
        &Inputs { left, right, rule, v, .. }: &Inputs<'_, T>,
        vectors: [&mut [T]; 2],
        out: &mut [T],
    ) -> Sums {
        let (mut vectors, mut buffer, isa) =
            (Vectors::new(&self, vectors), [T::ZERO; BLOCK], Isa::best());
        // The product has more time to spare for prefetching, if it reads the same factor.
        let shared = v.is_some_and(|v| std::ptr::eq(v, right));
        let (stride, left, right, v) =
            (left.stride(), left.values(), right.values(), v.map(Rows::from));
        out.fill(T::ZERO);
        for block in self.pattern.blocks(&self.rows) {
            let first_pass = if shared { block.without_lookahead() } else { block };
            let rows = &left[block.first_row() * stride..];
            let sampled = &mut buffer[..block.cols().len()];
            sample(isa, &first_pass, stride, rows, right, sampled);
            let w = vectors.update(rule, &block, sampled);
            if let Some(v) = v {
                let out = &mut out[(block.first_row() - self.rows.start) * v.stride..];
                gather::<f64, T>(isa, &block, v.stride, out, v.values, w);
            }
        }
        vectors.sums
    }

    /// Its part of a [`Descent`].
    pub(super) fn descend(
        self,
        [left, right]: [Rows<'_, f32>; 2],
        pull: Pull<'_>,
        [s, image]: [&mut [f32]; 2],
        out: &mut [f32],
    ) -> Sums {
        let (Self { pattern, rows, .. }, stride) = (self, left.stride);
        let (left, right) = (left.values, right.values);
        let descent = Descent { pattern, rows, pull, stride, left, right, s, image, out };
        let [objective, seen2] = descent.run(Isa::best());
        [objective, seen2, 0.0, 0.0]
    }

    fn sweep_strips<T: Field>(
        self,
        &Inputs { left, transposed, rule, v, .. }: &Inputs<'_, T>,
        vectors: [&mut [T]; 2],
        out: &mut [T],
    ) -> Sums {
        let mut vectors = Vectors::new(&self, vectors);
        let (Self { pattern, rows, space }, mut buffer) = (self, [T::ZERO; BLOCK]);
        for band in strips::bands(&rows) {
            let mut strip = Strip::new(pattern, &band, space);
            strip.form(left, transposed);
            for block in pattern.blocks(&band) {
                let sampled = &mut buffer[..block.cols().len()];
                strip.pick(&block, sampled);
                vectors.update(rule, &block, sampled);
            }
            if let Some(v) = v {
                strip.spread(&vectors.w[pattern.entries(&band).start - vectors.first..]);
                strip.times(v, &mut out[(band.start - rows.start) * v.stride()..]);
            }
        }
        vectors.sums
    }
}

/// What a chunk's sweep writes, from entry `first` on.
struct Vectors<'a, T> {
    first: usize,
    w: &'a mut [T],
    memory: &'a mut [T],
    sums: Sums,
}

impl<'a, T> Vectors<'a, T> {
    fn new(chunk: &Chunk<'_>, [w, memory]: [&'a mut [T]; 2]) -> Self {
        Self { first: chunk.pattern.entries(&chunk.rows).start, w, memory, sums: Sums::default() }
    }

    /// Runs the rule on one block, and returns its w.
    #[inline(always)]
    fn update(
        &mut self,
        rule: &dyn Fn(Piece<'_, T>) -> Sums,
        block: &Block<'_>,
        sampled: &mut [T],
    ) -> &[T] {
        let Range { start, end } = block.entries();
        let own = start - self.first..end - self.first;
        let (w, memory) = (&mut self.w[own.clone()], part(self.memory, own));
        prefetch_onward(w);
        prefetch_onward(memory);
        prefetch_onward(block.cols());
        self.sums = accumulate(self.sums, rule(Piece { start, sampled, w, memory }));
        w
    }
}
