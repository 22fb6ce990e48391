//! One small Hermitian matrix for each row of a factor, with its Cholesky factor.
//!
//! Eight matrices are interleaved, so that each step of the algebra fills a vector register.

use super::context::Context;
use super::kernel::product::{Extents, Strided, multiply};
use super::kernel::{Isa, vectorized};
use super::pattern::Pattern;
use super::tall::{Tall, gram_entry};
use crate::error::Result;
use crate::memory;
use crate::scalar::{Field, doubles};

const LANES: usize = 8;
/// Entries copied together for one product.
const STRIP: usize = 64;
/// Added to the diagonal, relative to its mean, so that too few entries still give a solution.
const JITTER: f64 = 1e-12;

type Lanes<T> = [T; LANES];

/// Lower triangles, packed by rows. After factoring, the diagonal holds its reciprocals.
pub(crate) struct Blocks<T> {
    values: Vec<Lanes<T>>,
    size: usize,
}

fn packed(row: usize) -> usize {
    row * (row + 1) / 2
}

impl<T: Field> Blocks<T> {
    pub(crate) fn zeros(count: usize, size: usize) -> Result<Self> {
        Ok(Self {
            values: memory::zeros(count.div_ceil(LANES).saturating_mul(packed(size)))?,
            size,
        })
    }

    /// Batches in each of at most 64 chunks.
    fn chunk_batches(&self) -> usize {
        (self.values.len() / packed(self.size)).div_ceil(64).max(2)
    }

    /// Block i = Σ w_k·conj(r_j)·r_jᵀ over the entries k = (i, j) of row i, with r_j row j of `right`.
    pub(crate) fn set_row_grams(
        &mut self,
        cx: &Context<'_>,
        pattern: &Pattern,
        weights: Option<&[f64]>,
        right: &Tall<T>,
    ) -> Result<()> {
        let (size, batches, stride) = (self.size, self.chunk_batches(), right.stride());
        let scratch_len = (STRIP + size * T::PARTS) * stride;
        let chunks = self.values.chunks_mut(batches * packed(size)).enumerate();
        let mut scratch = cx.partials::<T>(chunks.len() * scratch_len)?;
        let work = pattern.cols().len() * size * stride;
        cx.team.for_each(
            work,
            chunks.zip(scratch.chunks_mut(scratch_len)),
            |((chunk, values), scratch)| {
                let (strip, gram) = scratch.split_at_mut(STRIP * stride);
                let gram: &mut [f64] = bytemuck::cast_slice_mut(gram);
                let first = chunk * batches * LANES;
                for row in first..pattern.row_count().min(first + batches * LANES) {
                    let entries = pattern.row(row);
                    let weights = weights.map(|weights| &weights[entries.clone()]);
                    row_gram(&pattern.cols()[entries], weights, right, strip, gram);
                    let mut slots = values[(row - first) / LANES * packed(size)..].iter_mut();
                    for a in 0..size {
                        for (b, slot) in (0..=a).zip(&mut slots) {
                            slot[row % LANES] = gram_entry(gram, stride * T::PARTS, a, b);
                        }
                    }
                }
            },
        );
        Ok(())
    }

    /// Row `a` of block i = row i of `rows`.
    pub(crate) fn set_block_row(&mut self, a: usize, rows: &Tall<T>) {
        for (i, row) in rows.rows().enumerate() {
            let slots = &mut self.values[i / LANES * packed(self.size) + packed(a)..][..=a];
            slots.iter_mut().zip(row).for_each(|(slot, &value)| slot[i % LANES] = value);
        }
    }

    /// Factors each block + diag(shifts). An infinite shift freezes its coordinate: solves give 0.
    pub(crate) fn factor(&mut self, cx: &Context<'_>, shifts: &[f64]) {
        let (size, batches, work) =
            (self.size, self.chunk_batches(), self.values.len() * LANES * self.size);
        cx.team.for_each(work, self.values.chunks_mut(batches * packed(size)), |chunk| {
            vectorized(
                #[inline(always)]
                || {
                    for batch in chunk.chunks_exact_mut(packed(size)) {
                        cholesky(batch, shifts);
                    }
                },
            );
        });
    }

    /// x ← L⁻¹x, for the Cholesky factor L of block i.
    pub(crate) fn whiten(&self, i: usize, x: &mut [T]) {
        let (batch, lane) = (&self.values[i / LANES * packed(self.size)..], i % LANES);
        for a in 0..self.size {
            let row = &batch[packed(a)..][..=a];
            let rest = row.iter().zip(&x[..a]).fold(x[a], |rest, (l, &x)| rest - l[lane] * x);
            x[a] = rest.scaled(row[a][lane].re());
        }
    }

    /// Row i ← row i·(block i)⁻¹.
    pub(crate) fn solve(&self, cx: &Context<'_>, rows: &mut Tall<T>) -> Result<()> {
        let (size, batches, stride) = (self.size, self.chunk_batches(), rows.stride());
        let chunks = self
            .values
            .chunks(batches * packed(size))
            .zip(rows.values_mut().chunks_mut(batches * LANES * stride));
        let mut scratch = cx.partials::<T>(chunks.len() * size * LANES)?;
        cx.team.for_each(
            8 * LANES * self.values.len(),
            chunks.zip(scratch.chunks_mut(size * LANES)),
            |((factors, rows), scratch)| {
                let x = scratch.as_chunks_mut::<LANES>().0;
                vectorized(
                    #[inline(always)]
                    || {
                        for (batch, rows) in
                            factors.chunks_exact(packed(size)).zip(rows.chunks_mut(LANES * stride))
                        {
                            for (lane, row) in (0..LANES).zip(rows.chunks_exact(stride)) {
                                x.iter_mut()
                                    .zip(row)
                                    .for_each(|(x, value)| x[lane] = value.conjugated());
                            }
                            substitute(batch, x);
                            for (lane, row) in (0..LANES).zip(rows.chunks_exact_mut(stride)) {
                                x.iter()
                                    .zip(row)
                                    .for_each(|(x, value)| *value = x[lane].conjugated());
                            }
                        }
                    },
                );
            },
        );
        Ok(())
    }
}

/// The lower triangle of the real view of one row's Gram matrix.
fn row_gram<T: Field>(
    cols: &[u32],
    weights: Option<&[f64]>,
    right: &Tall<T>,
    strip: &mut [T],
    gram: &mut [f64],
) {
    let (stride, size) = (right.stride() * T::PARTS, right.width() * T::PARTS);
    let (right, strip) = (doubles(right.values()), crate::scalar::doubles_mut(strip));
    if cols.is_empty() {
        gram.fill(0.0);
    }
    for (number, cols) in cols.chunks(STRIP).enumerate() {
        vectorized(
            #[inline(always)]
            || {
                for (k, (&j, copy)) in cols.iter().zip(strip.chunks_exact_mut(stride)).enumerate() {
                    let root = weights.map_or(1.0, |weights| weights[number * STRIP + k].sqrt());
                    let from = right[j as usize * stride..][..stride].as_chunks::<4>().0;
                    copy.as_chunks_mut::<4>()
                        .0
                        .iter_mut()
                        .zip(from)
                        .for_each(|(to, from)| *to = from.map(|x| root * x));
                }
            },
        );
        for first in (0..size).step_by(8) {
            let extents = Extents {
                rows: 8.min(size - first),
                depth: cols.len(),
                width: stride.min(first + 8),
                stride,
            };
            let columns = Strided { values: &strip[first..], row_step: 1, depth_step: stride };
            multiply(
                Isa::best(),
                f64::from(number > 0),
                &mut gram[first * stride..],
                columns,
                strip,
                extents,
            );
        }
    }
}

/// rest − Σ x_t·conj(y_t).
#[inline(always)]
fn reduce<T: Field>(mut rest: Lanes<T>, x: &[Lanes<T>], y: &[Lanes<T>]) -> Lanes<T> {
    for (x, y) in x.iter().zip(y) {
        for lane in 0..LANES {
            rest[lane] -= x[lane] * y[lane].conjugated();
        }
    }
    rest
}

#[inline(always)]
fn divide<T: Field>(x: Lanes<T>, reciprocal: &Lanes<T>) -> Lanes<T> {
    std::array::from_fn(|lane| x[lane].scaled(reciprocal[lane].re()))
}

#[inline(always)]
fn cholesky<T: Field>(batch: &mut [Lanes<T>], shifts: &[f64]) {
    let mut jitter = [0.0; LANES];
    for a in (0..shifts.len()).filter(|&a| shifts[a].is_finite()) {
        let diagonal = batch[packed(a) + a];
        (0..LANES)
            .for_each(|lane| jitter[lane] += diagonal[lane].re() * (JITTER / shifts.len() as f64));
    }
    // By columns, so that the sums of successive rows do not wait for one another.
    for (b, shift) in shifts.iter().enumerate() {
        let (pivot_row, mut below) = batch[packed(b)..].split_at_mut(b + 1);
        let rest = reduce(pivot_row[b], &pivot_row[..b], pivot_row);
        pivot_row[b] = std::array::from_fn(|lane| {
            let pivot = rest[lane].re().max(0.0) + shift + jitter[lane];
            T::from_re(if pivot > 1e-290 { pivot.sqrt().recip() } else { 0.0 })
        });
        for a in b + 1..shifts.len() {
            let (row, later) = below.split_at_mut(a + 1);
            row[b] = divide(reduce(row[b], &row[..b], pivot_row), &pivot_row[b]);
            below = later;
        }
    }
}

/// x ← (L·Lᴴ)⁻¹x.
#[inline(always)]
fn substitute<T: Field>(batch: &[Lanes<T>], x: &mut [Lanes<T>]) {
    for a in 0..x.len() {
        let (row, mut rest) = (&batch[packed(a)..][..=a], x[a]);
        for (l, x) in row.iter().zip(&x[..a]) {
            for lane in 0..LANES {
                rest[lane] -= l[lane] * x[lane];
            }
        }
        x[a] = divide(rest, &row[a]);
    }
    for a in (0..x.len()).rev() {
        let mut rest = x[a];
        for (t, known) in x.iter().enumerate().skip(a + 1) {
            let l = &batch[packed(t) + a];
            for lane in 0..LANES {
                rest[lane] -= known[lane] * l[lane].conjugated();
            }
        }
        x[a] = divide(rest, &batch[packed(a) + a]);
    }
}
